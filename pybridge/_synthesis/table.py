"""A row for each of the file's columns: what was done with it."""

from typing import Any

import numpy as np
import pandas as pd

from .arithmetic import Broken
from .cellwise import fields_by_column, is_grouped
from .fields import BINARY, CONTINUOUS, NOMINAL, ORDINAL, OTHER, Field
from .naming import TIE, Names, cut
from .parts import Parts
from .skips import Skip

_MOST_ORDERED, _MOST_ANSWERS = 30, 4


def called(field: Field, fields: list[Field], names: Names) -> str:
    """Return a field's name in the report: its column's, or its group's with the option."""
    if not is_grouped(field):
        return names.one(field.name)
    head = next(other for other in fields if other.sources == field.sources)
    option = field.name.removeprefix(head.name).removeprefix(": ")
    if option in field.sources:
        return names.one(option)
    group = f"the {field.shape} at " * (len(field.sources) > 1) + names.one(field.sources[0])
    return f"{cut(option, 40)!r} in {group}" if option else group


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
    return f"{called(gate, fields, names)} is {' or '.join(answers)}"


def _row(at: int, cells: pd.Series, parts: Parts, names: Names) -> dict[str, Any]:
    """Describe the column whose first field is `at`, and whose synthetic values are `cells`."""
    fields, link = parts.fields, parts.links.get(at)
    field, parent = fields[at], link and fields[link.parent]
    ordered = field.kind in (ORDINAL, NOMINAL) and field.size <= _MOST_ORDERED
    row = {
        "treatment": field.kind,
        "reason": field.reason,
        "order": " < ".join(map(field.text, range(field.size))) if ordered else "",
        "off_scale": _codes(field),
        "skipped_if": "; ".join(_rule(fields, rule, names) for rule in parts.skips.get(at, ())),
        "table_with": (parent.sources or (parent.name,))[0] if parent else "",
        "rare_withheld": field.withheld,
        "top_coded": field.top_coded,
        "remedy": field.remedy,
        "structure": field.shape,
    }
    if is_grouped(field):
        kind = ORDINAL if cells.dtype.kind in "iuf" else NOMINAL
        row |= {"treatment": BINARY if cells.nunique() <= 2 else kind, "order": "", "off_scale": ""}
        # A group's rare answers are counted once.
        row["rare_withheld"] = field.withheld * (str(cells.name) == field.sources[0])
    return row


def as_table(
    copy: pd.DataFrame, parts: Parts, names: Names, differences: pd.Series, broken: list[Broken]
) -> pd.DataFrame:
    """Return the table of columns. Within names, its texts have `TIE` in place of spaces."""
    owners = fields_by_column(list(names.handles), parts.fields)
    pairs = zip(owners.values(), copy.items(), strict=True)
    rows = [_row(places[0], cells, parts, names) for places, (_, cells) in pairs]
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
