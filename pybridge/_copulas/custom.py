"""Copulas from outside pybridge: a user's object, or an object of the `copulas` package.

Nothing that such an object returns is trusted. A table with a negative or non-finite cell is
marked NaN, and the solvers and `join` refuse it.
"""

import copy
import math
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from scipy.special import expit, logit

from .._base import Array, InputError
from .._margins.cuts import Cuts, table_from
from .base import Copula

Cdf = Callable[[Array, Array, float], Any]


class OwnCopula(Protocol):
    """A user-defined copula. It must also have a ``parameter_range``."""

    def cdf(self, u: Any, v: Any, theta: float, /) -> object: ...


class PackageCopula(Protocol):
    """A bivariate copula of the `copulas` package."""

    def cumulative_distribution(self, points: Any, /) -> object: ...


class Custom(Copula):
    span = (-24.0, 24.0)
    rising = False

    def __init__(self, name: str, cdf: Cdf, low: float, high: float) -> None:
        self.name, self._cdf, self._low, self._high = name, cdf, low, high
        self.domain = f"from {low:g} to {high:g}"

    def parameter(self, x: float) -> float:
        low, high = self._low, self._high
        if math.isinf(low) and math.isinf(high):
            return math.sinh(x)
        if math.isinf(low) or math.isinf(high):
            return high - math.exp(-x) if math.isinf(low) else low + math.exp(x)
        return low * float(expit(-x)) + high * float(expit(x))

    def coordinate(self, parameter: float) -> float:
        low, high = self._low, self._high
        if not low <= parameter <= high:
            return math.nan
        if parameter in (low, high):
            return -math.inf if parameter == low else math.inf
        if math.isinf(low) and math.isinf(high):
            return math.asinh(parameter)
        if math.isinf(low) or math.isinf(high):
            return -math.log(high - parameter) if math.isinf(low) else math.log(parameter - low)
        return float(logit((parameter - low) / (high - low)))

    def excess(self, u: Cuts, v: Cuts, x: Array) -> Array:
        return self.finite_excess(u, v, x[:, None, None])

    def finite_excess(self, u: Cuts, v: Cuts, x: Array) -> Array:
        return np.array([self._checked_excess(u[at], v[at], x.item(at)) for at in range(len(x))])

    def _checked_excess(self, u: Cuts, v: Cuts, x: float) -> Array:
        # The last row and column, at 1, test that the margins are uniform.
        a, b = np.meshgrid(np.append(u.below, 1.0), np.append(v.below, 1.0), indexing="ij")
        with np.errstate(all="ignore"):
            try:
                cdf = np.asarray(self._cdf(a.flatten(), b.flatten(), self.parameter(x)), float)
            except ArithmeticError:
                cdf = np.full(a.size, np.nan)
            except (TypeError, ValueError) as error:
                raise InputError(
                    f"the cdf of {self.name!r} failed ({error}). Give an instance, not a class, "
                    "whose cdf(u, v, theta) takes arrays u and v."
                ) from error
            if cdf.size != a.size:
                raise InputError(
                    f"the cdf of {self.name!r} returned {cdf.size} values for {a.size} points. "
                    "It must take arrays u and v and return one value for each point."
                )
            excess = cdf.reshape(a.shape) - a * b
            inner = excess[:-1, :-1]
            uniform = (np.abs(np.append(excess[-1], excess[:, -1])) < 1e-9).all()
            valid = uniform and (table_from(inner, u, v) > -1e-13).all()
        return inner if valid else np.full(inner.shape, np.nan)


def from_object(copula: Any) -> Custom:
    """Wrap an object with ``cdf(u, v, theta)`` and ``parameter_range``, or a `copulas` one."""
    name = str(getattr(copula, "name", type(copula).__name__))
    if hasattr(copula, "cumulative_distribution") and hasattr(copula, "theta_interval"):
        cdf, span = _copulas_cdf(copula), copula.theta_interval
    elif callable(getattr(copula, "cdf", None)) and hasattr(copula, "parameter_range"):
        cdf, span = copula.cdf, copula.parameter_range
    else:
        raise InputError(
            f"family must be a name such as 'gaussian', a copulas.bivariate object, or an object "
            f"with a method cdf(u, v, theta) and a parameter_range; {name!r} is none of these."
        )
    try:
        low, high = map(float, span)
    except (TypeError, ValueError):
        low = high = math.nan
    if not low < high:
        raise InputError(f"the parameter range of {name!r} must be (low, high), not {span!r}.")
    return Custom(name, cdf, low, high)


def _copulas_cdf(copula: Any) -> Cdf:
    def cdf(u: Array, v: Array, theta: float) -> Any:
        member = copy.copy(copula)
        member.theta = theta
        if theta == 0 or theta in member.invalid_thetas:  # The package reads 0 as "not fitted".
            return np.full(u.shape, np.nan)
        return member.cumulative_distribution(np.column_stack([u, v]))

    return cdf
