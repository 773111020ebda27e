"""The second step of a fit: the dependence, from the margins and the pairs' tables."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np

from .._base import (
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
from .._base.limits import TOLERANCE
from .._base.messages import advice, option
from .._constructions import resolve
from .._constructions.base import Construction, Joint
from .._constructions.problem import NEAREST, Problem, verify
from .._margins import batches, measures
from .._margins.ordinal import Margin
from .._model.model import Model
from .crosstabs import Crosstabs
from .likelihood import DF_RANGE, Likelihood
from .log_linear import LogLinear
from .margins import FittedMargins
from .maximum import maximum
from .method import Method
from .mixed import Pairs


@dataclass(frozen=True)
class Solution:
    """The estimates, on the scales on which they were found."""

    model: Model
    margins: FittedMargins
    tables: Pairs
    family: Construction
    # Each pair's coordinate, in the order of `itertools.combinations`.
    coordinates: Array
    df_estimated: bool
    # False if the estimates were moved to make a valid model, which voids their equations.
    solves_equations: bool


def solve(
    margins: FittedMargins,
    tables: Pairs,
    method: Method,
    family: Construction,
    floor: float | None,
) -> Solution:
    moments, count = method.estimator == "moments", len(margins.models)
    if family.log_linear and not moments and isinstance(tables, Crosstabs):
        margins, found = _log_linear(margins, tables, family, method)
        coordinates, target = found.coordinates, None
    elif count == 2 and not moments and isinstance(tables, Crosstabs):
        margins, family, coordinates = _by_likelihood(margins, tables, family, method)
        found, target = family.at(list(margins.variables.values()), coordinates), None
    else:
        sample = Problem(margins.variables, tables.association(method.measure), method.measure)
        sample = _within_bounds(sample, tables) if moments else sample
        if method.estimates_df:
            family = profile_df(lambda t: tables.loglik(_pair_by_pair(t, sample, tables, moments)))
        found = _pair_by_pair(family, sample, tables, moments)
        coordinates, target = found.coordinates, sample.target if moments else None
    valid = found.is_valid(floor or 0.0)
    if target is not None or not valid:
        achieved = found.association(method.measure).clip(-1, 1)
        target = achieved if target is None else target
        valid = valid and np.abs(achieved - target).max() <= TOLERANCE
        wanted = Problem(margins.variables, target, method.measure)
    if not valid:
        if floor is None:
            refuse_invalid(wanted, found, _max_entropy_advice(sample, moments))
        found = family.nearest(wanted, floor, found)
        coordinates = found.coordinates
    model = Model(margins.variables, found, method.measure, target)
    upper = coordinates[np.triu_indices(count, 1)]
    return Solution(model, margins, tables, family, upper, method.estimates_df, bool(valid))


def _by_likelihood(
    margins: FittedMargins, tables: Crosstabs, family: Construction, method: Method
) -> tuple[FittedMargins, Construction, Array]:
    first, second = margins.models
    copula = None if method.estimates_df else family.copula
    with about(listing(tables.names), *tables.names):
        likelihood, params = maximum(
            Likelihood(first, second, copula, tables.with_gaps()), method.estimator == "ml"
        )
    a, b, (x, *log_df) = (params[part] for part in likelihood.parts)
    family = resolve("t", math.exp(log_df[0]), 2) if log_df else family
    moved = replace(margins, params=[a, b]) if method.estimator == "ml" else margins
    return moved, family, np.array([[np.inf, x], [x, np.inf]])


def _log_linear(
    margins: FittedMargins, tables: Crosstabs, family: Construction, method: Method
) -> tuple[FittedMargins, Joint]:
    """The most likely association, and the member that has it."""
    problem = Problem(margins.variables, tables.association(method.measure), method.measure)
    family.holds(problem)  # Refuses a measure that has no scores.
    (first, second), counts = margins.models, tables.with_gaps()
    full, gaps = method.estimator == "ml", counts[:-1, -1].any() or counts[-1, :-1].any()
    # Otherwise the likelihood's equations are the moments'.
    if gaps or method.margins != "empirical" or (full and method.measure != "pearson"):
        x, y = (problem.margins[at].values[margins.models[at].kept] for at in (0, 1))
        likelihood = LogLinear(first, second, None, counts, (x, y), method.measure)
        with about(listing(tables.names), *tables.names):
            params = likelihood.maximum(full)
        r = float(
            measures.evaluate(likelihood.table_and_slopes(params)[0], method.measure, x, y)[0]
        )
        margins = replace(margins, params=[params[part] for part in likelihood.parts[:2]])
        problem = Problem(margins.variables, np.array([[1, r], [r, 1]]), method.measure)
    with _said_of_the_data():
        return margins, family.match(problem)


def _pair_by_pair(family: Construction, sample: Problem, tables: Pairs, moments: bool) -> Joint:
    if not moments:
        return family.at(sample.margins, tables.most_likely(family.copula))
    with _said_of_the_data():
        return family.match(sample)


def _within_bounds(problem: Problem, tables: Pairs) -> Problem:
    """Those who answered both can be more closely associated than everyone's margins allow.

    So can a sample whose ties and steps a continuous margin has smoothed.
    """
    smoothed = np.array([not isinstance(margin, Margin) for margin in problem.margins])
    loose = tables.gappy | smoothed
    if not loose.any():
        return problem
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
    return replace(problem, target=target)


def _max_entropy_advice(sample: Problem, moments: bool) -> str:
    """Named only where it has been seen to work."""
    if not all(isinstance(margin, Margin) for margin in sample.margins):
        return ""
    try:
        resolve("max_entropy", None, len(sample.names)).calibrate(sample)
    except Error:
        return ""
    way = option(family="max_entropy", **({} if moments else {"estimator": "moments"}))
    return advice(
        "Or, without any repair: {} has the sample's margins and correlations exactly.", way
    )


def refuse_invalid(wanted: Problem, found: Joint, alternative: str) -> NoReturn:
    with _said_of_the_data():
        wanted.refuse_if_out_of_bounds(repairable=True)
    if found.is_valid():
        verify(wanted, found.association(wanted.measure), found.family)
    least, members = linalg.fault(np.asarray(found.parameter))
    at_fault = [wanted.names[at] for at in members]
    raise InfeasibleError(
        (
            "the pairwise estimates do not form a valid matrix: the latent correlations among "
            f"{listing(at_fault)} are not positive semidefinite (least eigenvalue {least:.4g}). "
            "That is common with few rows or missing answers."
            + advice("For the nearest valid model, {}.", NEAREST)
        )
        + alternative,
        at_fault,
    )


@contextmanager
def _said_of_the_data() -> Iterator[None]:
    try:
        yield
    except InfeasibleError as error:
        raise InfeasibleError(
            "the sample's associations, taken as the target, cannot be matched: "
            + message_of(error),
            error.variables,
        ) from None


def profile_df(loglik: Callable[[Construction], float]) -> Construction:
    """The t family with the most likely df, when the other parameters follow it."""
    from scipy.optimize import minimize_scalar

    def loss(log_df: float) -> float:
        return min(-loglik(resolve("t", math.exp(log_df), 2)), 1e100)

    low, high = map(math.log, DF_RANGE)
    result = minimize_scalar(loss, bounds=(low, high), method="bounded", options={"xatol": 1e-6})
    if not result.success or result.fun >= 1e100:
        raise ConvergenceError("the likelihood has no maximum in df that could be found. Give df.")
    for df in DF_RANGE[::-1]:
        if loss(math.log(df)) <= result.fun + 1e-9:
            return resolve("t", df, 2)
    return resolve("t", math.exp(result.x), 2)
