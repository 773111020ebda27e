"""Temporary files that can be recognised as abandoned after their process was killed.

The owner holds a lock, which the system releases however the process ends. On Windows an open file
cannot be renamed, which serves the same purpose.
"""

import os
import re
import secrets
import sys
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

if sys.platform != "win32":
    import fcntl


def create(stem: Path, suffix: str) -> tuple[Path, BinaryIO]:
    """Create and lock a file named `stem`, a token and `suffix`. Closing it releases the lock."""
    while True:
        path = stem.with_name(f"{stem.name}.{secrets.token_hex(4)}{suffix}")
        stream = open(path, "xb")  # noqa: SIM115
        if sys.platform != "win32":
            with suppress(OSError):  # Without locks, no file counts as abandoned.
                fcntl.flock(stream, fcntl.LOCK_EX)
        if path.exists():  # Else it was cleared in the moment before the lock.
            return path, stream
        stream.close()


def abandoned(stem: Path, suffix: str, *, remove: bool = False) -> list[Path]:
    """Return the files that `create` made for processes that have ended."""
    pattern = re.compile(rf"{re.escape(stem.name)}\.[0-9a-f]{{8}}{re.escape(suffix)}")
    paths = []
    with suppress(OSError):
        for name in filter(pattern.fullmatch, os.listdir(stem.parent)):
            path = stem.with_name(name)
            with suppress(OSError):
                if path.is_file():
                    _claim(path, remove)
                    paths.append(path)
    return paths


def delete(path: Path) -> None:
    """Delete a file even if it is read-only, which Windows would otherwise refuse."""
    with suppress(OSError):
        path.chmod(0o600)
    path.unlink(missing_ok=True)


def _claim(path: Path, remove: bool) -> None:
    """Raise OSError if the file's owner is still running, and otherwise delete it if asked."""
    if sys.platform == "win32":
        path.rename(path)
        if remove:
            delete(path)
    else:
        with open(path, "rb") as stream:
            fcntl.flock(stream, fcntl.LOCK_SH | fcntl.LOCK_NB)
            if remove:
                path.unlink()
