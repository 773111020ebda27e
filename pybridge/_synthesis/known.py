"""What the user and the file say about a column."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import Array
from .._survey.profile import Profile
from .._wording import scales
from .._wording.spelling import key


@dataclass(frozen=True)
class Known:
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


def codes_of(one: Profile, known: Known) -> Array:
    """Each state's number, which for a label is the file's code."""
    if not known.values:
        return one.numbers
    return np.array([known.values.get(entry, np.nan) for entry in one.entries])


def off_by_word(one: Profile, known: Known) -> Array:
    """The states that are no answer, by the user's word, the file's, or their own."""
    off = one.among(code for code, label in known.labels.items() if scales.is_no_answer(label))
    off |= one.among(scales.non_answers(list(one.texts.values())))
    off = (off | one.gaps) & ~one.among(known.order or ())
    numbers = [code for code in map(key, known.missing) if isinstance(code, float)]
    off[[at for at, text in one.texts.items() if scales.code_of(text) in numbers]] = True
    return off | one.among(known.missing) | np.isin(codes_of(one, known), numbers)


def unlisted_in(one: Profile, known: Known) -> list[str]:
    others = ~off_by_word(one, known) & ~one.among(known.order or ())
    return one.spelt(np.flatnonzero(others)[:9])
