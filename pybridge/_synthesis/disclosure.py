"""Disclosure control within a copied column: rare answers, value labels and outliers."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._base import Array
from .._survey import personal
from .._survey.profile import Profile, common_texts
from .._survey.thresholds import (
    BATTERY,
    LAST_YEAR,
    LONE_GAP,
    LONE_STEPS,
    LONGEST_SCALE,
    MOST_REPEATS,
)
from .._wording import scales
from .._wording.spelling import key, shown
from .._wording.vocabulary import ordinary


@dataclass(frozen=True)
class Shared:
    """The texts and labels that enough people share to be safe. `least` is `min_count`."""

    least: int
    # Texts that so many people gave, and labels that a battery of questions lists.
    texts: set[str]
    labels: set[float | str]

    @classmethod
    def of(cls, profiles: list[Profile], least: int) -> "Shared":
        lists = (
            column.series.cat.categories for column in profiles if column.series.dtype == "category"
        )
        listed = Counter(label for labelled in lists for label in labelled.tolist())
        labels = {key(label) for label, count in listed.items() if count >= BATTERY}
        return cls(least, common_texts(profiles, least), labels)

    def rare(self, column: Profile, by_form: bool) -> Array:
        """Flag the states that too few people gave and, with `by_form`, personal-looking ones."""
        rare = column.people < self.least
        for at, text in column.texts.items():
            rare[at] = text not in self.texts
        kept = np.array([at for at in column.texts if not rare[at]], dtype=int)
        for at, text in zip(kept, column.spelt(kept), strict=True):
            rare[at] = by_form and (
                bool(personal.form_of(text)) or self._repeated(column, at, text)
            )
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


def relabelled(column: pd.Series, barred: Iterable[Any], codes: dict[Any, float]) -> pd.Series:
    """Replace each barred label that is in use by a placeholder, and drop the unused ones."""
    listed, used = column.cat.categories.tolist(), set(column.dropna())
    new = {label: f"(label {shown(codes.get(label, listed.index(label) + 1))})" for label in barred}
    kept = [new.get(label, label) for label in listed if label in used or label not in new]
    entries = column.astype(object).map(lambda label: new.get(label, label))
    for old, stand_in in new.items():
        if (code := codes.pop(old, None)) is not None and old in used:
            codes[stand_in] = code
    return entries.astype(pd.CategoricalDtype(kept, column.dtype.ordered))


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
