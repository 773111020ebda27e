"""Disclosure control within a copied column: rare answers, value labels and outliers."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._base import Array
from .._margins import label_values
from .._reading.codebook import Codebook
from .._survey import personal
from .._survey.profile import Profile, common_texts
from .._survey.thresholds import (
    BATTERY,
    LAST_YEAR,
    LONE_GAP,
    LONE_STEPS,
    LONGEST_SCALE,
    MOST_POINTS,
    MOST_REPEATS,
)
from .._wording import scales
from .._wording.spelling import key, shown
from .._wording.vocabulary import ordinary
from .declared import Declared
from .fields import CONTINUOUS, ORDINAL, OTHER, Field


@dataclass(frozen=True)
class Shared:
    """The texts and labels that enough people share to be safe. `least` is `min_count`."""

    least: int
    # Texts that so many people gave, and labels that a battery of questions lists.
    texts: set[str]
    labels: set[float | str]

    @classmethod
    def of(cls, profiles: list[Profile], least: int) -> "Shared":
        factors = (column.series for column in profiles if column.series.dtype == "category")
        listed = Counter(label for series in factors for label in series.cat.categories.tolist())
        labels = {key(label) for label, count in listed.items() if count >= BATTERY}
        return cls(least, common_texts(profiles, least), labels)

    def rare(self, column: Profile, by_form: bool) -> Array:
        """Flag the states that too few people gave and, with `by_form`, personal-looking ones."""
        rare = column.people < self.least
        for at, text in column.texts.items():
            rare[at] = text not in self.texts
        if by_form:
            kept = np.array([at for at in column.texts if not rare[at]], dtype=int)
            for at, text in zip(kept, column.spelt(kept), strict=True):
                rare[at] = bool(personal.form_of(text)) or self._repeated(column, at, text)
        return rare

    def _repeated(self, column: Profile, at: int, text: str) -> bool:
        """Tell whether a sentence stands in so few runs of rows that few people wrote it."""
        if column.counts[at] > MOST_REPEATS or not personal.is_sentence(text):
            return False
        runs = 1 + np.count_nonzero(np.diff(np.flatnonzero(column.codes == at)) > 1)
        return bool(runs < min(self.least, (column.counts[at] + 1) / 2))

    def allows(self, label: Any, people: int, is_scale: bool) -> bool:
        """Tell whether a value label may be copied. `is_scale` marks the points of a scale."""
        answer, text = key(label), shown(label)
        if isinstance(answer, float):
            return people >= self.least or (answer % 0.5 == 0 and abs(answer) <= LAST_YEAR)
        if self.least == 1 and people:
            return True
        if personal.form_of(text):
            return False
        if people >= self.least or answer in self.texts or scales.is_known_wording(answer):
            return True
        unchosen = not people and all(ordinary(text))
        return not personal.is_name(text) and (is_scale or unchosen or answer in self.labels)


def count_outliers(numbers: Array, people: Array, least: int) -> tuple[int, int]:
    """Count the outliers at each end of rising numbers: a few people's values beyond a gap."""
    if len(numbers) < 2:
        return 0, 0
    few = min(least - 1, people.sum() // 4)
    middle = numbers[np.searchsorted(np.cumsum(people), people.sum() / 2)]
    # Beside one shared value, such as 0, the few others show no step of their own.
    heap = np.count_nonzero(people >= least) == 1 and people.sum() - people.max() < least
    step, counts = min(np.diff(numbers).min(), 1 if heap else np.inf), []
    for way in (1, -1):
        outer = numbers[::way][: np.searchsorted(np.cumsum(people[::way]), few, "right") + 1]
        bar = max((LONE_STEPS - 0.5) * step, LONE_GAP * abs(outer[-1] - middle))
        beyond = np.abs(np.diff(outer)) > bar
        # The end of a rating scale tells nothing, however few chose it.
        beyond &= (np.abs(outer[:-1]) >= LONGEST_SCALE) | (outer[:-1] % 1 != 0) | (step > 1)
        counts.append(int(np.flatnonzero(beyond).max(initial=-1)) + 1)
    return (counts[0], counts[1]) if sum(counts) < len(numbers) - (not heap) else (0, 0)


def with_labels(field: Field, column: Profile, known: Declared, shared: Shared) -> Field:
    """Return the field with only those value labels that are safe to copy."""
    if not (known.labels or field.entries.dtype == "category"):
        return field
    people = Counter(dict(zip(column.entries.tolist(), column.people.tolist(), strict=True)))
    is_scale = known.measure == ORDINAL or bool(known.order)
    if known.labels:
        is_scale |= _is_scale(list(known.labels.values()))
        kept = {*field.entries.dropna().tolist(), *known.missing}
        labels = {
            code: label
            for code, label in known.labels.items()
            if code in kept or not (code in people or isinstance(code, str))
            if shared.allows(label, people[code], is_scale)
        }
        field = replace(field, labels=labels)
    if field.entries.dtype != "category" or field.kind == CONTINUOUS:
        return field
    barred = _barred(field.entries.cat.categories.tolist(), people, known, shared, is_scale)
    if not barred:
        return field
    values, withheld = dict(known.values), field.withheld + int(column.series.isin(barred).sum())
    entries = _relabelled(field.entries, barred, values)
    return replace(field, entries=entries, values=values, withheld=withheld)


def _barred(
    categories: list[Any], people: Counter[Any], known: Declared, shared: Shared, is_scale: bool
) -> list[Any]:
    """Return the categories whose labels must not be copied."""
    exempt = [OTHER, *known.missing, *(known.order or ())]
    barred = [
        label
        for label in categories
        if label not in exempt and (people[label] < shared.least or not known.kind)
        if not shared.allows(label, people[label], is_scale)
    ]
    if barred and _is_scale(categories):
        return [label for label in barred if personal.form_of(shown(label))]
    return barred


def _relabelled(column: pd.Series, barred: list[Any], codes: dict[Any, float]) -> pd.Series:
    """Replace each barred label that is in use by a placeholder, and drop the unused ones."""
    listed, used = column.cat.categories.tolist(), set(column.dropna())
    new = {label: f"(label {shown(codes.get(label, listed.index(label) + 1))})" for label in barred}
    kept = [new.get(label, label) for label in listed if label in used or label not in new]
    entries = column.astype(object).map(lambda label: new.get(label, label))
    for old, stand_in in new.items():
        if (code := codes.pop(old, None)) is not None and old in used:
            codes[stand_in] = code
    return entries.astype(pd.CategoricalDtype(kept, column.dtype.ordered))


def _is_scale(labels: list[Any]) -> bool:
    points = (label for label in labels if not scales.is_no_answer(label))
    keys = [key(label) for label in points if not str(label).startswith(".")]
    return 1 < len(keys) <= MOST_POINTS and scales.has_order(keys)


def kept_labels(
    frame: pd.DataFrame, book: Codebook, fields: list[Field]
) -> tuple[Codebook, dict[str, dict[Any, float]]]:
    """Return the codebook of the synthetic data, and by column the value of each label."""
    copied = {field.name for field in fields if field.copied}
    book = book.for_synthetic(list(map(str, frame.columns)), copied)
    stored, values = frame.attrs.get(label_values.VALUES, {}), {}
    for field in (field for field in fields if field.copied):
        name = field.name
        if field.labels is not None and name in book.labels:
            book.labels[name] = field.labels
        if isinstance(field.entries.dtype, pd.CategoricalDtype):
            listed = field.entries.cat.categories.tolist()
            codes = field.values or label_values.find(field.entries, name, stored, copied)
            values[name] = {label: codes[label] for label in listed if label in codes}
            if name in book.missing:
                book.missing[name] = [code for code in book.missing[name] if code in listed]
    return book, {name: codes for name, codes in values.items() if codes}
