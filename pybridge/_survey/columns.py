"""Raw columns as categories: spellings merged, missing codes removed, and the order settled.

Text is ordered by the user, by the file, by numbers in the answers or by a known scale, in that
order of trust. It is never ordered alphabetically: what remains is marked as unordered.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from .._base import InputError, InputWarning, checks, listing, message_of, warn
from .._base.foreign import to_pandas
from .._base.limits import MAX_CATEGORIES
from .._base.messages import AS_MISSING, Message, advice, by_flag
from .._margins import label_values
from .._margins.ordinal import Margin, categories
from .._wording import scales
from .._wording.spelling import BLANKS, folded, key, shown
from .codes import is_run
from .coding import (
    Column,
    collected,
    column_error,
    short_scales,
    values_for,
    with_order_declared,
    without,
)
from .personal import are_times

# The name of an index that holds the lines of a file, whose "true" and "false" are booleans.
LINES = "line of the file"
# A column by its place, counted from 1, as reports name those with long headers.
_PLACE = re.compile(r"#(\d+)")


def tidy(
    frame: pd.DataFrame,
    chosen: list[str] | None = None,
    missing: Any = None,
    order: Any = None,
    shared: Sequence[list[Any]] = (),
) -> list[Column]:
    """Code the chosen columns. `shared` orders go to every column whose answers they cover."""
    names = [str(name) for name in frame.columns]
    chosen = names if chosen is None else chosen
    wanted = set(chosen)
    checks.distinct([name for name in names if name in wanted], "column name")
    if order is not None and not isinstance(order, Mapping):
        order, shared = None, [_as_list(order, "order"), *shared]
    codes, orders = by_column(missing, names, "missing"), by_column(order, names, "order")
    like = _margins_in(order or {}, names)
    stored = frame.attrs.get(label_values.VALUES, {})
    where = {name: at for at, name in enumerate(names)}
    frame = label_values.without_attrs(frame)
    ready = {} if stored or len(chosen) < len(names) / 2 else short_scales(frame)
    columns, faults = [], {}
    for name in chosen:
        absent = {key(code) for code in codes.get(name, ())}
        values: Mapping[Any, float] = {}
        if where[name] in ready:
            column = without(Column(name, *ready[where[name]]), absent)
        else:
            series = with_order_declared(frame.iloc[:, where[name]])
            values = label_values.find(series, name, stored, where)
            column = collected(name, series, absent, values, frame.index.name == LINES)
        try:
            if name in like:
                column = _like_margin(column, like[name], absent)
            else:
                column = _ordered(column, orders.get(name), shared, values)
        except InputError as error:
            faults[name] = message_of(error)
        columns.append(column)
    if faults:
        raise InputError(Message("\n").join(faults.values()), variables=faults)
    for levels in shared:
        _check_order_was_used(columns, levels)
    return _recognised(columns)


def _margins_in(order: Mapping[Any, Any], names: list[str]) -> dict[str, Margin]:
    return {_find(c, names): given for c, given in order.items() if isinstance(given, Margin)}


def _ordered(
    column: Column,
    order: list[Any] | None,
    shared: Sequence[list[Any]],
    stored: Mapping[Any, float],
) -> Column:
    """Apply the column's order, or else the first shared order that covers its answers."""
    covering = (levels for levels in shared if not _unlisted(column, levels))
    if (order := order or next(covering, None)) is not None:
        return _in_order(column, order)
    _warn_if_values_are_lost(column, stored)
    return column


def warn_of_unmatched(
    frame: pd.DataFrame, missing: Any, order: Any, labels: Mapping[str, Any] | None = None
) -> None:
    """Warn of missing codes and levels that no column has. `labels` are a file's, by code."""
    if missing is None and order is None:
        return
    names, stored = list(map(str, frame.columns)), frame.attrs.get(label_values.VALUES, {})
    bare = label_values.without_attrs(frame)

    @cache
    def known(name: str) -> set[Any]:
        series, by_code = bare.iloc[:, names.index(name)], (labels or {}).get(name, {})
        is_categorical = isinstance(series.dtype, pd.CategoricalDtype)
        column = collected(name, series, set(), {}, False)
        values = label_values.find(series, name, stored, names).values()
        listed = series.cat.categories if is_categorical else ()
        keys = {*column.answers(), *map(key, [*listed, *values, *by_code, *by_code.values()])}
        return keys | set(map(scales.code_of, keys))

    def unmatched(given: Any, option: str) -> list[Any]:
        places = defaultdict(list)
        for name, items in by_column(given, names, option).items():
            for item in items:
                if key(item) not in BLANKS and (option == "missing" or isinstance(key(item), str)):
                    places[item].append(name)
        return [item for item in places if all(key(item) not in known(c) for c in places[item])]

    if codes := unmatched(missing, "missing"):
        warn(
            f"no answer has the missing code {listing(map(shown, codes), last='or')}, so that "
            "changes nothing. Give the codes that stand for no answer, as the data spell them.",
            InputWarning,
        )
    if isinstance(order, Mapping):  # A margin's categories are meant, whether or not they occur.
        order = {name: own for name, own in order.items() if not isinstance(own, Margin)}
    if levels := [] if isinstance(order, Margin) else unmatched(order, "order"):
        warn(
            f"nobody chose {listing(levels, last='or')}, so the order makes an empty category of "
            "that. If it is no point of the scale, take it out.",
            InputWarning,
        )


def still_nominal(
    frame: pd.DataFrame, columns: list[Column], order: Any, shared: Sequence[list[Any]] = ()
) -> list[str]:
    """Return the columns that their file calls nominal and the user has not ordered."""
    marked = set(frame.attrs.get("nominal", ()))
    if marked and isinstance(order, Mapping):
        marked -= set(by_column(order, [str(name) for name in frame.columns], "order"))
    elif marked and order is not None:
        shared = [_as_list(order, "order"), *shared]
    return [c.name for c in columns if c.name in marked and all(_unlisted(c, s) for s in shared)]


def _warn_if_values_are_lost(column: Column, stored: Mapping[Any, float]) -> None:
    """Warn if relabelled, added or reordered categories no longer fit their stored values."""
    steps = np.diff(list(stored.values()))
    if len(steps) < 2 or np.allclose(steps, steps[0]) or not column.labels or len(column) < 3:
        return
    values = [stored.get(label) for label in column.labels]
    if column.values is not None and values != column.values.tolist():
        warn(
            f"the categories of {column.name!r} no longer match its values "
            f"({listing(map(shown, stored.values()))}), so Pearson's correlation is taken on "
            f"{listing(map(shown, column.values.tolist()))}. To choose the values, give a margin "
            "as the column's order.",
            InputWarning,
            variables=[column.name],
        )


def choose(names: list[str], columns: Any, exclude: Any) -> list[str]:
    chosen = names if columns is None else [_find(c, names) for c in _as_list(columns, "columns")]
    dropped = {_find(c, names) for c in _as_list(() if exclude is None else exclude, "exclude")}
    if columns is not None:
        checks.distinct(chosen, "column")
    kept = [name for name in chosen if name not in dropped]
    if not kept:
        raise InputError("no column is left. Choose at least one.")
    return kept


def _find(wanted: Any, names: list[str]) -> str:
    if str(wanted) not in names:
        alike = [name for name in names if key(name) == key(wanted)]
        if len(alike) == 1:
            return alike[0]
        if (place := _PLACE.fullmatch(str(wanted))) and 1 <= int(place[1]) <= len(names):
            return names[int(place[1]) - 1]
    checks.known_keys([wanted if isinstance(wanted, str) else shown(wanted)], names, "column")
    return str(wanted)


def _as_list(given: Any, name: str) -> list[Any]:
    if name == "order" and isinstance(given, set | frozenset):
        raise InputError("order must be a list, lowest first; a set has no order.")
    if isinstance(given, Margin):
        return categories(given)
    given = to_pandas(given)
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return checks.listed(name, given) if several else [given]


def by_column(given: Any, names: list[str], option: str) -> dict[str, list[Any]]:
    if isinstance(given, Mapping):
        return {_find(name, names): _as_list(items, option) for name, items in given.items()}
    return {} if given is None else dict.fromkeys(names, _as_list(given, option))


def _unlisted(column: Column, order: list[Any]) -> list[str]:
    listed = set(map(key, order))
    answers = zip(column.texts(), column.answers(), column.counts(), strict=True)
    return [text for text, one, count in answers if count and one not in listed]


def refuse_unlisted(name: str, unlisted: list[str]) -> None:
    if unlisted:
        remedy = advice("Add them to the order, or declare them {}.", AS_MISSING)
        raise column_error(name, f"has {listing(unlisted)}, which its order lacks." + remedy)


def _in_order(column: Column, order: list[Any]) -> Column:
    place = {key(item): at for at, item in enumerate(order)}
    if len(place) < len(order):
        raise InputError(f"the order for {column.name!r} lists an answer twice. List each once.")
    refuse_unlisted(column.name, _unlisted(column, order))
    values, plain = values_for(list(place))
    if column.declared and column.labels and not plain and column.values is not None:
        stored = dict(zip(column.answers(), column.values.tolist(), strict=True))
        values = values_for([stored.get(answer) for answer in place])[0]
    places = [place.get(answer, -1) for answer in column.answers()]
    if column.is_boolean and set(place) == {"false", "true"}:
        return column.moved(places, [0, 1], [answer == "true" for answer in place])
    return column.moved(places, values, None if plain else map(shown, order))


def _like_margin(column: Column, margin: Margin, absent: set[float | str]) -> Column:
    """Give a column the margin's categories, labels and values, except those declared missing."""
    listed, values = categories(margin), margin.values.tolist()
    kept = [at for at, item in enumerate(listed) if absent.isdisjoint([key(item), values[at]])]
    ordered = _in_order(column, listed)
    places = [kept.index(at) if at in kept else -1 for at in range(len(listed))]
    labels = margin.labels and [listed[at] for at in kept]
    return ordered.moved(places, margin.values[kept], labels)


def _check_order_was_used(columns: list[Column], order: list[Any]) -> None:
    if not any(column.answers() == [key(item) for item in order] for column in columns):
        raise InputError(
            f"the order {listing(map(shown, order), 12)} covers the answers of no column."
            + advice("Correct it, or declare the other answers {}.", AS_MISSING)
        )


def _recognised(columns: list[Column]) -> list[Column]:
    """Order the text columns that match a known scale, and warn of the order that was chosen."""
    pending = {c.name: c.answers() for c in columns if c.values is None and 2 <= len(c) <= 20}
    pending = {name: keys for name, keys in pending.items() if not are_times(keys)}
    guesses = {name: scales.shortest(keys) for name, keys in pending.items()}
    in_use = list(dict.fromkeys(filter(None, guesses.values())))
    spelt = {key(label): label for c in columns[::-1] if guesses.get(c.name) for label in c.texts()}
    result, notes = [], defaultdict(list)
    for column in columns:
        keys, scale = pending.get(column.name, []), guesses.get(column.name)
        if scale:
            column = _on_scale(column, scales.widened(scale, keys, in_use), spelt)
        elif keys and (numbers := scales.numbers_in(keys)):
            ranked = np.argsort(numbers)
            labels = [column.texts()[at] for at in ranked]
            column = column.moved(np.argsort(ranked), sorted(numbers), labels)
        if keys and column.values is not None:
            notes[" < ".join(map(repr, column.texts()))].append(column.name)
        result.append(column)
    for sequence, names in notes.items():
        warn(
            f"the answers in {listing(names)} were recognised as the scale {sequence}."
            + advice("If that is wrong, give their order{}.", by_flag("order")),
            InputWarning,
            names,
        )
    return result


def _on_scale(column: Column, scale: scales.Scale, spelt: Mapping[Any, str]) -> Column:
    places = scales.positions(scale, column.answers()) or []
    used = {folded(label): label for label in spelt.values()}
    labels = [next(filter(None, map(used.get, map(folded, point))), point[0]) for point in scale]
    for at, text in zip(places, column.texts(), strict=True):
        labels[at] = spelt.get(key(text), text)
    return column.moved(places, range(1, len(scale) + 1), labels)


def with_unused_categories(column: Column, whole_scale: bool = False) -> Column:
    """Add the unused categories between the whole-number answers of a short scale.

    `whole_scale` fills a scale of any length, from 1 or in the answers' own steps.
    """
    values = column.values
    if column.declared or values is None or (is_run(values) and not whole_scale):
        return column
    if (values != np.round(values)).any():
        return column
    step = np.gcd.reduce(np.diff(values).astype(np.int64)) if whole_scale and len(values) > 3 else 1
    start = min(values[0], 1) if whole_scale and step == 1 else values[0]
    size = (values[-1] - start) / step + 1
    if whole_scale and size > MAX_CATEGORIES:
        remedy = advice("Give its order{}.", by_flag("order"))
        raise column_error(column.name, "is no rating scale from 1." + remedy)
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
        raise column_error(
            column.name,
            f"holds numbers, but also "
            f"{listing(np.array(column.texts())[text], 4)} (first in {unit} {rows[first]})."
            + advice(
                "Correct that (or remove the row, if it is a second header), declare it {}, give "
                "the column's order{}, or leave it out.",
                AS_MISSING,
                by_flag("order"),
            ),
        )
