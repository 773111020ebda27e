"""Rows that belong to people: a panel's waves, or the members of a household or a school.

The rows are modelled as they stand, so that all waves share their categories, skips and groups, and
a wave that few people reached shows nobody's answers. What changes is how they are drawn. Each
synthetic person takes a real person's list of waves. The normal variables behind what is constant
within a person are drawn once, and each of the others is a person's level plus a first-order
autoregression, fitted by simulation to the real correlations between a person's rows.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ..._base import Array
from ..._survey.people import People
from ..dependence import Dependence
from ..fields import IDENTIFIER, NOMINAL, Field, cells, without_values
from ..parts import Layout, Parts, Tie

PANEL = "panel"

_STEPS = 5
_MOST_PAIRS = 30_000
# An answer with missing values is constant if chance would have changed it in so many rows.
_CHANGES = 10
# A wave may be entered twice in this share of the rows.
_DOUBLED = 0.02


def with_identifier(fields: list[Field], frame: pd.DataFrame, people: People) -> list[Field]:
    """Make the column that marks people an identifier, even if it held their names."""
    result = list(fields)
    for at, field in enumerate(fields):
        if field.name == people.column:
            if field.kind != IDENTIFIER:
                entries = without_values(frame.iloc[:, at])
                field = Field(field.name, IDENTIFIER, entries, np.array([len(frame)]), 1)
            result[at] = replace(field, shape=PANEL, sources=(field.name,))
    return result


def is_constant_within(groups: Array, values: Array) -> bool:
    last = np.zeros(groups.max(initial=0) + 1, values.dtype)
    last[groups] = values
    return bool((last[groups] == values).all())


def _wave(fields: list[Field], codes: list[Array], person: Array, tied: set[int]) -> int | None:
    """Return the column with the fewest states that tells a person's rows apart."""
    longest = np.bincount(person).max()
    for at in sorted(set(range(len(fields))) - tied, key=lambda at: len(fields[at].counts)):
        states = len(fields[at].counts)
        if (1 - _DOUBLED) * longest - 1 <= states <= 2 * longest + 2:
            distinct = len(pd.unique(person * states + codes[at]))
            if len(person) - distinct <= _DOUBLED * (len(person) - person.max()):
                return at
    return None


def _normal_ranks(values: Array, rng: np.random.Generator) -> Array:
    ranks = np.argsort(np.argsort(values + rng.random(len(values))))
    return ndtri((ranks + 0.5) / len(values))


class Panel:
    def __init__(
        self, people: People, parts: Parts, codes: list[Array], ties: list[Tie], model: Dependence
    ) -> None:
        self._parts, self._model, fields = parts, model, parts.fields
        person = people.codes.astype(np.int64)
        tied = {at for tie in ties for at in tie.fields}
        self._wave = wave = _wave(fields, codes, person, tied)
        in_time = person if wave is None or fields[wave].kind == NOMINAL else codes[wave]
        order = np.lexsort((in_time, person))
        person, codes = person[order], [states[order] for states in codes]
        self._sizes = np.bincount(person)
        self._firsts = np.cumsum(self._sizes) - self._sizes
        # The wave, and what follows from it, such as the year.
        self._given = {
            at: states
            for at, states in enumerate(codes)
            if wave is not None and at not in tied and len(fields[at].counts) > 1
            if is_constant_within(codes[wave], states)
        }
        self._find_steady(person, codes, ties)
        if parts.all:
            self._find_axes(codes)
            self._fit(person, codes)

    def _find_steady(self, person: Array, codes: list[Array], ties: list[Tie]) -> None:
        self._steady: dict[int, Array] = {}
        self._wholly = {at for at, states in enumerate(codes) if is_constant_within(person, states)}
        for at in self._parts.order:
            if any(rule.gate not in self._wholly for rule in self._parts.skips.get(at, ())):
                self._wholly.discard(at)
        loose = [tie.fields[1:] for tie in ties if not self._wholly.issuperset(tie.fields)]
        barred = {at for options in loose for at in options} | set(self._given)
        self._wholly -= barred
        for at, (field, states) in enumerate(zip(self._parts.fields, codes, strict=True)):
            rows = (states < field.size) | (at in self._wholly)
            if at in barred or not is_constant_within(person[rows], states[rows]):
                continue
            answers = states[rows][np.unique(person[rows], return_index=True)[1]]
            counts = np.bincount(answers, minlength=len(field.counts))
            changes = (rows.sum() - len(answers)) * (1 - ((counts / counts.sum()) ** 2).sum())
            if at in self._wholly or changes >= _CHANGES:
                self._steady[at] = counts

    def _find_axes(self, codes: list[Array]) -> None:
        """Rotate the normal variables: first a person's constants, then the wave, then the rest."""
        parts, root = self._parts.all, self._model.root
        personal = [
            at
            for at, part in enumerate(parts)
            if part.field in (self._steady if part.state is None else self._wholly)
        ]
        timed = [at for at, p in enumerate(parts) if p.field == self._wave and p.state is None]
        self._personal, self._timed = len(personal), len(timed)
        self._axes = np.eye(len(root))
        if personal or timed:
            self._axes, triangle = np.linalg.qr(root[personal + timed].T, mode="complete")
            self._axes[:, : len(personal + timed)] *= np.where(np.diag(triangle) < 0, -1, 1)
        # How a person's number of rows goes with their own variables, as in dropout by arm.
        scores = self._parts.scored(codes, self._firsts)[0][personal]
        stay = _normal_ranks(self._sizes, np.random.default_rng(0))
        correlations = scores @ stay / len(stay)
        significant = np.abs(correlations) * np.sqrt(len(stay)) > 2.5
        correlations *= significant & (np.ptp(self._sizes) > 0)
        correlations /= np.array([parts[at].slope for at in personal]).clip(0.4)
        self._staying = _inverse(root[personal] @ self._axes[:, : len(personal)]) @ correlations
        self._staying /= max(1, float(np.linalg.norm(self._staying)) / 0.95)

    def _lagged(self, person: Array, codes: list[Array], lag: int) -> Array:
        """Return the correlations of scores between a person's rows that lie `lag` apart."""
        rows = np.flatnonzero(person[lag:] == person[:-lag])
        rows = rows[:: 1 + len(rows) // _MOST_PAIRS]
        (first, asked), (second, again) = (self._parts.scored(codes, rows + k) for k in (0, lag))
        cross = first @ second.T
        squares = first**2 @ again.T.astype(np.float32) + second**2 @ asked.T.astype(np.float32)
        return (cross + cross.T) / np.sqrt(squares * squares.T).clip(1e-9)

    def _fit(self, person: Array, codes: list[Array]) -> None:
        start = self._personal + self._timed
        rest, size = self._axes[:, start:].copy(), len(self._axes) - start
        self._level, self._memory = np.zeros(size), np.zeros(size)
        if not size:
            return
        far = max(2, 2 * int(np.median(self._sizes[person])) // 3)
        lags = [1, far] if np.sum(person[far:] == person[:-far]) >= 30 else [1]
        real = np.array([self._lagged(person, codes, lag) for lag in lags])
        slopes = np.array([part.slope for part in self._parts.all]).clip(0.7)
        back, wanted = _inverse(self._model.root @ rest), np.zeros((len(lags), size, size))
        rows = int(np.clip(600_000 // len(slopes), 3000, 20_000))
        for step in range(_STEPS):
            drawn, layout = self.drawn(rows, np.random.default_rng(0))
            lack = real - [self._lagged(layout.person, drawn, lag) for lag in lags]
            wanted += back @ (lack / np.outer(slopes, slopes) * (0.7 if step else 1)) @ back.T
            near, turn = np.linalg.eigh(wanted[0])
            near = near.clip(0, 0.999)
            wanted[0], self._axes[:, start:] = (turn * near) @ turn.T, rest @ turn
            if len(lags) > 1:
                memory = np.linspace(0, 1, 41)[:, None] * near
                level = (near - memory) / (1 - memory)
                miss = level + (1 - level) * memory**far - ((wanted[1] @ turn) * turn).sum(axis=0)
                self._memory = memory[np.abs(miss).argmin(axis=0), np.arange(size)]
            self._level = (near - self._memory) / (1 - self._memory)

    def _layout(self, n: int, rng: np.random.Generator) -> Layout:
        """Draw whole people with at least `n` rows, who take the real people's waves in turn."""
        rounds = -(-n // int(self._sizes.sum()))
        chosen = np.concatenate([rng.permutation(len(self._sizes)) for _ in range(rounds)])
        chosen = chosen[: np.searchsorted(np.cumsum(self._sizes[chosen]), n) + 1]
        sizes = self._sizes[chosen]
        person, firsts = np.repeat(np.arange(len(sizes)), sizes), np.cumsum(sizes) - sizes
        rows = (self._firsts[chosen] - firsts)[person] + np.arange(len(person))
        given = {at: states[rows] for at, states in self._given.items()}
        return Layout(person, firsts, given, self._steady, self._wholly)

    def _normals(self, layout: Layout, rng: np.random.Generator) -> Array:
        person, firsts = layout.person, layout.firsts
        sizes, start = np.bincount(person), self._personal + self._timed
        normals = rng.standard_normal((len(self._axes), len(person)), np.float32)
        personal = rng.standard_normal((len(self._axes), len(firsts)), np.float32)
        if strength := float(np.linalg.norm(self._staying)):
            line = self._staying / strength
            shift = (np.sqrt(1 - strength**2) - 1) * (line @ personal[: self._personal])
            personal[: self._personal] += np.outer(
                line, shift + strength * _normal_ranks(sizes, rng)
            )
        normals[: self._personal] = personal[: self._personal, person]
        if self._timed and self._wave is not None:
            normals[self._personal] = _normal_ranks(layout.given[self._wave], rng)
        rest, memory, level = normals[start:], self._memory[:, None], self._level[:, None]
        for place in range(1, sizes.max() if memory.any() else 0):
            rows = firsts[sizes > place] + place
            rest[:, rows] = memory * rest[:, rows - 1] + np.sqrt(1 - memory**2) * rest[:, rows]
        rest *= np.sqrt(1 - level)
        rest += np.sqrt(level).astype(np.float32) * personal[start:, person]
        return self._axes.astype(np.float32) @ normals

    def drawn(self, n: int, rng: np.random.Generator) -> tuple[list[Array], Layout]:
        """Draw the fields' states for whole people who have at least `n` rows."""
        layout = self._layout(n, rng)
        latent = np.zeros((0, len(layout.person)))
        if self._parts.all:
            styles = rng.random(len(layout.firsts))[layout.person]
            latent = self._model.latent(self._normals(layout, rng), styles)
        return self._parts.allot(latent, rng, layout), layout


def cells_by_person(
    field: Field, codes: Array, person: Array, rng: np.random.Generator
) -> pd.Series:
    """Return cells in which a person has one identifier, and one jitter for each real value."""
    pairs, distinct = pd.factorize(person * len(field.counts) + codes)
    return cells(field, distinct % len(field.counts), rng).iloc[pairs].reset_index(drop=True)


def _inverse(matrix: Array) -> Array:
    """Return a ridge pseudo-inverse, which ignores directions of almost no variance."""
    return np.linalg.solve(matrix.T @ matrix + 0.02 * np.eye(matrix.shape[1]), matrix.T)
