"""A survey as delimited text or a workbook, under the header rows that it came with."""

import datetime
import math
import re
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from .._base import Array, InputError, optional_module
from .._reading.codebook import Codebook
from .._wording.spelling import guarded
from .rows import PAD, decimals, padded, warn_of_blank_labels

_SHEETS = ("text", "xlsx")
# Each distinct entry is spelt once in so many rows, and so many bytes are joined at a time.
_BATCH_ROWS, _BATCH_BYTES = 50_000, 1 << 22
_EXCEL_ROWS, _EXCEL_COLUMNS, _EXCEL_LETTERS = 1_048_576, 16_384, 32_767
_EXCEL_DIGITS = 15
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def _header_rows(frame: pd.DataFrame, book: Codebook) -> list[list[str]]:
    depth = max(map(len, book.headers.values()), default=0)
    if not depth:
        return [] if book.kind in _SHEETS else [list(frame)]
    cells = [[*book.headers.get(name, [name]), *[""] * depth] for name in frame]
    return [[own[row] for own in cells] for row in range(depth)]


def _check_labels(frame: pd.DataFrame, book: Codebook) -> None:
    if book.kind not in _SHEETS:
        kinds = frame.dtypes.items()
        warn_of_blank_labels(
            {str(name): own.categories for name, own in kinds if hasattr(own, "categories")}
        )


def distinct_entries(column: pd.Series) -> tuple[Array, Any]:
    """Each row's place among the distinct entries, or -1 for a gap; and those entries."""
    try:
        codes, distinct = pd.factorize(column)
    except TypeError:
        raise InputError(
            f"column {column.name!r} holds lists or the like. Leave it out, or make it text.",
            variables=[column.name],
        ) from None
    if str(distinct.dtype).lower() in ("float32", "float16"):  # 0.1 is meant, not 0.10000000149.
        distinct = pd.Index(distinct.to_numpy(np.float32).astype(str).astype(float))
    return codes, distinct


def as_text(entry: Any) -> str:
    if isinstance(entry, float | np.floating):
        return str(entry).removesuffix(".0")
    return entry.decode(errors="backslashreplace") if isinstance(entry, bytes) else str(entry)


def _quoted(text: str, separator: str) -> str:
    if text != text.strip() or any(mark in text for mark in (separator, '"', "\n", "\r")):
        return '"' + text.replace('"', '""') + '"'
    return text


def _cells(column: pd.Series, separator: str, decimal: str, gap: str, end: str) -> list[Array]:
    """The rows' places in a table of cells of one width, and that table."""

    def spelt(entry: Any) -> bytes:
        text = as_text(entry)
        text = text.replace(".", decimal) if isinstance(entry, float) else guarded(text)
        return (_quoted(text, separator) + end).encode(errors="replace")

    codes, distinct = distinct_entries(column)
    if distinct.dtype.kind != "f" or len(distinct) < 200 or decimal == separator:
        return [codes, padded([*map(spelt, distinct.tolist()), (gap + end).encode()])]
    numbers = distinct.to_numpy(float)
    table = decimals(numbers, end)
    letters = table.view(np.uint8).reshape(len(table), -1)
    whole = np.flatnonzero((numbers == np.rint(numbers)) & (np.abs(numbers) < 1e16))
    point = (letters[whole] == ord(".")).argmax(axis=1)
    letters[whole, point] = letters[whole, point + 1] = ord(PAD)
    letters[letters == ord(".")] = ord(decimal)
    width = max(table.itemsize, len((gap + end).encode()))
    table = np.char.ljust(table, width, PAD) if width > table.itemsize else table
    return [codes, np.append(table, (gap + end).encode().ljust(width, PAD))]


def write_text(
    stream: BinaryIO, frame: pd.DataFrame, book: Codebook, values: Any, tabs: bool
) -> None:
    _check_labels(frame, book)
    separator = "\t" if tabs else book.separator or ","
    if separator == "\t" and not tabs:
        separator = ";" if book.decimal == "," else ","
    for row in _header_rows(frame, book):
        line = separator.join(_quoted(guarded(cell), separator) for cell in row)
        stream.write(f"{line}\n".encode(errors="replace"))
    ends = [separator] * (frame.shape[1] - 1) + ["\n"]
    empty = '""' if len(ends) == 1 else ""  # Readers pass over an empty line.
    for first in range(0, len(frame), _BATCH_ROWS):
        part = frame.iloc[first : first + _BATCH_ROWS]
        columns = [
            _cells(part[name], separator, book.decimal, book.blanks.get(name, empty), end)
            for name, end in zip(frame, ends, strict=True)
        ]
        layout = np.dtype([(f"f{at}", table.dtype) for at, (_, table) in enumerate(columns)])
        step = max(1, _BATCH_BYTES // layout.itemsize)
        for start in range(0, len(part), step):
            rows = np.empty(min(step, len(part) - start), layout)
            for at, (codes, table) in enumerate(columns):
                rows[f"f{at}"] = table.take(codes[start : start + step])
            stream.write(rows.tobytes().translate(None, PAD))


def _for_excel(entry: Any, name: str) -> Any:
    """What a cell can hold without loss."""
    entry = entry.item() if isinstance(entry, np.number | np.bool_) else entry
    if isinstance(entry, int) and abs(entry) < 10**_EXCEL_DIGITS:
        return entry
    if isinstance(entry, float) and math.isfinite(entry):
        return entry
    is_time = isinstance(entry, datetime.date | datetime.time | datetime.timedelta)
    if is_time and getattr(entry, "tzinfo", None) is None:
        return entry
    text = as_text(entry)
    if len(text) > _EXCEL_LETTERS or _NOT_IN_XML.search(text):
        raise InputError(
            f"column {name!r} has text with a control character or more than {_EXCEL_LETTERS:,} "
            "characters, which a workbook cannot hold. Write .csv or .parquet.",
            variables=[name],
        )
    return text or None


def write_workbook(stream: BinaryIO, frame: pd.DataFrame, book: Codebook, values: Any) -> None:
    openpyxl = optional_module("openpyxl", "files", "Writing .xlsx")
    header = _header_rows(frame, book)
    if len(frame) + len(header) > _EXCEL_ROWS or frame.shape[1] > _EXCEL_COLUMNS:
        raise InputError(
            f"a worksheet holds {_EXCEL_ROWS:,} rows of {_EXCEL_COLUMNS:,} columns, but there are "
            f"{len(frame) + len(header):,} of {frame.shape[1]:,}. Write .csv or .parquet."
        )
    _check_labels(frame, book)
    columns = []
    for at, name in enumerate(frame):
        codes, distinct = distinct_entries(frame[name])
        entries = [*(row[at] for row in header), *distinct.tolist(), book.blanks.get(name, "")]
        table = np.array([_for_excel(entry, name) for entry in entries], dtype=object)
        columns.append(np.append(table[: len(header)], table[len(header) :][codes]))
    workbook = openpyxl.Workbook(write_only=True)
    sheet = workbook.create_sheet("Sheet1")

    def literal(text: str) -> Any:
        """openpyxl would take it for a formula or an error."""
        cell = openpyxl.cell.WriteOnlyCell(sheet, text)
        cell.data_type, cell.quotePrefix = "s", True
        return cell

    for row in zip(*columns, strict=True):
        sheet.append([literal(x) if isinstance(x, str) and x[0] in "=#" else x for x in row])
    workbook.save(stream)
