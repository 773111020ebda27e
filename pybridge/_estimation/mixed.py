"""`Crosstabs` for data with continuous columns: pairs of items have tables, the others rows."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from .._base import Array
from .._copulas.elliptical import Elliptical
from .._margins import Margin
from .._margins.cuts import Cuts
from .._survey.answers import Answers
from .crosstabs import Crosstabs, refuse_no_maximum, refuse_no_overlap
from .paired import Paired, correlations
from .polyserial import Density, Points, by_density, polyserial
from .scores import Ranked, Scores, mid_ranks

# A long column's normal scores are put in bins of this width. Two points with a bin's mean and
# variance stand for each category's rows there, which moves a correlation by less than 1e-6 ...
_BIN = 0.04
_LONG = 3_000
# ... unless the likelihood is as sharp as it is beyond this z. Then every row is used.
_SHARP = math.atanh(0.95)


class Mixed:
    def __init__(self, answers: Answers, items: Mapping[int, Margin]) -> None:
        """`items` has the margin of each ordinal column, by position."""
        self.names, self.items, self._given = answers.names, dict(items), answers.columns
        self.measured = [at for at in range(len(self.names)) if at not in items]
        self.gappy = np.array([column.codes.min() < 0 for column in answers.columns])
        ordinal = replace(answers, columns=[answers.columns[at] for at in items])
        self._tables = Crosstabs.of(ordinal, list(items.values()))
        kept = {at: np.flatnonzero(margin.probabilities) for at, margin in items.items()}
        self.columns = [Ranked.of(answers, at, kept.get(at)) for at in range(len(self.names))]
        self.cuts = {at: Cuts.of(items[at].probabilities[kept[at]]) for at in items}
        self._weighted = answers.weights is not None
        self.weights = np.ones(len(self.columns[0].codes))
        if answers.weights is not None:
            self.weights = answers.weights

    def pairs(self) -> Iterator[tuple[int, int]]:
        """Those without a table. The first of each is continuous."""
        yield from combinations(self.measured, 2)
        yield from ((i, j) for i in self.measured for j in self.items)

    def paired(self, i: int, j: int) -> Paired:
        found = Paired.of(self.columns[i], self.columns[j], self.weights)
        if not found.varies:
            refuse_no_overlap(self._given[i], self._given[j], self.weights)
        return found

    def _pair(self, i: int, j: int) -> str:
        return f"{self.names[min(i, j)]!r} and {self.names[max(i, j)]!r}"

    def _with_items(self, matrix: Array, own: Array) -> Array:
        matrix[np.ix_(list(self.items), list(self.items))] = own
        return matrix

    def _correlations(self, scores: list[Array]) -> Array:
        matrix = correlations(self.columns, scores, self.weights)
        for i, j in self.pairs():
            if np.isnan(matrix[i, j]):
                matrix[i, j] = matrix[j, i] = self.paired(i, j).correlation(scores[i], scores[j])[0]
        np.fill_diagonal(matrix, 1.0)
        return matrix.clip(-1, 1)

    def association(self, measure: str) -> Array:
        if measure == "pearson":
            matrix = self._correlations([column.scaled for column in self.columns])
        else:
            matrix = self._correlations([mid_ranks(column.mass) - 0.5 for column in self.columns])
            for i, j in self.pairs():
                # With gaps, ranks are taken among the rows that answer both.
                if measure != "spearman" or self.gappy[i] or self.gappy[j]:
                    matrix[i, j] = matrix[j, i] = self._of_ranks(self.paired(i, j), measure)
        return self._with_items(matrix, self._tables.association(measure)).clip(-1, 1)

    def _of_ranks(self, pair: Paired, measure: str) -> float:
        if measure == "kendall" and not self._weighted and len(pair.rows) > _LONG:
            from scipy.stats import kendalltau

            return float(kendalltau(pair.x, pair.y)[0])
        return pair.measure(measure)[0]

    @cached_property
    def _of_normal_scores(self) -> Array:
        scores = [
            np.arange(len(column), dtype=float) if at in self.items else column.normal
            for at, column in enumerate(self.columns)
        ]
        return self._correlations(scores)

    def scores(self, copula: Elliptical) -> dict[int, Scores]:
        return {at: Scores(self.columns[at], copula) for at in self.measured}

    def edges(self, copula: Elliptical) -> dict[int, Array]:
        """Each item's categories' lower cut points, and below them their upper ones."""
        padded = {
            at: np.concatenate([[-np.inf], copula.thresholds(cuts), [np.inf]])
            for at, cuts in self.cuts.items()
        }
        return {at: np.array([own[:-1], own[1:]]) for at, own in padded.items()}

    def _points(self, i: int, j: int, scores: Scores, edges: Array) -> Points:
        pair = self.paired(i, j)
        return Points(scores.values[pair.x], edges[:, pair.y], pair.weights)

    def _condensed(self, i: int, scores: Scores, edges: dict[int, Array]) -> Iterator[Points]:
        """The points of a column with each item in turn, in bins if they are many."""
        column = self.columns[i]
        if len(column.codes) <= _LONG:
            yield from (self._points(i, j, scores, edges[j]) for j in self.items)
            return
        normal = column.by_row(column.normal)
        bins = np.rint(normal / _BIN).astype(np.intp)
        weights, offsets, first = (
            self.weights * (column.codes >= 0),
            normal - bins * _BIN,
            bins.min(),
        )
        powers = weights, weights * offsets, weights * offsets**2
        bins -= first
        size = bins.max() + 1
        bins += size  # A missing answer to the item lands in the first `size` cells.
        for j in self.items:
            cells = self.columns[j].codes * size + bins
            sums = np.array([np.bincount(cells, power)[size:] for power in powers])
            used = np.flatnonzero(sums[0])
            mass, (mean, square) = sums[0, used], sums[1:, used] / sums[0, used]
            sd, (category, place) = np.sqrt((square - mean**2).clip(0)), np.divmod(used, size)
            x = scores.at(((place + first) * _BIN + mean + [-sd, sd]).ravel())
            yield Points(x, edges[j][:, np.tile(category, 2)], np.tile(mass / 2, 2))

    def most_likely(self, copula: Any, correction: float = 0.0) -> Array:
        """atanh of the polychoric, polyserial and normal-scores correlations."""
        r, scores, edges = self._of_normal_scores, self.scores(copula), self.edges(copula)
        with np.errstate(divide="ignore"):
            z = np.arctanh(np.where(np.abs(r) > 1 - 1e-12, np.sign(r), r))
        start, residuals = np.arctanh((1.1 * r).clip(-0.9, 0.9)), np.zeros(r.shape)
        items = list(self.items)
        for i in self.measured if items else ():
            points = list(self._condensed(i, scores[i], edges))
            z[i, items], residuals[i, items] = polyserial(points, start[i, items], copula.df)
            for j in items if len(self.weights) > _LONG else ():
                if abs(z[i, j]) > _SHARP:
                    points = [self._points(i, j, scores[i], edges[j])]
                    (z[i, j],), (residuals[i, j],) = polyserial(points, start[i, [j]], copula.df)
            z[items, i] = z[i, items]
        for i, j in combinations(self.measured, 2) if copula.df else ():
            pair = self.paired(i, j)
            x, y = scores[i].values[pair.x], scores[j].values[pair.y]
            (z[i, j],), (residuals[i, j],) = by_density(x, y, pair.weights, start[i, j], copula.df)
            z[j, i] = z[i, j]
        if not np.abs(residuals).max() <= 1e-6:
            refuse_no_maximum(self._pair(*divmod(int(np.abs(residuals).argmax()), len(r))))
        return self._with_items(z, self._tables.most_likely(copula, correction))

    def loglik(self, joint: Any) -> float:
        """The sum over pairs, without the continuous margins' own densities."""
        total, z, copula = self._tables.loglik(joint), joint.coordinates, joint.copula
        scores, edges = self.scores(copula), self.edges(copula)
        for i in self.measured:
            for j, points in zip(self.items, self._condensed(i, scores[i], edges), strict=True):
                own = self._points(i, j, scores[i], edges[j]) if abs(z[i, j]) > _SHARP else points
                total += own.loglik(z[i, j], copula.df)
        for i, j in combinations(self.measured, 2):
            # On a bound a pair has no density, and says nothing about the family.
            if math.isfinite(z[i, j]):
                pair = self.paired(i, j)
                x, y = scores[i].values[pair.x], scores[j].values[pair.y]
                total += pair.weights @ Density(x, y, z[i, j], copula.df).logs
        return float(total)


Pairs = Crosstabs | Mixed


def pairs_of(answers: Answers, items: Mapping[int, Margin]) -> Pairs:
    if len(items) < len(answers.columns):
        return Mixed(answers, items)
    return Crosstabs.of(answers, list(items.values()))
