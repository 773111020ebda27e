"""Two variables under any one-parameter copula, calibrated without derivatives."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from .. import _copulas
from .._base import Array, InfeasibleError, InputError, checks, listing, span
from .._base.messages import advice, api, option
from .._copulas.base import Copula
from .._copulas.custom import Custom
from .._margins import Margin, Variables
from .._margins.batches import Tile, TileMeasure
from .._margins.cuts import Cuts, zap_small
from .base import Construction, Streams, with_empty_categories
from .factor.links import LINKS
from .problem import BOUND_SLACK, Problem, verify
from .tabulated import Tabulated

_GRID = np.array([0.0, 0.25, 0.5, 1, 1.5, 2, 2.5, 3, 4, 6, 9, 14, 24, 45, 80, 120])


class Pair(Tabulated):
    """Two variables under a one-parameter copula."""

    def __init__(self, margins: Sequence[Margin], copula: Copula, parameter: float) -> None:
        self.copula, self._tile = copula, Tile.of_pair(margins)
        self.version = copula.version
        self.coordinates = np.where(np.eye(2), np.inf, copula.coordinate(parameter))
        u, v, at = self._tile.u, self._tile.v, self.coordinates[0, 1:]
        self._excess = copula.excess(u, v, at)
        cells = with_empty_categories(zap_small(copula.table(u, v, at), u, v)[0], margins)
        super().__init__(margins, copula.name, parameter, cells)

    def draw_given(self, streams: Streams, rows: int, below: Sequence[Array | None]) -> Array:
        sides = []
        for margin, given in zip(self.margins, below, strict=True):
            running = np.cumsum(margin.probabilities)[:-1, None] if given is None else given
            # An empty category at an end would put a cut point on the edge of the square.
            running = np.broadcast_to(running.clip(1e-15, 1 - 1e-15), (len(running), rows)).T
            sides.append(Cuts(np.diff(running, prepend=0.0, append=1.0), running, 1 - running))
        uniforms, cells = streams(0).random(rows), np.empty(rows, dtype=np.intp)
        step = max(1, (1 << 18) // self.cells.size)
        for part in (slice(first, first + step) for first in range(0, rows, step)):
            x = np.full(len(uniforms[part]), self.coordinates[0, 1])
            tables = self.copula.table(sides[0][part], sides[1][part], x).reshape(len(x), -1)
            running = np.cumsum(tables.clip(0), axis=1)
            cells[part] = (running[:, :-1] <= uniforms[part, None] * running[:, -1:]).sum(axis=1)
        return np.array(np.unravel_index(cells, self.cells.shape))

    def stored(self) -> dict[str, Any]:
        """Store the table of a user's copula, because a saved model never holds code."""
        return super().stored() if isinstance(self.copula, Custom) else {}

    def copula_tau(self, i: int, j: int) -> float:
        return self.copula.tau(float(self.coordinates[i, j]))

    def is_valid(self, floor: float = 0.0) -> bool:
        return bool(np.isfinite(self._excess).all())

    def association(self, measure: str) -> Array:
        value = TileMeasure(self._tile, measure).read(self._excess)[0]
        return np.array([[1.0, value], [value, 1.0]])


class PairCopula(Construction):
    names = tuple(_copulas.FOR_PAIRS)
    copula: Copula
    supports_covariates = True

    def __init__(self, copula: Copula) -> None:
        self.copula, self.name = copula, copula.name

    @classmethod
    def claims(cls, family: Any) -> bool:
        return True

    @classmethod
    def chosen(cls, family: Any, df: Any, count: int) -> "PairCopula":
        named = isinstance(family, str)
        copula = _copulas.FOR_PAIRS[family] if named else _copulas.from_object(family)
        if count != 2:
            message = (
                f"the {copula.name} family joins two variables, not {count}. In more dimensions "
                "use 'gaussian', 't', 'binary_conversion' or 'max_entropy'."
            )
            if copula.name in LINKS:
                parts = option(family=f"{copula.name}_factor"), api("pb.Factor"), copula.name
                message += advice('For the same tails, use {}, or {}("{}").', *parts)
            raise InputError(message)
        return cls(copula)

    def calibrate(self, problem: Problem) -> Pair:
        problem.refuse_if_out_of_bounds(repairable=False)
        copula, tile = self.copula, Tile.of_pair(problem.margins)
        measured = TileMeasure(tile, problem.measure)

        @cache  # Brent's method asks again for the ends of its bracket.
        def association(x: float) -> float:
            return float(measured.read(copula.excess(tile.u, tile.v, np.array([x])))[0])

        x = _search(association, copula, problem)
        # The model is built from the parameter as it will be saved, and verified as built.
        joint = Pair(problem.margins, copula, copula.parameter(x))
        verify(problem, joint.association(problem.measure), self.name)
        return joint

    def at(self, margins: Sequence[Margin], coordinates: Array) -> Pair:
        return Pair(margins, self.copula, self.copula.parameter(float(coordinates[0, 1])))

    def join(self, variables: Variables, parameter: Any) -> Pair:
        name, value = self.name, checks.number(f"the {self.name} parameter", parameter)
        if math.isnan(self.copula.coordinate(value)):
            raise InputError(
                f"the {name} parameter cannot be {value:g}: it must be {self.copula.domain}."
            )
        joint = Pair(list(variables.values()), self.copula, value)
        if not joint.is_valid():
            raise InputError(
                f"at parameter {value:g} the cdf of {name!r} is not a copula's: its margins are "
                f"not uniform, or it gives {listing(variables)} a negative or non-finite "
                "probability. Check its formula for overflow, or use a built-in family."
            )
        return joint


def _search(association: Callable[[float], float], copula: Copula, problem: Problem) -> float:
    from scipy.optimize import brentq

    target = float(problem.target[0, 1])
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
    errors = values - target
    if len(crossings := np.flatnonzero(errors[:-1] * errors[1:] < 0)):
        at = crossings[0]

        def error(x: float) -> float:
            # A hole in a user's cdf, such as Frank's at 0, is stepped over.
            return float(errors[at]) if math.isnan(association(x)) else association(x) - target

        return float(brentq(error, grid[at], grid[at + 1], xtol=1e-18, maxiter=400, disp=False))
    best = int(np.abs(errors).argmin())
    if abs(errors[best]) <= BOUND_SLACK:
        return float(grid[best])
    raise InfeasibleError(
        f"the {copula.name} family cannot reach {problem.pair(0, 1)}: where its cdf gives a valid "
        f"table, it spans {span(values.min(), values.max(), target)}. Use a family with the full "
        "range, such as 'gaussian' or 'frank'.",
        problem.names,
    )


def _scan(
    association: Callable[[float], float], target: float, copula: Copula
) -> tuple[Array, Array]:
    """Return valid coordinates and their associations, which bracket the target if possible."""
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
