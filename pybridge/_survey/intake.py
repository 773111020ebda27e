"""A user's rows or table of counts, in whatever container, as pandas objects."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._base import InputError, InputWarning, checks, listing, warn
from .._base.foreign import has_default_names, is_foreign, to_pandas, with_row_names
from .._base.messages import advice, api
from .._margins.parts import is_tally
from .._margins.variables import default_names
from .._wording import scales
from .._wording.spelling import key


def as_frame(data: Any) -> pd.DataFrame:
    data = to_pandas(data)
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, str) or hasattr(data, "__fspath__"):
        raise InputError(
            "give rows here, not a path." + advice("Read the file with {}.", api("pb.read_data"))
        )
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    try:
        if isinstance(data, Mapping):
            frame = _from_columns({name: to_pandas(column) for name, column in data.items()})
        elif isinstance(data, list | tuple) and data and all(map(_has_names, data)):
            frame = _from_records(data)
        else:
            frame = _from_array(data)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError("data must be a table, with one row for each respondent.") from None
    return frame.infer_objects()


def as_series(answers: Any) -> pd.Series:
    answers = to_pandas(answers)
    if np.ndim(answers) != 1:
        raise InputError(
            "answers must be one column." + advice("For several, use {}.", api("pb.fit"))
        )
    return pd.Series(answers)


def _from_array(data: Any) -> pd.DataFrame:
    if hasattr(data, "toarray"):
        raise InputError(
            "in a sparse matrix, an absent entry may be 0 or a missing answer. If it is 0, pass "
            "data.toarray()."
        )
    if isinstance(data, list | tuple) and any(map(np.ma.is_masked, data)):
        data = np.ma.array(data, dtype=object)
    # As objects, times would become bare numbers and single precision would gain false digits.
    typed = isinstance(data, np.ndarray) and data.dtype.kind in "fmM"
    frame = pd.DataFrame(data if typed else np.asanyarray(data, object))
    return frame.set_axis(default_names(frame.shape[1]), axis=1)


def _from_columns(columns: dict[Any, Any]) -> pd.DataFrame:
    """Join columns. Series are aligned by index, with a warning or an error if indexes differ."""
    indexes = [column.index for column in columns.values() if isinstance(column, pd.Series)]
    if all(index.equals(indexes[0]) for index in indexes):
        return pd.DataFrame(columns)
    if len(indexes) < len(columns) or not all(index.is_unique for index in indexes):
        raise InputError(
            "the columns have different indexes, by which they cannot all be matched. Give them "
            "one index, or pass each as an array."
        )
    frame = pd.DataFrame(columns)
    if any(len(index) < len(frame) for index in indexes):
        warn(
            "the columns have different indexes. They were matched by index, and a row that a "
            "column lacks is a missing answer. To match by position, pass each as an array.",
            InputWarning,
        )
    return frame


def _has_names(row: Any) -> bool:
    return isinstance(row, Mapping | pd.Series) or hasattr(row, "_asdict") or is_foreign(row)


def _from_records(rows: Any) -> pd.DataFrame:
    """Rows that name their entries are matched by those names, in whatever order they come."""
    for row in rows:
        named = isinstance(row, pd.Series) and isinstance(row.name, str)
        if is_foreign(row) or (named and row.index.dtype.kind in "iu"):
            raise InputError(
                "data is a list of columns or frames, and not of rows."
                + advice("Join them into one frame, or give a {} of columns by name.", api("dict"))
            )
    frame = pd.DataFrame([row._asdict() if hasattr(row, "_asdict") else dict(row) for row in rows])
    if list(frame.columns) == list(range(frame.shape[1])):
        frame.columns = default_names(frame.shape[1])
    return frame


def as_table(given: Any) -> Any:
    """Return a table of counts, with the rows' categories moved from a column to the index."""
    foreign, frame = is_foreign(given), to_pandas(given)
    if not isinstance(frame, pd.DataFrame) or not frame.index.equals(pd.RangeIndex(len(frame))):
        return frame
    if frame.shape[1] > 2 and is_tally(frame) and (foreign or len(str(frame.columns[-1])) > 1):
        raise InputError(
            f"the counts have a row for each cell, with its count in {frame.columns[-1]!r}. Pivot "
            "them into a table, or fit them as rows with that column as frequency weights."
        )
    if foreign and has_default_names(frame):
        return frame.to_numpy()
    table = with_row_names(frame)
    if table is frame and frame.shape[1] > 2 and (foreign or frame.columns.name is not None):
        table = _with_numbered_rows(frame)
    if foreign and "null" in table.columns:
        raise InputError("the table has a column for missing answers ('null'). Leave it out.")
    if foreign and set(table.columns) == {"false", "true"}:  # How a pivot names booleans.
        table = table.set_axis(table.columns == "true", axis=1)
    return table


def _with_numbered_rows(frame: pd.DataFrame) -> pd.DataFrame:
    """Index a pivot table by its first column, if that holds numeric categories and not counts."""
    (name, *others), first = frame.columns, frame.iloc[:, 0]
    if first.dtype.kind not in "iuf" or not first.is_unique or isinstance(key(name), float):
        return frame
    keys = [key(one) for one in others]
    alike = all(isinstance(one, float) for one in keys) or set(keys) == {"false", "true"}
    if alike:
        return frame.set_index(name)
    if first.min() <= 1 and (np.diff(sorted(first)) == 1).all():
        raise InputError(
            f"column {name!r} may hold counts or the rows' categories. Cast it to text if it holds "
            "categories, and else pass the counts as an array.",
            variables=[name],
        )
    return frame


def axis_categories(name: str, axis: pd.Index) -> Any:
    """Return an axis's categories, in the table's order unless that is merely alphabetical."""
    if isinstance(axis, pd.RangeIndex) and axis.start == 0:
        return pd.Categorical(np.arange(1, len(axis) + 1), ordered=True)
    if axis.nlevels > 1:
        raise InputError(
            f"the table's axis {name!r} crosses several variables. Give each variable an axis of "
            "an array, or fit the rows themselves."
        )
    items = axis.get_level_values(0).tolist()
    keys = [key(item) for item in items]
    if (keys and keys[-1] in ("all", "total", "sum")) or any(pd.isna(item) for item in items):
        raise InputError(
            f"the table's axis {name!r} includes totals or missing answers "
            f"({listing(items[-1:])}). Leave them out."
        )
    checks.distinct(map(str, items), "category")
    if isinstance(axis.dtype, pd.CategoricalDtype) and axis.dtype.ordered:
        return axis.array
    if all(map(checks.is_boolean, items)):
        return np.array(items)
    if all(isinstance(one, float) for one in keys):
        return np.array(keys)
    texts = list(map(str, items))
    if all(texts) and scales.is_merely_alphabetical(texts):
        if scales.has_order(keys):
            return np.array(texts, dtype=object)
        warn(
            f"the categories of {name!r} are taken in the table's order, which is "
            f"alphabetical: {listing(texts)}. If that is not their order, rearrange the table.",
            InputWarning,
            variables=[name],
        )
    return pd.Categorical(texts, texts, ordered=True)
