"""Deciding what each column is: the user first, then the file, then its contents."""

from collections.abc import Mapping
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
from .._survey.coding import with_order_declared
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
    names = list(map(str, frame.columns))
    if treat is not None and not isinstance(treat, Mapping):
        raise InputError(
            say(
                "treat must be a {} by column, as in {}.",
                api("dict"),
                option(treat={"region": "nominal"}),
            )
        )
    kinds = {
        name: checks.one_of(f"the treatment of {name!r}", ", ".join(map(str, own)), TREATMENTS)
        for name, own in by_column(treat, names, "treat").items()
    }
    absent, orders = by_column(missing, names, "missing"), by_column(order, names, "order")
    stored = frame.attrs.get(label_values.VALUES, {})
    bare = label_values.without_attrs(frame)
    found: dict[str, tuple[Field, Array]] = {}
    waiting = []
    for at, name in enumerate(names):
        series = with_order_declared(bare.iloc[:, at]).reset_index(drop=True)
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
        if people and name == people.column and not (known.kind or says([name], "an amount")):
            found[name] = _withheld(series, name, Verdict(verdicts.IDENTIFIER, "it marks people"))
        elif seen := _at_a_glance(series, known, isinstance(order, Mapping)):
            found[name] = _withheld(series, name, seen)
        else:
            persons = people.codes if people else None
            waiting.append(
                (profile(series, known.headers, persons, key, bool(known.values)), known)
            )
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
    return [found[name][0] for name in names], [found[name][1] for name in names]


def _numeric_codes(columns: list[tuple[Profile, Known, Array]], least: int) -> list[Array]:
    """Each column's states whose numbers stand for no answer. One person's 87 years do not."""
    states, tallies = [], []
    for one, known, off in columns:
        numbers = codes_of(one, known)
        on = np.flatnonzero(~off & np.isfinite(numbers))
        chosen = known.kind in (ORDINAL, NOMINAL) or known.order
        if (
            chosen
            or 2 * one.counts[on].sum() <= one.counts[~off].sum()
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
    entries = series.iloc[:0].copy() if kind == IDENTIFIER else emptied(series)
    if isinstance(entries.dtype, pd.CategoricalDtype):
        entries = emptied(series)
    remedy = found.otherwise and (CONTINUOUS if found.otherwise in verdicts.MEASURED else NOMINAL)
    field = Field(name, kind, entries, np.array([len(series)]), 1, reason, remedy=remedy)
    return field, np.zeros(len(series), dtype=np.int32)


def _at_a_glance(series: pd.Series, known: Known, own_order: bool) -> Verdict | None:
    """For a column that is plainly not to be copied, which spares a look at all of it."""
    if known.kind in (IDENTIFIER, BLANK):
        return (
            Verdict(verdicts.IDENTIFIER, _CHOSEN) if known.kind == IDENTIFIER else Verdict(_CHOSEN)
        )
    try:
        if series.dtype == object:
            series.unique()
    except TypeError:
        return Verdict("lists or the like")
    if known.kind or (known.order and own_order) or series.dtype.kind in "iufb":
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
    numeric = _is_numeric(one, numbers, on)
    by_words = _known_scale(one, on, None if listed else rare)
    if known.kind == NOMINAL or (
        known.measure == NOMINAL and listed and by_words is None and not known.kind
    ):
        return on[~rare[on]], NOMINAL, _CHOSEN if known.kind else "as the file says"
    if by_words is not None and known.kind != CONTINUOUS:
        if listed and not scales.is_scrambled(one.spelt(by_words)):
            by_words = by_words[np.argsort(one.series.cat.codes.to_numpy()[one.rows[by_words]])]
        return by_words, ORDINAL, ""
    if listed and not numeric and known.kind != CONTINUOUS:
        return on[np.argsort(one.series.cat.codes.to_numpy()[one.rows[on]])], ORDINAL, ""
    if not numeric and known.kind:
        raise InputError(
            f"column {known.name!r} holds text, so it cannot be {known.kind} as it stands."
            + advice(
                "Give the column's order{}, or declare the text {}.",
                by_flag("order"),
                AS_MISSING,
            ),
            variables=[known.name],
        )
    if not numeric:
        return on[~rare[on]], NOMINAL, "text of unknown order"
    on = on[np.isfinite(numbers[on])]
    on = on[np.argsort(numbers[on], kind="stable")]
    if known.kind:
        return on, known.kind, _CHOSEN
    if not listed and what in verdicts.MEASURED:
        return on, CONTINUOUS, ""
    vouched = known.measure in (ORDINAL, "scale") or (listed and not known.values)
    return on, ORDINAL, "" if vouched else BY_NUMBER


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
    places[order], places[scale] = (
        range(len(order)),
        (np.arange(len(scale)) - kept.start).clip(0, size - 1),
    )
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
