"""The likelihood of the pairs without a table: with a continuous variable, or with covariates."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from ..._base import Array, ConvergenceError
from ..._base.progress import counted
from ..._base.roots import find_roots
from ..._copulas import GAUSSIAN
from ..._copulas.base import Copula
from ..._copulas.elliptical import Elliptical
from ..._copulas.student import Student
from ..._margins.cuts import between
from ..margins.categorical import Categorical
from ..newton import maximise
from .crosstabs import refuse_no_maximum
from .derivatives import stencil
from .equations import Equations
from .paired import Paired, Rows
from .series import RowSeries
from .terms import latent, log_density, rectangle_logs, terms_of

_STEP = 1e-3
# A correlation this near 1, within 1e-10, is 1. So is another copula as near its limit.
_LIMIT = 12.0
# Beside items that have tables, a long column's normal scores are put in bins of this width. Two
# points with a bin's mean and variance stand for each category's rows there, which moves a
# correlation by less than 1e-6, unless the likelihood is as sharp as it is beyond this z.
_BIN, _LONG, _SHARP = 0.04, 3_000, math.atanh(0.95)

# Up to this many rectangles are kept for the standard errors.
_KEPT = 1_000_000

_Pair = tuple[int, int]


class _Points(NamedTuple):
    """A pair's weighted positions on the latent scale."""

    a: Array
    b: Array
    weights: Array
    series: Array | None = None


class RowLikelihood:
    """The pairs' likelihoods under one copula. `z` holds their coordinates, or starting values."""

    def __init__(self, rows: Rows, copula: Any, z: Array) -> None:
        self._rows, self._margins, self._copula, self._z = rows, rows.margins, copula, z
        self._latent = cache(lambda at: latent(rows.margins[at].positions, copula))
        self._series = RowSeries(self._margins, z) if copula is GAUSSIAN else None
        self._bins: tuple[int, Any] = -1, None

    def _points(self, i: int, j: int, pair: Paired | None = None) -> _Points:
        pair = pair or self._rows.paired(i, j)
        a, b = self._latent(i).take(pair.x, axis=1), self._latent(j).take(pair.y, axis=1)
        series = self._series.of(i, j, pair.x, pair.y) if self._series and len(a) == 2 else None
        return _Points(a, b, pair.weights, series)

    def _is_binned(self, j: int) -> bool:
        return isinstance(self._margins[j], Categorical) and len(self._rows.weights) > _LONG

    def _condensed(self, i: int, j: int, z: float = 0.0) -> _Points:
        """Return a pair's points, with a long continuous column put in bins."""
        if not self._is_binned(j) or abs(z) > _SHARP:
            return self._points(i, j)
        if self._bins[0] != i:
            normal = self._margins[i].by_row(self._margins[i].positions[0])
            weights = self._rows.weights * (self._margins[i].column.codes >= 0)
            bins = np.rint((normal - normal.min()) / _BIN).astype(np.intp)
            self._bins = i, (bins, weights, weights * normal, weights * normal**2)
        (bins, *powers), item = self._bins[1], self._margins[j]
        cells = item.codes * (size := bins.max() + 1) + bins
        sums = np.array([np.bincount(cells, power)[: size * len(item)] for power in powers])
        used = np.flatnonzero(sums[0])
        mass, (mean, square) = sums[0, used], sums[1:, used] / sums[0, used]
        x = np.append(mean - (sd := np.sqrt((square - mean**2).clip(0))), mean + sd)
        cuts = self._latent(j)[:, np.tile(used // size, 2)]
        return _Points(latent(x[None], self._copula), cuts, np.tile(mass / 2, 2))

    def logliks(self) -> Iterator[float]:
        """Yield each pair's log-likelihood at `z`, without the continuous marginal densities."""
        for i, j in self._rows.pairs:
            a, b, weights, series = points = self._condensed(i, j, z := float(self._z[i, j]))
            if math.isinf(z):
                yield self._on_bound(points, z)
            else:
                yield float(weights @ _logs(a, b, self._copula, series)(z))

    def _on_bound(self, points: _Points, z: float) -> float:
        """Return the log-likelihood on a Fréchet bound, which is NaN for two continuous columns."""
        a, b, weights, _ = points
        if not isinstance(self._copula, Elliptical):
            return float(weights @ rectangle_logs(a, b, self._copula)(z))
        ends = b if z > 0 else -b[::-1]
        low, high = np.maximum(a[0], ends[0]), np.minimum(a[-1], ends[-1])
        if len(b) == 1 or (low > high).any():
            return math.nan if len(b) == 1 else -math.inf
        mass = between(low, high, self._copula.cdf).clip(1e-300)
        return float(weights @ np.log(mass)) if len(a) == 2 else 0.0

    def most_likely(self) -> Iterator[tuple[_Pair, float, float]]:
        """Yield each pair, its estimate and, in an elliptical family, its log-likelihood."""

        def batch(pair: _Pair) -> object:
            """Group a continuous variable's pairs with items, which are solved together."""
            return pair[0] if isinstance(self._margins[pair[1]], Categorical) else pair

        for _, (first, *others) in groupby(counted(self._rows.pairs, "Fitting pair"), batch):
            if self._is_correlation(first[1]):
                yield first, self._z[first], math.nan
            elif not isinstance(self._copula, Elliptical):
                yield first, self._by_branch(first), math.nan
            else:
                for pair, z, loglik in self._by_newton([first, *others], self._condensed):
                    if self._is_binned(pair[1]) and abs(z) > _SHARP:
                        yield from self._by_newton([pair], self._points)
                    else:
                        yield pair, z, loglik

    def _is_correlation(self, j: int) -> bool:
        """Return whether the estimate is simply the correlation of two variables' normal scores."""
        plain = self._copula is GAUSSIAN and self._rows.answers.covariates is None
        return plain and self._margins[j].column.continuous

    def _by_newton(
        self, pairs: list[_Pair], points_of: Any
    ) -> Iterator[tuple[_Pair, float, float]]:
        points = [points_of(*pair) for pair in pairs]
        a, b, weights = (np.concatenate([part[k] for part in points], -1) for k in range(3))
        terms, sizes = terms_of(a, b, self._copula, points[0].series), [len(p[2]) for p in points]
        firsts, x = np.cumsum(sizes) - sizes, np.clip([self._z[p] for p in pairs], -1.5, 1.5)
        totals, last = np.add.reduceat(weights, firsts), list[Any]([None])

        def equations(z: Array, which: Any) -> Any:
            x[which] = z
            last[0] = evaluated = terms(x.repeat(sizes) if len(x) > 1 else float(x[0]))
            derivatives = weights * [evaluated.score, evaluated.curvature()]
            return (-np.add.reduceat(derivatives, firsts, axis=1) / totals)[:, which]

        with np.errstate(all="ignore"):
            for _ in range(4):  # From a good start a few plain steps end it, at less cost.
                residuals, slope = equations(x, slice(None))
                step = np.where(slope > 0, residuals / slope, np.sign(residuals))
                roots = x - step.clip(-0.2, 0.2)
                if np.abs(roots - x).max() < 1e-7:
                    break
                x[:] = roots
            else:
                roots, residuals = find_roots(equations, x, _LIMIT, 1e-10)
            logliks = np.add.reduceat(weights * last[0].logs, firsts)
        if len(self._rows.pairs) * len(self._rows.weights) <= _KEPT and len(a) == 2:
            self._rows.solved[pairs[0]] = last[0]
        for at, (pair, z) in enumerate(zip(pairs, roots.tolist(), strict=True)):
            bound = self._on_bound(points[at], end := math.copysign(math.inf, z))
            if abs(z) >= _LIMIT - 1e-9 or bound >= logliks[at] - 1e-9 * totals[at]:
                yield pair, end, bound
            elif abs(residuals[at]) <= 1e-6:
                yield pair, z, logliks[at]
            else:
                refuse_no_maximum(self._rows.named(*pair))

    def _by_branch(self, pair: _Pair) -> float:
        """Return the best estimate on any smooth branch or its ends, by numerical derivatives."""
        (a, b, weights, _), candidates = self._points(*pair), []
        for branch in self._copula.branches:
            logs, ends = rectangle_logs(a, b, branch), np.clip(branch.ends, -_LIMIT, _LIMIT)
            for x, edge in zip(ends, branch.ends, strict=True):
                candidates.append((weights @ logs(x) + 1e-11 * weights.sum(), edge, logs))
            with suppress(ConvergenceError):
                objective = partial(_differenced, logs, weights)
                x, value = maximise(objective, np.zeros(1), ends[:1], ends[1:], weights.sum())
                candidates.append((value, x[0], logs))
        _, x, logs = max(candidates, key=lambda candidate: candidate[0])
        if logs(x).min() < math.log(1e-10):
            raise ConvergenceError(
                f"the {self._copula.name} family gives some answers to {self._rows.named(*pair)} "
                "almost no probability. Try another family."
            )
        return float(x)

    def equations(self, i: int, j: int, with_df: bool) -> Equations:
        copula, z, pair = self._copula, float(self._z[i, j]), self._rows.paired(i, j)
        if self._is_correlation(j):
            _, direct, *on_scores = pair.correlation(self._latent(i)[0], self._latent(j)[0])
            scores = pair.influence(direct, np.array(on_scores))
            return Equations(scores[:, None], np.array([[math.cosh(z) ** -2]]))
        if with_df or not isinstance(copula, Elliptical):
            return _by_differences(pair, copula, z, with_df)
        if (terms := self._rows.solved.get((i, j))) is None:
            a, b, _, series = self._points(i, j, pair)
            terms = terms_of(a, b, copula, series)(z)
        gradient = terms.cross() * pair.weights
        if copula.df:  # From the t's scale to the normal's.
            student = np.vstack([self._latent(i)[:, pair.x], self._latent(j)[:, pair.y]])
            normal, student = pair.positions.clip(-1e30, 1e30), student.clip(-1e30, 1e30)
            gradient *= np.exp(log_density(normal, None) - log_density(student, copula.df))
        slope = np.array([[-pair.weights @ terms.curvature()]])
        return Equations(pair.influence(terms.score, gradient)[:, None], slope)


def _logs(a: Array, b: Array, copula: Copula, series: Any = None) -> Callable[[float], Array]:
    if not isinstance(copula, Elliptical):
        return rectangle_logs(a, b, copula)
    terms = terms_of(a, b, copula, series)
    return lambda z: terms(z).logs


def _differenced(logs: Callable[[float], Array], weights: Array, x: Array) -> Any:
    low, middle, high = (weights @ logs(x[0] + step) for step in (-1e-4, 0, 1e-4))
    return middle, np.array([high - low]) / 2e-4, np.array([[high - 2 * middle + low]]) / 1e-8


def _by_differences(pair: Paired, copula: Any, x: float, with_df: bool) -> Equations:
    """Return the equations by finite differences, taken in all rows' positions at once."""
    normal, split = pair.positions, len(pair.first.positions)
    count, ends = len(normal), copula.branch_at(x).ends
    steps = np.full((count + 1 + with_df, normal.shape[1]), _STEP)
    steps[count] = min(_STEP, (x - ends[0]) / 2, (ends[1] - x) / 2)
    for part in (slice(split), slice(split, count)):  # An interval may be narrower than the step.
        steps[part] *= (10 * np.diff(normal[part], axis=0)).min(axis=0, initial=1)
    moves, first, second = stencil(len(steps), 1)
    logs = np.zeros((len(moves), normal.shape[1]))

    def member(df_move: float) -> Copula:
        return Student(copula.df * math.exp(df_move * _STEP)) if with_df else copula

    @cache
    def moved(line: int, move: float, df_move: float) -> Array:
        return latent(normal[line : line + 1] + move * steps[line], member(df_move))

    for at in np.flatnonzero(np.count_nonzero(moves[:, :count], axis=1) < 2):
        df_move = moves[at, -1] * with_df
        positions = np.vstack([moved(line, moves[at, line], df_move) for line in range(count)])
        logs_at = _logs(positions[:split], positions[split:], member(df_move))
        logs[at] = logs_at(x + moves[at, count] * steps[count, 0])
    scores = first[count:] @ logs / steps[count:]
    hessian = second[count:] @ (logs - logs[0]) * pair.weights / (steps[count:, None] * steps)
    columns = [pair.influence(*terms) for terms in zip(scores, hessian[:, :count], strict=True)]
    return Equations(np.column_stack(columns), -hessian[:, count:].sum(axis=2))
