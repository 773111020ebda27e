"""Timing jobs, each in a process of its own, and the rows that report them."""

import json
import math
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import click
import numpy as np

from pybridge.rbridge import _peers, _setup

ROOT = Path(__file__).parents[2]
_R_NEEDS = ("reticulate", "mvtnorm", "MASS", "Matrix")

# A row's first cell, and what measures the others if the row is chosen.
Row = tuple[str, Callable[[], list[object]]]


@dataclass(frozen=True)
class Timing:
    seconds: float
    megabytes: float = math.nan

    def __str__(self) -> str:
        shown = f"{self.seconds:.3g} s" if self.seconds >= 1 else f"{1000 * self.seconds:.3g} ms"
        return shown if math.isnan(self.megabytes) else f"{shown}, {self.megabytes:.0f} MB"


class Bench:
    def __init__(self, folder: Path, scale: int) -> None:
        self.folder, self.scale = folder, scale
        libraries = [str(folder), *_peers.libraries(None), os.environ.get("R_LIBS", "")]
        self._environment = os.environ | {
            "R_LIBS": os.pathsep.join(libraries),
            "PYBRIDGE_PYTHON": sys.executable,
        }
        self.python, self.version = cache(self._python), cache(self._version)
        self.r, self.first_samples = cache(self._r), cache(self._first_samples)
        self.rows = 1_000_000 // scale

    def run(self, *command: object) -> str:
        done = subprocess.run(
            list(map(str, command)),
            cwd=ROOT,
            env=self._environment,
            capture_output=True,
            text=True,
            check=False,
        )
        if done.returncode:
            raise click.ClickException(f"{command} failed:\n{done.stderr}")
        return done.stdout

    def _python(self, job: str, **arguments: Any) -> Timing:
        output = self.run(
            sys.executable, "-m", "comparisons.benchmark.jobs", job, json.dumps(arguments)
        )
        return Timing(*map(float, output.split()[-2:]))

    def _r(self, package: str, job: str, *arguments: object) -> Timing | None:
        if not self.version(package):
            return None
        output = self.run("Rscript", Path(__file__).with_name("peers.R"), package, job, *arguments)
        return Timing(*map(float, output.split()[-2:]))

    def _version(self, package: str) -> str | None:
        if package in ("ordinalcorr", "cubmods"):
            return _setup.installed(package)
        if package == "pybridge" and all(map(self.version, _R_NEEDS)):
            self.run("R", "CMD", "INSTALL", f"--library={self.folder}", ROOT / "r")
        code = "cat(tryCatch(format(packageVersion(commandArgs(TRUE))), error = function(e) ''))"
        return self.run("Rscript", "-e", code, package) if shutil.which("Rscript") else None

    def _first_samples(self, *packages: str) -> list[Timing | None]:
        """From starting Rscript to a first sample. The packages take turns, as the load varies."""
        code = (
            "library(commandArgs(TRUE), character.only = TRUE); "
            "ordsample(100, list(c(0.2, 0.7), 0.4, c(0.1, 0.5, 0.9)), 0.7 * diag(3) + 0.3)"
        )
        times: dict[str, list[float]] = {name: [] for name in packages if self.version(name)}
        for _ in range(max(1, 15 // self.scale)):
            for name, own in times.items():
                start = time.perf_counter()
                self.run("Rscript", "-e", code, name)
                own.append(time.perf_counter() - start)
        return [Timing(float(np.median(times[p]))) if p in times else None for p in packages]


def ratio(above: Timing | None, below: Timing | None) -> str:
    return f"{float(f'{above.seconds / below.seconds:.3g}'):,g}" if above and below else ""
