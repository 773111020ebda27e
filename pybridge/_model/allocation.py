"""Which rows of a table of covariates people get, when they are no multiple of its length.

Whole rounds take the rows as they stand. The people left over get a subset in which, first, each
covariate's levels have their shares as nearly as whole numbers allow, and then each pair's
combinations. It deals the levels out in turn, and then swaps rows while that
lowers the weighted squares of the misses. Leading rows that are as balanced are kept.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from .._base import Array

# Numbers with more levels are balanced in so many quantile groups too.
_GROUPS = 10
_MOST_PAIRED = 8
# The search for swaps looks at about so many cells, and a swap costs at least so many.
_WORK, _LEAST_WORK = 10_000_000, 3_000
_STARTS = 20
_GOLDEN = (math.sqrt(5) - 1) / 2


class Allocation:
    def __init__(self, codes: Array, numbers: list[Array | None]) -> None:
        """`codes` has a line of level numbers for each covariate, and `numbers` their values."""
        self._codes, self._numbers, self._size = codes.astype(np.intp), numbers, codes.shape[1]
        self._subsets: dict[int, Array] = {}

    def rows(self, people: Array, n: int) -> Array:
        """The rows of these among `n` people."""
        rows, rest = people % self._size, n % self._size
        if rest > 1 and (last := people >= n - rest).any():
            if rest not in self._subsets:
                self._subsets[rest] = self._subset(rest)
            rows[last] = self._subsets[rest][rows[last]]
        return rows

    @cached_property
    def _parts(self) -> list[Array]:
        """Of each table that was crossed, the smallest first: its rows, in an even order."""
        sizes, found = _crossed_sizes(self._codes), []
        for size, stride in zip(sizes, np.cumprod([1, *sizes]), strict=False):
            order = np.lexsort([own[: size * stride : stride] for own in self._sorting])
            found.append(stride * order[np.argsort(np.argsort(np.arange(size) * _GOLDEN % 1))])
        return sorted(found, key=len)

    @cached_property
    def spread(self) -> Array:
        """All rows, in an order that runs through every part's at once."""
        turn, rows, before = np.arange(self._size), np.zeros(self._size, np.intp), 1
        for part in self._parts:
            rows += part[(turn + turn // math.lcm(before, len(part))) % len(part)]
            before *= len(part)
        return rows

    def _dealt(self, count: int, rng: np.random.Generator) -> Array:
        """Each part's rows are dealt in turn to people who are sorted by the earlier parts."""
        rows, keys = np.zeros(count, np.intp), [np.zeros(count, np.intp)]
        for part in self._parts:
            rows[np.lexsort(keys)] += part[(rng.integers(len(part)) + np.arange(count)) % len(part)]
            keys.insert(0, rng.permutation(count)[pd.factorize(rows)[0]])
        return rows

    @cached_property
    def _sorting(self) -> list[Array]:
        """The covariates as keys, of which that with the fewest levels counts most."""
        pairs = zip(self._codes, self._numbers, strict=True)
        keys = [(codes.max(), codes if own is None else own[codes]) for codes, own in pairs]
        return [key for _, key in sorted(keys, key=lambda one: -one[0])]

    @cached_property
    def _groupings(self) -> tuple[list[Array], list[Array]]:
        """The rows by each covariate that has shared levels, and by each long range of numbers."""
        levels, ranges = [], []
        for codes, own in zip(self._codes, self._numbers, strict=True):
            count = len(np.unique(codes))
            if count < self._size and count <= max(_GROUPS, self._size / 2):
                levels.append(codes)
            serial = own is not None and count == self._size == np.ptp(own) + 1
            if own is not None and count > _GROUPS and not serial:
                ranks = np.searchsorted(np.sort(own[codes]), own[codes])
                ranges.append(ranks * _GROUPS // self._size)
        return sorted(levels, key=np.max), ranges

    def _subset(self, count: int) -> Array:
        (levels, ranges), leading = self._groupings, np.arange(count)
        if not levels and not ranges:
            return leading
        pairs = [
            _joined(pair)
            for pair in combinations([*levels[:_MOST_PAIRED], *ranges][:_MOST_PAIRED], 2)
        ]
        cells = _joined([*levels, *ranges])
        weights = [100_000 // (own.max() + 1) + 100 for own in levels]
        weights += [20] * len(ranges) + [4] * len(pairs) + [1]
        search = _Search(cells, [*levels, *ranges, *pairs, cells], count)
        found = search.best(partial(self._dealt, count), np.array(weights))
        exact = [*levels, *map(_joined, combinations(levels[:_MOST_PAIRED], 2))]
        rows = self._in_cells(cells, found)
        as_balanced = all(
            _miss(groups, groups[:count]) <= _miss(groups, groups[rows]) for groups in exact
        )
        return (
            leading if as_balanced and all(_is_fair(groups, count) for groups in ranges) else rows
        )

    def _in_cells(self, cells: Array, counts: Array) -> Array:
        """So many rows of each cell, evenly spaced in its sorted order."""
        order, sizes = np.lexsort([*self._sorting, cells]), np.bincount(cells)
        own = np.repeat(np.arange(len(counts)), counts)
        turn = np.arange(len(own)) - (np.cumsum(counts) - counts)[own]
        places = ((turn + (0.5 + own * _GOLDEN) % 1) * sizes[own] / counts[own]).astype(np.intp)
        return np.sort(order[(np.cumsum(sizes) - sizes)[own] + places])


class _Search:
    """How many rows to take of each cell. Misses are whole numbers, in rows times the length."""

    def __init__(self, cells: Array, groupings: list[Array], count: int) -> None:
        self._cells, self._sizes = cells, np.bincount(cells)
        first = np.unique(cells, return_index=True)[1]
        starts = np.cumsum([0, *(grouping.max() + 1 for grouping in groupings)])
        # By grouping and cell: its group, numbered on through all groupings.
        self._groups = np.array(
            [own[first] + at for own, at in zip(groupings, starts, strict=False)]
        )
        self._due, self._work = count * self._totals(self._sizes), _WORK

    def _totals(self, counts: Array) -> Array:
        weights = np.tile(counts, len(self._groups))
        return np.bincount(self._groups.ravel(), weights).astype(np.int64)

    def best(self, start: Callable[[np.random.Generator], Array], weights: Array) -> Array:
        """Single swaps cannot trade one level for another, so the weights are also eased first."""
        found, rng = [], np.random.default_rng(0)
        by_group = np.repeat(weights, np.diff([*self._groups.min(axis=1), len(self._due)]))
        for turn in range(_STARTS):
            counts = np.bincount(self._cells[start(rng)], minlength=len(self._sizes))
            if turn:
                eased = np.where(weights > 20, 1 + 7 * (turn % 2), weights)
                self._improved(counts, eased, self._work // 3)
            misses = self._improved(counts, weights, 0 if turn else self._work * 3 // 4)
            found.append((by_group @ misses**2.0, turn, counts))
            if self._work <= 0 or np.abs(misses).max() < len(self._cells):
                break
        return min(found)[2]

    def _improved(self, counts: Array, weights: Array, spare: int) -> Array:
        """Swap rows in place, until none helps or `spare` work is left. Returns the misses."""
        groups, unit = self._groups, len(self._cells)
        misses, improving = unit * self._totals(counts) - self._due, True
        while improving and np.abs(misses).max() >= unit:
            excess, improving = weights @ misses[groups], False
            used = np.flatnonzero(counts)
            for old in used[np.argsort(-excess[used], kind="stable")]:
                if self._work <= spare:
                    return misses
                self._work -= max(len(counts), _LEAST_WORK)
                gains = excess[old] - excess - unit * (weights @ (groups != groups[:, [old]]))
                new = np.where(counts < self._sizes, gains, 0).argmax()
                if gains[new] > 0 and counts[new] < self._sizes[new]:
                    counts[[old, new]] += [-1, 1]
                    misses[groups[:, old]] -= unit
                    misses[groups[:, new]] += unit
                    excess, improving = weights @ misses[groups], True
        return misses


def _joined(groupings: list[Array] | tuple[Array, ...]) -> Array:
    found = np.zeros(len(groupings[0]), np.int64)
    for own in groupings:
        found = pd.factorize(found * (own.max() + 1) + own)[0]
    return found


def _miss(groups: Array, chosen: Array) -> float:
    """The squared misses of the groups' shares, or 0 if each is less than one row."""
    due = np.bincount(groups) * len(chosen) / len(groups)
    misses = np.bincount(chosen, minlength=len(due)) - due
    return round(float(misses @ misses), 6) * (np.abs(misses).max() >= 1 - 1e-9)


def _is_fair(groups: Array, count: int) -> bool:
    """Whether the leading rows could be a random sample."""
    due = np.bincount(groups) * count / len(groups)
    misses = (np.bincount(groups[:count], minlength=len(due)) - due)[due > 0]
    statistic = (misses**2 / due[due > 0]).sum() / (1 - count / len(groups))
    return bool(chdtrc(len(misses) - 1, statistic) > 0.001)


def _crossed_sizes(codes: Array) -> list[int]:
    """The lengths of the tables that were crossed to make this one, the fastest first."""
    size = codes.shape[1]
    for first in (np.flatnonzero(size % np.arange(2, size // 2 + 1) == 0) + 2).tolist():
        grid = codes.reshape(len(codes), -1, first)
        cyclic, steady = ((grid == own).all(axis=(1, 2)) for own in (grid[:, :1], grid[..., :1]))
        if (cyclic | steady).all() and not cyclic.all() and not steady.all():
            return [first, *_crossed_sizes(grid[~cyclic, :, 0])]
    return [size]
