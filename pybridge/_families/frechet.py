"""The mixture of the cograduation and countergraduation tables (Lee 1997)."""

from scipy.special import expit, logit

from .._cuts import Cuts, lower_excess, upper_excess
from .._types import Array
from .base import Family


class Frechet(Family):
    name = "frechet"
    symbol = "weight"
    domain = "from 0 to 1: the weight of the cograduation table"

    def parameter(self, x: float) -> float:
        return float(expit(x))

    def coordinate(self, parameter: float) -> float:
        return float(logit(parameter))

    def _excess(self, u: Cuts, v: Cuts, x: Array) -> Array:
        return expit(x) * upper_excess(u, v) + expit(-x) * lower_excess(u, v)
