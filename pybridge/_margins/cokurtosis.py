"""A pair's co-kurtosis, from its table."""

from .._base import Array
from .ordinal import Margin

ORDINAL_ONLY = "and co-kurtosis is computed for ordinal variables only. Name a pair of those."


def of_table(table: Array, first: Margin, second: Margin) -> float:
    """Return the mean product of the squared standard scores."""
    a, b = ((margin.values - margin.mean) ** 2 / margin.variance for margin in (first, second))
    return float(a @ table @ b)
