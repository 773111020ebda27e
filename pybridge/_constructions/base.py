"""The interfaces of a construction and of the joint distributions that it makes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._base import Array, InputError
from .._base.messages import advice, api
from .._copulas.base import Copula
from .._margins import Margin, Variables
from .._margins.batches import Tile
from .._margins.variables import refuse_continuous, refuse_long
from .problem import Problem

# The numbered, independent random streams of one block of rows.
Streams = Callable[[int], np.random.Generator]


class Joint(ABC):
    """A joint distribution of variables by position. A Model adds names and argument checks."""

    margins: Sequence[Any]
    family: str
    df: float | None = None
    parameter: Array | float
    # The oldest format of saved models that can store it.
    version = 1

    @abstractmethod
    def association(self, measure: str) -> Array: ...

    @abstractmethod
    def table(self, chosen: Sequence[int], tolerance: float) -> Array:
        """Return the joint probabilities of two or more variables, in the order chosen."""

    @abstractmethod
    def draw(self, streams: Streams, rows: int) -> Array:
        """Return draws with one row a variable. A shorter sample is a prefix of a longer one."""

    @abstractmethod
    def stored(self) -> dict[str, Any]:
        """Return the fields that a saved model needs besides the family and the parameter."""

    def prepare(self) -> None:  # noqa: B027
        """Do the costly set-up once, on all cores, before several threads start to draw."""

    def draw_given(self, streams: Streams, rows: int, below: Sequence[Array | None]) -> Array:
        """Like `draw`, with each person's cumulative probabilities where `below` gives them."""
        raise NotImplementedError

    def cut_given(self, latent: Array, below: Sequence[Any]) -> Array:
        """Like `draw_given`, but from latent values, if the family has them.

        There and in `draw_given`, an entry of `below` may be a function from uniforms to draws.
        """
        raise NotImplementedError

    def choice(self, members: Sequence[int]) -> Any:
        """Return the `family` argument that gives this construction for these variables."""
        return self.family

    def links(self) -> dict[str, Array] | None:
        """Return each variable's loading and link parameter, or None without a factor."""
        return None

    def copula_tau(self, i: int, j: int) -> float | None:
        """Return Kendall's tau of a pair's copula: None without a copula, NaN on failure."""
        return None

    @cached_property
    def coordinates(self) -> Array:
        """Each pair's parameter, on the scale on which it is estimated."""
        return np.asarray(self.parameter)

    def is_valid(self, floor: float = 0.0) -> bool:
        """Return whether the pairs are compatible, with no latent eigenvalue below `floor`."""
        return True

    def pair_tables(self, tile: Tile) -> Array:
        """Return the pairs' tables without empty categories, accurate enough for a likelihood."""
        sides = zip(
            *tile.index, tile.left.kept[tile.rows], tile.right.kept[tile.columns], strict=True
        )
        return np.array([self.table((i, j), 1e-10)[np.ix_(a, b)] for i, j, a, b in sides])


class Construction(ABC):
    """A family of joint distributions for any margins, and what it supports."""

    # The family names that this class accepts, and the name of this instance.
    names: tuple[str, ...]
    name: str
    # The copula of each pair, if there is one. The family then has a likelihood and `at`.
    copula: Copula | None = None
    # Whether a pair's log odds ratios are its parameter times the standardised scores' steps.
    log_linear = False
    # Whether it accepts continuous margins, and counts with very many values.
    accepts_continuous = False
    # Whether its joints have `draw_given`, so that margins can differ between people.
    supports_covariates = False
    # Whether it implements `nearest`.
    repairs = False
    # Whether every cell has positive probability, except at the Fréchet bounds.
    full_support = False
    # Whether it reaches every feasible target, and so can decide whether a target is feasible.
    universal = False

    @classmethod
    def claims(cls, family: Any) -> bool:
        return isinstance(family, str) and family in cls.names

    @classmethod
    def chosen(cls, family: Any, df: Any, count: int) -> "Construction":
        return cls()

    def admit(self, variables: Variables) -> None:
        """Raise an error for margins of a kind that this family does not accept."""
        if not self.accepts_continuous:
            refuse_continuous(
                variables,
                f"and the {self.name} family joins ordinal variables only. Use 'gaussian' or 't'.",
            )
            refuse_long(variables, f"the {self.name} family", "Use 'gaussian' or 't'.")

    @abstractmethod
    def calibrate(self, problem: Problem) -> Joint:
        """Return the member that has the target, or raise an error that says why none has."""

    def is_tractable(self, problem: Problem) -> bool:
        """Return whether the problem is small enough for this family."""
        return True

    def match(self, problem: Problem) -> Joint:
        """Like `calibrate`, but a family that `repairs` may return an invalid result."""
        return self.calibrate(problem)

    def join(self, variables: Variables, parameter: Any) -> Joint:
        """Return the member with this parameter, which is unchecked user input."""
        raise InputError(
            f"the {self.name} family is defined by its target."
            + advice("Use {}.", api("pb.calibrate"))
        )

    def restore(self, variables: Variables, parameter: Any, fields: dict[str, Any]) -> Joint:
        """Rebuild a joint distribution from the fields that `Joint.stored` returned."""
        return self.join(variables, parameter)

    def at(self, margins: Sequence[Margin], coordinates: Array) -> Joint:
        raise NotImplementedError

    def nearest(self, problem: Problem, floor: float, start: Joint | None = None) -> Joint:
        """Return the valid member nearest to the target, and warn of the distance."""
        raise NotImplementedError


def with_empty_categories(table: Array, margins: Sequence[Margin]) -> Array:
    """Return the table with the margins' empty categories put back."""
    full = np.zeros([len(margin) for margin in margins])
    full[np.ix_(*(np.flatnonzero(margin.probabilities) for margin in margins))] = table
    return full


class Discretiser:
    """Turns continuous draws, one row a variable, into the number of thresholds below each."""

    def __init__(self, thresholds: Sequence[Array]) -> None:
        self._thresholds = thresholds
        # Comparing with every threshold beats a binary search up to a few dozen of them.
        self._searched = [at for at, points in enumerate(thresholds) if len(points) > 40]
        width = max((len(points) for points in thresholds if len(points) <= 40), default=0)
        self._levels = np.full((width, len(thresholds), 1), np.inf)
        for at, points in enumerate(thresholds):
            if len(points) <= 40:
                self._levels[: len(points), at, 0] = points
        self._type = np.min_scalar_type(max(map(len, thresholds)))

    def __call__(self, draws: Array) -> Array:
        codes: Array = np.zeros(draws.shape, dtype=self._type)
        above = np.empty(draws.shape, dtype=bool)
        for level in self._levels:
            codes += np.greater(draws, level, out=above).view(np.uint8)
        for at in self._searched:
            codes[at] = np.searchsorted(self._thresholds[at], draws[at])
        return codes
