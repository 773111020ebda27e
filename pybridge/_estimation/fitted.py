"""A fitted joint model, with its standard errors and goodness of fit."""

import math
from collections.abc import Callable
from functools import cached_property
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from .._base import Array, InputError, Seed
from .._base.messages import advice, option
from .._copulas import GAUSSIAN
from .._copulas.base import Copula
from .._margins import batches, measures
from .._margins.ordinal import categories
from .._model.model import joint_of
from .._survey.answers import Answers, tabulate
from .crosstabs import Crosstabs
from .dependence import Solution
from .goodness import ChosenPair, GoodnessOfFit, assess, two_ordinal
from .likelihood import DF_RANGE, Likelihood
from .linearisation import FittedPair
from .log_linear import LogLinear
from .margin_models import Cub
from .method import ESTIMATORS
from .residuals import AdjustedResiduals, adjust
from .results import Estimates, Parameter, normal_quantile
from .tau import tau_frame

_MAX_COVARIANCE = 5_000


class _Influence(NamedTuple):
    """What `Likelihood.influence` gives for one pair, and where its estimates stand in the fit."""

    by_cell: Array
    inverse: Array
    places: list[int]


class Fit(Estimates):
    """The result of `fit` and `fit_table`.

    Attributes
    ----------
    model
        The fitted Model, ready to sample or save.
    params, se, cov
        The dependence parameters, then df if it was estimated, then each margin's: pi and xi,
        or the thresholds on the standard normal scale. A continuous margin has none.
    loglik, aic, bic
        For more than two variables `loglik` is the sum over pairs, and AIC and BIC are NaN.
        Continuous margins' own densities are left out.
    n
        The number of respondents.
    """

    def __init__(self, answers: Answers, solution: Solution, estimator: str) -> None:
        self.model = model = solution.model
        self.estimator, self.n = estimator, answers.n
        self._answers, self._solution = answers, solution
        self._models, self._params = solution.margins.models, solution.margins.params
        self.design_effect = answers.design_effect
        self._pairs = list(combinations(range(len(model.names)), 2))
        self._parameters = self._dependence_parameters()
        self._places: list[range] = []
        parts = zip(model.margins.items(), self._models, self._params, strict=True)
        for (name, margin), own, params in parts:
            self._places.append(range(len(self._parameters), len(self._parameters) + len(params)))
            labels = own.names(name, categories(margin)) if len(params) else []
            self._parameters += [
                Parameter(label, value, float, low, high)
                for label, value, low, high in zip(labels, params, own.low, own.high, strict=True)
            ]

    def _dependence_parameters(self) -> list[Parameter]:
        copula, names = self._solution.family.copula, self.model.names
        symbol = copula.symbol if copula else "parameter"
        labels = [f"{symbol}[{names[i]},{names[j]}]" for i, j in self._pairs]
        found = dependence_parameters(
            labels if len(names) > 2 else [symbol], self._solution.coordinates.tolist(), copula
        )
        if self._on_bound:
            found = [Parameter(symbol, found[0].raw, float, found[0].raw, found[0].raw)]
        if self._solution.df_estimated and self.model.df is not None:
            found.append(Parameter("df", math.log(self.model.df), math.exp, *np.log(DF_RANGE)))
        return found

    @property
    def _log_linear(self) -> bool:
        return self._solution.family.log_linear and len(self._pairs) == 1

    @cached_property
    def _on_bound(self) -> bool:
        """Whether a log-linear pair's parameter is infinite, but for where its search stopped."""
        if not self._log_linear:
            return False
        joint, measure = joint_of(self.model), self.model.measure
        gaps = np.array(batches.bounds(joint.margins, measure)) - joint.association(measure)
        return bool(np.abs(gaps[:, 0, 1]).min() < 1e-8)

    def _log_linear_likelihood(self) -> tuple[LogLinear, Array]:
        """And the estimates, in its order."""
        (first, second), margins = self._models, joint_of(self.model).margins
        values = margins[0].values[first.kept], margins[1].values[second.kept]
        counts = self._tabulate(0, 1, self._answers.weights)
        params = np.concatenate([*self._params, self._solution.coordinates])
        return LogLinear(first, second, None, counts, values, self.model.measure), params

    def _ranks(self, at: int) -> Array:
        return self._answers.ranks(at, self._models[at].kept)

    def _tabulate(self, i: int, j: int, weights: Array | None) -> Array:
        shape = len(self._models[i].kept), len(self._models[j].kept)
        return tabulate(self._ranks(i), self._ranks(j), shape, weights).astype(float)

    def _influence(self, number: int) -> _Influence:
        solution, (i, j) = self._solution, self._pairs[number]
        if self._log_linear and not self._on_bound:
            own, estimates = self._log_linear_likelihood()
            moves = own.influence(estimates, self.estimator, own.measure, own.values)
            return _Influence(*moves, [*self._places[i], *self._places[j], number])
        x, copula = solution.coordinates[number], solution.family.copula
        if copula is None or not solution.solves_equations:  # Only the margins' equations hold.
            x, copula = math.inf, GAUSSIAN
        dependence, places = [x], [number]
        branch: Copula | None = next(b for b in copula.branches if b.ends[0] <= x <= b.ends[1])
        if solution.df_estimated and len(self._pairs) == 1 and math.isfinite(x):
            dependence, places, branch = [x, self._parameters[1].raw], [0, 1], None
        counts = self._tabulate(i, j, self._answers.weights)
        likelihood = Likelihood(self._models[i], self._models[j], branch, counts)
        params = np.concatenate([self._params[i], self._params[j], dependence])
        margins = joint_of(self.model).margins
        a, b = (margins[at].values[self._models[at].kept] for at in (i, j))
        by_cell, inverse = likelihood.influence(params, self.estimator, self.model.measure, (a, b))
        return _Influence(by_cell, inverse, [*self._places[i], *self._places[j], *places])

    @cached_property
    def _influences(self) -> dict[tuple[int, int], _Influence]:
        """Of each pair that has a table."""
        items = set(self._answers.items)
        pairs = enumerate(self._pairs)
        return {pair: self._influence(number) for number, pair in pairs if items.issuperset(pair)}

    def _mover(self) -> Callable[[slice], Array]:
        """Gives, for some rows, how each moves each estimate."""
        ranks = [self._ranks(at) for at in range(len(self.model.names))]

        def moves(rows: slice) -> Array:
            block = np.full((len(ranks[0][rows]), len(self._parameters)), np.nan)
            for (i, j), (influence, _, places) in self._influences.items():
                block[:, places] = influence[ranks[i][rows], ranks[j][rows]]
            return block

        return moves

    def _covariance(self) -> Array:
        size = len(self._parameters)
        if size > _MAX_COVARIANCE:
            raise InputError(
                f"the covariance of {size:,} estimates is larger than the limit of "
                f"{_MAX_COVARIANCE:,}. Use the standard errors, or fit fewer variables."
            )
        if self.estimator == "ml" and not self._answers.sampled:
            _, inverse, places = self._influences[0, 1]
            if np.isfinite(self._solution.coordinates[0]) and not self._on_bound:
                # The observed information.
                covariance = np.full((size, size), np.nan)
                covariance[np.ix_(places, places)] = inverse
                return covariance
        weights, covariance = self._answers.variance_weights, np.zeros((size, size))
        step, mover = 4_000_000 // size, self._mover()
        for start in range(0, len(self._answers.columns[0].codes), step):
            rows = slice(start, start + step)
            moves = mover(rows)
            covariance += moves.T @ (moves if weights is None else moves * weights[rows, None])
        return covariance

    def _variances(self) -> Array:
        if self.estimator == "ml":
            return super()._variances()
        variances = np.full(len(self._parameters), np.nan)
        for (i, j), (influence, _, places) in self._influences.items():
            weights = self._tabulate(i, j, self._answers.variance_weights)
            variances[places] = np.einsum("ab,abp->p", weights, influence**2)
        return variances

    @cached_property
    def loglik(self) -> float:
        total = self._solution.tables.loglik(joint_of(self.model))
        return total + self._of_singles() if len(self._pairs) == 1 else total

    def _of_singles(self) -> float:
        """The log-likelihood of those who answered one of a pair alone."""
        tables = self._solution.tables
        assert isinstance(tables, Crosstabs)
        pair = Likelihood(self._models[0], self._models[1], None, tables.with_gaps())
        return pair.of_singles(np.concatenate(self._params))

    @property
    def aic(self) -> float:
        return super().aic if len(self._pairs) == 1 else math.nan

    @property
    def bic(self) -> float:
        return super().bic if len(self._pairs) == 1 else math.nan

    def _chosen(self, variables: tuple[str | int, ...]) -> ChosenPair:
        i, j = chosen = two_ordinal(self._answers, variables)
        names, margins = self.model.names, joint_of(self.model).margins
        rows, columns = (self._answers.ranks(at, np.arange(len(margins[at]))) for at in (i, j))
        counts = tabulate(rows, columns, (len(margins[i]), len(margins[j])), self._answers.weights)
        axes = [pd.Index(categories(margins[at]), name=names[at]) for at in (i, j)]
        log_linear = self._log_linear and not self._on_bound
        pair = FittedPair.of(self._solution, min(i, j), max(i, j), self.estimator, log_linear)
        observed = pd.DataFrame(counts[:-1, :-1], *axes)
        return ChosenPair(chosen, observed, self.model.table(i, j), pair, self._answers)

    def copula_tau(self, level: float = 0.95) -> pd.DataFrame:
        """Kendall's tau of each pair's copula, with its standard error and interval."""
        return tau_frame(
            self._parameters, self._raw_se, self.model, self._solution.family.copula, level
        )

    def goodness_of_fit(self, *variables: str | int, min_expected: float = 5.0) -> GoodnessOfFit:
        """Observed against fitted counts of a pair, which a larger fit must name.

        For the tests, neighbouring categories are pooled until every cell expects at least
        `min_expected` answers; 0 turns pooling off.
        """
        return assess(self._chosen(variables), self.aic, self.bic, min_expected)

    def adjusted_residuals(
        self,
        *variables: str | int,
        against: Literal["fit", "independence"] = "fit",
        draws: int = 10_000,
        rng: Seed = None,
    ) -> AdjustedResiduals:
        """Haberman's residuals of a pair, which a larger fit must name, and their bootstrap.

        They are `against` the "fit", or against "independence" with the same kind of margins.
        The bootstrap takes `draws` tables from that model, and `rng` seeds it.
        """
        return adjust(self._chosen(variables), against, draws, rng)

    def _common_steps(self) -> Array | None:
        """Between each variable's values, if the model has one local odds ratio."""
        if not self._log_linear or self.model.measure != "pearson":
            return None
        steps = [np.diff(margin.values.astype(float)) for margin in joint_of(self.model).margins]
        even = all(np.ptp(own) <= 1e-9 * own[0] for own in steps)
        return np.array([own[0] for own in steps]) if even else None

    def local_log_odds_ratio(self, level: float = 0.95) -> pd.Series:
        """The uniform association model's parameter, with its standard error and interval.

        It is the log odds ratio of any two neighbouring rows and columns in a maximum-entropy
        pair with Pearson's measure and evenly spaced values.
        """
        quantile, steps = normal_quantile(level), self._common_steps()
        if steps is None:
            raise InputError(
                "this model's local odds ratios differ from cell to cell."
                + advice(
                    "For a common one, fit two variables with evenly spaced values by {}.",
                    option(family="max_entropy", measure="pearson"),
                )
            )
        likelihood, params = self._log_linear_likelihood()
        estimate, gradient = likelihood.local_log_odds_ratio(params, steps)
        free = [not parameter.on_edge for parameter in self._parameters]
        gradient = np.roll(gradient, 1)[free]
        variance = gradient @ self._covariance()[np.ix_(free, free)] @ gradient
        se = math.sqrt(variance) if free[0] and variance >= 0 else math.nan
        return pd.Series(
            [estimate, se, estimate - quantile * se, estimate + quantile * se],
            ["estimate", "se", "lower", "upper"],
            name="local log odds ratio",
        )

    def _notes(self) -> list[str]:
        if self._common_steps() is None:
            return super()._notes()
        estimate, se, *_ = self.local_log_odds_ratio()
        return [*super()._notes(), f"Local log odds ratio {estimate:.5f} (standard error {se:.5f})"]

    def _heading(self) -> list[str]:
        model, method = self.model, ESTIMATORS[self.estimator]
        method += f" ({measures.TITLES[model.measure]})" if self.estimator == "moments" else ""
        kind = "CUB" if any(isinstance(own, Cub) for own in self._models) else "empirical"
        measured = len(model.names) - len(self._answers.items)
        among = f" ({measured} continuous)" if measured else ""
        family = model.family if model.df is None else f"t (df {model.df:.4g})"
        lines = [
            f"Fit: {family} family, {kind} margins, by {method}",
            f"{len(model.names)} variables{among}, {self.n:,.10g} respondents",
        ]
        if len(self._pairs) == 1:
            lines.append(
                f"Log-likelihood {self.loglik:.3f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}"
            )
        return lines


def dependence_parameters(
    names: list[str], coordinates: list[float], copula: Copula | None
) -> list[Parameter]:
    named = zip(names, coordinates, strict=True)
    if copula is None:
        return [Parameter(name, x) for name, x in named]
    # Where a family meets its rotation the likelihood has a corner, which is an edge too.
    edges = {end: branch.ends for branch in copula.branches[::-1] for end in branch.ends}
    show, ends = copula.parameter, copula.ends
    return [Parameter(name, x, show, *edges.get(x, ends)) for name, x in named]
