"""The axis on which a latent variable is integrated: itself if normal, and its asinh if a t."""

import math
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import betaln, ndtri

from ..._base import Array, ConvergenceError
from ..._copulas import GAUSSIAN
from ..._copulas.student import Student
from ..._margins.cuts import Cuts
from ..._margins.piecewise import Piecewise, normal_density


class Axis:
    def __init__(self, df: float | None) -> None:
        self.df, self.copula = df, GAUSSIAN if df is None else Student(df)
        self.cdf = self.copula.cdf
        # The t's quantiles overflow beyond this normal score.
        self.reach = 38.0 if df is None else -float(ndtri(max(self.cdf(np.array(-1e120)), 1e-99)))

    def latent(self, w: Array) -> Array:
        return w if self.df is None else np.sinh(w)

    def place(self, x: Array) -> Array:
        return x if self.df is None else np.arcsinh(x)

    def of_score(self, z: Array) -> Array:
        """Return the points on the axis that have these normal scores."""
        if self.df is None:
            return z
        cuts = Cuts.at(z.clip(-self.reach, self.reach)[:, None])
        return np.arcsinh(self.copula.thresholds(cuts)[:, 0])

    def score(self, w: Array) -> Array:
        return w if self.df is None else -np.sign(w) * ndtri(self.cdf(-np.abs(np.sinh(w))))

    def density(self, w: Array) -> Array:
        if self.df is None:
            return normal_density(w)
        squares = np.sinh(w.clip(-340, 340)) ** 2
        height = -0.5 * math.log(self.df) - betaln(self.df / 2, 0.5)
        return np.exp(
            height + (np.log1p(squares) - (self.df + 1) * np.log1p(squares / self.df)) / 2
        )

    def edges(self, scores: Array) -> Array:
        """Return panel edges at these scores, with more where the t's tails stretch them."""
        places = self.of_score(scores)
        if self.df is not None:
            far = np.ceil(min(self.of_score(np.array([6.5]))[0], *np.abs(places[[0, -1]])))
            wide = np.arange(1 - far, far)
            places = np.append(places, wide[np.diff(places)[np.searchsorted(places, wide) - 1] > 1])
        return np.unique(places)

    @cached_property
    def grid(self) -> Array:
        """Panel edges for integrating the density alone."""
        return self.edges(np.arange(-12, 12.1, 1.5))

    def carry(self, function: Piecewise) -> Piecewise:
        """Convert a function of the normal score to a function on this axis."""

        def judge(w: Array, values: Array) -> tuple[Array, Array, float]:
            size = 1 + np.abs(values).max(axis=1)
            return 2e-11 * size, self.density(w).max(axis=1) * (w[:, -1] - w[:, 0]) * size, 0.0

        if self.df is None:
            return function
        return Piecewise.fit(lambda w: function(self.score(w)), self.edges(function.edges), judge)


axis_for = lru_cache(maxsize=32)(Axis)


@lru_cache(maxsize=256)
def carried(score: Piecewise, axis: Axis) -> tuple[Piecewise, Array]:
    """Return a standardised variable as a function on the axis, and panels to integrate it."""
    z, ends = score.edges, np.array([-axis.reach, axis.reach])
    if ((1 + score(ends) ** 2) * normal_density(ends)).max() > 1e-9:
        raise ConvergenceError(
            f"with df = {axis.df:g} the t's quantiles overflow before a continuous margin's tail "
            "ends. Raise df, or use Spearman's or Kendall's measure."
        )
    # Whole scores as far as the variance reaches, and the table's edges where it is rough.
    matters = (1 + score(z) ** 2) * normal_density(z) > 1e-14
    low, high = np.floor(z[matters][[0, -1]]) + np.array([0, 1])
    rough = (np.diff(z) < 0.3) & (np.ptp(score.values, axis=1) * normal_density(z[1:]) > 1e-10)
    edges = np.concatenate([np.arange(low, high + 1), z[:-1][rough], z[1:][rough]])
    edges = np.append(edges, score.jumps[0])
    return axis.carry(score), axis.edges(np.unique(edges.clip(z[0], z[-1])))
