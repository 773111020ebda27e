"""A file's columns as the fields that are modelled, and the way back."""

from collections.abc import Container, Iterator
from dataclasses import replace
from itertools import takewhile

import numpy as np
import pandas as pd

from ..._base import Array
from ..._reading.codebook import Codebook
from ..._survey.people import People
from ..._wording.spelling import key
from ..column_types import BY_NUMBER, treated
from ..fields import BLANK, IDENTIFIER, NOMINAL, ORDINAL, Field, cells, emptied
from ..parts import Tie
from ..skips import Skip, Skips
from .boxes import Box, as_box, box_groups, group_of
from .groups import Folded, Group
from .joined import joined_group
from .panels import PANEL, cells_by_person, is_constant_within, with_identifier
from .rankings import ranking_groups


def _boxes_beside(at: int, boxes: dict[int, Box], fields: list[Field]) -> list[Box] | None:
    """Return the adjacent boxes that may repeat a column's options. None if it can list none."""
    field, places = fields[at], list[int]()
    for side in (range(at - 1, -1, -1), range(at + 1, len(fields))):
        places += takewhile(lambda other: other in boxes or not fields[other].copied, side)
    near = [boxes[other] for other in sorted(places) if other in boxes]
    if at in boxes:
        near = [box for box in near if box.field.name.startswith(field.name)]
    if len(near) > 1:
        return near
    # Where most people chose one option, its numeric codes look like a scale.
    is_scale = field.kind == ORDINAL and field.reason != BY_NUMBER and not field.withheld
    return None if at in boxes or is_scale else []


def find_groups(
    frame: pd.DataFrame,
    book: Codebook,
    columns: tuple[list[Field], list[Array]],
    declared: Container[str],
    least: int,
    people: People | None,
) -> Iterator[Group]:
    """Yield the groups among a frame's treated `columns`, except those that the user `declared`.

    A column that turns out to list names or the like is made blank in `columns`.
    """
    fields, codes = columns
    listed = set().union(*book.sets.values())
    taken = {at for at, field in enumerate(fields) if field.name in declared}
    boxes = {
        at: box
        for at, field in enumerate(fields)
        if at not in taken and (box := as_box(at, field, codes[at], field.name in listed))
    }

    refused: dict[str, Field] = {}

    def judge(choices: pd.Series, rows: Array) -> set[float | str]:
        whose = People("", rows if people is None else people.codes[rows])
        title = Codebook(titles=book.titles)
        (field,), _ = treated(choices.to_frame(), title, None, None, None, least, whose)
        if not field.copied:
            refused[field.name] = field
            return set()
        counts = pd.Series(whose.codes).groupby(choices.to_numpy()).nunique()
        common = set(map(key, counts.index[counts >= least]))
        return common & set(map(key, field.entries.dropna()))

    def claimed(group: Group) -> Group:
        taken.update(group.columns)
        for at in group.columns:
            boxes.pop(at, None)
        return group

    for at, (field, dtype) in enumerate(zip(fields, frame.dtypes, strict=True)):
        if at in taken or dtype.kind not in "OU" or getattr(dtype, "ordered", False):
            continue
        if (near := _boxes_beside(at, boxes, fields)) is None:
            continue
        if group := joined_group(at, frame.iloc[:, at], near, least, judge):
            yield claimed(group)
        elif field.copied and field.name in refused:
            entries, counts = emptied(frame.iloc[:, at]), np.array([len(frame)])
            fields[at] = replace(refused[field.name], kind=BLANK, entries=entries, counts=counts)
            codes[at] = np.zeros_like(codes[at])
    yield from map(claimed, _response_sets(book.sets, boxes))
    yield from map(claimed, ranking_groups(fields, codes, taken))
    yield from box_groups(boxes, fields)


def _response_sets(sets: dict[str, list[str]], boxes: dict[int, Box]) -> Iterator[Group]:
    """Yield the groups that the file declares as multiple response sets."""
    for name, members in sets.items():
        listed = [box for box in boxes.values() if box.field.name in members]
        if len(listed) > 1 and any(box.ticks.any() for box in listed):
            yield group_of(listed, name)


class Reshaped:
    """Each group of columns is replaced by its fields, where its first column stood."""

    def __init__(
        self,
        frame: pd.DataFrame,
        fields: list[Field],
        codes: list[Array],
        groups: list[Group],
        people: People | None,
    ) -> None:
        self._personal: set[int] = set()
        if people is not None:
            fields = with_identifier(fields, frame, people)
            codes = [states * field.copied for field, states in zip(fields, codes, strict=True)]
            self._personal = {
                at
                for at, (field, states) in enumerate(zip(fields, codes, strict=True))
                if _is_personal(field, states, frame.iloc[:, at], people.codes)
            }
        # One field for each real column.
        self.columns = list(fields)
        self.fields: list[Field] = []
        self.codes: list[Array] = []
        # The place among `fields` of each column that is modelled as it is, and of each group.
        self.plain: dict[int, int] = {}
        self._folded: list[tuple[Folded, slice]] = []
        first = {min(group.columns): group for group in groups}
        grouped = {at for group in groups for at in group.columns}
        for at, field in enumerate(fields):
            if at in first:
                self._add(first[at], frame)
            elif at not in grouped:
                self.plain[at] = len(self.fields)
                self.fields.append(field)
                self.codes.append(codes[at])

    def _add(self, group: Group, frame: pd.DataFrame) -> None:
        names = {at: self.columns[at].name for at in sorted(group.columns)}
        others = {field.name for field in self.columns + self.fields} - set(names.values())
        if group.name in others:
            group = replace(group, name=f"{group.name} ({self.columns[min(names)].name})")
        folded, start = Folded(group, tuple(names.values())), len(self.fields)
        self.fields += folded.fields
        self.codes += folded.codes
        folded.codes = []
        self._folded.append((folded, slice(start, len(self.fields))))
        for at in names:
            field = self.columns[at]
            if not field.copied:
                entries = emptied(frame.iloc[:, at])
                field = Field(field.name, NOMINAL, entries, field.counts, 1, withheld=1)
            self.columns[at] = replace(field, shape=folded.shape, sources=(field.name,))

    def ties(self) -> list[Tie]:
        return [
            Tie(range(place.start, place.stop), folded.repair)
            for folded, place in self._folded
            if len(folded.fields) > 1
        ]

    def skips(self) -> Skips:
        """Return the rules that skip a group's options in the rows that its head settles."""
        rules: Skips = {}
        for head, *options in (tie.fields for tie in self.ties()):
            closed = np.arange(len(self.fields[head].counts)) >= self.fields[head].size
            for at in options:
                state = len(self.fields[at].counts) - 1
                rules[at] = [Skip(state, head, closed)] if closed.any() else []
        return rules

    def cells(
        self,
        fields: list[Field],
        codes: list[Array],
        person: Array | None,
        rng: np.random.Generator,
    ) -> dict[int, pd.Series]:
        """Return the real columns by position, from the states of the modelled fields."""
        columns = {
            at: cells_by_person(fields[place], codes[place], person, rng)
            if person is not None and at in self._personal
            else cells(fields[place], codes[place], rng)
            for at, place in self.plain.items()
        }
        for folded, place in self._folded:
            written = folded.unfolded(fields[place.start], codes[place])
            columns.update(zip(folded.columns, written, strict=True))
        return columns


def _is_personal(field: Field, codes: Array, series: pd.Series, person: Array) -> bool:
    """Tell whether an identifier or a continuous variable never changes within a person."""
    if field.kind == IDENTIFIER:
        codes = pd.factorize(series.astype(str) if series.dtype == object else series)[0]
        rows = codes >= 0
    elif field.numbers is not None:
        rows = codes < field.size
    else:
        return False
    return field.shape == PANEL or is_constant_within(person[rows], codes[rows])
