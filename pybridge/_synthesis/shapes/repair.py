"""Repair of drawn options to obey their question's rule, keeping their counts where feasible."""

import numpy as np

from ..._base import Array
from ..parts import apportion

_ROUNDS = 12


def repaired_ticks(
    values: Array, free: Array, low: int, high: int, rng: np.random.Generator
) -> Array:
    """Move ticks between rows until each has from `low` to `high`. Only `free` options move."""
    many = (values > 0).sum(axis=1)
    _fill(values, many, free, low, 1, rng)
    _fill(values, -(values > 0).sum(axis=1), free, -high, 0, rng)
    return values


def _fill(
    values: Array, have: Array, free: Array, least: int, value: int, rng: np.random.Generator
) -> None:
    """Rows that `have` less than `least` take cells of this value from rows that have more."""
    for turn in range(_ROUNDS):
        if not (have < least).any():
            return
        spare = (values[have > least] == value).sum(axis=0) * free
        for at in rng.permutation(np.flatnonzero(spare)):
            takers = np.flatnonzero((have < least) & (values[:, at] == 1 - value))
            givers = np.flatnonzero((have > least) & (values[:, at] == value))
            # At first each option gives its part only, so that none bears all the change.
            part = spare[at] / spare.sum() if turn < _ROUNDS / 2 else 1
            count, spare[at] = min(len(givers), int(np.ceil(part * len(takers)))), 0
            for rows, step in ((takers, 1), (givers, -1)):
                moved = rng.choice(rows, count, replace=False)
                values[moved, at] = 1 - values[moved, at]
                have[moved] += step
    for row in np.flatnonzero(have < least):
        able = np.flatnonzero(free & (values[row] == 1 - value))
        able = able if len(able) else np.flatnonzero(free & (values[row] != value))
        values[row, rng.permutation(able)[: least - have[row]]] = value


def repaired_ranks(values: Array, used: Array, counts: Array, rng: np.random.Generator) -> Array:
    """Give each rank that a row `used` to one option: of those left, the one drawn nearest to it.

    `counts` is by option and rank. Where an option gets a rank too often, the rows that mind least
    give it to one that gets it too seldom.
    """
    drawn = np.where(values > 0, values, used.shape[1] + 1) + rng.uniform(-0.5, 0.5, values.shape)
    ranks = np.zeros_like(values)
    # The ranks that few rows give have the least choice, so they choose first.
    for rank in np.argsort(used.sum(axis=0), kind="stable"):
        rows, real = np.flatnonzero(used[:, rank]), counts[:, rank]
        if not len(rows):
            continue
        distance, wanted = np.abs(drawn[rows] - rank - 1), apportion(real, len(rows), rng)
        best = distance.argmin(axis=1)
        excess = np.bincount(best, minlength=len(real)) - wanted
        for giver in np.flatnonzero(excess > 0):
            for taker in np.flatnonzero(excess < 0):
                able = np.flatnonzero((best == giver) & np.isfinite(distance[:, taker]))
                regret = distance[able, taker] - distance[able, giver]
                moved = able[np.argsort(regret)[: min(excess[giver], -excess[taker])]]
                best[moved] = taker
                excess[[giver, taker]] += [-len(moved), len(moved)]
        ranks[rows, best], drawn[rows, best] = rank + 1, np.inf
    return ranks
