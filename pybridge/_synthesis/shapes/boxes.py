"""Finding tick boxes and dummies that belong together."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import groupby
from os.path import commonprefix

import numpy as np
import pandas as pd

from ..._base import Array
from ..._wording.spelling import folded, key
from ..fields import Field
from .groups import Group, common_name

_UNTICKED = re.compile(
    r"0|false|falsch|faux|n|no|non|nein|nee|nej|nie|nao|нет|off|un(checked|selected|ticked)|"
    r"(not|nicht) (selected|checked|chosen|mentioned|quoted|ticked|gewahlt|ausgewahlt|genannt)"
)
# A question and its option, as exports join them: "modes [Bus]", "modes/bus", "modes___1".
_STEMS = [
    re.compile(one, re.S) for one in (r"(.+)\[.*\]", r"(.+)(?:/|___|: | - ).+", r"(.+)\.\D.*")
]
_LOOSE_STEM = re.compile(r"(.+?)[_.].+|(.*\D)\d+|(.*\d)[a-z]", re.S)
# A rule is believed if chance would have broken it in so many rows.
_EMPTY_ROWS, _DOUBLE_ROWS = 4, 12


@dataclass(frozen=True)
class Box:
    at: int
    field: Field
    codes: Array
    # By state: 1 for the tick, 0 for its absence, and below 0 for each kind of missing value.
    meanings: Array
    # Whether an empty cell is all that says "not ticked".
    silent: bool

    @cached_property
    def values(self) -> Array:
        return self.meanings[self.codes]

    @cached_property
    def ticks(self) -> Array:
        return self.values > 0


def as_box(at: int, field: Field, codes: Array, declared: bool) -> Box | None:
    """Return the column as a tick box if it has at most one way to say yes, and one to say no."""
    if not field.copied or field.size > 2 or len(field.counts) > 8:
        return None
    texts = [field.text(state) for state in range(len(field.counts))]
    answers = [state for state in range(field.size) if texts[state] != "blank"]
    no = [s for s in answers if _says_no(field.entries.iloc[s])]
    if declared and len(answers) == 2 and not no:
        no = [max(answers, key=lambda state: field.counts[state])]
    yes = [state for state in answers if state not in no]
    if len(yes) > 1 or len(no) > 1:
        return None
    meanings = -1 - np.arange(len(texts), dtype=np.int8)
    meanings[yes] = 1
    meanings[no or [state for state, text in enumerate(texts) if text == "blank"][:1]] = 0
    return Box(at, field, codes, meanings, not no)


def _says_no(entry: object) -> bool:
    answer = key(entry)
    return answer == 0 if isinstance(answer, float) else bool(_UNTICKED.fullmatch(folded(answer)))


def _asked(boxes: list[Box]) -> Array:
    return np.any([box.ticks if box.silent else box.values >= 0 for box in boxes], axis=0)


def written(boxes: list[Box], values: Array) -> list[pd.Series]:
    return [
        box.field.entries.iloc[pd.Index(box.meanings).get_indexer(column)].reset_index(drop=True)
        for box, column in zip(boxes, values.T, strict=False)
    ]


def without_rows(boxes: list[Box]) -> list[Box]:
    """Return the boxes with what is needed to write them, and none of the real rows."""
    return [Box(b.at, b.field, b.codes[:0].copy(), b.meanings, b.silent) for b in boxes]


def option_names(boxes: list[Box]) -> list[str]:
    names = [box.field.name for box in boxes]
    stem = re.sub(r"[^\W_]+$", "", commonprefix(names))  # noqa: RUF071
    return [name[len(stem) :].strip("[] ") or name for name in names]


def group_of(boxes: list[Box], name: str = "") -> Group:
    return Group(
        name or common_name([box.field.name for box in boxes]),
        [box.at for box in boxes],
        option_names(boxes),
        np.column_stack([box.values for box in boxes]),
        _asked(boxes),
        partial(written, without_rows(boxes)),
    )


def _stem(box: Box) -> tuple[str, bool]:
    """Return the question's part of a name, and whether it is written as tick boxes are."""
    for rule in _STEMS:
        if match := rule.fullmatch(box.field.name):
            return match[1], True
    match = _LOOSE_STEM.fullmatch(box.field.name)
    if match and (numbered := re.fullmatch(r"(.+)[_.]\d+", box.field.name)):
        return numbered[1], False
    return (match[match.lastindex or 0] if match else ""), False


def _belong_together(boxes: list[Box], named: bool) -> bool:
    """Tell whether the boxes are asked as a whole, or their number of ticks has a limit."""
    if len(boxes) < 2:
        return False
    asked = _asked(boxes)
    ticks = np.array([box.ticks[asked] for box in boxes])
    if ticks.any(axis=1).sum() < 2 or np.mean([box.values[asked] < 0 for box in boxes]) > 0.1:
        return False
    many, silent = ticks.sum(axis=0), all(box.silent for box in boxes)
    if named and (silent or not asked.all() or many.min() > 0):
        return True
    # How many rows would have each number of ticks, if the boxes were independent.
    chance = np.array([float(len(many))])
    for share in ticks.mean(axis=1):
        chance = np.convolve(chance, [1 - share, share])
    if chance[many.max() + 1 :].sum() >= _DOUBLE_ROWS:
        return True
    if silent:
        never = np.prod([1 - box.ticks.mean() for box in boxes]) * len(asked)
        return bool(asked.all() and never >= _EMPTY_ROWS)
    whole = not asked.all() and all((box.values[asked] >= 0).all() for box in boxes)
    return bool(chance[: many.min()].sum() >= _EMPTY_ROWS or (whole and many.min() > 0))


def _one_hot(boxes: list[Box]) -> Iterator[list[Box]]:
    """Yield the runs of adjacent boxes of which every row that was asked ticks exactly one."""
    start = 0
    while start < len(boxes) - 1:
        ticked, end = boxes[start].ticks, start + 1
        asked = np.ones_like(ticked) if boxes[start].silent else boxes[start].values >= 0
        while end < len(boxes) and (ticked != asked).any():
            if (ticked & boxes[end].ticks).any():
                break
            ticked, end = ticked | boxes[end].ticks, end + 1
        rarer = ticked.sum() - max(box.ticks.sum() for box in boxes[start:end])
        if rarer >= _DOUBLE_ROWS and (ticked == asked).all():
            yield boxes[start:end]
            start = end
        else:
            start += 1


def box_groups(boxes: dict[int, Box], fields: list[Field]) -> Iterator[Group]:
    """Yield the groups among adjacent boxes: first by their names, and then by their contents."""
    left = dict(boxes)

    def runs() -> list[list[Box]]:
        breaks = np.cumsum([f.copied and at not in left for at, f in enumerate(fields)])
        return [list(run) for _, run in groupby(left.values(), lambda box: breaks[box.at])]

    def taken(members: list[Box]) -> Group:
        for box in members:
            del left[box.at]
        return group_of(members)

    for run in runs():
        for (stem, named), same in groupby(run, _stem):
            members = list(same)
            if stem and len(list(_one_hot(members))) < 2 and _belong_together(members, named):
                yield taken(members)
    for run in runs():
        yield from map(taken, _one_hot(run))
    for run in runs():
        members = [box for box in run if len(box.field.counts) > 1]
        if len(members) > 2 and _belong_together(members, False):
            yield taken(members)
