"""A study's power at each size, with its Monte Carlo interval."""

from typing import Any

import pandas as pd

from .._base import InputError, InputWarning, checks, warn
from .._base.foreign import to_pandas
from .._estimation.inference.results import normal_quantile
from .summary import check_results, summarize


def power_curves(
    results: Any,
    parameter: str | None = None,
    *,
    alpha: float = 0.05,
    level: float = 0.95,
    target: float | None = None,
) -> pd.DataFrame:
    """One row for each model, test and size. `curve` names a line, and `target` is only checked.

    The interval is Wilson's, which keeps a width where every replicate rejects.
    """
    check_results(results := to_pandas(results))
    z = normal_quantile(level)
    if target is not None and not 0 < checks.number("target", target) < 1:
        raise InputError(f"target must be a power between 0 and 1, such as 0.8, not {target!r}.")
    if results["parameter"].isna().all():
        raise InputError("every replicate failed. The column 'error' of the results says why.")
    tested = list(results.loc[results["p"].notna(), "parameter"].unique()) if "p" in results else []
    if not tested:
        raise InputError(
            "the results hold no p-values. Have the study's function return a test's result, or a "
            "table with a column 'p'."
        )
    if parameter is not None:
        tested = [checks.one_of("parameter", parameter, tested)]
    cells = summarize(results, alpha=alpha)
    cells = cells[cells["parameter"].isin(tested)]
    if (lost := cells["replicates"] - cells["tests"]).any():
        worst = cells.loc[(lost / cells["replicates"]).idxmax()]
        warn(
            f"the power leaves out replicates without a p-value: {lost[worst.name]} of "
            f"{worst['replicates']} for {worst['model']!r} at n = {worst['n']}, at the worst. To "
            "count them as not rejecting, have the function return p = 1 for them.",
            InputWarning,
        )
    cells = cells[cells["tests"] > 0]
    power, tests = cells["rejection"], cells["tests"]
    centre = (tests * power + z**2 / 2) / (tests + z**2)
    half = z * (tests * power * (1 - power) + z**2 / 4) ** 0.5 / (tests + z**2)
    curve = cells["model"].astype(str)
    if len(tested) > 1:
        names = cells["parameter"].astype(str)
        curve = names if curve.nunique() == 1 else curve + ": " + names
    found = cells[["model", "parameter", "n"]].assign(
        power=power,
        lower=(centre - half).clip(0, power),
        upper=(centre + half).clip(power, 1),
        tests=tests,
        curve=curve,
    )
    lines = found.groupby("curve", sort=False)
    return pd.concat([line.sort_values("n") for _, line in lines], ignore_index=True)
