"""Which person each row belongs to, where people have several rows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._base import Array
from .._margins.label_values import without_attrs
from .personal import CONTACT, IDENTIFIER, NAMES, says
from .profile import profile
from .thresholds import EVEN, GLANCE_ROWS, LEAST_BREAKS, LEAST_PANEL, MANY_ROWS
from .verdict import FREE_TEXT, whole_verdict

_MOST_CANDIDATES = 8


@dataclass(frozen=True, eq=False)
class People:
    # The column that tells them apart, and each row's person, numbered from 0 as they first occur.
    column: str
    codes: Array

    def __deepcopy__(self, _: object) -> "People":
        """Share the codes, since pandas copies a frame's `attrs` in most operations."""
        return self


class _Candidate(NamedTuple):
    """A column that may identify people. The more likely of two compares as greater."""

    named: bool
    # Whether all its values have about as many rows, and whether each one's rows stand together.
    even: bool
    together: bool
    values: int
    place: int


def _codes(series: pd.Series) -> Array:
    try:
        return np.asarray(pd.factorize(series)[0])
    except TypeError:  # Lists or the like.
        return np.zeros(len(series), dtype=np.intp)


def _patterns(people: Array, others: list[Array]) -> tuple[bool, bool]:
    """Tell whether some column never repeats within a person, and whether some never changes."""
    sizes = np.bincount(people)
    pairs, repeats = (sizes * (sizes - 1)).sum() / 2, len(people) - np.count_nonzero(sizes)
    waves = constants = False
    for states in others:
        agreeing = ((np.bincount(states + 1) / len(states)) ** 2).sum() - 1 / len(states)
        cells = len(pd.unique(people * (states.max() + 2) + states))
        waves |= cells == len(states) and pairs * agreeing >= LEAST_BREAKS
        constants |= cells == len(states) - repeats and repeats * (1 - agreeing) >= LEAST_BREAKS
    return waves, constants


def _marks_people(
    frame: pd.DataFrame, candidate: _Candidate, codes: Array, coded: Callable[[int], Array]
) -> bool:
    repeated = len(codes) >= MANY_ROWS * candidate.values
    crowded = len(codes) > candidate.values**2 / 4  # As are regions, and the points of a scale.
    if crowded and not (candidate.named or candidate.even or candidate.together):
        return False
    rows = np.flatnonzero(codes < max(LEAST_PANEL, GLANCE_ROWS * candidate.values // len(codes)))
    others = [coded(at)[rows] for at in range(frame.shape[1]) if at != candidate.place]
    waves, constants = _patterns(codes[rows], others)
    if waves and (candidate.named or constants or not crowded):
        return True
    if constants and repeated and candidate.even and not crowded:
        return True
    if not (repeated and (candidate.named or (constants and candidate.together))):
        return False
    column = profile(frame.iloc[:, candidate.place], [str(frame.columns[candidate.place])])
    return whole_verdict(column, 0).what in (IDENTIFIER, NAMES, CONTACT, FREE_TEXT)


def people_of(frame: pd.DataFrame) -> People | None:
    """Return each row's person, or None if every row is a different person.

    A column marks people if its values repeat and its header says so, or if the other columns
    follow it as waves and personal traits do.
    """
    frame = without_attrs(frame)
    columns = [series for _, series in frame.items()]
    coded = cache(lambda at: _codes(columns[at]))
    candidates = []
    for at, name in enumerate(frame.columns):
        header = [str(name)]
        named = says(header, IDENTIFIER) or says(header, "mentions an id")
        if says(header, "a group") or not (
            named or _codes(columns[at].iloc[:GLANCE_ROWS]).max(initial=0) + 1 >= LEAST_PANEL
        ):
            continue
        codes = coded(at)
        sizes = np.bincount(codes + 1)[1:]
        if len(sizes) >= LEAST_PANEL and sizes.mean() >= 1.05 and np.mean(codes < 0) < 0.05:
            together = np.count_nonzero(np.diff(codes)) < 1.1 * len(sizes)
            even = sizes.var() < EVEN * sizes.mean()
            candidates.append(_Candidate(named, bool(even), bool(together), len(sizes), at))
    candidates.sort(key=lambda candidate: candidate[:-1], reverse=True)
    for candidate in candidates[:_MOST_CANDIDATES]:
        # A row without a value is a person of its own.
        codes = coded(candidate.place)
        codes = np.where(codes < 0, candidate.values + np.cumsum(codes < 0) - 1, codes)
        if _marks_people(frame, candidate, codes, coded):
            return People(str(frame.columns[candidate.place]), pd.factorize(codes)[0])
    return None
