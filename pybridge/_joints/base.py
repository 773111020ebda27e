"""What every joint distribution provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from .._margins import Margin
from .._types import Array

# The numbered, independent random streams of one block of rows.
Streams = Callable[[int], np.random.Generator]


class Joint(ABC):
    margins: Sequence[Margin]
    family: str
    df: float | None = None
    parameter: Array | float

    @abstractmethod
    def association(self, measure: str) -> Array: ...

    @abstractmethod
    def table(self, chosen: Sequence[int], tolerance: float) -> Array:
        """The joint probabilities of two or more variables, in the order chosen."""

    @abstractmethod
    def draw(self, streams: Streams, rows: int) -> Array:
        """Category numbers from 0, one row a variable. Fewer rows must give a prefix of more."""


def code_type(margins: Sequence[Margin]) -> type:
    return np.uint8 if max(map(len, margins)) <= 256 else np.uint16


class Cutter:
    """Turns continuous draws, one row a variable, into the number of thresholds below each."""

    def __init__(self, thresholds: Sequence[Array]) -> None:
        self._thresholds = thresholds
        # Comparing with every threshold beats a binary search up to a few dozen of them.
        self._searched = [at for at, points in enumerate(thresholds) if len(points) > 40]
        width = max((len(points) for points in thresholds if len(points) <= 40), default=0)
        self._levels = np.full((width, len(thresholds), 1), np.inf)
        for at, points in enumerate(thresholds):
            if len(points) <= 40:
                self._levels[: len(points), at, 0] = points
        self._type = np.uint8 if max(map(len, thresholds)) < 256 else np.uint16

    def __call__(self, draws: Array) -> Array:
        codes: Array = np.zeros(draws.shape, dtype=self._type)
        above = np.empty(draws.shape, dtype=bool)
        for level in self._levels:
            codes += np.greater(draws, level, out=above).view(np.uint8)
        for at in self._searched:
            codes[at] = np.searchsorted(self._thresholds[at], draws[at])
        return codes
