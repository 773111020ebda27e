"""Poisson and negative binomial counts with extra zeros, as parameters and not as a table."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betainc, gammaincinv, pdtr

from .._base import Array, InputWarning, warn
from .._base.messages import advice, api
from .ordinal import Margin

# Up to this many distinct means, each gets a table of its distribution function.
_TABLES = 64


class Count(NamedTuple):
    """A zero-inflated count. `mean` excludes the extra `zeros`; an infinite `size` is Poisson."""

    mean: float
    size: float
    zeros: float

    def margin(self) -> Margin:
        return Margin.negative_binomial(*self)

    def quantile(self, u: Array, ratio: Array) -> Array:
        """Return the counts at the uniforms `u`, with each person's mean multiplied by `ratio`."""
        u = ((u - self.zeros) / (1 - self.zeros)).clip(0, 1 - 2**-53)
        means = np.broadcast_to(self.mean * ratio, u.shape)
        counts, distinct = np.where(u == 0, 0.0, np.nan), np.unique(means)
        for mean in distinct.tolist() if len(distinct) <= min(_TABLES, u.size / 100) else ():
            rows, (first, below) = (means == mean) & (u > 0), _table(mean, self.size)
            at = np.searchsorted(below, u[rows])
            counts[rows] = np.where((at > 0) & (at < len(below)), first + at, np.nan)
        left = np.isnan(counts)
        counts[left] = _search(u[left], means[left], self.size)
        return counts


def _cdf(k: Array, mean: Any, size: float) -> Array:
    at = k.clip(min=0)
    below = pdtr(at, mean) if math.isinf(size) else betainc(size, at + 1, size / (size + mean))
    return np.where(k < 0, 0.0, below)


def _search(u: Array, mean: Array, size: float) -> Array:
    """Return the least k with cdf(k) >= u, starting from a three-moment gamma approximation."""
    scale = 0.5 + mean / size
    shape = mean * (1 + mean / size) / scale**2
    k = np.rint(mean + scale * (gammaincinv(shape + 1e-300, u) - shape)).clip(min=0)
    low, high = np.full(len(u), -1.0), np.full(len(u), np.inf)
    which, step = np.arange(len(u)), 1.0
    while len(which):  # Steps double until the count is bracketed, and then the bracket is halved.
        short = _cdf(k, mean[which], size) < u[which]
        low[which[short]], high[which[~short]] = k[short], k[~short]
        middle = np.floor((low[which] + high[which]) / 2)
        k, step = middle.clip(k - step, k + step), 2 * step
        active = (low[which] < middle) & (middle < high[which]) | np.isinf(middle)
        which, k = which[active], k[active]
    return high


@lru_cache(maxsize=2 * _TABLES)
def _table(mean: float, size: float) -> tuple[float, Array]:
    """Return the first count of the distribution's bulk, and the cdf over that bulk."""
    low, high = _search(np.array([1e-4, 1 - 1e-4]), np.full(2, mean), size)
    return low - 1, _cdf(np.arange(low - 1, min(high, low + 1e5) + 1), mean, size)


def count_of(margin: Margin) -> Count | None:
    """Return the Poisson or negative binomial count that has this margin, or None.

    Away from the ends, which hold the tails and the extra zeros, (k + 1) p[k + 1] / p[k] is the
    Poisson's mean, or q (k + size) with q = mean / (mean + size).
    """
    values, mass = margin.values, margin.probabilities
    if margin.labels or values.dtype.kind != "i" or values[0] < 0:
        return None
    first = 2 if values[0] == 0 and values[1] > 1 else 1
    inner = first + np.flatnonzero(mass[first:-1] > 1e-200)
    k, p = values[inner], mass[inner]
    if len(k) < 2 or (np.diff(values[first - 1 :]) != 1).any() or (np.diff(k) != 1).any():
        return None
    ratios = k[1:] * p[1:] / p[:-1]
    x, y = (np.average(side, weights=p[1:]) for side in (k[:-1], ratios))
    spread = p[1:] * (k[:-1] - x)
    q = spread @ (ratios - y) / (spread @ (k[:-1] - x)) if len(k) > 2 else 0.0
    candidates = [(y, math.inf)]
    if 1e-8 < q < 1 and y > q * x:
        candidates.insert(0, ((y - q * x) / (1 - q), y / q - x))
    for mean, size in candidates:
        below = _cdf(np.r_[values[first - 1] - 1, values[first - 1 :]], mean, size)
        pmf = np.diff(np.r_[0.0, below[1:-1], 1.0])
        share = p.sum() / max(pmf[inner - first + 1].sum(), 1e-300)
        expected = np.r_[[0.0] * (first - 1), share * pmf]
        expected[0] += (1 - share) * (values[0] == 0)
        whole = below[0] + 1 - below[-1] < 1e-3  # Otherwise it is censored.
        if whole and share < 1 + 1e-8 and np.abs(expected - mass).max() < 1e-9:
            zeros = round(float(1 - share), 10) if share < 1 - 1e-8 else 0.0
            return Count(float(f"{mean:.11g}"), float(f"{size:.10g}"), zeros)
    return None


def warn_if_shifted(margin: Margin, prefix: str) -> None:
    """Warn if a count's probabilities from 0 were given without values, and so start at 1."""
    p = margin.probabilities
    if len(p) < 6 or p[-1] > 0.01 or margin.labels or margin.values[0] != 1:
        return
    k = 1 + np.flatnonzero(np.minimum(p[1:-1], p[2:]) > 1e-200)
    if len(k) < 4:
        return
    ratios = (k + 1) * p[k + 1] / p[k]
    q, start = np.polyfit(k, ratios, 1)
    if -1e-9 < q < 0.9999 and start > 0 and np.allclose(ratios, start + q * k, 1e-7, 0):
        kind = "Poisson" if q < 1e-9 else "negative binomial"
        maker = "poisson" if q < 1e-9 else "negative_binomial"
        warn(
            f"{prefix}these are the probabilities of a {kind} count from 0, but without values "
            f"the categories start at 1, so the mean is {margin.mean:.4g} and not "
            f"{margin.mean - 1:.4g}."
            + advice("Use {}, or give the values.", api(f"Margin.{maker}")),
            InputWarning,
        )
