"""Balanced allocation of a table's rows of covariates, when n is no multiple of its length.

Whole rounds take the rows as they stand. The people left over get a subset in which, first, each
covariate's levels have their shares as nearly as whole numbers allow, and then each pair's
combinations. The search deals the levels out in turn, and then swaps rows while that lowers the
weighted squared imbalance. Leading rows that are as balanced are kept.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from .._base import Array

# Numbers with more levels are balanced in this many quantile groups too.
_GROUPS = 10
_MOST_PAIRED = 8
# The search for swaps looks at about _WORK cells, and a swap counts as at least _LEAST_WORK.
_WORK, _LEAST_WORK = 10_000_000, 3_000
_STARTS = 20
_GOLDEN = (math.sqrt(5) - 1) / 2


class Allocation:
    def __init__(self, codes: Array, numbers: list[Array | None]) -> None:
        """`codes` has a line of level numbers for each covariate, and `numbers` their values."""
        self._codes, self._numbers, self._size = codes.astype(np.intp), numbers, codes.shape[1]
        self._subsets: dict[int, Array] = {}

    def rows(self, people: Array, n: int) -> Array:
        """Return the table's row for each of these people, in a sample of `n`."""
        rows, rest = people % self._size, n % self._size
        if rest > 1 and (last := people >= n - rest).any():
            if rest not in self._subsets:
                self._subsets[rest] = self._subset(rest)
            rows[last] = self._subsets[rest][rows[last]]
        return rows

    @cached_property
    def _parts(self) -> list[Array]:
        """The rows of each table that was crossed, evenly mixed, with the smallest table first."""
        sizes, parts = _crossed_sizes(self._codes), []
        for size, stride in zip(sizes, np.cumprod([1, *sizes]), strict=False):
            order = np.lexsort([key[: size * stride : stride] for key in self._sorting])
            parts.append(stride * order[np.argsort(np.argsort(np.arange(size) * _GOLDEN % 1))])
        return sorted(parts, key=len)

    @cached_property
    def spread(self) -> Array:
        """All rows, in an order that runs through every part's at once."""
        turn, rows, before = np.arange(self._size), np.zeros(self._size, np.intp), 1
        for part in self._parts:
            rows += part[(turn + turn // math.lcm(before, len(part))) % len(part)]
            before *= len(part)
        return rows

    def _dealt(self, count: int, rng: np.random.Generator) -> Array:
        """Deal each part's rows in turn to people who are sorted by the earlier parts."""
        rows, keys = np.zeros(count, np.intp), [np.zeros(count, np.intp)]
        for part in self._parts:
            rows[np.lexsort(keys)] += part[(rng.integers(len(part)) + np.arange(count)) % len(part)]
            keys.insert(0, rng.permutation(count)[pd.factorize(rows)[0]])
        return rows

    @cached_property
    def _sorting(self) -> list[Array]:
        """The covariates as keys for `lexsort`, with the fewest levels as the primary key."""
        pairs = zip(self._codes, self._numbers, strict=True)
        keys = [
            (codes.max(), codes if values is None else values[codes]) for codes, values in pairs
        ]
        return [key for _, key in sorted(keys, key=lambda item: -item[0])]

    @cached_property
    def _groupings(self) -> tuple[list[Array], list[Array]]:
        """The rows' groups by each covariate with repeated levels, and by each one's deciles."""
        levels, ranges = [], []
        for codes, values in zip(self._codes, self._numbers, strict=True):
            count = len(np.unique(codes))
            if count < self._size and count <= max(_GROUPS, self._size / 2):
                levels.append(codes)
            serial = values is not None and count == self._size == np.ptp(values) + 1
            if values is not None and count > _GROUPS and not serial:
                ranks = np.searchsorted(np.sort(values[codes]), values[codes])
                ranges.append(ranks * _GROUPS // self._size)
        return sorted(levels, key=np.max), ranges

    def _subset(self, count: int) -> Array:
        """Return `count` balanced rows: the leading ones, if the search finds none better."""
        (levels, ranges), leading = self._groupings, np.arange(count)
        if not levels and not ranges:
            return leading
        paired = [*levels, *ranges][:_MOST_PAIRED]
        pairs = list(map(_interaction, combinations(paired, 2)))
        cells = _interaction([*levels, *ranges])
        weights = [100_000 // (grouping.max() + 1) + 100 for grouping in levels]
        weights += [20] * len(ranges) + [4] * len(pairs) + [1]
        search = _Search(cells, [*levels, *ranges, *pairs, cells], count)
        counts = search.best(partial(self._dealt, count), np.array(weights))
        exact = [*levels, *map(_interaction, combinations(levels[:_MOST_PAIRED], 2))]
        rows = self._in_cells(cells, counts)
        as_balanced = all(
            _imbalance(groups, groups[:count]) <= _imbalance(groups, groups[rows])
            for groups in exact
        )
        as_random = all(_looks_random(groups, count) for groups in ranges)
        return leading if as_balanced and as_random else rows

    def _in_cells(self, cells: Array, counts: Array) -> Array:
        """Return `counts` rows of each cell, evenly spaced in its sorted order."""
        order, sizes = np.lexsort([*self._sorting, cells]), np.bincount(cells)
        cell = np.repeat(np.arange(len(counts)), counts)
        turn = np.arange(len(cell)) - (np.cumsum(counts) - counts)[cell]
        places = ((turn + (0.5 + cell * _GOLDEN) % 1) * sizes[cell] / counts[cell]).astype(np.intp)
        return np.sort(order[(np.cumsum(sizes) - sizes)[cell] + places])


class _Search:
    """A search for the number of rows to take of each cell.

    An imbalance is a group's excess of rows times the table's length, so that it is a whole number.
    """

    def __init__(self, cells: Array, groupings: list[Array], count: int) -> None:
        self._cells, self._sizes = cells, np.bincount(cells)
        first = np.unique(cells, return_index=True)[1]
        starts = np.cumsum([0, *(grouping.max() + 1 for grouping in groupings)])
        # By grouping and cell: its group, numbered on through all groupings.
        self._groups = np.array(
            [groups[first] + at for groups, at in zip(groupings, starts, strict=False)]
        )
        self._expected, self._work = count * self._totals(self._sizes), _WORK

    def _totals(self, counts: Array) -> Array:
        weights = np.tile(counts, len(self._groups))
        return np.bincount(self._groups.ravel(), weights).astype(np.int64)

    def best(self, start: Callable[[np.random.Generator], Array], weights: Array) -> Array:
        """Return the best counts of several starts. Eased weights help to leave a local minimum."""
        results, rng = [], np.random.default_rng(0)
        by_group = np.repeat(weights, np.diff([*self._groups.min(axis=1), len(self._expected)]))
        for turn in range(_STARTS):
            counts = np.bincount(self._cells[start(rng)], minlength=len(self._sizes))
            if turn:
                eased = np.where(weights > 20, 1 + 7 * (turn % 2), weights)
                self._improved(counts, eased, self._work // 3)
            imbalance = self._improved(counts, weights, 0 if turn else self._work * 3 // 4)
            results.append((by_group @ imbalance**2.0, turn, counts))
            if self._work <= 0 or np.abs(imbalance).max() < len(self._cells):
                break
        return min(results)[2]

    def _improved(self, counts: Array, weights: Array, spare: int) -> Array:
        """Swap rows in place, until none helps or `spare` work is left. Return the imbalances."""
        groups, unit = self._groups, len(self._cells)
        imbalance, improving = unit * self._totals(counts) - self._expected, True
        while improving and np.abs(imbalance).max() >= unit:
            excess, improving = weights @ imbalance[groups], False
            used = np.flatnonzero(counts)
            for old in used[np.argsort(-excess[used], kind="stable")]:
                if self._work <= spare:
                    return imbalance
                self._work -= max(len(counts), _LEAST_WORK)
                gains = excess[old] - excess - unit * (weights @ (groups != groups[:, [old]]))
                new = np.where(counts < self._sizes, gains, 0).argmax()
                if gains[new] > 0 and counts[new] < self._sizes[new]:
                    counts[[old, new]] += [-1, 1]
                    imbalance[groups[:, old]] -= unit
                    imbalance[groups[:, new]] += unit
                    excess, improving = weights @ imbalance[groups], True
        return imbalance


def _interaction(groupings: list[Array] | tuple[Array, ...]) -> Array:
    """Number the combinations of several groupings."""
    cells = np.zeros(len(groupings[0]), np.int64)
    for groups in groupings:
        cells = pd.factorize(cells * (groups.max() + 1) + groups)[0]
    return cells


def _imbalance(groups: Array, chosen: Array) -> float:
    """Return the sum of the groups' squared imbalances, or 0 if each is less than one row."""
    expected = np.bincount(groups) * len(chosen) / len(groups)
    excess = np.bincount(chosen, minlength=len(expected)) - expected
    return round(float(excess @ excess), 6) * (np.abs(excess).max() >= 1 - 1e-9)


def _looks_random(groups: Array, count: int) -> bool:
    """Return whether the leading rows could be a random sample, by a chi-squared test."""
    expected = np.bincount(groups) * count / len(groups)
    excess = (np.bincount(groups[:count], minlength=len(expected)) - expected)[expected > 0]
    statistic = (excess**2 / expected[expected > 0]).sum() / (1 - count / len(groups))
    return bool(chdtrc(len(excess) - 1, statistic) > 0.001)


def _crossed_sizes(codes: Array) -> list[int]:
    """Return the lengths of the tables that were crossed, the fastest varying first."""
    size = codes.shape[1]
    for first in (np.flatnonzero(size % np.arange(2, size // 2 + 1) == 0) + 2).tolist():
        grid = codes.reshape(len(codes), -1, first)
        cyclic, steady = ((grid == part).all(axis=(1, 2)) for part in (grid[:, :1], grid[..., :1]))
        if (cyclic | steady).all() and not cyclic.all() and not steady.all():
            return [first, *_crossed_sizes(grid[~cyclic, :, 0])]
    return [size]
