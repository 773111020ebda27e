"""The Clayton copula (Nelsen 2006, family 4.2.1), which has lower tail dependence."""

import math

import numpy as np

from .._base import Array
from .._margins.cuts import Cuts, log_of, outer
from .rotation import Positive


class Clayton(Positive):
    name = "clayton"
    domain = "0 (independence) or more"

    def parameter(self, x: float) -> float:
        return math.sinh(x)

    def coordinate(self, parameter: float) -> float:
        return math.asinh(parameter) if parameter >= 0 else math.nan

    def finite_excess(self, u: Cuts, v: Cuts, x: Array) -> Array:
        # C / uv = (1 - ab) ** (-1 / theta), with a = 1 - u ** theta and b = 1 - v ** theta.
        theta = np.sinh(x.clip(max=200))
        s, t = theta * u.log_below()[:, :, None], theta * v.log_below()[:, None, :]
        a, b = -np.expm1(s), -np.expm1(t)
        log_rest = np.where(a * b < 0.5, np.log1p(-a * b), np.logaddexp(s, t + np.log(a)))
        return np.where(x == 0, 0.0, outer(u.below, v.below) * np.expm1(-log_rest / theta))

    def conditional(self, u: Array, rest: Array, log_v: Array, theta: Array) -> Array:
        power = -theta * log_of(u, rest)
        odds = power + np.log(-np.expm1(-power)) + theta * log_v
        return np.where(theta == 0, u, np.exp(-(1 + 1 / theta) * np.logaddexp(0, odds)))

    def tau(self, x: float) -> float:
        theta = math.sinh(min(x, 200))
        return theta / (theta + 2)
