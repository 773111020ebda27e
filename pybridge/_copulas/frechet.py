"""The mixture of the cograduation and countergraduation tables (Lee 1997)."""

from scipy.special import expit, logit

from .._base import Array
from .._margins.cuts import Cuts, lower_excess, upper_excess
from .base import Copula


class Frechet(Copula):
    name = "frechet"
    symbol = "weight"
    domain = "from 0 to 1: the weight of the cograduation table"

    def parameter(self, x: float) -> float:
        return float(expit(x))

    def coordinate(self, parameter: float) -> float:
        return float(logit(parameter))

    def finite_excess(self, u: Cuts, v: Cuts, x: Array) -> Array:
        return expit(x) * upper_excess(u, v) + expit(-x) * lower_excess(u, v)

    def tau(self, x: float) -> float:
        return 2 * self.parameter(x) - 1
