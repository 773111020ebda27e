"""Performance measures and their Monte Carlo errors (Morris, White and Crowther 2019, Table 6).

Each error is that of a mean: of the replicates' influence on the measure (the delta method). For
normal estimates, independent of their standard errors, this tends to the table's formula. Unlike
that, it also holds for skewed or heavy-tailed ones.
"""

import math

import numpy as np

from .._base import Array

Measure = dict[str, float]


def _mean(values: Array) -> float:
    """Return the mean without the NaNs, or NaN if nothing is left."""
    values = values[~np.isnan(values)]
    return values.mean() if len(values) else math.nan


def _variance(values: Array) -> float:
    """Return the sample variance without the NaNs, or NaN if fewer than two values are left."""
    values = values[~np.isnan(values)]
    return values.var(ddof=1) if len(values) > 1 else math.nan


def _measure(name: str, value: float, influence: Array) -> Measure:
    error = math.sqrt(_variance(influence)) / math.sqrt(max(len(influence), 1))
    return {name: value, f"{name}_mcse": error}


def _relative(values: Array) -> Array:
    """Return each value's influence on the logarithm of the mean."""
    return values / _mean(values) if values.any() else values


def _squares(estimates: Array) -> Array:
    return (estimates - _mean(estimates)) ** 2


def _ratio(above: float, below: float) -> float:
    return above / below if 0 < below < math.inf and above < math.inf else math.nan


def mean(name: str, values: Array) -> Measure:
    return _measure(name, _mean(values.astype(float)), values.astype(float))


def empirical_se(estimates: Array) -> Measure:
    sd = math.sqrt(_variance(estimates))
    return _measure("sd", sd, sd / 2 * _relative(_squares(estimates)))


def covers(lower: Array, upper: Array, value: float) -> Array:
    """Return 1 for each interval that holds the value and else 0, or nothing if it is NaN."""
    return np.empty(0) if math.isnan(value) else ((lower <= value) & (value <= upper)) * 1.0


def bias_eliminated_coverage(estimates: Array, lower: Array, upper: Array) -> Measure:
    """Return the coverage of the mean estimate, by the intervals that have no NaN.

    That mean has an error too, which counts where the intervals miss more often on one side.
    """
    centre, kept = _mean(estimates), ~np.isnan([lower, upper]).any(axis=0)
    step = math.sqrt(_variance(estimates)) * max(len(estimates), 1) ** -0.2
    below, covered, above = (covers(lower[kept], upper[kept], centre + x) for x in (-step, 0, step))
    influence = covered
    if step > 0:
        influence = covered + (_mean(above) - _mean(below)) / (2 * step) * estimates[kept]
    return _measure("bias_eliminated_coverage", _mean(covered), influence)


def model_se(estimates: Array, se: Array) -> Measure:
    """Return the root of the mean variance, and its error in percent of the same replicates' sd."""
    estimates, variances = estimates[~np.isnan(se)], se[~np.isnan(se)] ** 2
    root = math.sqrt(_mean(variances))
    ratio = _ratio(root, math.sqrt(_variance(estimates)))
    influence = _relative(variances) - _relative(_squares(estimates))
    relative_error = _measure("model_se_error", 100 * (ratio - 1), 50 * ratio * influence)
    return _measure("model_se", root, root / 2 * _relative(variances)) | relative_error


def precision_gain(estimates: Array, reference: Array) -> Measure:
    """Return the increase in precision in percent, over the replicates that have a reference."""
    estimates, reference = estimates[~np.isnan(reference)], reference[~np.isnan(reference)]
    ratio = _ratio(_variance(reference), _variance(estimates))
    influence = _relative(_squares(reference)) - _relative(_squares(estimates))
    return _measure("precision_gain", 100 * (ratio - 1), 100 * ratio * influence)
