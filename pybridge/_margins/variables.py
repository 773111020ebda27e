"""Named margins, and square matrices that are matched to them by name."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._base import Array, InputError, about, checks, listing
from .._base.foreign import has_default_names, is_foreign, to_pandas, with_row_names
from .._base.lazy_pandas import is_pandas, pd
from .._base.limits import MAX_CATEGORIES, MAX_VARIABLES, MIN_SPREAD
from .._base.messages import advice, api, as_given, say
from .base import Marginal
from .continuous import Continuous, is_continuous, tabulated
from .counts import warn_if_shifted
from .mixed import has_many_values
from .ordinal import Margin, rescaled
from .patterns.base import Pattern, Setting

# Each is a Margin or a Continuous.
Variables = dict[str, Any]

# How far a matrix may be from symmetric, or its diagonal from 1, through rounding alone,
# in single precision too.
_ROUNDING = 3e-7


def default_names(count: int) -> list[str]:
    return [f"X{position + 1}" for position in range(count)]


def check_count(count: int, least: int = 1) -> None:
    if not least <= count <= MAX_VARIABLES:
        raise InputError(
            f"a joint distribution takes {least} to {MAX_VARIABLES:,} variables, not {count:,}. "
            + ("Add one." if count < least else "Split them into independent groups.")
        )


def as_variables(margins: Any, matrix: Any = None) -> Variables:
    """Return the margins by name. A plain list takes its names from `matrix` if that has any."""
    margins = to_pandas(margins)
    if isinstance(margins, Marginal) or hasattr(margins, "cdf"):
        margins = [margins]
    single = isinstance(margins, str) or is_pandas(margins, "DataFrame")
    if single or not isinstance(margins, Iterable):
        raise InputError(
            say(
                "margins must be a list or a {}, with a {} or a vector of probabilities for each "
                "variable.",
                api("dict"),
                api("Margin"),
            )
        )
    items = list(margins.values() if isinstance(margins, Mapping) else margins)
    check_count(len(items))
    if matrix is None and all(map(checks.is_number, items)):
        raise InputError(
            "margins holds single numbers, and each variable needs a vector of probabilities."
            + advice("If they are one variable's, give them to {} first.", api("Margin"))
        )
    names = list(map(str, margins)) if isinstance(margins, Mapping) else default_names(len(items))
    if not isinstance(margins, Mapping):
        offered = _names_in_matrix(matrix, names)
        if offered and len(offered) == len(names) and set(offered).isdisjoint(names):
            names = offered
    checks.distinct(names, "variable name")
    if not all(name.strip() and "\0" not in name for name in names):
        raise InputError("a variable's name is empty or not text. Name all of them, or none.")
    return {name: as_margin(name, item) for name, item in zip(names, items, strict=True)}


def _names_in_matrix(matrix: Any, names: list[str]) -> list[str] | None:
    if isinstance(matrix, Pattern):
        return list(matrix.variables or ())
    matrix = _as_labelled_frame(matrix, names)
    return axis_names(matrix.columns) if is_pandas(matrix, "DataFrame") else None


def check_measure(variables: Variables, measure: str) -> None:
    """Refuse Pearson's correlation of a variable that has no variance."""
    for name, margin in variables.items():
        if not isinstance(margin, Margin):
            with about(f"variable {name!r}", name):
                tabulated(margin).score(measure)


def refuse_continuous(variables: Variables, reason: str) -> None:
    if names := [name for name, margin in variables.items() if not isinstance(margin, Margin)]:
        raise InputError(f"{listing(names)} {'are' if names[1:] else 'is'} continuous, {reason}")


def refuse_long(variables: Variables, what: str, remedy: str) -> None:
    for name, margin in variables.items():
        if has_many_values(margin):
            raise InputError(
                f"{name!r} has {len(margin):,} values, and the limit for {what} is "
                f"{MAX_CATEGORIES:,}. {remedy}",
                variables=[name],
            )


def as_margin(name: str, item: Any) -> Marginal:
    if not isinstance(item, Marginal):
        with about(f"variable {name!r}", name):
            if is_continuous(item):
                item = Continuous(item)
            elif hasattr(item, "pmf"):
                item = Margin.from_distribution(item)
            else:
                item = rescaled(item, prefix := f"variable {name!r}: ")
                warn_if_shifted(item, prefix)
    if not isinstance(item, Margin):
        return item
    spread = 1 - item.probabilities.max()
    if spread < 0.999 * MIN_SPREAD:
        raise InputError(
            f"variable {name!r} is constant, so it has no association with anything: it has "
            f"probability {spread:.3g} outside one category, and needs {MIN_SPREAD:g} or more. "
            "Leave it out, or give a second category some probability.",
            variables=[name],
        )
    return item


def as_matrix(
    given: Any, variables: Variables | list[str], what: str, measure: str | None = None
) -> Array:
    """Return a symmetric matrix with unit diagonal, from a number, rows or a DataFrame.

    Given the margins and not merely their names, it takes a pattern too. A latent matrix has no
    `measure`.
    """
    names, size = list(variables), len(variables)
    if isinstance(given, Pattern) and isinstance(variables, Mapping):
        variances = (margin.variance for margin in variables.values())
        given = given.as_matrix(Setting(names, variances, measure))
    if given is None and size > 1:
        raise InputError(
            f"{what} is missing, but two or more variables need it. Give one number for all "
            f"pairs, such as 0, or a {size} x {size} matrix."
        )
    if isinstance(given, bool):
        raise InputError(say("{} must be a number or a matrix, not {}.", what, as_given(given)))
    matrix = checks.numeric(what, _in_variable_order(1.0 if given is None else given, names, what))
    if matrix.ndim == 0:
        matrix = np.full((size, size), matrix)
        np.fill_diagonal(matrix, 1.0)
    if matrix.shape != (size, size):
        raise InputError(
            f"{what} has shape {' x '.join(map(str, matrix.shape))}, but there are {size} "
            f"variables. Give a {size} x {size} matrix, or one number for all pairs."
        )
    if not np.isfinite(matrix).all():
        i, j = np.argwhere(~np.isfinite(matrix))[0]
        raise InputError(
            f"{what} for {names[i]!r} and {names[j]!r} is "
            + as_given(matrix[i, j])
            + ". Give every pair a number from -1 to 1.",
            variables=[names[i], names[j]],
        )
    off = np.abs(np.diag(matrix) - 1)
    if off.max() > _ROUNDING:
        i = off.argmax()
        raise InputError(
            f"{what} has {matrix[i, i]:.10g} on its diagonal, for {names[i]!r}. Give "
            "correlations, with 1 on the diagonal, not covariances."
        )
    asymmetry = np.abs(matrix - matrix.T)
    if asymmetry.max() > _ROUNDING:
        i, j = np.unravel_index(asymmetry.argmax(), asymmetry.shape)
        raise InputError(
            f"{what} is not symmetric: for {names[i]!r} and {names[j]!r} it has "
            f"{matrix[i, j]:.10g} and {matrix[j, i]:.10g}. Make the two equal."
        )
    matrix = (matrix + matrix.T) / 2
    np.fill_diagonal(matrix, 1.0)
    return matrix


def axis_names(axis: pd.Index) -> list[str] | None:
    """Return an axis's labels, or None if they are just 0, 1, 2..."""
    return None if axis.equals(pd.RangeIndex(len(axis))) else list(map(str, axis))


def _as_labelled_frame(given: Any, names: list[str]) -> Any:
    """Convert a frame of any library to a DataFrame with the variables' names on its axes."""
    foreign, given = is_foreign(given), to_pandas(given)
    if not is_pandas(given, "DataFrame"):
        return given
    if foreign and has_default_names(given) and set(given.columns) != set(names):
        return given.to_numpy()
    return with_row_names(given)


def _in_variable_order(given: Any, names: list[str], what: str) -> Any:
    given = _as_labelled_frame(given, names)
    if not is_pandas(given, "DataFrame"):
        return given
    rows, columns = axis_names(given.index), axis_names(given.columns)
    if set(map(str, given.columns)) == set(names):
        columns = list(map(str, given.columns))
    if not (rows or columns):
        return given.to_numpy()
    order = []
    for labels in (rows or columns or [], columns or rows or []):
        with about(what):
            checks.distinct(labels, "name")
        position = {label: at for at, label in enumerate(labels)}
        absent, extra = [n for n in names if n not in position], set(labels) - set(names)
        if absent or extra:
            faults = [f"lacks {listing(absent)}"] if absent else []
            faults += [f"has {listing(sorted(extra))}, which the margins lack"] if extra else []
            raise InputError(f"{what} {' and '.join(faults)}. Use the same names in both.")
        order.append([position[name] for name in names])
    square = given.shape == (len(names), len(names))
    return given.to_numpy()[np.ix_(*order)] if square else given.to_numpy()


def labelled(matrix: Array, names: Iterable[str]) -> pd.DataFrame:
    index = pd.Index(list(names))
    return pd.DataFrame(matrix, index=index, columns=index.copy(), copy=True)


def positions(chosen: Iterable[Any], names: list[str]) -> list[int]:
    """Return the index of each chosen variable, which is given by name or by position."""
    indices = []
    for item in chosen:
        if isinstance(item, str):
            checks.known_keys([item], names, "variable")
            indices.append(names.index(item))
        elif isinstance(item, int | np.integer) and -len(names) <= item < len(names):
            indices.append(int(item) % len(names))
        else:
            raise InputError(
                f"{item!r} is neither a variable's name nor a position from 0 to {len(names) - 1}."
            )
    checks.distinct([names[at] for at in indices], "variable")
    return indices
