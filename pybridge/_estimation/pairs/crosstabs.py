"""The pairs that have tables, all together: sample associations, and polychoric correlations."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from ..._base import Array, ConvergenceError, InputError, listing
from ..._base.messages import advice, option
from ..._base.progress import counted
from ..._base.roots import find_roots
from ..._constructions.base import Joint
from ..._copulas.elliptical import Z_LIMIT, Elliptical
from ..._margins import measures
from ..._margins.batches import Tile, tiles
from ..._margins.cuts import difference, lower_excess, table_from, upper_excess, zap_small
from ..._survey.answers import Answers, tabulate
from ..._survey.refusal import no_overlap
from ..margins.base import FittedMargin
from ..margins.categorical import Categorical
from .likelihood import log_likelihood
from .series import TableSeries

# With more cells or fewer pairs, counting pair by pair is faster than the product.
_MAX_CELLS = 100
_LEAST_PAIRS = 15
# Single precision counts exactly in 24 bits: two counts side by side, of up to 4,095 rows each.
_BITS = 12
_ROWS = 1024


class Crosstabs:
    """The pairs' tables of complete answers, in tiles, without the impossible categories."""

    def __init__(self, answers: Answers, margins: list[FittedMargin]) -> None:
        self._names, ranks = answers.names, [margin.codes for margin in margins]
        shared: list[Any] = [m.margin if isinstance(m, Categorical) else None for m in margins]
        self.parts = [(tile, _tables_of(tile, ranks, answers.weights)) for tile in tiles(shared)]
        for tile, counts in self.parts:
            sides = np.einsum("pij->pi", counts), np.einsum("pij->pj", counts)
            varied = np.minimum(*(np.count_nonzero(side, axis=1) for side in sides)) > 1
            if not varied.all():
                refuse_no_overlap(answers, *(side[varied.argmin()] for side in tile.index))

    def put_association(self, matrix: Array, measure: str) -> None:
        for tile, counts in self.parts:
            x, y = tile.left.values[tile.rows], tile.right.values[tile.columns]
            shares = counts / counts.sum(axis=(1, 2), keepdims=True)
            tile.put(matrix, measures.evaluate(shares, measure, x, y)[0])

    def loglik(self, joint: Joint) -> float:
        """Return the sum of the pairs' log-likelihoods under `joint`, with its margins."""
        parts = zip(self.parts, tiles(joint.margins), strict=False)
        return float(sum(log_likelihood(c, joint.pair_tables(t)).sum() for (_, c), t in parts))

    def put_most_likely(self, z: Array, copula: Any, correction: float) -> None:
        """Fill `z` with atanh of each pair's two-step polychoric correlation (Olsson 1979)."""
        series = TableSeries()
        for tile, counts in counted(self.parts, "Fitting block of pairs"):
            filled = np.where(counts > 0, counts, correction) if correction else counts
            shares = filled / filled.sum(axis=(1, 2), keepdims=True)
            estimates = np.full(len(shares), np.nan) if copula.df else series.solve(tile, shares)
            if len(left := np.flatnonzero(np.isnan(estimates))):
                rest = replace(tile, rows=tile.rows[left], columns=tile.columns[left])
                estimates[left], residuals = _by_integral(rest, shares[left], copula)
                if np.abs(residuals).max() > 1e-6:
                    pair = sorted(side[np.abs(residuals).argmax()] for side in rest.index)
                    refuse_no_maximum(listing([self._names[at] for at in pair]))
            tile.put(z, estimates)


def _tables_of(tile: Tile, ranks: Sequence[Array], weights: Array | None) -> Array:
    """Return each pair's table of complete answers, from every variable's `Answers.ranks`."""
    height, width = shape = tile.left.kept.shape[1], tile.right.kept.shape[1]
    if weights is not None or height * width > _MAX_CELLS or len(tile.rows) < _LEAST_PAIRS:
        pairs = zip(*(side.tolist() for side in tile.index), strict=True)
        tables = [tabulate(ranks[i], ranks[j], shape, weights)[:-1, :-1] for i, j in pairs]
        return np.array(tables, dtype=float)
    # The product of two groups' indicators holds the table of every pair between them.
    left = np.array([ranks[at] for at in tile.left.members], dtype=np.uint8)
    right = np.array([ranks[at] for at in tile.right.members], dtype=np.uint8)
    size = len(left) * height
    half = (size + 1) // 2
    counts = np.zeros((size, len(right) * width))
    for first in range(0, left.shape[1], _ROWS):
        a = _indicators(left[:, first : first + _ROWS], height)
        b = a if tile.right is tile.left else _indicators(right[:, first : first + _ROWS], width)
        packed = a[:half].astype(np.int16)
        packed[: size - half] += a[half:].astype(np.int16) << _BITS
        both = (packed.astype(np.float32) @ b.astype(np.float32).T).astype(np.int32)
        counts[:half] += both & (1 << _BITS) - 1
        counts[half:] += both[: size - half] >> _BITS
    return counts.reshape(len(left), height, len(right), width)[tile.rows, :, tile.columns]


def _indicators(ranks: Array, size: int) -> Array:
    chosen = ranks[:, None] == np.arange(size, dtype=np.uint8)[:, None]
    return chosen.reshape(-1, ranks.shape[1]).view(np.int8)


def refuse_no_overlap(answers: Answers, i: int, j: int) -> NoReturn:
    first, second = answers.columns[i], answers.columns[j]
    raise InputError(
        no_overlap(first, second, answers.weights), variables=[first.name, second.name]
    )


def refuse_no_maximum(pair: str) -> NoReturn:
    raise ConvergenceError(
        f"the likelihood of {pair} has no maximum that could be found: a few answers contradict an "
        "almost perfect association."
        + advice("Check them, or use {}.", option(estimator="moments"))
    )


def _by_integral(tile: Tile, shares: Array, copula: Elliptical) -> tuple[Array, Array]:
    """Return the ML estimates of z and their remaining scores, by integrating the cells."""
    path, u, v = copula.path(tile), tile.u, tile.v
    least = 1e-290 if copula.df is None else 1e-13

    def table_at(z: Array, which: Array) -> Array:
        table = table_from(path.move(z, which), u[which], v[which])
        return copula.refine(table, path, z, which)

    def equations(z: Array, which: Array) -> tuple[Array, Array]:
        """Return minus the score, and its derivative."""
        observed, rate = shares[which], path.rate(z, which)
        table = np.where(observed > 0, table_at(z, which), np.inf)
        lost = (table < least).any(axis=(1, 2))
        table = np.maximum(table, least)
        first = difference(rate) / table
        second = difference(rate * path.log_rate_slope(z, which)) / table
        with np.errstate(over="ignore", invalid="ignore"):
            value = -measures.total(observed, first)
            slope = measures.total(observed, first**2 - second)
        return np.where(lost, np.sign(z), value), np.where(lost, 0.0, slope)

    # The sample correlation of the category numbers is a start within a step or two of the root.
    ranks = [np.arange(size) for size in shares.shape[1:]]
    start = measures.evaluate(shares, "pearson", *ranks)[0]
    z, residuals = find_roots(equations, np.arctanh((1.1 * start).clip(-0.9, 0.9)), Z_LIMIT, 1e-10)
    for end, excess in ((np.inf, upper_excess), (-np.inf, lower_excess)):
        loglik = log_likelihood(shares, zap_small(table_from(excess(u, v), u, v), u, v))
        which = np.flatnonzero(np.isfinite(loglik) & np.isfinite(z))
        if len(which):
            inside = log_likelihood(shares[which], table_at(z[which], which))
            better = which[loglik[which] >= inside - 1e-9]
            z[better], residuals[better] = end, 0.0
    return z, residuals
