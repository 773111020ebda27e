"""What users may give as margins and targets."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from .._base import Distribution, Frame, Matrix, Numbers
from .continuous import Continuous
from .ordinal import Margin
from .patterns.base import Pattern

MarginLike: TypeAlias = Margin | Continuous | Distribution | Numbers
# mypy gives a list or dict of different kinds of margin the item type `object`.
Margins: TypeAlias = (
    Mapping[Any, MarginLike | object]
    | Iterable[MarginLike | object]
    | Margin
    | Continuous
    | Distribution
)
# One number for all pairs, a matrix, or a pattern from `pybridge.targets`.
Target: TypeAlias = float | Matrix | Frame | Pattern
