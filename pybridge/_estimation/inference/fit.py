"""A fitted joint model, with its standard errors and goodness of fit."""

import math
from functools import cached_property
from itertools import combinations
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..._base import Array, InputError, Seed, collected_warnings, listing
from ..._base.messages import advice, option
from ..._margins import measures
from ..._model.model import joint_of
from ..._model.scenario import Scenario
from ..goodness.residuals import AdjustedResiduals, adjust
from ..goodness.statistics import GoodnessOfFit, assess, chosen_pair
from ..method import ESTIMATORS
from ..pairs.dependence import Solution
from ..pairs.tables import TablePair
from ..parameters import DF_RANGE, Parameter
from .results import Estimates, normal_quantile
from .sandwich import Sandwich

_MAX_REPEATED_ROWS = 1_000_000
# Wide enough that a tau found by extrapolation keeps the digits of its slope.
_TAU_STEP = 1e-3


class Fit(Estimates):
    """The result of `fit` and `fit_table`.

    Attributes
    ----------
    model
        The fitted Model, ready to sample or save. With covariates it holds where each is 0 or at
        its first level or, if that is too far from the data, at the scenario's `reference`.
    params, se, cov
        The dependence parameters, then df if it was estimated, then each margin's: pi and xi,
        or the thresholds on the standard normal scale. A continuous margin has none. With
        covariates, thresholds are on the link's scale, and a mean and the effects are added.
    loglik, aic, bic
        A continuous variable's marginal density is taken as normal. For more than two variables
        `loglik` is the sum over pairs, without those densities, and AIC and BIC are NaN.
    n
        The number of respondents.
    """

    def __init__(self, solution: Solution) -> None:
        self._solution, self._margins = solution, solution.pairs.margins
        self._answers = answers = solution.pairs.answers
        self.model, self.estimator = solution.model, solution.estimator
        self.n, self.design_effect = answers.n, answers.design_effect
        self._parameters = self._dependence_parameters()
        self._parameters += [one for margin in self._margins for one in margin.parameters()]
        size = len(self._parameters) + sum(margin.unlisted for margin in self._margins)
        self._size = size if len(self._margins) < 3 else math.nan

    def _dependence_parameters(self) -> list[Parameter]:
        solution, copula, names = self._solution, self._solution.family.copula, self.model.names
        symbol, z, parameters = copula.symbol if copula else "parameter", solution.z.tolist(), []
        show, ends = (copula.parameter, copula.ends) if copula else (float, (-math.inf, math.inf))
        # Where a family meets its rotation the likelihood has a corner, which is an edge too.
        edges = {x: b.ends for b in (copula.branches[::-1] if copula else ()) for x in b.ends}
        if solution.log_linear and solution.on_bound:
            ends = z[0][1], z[0][1]
        for i, j in combinations(range(len(names)), 2):
            name = f"{symbol}[{names[i]},{names[j]}]" if len(names) > 2 else symbol
            parameters.append(Parameter(name, z[i][j], show, *edges.get(z[i][j], ends)))
        if solution.df_estimated:
            parameters.append(Parameter("df", math.log(self.model.df), math.exp, *np.log(DF_RANGE)))
        return parameters

    @cached_property
    def _sandwich(self) -> Sandwich:
        return Sandwich(self._solution, self._parameters)

    def _covariance(self) -> Array:
        return self._sandwich.covariance()

    def _variances(self) -> Array:
        return self._sandwich.variances()

    @cached_property
    def loglik(self) -> float:  # type: ignore[override]
        margins, weights = self._margins, self._answers.row_weights
        pairs, joint = self._solution.pairs, joint_of(self.model)
        rows = pairs.row_logliks(self._solution.family.copula, joint.coordinates)
        total = pairs.tables.loglik(joint) + sum(rows)
        for margin, other in zip(margins, margins[::-1], strict=True) if len(margins) < 3 else ():
            alone = weights if other is margin else weights * (other.column.codes < 0)
            total += margin.loglik(np.bincount(margin.codes, alone, len(margin) + 1)[:-1])
        return float(total)

    @cached_property
    def scenario(self) -> Scenario:
        """The fitted effects as a Scenario, with the observed rows of covariates."""
        covariates, margins = self._answers.covariates, self._margins
        if covariates is None:
            raise AttributeError("a fit without covariates has no scenario. Use its model.")
        effects = {
            term: {margin.column.name: margin.effects[at] for margin in margins}
            for at, term in enumerate(covariates.terms)
        }
        rows = _in_proportion(covariates.rows, self._answers.weights)
        links: Any = {margin.column.name: margin.link for margin in margins}
        with collected_warnings():  # The fit has given them.
            return Scenario(self.model, rows, effects, links, reference=self._solution.reference)

    def copula_tau(self, level: float = 0.95) -> pd.DataFrame:
        """Return Kendall's tau of each pair's copula, with its standard error and interval."""
        quantile, taus = normal_quantile(level), self.model.copula_tau().to_numpy()
        copula, names = self._solution.family.copula, self.model.names
        rows, labels = [], []
        for at, (i, j) in enumerate(combinations(range(len(names)), 2)):
            labels.append(f"tau[{names[i]},{names[j]}]" if len(names) > 2 else "tau")
            coordinate = self._parameters[at]
            if copula is None or coordinate.on_edge or math.isnan(se := float(self._raw_se[at])):
                rows.append([taus[i, j], math.nan, math.nan, math.nan])
                continue
            slope = coordinate._replace(show=copula.tau).slope(_TAU_STEP)
            ends = np.clip(coordinate.raw + quantile * se * np.array([-1, 1]), *copula.span)
            limits = [copula.tau(end) for end in ends.tolist()]
            rows.append([taus[i, j], abs(slope) * se, *(limits[::-1] if slope < 0 else limits)])
        index = pd.Index(labels, name="parameter")
        return pd.DataFrame(rows, index, ["estimate", "se", "lower", "upper"])

    def goodness_of_fit(self, *variables: str | int, min_expected: float = 5.0) -> GoodnessOfFit:
        """Compare a pair's observed and fitted counts. In a larger fit, name the pair.

        For the tests, neighbouring categories are pooled until every cell expects at least
        `min_expected` answers; 0 turns pooling off.
        """
        return assess(chosen_pair(self._solution, variables), self.aic, self.bic, min_expected)

    def adjusted_residuals(
        self,
        *variables: str | int,
        against: Literal["fit", "independence"] = "fit",
        draws: int = 10_000,
        rng: Seed = None,
    ) -> AdjustedResiduals:
        """Return a pair's Haberman residuals and their bootstrap. In a larger fit, name the pair.

        They are `against` the "fit", or against "independence" with the same kind of margins.
        The bootstrap takes `draws` tables from that model, and `rng` seeds it.
        """
        return adjust(chosen_pair(self._solution, variables), against, draws, rng)

    def _common_steps(self) -> Array | None:
        """Return the spacing of each variable's values, if all local odds ratios are equal."""
        if not self._solution.log_linear or self.model.measure != "pearson":
            return None
        steps = [np.diff(margin.values.astype(float)) for margin in joint_of(self.model).margins]
        even = all(np.ptp(spacing) <= 1e-9 * spacing[0] for spacing in steps)
        return np.array([spacing[0] for spacing in steps]) if even else None

    def local_log_odds_ratio(self, level: float = 0.95) -> pd.Series:
        """Return the uniform association parameter, with its standard error and interval.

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
        pair = TablePair(self._solution, 0, 1, False)
        estimate, gradient = pair.likelihood.local_log_odds_ratio(pair.params, steps)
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
        model, method, items = self.model, ESTIMATORS[self.estimator], self._answers.items
        method += f" ({measures.TITLES[model.measure]})" if self.estimator == "moments" else ""
        chosen = [self._margins[at] for at in items] or self._margins
        kinds = " and ".join(dict.fromkeys(margin.title for margin in chosen))
        count = len(model.names)
        family = model.family if model.df is None else f"t (df {model.df:.4g})"
        among = f" ({count - len(items)} continuous)" * (len(items) < count)
        lines = [
            f"Fit: {family} family, {kinds} margins, by {method}",
            f"{count} variable{'s' * (count > 1)}{among}, {self.n:,.10g} respondents",
        ]
        if covariates := self._answers.covariates:
            lines.append(f"Effects of {listing(covariates.terms)}")
        if reference := self._solution.reference.items():
            lines.append("The model holds at " + ", ".join(f"{k} = {x:.10g}" for k, x in reference))
        if count < 3:
            lines.append(
                f"Log-likelihood {self.loglik:.3f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}"
            )
        return lines


class CovariateFit(Fit):
    """A `Fit` with covariates, and so with a `scenario`."""


def _in_proportion(rows: pd.DataFrame, weights: Array | None) -> pd.DataFrame:
    """Repeat the rows by their weights, with the repeats spread evenly through the result."""
    if weights is None:
        return rows
    if (weights != weights.round()).any() or weights.sum() > _MAX_REPEATED_ROWS:
        size = min(max(10 * len(rows), 10_000), _MAX_REPEATED_ROWS)
        weights = np.diff((np.cumsum(weights) * size / weights.sum()).round(), prepend=0)
        # A level that was estimated must stay among the rows.
        for name in rows.select_dtypes("category"):
            codes = rows[name].cat.codes.to_numpy()
            for level in np.flatnonzero(np.bincount(codes, weights) == 0):
                weights[np.argmax(codes == level)] = 1
    counts = weights.astype(np.int64)
    which = np.repeat(np.arange(len(rows)), counts)
    turn = np.arange(len(which)) - (np.cumsum(counts) - counts)[which]
    offset = (which * (math.sqrt(5) - 1) / 2) % 1 if counts.max() > 1 else 0.0
    order = np.argsort((turn + offset) / counts[which], kind="stable")
    return rows.iloc[which[order]].reset_index(drop=True)
