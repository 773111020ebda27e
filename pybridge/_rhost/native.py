"""The native interface as the R package's pb_ functions call it: positions count from 1."""

import dataclasses
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from .. import _public as pb
from .._base import InputError, about, checks, collected_warnings
from .._base.atomic import as_path
from .._base.messages import R
from .._estimation.iman_conover import source_rows
from .._io import figures
from .._io.distributions import margin_from
from .._margins.ordinal import categories
from .._reading.rows import FileOptions, rows_of, tidied
from .._study.power import power_curves
from .._study.sample_size import needed_sizes
from .._study.summary import true_values
from .._survey.intake import as_frame
from .continuous import continuous, quantiles
from .scenario import SCENARIO_STEPS, sample
from .study import STUDY_STEPS
from .synthesis import SYNTHESIS_STEPS
from .wire import NamedArray, WithAttributes, called, matrix, texts


def _as_series(counts: Any) -> Any:
    """Convert a one-way R table to the Series that value_counts() would give."""
    if isinstance(counts, NamedArray) and counts.ndim == 1 and counts.axes:
        return pd.Series(np.asarray(counts), counts.axes[0].rename("table"))
    return counts


def _margin(**entry: Any) -> pb.Margin | pb.Continuous:
    """Build a margin. Names become its values if they are numbers, and otherwise its labels."""
    for shape in {"probabilities", "counts"} & set(entry):
        given = entry[shape]
        if isinstance(given, pd.Series):  # Typed by hand, so its order is meant.
            checks.distinct(given.index, "name")
            entry[shape] = given.set_axis(
                pd.CategoricalIndex(given.index, given.index, True, name="names")
            )
        entry[shape] = _as_series(entry[shape])
    return margin_from(entry)


def _margin_summary(margins: dict[str, pb.Margin | pb.Continuous]) -> pd.DataFrame:
    rows = [
        (len(one) if isinstance(one, pb.Margin) else np.nan, one.mean, one.variance**0.5)
        for one in margins.values()
    ]
    return pd.DataFrame(rows, list(margins), ["categories", "mean", "sd"])


def _adapted(options: dict[str, Any]) -> dict[str, Any]:
    """Convert R's forms of arguments: margins as named vectors, and a family as a list."""
    margins = options.get("margins")
    if isinstance(margins, dict | list):
        for at in list(margins) if isinstance(margins, dict) else range(len(margins)):
            if hasattr(margins[at], "axes"):
                with about(f"variable {at if isinstance(at, str) else f'X{at + 1}'!r}"):
                    margins[at] = _margin(probabilities=margins[at])
    for name in {"target", "parameter"} & set(options):  # NULL is left out, so None was NA.
        options[name] = np.nan if options[name] is None else options[name]
    if "family" in options:
        options["family"] = _family(options["family"])
    return options


def _family(given: Any) -> Any:
    if not isinstance(given, dict):
        return given
    if "link" in given and "cdf" not in given:
        checks.known_keys(given, ("link", "loadings"))
        return pb.Factor(**given)
    return SimpleNamespace(**({"name": "custom"} | given))


def _chosen(names: tuple[str, ...], variables: Any) -> list[str]:
    chosen = []
    for item in np.atleast_1d(np.asarray(variables, dtype=object)):
        if not isinstance(item, str) and item not in range(1, len(names) + 1):
            raise InputError(f"a variable must be a name or a position from 1 to {len(names)}.")
        chosen.append(item if isinstance(item, str) else names[int(item) - 1])
    return chosen or list(names)


def _table(model: pb.Model, variables: Any = (), **options: Any) -> WithAttributes:
    chosen = _chosen(model.names, variables)
    table = model.table(*chosen, **options)
    axes = {name: texts(categories(model.margins[name])) for name in chosen}
    return WithAttributes(table, {"dim": np.array(table.shape), "dimnames": axes})


def _check(**options: Any) -> WithAttributes:
    verdict = called(pb.check, _adapted(options))
    fields = {
        "status": verdict.status,
        "reason": R.render(verdict.reason),
        "variables": texts(verdict.variables),
    }
    return WithAttributes(fields, {"class": "pb_verdict"})


def _estimates(method: str, options: dict[str, Any]) -> Any:
    options = {name: _as_series(value) for name, value in dict(options).items()}
    return called(getattr(pb, method), _adapted(options))


def _fit(method: str, options: dict[str, Any]) -> dict[str, Any]:
    fit = _estimates(method, options)
    names = [name for name in ("model", "margin", "scenario") if hasattr(fit, name)]
    names += ["loglik", "aic", "bic", "n", "design_effect"]
    fields = {name: getattr(fit, name) for name in names}
    return {"coefficients": fit.params, **fields, "heading": repr(fit)}


def _refit(request: dict[str, Any]) -> Any:
    """Fit again. An R fit holds its data and no Python object, so that it survives saveRDS."""
    with collected_warnings():
        return _estimates(**request)


def _report(result: Any) -> dict[str, Any]:
    """Return a result's fields, with data frames as matrices, and its printed form."""
    fields = {
        name: matrix(x) if isinstance(x, pd.DataFrame) else x for name, x in vars(result).items()
    }
    return fields | {"text": repr(result)}


def _goodness(request: dict[str, Any], variables: Any = (), **options: Any) -> dict[str, Any]:
    fit = _refit(request)
    return _report(fit.goodness_of_fit(*_chosen(fit.model.names, variables), **options))


def _residuals(request: dict[str, Any], variables: Any = (), **options: Any) -> dict[str, Any]:
    fit = _pair_fit(request)
    return _report(fit.adjusted_residuals(*_chosen(fit.model.names, variables), **options))


def _pair_fit(request: dict[str, Any]) -> pb.Fit:
    fit = _refit(request)
    if not isinstance(fit, pb.Fit):
        raise InputError("this needs a pair's table. Fit two or more variables.")
    return fit


def _rank_families(**options: Any) -> pd.DataFrame:
    if (given := options.get("families")) is not None and not isinstance(given, str):
        if isinstance(given, dict):  # One family, or a list of them that has names.
            given = [given] if {"link", "cdf"} & set(given) else given.values()
        options["families"] = [_family(one) for one in given]
    ranking = called(pb.rank_families, options).reset_index()
    return ranking.assign(note=ranking["note"].map(R.render))


def _gamma(**options: Any) -> dict[str, Any]:
    return {name: np.asarray(one) for name, one in vars(called(pb.gamma, options)).items()}


def _parameter_curve(model: pb.Model, variables: Any = ()) -> dict[str, Any]:
    pair = {name: model.margins[name] for name in _chosen(model.names, variables)}
    return dataclasses.asdict(
        figures.association_curve(pair, model.family, model.df, model.measure)
    )


def _truths(results: pd.DataFrame, truth: Any) -> pd.DataFrame:
    rows = [(*where, value) for where, value in true_values(truth, results).items()]
    return pd.DataFrame(rows, columns=["model", "parameter", "truth"])


def _reading(**options: Any) -> tuple[Any, ...]:
    """Return the file options, followed by columns, exclude, missing and order."""
    chosen = map(options.get, ("columns", "exclude", "missing", "order"))
    return FileOptions(*map(options.get, FileOptions._fields)), *chosen


def _rows(data: Any, **options: Any) -> pd.DataFrame:
    file_options, columns, exclude, *_ = _reading(**options)
    also = map(options.get, ("weights", "covariates"))
    return rows_of(data, file_options, columns, exclude, also).reset_index(drop=True)


def _bounds(**options: Any) -> dict[str, Any]:
    lower, upper = called(pb.bounds, _adapted(options))
    return {"lower": matrix(lower), "upper": matrix(upper)}


def _prepare_audit(
    folder: str, script: str, libraries: list[str], tolerance: float, args: list[str]
) -> Any:
    """R runs the script between this call and the next, so that its output reaches the console."""
    from ..rbridge import _audit, _tracing

    _audit.as_tolerance(tolerance)
    return texts(_tracing.prepare(as_path(folder), script, args, libraries))


def _finish_audit(folder: str, script: str, tolerance: float) -> dict[str, Any]:
    from ..rbridge import _audit

    audit = _audit.from_evidence(Path(script).name, as_path(folder), tolerance)
    return {
        "verdict": audit.verdict,
        "calls": audit.table(),
        "not_watched": texts(audit.not_watched),
        "status": audit.status,
        "tolerance": tolerance,
        "report": str(audit),
    }


NATIVE: dict[str, Callable[..., Any]] = {
    "margin": _margin,
    "continuous": continuous,
    "factor": lambda **options: called(pb.Factor, options).name,
    "quantiles": quantiles,
    "power_curves": power_curves,
    "quantile_band": lambda margin: dataclasses.asdict(figures.quantile_band(margin)),
    "margin_summary": _margin_summary,
    "describe": lambda value: repr(value),
    "calibrate": lambda **options: called(pb.calibrate, _adapted(options)),
    "join": lambda **options: called(pb.join, _adapted(options)),
    "bounds": _bounds,
    "check": _check,
    "sample": sample,
    "model_association": lambda model, **options: matrix(model.association(**options)),
    "model_tau": lambda model: matrix(model.copula_tau()),
    "fit_tau": lambda request, **options: matrix(_refit(request).copula_tau(**options)),
    "cokurtosis": lambda model, variables=(): matrix(
        model.cokurtosis(*_chosen(model.names, variables))
    ),
    "table": _table,
    "save": lambda model, path: model.save(path),
    "load": pb.load,
    "curve": _parameter_curve,
    "iman_conover": lambda data, **options: (
        called(partial(source_rows, as_frame(data)), options).T + 1
    ),
    "read_data": pb.read_data,
    "rows": _rows,
    "tidied": lambda data, **options: tidied(data, *_reading(**options)),
    "association": lambda **options: matrix(called(pb.association, options)),
    "sample_association": figures.sample_association,
    "polychoric": lambda **options: matrix(called(pb.polychoric, options)),
    "gamma": _gamma,
    "fit": _fit,
    "fit_frame": lambda request: _refit(request).to_frame().reset_index(),
    "fit_cov": lambda request: matrix(_refit(request).cov),
    "fit_confint": lambda request, level: matrix(_refit(request).confint(level)),
    "goodness_of_fit": _goodness,
    "adjusted_residuals": _residuals,
    "local_log_odds_ratio": lambda request, level: _pair_fit(request).local_log_odds_ratio(level),
    "rank_families": _rank_families,
    "prepare_audit": _prepare_audit,
    "finish_audit": _finish_audit,
    **SCENARIO_STEPS,
    **STUDY_STEPS,
    **SYNTHESIS_STEPS,
    "study_sample": pb.study_sample,
    "sample_size": pb.sample_size,
    "needed_sizes": needed_sizes,
    "summarize": pb.summarize,
    "truths": _truths,
}
