"""A Pearson or Spearman target as linear equations in the cells of the joint table.

Each cell has *features*: an indicator for each category but the commonest of each variable, and
the product of the standardised scores for each pair. A table has the margins and the target
exactly when the features' means equal `goal`.
"""

import math
from typing import Any

import numpy as np
import scipy

from ..._base import Array
from ..._margins import measures
from ..._margins.cuts import Cuts
from ..._margins.mixed import is_mixed
from ..problem import Problem

# With more indicators than this, a sparse matrix of them is faster and smaller.
_DENSE_INDICATORS = 64


def cell_count(problem: Problem) -> float:
    """Return the number of cells in the joint table, without empty categories."""
    if is_mixed(problem.margins):
        return math.inf
    return math.prod(int(np.count_nonzero(margin.probabilities)) for margin in problem.margins)


class Cells:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.kept = [np.flatnonzero(margin.probabilities) for margin in problem.margins]
        self.shape = tuple(map(len, self.kept))
        codes = np.indices(self.shape).reshape(len(self.shape), -1)
        scores, blocks, masses = np.empty(codes.shape), [], []
        self.log_independent = np.zeros(codes.shape[1])
        for at, (margin, kept) in enumerate(zip(problem.margins, self.kept, strict=True)):
            mass = margin.probabilities[kept]
            standard = measures.scores(Cuts.of(mass), margin.values[kept], problem.measure)[0]
            scores[at] = standard[codes[at]]
            self.log_independent += np.log(mass)[codes[at]]
            others = np.delete(np.arange(len(mass)), mass.argmax())
            blocks.append((len(mass), others, codes[at]))
            masses.append(mass[others])
        self.pairs = np.triu_indices(len(codes), 1)
        self.margin_rows = sum(map(len, masses))
        self.goal = np.concatenate([*masses, problem.target[self.pairs]])
        # One row a feature, one column a cell.
        self._indicators: Any
        if self.margin_rows <= _DENSE_INDICATORS:
            rows = [others[:, None] == column for _, others, column in blocks]
            self._indicators = np.vstack(rows).astype(float)
        else:
            parts = [
                scipy.sparse.identity(size, format="csr")[:, others][column]
                for size, others, column in blocks
            ]
            self._indicators = scipy.sparse.hstack(parts).T.tocsr()
        self._products = np.empty((len(self.pairs[0]), codes.shape[1]))
        for row, i, j in zip(self._products, *self.pairs, strict=True):
            np.multiply(scores[i], scores[j], out=row)

    def combine(self, coefficients: Array) -> Array:
        """Return the weighted sum of each cell's features."""
        split = self.margin_rows
        return self._indicators.T @ coefficients[:split] + coefficients[split:] @ self._products

    def means(self, table: Array) -> Array:
        return np.concatenate([self._indicators @ table, self._products @ table])

    def second_moments(self, table: Array) -> Array:
        root = np.sqrt(table)
        products = self._products * root
        if scipy.sparse.issparse(self._indicators):
            indicators = self._indicators @ scipy.sparse.diags(root)
            corner = (indicators @ indicators.T).toarray()
        else:
            indicators = self._indicators * root
            corner = indicators @ indicators.T
        mixed = indicators @ products.T
        return np.block([[corner, mixed], [mixed.T, products @ products.T]])

    def columns(self, chosen: Array) -> Any:
        """Return the features of the chosen cells as a sparse matrix."""
        parts = self._indicators[:, chosen], self._products[:, chosen]
        return scipy.sparse.vstack([scipy.sparse.csr_matrix(part) for part in parts])

    def proven_gap(self, coefficients: Array) -> float:
        """Return a lower bound on the largest error of any table with these margins.

        No mean of the cells' combined features can exceed their maximum. If the goal's does,
        the surplus must come from the pairs (Farkas's lemma).
        """
        surplus = coefficients @ self.goal - self.combine(coefficients).max()
        return float(surplus / max(np.abs(coefficients[self.margin_rows :]).sum(), 1e-300))
