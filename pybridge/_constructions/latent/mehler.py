"""The Gaussian family's Pearson and Spearman correlations as power series.

By Mehler's formula the correlation of two discretised normals is the sum over n of
c[n] d[n] rho^n, where c and d are the Hermite coefficients of the two standardised variables.
These are computed once a variable, so a pair costs the same however many categories it has.
The squares of each variable's coefficients add up to 1, so stopping after N terms errs by at
most |rho|^(N + 1). Pairs beyond `REACH` are left to the direct integral.

A continuous variable counts as many small steps: the nodes of a quadrature rule are its cut points.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..._base import Array
from ..._base.roots import find_roots
from ..._margins.batches import groups
from ..._margins.continuous import tabulated
from ..._margins.mixed import has_many_values
from ..._margins.ordinal import Margin
from ..._margins.piecewise import Piecewise, rule
from .nodes import Nodes

REACH = 0.92
_ERROR = 1e-14
_BLOCK_VALUES = 1 << 19


class Series:
    def __init__(self, margins: Sequence[Any], measure: str) -> None:
        self._size, self._ordinal = len(margins), groups(margins)
        self._steps = [group.steps(measure).ravel() for group in self._ordinal]
        self._points = [group.cuts.thresholds() for group in self._ordinal]
        for at, group in enumerate(self._ordinal):
            if has_many_values(margins[group.members[0]]) and len(group.members) == 1:
                nodes = Nodes(group.cuts[0], self._steps[at], 0.5, 14)
                self._points[at], self._steps[at] = nodes.cuts.thresholds()[None], nodes.steps
        self._scores = {
            at: tabulated(m).score(measure)
            for at, m in enumerate(margins)
            if not isinstance(m, Margin)
        }

    def correlations(self, rho: Array) -> Array:
        """Return the correlation matrix, with NaN where `rho` is beyond the series' reach."""
        result = np.where(np.eye(self._size, dtype=bool), 1.0, np.nan)
        i, j = np.nonzero(np.triu(np.abs(rho) <= REACH, 1))
        for a, b, terms in self._blocks(i, j, np.abs(rho[i, j]).max(initial=0.1)):
            result[a, b] = result[b, a] = _horner(terms, rho[a, b])[0]
        return result

    def solve(self, target: Array) -> Array:
        """Return atanh of the latent correlations that give `target`, or NaN beyond the reach."""
        result = np.where(np.eye(self._size, dtype=bool), 1.0, np.nan)
        first = self._coefficients(1)[0]
        guess = target / np.outer(first, first)
        likely = np.triu(np.abs(guess) <= REACH / 0.9, 1)
        reach = min(REACH, 1.1 * np.abs(guess[likely]).max(initial=0.1))
        self._solve(result, likely, target, guess, reach)
        if self._scores:  # The first term can be a poor guide there, and the integral is slow.
            continuous = np.isin(range(self._size), list(self._scores))
            left = np.triu(np.isnan(result) & (continuous | continuous[:, None]), 1)
            self._solve(result, left, target, guess, REACH)
        return result

    def _solve(self, z: Array, wanted: Array, target: Array, guess: Array, reach: float) -> None:
        i, j = np.nonzero(wanted)
        for a, b, terms in self._blocks(i, j, reach):
            z[a, b] = z[b, a] = _invert(terms, target[a, b], guess[a, b].clip(-reach, reach), reach)

    def _blocks(self, i: Array, j: Array, reach: float) -> Iterator[tuple[Array, Array, Array]]:
        if not len(i):
            return
        coefficients = self._coefficients(math.ceil(math.log(_ERROR) / math.log(reach)))
        step = _BLOCK_VALUES // len(coefficients)
        for first in range(0, len(i), step):
            a, b = i[first : first + step], j[first : first + step]
            yield a, b, coefficients.take(a, axis=1) * coefficients.take(b, axis=1)

    def _coefficients(self, count: int) -> Array:
        """Return the coefficients 1..count (rows) of each variable (columns)."""
        result = np.empty((count, self._size))
        if self._ordinal:
            points = [grid.ravel() for grid in self._points]
            sizes = [grid.shape[1] for grid in self._points for _ in grid]
            members = np.concatenate([group.members for group in self._ordinal])
            result[:, members] = _of_steps(points, self._steps, sizes, count)
        distinct, columns = list(dict.fromkeys(self._scores.values())), dict[Piecewise, Array]()
        for first in range(0, len(distinct), 16):
            scores = distinct[first : first + 16]
            nodes, steps = zip(*(_as_steps(score, count) for score in scores), strict=True)
            block = _of_steps(nodes, steps, list(map(len, steps)), count)
            columns.update(zip(scores, block.T, strict=True))
        for at, score in self._scores.items():
            result[:, at] = columns[score]
        return result


def _as_steps(score: Piecewise, count: int) -> tuple[Array, Array]:
    z, weights = rule(score.edges, 10 + math.isqrt(count) // 2)
    return np.append(z, score.jumps[0]), np.append(weights * score.slope(z), score.jumps[1])


def _of_steps(
    points: Sequence[Array], steps: Sequence[Array], sizes: list[int], count: int
) -> Array:
    """Return the Hermite coefficients of step functions with `sizes` points each."""
    z = np.concatenate(points)
    hermite = np.zeros((count + 1, len(z)))
    hermite[1] = np.concatenate(steps) * np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
    for n in range(1, count):
        hermite[n + 1] = z * hermite[n] - math.sqrt(n - 1) * hermite[n - 1]
        hermite[n + 1] /= math.sqrt(n)
    sums = np.add.reduceat(hermite[1:], np.cumsum(sizes) - sizes, axis=1)
    return sums / np.sqrt(np.arange(1, count + 1))[:, None]


def _horner(terms: Array, rho: Array) -> tuple[Array, Array]:
    """Return the value and the derivative of a power series without a constant term."""
    value, slope = terms[-1].copy(), np.zeros(len(rho))
    if len(rho) <= 16:  # The same arithmetic, without NumPy's cost for each call.
        for at, (x, series) in enumerate(zip(rho.tolist(), terms[::-1].T.tolist(), strict=True)):
            total, rate = series[0], 0.0
            for coefficient in series[1:]:
                rate, total = rate * x + total, total * x + coefficient
            value[at], slope[at] = total, rate
        return value * rho, value + slope * rho
    for term in terms[-2::-1]:
        slope *= rho
        slope += value
        value *= rho
        value += term
    return value * rho, value + slope * rho


def _invert(terms: Array, target: Array, start: Array, reach: float) -> Array:
    def equations(z: Array, which: Array) -> tuple[Array, Array]:
        rho = np.tanh(z)
        value, slope = _horner(terms if len(z) == len(target) else terms.take(which, axis=1), rho)
        return value - target[which], slope * (1 - rho**2)

    z, residual = find_roots(equations, np.arctanh(start), math.atanh(reach))
    return np.where(np.abs(residual) <= 1e-12, z, np.nan)
