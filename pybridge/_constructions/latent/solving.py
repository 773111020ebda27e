"""Calibration of the Gaussian and t families, all pairs together."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from ..._base import Array, InfeasibleError, linalg, listing
from ..._base.messages import Message
from ..._base.roots import find_roots
from ..._copulas.elliptical import Z_LIMIT, Elliptical
from ..._margins import Margin, mixed
from ..._margins.batches import Tile, TileMeasure, small_tiles
from ..._margins.measures import LINEAR
from ..base import Joint
from ..problem import REPAIR, Problem, verify
from .conditional import MixedPair
from .joint import Latent
from .mehler import Series

# A target this near a bound gets the table of that bound.
_ON_BOUND = 1e-13


def solve_pairs(
    margins: Sequence[Margin], target: Array, measure: str, copula: Elliptical
) -> tuple[Array, Array]:
    """Return each pair's atanh(rho) and association. A target out of range gives the bound."""
    if copula.df is None and measure in LINEAR:
        z = Series(margins, measure).solve(target)
    else:
        z = np.full(target.shape, np.nan)
    np.fill_diagonal(z, np.inf)
    achieved = target.copy()
    for tile in small_tiles(margins, np.isnan(z)):
        roots, reached = _solve_tile(tile, target[tile.index], measure, copula)
        tile.put(z, roots)
        tile.put(achieved, reached)

    @cache  # Questionnaires repeat their margins and targets.
    def solved(first: Any, second: Any, wanted: float) -> tuple[float, float]:
        rho, reached = MixedPair(first, second, measure, copula).solve(wanted)
        return copula.coordinate(rho), reached

    for i, j in mixed.pairs(margins, np.isnan(z)):
        solution = solved(margins[i], margins[j], target[i, j])
        z[i, j], achieved[i, j] = z[j, i], achieved[j, i] = solution
    return z, achieved


def _solve_tile(tile: Tile, target: Array, measure: str, copula: Elliptical) -> tuple[Array, Array]:
    measured = TileMeasure(tile, measure)
    lower, upper = measured.bounds()
    z = np.where(upper - target < target - lower, np.inf, -np.inf)
    achieved = np.where(z > 0, upper, lower)
    inside = np.flatnonzero((target > lower + _ON_BOUND) & (target < upper - _ON_BOUND))
    path = copula.path(tile)

    def equations(x: Array, which: Array) -> tuple[Array, Array]:
        chosen = inside[which]
        value, slope = measured.read_with_slope(path.move(x, chosen), path.rate(x, chosen), chosen)
        return value - target[chosen], slope

    z[inside], residuals = find_roots(equations, np.zeros(len(inside)), Z_LIMIT)
    achieved[inside] = target[inside] + residuals
    return z, achieved


def pairwise_latent(problem: Problem, copula: Elliptical) -> Latent:
    """Solve each pair's latent correlation for its target. The matrix may be invalid."""
    z, achieved = solve_pairs(problem.margins, problem.target, problem.measure, copula)
    tolerance = 2e-10 if any(mixed.pairs(problem.margins)) else 1e-11
    if np.abs(achieved - problem.target).max() > tolerance:
        problem.refuse_if_out_of_bounds(repairable=True)
        verify(problem, achieved, copula.name)
    return Latent(problem.margins, copula, np.tanh(z), z)


def refuse_if_invalid(problem: Problem, joint: Joint, remedy: Message) -> None:
    if joint.is_valid():
        return
    repairable = any(item.values == REPAIR for item in remedy.remedies)
    problem.refuse_if_not_a_correlation_matrix(repairable)
    least, members = linalg.invalid_submatrix(np.asarray(joint.parameter))
    at_fault = [problem.names[at] for at in members]
    raise InfeasibleError(
        f"the {joint.family} family cannot reach this target: each pair is feasible, but the "
        f"latent correlations that {listing(at_fault)} need are not positive semidefinite (least "
        f"eigenvalue {least:.4g}; it must be 0 or more)." + remedy,
        at_fault,
    )
