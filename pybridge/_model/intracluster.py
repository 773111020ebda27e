"""The latent correlations between the people of a cluster, and a way to draw them.

A *cell* is a period or, where each arm keeps the associations, a period and an arm of the people.
For each variable and each pair of cells, the latent correlation of two people is calibrated to the
observed one. Between two variables it is the geometric mean of theirs, times their correlation.

That matrix B need not be positive semidefinite, so a cluster is not always a shared random effect.
With W the rest of one person's covariance, cells of m people need only B + W / m to be. So a
cluster's means are drawn for the largest size, and a smaller cluster's get the variance that they
lack from its people's residuals. The cost follows the people, and the ICC may be negative.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from scipy.linalg import block_diag

from .._base import Array, InfeasibleError, InputError, checks, linalg
from .._base.limits import TOLERANCE
from .._constructions import resolve
from .._constructions.base import Joint, Streams
from .._constructions.problem import Problem
from .._margins import batches
from .._margins.variables import check_measure
from .clusters import Clusters

_MAX_SIDE = 3_000


class Intracluster:
    def __init__(
        self, clusters: Clusters, names: list[str], kinds: list[list[Joint]], largest: int
    ) -> None:
        """`kinds` has, for each kind of cluster, its cells' joint distributions, by period."""
        icc = clusters.icc if isinstance(clusters.icc, dict) else dict.fromkeys(names, clusters.icc)
        checks.known_keys(icc, names, "variable")
        if absent := [name for name in names if name not in icc]:
            raise InputError(f"icc lacks {absent[0]!r}. Give each variable an ICC, which may be 0.")
        self._names, self._kinds, self.cells = names, kinds, len(kinds[0])
        if self.cells * len(names) > _MAX_SIDE:
            raise InputError(
                f"a cluster has {self.cells * len(names):,} combinations of period, arm and "
                f"variable, more than the limit of {_MAX_SIDE:,}. Use fewer."
            )
        self._icc, self._largest = np.array([icc[name] for name in names]), largest
        periods = np.arange(self.cells) * clusters.periods // self.cells
        distance = np.abs(periods[:, None] - periods)
        self._pattern = clusters.cac ** (distance if clusters.decay else distance.clip(max=1))
        parts = self._parts(1.0)
        if parts is None or not _is_valid(parts, largest):
            self._refuse(parts)
        # The size for which the means are drawn.
        self._size = math.inf if _is_valid(parts, math.inf) else largest
        self._means = [linalg.symmetric_root(b + block_diag(*w) / self._size) for b, w in parts]
        self._noise = np.array(
            [linalg.symmetric_root(cell) for _, within in parts for cell in within]
        )

    def _latent(self, joints: list[Joint], at: int, icc: float) -> Array | None:
        """Return one variable's latent correlations by pair of cells, or None if infeasible."""
        margins, count = [joint.margins[at] for joint in joints], len(joints)
        check_measure({self._names[at]: margins[0]}, "pearson")
        target = np.eye(2 * count) + np.kron([[0, 1], [1, 0]], icc * self._pattern)
        lower, upper = batches.bounds(margins * 2, "pearson")
        if ((target < lower) | (target > upper + TOLERANCE)).any():
            return None
        problem = Problem(dict(enumerate(margins * 2)), target, "pearson")  # type: ignore[arg-type]
        matched = resolve("gaussian", None, 2).match(problem)
        exact = np.abs(matched.association("pearson") - target).max() <= TOLERANCE
        return np.asarray(matched.parameter)[:count, count:] if exact else None

    def _parts(self, factor: float) -> list[tuple[Array, Array]] | None:
        """Return B and each cell's W for each kind of cluster, with the ICCs times `factor`."""
        parts, size = [], len(self._names)
        for joints in self._kinds:
            each = [self._latent(joints, at, factor * icc) for at, icc in enumerate(self._icc)]
            if any(matrix is None for matrix in each):
                return None
            b, total = np.array(each), np.array([joint.parameter for joint in joints])
            # By cell, variable, cell and variable.
            first, second = b.transpose(1, 0, 2)[..., None], b.transpose(1, 2, 0)[:, None]
            between = np.sign(first) * np.sqrt((first * second).clip(0))
            roots = np.vstack([linalg.symmetric_root(cell) for cell in total])
            shared = (roots @ roots.T).reshape(between.shape)
            between *= np.where(np.eye(size, dtype=bool)[:, None], 1.0, shared)
            cells = np.arange(self.cells)
            parts.append((between.reshape(self.cells * size, -1), total - between[cells, :, cells]))
        return parts

    def _refuse(self, parts: list[tuple[Array, Array]] | None) -> NoReturn:
        """Raise an error that gives the attainable ICC and cluster size."""

        def reaches(factor: float) -> bool:
            scaled = self._parts(factor)
            return scaled is not None and _is_valid(scaled, self._largest)

        at = int(np.abs(self._icc).argmax())
        icc, name = self._icc[at], self._names[at]
        steps = _last(lambda k: reaches(k / 1e4 / abs(icc)), int(abs(icc) * 1e4))
        limit = math.copysign(steps / 1e4, icc)
        remedy = f"The {'largest' if icc > 0 else 'lowest'} attainable ICC is {limit:g}"
        remedy += f" for {name!r}, with the others in proportion" * (len(set(self._icc)) > 1)
        if parts is not None and (size := _last(lambda m: _is_valid(parts, m), self._largest)):
            remedy += f", and the largest size for this ICC is {size:,}"
        if icc > 0 and (self._pattern == 1).all() and self.cells > 1:
            remedy += ". A lower cac allows more"
        raise InfeasibleError(
            f"clusters of {self._largest:,} with these margins cannot have the ICC {icc:g} under "
            f"the gaussian family. {remedy}.",
            self._names,
        )

    def latent(self, streams: Streams, kinds: Array, groups: Array) -> Array:
        """Draw latent normals, variables by people. `groups` numbers cells across clusters."""
        count, size = len(kinds), len(self._names)
        normals = streams(93).standard_normal((count, self.cells * size))
        means: Any = np.empty(normals.shape)
        for kind in np.unique(kinds):
            means[kinds == kind] = normals[kinds == kind] @ self._means[kind]
        means, noise = means.reshape(-1, size).T, streams(0).standard_normal((len(groups), size))
        if (self._noise == self._noise[0]).all():
            noise = self._noise[0] @ noise.T if size > 1 else self._noise[0] * noise.T
        else:
            by_group = self._noise[(kinds[:, None] * self.cells + np.arange(self.cells)).ravel()]
            rows = (roots.take(groups, axis=0) for roots in by_group.swapaxes(0, 1))
            noise = np.array([np.einsum("pv,pv->p", row, noise) for row in rows])
        if math.isfinite(self._size):
            people = np.bincount(groups, minlength=means.shape[1])
            sums = np.array([np.bincount(groups, line, len(people)) for line in noise])
            means = means - sums / people.clip(1) * (1 - np.sqrt(1 - people / self._size))
        return np.add(noise, means.take(groups, axis=1), out=noise)


def _is_valid(parts: list[tuple[Array, Any]], size: float) -> bool:
    """Return whether cells of `size` people can have these covariances."""
    matrices = [
        matrix for b, within in parts for matrix in (b + block_diag(*within) / size, *within)
    ]
    return all(np.linalg.eigvalsh(matrix)[0] > -1e-12 for matrix in matrices)


def _last(holds: Callable[[int], bool], high: int) -> int:
    """Return the largest whole number up to `high` for which `holds` is true, or 0."""
    return bisect_left(range(1, high + 1), True, key=lambda number: not holds(number))
