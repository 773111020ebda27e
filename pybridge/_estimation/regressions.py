"""The first step of a fit with covariates: each variable's regression on them.

Each is fitted on standardised terms, so that nothing depends on the covariates' units, and
`to_user` maps its coefficients to those of the terms as given. For the second step it places every
answer on the normal scale: an item's between two cut points, a measurement's at one score.
"""

from abc import ABC, abstractmethod
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from .._base import Array, ConvergenceError, InputError, listing
from .._base.messages import advice, option
from .._copulas import GAUSSIAN
from .._margins.continuous import Continuous
from .._margins.cuts import Cuts
from .._margins.ordinal import categories, shifted_binomial
from .._survey.answers import Answers
from .._survey.covariates import Covariates, standardised
from .margin_models import Cub
from .newton import maximise
from .results import Parameter
from .scores import Ranked, Scores, log_density

# A link's distribution function, its inverse, its density, and the slope of its log-density.
LINKS: dict[str, tuple[Any, Any, Any, Any]] = {
    "logit": (expit, logit, lambda t: expit(t) * expit(-t), lambda t: -np.tanh(t / 2)),
    "probit": (ndtr, ndtri, lambda t: np.exp(log_density(t, None)), np.negative),
}

# With less information a row than this, the likelihood is flat along some direction.
_FLAT = 1e-7


class Regression(ABC):
    """Arrays by row hold only the `rows` in which the variable was answered."""

    estimate: Array
    to_user: Array
    # Each row's term in the estimating equations, and minus the slope of their weighted sum.
    _scores: Array
    _information: Array

    def __init__(self, answers: Answers, at: int, covariates: Covariates) -> None:
        self.column = column = answers.columns[at]
        self.rows = column.codes >= 0
        self.weights = (
            np.ones(self.rows.sum()) if answers.weights is None else answers.weights[self.rows]
        )
        self._codes, self._terms = column.codes[self.rows], covariates.terms
        self._x, self._mean, self._sd = standardised(
            covariates.matrix[self.rows], self.weights, self._terms
        )

    @cached_property
    def coefficients(self) -> Array:
        return self.to_user @ self.estimate

    @cached_property
    def influence(self) -> Array:
        """How each row moves `estimate`."""
        return np.linalg.solve(self._information, self._scores.T).T

    @abstractmethod
    def margin(self) -> Any:
        """The margin where every term is 0."""

    @abstractmethod
    def parameters(self) -> list[Parameter]: ...

    def effects(self) -> list[Any]:
        """Each term's, as a Scenario takes it."""
        return self.coefficients[-len(self._terms) :].tolist()

    @property
    @abstractmethod
    def positions(self) -> Array:
        """On the normal scale: a row of scores, or one of lower and one of upper cut points."""

    @abstractmethod
    def through(self, pulls: Array) -> Array:
        """How each row, through this regression, moves a sum with slopes `pulls` in `positions`."""

    def loglik_of(self, chosen: Array) -> float:
        """Of some of its rows. A measurement's own density is left out."""
        return 0.0

    def _named(self, labels: list[str]) -> list[Parameter]:
        labels = labels + [f"effect[{self.column.name},{term}]" for term in self._terms]
        return [Parameter(*own) for own in zip(labels, self.coefficients.tolist(), strict=True)]

    def _unscaling(self, intercepts: int, sign: float) -> Array:
        """For coefficients that are intercepts, and then slopes that enter with `sign`."""
        matrix = np.diag(np.concatenate([np.ones(intercepts), 1 / self._sd]))
        matrix[:intercepts, intercepts:] = -sign * self._mean / self._sd
        return matrix


class Shift(Regression):
    """Least squares. The residuals' ranks stand for their distribution.

    To first order those ranks behave like the errors' own (Côté, Genest and Omelka 2019), so the
    slopes' uncertainty does not reach the dependence.
    """

    def __init__(self, answers: Answers, at: int, covariates: Covariates) -> None:
        super().__init__(answers, at, covariates)
        assert self.column.values is not None
        y, weights = self.column.values[self._codes], self.weights
        x = np.column_stack([np.ones(len(y)), self._x])
        self._information = (x.T * weights) @ x
        self.estimate = np.linalg.solve(self._information, x.T @ (weights * y))
        self.to_user = self._unscaling(1, 1)
        residuals = y - x @ self.estimate
        if np.ptp(residuals) <= 1e-9 * np.ptp(y):
            raise InputError("the covariates determine it exactly. Leave it out.")
        self._scores = x * residuals[:, None]
        values, codes = np.unique(residuals, return_inverse=True)
        mass = np.bincount(codes, weights)
        self._ranks = Scores(Ranked(codes, values, mass / mass.sum(), mass.sum()), GAUSSIAN)

    def margin(self) -> Any:
        ranked = self._ranks.column
        return Continuous.from_data(
            ranked.values + self.coefficients[0], ranked.mass * ranked.total
        )

    def parameters(self) -> list[Parameter]:
        return self._named([f"mean[{self.column.name}]"])

    @cached_property
    def positions(self) -> Array:
        return self._ranks.values[self._ranks.column.codes][None]

    def through(self, pulls: Array) -> Array:
        return self._ranks.influence(self._ranks.column.codes, pulls[0])


class Ordinal(Regression):
    @abstractmethod
    def _cuts(self, params: Array) -> tuple[Array, Array, Array]:
        """The mass below and above each answer's two cut points, and the slopes of the first."""

    @cached_property
    def positions(self) -> Array:
        below, above, _ = self._cuts(self.estimate)
        return np.where(below < above, 1, -1) * ndtri(np.minimum(below, above))

    def through(self, pulls: Array) -> Array:
        density = np.exp(log_density(self.positions, None))
        on_mass = np.divide(pulls, density, out=np.zeros(pulls.shape), where=density > 0)
        return self.influence @ np.tensordot(on_mass, self._cuts(self.estimate)[2], 2)

    def loglik_of(self, chosen: Array) -> float:
        return float(self.weights[chosen] @ np.log(Cuts.at(self.positions.T[chosen]).mass[:, 1]))

    def _refuse_far_origin(self) -> None:
        far = self._terms[int(np.abs(self._mean / self._sd).argmax())]
        raise InputError(
            "the model holds its margin where every covariate is 0, which is so far from the data "
            f"that some probabilities vanish. Centre {far!r}, by subtracting a typical value."
        )


class Cumulative(Ordinal):
    """P(Y <= k | x) = F(threshold k - x'effects) (McCullagh 1980)."""

    def __init__(self, answers: Answers, at: int, covariates: Covariates, link: str) -> None:
        super().__init__(answers, at, covariates)
        self._cdf, inverse, self._density, self._decay = LINKS[link]
        self._kept, ranks = np.unique(self._codes, return_inverse=True)
        self._count = count = len(self._kept) - 1
        # The slopes of the lower and the upper cut point, and which of them exist.
        self._design = np.array(
            [np.hstack([np.eye(count + 1, count, k)[ranks], -self._x]) for k in (-1, 0)]
        )
        self._inner = np.array([ranks > 0, ranks < count])
        self.to_user = self._unscaling(count, -1)
        total = self.weights.sum()
        shares = np.cumsum(np.bincount(ranks, self.weights))[:-1] / total
        start = np.concatenate([inverse(shares), np.zeros(len(self._terms))])
        far = np.full(len(start), np.inf)
        try:
            self.estimate, _ = maximise(lambda p: self._at(p)[:3], start, -far, far, total)
        except ConvergenceError:
            self._refuse_if_separated()
            raise
        *_, hessian, self._scores = self._at(self.estimate)
        self._information = -hessian
        if np.linalg.eigvalsh(self._information)[0] < _FLAT * total:
            self._refuse_if_separated()

    def _ends(self, params: Array) -> Array:
        return np.where(self._inner, self._design @ params, [[-np.inf], [np.inf]])

    def _cuts(self, params: Array) -> tuple[Array, Array, Array]:
        ends = self._ends(params)
        return self._cdf(ends), self._cdf(-ends), self._density(ends)[..., None] * self._design

    def _at(self, params: Array) -> tuple[float, Array, Array, Array]:
        """The log-likelihood, its gradient and Hessian, and each row's score."""
        low, high = ends = self._ends(params)
        cdf, weights = self._cdf, self.weights
        mass = np.where(low > -high, cdf(-low) - cdf(-high), cdf(high) - cdf(low))
        with np.errstate(all="ignore"):
            ratio = self._density(ends) / mass * [[-1], [1]]
            scores = (ratio[..., None] * self._design).sum(axis=0)
            bends = weights * ratio * self._decay(np.where(self._inner, ends, 0.0))
            hessian = sum((d.T * bend) @ d for d, bend in zip(self._design, bends, strict=True))
            hessian = hessian - (scores.T * weights) @ scores
            return float(weights @ np.log(mass)), weights @ scores, hessian, scores

    def _refuse_if_separated(self) -> None:
        """There is no maximum if some direction widens an answer's interval, and narrows none."""
        from scipy.optimize import linprog

        narrowing = np.unique((self._design * [[[1]], [[-1]]])[self._inner], axis=0)
        found = linprog(narrowing.sum(axis=0), narrowing, np.zeros(len(narrowing)), bounds=(-1, 1))
        if found.success and found.fun < -1e-6:
            parts = zip(self._terms, found.x[self._count :], strict=True)
            raise ConvergenceError(
                f"its answers are separated by {listing([t for t, x in parts if abs(x) > 1e-7])}: "
                "low and high ones do not overlap, so an effect would be infinite. Leave out a "
                "covariate, merge levels, or use more rows."
            )

    def margin(self) -> Any:
        mass = Cuts.at(self.coefficients[: self._count], self._cdf).mass
        if not (mass.min() > 1e-100 and 1 - mass.max() > 1e-6):
            self._refuse_far_origin()
        full = np.zeros(len(self.column))
        full[self._kept] = mass
        return self.column.margin(full)

    def parameters(self) -> list[Parameter]:
        points = categories(self.margin())
        return self._named([f"threshold[{self.column.name}<={points[k]}]" for k in self._kept[:-1]])


class CubRegression(Ordinal):
    """CUB whose logit pi and logit xi are linear in the terms (Piccolo 2003)."""

    def __init__(self, answers: Answers, at: int, covariates: Covariates) -> None:
        super().__init__(answers, at, covariates)
        self._m = len(self.column)
        self._design = np.column_stack([np.ones(len(self._x)), self._x])
        self._size = size = self._design.shape[1]
        self.to_user = np.kron(np.eye(2), self._unscaling(1, 1))
        pi, xi = Cub(answers.counts(at)).estimate.clip(0.05, 0.95)
        far, peaks = np.full(2 * size, 50.0), []
        # The likelihood can have several peaks. One start lets xi follow the answers' own slopes.
        trend = np.linalg.lstsq(self._design, 2 - 4 * self._codes / (self._m - 1), rcond=None)[0]
        level = np.eye(size)[0]
        for own in ((logit(pi), logit(xi) * level), (1.0, trend), (-1.0, 2 * trend)):
            start = np.concatenate([own[0] * level, own[1]])
            with suppress(ConvergenceError):
                peaks.append(
                    maximise(lambda p: self._at(p)[:3], start, -far, far, self.weights.sum())
                )
        if not peaks:
            raise ConvergenceError(
                "CUB's likelihood has no maximum that could be found."
                + advice("Use fewer covariates, or {}.", option(margins="empirical"))
            )
        self.estimate, _ = max(peaks, key=lambda peak: peak[1])
        *_, hessian, self._scores = self._at(self.estimate)
        self._information = -hessian
        flat = np.linalg.eigvalsh(self._information)[0] < _FLAT * self.weights.sum()
        if flat or np.abs(self.estimate).max() >= far[0]:
            direction = np.abs(np.linalg.eigh(self._information)[1][:, 0]).reshape(2, size)
            raise ConvergenceError(
                f"CUB's {('pi', 'xi')[direction.max(axis=1).argmax()]} runs to 0 or 1 for some "
                f"values of {listing(self._terms)}, as under separation, so an effect would be "
                "infinite."
                + advice("Use fewer covariates, more rows, or {}.", option(margins="empirical"))
            )

    def _parts(self, params: Array) -> tuple[Array, Array, Array, Array]:
        """By row: pi, xi, the binomial part, and the slope of its logarithm in logit xi."""
        pi, xi = expit(params.reshape(2, -1) @ self._design.T)
        slope = (self._m - 1) * (1 - xi[:, None]) - np.arange(self._m)
        return pi, xi, shifted_binomial(self._m, xi), slope

    def _spread(self, on_logits: Array) -> Array:
        """Slopes in the two logits, which lie on the first axis, as slopes in the parameters."""
        return np.concatenate([own[..., None] * self._design for own in on_logits], axis=-1)

    def _at(self, params: Array) -> tuple[float, Array, Array, Array]:
        pi, xi, *tables = self._parts(params)
        binomial, slope = (own[np.arange(len(pi)), self._codes] for own in tables)
        mass, x, weights = pi * binomial + (1 - pi) / self._m, self._design, self.weights
        with np.errstate(all="ignore"):
            on_pi = pi * (1 - pi) * (binomial - 1 / self._m) / mass
            share = pi * binomial / mass
            mixed = (1 - pi) * share * slope
            twice = share * (slope**2 - (self._m - 1) * xi * (1 - xi))
            bends = [[on_pi * (1 - 2 * pi), mixed], [mixed, twice]]
            scores = self._spread(np.array([on_pi, share * slope]))
            hessian = np.block([[(x.T * (weights * own)) @ x for own in row] for row in bends])
            hessian -= (scores.T * weights) @ scores
            return float(weights @ np.log(mass)), weights @ scores, hessian, scores

    def _cuts(self, params: Array) -> tuple[Array, Array, Array]:
        pi, _, binomial, slope = self._parts(params)
        pi = pi[:, None]
        mass = pi * binomial + (1 - pi) / self._m
        moves = np.array([pi * (1 - pi) * (binomial - 1 / self._m), pi * binomial * slope])
        lower = np.arange(self._m) < np.array([self._codes, self._codes + 1])[..., None]
        slopes = self._spread((moves[:, None] * lower).sum(axis=-1))
        return (mass * lower).sum(axis=-1), (mass * ~lower).sum(axis=-1), slopes

    def margin(self) -> Any:
        logits = self.coefficients[:: self._size]
        if np.abs(logits).max() > 12:
            self._refuse_far_origin()
        pi, xi = expit(logits)
        return self.column.margin(pi * shifted_binomial(self._m, xi) + (1 - pi) / self._m)

    def parameters(self) -> list[Parameter]:
        name, found = self.column.name, []
        for symbol, own in zip(("pi", "xi"), self.coefficients.reshape(2, -1), strict=True):
            found.append(Parameter(f"{symbol}[{name}]", float(own[0]), expit))
            effects = zip(self._terms, own[1:].tolist(), strict=True)
            found += [Parameter(f"{symbol}[{name},{term}]", value) for term, value in effects]
        return found

    def effects(self) -> list[Any]:
        return [{"pi": b, "xi": g} for b, g in self.coefficients.reshape(2, -1).T[1:].tolist()]
