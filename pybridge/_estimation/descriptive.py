"""Sample associations, which need no model."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._base import (
    BoundaryWarning,
    Columns,
    Counts,
    Data,
    InputError,
    InputWarning,
    Measure,
    MissingCodes,
    Order,
    Weights,
    WeightType,
    checks,
    linalg,
    warn,
)
from .._base.messages import WITH_EXCLUDE, advice, api, option, passing
from .._copulas import GAUSSIAN
from .._margins import measures
from .._margins.variables import labelled
from .._reading.rows import FileOptions, rows_of
from .._survey.answers import Answers, from_rows, from_table
from .inference.results import normal_quantile
from .margins.fitted import fit_margins
from .method import Method
from .missing import warn_if_not_mcar
from .pairs.pairwise import Pairs


def _pairs(answers: Answers) -> Pairs:
    pairs = Pairs(answers, fit_margins(answers, Method()))
    warn_if_not_mcar(answers, pairs.margins)
    return pairs


def _default_weight_type(weights: Any, weight_type: WeightType | None) -> WeightType | None:
    """Default to sampling weights, without a warning, where the type cannot affect the result."""
    return "sampling" if weights is not None and weight_type is None else weight_type


def association(
    data: Data,
    measure: Measure = "pearson",
    *,
    weights: Weights | None = None,
    weight_type: WeightType | None = None,
    columns: Columns | None = None,
    exclude: Columns | None = None,
    missing: MissingCodes | None = None,
    order: Order | None = None,
    continuous: Columns | None = None,
    header: int | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Return the sample association of each pair of columns, among the rows that answer both.

    The options are those of `fit`.
    """
    measure = measures.as_measure(measure)
    weight_type = _default_weight_type(weights, weight_type)
    rows = rows_of(data, FileOptions(header, sheet, encoding), columns, exclude, [weights])
    answers = from_rows(rows, weights, weight_type, columns, exclude, missing, order, continuous)
    return labelled(_pairs(answers).association(measure), answers.names)


def polychoric(
    data: Data,
    *,
    weights: Weights | None = None,
    weight_type: WeightType | None = None,
    columns: Columns | None = None,
    exclude: Columns | None = None,
    missing: MissingCodes | None = None,
    order: Order | None = None,
    correction: float = 0.0,
    continuous: Columns | None = None,
    header: int | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Return the polychoric correlation of each pair of columns, by two-step maximum likelihood.

    Thresholds come from all of an item's answers, and each correlation from the rows that answer
    both items. `correction` is put in the empty cells of each table (0.5 is usual). The
    matrix is not smoothed: a warning says if it is not a valid correlation matrix. The other
    options are those of `fit`.

    A column named in `continuous` enters by its normal scores: it has polyserial correlations with
    the items, and normal-scores correlations with other continuous columns. For standard errors,
    use `fit` with ``estimator="two_step"``.
    """
    correction = checks.number("correction", correction, 0, 1)
    weight_type = weight_type if correction else _default_weight_type(weights, weight_type)
    rows = rows_of(data, FileOptions(header, sheet, encoding), columns, exclude, [weights])
    answers = from_rows(rows, weights, weight_type, columns, exclude, missing, order, continuous)
    z, names = _pairs(answers).most_likely(GAUSSIAN, correction)[0], answers.names
    perfect = np.argwhere(np.triu(np.isinf(z), 1))
    if len(perfect):
        i, j = perfect[0]
        cause = "of empty cells in their table." + advice(
            "To pull it inside, {}.", passing(correction=0.5)
        )
        if answers.columns[i].continuous or answers.columns[j].continuous:
            cause = "the order of one gives the other." + advice("Leave one out {}.", WITH_EXCLUDE)
        warn(
            f"the polychoric correlation of {names[i]!r} and {names[j]!r} is {np.sign(z[i, j]):g}"
            f"{f' ({len(perfect)} pairs are at -1 or 1)' if len(perfect) > 1 else ''}, because "
            + cause,
            BoundaryWarning,
            [names[i], names[j]],
        )
    rho = np.tanh(z)
    if not linalg.is_valid(rho):
        warn(
            "the pairwise polychoric correlations do not form a valid matrix (least eigenvalue "
            f"{np.linalg.eigvalsh(rho)[0]:.4g})."
            + advice(
                "For the nearest valid one, use {} with {}.",
                api("pb.fit"),
                option(estimator="two_step", unreachable="nearest"),
            ),
            InputWarning,
        )
    return labelled(rho, names)


@dataclass(frozen=True)
class Gamma:
    """Sample gamma, its asymptotic standard error, and two intervals at `level`."""

    estimate: float
    se: float
    wald: tuple[float, float]
    fisher: tuple[float, float]
    level: float


def gamma(counts: Counts, *, level: float = 0.95) -> Gamma:
    """Return Goodman and Kruskal's gamma of a two-way table of counts.

    The Fisher interval is made on atanh(gamma), and is the better one when gamma is large.

    Examples
    --------
    >>> round(gamma([[3, 4, 3], [1, 4, 5], [1, 2, 7]]).estimate, 4)
    0.4632
    """
    quantile, answers = normal_quantile(level), from_table(counts)
    if len(answers.names) != 2:
        raise InputError("gamma takes a table with two axes. Sum over the others.")
    table = _pairs(answers).tables.parts[0][1][0] / answers.n
    value, gradient = measures.evaluate(table, "gamma", np.empty(0), np.empty(0))
    estimate, se = float(value), math.sqrt((table * gradient**2).sum() / answers.n)
    if abs(estimate) == 1:
        warn(
            f"gamma is {estimate:g}, as no pair of answers goes the other way, so it has no "
            "standard error or interval.",
            BoundaryWarning,
        )
        return Gamma(estimate, math.nan, (math.nan, math.nan), (math.nan, math.nan), level)
    width, centre = quantile * se, math.atanh(estimate)
    stretched = width / (1 - estimate**2)
    fisher = math.tanh(centre - stretched), math.tanh(centre + stretched)
    return Gamma(estimate, se, (estimate - width, estimate + width), fisher, level)
