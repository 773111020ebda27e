"""A study's performance measures and their Monte Carlo errors (Morris, White and Crowther 2019)."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from .._errors import InputError, listing
from .._estimation.results import normal_quantile
from .design import NUMBERS

_NEEDED = ("model", "n", "replicate", "parameter", *NUMBERS, "redraws")


def check_results(results: Any) -> None:
    if not isinstance(results, pd.DataFrame) or not set(_NEEDED) <= set(results.columns):
        raise InputError(f"results must be what pb.study returned, with {listing(_NEEDED, 12)}.")


def true_values(truth: Any, results: pd.DataFrame) -> dict[tuple[str, str], float]:
    """The truth by model and parameter, from a number, or dicts by parameter, model or both."""
    models, parameters = set(results["model"]), set(results["parameter"].dropna())
    if isinstance(truth, pd.Series):
        truth = truth.to_dict()
    by_model = isinstance(truth, Mapping) and truth and set(map(str, truth)) <= models
    if by_model and set(map(str, truth)) <= parameters:
        by_model = all(isinstance(own, Mapping | pd.Series) for own in truth.values())
    found = {}
    for model, own in truth.items() if by_model else ((model, truth) for model in models):
        if not isinstance(own, Mapping | pd.Series):
            own = dict.fromkeys(parameters, own)
        if parameters:
            _checks.known_keys(map(str, own.keys()), sorted(parameters), "parameter")
        for name, value in own.items():
            found[str(model), str(name)] = _checks.number(f"the truth for {name!r}", value)
    return found


def summarize(results: pd.DataFrame, truth: Any, *, level: float = 0.95) -> pd.DataFrame:
    """Bias, MSE, expected squared distance and coverage, each with its Monte Carlo error.

    Parameters
    ----------
    results
        What `study` returned.
    truth
        A number, a dict by parameter, or a dict by model of either. Only the parameters that
        have a true value are summarised.
    level
        For Wald intervals, where the function gave a standard error but no interval.

    Returns
    -------
    One row for each model, size and parameter. `failed` counts the replicates without a finite
    estimate, which the measures leave out, and `intervals` those behind `coverage`. `esd` is the
    sum of the MSEs of all the parameters summarised, over the replicates that have them all.
    """
    check_results(results)
    quantile, truths, rows = normal_quantile(level), true_values(truth, results), []
    order = list(dict.fromkeys([*results["parameter"].dropna(), *(name for _, name in truths)]))
    for (model, n), cell in results.groupby(["model", "n"], sort=False):
        seen = set(results.loc[results["model"] == model, "parameter"].dropna())
        own = {
            p: truths[model, p] for p in order if (model, p) in truths and (p in seen or not seen)
        }
        replicates = cell.drop_duplicates("replicate")
        parts = {
            name: cell[(cell["parameter"] == name) & np.isfinite(cell["estimate"])] for name in own
        }
        errors = {
            name: part.set_index("replicate")["estimate"] - own[name]
            for name, part in parts.items()
        }
        distance = (pd.DataFrame(errors).dropna() ** 2).sum(axis=1)
        for name, part in parts.items():
            lower = part["lower"].fillna(part["estimate"] - quantile * part["se"])
            upper = part["upper"].fillna(part["estimate"] + quantile * part["se"])
            covered = ((lower <= own[name]) & (own[name] <= upper))[lower.notna() & upper.notna()]
            rows.append(
                {"model": model, "n": n, "parameter": name, "truth": own[name]}
                | {"replicates": len(replicates), "failed": len(replicates) - len(part)}
                | {"redraws": int(replicates["redraws"].sum())}
                | {"mean": part["estimate"].mean(), "sd": part["estimate"].std()}
                | _mean("bias", errors[name])
                | _mean("mse", errors[name] ** 2)
                | _mean("esd", distance)
                | _mean("coverage", covered.astype(float))
                | {"intervals": len(covered)}
            )
    if not rows:
        raise InputError(
            "no replicate gave an estimate. The column 'error' of the results says why."
        )
    return pd.DataFrame(rows)


def _mean(name: str, values: pd.Series) -> dict[str, float]:
    return {name: values.mean(), f"{name}_mcse": values.std() / math.sqrt(max(len(values), 1))}
