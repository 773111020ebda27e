"""What a column is, and on what evidence. Fits and copies act on the same verdict."""

from typing import NamedTuple

import numpy as np

from .._base import Array
from . import personal
from .codes import is_run
from .profile import Profile
from .thresholds import (
    LEAST_SERIAL,
    LONGEST_OPTION,
    LONGEST_SCALE,
    MOST_CATEGORIES,
    MOST_OPTIONS,
    MOST_POINTS,
    NEARLY_UNIQUE,
    VARIED,
)

ANSWERS, COUNTS, MEASUREMENT = "answers", "a coarse measurement", "a measurement"
WEIGHTS, LIST, NOTE = "a column of weights", "free text or a long list", "a note that never varies"
EMPTY, IDENTIFIER, FREE_TEXT = "an empty column", "an identifier", "free text"
# Every other verdict is of something that could point to a person.
HARMLESS = (ANSWERS, COUNTS, MEASUREMENT, WEIGHTS, LIST, NOTE, EMPTY)


class Verdict(NamedTuple):
    what: str
    evidence: str = ""
    # What the column is if this is only a doubt, and the doubt is unfounded.
    otherwise: str = ""

    @property
    def told(self) -> str:
        return f"{self.what} ({self.evidence})" if self.evidence else self.what


def is_short_scale(values: Array, answered: int) -> bool:
    """Whether these rising numbers are answers whatever their header, and need no closer look."""
    few = 0 < len(values) <= min(LONGEST_SCALE, NEARLY_UNIQUE * answered)
    return few and values[0] > -100 and values[-1] <= 100 and is_run(values)


def verdict(column: Profile, on: Array, rare: Array) -> Verdict:
    """`on` are the states that are answers, and `rare` marks the texts that few people gave."""
    if not len(on):
        return Verdict(EMPTY)
    if column.series.dtype.kind in "mM":
        return Verdict("dates or times")
    numeric = np.isfinite(column.numbers[on])
    if 2 * column.counts[on[numeric]].sum() >= column.counts[on].sum():
        return _of_numbers(column, on[numeric])
    return _of_text(column, on, rare)


def _of_numbers(column: Profile, on: Array) -> Verdict:
    numbers, answered = column.numbers[on], column.counts[on].sum()
    whole, what = bool((numbers % 1 == 0).all()), personal.personal_by_name(column.headers)
    if what and (np.abs(numbers).max() > 999 or (what == "addresses" and not whole)):
        return Verdict(what, "by its header")
    varied = len(on) > min(LONGEST_SCALE, NEARLY_UNIQUE * answered)
    if whole and varied and personal.names_an_identifier(column.headers):
        return Verdict(IDENTIFIER, "by its header")
    unique = whole and len(on) >= 0.99 * answered and answered >= LEAST_SERIAL
    if unique and (np.ptp(numbers) < 1.2 * answered or numbers.min() >= 1e7):
        return Verdict(IDENTIFIER, "serial numbers")
    if not whole and personal.names_weights(column.headers):
        return Verdict(WEIGHTS)
    if len(on) > MOST_POINTS:
        fine = not whole or len(on) > min(MOST_CATEGORIES, VARIED * answered)
        return Verdict(MEASUREMENT if fine else COUNTS)
    scattered = len(on) > max(4, answered / 2) and (len(on) > LONGEST_SCALE or not whole)
    return Verdict(MEASUREMENT if unique else COUNTS if scattered else ANSWERS)


def _of_text(column: Profile, on: Array, rare: Array) -> Verdict:
    texts, answered = column.spelt(on), column.counts[on].sum()
    contents = list(filter(None, map(personal.personal_content, texts)))
    if 2 * len(contents) > len(texts):
        return Verdict(max(sorted(set(contents)), key=contents.count), "by their form")
    many = len(on) > MOST_OPTIONS or (len(on) >= 4 and len(on) > VARIED * answered)
    wordy = np.mean(list(map(len, texts))) > LONGEST_OPTION
    plain = NOTE if len(on) == 1 else LIST if many or wordy else ANSWERS
    if len(on) > 2 and (what := personal.personal_by_name(column.headers)):
        return Verdict(what, "by its header", plain)
    if len(on) > LONGEST_SCALE and personal.names_an_identifier(column.headers):
        return Verdict(IDENTIFIER, "by its header")
    if 2 * column.counts[on[rare[on]]].sum() > answered:
        coded = many and personal.are_codes(texts) and 2 * answered >= len(column.codes)
        return Verdict(IDENTIFIER if coded else FREE_TEXT, "few are shared", "" if many else plain)
    return Verdict(plain)
