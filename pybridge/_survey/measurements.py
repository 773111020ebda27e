"""Columns that are no items: their verdict, and those that are fitted as measurements."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._base import Array, InputError, InputWarning, listing, warn
from .._base.messages import AS_MISSING, advice, argument, say
from .._margins.continuous import _LEAST_DISTINCT
from .._wording.amounts import amounts
from .._wording.spelling import are_times, shown
from .columns import Column, choose
from .profile import profile
from .thresholds import LEAST_PEOPLE, MOST_OPTIONS
from .verdict import ANSWERS, Verdict, is_short_scale, verdict

# With no more values than this, or with this share of the answers on one, ties matter.
_FEW_VALUES = 10
_HEAP = 0.2


def continuous_names(continuous: Any, names: list[str], chosen: list[str], order: Any) -> list[str]:
    if isinstance(continuous, bool):
        raise InputError("continuous takes the names of columns. Name each measurement.")
    if continuous is None or (hasattr(continuous, "__len__") and not len(continuous)):
        return []
    found = choose(names, continuous, None)
    if absent := [name for name in found if name not in chosen]:
        raise InputError(
            say(
                "{} names {}, which is not among the columns to model. Add it to them, or take it "
                "out of {}.",
                argument("continuous"),
                listing(absent),
                argument("continuous"),
            )
        )
    ordered = choose(names, list(order), None) if isinstance(order, Mapping) and order else []
    if both := [name for name in found if name in ordered]:
        raise InputError(
            say(
                "{} has an order of categories, and is named in {} too. Keep one.",
                listing(both),
                argument("continuous"),
            )
        )
    return found


def judged(column: Column) -> Verdict:
    answered = int(column.counts().sum())
    if column.declared or (column.values is not None and is_short_scale(column.values, answered)):
        return Verdict(ANSWERS)
    if column.values is None:
        entries = np.array([*column.texts(), None], dtype=object)
    else:
        entries = np.append(column.values, np.nan)
    one = profile(pd.Series(entries[column.codes], dtype=entries.dtype), [column.name])
    return verdict(one, np.flatnonzero(~one.gaps), one.counts < LEAST_PEOPLE)


def with_amounts(column: Column, measured: bool) -> Column:
    """Text such as $1,250 as numbers, unless it is a few options."""
    if column.values is not None or not (measured or len(column) > MOST_OPTIONS):
        return column
    found = amounts(column.texts())
    if found is None or None in found[0]:
        return column
    values, places = np.unique(np.array(found[0], dtype=float), return_inverse=True)
    return replace(column.moved(places, values, None), declared=False)


def as_measurement(column: Column) -> Column:
    if column.labels is not None:
        _check_labels(column)
    assert column.values is not None
    used = column.counts() > 0
    if 2 <= used.sum() < _LEAST_DISTINCT:
        raise InputError(
            f"column {column.name!r} has only {used.sum()} different values, so it is ordinal."
            + advice("Take it out of {}.", argument("continuous")),
            variables=[column.name],
        )
    moved = column.moved(used.cumsum() - 1, column.values[used], None)
    return replace(moved, exact=column.exact, continuous=True)


def _check_labels(column: Column) -> None:
    """A file may label a few numbers, such as a top code. Other text has no place on a line."""
    name, answers, counts = column.name, column.answers(), column.counts()
    if column.values is None and len(column) and are_times(answers):
        raise InputError(
            f"column {name!r} holds dates or times. Turn them into numbers, such as days since a "
            "start.",
            variables=[name],
        )
    text = np.array([isinstance(one, str) for one in answers], dtype=bool)
    words = listing(np.array(column.texts())[text & (counts > 0)].tolist(), 4)
    if column.values is None or counts[text].sum() > counts[~text].sum():
        raise InputError(
            f"column {name!r} holds {words}, and not numbers."
            + advice("Recode it, or take it out of {}.", argument("continuous")),
            variables=[name],
        )
    if column.values[~text].tolist() != [one for one in answers if not isinstance(one, str)]:
        raise InputError(
            f"the categories of {name!r} are not simply rising numbers."
            + advice("Turn the column into numbers, or take it out of {}.", argument("continuous")),
            variables=[name],
        )
    if counts[text].any():
        warn(
            f"column {name!r} has {words}, whose codes are taken as measured values."
            + advice("If that means no answer, declare it {}.", AS_MISSING),
            InputWarning,
            variables=[name],
        )


def warn_of_ties(columns: list[Column], weights: Array | None, sampled: bool) -> None:
    notes = []
    for column in (one for one in columns if one.continuous):
        assert column.values is not None
        totals = np.bincount(column.codes + 1, weights)[1:]
        people, top = column.counts() if sampled else totals, totals.argmax()
        if len(column) <= min(_FEW_VALUES, people.sum() / 2):
            notes.append(f"{column.name!r} has only {len(column)} values")
        elif totals[top] >= _HEAP * totals.sum() and people[top] >= 5:
            share, value = totals[top] / totals.sum(), shown(float(column.values[top]))
            notes.append(f"{share:.0%} of {column.name!r} is {value}")
    if notes:
        warn(
            f"{'; '.join(notes)}. A continuous variable is taken to have no ties: so many bias "
            "polyserial and normal-scores correlations, and a fitted model draws values between "
            "those seen."
            + advice(
                "To allow for ties, take the column out of {}, grouped if need be.",
                argument("continuous"),
            ),
            InputWarning,
        )
