"""A *draw* is the number that a construction gives for a variable.

It is a category's number, from 0, or a continuous variable's value.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._base import Array
from .._base.lazy_pandas import pd
from .base import Marginal
from .ordinal import Margin


def draw_type(margins: Iterable[Marginal]) -> np.dtype[Any]:
    """Return the smallest NumPy type that holds the draws of all the margins."""
    sizes = [len(margin) if isinstance(margin, Margin) else None for margin in margins]
    return np.result_type(*{float if n is None else np.min_scalar_type(n - 1) for n in sizes})


def as_column(margin: Marginal, draws: Array) -> Any:
    """Convert a variable's draws to its column in a sample."""
    if not isinstance(margin, Margin):
        return draws
    if margin.labels is None:
        return margin.values[draws.astype(np.intp)]
    if margin.labels == (False, True):  # With True first, it needs a Categorical's order.
        return draws.astype(bool)
    return pd.Categorical.from_codes(draws.astype(np.int16), list(margin.labels), ordered=True)
