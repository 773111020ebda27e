"""What the pictures of a copy may show, and words for what they leave out."""

from collections import Counter
from dataclasses import dataclass

import pandas as pd

from .._base import Array
from .._wording.spelling import key, shown
from .cellwise import is_grouped
from .fields import BLANK, CONSTANT, CONTINUOUS, IDENTIFIER, Field
from .naming import TIE, Names, cut
from .nearness import LEAST_ROWS, Nearness

_MOST_BARS, _MOST_CATEGORIES = 12, 12
_RARE = "(rare)"
_LEFT_OUT = {BLANK: "blank", IDENTIFIER: "renumbered", CONSTANT: "constant"}


@dataclass(frozen=True)
class Bar:
    name: str
    # A label and two shares for each state, of which the first `size` are on the scale.
    labels: list[str]
    real: Array
    copy: Array
    size: int


def _label(field: Field, state: int, least: int) -> str:
    """Text is among the entries only if it may be shown. A rare number may be someone's own."""
    entry = field.entries.iloc[state]
    if pd.isna(entry) or not shown(entry):
        return "blank"
    return _RARE if isinstance(key(entry), float) and field.counts[state] < least else shown(entry)


def _note(reasons: list[str], *more: str) -> str:
    counts = [f"{count:,} {reason}" for reason, count in Counter(filter(None, reasons)).items()]
    columns = [f"Columns left out: {', '.join(counts)}."] if counts else []
    return " ".join([*columns, *filter(None, more)])


def _pooled(table: pd.DataFrame) -> str:
    changed = table[["rare_withheld", "top_coded"]].to_numpy().any()
    return "Rare answers and lone extremes are counted as in the copy." if changed else ""


def points_note(table: pd.DataFrame, which: str) -> str:
    reasons = [_LEFT_OUT.get(kind, "") for kind in table["treatment"]]
    if which == "correlations":
        return _note(reasons, f"Pairs that fewer than {LEAST_ROWS} answered may be left out.")
    measured = CONTINUOUS in set(table["treatment"])
    gaps = "Of continuous columns, only the gaps are shown." if measured else ""
    return _note([one for one in reasons if one != CONSTANT], gaps, _pooled(table))


def bars(table: pd.DataFrame, fields: list[Field], near: Nearness) -> tuple[list[Bar], str]:
    """Columns taken evenly from those that have few categories, and a note on the others."""
    names = Names(table.index.tolist())
    own = {field.name: field for field in fields}
    reasons = {}
    for name, kind in zip(table.index, table["treatment"], strict=True):
        if kind in _LEFT_OUT or kind == CONTINUOUS:
            reasons[name] = _LEFT_OUT.get(kind, kind)
        elif is_grouped(own[name]):
            reasons[name] = "in groups"
        elif own[name].numbers is not None or own[name].size > _MOST_CATEGORIES:
            reasons[name] = f"with over {_MOST_CATEGORIES} categories"
    fit = [name for name in table.index if name not in reasons]
    count = min(len(fit), _MOST_BARS)
    found = []
    for field in (own[fit[at * len(fit) // count]] for at in range(count)):
        real, copy = near.shares.loc[[field.name], ["real", "copy"]].to_numpy(float).T
        labels = [cut(_label(field, state, near.least), 32) for state in range(len(real))]
        name = names.one(field.name).replace(TIE, " ").replace('"', "")
        found.append(Bar(name, labels, real, copy, field.size))
    rare = f"{_RARE}: a number that fewer than {near.least} people gave." * any(
        _RARE in b.labels for b in found
    )
    left = [*reasons.values(), *["for lack of room"] * (len(fit) - count)]
    return found, _note(left, _pooled(table), rare)
