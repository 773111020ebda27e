"""Finding columns whose cells join several options, as in "Bus;Bike", and their tick boxes."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ..._base import Array
from ..._wording.spelling import BLANKS, folded, key
from ..fields import OTHER, emptied
from .boxes import Box, option_names, without_rows, written
from .groups import Group, distinct_rows, like

# The likeliest first. A comma within brackets belongs to its option.
_SEPARATORS = {
    ";": re.compile(r"\s*;\s*"),
    "|": re.compile(r"\s*\|\s*"),
    "\n": re.compile(r"\s*\n\s*"),
    ",": re.compile(r"\s*,\s*(?![^()]*\))"),
    " ": re.compile(r" +"),
}
_MOST_OPTIONS = 100
# So many rows show whether a column can be a list of options.
_GLANCE = 2000
# At least this share of the choices are of common options, or the column is free text.
_COMMON_SHARE = 0.75

# Given choices and the row of each: the options that the rules of privacy let a copy have.
Judge = Callable[[pd.Series, Array], set[Any]]


@dataclass(frozen=True)
class _Spelling:
    options: list[str]
    # The options' places, in the order in which a cell lists them.
    order: Array
    separator: str
    ending: str
    blank: Any
    dtype: Any


@dataclass(frozen=True)
class _Split:
    """A column's distinct cells as lists, and how many rows have each."""

    lists: list[list[str]]
    counts: Array
    separator: str
    ending: str

    def mentions(self) -> Counter[str]:
        found: Counter[str] = Counter()
        for own, count in zip(self.lists, self.counts.tolist(), strict=True):
            found.update(dict.fromkeys(own, count))
        return found


def _split(texts: list[str], counts: Array, mark: str) -> _Split:
    rule = _SEPARATORS[mark]
    seen = Counter(one for text in texts[:200] for one in rule.findall(text.strip(mark + " ")))
    separator = seen.most_common(1)[0][0] if seen else mark
    ending = mark if all(text.endswith(mark) for text in texts if text) else ""
    lists = [[one for one in rule.split(text.strip()) if one] for text in texts]
    return _Split(_glued(lists, separator) if mark == "," else lists, counts, separator, ending)


def _glued(lists: list[list[str]], separator: str) -> list[list[str]]:
    """Pieces that never part are one option with a comma in it."""
    before, after = defaultdict(set), defaultdict(set)
    for own in lists:
        for first, second in pairwise(["", *own, ""]):
            after[first].add(second)
            before[second].add(first)
    heads = {a for a, own in after.items() if all(b and before[b] == {a} for b in own)}
    tails = {b for b, own in before.items() if all(a and after[a] == {b} for a in own)}
    found = []
    for own in lists:
        options = own[:1]
        for first, second in pairwise(own):
            glued = first in heads or second in tails
            options.append(options.pop() + separator + second if glued else second)
        found.append(options)
    return found


def _lists_options(split: _Split, least: int) -> bool:
    """Whether a few options combine freely, as the words of a name or a sentence do not."""
    mentions = split.mentions()
    common = {one for one, count in mentions.items() if count >= least}
    share = sum(mentions[one] for one in common) / max(mentions.total(), 1)
    if not 3 <= len(common) <= _MOST_OPTIONS or share < _COMMON_SHARE:
        return False
    lists = [own for own in split.lists if own and common.issuperset(own)]
    if len(lists) <= len(common) or np.mean([len(set(own)) < len(own) for own in lists]) > 0.02:
        return False
    mark, longest = split.separator.strip(" "), max(map(len, lists))
    if mark in ("", ",") and longest < 3 and all(isinstance(key(one), float) for one in common):
        return False  # Decimals, or thousands.
    alone = len({own[0] for own in lists if len(own) == 1}) / len(common)
    if not mark:
        return alone >= 0.75 or (alone >= 0.4 and longest > 2 and len(lists) >= 3 * len(common))
    places = Counter(one for one, _ in {(o, at) for own in lists for at, o in enumerate(own)})
    return alone >= 0.5 or 2 * sum(count > 1 for count in places.values()) >= len(places)


def _distinct(series: pd.Series) -> tuple[list[str], Array, Array] | None:
    """The texts, with "" last for every gap, each row's text, and their counts."""
    try:
        codes, cells = pd.factorize(series)
    except TypeError:
        return None
    texts = ["" if str(one).strip().lower() in BLANKS else str(one) for one in cells] + [""]
    codes = codes % len(texts)
    return texts, codes, np.bincount(codes, minlength=len(texts))


def _marks(texts: list[str]) -> list[str]:
    whole = "".join(texts)
    return [mark for mark in _SEPARATORS if mark in whole]


def _ticks(split: _Split, options: list[str]) -> Array:
    """By distinct cell and option: its place in the cell from 1, or 0."""
    where = {one: at for at, one in enumerate(options)}
    found = np.zeros((len(split.lists), len(options)), np.int8)
    for line, own in zip(found, split.lists, strict=True):
        for place, one in enumerate(own[:_MOST_OPTIONS], 1):
            if one in where:
                line[where[one]] = place
    return found


def _matches(name: str, split: _Split, codes: Array, boxes: list[Box]) -> dict[str, Box]:
    """The box of each option that has one: by its name, or else by who ticked it."""
    mentions = split.mentions()
    options = [one for one, _ in mentions.most_common(_MOST_OPTIONS)]
    ticks = _ticks(split, options) > 0
    named = {
        folded(box.field.name.removeprefix(name)): box
        for box in boxes
        if box.field.name.startswith(name)
    }
    found: dict[str, Box] = {}
    for option, own in zip(options, ticks.T, strict=True):
        box, rows = named.get(folded(option)), own[codes]
        if box is not None and (box.ticks == rows).mean() > 0.9 and box.ticks.any():
            found[option] = box
    by_name, used = len(found), {box.at for box in found.values()}
    by_rows = {box.ticks.tobytes(): box for box in boxes[::-1] if box.at not in used}
    for option, own in zip(options, ticks.T, strict=True):
        if option not in found and (box := by_rows.pop(own[codes].tobytes(), None)):
            found[option] = box
    enough = sum(mentions[one] for one in found) >= _COMMON_SHARE * mentions.total()
    return found if enough and (by_name or len(found) > 2) else {}


def _found(
    series: pd.Series, boxes: list[Box], least: int
) -> tuple[_Split, Array, dict[str, Box]] | None:
    name, stride = str(series.name), len(series) // _GLANCE
    if not boxes and stride > 1 and not _found(series.iloc[::stride], [], min(least, 2)):
        return None
    if not (distinct := _distinct(series)):
        return None
    texts, codes, counts = distinct
    marks = _marks(texts)
    if boxes:
        for mark in marks if ";" in marks else [*marks, ";"]:
            split = _split(texts, counts, mark)
            if matches := _matches(name, split, codes, boxes):
                return split, codes, matches
    for mark in marks if len(texts) > 4 else ():
        if _lists_options(split := _split(texts, counts, mark), least):
            return split, codes, {}
    return None


def joined_group(
    at: int, series: pd.Series, near: list[Box], least: int, judge: Judge
) -> Group | None:
    """`near` are the boxes beside the column, which may repeat its options."""
    if not (found := _found(series, near, least)):
        return None
    (split, codes, matches), name = found, str(series.name)
    rows = np.repeat(np.arange(len(codes)), np.array(list(map(len, split.lists)))[codes])
    choices = [one for code in codes.tolist() for one in split.lists[code]]
    # An option that a header spells out is part of the questionnaire, however few chose it.
    kept = {o for o, box in matches.items() if folded(box.field.name).endswith(folded(o))}
    mentions = split.mentions()
    if len(kept) < len(mentions):
        allowed = judge(pd.Series(choices, name=name, dtype=object), rows)
        kept |= {one for one in mentions if key(one) in allowed}
    if not matches and len(kept) < 2:
        return None
    # Boxes that nobody ticked are known by their names, if those begin with the column's.
    named = [box.field.name for box in matches.values() if box.field.name.startswith(name)]
    stem = Counter(one[: len(name) + 1] for one in named).most_common(1)[0][0] if named else ""
    matched = {box.at: option for option, box in matches.items()}
    boxes = [b for b in near if b.at in matched or (stem and b.field.name.startswith(stem))]
    own = [one for one in mentions if one in kept and one not in matches]
    rare = {one for one in mentions if one not in kept and one not in matches}
    options = [matched.get(box.at, "") for box in boxes] + own + [OTHER] * bool(rare)
    lists = [[OTHER if one in rare else one for one in cell] for cell in split.lists]
    places = _ticks(_Split(lists, split.counts, "", ""), options)
    many = (places > 0).sum(axis=1)
    ranked = not boxes and not rare and bool(np.isin(many, [0, len(options)]).all())
    values = (places if ranked else places.clip(max=1))[codes]
    for column, box in enumerate(boxes):
        values[:, column] = box.values
    texts = [OTHER if one and one not in kept else one for one in options]
    gaps = series[(many == 0)[codes]]
    empty = emptied(series)
    blank = gaps.iloc[0] if len(gaps) else None
    spelling = _Spelling(texts, _order(places), split.separator, split.ending, blank, empty.dtype)
    return Group(
        name,
        [*(box.at for box in boxes), at],
        [*option_names(boxes), *texts[len(boxes) :]],
        values,
        values.max(axis=1) > 0,
        partial(_written, spelling, without_rows(boxes)),
        ranked,
        sum(count for one, count in mentions.items() if one not in kept),
    )


def _order(places: Array) -> Array:
    """The options, each after those that mostly precede it in a cell."""
    ahead = np.array([((places > own[:, None]) & (own[:, None] > 0)).sum(0) for own in places.T])
    wins, left, found = (ahead - ahead.T).clip(0), list(range(len(ahead))), []
    while left:
        found.append(left.pop(int(wins[np.ix_(left, left)].sum(axis=0).argmin())))
    return np.array(found)


def _written(spelling: _Spelling, boxes: list[Box], values: Array) -> list[pd.Series]:
    lines, codes = distinct_rows(values[:, spelling.order].clip(0))
    options, cells = [spelling.options[at] for at in spelling.order], []
    for line in lines.tolist():
        listed = sorted((value, at) for at, value in enumerate(line) if value and options[at])
        text = spelling.separator.join(dict.fromkeys(options[at] for _, at in listed))
        cells.append(text + spelling.ending if text else spelling.blank)
    joined = like(cells, spelling.dtype).iloc[codes].reset_index(drop=True)
    return [*written(boxes, values), joined]
