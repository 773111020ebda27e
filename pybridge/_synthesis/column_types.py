"""Deciding what each column is: the user first, then the file, then its contents."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._base import Array, InputError, checks
from .._base.messages import AS_MISSING, advice, api, by_flag, option, say
from .._margins import label_values
from .._reading.codebook import Codebook
from .._survey import verdict as verdicts
from .._survey.codes import codes_by_column, is_code
from .._survey.coding import column_error, with_order_declared
from .._survey.columns import by_column, refuse_unlisted
from .._survey.people import People
from .._survey.personal import form_of, says
from .._survey.profile import Profile, profile, with_neighbours
from .._survey.thresholds import GLANCE_ROWS, LAST_YEAR, MOST_OPTIONS
from .._survey.verdict import Verdict, verdict, whole_verdict
from .._wording import scales
from .._wording.spelling import key
from .declared import Declared, codes_of, declared_missing, unlisted_in
from .disclosure import Shared, count_outliers, with_labels
from .fields import (
    BINARY,
    BLANK,
    CONSTANT,
    CONTINUOUS,
    IDENTIFIER,
    NOMINAL,
    ORDINAL,
    OTHER,
    Field,
    as_continuous,
    emptied,
    without_values,
)

TREATMENTS = (ORDINAL, NOMINAL, CONTINUOUS, IDENTIFIER, BLANK)

# The reason of a column whose order rests only on its numeric codes.
BY_NUMBER = "in the order of their codes"
_CHOSEN = "as asked"


def treated(
    frame: pd.DataFrame,
    book: Codebook,
    treat: Any,
    missing: Any,
    order: Any,
    least: int,
    people: People | None,
) -> tuple[list[Field], list[Array]]:
    """Return each column's field, and the states of its rows."""
    declared = list(_declarations(frame, book, treat, missing, order))
    results: dict[str, tuple[Field, Array]] = {}
    waiting = []
    for series, known in declared:
        if seen := _marks_people(known, people) or _quick_verdict(series, known, order):
            results[known.name] = _withheld(series, known.name, seen)
        else:
            persons = people.codes if people else None
            column = profile(series, known.headers, persons, key, bool(known.values))
            waiting.append((column, known))
    profiles = with_neighbours([column for column, _ in waiting])
    shared, columns = Shared.of(profiles, least), []
    for column, (_, known) in zip(profiles, waiting, strict=True):
        if not isinstance(order, Mapping) and known.order and unlisted_in(column, known):
            known = replace(known, order=None)
        columns.append((column, known, declared_missing(column, known)))
    for (column, known, off), codes in zip(columns, _numeric_codes(columns, least), strict=True):
        off[codes] = True
        results[known.name] = _field(column, known, off, shared)
    if order is not None and not any(field.reason == _CHOSEN for field, _ in results.values()):
        raise InputError("the order covers the answers of no column. Correct it.")
    fields, states = zip(*(results[known.name] for _, known in declared), strict=True)
    return list(fields), list(states)


def _declarations(
    frame: pd.DataFrame, book: Codebook, treat: Any, missing: Any, order: Any
) -> Iterator[tuple[pd.Series, Declared]]:
    """Yield each column with what the user and the file declare about it."""
    names = list(map(str, frame.columns))
    if treat is not None and not isinstance(treat, Mapping):
        example = option(treat={"region": "nominal"})
        raise InputError(say("treat must be a {} by column, as in {}.", api("dict"), example))
    kinds = {
        name: checks.one_of(f"the treatment of {name!r}", ", ".join(map(str, given)), TREATMENTS)
        for name, given in by_column(treat, names, "treat").items()
    }
    absent, orders = by_column(missing, names, "missing"), by_column(order, names, "order")
    stored = frame.attrs.get(label_values.VALUES, {})
    for name, (_, column) in zip(names, label_values.without_attrs(frame).items(), strict=True):
        series = with_order_declared(column).reset_index(drop=True)
        known = Declared(
            name,
            [name, book.titles.get(name, "")],
            kinds.get(name),
            orders.get(name),
            [*absent.get(name, ()), *book.missing.get(name, ())],
            book.measures.get(name),
            label_values.find(series, name, stored, names),
            book.labels.get(name, {}),
        )
        yield series, known


def _marks_people(known: Declared, people: People | None) -> Verdict | None:
    if not people or known.name != people.column or known.kind or says([known.name], "an amount"):
        return None
    return Verdict(verdicts.IDENTIFIER, "it marks people")


def _numeric_codes(columns: list[tuple[Profile, Declared, Array]], least: int) -> list[Array]:
    """Return each column's states that are missing codes. One person's age of 87 is not one."""
    states, tallies = [], []
    for column, known, off in columns:
        numbers = codes_of(column, known)
        on = np.flatnonzero(~off & np.isfinite(numbers))
        chosen = known.kind in (ORDINAL, NOMINAL) or known.order
        numeric = _is_numeric(column, numbers, np.flatnonzero(~off))
        if chosen or not numeric or _known_scale(column, on) is not None:
            on = on[:0]
        states.append(on[np.argsort(numbers[on], kind="stable")])
        tallies.append((numbers[states[-1]], column.counts[states[-1]]))
    codes = []
    for (column, _, _), on, (numbers, _), odd in zip(
        columns, states, tallies, codes_by_column(tallies), strict=True
    ):
        highest = numbers[~odd].max(initial=0)
        sure = np.array([is_code(value, highest) for value in numbers[odd].tolist()], dtype=bool)
        if numbers[odd].tolist() == [7]:  # Without an 8 or a 9, it is a count, as of days.
            sure[:] = False
        codes.append(on[odd][sure | (column.people[on[odd]] >= least)])
    return codes


def _withheld(series: pd.Series, name: str, judged: Verdict) -> tuple[Field, Array]:
    kind = IDENTIFIER if judged.what == verdicts.IDENTIFIER else BLANK
    told = f"{judged.what}: {judged.evidence}" if judged.evidence else judged.what
    reason = judged.evidence if kind == IDENTIFIER else told
    entries = without_values(series) if kind == IDENTIFIER else emptied(series)
    remedy = judged.otherwise and (CONTINUOUS if judged.otherwise in verdicts.MEASURED else NOMINAL)
    field = Field(name, kind, entries, np.array([len(series)]), 1, reason, remedy=remedy)
    return field, np.zeros(len(series), dtype=np.int32)


def _quick_verdict(series: pd.Series, known: Declared, order: Any) -> Verdict | None:
    """Return a verdict if a sample already shows that the column must not be copied."""
    if known.kind == IDENTIFIER:
        return Verdict(verdicts.IDENTIFIER, _CHOSEN)
    if known.kind == BLANK:
        return Verdict(_CHOSEN)
    try:
        if series.dtype == object:
            series.unique()
    except TypeError:
        return Verdict("lists or the like")
    if known.kind or (known.order and isinstance(order, Mapping)) or series.dtype.kind in "iufb":
        return None
    seen = series.iloc[:: max(1, len(series) // GLANCE_ROWS)].dropna()
    if seen.nunique() <= max(0.9 * len(seen), GLANCE_ROWS / 4):
        return None
    judged = whole_verdict(profile(seen, known.headers), 2)
    return None if judged.what in verdicts.HARMLESS else judged


def _is_numeric(column: Profile, numbers: Array, on: Array) -> bool:
    return bool(2 * column.counts[on[np.isfinite(numbers[on])]].sum() > column.counts[on].sum())


def _known_scale(column: Profile, states: Array, stray: Array | None = None) -> Array | None:
    """Return the states that form a known scale, lowest first.

    States marked as `stray` may be left out, and so may any beside a whole scale of five or more.
    """
    keys = column.keys(states)
    if not 1 <= len(keys) <= MOST_OPTIONS or not any(isinstance(answer, str) for answer in keys):
        return None
    if len(keys) > 1 and (numbers := scales.numbers_in(keys)):
        if 2 * sum(map(bool, map(form_of, column.spelt(states)))) > len(states):
            return None
        return states[np.argsort(numbers)]
    others = scales.strays(keys) if stray is not None and len(keys) > 2 else []
    odd = np.array([answer in others for answer in keys])
    kept = column.keys(states[~odd])
    if not (scale := scales.shortest(kept)):
        return None
    if stray is not None and not (stray[states[odd]].all() or len(kept) == len(scale) >= 5):
        return None
    return states[~odd][np.argsort(scales.positions(scale, kept) or [])]


def _scale(
    column: Profile, known: Declared, on: Array, rare: Array, what: str
) -> tuple[Array, str, str]:
    """Return the states on the scale in their order, the column's kind, and the reason."""
    if known.order:
        refuse_unlisted(known.name, unlisted_in(column, known))
        place = {key(entry): at for at, entry in enumerate(known.order)}
        return on[np.argsort([place[answer] for answer in column.keys(on)])], ORDINAL, _CHOSEN
    numbers, listed = codes_of(column, known), column.listed
    by_words = _known_scale(column, on, None if listed else rare)
    if known.kind == NOMINAL:
        return on[~rare[on]], NOMINAL, _CHOSEN
    if known.measure == NOMINAL and listed and by_words is None and not known.kind:
        return on[~rare[on]], NOMINAL, "as the file says"
    if by_words is not None and known.kind != CONTINUOUS:
        in_order = listed and not scales.is_scrambled(column.spelt(by_words))
        return _as_listed(column, by_words) if in_order else by_words, ORDINAL, ""
    if _is_numeric(column, numbers, on):
        on = on[np.isfinite(numbers[on])]
        return on[np.argsort(numbers[on], kind="stable")], *_numeric_kind(known, listed, what)
    if listed and known.kind != CONTINUOUS:
        return _as_listed(column, on), ORDINAL, ""
    if known.kind:
        remedy = advice(
            "Give the column's order{}, or declare the text {}.", by_flag("order"), AS_MISSING
        )
        fault = f"holds text, so it cannot be {known.kind} as it stands."
        raise column_error(known.name, fault + remedy)
    return on[~rare[on]], NOMINAL, "text of unknown order"


def _as_listed(column: Profile, states: Array) -> Array:
    """Sort states in the order of the column's categories."""
    return states[np.argsort(column.series.cat.codes.to_numpy()[column.rows[states]])]


def _numeric_kind(known: Declared, listed: bool, what: str) -> tuple[str, str]:
    """Return the kind of a column of numbers whose verdict is `what`, and the reason."""
    if known.kind:
        return known.kind, _CHOSEN
    if not listed and what in verdicts.MEASURED:
        return CONTINUOUS, ""
    declared = known.measure in (ORDINAL, "scale") or (listed and not known.values)
    return ORDINAL, "" if declared else BY_NUMBER


def _judged(column: Profile, known: Declared, on: Array, rare: Array, least: int) -> Verdict:
    """Return the column's verdict, unless the user or a known scale settles it."""
    if known.kind or known.order:
        return Verdict(verdicts.ANSWERS)
    is_scale = _known_scale(column, on) is not None
    judged = Verdict(verdicts.ANSWERS) if is_scale else verdict(column, on, rare)
    if judged.what not in verdicts.HARMLESS:
        hopeless = rare[on].all() and judged.otherwise not in verdicts.MEASURED
        return judged._replace(otherwise="") if hopeless else judged
    if (np.abs(column.numbers[on]) > LAST_YEAR).any() and column.people[on].sum() < least:
        return Verdict("numbers of too few people", otherwise=verdicts.CONTINUOUS_VARIABLE)
    return judged


def _field(column: Profile, known: Declared, off: Array, shared: Shared) -> tuple[Field, Array]:
    """Return a column's field after disclosure control, and the states of its rows."""
    on, numbers = np.flatnonzero(~off), codes_of(column, known)
    rare = shared.rare(column, by_form=not known.kind) & ~off
    short_list = column.listed and len(on) <= max(MOST_OPTIONS, column.counts[on].sum() / 2)
    if short_list or column.series.dtype.kind == "b":
        rare[:] = False  # A rare label is replaced, but its category stays.
    judged = _judged(column, known, on, rare, shared.least)
    if judged.what not in verdicts.HARMLESS:
        return _withheld(column.series, known.name, judged)
    if _is_numeric(column, numbers, on):
        rare &= ~(np.abs(numbers) <= LAST_YEAR) | column.listed
    scale, kind, why = on, CONSTANT, ""
    if len(on):
        scale, kind, why = _scale(column, known, on, rare, judged.what)
    rare[scale], low, high = False, 0, 0
    if kind != NOMINAL and not (column.listed or known.order or np.isnan(numbers[scale]).any()):
        low, high = count_outliers(numbers[scale], column.people[scale], shared.least)
    field, places = _tallied(column, scale, slice(low, len(scale) - high), rare, kind, why)
    if field.kind == CONTINUOUS and field.size > 1:
        scale = scale[low : len(scale) - high]
        field = as_continuous(field, numbers[scale], column.people[scale] < max(shared.least, 2))
    elif field.size <= 2:
        simple = CONSTANT if len(field.counts) == 1 else BINARY
        field = replace(field, kind=simple, reason=_CHOSEN * (field.reason == _CHOSEN))
    if field.numbers is None:
        rare_numbers = frozenset(numbers[column.people < shared.least].tolist())
        field = replace(field, rare_numbers=rare_numbers)
    return with_labels(field, column, known, shared), places.take(column.codes)


def _tallied(
    column: Profile, scale: Array, kept: slice, rare: Array, kind: str, reason: str
) -> tuple[Field, Array]:
    """Return the field and each state's position in it. What is not `kept` is top-coded."""
    others, size = np.setdiff1d(np.flatnonzero(~rare), scale), len(scale[kept])
    order = np.append(scale[kept], others[np.argsort(-column.counts[others], kind="stable")])
    entries = column.series.iloc[column.rows[order]].reset_index(drop=True)
    places = np.full(len(rare), len(order), dtype=np.int32)
    places[order] = range(len(order))
    places[scale] = (np.arange(len(scale)) - kept.start).clip(0, size - 1)
    moved = int(column.counts[scale].sum() - column.counts[scale[kept]].sum())
    if rare.any():
        entries = _with_stand_in(entries, column.series.iloc[column.rows[rare]], kind == NOMINAL)
    elif entries.dtype == "category" and not column.listed and (kind != ORDINAL or moved):
        entries = entries.cat.remove_unused_categories()  # People may have typed them.
    counts = np.bincount(places, column.counts).astype(np.int64)
    if not counts[:size].any():  # Nothing but missing values and codes.
        size, kind, reason = len(counts), NOMINAL, "no answers on a scale"
    withheld = int(column.counts[rare].sum())
    field = Field(column.headers[0], kind, entries, counts, size, reason, withheld)
    return replace(field, top_coded=moved, style=column.style), places


def _with_stand_in(entries: pd.Series, rare: pd.Series, as_text: bool) -> pd.Series:
    """Add one state for all rare answers: "(other)", or a missing value among numbers."""
    loose = pd.Series([*entries.astype(object), OTHER if as_text else None], dtype=object)
    dtype = entries.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        kept = set(loose.dropna())
        listed = dict.fromkeys(label for label in [*dtype.categories, OTHER] if label in kept)
        return loose.astype(pd.CategoricalDtype(list(listed), dtype.ordered))
    return loose.astype(dtype) if pd.api.types.is_string_dtype(rare) else loose
