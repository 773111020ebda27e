"""Atomic file writing: a file is written completely or not at all."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from . import scratch
from .errors import InputError
from .types import FilePath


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
    """Yield a stream that replaces the file `path` if the block ends without an error."""
    given = as_path(path)
    if given.is_dir():
        raise InputError(f"cannot write {str(path)!r}: it is a folder. Add a file name.")
    if given.exists() and not given.is_file():  # A pipe or a device must not be replaced.
        with open(given, "wb") as stream:
            yield stream
        return
    target = given.resolve()
    stem = target.with_name(f".{target.name[:80]}")
    scratch.abandoned(stem, ".part", remove=True)
    try:
        draft, opened = scratch.create(stem, ".part")
    except OSError as error:
        raise InputError(
            f"cannot write {str(path)!r}: {error.strerror}. Choose a folder that exists and that "
            "you may write to."
        ) from None
    try:
        with opened:
            if target.exists():
                shutil.copymode(target, draft)
            # A writer may close its stream, which must not lift the lock.
            with open(os.dup(opened.fileno()), "wb") as stream:
                yield stream
            os.fsync(opened.fileno())
            if sys.platform == "win32":
                opened.close()
            try:
                os.replace(draft, target)
            except PermissionError:
                raise InputError(
                    f"cannot write {str(path)!r}: it is read-only, or open in another program. "
                    "Close it or make it writable, or choose another name."
                ) from None
    finally:
        scratch.delete(draft)


def write_text(path: FilePath, text: str) -> None:
    with replacing(path) as stream:
        stream.write(text.encode())
