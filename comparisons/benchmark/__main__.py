"""Runs the jobs and prints the tables of docs/speed.md. A peer that is absent is named as such."""

import os
import platform
import re
import tempfile
from importlib import metadata
from pathlib import Path

import click

from comparisons.benchmark import (
    audit,
    clusters,
    covariates,
    factor,
    mixed,
    ordinal,
    polychoric,
    samplers,
)
from comparisons.benchmark.bench import Bench
from comparisons.tables import show

TABLES = [
    (
        "Against the peers",
        ["Job", "pybridge", "Peer", "Its time", "Times faster", "Goal"],
        ordinal.against_peers,
    ),
    (
        "R's samplers in Python",
        ["Call", "n", "pybridge", "R", "Times R's time", "Goal"],
        samplers.against_r,
    ),
    (
        "Polychoric matrix",
        [
            "Survey, peer",
            "pybridge",
            "Version",
            "Its time",
            "Times faster",
            "Goal",
            "Largest difference",
        ],
        polychoric.against_peers,
    ),
    (
        "Fits with covariates",
        ["Data", "pybridge", "lavaan", "Times faster", "Goal", "Largest difference"],
        covariates.against_lavaan,
    ),
    (
        "Cluster trials",
        ["Design", "People", "pybridge", "Against", "Its time", "Our time over that", "Goal"],
        clusters.against_none,
    ),
    (
        "Other targets, 40 variables",
        ["Target", "pybridge", "Times the Pearson path"],
        ordinal.other_targets,
    ),
    (
        "Auditing a script",
        ["Calls", "Unwatched", "Watched", "Added", "Goal", "Before and after the script"],
        audit.overhead,
    ),
    ("Jobs without a peer", ["Job", "pybridge"], ordinal.alone),
    (
        "Growth at ten times the size",
        ["Job", "Change", "Before", "After", "Times slower"],
        ordinal.growth,
    ),
    (
        "The nearest model's miss over nearPD's",
        ["Variables", "Problems", "Best", "Median", "Worst"],
        ordinal.repairs,
    ),
    (
        "Continuous margins: eight mixed variables, calibrated and sampled",
        ["Package", "Time", "Times ours (goal 30)", *mixed.ERRORS],
        mixed.against_peers,
    ),
    (
        "Continuous margins against ordinal ones",
        ["Job", "pybridge", "Ordinal", "Times slower", "Goal", "Largest error"],
        mixed.against_ordinal,
    ),
    (
        "Factor copulas against the Gaussian",
        ["Job", "pybridge", "Gaussian", "Times slower", "Goal"],
        factor.against_gaussian,
    ),
    (
        "Factor copulas against the same vine",
        ["Job", "pybridge", "Peer", "Its time", "Times faster", "Goal"],
        factor.against_vine,
    ),
]


@click.command()
@click.option("--scale", type=click.IntRange(1, 100), default=1, help="Divide the sizes by this.")
@click.option(
    "--only",
    metavar="PATTERN",
    default="",
    help="Run the rows whose first cell or table's title has this regular expression, in any case.",
)
def main(scale: int, only: str) -> None:
    """Time pybridge beside each installed peer. R's are also looked for in PYBRIDGE_R_LIBRARY."""
    try:
        wanted = re.compile(only, re.IGNORECASE).search
    except re.error as error:
        raise click.BadParameter(str(error), param_hint="--only") from None
    versions = ", ".join(
        f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "pandas")
    )
    machine = f"{platform.machine()}, {os.cpu_count()} cores"
    print(f"{machine}, Python {platform.python_version()}, {versions}")
    with tempfile.TemporaryDirectory() as folder:
        bench, shown = Bench(Path(folder), scale), False
        for title, header, rows in TABLES:
            if chosen := [row for row in rows(bench) if wanted(title) or wanted(row[0])]:
                show(title, header, ([name, *measure()] for name, measure in chosen))
                shown = True
    if not shown:
        raise click.BadParameter(f"no row or table matches {only!r}.", param_hint="--only")


if __name__ == "__main__":
    main()
