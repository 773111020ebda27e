"""A continuous variable as a function of its normal score: x(z) = F^-1(Phi(z)).

On this scale both tails keep their digits, and the usual distributions are smooth. The function is
tabulated once, and everything else works on the table, so a slow `ppf` costs little.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from .._base import Array, InputError
from .cuts import Cuts
from .piecewise import NODES, Piecewise, normal_density, rule

# A table reaches this far, and further where the variance lies further out.
_REACH = 8.5
_FURTHEST = 37.0
_EDGES = np.concatenate(
    [np.arange(-_REACH, -4, 0.75), np.arange(-4.0, 5), np.arange(4.75, 9, 0.75)]
)

# Relative to a value's distance from the nearer end of the support, or from the middle if less.
_ACCURACY = 1e-10
# The share of a variance that may be in error.
_VARIANCE_ERROR = 2e-9


@dataclass(frozen=True, eq=False)
class Quantiles:
    table: Piecewise
    support: tuple[float, float]
    # A sample's distribution is defined by its table, and any other only approximated.
    is_sample: bool = False
    # The normal scores between which each point mass lies. The table is flat there.
    heaps: tuple[tuple[float, float], ...] = ()

    @classmethod
    def of_distribution(cls, distribution: Any) -> "Quantiles":
        low, high = map(float, distribution.support())
        if not low < high:
            raise InputError("the distribution's parameters are out of range. Correct them.")
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            function = _from_both_tails(distribution, high)
            edges, values = _valid_range(_EDGES, function(_EDGES).clip(low, high))
            edges = _with_heavy_tails(function, edges, values)
            judge = _accuracy_criterion(function(np.array([-1.0, 0, 1])), values, (low, high))
            table = Piecewise.fit(lambda z: _finite(function(z)).clip(low, high), edges, judge)
        return cls(table, (low, high))

    @classmethod
    def of_sample(cls, values: Array, shares: Array, size: float, heaped: Array) -> "Quantiles":
        """Tabulate a sample. The `heaped` values are point masses, and the rest is smoothed.

        The values are distinct and in order, and `size` is the effective number of observations.
        """
        width = max(0.04, min(0.1, 0.3 / size ** (1 / 3)))
        support = float(values[0]), float(values[-1])
        if not heaped.any():
            # Seeded rows depend on this table. It may take a sample's ripples for noise.
            smooth = cls(_smoothed(values, shares, 0.0, _EDGES, width, noisy=True), support, True)
            if smooth._moments[2] < _VARIANCE_ERROR:
                return smooth
        # One value that had all the weight, to rounding error, would leave no variance.
        shares = shares + (shares.max() > 1 - 1e-12) * 1e-12 / len(shares)
        z = np.r_[-_REACH, Cuts.of(shares).thresholds(), _REACH].clip(-_REACH, _REACH)
        starts, rows, heaps = [], [], []
        for a, b in pairwise(np.flatnonzero(np.r_[True, heaped[1:] | heaped[:-1], True])):
            if z[b] - z[a] > 1e-13:
                edges, x = np.unique(_EDGES.clip(z[a], z[b])), values[a:b] - values[a]
                part = _smoothed(x, shares[a:b], shares[:a].sum(), edges, width, noisy=False)
                starts.append(part.edges[:-1])
                rows.append(values[a] + _with_mean(part, np.average(x, weights=shares[a:b]), x[-1]))
                heaps += [] if np.ptp(rows[-1]) else [(float(z[a]), float(z[b]))]
        table = Piecewise(np.concatenate([*starts, [_REACH]]), np.vstack(rows))
        return cls(table, support, True, tuple(heaps))

    @cached_property
    def _moments(self) -> tuple[float, float, float]:
        """The table's mean and variance, and the share of the variance that may be in error."""
        table = self.table
        z, weights = rule(table.edges, 16)
        x, weights = table(z), weights * normal_density(z)
        with np.errstate(all="ignore"):
            mean = float((weights * x).sum())
            mean = 0.0 if abs(mean) < 1e-14 * (weights * np.abs(x)).sum() else mean
            roots = np.sqrt(weights) * (x - mean)
            variance = float((roots**2).sum())
            ends = table.values[[0, -1], [0, -1]]
            beyond = _variance_density(table.edges[[0, -1]], ends, mean).sum()
            sizes = (weights * (np.abs(x - mean) + np.sqrt(variance))).sum(axis=1)
            return mean, variance, float((10 * beyond + table.errors @ sizes) / variance)

    @property
    def moments(self) -> tuple[float, float] | None:
        """The mean and variance, or None if the table does not give them to nine digits."""
        mean, variance, error = self._moments
        return (mean, variance) if self.is_sample or error < _VARIANCE_ERROR else None

    @cached_property
    def score(self) -> Piecewise:
        """The standardised variable, as a function of the normal score."""
        mean, variance, _ = self._moments
        return Piecewise(self.table.edges, (self.table.values - mean) / np.sqrt(variance))


@lru_cache(maxsize=256)
def mid_ranks(heaps: tuple[tuple[float, float], ...]) -> Piecewise:
    """Return the standardised mid-rank of a variable that has these point masses."""
    edges = np.union1d(np.arange(-9.0, 10), np.ravel(heaps))
    ranks, variance = ndtr(edges[:-1, None] + np.diff(edges)[:, None] * (NODES + 1) / 2), 1.0
    for low, high in heaps:
        ranks[(edges[:-1] >= low) & (edges[1:] <= high)] = (ndtr(low) + ndtr(high)) / 2
        variance -= (ndtr(high) - ndtr(low)) ** 3
    return Piecewise(edges, np.sqrt(12 / variance) * (ranks - 0.5))


def _smoothed(
    values: Array, shares: Array, below: float, edges: Array, width: float, noisy: bool
) -> Piecewise:
    """The quantile function Q of values above a share `below`, smoothed to E[Q(a z + b e)].

    With a^2 + b^2 = 1 and e standard normal that is increasing and smooth, and keeps the range
    and, over the whole line, the mean.
    """
    # Neighbours that the smoothing could not tell apart anyway are replaced by their mean.
    middles = ndtri((below + np.cumsum(shares) - shares / 2).clip(1e-16, 1 - 1e-16))
    group = np.unique(np.floor(middles * 2 / width), return_inverse=True)[1]
    mass = np.bincount(group, shares)
    means = np.bincount(group, shares * (values - values[0])) / mass + values[0]
    cuts, steps = ndtri((below + np.cumsum(mass)[:-1]).clip(max=1 - 1e-16)), np.diff(means)
    mass = mass if noisy else mass / mass.sum()
    mean = mass @ means
    ramp = 2 * min(mean - means[0], means[-1] - mean)
    body = np.ptp(means[np.searchsorted(np.cumsum(mass), [0.1, 0.9])])
    # The mean of a sample with an outlier lies far from its body, which must not be drawn there.
    part = 0.001 * body / ramp if 0 < 50 * body < ramp else 0.001

    def function(z: Array) -> Array:
        """A small part of a uniform variable keeps the flat stretches free of ties."""
        smooth = means[0] + ndtr((np.sqrt(1 - width**2) * z[:, None] - cuts) / width) @ steps
        return (1 - part) * smooth + part * (mean + ramp * (ndtr(z) - 0.5))

    allowed = 1e-10 * np.sqrt(mass @ (means - mean) ** 2) + 1e-14 * np.abs(means).max() + 1e-300
    return Piecewise.fit(function, edges, lambda *_: (allowed, 1e6, 0.0), noisy)


def _with_mean(part: Piecewise, mean: float, top: float) -> Array:
    """Return the table's values, shrunk towards 0 or `top` until they have this mean."""
    z, weights = rule(part.edges, 16)
    current = np.average(part(z), weights=weights * normal_density(z))
    end = 0.0 if current > mean else top
    return part.values + (end - part.values) * (mean - current) / (end - current or 1.0)


def _from_both_tails(distribution: Any, high: float) -> Callable[[Array], Array]:
    frozen = hasattr(distribution, "ppf")
    below = distribution.ppf if frozen else distribution.icdf
    above = distribution.isf if frozen else distribution.iccdf
    # An `isf` that is computed as ppf(1 - q) is inaccurate in the far tail, and then infinite.
    if frozen and np.isinf(high) and np.isinf(_quantile_or_nan(above, np.array([1e-18]))).all():
        above = _by_bisection(distribution)

    def function(z: Array) -> Array:
        x, left = np.empty(len(z)), z <= 0
        for side, quantile in ((left, below), (~left, above)):
            if side.any():
                x[side] = _quantile_or_nan(quantile, ndtr(-np.abs(z[side])))
        return x

    return function


def _quantile_or_nan(quantile: Callable[[Array], Array], p: Array) -> Array:
    """Return the quantiles, with NaN where SciPy's search fails in a far tail."""
    try:
        return np.asarray(quantile(p), float)
    except (ValueError, RuntimeError, OverflowError):
        parts = np.array_split(p, 2) if len(p) > 1 else []
        return np.concatenate([_quantile_or_nan(quantile, part) for part in parts] or [p * np.nan])


def _by_bisection(distribution: Any) -> Callable[[Array], Array]:
    start, middle = distribution.isf([1e-3, 0.5])

    def isf(q: Array) -> Array:
        x, far = distribution.isf(np.maximum(q, 1e-3)), q < 1e-3
        if far.any():
            low, high = np.zeros(far.sum()), np.full(far.sum(), start - middle)
            for _ in range(40):
                if not (short := distribution.sf(start + high) > q[far]).any():
                    break
                high = np.where(short, high * (2 + high / (start - middle)) ** 0.75, high)
            low, high = np.arcsinh(low), np.arcsinh(high / (start - middle))
            for _ in range(56):
                half = (low + high) / 2
                short = distribution.sf(start + np.sinh(half) * (start - middle)) > q[far]
                low, high = np.where(short, half, low), np.where(short, high, half)
            roots = start + np.sinh(low) * (start - middle)
            x[far] = np.where(distribution.sf(roots) < 2 * q[far], roots, np.nan)
        return x

    return isf


def _finite(values: Array) -> Array:
    if not np.isfinite(values).all():
        raise InputError("the distribution's quantile function fails at some points. Check it.")
    return values


def _valid_range(edges: Array, values: Array) -> tuple[Array, Array]:
    """Return the edges and values around the median that are finite and non-decreasing."""
    bad = ~(np.abs(values) < 1e150)
    falls = np.diff(values) < 0
    bad |= np.where(edges > 0, np.append(False, falls), np.append(falls, False))
    kept = (edges > edges[bad & (edges <= 0)].max(initial=-np.inf)) & (
        edges < edges[bad & (edges >= 0)].min(initial=np.inf)
    )
    if not kept.any() or min(-edges[kept][0], edges[kept][-1]) < 6 or not np.ptp(values[kept]):
        raise InputError(
            "the distribution's quantiles are constant, or not finite and increasing, between "
            "1e-9 and 1 - 1e-9. Check its parameters, or truncate it."
        )
    return edges[kept], values[kept]


def _variance_density(z: Array, values: Array, centre: float) -> Array:
    """Return the integrand of the variance at the normal scores `z`."""
    return (np.sqrt(normal_density(z)) * (values - centre)) ** 2


def _with_heavy_tails(function: Callable[[Array], Array], edges: Array, values: Array) -> Array:
    centre = values[edges == 0][0]
    spread = _variance_density(edges, values, centre)
    for end, sign in ((0, -1), (-1, 1)):
        if spread[end] > 1e-13 * spread.sum():
            further = sign * np.arange(abs(edges[end]) + 0.5, _FURTHEST, 0.5)
            tail = function(further)
            fine = np.cumprod((sign * np.diff(tail, prepend=values[end]) > 0) & (abs(tail) < 1e150))
            density = _variance_density(further, tail, centre)[fine > 0]
            small = density < 1e-13 * (spread.sum() + np.cumsum(density))
            if len(density) and density[-1] < 1e-10 * (spread.sum() + density.sum()):
                needed = small.argmax() + 1 if small.any() else len(density)
                edges = np.sort([*edges, *further[:needed]])
    return edges


def _accuracy_criterion(quartiles: Array, probes: Array, support: tuple[float, float]) -> Any:
    centre, body = quartiles[1], quartiles[2] - quartiles[0]
    scale = max(body, 1e-3 * np.ptp(probes[4:-4]))

    def judge(z: Array, x: Array) -> tuple[Array, Array, Array]:
        size = np.abs(x - centre)
        room = np.minimum(np.minimum(x - support[0], support[1] - x), body + size).min(axis=1)
        allowed = _ACCURACY * room + 4e-15 * np.abs(x).min(axis=1) + 1e-300
        mass = normal_density(z).max(axis=1) * (z[:, -1] - z[:, 0])
        # A quantile function that forms 1 - q has its argument only to rounding error.
        noise = 1e-14 * np.ptp(x, axis=1) / mass
        return allowed, mass * (scale + size.max(axis=1)) / scale**2, noise

    return judge
