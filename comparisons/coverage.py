"""How often the 95% interval for the dependence parameter holds the truth.

``python -m comparisons.coverage``
"""

from collections.abc import Iterable
from functools import partial
from itertools import product
from typing import Any

import click
import pandas as pd

import pybridge as pb
from comparisons.papers.inputs import CUB_PAIR
from comparisons.tables import show
from pybridge.typing import Estimator

ESTIMATORS: list[Estimator] = ["ml", "two_step", "moments"]
TRUTHS = {"gaussian": -0.5, "t": 0.4, "frank": 4, "plackett": 0.2, "clayton": -1.5, "gumbel": 1.8}


def truth(family: Any) -> pb.Model:
    return pb.join(CUB_PAIR, TRUTHS[family], family=family, df=4 if family == "t" else None)


def _intervals(family: Any, margins: Any, sample: pd.DataFrame) -> pd.DataFrame:
    fits = [pb.fit(sample, family=family, margins=margins, estimator=one) for one in ESTIMATORS]
    return pd.DataFrame([fit.to_frame().iloc[0] for fit in fits], ESTIMATORS)


def measure(families: Iterable[str], margins: Iterable[str], replicates: int) -> pd.DataFrame:
    """Samples have 500 rows, and the t's df is estimated."""
    setups = {f"{family}, {kind}": (family, kind) for family, kind in product(families, margins)}
    models = {name: truth(family) for name, (family, _) in setups.items()}
    functions = {name: partial(_intervals, *setup) for name, setup in setups.items()}
    results = pb.study(models, 500, functions, replicates=replicates, rng=95)
    return pb.summarize(results, {name: TRUTHS[family] for name, (family, _) in setups.items()})


@click.command()
@click.option("--replicates", type=click.IntRange(2), default=1000, show_default=True)
def main(replicates: int) -> None:
    """Print the coverage of each estimator under each family and kind of margin."""
    table = measure(TRUTHS, ["empirical", "cub"], replicates)
    parts = table.groupby("model", sort=False)
    rows = ([name, *part["coverage"].map("{:.3f}".format)] for name, part in parts)
    show("Coverage", ["Model", *ESTIMATORS], rows)
    print(f"\nLargest Monte Carlo error: {table['coverage_mcse'].max():.3f}")
    print(f"Fewest intervals behind a figure: {table['intervals'].min()}")


if __name__ == "__main__":
    main()
