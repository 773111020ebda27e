"""The public entry points for fitting joint models."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from .._base import (
    Columns,
    Counts,
    Data,
    Error,
    Estimator,
    InfeasibleError,
    InputError,
    Link,
    MarginKind,
    Measure,
    MissingCodes,
    Order,
    Unreachable,
    Weights,
    WeightType,
    collected_warnings,
    listing,
    message_of,
)
from .._constructions import Family
from .._constructions.problem import REPAIR
from .._reading.rows import FileOptions, rows_of
from .._survey import covariates as terms
from .._survey.answers import Answers, from_rows, from_table
from .._survey.columns import choose
from .._survey.refusal import GO_ON, arguments_to_go_on, going_on
from .inference.fit import Fit
from .method import Method
from .steps import estimate


def fit(
    data: Data,
    *,
    family: Family = "gaussian",
    df: float | None = None,
    margins: MarginKind = "empirical",
    estimator: Estimator = "moments",
    measure: Measure = "pearson",
    unreachable: Unreachable = "raise",
    min_eigenvalue: float = 0.0,
    weights: Weights | None = None,
    weight_type: WeightType | None = None,
    columns: Columns | None = None,
    exclude: Columns | None = None,
    missing: MissingCodes | None = None,
    order: Order | None = None,
    continuous: Columns | None = None,
    covariates: Columns | None = None,
    link: Link | Mapping[str, Link] = "logit",
    header: int | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Fit:
    """Fit a model to rows of observations. For a contingency table, use `fit_table`.

    Parameters
    ----------
    data
        A DataFrame, an array or the path of a file, one row a respondent. Missing answers are left
        out pair by pair, which assumes that they are missing completely at random.
    family, df, unreachable, min_eigenvalue
        As in `calibrate`. With ``family="t"`` and no `df`, df is estimated.
    margins
        "empirical" or "cub".
    estimator
        "moments" matches the sample's `measure`. "two_step" maximises the likelihood once the
        margins are fitted. "ml", for a pair, maximises it in all parameters together.
    weights
        One for each row, or a column's name.
    weight_type
        "frequency": a row stands for that many respondents. "sampling": a row is one respondent,
        the weights' scale has no effect, and standard errors are design-based. By default whole
        numbers are frequencies, with a warning, and any others are sampling weights.
    columns, exclude, missing, order, header, sheet, encoding
        As in `read_data`. Unless `columns` is given, identifiers and free text are left out,
        with a warning.
    continuous
        Names of the continuous columns. Each gets its smoothed sample quantiles as its
        margin. "two_step" then gives polyserial and normal-scores correlations. For the gaussian
        and t families, and not for "ml".
    covariates
        Names of the explanatory columns, or interactions such as "treated:age". Text and
        categoricals are compared with their first level. The dependence is then estimated by
        "two_step", and the result has a `scenario`.
    link
        "logit" or "probit": link P(Y <= k | x) = threshold k - x'effects, as in R's MASS::polr.
        CUB's covariates act on logit pi and logit xi. A continuous outcome is shifted, or with
        "log" multiplied. A dict gives links by outcome.
    """
    method = Method(family, df, margins, estimator, measure, unreachable, min_eigenvalue, link)
    file_options = FileOptions(header, sheet, encoding)
    frame = rows_of(data, file_options, columns, exclude, [weights, covariates])
    names = [str(name) for name in frame.columns]
    wanted = None if covariates is None else terms.products(covariates, names)
    if wanted:
        exclude = _not_outcomes(names, terms.columns_of(wanted), columns, exclude, continuous)
    reading: dict[str, Any] = {"exclude": exclude, "missing": missing, "order": order}
    reading |= {"continuous": continuous, "whole_scale": method.whole_scale, "covariates": wanted}
    rows = partial(from_rows, frame, weights, weight_type, columns, **reading)
    try:
        answers = rows()
    except InputError as error:
        advised = arguments_to_go_on(error)
        if not (advised and _needs_repair(rows, advised, method)):
            raise
        note = "\nThe estimates for the rest fit no one model, so the nearest is asked for too."
        both = note + going_on(advised | REPAIR)
        message = message_of(error).with_remedies(
            lambda remedy: both if remedy.lead == GO_ON else None
        )
        raise InputError(message, variables=error.variables) from None
    return estimate(answers, method)


def _needs_repair(rows: Callable[..., Answers], arguments: dict[str, Any], method: Method) -> bool:
    """Return whether the fit that an error advises would also fail, as infeasible."""
    with collected_warnings():
        try:
            estimate(rows(**arguments), method)
        except Error as error:
            return isinstance(error, InfeasibleError) and REPAIR in error.remedies
    return False


def _not_outcomes(
    names: list[str], covariates: list[str], columns: Any, exclude: Any, continuous: Any
) -> list[str]:
    """Return the columns to exclude, so that only the outcomes are left."""
    given = continuous is not None and np.size(continuous)
    named_continuous = choose(names, continuous, None) if given else []
    if both := [name for name in covariates if name in named_continuous]:
        raise InputError(
            f"continuous is for outcomes, but names the covariate {listing(both)}. Leave it out "
            "there: a covariate's numbers are taken as they are."
        )
    outcomes = set(choose(names, columns, exclude)) - set(covariates)
    if not outcomes:
        raise InputError("there is no outcome beside the covariates. Add one.")
    return [name for name in names if name not in outcomes]


def fit_table(
    counts: Counts,
    *,
    family: Family = "gaussian",
    df: float | None = None,
    margins: MarginKind = "empirical",
    estimator: Estimator = "moments",
    measure: Measure = "pearson",
    unreachable: Unreachable = "raise",
    min_eigenvalue: float = 0.0,
) -> Fit:
    """Fit a model to a contingency table, which has one axis for each variable.

    A DataFrame's axes give the names and the categories. The options are those of `fit`.

    Examples
    --------
    >>> result = fit_table([[3, 4, 3], [1, 4, 5], [1, 2, 7]], estimator="ml")
    >>> float(result.params["rho"].round(4))
    0.4253
    """
    method = Method(family, df, margins, estimator, measure, unreachable, min_eigenvalue)
    return estimate(from_table(counts, method.whole_scale), method)
