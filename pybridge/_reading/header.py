"""Finding the table in a grid: its row of names, its row-name column and its end."""

import re
from dataclasses import dataclass

import pandas as pd

from .._base import InputError, listing, ordinal
from .._base.messages import advice, by_flag, option
from .._margins.variables import default_names
from .._wording.spelling import BLANKS, key, trimmed, unguarded
from .cells import empty_cells
from .extra_rows import are_units
from .grid import Grid, filled

# What R, readr and pandas call a column of row names.
_ROW_NAMES = ("", "unnamed: 0", "...1", "rownames", "row.names")
_IMPORT_ID = re.compile(r"""\{\s*["']ImportId["']""")
# What SurveyMonkey puts below a question that has no parts.
_RESPONSE = re.compile(r"response|respuesta|resposta|réponse|antwort|risposta|antwoord|svar|回答")
_OPEN_ENDED = "open-ended response"


@dataclass(frozen=True)
class Head:
    """The header rows as they are, one cell a column, and the names and wording that they give."""

    rows: list[list[str]]
    names: list[str]
    titles: list[str]
    # The line of a row of units, which is neither a header nor a respondent.
    units: int | None


def split(grid: Grid, header: int | None) -> tuple[Head, list[list[str]], list[int]]:
    """Split a grid into its header, the rows below it, and their line numbers."""
    at = _find_names(grid) if header is None else _line_index(grid, header)
    start = at + 1 + (_more_headers(grid.rows[at], grid.rows[at + 1 : at + 500]) if at >= 0 else 0)
    rows, lines = grid.rows[start:], grid.lines[start:]
    if not rows:
        raise InputError("there are no rows below the column names. Export the file again.")
    above, units = grid.rows[max(at, 0) : start], None
    if above and are_units(rows[0], rows[1:500]):
        units, rows, lines = lines[0], rows[1:], lines[1:]
    names, above = _names_above(rows, above)
    _check_rows(rows, lines, len(names))
    above = [(row + [""] * len(names))[: len(names)] for row in above]
    titles = [""] * len(names)
    if len(above) > 1 and not _IMPORT_ID.match(above[1][0]):
        titles = ["" if _RESPONSE.fullmatch(c.strip().casefold()) else trimmed(c) for c in above[1]]
        if not above[1][0].strip():
            names = _with_parts(names, titles)
    if header is None:
        _refuse_answers_as_names(names, rows[:500], grid.lines[at])
    return Head(above, names, titles, units), rows, lines


def _names_above(
    rows: list[list[str]], above: list[list[str]]
) -> tuple[list[str], list[list[str]]]:
    """Return a name for each column, and the header rows `above`, aligned with the columns."""
    names = [trimmed(unguarded(c)) for c in above[0]] if above else default_names(len(rows[0]))
    one_more = all(len(row) == len(names) + 1 for row in rows)
    if one_more and any(row[-1].strip() for row in rows) and len({r[0] for r in rows}) == len(rows):
        names.insert(0, "")  # R's write.table puts no name above the row names.
        above = [["", *row] for row in above]
    while len(names) > 1 and not names[-1] and all(len(row) < len(names) for row in rows):
        names.pop()
    return names, above


def distinct_names(names: list[str]) -> list[str]:
    """Make empty and repeated names distinct, as pandas does."""
    taken, positions = set(names), {}
    for at, name in enumerate(names):
        if not name or name in positions:
            stem, count = name or f"Unnamed: {at}", 0
            name = stem
            while name in taken:
                count += 1
                name = f"{stem}.{count}"
            taken.add(name)
        positions[name] = at
    return list(positions)


def _more_headers(names: list[str], rows: list[list[str]]) -> int:
    """How many of the rows below the names are headers too."""
    for count, row in enumerate(rows[:2], 1):
        if _IMPORT_ID.match(row[0]):
            return count
    if len(rows) < 3 or len(rows[0]) != len(names) or rows[0] == names or not names[0].strip():
        return 0
    second = [key(cell) for cell in rows[0]]
    if second[0] and any(isinstance(cell, float) for cell in second):
        return 0
    below = [set(map(key, set(cells))) for cells in zip(*rows[1:], strict=False)]
    if len(below) < len(names):
        return 0
    columns = list(zip(map(key, names), second, below, strict=False))
    return int(_is_wording(columns) if second[0] else _are_parts(columns))


_Seen = tuple[float | str, float | str, set[float | str]]


def _is_wording(columns: list[_Seen]) -> bool:
    """Detect Qualtrics's second header: texts that nobody answered, above numbers or like names."""
    if any(cell in BLANKS or cell in below for name, cell, below in columns if name or cell):
        return False
    if any(cell and name == str(cell).replace(" ", "") for name, cell, _ in columns):
        return True
    counted = [
        str(cell)
        for _, cell, below in columns
        if (answers := below - BLANKS) and all(isinstance(one, float) for one in answers)
    ]
    questions = {cell for cell in counted if cell.endswith("?") or cell.count(" ") > 1}
    return len(questions) > 1 or (columns[0][0], columns[0][1]) == ("v1", "responseid")


def _are_parts(columns: list[_Seen]) -> bool:
    """Detect SurveyMonkey's second header, which has each question's parts below it."""
    if any(_RESPONSE.fullmatch(str(cell)) or cell == _OPEN_ENDED for _, cell, _ in columns):
        return all(
            cell not in below for _, cell, below in columns if _RESPONSE.fullmatch(str(cell))
        )
    parts = [cell for name, cell, below in columns if name == "" and below != {""}]
    # A ticked box repeats its header.
    fresh = all(
        cell not in below or below <= {cell, ""} for _, cell, below in columns if cell != ""
    )
    worded = bool(parts) and all(isinstance(cell, str) and cell for cell in parts)
    return worded and fresh and "" not in columns[0][2]


def _with_parts(questions: list[str], parts: list[str]) -> list[str]:
    """Name each part after its question, which stands above its first part only."""
    names, last = [], ""
    for question, part in zip(questions, parts, strict=True):
        last = question or last
        names.append(f"{last} - {part}" if part and key(part) != _OPEN_ENDED else question)
    return [name and distinct for name, distinct in zip(names, distinct_names(names), strict=True)]


def _find_names(grid: Grid) -> int:
    """Return the index of the first row that is about as full as those below, unlike a title."""
    top = grid.rows[:200]
    usual = sorted(map(filled, top))[3 * len(top) // 4]
    for at, row in enumerate(top[:-1]):
        # R and pandas put no name above their row names, and the rows follow at once.
        adjacent = grid.lines[at + 1] == grid.lines[at] + 1
        lacks_corner = adjacent and (not row[0].strip() or len(top[at + 1]) == len(row) + 1)
        all_but_corner = filled(row) == usual - 1 > 1 and lacks_corner
        if filled(row) >= min(usual, usual // 2 + 2) or all_but_corner:
            return at - 1 if at and _has_parts_below(top[at - 1], top[at:]) else at
    return 0


def _has_parts_below(row: list[str], below: list[list[str]]) -> bool:
    """Tell whether a row as empty as a title is SurveyMonkey's row of questions."""
    marked = re.search(r"id\b|respondent", row[0], re.IGNORECASE) or "Response" in below[0]
    return bool(
        marked and not below[0][0].strip() and filled(row) > 1 and _more_headers(row, below)
    )


def _line_index(grid: Grid, header: int) -> int:
    if header and header not in grid.lines:
        raise InputError(f"header is {header}, but that line is empty. Count lines from 1.")
    return grid.lines.index(header) if header else -1


def _check_rows(rows: list[list[str]], lines: list[int], width: int) -> None:
    for line, row in zip(lines, rows, strict=True):
        if len(row) < width or (len(row) > width and filled(row[width:])):
            raise InputError(
                f"line {line} has {len(row)} cells, but there are {width} columns."
                + advice(
                    "Remove it if it is a note, quote text that holds the separator, or give the "
                    "names' line {}.",
                    by_flag("header", "as header"),
                )
            )


def named_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Drop row names, and empty columns that have no name."""
    kept, first = [], True
    for at, name in enumerate(table.columns):
        cells = table.iloc[:, at]
        if not name and empty_cells(cells).all():
            continue
        if not (first and name.casefold() in _ROW_NAMES and cells.is_unique):
            if not name:
                raise InputError(
                    f"the {ordinal(at)} column has answers but no name."
                    + advice("Name it, or give the names' line {}.", by_flag("header", "as header"))
                )
            kept.append(at)
        first = False
    return table.iloc[:, kept]


def _refuse_answers_as_names(given: list[str], rows: list[list[str]], line: int) -> None:
    named = {at: name for at, name in enumerate(given) if name}
    names = [key(name) for name in named.values()]
    recur = [key(name) in map(key, {row[at] for row in rows}) for at, name in named.items()]
    if all(isinstance(name, float) for name in names) or 2 * sum(recur) > len(names):
        raise InputError(
            f"line {line} ({listing(named.values(), 4)}) looks like answers, not column names, or "
            "the names are repeated below it."
            + advice(
                "Give the names' line {}, or {} if there is none.",
                by_flag("header", "as header"),
                option(header=0),
            )
        )
