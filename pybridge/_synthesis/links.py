"""Pairs whose table no correlation can give, such as age and education.

The later column of such a pair is ranked within groups of the earlier one, and each group's ranks
are mapped to its real distribution. A column has one such link at most.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from .._base import Array
from .._base.threads import together
from .fields import Field

_GROUPS = 8
_MOST_VALUES = 1_500_000
# A misfit counts from this chi-squared for each row, however many rows prove it.
_LEAST_MISFIT = 0.03


@dataclass(frozen=True)
class Link:
    parent: int
    # The group of each of the parent's states; those off its scale form the last.
    groups: Array
    # The cumulative shares of this column's groups: overall, and a line for each of the parent's.
    overall: Array
    within: Array

    def positions(self, latent: Array, parents: Array) -> Array:
        """Return each row's quantile in this column's distribution."""
        quantiles, groups = np.empty(len(latent)), self.groups[parents]
        for group, shares in enumerate(self.within):
            rows = np.flatnonzero(groups == group)
            ranks = (np.arange(len(rows)) + 0.5) / max(len(rows), 1)
            quantiles[rows[np.argsort(latent[rows])]] = np.interp(ranks, shares, self.overall)
        return quantiles


def _groups(field: Field) -> Array:
    """Merge a field's states into a few groups of about equal size."""
    counts = field.counts[: field.size]
    groups = np.arange(field.size)
    if field.size > _GROUPS:
        middles = (np.cumsum(counts) - counts / 2) / counts.sum()
        groups = np.unique((middles * _GROUPS).astype(int), return_inverse=True)[1]
    return np.append(groups, np.full(len(field.counts) - field.size, groups[-1] + 1))


def _tables(fields: list[Field], codes: list[Array], chosen: list[int]) -> tuple[Array, Array]:
    """Return all pairs' tables of groups as blocks of one matrix, and where the blocks start."""
    rows = max(4000, _MOST_VALUES // len(chosen))
    flags = []
    for at in chosen:
        groups = _groups(fields[at])
        grouped = groups[codes[at][:: -(-len(codes[at]) // rows)]]
        flags.append(grouped == np.arange(groups[fields[at].size - 1] + 1)[:, None])
    stacked = np.vstack(flags).astype(np.float32)
    return stacked @ stacked.T, np.cumsum([0, *map(len, flags)])


def find_links(
    fields: list[Field], real: list[Array], copy: list[Array], order: list[int]
) -> dict[int, Link]:
    """Link each column to the earlier one in `order` with which its table fits worst, if badly."""
    chosen = [at for at in order if fields[at].size > 1]
    if len(chosen) < 2:
        return {}
    (seen, edges), (drawn, _) = together(
        lambda: _tables(fields, real, chosen), lambda: _tables(fields, copy, chosen)
    )
    sizes = np.diff(edges)

    def by_pair(cells: Array) -> Array:
        return np.add.reduceat(np.add.reduceat(cells, edges[:-1], 0), edges[:-1], 1)

    n = by_pair(seen)
    ratio = n / by_pair(drawn).clip(1)
    expected = drawn * ratio.repeat(sizes, 0).repeat(sizes, 1)
    misfit = by_pair((seen - expected) ** 2 / (expected + 1)) / (1 + ratio)
    df = np.outer(sizes - 1, sizes - 1).clip(1)
    bars = chdtri(np.arange(1, _GROUPS**2), 0.02 / len(chosen) ** 2)[df - 1]
    excess = np.tril(np.where((misfit > bars) & (ratio < 10), misfit - df, 0), -1)
    excess[excess < _LEAST_MISFIT * n] = 0
    parents = {chosen[at]: chosen[row.argmax()] for at, row in enumerate(excess) if row.any()}
    return {at: _link(fields, real, at, parent) for at, parent in parents.items()}


def _link(fields: list[Field], codes: list[Array], at: int, parent: int) -> Link:
    groups, child = _groups(fields[parent]), _groups(fields[at])
    rows = codes[at] < fields[at].size
    table = np.zeros((groups[-1] + 1, child[fields[at].size - 1] + 1))
    np.add.at(table, (groups[codes[parent][rows]], child[codes[at][rows]]), 1)
    overall = table.sum(axis=0) / table.sum()
    table += 0.01 * overall
    within = np.cumsum(table, axis=1) / table.sum(axis=1, keepdims=True)
    return Link(parent, groups, np.append(0, np.cumsum(overall)), np.pad(within, [(0, 0), (1, 0)]))
