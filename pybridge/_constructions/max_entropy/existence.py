"""Whether any joint table has a Pearson or Spearman target."""

import math
import time
from collections.abc import Iterator

import numpy as np
import scipy

from ..._base import Array, ConvergenceError, listing
from ..._base.limits import MAX_ENUMERATED_CELLS
from ..._base.messages import advice
from ..._margins.measures import LINEAR
from ..problem import NEAREST, Impossible, Problem
from .cells import Cells, cell_count
from .newton import EXISTENCE_TOLERANCE, Attempt, maximise_entropy

_SUBSET_CELLS = 20_000


def is_decidable(problem: Problem) -> bool:
    return problem.measure in LINEAR and cell_count(problem) <= MAX_ENUMERATED_CELLS


def gap(problem: Problem) -> float:
    """Return 0 if some table has the target, and otherwise a lower bound on the distance."""
    cells = Cells(problem)
    return proven_gap(cells, maximise_entropy(cells))


def proven_gap(cells: Cells, attempt: Attempt) -> float:
    if attempt.gap or attempt.residual <= EXISTENCE_TOLERANCE / 10:
        return attempt.gap
    distance = least_distance(cells, attempt.table)
    return distance if distance > EXISTENCE_TOLERANCE else 0.0


def least_distance(cells: Cells, hint: Array) -> float:
    """Minimise the largest error over all tables with the margins, by linear programming.

    It uses column generation: it starts from the largest cells of `hint`, and adds cells while the
    dual solution shows that some would help.
    """
    from scipy.optimize import linprog

    split, goal = cells.margin_rows, cells.goal
    pairs, batch = len(goal) - split, 3 * len(goal)
    chosen = np.union1d(np.argsort(-hint)[:batch], _cograduated(cells))
    while True:
        features = cells.columns(chosen).tocsr()
        misses = scipy.sparse.vstack([features[split:], -features[split:]])
        totals = scipy.sparse.vstack([features[:split], np.ones((1, len(chosen)))])
        result = linprog(
            np.append(np.zeros(len(chosen)), 1.0),
            A_ub=scipy.sparse.hstack([misses, -np.ones((2 * pairs, 1))]),
            b_ub=np.concatenate([goal[split:], -goal[split:]]),
            A_eq=scipy.sparse.hstack([totals, np.zeros((split + 1, 1))]),
            b_eq=np.append(goal[:split], 1.0),
            options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
        )
        if result.status != 0:
            raise ConvergenceError(
                f"the linear programme that decides existence failed ({result.message}). Merge "
                "very rare categories."
            )
        bound = result.ineqlin.marginals
        prices = np.append(result.eqlin.marginals[:-1], bound[:pairs] - bound[pairs:])
        gain = cells.combine(prices) + result.eqlin.marginals[-1]
        gain[chosen] = 0.0
        if result.fun <= EXISTENCE_TOLERANCE / 10 or gain.max() <= 1e-10:
            return float(result.fun)
        chosen = np.union1d(chosen, np.argsort(-gain)[:batch])


def _cograduated(cells: Cells) -> Array:
    """Return the cells of the cograduation table, which make the margins feasible."""
    margins = zip(cells.problem.margins, cells.kept, strict=True)
    running = [np.cumsum(margin.probabilities[kept])[:-1] for margin, kept in margins]
    steps = np.append(0.0, np.concatenate(running))
    codes = [np.searchsorted(cdf, steps, "right") for cdf in running]
    return np.ravel_multi_index(codes, cells.shape)


def contradiction(problem: Problem, distance: float, deadline: float) -> Impossible:
    """Return the error for an impossible target, naming as few variables as time allows."""
    for name in problem.names[::-1]:
        if len(problem.names) == 3 or time.monotonic() > deadline:
            break
        smaller = problem.subset([at for at, other in enumerate(problem.names) if other != name])
        if smaller_gap := gap(smaller):
            problem, distance = smaller, smaller_gap
    return Impossible(
        f"no joint distribution has these {problem.title}s among {listing(problem.names)}: each "
        "pair is feasible, but every table with their margins misses one of the targets by "
        f"{_rounded_down(distance)} or more."
        + advice("Weaken them, or {} with the gaussian family.", NEAREST),
        problem.names,
    )


def _rounded_down(distance: float) -> str:
    unit = 10.0 ** (math.floor(math.log10(distance)) - 1)
    return f"{math.floor(distance / unit) * unit:.2g}"


def suspects(problem: Problem, rho: Array) -> Iterator[list[int]]:
    """Yield small sets of variables whose targets may be infeasible, the likeliest first.

    A set whose latent Gaussian matrix `rho` is valid is feasible, so only other sets are given:
    those with the largest weights in each negative eigenvector, and then every invalid triple.
    """
    values, vectors = np.linalg.eigh(rho)
    for vector in vectors.T[values < 0][:20]:
        members: list[int] = []
        for at in np.argsort(-np.abs(vector)).tolist():
            if cell_count(problem.subset([*members, at])) > _SUBSET_CELLS:
                break
            members.append(at)
        if len(members) > 2 and np.linalg.eigvalsh(rho[np.ix_(members, members)])[0] < 0:
            yield sorted(members)
    for first in range(len(rho) - 2):
        row, rest = rho[first, first + 1 :], rho[first + 1 :, first + 1 :]
        minors = np.outer(1 - row**2, 1 - row**2) - (rest - np.outer(row, row)) ** 2
        invalid = np.argwhere(np.triu(minors < -1e-12, 1))
        yield []  # Lets the caller look at its clock.
        for j, k in invalid[np.argsort(minors[tuple(invalid.T)])].tolist():
            yield [first, first + 1 + j, first + 1 + k]
