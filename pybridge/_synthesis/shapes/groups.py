"""Several columns that hold one answer, as fields to model, and those fields as columns again.

Tick boxes, joined options, dummies and rankings are all one table, with a line for each row and a
value for each option. It is modelled as a head, which says how the row answered, and a field for
each option. A row that skipped the question, or chose an option that excludes the others, is
settled by the head alone, so a one-hot group is nothing but its head. The other rows are open:
their options are drawn, and then repaired to obey the question's rule.
"""

from collections.abc import Callable
from dataclasses import dataclass
from os.path import commonprefix
from typing import Any

import numpy as np
import pandas as pd

from ..._base import Array
from ..fields import BINARY, CONSTANT, NOMINAL, ORDINAL, Field
from .repair import repaired_ranks, repaired_ticks

MULTI_SELECT, ONE_HOT, RANKING = "multi-select", "one-hot group", "ranking"


@dataclass(frozen=True)
class Group:
    name: str
    # The real columns that it stands for, by their places.
    columns: list[int]
    options: list[str]
    # By row and option: 0 if not chosen, else 1 or the rank. Missing values are negative.
    values: Array
    asked: Array
    # The real columns' cells, from such values.
    write: Callable[[Array], list[pd.Series]]
    ranked: bool = False
    # How many choices of rare options were withheld.
    withheld: int = 0


def common_name(names: list[str]) -> str:
    stem = commonprefix(names).rstrip(" _./:-[(")  # noqa: RUF071
    return stem if len(stem) > 2 else f"{names[0]} to {names[-1]}"


def like(cells: Any, dtype: Any) -> pd.Series:
    """Convert cells to this type. A categorical type gains the categories that it lacks."""
    loose = pd.Series(cells, dtype=object)
    if isinstance(dtype, pd.CategoricalDtype):
        listed = dict.fromkeys([*dtype.categories, *loose.dropna()])
        dtype = pd.CategoricalDtype(list(listed), dtype.ordered)
    return loose.astype(dtype)


def distinct_rows(values: Array) -> tuple[Array, Array]:
    """Return the distinct rows of a table, and which of them each row is."""
    codes = np.zeros(len(values), dtype=np.int64)
    for column in values.T:
        states, seen = pd.factorize(column)
        codes = pd.factorize(codes * len(seen) + states)[0]
    return values[np.unique(codes, return_index=True)[1]], codes


class Folded:
    """A group's fields, head first. It keeps counts, and none of the open rows."""

    def __init__(self, group: Group, sources: tuple[str, ...]) -> None:
        self.columns, self._write, self._ranked = group.columns, group.write, group.ranked
        chosen = group.values > 0
        many = chosen.sum(axis=1)
        alone = ~chosen[many > 1].any(axis=0) & (not group.ranked)
        is_open = group.asked & ~chosen[:, alone].any(axis=1) & (not alone.all())
        self.shape = RANKING if group.ranked else ONE_HOT if alone.all() else MULTI_SELECT
        self._limits = (int(many[is_open].min(initial=many.max())), int(many.max()))
        self._about: dict[str, Any] = {"shape": self.shape, "sources": sources}
        self.fields: list[Field] = []
        self.codes: list[Array] = []
        self._add_head(group, is_open)
        # The options that open rows choose from, and the value of each one's states.
        self._drawn = np.flatnonzero(chosen[is_open].any(axis=0))
        self._values = [self._add_option(group, at, is_open) for at in self._drawn.tolist()]
        self._unchosen = np.array([_commonest(own[is_open]) for own in group.values.T])

    def _add_head(self, group: Group, is_open: Array) -> None:
        values = group.values[is_open]
        used = np.zeros((len(values), group.values.max() + 1 if group.ranked else 1), bool)
        if group.ranked:
            np.put_along_axis(used, values.clip(0), True, axis=1)
        used, depths = distinct_rows(used[:, 1:])
        by_depth = np.argsort(used.sum(axis=1), kind="stable")
        # By open state: the ranks that it gives.
        self._used = used[by_depth]
        labels: list[str | None] = [
            f"{own.sum()} ranked" if group.ranked else "answered" for own in self._used
        ]
        closed, kinds = distinct_rows(group.values[~is_open])
        answers = (closed > 0).any(axis=1) | (closed == 0).all(axis=1) & group.asked.all()
        order = np.argsort(~answers, kind="stable")
        for line in closed[order]:
            label = group.options[line.argmax()] if line.max() > 0 else None
            labels.append("none" if label is None and group.asked.all() else label)
        for at, label in enumerate(labels):
            if str(label) in map(str, labels[:at]):
                labels[at] = f"{label or 'no answer'} ({at + 1})"
        self._closed = dict(zip(map(str, labels[len(used) :]), closed[order], strict=True))
        codes = np.empty(len(is_open), np.int32)
        codes[is_open] = np.argsort(by_depth)[depths]
        codes[~is_open] = len(used) + np.argsort(order)[kinds]
        size = len(used) or int(answers.sum()) or len(labels)
        kind = ORDINAL if group.ranked else BINARY if size < 3 else NOMINAL
        self._add(group.name, kind, labels, codes, size, group.withheld)

    def _add_option(self, group: Group, at: int, is_open: Array) -> Array:
        given = group.values[is_open, at]
        seen = np.unique(given)
        scale, missing = seen[seen >= 0], seen[seen < 0]
        labels: list[str | None] = ["chosen" if value else "not chosen" for value in scale]
        if group.ranked:
            scale = np.append(np.arange(1, self._used.shape[1] + 1), 0)
            scale = scale if self._limits[0] < len(self._drawn) else scale[:-1]
            labels = [f"rank {value}" if value else "not ranked" for value in scale]
            given, missing = given.clip(0), missing[:0]
        values = np.concatenate([scale, missing])
        codes = np.full(len(is_open), len(values), np.int32)
        codes[is_open] = pd.Index(values).get_indexer(given)
        labels += [None] * (len(missing) + (not is_open.all()))
        kind = ORDINAL if len(scale) > 2 else BINARY if len(labels) > 1 else CONSTANT
        self._add(f"{group.name}: {group.options[at]}", kind, labels, codes, len(scale))
        return values

    def _add(
        self, name: str, kind: str, labels: list[Any], codes: Array, size: int, withheld: int = 0
    ) -> None:
        counts = np.bincount(codes, minlength=len(labels))
        entries = pd.Series(labels, dtype=object)
        self.fields.append(
            Field(name, kind, entries, counts, size, withheld=withheld, **self._about)
        )
        self.codes.append(codes)

    def _open_values(self, codes: list[Array]) -> tuple[Array, Array]:
        rows = np.flatnonzero(codes[0] < len(self._used))
        columns = [
            values[states[rows]] for values, states in zip(self._values, codes[1:], strict=True)
        ]
        return rows, np.column_stack(columns)

    def repair(self, codes: list[Array], rng: np.random.Generator) -> None:
        """Make the drawn states of its fields obey the question's rule, in place."""
        rows, values = self._open_values(codes)
        if self._ranked:
            counts = np.array([field.counts[: self._used.shape[1]] for field in self.fields[1:]])
            values = repaired_ranks(values, self._used[codes[0][rows]], counts, rng)
        else:
            free = np.array([field.size == 2 for field in self.fields[1:]])
            values = repaired_ticks(values, free, *self._limits, rng)
        for states, known, column in zip(codes[1:], self._values, values.T, strict=True):
            states[rows] = pd.Index(known).get_indexer(column)

    def unfolded(self, head: Field, codes: list[Array]) -> list[pd.Series]:
        """Return the real columns' cells. `head` is the first field, perhaps reordered."""
        lines = [self._closed.get(str(label), self._unchosen) for label in head.entries]
        values = np.array(lines)[codes[0]]
        if len(self._drawn):
            rows, drawn = self._open_values(codes)
            values[np.ix_(rows, self._drawn)] = drawn
        return self._write(values)


def _commonest(values: Array) -> int:
    seen, counts = np.unique(values, return_counts=True)
    return int(seen[counts.argmax()]) if len(seen) else 0
