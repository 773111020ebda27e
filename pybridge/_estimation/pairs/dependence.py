"""Estimating the dependence parameters, given the margins, and building the fitted model."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from ..._base import (
    Array,
    BoundaryWarning,
    ConvergenceError,
    Error,
    InfeasibleError,
    about,
    linalg,
    listing,
    message_of,
    warn,
)
from ..._base.limits import TOLERANCE
from ..._base.messages import advice, option
from ..._base.progress import status_line
from ..._constructions import resolve
from ..._constructions.base import Construction, Joint
from ..._constructions.problem import NEAREST, Problem, verify
from ..._copulas import GAUSSIAN
from ..._margins import batches, measures
from ..._margins.ordinal import Margin
from ..._margins.variables import Variables
from ..._model.model import Model, joint_of
from ..._survey.answers import tabulate
from ..margins.fitted import distributions
from ..method import Method
from ..parameters import DF_RANGE
from .likelihood import Likelihood
from .log_linear import LogLinear
from .maximum import maximum
from .pairwise import Pairs


@dataclass(frozen=True)
class Solution:
    model: Model
    pairs: Pairs
    family: Construction
    estimator: str
    df_estimated: bool
    # False if the estimates were moved to make a valid model, which voids their equations.
    solves_equations: bool
    # The covariates' values at which `model` holds, where these are not 0.
    reference: dict[str, float]

    @property
    def z(self) -> Array:
        """Each pair's coordinate."""
        return joint_of(self.model).coordinates

    @property
    def log_linear(self) -> bool:
        return self.family.log_linear and len(self.z) == 2

    @cached_property
    def on_bound(self) -> bool:
        """Whether the first pair is on a Fréchet bound, where its parameter is infinite."""
        if not self.log_linear:
            return math.isinf(self.z[0, -1])
        joint, measure = joint_of(self.model), self.model.measure
        distances = np.array(batches.bounds(joint.margins, measure)) - joint.association(measure)
        return bool(np.abs(distances[:, 0, 1]).min() < 1e-8)


def solve(pairs: Pairs, method: Method) -> Solution:
    """Estimate the dependence, and repair or refuse a result that is no valid model."""
    family, floor = method.resolved(len(pairs.margins))
    (reference, x), measure, target = _reference(pairs), method.measure, None
    variables, moments = distributions(pairs.margins, x), method.estimator == "moments"
    polychoric = family.copula is GAUSSIAN and method.estimator == "two_step"
    if len(variables) == 1:
        joint = family.at(list(variables.values()), np.full((1, 1), np.inf))
    elif len(variables) == 2 and not (moments or pairs.rows.pairs or polychoric):
        family, joint = _of_table(pairs, variables, family, method)
        variables = dict(zip(variables, joint.margins, strict=True))
    else:
        target = _within_bounds(pairs, variables, measure) if moments else None
        family, joint = _pair_by_pair(pairs, variables, target, family, method)
    valid = joint.is_valid(floor or 0.0)
    if valid and target is not None:
        valid = np.abs(joint.association(measure).clip(-1, 1) - target).max() <= TOLERANCE
    if not valid:
        target = joint.association(measure).clip(-1, 1) if target is None else target
        wanted = Problem(variables, target, measure)
        if floor is None:
            _refuse_invalid(wanted, joint, _max_entropy_advice(pairs, wanted, moments))
        joint = _repaired(pairs, wanted, joint, family, floor)
    model, estimates_df = Model(variables, joint, measure, target), method.estimates_df
    return Solution(model, pairs, family, method.estimator, estimates_df, bool(valid), reference)


def _reference(pairs: Pairs) -> tuple[dict[str, float], Array]:
    """Return the reference covariates and their terms: 0, unless the margins degenerate there."""
    if (covariates := pairs.answers.covariates) is None:
        return {}, np.empty(0)
    far = any(margin.is_degenerate(covariates.at({})) for margin in pairs.margins)
    reference = covariates.typical() if far else {}
    return reference, covariates.at(reference)


def _of_table(
    pairs: Pairs, variables: Variables, family: Construction, method: Method
) -> tuple[Construction, Joint]:
    """Return the ML fit of two items. Full maximum likelihood also changes their margins."""
    both: list[Any] = pairs.margins
    (first, second), full, measure = both, method.estimator == "ml", method.measure
    counts = tabulate(first.codes, second.codes, (len(first), len(second)), pairs.answers.weights)
    parts = first.model, second.model, None, counts.astype(float)
    values = first.values, second.values
    if family.log_linear:
        problem = Problem(variables, pairs.association(measure), measure)
        family.is_tractable(problem)  # Refuses a measure that has no scores.
        incomplete = counts[:-1, -1].any() or counts[-1, :-1].any()
        # Otherwise the likelihood's equations are the moments'.
        if incomplete or method.margins != "empirical" or (full and measure != "pearson"):
            with about(listing(variables), *variables):
                params = (log_linear := LogLinear(*parts, values, measure)).maximum(full)
            table = log_linear.table_and_slopes(params)[0]
            r = float(measures.evaluate(table, measure, *values)[0])
            problem = Problem(_moved(both, log_linear, params), np.array([[1, r], [r, 1]]), measure)
        with _sample_as_target():
            return family, family.match(problem)
    copula, known = None if method.estimates_df else family.copula, math.nan
    with suppress(ConvergenceError):
        known = pairs.most_likely(copula)[0][0, 1] if copula is GAUSSIAN else known
    with about(listing(variables), *variables):
        likelihood, params = maximum(replace(Likelihood(*parts), copula=copula), full, known)
    x, *log_df = params[likelihood.parts[2]]
    family = resolve("t", math.exp(log_df[0]), 2) if log_df else family
    margins = _moved(both, likelihood, params) if full else variables
    return family, family.at(list(margins.values()), np.array([[np.inf, x], [x, np.inf]]))


def _moved(margins: list[Any], likelihood: Likelihood, params: Array) -> Variables:
    for margin, part in zip(margins, likelihood.parts, strict=False):
        margin.move_to(params[part])
    return distributions(margins, np.empty(0))


def _pair_by_pair(
    pairs: Pairs, variables: Variables, target: Array | None, family: Construction, method: Method
) -> tuple[Construction, Joint]:
    """Fit each pair by its likelihood or its `target`, and df by their profile likelihood."""

    def member(family: Construction) -> tuple[Joint, float | None]:
        if target is None:
            z, total = pairs.most_likely(family.copula)
            return family.at(list(variables.values()), z), total
        with _sample_as_target():
            return family.match(Problem(variables, target, method.measure)), None

    def loss(log_df: float) -> float:
        say(f"Trying df {math.exp(log_df):.4g}" + " (two_step is faster)" * (target is not None))
        joint, total = member(t := resolve("t", math.exp(log_df), 2))
        rows = np.nansum(pairs.row_logliks(t.copula, joint.coordinates)) if total is None else total
        return min(-pairs.tables.loglik(joint) - rows, 1e100)

    if method.estimates_df:
        from scipy.optimize import minimize_scalar

        with status_line() as say:
            search = minimize_scalar(loss, None, np.log(DF_RANGE), options={"xatol": 1e-6})
            edges = [df for df in DF_RANGE if loss(math.log(df)) <= search.fun + 1e-9]
        if not search.success or search.fun >= 1e100:
            raise ConvergenceError("the likelihood has no maximum in df that was found. Give df.")
        family = resolve("t", edges[-1] if edges else math.exp(search.x), 2)
    return family, member(family)[0]


def _within_bounds(pairs: Pairs, variables: Variables, measure: str) -> Array:
    """Return the sample's associations, clipped to what the margins allow.

    Missing answers can take them beyond that, and so can ties that a continuous margin smooths.
    """
    problem = Problem(variables, pairs.association(measure), measure)
    smoothed = np.array([not isinstance(margin, Margin) for margin in problem.margins])
    loose = smoothed | [column.has_missing for column in pairs.answers.columns]
    if not loose.any():
        return problem.target
    clipped = problem.target.clip(*batches.bounds(problem.margins, problem.measure))
    target = np.where(loose | loose[:, None], clipped, problem.target)
    moved = np.triu(np.abs(target - problem.target))
    if moved.max() > TOLERANCE:
        i, j = map(int, np.unravel_index(moved.argmax(), moved.shape))
        count = int((moved > TOLERANCE).sum())
        warn(
            f"those who answered both have {problem.pair(i, j)}, but the "
            f"{'smoothed ' if smoothed[i] or smoothed[j] else ''}margins of all the answers allow "
            f"only {target[i, j]:.4g}. The fit stops on that bound"
            + (f", as for {count} pairs in all." if count > 1 else "."),
            BoundaryWarning,
            [problem.names[i], problem.names[j]],
        )
    return target


def _repaired(
    pairs: Pairs, wanted: Problem, joint: Joint, family: Construction, floor: float
) -> Joint:
    if (covariates := pairs.answers.covariates) is None or covariates.reach_zero():
        return family.nearest(wanted, floor, joint)
    # Nearness is judged on typical people, and not on those at a 0 that nobody has.
    variables = distributions(pairs.margins, covariates.at(covariates.typical()))
    start = family.at(list(variables.values()), joint.coordinates)
    typical = Problem(variables, start.association(wanted.measure).clip(-1, 1), wanted.measure)
    return family.at(wanted.margins, family.nearest(typical, floor, start).coordinates)


def _max_entropy_advice(pairs: Pairs, wanted: Problem, moments: bool) -> str:
    """Return advice to use maximum entropy, but only if a trial calibration succeeds."""
    if pairs.rows.pairs:
        return ""
    try:
        sample = wanted if moments else replace(wanted, target=pairs.association(wanted.measure))
        resolve("max_entropy", None, len(sample.names)).calibrate(sample)
    except Error:
        return ""
    way = option(family="max_entropy", **({} if moments else {"estimator": "moments"}))
    return advice(
        "Or, without any repair: {} has the sample's margins and correlations exactly.", way
    )


def _refuse_invalid(wanted: Problem, joint: Joint, alternative: str) -> NoReturn:
    with _sample_as_target():
        wanted.refuse_if_out_of_bounds(repairable=True)
    if joint.is_valid():
        verify(wanted, joint.association(wanted.measure), joint.family)
    least, members = linalg.invalid_submatrix(np.asarray(joint.parameter))
    at_fault = [wanted.names[at] for at in members]
    raise InfeasibleError(
        "the pairwise estimates do not form a valid matrix: the latent correlations among "
        f"{listing(at_fault)} are not positive semidefinite (least eigenvalue {least:.4g}). "
        "That is common with few rows or missing answers."
        + advice("For the nearest valid model, {}.", NEAREST)
        + alternative,
        at_fault,
    )


@contextmanager
def _sample_as_target() -> Iterator[None]:
    try:
        yield
    except InfeasibleError as error:
        raise InfeasibleError(
            "the sample's associations, taken as the target, cannot be matched: "
            + message_of(error),
            error.variables,
        ) from None
