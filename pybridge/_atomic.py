"""Files that are written whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ._errors import InputError
from ._types import FilePath


def as_path(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not a {type(path).__name__}.")
    try:
        os.fsencode(path)
    except UnicodeEncodeError:  # In a C locale, as under R, a name is its UTF-8 bytes.
        path = os.fsdecode(os.fspath(path).encode())
    return Path(path).expanduser()


def read_bytes(path: FilePath) -> bytes:
    try:
        return as_path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {str(path)!r}: {error.strerror}. Check the path.") from None


@contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """A stream whose bytes take the place of `path` only if the block ends without an error."""
    given = as_path(path)
    if given.is_dir():
        raise InputError(f"cannot write {str(path)!r}: it is a folder. Add a file name.")
    if given.exists() and not given.is_file():  # A pipe or a device must not be replaced.
        with open(given, "wb") as stream:
            yield stream
        return
    target = given.resolve()
    draft = target.with_name(f".{target.name[:80]}.{secrets.token_hex(4)}.part")
    try:
        draft.touch(exist_ok=False)
    except OSError as error:
        raise InputError(
            f"cannot write {str(path)!r}: {error.strerror}. Choose a folder that exists and that "
            "you may write to."
        ) from None
    try:
        with open(draft, "wb") as stream:
            if target.exists():
                shutil.copymode(target, draft)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: FilePath, text: str) -> None:
    with replacing(path) as stream:
        stream.write(text.encode())
