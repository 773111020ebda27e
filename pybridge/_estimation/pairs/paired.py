"""The rows of the pairs that have no table, and the four sample measures from them.

The measures are what `measures.evaluate` would give on the table, and so is their influence.
"""

import math
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ..._base import Array, listing
from ..._margins.cuts import between
from ..._margins.piecewise import normal_density
from ..._survey.answers import Answers
from ..margins.base import FittedMargin
from ..margins.categorical import Categorical
from ..margins.continuous import mid_ranks, through_ranks
from .crosstabs import refuse_no_overlap


class Paired:
    """The rows that answer both of two variables, as weighted pairs of cases `x` and `y`."""

    def __init__(self, first: FittedMargin, second: FittedMargin, weights: Array) -> None:
        self.first, self.second = first, second
        self.rows = np.flatnonzero((first.codes < len(first)) & (second.codes < len(second)))
        self.x, self.y = first.codes[self.rows], second.codes[self.rows]
        self.weights = weights[self.rows]
        self.cells: Any = slice(None)
        if 4 * max(len(first), len(second)) < len(self.rows):  # Rows that are alike count once.
            self.cells, distinct = pd.factorize(self.x * len(second) + self.y)
            self.x, self.y = np.divmod(distinct, len(second))
            self.weights = np.bincount(self.cells, self.weights)

    @property
    def positions(self) -> Array:
        """The first variable's positions on the normal scale, and below them the second's."""
        return np.vstack([self.first.positions[:, self.x], self.second.positions[:, self.y]])

    def influence(self, direct: Array, gradient: Array | None = None) -> Array:
        """Return each row's influence on a sum with these terms and gradient in `positions`."""
        total = np.zeros(len(self.first.codes))
        total[self.rows] = direct[self.cells]
        if gradient is not None:
            of_x, of_y = np.split(gradient, [len(self.first.positions)])
            for margin, cases, part in ((self.first, self.x, of_x), (self.second, self.y, of_y)):
                by_case = np.array([np.bincount(cases, line, len(margin)) for line in part])
                total += margin.by_row(margin.influence_on(by_case))
        return total

    def correlation(self, of_x: Array, of_y: Array) -> tuple[float, Array, Array, Array]:
        """Return the scores' correlation, and its derivatives in each row's weight and scores."""
        total = self.weights.sum()
        shares = self.weights / total
        a, b = (scores - shares @ scores for scores in (of_x[self.x], of_y[self.y]))
        sd_a, sd_b = math.sqrt(shares @ a**2), math.sqrt(shares @ b**2)
        a, b = a / sd_a, b / sd_b
        r = float(shares @ (a * b))
        direct = (a * b - r * (a**2 + b**2) / 2) / total
        return r, direct, shares * (b - r * a) / sd_a, shares * (a - r * b) / sd_b

    def measure(self, measure: str) -> tuple[float, Array]:
        """Return the measure, and its derivative in the weight of each of these rows."""
        if measure == "pearson":
            return self.correlation(self.first.scaled, self.second.scaled)[:2]
        total = self.weights.sum()
        shares = self.weights / total
        p, q = np.bincount(self.x, shares), np.bincount(self.y, shares)
        if measure == "spearman":
            value, direct, on_x, on_y = self.correlation(mid_ranks(p), mid_ranks(q))
            by_x = through_ranks(np.bincount(self.x, on_x), p)[self.x]
            by_y = through_ranks(np.bincount(self.y, on_y), q)[self.y]
            return value, direct + (by_x + by_y) / total
        net, same = _concordance(self.x, self.y, shares)
        if measure == "gamma":
            untied = 1 - p[self.x] - q[self.y] + same
            value = shares @ net / (shares @ untied)
            gradient = 2 * (net - value * untied) / (shares @ untied)
        else:
            untied_x, untied_y = p @ (1 - p), q @ (1 - q)
            scale = math.sqrt(untied_x * untied_y)
            value = shares @ net / scale
            gradient = 2 * net / scale + value * (p[self.x] / untied_x + q[self.y] / untied_y)
        return float(value), (gradient - shares @ gradient) / total


def _concordance(x: Array, y: Array, shares: Array) -> tuple[Array, Array]:
    """Return each row's concordant minus discordant mass, and the mass tied with it in both.

    Two values of y first differ in one binary digit. So for each digit, the rows that agree in
    the higher ones stand together in the order of x, and running sums count those on either side.
    """
    if y.max() > x.max():
        x, y = y, x
    _, cells = np.unique(x * (y.max() + 1) + y, return_inverse=True)
    same = np.bincount(cells, shares)[cells]
    order = np.argsort(cells)
    # Rows tied in x alone stand in the order of y, and will be counted as concordant.
    net = (same - np.bincount(x, shares)[x])[order]
    y, mass = y[order], shares[order]
    for digit in reversed(range(int(y.max()).bit_length())):
        high = (y >> digit & 1).astype(bool)
        starts = np.flatnonzero(np.diff(y >> digit + 1, prepend=-1))
        ends = np.append(starts[1:], len(y))
        for sign, others in ((-1, high), (1, ~high)):
            running = np.append(0.0, np.cumsum(mass * others))
            balance = 2 * running[1:] - np.repeat(running[starts] + running[ends], ends - starts)
            net += sign * balance * ~others
        step = np.concatenate([np.flatnonzero(~high), np.flatnonzero(high)])
        order, y, mass, net = order[step], y[step], mass[step], net[step]
    by_row = np.empty(len(net))
    by_row[order] = net
    return by_row, same


class Rows:
    def __init__(self, answers: Answers, margins: list[FittedMargin]) -> None:
        self.answers, self.margins, self.weights = answers, margins, answers.row_weights
        # Some pairs' terms where they were last solved, which is at the fit's estimates.
        self.solved: dict[tuple[int, int], Any] = {}
        items = [at for at, margin in enumerate(margins) if isinstance(margin, Categorical)]
        others = [at for at, margin in enumerate(margins) if not isinstance(margin, Categorical)]
        self.pairs = [self.ordered(*pair) for pair in combinations(others, 2)]
        self.pairs += [(i, j) for i in others for j in items]

    def ordered(self, *pair: int) -> Any:
        """Return the pair with a continuous variable before an item."""
        return tuple(sorted(pair, key=lambda at: not self.margins[at].column.continuous))

    def named(self, i: int, j: int) -> str:
        return listing([self.margins[at].column.name for at in sorted((i, j))])

    def paired(self, i: int, j: int) -> Paired:
        pair = Paired(self.margins[i], self.margins[j], self.weights)
        if not (len(pair.x) and np.ptp(pair.x) and np.ptp(pair.y)):
            refuse_no_overlap(self.answers, i, j)
        return pair

    def association(self, measure: str) -> Array:
        if measure == "pearson":
            return self._correlations([margin.scaled for margin in self.margins])
        matrix = self._correlations([mid_ranks(margin.mass) - 0.5 for margin in self.margins])
        incomplete = [column.has_missing for column in self.answers.columns]
        for i, j in self.pairs:
            # With missing answers, ranks are taken among the rows that answer both.
            if measure != "spearman" or incomplete[i] or incomplete[j]:
                matrix[i, j] = matrix[j, i] = self._of_ranks(self.paired(i, j), measure)
        return matrix

    def _of_ranks(self, pair: Paired, measure: str) -> float:
        if measure == "kendall" and self.answers.weights is None and len(pair.x) > 3_000:
            from scipy.stats import kendalltau

            return float(kendalltau(pair.x[pair.cells], pair.y[pair.cells])[0])
        return pair.measure(measure)[0]

    @cached_property
    def start(self) -> Array:
        """atanh of the mean normal scores' correlations, corrected for what categories lose."""
        means, sd = zip(*map(_mean_scores, self.margins), strict=True)
        r = self._correlations(list(means)) / np.outer(sd, sd)
        with np.errstate(divide="ignore"):
            return np.arctanh(np.where(np.abs(r) > 1 - 1e-12, np.sign(r), r))

    def _correlations(self, scores: list[Array]) -> Array:
        matrix = _by_products(self.margins, scores, self.weights)
        for i, j in self.pairs:
            if np.isnan(matrix[i, j]):
                matrix[i, j] = matrix[j, i] = self.paired(i, j).correlation(scores[i], scores[j])[0]
        np.fill_diagonal(matrix, 1.0)
        return np.nan_to_num(matrix).clip(-1, 1)


def _mean_scores(margin: FittedMargin) -> tuple[Array, float]:
    """Return each case's mean normal score, and the standard deviation of these."""
    if len(ends := margin.positions) == 1:
        return ends[0], 1.0
    means = -np.diff(normal_density(ends), axis=0)[0] / between(*ends).clip(1e-300)
    return means, margin.moments(means)[1]


def _by_products(margins: list[FittedMargin], scores: list[Array], weights: Array) -> Array:
    """Return every pair's correlation by matrix products, or NaN where that is inaccurate."""
    x = np.array([margin.by_row(by_case) for margin, by_case in zip(margins, scores, strict=True)])
    weighted = x * weights
    products = weighted @ x.T
    if not any(margin.column.has_missing for margin in margins):
        totals = weights.sum()
        sums, squares = weighted.sum(axis=1)[:, None], np.diag(products)[:, None]
    else:
        seen = np.array([margin.column.codes >= 0 for margin in margins], dtype=float)
        totals, sums, squares = (seen * weights) @ seen.T, weighted @ seen.T, weighted * x @ seen.T
    with np.errstate(all="ignore"):
        spread = squares - sums**2 / totals
        sd = np.sqrt(np.where(spread > 1e-4 * squares, spread, np.nan))
        matrix = (products - sums * sums.T / totals) / (sd * sd.T)
    return (matrix + matrix.T) / 2
