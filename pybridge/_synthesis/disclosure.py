"""Within a column that is copied: the answers, labels and extremes that would point to someone."""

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
    """What is shown to be no one person's."""

    least: int
    # Texts that so many people gave, and labels that a battery of questions lists.
    texts: set[str]
    labels: set[float | str]

    @classmethod
    def of(cls, profiles: list[Profile], least: int) -> "Shared":
        lists = (one.series.cat.categories for one in profiles if one.series.dtype == "category")
        listed = Counter(label for own in lists for label in own.tolist())
        labels = {key(label) for label, count in listed.items() if count >= BATTERY}
        return cls(least, common_texts(profiles, least), labels)

    def rare(self, one: Profile, by_form: bool) -> Array:
        """The states that too few people are in, or with `by_form`, that look personal."""
        found = one.people < self.least
        for at, text in one.texts.items():
            found[at] = text not in self.texts
        kept = np.array([at for at in one.texts if not found[at]], dtype=int)
        for at, text in zip(kept, one.spelt(kept), strict=True):
            found[at] = by_form and (bool(personal.form_of(text)) or self._repeated(one, at, text))
        return found

    def _repeated(self, one: Profile, at: int, text: str) -> bool:
        """A sentence in neighbouring rows is one person's, though no column says so."""
        if one.counts[at] > MOST_REPEATS or not personal.is_sentence(text):
            return False
        runs = 1 + np.count_nonzero(np.diff(np.flatnonzero(one.codes == at)) > 1)
        return bool(runs < min(self.least, (one.counts[at] + 1) / 2))

    def allows(self, label: Any, people: int, vouched: bool) -> bool:
        """Whether a value label may be copied. `vouched` is for the points of a scale."""
        own, text = key(label), shown(label)
        if isinstance(own, float):
            return people >= self.least or (own % 0.5 == 0 and abs(own) <= LAST_YEAR)
        if self.least == 1 and people:
            return True
        if personal.form_of(text):
            return False
        if people >= self.least or own in self.texts or scales.is_known_wording(own):
            return True
        unchosen = not people and all(ordinary(text))
        return not personal.is_name(text) and (vouched or unchosen or own in self.labels)


def relabelled(column: pd.Series, barred: Iterable[Any], codes: dict[Any, float]) -> pd.Series:
    """With a stand-in for each barred label that is in use, and without the others."""
    listed, used = column.cat.categories.tolist(), set(column.dropna())
    new = {one: f"(label {shown(codes.get(one, listed.index(one) + 1))})" for one in barred}
    kept = [new.get(one, one) for one in listed if one in used or one not in new]
    entries = column.astype(object).map(lambda one: new.get(one, one))
    for old, stand_in in new.items():
        if (code := codes.pop(old, None)) is not None and old in used:
            codes[stand_in] = code
    return entries.astype(pd.CategoricalDtype(kept, column.dtype.ordered))


def lone_extremes(numbers: Array, people: Array, least: int) -> tuple[int, int]:
    """How many of these rising numbers, at each end, are a few people's and beyond a gap."""
    if len(numbers) < 2:
        return 0, 0
    few = min(least - 1, people.sum() // 4)
    middle = numbers[np.searchsorted(np.cumsum(people), people.sum() / 2)]
    # Beside one shared value, such as 0, the few others show no step of their own.
    heap = np.count_nonzero(people >= least) == 1 and people.sum() - people.max() < least
    step, found = min(np.diff(numbers).min(), 1 if heap else np.inf), []
    for way in (1, -1):
        outer = numbers[::way][: np.searchsorted(np.cumsum(people[::way]), few, "right") + 1]
        bar = max((LONE_STEPS - 0.5) * step, LONE_GAP * abs(outer[-1] - middle))
        beyond = np.abs(np.diff(outer)) > bar
        # The end of a rating scale tells nothing, however few chose it.
        beyond &= (np.abs(outer[:-1]) >= LONGEST_SCALE) | (outer[:-1] % 1 != 0) | (step > 1)
        found.append(int(np.flatnonzero(beyond).max(initial=-1)) + 1)
    return (found[0], found[1]) if sum(found) < len(numbers) - (not heap) else (0, 0)
