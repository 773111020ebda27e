"""Whose each row is, where people have several."""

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

_Coder = Callable[[int], Array]


@dataclass(frozen=True)
class People:
    # The column that tells them apart, and each row's person, numbered from 0.
    column: str
    codes: Array


class _Candidate(NamedTuple):
    """The likelier of two is the greater."""

    named: bool
    # Whether all its values have about as many rows, and whether each one's rows stand together.
    even: bool
    together: bool
    values: int
    place: int
    codes: Array


def _codes(series: pd.Series) -> Array:
    try:
        return np.asarray(pd.factorize(series)[0])
    except TypeError:  # Lists or the like.
        return np.zeros(len(series), dtype=np.intp)


def _patterns(people: Array, others: list[Array]) -> tuple[bool, bool]:
    """Whether some column never repeats within a person, as waves do, and some never changes."""
    sizes = np.bincount(people)
    pairs, repeats = (sizes * (sizes - 1)).sum() / 2, len(people) - np.count_nonzero(sizes)
    waves = constants = False
    for own in others:
        agreeing = ((np.bincount(own + 1) / len(own)) ** 2).sum() - 1 / len(own)
        cells = len(pd.unique(people * (own.max() + 2) + own))
        waves |= cells == len(own) and pairs * agreeing >= LEAST_BREAKS
        constants |= cells == len(own) - repeats and repeats * (1 - agreeing) >= LEAST_BREAKS
    return waves, constants


def _marks_people(frame: pd.DataFrame, one: _Candidate, codes: Array, coded: _Coder) -> bool:
    repeated = len(codes) >= MANY_ROWS * one.values
    crowded = len(codes) > one.values**2 / 4  # As are regions, and the points of a scale.
    if crowded and not (one.named or one.even or one.together):
        return False
    rows = np.flatnonzero(codes < max(LEAST_PANEL, GLANCE_ROWS * one.values // len(codes)))
    others = [coded(at)[rows] for at in range(frame.shape[1]) if at != one.place]
    waves, constants = _patterns(codes[rows], others)
    if (waves and (one.named or constants or not crowded)) or (
        constants and repeated and one.even and not crowded
    ):
        return True
    if not (repeated and (one.named or (constants and one.together))):
        return False
    column = profile(frame.iloc[:, one.place], [str(frame.columns[one.place])])
    return whole_verdict(column, 0).what in (IDENTIFIER, NAMES, CONTACT, FREE_TEXT)


def people_of(frame: pd.DataFrame) -> People | None:
    """None if each row is a person of their own.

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
            candidates.append(_Candidate(named, bool(even), bool(together), len(sizes), at, codes))
    candidates.sort(key=lambda one: one[:-2], reverse=True)
    for one in candidates[:_MOST_CANDIDATES]:
        # A row without a value is a person of its own.
        codes = np.where(one.codes < 0, one.values + np.cumsum(one.codes < 0) - 1, one.codes)
        if _marks_people(frame, one, codes, coded):
            return People(str(frame.columns[one.place]), pd.factorize(codes)[0])
    return None
