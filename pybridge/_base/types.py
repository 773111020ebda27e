"""Type aliases shared across the package."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
FilePath: TypeAlias = str | PathLike[str]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None

# A margin's labels are texts, or else the two booleans.
Labels = tuple[str, ...] | tuple[bool, ...]


class ArrayConvertible(Protocol):
    """A NumPy array, or a frame or column of pandas, polars or Arrow."""

    def __array__(self) -> Array: ...


class Frame(Protocol):
    """A data frame of any library."""

    @property
    def columns(self) -> object: ...


class Distribution(Protocol):
    """A SciPy distribution."""

    def support(self) -> Any: ...


Numbers: TypeAlias = Sequence[float] | ArrayConvertible
Matrix: TypeAlias = Sequence[Numbers] | ArrayConvertible
# A contingency table, with an axis for each variable.
Counts: TypeAlias = Sequence[Sequence[object]] | Matrix | Frame
# One row a respondent: a frame, an array, a dict of columns or a list of rows.
Rows: TypeAlias = Frame | ArrayConvertible | Mapping[Any, object] | Sequence[object]
Data: TypeAlias = FilePath | Rows
Columns: TypeAlias = str | int | Iterable[str | int]
# Codes for missing values: for all columns, or a dict by column.
MissingCodes: TypeAlias = str | float | Iterable[object] | Mapping[Any, object]
# Categories from lowest to highest: one list, or by column a list or a Margin.
Order: TypeAlias = Iterable[object] | Mapping[Any, object]
Weights: TypeAlias = str | Numbers

Measure: TypeAlias = Literal["pearson", "spearman", "gamma", "kendall"]
Unreachable: TypeAlias = Literal["raise", "nearest"]
Estimator: TypeAlias = Literal["moments", "two_step", "ml"]
MarginKind: TypeAlias = Literal["empirical", "cub"]
WeightType: TypeAlias = Literal["frequency", "sampling"]
Link: TypeAlias = Literal["logit", "probit", "log"]
Treatment: TypeAlias = Literal["ordinal", "nominal", "continuous", "identifier", "blank"]

# As R has them: a vector, which may be one number, and a list with one for each variable.
Vector: TypeAlias = float | Numbers
Vectors: TypeAlias = Iterable[Vector | object]
