"""What the user and the file declare about a column."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import Array
from .._survey.profile import Profile
from .._wording import scales
from .._wording.spelling import key


@dataclass(frozen=True)
class Declared:
    """What the user and the file say about one column."""

    name: str
    headers: list[str]
    kind: str | None
    order: list[Any] | None
    missing: list[Any]
    measure: str | None
    # A labelled column's codes by label, and a plain one's labels by code.
    values: Mapping[Any, float]
    labels: Mapping[Any, str]


def codes_of(column: Profile, known: Declared) -> Array:
    """Return each state's number, which for a label is the file's code."""
    if not known.values:
        return column.numbers
    return np.array([known.values.get(entry, np.nan) for entry in column.entries])


def declared_missing(column: Profile, known: Declared) -> Array:
    """Flag the states that are missing by declaration or by wording, such as "Don't know"."""
    off = column.among(code for code, label in known.labels.items() if scales.is_no_answer(label))
    off |= column.among(scales.non_answers(list(column.texts.values())))
    off = (off | column.blank) & ~column.among(known.order or ())
    numbers = [code for code in map(key, known.missing) if isinstance(code, float)]
    off[[at for at, text in column.texts.items() if scales.code_of(text) in numbers]] = True
    return off | column.among(known.missing) | np.isin(codes_of(column, known), numbers)


def unlisted_in(column: Profile, known: Declared) -> list[str]:
    """Return the first few answers that the declared order lacks."""
    others = ~declared_missing(column, known) & ~column.among(known.order or ())
    return column.spelt(np.flatnonzero(others)[:9])
