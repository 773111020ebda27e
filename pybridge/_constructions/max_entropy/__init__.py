"""Maximum entropy: the least structured table that has the margins and the target."""

import math
import time

import numpy as np

from ..._base import InfeasibleError, InputError, listing
from ..._base.limits import MAX_ENUMERATED_CELLS, MAX_TABLE_CELLS
from ..._base.messages import advice, option
from ..._margins.measures import LINEAR
from ..base import Construction, with_empty_categories
from ..problem import Problem, verify
from ..tabulated import Tabulated
from .cells import Cells
from .existence import contradiction, is_decidable, proven_gap
from .newton import maximise_entropy


class MaxEntropy(Construction):
    name, names = "max_entropy", ("max_entropy",)
    universal = log_linear = True

    def is_tractable(self, problem: Problem) -> bool:
        if problem.measure not in LINEAR:
            raise InputError(
                f"the {self.name} family takes Pearson or Spearman targets, not "
                f"{problem.measure!r}."
                + advice("Change the measure, or use {}.", option(family="gaussian"))
            )
        return is_decidable(problem)

    def calibrate(self, problem: Problem) -> Tabulated:
        if not self.is_tractable(problem) or math.prod(map(len, problem.margins)) > MAX_TABLE_CELLS:
            raise InputError(
                f"the {self.name} family holds the whole joint table, and this one has more than "
                f"the limit of {MAX_ENUMERATED_CELLS:,} cells."
                + advice("Use fewer variables or categories, or {}.", option(family="gaussian"))
            )
        problem.refuse_if_out_of_bounds(repairable=False)
        problem.refuse_if_not_a_correlation_matrix(repairable=False)
        cells = Cells(problem)
        attempt = maximise_entropy(cells)
        if attempt.residual > 1e-9:
            if distance := proven_gap(cells, attempt):
                raise contradiction(problem, distance, time.monotonic() + 2)
            raise InfeasibleError(
                f"the target lies on the edge of what the margins of {listing(problem.names)} "
                f"allow, where the {self.name} family came no nearer than {attempt.residual:.2g}. "
                "Multiply the correlations by 0.9999.",
                problem.names,
            )
        interactions = np.zeros(problem.target.shape)
        interactions[cells.pairs] = attempt.coefficients[cells.margin_rows :]
        table = with_empty_categories(attempt.table.reshape(cells.shape), problem.margins)
        joint = Tabulated(problem.margins, self.name, interactions + interactions.T, table)
        verify(problem, joint.association(problem.measure), self.name)
        return joint
