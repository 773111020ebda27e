"""A checked calibration problem, and the feasibility checks that do not depend on the family."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import Array, ConvergenceError, InfeasibleError, linalg, listing, span
from .._base.limits import TOLERANCE
from .._base.messages import Message, advice, passing
from .._margins import batches, measures
from .._margins.variables import Variables, as_matrix, as_variables, check_measure

# A target that exceeds a bound by at most this much counts as lying on it.
BOUND_SLACK = 0.9 * TOLERANCE

REPAIR = {"unreachable": "nearest"}
NEAREST = passing(**REPAIR)


class Impossible(InfeasibleError):
    """No joint distribution at all has the target."""


@dataclass(frozen=True)
class Problem:
    variables: Variables
    target: Array
    measure: str

    @classmethod
    def of(cls, margins: Any, target: Any, measure: Any) -> "Problem":
        measure, variables = measures.as_measure(measure), as_variables(margins, target)
        check_measure(variables, measure)
        return cls(variables, as_matrix(target, variables, "the target", measure), measure)

    @property
    def names(self) -> list[str]:
        return list(self.variables)

    @property
    def margins(self) -> list[Any]:
        return list(self.variables.values())

    @property
    def title(self) -> str:
        return measures.TITLES[self.measure]

    def subset(self, members: Sequence[int]) -> "Problem":
        names = self.names
        kept = {names[at]: self.variables[names[at]] for at in members}
        return Problem(kept, self.target[np.ix_(members, members)], self.measure)

    def pair(self, i: int, j: int) -> str:
        """Describe a target, as in ``Pearson correlation 0.9 between 'a' and 'b'``."""
        names = self.names
        return f"{self.title} {self.target[i, j]:.12g} between {names[i]!r} and {names[j]!r}"

    def refuse_if_out_of_bounds(self, repairable: bool) -> None:
        lower, upper = batches.bounds(self.margins, self.measure)
        worst = worst_outside(self.target, lower, upper)
        if worst is None:
            return
        i, j, others = worst
        change = "Lower" if self.target[i, j] > upper[i, j] else "Raise"
        raise Impossible(
            f"no joint distribution has {self.pair(i, j)}: their margins allow "
            f"{span(lower[i, j], upper[i, j], self.target[i, j])}.{others}"
            + _or_nearest(f"{change} the target", repairable),
            [self.names[i], self.names[j]],
        )

    def refuse_if_not_a_correlation_matrix(self, repairable: bool) -> None:
        """Require a positive semidefinite target. This holds for tau-b too, but not for gamma."""
        slack = 10 * TOLERANCE * len(self.target)
        if self.measure == "gamma" or linalg.is_valid(self.target, slack):
            return
        least, members = linalg.invalid_submatrix(self.target, slack)
        at_fault = [self.names[at] for at in members]
        raise Impossible(
            f"no joint distribution has this {self.title} matrix: it has eigenvalue {least:.4g}, "
            f"and a correlation matrix has none below 0. The targets among {listing(at_fault)} "
            "contradict each other." + _or_nearest("Weaken them", repairable),
            at_fault,
        )


def _or_nearest(remedy: str, repairable: bool) -> Message:
    return advice("{}, or {}.", remedy, NEAREST) if repairable else advice("{}.", remedy)


def worst_outside(target: Array, lower: Array, upper: Array) -> tuple[int, int, str] | None:
    """Return the pair furthest outside its range, and a sentence that counts such pairs."""
    beyond = np.triu(np.maximum(lower - target, target - upper), 1)
    count = int((beyond > BOUND_SLACK).sum())
    if not count:
        return None
    i, j = np.unravel_index(beyond.argmax(), beyond.shape)
    return int(i), int(j), f" In all, {count} pairs are out of range." if count > 1 else ""


def verify(problem: Problem, achieved: Array, family: str) -> None:
    """Raise an error if the achieved associations differ from the target."""
    errors = np.nan_to_num(np.abs(achieved - problem.target), nan=np.inf)
    if errors.max() > TOLERANCE:
        i, j = np.unravel_index(errors.argmax(), errors.shape)
        raise ConvergenceError(
            f"the {family} family came no nearer than {errors[i, j]:.2g} to "
            f"{problem.pair(int(i), int(j))}. Merge very rare categories, or try another family.",
            variables=[problem.names[i], problem.names[j]],
        )
