"""Ordinal regression by maximum likelihood: the cumulative link model, and CUB with covariates."""

from abc import abstractmethod
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtr, ndtri

from ..._base import Array, ConvergenceError, listing
from ..._base.messages import advice, option
from ..._margins.cuts import Cuts, between
from ..._margins.ordinal import Margin, categories, shifted_binomial
from ..._margins.piecewise import normal_density
from ..._survey.answers import Answers
from ..._survey.covariates import standardised
from ..newton import maximise
from ..parameters import Parameter
from .base import FittedMargin
from .models import Cub

# A link's distribution function, its inverse, its density, and the slope of its log-density.
_LINKS: dict[str, tuple[Any, Any, Any, Any]] = {
    "logit": (expit, logit, lambda t: expit(t) * expit(-t), lambda t: -np.tanh(t / 2)),
    "probit": (ndtr, ndtri, normal_density, np.negative),
}
# With less information a row than this, the likelihood is flat along some direction.
_FLAT = 1e-7
# Larger design matrices are made anew when they are needed.
_KEPT_VALUES = 1 << 20


class Design:
    """A variable's design matrix by case, standardised so that no unit or origin matters."""

    def __init__(self, answers: Answers, at: int) -> None:
        column, covariates = answers.columns[at], answers.covariates
        assert covariates is not None
        self._name, self.terms = column.name, covariates.terms
        rows = np.flatnonzero(column.codes >= 0)
        weights = answers.row_weights[rows]
        x, self._mean, self._sd = standardised(covariates.matrix[rows], weights, self.terms)
        cases, distinct = pd.factorize(covariates.patterns[rows] * len(column) + column.codes[rows])
        self.codes = np.full(len(column.codes), len(distinct))
        self.x = np.empty((x.shape[1], len(distinct)))
        self.codes[rows], self.x[:, cases] = cases, x.T
        self.counts, self.answers = np.bincount(cases, weights), distinct % len(column)

    def unscaling(self, intercepts: int, sign: float) -> Array:
        """Return the matrix that undoes the standardising, for slopes that enter with `sign`."""
        matrix = np.diag(np.concatenate([np.ones(intercepts), 1 / self._sd]))
        matrix[:intercepts, intercepts:] = -sign * self._mean / self._sd
        return matrix

    def named(self, intercepts: list[str], coefficients: Array) -> list[Parameter]:
        names = intercepts + [f"effect[{self._name},{term}]" for term in self.terms]
        return list(map(Parameter, names, coefficients.tolist()))


class _Ordinal(FittedMargin):
    """An answer's probability depends on the parameters through two linear predictors."""

    def __init__(self, answers: Answers, at: int, link: str) -> None:
        self._design, self.link = Design(answers, at), link
        self.title = "CUB" if link == "cub" else f"cumulative {link}"
        super().__init__(answers.columns[at], self._design.codes, self._design.counts)

    @abstractmethod
    def _matrices(self) -> Array:
        """Return the design matrices, by predictor, parameter and case."""

    @abstractmethod
    def _terms(self, predictors: Array) -> tuple[Array, Array, Array]:
        """Return each case's probability, and its first and second derivatives divided by it."""

    @abstractmethod
    def _cuts(self, predictors: Array) -> tuple[Array, Array, Array]:
        """Return the mass below and above each case's cut points, and the slopes of the first."""

    def _objective(self, matrices: Array, params: Array) -> tuple[float, Array, Array]:
        with np.errstate(all="ignore"):
            mass, first, second = self._terms(params @ matrices)
            curvatures = (second - first[:, None] * first) * self.counts
            parts = zip(curvatures, matrices, strict=True)
            hessian = np.add(*((a * matrices[0] + b * matrices[1]) @ d.T for (a, b), d in parts))
            gradient = (matrices @ (first * self.counts)[..., None]).sum(axis=(0, 2))
            return float(self.counts @ np.log(mass)), gradient, hessian

    def _maximise(self, starts: list[Array], limit: float, unscaling: Array) -> None:
        """Find the highest local maximum, and keep what the later steps need of it."""
        matrices, peaks, total = self._matrices(), [], self.counts.sum()
        objective, far = partial(self._objective, matrices), np.full(len(unscaling), limit)
        for start in starts:
            with suppress(ConvergenceError):
                peaks.append(maximise(objective, start, -far, far, total))
        if not peaks:
            self._refuse(None)
            raise ConvergenceError(
                "its likelihood has no maximum that could be found. Use fewer covariates."
            )
        estimate, _ = max(peaks, key=lambda peak: peak[1])
        values, vectors = np.linalg.eigh(-objective(estimate)[2])
        if values[0] < _FLAT * total or np.abs(estimate).max() >= limit:
            self._refuse(vectors[:, 0])
        self._inverse, self._coefficients = vectors / values @ vectors.T, unscaling @ estimate
        self.bread = self._inverse @ unscaling.T
        self._kept = matrices if matrices.size <= _KEPT_VALUES else None
        self._first = self._terms(estimate @ matrices)[1]
        below, above, self._slopes = self._cuts(estimate @ matrices)
        self.positions = np.where(below < above, 1, -1) * ndtri(np.minimum(below, above))
        self._slopes /= normal_density(self.positions).clip(1e-300)

    @abstractmethod
    def _refuse(self, flat: Array | None) -> None:
        """Raise an error if the cause of a missing maximum, or of a `flat` direction, is known."""

    def scores(self) -> Array:
        return np.einsum("spc,sc->cp", self._matrices(), self._first)

    def influence_on(self, gradient: Array) -> Array:
        matrices = self._matrices() if self._kept is None else self._kept
        on_predictors = (self._slopes * gradient).sum(axis=1)
        on_params = (matrices @ on_predictors[..., None]).sum(axis=(0, 2))
        return (self._inverse @ on_params @ matrices * self._first).sum(axis=0)

    def loglik(self, alone: Array) -> float:
        return float(alone @ np.log(between(*self.positions)))


class Cumulative(_Ordinal):
    """P(Y <= k | x) = F(threshold k - x'effects) (McCullagh 1980)."""

    def __init__(self, answers: Answers, at: int, link: str) -> None:
        super().__init__(answers, at, link)
        self._chosen, self._ranks = np.unique(self._design.answers, return_inverse=True)
        self._count = count = len(self._chosen) - 1
        # Which of the lower and the upper cut points exist.
        self._inner = np.array([self._ranks > 0, self._ranks < count])
        shares = np.cumsum(np.bincount(self._ranks, self.mass))[:-1]
        start = np.concatenate([_LINKS[link][1](shares), np.zeros(len(self._design.terms))])
        self._maximise([start], np.inf, self._design.unscaling(count, -1))
        self.effects = self._coefficients[count:].tolist()

    def _matrices(self) -> Array:
        cuts = np.arange(self._count)[:, None]
        return np.array([np.vstack([self._ranks == cuts + k, -self._design.x]) for k in (1, 0)])

    def _terms(self, predictors: Array) -> tuple[Array, Array, Array]:
        cdf, _, density, decay = _LINKS[self.link]
        low, high = np.where(self._inner, predictors, [[-np.inf], [np.inf]])
        mass = between(low, high, cdf)
        first = density(predictors) * self._inner / mass * [[-1], [1]]
        return mass, first, np.eye(2)[..., None] * (first * decay(predictors))

    def _cuts(self, predictors: Array) -> tuple[Array, Array, Array]:
        cdf, _, density, _ = _LINKS[self.link]
        ends = np.where(self._inner, predictors, [[-np.inf], [np.inf]])
        return cdf(ends), cdf(-ends), np.eye(2)[..., None] * density(ends)

    def _refuse(self, flat: Array | None) -> None:
        """Test for separation: a direction that widens some answer's interval and narrows none."""
        from scipy.optimize import linprog

        slopes = self._matrices().transpose(0, 2, 1) * [[[1]], [[-1]]]
        narrowing = np.unique(slopes[self._inner], axis=0)
        solution = linprog(
            narrowing.sum(axis=0), narrowing, np.zeros(len(narrowing)), bounds=(-1, 1)
        )
        if solution.success and solution.fun < -1e-6:
            parts = zip(self._design.terms, solution.x[self._count :], strict=True)
            raise ConvergenceError(
                f"its answers are separated by {listing([t for t, x in parts if abs(x) > 1e-7])}: "
                "low and high ones do not overlap, so an effect would be infinite. Leave out a "
                "covariate, merge levels, or use more rows."
            )

    def _masses(self, x: Array) -> Array:
        thresholds = self._coefficients[: self._count] - x @ self.effects
        return Cuts.at(thresholds, _LINKS[self.link][0]).mass

    def is_degenerate(self, x: Array) -> bool:
        return not (self._masses(x).min() > 1e-100 and 1 - self._masses(x).max() > 1e-6)

    def distribution(self, x: Array) -> Margin:
        return self.column.margin(np.bincount(self._chosen, self._masses(x), len(self.column)))

    def parameters(self) -> list[Parameter]:
        name, size = self.column.name, len(self.column)
        points = categories(self.column.margin(np.full(size, 1 / size)))
        names = [f"threshold[{name}<={points[k]}]" for k in self._chosen[:-1]]
        return self._design.named(names, self._coefficients)


class CubRegression(_Ordinal):
    """CUB whose logit pi and logit xi are linear in the terms (Piccolo 2003)."""

    def __init__(self, answers: Answers, at: int) -> None:
        super().__init__(answers, at, "cub")
        self._m, self._answers = len(self.column), self._design.answers
        self._x = np.vstack([np.ones(len(self)), self._design.x])
        pi, xi = logit(Cub(answers.counts(at)).estimate.clip(0.05, 0.95))
        # The likelihood can have several peaks. Two starts let xi follow the answers' own slopes.
        weighted, level = self._x * self.counts, np.eye(len(self._x))[0]
        reversed_answers = 2 - 4 * self._answers / (self._m - 1)
        trend = np.linalg.solve(weighted @ self._x.T, weighted @ reversed_answers)
        guesses = (pi, xi * level), (1, trend), (-1, 2 * trend)
        starts = [np.append(of_pi * level, of_xi) for of_pi, of_xi in guesses]
        self._maximise(starts, 50.0, np.kron(np.eye(2), self._design.unscaling(1, 1)))
        self._coefficients = self._coefficients.reshape(2, -1)
        self.effects = [{"pi": b, "xi": g} for b, g in self._coefficients.T[1:].tolist()]

    def _matrices(self) -> Array:
        return np.kron(np.eye(2)[..., None], self._x)

    def _parts(self, predictors: Array) -> tuple[Array, Array, Array, Array]:
        """Return, by category and case, the probability, its slopes, binomial part and score."""
        pi, xi = expit(predictors)
        binomial, m = shifted_binomial(self._m, xi).T, self._m
        score = (m - 1) * (1 - xi) - np.arange(m)[:, None]
        slopes = np.array([pi * (1 - pi) * (binomial - 1 / m), pi * binomial * score])
        return pi * binomial + (1 - pi) / m, slopes, pi * binomial, score

    def _terms(self, predictors: Array) -> tuple[Array, Array, Array]:
        (pi, xi), cases = expit(predictors), np.arange(len(self))
        mass, slopes, part, score = (
            array[..., self._answers, cases] for array in self._parts(predictors)
        )
        mixed, twice = (1 - pi) * slopes[1], part * (score**2 - (self._m - 1) * xi * (1 - xi))
        second = np.array([[slopes[0] * (1 - 2 * pi), mixed], [mixed, twice]])
        return mass, slopes / mass, second / mass

    def _cuts(self, predictors: Array) -> tuple[Array, Array, Array]:
        mass, slopes, *_ = self._parts(predictors)
        lower = np.arange(self._m)[:, None] < np.array([self._answers, self._answers + 1])[:, None]
        inner = lower & ~lower.all(axis=1, keepdims=True)
        return (mass * lower).sum(1), (mass * ~lower).sum(1), (slopes[:, None] * inner).sum(2)

    def _refuse(self, flat: Array | None) -> None:
        if flat is not None:
            raise ConvergenceError(
                f"CUB's {('pi', 'xi')[np.abs(flat).argmax() // len(self._x)]} runs to 0 or 1 for "
                f"some values of {listing(self._design.terms)}, as under separation, so an effect "
                "would be infinite."
                + advice("Use fewer covariates, more rows, or {}.", option(margins="empirical"))
            )

    def is_degenerate(self, x: Array) -> bool:
        return bool(np.abs(self._coefficients @ np.append(1, x)).max() > 12)

    def distribution(self, x: Array) -> Margin:
        predictors = self._coefficients @ np.append(1, x)[:, None]
        return self.column.margin(self._parts(predictors)[0][:, 0])

    def parameters(self) -> list[Parameter]:
        name, parameters = self.column.name, []
        for symbol, coefficients in zip(("pi", "xi"), self._coefficients, strict=True):
            parameters.append(Parameter(f"{symbol}[{name}]", float(coefficients[0]), expit))
            effects = zip(self._design.terms, coefficients[1:].tolist(), strict=True)
            parameters += [Parameter(f"{symbol}[{name},{term}]", value) for term, value in effects]
        return parameters
