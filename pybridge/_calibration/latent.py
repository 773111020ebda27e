"""Calibration of the Gaussian and t families and of binary conversion, all pairs together."""

from collections.abc import Sequence

import numpy as np

from .. import _linalg, _pairs
from .._errors import InfeasibleError, InputError, listing
from .._families import BINARY_CONVERSION, GAUSSIAN
from .._families.binary_conversion import Coin
from .._families.elliptical import Z_LIMIT, Elliptical
from .._families.mehler import Series
from .._joints import Converted, Latent
from .._margins import Margin
from .._measures import LINEAR
from .._pairs import Gauge, Tile, tiles
from .._roots import find_roots
from .._types import Array
from .problem import NEAREST, Problem, span, verify, worst_outside

# A target this near a bound gets the bound's own table.
_ON_BOUND = 1e-13


def solve_pairs(
    margins: Sequence[Margin], target: Array, measure: str, copula: Elliptical
) -> tuple[Array, Array]:
    """Each pair's atanh(rho), and what it achieves. A pair out of range stops at its bound."""
    if copula.df is None and measure in LINEAR:
        z = Series(margins, measure).solve(target)
    else:
        z = np.full(target.shape, np.nan)
    np.fill_diagonal(z, np.inf)
    achieved = target.copy()
    for tile in tiles(margins, np.isnan(z)):
        found, reached = _solve_tile(tile, target[tile.index], measure, copula)
        tile.put(z, found)
        tile.put(achieved, reached)
    return z, achieved


def _solve_tile(tile: Tile, target: Array, measure: str, copula: Elliptical) -> tuple[Array, Array]:
    gauge = Gauge(tile, measure)
    lower, upper = gauge.bounds()
    z = np.where(upper - target < target - lower, np.inf, -np.inf)
    achieved = np.where(z > 0, upper, lower)
    inside = np.flatnonzero((target > lower + _ON_BOUND) & (target < upper - _ON_BOUND))
    path = copula.path(tile)

    def equations(x: Array, which: Array) -> tuple[Array, Array]:
        chosen = inside[which]
        value, slope = gauge.read_with_slope(path.move(x, chosen), path.rate(x, chosen), chosen)
        return value - target[chosen], slope

    z[inside], residuals = find_roots(equations, np.zeros(len(inside)), Z_LIMIT)
    achieved[inside] = target[inside] + residuals
    return z, achieved


def pairwise_latent(problem: Problem, copula: Elliptical) -> Latent:
    """The latent correlations that meet each pair's target; together they may be invalid."""
    z, achieved = solve_pairs(problem.margins, problem.target, problem.measure, copula)
    if np.abs(achieved - problem.target).max() > 1e-11:
        problem.refuse_if_out_of_bounds(repairable=True)
        verify(problem, achieved, copula.name)
    return Latent(problem.margins, copula, np.tanh(z), z)


def calibrate_latent(problem: Problem, copula: Elliptical) -> Latent:
    joint = pairwise_latent(problem, copula)
    advice = 'whether another distribution has it, which family="max_entropy" would then give'
    _refuse_if_invalid(problem, joint, copula.name, f"pb.check tells {advice}. Or {NEAREST}.")
    return joint


def _refuse_if_invalid(problem: Problem, joint: Latent, family: str, advice: str) -> None:
    if _linalg.is_valid(joint.parameter):
        return
    problem.refuse_if_not_a_correlation_matrix(repairable=family != BINARY_CONVERSION)
    least, members = _linalg.fault(joint.parameter)
    at_fault = [problem.names[at] for at in members]
    raise InfeasibleError(
        f"the {family} family cannot reach this target: each pair is feasible, but the latent "
        f"correlations that {listing(at_fault)} need are not positive semidefinite (least "
        f"eigenvalue {least:.4g}; it must be 0 or more). {advice}",
        at_fault,
    )


def calibrate_conversion(problem: Problem) -> Converted:
    if problem.measure != "pearson":
        raise InputError(
            f"binary conversion takes Pearson targets only, not {problem.measure!r}. Use "
            'measure="pearson", or family="gaussian".'
        )
    coins = [Coin.of(margin) for margin in problem.margins]
    sides, attenuation = [coin.margin for coin in coins], [coin.attenuation for coin in coins]
    shrink = np.outer(attenuation, attenuation)
    np.fill_diagonal(shrink, 1.0)
    z, reached = solve_pairs(sides, problem.target / shrink, "pearson", GAUSSIAN)
    if np.abs(reached * shrink - problem.target).max() > 1e-11:
        problem.refuse_if_out_of_bounds(repairable=False)
        _refuse_if_too_strong(problem, sides, shrink)
        verify(problem, reached * shrink, BINARY_CONVERSION)
    tosses = Latent(sides, GAUSSIAN, np.tanh(z), z)
    _refuse_if_invalid(problem, tosses, BINARY_CONVERSION, 'Try family="gaussian".')
    return Converted(problem.margins, coins, tosses)


def _refuse_if_too_strong(problem: Problem, sides: Sequence[Margin], shrink: Array) -> None:
    lower, upper = _pairs.bounds(sides, "pearson")
    worst = worst_outside(problem.target, lower * shrink, upper * shrink)
    if worst is None:
        return
    i, j, others = worst
    target, factor = problem.target[i, j], shrink[i, j]
    raise InfeasibleError(
        f"binary conversion cannot reach {problem.pair(i, j)}: its range for them is "
        f"{span(lower[i, j] * factor, upper[i, j] * factor, target)}, narrower than their margins "
        f"allow. It passes all dependence through two binary variables, which would need "
        f"correlation {target / factor:.3f} but can have only "
        f"{span(lower[i, j], upper[i, j], target / factor)}.{others} "
        'Use family="gaussian", which has the full range.',
        [problem.names[i], problem.names[j]],
    )
