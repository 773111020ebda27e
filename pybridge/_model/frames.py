"""Category numbers as the values or labels that users see."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._base import Array
from .._base.lazy_pandas import pd
from .._base.threads import for_each
from .._margins import Variables
from .._margins.draws import as_column
from .._margins.label_values import attach
from .._margins.ordinal import Margin, stored_values

_THREADED_VALUES = 1 << 19


def as_values(codes: Array, values: Sequence[Array], dtype: type) -> Array:
    """Return the values of the category numbers `codes`, with one row for each variable."""
    result: Array = np.empty(codes.shape, dtype=dtype)

    def fill(at: int) -> None:
        support: Array = values[at].astype(dtype)
        if np.array_equal(support, support[0] + np.arange(len(support))):
            np.add(codes[at], support[0], out=result[at], dtype=dtype)
        else:
            np.take(support, codes[at], out=result[at], mode="clip")

    if codes.size >= _THREADED_VALUES:
        for_each(fill, range(len(codes)))
    else:
        for at, support in enumerate(values):
            result[at] = support[codes[at]]
    return result


def as_frame(codes: Array, variables: Variables, start: int = 0) -> pd.DataFrame:
    index = pd.RangeIndex(start, start + codes.shape[1])
    margins = list(variables.values())
    if not any(isinstance(m, Margin) for m in margins):
        return pd.DataFrame(codes.T, index=index, columns=list(variables), copy=False)
    plain = all(isinstance(m, Margin) and m.labels is None for m in margins)
    if plain and all(m.values.dtype == margins[0].values.dtype for m in margins):
        block = as_values(codes, [m.values for m in margins], margins[0].values.dtype.type)
        return pd.DataFrame(block.T, index=index, columns=list(variables), copy=False)
    columns = {
        name: as_column(margin, column)
        for column, (name, margin) in zip(codes, variables.items(), strict=True)
    }
    return attach(pd.DataFrame(columns, index=index, copy=False), stored_values(variables))
