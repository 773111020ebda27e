"""Running NumPy work, which releases the GIL, on all the cores."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from .errors import InputError
from .quota import cpu_quota

T = TypeVar("T")
U = TypeVar("U")


def thread_count() -> int:
    setting = os.environ.get("PYBRIDGE_THREADS", "").strip()
    if not setting:
        usable = getattr(os, "sched_getaffinity", None)
        cores = len(usable(0)) if usable else os.cpu_count() or 1
        return min(cores, cpu_quota() or cores)
    if not setting.isdecimal() or int(setting) < 1:
        raise InputError(f"PYBRIDGE_THREADS is {setting!r}. Set it to 1 or more, or unset it.")
    return int(setting)


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def single_threaded_blas() -> AbstractContextManager[Any]:
    """Limit BLAS to one thread, where small products are fastest and round reproducibly."""
    return _controller().limit(limits=1, user_api="blas")


def for_each(work: Callable[[T], object], items: Sequence[T]) -> None:
    """Call `work` on each item. No pool outlives the call, so the process can still fork."""
    workers = min(thread_count(), len(items))
    if workers <= 1:
        for item in items:
            work(item)
        return
    with single_threaded_blas():
        pool = ThreadPoolExecutor(workers)
        try:
            list(pool.map(work, items))
        finally:
            pool.shutdown(cancel_futures=True)


def together(first: Callable[[], T], second: Callable[[], U]) -> tuple[T, U]:
    """Call both functions, in two threads if possible, and return both results."""
    results: dict[int, Any] = {}
    for_each(lambda at: results.update({at: (first, second)[at]()}), range(2))
    return results[0], results[1]
