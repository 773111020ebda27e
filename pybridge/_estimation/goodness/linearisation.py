"""The first-order change in a fitted pair's table when the observed counts change.

Every estimator solves sum(counts * psi) = 0, and psi has mean zero whatever the parameters. So the
slope of that sum is sum(psi * the slope of the expected counts), and needs no second derivative.
Unlike the influence behind the standard errors, this one is taken under the fitted model, and so
is also defined in the cells that the sample left empty.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from ..._base import Array
from ..._constructions import resolve
from ..._constructions.base import Construction
from ..._constructions.problem import Problem
from ..._margins import Margin, measures
from ..._margins.variables import as_variables
from ..._model.model import joint_of
from ..margins.models import MarginModel
from ..pairs.dependence import Solution
from ..pairs.derivatives import differentiate
from ..pairs.log_linear import LogLinear
from ..parameters import DF_RANGE

# A cell less likely than this has no score that differences could resolve, and counts as empty.
ROUND_OFF = 1e-11


@dataclass(frozen=True)
class FittedPair:
    """Two variables of a fit, in the fit's order, on the categories that have a probability."""

    models: tuple[MarginModel, MarginModel]
    margins: tuple[Array, Array]
    values: tuple[Array, Array]
    table: Array
    family: Construction
    # The coordinate and, if this pair alone determined it, the logarithm of df.
    dependence: Array
    estimator: str
    measure: str
    # Whether the coordinate was moved off its estimate to make a valid model.
    repaired: bool
    # Whether the coordinate is the interaction of a log-linear table.
    log_linear: bool = False
    # Whether the coordinate is given, not estimated.
    held: bool = False

    @classmethod
    def of(cls, solution: Solution, i: int, j: int) -> "FittedPair":
        margins: list[Any] = solution.pairs.margins
        model, first, second = solution.model, margins[i], margins[j]
        family, dependence = solution.family, [solution.z[i, j]]
        if solution.df_estimated and len(margins) == 2:
            dependence.append(math.log(model.df))
        return cls(
            (first.model, second.model),
            (first.params, second.params),
            (first.values, second.values),
            model.table(i, j)[np.ix_(first.model.kept, second.model.kept)].clip(0),
            family if family.copula else resolve(joint_of(model).choice((i, j)), None, 2),
            np.array(dependence),
            solution.estimator,
            model.measure,
            not solution.solves_equations,
            solution.log_linear and not solution.on_bound,
        )

    @property
    def place(self) -> int:
        """The coordinate's index among the parameters, which is after those of both margins."""
        return sum(map(len, self.margins))

    @property
    def free(self) -> Array:
        """Which parameters are inside their range. A parameter on a boundary is held fixed."""
        sides = zip(self.models, self.margins, strict=True)
        inside = [(model.low < params) & (params < model.high) for model, params in sides]
        x, *log_df = self.dependence
        branches = self.family.copula.branches if self.family.copula else ()
        is_free = math.isfinite(x) and not any(x in branch.ends for branch in branches)
        is_free = is_free and not self.held
        low, high = np.log(DF_RANGE)
        rest = [is_free and low + 1e-9 < value < high - 1e-9 for value in log_df]
        return np.concatenate([*inside, [is_free, *rest]])

    def slopes(self) -> Array:
        """Return the table's derivatives, with the parameters on the last axis."""
        if self.family.copula is None and self.log_linear:
            likelihood = LogLinear(*self.models, None, np.empty((0, 0)), self.values, self.measure)
            return likelihood.table_and_slopes(np.concatenate([*self.margins, self.dependence]))[1]
        if self.family.copula is None:
            return self._slopes_by_calibrating()
        (h, dh), (k, dk) = (self.models[at].thresholds(self.margins[at]) for at in (0, 1))
        x, *log_df = self.dependence
        copula = None if log_df else self.family.copula.branch_at(x)
        derivatives = differentiate(copula, h, k, self.dependence, thresholds_too=True)
        slopes = derivatives.slopes() @ block_diag(dh, dk, np.eye(len(self.dependence)))
        return slopes.reshape(*self.table.shape, -1)

    def _slopes_by_calibrating(self) -> Array:
        """Differentiate in the association, shrunk a little so that the steps stay feasible."""
        association = measures.evaluate(self.table, self.measure, *self.values)[0]
        point = np.concatenate([*self.margins, [0.999 * association]])

        def table(params: Array) -> Array:
            a, b, (r,) = np.split(params, [len(self.margins[0]), self.place])
            sides = zip(self.models, (a, b), self.values, strict=True)
            variables = as_variables([Margin(model.masses(p)[0], x) for model, p, x in sides])
            problem = Problem(variables, np.array([[1, r], [r, 1]]), self.measure)
            return self.family.calibrate(problem).table([0, 1], 1e-10)

        centre, steps = table(point), np.where(point > 0.5, -1e-5, 1e-5)
        return np.stack([table(point + step) - centre for step in np.diag(steps)], axis=-1) / steps


@dataclass(frozen=True)
class Linearisation:
    """A fit to first order. Arrays of counts have a last row and column for missing answers."""

    # The expected counts.
    means: Array
    # The table's derivatives in the free parameters.
    slopes: Array
    # The change in those parameters from one more answer in each cell.
    influence: Array
    # How far a repair left them from their estimates; None without one.
    offset: Array | None = None

    @classmethod
    def of(cls, pair: FittedPair, counts: Array) -> "Linearisation":
        slopes, free = pair.slopes(), pair.free
        means = _expected_counts(pair.table[..., None], counts)
        rates = _expected_counts(slopes, counts)
        psi = _equations(pair, slopes, means, rates)[..., free]
        slope = np.tensordot(psi, rates[..., free], axes=([0, 1], [0, 1]))
        # Each equation and parameter in its own unit, or rare categories would look singular.
        rows, columns = (_unit(np.abs(slope).max(axis=axis, initial=0)) for axis in (1, 0))
        inverse = np.linalg.pinv(slope / np.outer(rows, columns)) / np.outer(columns, rows)
        linear = cls(means[..., 0], slopes[..., free], psi @ inverse.T)
        if not (pair.repaired and free[pair.place]):
            return linear
        # Sampling alone explains a repair of up to two standard errors. Any more is misfit.
        at, offset = free[: pair.place].sum(), np.zeros(free.sum())
        influence = linear.influence[..., at]
        limit = 2 * math.sqrt((linear.means * influence**2).sum())
        offset[at] = np.clip(-(counts * influence).sum(), -limit, limit)
        return replace(linear, offset=offset)


def _unit(sizes: Array) -> Array:
    return np.sqrt(np.where(sizes > 0, sizes, 1.0))


def _expected_counts(cells: Array, counts: Array) -> Array:
    """Return expected counts, with as many complete and incomplete rows as `counts` has."""
    expected = np.zeros((*counts.shape, cells.shape[-1]))
    expected[:-1, :-1] = counts[:-1, :-1].sum() * cells
    expected[:-1, -1] = counts[:-1, -1].sum() * cells.sum(axis=1)
    expected[-1, :-1] = counts[-1, :-1].sum() * cells.sum(axis=0)
    return expected


def _equations(pair: FittedPair, slopes: Array, means: Array, rates: Array) -> Array:
    """Return what one answer in each cell adds to each estimating equation."""
    psi = rates / np.where(means > ROUND_OFF * means.sum(), means, np.inf)
    x = pair.place
    if pair.estimator != "ml" or math.isinf(pair.dependence[0]):
        first, second = (pair.models[at].masses(pair.margins[at]) for at in (0, 1))
        split = len(pair.margins[0])
        psi[..., :x] = psi[-1] = psi[:, -1] = 0.0
        psi[:-1, :, :split] = (first[1] / first[0][:, None])[:, None]
        psi[:, :-1, split:x] = second[1] / second[0][:, None]
    if pair.estimator == "moments" and pair.free[x]:
        gradient = measures.evaluate(pair.table, pair.measure, *pair.values)[1]
        if len(pair.dependence) == 2:  # df maximises the likelihood along the curve that matches.
            in_x, in_df = np.tensordot(gradient, slopes[..., x:])
            psi[..., x + 1] -= in_df / in_x * psi[..., x]
        psi[:-1, :-1, x] = gradient
    return psi
