"""One column of any dtype as category codes, before the order of its text is settled."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._base import Array, InputError, Labels, about, checks
from .._base.foreign import to_pandas
from .._margins import Margin
from .._wording import scales
from .._wording.spelling import key, shown
from .profile import Profile, distinct_numbers, profile, short_scale

# From here on, a double cannot hold every integer.
_EXACT = 2**53
_MAX_COPIED = 1 << 21  # cells


@dataclass(frozen=True)
class Column:
    name: str
    # Each row's category, or -1 where the answer is missing.
    codes: Array
    # None while the categories are text of unknown order.
    values: Array | None
    labels: Labels | None = None
    # Whether the categories were listed, and not just collected from the answers.
    declared: bool = False
    # The numbers themselves, if some are integers too long for `values` to hold.
    exact: tuple[float, ...] | None = None
    # Whether it is a continuous variable, whose "categories" are its distinct values.
    continuous: bool = False

    @property
    def is_boolean(self) -> bool:
        return self.labels in ((False, True), (True, False))

    def __len__(self) -> int:
        return len(self.labels or ()) if self.values is None else len(self.values)

    def answers(self) -> list[float | str]:
        """Return the categories in the normalised form in which spellings are compared."""
        if self.labels is None and self.values is not None:
            return list(self.values.tolist())
        return [key(label) for label in self.labels or ()]

    def texts(self) -> list[str]:
        return list(map(str, self.labels) if self.labels else map(shown, self.answers()))

    def margin(self, probabilities: Array) -> Margin:
        plain = self.labels is None and self.answers() == list(range(1, len(self) + 1))
        with about(f"column {self.name!r}", self.name):
            return Margin(probabilities, None if plain else self.values, self.labels)

    def counts(self) -> Array:
        return self._tally[1:].copy()

    @property
    def has_missing(self) -> bool:
        return bool(self._tally[0])

    @cached_property
    def _tally(self) -> Array:
        return np.bincount(self.codes + 1, minlength=len(self) + 1)

    def moved(self, places: Any, values: Any, labels: Iterable[Any] | None) -> "Column":
        """Return the column with category c at `places[c]` among the declared `values`."""
        codes, labels = _recoded(self.codes, places), None if labels is None else tuple(labels)
        return Column(self.name, codes, np.array(values, float), labels, True)


def column_error(name: str, fault: str) -> InputError:
    """Return an error that reads "column 'name' ...", and names the column as its variable."""
    return InputError(f"column {name!r} " + fault, variables=[name])


def _recoded(codes: Array, places: Any) -> Array:
    return np.append(np.asarray(places, dtype=np.intp), -1)[codes]


def collected(
    name: str,
    series: pd.Series,
    absent: set[float | str],
    stored: Mapping[Any, float],
    untyped: bool,
) -> Column:
    """Code a Series, with the answers in `absent` as missing. `stored` has its labels' values."""
    if isinstance(series.dtype, pd.CategoricalDtype) and series.dtype.ordered:
        return _as_declared(name, series.array, absent, stored)
    if series.dtype.kind in "iuf":
        column = without(Column(name, *distinct_numbers(series, sort=True)), absent)
        if series.dtype.kind == "f" or np.abs(column.answers()).max(initial=0) < _EXACT:
            return column
    cells = profile(series.astype(object), [name], spelling=_exact_key)
    if stored and (series.isin(list(stored)) | series.isna()).all():  # Labels turned into text.
        return _as_declared(name, pd.Categorical(series, list(stored)), absent, stored)
    return _from_cells(name, cells, absent, untyped)


def _from_cells(name: str, cells: Profile, absent: set[float | str], untyped: bool) -> Column:
    """Code cells of any type as booleans, numbers, or text of unknown order."""
    codes, entries = cells.codes, cells.entries.tolist()
    keys = list(map(_exact_key, entries))
    spellings = {
        answer: entry
        for answer, entry, blank in zip(keys, entries, cells.blank, strict=True)
        if not blank and absent.isdisjoint([key(entry), scales.code_of(answer)])
    }
    typed = spellings and all(map(checks.is_boolean, spellings.values()))
    if typed or (untyped and set(spellings) == {"false", "true"}):
        places = [int(answer == "true") if answer in spellings else -1 for answer in keys]
        return Column(name, _recoded(codes, places), np.array([0.0, 1.0]), (False, True), True)
    numeric = not any(isinstance(answer, str) for answer in spellings)
    answers: list[Any] = sorted(spellings) if numeric else list(spellings)
    place = {answer: at for at, answer in enumerate(answers)}
    codes = _recoded(codes, [place.get(answer, -1) for answer in keys])
    if not numeric:
        return Column(name, codes, None, tuple(map(shown, spellings.values())))
    exact = None
    if any(isinstance(number, int) for number in answers):
        exact = tuple(int(number) if number % 1 == 0 else number for number in answers)
    return Column(name, codes, np.array(answers, dtype=float), exact=exact)


def without(column: Column, absent: set[float | str]) -> Column:
    """Return a column of numbers with those in `absent` as missing values."""
    name, codes, numbers = column.name, column.codes, column.values
    if not absent or numbers is None:
        return column
    kept = ~np.isin(numbers, [code for code in absent if isinstance(code, float)])
    return Column(name, _recoded(codes, np.where(kept, kept.cumsum() - 1, -1)), numbers[kept])


def short_scales(frame: pd.DataFrame) -> dict[int, tuple[Array, Array]]:
    """Return codes and values for the columns of small integers in a frame of plain numbers.

    That spares a Series for each, which costs more than coding a few thousand answers.
    """
    plain = all(isinstance(one, np.dtype) and one.kind in "iuf" for one in frame.dtypes.tolist())
    if not plain or frame.size > _MAX_COPIED:
        return {}
    scaled = enumerate(map(short_scale, np.ascontiguousarray(frame.to_numpy().T)))
    return {at: coded for at, coded in scaled if coded}


def _exact_key(answer: Any) -> float | str:
    """`key`, but an integer that a double cannot tell from its neighbours stays an integer."""
    plain = key(answer)
    long = isinstance(plain, float) and _EXACT <= abs(plain) < np.inf
    return int(shown(answer)) if long and shown(answer).lstrip("+-").isdecimal() else plain


def _as_declared(
    name: str, given: pd.Categorical, absent: set[float | str], stored: Mapping[Any, float]
) -> Column:
    listed = given.categories.tolist()
    kept = np.array([key(c) not in absent and stored.get(c) not in absent for c in listed], bool)
    codes = _recoded(given.codes, np.where(kept, kept.cumsum() - 1, -1))
    listed = [category for category, keep in zip(listed, kept, strict=True) if keep]
    if len(listed) == 2 and all(map(checks.is_boolean, listed)):
        return Column(name, codes, np.array([0.0, 1.0]), tuple(map(bool, listed)), True)
    values, plain = values_for([stored.get(c, key(c)) for c in listed])
    unlabelled = plain and all(checks.is_number(c) and abs(c) < _EXACT for c in listed)
    return Column(name, codes, values, None if unlabelled else tuple(map(str, listed)), True)


def values_for(keys: list[Any]) -> tuple[Array, bool]:
    """Return the categories' numbers and True if they all rise, else 1..k and False."""
    rising = all(checks.is_number(one) for one in keys) and bool((np.diff(keys) > 0).all())
    return np.array(keys if rising else range(1, len(keys) + 1), dtype=float), rising


def with_order_declared(series: pd.Series) -> pd.Series:
    """An Arrow-backed dictionary as a Categorical, if it has an order."""
    if getattr(getattr(series.dtype, "pyarrow_dtype", None), "ordered", False):
        return to_pandas(series.array.__arrow_array__())
    return series
