"""Draws as the frames that users see: wide rows of values or labels, and long rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import Array, InputError, checks, listing
from .._base.foreign import to_pandas
from .._base.lazy_pandas import pd
from .._base.threads import for_each
from .._margins import Variables
from .._margins.draws import as_column
from .._margins.label_values import attach
from .._margins.ordinal import Margin, categories, stored_values

if TYPE_CHECKING:
    from .covariates import Covariates

_LONG = ("person", "variable", "value")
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


def as_wide(
    draws: Array, covariates: Covariates, variables: Variables, can_be_missing: Array, start: int
) -> pd.DataFrame:
    """Return a row for each person. A column's type allows for missing values if any can occur."""
    columns = {c.name: c.entries(line) for c, line in zip(covariates.columns, draws, strict=False)}
    for (name, margin), line, nullable in zip(
        variables.items(), draws[len(columns) :], can_be_missing, strict=True
    ):
        if nullable and isinstance(margin, Margin):
            columns[name] = _nullable_column(margin, line)
        elif margin is None and not nullable:  # A count, whose draws are its values.
            columns[name] = line.astype(np.int64)
        else:
            columns[name] = as_column(margin, line)
    frame = pd.DataFrame(columns, pd.RangeIndex(start, start + draws.shape[1]), copy=False)
    return attach(frame, stored_values(variables))


def _nullable_column(margin: Any, draws: Array) -> Any:
    if margin.labels == (False, True):
        return pd.arrays.BooleanArray(draws == 1, np.isnan(draws))
    codes = np.nan_to_num(draws, nan=-1)
    if margin.labels:
        return as_column(margin, codes)
    return np.append(margin.values, np.nan)[codes.astype(np.intp)]


def as_long(
    rows: Any, covariates: Sequence[str], variables: Variables, start: int = 0
) -> pd.DataFrame:
    """Return a row for each answer: its label if all variables share them, and else its value."""
    wide = to_pandas(rows)
    checks.known_keys([*covariates, *variables], list(getattr(wide, "columns", ())), "column")
    if taken := [name for name in covariates if name in _LONG]:
        raise InputError(f"long rows already have a column {listing(taken)}. Rename yours.")
    (n, _), names, margins = wide.shape, list(variables), list(variables.values())
    count = len(names)
    columns: dict[str, Any] = {"person": _each(np.arange(start + 1, start + n + 1), count)}
    for name in covariates:
        column = wide[name]
        plain = isinstance(column.dtype, np.dtype)
        columns[name] = _each(column.to_numpy(), count) if plain else column.array.repeat(count)
    places = np.tile(np.arange(count, dtype=np.int16), n)
    columns["variable"] = pd.Categorical.from_codes(places, names)
    first = margins[0]
    alike = all(isinstance(m, Margin) and m.labels and m.labels == first.labels for m in margins)
    numbers = [_numbers(wide[name], margin, alike) for name, margin in variables.items()]
    stacked = np.column_stack(numbers).ravel()
    if not alike:
        return pd.DataFrame(columns | {"value": stacked}, copy=False)
    whole = all(wide[name].dtype == bool for name in names)
    columns["value"] = stacked == 1 if whole else _nullable_column(first, stacked)
    return attach(pd.DataFrame(columns, copy=False), stored_values({"value": first}))


def _each(entries: Array, count: int) -> Array:
    """Repeat each entry, faster than `repeat` does for a small count."""
    return np.column_stack([entries] * count).ravel() if count <= 8 else entries.repeat(count)


def _numbers(column: pd.Series, margin: Any, places: bool) -> Array:
    """Return a column's values, or the indices of its labels, with NaN for a missing value."""
    if not (isinstance(margin, Margin) and margin.labels):
        return column.to_numpy()
    answers = column.astype(object)
    codes = pd.Index(categories(margin), dtype=object).get_indexer(answers)
    if ((codes < 0) & answers.notna().to_numpy()).any():
        raise InputError(
            f"column {column.name!r} has answers that its margin lacks. Give a sample.",
            variables=[column.name],
        )
    return np.append(np.arange(len(margin)) if places else margin.values, np.nan)[codes]
