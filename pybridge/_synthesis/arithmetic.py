"""Arithmetic rules that the real rows obey and the synthetic rows do not.

Rules are sought in a sample of the rows, and confirmed in all. A total is found by forward
selection: add the column that explains most of what is left, until little is. A product is a total
of logarithms. A recode agrees wherever its source does. An order is a pair that never crosses.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from itertools import chain

import numpy as np
import pandas as pd

from .._base import Array
from .._wording.spelling import key
from .cellwise import compared
from .fields import BINARY, ORDINAL, Field

# The rows in which rules are sought, and those in which all pairs are first screened.
_SAMPLE, _SCREEN = 1000, 64
# The search for totals costs most, so only the columns with the most different values are tried.
_MOST_TARGETS, _MOST_TERMS = 150, 100
# A rule needs so many rows that could have broken it. Chance then hardly gives one.
_LEAST_EVIDENCE = 15
# A total holds in this share of the rows, as some are mistyped.
_HOLDS = 0.95
# A rule that a smaller share of the synthetic rows break counts as kept.
_LEAST_BROKEN = 0.02
# Rating scales have no more points. They are no products, and lie in order by being correlated.
_RATING = 11
_CONSTANT_SUM = "{}, {} add up to a constant"


@dataclass(frozen=True)
class Broken:
    columns: tuple[str, ...]
    # With a {} for the first column, and one for the others.
    words: str
    # Of the synthetic rows that have all the columns.
    share: float


@dataclass(frozen=True)
class _Rule:
    places: tuple[int, ...]
    words: str
    # Given a complete line for each of the columns, the rows that obey. None for a recode.
    obeyed: Callable[[Array], Array] | None = None
    holds: float = 1.0


def _read(real: pd.Series, copy: pd.Series, field: Field | None) -> tuple[Array, Array]:
    """Return the real and then the synthetic rows, as states and numbers. NaN is off the scale."""
    cells = compared(real, copy)
    numbers, missing = cells.answers.copy(), cells.off_scale(field)
    if numbers.dtype == object:
        is_scale = field is not None and field.kind in (ORDINAL, BINARY)
        scale = list(map(key, field.entries.array[: field.size])) if field and is_scale else []
        if any(isinstance(answer, str) for answer in scale):
            ranks = {answer: at + 1.0 for at, answer in enumerate(scale)}
            numbers = np.array([ranks.get(answer, np.nan) for answer in cells.answers])
        else:
            numbers = np.array(pd.to_numeric(cells.answers, errors="coerce"), dtype=float)
    numbers[missing | ~(np.abs(numbers) < 1e100)] = np.nan
    states = np.append(cells.real, cells.copy)
    return np.where(missing[states], np.nan, states), numbers[states]


def _complete(lines: Array) -> Array:
    return lines[:, ~np.isnan(lines).any(axis=0)]


def _levels(line: Array) -> int:
    return len(np.unique(line[~np.isnan(line)]))


def _selected(
    filled: Array, squares: Array, target: int, rows: Array, barred: list[int]
) -> list[int]:
    """Select forward the columns that explain the target, or none if they explain too little."""
    n, mask = int(rows.sum()), rows.astype(float)
    basis = np.zeros((_MOST_TERMS + 1, len(mask)))
    basis[0] = mask / np.sqrt(n)
    spread = (sizes := squares @ mask) - (filled @ basis[0]) ** 2
    floor, left = 1e-9 * sizes + 1e-300, filled[target] * mask
    left -= basis[0] * (basis[0] @ left)
    whole, chosen, along = left @ left, [], filled @ left
    spread[[target, *barred]] = 0
    # The best of so many unrelated columns explains about this share.
    chance = min(0.1, 2 * np.log(len(filled) + 1) / n)
    for size in range(1, min(_MOST_TERMS, n // 2) + 1):
        gains = np.where(spread > floor, along**2 / np.maximum(spread, floor), 0)
        best = int(gains.argmax())
        if left @ left < 1e-12 * whole or gains[best] <= chance * (left @ left):
            break
        new = filled[best] * mask
        new -= (basis[:size] @ new) @ basis[:size]
        basis[size] = new = new / np.linalg.norm(new)
        reach, weight = filled @ new, new @ left
        left, along, spread = left - weight * new, along - weight * reach, spread - reach**2
        chosen.append(best)
    return sorted(chosen) if left @ left < 0.3 * whole else []


def _fit(lines: Array) -> tuple[Array, Array]:
    """Regress the first row on the others. Return the coefficients, and which of them matter."""
    centred = lines - lines.mean(axis=1, keepdims=True)
    spread = centred.std(axis=1).clip(1e-150)
    scaled = centred / spread[:, None]
    weights = np.linalg.lstsq(scaled[1:].T, scaled[0], rcond=None)[0]
    noise = (scaled[0] - weights @ scaled[1:]).std()
    matter = (np.abs(weights) > max(noise / 4, 1e-6)) & (noise < 0.3)
    return weights * spread[0] / spread[1:], matter


def _near(weights: Array, shift: float, slack: float, logs: bool, lines: Array) -> Array:
    with np.errstate(all="ignore"):
        if logs:
            due = np.exp(shift) * np.prod(lines[1:] ** weights[:, None], axis=0)
        else:
            due = weights @ lines[1:] + shift
        return ~(np.abs(due - lines[0]) > slack)


def _slack(line: Array, terms: int) -> float:
    """Return the error that rounding can cause in a result, up to a tenth of its spread."""
    steps = (10.0**-d for d in range(7) if np.abs(line - line.round(d)).max() < 10.0 ** -(d + 3))
    return min(next(steps, 0) * (terms + 1) / 2, line.std() / 10) + 1e-5 * line.std()


def _words(weights: Array, plain: bool, logs: bool) -> str:
    """Return a rule's description. `plain` means that it has no added or multiplied constant."""
    k, ordered = len(weights), sorted(weights.tolist())
    if ordered == [-1] * k and not logs:
        return _CONSTANT_SUM
    known: dict[str, list[float]] = {"product": [1] * k, "ratio": [-1, 1]}
    if not logs:
        known = {"sum": [1] * k, "mean": [1 / k] * k, "difference": [-1, 1]}
    for name, expected in known.items():
        if plain and k > 1 and ordered == expected:
            return f"{{}} is the {name} of {{}}"
    return "{} is computed from {}"


def _formula(numbers: Array, scale: Array, places: list[int], logs: bool) -> _Rule | None:
    """Return a rule if the first column is a function of the others that is linear in `scale`."""
    for _ in range(2):
        rows = ~np.isnan(scale[places]).any(axis=0)
        if len(places) < 2 or rows.sum() < len(places) + _LEAST_EVIDENCE:
            return None
        fitted, matter = _fit(scale[places][:, rows])
        places, fitted = [places[0], *np.array(places[1:])[matter].tolist()], fitted[matter]
    lines, summed, k = numbers[places][:, rows], scale[places][:, rows], len(fitted)
    values, counts = np.unique(lines[0], return_counts=True)
    unusual = lines[0] != values[counts.argmax()]
    if not k or unusual.sum() < _LEAST_EVIDENCE + k:
        return None
    slack = _slack(lines[0], k)
    for weights in [fitted.round()] if logs else [np.sign(fitted), np.sign(fitted) / k, fitted]:
        left = summed[0] - weights @ summed[1:]
        for shift in (0.0, float(np.median(left))):
            obeyed = partial(_near, weights, shift, slack, logs)
            if min((fits := obeyed(lines)).mean(), fits[unusual].mean()) >= _HOLDS:
                return _Rule(tuple(places), _words(weights, not shift, logs), obeyed, _HOLDS)
    return None


def _formulas(numbers: Array, logs: bool) -> Iterator[_Rule]:
    if logs and max(map(_levels, numbers)) <= _RATING:
        return
    scale = np.log(np.where(numbers > 0, numbers, np.nan)) if logs else numbers
    present, levels = ~np.isnan(scale), np.array(list(map(_levels, scale)))
    filled = np.where(present, scale, 0)
    # A total is missing with its terms, or counts a missing value as 0. A mean passes over it.
    means = np.where(present, scale, (filled.sum(axis=1) / present.sum(axis=1).clip(1))[:, None])
    fillings = [filled] if present.all() else [means] if logs else [filled, means]
    tables = [(one, one**2) for one in fillings]
    # Were these terms too, each rule would be found again, solved for another of its columns.
    results: list[int] = []
    # A result has more different values than its terms, or else comes after them.
    targets = np.argsort(levels.clip(max=3 * _RATING), kind="stable")[::-1][:_MOST_TARGETS]
    fewest = _RATING if logs else 1 if len(scale) <= _MOST_TARGETS else max(1, np.median(levels))
    for target in targets[levels[targets] > min(fewest, _RATING)].tolist():
        for table in tables:
            places = [target, *_selected(*table, target, present[target], results)]
            if rule := _formula(numbers, scale, places, logs):
                results.append(target)
                yield rule
                break


def _recodes(states: Array, copy: Array) -> Iterator[_Rule]:
    """Yield the pairs in which one column determines the other, but not in the synthetic rows."""
    cells, seen = np.ascontiguousarray(states.T, np.float32), set()
    for source, line in enumerate(states):
        order = np.argsort(line, kind="stable")
        ties = np.flatnonzero(line[order][1:] == line[order][:-1])
        ties = ties[:: max(1, len(ties) // _SCREEN)]
        apart = np.abs(cells[order[ties]] - cells[order[ties + 1]])
        alike = ~(apart > 0).any(axis=0) & ((apart == 0).sum(axis=0) >= _LEAST_EVIDENCE)
        for at in np.flatnonzero(alike).tolist():
            if at == source or at in seen or (source in seen and at < source):
                continue
            pair = _complete(states[[at, source]])
            counts = np.unique(pair[0], return_counts=True)[1]
            # Were they unrelated, each repeat of an answer could have broken the rule.
            risk = (pair.shape[1] - _levels(pair[1])) * (1 - counts.max() / counts.sum())
            if risk >= _LEAST_EVIDENCE and _as_coded(pair, pair).all():
                obeyed = _as_coded(pair, _complete(copy[[at, source]]))
                if (~obeyed).sum() > _LEAST_BROKEN * len(obeyed):
                    seen.add(at)
                    yield _Rule((at, source), "{} follows from {}")


def _as_coded(real: Array, lines: Array) -> Array:
    """Flag the rows whose first state is the one that their second has in the real data."""
    expected = np.full(int(max(real.max(initial=0), lines.max(initial=0))) + 1, np.nan)
    expected[real[1].astype(int)] = real[0]
    return ~(np.abs(expected[lines[1].astype(int)] - lines[0]) > 0)


def _orders(numbers: Array, copy: Array) -> Iterator[_Rule]:
    """Yield the pairs in which one never exceeds the other, except in the synthetic rows."""
    wide = np.flatnonzero(np.array(list(map(_levels, numbers))) > _RATING)
    first = numbers[wide, :: max(1, numbers.shape[1] // _SCREEN)]
    for low, line in zip(wide.tolist(), first, strict=True):
        highs = wide[~(line > first).any(axis=1)]
        highs = highs[~(numbers[low] > numbers[highs]).any(axis=1)]
        both, crossed = (numbers[low] <= numbers[highs]).sum(axis=1), copy[low] > copy[highs]
        share = crossed.sum(axis=1) / (crossed | (copy[low] <= copy[highs])).sum(axis=1).clip(1)
        for high in highs[both * share >= _LEAST_EVIDENCE].tolist():
            yield _Rule((low, high), "{} is never above {}", lambda pair: pair[0] <= pair[1])


def broken_arithmetic(
    real: pd.DataFrame, copy: pd.DataFrame, fields: dict[int, Field | None]
) -> list[Broken]:
    """Return the rules that hold in the real rows and fail in the synthetic ones.

    `fields` has the position of each copied column, and its field unless it was reshaped.
    """
    columns, n = list(fields), len(real)
    if len(columns) < 2 or n < _LEAST_EVIDENCE:
        return []
    rng = np.random.default_rng(0)
    some_real, some_copy = (
        one.iloc[np.sort(rng.permutation(len(one))[:_SAMPLE])] for one in (real, copy)
    )
    sample = np.array(
        [_read(some_real.iloc[:, at], some_copy.iloc[:, at], fields[at]) for at in columns]
    )
    (states, numbers), (our_states, our_numbers) = (
        np.ascontiguousarray(own.swapaxes(0, 1))
        for own in np.split(sample, [len(some_real)], axis=2)
    )

    @cache
    def whole(at: int) -> tuple[Array, Array]:
        return _read(real.iloc[:, columns[at]], copy.iloc[:, columns[at]], fields[columns[at]])

    broken: list[Broken] = []
    # The columns of each rule so far. Another rule among the same columns says nothing new.
    seen: list[set[int]] = []
    rules = _formulas(numbers, False), _formulas(numbers, True), _recodes(states, our_states)
    for rule in chain(*rules, _orders(numbers, our_numbers)):
        places = set(rule.places)
        if any(places <= own for own in seen):
            continue
        lines = np.array([whole(at)[rule.obeyed is not None] for at in rule.places])
        before, after = _complete(lines[:, :n]), _complete(lines[:, n:])
        obeyed = rule.obeyed or partial(_as_coded, before)
        if obeyed(before).mean() < rule.holds:
            continue
        seen.append(places)
        if after.size and (share := 1 - obeyed(after).mean()) >= _LEAST_BROKEN:
            listed = sorted(places) if rule.words == _CONSTANT_SUM else rule.places
            names = tuple(str(real.columns[columns[at]]) for at in listed)
            broken.append(Broken(names, rule.words, float(share)))
    return broken
