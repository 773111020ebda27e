"""Barbiero (2021), Table 5: the expected squared distance of three estimators in 72 settings.

``python -m comparisons.papers.barbiero_2021``
"""

from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

import pybridge as pb
from comparisons.papers.inputs import printed
from comparisons.tables import show
from pybridge._base.atomic import write_text

ESTIMATORS: Any = ("ml", "two_step", "moments")
PARAMETERS = ("parameter", "pi1", "xi1", "pi2", "xi2")


def estimates(family: Any, m: int, drop_empty: bool, sample: pd.DataFrame) -> dict[str, float]:
    """An estimator that fails gives NaN, which leaves the other two in the study."""
    counts = np.bincount((sample.to_numpy() - 1) @ [m, 1], minlength=m * m).reshape(m, m)
    if drop_empty:  # As R's table() does, so the higher categories move down.
        counts = counts[np.ix_(counts.any(axis=1), counts.any(axis=0))]
        counts = np.pad(counts, [(0, m - size) for size in counts.shape])
    found: dict[str, float] = {}
    for estimator in ESTIMATORS:
        try:
            values = pb.fit_table(counts, family=family, margins="cub", estimator=estimator).params
        except (pb.ConvergenceError, pb.InfeasibleError):
            values = [np.nan] * len(PARAMETERS)
        found |= {
            f"{estimator} {name}": value for name, value in zip(PARAMETERS, values, strict=True)
        }
    return found


def has_four_values(sample: pd.DataFrame) -> bool:
    """The paper draws a sample again unless both margins show four different answers."""
    return all(len(set(column)) >= 4 for column in sample.to_numpy().T.tolist())


def reproduce(
    settings: pd.DataFrame,
    replicates: int,
    checkpoint: Path | None = None,
    drop_empty: bool = False,
) -> pd.DataFrame:
    """One row for each setting and estimator, ours beside the printed figure."""
    keys = ["family", "m", *PARAMETERS]
    settings = settings.assign(model=settings[keys].astype(str).agg(" ".join, axis=1))
    rows = {row.model: row for row in settings.itertuples()}
    models = {
        name: pb.join(
            [pb.Margin.cub(r.m, r.pi1, r.xi1), pb.Margin.cub(r.m, r.pi2, r.xi2)],
            r.parameter,
            family=r.family,
        )
        for name, r in rows.items()
    }
    functions = {
        name: partial(estimates, row.family, row.m, drop_empty) for name, row in rows.items()
    }
    results = pb.study(
        models,
        settings["n"].unique(),
        functions,
        replicates=replicates,
        rng=2021,
        accept=has_four_values,
        checkpoint=checkpoint,
    )
    parts = []
    for estimator in ESTIMATORS:
        truth = {
            name: {f"{estimator} {p}": getattr(row, p) for p in PARAMETERS}
            for name, row in rows.items()
        }
        summary = pb.summarize(results, truth).drop_duplicates(["model", "n"])
        part = settings.merge(summary[["model", "n", "esd", "esd_mcse", "failed"]])
        parts.append(part.assign(estimator=estimator, printed=part[estimator]))
    table = pd.concat(parts).sort_index(kind="stable")[
        [*keys, "n", "estimator", "printed", "esd", "esd_mcse", "failed"]
    ]
    # The printed figure has the Monte Carlo error of 1,000 runs, which the paper does not give.
    return table.assign(
        z=(table["esd"] - table["printed"]) / (table["esd_mcse"] * np.sqrt(1 + replicates / 1000))
    )


@click.command()
@click.option("--replicates", type=click.IntRange(2), default=1000, show_default=True)
@click.option("--checkpoint", type=click.Path(path_type=Path), help="A folder to resume from.")
@click.option(
    "-o", "--output", type=click.Path(path_type=Path), help="Also write the table as CSV."
)
@click.option("--only", metavar="QUERY", help="Settings to run, such as 'm == 7 and n == 50'.")
@click.option("--drop-empty", is_flag=True, help="Close the gaps that empty categories leave.")
def main(
    replicates: int,
    checkpoint: Path | None,
    output: Path | None,
    only: str | None,
    drop_empty: bool,
) -> None:
    """Run the whole of Table 5, and print ours beside it."""
    settings = printed("barbiero_2021_table_5")
    table = reproduce(
        settings.query(only) if only else settings, replicates, checkpoint, drop_empty
    )
    table = table.round({"esd": 5, "esd_mcse": 5, "z": 1})
    if output:
        write_text(output, table.to_csv(index=False))
    show("Table 5", list(table.columns), table.itertuples(index=False))
    rows = []
    for (family, estimator), part in table.groupby(["family", "estimator"], sort=False):
        ratio = (part["esd"] / part["printed"]).median()
        rows.append(
            [family, estimator, f"{ratio:.3f}", (part["z"].abs() > 3).sum(), part["failed"].sum()]
        )
    show(
        "Summary",
        [
            "Family",
            "Estimator",
            "Ours over printed, median",
            "Cells over 3 errors apart",
            "Failed fits",
        ],
        rows,
    )


if __name__ == "__main__":
    main()
