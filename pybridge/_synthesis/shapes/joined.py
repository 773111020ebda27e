"""Finding columns whose cells join several options, as in "Bus;Bike", and their tick boxes."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from statistics import mode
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

# Given choices and the row of each: the options that the rules of privacy allow.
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
        mentions: Counter[str] = Counter()
        for cell, count in zip(self.lists, self.counts.tolist(), strict=True):
            mentions.update(dict.fromkeys(cell, count))
        return mentions


def _split(texts: list[str], counts: Array, mark: str) -> _Split:
    rule = _SEPARATORS[mark]
    seen = Counter(one for text in texts[:200] for one in rule.findall(text.strip(mark + " ")))
    separator = seen.most_common(1)[0][0] if seen else mark
    ending = mark if all(text.endswith(mark) for text in texts if text) else ""
    lists = [[one for one in rule.split(text.strip()) if one] for text in texts]
    return _Split(_glued(lists, separator) if mark == "," else lists, counts, separator, ending)


def _glued(lists: list[list[str]], separator: str) -> list[list[str]]:
    """Rejoin pieces that never occur apart, as they are one option with a comma in it."""
    before, after = defaultdict(set), defaultdict(set)
    for cell in lists:
        for first, second in pairwise(["", *cell, ""]):
            after[first].add(second)
            before[second].add(first)
    heads = {a for a, cell in after.items() if all(b and before[b] == {a} for b in cell)}
    tails = {b for b, cell in before.items() if all(a and after[a] == {b} for a in cell)}
    cells = []
    for cell in lists:
        options = cell[:1]
        for first, second in pairwise(cell):
            glued = first in heads or second in tails
            options.append(options.pop() + separator + second if glued else second)
        cells.append(options)
    return cells


def _lists_options(split: _Split, least: int) -> bool:
    """Tell whether the cells list a few common options, unlike names or sentences."""
    mentions = split.mentions()
    common = {option for option, count in mentions.items() if count >= least}
    share = sum(mentions[option] for option in common) / max(mentions.total(), 1)
    if not 3 <= len(common) <= _MOST_OPTIONS or share < _COMMON_SHARE:
        return False
    lists = [cell for cell in split.lists if cell and common.issuperset(cell)]
    if len(lists) <= len(common) or np.mean([len(set(cell)) < len(cell) for cell in lists]) > 0.02:
        return False
    return _combine_freely(lists, common, split.separator.strip(" "))


def _combine_freely(lists: list[list[str]], common: set[str], mark: str) -> bool:
    """Tell whether the options also occur alone or in several positions, as fixed words do not."""
    longest = max(map(len, lists))
    numeric = all(isinstance(key(option), float) for option in common)
    if numeric and mark in ("", ",") and longest < 3:
        return False  # Decimals, or thousands.
    alone = len({cell[0] for cell in lists if len(cell) == 1}) / len(common)
    if not mark:
        return alone >= 0.75 or (alone >= 0.4 and longest > 2 and len(lists) >= 3 * len(common))
    placed = {(option, at) for cell in lists for at, option in enumerate(cell)}
    places = Counter(option for option, _ in placed)
    return alone >= 0.5 or 2 * sum(count > 1 for count in places.values()) >= len(places)


def _distinct(series: pd.Series) -> tuple[list[str], Array, Array] | None:
    """Return the distinct texts with "" last for missing values, each row's text, and counts."""
    try:
        codes, cells = pd.factorize(series)
    except TypeError:
        return None
    texts = ["" if str(cell).strip().lower() in BLANKS else str(cell) for cell in cells] + [""]
    codes = codes % len(texts)
    return texts, codes, np.bincount(codes, minlength=len(texts))


def _ticks(lists: list[list[str]], options: list[str]) -> Array:
    """Return, by distinct cell and option, the option's position in the cell from 1, or 0."""
    where = {option: at for at, option in enumerate(options)}
    places = np.zeros((len(lists), len(options)), np.int8)
    for line, cell in zip(places, lists, strict=True):
        for place, option in enumerate(cell[:_MOST_OPTIONS], 1):
            if option in where:
                line[where[option]] = place
    return places


def _matches(name: str, split: _Split, codes: Array, boxes: list[Box]) -> dict[str, Box]:
    """Return the box of each option that has one: by its name, or else by who ticked it."""
    mentions = split.mentions()
    options = [text for text, _ in mentions.most_common(_MOST_OPTIONS)]
    ticks = _ticks(split.lists, options) > 0
    prefixed = (box for box in boxes if box.field.name.startswith(name))
    named = {folded(box.field.name.removeprefix(name)): box for box in prefixed}
    matches: dict[str, Box] = {}
    for option, chosen in zip(options, ticks.T, strict=True):
        box, rows = named.get(folded(option)), chosen[codes]
        if box is not None and (box.ticks == rows).mean() > 0.9 and box.ticks.any():
            matches[option] = box
    by_name, used = len(matches), {box.at for box in matches.values()}
    by_rows = {box.ticks.tobytes(): box for box in boxes[::-1] if box.at not in used}
    for option, chosen in zip(options, ticks.T, strict=True):
        if option not in matches and (box := by_rows.pop(chosen[codes].tobytes(), None)):
            matches[option] = box
    enough = sum(mentions[text] for text in matches) >= _COMMON_SHARE * mentions.total()
    return matches if enough and (by_name or len(matches) > 2) else {}


def _found(
    series: pd.Series, boxes: list[Box], least: int
) -> tuple[_Split, Array, dict[str, Box]] | None:
    """Find the separator. Return the split cells, each row's cell, and the options' boxes."""
    name, stride = str(series.name), len(series) // _GLANCE
    if not boxes and stride > 1 and not _found(series.iloc[::stride], [], min(least, 2)):
        return None
    if not (distinct := _distinct(series)):
        return None
    texts, codes, counts = distinct
    whole = "".join(texts)
    marks = [mark for mark in _SEPARATORS if mark in whole]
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
    """Return the group of a column whose cells list options, or None if they do not.

    `near` are the boxes beside the column, which may repeat its options.
    """
    if not (parsed := _found(series, near, least)):
        return None
    (split, codes, matches), name = parsed, str(series.name)
    mentions, kept = split.mentions(), _safe_options(name, split, codes, matches, judge)
    if not matches and len(kept) < 2:
        return None
    boxes, options = _boxes_of(name, near, matches)
    rare = mentions.keys() - kept - matches.keys()
    options += [text for text in mentions if text in kept and text not in matches]
    options += [OTHER] * bool(rare)
    lists = [[OTHER if text in rare else text for text in cell] for cell in split.lists]
    places = _ticks(lists, options)
    many = (places > 0).sum(axis=1)
    ranked = not boxes and not rare and bool(np.isin(many, [0, len(options)]).all())
    values = (places if ranked else places.clip(max=1))[codes]
    for column, box in enumerate(boxes):
        values[:, column] = box.values
    texts = [OTHER if text and text not in kept else text for text in options]
    blank, dtype = next(iter(series[(many == 0)[codes]].array), None), emptied(series).dtype
    spelling = _Spelling(texts, _order(places), split.separator, split.ending, blank, dtype)
    return Group(
        name,
        [*(box.at for box in boxes), at],
        [*option_names(boxes), *texts[len(boxes) :]],
        values,
        values.max(axis=1) > 0,
        partial(_written, spelling, without_rows(boxes)),
        ranked,
        sum(map(mentions.__getitem__, mentions.keys() - kept)),
    )


def _safe_options(
    name: str, split: _Split, codes: Array, matches: dict[str, Box], judge: Judge
) -> set[str]:
    """Return the options that may be copied."""
    # An option that a header spells out is part of the questionnaire, however few chose it.
    kept = {text for text, box in matches.items() if folded(box.field.name).endswith(folded(text))}
    if len(kept) < len(mentions := split.mentions()):
        rows = np.repeat(np.arange(len(codes)), np.array(list(map(len, split.lists)))[codes])
        choices = [text for code in codes.tolist() for text in split.lists[code]]
        allowed = judge(pd.Series(choices, name=name, dtype=object), rows)
        kept |= {text for text in mentions if key(text) in allowed}
    return kept


def _boxes_of(name: str, near: list[Box], matches: dict[str, Box]) -> tuple[list[Box], list[str]]:
    """Return a column's boxes, and the option of each. That is "" if nobody ticked the box."""
    # Boxes that nobody ticked are known by their names, if those begin with the column's.
    named = [box.field.name for box in matches.values() if box.field.name.startswith(name)]
    stem = mode(text[: len(name) + 1] for text in named) if named else ""
    options = {box.at: option for option, box in matches.items()}
    boxes = [b for b in near if b.at in options or (stem and b.field.name.startswith(stem))]
    return boxes, [options.get(box.at, "") for box in boxes]


def _order(places: Array) -> Array:
    """Sort the options so that each comes after those that mostly precede it in a cell."""
    ahead = np.array(
        [((places > column[:, None]) & (column[:, None] > 0)).sum(0) for column in places.T]
    )
    wins, left, order = (ahead - ahead.T).clip(0), list(range(len(ahead))), []
    while left:
        order.append(left.pop(int(wins[np.ix_(left, left)].sum(axis=0).argmin())))
    return np.array(order)


def _written(spelling: _Spelling, boxes: list[Box], values: Array) -> list[pd.Series]:
    lines, codes = distinct_rows(values[:, spelling.order].clip(0))
    options, cells = [spelling.options[at] for at in spelling.order], []
    for line in lines.tolist():
        listed = sorted((value, at) for at, value in enumerate(line) if value and options[at])
        text = spelling.separator.join(dict.fromkeys(options[at] for _, at in listed))
        cells.append(text + spelling.ending if text else spelling.blank)
    joined = like(cells, spelling.dtype).iloc[codes].reset_index(drop=True)
    return [*written(boxes, values), joined]
