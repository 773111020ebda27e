"""The Gumbel copula (Nelsen 2006, family 4.2.4), which has upper tail dependence."""

import math

import numpy as np

from .._base import Array
from .._margins.cuts import Cuts, log_of, outer
from .rotation import Positive


class Gumbel(Positive):
    name = "gumbel"
    domain = "1 (independence) or more"

    def parameter(self, x: float) -> float:
        return math.exp(x)

    def coordinate(self, parameter: float) -> float:
        return math.log(parameter) if parameter >= 1 else math.nan

    def finite_excess(self, u: Cuts, v: Cuts, x: Array) -> Array:
        # log(C / uv) = s + t - (s ** theta + t ** theta) ** (1 / theta), s = -log u, t = -log v.
        theta, beyond = np.exp(x), np.expm1(x)
        s, t = -u.log_below()[:, :, None], -v.log_below()[:, None, :]
        small, large = np.minimum(s, t), np.maximum(s, t)
        share = small / (s + t)
        loss = share * np.expm1(beyond * np.log(share))
        loss += (1 - share) * np.expm1(beyond * np.log1p(-share))
        weak = -(s + t) * np.expm1(np.log1p(loss) / theta)
        strong = small - large * np.expm1(np.log1p((small / large) ** theta) / theta)
        return outer(u.below, v.below) * np.expm1(np.where(theta < 2, weak, strong))

    def conditional(self, u: Array, rest: Array, log_v: Array, theta: Array) -> Array:
        r = np.logaddexp(0, theta * (np.log(-log_of(u, rest)) - np.log(-log_v)))
        return np.exp(log_v * np.expm1(r / theta) - (1 - 1 / theta) * r)

    def tau(self, x: float) -> float:
        return -math.expm1(-x)
