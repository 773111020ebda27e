"""Whether a target can be had, from the cheapest argument to the dearest."""

import time
from dataclasses import dataclass

from .. import _linalg
from .._errors import ConvergenceError, InfeasibleError, listing
from .._families import GAUSSIAN, MAX_ENTROPY
from .._families.base import Family
from .._limits import MAX_ENUMERATED_CELLS
from .._measures import LINEAR
from .._types import Array
from . import existence
from .dispatch import solve
from .latent import pairwise_latent
from .problem import NEAREST, Impossible, Problem


@dataclass(frozen=True)
class Verdict:
    """The answer of `check`. It is true only if the target is reachable.

    Attributes
    ----------
    status
        "reachable" by the family asked for, "exists" in another, "impossible", or "unknown".
    reason
        Why, and what to do.
    variables
        The variables at fault; none if the target is reachable.
    """

    status: str
    reason: str
    variables: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.status == "reachable"

    def __str__(self) -> str:
        return f"{self.status}: {self.reason}"


def decide(problem: Problem, family: Family | str, seconds: float) -> Verdict:
    deadline = time.monotonic() + seconds
    name = family if isinstance(family, str) else family.name
    try:
        if name == MAX_ENTROPY and not existence.is_decidable(problem):
            existence.check_max_entropy(problem)
            at_fault = tuple(problem.names)
        else:
            try:
                solve(problem, family)
                return Verdict("reachable", f"the {name} family has a model with this target.")
            except Impossible:
                raise
            except (InfeasibleError, ConvergenceError) as error:
                at_fault = getattr(error, "variables", ())
        return _elsewhere(problem, name, at_fault, deadline)
    except Impossible as error:
        return Verdict("impossible", str(error), error.variables)


def _elsewhere(problem: Problem, name: str, at_fault: tuple[str, ...], deadline: float) -> Verdict:
    """The verdict on a target that the named family cannot reach."""
    missed = (
        f"the {name} family cannot reach the targets among {listing(at_fault or problem.names)}"
    )
    rho = pairwise_latent(problem, GAUSSIAN).parameter
    if _linalg.is_valid(rho):
        return Verdict("exists", f'{missed}, but family="gaussian" can.', at_fault)
    problem.refuse_if_not_a_correlation_matrix(repairable=True)
    linear = _as_linear(problem)
    if existence.is_decidable(linear):
        if distance := existence.gap(linear):
            raise existence.contradiction(linear, distance, deadline)
        way = f'Use family="{MAX_ENTROPY}"'
        way += "." if linear is problem else ' with measure="pearson", which is the same here.'
        if name == MAX_ENTROPY:
            way = "They lie on the edge of what is possible: multiply them by 0.9999."
        return Verdict("exists", f"{missed}, but some joint distribution has them. {way}", at_fault)
    if linear.measure in LINEAR:
        tried = _search_subsets(linear, rho, deadline)
        why = (
            f"the joint table has more than {MAX_ENUMERATED_CELLS:,} cells, and the {tried} small "
            "sets of variables that were tried hold no contradiction"
        )
    else:
        why = "only Pearson and Spearman targets can be decided"
    return Verdict(
        "unknown",
        f"{missed}, and whether another distribution has them is open: {why}. For a model near "
        f"the target, {NEAREST}.",
        at_fault,
    )


def _as_linear(problem: Problem) -> Problem:
    """Between binary variables tau-b is Pearson's correlation."""
    binary = existence.cell_count(problem) == 2 ** len(problem.names)
    if problem.measure == "kendall" and binary:
        return Problem(problem.variables, problem.target, "pearson")
    return problem


def _search_subsets(problem: Problem, rho: Array, deadline: float) -> int:
    tried = 0
    for members in existence.suspects(problem, rho):
        if time.monotonic() > deadline:
            break
        if members and existence.is_decidable(part := problem.subset(members)):
            tried += 1
            if distance := existence.gap(part):
                raise existence.contradiction(part, distance, deadline)
    return tried
