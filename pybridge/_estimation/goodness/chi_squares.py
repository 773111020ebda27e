"""The tail of a weighted sum of independent chi-squares, each with one degree of freedom.

The tail at x is the contour integral of M(s) exp(-sx) / (2 pi i s), with M the moment generating
function. The contour crosses the real axis at the saddle point, so nothing cancels and a small
tail keeps its digits, and leaves it at 60 degrees, so the integrand falls exponentially.
"""

import math

import numpy as np

from ..._base import Array

# The trapezoid rule in the logarithm of the distance from the saddle.
_STEP = 0.06
_RAY = np.exp(np.arange(-30, 8, _STEP) + 1j * math.pi / 3)


def tail(x: float, weights: Array) -> float:
    """Return the probability that the sum exceeds `x`. The weights are positive."""
    from scipy.optimize import brentq

    x, weights = x / weights.max(), weights / weights.max()
    if x < 1e-30 or x > 1e4 + 10 * len(weights):
        return float(x < 1)

    def slope(s: float) -> float:
        return float((weights / (1 - 2 * s * weights)).sum()) - x - 1 / s

    # Left of the pole at 0 the same integral is minus the lower tail.
    upper = x > weights.sum()
    ends = (1e-12, 0.5 - 1e-12) if upper else (-(len(weights) + 2) / x, -0.5 / x)
    saddle = brentq(slope, *ends)
    rates = 2 * weights / (1 - 2 * saddle * weights)
    z = _RAY / math.sqrt(rates @ rates / 2 + saddle**-2)
    heights = np.exp(-np.log(1 - np.outer(z, rates)).sum(axis=1) / 2 - x * z) / (saddle + z)
    peak = math.exp(-np.log1p(-2 * saddle * weights).sum() / 2 - saddle * x)
    return float(np.clip((not upper) + peak * _STEP * (heights @ z).imag / math.pi, 0, 1))
