"""The covariance of a fit's estimates: the sandwich of all its estimating equations (Joe 2005).

An estimate's *influence* is its derivative in a row's weight: the row's scores times the inverse of
their slope. A missing answer has no score. The covariance is the weighted sum of the influences'
products, and sampling weights enter that sum squared.
"""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from ..._base import Array, InputError
from ..._base.progress import counted
from ..margins.categorical import Categorical
from ..pairs.dependence import Solution
from ..pairs.equations import Equations
from ..pairs.moments import RowMoments
from ..pairs.rows import RowLikelihood
from ..pairs.tables import TablePair
from ..parameters import Parameter

_MAX_ESTIMATES = 5_000
_MAX_VALUES = 100_000_000
# The influences are cached if rows times estimates are at most this.
_CACHED_VALUES = 200_000
_EVERY = slice(None)


class _Influence(NamedTuple):
    # Where its estimates stand among the fit's.
    places: Array
    # One column an estimate. One row for each combination of these variables' cases, a missing
    # answer last; or without variables, for each row of the data.
    values: Array
    variables: tuple[int, ...] = ()


class Sandwich:
    """The parameters are the pairs', then df if it is estimated, and then each margin's."""

    def __init__(self, solution: Solution, parameters: list[Parameter]) -> None:
        self._solution, self._margins = solution, solution.pairs.margins
        self._answers, self._size = solution.pairs.answers, len(parameters)
        self._free = np.array([not parameter.on_edge for parameter in parameters], dtype=bool)
        self._pairs = list(combinations(range(len(self._margins)), 2))
        self._first_margin = len(self._pairs) + solution.df_estimated
        if not (solution.solves_equations and (solution.family.copula or solution.log_linear)):
            self._free[: self._first_margin] = False
        self._with_df = bool(solution.df_estimated and self._free[len(self._pairs)])
        weights = self._answers.variance_weights
        self._weights = self._answers.row_weights if weights is None else weights

    def _cells(self, variables: tuple[int, ...], rows: slice = _EVERY) -> Any:
        if not variables:
            return rows
        first, last = self._margins[variables[0]], self._margins[variables[-1]]
        return last.codes[rows] + (first.codes[rows] * (len(last) + 1) if variables[1:] else 0)

    def _equations(self) -> Iterator[tuple[int, tuple[int, ...], Equations, Equations]]:
        """Yield each free pair's index, its table's variables, its equation and that of df."""
        solution, with_df, rows = self._solution, self._with_df, self._solution.pairs.rows
        moments = solution.estimator == "moments"
        if rows.pairs:
            of_rows = RowLikelihood(rows, solution.family.copula, solution.z)
            row_moments = RowMoments(solution, with_df)
        for place, pair in enumerate(counted(self._pairs, "Standard errors of pair")):
            if not self._free[place]:
                continue
            if has_table := all(isinstance(self._margins[at], Categorical) for at in pair):
                table = TablePair(solution, *pair, with_df)
                likelihood, moment = table.equations, table.moment
            else:
                i, j = rows.ordered(*pair)
                likelihood = partial(of_rows.equations, i, j, with_df)
                moment = partial(row_moments.equations, i, j)
            equation = moment() if moments else likelihood()
            if equation.slope[0, 0] > 0 or (moments and equation.slope[0, 0] < 0):
                yield (
                    place,
                    pair * has_table,
                    equation,
                    likelihood() if moments and with_df else equation,
                )

    def _of_dependence(self) -> Iterator[_Influence]:
        """Yield the influences on the pairs' coordinates and on df, which all pairs share."""
        of_df, slope, waiting = np.zeros((len(self._weights), 1)), 0.0, []
        for place, variables, equation, likelihood in self._equations():
            influence = equation.scores[:, :1] / equation.slope[0, 0]
            if not self._with_df:
                yield _Influence(np.array([place]), influence, variables)
                continue
            along = np.array([-equation.slope[0, 1] / equation.slope[0, 0], 1])
            derivatives = along @ likelihood.slope
            scores = likelihood.scores @ along[:, None] - derivatives[0] * influence
            of_df += scores[self._cells(variables)]
            slope += derivatives @ along
            waiting.append((place, variables, influence, along[0]))
        if slope > 0:
            yield _Influence(np.array([len(self._pairs)]), of_df := of_df / slope)
        for place, variables, influence, drift in waiting:
            by_row = influence[self._cells(variables)] + (slope > 0) * drift * of_df
            yield _Influence(np.array([place]), by_row)

    @cached_property
    def _jointly(self) -> tuple[_Influence, Array] | None:
        """Under full maximum likelihood: the influence, and the inverse of the information."""
        solution = self._solution
        if solution.estimator != "ml" or not self._pairs or solution.on_bound:
            return None
        places = np.roll(np.arange(self._size), -self._first_margin)
        scores, bread = TablePair(solution, 0, 1, solution.df_estimated).jointly(self._free[places])
        return _Influence(places, scores @ bread.T, (0, 1)), bread

    def influences(self) -> Iterable[_Influence]:
        """Return the influences of all the estimates, one block at a time in a large fit."""
        small = self._size * len(self._weights) <= _CACHED_VALUES
        return self._cached_influences if small else self._influences()

    @cached_property
    def _cached_influences(self) -> list[_Influence]:
        return list(self._influences())

    def _influences(self) -> Iterator[_Influence]:
        if self._jointly:
            yield self._jointly[0]
            return
        yield from self._of_dependence()
        first = self._first_margin
        for at, margin in enumerate(self._margins):
            values = np.pad(margin.scores() @ margin.bread, ((0, 1), (0, 0)))
            yield _Influence(first + np.arange(values.shape[1]), values, (at,))
            first += values.shape[1]

    def by_row(self, influences: list[_Influence], rows: slice = _EVERY) -> Array:
        """Return the influences as a matrix of rows by estimates."""
        matrix = np.full((self._size, len(self._weights[rows])), np.nan)
        for places, values, variables in influences:
            matrix[places] = values[self._cells(variables, rows)].T
        matrix[~self._free] = np.nan
        return matrix.T

    def variances(self) -> Array:
        if self._jointly:
            return np.diag(self.covariance())
        variances = np.full(self._size, np.nan)
        for places, values, variables in self.influences():
            cells = self._cells(variables)
            weights = np.bincount(cells, self._weights, len(values)) if variables else self._weights
            variances[places] = weights @ values**2
        return np.where(self._free, variances, np.nan)

    def covariance(self) -> Array:
        matrix = np.zeros((self._size, self._size))
        if self._jointly and not self._answers.sampled:
            (places, *_), bread = self._jointly
            matrix[np.ix_(places, places)] = bread
            return np.where(np.outer(self._free, self._free), matrix, math.nan)
        stored = len(self._pairs if self._with_df else self._solution.pairs.rows.pairs)
        if self._size > _MAX_ESTIMATES or stored * len(self._weights) > _MAX_VALUES:
            raise InputError(
                f"the covariance of {self._size:,} estimates from {len(self._weights):,} rows is "
                "beyond the limit. Use the standard errors, or fit fewer variables."
            )
        influences, step = list(self.influences()), 4_000_000 // max(self._size, 1)
        for rows in (slice(first, first + step) for first in range(0, len(self._weights), step)):
            block = self.by_row(influences, rows)
            matrix += block.T @ (block * self._weights[rows, None])
        return matrix
