"""Exact samples, whose observed margins and associations equal the model's.

An ordinary sample is first given the exact category counts, keeping each column's order. Then
values are swapped within columns, which leaves the counts alone. Each round tries many disjoint
swaps in one column, predicts their effect from the gradient of the measure, and makes the run
of best ones that brings that column's associations nearest the goal.
"""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from .._base import Array
from .._base.progress import status_line
from .._margins import Margin, measures
from .swaps import Concordances, Correlations, best_swaps

# The distance promised for every pair. The search goes on to a quarter of it.
TOLERANCE = 0.002

_CANDIDATES = 1024
_ROUNDS_AHEAD = 16
_PATIENCE = 12
_MAX_SWEEPS = 600


@dataclass(frozen=True)
class Arrangement:
    codes: Array
    # The sample's association matrix; NaN for a variable that rounding made constant.
    association: Array
    swaps: int


def largest_remainder(probabilities: Array, n: int) -> Array:
    """Return whole counts that add up to n. Of equal remainders, the lower category's wins."""
    shares = probabilities * n
    counts = np.floor(shares + 1e-9).astype(np.int64)
    remainders = np.where(probabilities > 0, np.round(shares - counts, 9), -1.0)
    counts[np.argsort(-remainders, kind="stable")[: n - counts.sum()]] += 1
    return counts


def arrange(
    codes: Array,
    margins: Sequence[Margin],
    goal: Array,
    measure: str,
    rng: np.random.Generator,
    max_swaps: float = np.inf,
) -> Arrangement:
    """Give a sample the exact counts, and swap values until its associations are near `goal`."""
    codes, n = codes.copy(), codes.shape[1]
    for column, margin in zip(codes, margins, strict=True):
        shuffled = rng.permutation(n)
        order = shuffled[np.argsort(column[shuffled], kind="stable")]
        counts = largest_remainder(margin.probabilities, n)
        column[order] = np.repeat(np.arange(len(margin)), counts)
    live = np.flatnonzero(codes.min(axis=1) != codes.max(axis=1)) if n else np.empty(0, dtype=int)
    association, swaps = np.where(np.eye(len(codes), dtype=bool), 1.0, np.nan), 0
    if len(live) >= 2:
        kind = Correlations if measure in measures.LINEAR else Concordances
        sample = kind(codes[live], [margins[at] for at in live.tolist()], measure)
        block = np.ix_(live, live)
        with status_line() as say, closing(_candidates(n, rng)) as candidates:
            swaps = _search(sample, goal[block], candidates, max_swaps, say)
        codes[live] = sample.codes
        association[block] = [sample.row(at) for at in range(len(live))]
    return Arrangement(codes, association, swaps)


def _search(
    sample: Correlations | Concordances,
    goal: Array,
    candidates: Iterator[Array],
    max_swaps: float,
    say: Callable[[str], None],
) -> int:
    count, n = sample.codes.shape
    swaps, best, idle = 0, np.inf, 0
    for sweep in range(1, _MAX_SWEEPS + 1):
        squares, furthest, settled = 0.0, 0.0, True
        for at in range(count):
            error = sample.row(at) - goal[at]
            squares += error @ error
            gap = np.abs(error).max()
            furthest = max(furthest, gap)
            if gap <= TOLERANCE / 4 or swaps >= max_swaps:
                continue
            settled = False
            first, second = next(candidates)
            chosen = best_swaps(sample, at, error, first, second)[: int(min(max_swaps - swaps, n))]
            if len(chosen):
                sample.swap(at, first[chosen], second[chosen])
                swaps += len(chosen)
        say(f"Exact sample: within {furthest:.4f} at sweep {sweep} of at most {_MAX_SWEEPS}")
        best, idle = (squares, 0) if squares < 0.999 * best else (best, idle + 1)
        if settled or idle >= _PATIENCE:
            break
    return swaps


def _candidates(n: int, rng: np.random.Generator) -> Generator[Array, None, None]:
    """Yield pairs of rows for each round. On closing, `rng` is as if none had been drawn ahead."""
    shape = 2, max(_CANDIDATES, n // 50)
    while True:
        state = rng.bit_generator.state
        for used, pairs in enumerate(rng.integers(n, size=(_ROUNDS_AHEAD, *shape)), 1):
            try:
                yield pairs
            except GeneratorExit:
                rng.bit_generator.state = state
                rng.integers(n, size=(used, *shape))
                raise
