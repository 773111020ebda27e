"""The estimating equations of a pair that has a table."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from ..._base import Array
from ..._margins import measures
from ..._survey.answers import tabulate
from ..margins.base import inverse
from .dependence import Solution
from .equations import Equations
from .likelihood import Likelihood
from .log_linear import LogLinear


class TablePair:
    def __init__(self, solution: Solution, i: int, j: int, with_df: bool) -> None:
        margins: list[Any] = solution.pairs.margins
        self._first, self._second = first, second = margins[i], margins[j]
        self._values = first.values, second.values
        self._measure, copula = solution.model.measure, solution.family.copula
        shape, x = (len(first), len(second)), solution.z[i, j]
        counts = tabulate(first.codes, second.codes, shape, solution.pairs.answers.weights)
        models, counts = (first.model, second.model), counts.astype(float)
        if copula is None:
            self.likelihood: Any = LogLinear(*models, None, counts, self._values, self._measure)
        else:
            self.likelihood = Likelihood(*models, None if with_df else copula.branch_at(x), counts)
        dependence = [x, math.log(solution.model.df)] if with_df else [x]
        self.params = np.concatenate([first.params, second.params, dependence])

    @cached_property
    def _derivatives(self) -> tuple[Array, Array, Array, Array]:
        """The table, its slopes, each cell's scores with room for missing answers; the Hessian."""
        _, _, hessian, table, slopes = self.likelihood.of_complete(self.params)
        scores = np.zeros((*self.likelihood.counts.shape, len(self.params)))
        with np.errstate(all="ignore"):
            observed = np.where(self.likelihood.complete > 0, table, np.inf)
            scores[:-1, :-1] = slopes.reshape(*table.shape, -1) / observed[..., None]
        return table, slopes, scores, hessian

    def _with_margins(self, scores: Array, derivatives: Array) -> Equations:
        """Add the margins' influence. `derivatives` has each equation's, in all the parameters."""
        a, b, c = self.likelihood.parts
        scores = scores + (self._first.influence @ derivatives[:, a].T)[:, None]
        scores += self._second.influence @ derivatives[:, b].T
        return Equations(scores.reshape(-1, len(derivatives)), -derivatives[:, c])

    def equations(self) -> Equations:
        """Return the likelihood equations of the dependence, given the margins."""
        (*_, scores, hessian), dependence = self._derivatives, self.likelihood.parts[2]
        return self._with_margins(scores[..., dependence], hessian[dependence])

    def moment(self) -> Equations:
        """Return the moment equation: the sample's measure equals the model's."""
        counts = self.likelihood.complete
        if isinstance(self.likelihood, LogLinear):  # Its Hessian is slow, and is not needed here.
            self.likelihood.refuse_if_too_large(self.params)
            table, slopes = self.likelihood.table_and_slopes(self.params)
            slopes = slopes.reshape(table.size, -1)
        else:
            table, slopes, *_ = self._derivatives
        of_model = measures.evaluate(table, self._measure, *self._values)[1].ravel() @ slopes
        scores = np.zeros((*self.likelihood.counts.shape, 1))
        shares = counts / counts.sum()
        scores[:-1, :-1, 0] = measures.evaluate(shares, self._measure, *self._values)[1]
        return self._with_margins(scores, -counts.sum() * of_model[None])

    def jointly(self, free: Array) -> tuple[Array, Array]:
        """Return each cell's scores and the inverse information, for full maximum likelihood."""
        (*_, scores, hessian), (a, b, _) = self._derivatives, self.likelihood.parts
        scores[:-1, -1, a], scores[-1, :-1, b] = self._first.scores(), self._second.scores()
        information = -hessian - self.likelihood.of_singles(self.params)[2]
        return scores.reshape(-1, len(free)), inverse(information, free)
