"""A study's performance measures and their Monte Carlo errors (Morris, White and Crowther 2019)."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._base import ArrayConvertible, InputError, InputWarning, checks, listing, warn
from .._base.foreign import to_pandas
from .._base.messages import advice, api, say
from .._estimation.inference.results import normal_quantile
from . import measures
from .returns import NUMBERS

NO_ESTIMATE = "no replicate gave an estimate. The column 'error' of the results says why."
_NEEDED = ("model", "n", "replicate", "parameter", "estimate", "se", "lower", "upper", "redraws")


def check_results(results: Any) -> None:
    if not isinstance(results, pd.DataFrame) or not set(_NEEDED) <= set(results.columns):
        columns = listing(_NEEDED, 12)
        raise InputError(
            say("results must be what {} returned, with {}.", api("pb.study"), columns)
        )
    if results.duplicated(["model", "n", "replicate", "parameter"]).any():
        raise InputError("some replicates occur twice. To pool studies, renumber their replicates.")
    if results[["model", "n", "replicate"]].isna().any(axis=None):
        raise InputError(
            "some results lack their model, n or replicate. If they come from a file, keep a "
            "model's name such as 'NA' from being read as missing."
        )


def true_values(truth: Any, results: pd.DataFrame) -> dict[tuple[str, str], float]:
    """Return the truth by model and parameter, from a number or from dicts by either or both."""
    models, parameters = (
        set(map(str, results[key].dropna().unique())) for key in ("model", "parameter")
    )
    if isinstance(truth, pd.Series):
        truth = truth.to_dict()
    by_model = isinstance(truth, Mapping) and not models.isdisjoint(map(str, truth))
    if by_model and set(map(str, truth)) <= parameters:
        by_model = all(isinstance(values, Mapping | pd.Series) for values in truth.values())
        if not by_model and len(models) > 1:
            warn(
                f"{listing(truth)} name both models and parameters, and are taken for parameters."
                + advice("For models, give each a {} by parameter.", api("dict")),
                InputWarning,
            )
    if by_model:
        unknown, left_out = set(map(str, truth)) - models, models - set(map(str, truth))
        if unknown and left_out:
            warn(
                f"truth names {listing(sorted(unknown))}, which the results lack, and has nothing "
                f"for {listing(sorted(left_out))}. Check the models' names.",
                InputWarning,
            )
    truths = {}
    for model, values in truth.items() if by_model else ((model, truth) for model in models):
        if str(model) not in models:
            continue
        if not isinstance(values, Mapping | pd.Series):
            values = dict.fromkeys(parameters, values)
        if parameters:
            checks.known_keys(map(str, values.keys()), sorted(parameters), "parameter")
        for name, value in values.items():
            truths[str(model), str(name)] = checks.number(f"the truth for {name!r}", value)
    return truths


def summarize(
    results: pd.DataFrame,
    truth: float | Mapping[Any, object] | ArrayConvertible | None = None,
    *,
    level: float | None = None,
    alpha: float = 0.05,
    reference: str | None = None,
) -> pd.DataFrame:
    """Return bias, precision, coverage and power, each with its Monte Carlo error.

    Parameters
    ----------
    results
        What `study` returned.
    truth
        A number, a dict by parameter, or a dict by model of either. Only the parameters that
        have a true value or p-values are summarised. Without it all are, by the measures that
        need no truth.
    level
        By default, coverage is of the function's intervals, or if it gave none, of 95% Wald
        intervals from its standard errors. With a level, it is of Wald intervals at that level.
    alpha
        A test rejects where its p-value is at most this.
    reference
        A parameter, or a model, against which to give the others' gain in precision.

    Returns
    -------
    One row for each model, size and parameter. `failed` counts the replicates without a finite
    estimate, which the measures leave out, and `intervals`, `standard_errors` and `tests` those
    behind `coverage`, `model_se` and `rejection`. `esd` is the sum of the MSEs of all the
    parameters with a true value, over the replicates that have them all. The other columns are
    defined in docs/reference/studies.md. A warning says if any measure leaves out replicates.
    """
    check_results(results := to_pandas(results))
    quantile = normal_quantile(0.95 if level is None else level)
    if not 0 < checks.number("alpha", alpha) < 1:
        raise InputError(f"alpha must lie between 0 and 1, such as 0.05, not {alpha!r}.")
    if level is not None:
        results = results.assign(lower=np.nan, upper=np.nan)
    if "p" in results and not results["p"].dropna().between(0, 1 + 1e-12).all():
        raise InputError("the column 'p' holds numbers outside 0 to 1. Keep it for p-values.")
    truths = {} if truth is None else true_values(truth, results)
    chosen = _chosen(results, truths, everything=truth is None)
    baseline = None if reference is None else _baseline(results, reference)
    with np.errstate(all="ignore"):  # An infinite se or interval has no error.
        rows, losses = _measured(results, truths, chosen, quantile, alpha, baseline)
    if not rows:
        raise InputError(NO_ESTIMATE)
    if worst := {what: where for _, what, where in sorted(losses, reverse=True)}:
        warn(
            "the measures leave out replicates without "
            + ", or ".join(f"{what} (at worst {where})" for what, where in worst.items())
            + ". The rest may not be typical: see the results' columns 'error' and 'warning'."
            + " To count a test as not rejecting, have it return p = 1." * ("a p-value" in worst),
            InputWarning,
        )
    return pd.DataFrame(rows)


def _measured(
    results: pd.DataFrame,
    truths: Mapping[tuple[str, str], float],
    chosen: Mapping[Any, list[Any]],
    quantile: float,
    alpha: float,
    baseline: Callable[[Any, Any, Any], pd.Series] | None,
) -> tuple[list[dict[str, Any]], list[tuple[float, str, str]]]:
    """Return the summary's rows, and the share kept by each measure that lacks replicates."""
    rows, losses, tested = [], [], tested_parameters(results)
    numbers = results.reindex(columns=list(NUMBERS)).to_numpy(float, na_value=np.nan)
    parameters = results["parameter"].to_numpy(object, na_value=None)
    replicate, redraws = results["replicate"].to_numpy(), results["redraws"].fillna(0).to_numpy()
    cells = results[["model", "n"]].reset_index(drop=True)
    for (model, n), cell in cells.groupby(["model", "n"], sort=False, observed=True):
        places = cell.index.to_numpy()
        ids, firsts = np.unique(replicate[places], return_index=True)
        parts = {name: places[parameters[places] == name] for name in chosen[model]}
        finite = {name: at[np.isfinite(numbers[at, 0])] for name, at in parts.items()}
        truth = {name: truths.get((str(model), str(name)), math.nan) for name in parts}
        known = [name for name in parts if not math.isnan(truth[name])]
        errors = np.full((len(known), len(ids)), np.nan)
        for line, name in zip(errors, known, strict=True):
            at = finite[name]
            line[np.searchsorted(ids, replicate[at])] = numbers[at, 0] - truth[name]
        distance = (errors[:, ~np.isnan(errors).any(axis=0)] ** 2).sum(axis=0)
        for name, at in finite.items():
            estimates, se, lower, upper, _ = numbers[at].T
            if np.isnan([lower, upper]).all():  # Never a mixture, whose coverage is neither's.
                lower, upper = estimates - quantile * se, estimates + quantile * se
            limits = np.array([lower, upper])[:, ~np.isnan([lower, upper]).any(axis=0)]
            p = numbers[parts[name], -1]
            p, standard_errors = p[~np.isnan(p)], np.count_nonzero(~np.isnan(se))
            row = (
                {"model": model, "n": n, "parameter": name, "truth": truth[name]}
                | {"replicates": len(ids), "failed": len(ids) - (len(at) or len(p))}
                | {"redraws": int(redraws[places[firsts]].sum())}
                | dict.fromkeys(("mean", "sd"))  # Their values follow, and they keep this place.
                | measures.mean("bias", estimates - truth[name])
                | measures.mean("mse", (estimates - truth[name]) ** 2)
                | measures.mean("esd", distance if name in known else distance[:0])
                | measures.mean("coverage", measures.covers(limits[0], limits[1], truth[name]))
                | {"intervals": limits.shape[1]}
                | measures.mean("mean", estimates)
                | measures.empirical_se(estimates)
                | measures.model_se(estimates, se)
                | {"standard_errors": standard_errors}
                | measures.bias_eliminated_coverage(estimates, lower, upper)
                | measures.mean("width", limits[1] - limits[0])
            )
            if "p" in results:
                row |= measures.mean("rejection", p <= alpha) | {"tests": len(p)}
            if baseline:
                paired = baseline(model, n, name).reindex(replicate[at])
                row |= measures.precision_gain(estimates, paired.to_numpy(float, na_value=np.nan))
            rows.append(row)
            counts = {
                "a finite estimate": (len(at), len(ids)),
                "a standard error": (standard_errors, len(at)),
                "an interval": (limits.shape[1], len(at)),
                "a p-value": (len(p), len(ids)),
            }
            losses += [
                (kept / of, what, f"{of - kept} of {of} for {model!r} at n = {n}, in {name!r}")
                for what, (kept, of) in counts.items()
                if kept < of and (kept or (what == "a p-value" and name in tested))
            ]
    return rows, losses


def tested_parameters(results: pd.DataFrame) -> list[Any]:
    return list(results.loc[results["p"].notna(), "parameter"].unique()) if "p" in results else []


def _chosen(
    results: pd.DataFrame, truths: Mapping[tuple[str, str], float], everything: bool
) -> dict[Any, list[Any]]:
    """Return the parameters to summarise, by model. A model that always failed gets them all."""
    order = results["parameter"].dropna().unique().tolist()
    order = order or list(dict.fromkeys(name for _, name in truths))
    tested = tested_parameters(results)
    chosen = {}
    for model, names in results.groupby("model", sort=False, observed=True)["parameter"]:
        seen = set(names.dropna()) or set(order)
        chosen[model] = [
            name
            for name in order
            if name in seen and (everything or name in tested or (str(model), str(name)) in truths)
        ]
    return chosen


def _baseline(results: pd.DataFrame, reference: Any) -> Callable[[Any, Any, Any], pd.Series]:
    """Return a function that gives the reference estimates for a model, size and parameter."""
    parameters, models = (
        list(map(str, results[key].dropna().unique())) for key in ("parameter", "model")
    )
    checks.one_of("reference", reference, dict.fromkeys([*parameters, *models]))
    if reference in parameters and reference in models:
        raise InputError(f"{reference!r} is both a parameter and a model. Rename one of them.")
    key = "parameter" if reference in parameters else "model"
    rows = results[(results[key].astype(str) == reference) & np.isfinite(results["estimate"])]
    other = "model" if key == "parameter" else "parameter"
    cells = dict(iter(rows.set_index("replicate").groupby([other, "n"], observed=True)["estimate"]))
    return lambda model, n, parameter: cells.get(
        (model if key == "parameter" else parameter, n), pd.Series(dtype=float)
    )
