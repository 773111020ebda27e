"""Binary conversion (Kaiser, Träger and Leisch 2011, section 3.1).

Each variable hides a coin, which shows heads with probability equal to the variable's mean once
its values are rescaled to run from 0 to 1. The coins are correlated through a Gaussian copula,
and given its coin each variable is drawn on its own.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._margins import Margin
from .._types import Array


@dataclass(frozen=True)
class Coin:
    margin: Margin
    # The variable's distribution given tails (row 0) and given heads (row 1).
    given: Array
    # sqrt(m) of the paper's Table 3: a pair's correlation is that of its coins times both.
    attenuation: float

    @classmethod
    def of(cls, margin: Margin) -> "Coin":
        values = margin.values.astype(float)
        width = values[-1] - values[0]
        joint = np.array([values[-1] - values, values - values[0]]) / width * margin.probabilities
        sides = joint.sum(axis=1)
        attenuation = math.sqrt(margin.variance / (sides[0] * sides[1])) / width
        return cls(Margin(sides), joint / sides[:, None], attenuation)
