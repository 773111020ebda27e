"""Fast writing of delimited text, such as CSV.

Each distinct entry is formatted once, as bytes padded to its column's width. Rows are then put
together by indexing, and the padding is deleted.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from .._base import Array
from .._survey.profile import factorized
from .._wording.spelling import as_doubles, guarded

# No UTF-8 text holds this byte.
_PAD = b"\xff"
# The rows that are formatted at a time, and the bytes that are joined at a time.
_BATCH_ROWS, _BATCH_BYTES = 50_000, 1 << 20
# The longest repr of a double, and a separator.
_NUMBER_BYTES = 25


@dataclass(frozen=True)
class Style:
    separator: str
    decimal: str = "."
    # The text of a missing value, by column index. By default it is an empty cell.
    missing: Mapping[int, str] = field(default_factory=dict)
    # As surveys are exported: 3 for 3.0, and quotes around this separator only, not around any.
    terse: bool = False

    def cell(self, entry: Any, end: str) -> bytes:
        text = as_text(entry) if self.terse else str(entry)
        text = text.replace(".", self.decimal) if isinstance(entry, float) else guarded(text)
        marks = (self.separator if self.terse else ",;\t") + '"\n\r'
        if text != text.strip() or any(mark in text for mark in marks):
            text = '"' + text.replace('"', '""') + '"'
        return (text + end).encode(errors="replace")


def write_delimited(
    stream: BinaryIO,
    header: Sequence[Sequence[str]],
    chunks: Iterable[Any],
    style: Style,
    categories: Mapping[int, list[Any]] | None = None,
) -> None:
    """Write chunks, each a frame or an array of columns. Columns with `categories` hold codes."""
    for row in header:
        stream.write(style.separator.encode().join(style.cell(item, "") for item in row) + b"\n")
    tables: dict[int, Array] = {}
    for chunk in chunks:
        is_frame = isinstance(chunk, pd.DataFrame)
        columns = [item.iloc for _, item in chunk.items()] if is_frame else chunk
        ends = [style.separator] * (len(columns) - 1) + ["\n"]
        tables = tables or {
            at: _padded([style.cell(item, ends[at]) for item in labels])
            for at, labels in (categories or {}).items()
        }
        for first in range(0, chunk.shape[0 if is_frame else 1], _BATCH_ROWS):
            parts = [column[first : first + _BATCH_ROWS] for column in columns]
            formatted = [
                (part, tables[at]) if at in tables else _formatted(part, style, at, ends[at])
                for at, part in enumerate(parts)
            ]
            _join(stream, formatted, len(parts[0]), much_padding=len(tables) < len(parts))


def _join(stream: BinaryIO, columns: list[tuple[Any, Array]], n: int, much_padding: bool) -> None:
    layout = np.dtype([(f"f{at}", table.dtype) for at, (_, table) in enumerate(columns)])
    step = max(1, _BATCH_BYTES * (4 if much_padding else 1) // layout.itemsize)
    for start in range(0, n, step):
        rows, part = np.empty(min(step, n - start), layout), slice(start, start + step)
        for at, (codes, table) in enumerate(columns):
            rows[f"f{at}"] = table[part] if codes is None else table.take(codes[part].astype(int))
        joined = rows.tobytes()  # Each way to delete is the faster in its case.
        stream.write(joined.translate(None, _PAD) if much_padding else joined.replace(_PAD, b""))


def _formatted(column: Any, style: Style, at: int, end: str) -> tuple[Any, Array]:
    """Return each row's index in a table of cells (None if it has a cell a row), and the table."""
    blank = (style.missing.get(at, "") + end).encode()
    if column.dtype.kind == "f" and not style.terse:
        numbers = np.asarray(column, float)
        table = _decimals(np.where(np.isnan(numbers), 0.5, numbers), end)
        table[np.isnan(numbers)] = blank.rjust(_NUMBER_BYTES, _PAD)
        return None, table
    codes, distinct = distinct_entries(column)
    if distinct.dtype.kind != "f" or len(distinct) < 200 or style.decimal == style.separator:
        return codes, _padded([*(style.cell(entry, end) for entry in distinct.tolist()), blank])
    numbers = distinct.to_numpy(float)
    table = _decimals(numbers, end)
    letters = table.view(np.uint8).reshape(len(table), -1)
    whole = np.flatnonzero((numbers == np.rint(numbers)) & (np.abs(numbers) < 1e16))
    point = (letters[whole] == ord(".")).argmax(axis=1)
    letters[whole, point] = letters[whole, point + 1] = ord(_PAD)
    letters[letters == ord(".")] = ord(style.decimal)
    return codes, np.append(table, blank.ljust(_NUMBER_BYTES, _PAD))


def distinct_entries(column: pd.Series) -> tuple[Array, Any]:
    """Return each row's index among the distinct entries (-1 if missing), and those entries."""
    codes, distinct = factorized(column, column.name)
    if str(distinct.dtype).lower() in ("float32", "float16"):
        distinct = pd.Index(as_doubles(distinct.to_numpy(np.float32)))
    return codes, distinct


def as_text(entry: Any) -> str:
    if isinstance(entry, float | np.floating):
        return str(entry).removesuffix(".0")
    return entry.decode(errors="backslashreplace") if isinstance(entry, bytes) else str(entry)


@cache
def _arrow() -> Any:
    try:
        import pyarrow.compute
    except ImportError:
        return None
    return pyarrow


def _decimals(numbers: Array, end: str) -> Array:
    """Return each number's repr, the shortest text that reads back exactly, as a padded cell.

    Arrow, if it is there, is several times faster. It gets only the numbers that it spells as
    Python does, so a file does not depend on what is installed.
    """
    cells = np.empty(len(numbers), dtype=f"S{_NUMBER_BYTES}")
    plain = np.zeros(len(numbers), dtype=bool)
    if arrow := _arrow():
        size = np.abs(numbers)
        plain = (size >= 1e-4) & (size < 1e9) & (numbers != np.rint(numbers))
        texts = arrow.array(np.where(plain, numbers, 0.5)).cast("string")
        filled = arrow.compute.ascii_rpad(texts, _NUMBER_BYTES, "\0")
        cells[:] = np.frombuffer(filled.buffers()[2], cells.dtype, len(cells))
    cells[~plain] = list(map(repr, numbers[~plain].tolist()))
    letters = cells.view(np.uint8)
    letters |= (letters == 0) * np.uint8(ord(_PAD))
    letters[_NUMBER_BYTES - 1 :: _NUMBER_BYTES] = ord(end)
    return cells


def _padded(cells: list[bytes]) -> Array:
    width = max(map(len, cells))
    return np.array([cell.ljust(width, _PAD) for cell in cells], dtype=f"S{width}")
