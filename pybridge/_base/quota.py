"""The CPU time that a container may use, from Linux's control groups of version 1 or 2."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path


@cache
def cpu_quota(process: Path = Path("/proc/self")) -> int | None:
    """Return the smallest CPU quota of the process's group and its parents, in whole cores."""
    quotas = []
    with suppress(OSError, ValueError):
        for folder in _groups(process):
            for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
                with suppress(OSError, ValueError):  # No quota is written "max" or -1.
                    words = " ".join((folder / name).read_text() for name in files).split()
                    quota, period = map(int, words)
                    if quota > 0 and period > 0:
                        quotas.append(math.ceil(quota / period))
    return min(quotas, default=None)


def _groups(process: Path) -> Iterator[Path]:
    groups = {}
    for line in os.fsdecode((process / "cgroup").read_bytes()).splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = Path(path)
    for line in os.fsdecode((process / "mountinfo").read_bytes()).splitlines():
        mount, _, system = line.partition(" - ")
        group = groups.get(system.partition(" ")[0])
        if group is not None:
            # A container often has only its own part of the tree mounted.
            root, point = map(_unescaped, mount.split()[3:5])
            inner = group.relative_to(root) if group.is_relative_to(root) else Path()
            yield from (point / part for part in (inner, *inner.parents))


def _unescaped(path: str) -> Path:
    return Path(re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path))
