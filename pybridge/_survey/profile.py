"""A column's distinct cells with their spellings merged, before anything is decided about it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from .._base import Array, InputError
from .._wording.amounts import Style, amounts
from .._wording.spelling import BLANKS, as_doubles, key, shown
from .personal import are_narrow, decimals_of_degrees
from .thresholds import MOST_OPTIONS, VARIED

# Whole numbers below this are counted in place of being hashed.
_SHORT = 1000


@dataclass(frozen=True)
class Profile:
    """A column's distinct values, called states, with their counts, numbers and texts."""

    series: pd.Series
    # Its name, and the question's wording.
    headers: Sequence[str]
    # Each row's state, and for each state one row that has it in its commonest spelling.
    codes: Array
    rows: Array
    counts: Array
    # Each state's number, or NaN; and the states that are text, as `key` spells them.
    numbers: Array
    texts: dict[int, str]
    # Each row's person, if people have several rows.
    persons: Array | None = None
    # How its numbers are written, if they are amounts such as $1,250.
    style: Style | None = None
    # Whether it and a column next to it could be a pair of coordinates.
    beside_degrees: bool = False
    # Whether its categories come from a questionnaire, and not from what people typed.
    listed: bool = False

    @cached_property
    def entries(self) -> Array:
        """Each state's cell."""
        return np.asarray(self.series.array.take(self.rows), dtype=object)

    @cached_property
    def people(self) -> Array:
        """How many people are in each state."""
        if self.persons is None:
            return self.counts
        size = len(self.counts)
        return np.bincount(pd.unique(self.persons * size + self.codes) % size, minlength=size)

    @cached_property
    def blank(self) -> Array:
        flags = np.isnan(self.numbers)
        flags[[at for at, text in self.texts.items() if text not in BLANKS]] = False
        return flags

    def keys(self, states: Iterable[int]) -> list[float | str]:
        return [self.texts.get(at, float(self.numbers[at])) for at in states]

    def spelt(self, states: Array) -> list[str]:
        return list(map(shown, self.entries[states]))

    def among(self, entries: Iterable[Any]) -> Array:
        """Flag the states that are among these entries."""
        keys = set(map(key, entries))
        flags = np.isin(self.numbers, [entry for entry in keys if isinstance(entry, float)])
        flags[[at for at, text in self.texts.items() if text in keys]] = True
        return flags


def short_scale(given: Array) -> tuple[Array, Array] | None:
    """Factorize small integers and NaN without hashing or sorting. Else return None."""
    if not len(given):
        return None
    low, high = float(np.fmin.reduce(given)), float(np.fmax.reduce(given))
    if not (-_SHORT < low <= high < _SHORT and low.is_integer()):
        return None
    filled = np.fmax(given, low - 1) if given.dtype.kind == "f" else given
    places = filled.astype(np.intp)
    if given.dtype.kind == "f" and np.count_nonzero(places != filled):
        return None
    places -= int(low) - 1
    used = np.bincount(places)[1:].nonzero()[0]
    places -= 1
    if len(used) <= used[-1]:
        ranks = np.zeros(used[-1] + 1, dtype=np.intp)
        ranks[used] = np.arange(len(used))
        places = np.append(ranks, -1)[places]
    return places, used + low


def factorized(series: pd.Series, name: Any) -> tuple[Array, Any]:
    try:
        return pd.factorize(series)
    except TypeError:
        cause = f"column {name!r} holds lists or the like. Leave it out, or make it text."
        raise InputError(cause, variables=[name]) from None


def distinct_numbers(series: pd.Series, sort: bool = False) -> tuple[Array, Array]:
    """Return each row's position among the distinct numbers, or -1, and those numbers."""
    given = series.to_numpy(float, na_value=np.nan)
    storage = getattr(series.dtype, "numpy_dtype", getattr(series.dtype, "subtype", series.dtype))
    # Integers that a double cannot tell apart stay apart.
    whole = storage.kind != "f" and not sort
    codes, numbers = short_scale(given) or pd.factorize(series if whole else given, sort=sort)
    return codes, as_doubles(np.asarray(numbers, float if storage.kind != "f" else storage))


def profile(
    series: pd.Series,
    headers: Sequence[str],
    persons: Array | None = None,
    spelling: Callable[[Any], Any] = key,
    labelled: bool = False,
) -> Profile:
    numeric = series.dtype.kind in "iuf"
    codes, distinct = distinct_numbers(series) if numeric else factorized(series, headers[0])
    count = len(distinct) + bool((codes < 0).any())
    np.putmask(codes, codes < 0, len(distinct))
    rows, counts = np.empty(count, dtype=np.intp), np.bincount(codes, minlength=count)
    rows[codes] = np.arange(len(codes))
    if numeric:
        numbers = np.append(distinct, np.nan)[:count]
        return Profile(series, headers, codes.astype(np.int32), rows, counts, numbers, {}, persons)
    keys: list[Any] = [*map(spelling, distinct), None][:count]
    # Listed categories stay apart, however alike they are spelt.
    merging = not (isinstance(series.dtype, pd.CategoricalDtype) and series.dtype.ordered)
    identities = keys if merging else range(count)
    first: dict[Any, int] = {}
    for at in np.argsort(-counts, kind="stable").tolist():
        first.setdefault(identities[at], at)
    place = {identity: at for at, identity in enumerate(first)}
    merged = np.array([place[identity] for identity in identities], np.int32)
    kept = [keys[at] for at in first.values()]
    column = Profile(
        series,
        headers,
        merged[codes],
        rows[list(first.values())],
        np.bincount(merged, counts).astype(np.int64),
        np.array([answer if isinstance(answer, float | int) else np.nan for answer in kept], float),
        {at: answer for at, answer in enumerate(kept) if isinstance(answer, str)},
        persons,
        listed=series.dtype == "category" and (labelled or not merging),
    )
    return with_amounts(column) if merging else column


def with_amounts(column: Profile, measured: bool = False) -> Profile:
    """Read many amounts as numbers. A few shared ones, such as "$10" and "$20", stay options."""
    states = np.flatnonzero(~column.blank)
    many = measured or len(states) > min(MOST_OPTIONS, VARIED * column.people[states].sum())
    worded = np.isnan(column.numbers[states])
    if not (many and worded.any() and (parsed := amounts(column.spelt(states)))):
        return column
    numbers, read = column.numbers.copy(), np.array(parsed[0], dtype=float)
    if not np.isfinite(read[worded]).any():
        return column
    numbers[states] = np.where(np.isnan(read), numbers[states], read)
    texts = {at: text for at, text in column.texts.items() if np.isnan(numbers[at])}
    return replace(column, numbers=numbers, texts=texts, style=parsed[1])


def with_neighbours(profiles: list[Profile]) -> list[Profile]:
    """Mark the pairs of adjacent columns that could be latitude and longitude."""
    numbers = [column.numbers[np.isfinite(column.numbers)] for column in profiles]
    decimals = [decimals_of_degrees(values) if len(values) else 0 for values in numbers]
    fine = [
        0 < d < 9 or (d == 9 and are_narrow(values))
        for d, values in zip(decimals, numbers, strict=True)
    ]
    marked = list(profiles)
    for could_be, run in groupby(range(len(fine)), fine.__getitem__):
        if could_be and len(pair := list(run)) == 2:
            sizes = sorted(np.abs(numbers[at]).max() for at in pair)
            for at in pair:
                marked[at] = replace(marked[at], beside_degrees=sizes[0] <= 90 and sizes[1] > 10)
    return marked


def common_texts(profiles: Iterable[Profile], least: int) -> set[str]:
    """Return the texts that at least `least` different people gave, to any question."""
    common: set[str] = set()
    people: dict[str, set[int]] = defaultdict(set)
    for column in profiles:
        common.update(text for at, text in column.texts.items() if column.people[at] >= least)
        if common.issuperset(column.texts.values()):
            continue
        rare = np.zeros(len(column.counts), dtype=bool)
        rare[[at for at, text in column.texts.items() if text not in common]] = True
        for row in np.flatnonzero(rare[column.codes]).tolist():
            person = row if column.persons is None else column.persons[row]
            people[column.texts[column.codes[row]]].add(person)
    return common | {text for text, rows in people.items() if len(rows) >= least}
