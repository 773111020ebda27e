"""Raw columns as categories: spellings merged, missing codes removed, and the order settled.

Text is ordered by the user, by the file, by numbers in the answers or by a known scale, in that
order of trust. It is never ordered alphabetically: what remains is marked as unordered.
"""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import _checks, _scales
from .._errors import InputError, InputWarning, listing, warn
from .._limits import MAX_CATEGORIES
from .._margins import VALUES
from .._spelling import BLANKS, key, shown
from .._types import Array


@dataclass(frozen=True)
class Column:
    name: str
    # Each row's category, or -1 where the answer is missing.
    codes: Array
    # None while the categories are text of unknown order.
    values: Array | None
    labels: tuple[str, ...] | None = None
    # Whether the categories were listed, and not just collected from the answers.
    declared: bool = False

    def __len__(self) -> int:
        return len(self.labels or ()) if self.values is None else len(self.values)

    def answers(self) -> list[float | str]:
        """The categories, in the form in which spellings are compared."""
        if self.labels is None and self.values is not None:
            return list(self.values.tolist())
        return [key(label) for label in self.labels or ()]

    def texts(self) -> list[str]:
        return list(self.labels or map(shown, self.answers()))

    def counts(self) -> Array:
        return np.bincount(self.codes + 1, minlength=len(self) + 1)[1:]

    def moved(self, places: Any, values: Any, labels: Iterable[str] | None) -> "Column":
        """With category c now at `places[c]` among the declared categories `values`."""
        labels = None if labels is None else tuple(labels)
        return Column(
            self.name, _recoded(self.codes, places), np.array(values, float), labels, True
        )


def tidy(
    frame: pd.DataFrame,
    chosen: list[str] | None = None,
    missing: Any = None,
    order: Any = None,
    shared: Sequence[list[Any]] = (),
) -> list[Column]:
    """`shared` orders, like an `order` that is one list, go to every column that they cover."""
    names = [str(name) for name in frame.columns]
    chosen = names if chosen is None else chosen
    wanted = set(chosen)
    _checks.distinct([name for name in names if name in wanted], "column name")
    if order is not None and not isinstance(order, Mapping):
        order, shared = None, [_as_list(order, "order"), *shared]
    codes, orders = _by_column(missing, names, "missing"), _by_column(order, names, "order")
    stored, where = frame.attrs.get(VALUES, {}), {name: at for at, name in enumerate(names)}
    found = []
    for name in chosen:
        absent = {key(code) for code in codes.get(name, ())}
        series = frame.iloc[:, where[name]]
        column = _collected(
            name, series, absent, stored.get(name) or _renamed(series, stored, where)
        )
        covering = (one for one in shared if not _unlisted(column, one))
        own = orders.get(name) or next(covering, None)
        found.append(column if own is None else _in_order(column, own))
    for one in shared:
        _check_order_was_used(found, one)
    return _recognised(found)


def _renamed(series: pd.Series, stored: Mapping[str, Any], present: Container[str]) -> Any:
    """The stored values of a column that is gone, if this one has just its labels."""
    if not stored or not isinstance(series.dtype, pd.CategoricalDtype):
        return None
    labels = series.cat.categories.tolist()
    alike = [own for name, own in stored.items() if name not in present and list(own) == labels]
    return alike[0] if alike and all(own == alike[0] for own in alike) else None


def choose(names: list[str], columns: Any, exclude: Any) -> list[str]:
    chosen = names if columns is None else [_find(c, names) for c in _as_list(columns, "columns")]
    dropped = {_find(c, names) for c in _as_list(() if exclude is None else exclude, "exclude")}
    if columns is not None:
        _checks.distinct(chosen, "column")
    kept = [name for name in chosen if name not in dropped]
    if not kept:
        raise InputError("no column is left. Choose at least one.")
    return kept


def _find(wanted: Any, names: list[str]) -> str:
    if str(wanted) not in names:
        alike = [name for name in names if key(name) == key(wanted)]
        if len(alike) == 1:
            return alike[0]
    _checks.known_keys([wanted if isinstance(wanted, str) else shown(wanted)], names, "column")
    return str(wanted)


def _as_list(given: Any, name: str) -> list[Any]:
    if name == "order" and isinstance(given, set | frozenset):
        raise InputError("order must be a list, lowest first; a set has no order.")
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _by_column(given: Any, names: list[str], option: str) -> dict[str, list[Any]]:
    if isinstance(given, Mapping):
        return {_find(name, names): _as_list(items, option) for name, items in given.items()}
    return {} if given is None else dict.fromkeys(names, _as_list(given, option))


def _recoded(codes: Array, places: Any) -> Array:
    return np.append(np.asarray(places, dtype=np.intp), -1)[codes]


def _collected(
    name: str, series: pd.Series, absent: set[float | str], stored: Mapping[str, float] | None
) -> Column:
    if isinstance(series.dtype, pd.CategoricalDtype) and series.dtype.ordered:
        return _as_declared(name, series, absent, stored or {})
    if series.dtype.kind in "iuf":
        codes, numbers = pd.factorize(series.to_numpy(float, na_value=np.nan), sort=True)
        kept = ~np.isin(numbers, [code for code in absent if isinstance(code, float)])
        return Column(name, _recoded(codes, np.where(kept, kept.cumsum() - 1, -1)), numbers[kept])
    try:
        codes, uniques = pd.factorize(series.to_numpy(object))
    except TypeError:
        raise InputError(f"column {name!r} holds lists or the like. Leave it out.") from None
    keys = [key(one) for one in uniques]
    spellings: dict[float | str, str] = {}
    commonest_first = np.argsort(-np.bincount(codes + 1)[1:], kind="stable")
    for at in commonest_first:
        if keys[at] not in BLANKS and absent.isdisjoint([keys[at], _scales.code_of(keys[at])]):
            spellings.setdefault(keys[at], shown(uniques[at]))
    if (
        len(uniques)
        and all(isinstance(one, bool | np.bool_) for one in uniques)
        and not absent & set(keys)
    ):
        return Column(name, _recoded(codes, uniques), np.array([1.0, 2.0]), ("False", "True"), True)
    numeric = all(isinstance(one, float) for one in spellings)
    place = {one: at for at, one in enumerate(sorted(spellings) if numeric else spellings)}
    codes = _recoded(codes, [place.get(one, -1) for one in keys])
    if numeric:
        return Column(name, codes, np.array(list(place), dtype=float))
    return Column(name, codes, None, tuple(spellings.values()))


def _as_declared(
    name: str, series: pd.Series, absent: set[float | str], stored: Mapping[str, float]
) -> Column:
    categories = series.cat.categories.tolist()
    kept = np.array([key(c) not in absent and stored.get(c) not in absent for c in categories])
    codes = _recoded(series.cat.codes.to_numpy(), np.where(kept, kept.cumsum() - 1, -1))
    categories = [category for category, keep in zip(categories, kept, strict=True) if keep]
    values, plain = _values_for([stored.get(c, key(c)) for c in categories])
    unlabelled = plain and all(_checks.is_number(category) for category in categories)
    return Column(name, codes, values, None if unlabelled else tuple(map(str, categories)), True)


def _values_for(keys: list[Any]) -> tuple[Array, bool]:
    """The categories' own numbers if they all have one and these rise, else 1..k."""
    own = all(_checks.is_number(one) for one in keys) and bool((np.diff(keys) > 0).all())
    return np.array(keys if own else range(1, len(keys) + 1), dtype=float), own


def _unlisted(column: Column, order: list[Any]) -> list[str]:
    listed = set(map(key, order))
    answers = zip(column.texts(), column.answers(), column.counts(), strict=True)
    return [text for text, one, count in answers if count and one not in listed]


def _in_order(column: Column, order: list[Any]) -> Column:
    place = {key(item): at for at, item in enumerate(order)}
    if len(place) < len(order):
        raise InputError(f"the order for {column.name!r} lists an answer twice. List each once.")
    if unlisted := _unlisted(column, order):
        raise InputError(
            f"column {column.name!r} has {listing(unlisted)}, which its order lacks. Add them to "
            "the order, or declare them as missing."
        )
    values, plain = _values_for(list(place))
    if column.declared and column.labels and not plain and column.values is not None:
        stored = dict(zip(column.answers(), column.values.tolist(), strict=True))
        values = _values_for([stored.get(one) for one in place])[0]
    places = [place.get(one, -1) for one in column.answers()]
    return column.moved(places, values, None if plain else map(shown, order))


def _check_order_was_used(columns: list[Column], order: list[Any]) -> None:
    if not any(column.answers() == [key(item) for item in order] for column in columns):
        raise InputError(
            f"the order {listing(map(shown, order), 12)} covers the answers of no column. Correct "
            "it, or declare the other answers as missing."
        )


def _recognised(columns: list[Column]) -> list[Column]:
    """Order what text can be ordered, and say how it was."""
    pending = {c.name: c.answers() for c in columns if c.values is None and 2 <= len(c) <= 20}
    guesses = {name: _scales.shortest(keys) for name, keys in pending.items()}
    in_use = list(dict.fromkeys(filter(None, guesses.values())))
    spelt = {key(label): label for c in columns[::-1] if guesses.get(c.name) for label in c.texts()}
    result, notes = [], defaultdict(list)
    for column in columns:
        keys, scale = pending.get(column.name, []), guesses.get(column.name)
        if scale:
            column = _on_scale(column, _scales.widened(scale, keys, in_use), spelt)
        elif keys and (numbers := _scales.own_numbers(keys)):
            ranked = np.argsort(numbers)
            labels = [column.texts()[at] for at in ranked]
            column = column.moved(np.argsort(ranked), sorted(numbers), labels)
        if keys and column.values is not None:
            notes[" < ".join(map(repr, column.texts()))].append(column.name)
        result.append(column)
    for sequence, names in notes.items():
        warn(
            f"the answers in {listing(names)} were recognised as the scale {sequence}. If that "
            "is wrong, give their order.",
            InputWarning,
        )
    return result


def _on_scale(column: Column, scale: _scales.Scale, spelt: Mapping[Any, str]) -> Column:
    places = _scales.positions(scale, column.answers()) or []
    labels = [next((spelt[w] for w in point if w in spelt), point[0]) for point in scale]
    for at, text in zip(places, column.texts(), strict=True):
        labels[at] = spelt.get(key(text), text)
    return column.moved(places, range(1, len(scale) + 1), labels)


def with_gaps_filled(column: Column, whole_scale: bool = False) -> Column:
    """Whole-number answers on a short scale, with the categories between them that nobody chose.

    `whole_scale` fills a scale of any length, from 1 or in the answers' own steps.
    """
    values = column.values
    if column.declared or values is None or (values != np.round(values)).any():
        return column
    step = np.gcd.reduce(np.diff(values).astype(np.int64)) if whole_scale and len(values) > 3 else 1
    start = min(values[0], 1) if whole_scale and step == 1 else values[0]
    size = (values[-1] - start) / step + 1
    if whole_scale and size > MAX_CATEGORIES:
        raise InputError(f"column {column.name!r} is no rating scale from 1. Give its order.")
    if size > max(11, 2 * len(values)) and not whole_scale:
        return column
    filled = column.moved((values - start) / step, start + step * np.arange(size), None)
    return replace(filled, declared=False)


def refuse_stray_text(column: Column, rows: Any, unit: str) -> None:
    """Refuse a column of numbers with a little text in it. `rows` numbers its entries."""
    if column.values is not None:
        return
    text = np.array([isinstance(one, str) for one in column.answers()])
    counts = column.counts()
    if counts[text].sum() <= counts[~text].sum():
        first = int(np.argmax(np.append(text, False)[column.codes]))
        raise InputError(
            f"column {column.name!r} holds numbers, but also "
            f"{listing(np.array(column.texts())[text], 4)} (first in {unit} {rows[first]}). "
            "Correct that (or remove the row, if it is a second header), declare it as missing, "
            "give the column's order, or leave it out."
        )
