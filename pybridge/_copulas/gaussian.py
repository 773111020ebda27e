"""The Gaussian copula: the mean mapping method of Kaiser, Träger and Leisch (2011)."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from .._base import Array
from .._margins.batches import EVERY
from .._margins.cuts import Cuts, corners, difference, table_from, zap_small
from .base import bound_excess
from .elliptical import Elliptical, Path

_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(24)

# A cut point whose decay exponent exceeds this is far from the ridge of the density.
_FAR = 8.0


class Gaussian(Elliptical):
    name = "gaussian"
    least_cell = 1e-290

    def thresholds(self, cuts: Cuts) -> Array:
        return cuts.thresholds()

    def cdf(self, x: Array) -> Array:
        return ndtr(x)

    def given(self, x: Array) -> tuple[Elliptical, Array]:
        return self, np.ones_like(x)

    def kernel(self, q: Array) -> Array:
        q *= -0.5
        return np.exp(q, out=q)

    def kernel_log_slope(self, q: Array) -> float:
        return -0.5

    def loadings(self, cuts: Cuts, thresholds: Array) -> Array:
        return np.zeros((*thresholds.shape, 1))

    def table(self, u: Cuts, v: Cuts, x: Array) -> Array:
        path = self.path_between(u, v, u.thresholds(), v.thresholds())
        return self.refine(table_from(path.move(x), u, v), path, x)

    def refine(self, table: Array, path: Path, z: Array, which: Any = EVERY) -> Array:
        """Recompute the cells far from the ridge, where the plain sum has only absolute accuracy.

        One careless answer in such a cell enters a likelihood through its logarithm. The nearer
        Fréchet bound gives the cell nothing, so its probability is the second difference of
        the integral from z to infinity, and Gauss-Laguerre finds that to full relative accuracy.
        """
        if table.min() > 1e-8:
            return table
        sign = np.where(z < 0, -1.0, 1.0)[:, None, None]
        size = np.abs(z).clip(max=40)[:, None, None]
        across = np.where(sign > 0, path.differences[which], path.sums[which])
        along = np.where(sign > 0, path.sums[which], path.differences[which])
        decay, drift = across**2 * np.exp(2 * size) / 2, along**2 * np.exp(-2 * size) / 2
        far = (decay > _FAR) & (decay > 2 * drift)
        growth = 1 + _NODES / decay[far][:, None]
        exponent = (decay + (across**2 + along**2) / 2)[far][:, None] + drift[far][:, None] / growth
        stretch = np.broadcast_to(np.exp(size), far.shape)[far][:, None] * np.sqrt(growth)
        remainder = np.zeros(far.shape)
        remainder[far] = (np.exp(-exponent) / (growth * (stretch + 1 / stretch))) @ _WEIGHTS
        remainder[far] /= 2 * np.pi * decay[far]
        u, v = path.u[which], path.v[which]
        bound = table_from(bound_excess(u, v, sign), u, v)
        all_far = sum(corners(far, edge=1.0)) == 4
        chosen = all_far & (zap_small(bound, u, v) == 0)
        return np.where(chosen, -sign * difference(remainder), table)
