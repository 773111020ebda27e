"""Columns as latent variables, and latent draws as columns again.

A column is a chain of parts. Each state off its scale is a yes-or-no part, asked of the rows that
no skip rule and no earlier part has settled; the rest then answer on the scale. A part's categories
go to rows by the rank of its latent variable, in exactly the real proportions.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from .._base import Array
from .._base.threads import for_each
from .fields import Field
from .links import Link
from .skips import Skips, forced, in_order
from .soft_skips import SoftSkips, find_soft_skips

# Missing states with fewer rows, or beyond this many in all, are missing completely at random.
_LEAST_MISSING = 5
_MOST_MISSING_PARTS = 500
# Single precision sums so many rows well enough.
_CHUNK = 8192
# With more parts than this, even a few rows are worth two threads.
_WIDE = 200


def normal_scores(counts: Array) -> tuple[Array, float]:
    """Return each category's standardised normal score, and their correlation with the normal."""
    shares = counts / counts.sum()
    density = np.exp(-(ndtri(np.cumsum(shares)[:-1].clip(0, 1)) ** 2) / 2) / np.sqrt(2 * np.pi)
    means = -np.diff(density, prepend=0, append=0) / shares.clip(1e-300)
    spread = float(np.sqrt(shares @ means**2))
    return means / (spread or 1), spread


@dataclass(frozen=True)
class Part:
    """One latent variable: a field's answer, or whether the field is in one missing state."""

    field: int
    # The state off the scale that it decides, or None for the answer.
    state: int | None
    # By the field's state; 0 where this part was not asked.
    scores: Array
    slope: float
    asked: float


@dataclass(frozen=True)
class Moments:
    """Sums over the rows that were asked both of two parts."""

    # Entry (i, j) sums: both scores' product; part i's score; its square; 1.
    cross: Array
    sums: Array
    squares: Array
    both: Array

    def among(self, kept: Array) -> "Moments":
        return Moments(*(own[np.ix_(kept, kept)] for own in vars(self).values()))

    def cosines(self) -> Array:
        """Return correlations about each part's overall mean, which also reflect who was asked."""
        return self.cross / np.sqrt(self.squares * self.squares.T).clip(1e-30)

    def correlations(self) -> Array:
        """Return pairwise-complete correlations, with NaN where one of the two is constant."""
        means = self.sums / self.both.clip(1)
        spread = self.squares - self.sums * means
        spread[spread <= 1e-4 * self.squares] = np.nan
        return (self.cross - self.sums * means.T) / np.sqrt(spread * spread.T)


@dataclass(frozen=True)
class Tie:
    """Fields whose states must agree. The first is drawn first, and `repair` works in place."""

    fields: range
    repair: Callable[[list[Array], np.random.Generator], None]

    def enforce(self, codes: list[Array], rng: np.random.Generator, by: "Layout | None") -> None:
        """Repair these fields in `codes`: for each row, or once for each person of a layout."""
        tied = [codes[at][by.firsts] if by else codes[at] for at in self.fields]
        self.repair(tied, rng)
        for at, states in zip(self.fields, tied, strict=True):
            codes[at] = states[by.person] if by else states


@dataclass(frozen=True)
class Layout:
    """Rows that belong to people: each row's person, and each person's first row."""

    person: Array
    firsts: Array
    # The states of the fields that are not drawn, such as the wave.
    given: dict[int, Array]
    # The fields that a person answers once, with their counts of people; of these, the ones whose
    # missing values are a person's too.
    steady: dict[int, Array]
    wholly: set[int]


class Parts:
    """All the latent variables of a table, and the rules by which they become states."""

    def __init__(
        self,
        fields: list[Field],
        codes: list[Array],
        skips: Skips,
        with_missing: bool = True,
        ties: Sequence[Tie] = (),
    ) -> None:
        self.fields, self.n = fields, int(fields[0].counts.sum())
        self.order = in_order(skips, len(fields), [tie.fields for tie in ties])
        # By the field after which each is repaired.
        self._ties = {max(tie.fields, key=self.order.index): tie for tie in ties}
        self._soft_skips: SoftSkips = {}
        if with_missing:
            drawn, final = np.argsort(self.order), np.argsort(self.order)
            for last, tie in self._ties.items():
                final[tie.fields[1:]] = drawn[last]
            self._soft_skips, skips = find_soft_skips(fields, codes, skips, drawn, final)
        self.skips = skips
        self.links: dict[int, Link] = {}
        # Each state's count among the rows that no rule settles.
        self._free = [field.counts for field in fields]
        for at, rules in skips.items():
            free = codes[at][forced(rules, codes) < 0]
            self._free[at] = np.bincount(free, minlength=len(fields[at].counts))
        answers = [self._answer(at) for at, field in enumerate(fields) if field.size > 1]
        missing = [
            self._missing_part(at, state)
            for at, field in enumerate(fields)
            for state in range(field.size, len(field.counts))
            if with_missing and self._free[at][state] >= _LEAST_MISSING
        ]
        missing.sort(key=lambda part: -(part.slope**2) * part.asked)
        self.all = answers + missing[:_MOST_MISSING_PARTS]

    def drop_mcar_parts(self, real: Moments) -> Moments:
        """Treat uncorrelated missingness as completely at random. Return the remaining moments."""
        evidence = real.both * real.cosines() ** 2
        np.fill_diagonal(evidence, 0)
        bar = 2 * np.log(20 * len(self.all) + 1)
        kept = (evidence > bar).any(axis=1) | np.array([p.state is None for p in self.all], bool)
        self.all = [part for part, keep in zip(self.all, kept, strict=True) if keep]
        return real.among(np.flatnonzero(kept))

    def _answer(self, at: int) -> Part:
        counts = self.fields[at].counts[: self.fields[at].size]
        scores = np.zeros(len(self._free[at]), dtype=np.float32)
        scores[: len(counts)], slope = normal_scores(counts)
        return Part(at, None, scores, slope, counts.sum() / self.n)

    def _missing_part(self, at: int, state: int) -> Part:
        free, size = self._free[at], self.fields[at].size
        counts = np.array([free[:size].sum() + free[state + 1 :].sum(), free[state]])
        (no, yes), slope = normal_scores(counts)
        scores = np.full(len(free), no, dtype=np.float32)
        scores[size:state], scores[state] = 0, yes
        return Part(at, state, scores, slope, counts.sum() / self.n)

    def allot(
        self, latent: Array, rng: np.random.Generator, layout: Layout | None = None
    ) -> list[Array]:
        """Return each field's states, from one row of `latent` for each part."""
        n = latent.shape[1]
        lines: dict[int, dict[int | None, Array]] = {at: {} for at in self.order}
        for part, line in zip(self.all, latent, strict=True):
            lines[part.field][part.state] = line
        codes = [np.zeros(0, dtype=np.int32)] * len(self.fields)
        for at in self.order:
            field, rules, link = self.fields[at], self.skips.get(at), self.links.get(at)
            states = forced(rules, codes) if rules else np.full(n, -1, dtype=np.int32)
            parents = codes[link.parent] if link else states
            for state in (None, *range(field.size, len(field.counts))):
                for lean in self._soft_skips.get((at, state), ()):
                    line = lines[at][state] if state in lines[at] else rng.random(n)
                    lines[at][state] = line + lean.push[codes[lean.gate]]
            if layout is None or not (at in layout.given or at in layout.steady):
                states = self._states(at, field, states, lines[at], parents, rng)
            elif at in layout.given:
                states = layout.given[at]
            else:
                states = self._steady_states(at, states, lines[at], parents, layout, rng)
            codes[at] = states
            if tie := self._ties.get(at):
                tie.enforce(codes, rng, layout if layout and at in layout.wholly else None)
        return codes

    def _steady_states(
        self,
        at: int,
        settled: Array,
        lines: dict[int | None, Array],
        parents: Array,
        layout: Layout,
        rng: np.random.Generator,
    ) -> Array:
        """Return the states of a field that is drawn once for each person."""
        field, firsts = replace(self.fields[at], counts=layout.steady[at]), layout.firsts
        by_person = {state: line[firsts] for state, line in lines.items()}
        if at in layout.wholly:
            states = self._states(at, field, settled[firsts], by_person, parents[firsts], rng)
            return states[layout.person]
        settled = self._states(at, self.fields[at], settled, lines, parents, rng)
        field = replace(field, counts=field.counts[: field.size])
        answers = self._states(at, field, np.full(len(firsts), -1), by_person, parents[firsts], rng)
        return np.where(settled < field.size, answers[layout.person], settled)

    def _states(
        self,
        at: int,
        field: Field,
        states: Array,
        lines: dict[int | None, Array],
        parents: Array,
        rng: np.random.Generator,
    ) -> Array:
        """Fill in `states`, which has those that skip rules have settled and -1 elsewhere."""
        wanted, rows = apportion(field.counts, len(states), rng), np.flatnonzero(states < 0)
        for state in range(field.size, len(field.counts)):
            left = len(rows)
            settled = np.count_nonzero(states == state) if left < len(states) else 0
            need = min(left, wanted[state] - settled)
            # One rule that explains every missing value leaves only rounding to make up.
            whole = not self._free[at][state] and len(self.skips.get(at, ())) == 1
            if need > 0 and not whole:
                chosen: Array
                if state in lines:
                    chosen = _by_rank(lines[state][rows], np.array([left - need, need])) > 0
                else:
                    chosen = rng.choice(left, need, replace=False, shuffle=False)
                states[rows[chosen]] = state
                rows = np.flatnonzero(states < 0)
        counts, left = wanted[: field.size], len(rows)
        if counts.sum() != left:
            counts = apportion(field.counts[: field.size], left, rng)
        ranked = lines[None].take(rows) if field.size > 1 else np.zeros(left)
        if link := self.links.get(at):
            ranked = link.positions(ranked, parents[rows])
        states[rows] = _by_rank(ranked, counts)
        return states

    def scored(self, codes: list[Array], rows: slice | Array) -> tuple[Array, Array]:
        """Return some rows' scores by part, with 0 where it was not asked, and who was asked."""
        codes = [states[rows] for states in codes]
        settled = {at: forced(rules, codes) >= 0 for at, rules in self.skips.items()}
        scores = np.empty((len(self.all), len(codes[0])), np.float32)
        asked = np.empty(scores.shape, bool)
        for part, line, flags in zip(self.all, scores, asked, strict=True):
            states = codes[part.field]
            part.scores.take(states, out=line, mode="clip")
            np.less(states, self.fields[part.field].size, out=flags)
            if part.state is not None:
                flags |= states >= part.state
                if part.field in settled:
                    flags &= ~settled[part.field]
                    line *= flags
        return scores, asked

    def moments(self, codes: list[Array]) -> Moments:
        n, size = len(codes[0]), len(self.all)
        halves = np.zeros((2, 4, size, size))
        chunk = min(_CHUNK, -(-n // 2)) if size > _WIDE else _CHUNK

        def add(half: int) -> None:
            cross, sums, squares, both = halves[half]
            for start in range(half * chunk, n, 2 * chunk):
                scores, asked = self.scored(codes, slice(start, start + chunk))
                incomplete = ~asked.all(axis=1)
                weights = np.ones((incomplete.sum() + 1, scores.shape[1]), np.float32)
                weights[1:] = asked[incomplete]
                line = np.where(incomplete, incomplete.cumsum(), 0)
                cross += scores @ scores.T
                sums += (scores @ weights.T)[:, line]
                squares += (np.square(scores, out=scores) @ weights.T)[:, line]
                both += (weights @ weights.T)[np.ix_(line, line)]

        for_each(add, range(1 + (n > chunk)))
        return Moments(*halves.sum(axis=0))


def _by_rank(latent: Array, counts: Array) -> Array:
    """Give category k to `counts[k]` of the rows, the lowest latent values first."""
    starts = np.cumsum(counts)[:-1]
    if len(counts) <= 16:
        ranked = np.concatenate([[-np.inf], np.sort(latent), [np.inf]], dtype=latent.dtype)
        if (ranked[starts] < ranked[starts + 1]).all():  # No tie lies across a boundary.
            categories = np.zeros(len(latent), np.int8)
            for highest in ranked[starts]:
                categories += (latent > highest).view(np.int8)
            return categories
    categories = np.empty(len(latent), np.int32)
    categories[np.argsort(latent, kind="stable")] = np.repeat(np.arange(len(counts)), counts)
    return categories


def apportion(counts: Array, n: int, rng: np.random.Generator) -> Array:
    """Return counts in these proportions that sum to `n`, rounded without bias."""
    total = int(counts.sum())
    return np.diff((np.cumsum(counts) * n + rng.integers(total)) // total, prepend=0)
