"""Negative dependence for families that have none, by reversing the first variable."""

import math

import numpy as np

from .._base import Array
from .._margins.cuts import Cuts
from .base import Copula


class Positive(Copula):
    """A family that runs from independence, at coordinate 0, to cograduation.

    Its formulas stay smooth a little below 0, so derivatives can be taken at independence.
    """

    span = (0.0, 80.0)
    ends = (0.0, math.inf)


class _Reversed(Copula):
    """The 90-degree rotation, v - C(1 - u, v), which takes the negated parameter."""

    span = (-80.0, 0.0)
    ends = (-math.inf, 0.0)

    def __init__(self, base: Positive) -> None:
        self.base, self.name, self.domain = base, base.name, base.domain

    def parameter(self, x: float) -> float:
        return -self.base.parameter(-x)

    def coordinate(self, parameter: float) -> float:
        return -self.base.coordinate(-parameter)

    def finite_excess(self, u: Cuts, v: Cuts, x: Array) -> Array:
        return -self.base.finite_excess(u.reversed(), v, -x)[:, ::-1]

    def tau(self, x: float) -> float:
        return -self.base.tau(-x)


class Rotatable(Copula):
    """A positive family and its rotation, joined at independence."""

    def __init__(self, base: Positive) -> None:
        self.name, self.domain = base.name, f"{base.domain}; negate it for the rotated copula"
        self._positive, self._negative = base, _Reversed(base)
        self.symbol, self.version = base.symbol, base.version

    @property
    def branches(self) -> tuple[Copula, ...]:
        return self._positive, self._negative

    def parameter(self, x: float) -> float:
        return (self._positive if x >= 0 else self._negative).parameter(x)

    def coordinate(self, parameter: float) -> float:
        return (self._positive if parameter >= 0 else self._negative).coordinate(parameter)

    def finite_excess(self, u: Cuts, v: Cuts, x: Array) -> Array:
        positive = x >= 0
        if positive.all():
            return self._positive.finite_excess(u, v, x)
        rotated = self._negative.finite_excess(u, v, x)
        if not positive.any():
            return rotated
        return np.where(positive, self._positive.finite_excess(u, v, x), rotated)

    def tau(self, x: float) -> float:
        return (self._positive if x >= 0 else self._negative).tau(x)
