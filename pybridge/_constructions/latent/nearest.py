"""The valid latent matrix whose ordinal associations lie nearest a target.

Repairing the latent matrix itself weighs all pairs alike, although a change in rho moves some
pairs' associations far more than others'. So the squared distance is minimised on the ordinal
scale. The matrix is written as (1 - floor) X X' + floor I with unit rows, which has no eigenvalue
below the floor for any X, and L-BFGS moves X. Each pair's association follows its exact path, one
short integral a step. With a continuous variable it follows a spline through its exact curve.
"""

from functools import cache

import numpy as np

from ..._base import ApproximationWarning, Array, linalg, warn
from ..._base.messages import advice, passing
from ..._base.threads import single_threaded_blas
from ..._copulas.elliptical import Elliptical
from ..._margins import mixed
from ..._margins.batches import EVERY, TileMeasure, small_tiles
from ..._margins.measures import LINEAR
from ..problem import Problem
from .conditional import MixedPair
from .joint import Latent
from .mehler import Series
from .solving import solve_pairs

_LARGEST_RHO = 1 - 1e-14

# The search approaches a zero eigenvalue about this closely.
_SINGULAR = 1e-5

# Small problems are cheap and the likeliest to have several local minima, so they start twice.
_SMALL = 30


class _Curves:
    """The association of each pair that has no table, as a spline in asin(rho)."""

    _ANGLES = np.linspace(-np.pi / 2, np.pi / 2, 25)

    def __init__(self, problem: Problem, copula: Elliptical) -> None:
        from scipy.interpolate import CubicSpline

        margins, measure = problem.margins, problem.measure
        self.index = i, j = np.transpose(list(mixed.pairs(margins)))
        values = np.full((len(self._ANGLES), len(i)), np.nan)
        series = Series(margins, measure) if copula.df is None and measure in LINEAR else None
        for row, rho in zip(values, np.sin(self._ANGLES).tolist(), strict=True):
            if series:
                row[:] = series.correlations(np.full(problem.target.shape, rho))[i, j]
            rough = cache(lambda a, b, rho=rho: MixedPair(a, b, measure, copula).rough(rho))
            for at in np.flatnonzero(np.isnan(row)):
                row[at] = rough(margins[i[at]], margins[j[at]])
        # At the bounds a correlation is flat in the angle, since it is smooth in rho.
        ends = "clamped" if measure in LINEAR else "not-a-knot"
        self._cubics = CubicSpline(self._ANGLES, values, bc_type=ends).c

    def __call__(self, rho: Array) -> tuple[Array, Array]:
        """Return each pair's association and its derivative in rho."""
        angle = np.arcsin(rho)
        at = np.searchsorted(self._ANGLES[1:-1], angle)
        (a, b, c, d), t = self._cubics[:, at, np.arange(len(rho))], angle - self._ANGLES[at]
        return ((a * t + b) * t + c) * t + d, ((3 * a * t + 2 * b) * t + c) / np.cos(angle)


class _Distance:
    """Half the squared ordinal distance from the target, as a function of X."""

    def __init__(self, problem: Problem, copula: Elliptical, floor: float) -> None:
        self._target, self._shrink = problem.target, 1 - floor
        self._parts = [
            (tile, copula.path(tile), TileMeasure(tile, problem.measure))
            for tile in small_tiles(problem.margins)
        ]
        self._curves = _Curves(problem, copula) if any(mixed.pairs(problem.margins)) else None

    def __call__(self, flat: Array) -> tuple[float, Array]:
        rows, lengths = _unit_rows(flat.reshape(len(self._target), -1))
        rho = (self._shrink * (rows @ rows.T)).clip(-_LARGEST_RHO, _LARGEST_RHO)
        total, by_rho = 0.0, np.zeros(rho.shape)
        for tile, path, measured in self._parts:
            z = np.arctanh(rho[tile.index])
            value, slope = measured.read_with_slope(path.move(z), path.rate(z), EVERY)
            error = value - self._target[tile.index]
            total += error @ error / 2
            tile.put(by_rho, error * slope * np.cosh(z) ** 2)
        if self._curves:
            i, j = self._curves.index
            value, slope = self._curves(rho[i, j])
            error = value - self._target[i, j]
            total += error @ error / 2
            by_rho[i, j] = by_rho[j, i] = error * slope
        gradient = self._shrink * by_rho @ rows
        gradient -= rows * (gradient * rows).sum(axis=1, keepdims=True)
        return total, (gradient / lengths).ravel()


def _unit_rows(factor: Array) -> tuple[Array, Array]:
    lengths = np.linalg.norm(factor, axis=1, keepdims=True)
    return factor / lengths, lengths


def _start(matrix: Array) -> Array:
    """Return a starting factor of full rank, because a column of zeros would stay zero."""
    values, vectors = np.linalg.eigh(matrix)
    return _unit_rows(vectors * np.sqrt(np.maximum(values, 1e-3)))[0].ravel()


def _descend(distance: _Distance, start: Array) -> tuple[float, Array]:
    from scipy.optimize import minimize

    first = distance(start)[0] or 1.0

    def relative(flat: Array) -> tuple[float, Array]:
        # L-BFGS-B's stopping rule is relative only for values above 1.
        value, gradient = distance(flat)
        return 1e6 * value / first, 1e6 * gradient / first

    small = len(start) <= _SMALL**2
    options = {"ftol": 1e-14 if small else 1e-8, "gtol": 0, "maxiter": 3000 if small else 500}
    result = minimize(relative, start, jac=True, method="L-BFGS-B", options=options)
    return result.fun * first, result.x


def nearest_latent(
    problem: Problem, copula: Elliptical, start: Array | None = None, floor: float = 0.0
) -> Latent:
    """Return the nearest valid model. `start` holds the pairwise solutions, if they are known."""
    z = None
    if start is None:
        z = solve_pairs(problem.margins, problem.target, problem.measure, copula)[0]
        start = np.tanh(z)
    if linalg.is_valid(start, linalg.EIGENVALUE_SLACK - floor):
        return Latent(problem.margins, copula, start, z)
    size = len(start)
    starts = [start, problem.target.clip(-1, 1)] if size <= _SMALL else [start]
    with single_threaded_blas():
        distance = _Distance(problem, copula, floor)
        minima = [_descend(distance, _start(matrix)) for matrix in starts]
    rows = _unit_rows(min(minima, key=lambda minimum: minimum[0])[1].reshape(size, -1))[0]
    rho = ((1 - floor) * (rows @ rows.T)).clip(-1, 1)
    np.fill_diagonal(rho, 1.0)
    return Latent(problem.margins, copula, (rho + rho.T) / 2)


def warn_of_deviations(problem: Problem, joint: Latent, floor: float) -> None:
    achieved = joint.association(problem.measure).clip(-1, 1)
    errors = np.abs(achieved - problem.target)
    if errors.max() <= 1e-9:
        return
    i, j = map(int, np.unravel_index(errors.argmax(), errors.shape))
    typical = np.sqrt((errors**2).sum() / (errors.size - len(errors)))
    limit = f" with no latent eigenvalue below {floor:g}" if floor else ""
    rank = len(errors) if floor else int((np.linalg.eigvalsh(joint.parameter) > _SINGULAR).sum())
    singular = (
        f" Its latent matrix has rank {rank} of {len(errors)}, so it has no inverse, which factor "
        "analysis and the like need." + advice("To keep one, {}.", passing(min_eigenvalue=0.01))
    )
    warn(
        f"the {joint.family} family cannot reach the target{limit}, so this is its nearest model. "
        f"It misses by {typical:.3g} in root mean square, and most ({errors[i, j]:.3g}) for "
        f"{problem.pair(i, j)}, where it has {achieved[i, j]:.4g}. The margins are exact, and the "
        f"model's deviations list every pair." + (singular if rank < len(errors) else ""),
        ApproximationWarning,
        [problem.names[i], problem.names[j]],
    )
