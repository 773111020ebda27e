"""One refusal for everything that is wrong with a survey, and the arguments that would pass.

The arguments are found by trying them: a column is read again without its codes for no answer,
and is left out only if it is still at fault.
"""

import math
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from typing import Any, NoReturn

import numpy as np

from .._base import Array, InputError, checks, collected_warnings, listing, message_of
from .._base.messages import WITH_EXCLUDE, Advice, Arguments, Message, advice, api, argument, say
from .._wording.spelling import shown
from .columns import Column, by_column, choose, refuse_stray_text
from .screening import Fault, Screening, described, remedies

_SAMPLE = 2000
_Screener = Callable[[Any, Any], Screening]
_USE_SYNTHESIZE = "\nFor synthetic data like the whole file, and no estimates, use {}."
GO_ON = "\nTo go on with the rest, pass:\n  "


def going_on(arguments: Mapping[str, Any]) -> Message:
    """Return a refusal's last line: the arguments with which the data would be accepted."""
    return Message(Advice((Arguments(arguments, GO_ON),)))


def arguments_to_go_on(error: InputError) -> dict[str, Any]:
    return next((dict(one.values) for one in message_of(error).remedies if one.lead == GO_ON), {})


def no_overlap(first: Column, second: Column, weights: Array | None = None) -> Message:
    both = (first.codes >= 0) & (second.codes >= 0) & (True if weights is None else weights > 0)
    pair = f"{first.name!r} and {second.name!r}"
    cause = f"among those who answered both {pair}, one of the two does not vary."
    cause = cause if both.any() else f"nobody answered both {pair}."
    return cause + advice("Leave one out {}.", WITH_EXCLUDE)


def pairs_without_overlap(columns: list[Column]) -> list[tuple[str, str]]:
    """Return the pairs of columns of which one does not vary among those who answered both."""
    if len(columns) < 2 or not any(column.has_missing for column in columns):
        return []
    counts = [column.counts().tolist() for column in columns]
    most_gaps = len(columns[0].codes) - min(map(sum, counts))
    # No column's missing values can hide all the answers of another but its commonest.
    if all(sum(tally) - max(tally, default=0) > most_gaps for tally in counts):
        return []
    # What varies in a sample of the rows varies in all. Small codes keep the sums exact.
    step = math.ceil(len(columns[0].codes) / _SAMPLE)
    codes = np.array([column.codes[::step] for column in columns])
    answered = (codes >= 0).astype(float)
    x = answered * (codes % 1024)
    flat = (answered @ answered.T) * (x**2 @ answered.T) == (x @ answered.T) ** 2
    suspects = ((columns[i], columns[j]) for i, j in np.argwhere(np.triu(flat | flat.T, 1)))
    return [(a.name, b.name) for a, b in suspects if not _vary_together(a, b)]


def _vary_together(a: Column, b: Column) -> bool:
    both = (a.codes >= 0) & (b.codes >= 0)
    return bool(both.any() and np.ptp(a.codes[both]) and np.ptp(b.codes[both]))


def refuse(
    first: Screening, again: _Screener, names: list[str], exclude: Any, missing: Any, order: Any
) -> NoReturn:
    """Raise one error for all faults. `again` screens under another `missing` and `order`."""
    faults, last, changed = _tried(first, again, names, missing, order)
    apart = _grouped(pairs_without_overlap(last.kept), last.kept)
    by_name = {column.name: column for column in last.kept}
    lines = described(faults) + [
        no_overlap(by_name[pairs[0][0]], by_name[pairs[0][1]]) + _likewise(name, pairs[1:])
        for name, pairs in apart.items()
    ]
    dropped = {fault.name for fault in last.faults} | set(apart)
    paired = (name for pairs in apart.values() for pair in pairs for name in pair)
    message, at_fault = _listed(lines), dict.fromkeys([*(one.name for one in faults), *paired])
    if len(last.kept) - len(apart) >= 2:
        if measured := [name for name in first.continuous if name in dropped]:
            message += say("\nTake {} out of {}.", listing(measured), argument("continuous"))
        message += going_on(_without(dropped, names, exclude) | changed)
    raise InputError(message, variables=at_fault)


def _tried(
    last: Screening, again: _Screener, names: list[str], missing: Any, order: Any
) -> tuple[list[Fault], Screening, dict[str, Any]]:
    """Try the faults' remedies. Return all faults, the last screening and the changed arguments."""
    given: dict[str, Any] = {"missing": missing, "order": order}
    changed: dict[str, Any] = {}
    faults = list(last.faults)
    # A shared order or a margin cannot be written beside the orders of other columns.
    plain = order is None or (
        isinstance(order, Mapping) and all(isinstance(v, list | tuple) for v in order.values())
    )
    for _ in range(3):
        fixable = [fault for fault in last.faults if fault.missing or (fault.order and plain)]
        if not fixable:
            break
        tried = changed | _with(fixable, given | changed, names)
        try:
            with collected_warnings():
                last = again(*(given | tried).values())
        except InputError:
            break
        changed = tried
        faults += [fault for fault in last.faults if fault not in faults]
    return faults, last, changed


def refuse_text_among_numbers(
    columns: list[Column], rows: Any, unit: str, names: list[str], exclude: Any, missing: Any
) -> None:
    """Refuse numeric columns that have stray text. `rows` numbers the entries."""
    faults = []
    for column in columns:
        try:
            refuse_stray_text(column, rows, unit)
        except InputError as error:
            faults.append(Fault(column.name, message_of(error), remedies(column)[0]))
    if faults:
        dropped = [fault.name for fault in faults if not fault.missing]
        arguments = _without(dropped, names, exclude) | _with(faults, {"missing": missing}, names)
        message = _listed(described(faults))
        if len(dropped) < len(columns):
            message += going_on(arguments)
        raise InputError(message, variables=[fault.name for fault in faults])


def _listed(lines: list[str]) -> Message:
    hint = Message(Advice(say(_USE_SYNTHESIZE, api("pb.synthesize")).parts))
    several = ["the data have several faults:"] * (len(lines) > 1)
    return Message("\n- ").join([*several, *lines]) + hint


def _without(dropped: Collection[str], names: list[str], exclude: Any) -> dict[str, Any]:
    kept = set(choose(names, None, exclude)).difference(dropped)
    return {"exclude": [name for name in names if name not in kept]} if dropped else {}


def _with(faults: list[Fault], given: dict[str, Any], names: list[str]) -> dict[str, Any]:
    """Return the `missing` and `order` that fix these faults, merged with what the user gave."""
    arguments = {}
    for option in ("missing", "order"):
        if added := {fault.name: values for fault in faults if (values := getattr(fault, option))}:
            lists = by_column(given[option], names, option)
            lists |= {name: [*lists.get(name, ()), *values] for name, values in added.items()}
            arguments[option] = {
                name: list(map(_literal, values)) for name, values in lists.items() if values
            }
    return arguments


def _literal(answer: Any) -> float | str:
    if checks.is_number(answer) and math.isfinite(answer):
        return int(answer) if answer % 1 == 0 else float(answer)
    return shown(answer)


def _grouped(
    pairs: list[tuple[str, str]], columns: list[Column]
) -> dict[str, list[tuple[str, str]]]:
    """Group pairs by the column to leave out: the one in most pairs, or with fewest answers."""
    answers = {column.name: int((column.codes >= 0).sum()) for column in columns}
    groups = {}
    while pairs:
        counts = Counter(name for pair in pairs for name in pair)
        worst = max(counts, key=lambda name: (counts[name], -answers[name]))
        groups[worst] = [pair for pair in pairs if worst in pair]
        pairs = [pair for pair in pairs if worst not in pair]
    return groups


def _likewise(name: str, pairs: list[tuple[str, str]]) -> str:
    others = [a if b == name else b for a, b in pairs]
    return f" Likewise {name!r} with {listing(others, len(others))}." if others else ""
