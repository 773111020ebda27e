"""Translate R's names and parameters of continuous distributions to SciPy's."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base import InputError, about, checks, listing
from .._io.distributions import named, scipy_families
from .._margins.continuous import Continuous
from .._margins.tabulated import Tabulated, shapes_of

InScipy = tuple[str, dict[str, float]]


def _lnorm(meanlog: float = 0, sdlog: float = 1) -> InScipy:
    return "lognorm", {"s": sdlog, "scale": math.exp(checks.number("meanlog", meanlog, -700, 700))}


def _gamma(shape: float, rate: float | None = None, scale: float | None = None) -> InScipy:
    if rate and scale:
        raise InputError("give rate or scale, not both.")
    return "gamma", {"a": shape, "scale": scale or 1 / (rate or 1)}


def _beta(shape1: float, shape2: float, ncp: float = 0) -> InScipy:
    if ncp:
        raise InputError(
            "SciPy has no non-central beta distribution. Leave ncp out, or give a large sample "
            "of it as data."
        )
    return "beta", {"a": shape1, "b": shape2}


def _unif(min: float = 0, max: float = 1) -> InScipy:
    if min >= max:
        raise InputError(f"min must be less than max, but they are {min:g} and {max:g}.")
    return "uniform", {"loc": min, "scale": max - min}


def _t(df: float, ncp: float = 0) -> InScipy:
    if math.isinf(df):
        return "norm", {"loc": ncp, "scale": 1}
    return ("nct", {"df": df, "nc": ncp}) if ncp else ("t", {"df": df})


def _chisq(df: float, ncp: float = 0) -> InScipy:
    checks.number("ncp", ncp, 0)
    if math.isinf(df):
        raise InputError("df must be finite.")
    return ("ncx2", {"df": df, "nc": ncp}) if ncp else ("chi2", {"df": df})


def _f(df1: float, df2: float, ncp: float = 0) -> InScipy:
    checks.number("ncp", ncp, 0)
    if math.isinf(df1) and (ncp or math.isinf(df2)):
        raise InputError("df1 must be finite if df2 is not, or if there is an ncp.")
    if math.isinf(df1):
        return "invgamma", {"a": df2 / 2, "scale": df2 / 2}
    if math.isinf(df2):
        name, parameters = _chisq(df1, ncp)
        return name, parameters | {"scale": 1 / df1}
    central = {"dfn": df1, "dfd": df2}
    return ("ncf", central | {"nc": ncp}) if ncp else ("f", central)


# By the spellings of its name. Each has the parameters of R's quantile function, in their order
# and with their defaults.
_FORMS: dict[str, Callable[..., InScipy]] = {
    "norm normal gaussian": lambda mean=0, sd=1: ("norm", {"loc": mean, "scale": sd}),
    "lnorm lognormal": _lnorm,
    "gamma": _gamma,
    "beta": _beta,
    "exp exponential": lambda rate=1: ("expon", {"scale": 1 / rate}),
    "unif uniform": _unif,
    "t student studentt studentst": _t,
    "chisq chisquare chisquared": _chisq,
    "f": _f,
    "weibull": lambda shape, scale=1: ("weibull_min", {"c": shape, "scale": scale}),
    "logis logistic": lambda location=0, scale=1: ("logistic", {"loc": location, "scale": scale}),
    "cauchy": lambda location=0, scale=1: ("cauchy", {"loc": location, "scale": scale}),
}
_IN_R = {name: form for names, form in _FORMS.items() for name in names.split()}
_DISCRETE = ("pois", "binom", "nbinom", "geom", "hyper", "binomial", "signrank", "wilcox")
_SIGNED = ("mean", "meanlog", "min", "max", "location", "ncp")


def _checked(name: str, value: Any) -> float:
    number = checks.number(name, value)
    if math.isinf(number) and not name.startswith("df"):
        raise InputError(f"{name} must be finite, not {number:g}.")
    if number <= 0 and name not in _SIGNED:
        raise InputError(f"{name} must be above 0, not {number:g}.")
    return number


def _as_in_r(form: Callable[..., InScipy], given: dict[str, Any], unnamed: list[Any]) -> Continuous:
    """Build a margin, matching parameters as R does, except that names must be written in full."""
    parameters = inspect.signature(form).parameters
    checks.known_keys(given, parameters, "parameter")
    free = [name for name in parameters if name not in given]
    if len(unnamed) > len(free):
        raise InputError(f"there are too many parameters. It takes {listing(parameters)}.")
    given = given | dict(zip(free, unnamed, strict=False))
    required = [name for name in free if parameters[name].default is inspect.Parameter.empty]
    if absent := [name for name in required if name not in given]:
        raise InputError(f"give {listing(absent)}.")
    checked = {name: _checked(name, value) for name, value in given.items()}
    return Continuous(Tabulated.named(*form(**checked)))


def distribution(name: str, given: dict[str, Any], unnamed: list[Any]) -> Any:
    """Build a margin from R's name, or else SciPy's. Parameters that both have mean the same."""
    families, name = scipy_families(), name.strip().lower()
    form, family = _IN_R.get("".join(filter(str.isalnum, name))), families.get(name)
    if name in _DISCRETE or hasattr(family, "pmf"):
        raise InputError(
            f"{name!r} is discrete. Use pb_poisson(4) or pb_negative_binomial(4, size = 2), or "
            "give probabilities with their values, as in pb_margin(dpois(0:30, 4), values = 0:30)."
        )
    if not (form or family):
        raise InputError(
            f"there is no distribution {name!r}.{checks.suggestion(name, [*_IN_R, *families])} "
            "Use a name of R's, such as 'norm' or 'gamma', or one in scipy.stats."
        )
    with about(f"the {name} distribution"):
        in_scipy = family and not unnamed and set(given) <= {*shapes_of(family), "loc", "scale"}
        if form and (set(given) <= set(inspect.signature(form).parameters) or not in_scipy):
            return _as_in_r(form, given, unnamed)
        if unnamed or "name" in given:
            known = listing([*shapes_of(family), "loc", "scale"])
            raise InputError(f"name each of its parameters, which in SciPy are {known}.")
        return named({"name": name, **given})


def continuous(
    name: Any = None, given: Any = (), unnamed: Any = (), data: Any = None, weights: Any = None
) -> Any:
    if data is not None and name is None and not (given or unnamed):
        return Continuous.from_data(data, weights)
    if not isinstance(name, str) or data is not None or weights is not None:
        raise InputError(
            'give either a name and its parameters, as in pb_continuous("gamma", shape = 2), or a '
            "sample, as in pb_continuous(data = x), which alone may have weights."
        )
    return distribution(name, dict(given), list(unnamed))


def quantiles(margin: Continuous, probs: Any) -> Any:
    return margin.quantile(np.atleast_1d(checks.numeric("probs", probs)))
