"""What the later steps need of a fitted margin, whatever its kind.

Rows that are alike share a *case*: a category, a distinct value, or an answer together with its
covariates. An array by case has nothing for the rows that lack the answer.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from ..._base import Array, ConvergenceError
from ..._survey.coding import Column
from ..parameters import Parameter


class FittedMargin(ABC):
    title = "empirical"
    # Each case's answer, or with covariates a continuous variable's residual.
    values: Array
    # The cases on the normal scale: a row of scores, or rows of lower and upper cut points.
    positions: Array
    # The inverse of the information. It turns the scores into changes of `parameters`.
    bread: Array
    # With covariates: their link, and each term's effect as a Scenario takes it.
    link = "logit"
    effects: list[Any]
    # The number of parameters that count in AIC but are not among `parameters`.
    unlisted = 0

    def __init__(self, column: Column, codes: Array, counts: Array) -> None:
        """`codes` has each row's case, or one past the last. `counts` has each case's weight."""
        self.column, self.codes, self.counts = column, codes, counts

    def __len__(self) -> int:
        return len(self.counts)

    def by_row(self, by_case: Array) -> Array:
        """Expand an array by case to an array by row, with 0 for a missing answer."""
        return np.concatenate([by_case, np.zeros((1, *by_case.shape[1:]))])[self.codes]

    @cached_property
    def mass(self) -> Array:
        return self.counts / self.counts.sum()

    @cached_property
    def scaled(self) -> Array:
        """The values about their median and within ±1, so that no square overflows."""
        centred = self.values / 2 - self.values[np.searchsorted(np.cumsum(self.mass), 0.5)] / 2
        return centred / np.abs(centred).max()

    def moments(self, by_case: Array) -> tuple[float, float]:
        """Return the weighted mean and standard deviation of an array by case."""
        mean = self.mass @ by_case
        return float(mean), float(np.sqrt(self.mass @ (by_case - mean) ** 2))

    def is_degenerate(self, x: Array) -> bool:
        """Return whether the covariates' terms `x` lie too far from the data for `distribution`."""
        return False

    @abstractmethod
    def distribution(self, x: Array) -> Any:
        """Return the Margin or Continuous of people whose covariates have the terms `x`."""

    @abstractmethod
    def parameters(self) -> list[Parameter]: ...

    @abstractmethod
    def scores(self) -> Array:
        """Return each case's term in the estimating equations: cases by parameters."""

    @abstractmethod
    def influence_on(self, gradient: Array) -> Array:
        """Return each case's influence, through this margin, on a sum.

        `gradient` is the gradient of that sum in `positions`.
        """

    @abstractmethod
    def loglik(self, alone: Array) -> float:
        """Return this margin's term in a pair's log-likelihood.

        `alone` has each case's weight among the rows that lack the other variable.
        """


def inverse(information: Array, free: Array) -> Array:
    """Invert the information. Parameters that are not `free` are taken as known, and get 0."""
    matrix = np.zeros(information.shape)
    try:
        matrix[np.ix_(free, free)] = np.linalg.inv(information[np.ix_(free, free)])
    except np.linalg.LinAlgError:
        raise ConvergenceError(
            "the data do not determine every parameter, so there are no standard errors. Fit a "
            "model with fewer parameters."
        ) from None
    return matrix
