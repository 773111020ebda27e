"""Convert the margins and matrices of R's functions to pybridge's forms, and check them."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._base import Array, InputError, InputWarning, about, checks, ordinal, warn
from .._base.lazy_pandas import is_pandas
from .._constructions.latent import LatentVector
from .._margins.ordinal import Margin, rescaled
from .._margins.parts import check_size
from .._margins.variables import Variables, as_matrix, as_variables, check_count


def elements(name: str, given: Any) -> list[Any]:
    if is_pandas(given, "DataFrame"):  # In R a data frame is a list of its columns.
        return [column for _, column in given.items()]
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{name} must be a list with one element for each variable.")
    return list(given.values() if isinstance(given, Mapping) else given)


def vector(name: str, given: Any) -> Array:
    """Return a numeric vector. As in R, a matrix of one row or one column is accepted."""
    array = checks.numeric(name, given)
    return checks.vector(name, array.ravel() if array.size in array.shape else array)


def from_marginal(marginal: Any, support: Any, spare_values: bool = False) -> Variables:
    """Convert GenOrd's margins, which are cumulative probabilities without the final 1.

    As in GenOrd, supports beyond the last variable are ignored. With `spare_values`, so are values
    beyond a variable's last category.
    """
    cumulative = elements("marginal", marginal)
    supports = [] if support is None else elements("support", support)
    if 0 < len(supports) < len(cumulative):
        raise InputError(
            f"support has {len(supports)} elements and marginal has {len(cumulative)}. Give every "
            "variable's support, or none."
        )
    margins = []
    for at, points in enumerate(cumulative):
        with about(f"the {ordinal(at)} element of marginal"):
            points = vector("the cumulative probabilities", points)
            margin = Margin.from_cumulative(points, np.arange(1, len(points) + 2))
        if supports:
            with about(place := f"the {ordinal(at)} element of support"):
                values, size = vector("the values", supports[at]), len(margin)
                if spare_values and len(values) > size:
                    warn(
                        f"{place} has {len(values)} values for {size} categories, so only its "
                        f"first {size} are used.",
                        InputWarning,
                    )
                    values = values[:size]
                margin = Margin(margin.probabilities, values)
        margins.append(margin)
    return _joined(margins)


def from_probs(probs: Any) -> Variables:
    """Convert orddata's margins, which are the probabilities of the categories."""
    margins = []
    for at, p in enumerate(elements("probs", probs)):
        with about(place := f"the {ordinal(at)} element of probs"):
            margins.append(rescaled(vector("the probabilities", p), f"{place}: "))
    return _joined(margins)


def _joined(margins: list[Margin]) -> Variables:
    check_count(len(margins), least=2)
    check_size(max(map(len, margins)))
    return as_variables(margins)


def square(name: str, given: Any, size: int | None = None) -> Array:
    matrix = checks.numeric(name, given)
    size = len(np.atleast_1d(matrix)) if size is None else size
    if matrix.shape != (size, size) or not np.isfinite(matrix).all():
        raise InputError(
            f"{name} must be a {size} x {size} matrix of finite numbers, with a row and a column "
            "for each variable."
        )
    return matrix


def correlations(name: str, given: Any, names: Iterable[str], any_diagonal: bool = False) -> Array:
    """Return a checked correlation matrix. As in R, it matches the margins by position."""
    names = list(names)
    matrix = square(name, given, len(names))
    if any_diagonal:
        np.fill_diagonal(matrix, 1.0)
    return as_matrix(matrix, names, name)


def family(df: Any) -> LatentVector:
    return LatentVector.chosen("t", df, 2)


def switch(name: str, value: Any) -> bool:
    """Return a Boolean argument. As in R, 0 and 1 are accepted."""
    return bool(value) if checks.is_number(value) and value in (0, 1) else checks.flag(name, value)


def measure(spearman: Any) -> str:
    return "spearman" if switch("Spearman", spearman) else "pearson"


def abbreviated(name: str, value: Any, choices: tuple[str, ...]) -> str:
    """Return the choice that `value` abbreviates, as R's match.arg does."""
    matches = [one for one in choices if isinstance(value, str) and one.startswith(value)]
    return matches[0] if len(matches) == 1 else checks.one_of(name, value, choices)
