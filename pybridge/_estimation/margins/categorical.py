"""An ordinal margin without covariates, so that its pairs have contingency tables."""

from functools import cached_property

import numpy as np

from ..._base import Array
from ..._margins.ordinal import Margin, categories
from ..._survey.answers import Answers
from ..parameters import Parameter
from .base import FittedMargin, inverse
from .models import Cub, Empirical


class Categorical(FittedMargin):
    def __init__(self, answers: Answers, at: int, kind: str) -> None:
        self.model = (Cub if kind == "cub" else Empirical)(answers.counts(at))
        super().__init__(answers.columns[at], answers.ranks(at, self.model.kept), self.model.counts)
        self.title = "CUB" if kind == "cub" else kind
        self.move_to(self.model.estimate)
        self.values = self.margin.values[self.model.kept]

    def move_to(self, params: Array) -> None:
        """Set the parameters, which under full maximum likelihood differ from the marginal fit."""
        self.params = params
        self.margin = self.column.margin(self.model.probabilities(params, len(self.column)))

    def distribution(self, x: Array) -> Margin:
        return self.margin

    def parameters(self) -> list[Parameter]:
        names = self.model.names(self.column.name, categories(self.margin))
        parts = zip(names, self.params, self.model.low, self.model.high, strict=True)
        return [Parameter(name, value, float, low, high) for name, value, low, high in parts]

    def scores(self) -> Array:
        mass, slopes = self.model.masses(self.params)
        return slopes / np.where(self.counts > 0, mass, np.inf)[:, None]

    @cached_property
    def bread(self) -> Array:  # type: ignore[override]
        free = (self.model.low < self.params) & (self.params < self.model.high)
        return inverse(-self.model.loglik(self.params, self.counts)[2], free)

    @cached_property
    def influence(self) -> Array:
        """Each category's influence on the parameters, with a last row for a missing answer."""
        return np.vstack([self.scores() @ self.bread, np.zeros(len(self.params))])

    @cached_property
    def positions(self) -> Array:  # type: ignore[override]
        ends = np.concatenate([[-np.inf], self.model.thresholds(self.params)[0], [np.inf]])
        return np.array([ends[:-1], ends[1:]])

    def influence_on(self, gradient: Array) -> Array:
        slopes = self.model.thresholds(self.params)[1]
        return self.influence[:-1] @ ((gradient[0, 1:] + gradient[1, :-1]) @ slopes)

    def loglik(self, alone: Array) -> float:
        return self.model.loglik(self.params, alone)[0] if alone.any() else 0.0
