"""A scenario's rows: each person's covariates, then the answers that they lead to."""

from dataclasses import dataclass

import numpy as np

from .._base import Array
from .._constructions.base import Joint, Streams
from .arms import Arms
from .attrition import Attrition
from .blocks import RowStream, streams_from
from .clusters import SEQUENCE, ClusterLayout, Clusters
from .covariates import Covariates
from .effects import Effects
from .intracluster import Intracluster


@dataclass(frozen=True)
class Recipe:
    joint: Joint
    # With clusters, the cluster-level covariates come first.
    covariates: Covariates
    effects: Effects
    arms: Arms
    attrition: Attrition | None
    # Whether every arm draws on the same random numbers, as scenarios that are compared need.
    paired: bool = False


class People(RowStream):
    """A scenario's rows. It uses the model's streams, so without effects it draws the same rows."""

    def __init__(self, recipe: Recipe, rng: np.random.Generator, n: int) -> None:
        super().__init__(recipe.joint, rng)
        self._recipe, self._effects, self._n = recipe, recipe.effects, n
        recipe.arms.prepare()

    def _empty(self, count: int) -> Array:
        return np.empty((len(self._recipe.covariates.names) + len(self._joint.margins), count))

    def _draw(self, streams: Streams, first: int, count: int) -> list[Array]:
        covariates = self._recipe.covariates.draw(streams, np.arange(first, first + count), self._n)
        x = self._design(covariates)
        if self._recipe.arms.needed:
            answers = self._by_arm(streams, x)
        else:
            draws = self._joint.draw_given(streams, count, self._effects.individual_margins(x))
            answers = self._effects.apply_to_continuous(draws, x)
        return self._finished(streams, covariates, answers)

    def _design(self, covariates: Array) -> Array:
        self._effects.refuse_if_negative(x := self._effects.design(covariates), covariates)
        return x

    def _finished(self, streams: Streams, covariates: Array, answers: Array) -> list[Array]:
        if self._recipe.attrition:
            self._recipe.attrition.apply(answers, covariates, streams)
        return [*covariates, *answers]

    def _by_arm(self, streams: Streams, x: Array) -> Array:
        """Draw each arm from its joint distribution, with separate streams unless `paired`."""
        count = x.shape[1]
        answers = np.empty((len(self._joint.margins), count))
        distinct, which = np.unique(np.vstack([x, np.zeros(count)]), axis=1, return_inverse=True)
        order = np.argsort(which.ravel(), kind="stable")
        groups = np.split(order, np.cumsum(np.bincount(which.ravel()))[:-1])
        for column, members in zip(distinct[:-1].T, groups, strict=True):
            number, joint = self._recipe.arms[column]
            if self._recipe.paired:
                answers[:, members] = joint.draw(streams, count)[:, members]
            else:
                of_arm = streams_from(streams, 1_000_000 + 10 * number)
                answers[:, members] = joint.draw(of_arm, len(members))
            for at in self._effects.counts:
                codes = answers[at, members].astype(np.intp)
                answers[at, members] = joint.margins[at].values[codes]
        return answers


class Cells:
    """The kinds of cluster and the arms of people, which matter only if each arm is calibrated."""

    def __init__(
        self, clusters: Clusters, layout: ClusterLayout, personal: Covariates, recipe: Recipe
    ) -> None:
        self.layout, self.personal, arms, used = layout, personal, recipe.arms, recipe.effects.used
        self._used = used | {SEQUENCE} if arms.needed else set()
        self._kinds = arms.every(layout.kinds, self._used)
        self._arms = arms.every(personal, self._used)
        arms.prepare()
        joints = []
        for kind in self._kinds.T:
            periods, count = layout.by_period(kind[:, None]), self._arms.shape[1]
            draws = np.vstack([periods.repeat(count, axis=1), np.tile(self._arms, layout.periods)])
            design = recipe.effects.design(draws)
            joints.append([arms[x][1] if arms.needed else recipe.joint for x in design.T])
        self.latent = Intracluster(clusters, recipe.effects.names, joints, layout.largest).latent

    def _places(self, draws: Array, known: Array, covariates: Covariates) -> Array:
        """Return each draw's column in `known`, by the covariates that have effects."""
        codes, places = np.zeros(draws.shape[1], np.intp), np.zeros(known.shape[1], np.intp)
        for at in (at for at, name in enumerate(covariates.names) if name in self._used):
            size = int(known[at].max()) + 1
            keys, places = np.unique(places * size + known[at], return_inverse=True)
            codes = np.searchsorted(keys, codes * size + draws[at])
        return np.argsort(places)[codes]

    def of(self, kinds: Array, personal: Array, periods: Array) -> tuple[Array, Array]:
        """Return each cluster's kind and each person's cell. `periods` runs across clusters."""
        if self._arms.shape[1] > 1:
            arms = self._places(personal, self._arms, self.personal)
            periods = periods * self._arms.shape[1] + arms
        return self._places(kinds, self._kinds, self.layout.kinds), periods


class ClusteredPeople(People):
    """A cluster trial's rows. The units of the stream are clusters."""

    def __init__(self, recipe: Recipe, rng: np.random.Generator, n: int, cells: Cells) -> None:
        super().__init__(recipe, rng, n)
        self._cells, layout = cells, cells.layout
        self._sizes, self._kinds = layout.draw(self._streams(2**32), n)
        self._starts = np.append(0, np.cumsum(self._sizes * layout.periods))
        self._turns = layout.first_turns(self._sizes, self._kinds) if cells.personal.fixed else None
        self._unit = round(layout.mean * layout.periods)
        self._block = max(1, self._block // self._unit)

    def position(self, unit: int) -> int:
        return int(self._starts[unit])

    def _draw(self, streams: Streams, first: int, count: int) -> list[Array]:
        layout, kinds = self._cells.layout, self._kinds[:, first : first + count]
        sizes = self._sizes[first : first + count].repeat(layout.periods)
        turns = np.arange(sizes.sum())
        if self._turns is not None:
            starts = self._turns[first * layout.periods :][: len(sizes)]
            turns += (starts - (np.cumsum(sizes) - sizes)).repeat(sizes)
        personal = self._cells.personal.draw(streams, turns, None)
        shared, periods = layout.by_period(kinds, first), np.arange(len(sizes)).repeat(sizes)
        covariates = shared.repeat(sizes, axis=1)
        if len(personal):
            x = self._design(covariates := np.vstack([covariates, personal]))
        else:
            x = self._design(shared).repeat(sizes, axis=1)
        latent = self._cells.latent(streams, *self._cells.of(kinds, personal, periods))
        draws = self._joint.cut_given(latent, self._effects.individual_margins(x))
        return self._finished(streams, covariates, self._effects.apply_to_continuous(draws, x))
