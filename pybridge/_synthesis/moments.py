"""Sums over the rows that were asked both of two parts."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._base import Array
from .._base.threads import for_each

# Single precision sums so many rows well enough.
_CHUNK = 8192
# With more parts than this, even a few rows are worth two threads.
_WIDE = 200


@dataclass(frozen=True)
class Moments:
    # Entry (i, j) sums: both scores' product; part i's score; its square; 1.
    cross: Array
    sums: Array
    squares: Array
    both: Array

    def among(self, kept: Array) -> "Moments":
        return Moments(*(own[np.ix_(kept, kept)] for own in vars(self).values()))

    def cosines(self) -> Array:
        """Return correlations about each part's overall mean, which also reflect who was asked."""
        return self.cross / np.sqrt(self.squares * self.squares.T).clip(1e-30)

    def correlations(self) -> Array:
        """Return pairwise-complete correlations, with NaN where one of the two is constant."""
        means = self.sums / self.both.clip(1)
        spread = self.squares - self.sums * means
        spread[spread <= 1e-4 * self.squares] = np.nan
        return (self.cross - self.sums * means.T) / np.sqrt(spread * spread.T)


def summed(scored: Callable[[slice], tuple[Array, Array]], n: int, size: int) -> Moments:
    """Sum the moments in chunks. `scored` returns some rows' scores, and who was asked."""
    halves = np.zeros((2, 4, size, size))
    chunk = min(_CHUNK, -(-n // 2)) if size > _WIDE else _CHUNK

    def add(half: int) -> None:
        cross, sums, squares, both = halves[half]
        for start in range(half * chunk, n, 2 * chunk):
            scores, asked = scored(slice(start, start + chunk))
            incomplete = ~asked.all(axis=1)
            weights = np.ones((incomplete.sum() + 1, scores.shape[1]), np.float32)
            weights[1:] = asked[incomplete]
            line = np.where(incomplete, incomplete.cumsum(), 0)
            cross += scores @ scores.T
            sums += (scores @ weights.T)[:, line]
            squares += (np.square(scores, out=scores) @ weights.T)[:, line]
            both += (weights @ weights.T)[np.ix_(line, line)]

    for_each(add, range(1 + (n > chunk)))
    return Moments(*halves.sum(axis=0))
