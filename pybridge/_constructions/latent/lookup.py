"""Continuous values from latent draws, without a call to any quantile function.

Each margin gets a cubic on every cell of one fine, even grid, so a draw costs an index and three
products. A cell in which the cubic is inaccurate, and all beyond the grid, hold NaN. The few
draws that fall there use the margin's table of quantiles.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._base import Array
from ..._margins.continuous import tabulated
from .axis import Axis

_CELLS = 3072
_HALF_RANGE = 6.0
_ACCURACY = 1e-9

# Chebyshev's points on a cell, and one where the error is near its largest.
_POINTS = np.array([0, 0.25, 0.75, 1, 0.5])
_TO_CUBIC = np.linalg.inv(np.vander(_POINTS[:4], increasing=True))


class Lookup:
    def __init__(self, margins: Sequence[Any], axis: Axis) -> None:
        self._margins, self._axis = margins, axis
        self._half = float(axis.of_score(np.array([_HALF_RANGE]))[0])
        distinct = {margin: at for at, margin in enumerate(dict.fromkeys(margins))}
        self._starts = np.array([[distinct[margin] * (_CELLS + 2)] for margin in margins])
        cells = np.arange(_CELLS)[:, None] + _POINTS
        scores = axis.score((2 * cells / _CELLS - 1) * self._half)
        self._cubics = np.concatenate([_cubics(margin, scores) for margin in distinct])

    def __call__(self, latent: Array) -> Array:
        """Return the values for the latent draws, which have one row a margin."""
        t = self._axis.place(latent) * (_CELLS / 2 / self._half)
        t += _CELLS / 2 + 1
        cells = t.clip(0, _CELLS + 1, out=t).astype(np.intp)
        t -= cells
        cells += self._starts
        cubics = self._cubics.take(cells, axis=0, mode="clip")
        values = cubics[..., 3] * t
        for power in (2, 1):
            values += cubics[..., power]
            values *= t
        values += cubics[..., 0]
        missed = np.isnan(values)
        for at in np.flatnonzero(missed.any(axis=1)).tolist():
            scores = self._axis.score(self._axis.place(latent[at, missed[at]]))
            values[at, missed[at]] = tabulated(self._margins[at]).at(scores)
        return values


def _cubics(margin: Any, scores: Array) -> Array:
    values, (low, high) = tabulated(margin).at(scores), margin.support
    cubics = (values[:, :4] - values[:, :1]) @ _TO_CUBIC.T
    cubics[:, 0] = values[:, 0]
    miss = np.abs(cubics @ _POINTS[4] ** np.arange(4) - values[:, 4])
    below, middle, above = tabulated(margin).at(np.array([-1.0, 0.0, 1.0]))
    room = np.minimum(values[:, 0] - low, high - values[:, 3])
    size = np.minimum(room, above - below + np.abs(values[:, 4] - middle))
    rounding = 4e-16 * np.abs(values[:, 4])
    at_end = (room < 16 * rounding + 1e-290) & (values[:, 0] != values[:, 3])
    cubics[(miss > _ACCURACY / 2 * size + rounding) | at_end] = np.nan
    return np.pad(cubics, ((1, 1), (0, 0)), constant_values=np.nan)
