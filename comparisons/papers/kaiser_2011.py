"""Kaiser, Träger and Leisch (2011), section 4.2: how near a large sample comes to its input.

``python -m comparisons.papers.kaiser_2011``

The paper gives neither its margins nor its matrices, only that both methods reach them. Here the
margins are uniform and every correlation is 0.2.
"""

from functools import partial
from itertools import product
from typing import Any

import click
import numpy as np
import pandas as pd

import pybridge as pb
from comparisons.tables import show

TARGET = 0.2

# The one figure that the paper prints; the rest is in graphs.
PRINTED_LARGEST_MU_C = 0.002967


def distances(categories: int, sample: pd.DataFrame) -> dict[str, float]:
    """The paper's three distances. The last is a mean, as its text says, though it prints a sum."""
    rows = sample.to_numpy()
    misses = np.abs(np.corrcoef(rows.T) - np.where(np.eye(rows.shape[1]), 1, TARGET))
    shares = np.array([np.bincount(column - 1, minlength=categories) for column in rows.T]) / len(
        rows
    )
    return {
        "mu_C": misses.mean(),
        "m_C": misses.max(),
        "mu_P": np.abs(shares - 1 / categories).mean(),
    }


def reproduce(replicates: int, rows: int = 1_000_000) -> pd.DataFrame:
    setups: dict[str, tuple[Any, int, int]] = {
        f"{f}, d={d}, k={k}": (f, d, k)
        for f, d, k in product(("mean_mapping", "binary_conversion"), (3, 6, 9), (3, 6, 9))
    }
    models = {
        name: pb.calibrate([np.full(k, 1 / k)] * d, TARGET, family=f)
        for name, (f, d, k) in setups.items()
    }
    functions = {name: partial(distances, k) for name, (_, _, k) in setups.items()}
    summary = pb.summarize(pb.study(models, rows, functions, replicates=replicates, rng=2011), 0)
    return summary.rename(columns={"bias_mcse": "mcse"})[["model", "parameter", "mean", "mcse"]]


@click.command()
@click.option("--replicates", type=click.IntRange(2), default=20, show_default=True)
def main(replicates: int) -> None:
    """Print each distance, with its Monte Carlo error, for a million rows."""
    table = reproduce(replicates)
    cells = table.assign(
        cell=[f"{m:.5f} ± {e:.5f}" for m, e in zip(table["mean"], table["mcse"], strict=True)]
    )
    show(
        "Accuracy",
        ["Setup", "mu_C", "m_C", "mu_P"],
        ([name, *part["cell"]] for name, part in cells.groupby("model", sort=False)),
    )
    largest = table.loc[table["parameter"] == "mu_C", "mean"].max()
    print(f"\nLargest mu_C: {largest:.6f}; the paper prints {PRINTED_LARGEST_MU_C}.")


if __name__ == "__main__":
    main()
