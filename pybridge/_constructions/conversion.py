"""Binary conversion (Kaiser, Träger and Leisch 2011, section 3.1).

Each variable has a latent binary variable, which is 1 with probability equal to the variable's mean
after its values are rescaled to run from 0 to 1. The binaries are correlated through a Gaussian
copula. Given the binaries, the variables are independent.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._base import Array, InfeasibleError, InputError, span
from .._base.messages import advice, option
from .._copulas import GAUSSIAN
from .._margins import Margin, Variables, batches
from .._margins.batches import Group, Tile, TileMeasure, pairwise
from .._margins.cuts import outer
from .base import Construction, Discretiser, Joint, Streams
from .latent import LatentVector
from .latent.joint import Latent, latent_matrix
from .latent.solving import refuse_if_invalid, solve_pairs
from .problem import Problem, verify, worst_outside

_NAME = "binary_conversion"


@dataclass(frozen=True)
class Binary:
    margin: Margin
    # The variable's distribution given 0 (row 0) and given 1 (row 1).
    given: Array
    # sqrt(m) of the paper's Table 3: a pair's correlation is that of its binaries times both.
    attenuation: float

    @classmethod
    def of(cls, margin: Margin) -> "Binary":
        values = margin.values.astype(float)
        width = values[-1] - values[0]
        joint = np.array([values[-1] - values, values - values[0]]) / width * margin.probabilities
        sides = joint.sum(axis=1)
        attenuation = math.sqrt(margin.variance / (sides[0] * sides[1])) / width
        return cls(Margin(sides), joint / sides[:, None], attenuation)


class Converted(Joint):
    family = _NAME
    parameter: Array

    def __init__(
        self, margins: Sequence[Margin], binaries: Sequence[Binary], hidden: Latent
    ) -> None:
        self.margins, self._binaries, self.hidden = margins, binaries, hidden
        self.parameter = hidden.parameter

    def association(self, measure: str) -> Array:
        between_binaries = self.hidden.association("pearson")

        def shifts(group: Group) -> Array:
            return np.array(list(map(self._shift, group.members, group.kept)))

        def read(tile: Tile) -> Array:
            # A pair's excess is its binaries' covariance times each cdf's shift from 1 to 0.
            excess = outer(shifts(tile.left)[tile.rows], shifts(tile.right)[tile.columns])
            excess *= between_binaries[tile.index][:, None, None]
            return TileMeasure(tile, measure).read(excess)

        return pairwise(self.margins, read)

    def _shift(self, at: int, kept: Array) -> Array:
        binary = self._binaries[at]
        change = (binary.given[0] - binary.given[1])[kept]
        below = np.cumsum(self.margins[at].probabilities[kept])[:-1]
        shift = np.where(below < 0.5, np.cumsum(change)[:-1], -np.cumsum(change[:0:-1])[::-1])
        return shift * np.sqrt(binary.margin.variance)

    def table(self, chosen: Sequence[int], tolerance: float) -> Array:
        table = self.hidden.table(chosen, tolerance)
        for at in chosen:
            table = np.tensordot(table, self._binaries[at].given, axes=(0, 0))
        return table

    def is_valid(self, floor: float = 0.0) -> bool:
        return self.hidden.is_valid(floor)

    def stored(self) -> dict[str, Any]:
        return self.hidden.stored()

    def prepare(self) -> None:
        self.hidden.prepare()

    def draw(self, streams: Streams, rows: int) -> Array:
        ones = self.hidden.draw(streams, rows)
        return self.convert(ones, streams(1).random((rows, len(self.margins))).T)

    def convert(self, ones: Array, uniforms: Array) -> Array:
        """Return categories from the binaries and one uniform for each, one row a variable."""
        uniforms = np.ascontiguousarray(uniforms)
        given_0, given_1 = (discretiser(uniforms) for discretiser in self._discretisers)
        return given_0 + (given_1 - given_0) * ones

    @cached_property
    def _discretisers(self) -> list[Discretiser]:
        running = [np.cumsum(binary.given, axis=1) for binary in self._binaries]
        return [
            Discretiser([both[side, :-1] / both[side, -1] for both in running]) for side in (0, 1)
        ]


class BinaryConversion(Construction):
    name, names = _NAME, (_NAME,)

    def calibrate(self, problem: Problem) -> Converted:
        if problem.measure != "pearson":
            raise InputError(
                f"binary conversion takes Pearson targets only, not {problem.measure!r}."
                + advice("Use {}, or {}.", option(measure="pearson"), option(family="gaussian"))
            )
        binaries = [Binary.of(margin) for margin in problem.margins]
        sides = [binary.margin for binary in binaries]
        attenuation = [binary.attenuation for binary in binaries]
        shrink = np.outer(attenuation, attenuation)
        np.fill_diagonal(shrink, 1.0)
        z, reached = solve_pairs(sides, problem.target / shrink, "pearson", GAUSSIAN)
        if np.abs(reached * shrink - problem.target).max() > 1e-11:
            problem.refuse_if_out_of_bounds(repairable=False)
            _refuse_if_too_strong(problem, sides, shrink)
            verify(problem, reached * shrink, _NAME)
        joint = Converted(problem.margins, binaries, LatentVector().at(sides, z))
        refuse_if_invalid(problem, joint, advice("Try {}.", option(family="gaussian")))
        return joint

    def join(self, variables: Variables, parameter: Any) -> Converted:
        return self.restore(variables, latent_matrix(parameter, variables), {})

    def restore(self, variables: Variables, parameter: Any, fields: dict[str, Any]) -> Converted:
        binaries = [Binary.of(margin) for margin in variables.values()]
        sides = {name: binary.margin for name, binary in zip(variables, binaries, strict=True)}
        hidden = LatentVector().restore(sides, parameter, fields)
        return Converted(list(variables.values()), binaries, hidden)


def _refuse_if_too_strong(problem: Problem, sides: Sequence[Margin], shrink: Array) -> None:
    lower, upper = batches.bounds(sides, "pearson")
    worst = worst_outside(problem.target, lower * shrink, upper * shrink)
    if worst is None:
        return
    i, j, others = worst
    target, factor = problem.target[i, j], shrink[i, j]
    raise InfeasibleError(
        f"binary conversion cannot reach {problem.pair(i, j)}: its range for them is "
        f"{span(lower[i, j] * factor, upper[i, j] * factor, target)}, narrower than their margins "
        "allow. It passes all dependence through two binary variables, which would need "
        f"correlation {target / factor:.3f} but can have only "
        f"{span(lower[i, j], upper[i, j], target / factor)}.{others}"
        + advice("Use {}, which has the full range.", option(family="gaussian")),
        [problem.names[i], problem.names[j]],
    )
