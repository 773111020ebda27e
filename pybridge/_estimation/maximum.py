"""Two-step and full maximum likelihood for one pair."""

import math
from dataclasses import replace

import numpy as np

from .._cuts import Cuts, without_dust
from .._errors import ConvergenceError
from .._families.gaussian import Gaussian
from .._types import Array
from .likelihood import Likelihood, log_likelihood
from .newton import maximise
from .surface import member

_STARTS = np.array([0, 0.3, 0.7, 1.3, 2.2])
_START_DF = 8.0


def maximum(likelihood: Likelihood, full: bool) -> tuple[Likelihood, Array]:
    """The estimates, and the likelihood of the smooth branch of the family on which they lie."""
    branches = likelihood.copula.branches if likelihood.copula else (None,)
    found = []
    for branch in branches:
        own = replace(likelihood, copula=branch)
        found.append((own, *_on_branch(own, full)))
    own, params, _ = max(found, key=lambda one: one[2])
    _refuse_lost_digits(own, params)
    return own, params


def _on_branch(likelihood: Likelihood, full: bool) -> tuple[Array, float]:
    (low, high), c, n = likelihood.box(), likelihood.parts[2], likelihood.counts.sum()
    grid = np.unique(np.concatenate([-_STARTS, _STARTS]).clip(low[c][0], high[c][0]))[:, None]
    if likelihood.copula is None:
        grid = np.column_stack([grid, np.full(len(grid), math.log(_START_DF))])
    params = likelihood.point(grid[0])
    heights = log_likelihood(likelihood.complete, _clean_tables(likelihood, params, grid))
    if not np.isfinite(heights).any():
        raise ConvergenceError(
            "the family gives no probability to some cells that hold answers, whatever its "
            'parameter. Use another family, or estimator="moments".'
        )
    params[c] = start = grid[heights.argmax()]
    edge = _edge(likelihood, params, saturated=True)
    if edge is not None:
        return edge
    h, k = likelihood.thresholds(params)
    params[c], value = maximise(
        lambda dependence: likelihood.of_dependence(h, k, dependence), start, low[c], high[c], n
    )
    if full:
        params, value = maximise(likelihood.of_all, params, low, high, n)
    return _edge(likelihood, params, saturated=False) or (params, value)


def _clean_tables(likelihood: Likelihood, params: Array, dependence: Array) -> Array:
    u, v = (Cuts.at(own) for own in likelihood.thresholds(params))
    return without_dust(likelihood.tables(params, dependence), u, v)


def _edge(likelihood: Likelihood, params: Array, saturated: bool) -> tuple[Array, float] | None:
    """The family's limit, if it fits as well as `params` or, with `saturated`, perfectly."""
    counts, c = likelihood.complete, likelihood.parts[2]
    # A Fréchet bound's cells form a chain, which most tables rule out at a glance.
    chain = np.count_nonzero(counts) < sum(counts.shape)
    ends = [end for end in member(likelihood.copula, params[c]).ends if math.isinf(end)]
    if not chain and (likelihood.copula is None or likelihood.copula.rising):
        return None
    candidates = np.tile(params[c], (len(ends) + 1, 1))
    candidates[1:, 0] = ends
    heights = log_likelihood(counts, _clean_tables(likelihood, params, candidates))
    rival = log_likelihood(counts, counts / counts.sum()) if saturated else heights[0]
    best = 1 + int(heights[1:].argmax())
    if heights[best] < rival - 1e-9 * counts.sum():
        return None
    edge = params.copy()
    edge[c] = candidates[best]
    if likelihood.copula is None:  # On a bound df has no effect.
        edge[-1] = likelihood.box()[1][-1]
    return edge, float(heights[best])


def _refuse_lost_digits(likelihood: Likelihood, params: Array) -> None:
    """Only the Gaussian family keeps its digits in cells of vanishing probability."""
    table = likelihood.tables(params, params[None, likelihood.parts[2]])[0]
    least = table[likelihood.complete > 0].min()
    if least < (1e-290 if isinstance(likelihood.copula, Gaussian) else 1e-12):
        raise ConvergenceError(
            f"some answers lie in a cell to which the fit gives probability {least:.1g}, too small "
            'to compute with. Check for stray answers, or use estimator="moments".'
        )
