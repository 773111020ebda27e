"""`read_data`: a survey file as a DataFrame that is ready to fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._base import Columns, FilePath, InputError, MissingCodes, Order, about, checks
from .._base.atomic import as_path
from .._margins.label_values import attach
from .._survey.columns import LINES, Column, choose, still_nominal, tidy, warn_of_unmatched
from .._survey.refusal import refuse_text_among_numbers
from .._wording.spelling import unguarded
from .grid import WORKBOOKS, Grid, read_grid
from .header import as_table
from .labelled import FORMATS, NOMINAL, read_labelled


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
        The worksheet, if the workbook has several.
    encoding
        The code page of a file that is neither UTF-8 nor UTF-16.
    """
    return as_survey(read_raw(path, header, sheet, encoding), columns, exclude, missing, order)


@dataclass(frozen=True)
class Raw:
    """A file's columns as they are stored, indexed by line or row number."""

    path: FilePath
    cells: pd.DataFrame
    grid: Grid | None


def check_options(suffix: str, header: int | None, sheet: str | None) -> None:
    if sheet is not None and suffix not in WORKBOOKS:
        raise InputError("only a workbook has sheets. Leave sheet out.")
    if header is not None and suffix in FORMATS:
        raise InputError(f"a {FORMATS[suffix]} file names its columns. Leave header out.")


def read_raw(path: FilePath, header: int | None, sheet: str | None, encoding: str | None) -> Raw:
    suffix = as_path(path).suffix.lower()
    with about(str(path)):
        check_options(suffix, header, sheet)
        if suffix not in FORMATS:
            line = None if header is None else checks.whole("header", header)
            grid = read_grid(path, encoding, sheet)
            return Raw(path, as_table(grid, line), grid)
        cells = read_labelled(path, encoding)
    cells.index = pd.RangeIndex(1, len(cells) + 1)
    return Raw(path, cells, None)


def as_survey(
    raw: Raw,
    columns: Any,
    exclude: Any,
    missing: Any,
    order: Any,
    scales: Sequence[list[Any]] = (),
    to_fit: Sequence[str] = (),
) -> pd.DataFrame:
    """Faults in the columns `to_fit` are left for the fit to report, beside those that it finds."""
    with about(str(raw.path)):
        chosen = choose(list(map(str, raw.cells.columns)), columns, exclude)
        cells = raw.cells if raw.grid is None else respelt(raw.cells, raw.grid, set(chosen))
        found = tidy(cells, chosen, missing, order, scales, untyped=raw.grid is not None)
        judged = [column for column in found if column.name not in to_fit]
        unit = "row" if raw.grid is None else "line"
        refuse_text_among_numbers(
            judged, cells.index, unit, list(map(str, cells.columns)), exclude, missing
        )
    warn_of_unmatched(cells, missing, order)
    frame = pd.DataFrame({column.name: _entries(column) for column in found})
    if nominal := [name for name in raw.cells.attrs.get(NOMINAL, ()) if name in frame]:
        frame.attrs[NOMINAL] = nominal
    if to_fit and raw.grid is not None:
        frame.index = cells.index.rename(LINES)
    if nominal := still_nominal(cells, found, order, scales):
        frame.attrs["nominal"] = nominal
    return attach(frame, {column.name: own for column in found if (own := _own_values(column))})


def respelt(table: pd.DataFrame, grid: Grid, chosen: set[str]) -> pd.DataFrame:
    """With decimal points, and without the apostrophes that kept labels from being formulas."""
    places = [at for at, name in enumerate(table.columns) if name in chosen]
    distinct = {at: set(table.iloc[:, at].unique()) for at in places}
    cells = set().union(*distinct.values())
    changes = grid.decimal_points(cells) | {c: unguarded(c) for c in cells if c.startswith("'")}
    table = table.copy(deep=False)
    for at in places:
        if not distinct[at].isdisjoint(changes):
            table.isetitem(at, table.iloc[:, at].map(lambda cell: changes.get(cell, cell)))
    return table


def _entries(column: Column) -> Any:
    if column.values is None:
        return np.array([*column.texts(), None], dtype=object)[column.codes]
    if column.labels == (False, True):
        flags, gaps = column.codes == 1, column.codes < 0
        return pd.arrays.BooleanArray(flags, gaps) if gaps.any() else flags
    if column.exact:
        return np.array([*column.exact, None], dtype=object)[column.codes]
    whole = (column.values == np.round(column.values)).all() and (abs(column.values) < 2**53).all()
    if column.declared:
        categories = column.labels or column.values.astype(np.int64 if whole else float)
        return pd.Categorical.from_codes(column.codes, list(categories), ordered=True)
    numbers = np.append(column.values, np.nan)[column.codes]
    return numbers.astype(np.int64) if whole and (column.codes >= 0).all() else numbers


def _own_values(column: Column) -> dict[Any, float]:
    """Each label's value, where these are not simply 1..k."""
    if column.labels is None or column.values is None or column.is_boolean:
        return {}
    plain = np.array_equal(column.values, np.arange(1, len(column) + 1))
    return {} if plain else dict(zip(column.labels, column.values.tolist(), strict=True))
