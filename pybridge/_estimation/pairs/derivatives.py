"""A pair's table, with its first and second derivatives, for any family.

A cell depends on two neighbouring cut points of each margin, one even-numbered and one odd. So
moving all of a margin's even cut points at once, and then all its odd ones, yields every
derivative of every cell by central differences. With the copula's coordinate that makes five
directions and one batch of 31 tables, however many categories there are.
"""

import math
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from ..._base import Array
from ..._copulas.base import Copula
from ..._copulas.student import Student
from ..._margins.cuts import Cuts

_STEP = 1e-4


@dataclass(frozen=True)
class Derivatives:
    """Derivatives in (first thresholds, second thresholds, coordinate[, log df])."""

    table: Array
    # By direction: the two derivatives of each cell, and which parameter they are in.
    first: Array
    second: Array
    parameter: Array
    size: int

    def slopes(self) -> Array:
        """Return the Jacobian, with a row for each cell and a column for each parameter."""
        cells = np.arange(self.table.size)
        dense = np.zeros((len(cells), self.size + 1))
        dense[cells, self.parameter] = self.first
        return dense[:, :-1]

    def hessian(self, weights: Array) -> Array:
        """Return the Hessian of the weighted sum of the cells."""
        side = self.size + 1
        where = self.parameter[:, None] * side + self.parameter
        sums = np.bincount(where.ravel(), (self.second * weights).ravel(), side**2)
        return sums.reshape(side, side)[:-1, :-1]


def member(copula: Copula | None, dependence: Array) -> Copula:
    """Return `copula` or, if it is None, the t copula whose log df is the second coordinate."""
    return copula or Student(math.exp(dependence[1]))


def tables(copula: Copula | None, h: Array, k: Array, dependence: Array) -> Array:
    """Return one table for each row of `h`, `k` and `dependence`."""
    u, v = Cuts.at(h), Cuts.at(k)
    with np.errstate(all="ignore"):
        if copula is not None:
            return copula.table(u, v, dependence[:, 0])
        result = np.empty((len(h), h.shape[1] + 1, k.shape[1] + 1))
        for log_df in np.unique(dependence[:, 1]):
            rows = dependence[:, 1] == log_df
            result[rows] = Student(math.exp(log_df)).table(u[rows], v[rows], dependence[rows, 0])
        return result


def differentiate(
    copula: Copula | None, h: Array, k: Array, dependence: Array, thresholds_too: bool
) -> Derivatives:
    """Differentiate a table in the dependence and, with `thresholds_too`, in the thresholds."""
    extra = len(dependence)
    points, to_first, to_second = stencil(extra + 4 * thresholds_too)
    # The columns move the even and the odd cut points of each margin, and then the dependence.
    moves = np.zeros((len(points), 4 + extra))
    moves[:, -points.shape[1] :] = points * _STEP
    dh, dk = moves[:, np.arange(len(h)) % 2], moves[:, 2 + np.arange(len(k)) % 2]
    shifted = tables(copula, h + dh, k + dk, dependence + moves[:, 4:])
    change = (shifted - shifted[0]).reshape(len(shifted), -1)
    parameter, size = _parameters(len(h), len(k), extra, thresholds_too)
    return Derivatives(shifted[0], to_first @ change, to_second @ change, parameter, size)


@cache
def stencil(count: int, step: float = _STEP) -> tuple[Array, Array, Array]:
    """Return a finite-difference stencil: its points, and the weights for both derivatives."""
    unit, pairs = np.eye(count), list(combinations(range(count), 2))
    ahead = np.array([*unit, *(unit[a] + unit[b] for a, b in pairs)])
    points = np.vstack([np.zeros(count), ahead, -ahead])
    pick = np.eye(len(points))
    forward, backward = pick[1 : len(ahead) + 1], pick[len(ahead) + 1 :]
    both = (forward + backward) / step**2
    second = np.empty((count, count, len(points)))
    second[range(count), range(count)] = both[:count]
    for at, (a, b) in enumerate(pairs):
        second[a, b] = second[b, a] = (both[count + at] - both[a] - both[b]) / 2
    return points, (forward - backward)[:count] / (2 * step), second


@cache
def _parameters(rows: int, columns: int, extra: int, thresholds_too: bool) -> tuple[Array, int]:
    """Return the parameter that each direction changes in each cell, or one past the last."""
    offset = (rows + columns) * thresholds_too
    size = offset + extra
    a, b = np.indices((rows + 1, columns + 1)).reshape(2, -1)
    indices = []
    for category, cuts, start in ((a, rows, 0), (b, columns, rows)) if thresholds_too else ():
        for parity in (0, 1):
            cut = np.where(category % 2 == parity, category, category - 1)
            indices.append(np.where((cut >= 0) & (cut < cuts), start + cut, size))
    indices += [np.full(len(a), offset + at) for at in range(extra)]
    return np.array(indices), size
