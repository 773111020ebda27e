"""Questions that are skipped after certain answers, found in the data.

A rule says that everyone with one of some answers has one kind of missing value in another column.
It counts if chance would hardly give so many such rows. A set of rows is held as the bits of an
integer, which makes each of the many comparisons one operation.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from math import lgamma, log

import numpy as np

from .._base import Array
from .fields import CONTINUOUS, Field

# A column of more states than this can be a gate only below or above some value.
_MOST_STATES = 100
# So many rows of each state rule out most gates.
_SAMPLED = 6


@dataclass(frozen=True)
class Skip:
    """The column is in `state` wherever the column `gate` is in one of the states `after`."""

    state: int
    gate: int
    after: Array


Skips = dict[int, list[Skip]]


def forced(rules: list[Skip], codes: list[Array]) -> Array:
    """Return the state that the rules give each row, or -1."""
    states = np.full(len(codes[rules[0].gate]), -1, dtype=np.int32)
    for rule in rules[::-1]:
        states[rule.after[codes[rule.gate]]] = rule.state
    return states


def in_order(skips: Skips, count: int, tied: Sequence[range]) -> list[int]:
    """Sort the columns so that each comes after its gates, and after all that is tied to those."""
    whole = {at: group for group in tied for at in group[1:]}
    gates = {
        at: [gate for rule in skips.get(at, ()) for gate in whole.get(rule.gate, [rule.gate])]
        for at in range(count)
    }
    gates |= {at: [group[0]] for at, group in whole.items()}
    return list(TopologicalSorter(gates).static_order())


def _bits(rows: Array) -> int:
    return int.from_bytes(np.packbits(rows).tobytes())


def log_choose(n: int, k: int) -> float:
    return lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1)


class _Gate:
    """A column whose answers may decide whether another is skipped."""

    def __init__(self, field: Field, codes: Array) -> None:
        self._field, self._codes = field, codes
        self._ranged = field.kind == CONTINUOUS or field.size > _MOST_STATES
        first = field.size if self._ranged else 0
        self._states = [(at, _bits(codes == at)) for at in range(first, len(field.counts))]
        if self._ranged:
            rows = np.argsort(codes, kind="stable")[: field.counts[: field.size].sum()]
            self._ends = [_bits(np.isin(np.arange(len(codes)), e)) for e in (rows[:8], rows[-8:])]

    def samples(self) -> Array:
        """Return a few rows from each set of rows that must all be missing for a rule to hold."""
        sets = [bits for _, bits in self._states if bits] + (self._ends if self._ranged else [])
        width, samples = -(-len(self._codes) // 8) * 8, []
        for rows in sets:
            line = []
            for _ in range(_SAMPLED):
                line.append(width - rows.bit_length())
                rows = rows ^ (1 << rows.bit_length() - 1) or rows
            samples.append(line)
        return np.array(samples, dtype=np.intp).reshape(-1, _SAMPLED)

    def within(self, missing: int, mask: Array) -> tuple[list[int], int, float]:
        """Return the states whose rows are all missing, those rows, and log(choices)."""
        states, rows = [], 0
        for at, bits in self._states:
            if bits & missing == bits:
                states.append(at)
                rows |= bits
        choices = len(self._states) * log(2)
        if self._ranged and any(end & missing == end for end in self._ends):
            size, others = self._field.size, self._codes[~mask]
            others = others[others < size]
            low, high = (others.min(), others.max()) if len(others) else (size, size)
            states += [*range(low), *range(high + 1, size)]
            rows |= _bits((self._codes < low) | ((self._codes > high) & (self._codes < size)))
            choices += 2 * log(size)
        return states, rows, choices


def find_skips(fields: list[Field], codes: list[Array], known: Skips) -> Skips:
    """Return each column's skip rules. The columns in `known` have those rules and no others."""
    gates = {at: _Gate(f, codes[at]) for at, f in enumerate(fields) if len(f.counts) > 1}
    skips = {at: rules for at, rules in known.items() if rules}
    # By column and missing state: the rows that no rule explains yet.
    unexplained = {
        (at, state): _bits(codes[at] == state)
        for at, field in enumerate(fields)
        if at not in known
        for state in range(field.size, len(field.counts))
    }
    if gates and unexplained:
        _add_rules(skips, fields, codes, gates, unexplained)
    return skips


def _add_rules(
    skips: Skips,
    fields: list[Field],
    codes: list[Array],
    gates: dict[int, _Gate],
    left: dict[tuple[int, int], int],
) -> None:
    """Add rules greedily, while they explain more of the rows `left` than chance would."""
    bar = log(100 * len(gates) * len(left))
    n, samples = len(codes[0]), [gate.samples() for gate in gates.values()]
    owners, sampled = np.repeat(list(gates), list(map(len, samples))), np.vstack(samples).T.copy()
    # Earlier columns come first, as in a questionnaire. Exports put assigned conditions last.
    for earlier in (True, False):
        for at, state in left:
            if left[at, state].bit_count() < 3:
                continue
            mask = codes[at] == state
            missing = _bits(mask)
            barred = {at} if earlier else _dependants(skips, at)
            offers = [
                (other, *offer)
                for other in np.unique(owners[mask[sampled].all(axis=0)]).tolist()
                if (other < at) == earlier and other not in barred
                if (offer := gates[other].within(missing, mask))[1]
            ]
            while offers and (open_ := left[at, state]):
                other, states, rows, choices = max(offers, key=lambda o: (o[2] & open_).bit_count())
                new, among = (rows & open_).bit_count(), open_.bit_count()
                others = n - missing.bit_count()
                if log_choose(among + others, new) - log_choose(among, new) < bar + choices:
                    break
                after = np.isin(np.arange(len(fields[other].counts)), states)
                skips.setdefault(at, []).append(Skip(state, other, after))
                left[at, state] &= ~rows


def _dependants(skips: Skips, gate: int) -> set[int]:
    """Return the gate, and the columns whose rules lead back to it."""
    below = defaultdict(list)
    for at, rules in skips.items():
        for rule in rules:
            below[rule.gate].append(at)
    reached, newest = set(), {gate}
    while newest:
        reached |= newest
        newest = {at for other in newest for at in below[other]} - reached
    return reached
