"""Columns that should not be modelled as they stand."""

import re

import numpy as np

from .._errors import InputError, InputWarning, listing, warn
from .._limits import MAX_CATEGORIES
from . import scales
from .columns import Column, refuse_stray_text
from .spelling import key, shown

_ID_NAME = re.compile(
    r"(.*[\s_.-])?(id|caseid|index|row(names?)?|respondent|subject|participant|unnamed: 0)"
)
_WEIGHT_NAME = re.compile(r"(.*[\s_.-])?(weights?|wt|wgt)")
_MISSING_CODE = re.compile(r"-?(9+[6-9]|7{2,}|8{2,}|6{2,})")


def screened(columns: list[Column], chosen_by_user: bool) -> list[Column]:
    """The columns to model. Those plainly not items are left out, unless the user chose them."""
    kept, notes = [], []
    for column in columns:
        refuse_stray_text(column, range(1, len(column.codes) + 1), "row")
        kind = _not_an_item(column)
        if kind and not chosen_by_user:
            notes.append(f"{column.name!r} looks like {kind}")
        else:
            kept.append(column)
    if notes and len(kept) < 2:
        raise InputError(
            f"fewer than two columns hold ordinal answers: {'; '.join(notes)}. To model them "
            "anyway, choose the columns by name."
        )
    for column in kept:
        _refuse_if_unusable(column)
        _point_out_codes(column)
    if notes:
        warn(
            f"left out: {'; '.join(notes)}. To decide for yourself, choose the columns by name.",
            InputWarning,
        )
    return kept


def _not_an_item(column: Column) -> str | None:
    if column.declared:
        return None
    distinct, answered = len(column), int((column.codes >= 0).sum())
    if distinct == 0 or (distinct == 1 and column.values is None):
        return "a note that never varies" if distinct else "an empty column"
    named = _ID_NAME.fullmatch(re.sub(r"(?<=[a-z])(?=I[Dd]$)", "_", column.name).casefold())
    if named and distinct > min(11, 0.9 * answered):
        return "an identifier"
    if column.values is None:
        varied = distinct > 20 or (distinct >= 4 and distinct > 0.6 * answered)
        wordy = np.mean([len(text) for text in column.texts()]) > 45
        return "free text" if varied or wordy else None
    whole = (column.values == np.round(column.values)).all()
    if whole and distinct == answered >= 15:
        return "an identifier"
    if not whole and _WEIGHT_NAME.fullmatch(column.name.casefold()):
        return "a column of weights"
    return "a continuous measurement" if distinct > (200 if whole else 30) else None


def _refuse_if_unusable(column: Column) -> None:
    name, used = column.name, int(np.count_nonzero(column.counts()))
    if used < 2:
        raise InputError(
            f"column {name!r} {'is constant' if used else 'has no answers'}, so it has no "
            "association with anything. Leave it out with exclude."
        )
    if column.values is None:
        text = dict(zip(column.answers(), column.texts(), strict=True))
        strays = [text[one] for one in text if one in scales.strays(column.answers())]
        hint = f" Without {listing(strays)} they would be a known scale." if strays else ""
        raise InputError(
            f"column {name!r} has the text answers {listing(column.texts())}, whose order is not "
            f"known.{hint} Give their order, lowest first, declare non-answers as missing, or "
            "leave the column out with exclude."
        )
    if not np.isfinite(column.values).all():
        raise InputError(f"column {name!r} holds an infinite value. Correct it.")
    if len(column) > MAX_CATEGORIES:
        raise InputError(
            f"column {name!r} has {len(column):,} different answers, more than the limit of "
            f"{MAX_CATEGORIES:,}. Group them, or leave the column out."
        )


def _point_out_codes(column: Column) -> None:
    """Answers that probably mean "no answer"."""
    assert column.values is not None
    if column.labels is not None:
        _point_out_labels(column)
    elif not column.declared:
        _point_out_numbers(column.name, column.values)


def _point_out_labels(column: Column) -> None:
    answers = zip(column.texts(), column.counts(), strict=True)
    odd = [
        text for text, count in answers if count and scales.NON_ANSWERS.fullmatch(str(key(text)))
    ]
    if odd:
        warn(
            f"column {column.name!r} has {listing(odd)} as a point on its scale. If that means "
            "no answer, declare it as missing.",
            InputWarning,
        )
    texts = [text.casefold() for text in column.texts()]
    scale = scales.shortest(column.answers()) if len(texts) > 2 and texts == sorted(texts) else None
    steps = np.diff(scales.positions(scale, column.answers()) or []) if scale else np.ones(1)
    if steps.min() < 0 < steps.max():
        warn(
            f"the categories of {column.name!r} are in alphabetical order, which is not the order "
            f"of their scale: {listing(column.texts())}. Give their order.",
            InputWarning,
        )


def _point_out_numbers(name: str, values: np.ndarray) -> None:
    coded = np.array([bool(_MISSING_CODE.fullmatch(shown(value))) for value in values.tolist()])
    rest = values[~coded]
    if len(rest) and coded.any():
        reach = max(rest[-1] - rest[0], 10)
        far = values[coded & ((values > rest[-1] + reach) | (values < rest[0] - reach))]
        if len(far):
            raise InputError(
                f"column {name!r} runs from {rest[0]:g} to {rest[-1]:g} but also has "
                f"{', '.join(map(shown, far.tolist()))}, which looks like a code for no answer. "
                "Declare it as missing, or list it in the column's order to keep it."
            )
    gaps = np.diff(values)
    widest = int(gaps.argmax())
    low, high = values[: widest + 1], values[widest + 1 :]
    body, apart = (low, high) if len(low) >= len(high) else (high, low)
    stands_out = gaps[widest] > max(body[-1] - body[0], 2) or (
        gaps[widest] >= 2 and ((apart[0] in (8, 9) and body[-1] <= 6) or apart[-1] < 0 <= body[0])
    )
    if len(body) >= 2 and len(apart) <= min(2, len(body) - 1) and stands_out:
        warn(
            f"column {name!r} runs from {body[0]:g} to {body[-1]:g} but also has "
            f"{', '.join(map(shown, apart.tolist()))}. If that means no answer, declare it as "
            "missing; if not, list it in the column's order.",
            InputWarning,
        )
