"""Variables made by cutting a multivariate normal or t vector."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..._base import Array, InfeasibleError, InputError, linalg, listing
from ..._copulas.elliptical import Elliptical
from ..._margins import mixed
from ..._margins.batches import Tile, TileMeasure, small_tiles
from ..._margins.cuts import Cuts, table_from, zap_small
from ..._margins.measures import LINEAR
from ..._margins.ordinal import Margin
from ..._margins.variables import Variables, as_matrix
from ..base import Discretiser, Joint, Streams, with_empty_categories
from . import integration
from .axis import axis_for
from .conditional import MixedPair
from .lookup import Lookup
from .mehler import Series

# Beyond this Fisher z a double can no longer hold rho finely enough, and z is kept beside it.
FINE_Z = 5.0


class Latent(Joint):
    parameter: Array

    def __init__(
        self, margins: Sequence[Any], copula: Elliptical, rho: Array, z: Array | None = None
    ) -> None:
        self.margins, self.copula, self.parameter = margins, copula, rho
        self.family, self.df = copula.name, copula.df
        self._ordinal = [at for at, m in enumerate(margins) if isinstance(m, Margin)]
        self._continuous = [at for at, m in enumerate(margins) if not isinstance(m, Margin)]
        with np.errstate(divide="ignore"):
            self.coordinates = np.arctanh(rho)
        if z is not None:
            np.copyto(self.coordinates, z, where=np.abs(z) > FINE_Z)

    def association(self, measure: str) -> Array:
        if self.df is None and measure in LINEAR:
            matrix = Series(self.margins, measure).correlations(self.parameter)
        else:
            matrix = np.where(np.eye(len(self.coordinates), dtype=bool), 1.0, np.nan)
        for tile in small_tiles(self.margins, np.isnan(matrix)):
            excess = self.copula.path(tile).move(self.coordinates[tile.index])
            tile.put(matrix, TileMeasure(tile, measure).read(excess))
        for i, j in mixed.pairs(self.margins, np.isnan(matrix)):
            pair = MixedPair(self.margins[i], self.margins[j], measure, self.copula)
            matrix[i, j] = matrix[j, i] = pair.association(float(self.parameter[i, j]))
        return matrix

    def table(self, chosen: Sequence[int], tolerance: float) -> Array:
        margins = [self.margins[at] for at in chosen]
        if len(chosen) == 2:
            tile = Tile.of_pair(margins)
            excess = self.copula.path(tile).move(self.coordinates[chosen[0], chosen[1]][None])
            table = zap_small(table_from(excess, tile.u, tile.v), tile.u, tile.v)
            return with_empty_categories(table[0], margins)
        cuts = [Cuts.of(margin.probabilities[margin.probabilities > 0]) for margin in margins]
        rho = self.parameter[np.ix_(chosen, chosen)]
        return with_empty_categories(integration.table(self.copula, cuts, rho, tolerance), margins)

    def pair_tables(self, tile: Tile) -> Array:
        path, z = self.copula.path(tile), self.coordinates[tile.index]
        return self.copula.refine(table_from(path.move(z), tile.u, tile.v), path, z)

    def copula_tau(self, i: int, j: int) -> float:
        return self.copula.tau(float(self.coordinates[i, j]))

    def is_valid(self, floor: float = 0.0) -> bool:
        return linalg.is_valid(self.parameter, linalg.EIGENVALUE_SLACK - floor)

    def stored(self) -> dict[str, Any]:
        z = self.coordinates
        fine = np.argwhere(np.triu((np.abs(z) > FINE_Z) & np.isfinite(z), 1))
        return {"fisher_z": [[i, j, float(z[i, j])] for i, j in fine.tolist()]}

    def prepare(self) -> None:
        _ = self.root

    def draw(self, streams: Streams, rows: int) -> Array:
        return self.cut(*self._noise(streams, rows))

    def draw_given(self, streams: Streams, rows: int, below: Sequence[Any]) -> Array:
        return self.cut_given(self._latent(*self._noise(streams, rows)), below)

    def cut_given(self, latent: Array, below: Sequence[Any]) -> Array:
        moved = [at for at, row in enumerate(below) if row is not None]
        everyone = len(moved) == len(latent)
        uniforms = self.copula.cdf(latent if everyone else latent[moved])
        draws = latent if everyone else self._draws(latent).astype(float, copy=False)
        for at, row in zip(moved, uniforms, strict=True):
            cuts = below[at]
            draws[at] = cuts(row) if callable(cuts) else np.add.reduce(row > cuts, 0, np.uint32)
        return draws

    def _noise(self, streams: Streams, rows: int) -> tuple[Array, Array | None]:
        normals = streams(0).standard_normal((rows, len(self.margins)))
        return normals, None if self.df is None else streams(1).chisquare(self.df, rows)

    def cut(self, normals: Array, chi_squared: Array | None) -> Array:
        """Return draws from rows of independent normals and, for the t, their chi-squares."""
        return self._draws(self._latent(normals, chi_squared))

    def _latent(self, normals: Array, chi_squared: Array | None) -> Array:
        latent = self.root @ normals.T
        if chi_squared is not None:
            latent /= np.sqrt(np.maximum(chi_squared / self.df, 1e-300))
        return latent

    def _draws(self, latent: Array) -> Array:
        ordinal, continuous = self._ordinal, self._continuous
        if not continuous:
            return self._discretiser(latent)
        if not ordinal:
            return self._lookup(latent)
        latent[ordinal] = self._discretiser(latent[ordinal])
        latent[continuous] = self._lookup(latent[continuous])
        return latent

    @cached_property
    def _lookup(self) -> Lookup:
        return Lookup([self.margins[at] for at in self._continuous], axis_for(self.df))

    @cached_property
    def root(self) -> Array:
        return linalg.symmetric_root(self.parameter)

    @property
    def thresholds(self) -> list[Array]:
        """The latent thresholds of each ordinal variable."""
        cuts = (Cuts.of(self.margins[at].probabilities) for at in self._ordinal)
        return list(map(self.copula.thresholds, cuts))

    @cached_property
    def _discretiser(self) -> Discretiser:
        return Discretiser(self.thresholds)


def latent_matrix(given: Any, variables: Variables | list[str]) -> Array:
    names, rho = list(variables), as_matrix(given, variables, "the latent correlation matrix")
    if np.abs(rho).max() > 1 + 1e-12:
        i, j = np.unravel_index(np.abs(rho).argmax(), rho.shape)
        raise InputError(
            f"the latent correlation of {names[i]!r} and {names[j]!r} is {rho[i, j]:.10g}. Give "
            "one from -1 to 1."
        )
    rho = rho.clip(-1, 1)
    if not linalg.is_valid(rho):
        least, members = linalg.invalid_submatrix(rho)
        at_fault = [names[at] for at in members]
        raise InfeasibleError(
            f"the latent correlation matrix is not positive semidefinite: its least eigenvalue is "
            f"{least:.4g} and must be 0 or more. Weaken the correlations among "
            f"{listing(at_fault)}, which contradict each other.",
            at_fault,
        )
    return rho


def stored_z(entries: Any, rho: Any) -> Array | None:
    if not entries:
        return None
    z = np.zeros((len(rho), len(rho)))
    for i, j, value in entries:
        if not abs(math.tanh(value) - rho[i][j]) < 1e-15:
            raise ValueError('"fisher_z" contradicts "parameter"')
        z[i, j] = z[j, i] = value
    return z
