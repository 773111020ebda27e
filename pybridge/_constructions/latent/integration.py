"""Joint tables of three or more latent variables, by numerical integration.

Three variables are integrated over one of them, adaptively, with the exact table of the other
two inside. More are integrated by Genz's (1992) separation of variables on scrambled Sobol
points, all cells at once: cells that agree in their first categories share that much work.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from scipy.special import gammaincinv, ndtr, ndtri

from ..._base import ApproximationWarning, Array, warn
from ..._base.linalg import EIGENVALUE_SLACK
from ..._base.threads import for_each
from ..._copulas.elliptical import Elliptical
from ..._margins.cuts import Cuts, table_from
from ..._margins.piecewise import normal_density

# Lobatto's rule includes both ends of an interval, so no jump in the integrand goes unseen.
_LEGENDRE = np.polynomial.Legendre.basis(9)
_NODES = np.concatenate([[-1.0], np.sort(_LEGENDRE.deriv().roots().real), [1.0]])
_WEIGHTS = 2 / (90 * _LEGENDRE(_NODES) ** 2)

_SCRAMBLES = 10
_BUDGET = 700_000_000  # cells times points
_BATCH_VALUES = 1 << 17


def table(copula: Elliptical, cuts: Sequence[Cuts], rho: Array, tolerance: float) -> Array:
    if len(cuts) == 3:
        first = int(np.argmin(np.abs(rho - np.eye(3)).max(axis=1)))
        order = [first, *(at for at in range(3) if at != first)]
        cuts, rho = [cuts[at] for at in order], rho[np.ix_(order, order)]
        return np.moveaxis(_trivariate(copula, cuts, rho, tolerance), 0, first)
    return _multivariate(copula, cuts, rho, tolerance)


def _trivariate(copula: Elliptical, cuts: Sequence[Cuts], rho: Array, tolerance: float) -> Array:
    spread = np.sqrt(np.maximum(1 - rho[0, 1:] ** 2, 1e-30))
    partial = np.clip((rho[1, 2] - rho[0, 1] * rho[0, 2]) / spread.prod(), -1, 1)
    z = copula.coordinate(float(partial))
    others = [copula.thresholds(other) for other in cuts[1:]]

    def integrand(score: Array) -> Array:
        x = copula.thresholds(Cuts.at(score[:, None]))
        inner, scale = copula.given(x)
        h, k = (
            ((points - slope * x) / (width * scale)).clip(-1e100, 1e100)
            for points, slope, width in zip(others, rho[0, 1:], spread, strict=True)
        )
        u, v = inner.cuts_at(h), inner.cuts_at(k)
        tables = table_from(inner.path_between(u, v, h, k).move(np.full(len(x), z)), u, v)
        return tables * normal_density(score)[:, None, None]

    # The integral runs over the first variable's normal score, to where a tail of 1e-15 is left.
    reach = min(8.0, -float(ndtri(max(copula.cdf(np.array(-1e120)), 1e-300))))
    edges = np.concatenate([[-reach], cuts[0].thresholds().clip(-reach, reach), [reach]])
    # Under strong correlation the integrand turns sharply where the others' cut points fall.
    turns = [p / r for p, r in zip(others, rho[0, 1:], strict=True) if abs(r) > 0.9]
    breaks = np.concatenate([np.arange(-8.0, 9.0), *(ndtri(copula.cdf(t)) for t in turns)])
    cells = len(cuts[1].mass) * len(cuts[2].mass)
    layers = []
    for low, high in pairwise(edges):
        points = np.r_[low, np.unique(breaks[(breaks > low) & (breaks < high)]), high]
        layers.append(_adaptive(integrand, points, min(tolerance, 1e-10) / 100, cells))
    return np.maximum(np.array(layers), 0.0)


def _adaptive(
    integrand: Callable[[Array], Array], points: Array, tolerance: float, cells: int
) -> Array:
    def rule(low: Array, high: Array) -> Array:
        step, parts = max(1, _BATCH_VALUES // (10 * cells)), []
        for at in range(0, len(low), step):
            a, half = low[at : at + step], (high - low)[at : at + step] / 2
            values = integrand((a[:, None] + half[:, None] * (_NODES + 1)).ravel())
            values = values.reshape(len(a), len(_NODES), *values.shape[1:])
            parts.append(np.einsum("i,n,inab->iab", half, _WEIGHTS, values))
        return np.concatenate(parts)

    low, high = points[:-1], points[1:]
    coarse = rule(low, high)
    total = np.zeros(coarse.shape[1:])
    while len(low):
        middle = (low + high) / 2
        left, right = rule(low, middle), rule(middle, high)
        rough = np.abs(left + right - coarse).max(axis=(1, 2)) > max(tolerance, 1e-15)
        total += (left + right)[~rough].sum(axis=0)
        low, high = np.append(low[rough], middle[rough]), np.append(middle[rough], high[rough])
        coarse = np.concatenate([left[rough], right[rough]])
    return total


def _multivariate(copula: Elliptical, cuts: Sequence[Cuts], rho: Array, tolerance: float) -> Array:
    thresholds, df = [copula.thresholds(cut) for cut in cuts], copula.df

    def given(u: Array) -> list[Array]:
        scale = np.ones(len(u)) if df is None else np.sqrt(2 * gammaincinv(df / 2, u) / df)
        return [points[:, None] * scale for points in thresholds]

    return mixture(given, df is not None, [len(cut.mass) for cut in cuts], rho, tolerance)


def mixture(
    given: Callable[[Array], list[Array]],
    mixed: bool,
    shape: list[int],
    rho: Array,
    tolerance: float,
) -> Array:
    """Return the table of normals whose cut points, if `mixed`, depend on a uniform variable."""
    from scipy.stats import qmc

    cells = int(np.prod(shape))
    factor = np.linalg.cholesky(rho + 2 * EIGENVALUE_SLACK * np.eye(len(rho)))
    engines = [qmc.Sobol(len(shape) - 1 + mixed, seed=seed) for seed in range(_SCRAMBLES)]
    sums, used, count = np.zeros((_SCRAMBLES, cells)), 0, 32
    step = max(1, _BATCH_VALUES // cells)

    def extend(scramble: int) -> None:
        points = engines[scramble].random(count) + 2.0**-31
        for at in range(0, count, step):
            part = points[at : at + step]
            sums[scramble] += _cell_integrands(given(part[:, -1]), factor, part)

    while True:
        for_each(extend, range(_SCRAMBLES))
        used = count = used + count
        # Five standard errors of the worst cell, judged by the spread between the scrambles.
        spread = (sums / sums.sum(axis=1, keepdims=True)).std(axis=0, ddof=1)
        error = 5 * spread.max() / np.sqrt(_SCRAMBLES)
        if error <= tolerance:
            break
        if 2 * used * _SCRAMBLES * max(cells, 200) > _BUDGET:
            warn(
                f"this table's cells are accurate to about {error:.1g}, not {tolerance:g}. Ask for "
                "fewer variables, or accept that with a larger tolerance.",
                ApproximationWarning,
            )
            break
    return sums.sum(axis=0).reshape(shape) / sums.sum()


def _cell_integrands(thresholds: Sequence[Array], factor: Array, points: Array) -> Array:
    """Return each cell's integrand, summed over the points."""
    count, weight = len(points), np.ones((1, len(points)))
    means = np.zeros((len(thresholds), 1, count))
    for at, cut in enumerate(thresholds):
        below = ndtr((cut - means[0][:, None]) / factor[at, at])
        mass = np.diff(below, axis=1, prepend=0.0, append=1.0)
        weight = (weight[:, None] * mass).reshape(-1, count)
        if at + 1 < len(thresholds):
            inside = mass * points[:, at]
            inside[:, 1:] += below
            drawn = ndtri(inside.clip(1e-300, 1 - 1e-16))
            means = means[1:, :, None] + factor[at + 1 :, at, None, None, None] * drawn
            means = means.reshape(len(means), -1, count)
    return weight.sum(axis=1)
