"""Polychoric correlations by Mehler's series, for the pairs where it keeps all their digits.

A cell's probability is the sum over n of rho^n a[n] b[n], where a[n] and b[n] are the nth Hermite
coefficients of its two intervals' indicators. So a table, or the rectangles of rows with their own
cut points, and their derivatives are one matrix product, and a weak pair takes few terms. The sum
has only absolute accuracy. Strong pairs and cells of tiny probability are left to the integral.
"""

import math

import numpy as np

from ..._base import Array
from ..._margins.batches import Group, Tile
from ..._margins.cuts import between
from ..._margins.piecewise import normal_density
from ..margins.base import FittedMargin

_REACH = 0.9
_MAX_CELLS = 1024
# The size of the first power left out: in the first step, which only improves the start, and after.
_ROUGH, _FINE = 1e-4, 1e-13
# Halley's method leaves an error of about the cube of its last step.
_LAST_STEP = 2e-5
_LONGEST_STEP = 0.2
# The most that an error in the cells, which is about 1e-15, may be magnified in rho.
_MAX_CONDITION = 1e4
_BLOCK_VALUES = 1 << 16
# The same for rows, whose terms are below a thousandth by then; and the most values that are kept.
_FINE_ROWS, _MAX_VALUES = 1e-11, 30_000_000
# What turns He into the coefficients: minus the root of n factorial.
_ROOTS = -np.sqrt(np.arange(300).clip(1)).cumprod()


class TableSeries:
    """Keeps each group's coefficients from one tile to the next."""

    def __init__(self) -> None:
        self._known: dict[bytes, Array] = {}

    def _of(self, group: Group, count: int) -> Array:
        key = group.members.tobytes()
        if key not in self._known or self._known[key].shape[2] < count:
            ends = np.pad(group.cuts.thresholds(), ((0, 0), (1, 1)), constant_values=np.inf)
            coefficients = np.diff(_hermite(ends, count), axis=-1) / _ROOTS[:count, None, None]
            coefficients[0] = group.cuts.mass
            self._known[key] = np.ascontiguousarray(coefficients.transpose(1, 2, 0))
        return self._known[key][..., :count]

    def _scores(self, group: Group) -> Array:
        """Return the categories' latent means, divided by their variance."""
        first = self._of(group, 2)[..., 1]
        means = first / group.cuts.mass
        return means / (means * first).sum(axis=1, keepdims=True)

    def solve(self, tile: Tile, shares: Array) -> Array:
        """Return atanh of each pair's ML correlation, or NaN where the integral is needed."""
        count, height, width = shares.shape
        z = np.full(count, np.nan)
        if height * width > _MAX_CELLS:
            return z
        # The start is the scores' covariance, whose slope in rho is 1 at independence.
        left = self._scores(tile.left)
        right = left if tile.right is tile.left else self._scores(tile.right)
        x, y = left[tile.rows], right[tile.columns]
        rho = _dot(np.einsum("pij,pj->pi", shares, y).T, x.T)
        # A table on a Fréchet bound fills fewer cells than this, and its maximum may lie there.
        inside = np.count_nonzero(shares, axis=(1, 2)) >= height + width
        which = np.flatnonzero(inside & (np.abs(rho) < _REACH))
        if not len(which):
            return z
        reach = min(_REACH, np.abs(rho[which]).max() + 0.06)
        most = int(_terms(reach, _FINE))
        pairs = _Pairs(tile, shares, self._of(tile.left, most), self._of(tile.right, most))
        for error in (_ROUGH, *[_FINE] * 5):
            step, condition = pairs.steps(rho, which, error)
            rho[which] += step
            sound = (np.abs(step) < _LONGEST_STEP) & (np.abs(rho[which]) < reach)
            ended = (np.abs(step) < _LAST_STEP) & (error == _FINE)
            done = which[sound & ended & (condition < _MAX_CONDITION)]
            z[done] = np.arctanh(rho[done])
            which = which[sound & ~ended]
            if not len(which):
                break
        return z


def _terms(size: Array | float, error: float) -> Array:
    return (math.log(error) / np.log(np.maximum(size, 0.01))).astype(int) + 3


def _hermite(points: Array, count: int) -> Array:
    """Return He(n - 1) times the density, for n from 0. A `count` over 300 would overflow."""
    h, values = np.where(np.isinf(points), 0.0, points), np.zeros((count, *points.shape))
    values[1] = normal_density(points)
    for n in range(1, count - 1):
        np.subtract(h * values[n], (n - 1) * values[n - 1], out=values[n + 1])
    return values


class RowSeries:
    """The coefficients of items whose cut points differ by case, for pairs near `z`."""

    def __init__(self, margins: list[FittedMargin], z: Array) -> None:
        self._margins, self._known = margins, dict[int, Array]()
        self._counts = _terms(np.minimum(np.abs(np.tanh(z)) + 0.06, 0.99), _FINE_ROWS)
        self._counts[self._counts > min(300, _MAX_VALUES // sum(map(len, margins)))] = 0

    def _of(self, at: int) -> Array:
        if at not in self._known:
            ends = self._margins[at].positions
            above = _hermite(ends, count := self._counts[at].max())
            self._known[at] = coefficients = above[:, 1] - above[:, 0]
            coefficients /= _ROOTS[:count, None]
            coefficients[0] = between(*ends)
        return self._known[at]

    def of(self, i: int, j: int, x: Array, y: Array) -> Array | None:
        """Return the series' terms for these cases of two items, or None if too many are needed."""
        if not (count := self._counts[i, j]):
            return None
        a, b = self._of(i)[:count], self._of(j)[:count]
        if len(x) == a.shape[1] == b.shape[1] == len(self._margins[i].codes):
            return a * b  # Each row is a case of both.
        return a.take(x, axis=1) * b.take(y, axis=1)


def row_sums(terms: Array, z: float) -> Array | None:
    """Return the probabilities and their two derivatives in z, or None if the terms are too few."""
    rho, n = math.tanh(z) or 1e-20, np.arange(len(terms))
    if abs(rho) ** len(terms) > _FINE_ROWS:
        return None
    rate, powers = n * ((1 - rho**2) / rho), np.abs(rho) ** n * (1 - 2 * (n & (rho < 0)))
    return np.array([powers, first := rate * powers, first * (rate - rho - 1 / rho)]) @ terms


class _Pairs:
    def __init__(self, tile: Tile, shares: Array, left: Array, right: Array) -> None:
        self._tile, self._right = tile, right
        self._shares = shares.transpose(0, 2, 1).reshape(len(shares), -1)
        # With n (n - 1) ... on its terms, the series gives rho^d times its dth derivative.
        n = np.arange(left.shape[2], dtype=float)[:, None]
        factors = np.hstack([n**0, n, n * (n - 1), n * (n - 1) * (n - 2)])
        self._left = np.tile(left.transpose(0, 2, 1), 4)
        self._left *= factors.repeat(left.shape[1], axis=1)

    def steps(self, rho: Array, which: Array, error: float) -> tuple[Array, Array]:
        """Return Halley's step for each of these pairs, and its condition number."""
        terms = _terms(np.abs(rho[which]), error)
        order = np.argsort(-terms.astype(np.int16), kind="stable")
        sums, first = np.empty((4, len(which))), 0
        with np.errstate(all="ignore"):
            while first < len(order):
                count = int(terms[order[first]])
                size = max(1, _BLOCK_VALUES // (self._right.shape[1] * max(count, 16)))
                block = order[first : first + size]
                # Much weaker pairs get a block of their own, if they are enough to pay for it.
                weak = np.count_nonzero(2 * terms[block] < count)
                block = block[:-weak] if weak * count > 3000 else block
                sums[:, block] = self._sums(which[block], rho[which[block]], count)
                first += len(block)
            score, information, curvature, sensitivity = sums
            newton = np.where(information > 0, score / information, np.nan)
            step = newton / (1 - (newton * curvature / (2 * information)).clip(-0.5, 0.5))
            return step, sensitivity / information

    def _sums(self, pairs: Array, rho: Array, count: int) -> tuple[Array, ...]:
        """Return the score, minus its slope, its second derivative and its sensitivity."""
        rho = np.where(np.abs(rho) < 1e-20, 1e-20, rho)
        right = self._right[self._tile.columns[pairs], :, :count]
        right *= np.vander(rho, count, increasing=True)[:, None]
        products = right @ self._left[self._tile.rows[pairs], :count]
        # By derivative, cell and pair, so that each operation runs along the pairs.
        tables = products.reshape(*right.shape[:2], 4, -1).transpose(2, 1, 3, 0)
        tables = tables.reshape(4, -1, len(pairs))
        shares = np.ascontiguousarray(self._shares[pairs].T)
        inverse = 1 / np.where(shares > 0, tables[0], np.inf)
        first, second, third = tables[1:] * inverse
        weighted, curve = shares * first, first * first - second
        return (
            weighted.sum(axis=0) / rho,
            _dot(shares, curve) / rho**2,
            (_dot(shares, third) + _dot(weighted, 2 * curve - second)) / (rho * rho**2),
            _dot(shares + np.abs(weighted / rho), np.abs(inverse)),
        )


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("cp,cp->p", a, b)
