"""Distributions that are held as their whole joint table."""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from .._base import Array, checks
from .._margins import Margin, Variables, measures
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
            matrix[i, j] = matrix[j, i] = measures.evaluate(self.table((i, j)), measure, x, y)[0]
        return matrix

    def table(self, chosen: Sequence[int], tolerance: float = 0.0) -> Array:
        return np.einsum(self.cells, range(self.cells.ndim), list(chosen)).copy()

    def stored(self) -> dict[str, Any]:
        return {"table": self.cells.ravel().tolist()}

    def draw(self, streams: Streams, rows: int) -> Array:
        return self.invert(streams(0).random(rows))

    def invert(self, uniforms: Array) -> Array:
        """Return categories by inverting the table's cdf at one uniform a row."""
        return np.array(
            np.unravel_index(np.searchsorted(self._running, uniforms, "right"), self.cells.shape)
        )

    @cached_property
    def _running(self) -> Array:
        running = np.cumsum(self.cells)
        return running / running[-1]


def from_stored_table(variables: Variables, family: str, parameter: Any, table: Any) -> Tabulated:
    margins = list(variables.values())
    cells = checks.vector("the table", table).reshape([len(margin) for margin in margins])
    value = checks.numeric("the parameter", parameter)
    joint = Tabulated(margins, family, value if value.ndim else float(value), cells)
    for at, (name, margin) in enumerate(variables.items()):
        if cells.min() < 0 or np.abs(joint.table([at]) - margin.probabilities).max() > 1e-8:
            raise ValueError(f"its table is not a distribution with the margin of {name!r}")
    return joint
