"""`read_data`: a survey file as a DataFrame that is ready to fit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._base import Columns, FilePath, MissingCodes, Order, about
from .._margins.label_values import attach
from .._survey.columns import Column, choose, still_nominal, tidy, warn_of_unmatched
from .._survey.continuous import as_amounts
from .._survey.refusal import refuse_text_among_numbers
from .export_reading import Table, read_table


def read_data(
    path: FilePath,
    *,
    columns: Columns | None = None,
    exclude: Columns | None = None,
    missing: MissingCodes | None = None,
    order: Order | None = None,
    header: int | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a survey from CSV, TSV, xlsx, Parquet, SPSS (.sav) or Stata (.dta).

    Numbers and booleans come back as such, and text whose order is known as an ordered Categorical.
    Other text stays text, which `fit` refuses until it has an order. What is ambiguous raises.

    Parameters
    ----------
    columns, exclude
        Names to keep, and to leave out.
    missing
        Codes that mean "no answer": a list for all columns, or a dict of lists by column.
    order
        Categories from lowest to highest: a dict of lists by column, or one list for every
        column whose answers it covers.
    header
        The line, counted from 1, that holds the names; 0 if none does. Found if not given.
    sheet
        The worksheet. By default, the one that plainly holds the data.
    encoding
        The code page of a file that is neither UTF-8 nor UTF-16.
    """
    return as_survey(read_table(path, header, sheet, encoding), columns, exclude, missing, order)


def as_survey(
    table: Table,
    columns: Any,
    exclude: Any,
    missing: Any,
    order: Any,
    scales: Sequence[list[Any]] = (),
    to_fit: Sequence[str] = (),
) -> pd.DataFrame:
    """Tidy a table as `read_data` does. Faults in the columns `to_fit` are left for the fit."""
    names = list(map(str, table.cells.columns))
    with about(str(table.path)):
        chosen = choose(names, columns, exclude)
        cells = table.typed(set(chosen))[0]
        tidied = tidy(cells, chosen, missing, order, scales)
        judged = [as_amounts(column, True) for column in tidied if column.name not in to_fit]
        unit = "line" if table.is_text else "row"
        refuse_text_among_numbers(judged, cells.index, unit, names, exclude, missing)
    warn_of_unmatched(cells, missing, order)
    frame = pd.DataFrame({column.name: _entries(column) for column in tidied})
    if to_fit and table.is_text:
        frame.index = cells.index
    if nominal := still_nominal(cells, tidied, order, scales):
        frame.attrs["nominal"] = nominal
    return attach(
        frame, {column.name: values for column in tidied if (values := _label_values(column))}
    )


def _entries(column: Column) -> Any:
    if column.values is None:
        return np.array([*column.texts(), None], dtype=object)[column.codes]
    if column.labels == (False, True):
        flags, absent = column.codes == 1, column.codes < 0
        return pd.arrays.BooleanArray(flags, absent) if absent.any() else flags
    if column.exact:
        return np.array([*column.exact, None], dtype=object)[column.codes]
    whole = (column.values == np.round(column.values)).all() and (abs(column.values) < 2**53).all()
    if column.declared:
        categories = column.labels or column.values.astype(np.int64 if whole else float)
        return pd.Categorical.from_codes(column.codes, list(categories), ordered=True)
    numbers = np.append(column.values, np.nan)[column.codes]
    return numbers.astype(np.int64) if whole and (column.codes >= 0).all() else numbers


def _label_values(column: Column) -> dict[Any, float]:
    """Return each label's value, unless these are simply 1..k."""
    if column.labels is None or column.values is None or column.is_boolean:
        return {}
    plain = np.array_equal(column.values, np.arange(1, len(column) + 1))
    return {} if plain else dict(zip(column.labels, column.values.tolist(), strict=True))
