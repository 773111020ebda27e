"""Columns that explain the answers, as the terms of a regression.

A number or a boolean is one term. Text or a categorical has an indicator, such as "arm=drug", for
each level but its first. "treated:age" is the product of the two columns' terms.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from .._base import Array, InputError, InputWarning, checks, collected_warnings, listing, warn
from .._wording.spelling import key
from .columns import Column, choose, refuse_stray_text, tidy
from .continuous import as_amounts, judged
from .personal import IDENTIFIER, says
from .suspect_values import outlier_warning

MAX_TERMS = 200


@dataclass(frozen=True)
class Covariates:
    # Floats, booleans and categoricals, none of them missing.
    rows: pd.DataFrame
    # For each covariate, the columns of which it is the product.
    wanted: list[list[str]]

    def __getitem__(self, kept: Array) -> "Covariates":
        return Covariates(self.rows[kept], self.wanted)

    @cached_property
    def _columns(self) -> list[tuple[tuple[str, Array], ...]]:
        terms = {name: _terms(name, self.rows[name]) for name in self.rows}
        return [parts for names in self.wanted for parts in product(*map(terms.__getitem__, names))]

    @cached_property
    def terms(self) -> list[str]:
        return [":".join(label for label, _ in parts) for parts in self._columns]

    @cached_property
    def matrix(self) -> Array:
        """Rows by terms."""
        return np.array([np.prod([x for _, x in parts], axis=0) for parts in self._columns]).T

    @cached_property
    def patterns(self) -> Array:
        """A number for each row, which the rows with the same terms share."""
        numbers = np.zeros(len(self.rows), dtype=np.int64)
        for column in self.matrix.T:
            codes, distinct = pd.factorize(column)
            numbers = pd.factorize(numbers * len(distinct) + codes)[0]
        return numbers

    def typical(self) -> dict[str, float]:
        """Return the median of each numeric column that is not an indicator."""
        numbers = self.rows.select_dtypes(float).items()
        return {
            str(name): float(column.quantile(0.5, "lower"))
            for name, column in numbers
            if not column.isin([0, 1]).all()
        }

    def reach_zero(self) -> bool:
        """Whether 0 lies within every term's range."""
        return bool((self.matrix.min(axis=0) * self.matrix.max(axis=0) <= 0).all())

    def at(self, values: Mapping[str, float]) -> Array:
        """Return the terms where some columns have these values and the other terms are 0."""
        return np.array([math.prod(values.get(name, 0.0) for name, _ in p) for p in self._columns])


def products(given: Any, names: list[str]) -> list[list[str]]:
    """Return, for each covariate that was asked for, the columns of which it is the product."""
    if isinstance(given, Mapping | set | frozenset) or hasattr(given, "columns"):
        raise InputError("covariates must be a list of the data's column names.")
    asked = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if not asked:
        raise InputError("covariates is empty. Name at least one column, or leave it out.")
    parts = [[one] if str(one) in names else str(one).split(":") for one in asked]
    wanted = [[choose(names, [part], None)[0] for part in factors] for factors in parts]
    checks.distinct([":".join(sorted(factors)) for factors in wanted], "covariate")
    return wanted


def columns_of(wanted: list[list[str]]) -> list[str]:
    return list(dict.fromkeys(name for own in wanted for name in own))


def read(
    frame: pd.DataFrame, wanted: list[list[str]], used: Array, missing: Any, order: Any
) -> Covariates:
    """Return the covariates of the rows at the positions `used`."""
    orders = order if isinstance(order, Mapping) else {}
    rows = pd.DataFrame(
        {name: _column(frame, name, used, missing, orders) for name in columns_of(wanted)}
    )
    categorical = rows.select_dtypes("category")
    sizes = {name: len(column.cat.categories) - 1 for name, column in categorical.items()}
    count = sum(math.prod(sizes.get(name, 1) for name in names) for names in wanted)
    if count > MAX_TERMS:
        raise InputError(
            f"the covariates make {count:,} terms, and the limit is {MAX_TERMS}. Use fewer, or "
            "merge levels."
        )
    covariates = Covariates(rows, wanted)
    checks.distinct(covariates.terms, "term")
    return covariates


def _refusal(name: str, fault: str) -> InputError:
    return InputError(f"covariate {name!r} {fault}", variables=[name])


def _column(frame: pd.DataFrame, name: str, used: Array, missing: Any, orders: Any) -> Any:
    names = [str(one) for one in frame.columns]
    series = frame.iloc[:, names.index(name)]
    if series.dtype.kind in "mM":
        raise _refusal(name, "holds times. Turn them into numbers, such as days.")
    with collected_warnings():  # They are about scales, and a covariate needs none.
        (column,) = tidy(frame.iloc[used], [name], missing, orders)
    column = as_amounts(column, measured=False)
    if (incomplete := used[column.codes < 0]).size:
        raise _refusal(
            name,
            f"is missing in {len(incomplete):,} of the rows, first in row "
            f"{incomplete[0] + 1}. Fill it in, or leave those rows out.",
        )
    seen = np.unique(column.codes).tolist()
    if len(seen) < 2:
        raise _refusal(name, "is the same in every row. Leave it out.")
    listed = name in choose(names, list(orders), None) if orders else False
    categorical = isinstance(series.dtype, pd.CategoricalDtype)
    if not (listed or categorical):
        if column.is_boolean:
            return np.array([one == "true" for one in column.answers()])[column.codes]
        if column.values is not None and column.labels is None:
            if not np.isfinite(column.values).all():
                raise _refusal(name, "has an infinite value. Correct it.")
            _warn_of_suspect_covariate(column)
            return column.values[column.codes].astype(float)
        refuse_stray_text(column, used + 1, "row")
    texts = column.texts()
    if categorical and not listed:
        places = {key(level): at for at, level in enumerate(series.cat.categories)}
        seen.sort(key=lambda at: places.get(key(texts[at]), at))
    elif column.values is None:
        seen.sort(key=lambda at: (texts[at].casefold(), texts[at]))
    if len(seen) > MAX_TERMS:
        raise _refusal(
            name, f"has {len(seen):,} levels, like an identifier. Leave it out, or merge levels."
        )
    return pd.Categorical(np.array(texts, object)[column.codes], [texts[at] for at in seen])


def _warn_of_suspect_covariate(column: Column) -> None:
    if doubt := outlier_warning(column):
        warn(doubt[1], InputWarning, [column.name])
    # Serial numbers under another name may well be a trend.
    if says([column.name], IDENTIFIER) and judged(column).what == IDENTIFIER:
        warn(
            f"covariate {column.name!r} looks like an identifier, but is taken as a number with a "
            "slope. Leave it out, or make it a categorical.",
            InputWarning,
            [column.name],
        )


def _terms(name: str, column: pd.Series) -> list[tuple[str, Array]]:
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return [(name, column.to_numpy(float))]
    levels = column.cat.categories[1:]
    return [(f"{name}={level}", (column == level).to_numpy(float)) for level in levels]


def standardised(matrix: Array, weights: Array, terms: list[str]) -> tuple[Array, Array, Array]:
    """Return the terms scaled to mean 0 and variance 1, their means and their SDs."""
    if len(matrix) <= len(terms):
        raise InputError(
            f"{len(matrix)} rows cannot determine {len(terms)} effects. Use fewer covariates."
        )
    shares = weights / weights.sum()
    mean = shares @ matrix
    if (flat := np.ptp(matrix, axis=0) <= 1e-13 * np.abs(mean)).any():
        raise InputError(
            f"the term {terms[flat.argmax()]!r} is the same in every row with an answer, so it "
            "has no effect to estimate. Leave it out, or merge levels."
        )
    sd = np.sqrt(shares @ (matrix - mean) ** 2)
    scaled = (matrix - mean) / sd
    values, vectors = np.linalg.eigh((scaled.T * shares) @ scaled)
    if values[0] < 1e-10:
        tied = [term for term, part in zip(terms, vectors[:, 0], strict=True) if abs(part) > 1e-4]
        raise InputError(
            f"the terms {listing(tied)} are collinear: one follows from the others, so their "
            "effects cannot be told apart. Leave one out."
        )
    return scaled, mean, sd
