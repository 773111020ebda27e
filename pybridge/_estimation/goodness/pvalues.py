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

# The limit is used once every pooled cell's expected count over its design effect reaches this.
_FILLED = 10.0
_MAX_EIGENVALUES = 400

# Draws go on until this many exceed each statistic, which leaves a relative error of 7% at most.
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
    """Sum the cells of each pool. The table is on the first two axes."""
    return np.add.reduceat(np.add.reduceat(cells, pools[0]), pools[1], axis=1)


def p_values(
    statistics: Array, counts: Array, linear: Linearisation, design: Design, pools: Pools
) -> PValues:
    """Return p-values for chi2 and g2. `counts` has a last row and column for missing answers."""
    means = linear.means[:-1, :-1]
    expected, variances = pooled(means, pools), pooled(means * design.effects[:-1, :-1], pools)
    filled = (expected**2 >= _FILLED * variances)[expected > ROUND_OFF * means.sum()].all()
    if filled and expected.size <= _MAX_EIGENVALUES and linear.offset is None:
        weights = _eigenvalues(linear, design, pools)
        chi2, g2 = (tail(x, weights) if x > _ZERO else 1.0 for x in statistics)
        return PValues(chi2, g2, "limit")
    return _bootstrap(statistics, counts, linear, design, pools)


def _eigenvalues(linear: Linearisation, design: Design, pools: Pools) -> Array:
    means = linear.means[:-1, :-1]
    n, expected = means.sum(), pooled(means, pools).ravel()
    rows, columns = (
        np.searchsorted(starts, np.arange(size), "right") - 1
        for starts, size in zip(pools, means.shape, strict=True)
    )
    # What one answer in each cell adds to each pooled residual.
    influence = -n * linear.influence @ pooled(linear.slopes, pools).reshape(len(expected), -1).T
    pool_of_cell = rows[:, None] * len(pools[1]) + columns
    influence[:-1, :-1] += np.eye(len(expected))[pool_of_cell] - expected / n
    influence *= np.sqrt(linear.means * design.effects)[..., None]
    possible = expected > ROUND_OFF * n
    influence = influence.reshape(-1, len(expected))[:, possible] / np.sqrt(expected[possible])
    values = np.linalg.eigvalsh(influence.T @ influence)
    return values[values > _ZERO] if values[-1] > _ZERO else np.array([_ZERO])


def _bootstrap(
    statistics: Array, counts: Array, linear: Linearisation, design: Design, pools: Pools
) -> PValues:
    """Return sequential bootstrap p-values (Besag and Clifford 1991): large ones take few draws."""
    # The same data get the same draws, and the samples of a study independent ones.
    rng = np.random.default_rng(zlib.crc32(np.rint(counts.flat[:-1]).astype("<f8").tobytes()))
    most = min(_MAX_DRAWS, max(_BATCH, _MAX_DRAWN_CELLS // counts.size))
    batch = max(1, min(_BATCH, 1_000_000 // counts.size))
    exceeded, draws = np.zeros(2), 0
    while exceeded.min() < _EXCEEDANCES and draws < most:
        _, observed, expected = refitted(design.draw(linear.means, batch, rng), linear, pools)
        terms = (observed - expected) ** 2 / expected, 2 * kl_div(observed, expected)
        drawn = np.array([cells.sum(axis=0) for cells in terms])
        exceeded += (drawn >= statistics[:, None] * (1 - _ZERO) - _ZERO).sum(axis=1)
        draws += batch
    chi2, g2 = ((exceeded + 1) / (draws + 1)).tolist()
    return PValues(chi2, g2, "bootstrap", draws)


def refitted(drawn: Array, linear: Linearisation, pools: Pools) -> tuple[Array, Array, Array]:
    """Return which pooled cells are possible, and their drawn and fitted counts by draw."""
    steps = np.tensordot(drawn, linear.influence)
    steps += 0.0 if linear.offset is None else linear.offset
    observed = pooled(drawn[:, :-1, :-1].transpose(1, 2, 0), pools)
    table = pooled(linear.means[:-1, :-1], pools)
    table /= table.sum()
    possible = table > ROUND_OFF
    growth = 1 + pooled(linear.slopes, pools)[possible] @ steps.T / table[possible, None]
    # A probability that the tangent would take through zero only approaches it.
    growth = np.where(growth > 0.25, growth, 0.25 / (2 - 4 * growth.clip(max=0.25)))
    expected = observed.sum(axis=(0, 1)).clip(ROUND_OFF) * table[possible, None] * growth
    return possible, observed[possible], expected
