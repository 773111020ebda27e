"""Delimited text and worksheets as rows of cells, each row with its line number."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from .._base import FilePath, InputError
from .._base.atomic import as_path
from .decoding import read_text
from .workbook import worksheet

WORKBOOKS = (".xlsx", ".xlsm")

# Ties go to the earlier: a comma can also be a decimal sign, and a space part of a label.
_SEPARATORS = ("\t", ";", "|", ",")


@dataclass(frozen=True)
class Grid:
    """Rows with something in them. `separator` is None for a worksheet."""

    rows: list[list[str]]
    lines: list[int]
    separator: str | None

    def line_of(self, cell: str) -> int:
        return next(line for line, row in zip(self.lines, self.rows, strict=True) if cell in row)


def filled(row: list[str]) -> int:
    return sum(1 for cell in row if cell.strip())


def read_grid(path: FilePath, encoding: str | None = None, sheet: str | None = None) -> Grid:
    if as_path(path).suffix.lower() in WORKBOOKS:
        return _kept(worksheet(path, sheet), None)
    return as_grid(*delimited(path, encoding))


def delimited(path: FilePath, encoding: str | None, guess: bool = False) -> tuple[str, str]:
    """Return a file's text and its separator. `guess` is as for `read_text`."""
    text = read_text(path, encoding, guess).replace("\0", "")
    if "`" in text:
        text = re.sub(r"(?m)^```\w*$", "", text)
    if told := re.match(r'"?sep=(.)"?\n', text):
        return text[told.end() - 1 :], told[1]
    return text, _separator(text)


def as_grid(text: str, separator: str) -> Grid:
    return _kept(_parse(text, separator, strict=True), separator)


def top_of(text: str, separator: str, count: int) -> Grid | None:
    """Return the first `count` rows, if there are more and they are well formed."""
    end = 0
    for _ in range(4 * count):  # Answers may hold line breaks.
        end = text.find("\n", end) + 1 or len(text)
    try:
        rows = list(islice(_parse(text[:end], separator, strict=True), count + 1))
        return _kept(rows[:count], separator) if len(rows) > count else None
    except InputError:
        return None


def _kept(numbered: Iterable[tuple[int, list[str]]], separator: str | None) -> Grid:
    kept = [(line, row) for line, row in numbered if "".join(row).strip()]
    if not kept:
        raise InputError("the file is empty. Export it again.")
    return Grid([row for _, row in kept], [line for line, _ in kept], separator)


def _parse(text: str, separator: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    elif strict and '" ' in text:  # A harmless space after a closing quote would be refused.
        text = re.sub(
            rf'(?m)(?<=[^"{re.escape(separator)}\s])" +(?={re.escape(separator)}|$)', '"', text
        )
    reader = csv.reader(
        io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict
    )
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(
                f"line {line} has a quotation mark that is not closed or not doubled ({error}). "
                "Correct it, or export the file again."
            ) from None


def _separator(text: str) -> str:
    """Return the separator that splits the most lines into equally many cells."""

    def agreement(separator: str) -> int:
        rows = islice((row for _, row in _parse(text[:1_000_000], separator, False) if row), 200)
        return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)

    best = max(_SEPARATORS, key=agreement)
    return best if agreement(best) > 1 or agreement(best) >= agreement(" ") else " "
