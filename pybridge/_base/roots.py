"""Many one-dimensional equations, solved together by Newton's method inside a bracket."""

from collections.abc import Callable

import numpy as np

from .types import Array

# (points, which equations) -> (residuals, slopes)
Equations = Callable[[Array, Array], tuple[Array, Array]]


def find_roots(
    equations: Equations, start: Array, limit: float, tolerance: float = 1e-13
) -> tuple[Array, Array]:
    """Return the root of each increasing function in [-limit, limit], and the residual there.

    Steps are at most 1 long, because a function can be flat at the start and steep later. The
    caller judges the residuals: an equation with no root ends at the limit.
    """
    points, residuals = start.copy(), np.full(len(start), np.inf)
    which = np.arange(len(start))
    low, high = np.full(len(start), -np.inf), np.full(len(start), np.inf)
    x, last, earlier = start.copy(), high.copy(), high.copy()
    for _ in range(300):
        if not len(which):
            break
        value, slope = equations(x, which)
        points[which], residuals[which] = x, value
        low, high = np.where(value < 0, x, low), np.where(value > 0, x, high)
        with np.errstate(all="ignore"):
            step = np.where(slope > 0, -value / slope, -np.sign(value)).clip(-1, 1)
            bisect = (x + step < low) | (x + step > high) | (np.abs(step) > earlier / 2)
            step = np.where(bisect & np.isfinite(high - low), (low + high) / 2 - x, step)
        step = (x + step).clip(-limit, limit) - x
        active = (np.abs(value) > tolerance) & (np.abs(step) > 1e-14)
        which, x, low, high, earlier, last = (
            array[active] for array in (which, x + step, low, high, last, np.abs(step))
        )
    return points, residuals
