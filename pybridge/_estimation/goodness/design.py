"""What sampling weights do to the counts of a table.

A weighted count varies like a plain one times its cell's design effect, sum(w^2) / sum(w). That
differs between cells where the weights go with the answers, but a cell of a few rows cannot
estimate it. So each weight is split into a factor for its cell and a remainder that is alike in all
cells. The factor is the product of a row effect, a column effect and a cell effect, each shrunk
towards 1 by the share of its spread that is noise. In large samples nothing is shrunk.
"""

from dataclasses import dataclass

import numpy as np

from ..._base import Array

_CLASSES = 8


@dataclass(frozen=True)
class Design:
    """Rows in classes of equal weight. In a cell, each weight is multiplied by its factor."""

    factors: Array
    weights: Array
    # Each class's share of the total weight.
    shares: Array

    @classmethod
    def plain(cls, shape: tuple[int, ...]) -> "Design":
        return cls(np.ones(shape), np.ones(1), np.ones(1))

    @classmethod
    def of(cls, rows: Array, columns: Array, shape: tuple[int, ...], weights: Array) -> "Design":
        """Estimate the design from weights, whose cells in the table are at `rows`, `columns`."""
        used = (weights > 0) & ((rows < shape[0] - 1) | (columns < shape[1] - 1))
        cells, weights = (rows * shape[1] + columns)[used], weights[used]
        every = np.arange(shape[0] * shape[1])
        factors = np.ones(len(every))
        for group in (*np.divmod(every, shape[1]), every):
            effects = _effects(group[cells], group[-1] + 1, weights, weights / factors[cells])
            factors *= effects[group]
        order = np.argsort(weights / factors[cells])
        mass, rest = weights[order], (weights / factors[cells])[order]
        # Classes of equal variance, so that the heaviest rows stand alone.
        variance = np.cumsum(mass * rest)
        _, kind = np.unique(np.ceil(variance / variance[-1] * _CLASSES), return_inverse=True)
        totals = np.bincount(kind, mass)
        of_classes = np.bincount(kind, mass * rest) / totals
        return cls(factors.reshape(shape), of_classes, totals / totals.sum())

    @property
    def effects(self) -> Array:
        """Each cell's design effect: the variance of its count divided by the mean."""
        return self.factors * (self.shares @ self.weights)

    def draw(self, means: Array, size: int, rng: np.random.Generator) -> Array:
        """Draw `size` tables of weighted counts, with the given means and their total."""
        probabilities = (means / self.factors).ravel()
        people = np.rint(probabilities.sum() * self.shares / self.weights).clip(1)
        probabilities /= probabilities.sum()
        tables = np.zeros((size, len(probabilities)))
        for count, weight in zip(people, self.weights, strict=True):
            tables += weight * rng.multinomial(int(count), probabilities, size)
        tables *= self.factors.ravel()
        tables *= means.sum() / tables.sum(axis=1, keepdims=True)
        return tables.reshape(-1, *means.shape)


def _effects(group: Array, size: int, weights: Array, rest: Array) -> Array:
    """Return each group's weighted mean of `rest`, relative to all, shrunk by empirical Bayes."""
    rest = rest / np.average(rest, weights=weights)
    rows, totals = np.bincount(group, minlength=size), np.bincount(group, weights, size)
    seen = np.count_nonzero(rows)
    if seen == len(group):
        return np.ones(size)
    sums = np.bincount(group, weights * rest, size)
    means = np.divide(sums, totals, np.ones(size), where=rows > 0)
    within = (rest - means[group]) * weights * rows[group] / totals[group]
    noise = within @ within / (len(group) - seen)
    signal = rows * max(0.0, rows @ (means - 1) ** 2 - (seen - 1) * noise) / len(group)
    return 1 + (means - 1) * signal / (signal + noise + 1e-12)
