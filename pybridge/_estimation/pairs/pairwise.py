"""Every pair of a fit's variables: by its table where it has one, and else by its rows."""

from typing import Any

import numpy as np

from ..._base import Array
from ..._survey.answers import Answers
from ..margins.base import FittedMargin
from .crosstabs import Crosstabs
from .paired import Rows
from .rows import RowLikelihood


class Pairs:
    def __init__(self, answers: Answers, margins: list[FittedMargin]) -> None:
        self.answers, self.margins = answers, margins
        self.tables, self.rows = Crosstabs(answers, margins), Rows(answers, margins)

    def association(self, measure: str) -> Array:
        """Return the matrix of sample associations."""
        matrix = self.rows.association(measure) if self.rows.pairs else np.eye(len(self.margins))
        self.tables.put_association(matrix, measure)
        return matrix.clip(-1, 1)

    def most_likely(self, copula: Any, correction: float = 0.0) -> tuple[Array, float]:
        """Return each pair's two-step estimate, and the log-likelihood of those without tables."""
        z, total = np.diag(np.full(len(self.margins), np.inf)), 0.0
        self.tables.put_most_likely(z, copula, correction)
        if self.rows.pairs:
            likelihood = RowLikelihood(self.rows, copula, self.rows.start)
            for (i, j), x, loglik in likelihood.most_likely():
                z[i, j] = z[j, i] = x
                total += 0.0 if np.isnan(loglik) else loglik
        return z, total

    def row_logliks(self, copula: Any, z: Array) -> list[float]:
        return list(RowLikelihood(self.rows, copula, z).logliks()) if self.rows.pairs else []
