"""R's ways of giving margins and matrices, as the core's."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .. import _checks, _families
from .._errors import InputError, about, ordinal
from .._families.elliptical import Elliptical
from .._margins import Margin, rescaled
from .._types import Array
from .._variables import Variables, as_matrix, as_variables


def _elements(name: str, given: Any) -> list[Any]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{name} must be a list with one element for each variable.")
    if isinstance(given, pd.DataFrame):  # In R a data frame is a list of its columns.
        return [column for _, column in given.items()]
    return list(given.values() if isinstance(given, Mapping) else given)


def from_marginal(marginal: Any, support: Any) -> Variables:
    """GenOrd's margins: cumulative probabilities without the final 1."""
    cumulative = _elements("marginal", marginal)
    supports = [] if support is None else _elements("support", support)
    if supports and len(supports) != len(cumulative):
        raise InputError(
            f"support has {len(supports)} elements and marginal has {len(cumulative)}. Give every "
            "variable's support, or none."
        )
    margins = []
    for at, points in enumerate(cumulative):
        with about(f"the {ordinal(at)} element of marginal"):
            points = _checks.vector("the cumulative probabilities", points)
            margin = Margin.from_cumulative(points, np.arange(1, len(points) + 2))
        with about(f"the {ordinal(at)} element of support"):
            margins.append(Margin(margin.probabilities, supports[at]) if supports else margin)
    return as_variables(margins)


def from_probs(probs: Any) -> Variables:
    """orddata's margins: each category's probability."""
    margins = []
    for at, own in enumerate(_elements("probs", probs)):
        with about(place := f"the {ordinal(at)} element of probs"):
            margins.append(rescaled(_checks.vector("the probabilities", own), f"{place}: "))
    return as_variables(margins)


def square(name: str, given: Any, size: int | None = None) -> Array:
    matrix = _checks.numeric(name, given)
    size = len(np.atleast_1d(matrix)) if size is None else size
    if matrix.shape != (size, size) or not np.isfinite(matrix).all():
        raise InputError(
            f"{name} must be a {size} x {size} matrix of finite numbers, with a row and a column "
            "for each variable."
        )
    return matrix


def correlations(name: str, given: Any, names: Iterable[str], any_diagonal: bool = False) -> Array:
    """As in R, the matrix is matched to the margins by position, whatever its names."""
    names = list(names)
    matrix = square(name, given, len(names))
    if any_diagonal:
        np.fill_diagonal(matrix, 1.0)
    return as_matrix(matrix, names, name)


def copula(df: Any) -> Elliptical:
    family = _families.resolve("t", df, 2)
    assert isinstance(family, Elliptical)
    return family


def switch(name: str, value: Any) -> bool:
    """R takes 0 and 1 for FALSE and TRUE."""
    return (
        bool(value) if _checks.is_number(value) and value in (0, 1) else _checks.flag(name, value)
    )


def measure(spearman: Any) -> str:
    return "spearman" if switch("Spearman", spearman) else "pearson"


def abbreviated(name: str, value: Any, choices: tuple[str, ...]) -> str:
    """R's match.arg."""
    matches = [one for one in choices if isinstance(value, str) and one.startswith(value)]
    return matches[0] if len(matches) == 1 else _checks.one_of(name, value, choices)
