"""A modelled column: its distinct entries, their counts, and how they become cells again."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._base import Array
from .._wording.amounts import Style
from .._wording.spelling import key, shown

ORDINAL, BINARY, NOMINAL, CONTINUOUS = "ordinal", "binary", "nominal", "continuous"
CONSTANT, IDENTIFIER, BLANK = "constant", "identifier", "blank"

# The placeholder for text that too few people wrote.
OTHER = "(other)"


@dataclass(frozen=True)
class Field:
    """A column's states. The first `size` are its scale, lowest first; the others lie off it."""

    name: str
    kind: str
    # One cell for each state, of the column's own type.
    entries: pd.Series
    counts: Array
    size: int
    # Why it has this kind, where that is not plain.
    reason: str = ""
    # How many rare answers were withheld.
    withheld: int = 0
    # For a column that was withheld on a doubt: the treatment that brings it back.
    remedy: str = ""
    # How many outliers were moved in to the other answers.
    top_coded: int = 0
    # The numbers that too few people gave, which a plot must not name.
    rare_numbers: frozenset[float] = frozenset()
    # If it is part of a reshaped group: what the group is, and the real columns that it stands for.
    shape: str = ""
    sources: tuple[str, ...] = ()
    # If continuous: each state's number, how far it may be jittered down and up, and the grid.
    numbers: Array | None = None
    reach: Array | None = None
    step: float = 0.0
    style: Style | None = None
    # Of the file's value labels, those that may be copied: codes by label, or else labels by code.
    values: dict[Any, float] | None = None
    labels: dict[Any, str] | None = None

    @property
    def copied(self) -> bool:
        return self.kind not in (IDENTIFIER, BLANK)

    def text(self, state: int) -> str:
        entry = self.entries.iloc[state]
        return "blank" if pd.isna(entry) or not shown(entry) else repr(shown(entry))


def as_continuous(field: Field, numbers: Array, rare: Array) -> Field:
    """Make the field continuous. A `rare` value is jittered up to half-way to its neighbours."""
    half = np.diff(numbers) / 2
    reach = np.array([np.append(0, half), np.append(half, 0)])
    reach *= rare
    return replace(field, kind=CONTINUOUS, numbers=numbers, reach=reach, step=_step(numbers))


def _step(numbers: Array) -> float:
    """Return the coarsest integer or decimal grid that holds all the numbers, or 0 if none does."""
    for digits in range(10):
        scaled = numbers * 10**digits
        whole = np.rint(scaled)
        if np.abs(whole).max() >= 2**53:
            break
        if (np.abs(scaled - whole) <= 4e-16 * np.abs(scaled)).all():
            return float(np.gcd.reduce(whole.astype(np.int64)) or 1) / 10**digits
    return 0.0


def cells(field: Field, codes: Array, rng: np.random.Generator) -> pd.Series:
    """Turn drawn states into cells: renumber identifiers, and jitter rare continuous values."""
    if field.kind == IDENTIFIER:
        return _renumbered(field.entries, len(codes))
    column = pd.Series(field.entries.array.take(codes), dtype=field.entries.dtype)
    if field.numbers is None or field.reach is None:
        return column
    rows = np.flatnonzero(np.append(field.reach.any(axis=0), False)[codes.clip(max=field.size)])
    (down, up), real = field.reach[:, codes[rows]], field.numbers[codes[rows]]
    numbers = real + 0.999 * rng.uniform(-down, up)
    if field.step:
        steps = np.rint((numbers - real) / field.step)
        # Where there is room, it never stays where it was.
        away = np.where(up > down, up > field.step, -1.0 * (down > field.step))
        numbers = np.round(real + np.where(steps == 0, away, steps) * field.step, 9)
    if column.dtype.kind in "iuf":
        column.iloc[rows] = numbers.astype(getattr(column.dtype, "numpy_dtype", column.dtype))
        return column
    as_text = isinstance(field.entries.iloc[0], str)
    loose = column.astype(object)
    spelt = field.style.written if field.style else shown
    loose.iloc[rows] = list(map(spelt, numbers.tolist())) if as_text else numbers
    return _like(loose, column.dtype)


def _like(loose: pd.Series, dtype: Any) -> pd.Series:
    if not isinstance(dtype, pd.CategoricalDtype):
        return loose.astype(dtype)
    listed = sorted(loose.dropna().unique(), key=lambda c: (isinstance(key(c), str), key(c)))
    return loose.astype(pd.CategoricalDtype(listed, dtype.ordered))


def _renumbered(like: pd.Series, n: int) -> pd.Series:
    numbers = pd.Series(np.arange(1, n + 1))
    if like.dtype.kind in "iuf":
        fits = np.array(n).astype(getattr(like.dtype, "numpy_dtype", like.dtype)) == n
        return numbers.astype(like.dtype) if fits else numbers
    texts = numbers.astype(str).astype(object)
    return texts.astype("category" if isinstance(like.dtype, pd.CategoricalDtype) else like.dtype)


def without_values(series: pd.Series) -> pd.Series:
    """Return a Series that has an identifier's type, and none of its values or categories."""
    return emptied(series) if series.dtype == "category" else series.iloc[:0].copy()


def emptied(series: pd.Series) -> pd.Series:
    """Return one missing cell of the nearest type that allows it, with nothing of the column."""
    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return pd.Series([None], dtype=pd.CategoricalDtype(dtype.categories[:0], dtype.ordered))
    if isinstance(dtype, np.dtype) and dtype.kind in "iub":
        dtype = series.iloc[:0].convert_dtypes().dtype
    return pd.Series([None], dtype=dtype)
