"""Corduas (2011), Table 2: how well Plackett's copula fits CUB columns joined by Iman-Conover.

``python -m comparisons.papers.corduas_2011``
"""

import zlib
from functools import partial

import click
import pandas as pd

import pybridge as pb
from comparisons.papers.inputs import printed
from comparisons.tables import show


def dissimilarity(rho: float, independent: pd.DataFrame) -> float:
    seed = zlib.crc32(independent.to_numpy().tobytes())
    joined = pb.iman_conover(independent, rho, rng=seed, adjust=False)
    fit = pb.fit(joined, family="plackett", margins="cub", estimator="two_step", order=range(1, 8))
    return fit.goodness_of_fit(min_expected=0).dissimilarity


def reproduce(replicates: int) -> pd.DataFrame:
    table = printed("corduas_2011_table_2")
    rows = {f"{row.case} {row.rho}": row for row in table.itertuples()}
    models = {
        name: pb.join([pb.Margin.cub(7, r.pi1, r.xi1), pb.Margin.cub(7, r.pi2, r.xi2)], 0)
        for name, r in rows.items()
    }
    functions = {name: partial(dissimilarity, row.rho) for name, row in rows.items()}
    summary = pb.summarize(pb.study(models, 1000, functions, replicates=replicates, rng=2011), 0)
    return table[["case", "rho", "printed"]].assign(ours=summary["mean"], mcse=summary["bias_mcse"])


@click.command()
@click.option("--replicates", type=click.IntRange(2), default=500, show_default=True)
def main(replicates: int) -> None:
    """Print the mean dissimilarity index beside the paper's."""
    table = reproduce(replicates).round(4)
    show("Table 2", list(table.columns), table.itertuples(index=False))


if __name__ == "__main__":
    main()
