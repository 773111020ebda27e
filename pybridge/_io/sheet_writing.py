"""A survey as delimited text or a workbook, under the header rows that it came with."""

import datetime
import math
import re
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from .._base import InputError, optional_module
from .._reading.codebook import Codebook
from .delimited import Style, as_text, distinct_entries, write_delimited
from .rows import warn_of_blank_labels

_SHEETS = ("text", "xlsx")
_EXCEL_ROWS, _EXCEL_COLUMNS, _EXCEL_LETTERS = 1_048_576, 16_384, 32_767
_EXCEL_DIGITS = 15
# What XML cannot hold or would change, and an underscore that would be read as starting an escape.
_CONTROL = "\0-\x08\x0b-\x1f\ufdd0\ufffe\uffff"
_TO_ESCAPE = re.compile(f"[{_CONTROL}]|_(?=x[0-9A-Fa-f]{{4}}[_{_CONTROL}])")


def _header_rows(frame: pd.DataFrame, book: Codebook) -> list[list[str]]:
    depth = max(map(len, book.headers.values()), default=0)
    if not depth:
        return [] if book.kind in _SHEETS else [list(frame)]
    cells = [[*book.headers.get(name, [name]), *[""] * depth] for name in frame]
    return [[column[row] for column in cells] for row in range(depth)]


def _check_labels(frame: pd.DataFrame, book: Codebook) -> None:
    if book.kind not in _SHEETS:
        warn_of_blank_labels(frame)


def write_csv(
    stream: BinaryIO, frame: pd.DataFrame, book: Codebook, values: Any, tabs: bool
) -> None:
    _check_labels(frame, book)
    separator = "\t" if tabs else book.separator or ","
    if separator == "\t" and not tabs:
        separator = ";" if book.decimal == "," else ","
    empty = '""' if frame.shape[1] == 1 else ""  # Readers pass over an empty line.
    missing = {at: book.blanks.get(name, empty) for at, name in enumerate(frame)}
    style = Style(separator, book.decimal, missing, terse=True)
    write_delimited(stream, _header_rows(frame, book), [frame], style)


def _for_excel(entry: Any, name: str) -> Any:
    """Return the entry in a form that an Excel cell can hold without loss."""
    entry = entry.item() if isinstance(entry, np.number | np.bool_) else entry
    if isinstance(entry, int) and abs(entry) < 10**_EXCEL_DIGITS:
        return entry
    if isinstance(entry, float) and math.isfinite(entry):
        return entry
    is_time = isinstance(entry, datetime.date | datetime.time | datetime.timedelta)
    if is_time and getattr(entry, "tzinfo", None) is None:
        return entry
    text = _TO_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", as_text(entry))
    if len(text) > _EXCEL_LETTERS:
        raise InputError(
            f"column {name!r} has text of more than {_EXCEL_LETTERS:,} characters, which a "
            "workbook cannot hold. Write .csv or .parquet.",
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
