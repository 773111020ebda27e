"""One row's term in a pair's log-likelihood, and its derivatives in z = atanh(rho).

Two continuous variables have the copula's density. An item's answer, given the other variable's
latent score x, lies between two cut points, and a cut point h stands at (h cosh z - x sinh z) /
spread(x): the polyserial likelihood of Olsson, Drasgow and Dorans (1982), for the t copula too. Two
items have the copula's mass on a rectangle. All positions are on the copula's latent scale.

Each kind has `logs`, their derivative `score`, its derivative `curvature`, and as `cross` the
score's derivatives in the positions, the first variable's before the second's.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.special import betaln, expit, log_ndtr, logsumexp, ndtr, ndtri, stdtr

from ..._base import Array
from ..._copulas.base import Copula
from ..._copulas.elliptical import Elliptical, Path
from ..._margins.cuts import Cuts, between
from .series import row_sums

_BLOCK = 2048
# A smaller rectangle loses too many digits as a difference of its corners.
_SMALL = 1e-6
_SIDES = np.array([[-1], [1]])


def log_density(x: Array, df: float | None) -> Array:
    """Return the log density of the standard normal or, with `df`, of Student's t."""
    if df is None:
        return -(x**2 + math.log(2 * math.pi)) / 2
    return -(df + 1) / 2 * np.log1p(x**2 / df) - math.log(df) / 2 - betaln(df / 2, 0.5)


def latent(normal: Array, copula: Copula) -> Array:
    """Convert positions from the normal scale to the copula's latent scale."""
    if not isinstance(copula, Elliptical) or copula.df is None:
        return normal
    return np.where(np.isinf(normal), normal, copula.thresholds(Cuts.at(normal.clip(-20, 20))))


def terms_of(a: Array, b: Array, copula: Any, series: Array | None = None) -> Callable[[Any], Any]:
    """Return the rows' terms as a function of z. A continuous variable must come first."""
    if len(a) == 1:
        return partial(Density if len(b) == 1 else Conditional, a[0], b, df=copula.df)
    blocks = [slice(first, first + _BLOCK) for first in range(0, a.shape[1], _BLOCK)]
    paths = cache(lambda: [_along_path(a[:, rows], b[:, rows], copula) for rows in blocks])
    ends = np.array([a, b])

    def terms(z: float) -> Rectangles:
        sums = None if series is None else row_sums(series, z)
        sums = np.hstack([path(z) for path in paths()]) if sums is None else sums
        return Rectangles(ends, z, copula, sums)

    return terms


def _corners(a: Array, b: Array, cdf: Any = ndtr) -> tuple[Array, Array, Array, Array]:
    """Return the cut points (0 if infinite), each corner's sign, and the mass if independent."""
    signs = (np.isfinite(a) * _SIDES)[:, None] * (np.isfinite(b) * _SIDES)
    h, k = (np.where(np.isfinite(cuts), cuts, 0.0) for cuts in (a, b))
    return h, k, signs, between(a[0], a[1], cdf) * between(b[0], b[1], cdf)


def rectangle_logs(a: Array, b: Array, copula: Copula) -> Callable[[float], Array]:
    """Return the rectangles' log masses under any copula, for cut points on the normal scale."""
    h, k, signs, independent = _corners(a, b)
    u, v = Cuts.at(h.T), Cuts.at(k.T)

    def logs(x: float) -> Array:
        excess = copula.excess(u, v, np.full(len(independent), np.clip(x, *copula.span)))
        return np.log((independent + np.einsum("abr,rab->r", signs, excess)).clip(1e-300))

    return logs


def _along_path(a: Array, b: Array, copula: Elliptical) -> Callable[[float], Array]:
    """Return a function of z that gives the rectangles' masses and their two derivatives."""
    h, k, signs, independent = _corners(a, b, copula.cdf)
    u, v = copula.cuts_at(h), copula.cuts_at(k)
    start = np.einsum("ars,brs->abr", copula.loadings(u, h), copula.loadings(v, k))
    path = Path(copula, u, v, h[None], k[None], start[None])

    def masses(z: float) -> Array:
        at = np.array([z])
        rate = path.rate(at)
        at_corners = np.vstack([path.move(at), rate, rate * path.log_rate_slope(at)])
        sums = np.einsum("dabr,abr->dr", at_corners, signs)
        sums[0] += independent
        return sums

    return masses


class Rectangles:
    def __init__(self, ends: Array, z: float, copula: Elliptical, sums: Array) -> None:
        """`sums` are the masses and their two derivatives, to absolute accuracy."""
        self._ends, self._z, self._copula, self._sums = ends, z, copula, sums
        if (small := sums[0] < _SMALL).any():
            a, b = ends[..., small]
            sums[:, small] = _along_path(a, b, copula)(z)
            sums[0, small] = np.exp(_small_rectangles(a, b, z, copula))
        self.mass = sums[0].clip(1e-300)
        # An answer that has lost all its probability pulls towards independence.
        self.score = np.where(sums[0] > 1e-290, sums[1] / self.mass, -1e6 * np.sign(z))

    @property
    def logs(self) -> Array:
        return np.log(self.mass)

    def curvature(self) -> Array:
        return self._sums[2] / self.mass - self.score**2

    def cross(self) -> Array:
        copula, ends, cosh, sinh = self._copula, self._ends, math.cosh(self._z), math.sinh(self._z)
        sides, x = np.isfinite(ends) * _SIDES, np.where(np.isfinite(ends), ends, 0.0)
        given, spread = copula.given(x)
        # By variable, its cut point and the other's: where that stands on the conditional scale.
        far = ends[::-1, None] * cosh - x[:, :, None] * sinh
        edges = between(far[:, :, 0] / spread, far[:, :, 1] / spread, given.cdf)
        edges *= sides * np.exp(log_density(x, copula.df))
        far = x[::-1, None] * cosh - x[:, :, None] * sinh
        q = x[0, :, None] ** 2 + far[0] ** 2
        signs = sides[0, :, None] * sides[1]
        rate = signs * (copula.kernel_log_slope(q) / np.pi) * copula.kernel(q)
        in_z = [(rate * far[1].swapaxes(0, 1)).sum(axis=1), (rate * far[0]).sum(axis=0)]
        return ((in_z - self.score * edges) / self.mass).reshape(4, -1)


def _small_rectangles(a: Array, b: Array, z: float, copula: Elliptical) -> Array:
    """Return log masses, by integrating one side's conditional mass over the other (tanh-sinh)."""
    flip = np.where(a[0] > -a[1], -1, 1)
    low, high = copula.cdf(np.sort(a * flip, axis=0))
    t = np.linspace(-3.5, 3.5, 113)[:, None]
    share, rest = expit(np.pi * np.sinh(t)), expit(-np.pi * np.sinh(t))
    weights = (t[1] - t[0]) * np.pi * np.cosh(t) * share * rest * (high - low)
    x = latent(flip * ndtri((low + share * (high - low)).clip(1e-300, 1 - 1e-16)), copula)
    with np.errstate(all="ignore"):
        logs = Conditional(x.ravel(), np.tile(b, len(t)), z, copula.df).logs
    return logsumexp(logs.reshape(x.shape), axis=0, b=weights)


class Conditional:
    def __init__(self, x: Array, cuts: Array, z: Array | float, df: float | None) -> None:
        """`cuts` has two rows: the cut point below each answer, and the one above."""
        self._cosh, self._sinh = np.cosh(z), np.sinh(z)
        self._spread = 1.0 if df is None else np.sqrt((df + x**2) / (df + 1))
        self._widening = 0.0 if df is None else x / (df + x**2)
        finite = np.isfinite(cuts)
        h = np.where(finite, cuts, 0.0)
        self._at = at = (h * self._cosh - x * self._sinh) / self._spread
        self._rate = (h * self._sinh - x * self._cosh) / self._spread
        ends, given = np.where(finite, at, cuts), None if df is None else df + 1
        self.logs = _log_between(ends[0], ends[1], given)
        self._ratio = np.exp(log_density(ends, given) - self.logs) * _SIDES
        self.score = (self._ratio * self._rate).sum(axis=0)
        decay = -at if given is None else -(given + 1) * at / (given + at**2)
        # The score's derivative in `_at`; that in `_rate` is `_ratio`.
        self._score_slope = self._ratio * (decay * self._rate - self.score)

    def curvature(self) -> Array:
        return (self._score_slope * self._rate + self._ratio * self._at).sum(axis=0)

    def cross(self) -> Array:
        shift = (self._score_slope * self._sinh + self._ratio * self._cosh) / self._spread
        stretch = (self._score_slope * self._at + self._ratio * self._rate) * self._widening
        in_cuts = (self._score_slope * self._cosh + self._ratio * self._sinh) / self._spread
        return np.vstack([-(shift + stretch).sum(axis=0), in_cuts])


def _log_between(low: Array, high: Array, df: float | None) -> Array:
    """Return the log mass between two points, from the nearer tail to keep an outlier accurate."""
    ends = np.where(low > -high, [-high, -low], [low, high])
    with np.errstate(divide="ignore"):
        a, b = log_ndtr(ends) if df is None else np.log(stdtr(df, ends).clip(1e-300))
    return b + np.log(-np.expm1(np.minimum(a - b, -1e-300)))


class Density:
    def __init__(self, x: Array, y: Array, z: float, df: float | None) -> None:
        self._x, self._y, self._z, self._df = x, (y := y[0]), z, df
        self._growth = math.exp(2 * z)
        self._gap, self._sum = gap, mean = (x - y) / 2, (x + y) / 2
        self._across, self._along = gap**2 * self._growth, mean**2 / self._growth
        self._q = gap**2 + mean**2 + self._across + self._along
        self._rate = 2 * (self._across - self._along)
        self._decay = -0.5 if df is None else -(df + 2) / (2 * (df + self._q))
        self._decay_slope = 0.0 if df is None else -self._decay / (df + self._q) * self._rate
        self.score = math.tanh(z) + self._decay * self._rate

    @property
    def logs(self) -> Array:
        df = self._df
        kernel = -self._q / 2 if df is None else -(df + 2) / 2 * np.log1p(self._q / df)
        margins = log_density(self._x, df) + log_density(self._y, df)
        return math.log(math.cosh(self._z) / (2 * math.pi)) + kernel - margins

    def curvature(self) -> Array:
        curve = 4 * self._decay * (self._across + self._along)
        return math.cosh(self._z) ** -2 + self._decay_slope * self._rate + curve

    def cross(self) -> Array:
        up, down = self._growth, 1 / self._growth
        across = self._gap * (self._decay_slope * (1 + up) + 2 * self._decay * up)
        along = self._sum * (self._decay_slope * (1 + down) - 2 * self._decay * down)
        return np.array([along + across, along - across])
