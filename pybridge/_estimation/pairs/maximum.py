"""Maximum likelihood for one table under any copula: in two steps, or in all parameters."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ..._base import Array, ConvergenceError
from ..._base.messages import advice, option
from ..._margins.cuts import Cuts, zap_small
from ..newton import NO_MAXIMUM, maximise
from .derivatives import member
from .likelihood import Likelihood, log_likelihood
from .on_bound import on_bounds

_STARTS = np.array([-2.2, -1.3, -0.7, -0.3, 0, 0.3, 0.7, 1.3, 2.2])
_START_DF = 8.0


def maximum(likelihood: Likelihood, full: bool, known: float) -> tuple[Likelihood, Array]:
    """Return the likelihood of the family's best smooth branch, and the estimates on it.

    `known` is the two-step estimate, if that has been found and is finite.
    """
    branches = likelihood.copula.branches if likelihood.copula else (None,)
    maxima = []
    for branch in branches:
        on_branch = replace(likelihood, copula=branch)
        maxima.append((on_branch, *_on_branch(on_branch, full, known)))
    on_branch, params, _ = max(maxima, key=lambda candidate: candidate[2])
    _refuse_lost_digits(on_branch, params)
    return on_branch, params


def _on_branch(likelihood: Likelihood, full: bool, known: float) -> tuple[Array, float]:
    """Return the estimates and the log-likelihood on one smooth branch, or at its limit."""
    (low, high), c, n = likelihood.box(), likelihood.parts[2], likelihood.counts.sum()
    params = likelihood.point(np.zeros(len(low[c])))
    params[c] = known if math.isfinite(known) else _start(likelihood, params)
    edge = _edge(likelihood, params, saturated=True)
    if edge is not None and not (full and likelihood.counts.sum() > likelihood.complete.sum()):
        return edge
    maxima = []
    with suppress(ConvergenceError):
        if not math.isfinite(known):
            objective = partial(likelihood.of_dependence, *likelihood.thresholds(params))
            params[c], value = maximise(objective, params[c], low[c], high[c], n)
        if full:
            params, value = maximise(likelihood.of_all, params, low, high, n)
        maxima.append((params, value))
    if full:
        # A bound wins a tie, and a search that it would have ended counts only against the grid.
        rival = maxima[0][1] if maxima else _best_on_grid(likelihood, params, full)
        maxima = [bound for bound in on_bounds(likelihood) if bound[1] >= rival - 1e-9 * n] + maxima
        foreign = likelihood.copula is not None and not likelihood.copula.rising
        edge = _edge(likelihood, params, False) if maxima and foreign else None
    elif maxima:
        edge = _edge(likelihood, params, saturated=False)
    else:
        edge = _edge(likelihood, params, False, _best_on_grid(likelihood, params, full))
    if not (edge or maxima):
        raise ConvergenceError(NO_MAXIMUM)
    return edge or maxima[0]


def _start(likelihood: Likelihood, params: Array) -> Array:
    """Return the best of a few values of the dependence, with the margins of `params`."""
    grid = np.unique(_STARTS.clip(*likelihood.dependence_spans()[0]))[:, None]
    if likelihood.copula is None:
        grid = np.column_stack([grid, np.full(len(grid), math.log(_START_DF))])
    logliks = _logliks(likelihood, params, grid)
    if not np.isfinite(logliks).any():
        raise ConvergenceError(
            "the family gives no probability to some cells that hold answers, whatever its "
            "parameter." + advice("Use another family, or {}.", option(estimator="moments"))
        )
    return grid[logliks.argmax()]


def _best_on_grid(likelihood: Likelihood, params: Array, full: bool) -> float:
    """Return the best log-likelihood on a grid, for when Newton's method does not converge."""
    grid = np.tile(params[likelihood.parts[2]], (161, 1))
    grid[:, 0] = np.linspace(-8, 8, len(grid)).clip(*likelihood.dependence_spans()[0])
    singles = likelihood.of_singles(params)[0] if full else 0.0
    return float(_logliks(likelihood, params, grid).max()) + singles


def _logliks(likelihood: Likelihood, params: Array, dependence: Array) -> Array:
    u, v = (Cuts.at(cuts) for cuts in likelihood.thresholds(params))
    tables = zap_small(likelihood.tables(params, dependence), u, v)
    return log_likelihood(likelihood.complete, tables)


def _edge(
    likelihood: Likelihood, params: Array, saturated: bool, rival: float | None = None
) -> tuple[Array, float] | None:
    """Return the family's limit, if it fits as well as `params` or, with `saturated`, perfectly."""
    counts, c = likelihood.complete, likelihood.parts[2]
    # A Fréchet bound's cells form a chain, which most tables rule out at a glance.
    chain = np.count_nonzero(counts) < sum(counts.shape)
    ends = [end for end in member(likelihood.copula, params[c]).ends if math.isinf(end)]
    if not chain and (likelihood.copula is None or likelihood.copula.rising):
        return None
    candidates = np.tile(params[c], (len(ends) + 1, 1))
    candidates[1:, 0] = ends
    logliks = _logliks(likelihood, params, candidates)
    if rival is None:
        rival = float(log_likelihood(counts, counts / counts.sum()) if saturated else logliks[0])
    best = 1 + int(logliks[1:].argmax())
    if logliks[best] < rival - 1e-9 * counts.sum():
        return None
    edge = params.copy()
    edge[c] = candidates[best]
    if likelihood.copula is None:  # On a bound df has no effect.
        edge[-1] = likelihood.box()[1][-1]
    return edge, float(logliks[best])


def _refuse_lost_digits(likelihood: Likelihood, params: Array) -> None:
    """Refuse a fit that gives an observed cell a probability too small to compute accurately."""
    table = likelihood.tables(params, params[None, likelihood.parts[2]])[0]
    least = table[likelihood.complete > 0].min()
    if least < member(likelihood.copula, params[likelihood.parts[2]]).least_cell:
        raise ConvergenceError(
            f"some answers lie in a cell to which the fit gives probability {least:.1g}, too small "
            "to compute with."
            + advice("Check for stray answers, or use {}.", option(estimator="moments"))
        )
