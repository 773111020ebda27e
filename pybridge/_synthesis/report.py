"""The short account of a copy: what was done with each column, and how near the copy came."""

import textwrap
from collections import defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from .._base import Array, listing
from .._base.messages import Syntax, api, argument, option
from .cellwise import fields_by_column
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
)
from .moments import Moments
from .nearness import Nearness, nearness
from .parts import Parts
from .skips import Skip

_HEADINGS = {
    ORDINAL: "Ordinal",
    BINARY: "Binary",
    CONTINUOUS: "Continuous",
    NOMINAL: "Nominal, placed by the data",
    CONSTANT: "Constant",
    IDENTIFIER: "Renumbered",
    BLANK: "Left blank",
}
_MOST_LINES = 6
_MOST_NAMES = 12

_OPTIONS = (
    option(treat={"COLUMN": "nominal"}),
    option(order={"COLUMN": ["LOW", "HIGH"]}),
    *map(argument, ("missing", "min_count", "family")),
    api("SyntheticCopy.columns"),
)


def _short(name: str) -> str:
    return name if len(name) <= 40 else f"{name[:22]}...{name[-15:]}"


def _codes(field: Field) -> str:
    texts = map(field.text, range(field.size, len(field.counts)))
    return ", ".join(sorted({text for text in texts if text not in ("blank", repr(OTHER))}))


def _rule(fields: list[Field], rule: Skip) -> str:
    gate, states = fields[rule.gate], np.flatnonzero(rule.after).tolist()
    answers = [gate.text(state) for state in states[:4]]
    if gate.kind == CONTINUOUS:
        asked = np.flatnonzero(~rule.after[: gate.size])
        answers = [gate.text(state) for state in states if state >= gate.size]
        if not len(asked):
            answers.append("answered")
        elif len(asked) < gate.size:
            answers.append("near an end of its range")
    more = " or the like" if len(states) > 4 and gate.kind != CONTINUOUS else ""
    return f"{_short(gate.name)} is {' or '.join(map(_short, answers))}{more}"


def as_table(names: list[str], parts: Parts) -> pd.DataFrame:
    fields, skips = parts.fields, parts.skips
    linked = {at: fields[link.parent].name for at, link in parts.links.items()}

    def order(field: Field) -> str:
        shown = field.kind in (ORDINAL, NOMINAL) and field.size <= 30
        return " < ".join(map(field.text, range(field.size))) if shown else ""

    table = {
        "treatment": [field.kind for field in fields],
        "reason": [field.reason for field in fields],
        "order": list(map(order, fields)),
        "off_scale": list(map(_codes, fields)),
        "skipped_if": [
            "; ".join(_rule(fields, rule) for rule in skips.get(at, ()))
            for at in range(len(fields))
        ],
        "table_with": [linked.get(at, "") for at in range(len(fields))],
        "rare_withheld": [field.withheld for field in fields],
    }
    table["structure"] = [field.shape for field in fields]
    unmodelled = dict.fromkeys(table, "") | {"treatment": NOMINAL, "rare_withheld": 0}
    rows = [
        {title: own[places[0]] for title, own in table.items()} if places else unmodelled
        for places in fields_by_column(names, fields).values()
    ]
    return pd.DataFrame(rows, pd.Index(names, name="column"))


def _runs(places: list[int], names: list[str]) -> str:
    """Names, with three or more neighbours given as the first and the last."""
    runs = np.split(places, np.flatnonzero(np.diff(places) > 1) + 1)
    texts = [
        text
        for run in ([_short(names[at]) for at in run] for run in runs)
        for text in ([f"{run[0]} to {run[-1]}"] if len(run) > 2 else run)
    ]
    return ", ".join(texts[:_MOST_NAMES]) + (", ..." if len(texts) > _MOST_NAMES else "")


def _grouped(entries: list[str], names: list[str]) -> list[str]:
    """A line for each distinct entry, with the columns that have it."""
    groups = defaultdict(list)
    for at, entry in enumerate(entries):
        if entry:
            groups[entry].append(at)
    lines = [f"  {entry}: {_runs(places, names)}" for entry, places in groups.items()]
    more = len(lines) - _MOST_LINES
    return [*lines[:_MOST_LINES], f"  and {more} more"] if more > 1 else lines


def _how_near(near: Nearness, n: int, real_n: int) -> list[str]:
    gap = (near.shares["real"] - near.shares["copy"]).abs()
    lines = ["  Every category and kind of gap has exactly its real share."]
    if len(gap) and gap.max() > 1e-12:
        where = _short(str(gap.index[gap.argmax()]))
        lines = [f"  Shares differ by at most {gap.max():.2g} ({where})."]
    if len(pairs := near.pairs):
        miss = (pairs["real"] - pairs["copy"]).abs()
        worst = pairs.iloc[miss.argmax()]
        chance = np.sqrt(((1 - pairs["real"] ** 2) ** 2 / pairs["rows"]).mean())
        lines.append(
            f"  Correlations of normal scores differ by {np.sqrt((miss**2).mean()):.3f} in root "
            f"mean square, where chance alone gives about {chance:.3f}; most for "
            f"{listing([_short(worst['first']), _short(worst['second'])])} (real "
            f"{worst['real']:.2f}, copy {worst['copy']:.2f})."
        )
    return [
        *lines,
        f"  {near.equal:,} of the copy's {n:,} rows equal a real row in every copied column; "
        f"{near.real_twins:,} of the {real_n:,} real rows equal another real one.",
    ]


def as_text(
    table: pd.DataFrame, near: Nearness, family: str, sizes: tuple[int, int, int], syntax: Syntax
) -> str:
    """`sizes` is the copy's rows, the real rows, and the least count of a text that is copied."""
    (n, real_n, least), names = sizes, table.index.tolist()
    treat, order, missing, min_count, families, everything = map(syntax.render, _OPTIONS)
    lines = [f"A copy of {n:,} rows and {len(names):,} columns, from {real_n:,} real rows.", ""]
    lines.append(f"Columns (to change one: {treat}, or ordinal, continuous, identifier or blank)")
    for kind, heading in _HEADINGS.items():
        lines += _grouped(
            [
                "" if own != kind else f"{heading} ({reason})" if reason else heading
                for own, reason in zip(table["treatment"], table["reason"], strict=True)
            ],
            names,
        )
    rare = [f"Replaced by {OTHER!r} or a gap" if count else "" for count in table["rare_withheld"]]
    sections = {
        f"Kept off the scale (to add a code: {missing}; to put one on it: {order})": [
            *table["off_scale"]
        ],
        "Skipped as in the real rows, if": [*table["skipped_if"]],
        f"Text that fewer than {least} people gave (to change that: {min_count})": rare,
    }
    for heading, entries in sections.items():
        if any(entries):
            lines += [heading, *_grouped(entries, names)]
    lines += [f"Family (to choose it: {families}): {family}", "How near it came"]
    lines += _how_near(near, n, real_n)
    lines += [
        "",
        "There is no formal guarantee of privacy: look the copy over before you share it. Every "
        f"column is listed in full by {everything}.",
    ]
    return "\n".join(
        textwrap.fill(line, 100, subsequent_indent="    " * line.startswith(" ")) for line in lines
    )


def account(
    real: pd.DataFrame,
    copy: pd.DataFrame,
    parts: Parts,
    moments: Moments,
    codes: tuple[list[Array], list[Array]],
    family: str,
    least: int,
) -> tuple[pd.DataFrame, Nearness, Callable[[Syntax], str]]:
    """The table of columns, how near the copy came, and the report in a front's syntax.

    `real` and `copy` have the file's columns. `codes` are the states of `parts.fields` in each.
    """
    near = nearness(parts.fields, moments, real, (copy, codes[1]))
    table = as_table(list(map(str, real.columns)), parts)
    return table, near, partial(as_text, table, near, family, (len(copy), len(real), least))
