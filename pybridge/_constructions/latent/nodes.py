"""A margin's many cut points, replaced by a few hundred nodes.

Every measure is a linear or quadratic sum, over the cut points, of a function that is smooth on
the scale of the conditional spread. On each panel of normal scores that function is interpolated
at Gauss's nodes, so the sum becomes one over the nodes, with weights that keep the margin's
moments on the panel. A panel with few cut points keeps them.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial.legendre import legvander

from ..._base import Array
from ..._margins.cuts import Cuts
from ..._margins.piecewise import legendre


class Nodes:
    """Interpolation nodes for a margin. With `width` 0 they are the cut points themselves."""

    def __init__(self, cuts: Cuts, steps: Array, width: float, order: int) -> None:
        from scipy.sparse import csr_array

        z, self.mass = cuts.thresholds(), cuts.mass
        panels = np.floor(z / width) if width else np.arange(len(z))
        starts = np.flatnonzero(np.diff(panels, prepend=-np.inf) > 0)
        sizes, points = np.diff(starts, append=len(z)), legendre(order)[0]
        inverse = np.linalg.inv(legvander(points, order - 1))
        scores, weights, columns, count = [], [], [], 0
        for panel in np.split(z, starts[1:]):
            middle, half = (panel[-1] + panel[0]) / 2, np.ptp(panel) / 2 + 1e-12
            if len(panel) > order:
                scores.append(middle + half * points)
                weights.append((legvander((panel - middle) / half, order - 1) @ inverse).ravel())
                columns.append(np.tile(count + np.arange(order), len(panel)))
            else:
                scores.append(panel)
                weights.append(np.ones(len(panel)))
                columns.append(count + np.arange(len(panel)))
            count += len(scores[-1])
        rows = np.r_[0, np.repeat(np.where(sizes > order, order, 1), sizes).cumsum()]
        # It takes a function's values at the nodes to those at the cut points.
        self._basis = csr_array((np.concatenate(weights), np.concatenate(columns), rows))
        self.cuts = cuts if count == len(z) else Cuts.at(np.concatenate(scores))
        self.steps = steps @ self._basis

    @cached_property
    def beside(self) -> Array:
        """The weights of the sum over cut points of f times the mass on either side."""
        return (self.mass[:-1] + self.mass[1:]) @ self._basis

    @cached_property
    def twist(self) -> Any:
        """The matrix of the sum over cut points of f[k] g[k - 1] - f[k - 1] g[k]."""
        lagged = self._basis[1:].T @ self._basis[:-1]
        return (lagged - lagged.T).tocsr()

    @cached_property
    def cells(self) -> Any:
        """The matrix that takes f to its change over each category, with 0 beyond the ends."""
        from scipy.sparse import eye

        size = len(self.mass)
        return (eye(size, size - 1) - eye(size, size - 1, -1)).tocsr() @ self._basis

    @cached_property
    def squares(self) -> Any:
        return self.cells.T @ self.cells
