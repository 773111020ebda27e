"""A fit with continuous variables, whose pairs have no tables."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._base import Array, InputError
from .._model.model import joint_of
from .._survey.answers import Answers
from .dependence import Solution
from .fitted import Fit
from .mixed import Mixed
from .mixed_influence import Influences

_MAX_MOVES = 100_000_000  # rows times pairs


class MixedFit(Fit):
    def __init__(self, answers: Answers, solution: Solution, estimator: str, data: Mixed) -> None:
        super().__init__(answers, solution, estimator)
        self._data = data
        self._numbers = {pair: number for number, pair in enumerate(self._pairs)}

    @cached_property
    def _by_rows(self) -> Influences:
        z = np.zeros((len(self.model.names),) * 2)
        z[np.triu_indices(len(z), 1)] = self._solution.coordinates
        z = z + z.T + np.diag(np.full(len(z), np.inf))
        return Influences(self._solution, self._data, z, self.estimator)

    def _number(self, i: int, j: int) -> int:
        return self._numbers[min(i, j), max(i, j)]

    def _variances(self) -> Array:
        variances, data, weights = super()._variances(), self._data, self._answers.variance_weights
        weights = data.weights if weights is None else weights
        for at in data.items:
            column = data.columns[at]
            totals = np.bincount(column.codes + 1, weights, len(column) + 1)[1:]
            variances[self._places[at]] = totals @ self._by_rows.of_margin(at) ** 2
        for i, j in data.pairs():
            variances[self._number(i, j)] = weights @ self._by_rows.of_pair(i, j) ** 2
        return variances

    def _mover(self) -> Callable[[slice], Array]:
        data, pairs, of_tables = self._data, list(self._data.pairs()), super()._mover()
        if len(pairs) * len(data.weights) > _MAX_MOVES:
            raise InputError(
                f"{len(data.weights):,} rows of {len(pairs):,} pairs with a continuous variable "
                "are too many for the covariance of the estimates. Use the standard errors, or "
                "fit fewer variables."
            )
        found = {self._number(i, j): self._by_rows.of_pair(i, j) for i, j in pairs}

        def moves(rows: slice) -> Array:
            block = of_tables(rows)
            for number, own in found.items():
                block[:, number] = own[rows]
            for at in data.items:
                own = np.pad(self._by_rows.of_margin(at), ((0, 1), (0, 0)))
                block[:, self._places[at]] = own[data.columns[at].codes[rows]]
            return block

        return moves

    @cached_property
    def loglik(self) -> float:
        """NaN if two measurements are perfectly dependent, and so have no density."""
        z = joint_of(self.model).coordinates[np.ix_(self._data.measured, self._data.measured)]
        return math.nan if np.isinf(np.triu(z, 1)).any() else super().loglik

    def _of_singles(self) -> float:
        total = 0.0
        for at in self._data.items:
            alone = self._data.weights * (self._data.columns[1 - at].codes < 0)
            counts = np.bincount(self._ranks(at), alone, len(self._models[at].kept) + 1)[:-1]
            total += self._models[at].loglik(self._params[at], counts)[0]
        return total
