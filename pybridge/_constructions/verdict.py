"""Whether a target is attainable, decided by the cheapest argument that suffices."""

import time
from dataclasses import dataclass
from typing import Literal

from .._base import Array, ConvergenceError, InfeasibleError, listing, message_of
from .._base.limits import MAX_ENUMERATED_CELLS
from .._base.messages import advice, option
from .._copulas import GAUSSIAN
from .._margins.measures import LINEAR
from .._margins.mixed import has_many_values, is_mixed
from .base import Construction
from .latent.solving import pairwise_latent
from .max_entropy import existence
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

    status: Literal["reachable", "exists", "impossible", "unknown"]
    reason: str
    variables: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.status == "reachable"

    def __str__(self) -> str:
        return f"{self.status}: {self.reason}"


def decide(problem: Problem, family: Construction, seconds: float) -> Verdict:
    deadline, at_fault = time.monotonic() + seconds, tuple(problem.names)
    try:
        if family.is_tractable(problem):
            family.calibrate(problem)
            return Verdict("reachable", f"the {family.name} family has a model with this target.")
    except Impossible as error:
        return Verdict("impossible", message_of(error), error.variables)
    except (InfeasibleError, ConvergenceError) as error:
        at_fault = error.variables
    try:
        return _decide_for_any_family(problem, family, at_fault, deadline)
    except Impossible as error:
        return Verdict("impossible", message_of(error), error.variables)


def _decide_for_any_family(
    problem: Problem, family: Construction, at_fault: tuple[str, ...], deadline: float
) -> Verdict:
    """Return the verdict on a target that `family` cannot reach."""
    among = listing(at_fault or problem.names)
    missed = f"the {family.name} family cannot reach the targets among {among}"
    gaussian = pairwise_latent(problem, GAUSSIAN)
    if gaussian.is_valid():
        remedy = advice("but {} can.", option(family="gaussian"))
        return Verdict("exists", f"{missed}," + remedy, at_fault)
    problem.refuse_if_not_a_correlation_matrix(repairable=True)
    linear = _as_linear(problem)
    if existence.is_decidable(linear):
        if distance := existence.gap(linear):
            raise existence.contradiction(linear, distance, deadline)
        remedy = advice("Use {}.", option(family="max_entropy"))
        if family.universal:
            remedy = advice("They lie on the edge of what is possible: multiply them by 0.9999.")
        elif any(map(has_many_values, problem.margins)):
            remedy = advice("For a model near the target, {}.", NEAREST)
        elif linear is not problem:
            both = option(family="max_entropy", measure="pearson")
            remedy = advice("Use {}. That measure is the same here.", both)
        return Verdict(
            "exists", f"{missed}, but some joint distribution has them." + remedy, at_fault
        )
    if linear.measure in LINEAR:
        tried = _search_subsets(linear, gaussian.parameter, deadline)
        why = f"the joint table has more than {MAX_ENUMERATED_CELLS:,} cells"
        why = "continuous variables have no table to search" if is_mixed(problem.margins) else why
        why += f", and the {tried} small sets of variables that were tried hold no contradiction"
    else:
        why = "only Pearson and Spearman targets can be decided"
    return Verdict(
        "unknown",
        f"{missed}, and whether another distribution has them is unknown: {why}."
        + advice("For a model near the target, {}.", NEAREST),
        at_fault,
    )


def _as_linear(problem: Problem) -> Problem:
    """Restate a tau-b target for binary variables as a Pearson target, which is the same."""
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
