"""Conversion of frames and series from polars, Arrow and similar libraries to pandas.

narwhals reads them, and is imported only when one arrives. Columns are copied one by one, since
the libraries' own conversions need pyarrow, and change the type of integer columns with nulls.
"""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from .errors import InputError, about, optional_module
from .lazy_pandas import is_pandas, pd

# Where pandas keeps a frame's attrs in an Arrow schema or a Parquet file.
ATTRS_KEY = b"PANDAS_ATTRS"

_PROTOCOLS = ("__arrow_c_stream__", "__arrow_c_array__", "collect_schema")


def is_foreign(value: object) -> bool:
    if type(value).__name__ == "ChunkedArray":  # In pyarrow 14 it has no protocol yet.
        return True
    return any(hasattr(type(value), name) for name in _PROTOCOLS) and not (
        is_pandas(value, "DataFrame") or is_pandas(value, "Series")
    )


def to_pandas(value: Any) -> Any:
    """Convert a foreign frame or series to pandas, and return anything else unchanged."""
    if not is_foreign(value):
        return value
    import narwhals.stable.v2 as nw

    wrapped = nw.from_native(value, allow_series=True, pass_through=True)
    if not isinstance(wrapped, nw.DataFrame | nw.LazyFrame | nw.Series):
        wrapped = nw.from_native(_through_arrow(value), allow_series=True)
    if isinstance(wrapped, nw.Series):
        return pd.Series(_column(wrapped), name=wrapped.name or None)
    if isinstance(wrapped, nw.LazyFrame):
        wrapped = wrapped.collect()
    columns = {}
    for name in wrapped.columns:
        with about(f"column {name!r}", name):
            columns[name] = _column(wrapped.get_column(name))
    frame = pd.DataFrame(columns)
    if wrapped.implementation.is_pyarrow():
        frame.attrs = attrs_in(wrapped.to_native().schema)
    return frame


def attrs_in(schema: Any) -> dict[str, Any]:
    """Return the DataFrame attrs that pandas or pyarrow stored in an Arrow schema."""
    stored = schema.metadata or {}
    attrs = json.loads(stored.get(ATTRS_KEY, "{}"))
    return attrs or json.loads(stored.get(b"pandas", "{}")).get("attributes", {})


def _through_arrow(value: Any) -> Any:
    """Convert a batch, a stream or an array to an Arrow type that narwhals can read."""
    arrow = optional_module("pyarrow", "files", f"Reading a {type(value).__name__}")
    if isinstance(value, arrow.RecordBatch):
        return arrow.Table.from_batches([value])
    if isinstance(value, arrow.RecordBatchReader):
        return value.read_all()
    streams = hasattr(value, "__arrow_c_stream__")
    column = arrow.chunked_array(value if streams else [arrow.array(value)])
    if not arrow.types.is_struct(column.type):
        return column
    return arrow.table(column.flatten(), names=[field.name for field in column.type])


def _column(series: Any) -> Any:
    import narwhals.stable.v2 as nw

    dtype = series.dtype
    if series.null_count() == len(series) and dtype != nw.Enum:
        return np.full(len(series), np.nan)
    if dtype.is_float():
        return series.to_numpy()
    if dtype == nw.Boolean or (dtype.is_integer() and dtype not in (nw.Int128, nw.UInt128)):
        if not series.null_count():
            return series.to_numpy()
        kind, filler = (
            (pd.arrays.BooleanArray, False) if dtype == nw.Boolean else (pd.arrays.IntegerArray, 0)
        )
        return kind(series.fill_null(filler).to_numpy(), series.is_null().to_numpy(), copy=True)
    items = np.fromiter(series.to_list(), object, len(series))
    order = _declared_order(series)
    if order is None:
        return items
    return pd.Categorical.from_codes(pd.Index(order).get_indexer(items), order, ordered=True)


def _declared_order(series: Any) -> list[Any] | None:
    """Return an Enum's or ordered dictionary's categories. A polars Categorical has no order."""
    import narwhals.stable.v2 as nw

    if series.dtype == nw.Enum:
        return list(series.dtype.categories)
    if not (series.implementation.is_pyarrow() and nw.is_ordered_categorical(series)):
        return None
    # Each chunk has a separate dictionary, and merely joining them can scramble the order.
    orders = [chunk.dictionary.drop_null().to_pylist() for chunk in series.to_native().chunks]
    longest: list[Any] = max(orders, key=len, default=[])
    for order in orders:
        present = set(order)
        if order != [item for item in longest if item in present]:
            raise InputError(
                "the chunks of an ordered dictionary disagree on its categories. Give them all "
                "one dictionary."
            )
    return longest


def with_row_names(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame with its single non-numeric column as the index, if it has no index."""
    if not frame.index.equals(pd.RangeIndex(len(frame))) or not frame.columns.is_unique:
        return frame
    named = [
        name
        for name, column in frame.items()
        if pd.api.types.infer_dtype(column) in ("string", "categorical", "boolean")
    ]
    return frame.set_index(named) if len(named) == 1 < frame.shape[1] else frame


def has_default_names(frame: pd.DataFrame) -> bool:
    """Return whether the columns have polars' default names, column_0, column_1 and so on."""
    return list(frame.columns) == [f"column_{at}" for at in range(frame.shape[1])]
