"""A scenario's rows: each person's covariates, then the answers that they lead to."""

from collections.abc import Callable

import numpy as np

from .._base import Array
from .._constructions.base import Joint, Streams
from .._margins import Variables
from .._margins.ordinal import Margin
from .attrition import Attrition
from .blocks import RowStream
from .covariates import Covariates
from .effects import Effects

# Each distinct column of the design, as bytes, with its number and its joint distribution.
Arms = dict[bytes, tuple[int, Joint]]


def arm_key(x: Array) -> bytes:
    return (x + 0.0).tobytes()


class People(RowStream):
    """Blocks and streams are the model's own, so without any effect the answers are its rows."""

    def __init__(
        self,
        joint: Joint,
        rng: np.random.Generator,
        variables: Variables,
        covariates: Covariates,
        effects: Effects,
        arms: Arms | None,
        attrition: Attrition | None,
    ) -> None:
        super().__init__(joint, rng)
        self._variables, self._covariates, self._effects = variables, covariates, effects
        self._arms, self._attrition = arms, attrition

    def _empty(self, count: int) -> Array:
        return np.empty((len(self._covariates.names) + len(self._variables), count))

    def _draw(self, streams: Streams, first: int, count: int) -> Array:
        covariates = self._covariates.draw(streams, first, count)
        x = self._effects.design(covariates)
        if self._arms is None:
            self._effects.refuse_if_negative(
                x, describer(self._covariates, self._effects, covariates)
            )
            answers = self._each_their_own(streams, x)
        else:
            answers = self._by_arm(self._arms, streams, x)
        if self._attrition:
            self._attrition.apply(answers, streams)
        return np.vstack([covariates, answers])

    def _each_their_own(self, streams: Streams, x: Array) -> Array:
        effects, variables = self._effects, self._variables.items()
        below = [
            effects.below(n, x) if isinstance(m, Margin) and effects.moved(n) else None
            for n, m in variables
        ]
        answers = self._joint.draw_given(streams, x.shape[1], below).astype(float, copy=False)
        for own, (name, margin) in zip(answers, variables, strict=True):
            if effects.moved(name) and not isinstance(margin, Margin):
                effects.move(name, own, x)
        return answers

    def _by_arm(self, arms: Arms, streams: Streams, x: Array) -> Array:
        answers = np.empty((len(self._variables), x.shape[1]))
        distinct, which = np.unique(
            np.vstack([x, np.zeros(x.shape[1])]), axis=1, return_inverse=True
        )
        order = np.argsort(which.ravel(), kind="stable")
        groups = np.split(order, np.cumsum(np.bincount(which.ravel()))[:-1])
        for column, members in zip(distinct[:-1].T, groups, strict=True):
            number, joint = arms[arm_key(column)]
            answers[:, members] = joint.draw(_of_arm(streams, number), len(members))
        return answers


def _of_arm(streams: Streams, arm: int) -> Streams:
    return lambda number: streams(1_000_000 + 10 * arm + number)


def describer(covariates: Covariates, effects: Effects, draws: Array) -> Callable[[int], str]:
    return lambda person: covariates.described(draws[:, person], effects.used)
