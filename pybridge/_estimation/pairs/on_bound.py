"""Full maximum likelihood on a Fréchet bound, where only the margins are free.

There a cell's probability is the overlap of its row's and its column's stretch of the unit
interval: the least of four differences of cumulative probabilities. The likelihood has corners, and
its maximum often lies in one. With a variable for each observed cell, held below its four
differences, the problem is smooth.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..._base import Array
from .derivatives import member
from .likelihood import Likelihood


def on_bounds(likelihood: Likelihood) -> Iterator[tuple[Array, float]]:
    """Yield the estimates and log-likelihood on each bound that allows the observed cells."""
    copula = member(likelihood.copula, np.zeros(2))
    for end in copula.ends if copula.rising else ():
        cells = np.argwhere(likelihood.complete[:, :: 1 if end > 0 else -1] > 0)
        if math.isinf(end) and (np.diff(cells[:, 1]) >= 0).all():
            dependence = [end] if likelihood.copula else [end, likelihood.box()[1][-1]]
            margins, value = _maximise_on_bound(likelihood, cells, end > 0)
            if math.isfinite(value):
                yield np.append(margins, dependence), value


def _maximise_on_bound(likelihood: Likelihood, cells: Array, upper: bool) -> tuple[Array, float]:
    from scipy.optimize import minimize

    (a, b, c), (i, j), n = likelihood.parts, cells.T, likelihood.counts.sum()
    order = slice(None, None, 1 if upper else -1)
    shares, size = likelihood.complete[:, order][i, j] / n, c.start
    singles = np.append(likelihood.counts[:-1, -1], likelihood.counts[-1, :-1][order]) / n
    height = len(likelihood.complete)
    # Each row of `limits` gives one of the differences from the two margins' probabilities.
    up_to = np.tri(max(likelihood.complete.shape) + 1, max(likelihood.complete.shape), -1)
    rows = np.pad(up_to[:, :height], ((0, 0), (0, len(singles) - height)))
    columns = np.pad(up_to[:, : len(singles) - height], ((0, 0), (height, 0)))
    tops, bottoms = (rows[i + 1], columns[j + 1]), (rows[i], columns[j])
    alone = np.flatnonzero(singles)
    limits = np.vstack([*(t - s for t in tops for s in bottoms), np.eye(len(singles))[alone]])
    owner = np.append(np.tile(np.arange(len(i)), 4), len(i) + np.arange(len(alone)))
    weights = np.append(shares, singles[alone])

    def masses(params: Array) -> tuple[Array, Array]:
        (p, dp), (q, dq) = likelihood.first.masses(params[a]), likelihood.second.masses(params[b])
        slopes = np.zeros((len(singles), size))
        slopes[:height, a], slopes[height:, b] = dp, dq[order]
        return np.append(p, q[order]), slopes

    # The point holds the margins' parameters, then the logarithms of the probabilities.
    def slack(point: Array) -> Array:
        mass = masses(point[:size])[0]
        return np.append(limits @ mass - np.exp(point[size:])[owner], mass)

    def slack_slopes(point: Array) -> Array:
        slopes, of_logs = masses(point[:size])[1], np.diag(np.exp(point[size:]))[owner]
        return np.block(
            [[limits @ slopes, -of_logs], [slopes, np.zeros((len(slopes), len(weights)))]]
        )

    low, high = (side[:size] for side in likelihood.box())
    gradient = np.append(np.zeros(size), -weights)
    with np.errstate(all="ignore"):
        point = minimize(
            lambda point: (gradient @ point, gradient.copy()),
            np.append(likelihood.point(np.empty(0)), np.log(weights)),
            jac=True,
            method="SLSQP",
            bounds=[*zip(low, high, strict=True), *[(-40, 0)] * len(weights)],
            constraints={"type": "ineq", "fun": slack, "jac": slack_slopes},
            options={"ftol": 1e-14, "maxiter": 500},
        ).x
        params, reached = point[:size].clip(low, high), np.full(len(weights), np.inf)
        np.minimum.at(reached, owner, limits @ masses(params)[0])
        return params, float(n * weights @ np.log(reached))
