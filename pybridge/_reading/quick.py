"""A large, regular text file through pandas' parser."""

import io
import re
import warnings
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from .._base import InputError
from .._base.threads import for_each
from .._wording.spelling import BLANKS
from .cells import GROUPED, NUMBER, empty_cells, without_rows
from .grid import top_of
from .header import Head, split

# So many rows show where the table starts, and which columns are continuous variables.
_TOP = 600
# So many bytes are parsed at a time.
_PIECE = 1 << 22
# A cell that no file has.
_TEXT = "\uffff"


def read_quickly(
    text: str, separator: str, header: int | None, strict: bool
) -> tuple[Head, pd.DataFrame, dict[int, str]] | None:
    """Return the header, the cells by line, and how parsed numeric columns spell a missing value.

    None leaves the file to the csv module, which finds the line of a fault. `strict` keeps all
    cells as text, since pandas may miss a number's last bit.
    """
    top = top_of(text, separator, _TOP)
    if top is None or separator == " " or not separator.isascii():
        return None
    try:
        head, rows, lines = split(top, header)
        width, body = len(rows[0]), text.split("\n", lines[0] - 1)[-1].encode()
        if any(len(row) != width for row in rows):
            return None
        blanks = {} if strict else _continuous_columns(rows, body, separator)
        table = _parsed(body, separator, width, blanks)
        numbers = {
            at: spellings
            for at, spellings in blanks.items()
            if table[at].dtype.kind in "if" and not abs(table[at] * 1.0).max() >= 2**53
        }
        if len(numbers) < len(blanks):
            table = _parsed(body, separator, width, numbers)
        table.index = lines[0] + _starts(body, separator, table.shape)
    except (InputError, ValueError, pd.errors.ParserWarning):
        return None
    if not all(empty_cells(table[at]).all() for at in range(len(head.names), width)):
        return None
    empty = np.ones(len(table), dtype=bool)
    for at in table:
        if empty.any():
            empty &= empty_cells(table[at])
    return head, without_rows(table, empty), {at: spellings[0] for at, spellings in numbers.items()}


def _continuous_columns(rows: list[list[str]], body: bytes, separator: str) -> dict[int, list[str]]:
    """Return the columns of many distinct numbers, with their spellings of a missing value."""
    columns, whole = {}, []
    for at, cells in enumerate(zip(*rows, strict=True)):
        counts = Counter(cells)
        blanks = [cell for cell, _ in counts.most_common() if cell.casefold() in BLANKS]
        rest = counts.keys() - blanks
        if len(rest) > len(rows) / 4 and all(map(NUMBER.fullmatch, rest)):
            points = [cell for cell in rest if "." in cell]
            if not points:
                whole.append(at)
            if not points or separator == "," or not all(map(GROUPED.fullmatch, points)):
                columns[at] = [*blanks, ""]
    if whole and re.search(rb"0(?<![\w.:/]0)\d", body):
        return {at: own for at, own in columns.items() if at not in whole}  # Postcodes, perhaps.
    return columns


def _parsed(body: bytes, separator: str, width: int, blanks: dict[int, list[str]]) -> pd.DataFrame:
    # From 3.1, pandas turns categories into numbers if it can, and 007 would lose its zeros.
    last = f"\n{separator.join('0' if at in blanks else _TEXT for at in range(width))}".encode()
    starts, parts = _pieces(body), {}

    def parse(piece: int) -> None:
        parts[piece] = pd.read_csv(
            io.BytesIO(body[starts[piece] : starts[piece + 1]] + last),
            sep=separator,
            names=range(width),
            index_col=False,
            dtype={at: "category" for at in range(width) if at not in blanks},
            na_values=blanks,
            keep_default_na=False,
            skipinitialspace=True,
            low_memory=False,
        ).iloc[:-1]

    with warnings.catch_warnings():
        warnings.simplefilter("error", pd.errors.ParserWarning)
        for_each(parse, range(len(starts) - 1))
    columns = {}
    for at in range(width):
        pieces = [parts[piece][at] for piece in sorted(parts)]
        columns[at] = np.concatenate(pieces) if at in blanks else _joined(pieces)
    return pd.DataFrame(columns, copy=False)


def _pieces(body: bytes) -> list[int]:
    """Return offsets between rows, from 0 to the end, that cut the text into pieces for threads."""
    starts = [0]
    while (end := body.find(b"\n", starts[-1] + _PIECE) + 1) > 0:
        quotes = body.count(b'"', starts[-1], end)
        while quotes % 2 and (further := body.find(b"\n", end) + 1):
            quotes, end = quotes + body.count(b'"', end, further), further
        starts.append(end)
    return [*starts, len(body)]


def _joined(pieces: list[pd.Series]) -> pd.Categorical:
    places, codes = {_TEXT: -1}, []
    for part in (piece.array for piece in pieces):
        recode = [places.setdefault(text, len(places) - 1) for text in part.categories.tolist()]
        # A cell that a short line lacks has the code -1.
        codes.append(np.array([*recode, -1], np.min_scalar_type(-len(places))).take(part.codes))
    return pd.Categorical.from_codes(np.concatenate(codes), pd.Index(list(places)[1:], object))


def _starts(body: bytes, separator: str, shape: tuple[int, int]) -> Any:
    """Return each row's line. Raise for a short line or stray quote, as pandas does not."""
    signs = np.frombuffer(b"\n" + body + b"\n", dtype=np.uint8)
    quotes, breaks = (np.flatnonzero(signs == ord(one)) for one in '"\n')
    beside = np.append(signs[quotes[::2] - 1], signs[quotes[1::2] + 1])
    if len(quotes) % 2 or not np.isin(beside, list(f'"\n{separator}'.encode())).all():
        raise ValueError("a quote is neither at the edge of a cell nor doubled")
    before = np.searchsorted(np.flatnonzero(signs == ord(separator)) if len(quotes) else [], quotes)
    quoted = (before[1::2] - before[::2]).sum()
    if body.count(separator.encode()) - quoted != shape[0] * (shape[1] - 1):
        raise ValueError("a line is short")
    return np.flatnonzero((np.searchsorted(quotes, breaks[:-1]) % 2 == 0) & (np.diff(breaks) > 1))
