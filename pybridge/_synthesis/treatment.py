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
from .disclosure import Shared, lone_extremes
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
    as_measurement,
    emptied,
    without_values,
)
from .known import Known, codes_of, off_by_word, unlisted_in
from .labels import with_labels

TREATMENTS = (ORDINAL, NOMINAL, CONTINUOUS, IDENTIFIER, BLANK)

# The reason of a column whose order nothing but its codes vouches for.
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
    """Each column's field, and its rows' states."""
    declared = list(_declarations(frame, book, treat, missing, order))
    found: dict[str, tuple[Field, Array]] = {}
    waiting = []
    for series, known in declared:
        if seen := _marks_people(known, people) or _at_a_glance(series, known, order):
            found[known.name] = _withheld(series, known.name, seen)
        else:
            persons = people.codes if people else None
            column = profile(series, known.headers, persons, key, bool(known.values))
            waiting.append((column, known))
    profiles = with_neighbours([one for one, _ in waiting])
    shared, columns = Shared.of(profiles, least), []
    for one, (_, known) in zip(profiles, waiting, strict=True):
        if not isinstance(order, Mapping) and known.order and unlisted_in(one, known):
            known = replace(known, order=None)
        columns.append((one, known, off_by_word(one, known)))
    for (one, known, off), codes in zip(columns, _numeric_codes(columns, least), strict=True):
        off[codes] = True
        found[known.name] = _field(one, known, off, shared)
    if order is not None and not any(field.reason == _CHOSEN for field, _ in found.values()):
        raise InputError("the order covers the answers of no column. Correct it.")
    fields, states = zip(*(found[known.name] for _, known in declared), strict=True)
    return list(fields), list(states)


def _declarations(
    frame: pd.DataFrame, book: Codebook, treat: Any, missing: Any, order: Any
) -> Iterator[tuple[pd.Series, Known]]:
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
        known = Known(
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


def _marks_people(known: Known, people: People | None) -> Verdict | None:
    if not people or known.name != people.column or known.kind or says([known.name], "an amount"):
        return None
    return Verdict(verdicts.IDENTIFIER, "it marks people")


def _numeric_codes(columns: list[tuple[Profile, Known, Array]], least: int) -> list[Array]:
    """Each column's states whose numbers stand for no answer. One person's 87 years do not."""
    states, tallies = [], []
    for one, known, off in columns:
        numbers = codes_of(one, known)
        on = np.flatnonzero(~off & np.isfinite(numbers))
        chosen = known.kind in (ORDINAL, NOMINAL) or known.order
        if (
            chosen
            or not _is_numeric(one, numbers, np.flatnonzero(~off))
            or _known_scale(one, on) is not None
        ):
            on = on[:0]
        states.append(on[np.argsort(numbers[on], kind="stable")])
        tallies.append((numbers[states[-1]], one.counts[states[-1]]))
    found = []
    for (one, _, _), on, (numbers, _), odd in zip(
        columns, states, tallies, codes_by_column(tallies), strict=True
    ):
        highest = numbers[~odd].max(initial=0)
        sure = np.array([is_code(value, highest) for value in numbers[odd].tolist()], dtype=bool)
        if numbers[odd].tolist() == [7]:  # Without an 8 or a 9, it is a count, as of days.
            sure[:] = False
        found.append(on[odd][sure | (one.people[on[odd]] >= least)])
    return found


def _withheld(series: pd.Series, name: str, found: Verdict) -> tuple[Field, Array]:
    kind = IDENTIFIER if found.what == verdicts.IDENTIFIER else BLANK
    reason = found.evidence if kind == IDENTIFIER else found.told
    entries = without_values(series) if kind == IDENTIFIER else emptied(series)
    remedy = found.otherwise and (CONTINUOUS if found.otherwise in verdicts.MEASURED else NOMINAL)
    field = Field(name, kind, entries, np.array([len(series)]), 1, reason, remedy=remedy)
    return field, np.zeros(len(series), dtype=np.int32)


def _at_a_glance(series: pd.Series, known: Known, order: Any) -> Verdict | None:
    """For a column that is plainly not to be copied, which spares a look at all of it."""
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
    found = whole_verdict(profile(seen, known.headers), 2)
    return None if found.what in verdicts.HARMLESS else found


def _is_numeric(one: Profile, numbers: Array, on: Array) -> bool:
    return bool(2 * one.counts[on[np.isfinite(numbers[on])]].sum() > one.counts[on].sum())


def _known_scale(one: Profile, states: Array, stray: Array | None = None) -> Array | None:
    """The states that form a known scale, lowest first.

    States marked as `stray` may be left out, and so may any beside a whole scale of five or more.
    """
    keys = one.keys(states)
    if not 1 <= len(keys) <= MOST_OPTIONS or not any(isinstance(own, str) for own in keys):
        return None
    if len(keys) > 1 and (numbers := scales.own_numbers(keys)):
        if 2 * sum(map(bool, map(form_of, one.spelt(states)))) > len(states):
            return None
        return states[np.argsort(numbers)]
    others = scales.strays(keys) if stray is not None and len(keys) > 2 else []
    odd = np.array([own in others for own in keys])
    kept = one.keys(states[~odd])
    if not (scale := scales.shortest(kept)):
        return None
    if stray is not None and not (stray[states[odd]].all() or len(kept) == len(scale) >= 5):
        return None
    return states[~odd][np.argsort(scales.positions(scale, kept) or [])]


def _scale(one: Profile, known: Known, on: Array, rare: Array, what: str) -> tuple[Array, str, str]:
    """The states on the scale in their order, the column's kind, and the reason."""
    if known.order:
        refuse_unlisted(known.name, unlisted_in(one, known))
        place = {key(entry): at for at, entry in enumerate(known.order)}
        return on[np.argsort([place[own] for own in one.keys(on)])], ORDINAL, _CHOSEN
    numbers, listed = codes_of(one, known), one.listed
    by_words = _known_scale(one, on, None if listed else rare)
    if known.kind == NOMINAL:
        return on[~rare[on]], NOMINAL, _CHOSEN
    if known.measure == NOMINAL and listed and by_words is None and not known.kind:
        return on[~rare[on]], NOMINAL, "as the file says"
    if by_words is not None and known.kind != CONTINUOUS:
        in_order = listed and not scales.is_scrambled(one.spelt(by_words))
        return _as_listed(one, by_words) if in_order else by_words, ORDINAL, ""
    if _is_numeric(one, numbers, on):
        on = on[np.isfinite(numbers[on])]
        return on[np.argsort(numbers[on], kind="stable")], *_numeric_kind(known, listed, what)
    if listed and known.kind != CONTINUOUS:
        return _as_listed(one, on), ORDINAL, ""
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


def _numeric_kind(known: Known, listed: bool, what: str) -> tuple[str, str]:
    """Return the kind of a column of numbers whose verdict is `what`, and the reason."""
    if known.kind:
        return known.kind, _CHOSEN
    if not listed and what in verdicts.MEASURED:
        return CONTINUOUS, ""
    declared = known.measure in (ORDINAL, "scale") or (listed and not known.values)
    return ORDINAL, "" if declared else BY_NUMBER


def _judged(one: Profile, known: Known, on: Array, rare: Array, least: int) -> Verdict:
    """The verdict, unless the user or a known scale settles the matter."""
    if known.kind or known.order:
        return Verdict(verdicts.ANSWERS)
    found = verdict(one, on, rare) if _known_scale(one, on) is None else Verdict(verdicts.ANSWERS)
    if found.what not in verdicts.HARMLESS:
        hopeless = rare[on].all() and found.otherwise not in verdicts.MEASURED
        return found._replace(otherwise="") if hopeless else found
    if (np.abs(one.numbers[on]) > LAST_YEAR).any() and one.people[on].sum() < least:
        return Verdict("numbers of too few people", otherwise=verdicts.MEASUREMENT)
    return found


def _field(one: Profile, known: Known, off: Array, shared: Shared) -> tuple[Field, Array]:
    on, numbers = np.flatnonzero(~off), codes_of(one, known)
    rare = shared.rare(one, by_form=not known.kind) & ~off
    short_list = one.listed and len(on) <= max(MOST_OPTIONS, one.counts[on].sum() / 2)
    if short_list or one.series.dtype.kind == "b":
        rare[:] = False  # A rare label is replaced, but its category stays.
    found = _judged(one, known, on, rare, shared.least)
    if found.what not in verdicts.HARMLESS:
        return _withheld(one.series, known.name, found)
    if _is_numeric(one, numbers, on):
        rare &= ~(np.abs(numbers) <= LAST_YEAR) | one.listed
    scale, kind, why = _scale(one, known, on, rare, found.what) if len(on) else (on, CONSTANT, "")
    rare[scale], low, high = False, 0, 0
    if kind != NOMINAL and not (one.listed or known.order or np.isnan(numbers[scale]).any()):
        low, high = lone_extremes(numbers[scale], one.people[scale], shared.least)
    field, places = _tallied(one, scale, slice(low, len(scale) - high), rare, kind, why)
    if field.kind == CONTINUOUS and field.size > 1:
        scale = scale[low : len(scale) - high]
        field = as_measurement(field, numbers[scale], one.people[scale] < max(shared.least, 2))
    elif field.size <= 2:
        simple = CONSTANT if len(field.counts) == 1 else BINARY
        field = replace(field, kind=simple, reason=_CHOSEN * (field.reason == _CHOSEN))
    return with_labels(field, one, known, shared), places.take(one.codes)


def _tallied(
    one: Profile, scale: Array, kept: slice, rare: Array, kind: str, reason: str
) -> tuple[Field, Array]:
    """The field, and each state's place in it. Ends of the `scale` that are not `kept` move in."""
    others, size = np.setdiff1d(np.flatnonzero(~rare), scale), len(scale[kept])
    order = np.append(scale[kept], others[np.argsort(-one.counts[others], kind="stable")])
    entries = one.series.iloc[one.rows[order]].reset_index(drop=True)
    places = np.full(len(rare), len(order), dtype=np.int32)
    places[order] = range(len(order))
    places[scale] = (np.arange(len(scale)) - kept.start).clip(0, size - 1)
    moved = int(one.counts[scale].sum() - one.counts[scale[kept]].sum())
    if rare.any():
        entries = _with_stand_in(entries, one.series.iloc[one.rows[rare]], kind == NOMINAL)
    elif entries.dtype == "category" and not one.listed and (kind != ORDINAL or moved):
        entries = entries.cat.remove_unused_categories()  # People may have typed them.
    counts = np.bincount(places, one.counts).astype(np.int64)
    if not counts[:size].any():  # Nothing but gaps and codes.
        size, kind, reason = len(counts), NOMINAL, "no answers on a scale"
    field = Field(one.headers[0], kind, entries, counts, size, reason, int(one.counts[rare].sum()))
    return replace(field, top_coded=moved, style=one.style), places


def _with_stand_in(entries: pd.Series, rare: pd.Series, as_text: bool) -> pd.Series:
    """One more state, for all the rare answers. Among numbers it is a gap."""
    loose = pd.Series([*entries.astype(object), OTHER if as_text else None], dtype=object)
    dtype = entries.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        kept = set(loose.dropna())
        listed = dict.fromkeys(one for one in [*dtype.categories, OTHER] if one in kept)
        return loose.astype(pd.CategoricalDtype(list(listed), dtype.ordered))
    return loose.astype(dtype) if pd.api.types.is_string_dtype(rare) else loose
