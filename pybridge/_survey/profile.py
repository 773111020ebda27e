"""A column's distinct cells with their spellings merged, before anything is decided about it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._base import Array
from .._wording.spelling import BLANKS, key, shown


@dataclass(frozen=True)
class Profile:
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

    @cached_property
    def gaps(self) -> Array:
        found = np.isnan(self.numbers)
        found[[at for at, text in self.texts.items() if text not in BLANKS]] = False
        return found

    def keys(self, states: Iterable[int]) -> list[float | str]:
        return [self.texts.get(at, float(self.numbers[at])) for at in states]

    def spelt(self, states: Array) -> list[str]:
        return [shown(entry) for entry in self.series.iloc[self.rows[states]]]

    def among(self, entries: Iterable[Any]) -> Array:
        """Which states are one of these entries."""
        keys = set(map(key, entries))
        found = np.isin(self.numbers, [one for one in keys if isinstance(one, float)])
        found[[at for at, text in self.texts.items() if text in keys]] = True
        return found


def _one_row_each(codes: Array, count: int) -> Array:
    rows = np.empty(count, dtype=np.intp)
    rows[codes] = np.arange(len(codes))
    return rows


def profile(series: pd.Series, headers: Sequence[str]) -> Profile:
    codes, distinct = pd.factorize(series)
    count = len(distinct) + bool((codes < 0).any())
    codes[codes < 0] = len(distinct)
    rows, counts = _one_row_each(codes, count), np.bincount(codes, minlength=count)
    numbers = np.full(count, np.nan)
    if series.dtype.kind in "iuf":
        given = np.asarray(distinct, dtype=getattr(series.dtype, "numpy_dtype", None))
        # In single precision, 0.1 is meant and not 0.10000000149.
        single = given.dtype.kind == "f" and given.dtype.itemsize < 8
        numbers[: len(distinct)] = given.astype(str).astype(float) if single else given
        return Profile(series, headers, codes.astype(np.int32), rows, counts, numbers, {})
    keys: list[Any] = [*map(key, distinct), None][:count]
    # Listed categories stay apart, however alike they are spelt.
    merging = not (isinstance(series.dtype, pd.CategoricalDtype) and series.dtype.ordered)
    first: dict[Any, int] = {}
    for at in np.argsort(-counts, kind="stable").tolist():
        first.setdefault(keys[at] if merging else at, at)
    place = {one: at for at, one in enumerate(first)}
    merged = np.array([place[one if merging else at] for at, one in enumerate(keys)], np.int32)
    kept = [keys[at] for at in first.values()]
    return Profile(
        series,
        headers,
        merged[codes],
        rows[list(first.values())],
        np.bincount(merged, counts).astype(np.int64),
        np.array([one if isinstance(one, float) else np.nan for one in kept]),
        {at: one for at, one in enumerate(kept) if isinstance(one, str)},
    )


def common_texts(profiles: Iterable[Profile], least: int) -> set[str]:
    """The texts that `least` different people gave, to whatever question."""
    common: set[str] = set()
    people: dict[str, set[int]] = defaultdict(set)
    for one in profiles:
        common.update(text for at, text in one.texts.items() if one.counts[at] >= least)
        if common.issuperset(one.texts.values()):
            continue
        rare = np.zeros(len(one.counts), dtype=bool)
        rare[[at for at, text in one.texts.items() if text not in common]] = True
        for row in np.flatnonzero(rare[one.codes]).tolist():
            people[one.texts[one.codes[row]]].add(row)
    return common | {text for text, rows in people.items() if len(rows) >= least}
