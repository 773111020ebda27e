"""The sample association of two columns of numbers, of which either may be continuous."""

import math

import numpy as np

from .._base import Array


def paired(x: Array, y: Array, measure: str) -> float:
    """Return the association in the complete rows, or NaN if a column is constant there."""
    from scipy import stats

    both = ~(np.isnan(x) | np.isnan(y))
    x, y = x[both], y[both]
    if len(x) < 2 or x.min() == x.max() or y.min() == y.max():
        return math.nan
    if measure == "pearson":
        return Comoments().add(x, y).correlation
    if measure == "spearman":
        return Comoments().add(stats.rankdata(x), stats.rankdata(y)).correlation
    tau = float(stats.kendalltau(x, y).statistic)
    if measure == "kendall":
        return tau
    # Gamma has tau's numerator, over the pairs of rows that are tied in neither column.
    in_x, in_y, in_either = _untied(x), _untied(y), _untied(x + 1j * y)
    return tau * math.sqrt(in_x * in_y) / (in_x + in_y - in_either)


def _untied(values: Array) -> float:
    counts = np.unique(values, return_counts=True)[1].astype(float)
    return float(counts @ (len(values) - counts)) / 2


class Comoments:
    """Pearson's correlation of rows that come in chunks, by merging centred sums."""

    def __init__(self) -> None:
        self._n, self._mean, self._sums = 0, np.zeros(2), np.zeros((2, 2))

    def add(self, x: Array, y: Array) -> "Comoments":
        rows = np.array([x, y], dtype=float)
        if not self._n:
            # From the first row and in units of the first chunk's reach, no square overflows.
            self._origin = rows[:, :1].copy()
            reach = np.abs(rows - self._origin).max(axis=1, keepdims=True)
            self._unit = np.where(reach > 0, reach, 1.0)
        rows = (rows - self._origin) / self._unit
        mean, total = rows.mean(axis=1), self._n + len(x)
        rows -= mean[:, None]
        shift = mean - self._mean
        self._sums += rows @ rows.T + np.outer(shift, shift) * (self._n * len(x) / total)
        self._n, self._mean = total, self._mean + shift * (len(x) / total)
        return self

    @property
    def correlation(self) -> float:
        spread = np.sqrt(np.diag(self._sums)).prod()
        return float(self._sums[0, 1] / spread) if spread else math.nan
