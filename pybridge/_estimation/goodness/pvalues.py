"""The distribution of Pearson's and the likelihood-ratio statistic under the fitted model.

To first order the pooled residuals are linear in the counts. So both statistics tend to a weighted
sum of chi-squares, whose weights are the eigenvalues of the standardised residuals' covariance.
That allows for pooling, the estimator, missing answers and sampling weights at once. In a sparse
table the limit is not reached, and counts are drawn from the fitted model instead. Each draw is
fitted by one step along the tangent, so all of them are fitted together.
"""

import zlib
from typing import NamedTuple

import numpy as np
from scipy.special import kl_div

from ..._base import Array
from .chi_squares import tail
from .design import Design
from .linearisation import ROUND_OFF, Linearisation

# Where each pooled row and column starts.
Pools = tuple[Array, Array]

# The limit serves once every pooled cell expects so many answers, over its design effect.
_FILLED = 10.0
_MAX_EIGENVALUES = 400

# Draws go on until so many exceed each statistic, which leaves a relative error of 7% at most.
_EXCEEDANCES = 200
_BATCH, _MAX_DRAWS = 1_000, 10_000
_MAX_DRAWN_CELLS = 10_000_000

_ZERO = 1e-9


class PValues(NamedTuple):
    chi2: float
    g2: float
    method: str
    draws: int = 0


def pooled(cells: Array, pools: Pools) -> Array:
    """The table is on the first two axes."""
    return np.add.reduceat(np.add.reduceat(cells, pools[0]), pools[1], axis=1)


def p_values(
    statistics: Array, counts: Array, linear: Linearisation, design: Design, pools: Pools
) -> PValues:
    """Of chi2 and g2. `counts` has a last row and column for missing answers."""
    means = linear.means[:-1, :-1]
    due, variances = pooled(means, pools), pooled(means * design.effects[:-1, :-1], pools)
    filled = (due**2 >= _FILLED * variances)[due > ROUND_OFF * means.sum()].all()
    if filled and due.size <= _MAX_EIGENVALUES and linear.offset is None:
        weights = _eigenvalues(linear, design, pools)
        chi2, g2 = (tail(x, weights) if x > _ZERO else 1.0 for x in statistics)
        return PValues(chi2, g2, "limit")
    return _bootstrap(statistics, counts, linear, design, pools)


def _eigenvalues(linear: Linearisation, design: Design, pools: Pools) -> Array:
    means = linear.means[:-1, :-1]
    n, due = means.sum(), pooled(means, pools).ravel()
    rows, columns = (
        np.searchsorted(starts, np.arange(size), "right") - 1
        for starts, size in zip(pools, means.shape, strict=True)
    )
    # What one answer in each cell adds to each pooled residual.
    moves = -n * linear.influence @ pooled(linear.slopes, pools).reshape(len(due), -1).T
    moves[:-1, :-1] += np.eye(len(due))[rows[:, None] * len(pools[1]) + columns] - due / n
    moves *= np.sqrt(linear.means * design.effects)[..., None]
    live = due > ROUND_OFF * n
    moves = moves.reshape(-1, len(due))[:, live] / np.sqrt(due[live])
    found = np.linalg.eigvalsh(moves.T @ moves)
    return found[found > _ZERO] if found[-1] > _ZERO else np.array([_ZERO])


def _bootstrap(
    statistics: Array, counts: Array, linear: Linearisation, design: Design, pools: Pools
) -> PValues:
    """Sequential, after Besag and Clifford (1991): a large p-value needs few draws."""
    # The same data get the same draws, and the samples of a study independent ones.
    rng = np.random.default_rng(zlib.crc32(np.rint(counts.flat[:-1]).astype("<f8").tobytes()))
    most = min(_MAX_DRAWS, max(_BATCH, _MAX_DRAWN_CELLS // counts.size))
    batch = max(1, min(_BATCH, 1_000_000 // counts.size))
    exceeded, draws = np.zeros(2), 0
    while exceeded.min() < _EXCEEDANCES and draws < most:
        drawn = _statistics(design.draw(linear.means, batch, rng), linear, pools)
        exceeded += (drawn >= statistics[:, None] * (1 - _ZERO) - _ZERO).sum(axis=1)
        draws += batch
    chi2, g2 = ((exceeded + 1) / (draws + 1)).tolist()
    return PValues(chi2, g2, "bootstrap", draws)


def _statistics(drawn: Array, linear: Linearisation, pools: Pools) -> Array:
    """Both statistics of each drawn table, against its own fit."""
    _, seen, due = refitted(drawn, linear, pools)
    return np.array([((seen - due) ** 2 / due).sum(axis=0), 2 * kl_div(seen, due).sum(axis=0)])


def refitted(drawn: Array, linear: Linearisation, pools: Pools) -> tuple[Array, Array, Array]:
    """Which pooled cells have a probability; their drawn and fitted counts, one column a draw."""
    steps = np.tensordot(drawn, linear.influence)
    steps += 0.0 if linear.offset is None else linear.offset
    seen = pooled(drawn[:, :-1, :-1].transpose(1, 2, 0), pools)
    table = pooled(linear.means[:-1, :-1], pools)
    table /= table.sum()
    live = table > ROUND_OFF
    growth = 1 + pooled(linear.slopes, pools)[live] @ steps.T / table[live, None]
    # A probability that the tangent would take through zero only approaches it.
    growth = np.where(growth > 0.25, growth, 0.25 / (2 - 4 * growth.clip(max=0.25)))
    due = seen.sum(axis=(0, 1)).clip(ROUND_OFF) * table[live, None] * growth
    return live, seen[live], due
