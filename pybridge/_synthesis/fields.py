"""One column of a copy: its distinct entries, their counts, and their way back to cells."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._base import Array
from .._wording.amounts import Style
from .._wording.spelling import key, shown

ORDINAL, BINARY, NOMINAL, CONTINUOUS = "ordinal", "binary", "nominal", "continuous"
CONSTANT, IDENTIFIER, BLANK = "constant", "identifier", "blank"

# What stands in a copy for text that too few people wrote.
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
    # How many lone extremes were moved in to the other answers.
    top_coded: int = 0
    # If it is part of a reshaped group: what the group is, and the real columns that it stands for.
    shape: str = ""
    sources: tuple[str, ...] = ()
    # For a measurement: each state's number, how far a copy may move it down and up, and the grid.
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

    def reordered(self, order: Array) -> "Field":
        """With state `order[k]` in place k."""
        entries = self.entries.iloc[order].reset_index(drop=True)
        return replace(self, entries=entries, counts=self.counts[order])


def recoded(codes: Array, order: Array) -> Array:
    return np.argsort(order).astype(codes.dtype)[codes]


def as_measurement(field: Field, numbers: Array, rare: Array) -> Field:
    """A value that is `rare` moves up to half-way to its neighbours."""
    half = np.diff(numbers) / 2
    reach = np.array([np.append(0, half), np.append(half, 0)])
    reach *= rare
    return replace(field, kind=CONTINUOUS, numbers=numbers, reach=reach, step=_step(numbers))


def _step(numbers: Array) -> float:
    """The coarsest grid, of whole numbers or of decimals, that holds them all; 0 if none does."""
    for digits in range(10):
        scaled = numbers * 10**digits
        whole = np.rint(scaled)
        if np.abs(whole).max() >= 2**53:
            break
        if (np.abs(scaled - whole) <= 4e-16 * np.abs(scaled)).all():
            return float(np.gcd.reduce(whole.astype(np.int64)) or 1) / 10**digits
    return 0.0


def cells(field: Field, codes: Array, rng: np.random.Generator) -> pd.Series:
    if field.kind == IDENTIFIER:
        return _renumbered(field.entries, len(codes))
    found = pd.Series(field.entries.array.take(codes), dtype=field.entries.dtype)
    if field.numbers is None or field.reach is None:
        return found
    rows = np.flatnonzero(np.append(field.reach.any(axis=0), False)[codes.clip(max=field.size)])
    (down, up), real = field.reach[:, codes[rows]], field.numbers[codes[rows]]
    numbers = real + 0.999 * rng.uniform(-down, up)
    if field.step:
        steps = np.rint((numbers - real) / field.step)
        # Where there is room, it never stays where it was.
        away = np.where(up > down, up > field.step, -1.0 * (down > field.step))
        numbers = np.round(real + np.where(steps == 0, away, steps) * field.step, 9)
    if found.dtype.kind in "iuf":
        found.iloc[rows] = numbers.astype(getattr(found.dtype, "numpy_dtype", found.dtype))
        return found
    as_text = isinstance(field.entries.iloc[0], str)
    loose = found.astype(object)
    spelt = field.style.written if field.style else shown
    loose.iloc[rows] = list(map(spelt, numbers.tolist())) if as_text else numbers
    return _like(loose, found.dtype)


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
    """One missing cell, of the nearest type that has such, and with nothing of the column in it."""
    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return pd.Series([None], dtype=pd.CategoricalDtype(dtype.categories[:0], dtype.ordered))
    if isinstance(dtype, np.dtype) and dtype.kind in "iub":
        dtype = series.iloc[:0].convert_dtypes().dtype
    return pd.Series([None], dtype=dtype)
