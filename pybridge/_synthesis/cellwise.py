"""Synthetic cells compared with the real ones, column by column."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._base import Array
from .._wording.spelling import BLANKS, key
from .fields import CONTINUOUS, Field
from .shapes.panels import PANEL

# A column of more different texts is a continuous variable, whose spellings need not be merged.
_MOST_SPELLINGS = 2000
_SHORT_SCALE = 31


def is_grouped(field: Field) -> bool:
    """Tell whether the field stands for part of a group of columns, and not for one column."""
    return field.shape not in ("", PANEL)


def fields_by_column(names: list[str], fields: list[Field]) -> dict[str, list[int]]:
    """Return, for each column, the positions of the fields that stand for it."""
    positions = defaultdict(list)
    for at, field in enumerate(fields):
        for name in field.sources or (field.name,):
            positions[name].append(at)
    return {name: positions[name] for name in names}


@dataclass(frozen=True)
class Compared:
    """A column's distinct answers, and which of them each real and each synthetic row has."""

    answers: Array
    real: Array
    copy: Array

    def off_scale(self, field: Field | None) -> Array:
        """Flag the answers that are missing values or the field's missing codes."""
        off = pd.isna(self.answers)
        for entry in field.entries.array[field.size :] if field else ():
            if not pd.isna(entry):
                # Among very many texts, the answers are as they were spelt.
                for code in {key(entry), str(entry)}:
                    if self.answers.dtype == object or isinstance(code, float):
                        off |= self.answers == code
        return off

    def share_difference(self, field: Field) -> float:
        """Return the largest difference in a share; if continuous, only among missing values."""
        real, copy = (
            np.bincount(states, minlength=len(self.answers)) / len(states)
            for states in (self.real, self.copy)
        )
        apart = np.abs(real - copy)
        if field.kind == CONTINUOUS:
            apart = apart[self.off_scale(field)]
        return float(apart.max(initial=0))


def _answer(cell: Any) -> Any:
    return np.nan if (found := key(cell)) in BLANKS else found


def _numbered(numbers: Array) -> tuple[Array, Array]:
    """Factorize numbers. A short scale of integers needs no hashing."""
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
    """Code a real and a synthetic column by the same list of answers."""
    if real.dtype.kind in "iuf" and copy.dtype.kind in "iuf":
        lines = [side.to_numpy(float, na_value=np.nan) for side in (real, copy)]
        states, answers = _numbered(np.concatenate(lines))
        return Compared(answers, states[: len(real)], states[len(real) :])
    (real_codes, first), (copy_codes, second) = _factorized(real), _factorized(copy)
    cells = [*first.tolist(), *second.tolist()]
    spelt = cells if len(first) > _MOST_SPELLINGS else map(_answer, cells)
    states, answers = pd.factorize(np.array([*spelt, np.nan], object), use_na_sentinel=False)
    # A missing value's code is -1, which is the last place in both.
    return Compared(
        answers,
        np.append(states[: len(first)], states[-1])[real_codes],
        states[len(first) :][copy_codes],
    )
