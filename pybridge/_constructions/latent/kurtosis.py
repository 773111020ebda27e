"""The t family's df from a second target, a pair's co-kurtosis (Barbiero 2021, section 3.3).

At each df the latent correlation is solved for the first target. The co-kurtosis along that curve
need not be monotone, so it is scanned in 1 / df, from the Gaussian at 0 to the heaviest tails.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from ..._base import ConvergenceError, InfeasibleError, InputError, checks, listing, span
from ..._base.limits import TOLERANCE
from ..._copulas import GAUSSIAN
from ..._copulas.student import MIN_DF, Student
from ..._margins.cokurtosis import ORDINAL_ONLY, of_table
from ..._margins.variables import positions, refuse_continuous, refuse_long
from ..problem import BOUND_SLACK, Problem
from .solving import pairwise_latent

_GRID = (0.0, *np.geomspace(1 / 200, 1 / MIN_DF, 25).tolist())


def df_for(problem: Problem, given: Any) -> float:
    """Return the largest df at which the pair has both its target and the co-kurtosis `given`."""
    from scipy.optimize import brentq

    members, wanted = _request(given, problem.names)
    pair = problem.subset(members)
    refuse_continuous(pair.variables, ORDINAL_ONLY)
    refuse_long(pair.variables, "a co-kurtosis", "Give df instead.")
    pair.refuse_if_out_of_bounds(repairable=False)

    @cache
    def reached(inverse: float) -> float:
        joint = pairwise_latent(pair, Student(_df(inverse)) if inverse else GAUSSIAN)
        return of_table(joint.table((0, 1), 0.0), *pair.margins)

    grid = _scan(reached)
    values = [reached(inverse) for inverse in grid]
    if max(values) - min(values) <= TOLERANCE:
        raise InputError(
            f"with these margins, {pair.pair(0, 1)} fixes their co-kurtosis at {values[0]:.6g} "
            "whatever df is. Give df instead, or name another pair."
        )
    for low, high in pairwise([*grid, grid[-1]]):
        if abs(reached(low) - wanted) <= BOUND_SLACK:
            return _df(low)
        if (reached(low) - wanted) * (reached(high) - wanted) < 0:
            root = brentq(lambda at: reached(at) - wanted, low, high, xtol=1e-15, disp=False)
            if not abs(reached(root) - wanted) <= TOLERANCE:
                raise ConvergenceError(
                    f"the t family came no nearer than {abs(reached(root) - wanted):.2g} to "
                    f"co-kurtosis {wanted:.12g}. Merge very rare categories, or give df."
                )
            return _df(root)
    raise InfeasibleError(
        f"the t family cannot reach co-kurtosis {wanted:.12g} with {pair.pair(0, 1)}: with df "
        f"from {_df(grid[-1]):.3g} to infinity it spans {span(min(values), max(values), wanted)}. "
        f"{'Raise' if wanted < min(values) else 'Lower'} the co-kurtosis.",
        pair.names,
    )


def _df(inverse: float) -> float:
    return max(1 / inverse, MIN_DF) if inverse else math.inf


def _scan(reached: Callable[[float], float]) -> list[float]:
    """Return increasing values of 1 / df that include the curve's turning points."""
    from scipy.optimize import minimize_scalar

    grid = [0.0]
    for inverse in _GRID[1:]:
        try:
            reached(inverse)
        except (InputError, ConvergenceError):  # A rare category's cut point overflows.
            break
        grid.append(inverse)
    turns = []
    for before, at, after in zip(grid, grid[1:], grid[2:], strict=False):
        rise, fall = reached(at) - reached(before), reached(at) - reached(after)
        if rise * fall > 0 and max(abs(rise), abs(fall)) > TOLERANCE:
            best = minimize_scalar(
                lambda x, sign: -sign * reached(x),
                bounds=(before, after),
                args=(np.sign(rise),),
                method="bounded",
                options={"xatol": 1e-7 * at},
            )
            turns.append(float(best.x))
    return sorted(grid + turns)


def _request(given: Any, names: list[str]) -> tuple[Sequence[int], float]:
    pair: Any = names
    if len(names) == 1:
        raise InputError("a co-kurtosis needs two variables. Give df instead.")
    if isinstance(given, Mapping):
        checks.known_keys(given, ("pair", "value"))
        pair, given = given.get("pair", names), given.get("value")
    if np.ndim(pair) != 1 or len(pair) != 2 or not all(isinstance(name, str) for name in pair):
        raise InputError(
            "one df can match the co-kurtosis of one pair. Give cokurtosis two entries: its "
            f"value, and as its pair the names of two of {listing(names)}."
        )
    wanted = checks.number("cokurtosis", given)
    if not math.isfinite(wanted):
        raise InputError(f"cokurtosis must be a finite number, not {wanted}.")
    return positions(tuple(map(str, pair)), names), wanted
