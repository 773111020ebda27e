"""The mixture of independence and the upper Fréchet bound (Nelsen 1987), which can be rotated."""

import math

import numpy as np

from .._base import Array
from .._margins.cuts import Cuts, upper_excess
from .rotation import Positive


class Nelsen(Positive):
    name = "nelsen"
    symbol = "weight"
    domain = "from 0 (independence) to 1 (cograduation)"
    version = 2

    def parameter(self, x: float) -> float:
        return math.tanh(x)

    def coordinate(self, parameter: float) -> float:
        if 0 <= parameter < 1:
            return math.atanh(parameter)
        return math.inf if parameter == 1 else math.nan

    def finite_excess(self, u: Cuts, v: Cuts, x: Array) -> Array:
        return np.tanh(x) * upper_excess(u, v)

    def tau(self, x: float) -> float:
        weight = math.tanh(x)
        return weight * (weight + 2) / 3
