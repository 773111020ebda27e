"""The correlations of a factor model: loadings, times the factors' correlations, times loadings."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base import Array, InputError, checks, linalg, ordinal
from ..._base.foreign import to_pandas, with_row_names
from ..._base.lazy_pandas import is_pandas
from ..variables import as_matrix, axis_names
from .base import Pattern, Setting, matched

Names = list[str] | None

_WHAT = "the factors' correlation matrix"


@dataclass(frozen=True, repr=False, eq=False)
class Factors(Pattern):
    # A row for each variable, or one row for all if `shared`.
    loadings: Array
    correlations: Array
    shared: bool
    variables: Names

    @classmethod
    def of(cls, loadings: Any, correlations: Any) -> "Factors":
        given, variables, factors = _with_names(loadings)
        table = checks.numeric("the loadings", given)
        if table.ndim > 2 or not table.size:
            raise InputError(
                "the loadings must have a row for each variable and a column for each factor."
            )
        shared, table = table.ndim == 0, table.reshape(len(np.atleast_1d(table)), -1)

        def row(at: Any) -> str:
            return repr(variables[at]) if variables else f"the {ordinal(at)} variable"

        if not np.isfinite(table).all():
            i, j = np.argwhere(~np.isfinite(table))[0]
            raise InputError(
                f"a loading of {row(i)} is {table[i, j]}. Write 0 where a table leaves one blank."
            )
        between = _factor_correlations(correlations, factors, table.shape[1])
        communalities = ((table @ between) * table).sum(axis=1)
        if communalities.max() > 1 + 1e-12:
            raise InputError(
                f"the factors would explain {communalities.max():.6g} of the variance of "
                f"{row(communalities.argmax())}, and 1 is all of it. Give standardised loadings, "
                "with a row for each variable: after an oblique rotation, the pattern matrix and "
                "the factors' correlations."
            )
        return cls(table, between, shared, variables)

    def as_matrix(self, setting: Setting) -> Array:
        if self.shared:
            rows = [0] * len(setting.names)
        else:
            rows = matched(self.variables, len(self.loadings), setting.names, "the loadings")
        matrix = self.loadings[rows] @ self.correlations @ self.loadings[rows].T
        np.fill_diagonal(matrix, 1.0)
        return (matrix + matrix.T) / 2

    def __repr__(self) -> str:
        shown = "{} x {} loadings".format(*self.loadings.shape)
        return f"factors({f'{self.loadings.item():.12g}' if self.shared else shown})"


def _with_names(given: Any) -> tuple[Any, Names, Names]:
    """Return the loadings, the variables' names and the factors' names."""
    given = to_pandas(given)
    if is_pandas(given, "Series"):
        return given.to_numpy(), axis_names(given.index), None
    if is_pandas(given, "DataFrame"):
        given = with_row_names(given)
        return given.to_numpy(), axis_names(given.index), axis_names(given.columns)
    if not isinstance(given, Mapping):
        return given, None, None
    named = [isinstance(entry, Mapping) or is_pandas(entry, "Series") for entry in given.values()]
    if not any(named):
        return list(given.values()), list(map(str, given)), None
    if not all(named):
        raise InputError(
            "some loadings have names and some have none. Give each factor its loadings by "
            "variable, or each variable a row of numbers."
        )
    for entry in given.values():
        checks.distinct(map(str, entry.keys()), "variable name")
    columns = [{str(name): value for name, value in entry.items()} for entry in given.values()]
    variables = list(dict.fromkeys(name for column in columns for name in column))
    rows = [[column.get(name, 0) for column in columns] for name in variables]
    return rows, variables, list(map(str, given))


def _factor_correlations(given: Any, factors: Names, count: int) -> Array:
    if given is None:
        return np.eye(count)
    given = to_pandas(given)
    if count == 1 and checks.is_number(given) and given != 1:
        raise InputError(
            "there is one factor, so it has no correlations. Leave them out, or give the loadings "
            "a column for each factor."
        )
    names = factors or [f"F{at + 1}" for at in range(count)]
    if is_pandas(given, "DataFrame"):
        given = with_row_names(given)
        labels = axis_names(given.columns) or axis_names(given.index)
        if labels and factors and set(labels) != set(factors):
            checks.known_keys(labels, factors, "factor")
        names = labels if labels and not factors and len(labels) == count else names
    shape = given.shape if is_pandas(given, "DataFrame") else checks.numeric(_WHAT, given).shape
    if shape not in ((), (count, count)):
        raise InputError(
            f"{_WHAT} has shape {' x '.join(map(str, shape))}, but the loadings have {count} "
            f"columns. Give a {count} x {count} matrix, or one number for all pairs."
        )
    matrix = as_matrix(given, names, _WHAT)
    if not linalg.is_valid(matrix):
        raise InputError(
            f"{_WHAT} has eigenvalue {np.linalg.eigvalsh(matrix)[0]:.4g}, and a correlation "
            "matrix has none below 0. Weaken the correlations."
        )
    return matrix
