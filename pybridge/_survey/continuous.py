"""Columns that are not ordinal items: their verdict, and those that are fitted as continuous."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from .._base import Array, InputError, InputWarning, listing, warn
from .._base.messages import advice, argument, say
from .._margins.continuous import _LEAST_DISTINCT, HEAP, LEAST_IN_HEAP
from .._wording.spelling import shown
from .codes import is_run
from .coding import column_error
from .columns import Column, choose
from .personal import are_times
from .profile import Profile, distinct_numbers, profile, with_amounts
from .suspect_values import IF_NO_ANSWER
from .thresholds import FEW_VALUES, LEAST_PEOPLE, LONGEST_SCALE, NEARLY_UNIQUE
from .verdict import ANSWERS, Verdict, whole_verdict

_CONTINUOUS = argument("continuous")


def continuous_names(continuous: Any, names: list[str], chosen: list[str], order: Any) -> list[str]:
    if isinstance(continuous, bool):
        raise InputError("continuous takes the names of columns. Name each continuous one.")
    if continuous is None or (hasattr(continuous, "__len__") and not len(continuous)):
        return []
    named = choose(names, continuous, None)
    if absent := [name for name in named if name not in chosen]:
        cause = say(
            "{} names {}, which is not among the columns to model.", _CONTINUOUS, listing(absent)
        )
        raise InputError(cause + say(" Add it to them, or take it out of {}.", _CONTINUOUS))
    ordered = choose(names, list(order), None) if isinstance(order, Mapping) and order else []
    if both := [name for name in named if name in ordered]:
        text = "{} has an order of categories, and is named in {} too. Keep one."
        raise InputError(say(text, listing(both), _CONTINUOUS))
    return named


def _profile(column: Column) -> Profile:
    entries = column.values if column.values is not None else np.array(column.texts(), object)
    return profile(pd.Series(np.append(entries, np.nan)[column.codes]), [column.name])


def judged(column: Column) -> Verdict:
    """Return a column's verdict. A short scale counts as answers, whatever its header says."""
    values, most = column.values, min(LONGEST_SCALE, NEARLY_UNIQUE * column.counts().sum())
    short = values is not None and len(values) <= most and is_run(values) and abs(values[0]) < 90
    if column.declared or short:
        return Verdict(ANSWERS)
    return whole_verdict(_profile(column), LEAST_PEOPLE)


def as_amounts(column: Column, measured: bool) -> Column:
    """Convert the column to numbers if all its text reads as amounts, such as $1,250."""
    if column.values is not None or not (parsed := with_amounts(_profile(column), measured)).style:
        return column
    if (np.isnan(parsed.numbers) & ~parsed.blank).any():
        return column
    numbers = pd.Series(parsed.numbers[parsed.codes])
    return Column(column.name, *distinct_numbers(numbers, sort=True))


def as_continuous(column: Column) -> Column:
    if column.labels is not None:
        _check_labels(column)
    assert column.values is not None
    used = column.counts() > 0
    if 2 <= used.sum() < _LEAST_DISTINCT:
        cause = f"has only {used.sum()} different values, so it is ordinal."
        raise column_error(column.name, cause + advice("Take it out of {}.", _CONTINUOUS))
    moved = column.moved(used.cumsum() - 1, column.values[used], None)
    return replace(moved, exact=column.exact, continuous=True)


def _check_labels(column: Column) -> None:
    """Refuse text in a continuous variable, except a few labelled numbers such as a top code."""
    name, answers, counts = column.name, column.answers(), column.counts()
    if column.values is None and len(column) and are_times(answers):
        raise column_error(
            name, "holds dates or times. Turn them into numbers, such as days since a start."
        )
    text = np.array([isinstance(answer, str) for answer in answers], dtype=bool)
    words = listing(np.array(column.texts())[text & (counts > 0)].tolist(), 4)
    if column.values is None or counts[text].sum() > counts[~text].sum():
        remedy = advice("Recode it, or take it out of {}.", _CONTINUOUS)
        raise column_error(name, f"holds {words}, and not numbers." + remedy)
    if column.values[~text].tolist() != list(compress(answers, ~text)):
        raise InputError(
            f"the categories of {name!r} are not simply rising numbers."
            + advice("Turn the column into numbers, or take it out of {}.", _CONTINUOUS),
            variables=[name],
        )
    if counts[text].any():
        cause = f"column {name!r} has {words}, whose codes are taken as measured values."
        warn(cause + IF_NO_ANSWER, InputWarning, [name])


def warn_of_ties(columns: list[Column], weights: Array | None, sampled: bool) -> None:
    notes = []
    for column in (one for one in columns if one.continuous):
        assert column.values is not None
        totals = np.bincount(column.codes + 1, weights)[1:]
        people, top = column.counts() if sampled else totals, totals.argmax()
        if len(column) <= min(FEW_VALUES, people.sum() / 2):
            notes.append(f"{column.name!r} has only {len(column)} values")
        elif totals[top] >= HEAP * totals.sum() and people[top] >= LEAST_IN_HEAP:
            share, value = totals[top] / totals.sum(), shown(float(column.values[top]))
            notes.append(f"{share:.0%} of {column.name!r} is {value}")
    if notes:
        warn(
            f"{'; '.join(notes)}. So many ties bias polyserial and normal-scores correlations. A "
            "fitted margin keeps a value that holds a fifth of the answers, and spreads other ties "
            "between the values seen."
            + advice(
                "To allow for ties, take the column out of {}, grouped if need be.", _CONTINUOUS
            ),
            InputWarning,
        )
