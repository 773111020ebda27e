"""Which link each outcome has, and whether its margin suits that."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base import Array, InputError, InputWarning, checks, listing, warn
from .._base.lazy_pandas import is_pandas
from .._base.messages import advice, api, option, passing, say
from .._margins import Margin, Variables
from .._margins.continuous import Continuous, tabulated
from .._margins.counts import Count, count_of
from .._margins.ordinal import shifted_binomial
from .covariates import Covariates

LINKS = ("logit", "probit", "cub", "log")


def warn_if_outside(name: str, margin: Continuous, shifts: Array) -> None:
    """Warn if shifts take values out of the support. A sample's only limit is 0, if any."""
    low, high = margin.support
    if tabulated(margin).quantiles.is_sample:
        low, high = 0.0 if low >= 0 else -math.inf, math.inf
    values = margin.quantile((np.arange(2000) + 0.5) / 2000)
    inside = np.searchsorted(values, high - shifts, "right") - np.searchsorted(values, low - shifts)
    if (share := 1 - inside.mean() / len(values)) > 0.001:
        message = f"the effects shift {share:.1%} of the values of {name!r} out of its range, "
        message += f"{low:g} to {high:g}."
        if high == math.inf and low >= 0:
            message += advice("To multiply it instead, {}.", passing(link={name: "log"}))
        warn(message, InputWarning, [name])


def as_links(given: Any, variables: Variables) -> tuple[Any, dict[str, str]]:
    """Return the link as it is stored, one name if that is enough, and each variable's link."""
    if not isinstance(given := as_mapping(given), Mapping):
        return checks.one_of("link", given, LINKS), dict.fromkeys(variables, given)
    checks.known_keys(given, variables, "variable")
    links = {name: checks.one_of("link", given.get(name, "logit"), LINKS) for name in variables}
    # A continuous variable is shifted under any link but the log, so the ordinal ones decide.
    every = set(links.values())
    ordinal = {link for name, link in links.items() if isinstance(variables[name], Margin)}
    distinct = ordinal if ordinal and "log" not in every else every
    return distinct.pop() if len(distinct) == 1 else links, links


def under_log_link(name: str, margin: Any, effects: int) -> Count | None:
    """Return a count's parameters, or None for a positive continuous variable. Refuse others."""
    count = count_of(margin) if isinstance(margin, Margin) else None
    if effects > 1 or (count is None and (isinstance(margin, Margin) or margin.support[0] < 0)):
        raise InputError(
            "the log link multiplies a Poisson or negative binomial count, or a positive "
            f"continuous variable, by one effect a term, and {name!r} does not qualify."
            + advice("Give links by variable, as in {}.", option(link={name: "logit"})),
            variables=[name],
        )
    return count


def as_reference(given: Any, covariates: Covariates) -> dict[str, float]:
    if not isinstance(given := as_mapping({} if given is None else given), Mapping):
        raise InputError(
            say("give the reference by covariate, as in {}.", option(reference={"age": 50}))
        )
    checks.known_keys(given, covariates.names, "covariate")
    for name in given:
        covariates.columns[covariates.names.index(name)].numbers(np.zeros(0))
    return {k: checks.number(f"the reference of {k!r}", x, -1e300, 1e300) for k, x in given.items()}


def as_mapping(given: Any) -> Any:
    named = is_pandas(given, "Series") and given.index.inferred_type == "string"
    return given.to_dict() if named or is_pandas(given, "DataFrame") else given


def cub_parameters(name: str, margin: Margin) -> Array:
    """Recover pi and xi from a margin's probabilities, or refuse a margin that is not CUB."""
    from scipy.optimize import least_squares

    m, excess = len(margin), margin.probabilities - 1 / len(margin)
    grid = np.linspace(0, 1, 401)
    shapes = shifted_binomial(m, grid) - 1 / m
    pis = (shapes @ excess / (shapes**2).sum(axis=1).clip(1e-30)).clip(0, 1)
    best = ((pis[:, None] * shapes - excess) ** 2).sum(axis=1).argmin()
    solution = least_squares(
        lambda p: p[0] * (shifted_binomial(m, p[1]) - 1 / m) - excess,
        [pis[best], grid[best]],
        bounds=(0, 1),
        method="dogbox",
        xtol=1e-15,
        ftol=1e-15,
        gtol=1e-15,
    )
    if m < 4 or np.abs(solution.fun).max() > 1e-9 or solution.x[0] < 1e-7:
        raise InputError(
            "the cub link needs CUB margins of four or more categories with pi above 0, and "
            f"{listing([name])} has another margin."
            + advice("Make it with {}, or use the logit link.", api("Margin.cub"))
        )
    return solution.x
