"""The log-likelihood of one pair's table.

The parameters are the first margin's, the second's, the copula's coordinate and, where it is
estimated, the logarithm of df. `counts` has a last row and column for missing answers: someone
who answered one item alone still tells us about its margin.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._base import Array, InputError
from ..._copulas.base import Copula
from ..margins.models import MarginModel
from ..parameters import DF_RANGE
from .derivatives import differentiate, member, tables

MAX_DERIVATIVES = 30_000_000  # cells times parameters


@dataclass(frozen=True)
class Likelihood:
    first: MarginModel
    second: MarginModel
    # None stands for the t copula with its df estimated.
    copula: Copula | None
    counts: Array

    @property
    def complete(self) -> Array:
        return self.counts[:-1, :-1]

    @cached_property
    def parts(self) -> tuple[slice, slice, slice]:
        a, b = len(self.first.estimate), len(self.second.estimate)
        return slice(0, a), slice(a, a + b), slice(a + b, None)

    def point(self, dependence: Array) -> Array:
        """Return all the parameters, with each margin at its marginal estimate."""
        return np.concatenate([self.first.estimate, self.second.estimate, dependence])

    def dependence_spans(self) -> list[tuple[float, float]]:
        of_df = [] if self.copula else [(math.log(DF_RANGE[0]), math.log(DF_RANGE[1]))]
        return [member(self.copula, np.zeros(2)).span, *of_df]

    def box(self) -> tuple[Array, Array]:
        low, high = np.transpose(self.dependence_spans())
        return (
            np.concatenate([self.first.low, self.second.low, low]),
            np.concatenate([self.first.high, self.second.high, high]),
        )

    def thresholds(self, params: Array) -> tuple[Array, Array]:
        a, b, _ = self.parts
        with np.errstate(all="ignore"):
            return self.first.thresholds(params[a])[0], self.second.thresholds(params[b])[0]

    def tables(self, params: Array, dependence: Array) -> Array:
        """Return the table at each row of `dependence`, with the margins of `params`."""
        h, k = (cuts[None].repeat(len(dependence), 0) for cuts in self.thresholds(params))
        return tables(self.copula, h, k, dependence)

    def of_dependence(self, h: Array, k: Array, dependence: Array) -> tuple[float, Array, Array]:
        """Return the log-likelihood, its gradient and its Hessian, with the margins held fixed."""
        derivatives = differentiate(self.copula, h, k, dependence, thresholds_too=False)
        slopes = derivatives.slopes()
        value, ratio, information = self._first_order(derivatives.table, slopes)
        return value, ratio @ slopes, derivatives.hessian(ratio) - information

    def of_all(self, params: Array) -> tuple[float, Array, Array]:
        """Return the log-likelihood, and its gradient and Hessian in every parameter."""
        both, alone = self.of_complete(params), self.of_singles(params)
        return both[0] + alone[0], both[1] + alone[1], both[2] + alone[2]

    def of_singles(self, params: Array) -> tuple[float, Array, Array]:
        """Return the same as `of_all`, for the people who answered only one item."""
        value, gradient, hessian = 0.0, np.zeros(len(params)), np.zeros((len(params),) * 2)
        singles = (self.first, self.counts[:-1, -1]), (self.second, self.counts[-1, :-1])
        for (model, counts), part in zip(singles, self.parts, strict=False):
            if counts.any():
                term, gradient[part], hessian[part, part] = model.loglik(params[part], counts)
                value += term
        return value, gradient, hessian

    def _first_order(self, table: Array, slopes: Array) -> tuple[float, Array, Array]:
        counts = self.complete.ravel()
        safe = np.where(counts > 0, table.ravel(), 1.0)
        with np.errstate(all="ignore"):
            scores = slopes / safe[:, None]
            return float(counts @ np.log(safe)), counts / safe, (scores.T * counts) @ scores

    def refuse_if_too_large(self, params: Array) -> None:
        if self.complete.size * len(params) > MAX_DERIVATIVES:
            raise InputError(
                f"a table of {' x '.join(map(str, self.complete.shape))} is too large for full "
                "maximum likelihood and for standard errors. Merge categories."
            )

    def of_complete(self, params: Array) -> tuple[float, Array, Array, Array, Array]:
        """Return the same as `of_all` for complete rows, and then the table and its Jacobian."""
        self.refuse_if_too_large(params)
        a, b, c = self.parts
        with np.errstate(all="ignore"):
            (h, dh), (k, dk) = self.first.thresholds(params[a]), self.second.thresholds(params[b])
            if not (np.isfinite(h).all() and np.isfinite(k).all()):
                nothing = np.zeros((len(params), len(params)))
                return -math.inf, nothing[0], nothing, nothing, nothing
            derivatives = differentiate(self.copula, h, k, params[c], thresholds_too=True)
            chain = np.zeros((derivatives.size, len(params)))
            chain[: len(h), a], chain[len(h) : len(h) + len(k), b] = dh, dk
            chain[len(h) + len(k) :, c] = np.eye(len(params[c]))
            raw = derivatives.slopes()
            slopes = raw @ chain
            value, ratio, information = self._first_order(derivatives.table, slopes)
            gradient = ratio @ raw
            hessian = chain.T @ derivatives.hessian(ratio) @ chain - information
            on_h, on_k = gradient[: len(h)], gradient[len(h) : len(h) + len(k)]
            hessian[a, a] += self.first.threshold_hessian(params[a], h, dh, on_h)
            hessian[b, b] += self.second.threshold_hessian(params[b], k, dk, on_k)
            return value, gradient @ chain, hessian, derivatives.table, slopes


def log_likelihood(counts: Array, table: Array) -> Array:
    """Return each table's log-likelihood, which is -inf if an observed cell is impossible."""
    with np.errstate(all="ignore"):
        logs = np.log(np.where(counts > 0, np.where(table > 0, table, 0.0), 1.0))
    return (counts * logs).sum(axis=(-2, -1))
