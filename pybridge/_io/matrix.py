"""A square matrix from a CSV file or a worksheet, with or without names."""

import numpy as np
import pandas as pd

from .._base import Array, FilePath, InputError, about
from .._reading.cells import decimal_points
from .._reading.grid import filled, read_grid
from .._wording.spelling import BLANKS, key, trimmed, unguarded


def read_matrix(path: FilePath, names: list[str]) -> pd.DataFrame | Array:
    """Read a matrix, or one triangle. Names match `names` whatever their case and spaces."""
    with about(str(path)):
        grid = read_grid(path)
        points = decimal_points(set().union(*grid.rows), grid.separator, grid.line_of)
        width = max(map(len, grid.rows))
        padded = [[points.get(c, c) for c in row] + [""] * (width - len(row)) for row in grid.rows]
        first = _first_row(padded)
        cells, lines = np.array(padded[first:], dtype=object), grid.lines[first:]
        cells = cells[:, [filled(column.tolist()) > 0 for column in cells.T]]
        header = None
        if _is_header(cells):
            header, cells, lines = [c for c in cells[0] if c.strip()], cells[1:], lines[1:]
        size, labels = len(cells), None
        if size and cells.shape[1] == size + 1:
            labels, cells = list(cells[:, 0]), cells[:, 1:]
        if not size or cells.shape[1] != size or len(header or cells) not in (size, size + 1):
            raise InputError(
                f"the matrix has {size} rows and {cells.shape[1]} columns"
                f"{f' under {len(header)} names' if header else ''}. It needs a row and a column "
                "for each variable, and nothing below it."
            )
        matrix = _numbers(cells, lines)
    if header is None and labels is None:
        return matrix
    rows, columns = labels or header or [], header or labels or []
    return pd.DataFrame(
        matrix, _matched_names(rows[-size:], names), _matched_names(columns[-size:], names)
    )


def _first_row(rows: list[list[str]]) -> int:
    """Return the index of the matrix's first row, skipping narrower titles and notes above it."""
    widest = max(map(filled, rows))
    for at, row in enumerate(rows):
        cells = [key(cell) for cell in row if cell.strip()]
        if len(cells) >= max(2, widest - 1) or (cells[-1] == 1 and len(rows) - at <= widest):
            return at
    return 0


def _is_header(cells: Array) -> bool:
    """Return whether the first row holds names. These may be numbers that count the columns."""
    keys = [key(cell) for cell in cells[0]]
    worded = any(isinstance(item, str) and item not in BLANKS for item in keys[1:])
    numbers = [item for item in keys if isinstance(item, float)]
    counted = len(numbers) > 1 and numbers in (
        list(range(len(numbers))),
        list(range(1, len(numbers) + 1)),
    )
    return worded or keys[0] == "" or counted


def _numbers(cells: Array, lines: list[int]) -> Array:
    matrix = np.full(cells.shape, np.nan)
    for (i, j), cell in np.ndenumerate(cells):
        value = key(cell)
        if isinstance(value, float):
            matrix[i, j] = value
        elif value not in BLANKS and not (i == j and value == "-"):
            raise InputError(f"line {lines[i]} has {cell.strip()!r} where a number belongs.")
    if np.isnan(np.diag(matrix)).all():
        np.fill_diagonal(matrix, 1.0)
    return np.where(np.isnan(matrix), matrix.T, matrix)


def _matched_names(given: list[str], names: list[str]) -> pd.Index:
    given = [trimmed(unguarded(name)) for name in given]
    if set(given) != set(names):
        # R and pandas number the rows and columns of a matrix that has no names.
        for prefix, start in (("", 0), ("", 1), ("V", 1)):
            numbered = [f"{prefix}{at + start}" for at in range(len(given))]
            if given == numbered and set(given).isdisjoint(names):
                return pd.RangeIndex(len(given))
    by_key = {key(name): name for name in names}
    return pd.Index([name if name in names else by_key.get(key(name), name) for name in given])
