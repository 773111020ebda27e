"""Ordinal margins with parameters: a free threshold for each cut point, or CUB."""

from abc import ABC, abstractmethod
from functools import cache, lru_cache
from typing import Any

import numpy as np

from ..._base import Array, ConvergenceError, InputError
from ..._base.messages import advice, option
from ..._margins.cuts import Cuts
from ..._margins.ordinal import shifted_binomial
from ..._margins.piecewise import normal_density
from ..newton import maximise


class MarginModel(ABC):
    """A parametric margin, which is fitted to its counts when it is created."""

    # The categories that have a probability, and their counts.
    kept: Array
    counts: Array
    estimate: Array
    low: Array
    high: Array

    @abstractmethod
    def names(self, variable: str, categories: list[Any]) -> list[str]:
        """Return the parameters' names, which must mean the same in every sample."""

    @abstractmethod
    def masses(self, params: Array) -> tuple[Array, Array]:
        """Return the probabilities, and their derivatives (categories by parameters)."""

    @abstractmethod
    def hessian(self, params: Array, weights: Array) -> Array:
        """Return the Hessian of the weighted sum of the probabilities."""

    def thresholds(self, params: Array) -> tuple[Array, Array]:
        """Return the normal scores of the cut points, and their derivatives."""
        mass, slopes = self.masses(params)
        cuts = Cuts.of(mass)
        h = cuts.thresholds()
        below, above = slopes.cumsum(axis=0)[:-1], slopes[::-1].cumsum(axis=0)[-2::-1]
        return h, np.where(cuts.side[:, None] > 0, below, -above) / normal_density(h)[:, None]

    def threshold_hessian(self, params: Array, h: Array, slopes: Array, weights: Array) -> Array:
        """Return the Hessian of the thresholds' weighted sum, given what `thresholds` returned."""
        on_masses = np.append(np.cumsum((weights / normal_density(h))[::-1])[::-1], 0.0)
        return self.hessian(params, on_masses) + (slopes.T * (weights * h)) @ slopes

    def loglik(self, params: Array, counts: Array) -> tuple[float, Array, Array]:
        mass, slopes = self.masses(params)
        safe = np.where(counts > 0, mass, 1.0)
        with np.errstate(all="ignore"):
            ratio = counts / safe
            hessian = self.hessian(params, ratio) - (slopes.T * (ratio / safe)) @ slopes
            return float(counts @ np.log(safe)), ratio @ slopes, hessian

    def probabilities(self, params: Array, size: int) -> Array:
        return self.masses(params)[0]


class Empirical(MarginModel):
    def __init__(self, counts: Array) -> None:
        self.kept = np.flatnonzero(counts)
        self.counts = counts[self.kept]
        self.high = np.full(len(self.kept) - 1, np.inf)
        self.low, self._mass = -self.high, self.counts / self.counts.sum()
        self.estimate = Cuts.of(self._mass).thresholds()

    def probabilities(self, params: Array, size: int) -> Array:
        mass = self._mass if params is self.estimate else Cuts.at(params).mass
        return np.bincount(self.kept, mass, size)

    def names(self, variable: str, categories: list[Any]) -> list[str]:
        return [f"threshold[{variable}<={categories[at]}]" for at in self.kept[:-1]]

    def masses(self, params: Array) -> tuple[Array, Array]:
        size = len(params)
        slopes = (np.eye(size + 1, size) - np.eye(size + 1, size, -1)) * normal_density(params)
        observed = params is self.estimate or np.array_equal(params, self.estimate)
        return self._mass if observed else Cuts.at(params).mass, slopes

    def hessian(self, params: Array, weights: Array) -> Array:
        return np.diag(np.diff(weights) * params * normal_density(params))

    def thresholds(self, params: Array) -> tuple[Array, Array]:
        return params, np.eye(len(params))

    def threshold_hessian(self, params: Array, h: Array, slopes: Array, weights: Array) -> Array:
        return np.zeros(slopes.shape)


_XI = np.linspace(0, 1, 81)
_PI = np.concatenate([[0.002, 0.01, 0.03], np.linspace(0.06, 0.96, 16), [0.99, 0.999]])


@cache
def _log_grid(m: int) -> Array:
    return np.log(_PI[:, None] * shifted_binomial(m, _XI)[:, None] + (1 - _PI[:, None]) / m)


class Cub(MarginModel):
    """The CUB model (Piccolo 2003). Its likelihood can have several local maxima."""

    def __init__(self, counts: Array) -> None:
        self._m = m = len(counts)
        if m < 4:
            raise InputError(
                f"CUB needs four or more categories, and there are {m}."
                + advice(
                    "If the scale has points that nobody chose, list them all in order; otherwise "
                    "use {}.",
                    option(margins="empirical"),
                )
            )
        if np.ptp(counts) <= 1e-12 * counts.max():
            raise ConvergenceError(
                "the answers are exactly uniform, so pi is 0 and xi has no estimate."
                + advice("Use {}.", option(margins="empirical"))
            )
        self.kept, self.counts = np.arange(m), counts
        self.low, self.high = np.zeros(2), np.ones(2)
        self.estimate = np.array(_most_likely_cub(tuple(counts.tolist())))
        self._last: tuple[list[float], tuple[Array, Array]] | None = None

    def names(self, variable: str, categories: list[Any]) -> list[str]:
        return [f"pi[{variable}]", f"xi[{variable}]"]

    def thresholds(self, params: Array) -> tuple[Array, Array]:
        """Cache the last result, because a fit often asks for the same point again."""
        last = self._last
        if last is None or last[0] != params.tolist():
            self._last = last = params.tolist(), super().thresholds(params)
        return last[1]

    def masses(self, params: Array) -> tuple[Array, Array]:
        pi, xi = params.tolist()
        binomial, first, _ = _binomial(self._m, xi)
        slopes = np.array([binomial - 1 / self._m, pi * first]).T
        return pi * binomial + (1 - pi) / self._m, slopes

    def hessian(self, params: Array, weights: Array) -> Array:
        pi, xi = params.tolist()
        _, mixed, second = _binomial(self._m, xi) @ weights
        return np.array([[0.0, mixed], [mixed, pi * second]])


@lru_cache(maxsize=64)  # Comparing families or estimators fits the same margins again.
def _most_likely_cub(given: tuple[float, ...]) -> tuple[float, ...]:
    """Return the ML estimates of pi and xi, starting from each high local maximum on a grid."""
    counts, m, n = np.array(given), len(given), sum(given)
    seen = np.flatnonzero(counts)
    weights = counts[seen]

    def objective(params: Array) -> tuple[float, Array, Array]:
        pi, xi = params.tolist()
        parts = _binomial(m, xi)[:, seen]
        mass = pi * parts[0] + (1 - pi) / m
        parts[0] -= 1 / m
        parts /= mass
        (a, b, c), ((aa, ab), (_, bb)) = (
            (parts @ weights).tolist(),
            ((parts[:2] * weights) @ parts[:2].T).tolist(),
        )
        hessian = [[-aa, b - pi * ab], [b - pi * ab, pi * c - pi * pi * bb]]
        return float(weights @ np.log(mass)), np.array([a, pi * b]), np.array(hessian)

    grid = _log_grid(m) @ counts
    profile = np.concatenate([[-np.inf], grid.max(axis=1), [-np.inf]])
    peaks = np.flatnonzero((profile[1:-1] >= profile[:-2]) & (profile[1:-1] > profile[2:]))
    close = peaks[profile[peaks + 1] > profile.max() - 0.02 * n]
    starts = [np.array([_PI[grid[at].argmax()], _XI[at]]) for at in close]
    with np.errstate(all="ignore"):
        maxima = [maximise(objective, start, np.zeros(2), np.ones(2), n) for start in starts]
    return tuple(max(maxima, key=lambda maximum: maximum[1])[0].tolist())


@lru_cache(maxsize=16)
def _binomial(m: int, xi: float) -> Array:
    """Return CUB's binomial part and its two derivatives in xi, from that with two trials fewer."""
    padded = np.zeros(m + 2)
    padded[2:-2] = shifted_binomial(m - 2, xi)
    last_two = [
        [xi**2, 2 * xi * (1 - xi), (1 - xi) ** 2],
        [(m - 1) * xi, (m - 1) * (1 - 2 * xi), (m - 1) * (xi - 1)],
        [(m - 1) * (m - 2) * sign for sign in (1, -2, 1)],
    ]
    return np.array(last_two) @ np.array([padded[2:], padded[1:-1], padded[:-2]])
