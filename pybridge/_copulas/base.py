"""What every one-parameter family of pair distributions provides."""

import math
from abc import ABC, abstractmethod

import numpy as np

from .._base import Array
from .._margins.cuts import Cuts, lower_excess, outer, table_from, upper_excess
from .concordance import limit_of_tables


class Copula(ABC):
    """A copula with one parameter.

    Solvers do not move the parameter itself but a *coordinate*: a real number on which the
    dependence changes at a steady pace, and whose two infinities are the family's two limits.
    Methods take a batch: one row of `u` and `v` for each entry of `x`.
    """

    name: str
    symbol = "theta"
    # The parameter's range, in words, for messages.
    domain: str
    # The coordinates worth searching: beyond them the table no longer changes.
    span: tuple[float, float] = (-80.0, 80.0)
    # The coordinates of the weakest and the strongest member.
    ends: tuple[float, float] = (-math.inf, math.inf)
    # Whether the association is known to rise with the coordinate.
    rising = True
    # The smallest cell probability that is accurate enough for a likelihood.
    least_cell = 1e-12
    # The oldest format of saved models that can store this family.
    version = 1

    @abstractmethod
    def parameter(self, x: float) -> float: ...

    @abstractmethod
    def coordinate(self, parameter: float) -> float:
        """Return the coordinate of a parameter, or NaN outside the family's range."""

    @abstractmethod
    def finite_excess(self, u: Cuts, v: Cuts, x: Array) -> Array:
        """Return C(u, v) - uv at finite coordinates `x`, which have shape (batch, 1, 1)."""

    def tau(self, x: float) -> float:
        """Return the copula's Kendall's tau at any coordinate, or NaN if that fails."""

        def cut(mass: Array) -> Array:
            cuts = Cuts.of(mass[None])
            return self.table(cuts, cuts, np.array([x]))[0]

        return limit_of_tables(cut)

    def conditional(self, u: Array, rest: Array, log_v: Array, theta: Array) -> Array:
        """Return P(U <= u | V = v) for positive dependence. `rest` is 1 - u."""
        raise NotImplementedError

    @property
    def branches(self) -> tuple["Copula", ...]:
        """The parts on which the table is smooth in the coordinate."""
        return (self,)

    def branch_at(self, x: float) -> "Copula":
        return next(branch for branch in self.branches if branch.ends[0] <= x <= branch.ends[1])

    def excess(self, u: Cuts, v: Cuts, x: Array) -> Array:
        x = x[:, None, None]
        with np.errstate(all="ignore"):
            inside = self.finite_excess(u, v, np.where(np.isinf(x), 1.0, x))
        return at_limits(inside, u, v, x)

    def table(self, u: Cuts, v: Cuts, x: Array) -> Array:
        return table_from(self.excess(u, v, x), u, v)


class Symmetric(Copula):
    """A family in which reversing one variable is the same as negating the coordinate.

    Every cut point can then be reflected into the lower left quarter, where a small C(u, v) is
    computed to full relative accuracy.
    """

    @abstractmethod
    def _cdf(self, u: Array, v: Array, x: Array) -> Array:
        """Return C(u, v) for u and v up to one half."""

    def finite_excess(self, u: Cuts, v: Cuts, x: Array) -> Array:
        sign, a, b = outer(u.side, v.side), u.tail[:, :, None], v.tail[:, None, :]
        return sign * np.where(x == 0, 0.0, self._cdf(a, b, sign * x) - a * b)


def at_limits(excess: Array, u: Cuts, v: Cuts, x: Array) -> Array:
    """Return `excess`, replaced by that of a Fréchet bound where the coordinate is infinite."""
    if not np.isinf(x).any():
        return excess
    return np.where(np.isinf(x), bound_excess(u, v, x), excess)


def bound_excess(u: Cuts, v: Cuts, sign: Array) -> Array:
    """Return the excess of the upper Fréchet bound where `sign` is positive, else the lower's."""
    return np.where(sign > 0, upper_excess(u, v), lower_excess(u, v))
