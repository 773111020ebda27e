"""A continuous margin: the sample quantiles or, with covariates, those of the residuals.

Ranks are estimates too, since every answer lifts the ranks above it (Genest, Ghoudi and Rivest
1995). To first order the ranks of residuals behave like those of errors (Côté, Genest and Omelka
2019), so the effects' uncertainty does not reach the dependence.
"""

import math
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from ..._base import Array, InputError, InputWarning, warn
from ..._base.messages import advice, passing
from ..._margins.continuous import Continuous
from ..._margins.piecewise import normal_density
from ..._survey.answers import Answers
from ..parameters import Parameter
from .base import FittedMargin
from .regression import Design

# A shift may take this share of some people's answers below 0, where the data have none.
_NEGATIVE = 0.02


def mid_ranks(mass: Array) -> Array:
    return np.cumsum(mass) - mass / 2


def through_ranks(gradient: Array, mass: Array) -> Array:
    """Convert a gradient in the mid-ranks to a gradient in the masses, with mean zero."""
    lifted = mid_ranks(gradient[::-1])[::-1]
    return lifted - mass @ lifted


class Ranks(FittedMargin):
    # The normal density that stands in its log-likelihood has a mean and a variance.
    unlisted = 2
    bread = np.empty((0, 0))

    def __init__(self, answers: Answers, at: int, standardise: bool) -> None:
        column, counts = answers.columns[at], answers.counts(at)
        assert column.values is not None
        kept = np.flatnonzero(counts)
        super().__init__(column, answers.ranks(at, kept), counts[kept])
        self.values, self._standardise = column.values[kept], standardise

    def distribution(self, x: Array) -> Continuous:
        return Continuous.from_data(self.values, self.counts)

    def parameters(self) -> list[Parameter]:
        return []

    def scores(self) -> Array:
        return np.empty((len(self), 0))

    @cached_property
    def normal(self) -> Array:
        """The normal quantiles of the mid-ranks: (rank - 1/2) / n without ties or weights."""
        below, above = mid_ranks(self.mass), mid_ranks(self.mass[::-1])[::-1]
        return np.where(below < above, 1, -1) * ndtri(np.minimum(below, above))

    @cached_property
    def positions(self) -> Array:  # type: ignore[override]
        mean, sd = self.moments(self.normal) if self._standardise else (0, 1)
        return (self.normal[None] - mean) / sd

    def influence_on(self, gradient: Array) -> Array:
        (x,), (gradient,), direct = self.positions, gradient, 0.0
        if self._standardise:
            on_mean, on_sd = gradient.sum(), gradient @ x
            direct = -on_mean * x - on_sd * (x**2 - 1) / 2
            gradient = (gradient - self.mass * (on_mean + on_sd * x)) / self.moments(self.normal)[1]
        lifted = through_ranks(gradient / normal_density(self.normal), self.mass)
        return (direct + lifted) / self.counts.sum()

    def loglik(self, alone: Array) -> float:
        sd = self.moments(self.values)[1]
        return float(-self.counts.sum() * (math.log(2 * math.pi) / 2 + math.log(sd) + 0.5))


class LeastSquares(Ranks):
    """Covariates shift the variable or, under the log link, its logarithm."""

    unlisted = 1

    def __init__(self, answers: Answers, at: int, link: str) -> None:
        self._design = design = Design(answers, at)
        column, self.link, self._standardise = answers.columns[at], link, True
        assert column.values is not None
        y, x = column.values[design.answers], np.vstack([np.ones(len(design.counts)), design.x])
        if link == "log" and y.min() <= 0:
            raise InputError(
                f"the log link needs positive values, and it has {y.min():g}. Leave out the link, "
                "or group the values and fit them as ordinal."
            )
        y = np.log(y) if link == "log" else y
        self._jacobian = design.counts @ y if link == "log" else 0.0
        self.bread = np.linalg.inv((x * design.counts) @ x.T) @ design.unscaling(1, 1).T
        self._coefficients = x @ (design.counts * y) @ self.bread
        fitted = np.linalg.solve(design.unscaling(1, 1), self._coefficients) @ x
        if np.ptp(y - fitted) <= 1e-9 * np.ptp(y):
            raise InputError("the covariates determine it exactly. Leave it out.")
        order = np.argsort(y - fitted)
        codes = np.append(np.argsort(order), len(order))[design.codes]
        FittedMargin.__init__(self, column, codes, design.counts[order])
        self.values, self._x = (y - fitted)[order], x[:, order]
        self.effects = self._coefficients[1:].tolist()
        self.title = "log-linear" if link == "log" else "shifted"
        if link != "log" and y.min() >= 0:
            self._warn_if_negative(fitted[order])

    def _warn_if_negative(self, fitted: Array) -> None:
        shares = np.append(0, np.cumsum(self.mass))[np.searchsorted(self.values, -fitted)]
        if (share := self.mass @ shares) > _NEGATIVE:
            name = self.column.name
            warn(
                f"{name!r} is never negative, but the covariates shift it, so that {share:.0%} of "
                "the values that the fitted scenario draws are."
                + advice("If they multiply it, {}.", passing(link={name: "log"})),
                InputWarning,
                [name],
            )

    def _mean(self, x: Array) -> float:
        return float(self._coefficients @ np.append(1, x))

    def is_degenerate(self, x: Array) -> bool:
        return abs(self._mean(x)) > (100 if self.link == "log" else 1e6 * np.ptp(self.values))

    def distribution(self, x: Array) -> Continuous:
        values = self.values + self._mean(x)
        return Continuous.from_data(np.exp(values) if self.link == "log" else values, self.counts)

    def parameters(self) -> list[Parameter]:
        mean = f"{'meanlog' if self.link == 'log' else 'mean'}[{self.column.name}]"
        return self._design.named([mean], self._coefficients)

    def scores(self) -> Array:
        return (self._x * self.values).T

    def loglik(self, alone: Array) -> float:
        return super().loglik(alone) - float(self._jacobian)
