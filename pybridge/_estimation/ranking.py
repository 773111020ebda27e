"""Several families fitted to the same answers, and ranked."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._base import (
    BoundaryWarning,
    Columns,
    ConvergenceError,
    Counts,
    Data,
    Estimator,
    InfeasibleError,
    InputError,
    MarginKind,
    Measure,
    MissingCodes,
    Order,
    Weights,
    WeightType,
    checks,
    collected_warnings,
    give,
    message_of,
)
from .._constructions import Family
from .._reading.rows import FileOptions, rows_of
from .._survey.answers import Answers, from_rows, from_table
from .inference.fit import Fit
from .inference.results import parameters_of
from .method import Method
from .steps import estimate

_RANKED: tuple[Family, ...] = ("gaussian", "t", "frank", "plackett", "clayton", "gumbel")
_RANKED_FOR_MORE: tuple[Any, ...] = ("gaussian", "t", *(f"{link}_factor" for link in _RANKED[2:]))
_STATISTICS = ("chi2", "df", "chi2_pvalue", "g2", "dissimilarity", "aitchison", "kullback_leibler")


def rank_families(
    data: Data | None = None,
    *,
    counts: Counts | None = None,
    families: Family | Sequence[Family] = _RANKED,
    margins: MarginKind = "empirical",
    estimator: Estimator = "ml",
    measure: Measure = "pearson",
    weights: Weights | None = None,
    weight_type: WeightType | None = None,
    columns: Columns | None = None,
    missing: MissingCodes | None = None,
    order: Order | None = None,
    exclude: Columns | None = None,
    continuous: Columns | None = None,
    header: int | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Fit each family to one pair, given as rows of `data` or as `counts`, best AIC first.

    More than two columns are fitted by moments, by default with the gaussian, t and `Factor`
    families, and ranked by the pairs' summed log-likelihood. For a pair too, "ml" gives way to
    moments in a family that has no other estimator. With `continuous` columns, the gaussian and t
    families are fitted in two steps and ranked by log-likelihood. The options for `data` are those
    of `fit`.

    A family that cannot be fitted keeps its row, with the reason under "note". Under sampling
    weights the penalties of AIC and BIC allow for the weights' design effect.
    """
    if (data is None) == (counts is None):
        raise InputError("give either data, one row for each respondent, or a table of counts.")
    method = Method("gaussian", None, margins, estimator, measure, "raise")
    file_options = FileOptions(header, sheet, encoding)
    reading = weights, weight_type, columns, exclude, missing, order, continuous
    if counts is None:
        frame = rows_of(data, file_options, columns, exclude, [weights])
        answers = from_rows(frame, *reading, method.whole_scale)
    elif any(one is not None for one in (*reading, *file_options)):
        raise InputError("weights and the options for reading go with data, not with counts.")
    else:
        answers = from_table(counts, method.whole_scale)
    count = len(answers.names)
    if count < 2:
        raise InputError("families are ranked on two or more variables. Choose more columns.")
    is_mixed = len(answers.items) < count
    has_table = count == 2 and not is_mixed
    if families is _RANKED and not has_table:
        families = _RANKED[:2] if is_mixed else _RANKED_FOR_MORE
    methods = _methods(families, method, count, is_mixed)
    rows = {
        name: _fitted_row(answers, each, has_table, warn=at == 0)
        for at, (name, each) in enumerate(methods.items())
    }
    fields = ["parameter", "copula_df", "loglik", "aic", "bic", *_STATISTICS, "note"]
    ranking = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="family"), fields)
    # The object type keeps each note a Message, which R can word in its own syntax.
    ranking["note"] = pd.Series([row["note"] for row in rows.values()], ranking.index, object)
    if has_table:
        return ranking.sort_values("aic", kind="stable")
    ranking["behind"] = ranking["loglik"].max() - ranking["loglik"]
    ranking = ranking[["copula_df", "loglik", "behind", "note"]]
    return ranking.sort_values("loglik", ascending=False, kind="stable")


def _methods(families: Any, method: Method, count: int, is_mixed: bool) -> dict[str, Method]:
    """Return each family's options by its name. A wrong choice is refused before the first fit."""
    chosen = list(families) if isinstance(families, list | tuple | np.ndarray) else [families]
    if not chosen:
        raise InputError("families is empty. Name at least one family, or leave it out.")
    names = [f if isinstance(f, str) else getattr(f, "name", type(f).__name__) for f in chosen]
    checks.distinct(names, "family name")
    methods = {}
    for name, family in zip(names, chosen, strict=True):
        estimator = method.estimator
        if estimator == "ml" and is_mixed:
            estimator = "two_step"
        elif estimator == "ml":
            moments = replace(method, family=family, estimator="moments")
            estimator = "ml" if count == 2 and moments.resolved(count)[0].copula else "moments"
        methods[name] = replace(method, family=family, estimator=estimator)
        methods[name].resolved(count)
    return methods


def _fitted_row(answers: Answers, method: Method, has_table: bool, warn: bool) -> dict[str, Any]:
    """Fit one family. Warnings about the data are the same for all, so only `warn` gives them."""
    with collected_warnings() as caught:
        try:
            row = _row(estimate(answers, method, all_rows=True), method, has_table)
        except (ConvergenceError, InfeasibleError) as error:
            row = {"aic": math.nan, "note": message_of(error)}
    for warning in caught:
        if warn and not isinstance(warning, BoundaryWarning):  # The note reports a boundary.
            give(warning)
    return row


def _row(fit: Fit, method: Method, has_table: bool) -> dict[str, Any]:
    edges = [parameter.name for parameter in parameters_of(fit) if parameter.on_edge]
    row: dict[str, Any] = {"copula_df": fit.model.df or math.nan, "loglik": fit.loglik}
    notes = {
        f"on the edge of the range: {', '.join(edges)}": bool(edges),
        "gives no probability to some cells that hold answers": math.isinf(fit.loglik),
    }
    if has_table:
        goodness = fit.goodness_of_fit()
        only_moments = method.estimator == "moments" and method.resolved(2)[0].copula is None
        row |= {"parameter": fit.params.iloc[0], "aic": fit.aic, "bic": fit.bic}
        row |= {name: getattr(goodness, name) for name in _STATISTICS}
        notes |= {
            "has no maximum likelihood, so fitted by moments": only_moments,
            "saturated: it can fit any table": goodness.method == "saturated",
            "too large a table for more than a rough p-value": goodness.method == "chi-squared",
        }
    return row | {"note": "; ".join(note for note, holds in notes.items() if holds)}
