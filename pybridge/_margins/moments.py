"""The distribution of greatest entropy on given values, with a given mean and SD.

At a given mean, the variance is least when all mass lies on the mean's two neighbours, and greatest
when it lies on the two ends. In between, log p is a quadratic in x, whose coefficients grow without
limit toward either edge. So it is written a(x - mean) - t|(x - u)(x - v)|, with u and v the two
values of the edge that it leans toward. The second term is exactly 0 where the mass gathers, and
its expectation is the variance's distance from that edge. That expectation falls with t, and for
each t the mean rises with a: two bracketed roots, both taken in logarithms.
"""

import math

import numpy as np

from .._base import Array, ConvergenceError, InfeasibleError, span
from .._base.limits import TOLERANCE

_ROUNDING = 4 * np.finfo(float).eps
_log_sum = np.logaddexp.reduce


def max_entropy(mean: float, sd: float, values: Array) -> Array:
    """Return the maximum-entropy probabilities of the increasing `values`."""
    x = values.astype(float)
    scale = f"a scale from {x[0]:.12g} to {x[-1]:.12g}"
    if not x[0] <= mean <= x[-1]:
        raise InfeasibleError(
            f"no item on {scale} has mean {mean:.12g}. Correct the mean, or give the scale's "
            "values."
        )
    edges = (x[x <= mean][-1], x[x >= mean][0]), (x[0], x[-1])
    least, most = variances = [(mean - u) * (v - mean) for u, v in edges]
    for (u, v), variance, inward in zip(edges, variances, (1, -1), strict=True):
        rounding = _ROUNDING * (abs(mean) * (v - u) + variance)
        if -rounding - TOLERANCE * variance <= inward * (sd * sd - variance) <= rounding:
            return _two_point(x, mean, u, v)
    if not least < sd * sd < most:
        low, high = span(math.sqrt(least), math.sqrt(most), sd).split(" to ")
        allowed = f"only {low}" if least == most else f"{low} to {high}"
        raise InfeasibleError(
            f"no item on {scale} has mean {mean:.12g} and SD {sd:.12g}: at that mean the scale "
            f"allows an SD of {allowed}. Check the scale's values, and that this is an SD, not a "
            "variance or a standard error. Rounding, or a divisor of n - 1, can put a printed SD "
            "just outside."
        )
    level = np.exp(_tilted(np.zeros(len(x)), x - mean))
    side = int(sd * sd > level @ (x - mean) ** 2)
    (u, v), gap = edges[side], abs(sd * sd - variances[side])
    mass = _with_expected_distance(x - mean, np.abs((x - u) * (x - v)), gap)
    misses = mass @ (x - mean), math.sqrt(mass @ (x - mean) ** 2) - sd
    if not np.abs(misses).max() <= TOLERANCE * sd:
        raise ConvergenceError(
            f"mean {mean:.12g} and SD {sd:.12g} could not be met on {scale}, whose steps are too "
            "uneven. Give the probabilities themselves."
        )
    return mass


def _two_point(x: Array, mean: float, u: float, v: float) -> Array:
    if u == v:
        return (x == u).astype(float)
    return ((x == u) * (v - mean) + (x == v) * (mean - u)) / (v - u)


def _tilted(logs: Array, deviations: Array) -> Array:
    """Return `logs` exponentially tilted so that the deviations have mean 0, and normalised."""
    from scipy.optimize import brentq

    d = deviations / np.ptp(deviations)
    up, down = d > 0, d < 0
    above, below = logs[up] + np.log(d[up]), logs[down] + np.log(-d[down])

    def imbalance(a: float) -> float:
        return float(_log_sum(above + a * d[up]) - _log_sum(below + a * d[down]))

    # The slope of the imbalance is at least the step across the mean.
    reach = 2 * (abs(imbalance(0)) + 1) / (d[up][0] - d[down][-1])
    logs = logs + d * brentq(imbalance, -reach, reach, xtol=1e-15, maxiter=500, disp=False)
    logs -= logs.max()
    return logs - _log_sum(logs)


def _with_expected_distance(deviations: Array, distances: Array, gap: float) -> Array:
    """Return the probabilities under which the `distances` from an edge have mean `gap`."""
    from scipy.optimize import brentq

    off, cost = distances > 0, distances / distances.max()
    ratios = np.log(distances[off]) - math.log(gap)

    def excess(t: float) -> float:
        return float(_log_sum(_tilted(-t * cost, deviations)[off] + ratios))

    low, high = 0.0, 0.0
    while excess(high) > 0 and high < 1e100:
        low, high = high, 4 * high + 4
    if 0 < high < 1e100:
        high = brentq(excess, low, high, xtol=1e-15, maxiter=500, disp=False)
    return np.exp(_tilted(-high * cost, deviations))
