"""Distributions that are held as their whole joint table."""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from .. import _measures
from .._cuts import without_dust
from .._families.base import Family
from .._margins import Margin
from .._pairs import Gauge, Tile
from .._types import Array
from .base import Joint, Streams


class Tabulated(Joint):
    def __init__(
        self, margins: Sequence[Margin], family: str, parameter: Array | float, cells: Array
    ) -> None:
        self.margins, self.family, self.parameter, self.cells = margins, family, parameter, cells

    def association(self, measure: str) -> Array:
        matrix = np.eye(len(self.margins))
        for i, j in combinations(range(len(matrix)), 2):
            x, y = self.margins[i].values, self.margins[j].values
            matrix[i, j] = matrix[j, i] = _measures.evaluate(self.table((i, j)), measure, x, y)[0]
        return matrix

    def table(self, chosen: Sequence[int], tolerance: float = 0.0) -> Array:
        return np.einsum(self.cells, range(self.cells.ndim), list(chosen)).copy()

    def draw(self, streams: Streams, rows: int) -> Array:
        return self.invert(streams(0).random(rows))

    def invert(self, uniforms: Array) -> Array:
        """Categories from one uniform draw a row."""
        return np.array(
            np.unravel_index(np.searchsorted(self._running, uniforms, "right"), self.cells.shape)
        )

    @cached_property
    def _running(self) -> Array:
        running = np.cumsum(self.cells)
        return running / running[-1]


class Pair(Tabulated):
    """Two variables under a one-parameter copula, at coordinate `x`."""

    def __init__(
        self, margins: Sequence[Margin], copula: Family, parameter: float, x: float
    ) -> None:
        self.copula, self._tile = copula, Tile.of_pair(margins)
        u, v, at = self._tile.u, self._tile.v, np.array([x])
        self._excess = copula.excess(u, v, at)
        cells = without_dust(copula.table(u, v, at), u, v)[0]
        shape = len(margins[0]), len(margins[1])
        super().__init__(
            margins, copula.name, parameter, self._tile.with_empty_categories(cells, shape)
        )

    @property
    def is_valid(self) -> bool:
        return bool(np.isfinite(self._excess).all())

    def association(self, measure: str) -> Array:
        value = Gauge(self._tile, measure).read(self._excess)[0]
        return np.array([[1.0, value], [value, 1.0]])
