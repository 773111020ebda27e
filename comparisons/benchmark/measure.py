"""The time and memory of one job, without help from earlier runs or from the parent process."""

import math
import re
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path


def forget_answers() -> None:
    """Empty pybridge's caches of recent answers, which are those of bounded size.

    The unbounded ones hold constants, such as quadrature rules.
    """
    for name, module in list(sys.modules.items()):
        if name.startswith("pybridge."):
            for value in vars(module).values():
                if hasattr(type(value), "cache_info") and value.cache_info().maxsize:
                    value.cache_clear()


def median_seconds(job: Callable[[], object], duration: float) -> float:
    """The median of the runs that start within `duration` seconds, of which there is always one."""
    times, end = list[float](), time.perf_counter() + duration
    while not times or time.perf_counter() < end:
        forget_answers()
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def peak_megabytes() -> float:
    """This process's own peak, on Linux. There getrusage's would be at least its parent's."""
    status = Path("/proc/self/status")
    found = status.exists() and re.search(r"VmHWM:\s*(\d+)", status.read_text())
    return int(found[1]) * 1024 / 1e6 if found else math.nan
