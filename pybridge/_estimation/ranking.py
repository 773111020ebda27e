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
from .._survey.answers import from_rows, from_table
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
    chosen = list(families) if isinstance(families, list | tuple | np.ndarray) else [families]
    names = [f if isinstance(f, str) else getattr(f, "name", type(f).__name__) for f in chosen]
    checks.distinct(names, "family name")
    methods = [replace(method, family=family) for family in chosen]
    if estimator == "ml" and is_mixed:
        methods = [replace(own, estimator="two_step") for own in methods]
    elif estimator == "ml":
        methods = [_ml_or_moments(own, count) for own in methods]
    for own in methods:  # Refuse a wrong choice before the first fit.
        own.resolved(count)
    rows: dict[str, dict[str, Any]] = {}
    for name, own in zip(names, methods, strict=True):
        with collected_warnings() as caught:
            try:
                found = estimate(answers, own, all_rows=True)
                rows[name] = _row(found, own) if has_table else _summed_row(found)
            except (ConvergenceError, InfeasibleError) as error:
                rows[name] = {"aic": math.nan, "note": message_of(error)}
        # The first family says what there is to say about the data, and the notes tell of edges.
        for warning in caught if len(rows) == 1 else ():
            if not isinstance(warning, BoundaryWarning):
                give(warning)
    fields = ["parameter", "copula_df", "loglik", "aic", "bic", *_STATISTICS, "note"]
    ranking = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="family"), fields)
    # As objects, the notes keep their parts.
    ranking["note"] = pd.Series([row["note"] for row in rows.values()], ranking.index, object)
    if has_table:
        return ranking.sort_values("aic", kind="stable")
    ranking["behind"] = ranking["loglik"].max() - ranking["loglik"]
    ranking = ranking[["copula_df", "loglik", "behind", "note"]]
    return ranking.sort_values("loglik", ascending=False, kind="stable")


def _ml_or_moments(method: Method, count: int) -> Method:
    moments = replace(method, estimator="moments")
    return method if count == 2 and moments.resolved(count)[0].copula else moments


def _notes(found: Fit) -> list[str]:
    edges = [parameter.name for parameter in parameters_of(found) if parameter.on_edge]
    notes = {
        f"on the edge of the range: {', '.join(edges)}": bool(edges),
        "gives no probability to some cells that hold answers": math.isinf(found.loglik),
    }
    return [note for note, holds in notes.items() if holds]


def _summed_row(found: Fit) -> dict[str, Any]:
    return {
        "copula_df": found.model.df or math.nan,
        "loglik": found.loglik,
        "note": "; ".join(_notes(found)),
    }


def _row(found: Fit, method: Method) -> dict[str, Any]:
    goodness = found.goodness_of_fit()
    notes = {
        "has no maximum likelihood, so fitted by moments": method.resolved(2)[0].copula is None,
        "saturated: it can fit any table": goodness.method == "saturated",
        "too large a table for more than a rough p-value": goodness.method == "chi-squared",
    }
    return {
        "parameter": found.params.iloc[0],
        "copula_df": found.model.df or math.nan,
        "loglik": found.loglik,
        "aic": found.aic,
        "bic": found.bic,
        **{name: getattr(goodness, name) for name in _STATISTICS},
        "note": "; ".join([*_notes(found), *(note for note, holds in notes.items() if holds)]),
    }
