"""Margins in the form that the numerics use, and tables built from a copula's excess.

A pair's distribution is carried as its *excess*: C(u, v) - uv at the inner cut points. The
excess keeps its digits in all four corners of the unit square, where C itself rounds to u or v,
provided that 1 - u is never formed by subtraction. So both tails of each cut are kept.

Leading axes are batches throughout.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from .._base import Array


@dataclass(frozen=True)
class Cuts:
    """Category masses (k), and the mass below and above each inner cut point (k - 1)."""

    mass: Array
    below: Array
    above: Array

    @classmethod
    def of(cls, mass: Array) -> "Cuts":
        below = mass[..., :-1].cumsum(axis=-1)
        return cls(mass, below, mass[..., :0:-1].cumsum(axis=-1)[..., ::-1])

    @classmethod
    def at(cls, thresholds: Array, cdf: Callable[[Array], Array] = ndtr) -> "Cuts":
        """Return the margin made by cutting a symmetric distribution at `thresholds`."""
        below, above = cdf(thresholds), cdf(-thresholds)
        up, down = below[..., 1:] - below[..., :-1], above[..., 1:] - above[..., :-1]
        inner = np.where(thresholds[..., 1:] <= 0, up, -down)
        return cls(np.concatenate([below[..., :1], inner, above[..., -1:]], axis=-1), below, above)

    def __getitem__(self, index: Any) -> "Cuts":
        return Cuts(self.mass[index], self.below[index], self.above[index])

    @property
    def tail(self) -> Array:
        """The smaller of the two masses at each cut."""
        return np.minimum(self.below, self.above)

    @property
    def side(self) -> Array:
        """1 where the smaller mass is below the cut, and -1 where it is above."""
        return np.where(self.below <= self.above, 1.0, -1.0)

    def thresholds(self) -> Array:
        """Return the cut points on the standard normal scale."""
        return self.side * ndtri(self.tail)

    def log_below(self) -> Array:
        return log_of(self.below, self.above)

    def reversed(self) -> "Cuts":
        return Cuts(self.mass[..., ::-1], self.above[..., ::-1], self.below[..., ::-1])


def log_of(u: Array, rest: Array) -> Array:
    """Return log(u), computed from `rest`, which is 1 - u, where that is more accurate."""
    return np.where(u <= rest, np.log(u), np.log1p(-np.minimum(u, rest)))


def between(low: Array, high: Array, cdf: Callable[[Array], Array] = ndtr) -> Array:
    """Return a symmetric distribution's mass in an interval, from the nearer tail for accuracy."""
    return cdf(np.minimum(high, -low)) - cdf(np.minimum(low, -high))


def outer(x: Array, y: Array) -> Array:
    return x[..., :, None] * y[..., None, :]


def corners(grid: Array, edge: float = 0.0) -> tuple[Array, Array, Array, Array]:
    """Return each cell's four corner values, diagonal ones first, with `edge` on the border."""
    padded = np.full((*grid.shape[:-2], grid.shape[-2] + 2, grid.shape[-1] + 2), edge)
    padded[..., 1:-1, 1:-1] = grid
    return padded[..., 1:, 1:], padded[..., :-1, :-1], padded[..., 1:, :-1], padded[..., :-1, 1:]


def difference(grid: Array) -> Array:
    """Return cell values from values at the inner cut points (Barbiero 2021, equation 3)."""
    a, b, c, d = corners(grid)
    return (a - c) - (d - b)


def table_from(excess: Array, u: Cuts, v: Cuts) -> Array:
    return outer(u.mass, v.mass) + difference(excess)


def zap_small(table: Array, u: Cuts, v: Cuts) -> Array:
    """Return the table with every cell that is within rounding error of zero set to zero."""
    scale = sum(corners(np.minimum(u.tail[..., :, None], v.tail[..., None, :])))
    return np.where(table > 4e-16 * scale, table, 0.0)


def upper_excess(u: Cuts, v: Cuts) -> Array:
    """Return the excess of the cograduation table (upper Fréchet bound), min(u, v) - uv."""
    return np.minimum(outer(u.below, v.above), outer(u.above, v.below))


def lower_excess(u: Cuts, v: Cuts) -> Array:
    """Return the excess of the countergraduation table (lower bound), max(u + v - 1, 0) - uv."""
    return -np.minimum(outer(u.below, v.below), outer(u.above, v.above))
