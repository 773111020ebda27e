"""A function as one polynomial on each of several panels, which are halved until they fit.

A smooth stretch needs a few panels. Around a corner or a jump they shrink until what is left of
the error no longer matters, and so their edges also tell a quadrature rule where to break.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from .._base import Array, ConvergenceError
from .._base.messages import advice, api

# Both ends are nodes, so the pieces of a continuous function join.
NODES = -np.cos(np.pi * np.arange(13) / 12)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(NODES, 12))
_MOST_PANELS = 20_000

# Takes the panels' nodes and the values there. Returns, for each panel, the error allowed, the
# weight of that error, and the function's rounding noise.
Criterion = Callable[[Array, Array], tuple[Any, Any, Any]]


@dataclass(frozen=True, eq=False)
class Piecewise:
    """A piecewise polynomial, which is constant beyond its first and last edge."""

    edges: Array
    # One row a panel, one column a node.
    values: Array

    @classmethod
    def fit(
        cls, function: Callable[[Array], Array], edges: Array, judge: Criterion, noisy: bool = True
    ) -> "Piecewise":
        low, high = edges[:-1], edges[1:]
        before, stalls = np.full(len(low), np.inf), np.zeros(len(low))
        kept: list[tuple[Array, Array]] = []
        while len(low):
            if len(low) + sum(len(part) for part, _ in kept) > _MOST_PANELS:
                raise ConvergenceError(
                    "the quantile function is too rough to tabulate."
                    + advice(
                        "Give a smoother distribution, or {} of a large sample of it.",
                        api("Continuous.from_data"),
                    )
                )
            points = _points(low, high, NODES)
            values = function(points.ravel()).reshape(points.shape)
            error, (allowed, cost, rounding) = _error(values), judge(points, values)
            with np.errstate(over="ignore"):
                ratio = error / allowed
                stalled = ratio > before / 16
                negligible = error * cost <= 1e-14
            # A corner stalls one half of a panel. If both stall, again and again, that is noise.
            stalls = np.where(stalled & np.roll(stalled, len(low) // 2), stalls + 1, 0)
            noise = (noisy & (stalls >= 2) & (ratio < 1e4)) | (stalled & (error < rounding))
            done = (ratio <= 1) | (stalled & negligible) | noise | (high - low < 1e-12)
            kept.append((low[done], values[done]))
            middle = (low + high)[~done] / 2
            low, high = np.append(low[~done], middle), np.append(middle, high[~done])
            before, stalls = np.tile(ratio[~done], 2), np.tile(stalls[~done], 2)
        starts, values = (np.concatenate(parts) for parts in zip(*kept, strict=True))
        order = np.argsort(starts)
        return cls(np.append(starts[order], edges[-1]), values[order])

    @property
    def errors(self) -> Array:
        """The estimated error on each panel."""
        return _error(self.values)

    @cached_property
    def jumps(self) -> tuple[Array, Array]:
        """The edges at which a standardised, rising function jumps, and by how much."""
        sizes = self.values[1:, 0] - self.values[:-1, -1]
        real = sizes > 1e-11 * (1 + np.abs(self.values[1:, 0]))
        return self.edges[1:-1][real], sizes[real]

    @cached_property
    def _series(self) -> Array:
        series = _TO_SERIES @ (self.values - self.values[:, 6:7]).T
        series[0] += self.values[:, 6]
        return series

    def __call__(self, x: Array) -> Array:
        return self._sum(self._series, x)

    def slope(self, x: Array) -> Array:
        return self._sum(chebyshev.chebder(self._series) * (2 / np.diff(self.edges)), x)

    def _sum(self, series: Array, x: Array) -> Array:
        """Evaluate the Chebyshev series at `x` by Clenshaw's recurrence."""
        x = x.clip(self.edges[0], self.edges[-1])
        at = np.searchsorted(self.edges[1:-1], x)
        twice = 4 * (x - self.edges[at]) / np.diff(self.edges)[at] - 2
        later, last = series[-1][at], 0.0
        for row in series[-2:0:-1]:
            later, last = row[at] + twice * later - last, later
        return series[0][at] + twice / 2 * later - last


def _error(values: Array) -> Array:
    return np.abs((values - values[:, 6:7]) @ _TO_SERIES[-2:].T).sum(axis=1)


def _points(low: Array, high: Array, nodes: Array) -> Array:
    return low[..., None] + (high - low)[..., None] * (nodes + 1) / 2


@cache
def legendre(order: int) -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(order)


def rule(edges: Array, order: int) -> tuple[Array, Array]:
    """Return Gauss-Legendre nodes and weights for the panels in `edges`, on a new last axis."""
    nodes, weights = legendre(order)
    return _points(edges[..., :-1], edges[..., 1:], nodes), np.diff(edges)[..., None] * weights / 2


def normal_density(z: Array) -> Array:
    return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
