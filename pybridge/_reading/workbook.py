"""A worksheet as numbered rows of text, through calamine if it is there and else openpyxl."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterable
from functools import cache
from importlib.util import find_spec
from typing import Any

from .._base import FilePath, InputError, optional_module
from .._base.atomic import read_bytes
from .._base.checks import one_of
from .sheets import Rows, data_sheet

# calamine shows an error or a formula without a result as an empty cell, and would set aside
# memory for every cell up to a far one. Each pattern starts with fixed text, to be found quickly.
_NEEDS_CARE = (
    rb"""t=["']e["']""",
    rb"</f>(?!\s*<v>[^<])",
    rb"<f\b[^>]*/>(?!\s*<v>[^<])",
    rb":f[ >]",
    rb' r="(?:[A-Z]{3}\d{5}|[A-Z]{2}\d{7})[^>/]*>(?!</)',
)
# A workbook spells some characters as _x000D_, which each library mishandles in its own way. So
# they get these behind a mark that no text holds, and the characters are put back afterwards.
_ESCAPE = re.compile(rb"_x([0-9A-Fa-f]{4})_")
_MARK = "\ufdd0"
_MARKED = re.compile(_MARK + "([0-9A-Fa-f]{4})")


class Moment(str):
    """The text of a cell that the workbook holds as a date."""


def worksheet(path: FilePath, sheet: str | None) -> Iterable[tuple[int, list[str]]]:
    """Return the non-empty rows, padded to equal length, each with its line number."""
    content, is_plain = _prepared(read_bytes(path))
    quick = is_plain and find_spec("python_calamine") is not None
    rows = _by_calamine(content, sheet) if quick else _by_openpyxl(content, sheet)
    width = max(map(len, rows.values()), default=0)
    return ((line, row + [""] * (width - len(row))) for line, row in rows.items())


def _damaged(error: Exception) -> InputError:
    return InputError(f"this is not a whole xlsx workbook ({error}). Save it again.")


def _prepared(content: bytes) -> tuple[bytes, bool]:
    """Return the workbook with its escapes marked, and whether calamine can read it correctly."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names = archive.namelist()
            parts = {n: archive.read(n) for n in names if re.search("worksheets/|[sS]trings", n)}
            if any(map(_ESCAPE.search, parts.values())):
                with zipfile.ZipFile(marked := io.BytesIO(), "w") as copy:
                    for name in names:
                        escaped = _ESCAPE.sub(_MARK.encode() + rb"\1", parts.get(name, b""))
                        copy.writestr(name, escaped or archive.read(name))
                content = marked.getvalue()
        sheets = (part for name, part in parts.items() if "worksheets/" in name)
        return content, not any(re.search(sign, part) for part in sheets for sign in _NEEDS_CARE)
    except Exception as error:  # The library raises many kinds for a damaged file.
        raise _damaged(error) from None


def _by_calamine(content: bytes, sheet: str | None) -> Rows:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        titles = [one.name for one in book.sheets_metadata if one.typ == SheetTypeEnum.WorkSheet]
        sheets = {
            title: _numbered(book.get_sheet_by_name(title).to_python(skip_empty_area=False))
            for title in titles
            if sheet in (None, title)
        }
    except Exception as error:
        raise _damaged(error) from None
    return sheets[_chosen(sheets, sheet, titles)]


def _by_openpyxl(content: bytes, sheet: str | None) -> Rows:
    openpyxl = optional_module("openpyxl", "files", "Reading xlsx")
    try:
        stored, typed = (
            openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=cached)
            for cached in (True, False)
        )
        sheets = {one.title: _cells(one) for one in stored.worksheets if sheet in (None, one.title)}
    except Exception as error:
        raise _damaged(error) from None
    sheet = _chosen(sheets, sheet, [one.title for one in stored.worksheets])
    _refuse_uncomputed(sheets[sheet], stored[sheet], typed[sheet])
    return sheets[sheet]


def _chosen(sheets: dict[str, Rows], sheet: str | None, titles: list[str]) -> str:
    if sheet is None:
        used = {title: rows for title, rows in sheets.items() if rows}
        sheet = data_sheet(used) if len(used) > 1 else next(iter(used or titles), "")
    return one_of("sheet", sheet, titles)


def _cells(sheet: Any) -> Rows:
    sheet.reset_dimensions()  # Some programs record a wrong size, which would cut rows off.
    return _numbered(sheet.values)


def _number_text(number: float) -> str:
    return str(int(number) if number.is_integer() and abs(number) < 1e16 else number)


def _numbered(rows: Iterable[Any]) -> Rows:
    by_line, spelt = {}, cache(_number_text)
    for line, cells in enumerate(rows, 1):
        row = [spelt(cell) if type(cell) is float else _text(cell) for cell in cells]
        while row and not row[-1]:
            row.pop()
        if row:
            by_line[line] = row
    return by_line


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.date):
        return Moment(cell if isinstance(cell, datetime.datetime) else f"{cell} 00:00:00")
    if isinstance(cell, str) and _MARK in cell:
        halves = _MARKED.sub(lambda found: chr(int(found[1], 16)), cell)
        return halves.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return "" if cell is None else str(cell)


def _refuse_uncomputed(rows: Rows, stored: Any, typed: Any) -> None:
    """Refuse a formula with no stored result, which would otherwise be read as a missing value."""
    for line, formulas in _cells(typed).items():
        row = rows.get(line, [])
        for at, formula in enumerate(formulas):
            if formula and not (at < len(row) and row[at]):
                if stored.cell(line, at + 1).data_type != "n":
                    return
                raise InputError(
                    f"line {line} has the formula {formula!r} without its result. Open the "
                    "workbook in a spreadsheet program and save it."
                )
