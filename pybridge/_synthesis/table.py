"""A row for each of the file's columns: what was done with it."""

from typing import Any

import numpy as np
import pandas as pd

from .arithmetic import Broken
from .cellwise import fields_by_column
from .fields import CONTINUOUS, NOMINAL, ORDINAL, OTHER, Field
from .naming import TIE, Names, cut
from .parts import Parts
from .skips import Skip

_MOST_ORDERED, _MOST_ANSWERS = 30, 4


def called(field: Field, names: Names) -> str:
    """A field by the name of a column."""
    if field.name in names.handles:
        return names.one(field.name)
    return f"part of {names.one(field.sources[-1])}" if field.sources else f"the {field.shape}"


def stated(rule: Broken, names: Names) -> str:
    first, *others = names.each(rule.columns)
    return rule.words.format(first, ", ".join(others))


def _codes(field: Field) -> str:
    texts = map(field.text, range(field.size, len(field.counts)))
    return ", ".join(sorted({text for text in texts if text not in ("blank", repr(OTHER))}))


def _rule(fields: list[Field], rule: Skip, names: Names) -> str:
    gate, states = fields[rule.gate], np.flatnonzero(rule.after).tolist()
    if gate.kind == CONTINUOUS:
        asked = np.flatnonzero(~rule.after[: gate.size])
        answers = [gate.text(state) for state in states if state >= gate.size]
        if not len(asked):
            answers.append("answered")
        elif len(asked) < gate.size:
            answers.append("near an end of its range")
    else:
        answers = [cut(gate.text(state), 40) for state in states[:_MOST_ANSWERS]]
        if len(states) > _MOST_ANSWERS:
            answers[-1] = f"one of {len(states) - _MOST_ANSWERS + 1} other answers"
    return f"{called(gate, names)} is {' or '.join(answers)}"


def _row(places: list[int], parts: Parts, names: Names) -> dict[str, Any]:
    fields = [parts.fields[at] for at in places]
    # A column that no field stands for is rebuilt from the others.
    field = fields[0] if fields else Field("", NOMINAL, pd.Series([], dtype=object), np.zeros(0), 0)
    ordered = field.kind in (ORDINAL, NOMINAL) and field.size <= _MOST_ORDERED
    rules = (_rule(parts.fields, rule, names) for at in places for rule in parts.skips.get(at, ()))
    links = (parts.fields[parts.links[at].parent] for at in places if at in parts.links)
    return {
        "treatment": field.kind,
        "reason": field.reason,
        "order": " < ".join(map(field.text, range(field.size))) if ordered else "",
        "off_scale": _codes(field),
        "skipped_if": "; ".join(dict.fromkeys(rules)),
        "table_with": next(((one.sources or (one.name,))[-1] for one in links), ""),
        "rare_withheld": sum(one.withheld for one in fields),
        "top_coded": sum(one.top_coded for one in fields),
        "remedy": field.remedy,
        "structure": next((one.shape for one in fields if one.shape), ""),
    }


def as_table(
    parts: Parts, names: Names, differences: pd.Series, broken: list[Broken]
) -> pd.DataFrame:
    """Its texts have `TIE` within names."""
    owners = fields_by_column(list(names.handles), parts.fields)
    rows = [_row(places, parts, names) for places in owners.values()]
    table = pd.DataFrame(rows, pd.Index(list(owners), name="column"))
    rules: dict[str, list[str]] = {name: [] for name in owners}
    for rule in broken:
        rules[rule.columns[0]].append(stated(rule, names))
    return table.assign(
        share_difference=differences.reindex(table.index).to_numpy(),
        broken_arithmetic=["; ".join(own) for own in rules.values()],
        called=list(names.handles.values()),
    )


def untied(table: pd.DataFrame) -> pd.DataFrame:
    texts = ("skipped_if", "broken_arithmetic")
    return table.assign(**{c: [text.replace(TIE, " ") for text in table[c]] for c in texts})
