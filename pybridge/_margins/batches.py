"""All pairs of variables, in rectangular batches that can be computed together."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._base import Array
from . import measures, mixed
from .cuts import Cuts, difference, lower_excess, outer, table_from, upper_excess
from .ordinal import Margin

# Cut points on each side of a tile: 256 x 256 values stay in the processor's cache.
_TILE_SIDE = 256

EVERY = slice(None)


@dataclass(frozen=True)
class Group:
    """Variables with the same number of non-empty categories. Empty categories are left out."""

    members: Array
    cuts: Cuts
    values: Array
    kept: Array

    @classmethod
    def of(cls, margins: Sequence[Margin], members: Sequence[int]) -> "Group":
        chosen = [(margins[at], margins[at].probabilities.nonzero()[0]) for at in members]
        return cls(
            np.array(members),
            Cuts.of(np.array([margin.probabilities[kept] for margin, kept in chosen])),
            np.array([margin.values[kept] for margin, kept in chosen]),
            np.array([kept for _, kept in chosen]),
        )

    def steps(self, measure: str) -> Array:
        return measures.scores(self.cuts, self.values, measure)[1]


@dataclass(frozen=True)
class Tile:
    """A batch of pairs: member `rows[p]` of group `left` with member `columns[p]` of `right`."""

    left: Group
    right: Group
    rows: Array
    columns: Array

    @classmethod
    def of_pair(cls, margins: Sequence[Margin], i: int = 0, j: int = 1) -> "Tile":
        first = np.zeros(1, dtype=int)
        return cls(Group.of(margins, [i]), Group.of(margins, [j]), first, first)

    @cached_property
    def index(self) -> tuple[Array, Array]:
        """The pairs' row and column indices in a variables-by-variables matrix."""
        return self.left.members[self.rows], self.right.members[self.columns]

    @cached_property
    def u(self) -> Cuts:
        return self.left.cuts[self.rows]

    @cached_property
    def v(self) -> Cuts:
        return self.right.cuts[self.columns]

    def put(self, matrix: Array, values: Array) -> None:
        matrix[self.index] = matrix[self.index[::-1]] = values


class TileMeasure:
    """Computes one measure of association from the excess of a tile's pairs."""

    def __init__(self, tile: Tile, measure: str) -> None:
        self.tile, self.measure = tile, measure
        self._weights = None
        if measure in measures.LINEAR:
            # Hoeffding's identity: the covariance is the excess summed over the score steps.
            left, right = tile.left.steps(measure), tile.right.steps(measure)
            self._weights = outer(left[tile.rows], right[tile.columns])

    def read(self, excess: Array, which: Any = EVERY) -> Array:
        if self._weights is not None:
            return measures.total(excess, self._weights[which])
        return self._on_tables(excess, which)[0]

    def read_with_slope(self, excess: Array, rate: Array, which: Any) -> tuple[Array, Array]:
        """Return the measure, and its derivative when the excess changes at `rate`."""
        if self._weights is not None:
            return self.read(excess, which), self.read(rate, which)
        value, gradient = self._on_tables(excess, which)
        return value, measures.total(gradient, difference(rate))

    def bounds(self) -> tuple[Array, Array]:
        """Return the measure at the lower and upper Fréchet bounds, which are its extremes."""
        u, v = self.tile.u, self.tile.v
        if self.measure == "gamma":
            return -np.ones(len(u.mass)), np.ones(len(u.mass))
        return self.read(lower_excess(u, v)).clip(-1), self.read(upper_excess(u, v)).clip(max=1)

    def _on_tables(self, excess: Array, which: Any) -> tuple[Array, Array]:
        tables = table_from(excess, self.tile.u[which], self.tile.v[which])
        return measures.evaluate(tables, self.measure)


def groups(margins: Sequence[Margin]) -> list[Group]:
    by_size = defaultdict(list)
    for at, margin in enumerate(margins):
        if isinstance(margin, Margin):
            by_size[int(np.count_nonzero(margin.probabilities))].append(at)
    result = []
    for size, members in by_size.items():
        step = max(1, _TILE_SIDE // (size - 1))
        result += [Group.of(margins, members[s : s + step]) for s in range(0, len(members), step)]
    return result


def tiles(margins: Sequence[Margin], wanted: Array | None = None) -> Iterator[Tile]:
    """Yield every pair of ordinal variables once, or those in the symmetric mask `wanted`."""
    if wanted is not None and not wanted.any():
        return
    grouped = groups(margins)
    for at, left in enumerate(grouped):
        for right in grouped[at:]:
            rows, columns = np.arange(len(left.members))[:, None], np.arange(len(right.members))
            mask = (rows if right is left else rows * 0 - 1) < columns
            if wanted is not None:
                mask &= wanted[np.ix_(left.members, right.members)]
            if mask.any():
                yield Tile(left, right, *np.nonzero(mask))


def small_tiles(margins: Sequence[Margin], wanted: Array | None = None) -> Iterator[Tile]:
    """Like `tiles`, but without the pairs with large tables, which `mixed.pairs` yields."""
    if any(isinstance(margin, Margin) and len(margin) > mixed.WIDE for margin in margins):
        wanted = np.ones((len(margins),) * 2, dtype=bool) if wanted is None else wanted.copy()
        for i, j in mixed.pairs(margins):
            wanted[i, j] = wanted[j, i] = False
    return tiles(margins, wanted)


def pairwise(margins: Sequence[Margin], compute: Callable[[Tile], Array]) -> Array:
    """Return the symmetric matrix, with unit diagonal, of what `compute` gives for each pair."""
    matrix = np.eye(len(margins))
    for tile in tiles(margins):
        tile.put(matrix, compute(tile))
    return matrix


def bounds(margins: Sequence[Margin], measure: str) -> tuple[Array, Array]:
    lower, upper = np.eye(len(margins)), np.eye(len(margins))
    for tile in small_tiles(margins):
        least, most = TileMeasure(tile, measure).bounds()
        tile.put(lower, least)
        tile.put(upper, most)
    for i, j in mixed.pairs(margins):
        for matrix, sign in ((lower, -1.0), (upper, 1.0)):
            matrix[i, j] = matrix[j, i] = mixed.bound(margins[i], margins[j], measure, sign)
    return lower, upper
