"""A study's power at each size, with its Monte Carlo interval."""

from typing import Any

import pandas as pd

from .._base import InputError, checks
from .._base.foreign import to_pandas
from .._estimation.inference.results import normal_quantile
from .summary import check_results, summarize, tested_parameters


def power_curves(
    results: Any,
    parameter: str | None = None,
    *,
    alpha: float = 0.05,
    level: float = 0.95,
    target: float | None = None,
) -> pd.DataFrame:
    """Return a row for each model, test and size. `curve` names a line; `target` is only checked.

    The interval is Wilson's, which keeps a width where every replicate rejects.
    """
    check_results(results := to_pandas(results))
    z = normal_quantile(level)
    if target is not None and not 0 < checks.number("target", target) < 1:
        raise InputError(f"target must be a power between 0 and 1, such as 0.8, not {target!r}.")
    if results["parameter"].isna().all():
        raise InputError("every replicate failed. The column 'error' of the results says why.")
    if not (tested := tested_parameters(results)):
        raise InputError(
            "the results hold no p-values. Have the study's function return a test's result, or a "
            "table with a column 'p'."
        )
    if parameter is not None:
        tested = [checks.one_of("parameter", parameter, tested)]
    p = results["p"].where(results["parameter"].isin(tested))
    cells = summarize(results.assign(estimate=float("nan"), p=p), alpha=alpha)
    cells = cells[cells["tests"] > 0]
    power, tests = cells["rejection"], cells["tests"]
    centre = (tests * power + z**2 / 2) / (tests + z**2)
    half = z * (tests * power * (1 - power) + z**2 / 4) ** 0.5 / (tests + z**2)
    curve = cells["model"].astype(str)
    if len(tested) > 1:
        names = cells["parameter"].astype(str)
        curve = names if curve.nunique() == 1 else curve + ": " + names
    curves = cells[["model", "parameter", "n"]].assign(
        power=power,
        lower=(centre - half).clip(0, power),
        upper=(centre + half).clip(power, 1),
        tests=tests,
        curve=curve,
    )
    lines = curves.groupby("curve", sort=False)
    return pd.concat([line.sort_values("n") for _, line in lines], ignore_index=True)
