"""What a test needs from the machine. In CI a lack is a failure; elsewhere it is a stated skip."""

import os
import shutil
import subprocess
from functools import cache
from pathlib import Path

import pytest

from pybridge import rbridge
from pybridge.rbridge import _setup

ROOT = Path(__file__).parent.parent

r_obstacle = cache(_setup.obstacle)


def lacking(reason):
    if os.environ.get("CI"):
        pytest.fail(f"CI must run this test: {reason}")
    pytest.skip(f"left out: {reason}")


def debian_peer(name):
    """The name and version of an R package that Debian has, and so CI too."""
    version = rbridge.peers()[name]
    if version is None:
        lacking(f"the R package {name} is not installed")
    return f"{name} {version}, live"


@cache
def _absent(*packages):
    code = "cat(setdiff(commandArgs(TRUE), .packages(all.available = TRUE)))"
    return subprocess.check_output(["Rscript", "-e", code, *packages], text=True)


def rscript(*packages):
    if not shutil.which("Rscript"):
        lacking("R is not on the PATH")
    if _absent(*packages):
        lacking(f"R lacks {_absent(*packages)}")
