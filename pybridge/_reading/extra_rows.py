"""Rows that are no respondents: units below the names, and summaries at the end."""

import re

import numpy as np
import pandas as pd

from .._base import listing
from .._wording.scales import spells_no_answer
from .._wording.spelling import BLANKS, key
from .cells import as_number, texts_of

_UNIT = re.compile(
    r"[(\[].+[)\]]|units?:?|%|[$€£¥]|°[cf]?|[kmμnc]?[gml]|km|mmhg|bpm|kcal|lbs?|in|ft|m?s|sec|min|h"
    r"|hrs?|yrs?|pts|(year|month|week|day|hour|minute|second|point|score|count)s?|percent|usd|eur"
    r"|gbp|jahre|ans|años|[kmμn]?(g|mol|iu|u|m)/\w+|[01] ?(-|\u2013|to) ?\d+"
)
_SUMMARY = re.compile(
    r"((grand|sub|column|overall) ?)?(totals?|sums?|means?|averages?)|avg|median|sd|std\.?( ?dev)?"
    r"|standard deviation|gesamt|insgesamt|summe|mittelwert|durchschnitt|moyenne|somme|totale|suma"
    r"|promedio|média|totaal|gemiddelde|summa|razem|итого|всего|среднее|合计|总计|合計|平均"
)
# These name a summary only beside one of those above.
_ALSO = re.compile(r"n|count|min(imum)?|max(imum)?|se|var(iance)?|mode|range|missing|%")
# Beside these, "average" is an answer.
_RATINGS = {"good", "poor", "high", "low", "excellent", "bad", "above average", "below average"}
# Summaries are looked for among so many last rows.
_LAST = 10
# With fewer rows above it, a row may be their sum by chance.
_FEWEST_SUMMED = 5
# How far, in proportion, a sum may be from that of the rounded numbers.
_ROUNDING = 1e-4


def are_units(row: list[str], below: list[list[str]]) -> bool:
    """Tell whether a row has words above numbers, and no number or answer that others gave."""
    cells = [key(cell) for cell in row]
    if len(below) < 2 or any(as_number(cell) is not None for cell in row):
        return False
    above_numbers = set()
    for cell, column in zip(cells, zip(*below, strict=False), strict=False):
        answers = {text for text in set(column) if key(text) not in BLANKS}
        if cell in map(key, answers):
            return False
        # One of the cells may be the label of a summary.
        numbers = sum(as_number(text) is not None for text in answers)
        if cell not in BLANKS and numbers >= max(1, len(answers) - 1, len(answers) * 0.6):
            above_numbers.add(str(cell))
    words = {cell for cell in above_numbers if not spells_no_answer(cell) and cell[0] != "#"}
    unitless = bool(above_numbers) and set(cells) <= {"", "-", "\u2013"}
    return unitless or any(map(_UNIT.fullmatch, words)) or len(words) > 2


def summaries(table: pd.DataFrame) -> dict[int, str]:
    """Return the last lines that summarise the others, each with its evidence."""
    last = table.iloc[1:].tail(_LAST)
    lines, certain = {}, False
    for line, *row in last.itertuples(name=None):
        at, *others = [at for at, c in enumerate(row) if not pd.isna(c) and str(c).strip()] or [0]
        label = str(key(row[at])).rstrip(": ")
        if not (_SUMMARY.fullmatch(label) or _ALSO.fullmatch(label)):
            continue
        column = table.iloc[:, at]
        answers = [key(text) for text in texts_of(column)]
        once = (column == row[at]).sum() == answers.count(key(row[at])) == 1
        answered = any(_is_shared_text(table.iloc[:, other], row[other]) for other in others)
        if once and not answered and ("total" in label or _RATINGS.isdisjoint(answers)):
            lines[line] = listing([row[at].strip()])
            certain |= bool(_SUMMARY.fullmatch(label))
    if certain:
        return lines
    return {table.index[-1]: "the columns' sums"} if _ends_in_sums(table) else {}


def _is_shared_text(column: pd.Series, cell: object) -> bool:
    """Whether the cell is an answer in words that another row has too."""
    worded = isinstance(cell, str) and key(cell) not in BLANKS and any(map(str.isalpha, cell))
    return worded and as_number(str(cell)) is None and (column == cell).sum() > 1


def _ends_in_sums(table: pd.DataFrame) -> bool:
    """Whether most numbers of the last row, and two at least, are the sums of those above."""
    last = {at: as_number(str(cell)) for at, cell in enumerate(table.iloc[-1])}
    given = {at: number for at, number in last.items() if number is not None}
    sums = sum(_is_sum(total, table.iloc[:-1, at]) for at, total in given.items())
    return sums > max(1, len(given) / 2)


def _is_sum(total: float, column: pd.Series) -> bool:
    """Tell whether `total` is the sum of a column of non-negative numbers."""
    if sum(abs(as_number(str(cell)) or 0) for cell in column.iloc[:20]) > total * (1 + _ROUNDING):
        return False
    counts = column.value_counts(sort=False)
    numbers = np.array([as_number(str(cell)) or 0 for cell in counts.index])
    enough = counts[numbers > 0].sum() >= _FEWEST_SUMMED
    return bool(enough and np.isclose(numbers @ counts, total, rtol=_ROUNDING))
