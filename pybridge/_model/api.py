"""The public entry points for calibration, where the arguments are checked once."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from .._base import (
    InfeasibleError,
    InputError,
    InputWarning,
    Measure,
    Unreachable,
    checks,
    listing,
    message_of,
    warn,
)
from .._base.messages import advice, option, say
from .._base.progress import step_on
from .._constructions import Family, resolve, with_cokurtosis
from .._constructions.base import Construction
from .._constructions.problem import NEAREST, Problem
from .._constructions.verdict import Verdict, decide
from .._margins import batches, measures
from .._margins.continuous import tabulated
from .._margins.ordinal import Margin
from .._margins.patterns.base import Pattern
from .._margins.types import Margins, Target
from .._margins.variables import as_variables, check_measure, labelled
from .model import Model


def calibrate(
    margins: Margins,
    target: Target | None = None,
    *,
    measure: Measure = "pearson",
    family: Family = "gaussian",
    df: float | None = None,
    unreachable: Unreachable = "raise",
    min_eigenvalue: float = 0.0,
    cokurtosis: float | Mapping[str, object] | None = None,
) -> Model:
    """Return the member of `family` that has these margins and, to 1e-9, the target associations.

    Parameters
    ----------
    margins
        A list, or a dict by name, of Margins, vectors of probabilities, SciPy distributions or
        Continuous margins. Only "gaussian" and "t" take continuous ones, and counts of more than
        1,000 values. One margin may be given alone.
    target
        One number for all pairs, a matrix, a DataFrame, which is matched by name, or a pattern
        from `pybridge.targets`. One variable needs none.
    measure
        "pearson" (on the margins' values), "spearman" (mid-ranks), "gamma" or "kendall" (tau-b).
    family
        "gaussian" (or "mean_mapping"), "t", "binary_conversion" or "max_entropy"; a `Factor`;
        for a pair also "frank", "plackett", "clayton", "gumbel", "frechet", "nelsen" or a copula
        object.
    df
        The t family's degrees of freedom.
    unreachable
        "raise" an InfeasibleError, or warn and return the "nearest" Gaussian or t model.
    min_eigenvalue
        With "nearest", the least eigenvalue that the latent matrix may have. At 0 a repaired
        matrix is singular; 0.01, say, keeps it invertible.
    cokurtosis
        In place of `df`, a second target that sets it: the mean product of a pair's squared
        standard scores. With more than two variables, ``{"pair": ["a", "b"], "value": 1.5}``.

    Examples
    --------
    >>> from pybridge import Margin
    >>> items = [Margin.cub(5, 0.4, 0.8), Margin.cub(5, 0.7, 0.3)]  # Barbiero 2021, section 4
    >>> round(calibrate(items, 0.6, family="frank").parameter, 6)
    5.453455
    """
    problem = Problem.of(margins, target, measure)
    if cokurtosis is None:
        chosen = resolve(family, df, len(problem.variables))
    elif unreachable == "nearest":
        raise InputError("the nearest model would not keep the co-kurtosis. Give df instead.")
    else:
        chosen = with_cokurtosis(family, df, problem, cokurtosis)
    chosen.admit(problem.variables)
    floor = repair_floor(unreachable, min_eigenvalue, chosen)
    try:
        with step_on(len(problem.variables), "Calibrating"):
            joint = chosen.calibrate(problem) if floor is None else chosen.nearest(problem, floor)
    except InfeasibleError as error:  # Its private subclass stays private.
        origin = f" The target comes from {target!r}." if isinstance(target, Pattern) else ""
        raise InfeasibleError(message_of(error) + origin, error.variables) from None
    return Model(problem.variables, joint, problem.measure, problem.target)


def repair_floor(unreachable: Any, min_eigenvalue: Any, family: Construction) -> float | None:
    """Return the least eigenvalue of a repaired latent matrix, or None if no repair is wanted."""
    floor = checks.number("min_eigenvalue", min_eigenvalue, 0, 0.99)
    if checks.one_of("unreachable", unreachable, ("raise", "nearest")) == "raise":
        if floor:
            raise InputError(
                "min_eigenvalue applies to the nearest model." + advice("To get it, {}.", NEAREST)
            )
        return None
    if not family.repairs:
        nearest = option(unreachable="nearest")
        raise InputError(
            say("{} is for the gaussian and t families. Use one, or leave it out.", nearest)
        )
    return floor


def join(
    margins: Margins,
    parameter: Target | None = None,
    *,
    family: Family = "gaussian",
    df: float | None = None,
) -> Model:
    """Return the member of `family` that has these margins and this parameter.

    For "gaussian", "t" and "binary_conversion" the parameter is the latent correlation: one
    number for all pairs, a matrix or a pattern. For a pair family it is the copula's one number.
    The model's measure is Pearson's or, with a warning, Spearman's if a margin has no variance.
    """
    variables = as_variables(margins, parameter)
    chosen = resolve(family, df, len(variables))
    chosen.admit(variables)
    joint = chosen.join(variables, parameter)
    heavy = [
        name
        for name, m in variables.items()
        if not isinstance(m, Margin) and tabulated(m).quantiles.moments is None
    ]
    if heavy:
        warn(
            f"no variance can be computed for {listing(heavy)}, so the model's measure is "
            "Spearman's correlation and not Pearson's. For Pearson's, truncate the distribution.",
            InputWarning,
            heavy,
        )
    return Model(variables, joint, "spearman" if heavy else "pearson")


def bounds(margins: Margins, *, measure: Measure = "pearson") -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the least and the greatest association that each pair's margins allow.

    Examples
    --------
    >>> lower, upper = bounds([[0.5, 0.5], [0.7, 0.3]])
    >>> float(upper.iloc[0, 1].round(4))
    0.6547
    """
    measure, variables = measures.as_measure(measure), as_variables(margins)
    check_measure(variables, measure)
    lower, upper = batches.bounds(list(variables.values()), measure)
    return labelled(lower, variables), labelled(upper, variables)


def check(
    margins: Margins,
    target: Target | None = None,
    *,
    measure: Measure = "pearson",
    family: Family = "gaussian",
    df: float | None = None,
    seconds: float = 10.0,
    cokurtosis: float | Mapping[str, object] | None = None,
) -> Verdict:
    """Decide whether `family` attains the target, only another does, none does, or it is unknown.

    The arguments are those of `calibrate`. Pearson and Spearman targets with up to 100,000 joint
    cells are always decided: "impossible" means that every table misses by more than 1e-7.
    `seconds` bounds the search among subsets of a larger problem, and for the variables at fault.
    Whether another family has a `cokurtosis` that the t family misses is "unknown".

    Examples
    --------
    >>> check([[0.5, 0.5]] * 3, [[1, 0.4, 0.4], [0.4, 1, -0.4], [0.4, -0.4, 1]]).status
    'impossible'
    """
    problem = Problem.of(margins, target, measure)
    seconds = checks.number("seconds", seconds, 0, float("inf"))
    count = len(problem.variables)
    if cokurtosis is None:
        chosen = resolve(family, df, count)
        chosen.admit(problem.variables)
        return decide(problem, chosen, seconds)
    try:
        chosen = with_cokurtosis(family, df, problem, cokurtosis)
        chosen.calibrate(problem)
    except InfeasibleError as error:
        alone = decide(problem, resolve("gaussian", None, count), seconds)
        if alone.status == "impossible":
            return alone
        return Verdict("unknown", message_of(error), tuple(error.variables))
    return decide(problem, chosen, seconds)
