"""Deciding what each column is: the user first, then the file, then its contents."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._base import Array, InputError, checks, listing
from .._base.messages import AS_MISSING, advice, api, by_flag, option, say
from .._margins import label_values
from .._reading.codebook import Codebook
from .._survey.codes import off_scale
from .._survey.coding import with_order_declared
from .._survey.columns import by_column
from .._survey.people import People
from .._wording import scales
from .._wording.spelling import key, shown
from . import privacy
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
from .tally import Tally, common_texts, tally

TREATMENTS = (ORDINAL, NOMINAL, CONTINUOUS, IDENTIFIER, BLANK)

# With more distinct numbers than this, a column is a measurement.
_MOST_POINTS = 30
# So many rows show what kind of text a column holds.
_GLANCE = 2000
# The reason of a column whose order nothing but its codes vouches for.
BY_NUMBER = "in the order of their codes"
_CHOSEN = "as asked"


@dataclass(frozen=True)
class _Known:
    """What the user and the file say about one column."""

    name: str
    headers: list[str]
    kind: str | None
    order: list[Any] | None
    missing: list[Any]
    measure: str | None
    # A labelled column's codes by label, and a plain one's labels by code.
    values: Mapping[Any, float]
    labels: Mapping[Any, str]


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
        known = _Known(
            name,
            [name, book.titles.get(name, "")],
            kinds.get(name),
            orders.get(name),
            [*absent.get(name, ()), *book.missing.get(name, ())],
            book.measures.get(name),
            label_values.find(series, name, stored, names),
            book.labels.get(name, {}),
        )
        if verdict := _at_a_glance(series, known, isinstance(order, Mapping)):
            found[name] = _withheld(series, name, *verdict)
        else:
            waiting.append((tally(series), known))
    common = common_texts((one for one, _ in waiting), least)
    shared = _codes_by_battery([one for one, _ in waiting])
    for one, known in waiting:
        if known.kind != ORDINAL and not known.order:
            known = replace(known, missing=[*known.missing, *shared.get(_points(one), ())])
        if not isinstance(order, Mapping) and known.order and _unlisted(one, known):
            known = replace(known, order=None)
        found[known.name] = _field(one, known, common, least)
    if order is not None and not any(field.reason == _CHOSEN for field, _ in found.values()):
        raise InputError("the order covers the answers of no column. Correct it.")
    return [found[name][0] for name in names], [found[name][1] for name in names]


def _points(one: Tally) -> tuple[float, ...]:
    short = len(one.counts) <= _MOST_POINTS and not one.texts
    return tuple(np.sort(one.numbers[~one.gaps]).tolist()) if short else ()


def _codes_by_battery(tallies: list[Tally]) -> dict[tuple[float, ...], list[float]]:
    """The codes that most of the columns with the same numbers show, and so all of them have."""
    votes = defaultdict(list)
    for one in tallies:
        if points := _points(one):
            counts = one.counts[np.argsort(one.numbers)[: len(points)]]
            votes[points].append(off_scale(np.array(points), counts))
    return {p: np.array(p)[np.mean(own, axis=0) > 0.5].tolist() for p, own in votes.items()}


def _withheld(series: pd.Series, name: str, kind: str, reason: str) -> tuple[Field, Array]:
    entries = series.iloc[:0].copy() if kind == IDENTIFIER else emptied(series)
    if isinstance(entries.dtype, pd.CategoricalDtype):
        entries = emptied(series)
    field = Field(name, kind, entries, np.array([len(series)]), 1, reason)
    return field, np.zeros(len(series), dtype=np.int32)


def _at_a_glance(series: pd.Series, known: _Known, own_order: bool) -> tuple[str, str] | None:
    """The kind and the reason, for a column that is plainly not to be copied."""
    if known.kind in (IDENTIFIER, BLANK):
        return str(known.kind), _CHOSEN
    seen = series.iloc[:: max(1, len(series) // _GLANCE)].dropna()
    try:
        distinct = list(seen.unique())
        if series.dtype == object:
            series.unique()
    except TypeError:
        return BLANK, "lists or the like"
    if known.kind or (known.order and own_order):
        return None
    if series.dtype.kind in "mM":
        return BLANK, "dates or times"
    texts = [] if series.dtype.kind in "iufb" else [shown(one) for one in distinct]
    texts = [one for one in texts if isinstance(key(one), str) and one]
    contents = list(filter(None, map(privacy.personal_content, texts)))
    if 2 * len(contents) > max(len(texts), len(distinct) // 2):
        return BLANK, max(sorted(set(contents)), key=contents.count)
    if len(distinct) > max(0.9 * len(seen), _GLANCE / 4) and 2 * len(texts) > len(distinct):
        return _unique_text(texts, known)
    return None


def _unique_text(texts: list[str], known: _Known) -> tuple[str, str]:
    if what := privacy.personal_by_name(known.headers):
        return BLANK, what
    coded = privacy.names_an_identifier(known.headers) or privacy.are_codes(texts)
    return (IDENTIFIER, "") if coded else (BLANK, "free text")


def _is_no_answer(text: Any) -> bool:
    return bool(scales.NON_ANSWERS.fullmatch(str(key(text))))


def _codes_of(one: Tally, known: _Known) -> Array:
    """Each state's number, which for a label is the file's code."""
    if not known.values:
        return one.numbers
    return np.array([known.values.get(entry, np.nan) for entry in one.series.iloc[one.rows]])


def _off(one: Tally, known: _Known) -> Array:
    """The states that are no answer, by the user's word, the file's, or their own."""
    off = one.among(code for code, label in known.labels.items() if _is_no_answer(label))
    off |= one.among(scales.non_answers(list(one.texts.values())))
    off = (off | one.gaps) & ~one.among(known.order or ())
    numbers = [code for code in map(key, known.missing) if isinstance(code, float)]
    off[[at for at, text in one.texts.items() if scales.code_of(text) in numbers]] = True
    return off | one.among(known.missing) | np.isin(_codes_of(one, known), numbers)


def _unlisted(one: Tally, known: _Known) -> list[str]:
    others = ~_off(one, known) & ~one.among(known.order or ())
    return [shown(entry) for entry in one.series.iloc[one.rows[others][:9]]]


def _is_listed(one: Tally, known: _Known) -> bool:
    """Whether its categories come from a questionnaire, and not from what people typed."""
    dtype = one.series.dtype
    return isinstance(dtype, pd.CategoricalDtype) and bool(dtype.ordered or known.values)


def _known_scale(one: Tally, states: Array, stray: Array | None = None) -> Array | None:
    """The states that form a known scale, lowest first.

    States marked as `stray` may be left out, and so may any beside a whole scale of five or more.
    """
    keys = one.keys(states)
    if not 1 <= len(keys) <= 20 or not any(isinstance(own, str) for own in keys):
        return None
    if len(keys) > 1 and (numbers := scales.own_numbers(keys)):
        return states[np.argsort(numbers)]
    others = scales.strays(keys) if stray is not None and len(keys) > 2 else []
    odd = np.array([own in others for own in keys])
    kept = one.keys(states[~odd])
    if not (scale := scales.shortest(kept)):
        return None
    if stray is not None and not (stray[states[odd]].all() or len(kept) == len(scale) >= 5):
        return None
    return states[~odd][np.argsort(scales.positions(scale, kept) or [])]


def _private(one: Tally, known: _Known, on: Array, rare: Array) -> tuple[str, str] | None:
    """The kind and the reason, for a column that a closer look keeps from being copied."""
    answered, numbers = one.counts[on].sum(), one.numbers[on]
    texts = [shown(entry) for entry in one.series.iloc[one.rows[on[np.isnan(numbers)]]]]
    what, named = (
        privacy.personal_by_name(known.headers),
        privacy.names_an_identifier(known.headers),
    )
    varied = len(on) > min(11, 0.9 * answered)
    if one.counts[on[np.isnan(numbers)]].sum() <= answered / 2:
        numbers = numbers[~np.isnan(numbers)]
        whole = bool((numbers % 1 == 0).all())
        if what and (np.abs(numbers).max() > 999 or (what == "addresses" and not whole)):
            return BLANK, what
        rising = bool(one.series.dtype.kind in "iuf" and one.series.is_monotonic_increasing)
        serial = len(on) == answered > 1 and privacy.are_serial_numbers(numbers, rising)
        return (IDENTIFIER, "") if whole and (serial or (named and varied)) else None
    if _is_listed(one, known):
        return _unique_text(texts, known) if len(on) > max(20, answered / 2) else None
    if one.counts[on[rare[on]]].sum() > answered / 2 or (named and len(on) > 11):
        kind, reason = _unique_text(texts, known)
        repeated = kind == IDENTIFIER and not named and answered < len(one.codes) / 2
        return (BLANK, "free text") if repeated else (kind, reason)
    if len(on) == 1 and any(str(key(texts[0])) in str(key(h)) for h in known.headers):
        return None  # A ticked box, which repeats its header.
    if what or (privacy.asks_for_text(known.headers) and (len(on) > 2 or rare[on].any())):
        return BLANK, what or "free text"
    return None


def _scale(one: Tally, known: _Known, on: Array, rare: Array) -> tuple[Array, str, str]:
    """The states on the scale in their order, the column's kind, and the reason."""
    if known.order:
        if unlisted := _unlisted(one, known):
            raise InputError(
                f"column {known.name!r} has {listing(unlisted)}, which its order lacks."
                + advice("Add them to the order, or declare them {}.", AS_MISSING),
                variables=[known.name],
            )
        place = {key(entry): at for at, entry in enumerate(known.order)}
        return on[np.argsort([place[own] for own in one.keys(on)])], ORDINAL, _CHOSEN
    numbers, listed = _codes_of(one, known), _is_listed(one, known)
    numeric = 2 * one.counts[on[np.isfinite(numbers[on])]].sum() > one.counts[on].sum()
    by_words = _known_scale(one, on, None if listed else rare)
    if known.kind == NOMINAL or (
        known.measure == NOMINAL and listed and by_words is None and not known.kind
    ):
        return on[~rare[on]], NOMINAL, _CHOSEN if known.kind else "as the file says"
    if by_words is not None and known.kind != CONTINUOUS:
        if listed and not scales.is_scrambled(
            list(one.series.iloc[one.rows[by_words]].astype(str))
        ):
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
    if known.kind != ORDINAL:
        on = on[~off_scale(numbers[on], one.counts[on])]
    if known.kind:
        return on, known.kind, _CHOSEN
    fine = len(on) > max(4, one.counts[on].sum() / 2) and (len(on) > 11 or (numbers[on] % 1).any())
    if not listed and (len(on) > _MOST_POINTS or fine):
        return on, CONTINUOUS, ""
    vouched = known.measure in (ORDINAL, "scale") or (listed and not known.values)
    return on, ORDINAL, "" if vouched else BY_NUMBER


def _field(one: Tally, known: _Known, common: set[str], least: int) -> tuple[Field, Array]:
    off = _off(one, known)
    on = np.flatnonzero(~off)
    rare = np.zeros(len(off), dtype=bool)
    if not _is_listed(one, known) and one.series.dtype.kind != "b":
        rare[[at for at, text in one.texts.items() if text not in common]] = True
        if not known.kind:
            rare[[at for at, text in one.texts.items() if privacy.personal_content(text)]] = True
        rare &= ~off
    judged = len(on) and not (known.kind or known.order) and _known_scale(one, on) is None
    if judged and (verdict := _private(one, known, on, rare)):
        return _withheld(one.series, known.name, *verdict)
    scale, kind, reason = _scale(one, known, on, rare) if len(on) else (on, CONSTANT, "")
    rare[scale] = False
    others = np.setdiff1d(np.flatnonzero(~rare), scale)
    order = np.append(scale, others[np.argsort(-one.counts[others], kind="stable")])
    entries = one.series.iloc[one.rows[order]].reset_index(drop=True)
    places, size = np.full(len(off), len(order), dtype=np.int32), len(scale)
    places[order] = np.arange(len(order))
    if rare.any():
        entries = _with_stand_in(entries, one.series.iloc[one.rows[rare]], kind == NOMINAL)
    elif entries.dtype == "category" and not _is_listed(one, known) and kind != ORDINAL:
        entries = entries.cat.remove_unused_categories()  # People may have typed them.
    counts = np.bincount(places, one.counts).astype(np.int64)
    if not size or counts[:size].sum() == 0:  # Nothing but gaps and codes.
        size, kind, reason = len(counts), NOMINAL, "no answers on a scale"
    field = Field(known.name, kind, entries, counts, size, reason, int(one.counts[rare].sum()))
    if kind == CONTINUOUS and size > 1:
        field = as_measurement(field, _codes_of(one, known)[scale], max(least, 2))
    elif size <= 2:
        simple = CONSTANT if len(counts) == 1 else BINARY
        field = replace(field, kind=simple, reason=reason if reason == _CHOSEN else "")
    return field, places[one.codes]


def _with_stand_in(entries: pd.Series, rare: pd.Series, as_text: bool) -> pd.Series:
    """One more state, for all the rare answers. Among numbers it is a gap."""
    loose = pd.Series([*entries.astype(object), OTHER if as_text else None], dtype=object)
    dtype = entries.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        kept = set(loose.dropna())
        listed = dict.fromkeys(one for one in [*dtype.categories, OTHER] if one in kept)
        return loose.astype(pd.CategoricalDtype(list(listed), dtype.ordered))
    return loose.astype(dtype) if pd.api.types.is_string_dtype(rare) else loose
