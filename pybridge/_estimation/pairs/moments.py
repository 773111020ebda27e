"""The moment equation of a pair with a continuous variable: its sample measure equals the model's.

A row influences the sample's measure, and the model's too, through both margins.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr

from ..._base import Array
from ..._constructions import resolve
from ..._margins import Margin
from ..._margins.piecewise import normal_density
from .dependence import Solution
from .equations import Equations
from .terms import latent

_STEP = 1e-3
# Normal scores at which one variable's expectation given the other is found.
_GRID = np.linspace(-6, 6, 241)


class RowMoments:
    def __init__(self, solution: Solution, with_df: bool) -> None:
        self._family, self._rows, self._z = solution.family, solution.pairs.rows, solution.z
        self._copula: Any = solution.family.copula
        self._measure, self._with_df = solution.model.measure, with_df
        self._fitted: list[Any] = solution.pairs.margins
        self._margins: list[Any] = list(solution.model.margins.values())
        self._items = solution.pairs.answers.items

    def equations(self, i: int, j: int) -> Equations:
        """Return the pair's moment equation. Variable `i` is continuous."""
        pair, second = self._rows.paired(i, j), self._fitted[j]
        value, direct = pair.measure(self._measure)
        scores = pair.influence(direct)
        if j in self._items:
            gradient, upper = np.zeros((2, len(second))), second.positions[1, :-1]
            gradient[1, :-1] = self._in_cumulative[: len(upper), i, j] * normal_density(upper)
            scores -= second.by_row(second.influence_on(gradient))
        for a, b in ((i, j), (j, i)) if self._measure == "pearson" else ():
            scores -= 0 if a in self._items else self._through_quantiles(a, b, value)
        return Equations(scores[:, None], self._slopes[None, :, i, j])

    def _association(self, margins: list[Any], z: Array, log_df: float = 0.0) -> Array:
        family = resolve("t", self._copula.df * math.exp(log_df), 2) if log_df else self._family
        return family.at(margins, z).association(self._measure)

    @cached_property
    def _slopes(self) -> Array:
        """The model's measures' derivatives in z and, if it is estimated, in log df."""
        differences = [
            self._association(self._margins, self._z + z, log_df)
            - self._association(self._margins, self._z - z, -log_df)
            for z, log_df in _STEP * np.eye(2)[: 1 + self._with_df]
        ]
        return np.array(differences) / (2 * _STEP)

    @cached_property
    def _in_cumulative(self) -> Array:
        """The measures' derivatives in the items' k-th cumulative probabilities, all at once."""
        # Pairs of items are not wanted, and are quickest at 0.
        z, items = self._z.copy(), self._items
        z[np.ix_(items, items)] = np.diag(np.full(len(items), np.inf))
        derivatives = []
        for k in range(max(len(self._fitted[at]) for at in items) - 1):
            ahead, behind, steps = list(self._margins), list(self._margins), np.ones(len(z))
            for at in items:
                p, values = self._margins[at].probabilities, self._margins[at].values
                sides = np.flatnonzero(p)[k : k + 2]
                if len(sides) == 2:
                    steps[at], move = _STEP * p[sides].min(), np.zeros(len(p))
                    move[sides] = steps[at], -steps[at]
                    ahead[at], behind[at] = (Margin(p + m, values) for m in (move, -move))
            change = self._association(ahead, z) - self._association(behind, z)
            derivatives.append(change / (2 * steps))
        return np.array(derivatives)

    @cached_property
    def _grid(self) -> Array:
        return latent(_GRID, self._copula)

    @cached_property
    def _staircases(self) -> list[tuple[Array, Array]]:
        """Each variable's latent cut points, and its standardised values between them."""
        staircases, between = [], latent((_GRID[1:] + _GRID[:-1]) / 2, self._copula)
        for at, margin in enumerate(self._margins):
            if at in self._items:
                cuts = latent(self._fitted[at].positions[0, 1:], self._copula)
                values = self._fitted[at].values
            else:
                cuts, values = between, margin.quantile(ndtr(_GRID))
            staircases.append((cuts, (values - margin.mean) / math.sqrt(margin.variance)))
        return staircases

    def _through_quantiles(self, i: int, j: int, r: float) -> Array:
        """Return the influence of continuous margin `i` on the model's Pearson correlation.

        The covariance is the integral of the quantile function times m, the expectation of the
        other variable. That is an L-statistic, whose influence is the integral of m up to the
        answer.
        """
        column, (cuts, values), z = self._fitted[i], self._staircases[j], self._z[i, j]
        given, spread = self._copula.given(self._grid[:, None])
        above = given.cdf((self._grid[:, None] * math.sinh(z) - cuts * math.cosh(z)) / spread)
        m = np.interp(column.normal, _GRID, values[0] + above @ np.diff(values))
        mean, sd = column.moments(column.scaled)
        x = (column.scaled - mean) / sd
        influence = np.append(0.0, np.cumsum((m[1:] + m[:-1]) / 2 * np.diff(x))) - r * x**2 / 2
        return column.by_row(influence - column.mass @ influence) / column.counts.sum()
