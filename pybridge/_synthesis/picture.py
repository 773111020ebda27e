"""What plots of synthetic data may show, and notes on what they leave out."""

from collections import Counter
from dataclasses import dataclass

import pandas as pd

from .._base import Array
from .._wording.spelling import key, shown
from .cellwise import is_grouped
from .fidelity import LEAST_ROWS, Fidelity
from .fields import BLANK, CONSTANT, CONTINUOUS, IDENTIFIER, Field
from .naming import TIE, Names, cut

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
    """Return a state's label. Rare text is withheld already, and a rare number is hidden here."""
    entry = field.entries.iloc[state]
    if pd.isna(entry) or not shown(entry):
        return "blank"
    is_rare = field.counts[state] < least or key(entry) in field.rare_numbers
    return _RARE if isinstance(key(entry), float) and is_rare else shown(entry)


def _note(reasons: list[str], *more: str) -> str:
    counts = [f"{count:,} {reason}" for reason, count in Counter(filter(None, reasons)).items()]
    columns = [f"Columns left out: {', '.join(counts)}."] if counts else []
    return " ".join([*columns, *filter(None, more)])


def _pooled(table: pd.DataFrame) -> str:
    changed = table[["rare_withheld", "top_coded"]].to_numpy().any()
    return "Rare answers and outliers are counted as in the synthetic data." if changed else ""


def points_note(table: pd.DataFrame, which: str) -> str:
    reasons = [_LEFT_OUT.get(kind, "") for kind in table["treatment"]]
    if which == "correlations":
        return _note(reasons, f"Pairs that fewer than {LEAST_ROWS} answered may be left out.")
    measured = CONTINUOUS in set(table["treatment"])
    missing = "Of continuous columns, only the missing values are shown." if measured else ""
    return _note([one for one in reasons if one != CONSTANT], missing, _pooled(table))


def bars(table: pd.DataFrame, fields: list[Field], near: Fidelity) -> tuple[list[Bar], str]:
    """Return bars for an even selection of columns with few categories, and a note on the rest."""
    names = Names(table.index.tolist())
    by_name = {field.name: field for field in fields}
    reasons = {}
    for name, kind in zip(table.index, table["treatment"], strict=True):
        if kind in _LEFT_OUT or kind == CONTINUOUS:
            reasons[name] = _LEFT_OUT.get(kind, kind)
        elif is_grouped(by_name[name]):
            reasons[name] = "in groups"
        elif by_name[name].numbers is not None or by_name[name].size > _MOST_CATEGORIES:
            reasons[name] = f"with over {_MOST_CATEGORIES} categories"
    fit = [name for name in table.index if name not in reasons]
    count = min(len(fit), _MOST_BARS)
    chosen = []
    for field in (by_name[fit[at * len(fit) // count]] for at in range(count)):
        real, copy = near.shares.loc[[field.name], ["real", "copy"]].to_numpy(float).T
        labels = [cut(_label(field, state, near.least), 32) for state in range(len(real))]
        name = names.one(field.name).replace(TIE, " ").replace('"', "")
        chosen.append(Bar(name, labels, real, copy, field.size))
    hidden = any(_RARE in bar.labels for bar in chosen)
    rare = f"{_RARE}: a number that fewer than {near.least} people gave." if hidden else ""
    left = [*reasons.values(), *["for lack of room"] * (len(fit) - count)]
    return chosen, _note(left, _pooled(table), rare)
