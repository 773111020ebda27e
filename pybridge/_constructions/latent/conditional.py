"""The association of a pair with a continuous variable, by conditioning on one of the two.

Given one latent variable the other is normal, or a t, about rho times it. An ordinal partner then
has its probabilities in closed form, which leaves one integral; a continuous one takes a second.
The panels follow the margins' corners and the ridge of the density, so any rho will do. A rule of
higher order confirms every result. This method serves the t, Kendall's tau and gamma, and
Gaussian pairs beyond the reach of the power series. Two ordinal variables whose table is too large
come here too, and are summed on their `Nodes`.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from itertools import product
from typing import Any

import numpy as np
from numpy.polynomial import legendre as polynomials

from ..._base import Array, ConvergenceError
from ..._copulas.elliptical import Elliptical
from ..._margins import mixed
from ..._margins.continuous import tabulated
from ..._margins.cuts import Cuts
from ..._margins.measures import LINEAR
from ..._margins.ordinal import Margin
from ..._margins.piecewise import legendre, rule
from .axis import axis_for, carried
from .nodes import Nodes

_ORDERS = (7, 10, 15, 22, 32)
_AGREEMENT = 2e-9
_BATCH_VALUES = 1 << 15
_MOST_VALUES = 200_000_000
_MOST_CELLS = 5_000_000


class MixedPair:
    """A pair without a table: the second margin is continuous, or both are large and ordinal."""

    def __init__(self, first: Any, second: Any, measure: str, copula: Elliptical) -> None:
        self._first, self._second, self._measure = first, second, measure
        self._axis = axis_for(copula.df)
        self._rest = axis_for(None if copula.df is None else copula.df + 1)
        self._ties = mixed.ties(first), mixed.ties(second)
        self._has_closed_form = measure not in LINEAR and not any(map(len, self._ties))
        self._nodes = cache(lambda at, *panels: _nodes((first, second)[at], measure, *panels))
        self._long = isinstance(second, Margin) or (
            isinstance(first, Margin) and len(first) > mixed.WIDE
        )

    def rough(self, rho: float, order: int = _ORDERS[0]) -> float:
        """Return the association by a quadrature rule of one order, with no error check."""
        if self._has_closed_form:  # Without ties, gamma and tau-b are the copula's tau.
            return 2 / math.pi * math.asin(rho)
        if abs(rho) == 1:
            return mixed.bound(self._first, self._second, self._measure, rho)
        if rho == 0 and self._axis.df is None:
            return 0.0
        method = self._with_continuous if self._measure in LINEAR else self._with_point_masses
        method = self._with_ordinal if isinstance(self._first, Margin) else method
        method = self._of_counts if isinstance(self._second, Margin) else method
        return method(rho, math.sqrt((1 - rho) * (1 + rho)), order)

    def association(self, rho: float) -> float:
        return self._converged(rho)[0]

    def _converged(self, rho: float) -> tuple[float, int]:
        value = self.rough(rho)
        for order in _ORDERS[1:]:
            value, earlier = self.rough(rho, order), value
            if abs(value - earlier) <= _AGREEMENT:
                return value, order
        raise ConvergenceError(
            f"the association of {self._first!r} and {self._second!r} could not be computed to "
            "1e-8. Use a larger df, smoother margins, or Kendall's measure."
        )

    def solve(self, target: float) -> tuple[float, float]:
        """Return rho and the association it achieves. A target out of range gives the bound."""
        if self._has_closed_form:
            return math.sin(math.pi / 2 * np.clip(target, -1, 1)), float(np.clip(target, -1, 1))
        rough = cache(self.rough)
        for end in (-1.0, 1.0):
            if end * (target - rough(end)) >= -1e-12:
                return end, rough(end)
        root = _root_near if self._long else lambda function, _: _root(function)
        rho = root(lambda r: rough(r) - target, 0.0)
        value, order = self._converged(rho)
        if abs(value - target) > 1e-10:
            rho = root(lambda r: rough(r, order) - target, rho)
            value = self.association(rho)
        return rho, value

    def _of_counts(self, rho: float, sigma: float, order: int) -> float:
        a, b = (self._nodes(at, _width(sigma), order) for at in (0, 1))
        if len(a.steps) * len(b.steps) > _MOST_CELLS:
            raise ConvergenceError(
                f"margins of {len(self._first):,} and {len(self._second):,} values are too long "
                f"for a latent correlation as strong as {rho:.6g}. Weaken their association, or "
                "use continuous margins like them."
            )
        copula, u, v = self._axis.copula, a.cuts[None], b.cuts[None]
        h, k, z = copula.thresholds(u), copula.thresholds(v), np.array([math.atanh(rho)])
        blocks = np.array_split(np.arange(h.size), min(h.size, math.ceil(h.size * k.size / 50_000)))
        parts = ((Cuts(u.mass, u.below[:, at], u.above[:, at]), h[:, at]) for at in blocks)
        excess = np.vstack([copula.path_between(part, v, x, k).move(z)[0] for part, x in parts])
        if self._measure in LINEAR:
            return float(a.steps @ excess @ b.steps)
        # Tau-a is the mean of the cdf's sum over a cell's four corners, less 1.
        tau = 2 * a.beside @ excess @ b.beside - (a.twist @ excess * (b.twist @ excess.T).T).sum()
        both = 0.0
        if self._measure == "gamma":
            both = (a.mass @ a.mass) * (b.mass @ b.mass)
            both += 2 * (a.mass @ a.cells) @ excess @ (b.mass @ b.cells)
            both += (a.squares @ excess * (b.squares @ excess.T).T).sum()
        return float(tau / mixed.divisor(self._first, self._second, self._measure, both))

    def _with_ordinal(self, rho: float, sigma: float, order: int) -> float:
        axis, measure = self._axis, self._measure
        if self._long:
            nodes = self._nodes(0, _width(sigma), order)
        else:
            nodes = _cut_points(self._first, measure)
        cuts, steps = nodes.cuts, nodes.steps
        score, edges = carried(tabulated(self._second).score(measure), axis)
        thresholds = axis.copula.thresholds(cuts)
        w, weights = rule(self._through_ridge(edges, thresholds, rho, sigma), order)
        _check_size(w.size * len(thresholds))
        x, weights = axis.latent(w), weights * axis.density(w)
        spread, total, earlier = sigma * axis.copula.given(x)[1], 0.0, {}
        scores = score(w) if measure in LINEAR else _running_sum(order)
        heaps = [(low < w) & (w < high) for low, high in map(axis.of_score, self._ties[1])]
        in_heaps = np.zeros((len(steps), len(heaps)))
        for k, (h, side, tail) in enumerate(zip(thresholds, cuts.side, cuts.tail, strict=True)):
            # P(first <= k | second) - P(first <= k), through the smaller tail.
            shift = side * (self._rest.cdf(side * (h - rho * x) / spread) - tail) * weights
            if measure in LINEAR:
                total -= steps[k] * (shift * scores).sum()
                continue
            for at, heap in enumerate(heaps):  # Ties broken at random leave tau-a as it is.
                in_heaps[k, at] = shift[heap].sum()
                shift[heap] = weights[heap] * shift[heap].sum() / (weights[heap].sum() or 1.0)
            # Its integral is the excess C(u, v) - uv, in which tau-a is quadratic.
            sums = shift.sum(axis=1)
            earlier[k] = excess = shift @ scores + (np.cumsum(sums) - sums)[:, None]
            total += 4 * nodes.beside[k] * np.vdot(excess, weights)
            row = slice(*nodes.twist.indptr[k : k + 2])
            for j, twist in zip(nodes.twist.indices[row], nodes.twist.data[row], strict=True):
                total += 4 * twist * np.vdot(shift, earlier[j]) if j < k else 0.0
            earlier.pop(k - 2 * order, None)
        if measure in LINEAR:
            return float(total)
        # The joint probability of each category (rows) and each point mass.
        cells = np.outer(nodes.mass, [weights[heap].sum() for heap in heaps])
        cells += nodes.cells @ in_heaps if heaps else 0.0
        return float(total / mixed.divisor(self._first, self._second, measure, (cells**2).sum()))

    def _with_point_masses(self, rho: float, sigma: float, order: int) -> float:
        """Subtract the pairs tied in a point mass from the copula's tau, and rescale."""
        whole, (first, second) = np.array([-8.5, 8.5]), self._ties
        tau, both = 2 / math.pi * math.asin(rho), 0.0
        for heap in (*first, *second):
            tau -= self._tau_in_rectangle(heap, whole, rho, sigma, order)[0]
        for a, b in product(first, second):
            part, mass = self._tau_in_rectangle(a, b, rho, sigma, order)
            tau, both = tau + part, both + mass**2
        return tau / mixed.divisor(self._first, self._second, self._measure, both)

    def _tau_in_rectangle(
        self, a: Array, b: Array, rho: float, sigma: float, order: int
    ) -> tuple[float, float]:
        """Return the contribution to tau of the rectangle a by b of scores, and its mass M.

        That is M^2 - 4 times the integral of dG/du dG/dv, where G is the mass from its lower corner
        to (u, v). On the whole square it is the usual formula for a copula's tau.
        """
        axis, rest = self._axis, self._rest
        a, b = axis.of_score(a), axis.of_score(b)

        def between(low: Array, high: Array, x: Array) -> Array:
            spread = sigma * axis.copula.given(x)[1]
            return rest.cdf((high - rho * x) / spread) - rest.cdf((low - rho * x) / spread)

        outer, inner = (
            np.unique(self._through_ridge(axis.grid, axis.latent(other), rho, sigma).clip(*ends))
            for ends, other in ((a, b), (b, a))
        )
        total, mass, (left, _), (low, high) = 0.0, 0.0, axis.latent(a), axis.latent(b)
        for w, weights in zip(*rule(outer, order), strict=True):
            x, weights = axis.latent(w)[:, None], weights * axis.density(w)
            ridge = axis.place(rho * x + sigma * axis.copula.given(x)[1] * rest.latent(rest.grid))
            breaks = np.sort(np.hstack([ridge.clip(*b), np.tile(inner, (order, 1))]))
            v, areas = (part.reshape(order, -1) for part in rule(breaks, order))
            y, areas = axis.latent(v), areas * axis.density(v)
            total += weights @ (areas * between(low, y, x) * between(left, x, y)).sum(axis=1)
            mass += weights @ between(low, high, x[:, 0])
        return float(mass**2 - 4 * total), float(mass)

    def _through_ridge(self, edges: Array, thresholds: Array, rho: float, sigma: float) -> Array:
        """Return the edges, with more where the conditional mean crosses a cut point."""
        axis = self._axis
        if sigma > 2 * abs(rho) or not len(thresholds):
            return edges
        centres = thresholds[:, None] / rho
        far = 10.0 if axis.df is None else 4 * math.sqrt(axis.df + 1) / sigma
        offsets = np.sinh(np.arange(0, math.asinh(far) + 0.55, 0.55))
        widths = sigma / abs(rho) * axis.copula.given(centres)[1]
        more = axis.place(centres + widths * np.append(-offsets, offsets))
        # Neighbouring cut points share their edges.
        step = 0.3 * np.abs(axis.place(centres + widths) - axis.place(centres)).min()
        return np.union1d(edges, (np.round(more / step) * step).clip(edges[0], edges[-1]))

    def _with_continuous(self, rho: float, sigma: float, order: int) -> float:
        axis, rest = self._axis, self._rest
        (score, edges), (other, others) = (
            carried(tabulated(margin).score(self._measure), axis)
            for margin in (self._first, self._second)
        )
        corners = axis.latent(others)
        if sigma < 0.4:  # The conditional mean then has the other's corners.
            edges = np.union1d(edges, axis.place(corners / rho).clip(edges[0], edges[-1]))
        jumps = axis.of_score(tabulated(self._second).score(self._measure).jumps[0])
        edges = self._through_ridge(edges, axis.latent(jumps), rho, sigma)
        w, weights = (part.ravel() for part in rule(edges, order))
        weights = weights * axis.density(w) * score(w)
        width = (len(corners) + len(rest.grid)) * order
        _check_size(len(w) * width)
        total, step = 0.0, max(1, _BATCH_VALUES // width)
        for first in range(0, len(w), step):
            x = axis.latent(w[first : first + step, None])
            mean, spread = rho * x, sigma * axis.copula.given(x)[1]
            crossings = rest.place((corners - mean) / spread)
            breaks = np.hstack([crossings, np.broadcast_to(rest.grid, (len(x), len(rest.grid)))])
            e, inner = (part.reshape(len(x), -1) for part in rule(np.sort(breaks), order))
            values = other(axis.place(mean + spread * rest.latent(e)))
            total += weights[first : first + step] @ (inner * rest.density(e) * values).sum(axis=1)
        return float(total)


def _width(sigma: float) -> float:
    """Return a panel's width in normal scores, rounded so that a search can reuse its nodes."""
    return 2.0 ** min(0, math.floor(2 * math.log2(2.5 * sigma)) / 2)


def _nodes(margin: Margin, measure: str, width: float = 0.0, order: int = 1) -> Nodes:
    cuts, _, steps = mixed.cuts_of(margin, measure)
    return Nodes(cuts, steps, width, order)


_cut_points = lru_cache(maxsize=256)(_nodes)


def _root(function: Callable[[float], float], a: float = -1.0, b: float = 1.0) -> float:
    from scipy.optimize import brentq

    return float(brentq(function, a, b, xtol=1e-15, rtol=1e-13, maxiter=200, disp=False))


def _root_near(function: Callable[[float], float], start: float) -> float:
    """Find a root, bracketed by steps from `start` because rho near 1 or -1 is costly."""
    sign, step = math.copysign(1, -function(start)), 1e-5 if start else 0.4
    while abs(start) < 1:
        end = math.tanh(math.atanh(start) + sign * step)
        if sign * function(end) >= 0:
            return _root(function, start, end)
        start, step = end if end != start else sign, min(30 * step, 0.4)
    return start


def _check_size(values: int) -> None:
    if values > _MOST_VALUES:
        raise ConvergenceError(
            "the margins have too many corners or categories for this association. Use a smoother "
            "margin or fewer categories, or Pearson's measure with the gaussian family."
        )


@cache
def _running_sum(order: int) -> Array:
    """Return the matrix that takes a panel's weighted values to integrals up to each node."""
    nodes, weights = legendre(order)
    basis = np.linalg.inv(polynomials.legvander(nodes, order - 1))
    return polynomials.legval(nodes, polynomials.legint(basis, lbnd=-1)) / weights[:, None]
