"""Finding rankings: neighbouring columns that share their answers, and never repeat one in a row.

Either each column is an option and holds its rank, or each is a rank and holds its option.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ..._base import Array
from ..._wording.spelling import key, shown
from ..fields import OTHER, Field
from .groups import Group, common_name, distinct_rows, like

_MOST_OPTIONS = 40
# So many rows show that two plain questions can have the same answer.
_GLANCE = 200
# A ranking is believed if chance would have repeated an answer so often.
_REPEATS = 12
_NAMES_A_RANK = re.compile(r"(rank|rang|choice|place|platz|priority)[ _.]?1\W*$", re.I)


@dataclass(frozen=True)
class _Column:
    at: int
    field: Field
    # By state: the answer's number among all columns' answers, or -1 if it is none.
    answers: Array


def _column(at: int, field: Field, known: dict[Any, int]) -> _Column | None:
    if not field.copied or field.size > _MOST_OPTIONS:
        return None
    answers = np.full(len(field.counts), -1, np.int32)
    for state, entry in enumerate(field.entries.tolist()):
        if pd.isna(entry) or (answer := key(entry)) in (0, ""):
            continue
        if state < field.size or answer == OTHER:
            answers[state] = known.setdefault(answer, len(known))
    return _Column(at, field, answers) if answers.max() >= 0 else None


def _extends(run: list[_Column], new: _Column, codes: list[Array]) -> bool:
    if not any(set(new.answers.tolist()) & set(old.answers.tolist()) - {-1} for old in run):
        return False
    for rows in (slice(_GLANCE), slice(None)):
        answers = new.answers[codes[new.at][rows]]
        for old in run:
            # The first answer that is known is "(other)", which may stand for several.
            if ((answers == old.answers[codes[old.at][rows]]) & (answers > 0)).any():
                return False
    return True


def _beyond_chance(table: Array) -> bool:
    size, repeats = table.max() + 1, 0.0
    for first, second in combinations(table.T, 2):
        both = (first > 0) & (second > 0)
        counts = [np.bincount(own[both], minlength=size) for own in (first, second)]
        repeats += float(counts[0] @ counts[1] / max(both.sum(), 1))
    options = len(np.unique(table[table >= 0]))
    # An item and its reversed copy never agree either, but they have few patterns.
    full = table[(table >= 0).sum(axis=1) > 1]
    return repeats >= _REPEATS and 3 <= options < len(distinct_rows(full)[0])


def ranking_groups(fields: list[Field], codes: list[Array], taken: set[int]) -> Iterator[Group]:
    known: dict[Any, int] = {OTHER: 0}
    runs: list[list[_Column]] = [[]]
    for at, field in enumerate(fields):
        column = None if at in taken else _column(at, field, known)
        if column and _extends(runs[-1], column, codes):
            runs[-1].append(column)
        else:
            runs.append([column] if column else [])
    for run in runs:
        if len(run) > 1:
            table = np.column_stack([member.answers[codes[member.at]] for member in run])
            if _beyond_chance(table):
                yield _group(run, table, list(known))


def _group(run: list[_Column], table: Array, keys: list[Any]) -> Group:
    entries = {
        answer: entry
        for member in run[::-1]
        for answer, entry in zip(member.answers.tolist(), member.field.entries, strict=True)
        if answer >= 0
    }
    names = [member.field.name for member in run]
    are_ranks = {keys[number] for number in entries} <= set(range(1, len(run) + 1))
    are_ranks = are_ranks and not _NAMES_A_RANK.search(names[0])
    answers = sorted(entries, key=lambda number: keys[number] if are_ranks else number)
    # Each cell's answer, numbered from 1; 0 where it has none.
    numbers = np.zeros(len(keys) + 1, np.int8)
    numbers[answers] = np.arange(1, len(answers) + 1)
    values, asked = numbers[table], table.max(axis=1) >= 0
    cells = [entries[answer] for answer in answers]
    tables = [
        _cell_table(column, cells, complete=ranks.all() and not are_ranks)
        for column, ranks in zip(run, values.T, strict=True)
    ]
    return Group(
        common_name(names),
        [member.at for member in run],
        names if are_ranks else list(map(shown, cells)),
        values if are_ranks else _inverted(values, len(answers)),
        asked,
        partial(_written, tables, are_ranks),
        ranked=True,
        withheld=sum(member.field.withheld for member in run),
    )


def _cell_table(column: _Column, cells: list[Any], complete: bool) -> pd.Series:
    """Return the column's commonest missing value and then `cells`, in the column's type."""
    missing, dtype = np.flatnonzero(column.answers < 0), column.field.entries.dtype
    blank = None
    if len(missing):
        blank = column.field.entries.iloc[missing[column.field.counts[missing].argmax()]]
    elif isinstance(dtype, np.dtype) and dtype.kind in "iu":
        blank = cells[0] if complete else 0
    return like([blank, *cells], object if dtype.kind in "iuf" and OTHER in cells else dtype)


def _inverted(values: Array, size: int) -> Array:
    """Turn options by rank into ranks by option, or back. Both count from 1, and 0 is none."""
    inverse = np.zeros((len(values), size + 1), np.int8)
    for at in reversed(range(values.shape[1])):
        inverse[np.arange(len(values)), values[:, at]] = at + 1
    return inverse[:, 1:]


def _written(tables: list[pd.Series], are_ranks: bool, values: Array) -> list[pd.Series]:
    values = values if are_ranks else _inverted(values, len(tables))
    return [t.iloc[own].reset_index(drop=True) for t, own in zip(tables, values.T, strict=True)]
