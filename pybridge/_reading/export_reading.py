"""The one reader: any survey file as a table and its codebook.

A `strict` reading is for estimates. It refuses an unknown code page and a column without a name,
drops row names, and takes what a file declares missing as missing. Synthesis keeps all of these.
"""

from collections.abc import Container
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._base import FilePath, InputError, InputWarning, about, checks, warn
from .._base.atomic import as_path
from .._survey.columns import LINES
from .cells import typed, without_rows
from .codebook import Codebook
from .extra_rows import summaries
from .grid import WORKBOOKS, Grid, as_grid, delimited, read_grid
from .header import Head, distinct_names, named_columns, split
from .labelled import FORMATS, read_labelled
from .quick import read_quickly


@dataclass(frozen=True)
class Table:
    """A file's columns as they are stored, indexed by line or row number."""

    path: FilePath
    cells: pd.DataFrame
    book: Codebook
    strict: bool = True

    @property
    def is_text(self) -> bool:
        return self.book.kind in ("text", "xlsx")

    def typed(self, chosen: Container[str]) -> tuple[pd.DataFrame, Codebook]:
        """Convert the `chosen` text columns to their types. The others cannot cause an error."""
        if not self.is_text:
            return self.cells, self.book
        names = list(self.cells.columns)
        places = [at for at, name in enumerate(names) if name in chosen]
        frame, spellings, decimal = typed(self.cells, places, self.book.separator, self.strict)
        blanks = self.book.blanks | {names[at]: text for at, text in spellings.items() if text}
        return frame, replace(self.book, blanks=blanks, decimal=decimal)


def read_export(
    path: FilePath, header: int | None = None, sheet: str | None = None, encoding: str | None = None
) -> tuple[pd.DataFrame, Codebook]:
    """Return a file's answers, with nothing merged or ordered, and its codebook."""
    table = read_table(path, header, sheet, encoding, strict=False)
    frame, book = table.typed(table.cells.columns)
    frame.index = pd.RangeIndex(len(frame))
    return frame, book


def read_table(
    path: FilePath, header: int | None, sheet: str | None, encoding: str | None, strict: bool = True
) -> Table:
    suffix = as_path(path).suffix.lower()
    with about(str(path)):
        if sheet is not None and suffix not in WORKBOOKS:
            raise InputError("only a workbook has sheets. Leave sheet out.")
        if suffix in FORMATS:
            if header is not None:
                raise InputError(f"a {FORMATS[suffix]} file names its columns. Leave header out.")
            cells, book = read_labelled(path, encoding, strict)
            cells.index = pd.RangeIndex(1, len(cells) + 1)
            return Table(path, cells, book, strict)
        line = None if header is None else checks.whole("header", header)
        if suffix in WORKBOOKS:
            separator, parsed = None, _carefully(read_grid(path, encoding, sheet), line)
        else:
            text, separator = delimited(path, encoding, guess=not strict)
            quick = read_quickly(text, separator, line, strict)
            parsed = quick or _carefully(as_grid(text, separator), line)
        head, cells, blanks = parsed
        names = head.names if strict else distinct_names(head.names)
        cells = _respondents(cells.iloc[:, : len(names)], head, path)
        cells.columns, cells.index.name = names, LINES
        book = Codebook(
            titles={name: title for name, title in zip(names, head.titles, strict=True) if title},
            headers={n: [row[at] for row in head.rows] for at, n in enumerate(names) if head.rows},
            separator=separator,
            blanks={names[at]: text for at, text in blanks.items() if text},
            kind="text" if separator else "xlsx",
        )
        return Table(path, named_columns(cells) if strict else cells, book, strict)


def _respondents(cells: pd.DataFrame, head: Head, path: FilePath) -> pd.DataFrame:
    signs = summaries(cells)
    notes = [f"line {head.units} looks like the columns' units"] if head.units else []
    notes += [
        f"line {n} ({sign}) looks like a summary of the rows above" for n, sign in signs.items()
    ]
    for note in notes:
        warn(f"{path}: {note}, not a respondent, and was left out.", InputWarning)
    return without_rows(cells, cells.index.isin(signs))


def _carefully(grid: Grid, header: int | None) -> tuple[Head, pd.DataFrame, dict[int, str]]:
    head, rows, lines = split(grid, header)
    columns = {}
    for at, cells in enumerate(zip(*rows, strict=False)):
        codes, texts = pd.factorize(np.array(cells, dtype=object))
        columns[at] = pd.Categorical.from_codes(codes, pd.Index(texts, dtype=object))
    return head, pd.DataFrame(columns, lines), {}
