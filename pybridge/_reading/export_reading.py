"""`read_export`: every column of a survey file as it stands, for a copy to be made of it."""

import io
import re
import warnings
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from .._base import FilePath, InputError, about, checks
from .._base.atomic import as_path
from .._wording.spelling import BLANKS, key, unguarded
from .codebook import Codebook
from .data import check_options
from .grid import COMMA_NUMBER, GROUPED, WORKBOOKS, Grid, as_grid, delimited, read_grid, top_of
from .header import SUMMARIES, Head, distinct_names, split
from .labelled import FORMATS, read_whole
from .workbook import Moment

# So many rows show where the table starts, and which columns are measurements.
_TOP = 600
_NUMBER = re.compile(r"[+-]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][+-]?\d{1,2})?", re.ASCII)
_WHOLE = re.compile(r"[+-]?\d+")


def read_export(
    path: FilePath, header: int | None = None, sheet: str | None = None, encoding: str | None = None
) -> tuple[pd.DataFrame, Codebook]:
    """The answers, with nothing merged, dropped or ordered, and what else the file says."""
    suffix = as_path(path).suffix.lower()
    with about(str(path)):
        check_options(suffix, header, sheet)
        if suffix in FORMATS:
            return read_whole(path, encoding)
        line = None if header is None else checks.whole("header", header)
        separator = None
        if suffix in WORKBOOKS:
            head, columns = _carefully(read_grid(path, encoding, sheet), line)
        else:
            text, separator = delimited(path, encoding, guess=True)
            found = _quickly(text, separator, line)
            head, columns = found or _carefully(as_grid(text, separator), line)
    return _typed(head, columns, separator)


def _carefully(grid: Grid, header: int | None) -> tuple[Head, list[Any]]:
    head, rows, _ = split(grid, header)
    columns = []
    for cells in list(zip(*rows, strict=False))[: len(head.names)]:
        codes, texts = pd.factorize(np.array(cells, dtype=object))
        columns.append(pd.Categorical.from_codes(codes, pd.Index(texts, dtype=object)))
    return head, columns


def _quickly(text: str, separator: str, header: int | None) -> tuple[Head, list[Any]] | None:
    """A large, regular file through pandas' parser. None leaves it to the careful reader."""
    top = top_of(text, separator, _TOP)
    if top is None or separator == " " or not separator.isascii():
        return None
    try:
        head, rows, lines = split(top, header)
    except InputError:
        return None
    width = len(rows[0])
    if any(len(row) != width for row in rows):
        return None
    body = text.split("\n", lines[0] - 1)[-1].encode()
    gaps = _measurements(rows, body, separator)
    try:
        table = _parsed(body, separator, width, gaps)
        numbers = {at: own for at, own in gaps.items() if _are_plain(table[at])}
        if len(numbers) < len(gaps):
            table = _parsed(body, separator, width, numbers)
    except (ValueError, pd.errors.ParserWarning):
        return None
    columns = [table[at].to_numpy() if at in numbers else table[at].array for at in range(width)]
    if not _is_regular(columns, body, separator, len(head.names)):
        return None
    empty = np.ones(len(table), dtype=bool)
    for column in columns:
        if empty.any():
            empty &= _empty_cells(column)
    columns = [column[~empty] for column in columns] if empty.any() else columns
    for at, own in numbers.items():
        columns[at] = columns[at], own[0]
    return head, columns[: len(head.names)]


def _measurements(rows: list[list[str]], body: bytes, separator: str) -> dict[int, list[str]]:
    """The columns of many different numbers, each with its spellings of a gap, commonest first."""
    found, whole = {}, []
    for at, cells in enumerate(zip(*rows, strict=True)):
        counts = Counter(cells)
        gaps = [cell for cell, _ in counts.most_common() if cell.casefold() in BLANKS]
        rest = counts.keys() - gaps
        if len(rest) > len(rows) / 4 and all(map(_NUMBER.fullmatch, rest)):
            points = [cell for cell in rest if "." in cell]
            if not points:
                whole.append(at)
            if not points or separator == "," or not all(map(GROUPED.fullmatch, points)):
                found[at] = [*gaps, ""]
    if whole and re.search(rb"0(?<![\w.:/]0)\d", body):
        return {at: own for at, own in found.items() if at not in whole}  # Postcodes, perhaps.
    return found


def _parsed(body: bytes, separator: str, width: int, gaps: dict[int, list[str]]) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        warnings.simplefilter("error", pd.errors.ParserWarning)
        return pd.read_csv(
            io.BytesIO(body),
            sep=separator,
            names=range(width),
            index_col=False,
            dtype={at: "category" for at in range(width) if at not in gaps},
            na_values=gaps,
            keep_default_na=False,
            skipinitialspace=True,
        )


def _are_plain(numbers: pd.Series) -> bool:
    return numbers.dtype.kind in "if" and not (np.abs(numbers.to_numpy(float)) >= 2**53).any()


def _empty_cells(column: Any) -> Any:
    if isinstance(column, np.ndarray):
        return np.isnan(column)
    return np.array([not text.strip() for text in column.categories.tolist()])[column.codes]


def _separators(body: bytes, separator: str) -> int | None:
    """How many stand outside quotes. None if a quote is not at the edge of a cell, nor doubled."""
    signs = np.frombuffer(b"\n" + body + b"\n", dtype=np.uint8)
    places = np.flatnonzero(signs == ord('"'))
    if not len(places):
        return body.count(separator.encode())
    beside = np.append(signs[places[::2] - 1], signs[places[1::2] + 1])
    if len(places) % 2 or not np.isin(beside, list(f'"\n{separator}'.encode())).all():
        return None
    between = np.flatnonzero(signs == ord(separator))
    before = np.searchsorted(between, places)
    return len(between) - int((before[1::2] - before[::2]).sum())


def _is_regular(columns: list[Any], body: bytes, separator: str, named: int) -> bool:
    """Whether there is no short line, stray quote or row of totals, all of which pandas accepts."""
    if _separators(body, separator) != len(columns[0]) * (len(columns) - 1):
        return False
    for column in columns:
        if isinstance(column, pd.Categorical):
            if (column.codes < 0).any():
                return False
            last = [code for code in column.codes[-6:] if key(column.categories[code]) in SUMMARIES]
            if any((column.codes == code).sum() == 1 for code in last):
                return False
    return all(_empty_cells(column).all() for column in columns[named:])


def _typed(head: Head, columns: list[Any], separator: str | None) -> tuple[pd.DataFrame, Codebook]:
    names = distinct_names(head.names)
    texts = {
        name: column.categories.tolist()
        for name, column in zip(names, columns, strict=True)
        if isinstance(column, pd.Categorical)
    }
    commas = {name for name, own in texts.items() if _has_decimal_commas(own)}
    if separator != ";" and all(
        GROUPED.fullmatch(text) for name in commas for text in texts[name] if "," in text
    ):
        commas = set()  # 1,250 may be either, so it stays as it is written.
    frame, blanks = {}, {}
    for name, column in zip(names, columns, strict=True):
        if name not in texts:
            frame[name], blank = _narrowed(column[0]), column[1]
        else:
            frame[name], blank = _entries(texts[name], column.codes, name in commas, bool(commas))
        if blank:
            blanks[name] = blank
    book = Codebook(
        titles={name: title for name, title in zip(names, head.titles, strict=True) if title},
        headers={n: [row[at] for row in head.rows] for at, n in enumerate(names) if head.rows},
        separator=separator,
        decimal="," if commas else ".",
        blanks=blanks,
        kind="text" if separator else "xlsx",
    )
    return pd.DataFrame(frame, copy=False), book


def _is_blank(text: str) -> bool:
    return text.strip().casefold() in BLANKS


def _spelt(text: str) -> str:
    return text.strip().replace("\u2212", "-")


def _has_decimal_commas(texts: list[str]) -> bool:
    return any("," in text for text in texts) and all(
        _is_blank(text) or COMMA_NUMBER.fullmatch(text) or _WHOLE.fullmatch(_spelt(text))
        for text in texts
    )


def _numbers(texts: list[str], comma: bool, commas_elsewhere: bool) -> list[float] | None:
    """None unless each text is a number that loses nothing by being one."""
    found = []
    for text in texts:
        text = _spelt(text).replace(",", ".") if comma else _spelt(text)
        if not _NUMBER.fullmatch(text):
            return None
        found.append(float(text))
        if abs(found[-1]) >= 2**53 and _WHOLE.fullmatch(text):
            return None
    points = [text for text in texts if "." in text] if commas_elsewhere else []
    return None if points and all(map(GROUPED.fullmatch, points)) else found


def _narrowed(numbers: Any, codes: Any = slice(None)) -> Any:
    """The numbers at `codes`, as integers if all are whole."""
    gaps = np.isnan(numbers)
    given = numbers[~gaps]
    if not len(given) or (given % 1).any() or np.abs(given).max() >= 2**53:
        return numbers[codes]
    whole, gaps = np.where(gaps, 0, numbers).astype(np.int64)[codes], gaps[codes]
    return pd.arrays.IntegerArray(whole, gaps) if gaps.any() else whole


def _entries(texts: list[str], codes: Any, comma: bool, commas: bool) -> tuple[Any, str]:
    """A column in the type that all its cells have, and its commonest spelling of a gap."""
    gaps = np.array(list(map(_is_blank, texts)))
    given = [text for text, gap in zip(texts, gaps, strict=True) if not gap]
    blank = texts[np.argmax(np.bincount(codes, minlength=len(texts)) * gaps)] if gaps.any() else ""
    blank = blank.strip() if _is_blank(blank) else ""
    if (numbers := _numbers(given, comma, commas)) is not None:
        values = np.full(len(texts), np.nan)
        values[~gaps] = numbers
        return _narrowed(values, codes), blank
    if all(text.strip().casefold() in ("true", "false") for text in given):
        flags = np.array([text.strip().casefold() == "true" for text in texts])[codes]
        return (pd.arrays.BooleanArray(flags, gaps[codes]) if gaps[codes].any() else flags), blank
    if all(isinstance(text, Moment) for text in given):
        moments = [None if gap else str(text) for text, gap in zip(texts, gaps, strict=True)]
        return np.array(moments, dtype="datetime64[us]")[codes], blank
    written = [str(unguarded(text)) if text.strip() else None for text in texts]
    return pd.Series(np.array(written, dtype=object)[codes], dtype=object), ""
