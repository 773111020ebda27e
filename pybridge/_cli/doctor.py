"""``pybridge doctor``"""

import json
import platform
import subprocess
import sys
from pathlib import Path
from typing import Any

import click

from .._version import VERSION
from ..rbridge import _peers, _setup
from .shared import library_option

_OPTIONAL = {
    "matplotlib": "pictures",
    "openpyxl": "xlsx files",
    "pyarrow": "Parquet files",
    "pyreadstat": "SPSS and Stata files",
    "distributed": "studies on a Dask cluster",
    "copulas": "that package's copula objects",
}


_PROBE = """
import json, sys
from pybridge import Error, rbridge
try:
    print(json.dumps(rbridge.peers(sys.argv[1:])))
except Error as error:
    print(json.dumps(str(error)))
"""


@click.command()
@library_option
def doctor(folders: tuple[Path, ...]) -> None:
    """Tell what is installed, and how to mend what is not."""

    def line(name: str, version: object, remedy: str = "") -> None:
        click.echo(f"{name:<12} {version or f'missing: {remedy}'}")

    line("pybridge", VERSION)
    line("Python", f"{platform.python_version()} ({sys.executable})")
    for name in ("numpy", "scipy", "pandas"):
        line(name, _setup.installed(name))
    for name, purpose in _OPTIONAL.items():
        line(name, _setup.installed(name), f"for {purpose}, pip install {name}")
    line(
        "R",
        ".".join(map(str, _setup.r_version() or ())),
        "needed only for cross-checks and the R package",
    )
    line("rpy2", _setup.installed("rpy2"), "needed only for cross-checks")
    found = _setup.obstacle() or _probe(_peers.libraries(folders or None))
    if isinstance(found, str):
        click.echo(f"Cross-checks cannot run: {found}")
        return
    for peer, version in found.items():
        line(peer, version, "install it in R, or name its folder with --library")
    click.echo("Cross-checks can run with the R packages that are installed.")


def _probe(folders: list[str]) -> Any:
    """R is started in another process, which a broken installation may take down."""
    child = subprocess.run(
        [sys.executable, "-c", _PROBE, *folders], capture_output=True, text=True, check=False
    )
    if child.returncode == 0 and child.stdout.strip():
        return json.loads(child.stdout.splitlines()[-1])
    return f"starting R through rpy2 crashed. {_setup.rebuild_advice()}"
