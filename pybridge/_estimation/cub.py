"""Fitting the CUB model to one ordinal item."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._base import Array, ArrayConvertible, Frame, InputError, Numbers, checks
from .._margins.ordinal import Margin, categories
from .._margins.parts import with_index_categories
from .._survey.answers import Answers
from .._survey.columns import tidy, with_unused_categories
from .._survey.intake import as_series
from .._survey.screening import screened
from .._survey.weights import warn_if_not_counts
from .inference.results import Estimates, warn_of_edges
from .margins.base import inverse
from .margins.fitted import warn_of_scale_ends
from .margins.models import Cub
from .parameters import Parameter


class CubFit(Estimates):
    """The result of `fit_cub`: `params` (pi and xi), `se`, `loglik` and the fitted `margin`."""

    def __init__(self, counts: Array, values: Any, labels: Any) -> None:
        self._model, self.n = Cub(counts), float(counts.sum())
        pi, xi = self._model.estimate.tolist()
        self.margin = Margin.cub(len(counts), pi, xi, values, labels)
        self._parameters = [Parameter("pi", pi, float, 0, 1), Parameter("xi", xi, float, 0, 1)]
        self._size = 2
        self.loglik, _, self._hessian = self._model.loglik(self._model.estimate, counts)

    def _covariance(self) -> Array:
        free = np.array([not parameter.on_edge for parameter in self._parameters])
        return np.where(np.outer(free, free), inverse(-self._hessian, free), np.nan)

    def _heading(self) -> list[str]:
        pi, xi = self._model.estimate
        return [
            f"CUB with {len(self.margin)} categories: pi {pi:.5f}, xi {xi:.5f}",
            f"{self.n:,.10g} answers, log-likelihood {self.loglik:.3f}",
        ]


def _categories_and_counts(counts: Any) -> tuple[pd.Series, Array]:
    """Return the chosen categories and their counts. Unlabelled counts list the whole scale."""
    given, values, labels = with_index_categories(counts, None, None)
    points = categories(Margin.from_counts(given, values, labels))
    weights = checks.vector("the counts", given)
    warn_if_not_counts(weights)
    series = pd.Series(pd.Categorical(points, points, ordered=True) if values is None else points)
    return series[weights > 0], weights[weights > 0]


def fit_cub(
    answers: Iterable[object] | ArrayConvertible | None = None,
    *,
    counts: Numbers | Frame | None = None,
    m: int | None = None,
) -> CubFit:
    """Fit CUB to one item by maximum likelihood. Standard errors use the observed information.

    Parameters
    ----------
    answers
        Ratings from 1, or an ordered Categorical. Missing ones are left out.
    counts
        Instead of `answers`: how many chose each category, lowest first, or a value_counts().
    m
        The number of categories, if nobody chose the highest rating.

    Examples
    --------
    >>> fit_cub(counts=[184, 310, 208, 72, 8]).params.round(5).tolist()
    [0.98867, 0.6907]
    """
    if (answers is None) == (counts is None):
        raise InputError("give either answers, one for each respondent, or counts.")
    weights = None
    if counts is None:
        series = as_series(answers)
    else:
        series, weights = _categories_and_counts(counts)
    order = None if m is None else {"answers": range(1, checks.whole("m", m, 2) + 1)}
    (column,) = screened(tidy(series.to_frame("answers"), order=order))
    column = with_unused_categories(column, whole_scale=True)
    totals = Answers([column], weights).counts(0)
    fit = CubFit(totals, column.values, column.labels)
    warn_of_scale_ends([column], [totals])
    warn_of_edges(fit)
    return fit
