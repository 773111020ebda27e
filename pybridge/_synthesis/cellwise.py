"""The copy's cells against the real ones, column by column, whatever was modelled."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._base import Array
from .._wording.spelling import BLANKS, key
from .fields import CONTINUOUS, Field
from .shapes.panels import PANEL

# A column of more different texts is a measurement, whose spellings need not be merged.
_MOST_SPELLINGS = 2000
_SHORT_SCALE = 31


def is_grouped(field: Field) -> bool:
    """Whether its states are those of a reshaped group, and not a column's cells."""
    return field.shape not in ("", PANEL)


def fields_by_column(names: list[str], fields: list[Field]) -> dict[str, list[int]]:
    """The places of the fields that stand for each column."""
    found = defaultdict(list)
    for at, field in enumerate(fields):
        for name in field.sources or (field.name,):
            found[name].append(at)
    return {name: found[name] for name in names}


@dataclass(frozen=True)
class Compared:
    """A column's different answers, and which of them each real and each copied row has."""

    answers: Array
    real: Array
    copy: Array

    def off_scale(self, field: Field | None) -> Array:
        """Which answers are gaps, or the field's codes for no answer."""
        off = pd.isna(self.answers)
        for entry in field.entries.array[field.size :] if field else ():
            if not pd.isna(entry):
                # Among very many texts, the answers are as they were spelt.
                for code in {key(entry), str(entry)}:
                    if self.answers.dtype == object or isinstance(code, float):
                        off |= self.answers == code
        return off

    def share_difference(self, field: Field) -> float:
        """The largest over its answers and gaps; of a measurement, over its gaps and codes."""
        real, copy = (
            np.bincount(own, minlength=len(self.answers)) / len(own)
            for own in (self.real, self.copy)
        )
        apart = np.abs(real - copy)
        if field.kind == CONTINUOUS:
            apart = apart[self.off_scale(field)]
        return float(apart.max(initial=0))


def _answer(cell: Any) -> Any:
    return np.nan if (found := key(cell)) in BLANKS else found


def _numbered(numbers: Array) -> tuple[Array, Array]:
    """States, and the number of each. A short scale needs no hashing."""
    low, high = np.fmin.reduce(numbers).item(), np.fmax.reduce(numbers).item()
    if abs(low) < 2**31 and high - low < _SHORT_SCALE:
        shifted = np.fmin(numbers - low, _SHORT_SCALE)
        if ((states := shifted.astype(np.uint8)) == shifted).all() and low % 1 == 0:
            return states, np.append(low + np.arange(_SHORT_SCALE), np.nan)
    return pd.factorize(numbers, use_na_sentinel=False)


def _factorized(series: pd.Series) -> tuple[Array, Any]:
    cells = series.array
    short = isinstance(cells, pd.Categorical) and len(cells.categories) <= _SHORT_SCALE
    if short and np.bincount(cells.codes + 1, minlength=len(cells.categories) + 1)[1:].all():
        return cells.codes, cells.categories
    return pd.factorize(series)


def compared(real: pd.Series, copy: pd.Series) -> Compared:
    if real.dtype.kind in "iuf" and copy.dtype.kind in "iuf":
        lines = [
            one.to_numpy()
            if isinstance(one.dtype, np.dtype)
            else one.to_numpy(float, na_value=np.nan)
            for one in (real, copy)
        ]
        states, answers = _numbered(np.concatenate(lines, dtype=float))
        return Compared(answers, states[: len(real)], states[len(real) :])
    (theirs, first), (ours, second) = _factorized(real), _factorized(copy)
    cells = [*first.tolist(), *second.tolist()]
    spelt = cells if len(first) > _MOST_SPELLINGS else map(_answer, cells)
    states, answers = pd.factorize(np.array([*spelt, np.nan], object), use_na_sentinel=False)
    # A gap's code is -1, which is the last place in both.
    return Compared(
        answers, np.append(states[: len(first)], states[-1])[theirs], states[len(first) :][ours]
    )
