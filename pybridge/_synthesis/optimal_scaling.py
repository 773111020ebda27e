"""Optimal scaling: an order for nominal categories, from their associations with other columns.

Each category gets the score that makes its column best predicted by the rest, as in Guttman's
scaling. Questions with the same answers share one order. The first round takes the other unordered
columns category by category, and the second by their scores from the first.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy import sparse

from .._base import Array
from .._survey.thresholds import BATTERY
from .._wording.spelling import key
from .column_types import BY_NUMBER
from .fields import NOMINAL, ORDINAL, Field
from .parts import normal_scores

_MOST_VALUES = 1_000_000
# Of an unordered column, this many of the commonest categories are used in the first round.
_COMMONEST = 8
# A field's position, its answers, their counts, and their sums of the other columns' scores.
_Item = tuple[int, list[str], Array, Array]


def _features(fields: list[Field], codes: list[Array], unplaced: set[int]) -> tuple[Array, Array]:
    """Return standardised scores as columns, with 0 off the scale, and the field of each."""
    scores, owners = [], []
    for at, field in enumerate(fields):
        counts, size = field.counts[: field.size], field.size
        if size < 2:
            counts, size = field.counts, len(field.counts)
        if size < 2:
            continue
        tables = [normal_scores(counts)[0]]
        if at in unplaced:
            shares = counts / counts.sum()
            tables = [
                ((np.arange(size) == k) - shares[k]) / np.sqrt(shares[k])
                for k in np.argsort(-counts, kind="stable")[:_COMMONEST]
            ]
        for table in tables:
            padded = np.pad(table, (0, len(field.counts) - size))
            scores.append(padded.astype(np.float32)[codes[at]])
            owners.append(at)
    return np.column_stack(scores), np.array(owners)


def _between(field: Field, codes: Array, others: Array, excluded: Array) -> tuple[Array, Array]:
    """Return the categories' counts, and their centred sums of the other columns' scores."""
    rows = np.flatnonzero(codes < field.size)
    shape = (field.size, len(codes))
    sums = sparse.csr_array((np.ones(len(rows), np.float32), (codes[rows], rows)), shape) @ others
    counts = np.bincount(codes[rows], minlength=field.size) + 1e-9
    sums = sums[:, ~excluded].astype(float)
    return counts, sums - np.outer(counts / counts.sum(), sums.sum(axis=0))


def _best(counts: Array, sums: Array) -> tuple[Array, float]:
    """Return the optimal scores, and the sum of squares that they explain."""
    left, values, _ = np.linalg.svd(sums / np.sqrt(counts)[:, None], full_matrices=False)
    return left[:, 0] / np.sqrt(counts), float(values[0] ** 2)


def _order_misleads(counts: Array, sums: Array, others: Array, excluded: Array) -> bool:
    """Tell whether another order explains twice as much as the codes, and far more than chance."""
    best = _best(counts, sums)[1]
    given = float(((normal_scores(counts)[0] @ sums) ** 2).sum() / counts.sum())
    if best < 2 * given or best < 25:
        return False
    # Chance reaches further where the other columns are correlated.
    direction = np.linalg.svd(sums / np.sqrt(counts)[:, None], full_matrices=False)[2][0]
    spread = max(1.0, float(np.var(others[:, ~excluded] @ direction.astype(np.float32))))
    return best - given > 2 * (np.sqrt(sums.shape[1]) + np.sqrt(spread * (len(counts) + 9))) ** 2


def placed(fields: list[Field], codes: list[Array]) -> tuple[list[Field], list[Array]]:
    """Return the fields and their codes, with the nominal categories in their best order."""
    fields, codes = list(fields), list(codes)
    if sum(len(field.counts) > 1 for field in fields) < 2:
        return fields, codes
    stride = max(1, min(len(codes[0]) * len(fields) // _MOST_VALUES, len(codes[0]) // 5000))
    for first in (True, False):
        for battery in _batteries(fields, [states[::stride] for states in codes], first):
            for at, order in _orders(battery):
                field = fields[at]
                order = np.append(order, np.arange(len(order), len(field.counts)))
                entries = field.entries.iloc[order].reset_index(drop=True)
                fields[at] = replace(field, entries=entries, counts=field.counts[order])
                codes[at] = np.argsort(order).astype(codes[at].dtype)[codes[at]]
    return fields, codes


def _batteries(fields: list[Field], codes: list[Array], first: bool) -> list[list[_Item]]:
    """Group the nominal columns that are to share one order.

    In the `first` round, a column whose numeric codes prove to be no scale is made nominal in
    `fields`.
    """
    nominal = {at for at, field in enumerate(fields) if field.kind == NOMINAL}
    doubtful = {at for at, f in enumerate(fields) if f.kind == ORDINAL and f.reason == BY_NUMBER}
    if not (candidates := sorted(nominal | doubtful if first else nominal)):
        return []
    scores, owners = _features(fields, codes, nominal if first else set())
    groups = defaultdict(list)
    for at in candidates:
        field = fields[at]
        counts, sums = _between(field, codes[at], scores, owners == at)
        if at in doubtful:
            if not _order_misleads(counts, sums, scores, owners == at):
                continue
            fields[at] = replace(field, kind=NOMINAL, reason="its codes are no scale")
        keys = [str(key(entry)) for entry in field.entries.iloc[: field.size]]
        groups[() if at in doubtful else tuple(sorted(keys))].append((at, keys, counts, sums))
    return [battery for answers, items in groups.items() for battery in _split(answers, items)]


def _split(answers: tuple[str, ...], items: list[_Item]) -> list[list[_Item]]:
    """Keep items together only if they share worded answers: a code's meaning can vary."""
    worded = any(isinstance(key(answer), str) for answer in answers)
    return [items] if worded and len(items) >= BATTERY else [[item] for item in items]


def _orders(members: list[_Item]) -> list[tuple[int, Array]]:
    """Return one order of the answers for all these columns, in each column's states."""
    lined = [np.argsort(keys, kind="stable") for _, keys, _, _ in members]
    counts = np.sum([member[2][by] for member, by in zip(members, lined, strict=True)], axis=0)
    sums = np.hstack([member[3][by] for member, by in zip(members, lined, strict=True)])
    scores = _best(counts, sums)[0]
    order = np.argsort(scores * np.sign(scores[np.abs(scores).argmax()]), kind="stable")
    return [(member[0], by[order]) for member, by in zip(members, lined, strict=True)]
