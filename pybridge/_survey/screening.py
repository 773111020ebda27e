"""Columns that should not be modelled as they stand."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._base import InputError, InputWarning, listing, message_of, warn
from .._base.limits import MAX_CATEGORIES
from .._base.messages import AS_MISSING, WITH_EXCLUDE, Message, advice, by_flag, passing
from .._wording import scales
from .codes import far_codes
from .coding import column_error
from .columns import Column, refuse_stray_text
from .continuous import as_amounts, as_continuous, judged
from .personal import are_times
from .suspect_values import KEEP_OR_DECLARE, beyond, tally, warn_of_suspect_values
from .verdict import ANSWERS, CONTINUOUS_VARIABLE, COUNTS, WEIGHTS, Verdict


@dataclass(frozen=True)
class Fault:
    """Why a column is refused, and the codes or the order that may fix it."""

    name: str
    text: str
    missing: tuple[Any, ...] = ()
    order: tuple[str, ...] = ()


@dataclass(frozen=True)
class Screening:
    continuous: Collection[str]
    kept: list[Column] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    # What each column that is plainly no item looks like.
    left_out: dict[str, Verdict] = field(default_factory=dict)

    def accepted(self, nominal: Collection[str] = (), least: int = 2) -> list[Column]:
        """Return the columns to model, after warning of those left out and of suspect values."""
        if self.faults:
            at_fault = [fault.name for fault in self.faults]
            raise InputError(Message("\n").join(described(self.faults)), variables=at_fault)
        notes = "; ".join(
            f"{name!r} looks like {kind.what}{f' ({kind.evidence})' * bool(kind.evidence)}"
            for name, kind in self.left_out.items()
        )
        remedy, by_name = Message(), by_flag("columns", "by name")
        kinds = {name: kind.what for name, kind in self.left_out.items()}
        if measured := [name for name in kinds if kinds[name] == CONTINUOUS_VARIABLE]:
            option = passing(continuous=[*self.continuous, *measured])
            remedy = advice("To fit a continuous variable, {}.", option)
        if weights := [name for name in kinds if kinds[name] == WEIGHTS]:
            remedy += advice("To weight the rows, {}.", passing(weights=weights[0]))
        if notes and len(self.kept) < least:
            remedy = advice("To model them anyway, choose the columns {}.", by_name) + remedy
            few = "fewer than two columns hold" if least > 1 else "no column holds"
            cause = f"{few} ordinal answers: {notes}."
            raise InputError(cause + remedy, variables=self.left_out)
        warn_of_suspect_values(self.kept, nominal)
        if len(weights) < len(self.left_out):
            remedy = advice("To decide for yourself, choose the columns {}.", by_name) + remedy
        if notes:
            warn(f"left out: {notes}." + remedy, InputWarning, self.left_out)
        return self.kept


def screened(columns: list[Column]) -> list[Column]:
    return screening(columns, chosen_by_user=True).accepted()


def screening(
    columns: list[Column], chosen_by_user: bool, continuous: Collection[str] = (), lines: Any = None
) -> Screening:
    """Sort columns into those kept, at fault and left out. `lines` are a file's line numbers."""
    result = Screening(continuous)
    for column in columns:
        try:
            rows = range(1, len(column.codes) + 1) if lines is None else lines
            column = as_amounts(column, column.name in continuous)
            refuse_stray_text(column, rows, "row" if lines is None else "line")
            if column.name in continuous:
                column = as_continuous(column)
            elif not chosen_by_user and (kind := _not_an_item(column)):
                result.left_out[column.name] = kind
                continue
            if problem := _why_unusable(column):
                raise column_error(column.name, problem)
        except InputError as error:
            result.faults.append(Fault(column.name, message_of(error), *remedies(column)))
            continue
        if fault := _far_code(column):
            result.faults.append(fault)
        else:
            result.kept.append(column)
    return result


def described(faults: list[Fault]) -> list[str]:
    """Return a line for each fault. Columns share a line if only their names differ."""
    alike = defaultdict(list)
    for fault in faults:
        alike[fault.text.replace(repr(fault.name), "", 1)].append(fault)
    lines = []
    for first, *rest in alike.values():
        others = listing([fault.name for fault in rest], len(rest))
        lines.append(first.text + (f" Likewise {others}." if rest else ""))
    return lines


def remedies(column: Column) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Suggest text to declare missing, or else an order for two answers, which only sets a sign."""
    if column.values is not None or are_times(column.answers()):
        return (), ()
    text = dict(zip(column.answers(), column.texts(), strict=True))
    off = scales.non_answers(list(text))
    rest = [answer for answer in text if answer not in off]
    numeric = not any(isinstance(answer, str) for answer in rest)
    if off and len(rest) > 1:
        ordered = len(rest) == 2 or numeric or scales.has_order(rest)
        return tuple(text[answer] for answer in off if ordered), ()
    return (), tuple(sorted(text.values())) if len(rest) == 2 else ()


def _not_an_item(column: Column) -> Verdict | None:
    """Return the verdict of a column that is clearly no item. A doubtful one is fitted."""
    verdict = judged(column)
    verdict = Verdict(verdict.otherwise) if verdict.otherwise else verdict
    return None if verdict.what in (ANSWERS, COUNTS) else verdict


def _why_unusable(column: Column) -> str | None:
    """Return what is wrong with a column, as words that follow its name."""
    if (used := np.count_nonzero(column.counts())) < 2:
        state = "is constant" if used else "has no answers"
        cause = f"{state}, so it has no association with anything."
        return cause + advice("Leave it out {}.", WITH_EXCLUDE)
    if column.exact:
        cause = f"has integers too long to be held exactly, such as {max(column.exact, key=abs)}."
        return cause + advice("Recode them, or leave the column out {}.", WITH_EXCLUDE)
    if column.values is None and are_times(column.answers()):
        remedy = "Turn them into numbers or ordered categories, or leave the column out {}."
        return "holds dates or times." + advice(remedy, WITH_EXCLUDE)
    if column.values is None:
        text = dict(zip(column.answers(), column.texts(), strict=True))
        strays = [text[answer] for answer in scales.strays(list(text))]
        hint = f" Without {listing(strays)} they would be a known scale." if strays else ""
        cause = f"has the text answers {listing(column.texts())}, whose order is not known.{hint}"
        remedy = (
            "Give their order{}, lowest first, declare non-answers {}, or leave the column out {}."
        )
        return cause + advice(remedy, by_flag("order"), AS_MISSING, WITH_EXCLUDE)
    if not np.isfinite(column.values).all():
        return "holds an infinite value. Correct it."
    if len(column) > MAX_CATEGORIES and not column.continuous:
        cause = f"has {len(column):,} different answers, more than the limit of {MAX_CATEGORIES:,}."
        remedy = "Group them, leave the column out, or, to fit it as continuous, {}."
        return cause + advice(remedy, passing(continuous=[column.name]))
    return None


def _far_code(column: Column) -> Fault | None:
    if column.labels is None and column.declared:
        return None
    values = tally(column)[0]
    odd = far_codes(values)
    # A label other than the number itself may well mean what it says.
    bare = column.labels is None or set(values[odd]) <= set(column.answers())
    if not (odd.any() and bare and np.ptp(values[~odd]) <= 20):
        return None
    cause = f"{beyond(column, values, odd)}, which looks like a code for no answer."
    return Fault(column.name, cause + KEEP_OR_DECLARE, tuple(values[odd].tolist()))
