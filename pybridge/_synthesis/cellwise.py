"""The copy's cells against the real ones, column by column, whatever was modelled."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._base import Array
from .._wording.spelling import BLANKS, key
from .fields import CONTINUOUS, Field

# A column of more different texts is a measurement, whose spellings need not be merged.
_MOST_SPELLINGS = 2000


def fields_by_column(names: list[str], fields: list[Field]) -> dict[str, list[int]]:
    """The places of the fields that stand for each column, first one that stands for it alone."""
    found = defaultdict(list)
    for at, field in sorted(enumerate(fields), key=lambda one: len(one[1].sources) > 1):
        for name in field.sources or (field.name,):
            found[name].append(at)
    return {name: found[name] for name in names}


@dataclass(frozen=True)
class Compared:
    """A column's different answers, and which of them each real and each copied row has."""

    answers: pd.Index
    real: Array
    copy: Array

    def share_difference(self, field: Field | None) -> float:
        """The largest over its answers and gaps; of a measurement, over its gaps and codes."""
        real, copy = (
            np.bincount(own, minlength=len(self.answers)) / len(own)
            for own in (self.real, self.copy)
        )
        apart = np.abs(real - copy)
        if field is not None and field.kind == CONTINUOUS:
            codes = [_answer(one) for one in field.entries.iloc[field.size :].dropna()]
            apart = apart[self.answers.isna() | self.answers.isin(codes)]
        return float(apart.max(initial=0))


def _answer(cell: Any) -> Any:
    return np.nan if (found := key(cell)) in BLANKS else found


def compared(real: pd.Series, copy: pd.Series) -> Compared:
    (theirs, first), (ours, second) = pd.factorize(real), pd.factorize(copy)
    answers: Array
    if real.dtype.kind in "iuf" and copy.dtype.kind in "iuf":
        answers = np.concatenate([first.to_numpy(float), second.to_numpy(float), [np.nan]])
    else:
        cells = [*first.tolist(), *second.tolist()]
        spelt = cells if len(first) > _MOST_SPELLINGS else map(_answer, cells)
        answers = np.array([*spelt, np.nan], dtype=object)
    states, distinct = pd.factorize(answers, use_na_sentinel=False)
    # A gap's code is -1, which is the last place in both.
    return Compared(
        pd.Index(distinct),
        np.append(states[: len(first)], states[-1])[theirs],
        states[len(first) :][ours],
    )
