"""Which swaps within one column bring a sample's associations nearest their goal.

`_best_run` defines the choice, and with it a seed's rows. Most of its work goes on swaps that do
not help, so wide samples first rule those out and choose among the rest. That rounds differently,
so wherever rounding could decide, the choice goes back to `_best_run`.
"""

from collections.abc import Sequence

import numpy as np

from .._base import Array
from .._margins import Margin, measures
from .._margins.cuts import Cuts

# With fewer variables, a shortlist saves little and equally good swaps are common.
_WIDE = 12
# The least fall in the squared error that counts as help.
_HELP = 1e-18
# Squared errors that differ by less than this share of their terms may be in either order.
_ROUNDING = 1e-11
# Late in a search few rows move, so up to this many rows their distances are worth tabulating:
# once this many rounds in a row have each made no more than a few swaps.
_TABLE_ROWS, _CALM_ROUNDS, _FEW_SWAPS = 3000, 30, 8


class Correlations:
    """A sample's Pearson or Spearman matrix, on which a swap's effect is known exactly."""

    def __init__(self, codes: Array, margins: Sequence[Margin], measure: str) -> None:
        self.codes, self._n = codes, codes.shape[1]
        self._scores = np.empty(codes.shape)
        for at, margin in enumerate(margins):
            cuts = Cuts.of(np.bincount(codes[at], minlength=len(margin)) / self._n)
            self._scores[at] = measures.scores(cuts, margin.values, measure)[0][codes[at]]
        self._people = np.ascontiguousarray(self._scores.T, dtype=np.float32)
        # Bounds single precision's error in the squared distance between any two rows.
        longest = (np.abs(self._scores).max(axis=1) ** 2).sum()
        self._slack = 4 * longest * (len(codes) + 8) * float(np.finfo(np.float32).eps)
        self._table: Array | None = None
        self._calm = 0
        # The table holds bytes, to stay in the cache. They reach twice the mean squared distance.
        self._unit = 4 * len(codes) / 255

    def row(self, at: int) -> Array:
        return self._scores @ self._scores[at] / self._n

    def effects(self, at: int, first: Array, second: Array) -> Array:
        differences = self._scores[:, first] - self._scores[:, second]
        return -differences * differences[at] / self._n

    def shortlist(self, at: int, error: Array, first: Array, second: Array) -> Array:
        """Return every swap that reduces the error, and few others.

        Two rows that differ by g in this column and by the vector h in the others change the
        squared error by (g² h·h - 2 n g error·h) / n².
        """
        weights = error * (2 * self._n)
        weights[at] = 0.0
        gradient, column = weights.dot(self._scores), self._scores[at]
        difference = column[first] - column[second]
        gain = (gradient[first] - gradient[second]) * difference
        self._calm += 1
        if self._calm == _CALM_ROUNDS and self._n <= _TABLE_ROWS:
            self._table = self._distances(slice(None))
        if self._table is not None:
            square = difference * difference
            distance = self._table.take(first * self._n + second) * self._unit
            return ((distance - square) * square < gain).nonzero()[0]
        kept = (gain > 0).nonzero()[0]
        apart = self._people.take(first[kept], axis=0)
        apart -= self._people.take(second[kept], axis=0)
        square = difference[kept] ** 2
        distance = np.einsum("ij,ij->i", apart, apart)
        return kept[distance < gain[kept] / square + square + self._slack]

    def swap(self, at: int, first: Array, second: Array) -> None:
        for column in (self.codes[at], self._scores[at], self._people[:, at]):
            column[first], column[second] = column[second], column[first]
        if len(first) > _FEW_SWAPS:
            self._table, self._calm = None, 0
        elif self._table is not None:
            moved = np.concatenate([first, second])
            self._table[moved] = fresh = self._distances(moved)
            self._table[:, moved] = fresh.T

    def _distances(self, rows: Array | slice) -> Array:
        """Return lower bounds on the squared distances from these rows to all, in whole units."""
        lengths = np.einsum("ij,ij->i", self._people, self._people)
        squares = (-2 * self._people[rows]) @ self._people.T
        squares += lengths
        squares += lengths[rows, None] - self._slack
        squares /= self._unit
        return squares.clip(0, 255, out=squares).astype(np.uint8)


class Concordances:
    """A sample's gamma or tau-b matrix. `effects` is to first order, about the last `row`."""

    def __init__(self, codes: Array, margins: Sequence[Margin], measure: str) -> None:
        self.codes, self._measure, self._size = codes, measure, max(map(len, margins))
        self._gradient = np.empty(0)

    def row(self, at: int) -> Array:
        size, n = self._size, self.codes.shape[1]
        base = self.codes[at].astype(np.intp) * size
        tables = np.array([np.bincount(base + other, minlength=size**2) for other in self.codes])
        values, gradient = measures.evaluate(tables.reshape(-1, size, size) / n, self._measure)
        self._gradient = gradient / n
        return values

    def effects(self, at: int, first: Array, second: Array) -> Array:
        g, each = self._gradient, np.arange(len(self.codes))[:, None]
        r, s = self.codes[:, first], self.codes[:, second]
        return g[each, s[at], r] - g[each, r[at], r] + g[each, r[at], s] - g[each, s[at], s]

    def shortlist(self, at: int, error: Array, first: Array, second: Array) -> Array:
        """Return every swap that reduces the error, and few others."""
        size, column = self._size, self.codes[at]
        kept = (column[first] != column[second]).nonzero()[0]
        r, s = self.codes.T[first[kept]], self.codes.T[second[kept]]
        old, new = (size * codes[:, at, None].astype(np.intp) for codes in (r, s))
        starts, g = np.arange(len(error)) * size**2, self._gradient.ravel()
        r, s = r + starts, s + starts
        effects = g.take(r + new) - g.take(r + old) + g.take(s + old) - g.take(s + new)
        effects[:, at] = 0.0
        squares = np.einsum("ij,ij->i", effects, effects)
        return kept[effects.dot(2 * error) + squares < _ROUNDING * (squares + error.dot(error))]

    def swap(self, at: int, first: Array, second: Array) -> None:
        column = self.codes[at]
        column[first], column[second] = column[second], column[first]


def best_swaps(
    sample: Correlations | Concordances, at: int, error: Array, first: Array, second: Array
) -> Array:
    """Return which pairs of rows to swap in column `at`, whose associations have this `error`."""
    if len(error) >= _WIDE:
        kept = sample.shortlist(at, error, first, second)
        if not len(kept):
            return kept
        left, right = first[kept], second[kept]
        effects = sample.effects(at, left, right)
        effects[at] = 0.0
        run = _clear_run(error, effects.T, left.tolist(), right.tolist(), len(first) // 8)
        if run is not None:
            return kept[run]
    effects = sample.effects(at, first, second)
    effects[at] = 0.0
    return _best_run(error, effects, first, second)


def _best_run(error: Array, effects: Array, first: Array, second: Array) -> Array:
    """Return the best swaps, no two on one row, for as long as they reduce the error together."""
    change = 2 * error @ effects + (effects**2).sum(axis=0)
    helpful = np.flatnonzero(change < -_HELP)
    helpful = helpful[np.argsort(change[helpful], kind="stable")][: len(change) // 8]
    rows = np.column_stack([first[helpful], second[helpful]]).ravel()
    fresh = np.zeros(len(rows), dtype=bool)
    fresh[np.unique(rows, return_index=True)[1]] = True
    helpful = helpful[fresh.reshape(-1, 2).all(axis=1)]
    remaining = ((error[:, None] + np.cumsum(effects[:, helpful], axis=1)) ** 2).sum(axis=0)
    return helpful[: remaining.argmin() + 1] if len(helpful) else helpful


def _clear_run(
    error: Array, effects: Array, first: list[int], second: list[int], most: int
) -> list[int] | None:
    """Do as `_best_run`, with a row of `effects` a swap. Return None if rounding could decide."""
    changes = np.einsum("ij,ij->i", effects, effects + 2 * error).tolist()
    # A swap that nearly helps is at most twice as long as the error, which so bounds the terms.
    rounding = _ROUNDING * float(error.dot(error))
    run, used, last = [], set[int](), -np.inf
    for rank, at in enumerate(sorted(range(len(changes)), key=changes.__getitem__)):
        change = changes[at]
        if change > rounding - _HELP:
            break
        if change > -rounding - _HELP or change - last < rounding:
            return None
        if rank == most:
            break
        if first[at] not in used and second[at] not in used:
            run.append(at)
        used.update((first[at], second[at]))
        last = change
    if len(run) < 2:
        return run
    errors = effects.take(run, axis=0).cumsum(axis=0) + error
    remaining = np.einsum("ij,ij->i", errors, errors).tolist()
    least, next_least = sorted(remaining)[:2]
    return run[: remaining.index(least) + 1] if next_least - least > rounding else None
