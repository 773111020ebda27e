"""The steps of every fit: margins, pairs, and the result with its standard errors."""

import math
from dataclasses import replace

from .._base import (
    ApproximationWarning,
    ConvergenceError,
    Error,
    InfeasibleError,
    InputWarning,
    collected_warnings,
    give,
    listing,
    message_of,
    warn,
)
from .._base.messages import advice, option
from .._survey.answers import Answers
from .inference.fit import CovariateFit, Fit
from .inference.results import warn_of_edges
from .margins.base import FittedMargin
from .margins.fitted import fit_margins
from .method import Method
from .missing import warn_if_not_mcar
from .pairs.dependence import solve
from .pairs.pairwise import Pairs

# Intervals for Pearson's correlation cover too seldom beyond this kurtosis, unless there are this
# many rows for each unit of it.
_KURTOSIS, _ROWS_FOR_KURTOSIS = 8, 200


def estimate(answers: Answers, method: Method, all_rows: bool = False) -> Fit:
    """Fit to all rows. If that fails, repair the matrix or use the complete cases."""
    family, _ = method.checked(answers)
    if answers.covariates:
        method = replace(method, estimator="two_step")
    margins, uses_all = fit_margins(answers, method), True
    try:
        fit = _fit_dependence(answers, margins, method)
    except (InfeasibleError, ConvergenceError) as error:
        if all_rows:
            raise
        repairable = isinstance(error, InfeasibleError) and family.repairs
        fit, uses_all = _despite_missing(answers, margins, method, error, repairable), repairable
    if method.estimator != "ml" or not uses_all:
        warn_if_not_mcar(answers, margins)
    return fit


def _fit_dependence(answers: Answers, margins: list[FittedMargin], method: Method) -> Fit:
    """Fit the dependence to these margins, and give the warnings that the result calls for."""
    solution = solve(Pairs(answers, margins), method)
    fit, family = (CovariateFit if answers.covariates else Fit)(solution), solution.family
    warn_of_edges(fit)
    moments = method.estimator == "moments" and len(margins) > 1
    if moments and len(margins) == 2 and not family.full_support and math.isinf(fit.loglik):
        warn(
            f"the fitted {family.name} model gives no probability to some cells that hold "
            "answers, so it matches the association but not the data. Try another family.",
            InputWarning,
        )
    pearson = moments and method.measure == "pearson"
    if heavy := [margin.column.name for margin in margins if pearson and _is_heavy_tailed(margin)]:
        warn(
            f"the tails of {listing(heavy)} are so heavy that a few rows decide Pearson's "
            "correlation, and its intervals are too short."
            + advice("Use {}, which goes by ranks.", option(estimator="two_step")),
            ApproximationWarning,
            heavy,
        )
    return fit


def _is_heavy_tailed(margin: FittedMargin) -> bool:
    if not margin.column.continuous:
        return False
    mean, sd = margin.moments(margin.scaled)
    kurtosis = margin.mass @ ((margin.scaled - mean) / sd) ** 4
    return bool(kurtosis > max(_KURTOSIS, margin.counts.sum() / _ROWS_FOR_KURTOSIS))


def _despite_missing(
    answers: Answers, margins: list[FittedMargin], method: Method, error: Error, repairable: bool
) -> Fit:
    """If the complete cases can be fitted, return a repaired fit to all rows, or else theirs."""
    complete = answers.complete_cases()
    rows, all_rows = (len(part.columns[0].codes) for part in (complete, answers))
    if rows in (0, all_rows):
        raise error
    try:
        with collected_warnings() as caught:
            method.checked(complete)
            fit = _fit_dependence(complete, fit_margins(complete, method), method)
    except Error:
        raise error from None
    if repairable:
        warn(
            "each pair rests on other rows, because of missing answers, and the estimates "
            "contradict each other. So they are repaired, and have no standard errors. The "
            f"{rows:,} complete rows alone need no repair.",
            ApproximationWarning,
        )
        return _fit_dependence(answers, margins, replace(method, unreachable="nearest"))
    warn(
        f"only the {rows:,} complete rows of {all_rows:,} are used. With the others, "
        + message_of(error),
        ApproximationWarning,
    )
    for warning in caught:
        give(warning)
    return fit
