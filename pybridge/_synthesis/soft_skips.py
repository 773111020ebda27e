"""Soft skip rules: where the missing values fall that no exact rule explains.

A real skip rule may have a few exceptions, or overlap with one that was found. Such a rule cannot
be imposed without changing how many are missing, so it only says which rows come first or last.
So does an answer after which a yes-or-no gate is always answered alike.
"""

from dataclasses import dataclass

import numpy as np

from .._base import Array
from .fields import Field
from .skips import Skips, forced, log_choose

_MOST_STATES, _MOST_GATES = 100, 40
# A rule with exceptions must hold for this share of its rows. If it holds for the second share, it
# replaces exact rules that explain less, which are then accidents.
_MOSTLY, _NEARLY_ALWAYS = 0.8, 0.97
# Fewer missing values show no rule; and the log of the odds against chance that one needs.
_LEAST_MISSING, _EVIDENCE = 20, 20
# So many rows rule out most gates, and so many nearly all others.
_GLANCE, _FIRST_ROWS = 100, 1500
# Added to latent values, these put rows behind or ahead of all others.
_LAST, _FIRST = -1000.0, 20.0


@dataclass(frozen=True)
class SoftSkip:
    """A shift of a part's latent variable that depends on an earlier column, the gate."""

    gate: int
    # By the gate's state: what is added to the part's latent variable.
    push: Array


SoftSkips = dict[tuple[int, int | None], list[SoftSkip]]


class _Search:
    def __init__(self, fields: list[Field], codes: list[Array]) -> None:
        self._fields, self._codes, self._stride = fields, codes, 1 + len(codes[0]) // 5000
        self._starts = np.cumsum([0, *(len(field.counts) for field in fields)])
        self._counts = np.concatenate([field.counts for field in fields])
        self._some = np.column_stack([own[:: self._stride] for own in codes])

    def _reach(self, rows: Array) -> Array:
        """Return, by field, a lower bound on the number of rows in the states of these rows."""
        rows, seen = np.flatnonzero(rows[:: self._stride]), np.zeros(len(self._counts), bool)
        seen[self._some[rows[:: 1 + len(rows) // _GLANCE]] + self._starts[:-1]] = True
        return np.add.reduceat(self._counts * seen, self._starts[:-1])

    def _unseen(self, gate: int, rows: Array) -> Array:
        codes, size = self._codes[gate], len(self._fields[gate].counts)
        if np.bincount(codes[rows[:_FIRST_ROWS]], minlength=size).all():
            return np.zeros(size, dtype=bool)
        return np.bincount(codes[rows], minlength=size) == 0

    def barring(self, missing: Array, among: Array, gates: Array, share: float) -> SoftSkip | None:
        """Find the gate whose states best separate rows that are never missing from the others."""
        rows, rule = missing & among, None
        count, total = int(rows.sum()), int(among.sum())
        best = min(count / share, total - _LEAST_MISSING)
        for gate in np.flatnonzero(gates & (share * self._reach(rows) <= missing.sum())).tolist():
            never = self._unseen(gate, np.flatnonzero(rows))
            size = int(np.count_nonzero(among & ~never[self._codes[gate]]))
            if size < best and log_choose(total, count) - log_choose(size, count) > _EVIDENCE:
                best, rule = size, SoftSkip(int(gate), _LAST * never)
        return rule

    def certain(self, yes: Array, no: Array, gates: Array) -> list[SoftSkip]:
        """Find the gates that have states after which rows are always `yes`, or always `no`."""
        return self._always(yes, no, gates, _FIRST) + self._always(no, yes, gates, -_FIRST)

    def _always(self, rows: Array, others: Array, gates: Array, push: float) -> list[SoftSkip]:
        surprise, rules = np.log1p(others.sum() / max(rows.sum(), 1)), []
        spare = np.where(gates, len(rows) - self._reach(others), 0)
        places = np.flatnonzero(others)
        for gate in np.argsort(-spare, kind="stable")[:_MOST_GATES].tolist():
            if spare[gate] * surprise <= _EVIDENCE:
                break
            if not (always := self._unseen(gate, places)).any():
                continue
            counts = np.bincount(self._codes[gate][rows], minlength=len(always))
            if counts[always].sum() * surprise > _EVIDENCE + np.log(2) * len(always):
                always &= counts * surprise > 1
                rules.append(SoftSkip(int(gate), push * always))
        return rules


def find_soft_skips(
    fields: list[Field], codes: list[Array], skips: Skips, drawn: Array, final: Array
) -> tuple[SoftSkips, Skips]:
    """Return the soft rules by field and state, and the exact rules that they do not replace.

    `drawn` is each field's turn, and `final` the turn after which its states no longer change.
    """
    search, everyone = _Search(fields, codes), np.ones(len(codes[0]), bool)
    few = np.array([len(field.counts) <= _MOST_STATES for field in fields])
    soft: SoftSkips = {}
    skips, deciding = dict(skips), {rule.gate for rules in skips.values() for rule in rules}
    for at, field in enumerate(fields):
        gates = few & (final < drawn[at])
        if field.size == 2 and at in deciding:
            soft[at, None] = search.certain(codes[at] == 1, codes[at] == 0, gates)
        for state in range(field.size, len(field.counts)):
            if field.counts[state] < _LEAST_MISSING:
                continue
            free = forced(skips[at], codes) < 0 if at in skips else everyone
            missing = codes[at] == state
            if not (missing & free).any():
                continue
            rules = [rule for rule in skips.get(at, ()) if rule.state == state]
            bar = search.barring(missing, everyone, gates, _NEARLY_ALWAYS) if rules else None
            if bar and (missing & free).sum() >= _LEAST_MISSING:
                skips[at] = [rule for rule in skips[at] if rule.state != state]
                if not skips[at]:
                    del skips[at]
            else:
                bar = search.barring(missing, free, gates, _MOSTLY)
            sure = search.certain(missing, ~missing, gates)
            soft[at, state] = [bar, *sure] if bar else sure
    return soft, skips
