"""``pybridge doctor``"""

import json
import platform
import subprocess
import sys
from pathlib import Path
from typing import Any

import click

from .._base import Error
from .._version import VERSION
from ..rbridge import _peers, _setup
from ..rbridge._calls import PEERS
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
from pybridge._cli.doctor import _survey
print(json.dumps(_survey(*json.loads(sys.argv[1]))))
"""


@click.command()
@library_option
@click.option("--strict", is_flag=True, help="Exit with 1 if cross-checks cannot run.")
@click.option(
    "--peer",
    "wanted",
    type=click.Choice(list(PEERS)),
    multiple=True,
    help="Like --strict, and also require that cross-checks with this R package can run.",
)
def doctor(folders: tuple[Path, ...], strict: bool, wanted: tuple[str, ...]) -> None:
    """Show what is installed, and how to fix what is missing."""

    def line(name: str, version: object, remedy: str = "") -> None:
        click.echo(f"{name:<12} {version or f'missing: {remedy}'}")

    line("pybridge", VERSION)
    line("Python", f"{platform.python_version()} ({sys.executable})")
    for name in ("numpy", "scipy", "pandas"):
        line(name, _setup.installed(name))
    for name, purpose in _OPTIONAL.items():
        line(name, _setup.installed(name), f"for {purpose}, pip install {name}")
    r_version = ".".join(map(str, _setup.r_version() or ()))
    line("R", r_version, "needed only for cross-checks and the R package")
    line("rpy2", _setup.installed("rpy2"), "needed only for cross-checks")
    strict, problem = strict or bool(wanted), _setup.obstacle()
    if not problem:
        peers, problem = _probe(_peers.libraries(folders or None), strict, wanted)
        for peer, (version, stand_in) in peers.items():
            note = "a stand-in from pb_replace() does not count; " if stand_in else ""
            line(peer, version, f"{note}install it in R, or name its folder with --library")
    if not problem:
        click.echo("Cross-checks can run with the R packages that are installed.")
        return
    click.echo(f"Cross-checks cannot run: {problem}")
    if strict:
        sys.exit(1)


def _probe(*arguments: Any) -> Any:
    """Run `_survey` in another process, because a broken R installation may crash it."""
    command = [sys.executable, "-c", _PROBE, json.dumps(arguments)]
    child = subprocess.run(command, capture_output=True, text=True, check=False)
    if child.returncode == 0 and child.stdout.strip():
        return json.loads(child.stdout.splitlines()[-1])
    return {}, f"starting R through rpy2 crashed. {_setup.rebuild_advice()}"


def _survey(folders: list[str], load: bool, wanted: list[str]) -> tuple[dict[str, Any], str | None]:
    """Return each R package's version and stand-in, and any reason why checks cannot run."""
    peers = {}
    try:
        for peer, version in _peers.peers(folders).items():
            peers[peer] = version, _peers.stand_in(peer, folders)
        needed = wanted or [peer for peer, (version, _) in peers.items() if version]
        for peer in needed if load else ():
            _peers.require(peer, folders)
            if problem := _peers.obstacle(peer, folders):
                return peers, problem
    except Error as error:
        return peers, str(error)
    return peers, None if needed else "R has none of these packages. Install mvtnorm at least."
