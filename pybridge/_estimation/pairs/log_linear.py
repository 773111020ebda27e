"""The likelihood of a maximum-entropy pair, which is Goodman's uniform association model.

log p[i, j] = a[i] + b[j] + theta u[i] v[j], where u and v are the standardised scores and a and b
give the table its margins. The parameters are the margins' and then theta, as for a copula. The
scores move with the margins, and the derivatives allow for that.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._base import Array, ConvergenceError
from ..._base.messages import advice, option
from ..._margins import measures
from ..._margins.cuts import Cuts
from ..margins.models import MarginModel
from ..newton import NO_MAXIMUM, maximise
from .likelihood import Likelihood


class _Side(NamedTuple):
    """A margin's masses and standardised scores, and their derivatives in its parameters."""

    mass: Array
    mass_slopes: Array
    scores: Array
    score_slopes: Array


def _side(model: MarginModel, params: Array, values: Array, measure: str) -> _Side:
    with np.errstate(all="ignore"):
        mass, slopes = model.masses(params)
    if not (mass > 0).all():
        raise ConvergenceError(NO_MAXIMUM)
    scores = measures.scores(Cuts.of(mass), values, measure)[0]
    moved = np.zeros(slopes.shape)
    if measure == "spearman":  # Mid-ranks, over their standard deviation.
        moved = (np.cumsum(slopes, axis=0) - slopes / 2) / math.sqrt((1 - (mass**3).sum()) / 12)
    centre = scores @ slopes + mass @ moved
    spread = scores**2 @ slopes / 2 + (mass * scores) @ moved
    return _Side(mass, slopes, scores, moved - centre - np.outer(scores, spread))


def _effects(table: Array, rows: Array, columns: Array) -> tuple[Array, Array]:
    """Return the changes of a and b that change the margins by these amounts, to first order."""
    m, w = table.sum(axis=1), table.sum(axis=0)
    unit = np.sqrt(np.concatenate([m, w]))[:, None]
    system = np.block([[np.diag(m), table], [table.T, np.diag(w)]]) / (unit * unit.T)
    # Adding to a what is taken from b changes nothing, so that direction is pinned.
    idle = unit * np.repeat([1, -1], table.shape)[:, None]
    try:
        changes = np.linalg.solve(system + idle * idle.T, np.vstack([rows, columns]) / unit) / unit
    except np.linalg.LinAlgError:
        raise ConvergenceError(NO_MAXIMUM) from None
    return changes[: len(m)], changes[len(m) :]


def _log_table(logs: Array, m: Array, w: Array) -> Array:
    """Add row and column effects to `logs` so that it has these margins, by Newton's method."""
    for _ in range(500):
        logs = logs + (np.log(m) - np.logaddexp.reduce(logs, axis=1))[:, None]
        logs = logs + np.log(w) - np.logaddexp.reduce(logs, axis=0)
        table = np.exp(logs)
        miss = m - table.sum(axis=1)
        a, b = _effects(table, miss[:, None], np.zeros((len(w), 1)))
        step = a + b.T
        logs = logs + step / max(1.0, np.abs(step).max())
        if np.abs(miss / m).max() < 1e-9:  # The last step has squared it.
            return logs
    raise ConvergenceError(NO_MAXIMUM)


@dataclass(frozen=True)
class LogLinear(Likelihood):
    """The likelihood of the uniform association model. Its `copula` is None."""

    values: tuple[Array, Array]
    measure: str

    def dependence_spans(self) -> list[tuple[float, float]]:
        return [(-math.inf, math.inf)]

    def _sides(self, params: Array) -> tuple[_Side, _Side]:
        a, b, _ = self.parts
        return (
            _side(self.first, params[a], self.values[0], self.measure),
            _side(self.second, params[b], self.values[1], self.measure),
        )

    def _expansion(self, params: Array) -> tuple[Array, Array, Array, Array, Array, _Side, _Side]:
        """Return the log table and its derivatives' parts: a[i] + b[j] + f[i] v[j] + u[i] g[j]."""
        (x, y), (first, second, _), theta = self._sides(params), self.parts, params[-1]
        logs = _log_table(theta * np.outer(x.scores, y.scores), x.mass, y.mass)
        table = np.exp(logs)
        f, rows = np.zeros((2, len(x.mass), len(params)))
        g, columns = np.zeros((2, len(y.mass), len(params)))
        f[:, first], f[:, -1] = theta * x.score_slopes, x.scores
        g[:, second] = theta * y.score_slopes
        rows[:, first], columns[:, second] = x.mass_slopes, y.mass_slopes
        rows -= f * (table @ y.scores)[:, None] + x.scores[:, None] * (table @ g)
        columns -= g * (x.scores @ table)[:, None] + y.scores[:, None] * (table.T @ f)
        return logs, *_effects(table, rows, columns), f, g, x, y

    def table_and_slopes(self, params: Array) -> tuple[Array, Array]:
        """Return the table and its derivatives, which have the parameters on the last axis."""
        logs, a, b, f, g, x, y = self._expansion(params)
        rates = a[:, None] + b + f[:, None] * y.scores[:, None] + x.scores[:, None, None] * g
        return np.exp(logs), np.exp(logs)[..., None] * rates

    def _score(self, params: Array) -> tuple[float, Array]:
        (logs, a, b, f, g, x, y), counts = self._expansion(params), self.complete
        through_margins = counts.sum(axis=1) @ a + counts.sum(axis=0) @ b
        direct = counts @ y.scores @ f + x.scores @ counts @ g
        return float((counts * logs).sum()), through_margins + direct

    def of_complete(self, params: Array) -> tuple[float, Array, Array, Array, Array]:
        """As for a copula, but the Hessian comes from differences of the exact gradient."""
        self.refuse_if_too_large(params)
        (low, high), (table, slopes) = self.box(), self.table_and_slopes(params)
        # No step changes a category's mass by more than a small share of it.
        rates = [np.abs(s.mass_slopes / s.mass[:, None]).max(axis=0) for s in self._sides(params)]
        steps = np.diag(1e-4 / np.concatenate([*rates, [1.0]]).clip(1.0))
        ends = zip((params + steps).clip(low, high), (params - steps).clip(low, high), strict=True)
        hessian = np.array(
            [(self._score(up)[1] - self._score(down)[1]) / (up - down).sum() for up, down in ends]
        )
        symmetric = (hessian + hessian.T) / 2
        return *self._score(params), symmetric, table, slopes.reshape(table.size, -1)

    def maximum(self, full: bool) -> Array:
        """Return the two-step estimates or, with `full`, the maximum in all parameters."""
        if full and not all((self.complete * o).any() for o in measures.concordance(self.complete)):
            raise ConvergenceError(
                "those who answered both are perfectly ordered, so the likelihood can rise "
                "without end in the odds ratio."
                + advice('Use {} or "moments".', option(estimator="two_step"))
            )
        (low, high), n = self.box(), self.counts.sum()

        def in_theta(theta: Array) -> tuple[float, Array, Array]:
            (value, score), (_, above), (_, below) = (
                self._score(self.point(theta + step)) for step in (0, 1e-4, -1e-4)
            )
            return value, score[-1:], (above - below)[-1:, None] / 2e-4

        def in_all(params: Array) -> tuple[float, Array, Array]:
            try:
                return self.of_all(params)
            except ConvergenceError:  # Outside the domain, as where thresholds have crossed.
                return -math.inf, params, np.diag(params)

        params = self.point(maximise(in_theta, np.zeros(1), low[-1:], high[-1:], n)[0])
        return maximise(in_all, params, low, high, n)[0] if full else params

    def local_log_odds_ratio(self, params: Array, steps: Array) -> tuple[float, Array]:
        """Return the log odds ratio of values `steps` apart, and its gradient (Pearson only)."""
        sides = self._sides(params)
        # The scores are linear in the values, so any two of them give the slope.
        spans = np.array([side.scores[-1] - side.scores[0] for side in sides])
        unit = float(np.prod(steps * spans / [np.ptp(values) for values in self.values]))
        growth = [
            (side.score_slopes[-1] - side.score_slopes[0]) / span
            for side, span in zip(sides, spans, strict=True)
        ]
        return params[-1] * unit, unit * np.append(params[-1] * np.concatenate(growth), 1.0)
