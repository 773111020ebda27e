"""The values of a frame's labelled categories, which pandas has no place for.

They are kept twice. ``frame.attrs[VALUES][column][label]`` survives pickle and Parquet, but pandas
drops it in most operations on two frames. A note on the Index of a column's categories survives
those, since merge, concat, groupby and the like hand that very object on, under any name.
"""

from __future__ import annotations

from collections.abc import Container, Mapping
from typing import Any

from .._base.lazy_pandas import pd

VALUES = "values"

_NOTE = "_pybridge_values"


def attach(frame: pd.DataFrame, values: Mapping[str, Mapping[Any, float]]) -> pd.DataFrame:
    """Attach the values to the categorical columns that `values` names, in place."""
    for name, codes in values.items():
        setattr(frame[name].dtype.categories, _NOTE, (name, dict(codes)))
    if values:
        frame.attrs[VALUES] = values
    return frame


def without_attrs(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame without attrs, which pandas would copy on every column access."""
    bare = pd.DataFrame(frame, copy=False)
    bare.attrs = {}
    return bare


def find(
    series: pd.Series, name: str, stored: Mapping[str, Any], present: Container[str]
) -> Mapping[Any, float]:
    """Return a column's values by label, if any. `stored` is its frame's ``attrs[VALUES]``."""
    if not isinstance(series.dtype, pd.CategoricalDtype):
        return stored.get(name) or {}
    noted, listed = getattr(series.dtype.categories, _NOTE, None), stored.get(name)
    # Users may write to attrs, so it comes first, unless the column came from another name.
    if noted and (not listed or noted[0] != name):
        return noted[1]
    if listed or not stored:
        return listed or {}
    labels = series.dtype.categories.tolist()
    alike = [
        codes for gone, codes in stored.items() if gone not in present and list(codes) == labels
    ]
    return alike[0] if alike and all(codes == alike[0] for codes in alike) else {}
