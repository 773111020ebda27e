"""The maximum-entropy table with given margins and correlations, by Newton's method on the dual.

The table is independence times exp(coefficients . features), and the coefficients minimise the
convex function log(normaliser) - coefficients . goal. If no table has the target, that function
is unbounded below, and the direction in which it falls is a certificate of infeasibility.
"""

from dataclasses import dataclass

import numpy as np

from ..._base import Array
from .cells import Cells

# A target is impossible if every table misses it by more than this, and exists otherwise.
EXISTENCE_TOLERANCE = 1e-7

_MAX_STEPS = 120


@dataclass(frozen=True)
class Attempt:
    table: Array
    coefficients: Array
    # The largest error: of a pair's correlation, or of a category's mass over its square root.
    residual: float
    # A proven lower bound on how far every table misses the target, or 0.
    gap: float


def maximise_entropy(cells: Cells) -> Attempt:
    scale = np.ones(len(cells.goal))
    scale[: cells.margin_rows] = np.sqrt(cells.goal[: cells.margin_rows])
    coefficients, logs = np.zeros(len(cells.goal)), cells.log_independent
    best = Attempt(np.exp(logs), coefficients, np.inf, 0.0)
    stalled = 0
    for _ in range(_MAX_STEPS):
        table = np.exp(logs)
        means = cells.means(table)
        residual = float(np.abs((means - cells.goal) / scale).max())
        stalled = 0 if residual < 0.99 * best.residual else stalled + 1
        if residual < best.residual:
            best = Attempt(table, coefficients, residual, 0.0)
        if residual <= 1e-12 or (stalled >= 3 and best.residual <= 1e-9) or stalled >= 25:
            break
        covariance = cells.second_moments(table) - np.outer(means, means)
        direction = _solve(covariance, cells.goal - means, scale)
        gap = max(cells.proven_gap(coefficients), cells.proven_gap(direction))
        if gap > EXISTENCE_TOLERANCE:
            return Attempt(best.table, best.coefficients, best.residual, gap)
        change = cells.combine(direction) - direction @ cells.goal
        length, logs = _line_search(logs, change, float(direction @ (cells.goal - means)))
        if not length:
            break
        coefficients = coefficients + length * direction
    return best


def _solve(covariance: Array, gradient: Array, scale: Array) -> Array:
    from scipy.linalg import cho_factor, cho_solve

    scale = np.sqrt(np.maximum(np.diag(covariance), 1e-12 * scale**2))
    scaled = covariance / np.outer(scale, scale)
    for ridge in 10.0 ** np.arange(-14, 1, 2):
        try:
            factor = cho_factor(scaled + ridge * np.eye(len(scale)), check_finite=False)
        except np.linalg.LinAlgError:
            continue
        return cho_solve(factor, gradient / scale, check_finite=False) / scale
    return gradient / scale**2


def _line_search(logs: Array, change: Array, promised: float) -> tuple[float, Array]:
    """Return a step length that lowers the dual enough, and the normalised log table there."""
    length = 1.0
    for _ in range(60):
        trial = logs + length * change
        top = trial.max()
        rise = top + np.log(np.exp(trial - top).sum())
        if rise <= -0.1 * length * promised + 1e-14:
            return length, trial - rise
        length /= 2
    return 0.0, logs
