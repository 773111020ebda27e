"""Maximising a smooth function inside a box by Newton's method."""

from collections.abc import Callable

import numpy as np

from .._base import Array, ConvergenceError

# point -> (value, gradient, Hessian); the value is -inf or NaN outside the function's domain.
Objective = Callable[[Array], tuple[float, Array, Array]]

_MAX_STEPS = 300

NO_MAXIMUM = (
    "the likelihood has no maximum that could be found. Try another family or estimator, or merge "
    "sparse categories."
)


def maximise(
    objective: Objective, start: Array, low: Array, high: Array, scale: float
) -> tuple[Array, float]:
    """Return the maximum and its value. `scale` is the number of observations in the likelihood.

    It stops when the next step would gain almost nothing, and raises if it does not converge.
    """
    point = start.clip(low, high)
    value, gradient, hessian = objective(point)
    for _ in range(_MAX_STEPS):
        if not (np.isfinite(value) and np.isfinite(hessian).all()):
            break
        step = _step(point, gradient, hessian, low, high)
        predicted_gain = gradient @ step
        if predicted_gain <= 1e-15 * scale:
            return point, value
        if predicted_gain <= 1e-9 * scale and np.abs(step).max() < 1e-4:  # The next is its square.
            return (point + step).clip(low, high), value + predicted_gain / 2
        step /= max(1.0, np.abs(step).max())
        # Near the top the gain is lost in the value's rounding, and the gradient is trusted.
        slack = 1e-13 * scale if predicted_gain < 1e-10 * scale else 0.0
        for _ in range(40):
            trial = (point + step).clip(low, high)
            evaluated = objective(trial)
            if evaluated[0] > value - slack and np.isfinite(evaluated[2]).all():
                break
            step /= 2
        else:
            if predicted_gain <= 1e-9 * scale:
                return point, value
            break
        point, (value, gradient, hessian) = trial, evaluated
        if predicted_gain <= 1e-13 * scale:
            return point, value
    raise ConvergenceError(NO_MAXIMUM)


def _step(point: Array, gradient: Array, hessian: Array, low: Array, high: Array) -> Array:
    """Return Newton's step in the coordinates that are free to move, modified to go uphill."""
    at_low, at_high = point <= low, point >= high
    if not (at_low | at_high).any() and (plain := _plain_step(gradient, hessian)) is not None:
        return plain
    free = ~((at_low & (gradient <= 0)) | (at_high & (gradient >= 0)))
    step = np.zeros(len(point))
    while free.any():
        curvature = -hessian[np.ix_(free, free)]
        unit = np.sqrt(np.abs(np.diag(curvature))).clip(1e-6)
        values, vectors = np.linalg.eigh(curvature / np.outer(unit, unit))
        step[:] = 0.0
        step[free] = vectors @ (gradient[free] / unit @ vectors / np.abs(values).clip(1e-9)) / unit
        blocked = (at_low & (step < 0)) | (at_high & (step > 0))
        if not blocked.any():
            break
        free &= ~blocked
    return step


def _plain_step(gradient: Array, hessian: Array) -> Array | None:
    """Return the unmodified Newton step, or None unless the function is clearly concave."""
    from scipy.linalg.lapack import dposv

    factor, step, failed = dposv(-hessian, gradient)
    pivots = zip(factor.diagonal().tolist(), hessian.diagonal().tolist(), strict=True)
    clear = not failed and all(
        pivot * pivot > max(-1e-3 * diagonal, 1e-9) for pivot, diagonal in pivots
    )
    return step if clear else None
