"""Calibration of one pair under any one-parameter family, without derivatives."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from .._errors import InfeasibleError, InputError
from .._families.base import Family
from .._joints import Pair
from .._pairs import Gauge, Tile
from .._types import Array
from .problem import BOUND_SLACK, Problem, span, verify

_GRID = np.array([0.0, 0.25, 0.5, 1, 1.5, 2, 2.5, 3, 4, 6, 9, 14, 24, 45, 80, 120])


def calibrate_pair(problem: Problem, copula: Family) -> Pair:
    problem.refuse_if_out_of_bounds(repairable=False)
    tile, target = Tile.of_pair(problem.margins), float(problem.target[0, 1])
    gauge = Gauge(tile, problem.measure)

    def association(x: float) -> float:
        return float(gauge.read(copula.excess(tile.u, tile.v, np.array([x])))[0])

    x = _search(association, target, copula, problem)
    parameter = copula.parameter(x)
    # The model is built from the parameter as it will be saved, and verified as built.
    joint = Pair(problem.margins, copula, parameter, copula.coordinate(parameter))
    verify(problem, joint.association(problem.measure), copula.name)
    return joint


def _search(
    association: Callable[[float], float], target: float, copula: Family, problem: Problem
) -> float:
    from scipy.optimize import brentq

    for end in copula.ends:
        if abs(association(end) - target) <= 1e-13:
            return end
    grid, values = _scan(association, target, copula)
    if not len(grid):
        raise InputError(
            f"the cdf of {copula.name!r} is not a copula's at any parameter that was tried: its "
            "margins are not uniform, or it gives negative or non-finite probabilities. Check "
            "its formula and its parameter range."
        )
    gaps = values - target
    for at in np.flatnonzero(gaps[:-1] * gaps[1:] < 0):

        def gap(x: float, at: int = int(at)) -> float:
            # A hole in a user's cdf, such as Frank's at 0, is stepped over.
            value = association(x) - target
            return float(gaps[at]) if math.isnan(value) else value

        return float(brentq(gap, grid[at], grid[at + 1], xtol=1e-18, maxiter=400, disp=False))
    best = int(np.abs(gaps).argmin())
    if abs(gaps[best]) <= BOUND_SLACK:
        return float(grid[best])
    raise InfeasibleError(
        f"the {copula.name} family cannot reach {problem.pair(0, 1)}: where its cdf gives a valid "
        f"table, it spans {span(values.min(), values.max(), target)}. Use a family with the full "
        "range, such as 'gaussian' or 'frank'.",
        problem.names,
    )


def _scan(
    association: Callable[[float], float], target: float, copula: Family
) -> tuple[Array, Array]:
    """Valid coordinates in order, and their associations; they bracket the target if any can."""
    low, high = copula.span
    if copula.rising:
        seen = {0.0: association(0.0)}
        direction = 1.0 if seen[0.0] < target else -1.0
        for x in (direction * np.append(_GRID[2::2], np.inf)).clip(low, high).tolist():
            seen[x] = association(x)
            if direction * (seen[x] - target) >= 0:
                break
        else:
            seen |= {end: association(end) for end in (low, high)}
    else:
        points = np.concatenate([-_GRID, _GRID]).clip(low, high)
        seen = {x: association(x) for x in np.unique(points).tolist()}
        _approach_invalid(association, seen)
    grid = np.array(sorted(x for x, value in seen.items() if not math.isnan(value)))
    return grid, np.array([seen[x] for x in grid])


def _approach_invalid(association: Callable[[float], float], seen: dict[float, float]) -> None:
    """Add points right up to where a user's cdf stops being valid."""
    for a, b in pairwise(sorted(seen)):
        if math.isnan(seen[a]) == math.isnan(seen[b]):
            continue
        good, bad = (b, a) if math.isnan(seen[a]) else (a, b)
        for _ in range(30):
            middle = (good + bad) / 2
            seen[middle] = association(middle)
            good, bad = (good, middle) if math.isnan(seen[middle]) else (middle, bad)
