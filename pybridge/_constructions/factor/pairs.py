"""A pair's association as a function of its residual correlation R.

Given V the pair is Gaussian, so by Mehler's formula its excess is a power series in R. The constant
term is the covariance over V of the conditional cdfs, and every term is a matrix product over V's
nodes, for all pairs together. Pairs with |R| beyond the series' reach are integrated one by one.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from ..._base import Array
from ..._base.roots import find_roots
from ..._copulas import GAUSSIAN
from ..._margins import Margin
from ..._margins.batches import Group, Tile, TileMeasure, pairwise
from ..._margins.cuts import Cuts, outer
from ..._margins.measures import LINEAR
from .links import Links, Rule

# Weak residuals, which are the usual ones, need few terms.
_REACHES = (0.3, 0.6, 0.92)
_ERROR = 1e-12
_STRONGEST = 0.9999


def _thresholds(below: Array) -> Array:
    return ndtri(below).clip(-9, 9)


def excess(links: Links, tile: Tile, at: int, r: float, over: Rule) -> Array:
    """Return the excess of one pair in the tile, by direct integration."""
    u, v = (
        links.below(member[at], cuts.below[at], cuts.above[at], over.log_v[:, None])
        for member, cuts in zip(tile.index, (tile.u, tile.v), strict=True)
    )
    given = outer(u - tile.u.below[at], v - tile.v.below[at])
    if r:
        h, k = _thresholds(u), _thresholds(v)
        path = GAUSSIAN.path_between(Cuts.at(h), Cuts.at(k), h, k)
        given += path.move(np.full(len(h), GAUSSIAN.coordinate(r)))
    return np.tensordot(over.weights, given, 1)


class Curves:
    """The association of each pair in a tile, as a function of its residual correlation."""

    def __init__(self, links: Links, tile: Tile, measure: str, over: Rule) -> None:
        self._links, self._tile, self._over = links, tile, over
        self._measure, self._linear = TileMeasure(tile, measure), measure in LINEAR

    def _coefficients(self, group: Group, count: int) -> Array:
        """Return coefficients by term, member, cut and node. A correlation sums over the cuts."""
        below = self._links.of_group(group, self._over.log_v)
        steps = group.steps(self._measure.measure) if self._linear else None
        t, root = _thresholds(below), np.sqrt(self._over.weights)

        def kept(values: Array) -> Array:
            return values if steps is None else np.matmul(steps[:, None], values)

        terms = [kept((below - group.cuts.below[..., None]) * root)]
        last, this = np.zeros(t.shape), np.exp(-(t**2) / 2) * (root / math.sqrt(2 * math.pi))
        for n in range(1, count + 1):
            terms.append(kept(this) / math.sqrt(n))
            last, this = this, (t * this - math.sqrt(n - 1) * last) / math.sqrt(n)
        return np.array(terms)

    def _terms(self, reach: float, which: Array) -> Array:
        tile, count = self._tile, math.ceil(math.log(_ERROR) / math.log(reach))
        left = self._coefficients(tile.left, count)
        right = left if tile.right is tile.left else self._coefficients(tile.right, count)
        a, b = (side.reshape(len(side), -1, side.shape[-1]) for side in (left, right))
        products = (a @ b.transpose(0, 2, 1)).reshape(len(a), *left.shape[1:3], *right.shape[1:3])
        return products.transpose(0, 1, 3, 2, 4)[:, tile.rows[which], tile.columns[which]]

    def _read(self, terms: Array, r: Array, which: Array) -> tuple[Array, Array]:
        """Return the association and its derivative in R."""
        value, slope, r = terms[-1].copy(), np.zeros(terms.shape[1:]), r[:, None, None]
        for term in terms[-2::-1]:
            slope = slope * r + value
            value = value * r + term
        if self._linear:
            return value[:, 0, 0], slope[:, 0, 0]
        return self._measure.read_with_slope(value, slope, which)

    def _direct(self, at: int, r: float) -> float:
        grid = excess(self._links, self._tile, at, r, self._over)
        return float(self._measure.read(grid[None], np.array([at]))[0])

    def association(self, r: Array) -> Array:
        values, near = np.empty(len(r)), np.flatnonzero(np.abs(r) <= _REACHES[-1])
        if len(near):
            reach = max(np.abs(r[near]).max(), 0.01)
            values[near] = self._read(self._terms(reach, near), r[near], near)[0]
        for at in np.flatnonzero(np.abs(r) > _REACHES[-1]).tolist():
            values[at] = self._direct(at, r[at])
        return values

    def solve(self, target: Array) -> Array:
        """Return each pair's R, or -1 or 1 if no R reaches its target."""
        from scipy.optimize import brentq

        r, left = np.zeros(len(target)), np.arange(len(target))
        for reach in _REACHES:
            terms = self._terms(reach, left)

            def equations(
                z: Array, which: Array, terms: Array = terms, left: Array = left
            ) -> tuple[Array, Array]:
                value, slope = self._read(terms[:, which], np.tanh(z), left[which])
                return value - target[left[which]], slope / np.cosh(z) ** 2

            z, residuals = find_roots(equations, np.arctanh(r[left]), math.atanh(reach))
            r[left], left = np.tanh(z), left[np.abs(residuals) > 1e-11]
            if not len(left):
                break
        for at in left.tolist():
            end = math.copysign(_STRONGEST, r[at])
            if end * (self._direct(at, end) - target[at]) < 0:
                r[at] = np.sign(end)
            else:
                r[at] = brentq(
                    lambda x, at=at: self._direct(at, x) - target[at], 0, end, xtol=1e-14
                )
        return r


def solve(
    links: Links, margins: Sequence[Margin], target: Array, measure: str, over: Rule
) -> Array:
    return pairwise(margins, lambda t: Curves(links, t, measure, over).solve(target[t.index]))


def association(
    links: Links, margins: Sequence[Margin], r: Array, measure: str, over: Rule
) -> Array:
    return pairwise(margins, lambda t: Curves(links, t, measure, over).association(r[t.index]))
