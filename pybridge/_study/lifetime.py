"""Workers that end with the session that they work for, even if that is killed outright."""

import ctypes
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterable

_PR_SET_PDEATHSIG = 1

# Its input ends when the session does, unless `dismiss` writes to it first.
_GUARD = """
import contextlib, os, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
if not sys.stdin.read():
    for worker in sys.argv[1:]:
        with contextlib.suppress(OSError):
            os.kill(int(worker), 9)
"""


def end_with_parent(parent: int) -> None:
    """Make this worker end when `parent`, the process that started it, ends."""
    # Linux does it even while compiled code or R keeps Python's threads from running.
    if sys.platform == "linux" and not ctypes.CDLL(None).prctl(
        _PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL)
    ):
        if os.getppid() != parent:
            os._exit(1)
    else:
        threading.Thread(target=_watch, args=(parent,), daemon=True).start()


def _watch(parent: int) -> None:
    if sys.platform == "win32":
        import _winapi

        handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
        _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(0.5)
    os._exit(1)


class Guard:
    """A small process that ends workers which are not direct children of the session."""

    def __init__(self, python: str, workers: Iterable[int]) -> None:
        command = [python, "-I", "-S", "-c", _GUARD, *map(str, workers)]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE)

    def dismiss(self) -> None:
        self._process.communicate(b"done")
