"""A fit with covariates: each margin's regression, then each pair's likelihood given them.

The standard errors are the sandwich of both steps' equations together (Joe 2005).
"""

import math
from functools import cached_property
from itertools import combinations
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from .._base import Array, ConvergenceError, InputError, about, checks, listing
from .._base.messages import advice, option
from .._constructions import resolve
from .._constructions.base import Construction
from .._constructions.problem import Problem
from .._margins.variables import as_variables
from .._model.model import Model
from .._model.scenario import Scenario
from .._survey.answers import Answers
from .._survey.covariates import Covariates
from .dependence import profile_df, refuse_invalid
from .fitted import dependence_parameters
from .likelihood import DF_RANGE
from .margins import warn_of_scale_ends
from .method import Method
from .regressions import LINKS, CubRegression, Cumulative, Regression, Shift
from .results import Estimates, Parameter, warn_of_edges
from .row_pairs import STEP, RowPair
from .tau import tau_frame

_MAX_MOVES = 100_000_000  # rows times estimates
_MAX_REPEATED_ROWS = 1_000_000


class CovariateFit(Estimates):
    """The result of `fit` with covariates.

    Attributes
    ----------
    scenario
        The fitted Scenario, with the data's own rows of covariates.
    model
        Its Model where every covariate is 0, or at its first level.
    params, se, cov
        The dependence parameters, then df if it was estimated, then each variable's thresholds
        (on the link's scale) or mean, and its effects. CUB has pi and xi, each with its effects
        on the logit scale.
    loglik, aic, bic
        As in `Fit`.
    n
        The number of respondents.
    """

    estimator = "two_step"

    def __init__(self, answers: Answers, covariates: Covariates, method: Method, link: str) -> None:
        names, self.n = answers.names, answers.n
        self._answers, self._covariates = answers, covariates
        self.design_effect = answers.design_effect
        family, floor = _checked(answers, method, link)
        self._link: Any = "cub" if method.margins == "cub" else link
        self._margins, margins = [], {}
        for at, name in enumerate(names):
            with about(f"column {name!r}", name):
                self._margins.append(_regression(answers, at, covariates, self._link))
                margins[name] = self._margins[at].margin()
        variables = as_variables(margins)
        self._pairs = list(combinations(range(len(names)), 2))
        if method.estimates_df:
            family = profile_df(lambda t: sum(value for _, value in self._most_likely(t)))
        self._family, self._estimates_df = family, method.estimates_df
        coordinates, upper = np.zeros((len(names),) * 2), np.triu_indices(len(names), 1)
        coordinates[upper] = [x for x, _ in self._most_likely(family)]
        coordinates = coordinates + coordinates.T + np.diag(np.full(len(names), np.inf))
        joint, target = family.at(list(variables.values()), coordinates), None
        self._repaired = not joint.is_valid(floor or 0.0)
        if self._repaired:
            target = joint.association(method.measure).clip(-1, 1)
            wanted = Problem(variables, target, method.measure)
            if floor is None:
                refuse_invalid(wanted, joint, "")
            joint = family.nearest(wanted, floor, joint)
            coordinates = joint.coordinates
        self.model = Model(variables, joint, method.measure, target)
        self._coordinates: list[float] = coordinates[upper].tolist()
        self._parameters = self._dependence_parameters()
        self._parameters += [one for own in self._margins for one in own.parameters()]
        warn_of_edges(self)

    @property
    def _copula(self) -> Any:
        return self._family.copula

    def _pair(self, i: int, j: int) -> RowPair:
        return RowPair(self._margins[i], self._margins[j])

    def _most_likely(self, family: Construction) -> list[tuple[float, float]]:
        assert family.copula is not None
        names, found = self._answers.names, []
        for i, j in self._pairs:
            with about(listing([names[i], names[j]]), names[i], names[j]):
                found.append(self._pair(i, j).most_likely(family.copula))
        return found

    def copula_tau(self, level: float = 0.95) -> pd.DataFrame:
        """Kendall's tau of each pair's copula, with its standard error and interval."""
        return tau_frame(self._parameters, self._raw_se, self.model, self._copula, level)

    def _dependence_parameters(self) -> list[Parameter]:
        names, symbol = self._answers.names, self._copula.symbol
        labels = [f"{symbol}[{names[i]},{names[j]}]" for i, j in self._pairs]
        found = dependence_parameters(
            labels if len(names) > 2 else [symbol], list(self._coordinates), self._copula
        )
        if self._estimates_df:
            found.append(Parameter("df", math.log(self._copula.df), math.exp, *np.log(DF_RANGE)))
        return found

    @cached_property
    def scenario(self) -> Scenario:
        by_variable = {own.column.name: own.effects() for own in self._margins}
        effects = {
            term: {name: own[at] for name, own in by_variable.items()}
            for at, term in enumerate(self._covariates.terms)
        }
        rows = _in_proportion(self._covariates.rows, self._answers)
        return Scenario(self.model, rows, effects, link=self._link)

    def _of_dependence(self) -> Array:
        """How each row moves the dependence parameters."""
        count, copulas = len(self._pairs), [self._copula]
        moves = np.full((len(self._covariates.rows), count + self._estimates_df), np.nan)
        if self._repaired:
            return moves
        if free_df := self._estimates_df and not self._parameters[count].on_edge:
            steps = (self._copula.df * math.exp(step) for step in (-STEP, STEP))
            copulas += [resolve("t", df, 2).copula for df in steps]
        # Each pair's equation holds its own parameter and df, so df is solved for first.
        on_df, of_df, follows = np.zeros(len(moves)), 0.0, np.zeros(count)
        for at, (i, j) in enumerate(self._pairs):
            if self._parameters[at].on_edge:
                continue
            scores, information = self._pair(i, j).equations(copulas, self._coordinates[at])
            if information[0, 0] > 0:
                moves[:, at] = scores[:, 0] / information[0, 0]
                if free_df:
                    follows[at] = information[0, 1] / information[0, 0]
                    on_df += scores[:, 1] - follows[at] * scores[:, 0]
                    of_df += information[1, 1] - follows[at] * information[0, 1]
        if of_df > 0:
            moves[:, count] = on_df / of_df
            moves[:, :count] -= np.outer(moves[:, count], follows)
        return moves

    @cached_property
    def _moves(self) -> Array:
        """Rows by estimates, scaled so that their products add up to the covariance."""
        rows, size = len(self._covariates.rows), len(self._parameters)
        if rows * size > _MAX_MOVES:
            raise InputError(
                f"{rows:,} rows of {size:,} estimates are too many for standard errors. Fit fewer "
                "variables at a time."
            )
        blocks = [self._of_dependence()]
        for own in self._margins:
            blocks.append(np.zeros((rows, len(own.estimate))))
            blocks[-1][own.rows] = own.influence @ own.to_user.T
        weights = self._answers.variance_weights
        return np.hstack(blocks) * (1.0 if weights is None else np.sqrt(weights)[:, None])

    def _covariance(self) -> Array:
        return self._moves.T @ self._moves

    def _variances(self) -> Array:
        return (self._moves**2).sum(axis=0)

    @cached_property
    def loglik(self) -> float:
        pairs = zip(self._pairs, self._coordinates, strict=True)
        total = sum(self._pair(*pair).loglik(self._copula, x) for pair, x in pairs)
        if len(self._pairs) == 1:
            for own, other in (self._margins, self._margins[::-1]):
                total += own.loglik_of(~other.rows[own.rows])
        return total

    @property
    def aic(self) -> float:
        return super().aic if len(self._pairs) == 1 else math.nan

    @property
    def bic(self) -> float:
        return super().bic if len(self._pairs) == 1 else math.nan

    def goodness_of_fit(self, *variables: str | int, min_expected: float = 5.0) -> NoReturn:
        """Refused: the tests need one table that all rows share."""
        raise InputError(
            "with covariates every row has a table of its own, so there is none to test or draw. "
            "Fit one group without covariates, or compare fits of a pair by AIC."
        )

    def _heading(self) -> list[str]:
        model = self.model
        family = model.family if model.df is None else f"t (df {model.df:.4g})"
        kind = "CUB" if self._link == "cub" else f"cumulative {self._link}"
        measured = len(model.names) - len(self._answers.items)
        among = f" ({measured} continuous)" if measured else ""
        lines = [
            f"Fit: {family} family, {kind if self._answers.items else 'shifted'} margins, by "
            "two-step ML",
            f"{len(model.names)} variables{among}, {self.n:,.10g} respondents",
            f"Effects of {listing(self._covariates.terms)}",
        ]
        if len(self._pairs) == 1:
            lines.append(
                f"Log-likelihood {self.loglik:.3f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}"
            )
        return lines


def _checked(answers: Answers, method: Method, link: str) -> tuple[Construction, float | None]:
    checks.one_of("link", link, LINKS)
    if method.margins == "cub" and link != "logit":
        raise InputError("CUB takes its covariates on logit pi and logit xi. Leave out link.")
    if method.estimator == "ml":
        raise InputError(
            "a fit with covariates is made in two steps, not by full maximum likelihood."
            + advice("Use {}.", option(estimator="two_step"))
        )
    family, floor = method.resolved(len(answers.names))
    if family.copula is None:
        raise InputError(
            f"the {family.name} family takes no covariates."
            + advice("Use {} or {}.", option(family="gaussian"), option(family="t"))
        )
    if measured := [column.name for column in answers.columns if column.continuous]:
        method.refuse_unless_continuous_fits(family, measured)
    counts = [answers.counts(at) for at in answers.items]
    if method.estimates_df and not measured and list(map(np.count_nonzero, counts)) == [2, 2]:
        raise ConvergenceError("two binary variables cannot determine both rho and df. Give df.")
    if method.margins == "cub":
        warn_of_scale_ends([answers.columns[at] for at in answers.items], counts)
    return family, floor


def _regression(answers: Answers, at: int, covariates: Covariates, link: str) -> Regression:
    if answers.columns[at].continuous:
        return Shift(answers, at, covariates)
    if link == "cub":
        return CubRegression(answers, at, covariates)
    return Cumulative(answers, at, covariates, link)


def _in_proportion(rows: pd.DataFrame, answers: Answers) -> pd.DataFrame:
    """The rows, repeated by their weights. The repeats are spread evenly through the result."""
    weights = answers.weights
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
