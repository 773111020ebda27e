"""What the Gaussian and t copulas share: their cdf as an integral along the correlation.

With z = atanh(rho), latent cut points h and k, a = (h - k) / 2 and b = (h + k) / 2, Plackett's
identity (Genz 2004, for the t) reads

    dC/dz = K(q) / (2 pi cosh z),    q = a^2 (1 + exp(2z)) + b^2 (1 + exp(-2z)),

where K(q) is exp(-q / 2) or (1 + q / df) ** (-df / 2). The integrand is positive and analytic
in a strip of fixed width, so Gauss-Legendre panels give the excess to near machine precision,
relative to its size, for every df and however close rho is to 1. Working in z also resolves
correlations nearer to 1 than a double can hold, which targets beside a bound of 1 need.
"""

import math
from abc import abstractmethod
from typing import Any

import numpy as np

from .._base import Array
from .._margins.batches import EVERY, Tile
from .._margins.cuts import Cuts
from .._margins.piecewise import legendre
from .base import Copula, at_limits

# Beyond this the integrand is below 1e-17 of its peak.
Z_LIMIT = 40.0

_CACHE_VALUES = 1 << 16


class Elliptical(Copula):
    symbol = "rho"
    domain = "from -1 to 1"
    span = (-Z_LIMIT, Z_LIMIT)
    df: float | None = None

    def parameter(self, x: float) -> float:
        return math.tanh(x)

    def coordinate(self, parameter: float) -> float:
        if abs(parameter) < 1:
            return math.atanh(parameter)
        return math.copysign(math.inf, parameter) if abs(parameter) == 1 else math.nan

    def tau(self, x: float) -> float:
        """Return 2 asin(rho) / pi, in a form that stays accurate near 1."""
        return 4 * math.atan(math.tanh(x / 2)) / math.pi

    @abstractmethod
    def thresholds(self, cuts: Cuts) -> Array:
        """Return the cut points on the latent scale."""

    @abstractmethod
    def cdf(self, x: Array) -> Array:
        """Return the latent margin's distribution function at `x`."""

    @abstractmethod
    def given(self, x: Array) -> tuple["Elliptical", Array]:
        """Return the conditional family given that one variable is `x`, and its scale factor."""

    @abstractmethod
    def kernel(self, q: Array) -> Array:
        """Return K(q). This may overwrite `q`."""

    @abstractmethod
    def kernel_log_slope(self, q: Array) -> Any:
        """Return K'(q) / K(q)."""

    @abstractmethod
    def loadings(self, cuts: Cuts, thresholds: Array) -> Array:
        """Return a vector for each cut point. Their inner products are the excess at rho = 0."""

    def cuts_at(self, thresholds: Array) -> Cuts:
        return Cuts.at(thresholds, self.cdf)

    def path(self, tile: Tile) -> "Path":
        """Return the path of the pairs in a tile, computing each variable's terms once."""
        left, right = tile.left.cuts, tile.right.cuts
        h, k = self.thresholds(left), self.thresholds(right)
        start = np.tensordot(self.loadings(left, h), self.loadings(right, k), axes=(2, 2))
        start = start[tile.rows, :, tile.columns]
        return Path(self, tile.u, tile.v, h[tile.rows], k[tile.columns], start)

    def path_between(self, u: Cuts, v: Cuts, h: Array, k: Array) -> "Path":
        start = self.loadings(u, h) @ self.loadings(v, k).transpose(0, 2, 1)
        return Path(self, u, v, h, k, start)

    def finite_excess(self, u: Cuts, v: Cuts, x: Array) -> Array:
        return self.path_between(u, v, self.thresholds(u), self.thresholds(v)).move(x[:, 0, 0])

    def refine(self, table: Array, path: "Path", z: Array, which: Any = EVERY) -> Array:
        """Return the table with its smallest cells recomputed more accurately, if possible."""
        return table


class Path:
    """The excess of a batch of pairs as z moves; each move integrates from the last position."""

    def __init__(
        self, family: Elliptical, u: Cuts, v: Cuts, h: Array, k: Array, start: Array
    ) -> None:
        self.family, self.u, self.v = family, u, v
        self.differences = (h[:, :, None] - k[:, None, :]) / 2
        self.sums = (h[:, :, None] + k[:, None, :]) / 2
        self._squares = np.stack([self.differences**2, self.sums**2], axis=1).reshape(len(h), 2, -1)
        self._excess, self._z = start, np.zeros(len(h))
        # Cut points far out make the integrand steeper, in step with the log of their tail mass.
        rarest = max(min(u.tail.min(), v.tail.min()), 1e-16)
        self._steepness = max(1.0, math.sqrt(-math.log(rarest) / 4))

    def move(self, z: Array, which: Any = EVERY) -> Array:
        """Take the chosen pairs to `z` and return their excess there."""
        chosen = np.arange(len(self._z))[which]
        start = self._z[chosen]
        end = np.where(np.isinf(z), start, z.clip(-Z_LIMIT, Z_LIMIT))
        panels = np.ceil(np.abs(end - start))
        width = (end - start) / np.maximum(panels, 1)
        for panel in range(int(panels.max(initial=0))):
            on = panels > panel
            self._advance(chosen[on], (start + panel * width)[on], width[on])
        self._z[chosen] = end
        excess = self._excess[chosen]
        if np.isinf(z).any():
            return at_limits(excess, self.u[which], self.v[which], z[:, None, None])
        return excess

    def rate(self, z: Array, which: Any = EVERY) -> Array:
        """Return the derivative of the excess in z."""
        density = self.family.kernel(_form(z[:, None]) @ self._squares[which])
        density /= 2 * np.pi * np.cosh(z)[:, None, None]
        return density.reshape(len(z), *self.differences.shape[1:])

    def log_rate_slope(self, z: Array, which: Any = EVERY) -> Array:
        """Return the second derivative of the excess in z, divided by the first."""
        form, squares = _form(z[:, None]), self._squares[which]
        change = (form - 1) * [2, -2] @ squares
        slope = self.family.kernel_log_slope(form @ squares) * change - np.tanh(z)[:, None, None]
        return slope.reshape(len(z), *self.differences.shape[1:])

    def _advance(self, chosen: Array, start: Array, width: Array) -> None:
        # The error falls like the Bernstein ellipse's radius to the power of minus 2n.
        count = math.ceil(18 / math.asinh(1.2 / max(np.abs(width).max() * self._steepness, 1e-9)))
        nodes, weights = legendre(count)
        nodes, weights = (nodes + 1) / 2, weights / 2
        z = start[:, None] + width[:, None] * nodes
        form, weights = _form(z), (width[:, None] * weights / (2 * np.pi * np.cosh(z)))[:, None]
        step = max(1, _CACHE_VALUES // (count * self._squares.shape[2]))
        for first in range(0, len(chosen), step):
            part = slice(first, first + step)
            area = weights[part] @ self.family.kernel(form[part] @ self._squares[chosen[part]])
            self._excess[chosen[part]] += area.reshape(-1, *self.differences.shape[1:])


def _form(z: Array) -> Array:
    """Return the multipliers of a^2 and b^2 in q, on a new last axis."""
    return 1 + np.exp(z[..., None] * [2.0, -2.0])
