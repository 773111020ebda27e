"""A fit from end to end: answers, margins, dependence, result."""

import math
from dataclasses import replace
from typing import Any

from .._base import (
    ApproximationWarning,
    ConvergenceError,
    Error,
    InfeasibleError,
    InputWarning,
    collected_warnings,
    give,
    message_of,
    warn,
)
from .._survey.answers import Answers
from .dependence import solve
from .fitted import Fit
from .gaps import warn_of_telling_gaps
from .margins import FittedMargins
from .method import Method
from .mixed import Mixed, pairs_of
from .mixed_fit import MixedFit
from .results import warn_of_edges


def _estimate(answers: Answers, method: Method) -> Fit:
    family, floor = method.resolved(len(answers.names))
    if measured := [column.name for column in answers.columns if column.continuous]:
        method.refuse_unless_continuous_fits(family, measured)
    margins = FittedMargins.of(answers, method.margins)
    if method.estimates_df and [len(model.kept) for model in margins.models] == [2, 2]:
        raise ConvergenceError("a 2 x 2 table cannot determine both rho and df. Give df.")
    variables: list[Any] = list(margins.variables.values())
    tables = pairs_of(answers, {at: variables[at] for at in answers.items})
    parts = answers, solve(margins, tables, method, family, floor), method.estimator
    fit = MixedFit(*parts, tables) if isinstance(tables, Mixed) else Fit(*parts)
    warn_of_edges(fit)
    doubtful = len(answers.names) == 2 and method.estimator == "moments" and not family.full_support
    if doubtful and math.isinf(fit.loglik):
        warn(
            f"the fitted {family.name} model gives no probability to some cells that hold "
            "answers, so it matches the association but not the data. Try another family.",
            InputWarning,
        )
    return fit


def estimate(answers: Answers, method: Method, all_rows: bool = False) -> Fit:
    """Data that fit without their incomplete rows also fit with them, unless `all_rows` must."""
    uses_all = True
    try:
        fit = _estimate(answers, method)
    except (InfeasibleError, ConvergenceError) as error:
        if all_rows:
            raise
        fit, uses_all = _despite_gaps(answers, method, error)
    if method.estimator != "ml" or not uses_all:
        warn_of_telling_gaps(answers)
    return fit


def _despite_gaps(answers: Answers, method: Method, error: Error) -> tuple[Fit, bool]:
    """The nearest valid model to all rows, or else the fit to the complete ones. Says which."""
    complete = answers.without_gaps()
    rows, all_rows = (len(one.columns[0].codes) for one in (complete, answers))
    if rows in (0, all_rows):
        raise error
    try:
        with collected_warnings() as caught:
            fit = _estimate(complete, method)
    except Error:
        raise error from None
    if isinstance(error, InfeasibleError) and method.resolved(len(answers.names))[0].repairs:
        warn(
            "each pair rests on other rows, because of missing answers, and the estimates "
            "contradict each other. So they are repaired, and have no standard errors. The "
            f"{rows:,} complete rows alone need no repair.",
            ApproximationWarning,
        )
        return _estimate(answers, replace(method, unreachable="nearest")), True
    warn(
        f"only the {rows:,} complete rows of {all_rows:,} are used. With the others, "
        + message_of(error),
        ApproximationWarning,
    )
    for one in caught:
        give(one)
    return fit, False
