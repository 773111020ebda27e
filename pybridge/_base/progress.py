"""Progress of long runs: a bar where the work can be counted, and a line of text where not."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")

# From this many variables, each step that works on the whole matrix takes seconds.
MANY_VARIABLES = 2000

_DELAY = 2.0
_INTERVAL = 0.2
_show: ContextVar[bool | None] = ContextVar("show", default=None)


def progress_bar(total: int, show: bool | None, **style: Any) -> Any:
    """Return a tqdm bar. With `show` None, it appears only on a terminal, after two seconds."""
    from tqdm import tqdm

    hidden = None if show is None else not show
    return tqdm(total=total, disable=hidden, delay=0 if show else _DELAY, **style)


@contextmanager
def showing(show: bool | None) -> Iterator[None]:
    """Turn the status lines of the work within on or off. None shows them on a terminal."""
    token = _show.set(show)
    try:
        yield
    finally:
        _show.reset(token)


@contextmanager
def status_line(at_once: str | None = None) -> Iterator[Callable[[str], None]]:
    """Yield a function that rewrites one line of standard error, which is erased at the end.

    The line appears after two seconds, or immediately with the text `at_once`. It does not use
    tqdm, which R's environments lack.
    """
    show, start, width = _show.get(), time.monotonic(), 0
    due = start if show or at_once else start + _DELAY

    def say(text: str) -> None:
        nonlocal due, width
        now = time.monotonic()
        if now >= due and (_on_terminal() if show is None else show):
            text += f" [{now - start:.0f} s]" if now - start >= 1 else ""
            due, width = now + _INTERVAL, max(width, len(text))
            _write(f"\r{text:<{width}}")

    try:
        if at_once:
            say(at_once)
        yield say
    finally:
        if width:
            _write(f"\r{'':<{width}}\r")


def counted(items: Sequence[T], text: str) -> Iterator[T]:
    """Yield the items, and count them in a status line."""
    with status_line() as say:
        for done, item in enumerate(items, 1):
            say(f"{text} {done:,} of {len(items):,}")
            yield item


def step_on(variables: int, text: str) -> AbstractContextManager[object]:
    """Show a status line during a step, if there are enough variables to make it slow."""
    return status_line(f"{text} {variables:,} variables" if variables >= MANY_VARIABLES else None)


def with_clock(text: str, work: Callable[[], T]) -> T:
    """Run `work` in a thread and show the time. The calling thread prints, as R requires."""
    with status_line(text) as say, ThreadPoolExecutor(1) as pool:
        result = pool.submit(work)
        while not wait([result], timeout=1).done:
            say(text)
        return result.result()


def _on_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # There is no standard error, or it is closed.
        return False


def _write(text: str) -> None:
    with suppress(AttributeError, OSError, ValueError):
        sys.stderr.write(text)
        sys.stderr.flush()
