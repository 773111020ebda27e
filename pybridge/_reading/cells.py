"""Columns of text, held as Categoricals, as numbers, booleans, dates or text.

For a copy, a column changes type only if it loses nothing. A `strict` reading is for estimates:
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
    """With a decimal point or comma. It serves to judge a row, and not to read it."""
    own = key(cell.replace(",", "."))
    return own if isinstance(own, float) else None


def empty_cells(column: pd.Series) -> Array:
    if column.dtype != "category":
        return column.isna().to_numpy()
    return np.array([not text.strip() for text in texts_of(column)])[column.array.codes]


def texts_of(column: pd.Series) -> list[str]:
    """The distinct cells. A column that is numbers already has none."""
    return column.array.categories.tolist() if column.dtype == "category" else []


def without_rows(table: pd.DataFrame, dropped: Array) -> pd.DataFrame:
    if not dropped.any():
        return table
    return table[~dropped].apply(lambda c: c.cat.remove_unused_categories() if texts_of(c) else c)


def decimal_points(
    cells: Iterable[str], separator: str | None, line_of: Callable[[str], int] | None = None
) -> dict[str, str]:
    """Those of the cells that have a decimal comma, rewritten with a point.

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
    """The table with these columns typed, their commonest spellings of a gap, the decimal sign."""
    columns = [column for _, column in table.items()]
    texts = {at: texts_of(columns[at]) for at in places}
    decimal = {
        at
        for at, own in texts.items()
        if (not any(map(is_amount, own)) if strict else _has_decimal_commas(own))
    }

    def line_of(cell: str) -> int:
        return min(int((columns[at] == cell).idxmax()) for at in decimal if cell in texts[at])

    cells = (cell for at in decimal for cell in texts[at])
    points = decimal_points(cells, separator, line_of if strict else None)
    found, blanks = dict(enumerate(columns)), {}
    for at, own in texts.items():
        if not own:
            found[at] = _narrowed(columns[at].to_numpy())
            continue
        spelt = [points.get(text, text) for text in own] if points and at in decimal else own
        numbers = None if points and not strict and _has_thousands(own) else _numbers(spelt, strict)
        entries, blanks[at] = _entries(spelt if strict else own, numbers, columns[at], strict)
        found[at] = pd.Series(entries, table.index, entries.dtype, copy=False)
    frame = pd.DataFrame(found, table.index, copy=False)
    frame.columns = table.columns
    return frame, blanks, "," if points else "."


def _is_blank(text: str) -> bool:
    return text.strip().casefold() in BLANKS


def _has_thousands(texts: list[str]) -> bool:
    """Tell whether some texts have a point, and all of those could be thousands, as 1.250 could."""
    dotted = [text for text in texts if "." in text]
    return bool(dotted) and all(map(GROUPED.fullmatch, dotted))


def _has_decimal_commas(texts: list[str]) -> bool:
    return any("," in text for text in texts) and all(
        _is_blank(text) or _COMMA_NUMBER.fullmatch(text) or _WHOLE.fullmatch(text) for text in texts
    )


def _numbers(texts: list[str], strict: bool) -> Array | None:
    """None unless each text is a gap or a number, and no integer is too long for a double."""
    found = []
    for text in texts:
        bare = text.strip().replace("\u2212", "-")
        own = float(bare) if NUMBER.fullmatch(bare) else key(text) if strict else bare.casefold()
        if own in BLANKS:
            own = np.nan
        if isinstance(own, str) or (abs(own) >= 2**53 and (strict or _WHOLE.fullmatch(bare))):
            return None
        found.append(own)
    return np.array(found)


def _narrowed(numbers: Any, codes: Any = slice(None)) -> Any:
    """The numbers at `codes`, as integers if all are whole."""
    gaps = np.isnan(numbers)
    given = numbers[~gaps]
    if not len(given) or (given % 1).any() or np.abs(given).max() >= 2**53:
        return numbers[codes]
    whole, gaps = np.where(gaps, 0, numbers).astype(np.int64)[codes], gaps[codes]
    return pd.arrays.IntegerArray(whole, gaps) if gaps.any() else whole


def _entries(
    texts: list[str], numbers: Array | None, column: pd.Series, strict: bool
) -> tuple[Any, str]:
    """A column in the type that all its cells have, and its commonest spelling of a gap."""
    codes = column.array.codes
    if strict and numbers is not None:
        return numbers[codes], ""
    gaps = np.array(list(map(_is_blank, texts)))
    given = list(compress(texts, ~gaps))
    counts = np.bincount(codes, minlength=len(texts)) if gaps.sum() > 1 else 1
    blank = texts[np.argmax(counts * gaps)].strip() if gaps.any() else ""
    if numbers is not None:
        return _narrowed(numbers, codes.astype(np.intp)), blank
    words = {text.strip().casefold() for text in given}
    if words == {"true", "false"} or (words < {"true", "false"} and not strict):
        flags = np.array([text.strip().casefold() == "true" for text in texts])[codes]
        return (pd.arrays.BooleanArray(flags, gaps[codes]) if gaps[codes].any() else flags), blank
    if not strict and all(isinstance(text, Moment) for text in given):
        moments = [None if gap else str(text) for text, gap in zip(texts, gaps, strict=True)]
        return np.array(moments, dtype="datetime64[us]")[codes], blank
    written = [str(unguarded(text)) if text.strip() else None for text in texts]
    return np.array(written, dtype=object)[codes], ""
