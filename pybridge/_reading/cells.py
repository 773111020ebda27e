"""Columns of text, held as Categoricals, as numbers, booleans, dates or text.

For synthesis, a column changes type only if it loses nothing. A `strict` reading is for estimates:
whatever spells a number is one, and a number that could be read two ways is refused.
Amounts, such as $837 or 1.579,02, stay text in both.
"""

import re
from collections.abc import Callable, Iterable
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from .._base import Array, InputError
from .._wording.amounts import is_amount
from .._wording.spelling import BLANKS, key, unguarded
from .workbook import Moment

# A number without leading zeros, which a postcode would lose.
NUMBER = re.compile(r"[+-]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][+-]?\d{1,2})?", re.ASCII)
GROUPED = re.compile(r"\s*[+\-\u2212]?[1-9]\d{0,2}[.,]\d{3}\s*")
_COMMA_NUMBER = re.compile(r"\s*[+\-\u2212]?\d*,\d+([eE][+-]?\d+)?\s*")
_WHOLE = re.compile(r"\s*[+\-\u2212]?\d+\s*")


def as_number(cell: str) -> float | None:
    """Parse a number with a decimal point or comma. This serves to judge a row, not to read it."""
    number = key(cell.replace(",", "."))
    return number if isinstance(number, float) else None


def empty_cells(column: pd.Series) -> Array:
    if column.dtype != "category":
        return column.isna().to_numpy()
    return np.array([not text.strip() for text in texts_of(column)])[column.array.codes]


def texts_of(column: pd.Series) -> list[str]:
    """Return a column's distinct texts. A column that is already numeric has none."""
    return column.array.categories.tolist() if column.dtype == "category" else []


def without_rows(table: pd.DataFrame, dropped: Array) -> pd.DataFrame:
    if not dropped.any():
        return table
    return table[~dropped].apply(lambda c: c.cat.remove_unused_categories() if texts_of(c) else c)


def decimal_points(
    cells: Iterable[str], separator: str | None, line_of: Callable[[str], int] | None = None
) -> dict[str, str]:
    """Return the cells that have a decimal comma, each rewritten with a point.

    1,250 may be a decimal or a thousand. Unless other cells tell, it is left as it is, or refused
    if there is a `line_of` to find it.
    """
    marked = {cell for cell in cells if "," in cell or "." in cell}
    commas = {cell for cell in marked if _COMMA_NUMBER.fullmatch(cell)}
    grouped = set(filter(GROUPED.fullmatch, marked))
    certain = separator == ";" or bool(commas - grouped)
    unclear = grouped - commas if certain else commas
    # In a semicolon file, 1.000 and 2.500 may be thousands unless some point is not.
    points = ("." in cell and isinstance(key(cell), float) for cell in marked - grouped)
    if line_of and unclear and (commas or not any(points)):
        raise InputError(
            f"line {line_of(min(unclear))} has {min(unclear).strip()!r}, where the sign could mark "
            "decimals or thousands. Save numbers with a decimal point and no thousands separator."
        )
    return {cell: cell.replace(",", ".") for cell in commas if certain}


def typed(
    table: pd.DataFrame, places: Iterable[int], separator: str | None, strict: bool
) -> tuple[pd.DataFrame, dict[int, str], str]:
    """Convert these columns. Return the table, their spellings of NA and the decimal sign."""
    columns = [column for _, column in table.items()]
    texts = {at: texts_of(columns[at]) for at in places}
    decimal = {at for at in texts if _may_have_decimal_commas(texts[at], strict)}

    def line_of(cell: str) -> int:
        return min(int((columns[at] == cell).idxmax()) for at in decimal if cell in texts[at])

    cells = (cell for at in decimal for cell in texts[at])
    points = decimal_points(cells, separator, line_of if strict else None)
    result, blanks = dict(enumerate(columns)), {}
    for at, distinct in texts.items():
        if not distinct:
            result[at] = _narrowed(columns[at].to_numpy())
            continue
        spelt = distinct
        if points and at in decimal:
            spelt = [points.get(text, text) for text in distinct]
        unclear = points and not strict and _has_thousands(distinct)
        numbers = None if unclear else _numbers(spelt, strict)
        entries, blanks[at] = _entries(spelt if strict else distinct, numbers, columns[at], strict)
        result[at] = pd.Series(entries, table.index, entries.dtype, copy=False)
    frame = pd.DataFrame(result, table.index, copy=False)
    frame.columns = table.columns
    return frame, blanks, "," if points else "."


def _is_blank(text: str) -> bool:
    return text.strip().casefold() in BLANKS


def _has_thousands(texts: list[str]) -> bool:
    """Tell whether some texts have a point, and all of those could be thousands, as 1.250 could."""
    dotted = [text for text in texts if "." in text]
    return bool(dotted) and all(map(GROUPED.fullmatch, dotted))


def _may_have_decimal_commas(texts: list[str], strict: bool) -> bool:
    if strict:
        return not any(map(is_amount, texts))
    return any("," in text for text in texts) and all(
        _is_blank(text) or _COMMA_NUMBER.fullmatch(text) or _WHOLE.fullmatch(text) for text in texts
    )


def _numbers(texts: list[str], strict: bool) -> Array | None:
    """Parse texts as numbers. Return None if one is other text, or too long for a double."""
    numbers = []
    for text in texts:
        bare = text.strip().replace("\u2212", "-")
        number = float(bare) if NUMBER.fullmatch(bare) else key(text) if strict else bare.casefold()
        if number in BLANKS:
            number = np.nan
        if isinstance(number, str) or (abs(number) >= 2**53 and (strict or _WHOLE.fullmatch(bare))):
            return None
        numbers.append(number)
    return np.array(numbers)


def _narrowed(numbers: Any, codes: Any = slice(None)) -> Any:
    """Return the numbers at `codes`, as integers if all are whole."""
    missing = np.isnan(numbers)
    given = numbers[~missing]
    if not len(given) or (given % 1).any() or np.abs(given).max() >= 2**53:
        return numbers[codes]
    whole, missing = np.where(missing, 0, numbers).astype(np.int64)[codes], missing[codes]
    return pd.arrays.IntegerArray(whole, missing) if missing.any() else whole


def _entries(
    texts: list[str], numbers: Array | None, column: pd.Series, strict: bool
) -> tuple[Any, str]:
    """Return a column in the type of all its cells, and its commonest spelling of NA."""
    codes = column.array.codes
    if strict and numbers is not None:
        return numbers[codes], ""
    missing = np.array(list(map(_is_blank, texts)))
    given = list(compress(texts, ~missing))
    counts = np.bincount(codes, minlength=len(texts)) if missing.sum() > 1 else 1
    blank = texts[np.argmax(counts * missing)].strip() if missing.any() else ""
    if numbers is not None:
        return _narrowed(numbers, codes.astype(np.intp)), blank
    words = {text.strip().casefold() for text in given}
    if words == {"true", "false"} or (words < {"true", "false"} and not strict):
        flags = np.array([text.strip().casefold() == "true" for text in texts])[codes]
        absent = missing[codes]
        return pd.arrays.BooleanArray(flags, absent) if absent.any() else flags, blank
    if not strict and all(isinstance(text, Moment) for text in given):
        moments = [None if _is_blank(text) else str(text) for text in texts]
        return np.array(moments, dtype="datetime64[us]")[codes], blank
    written = [str(unguarded(text)) if text.strip() else None for text in texts]
    return np.array(written, dtype=object)[codes], ""
