"""The distribution of one ordinal variable."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import gammaln, xlog1py, xlogy

from . import _checks
from ._errors import InputError, InputWarning, listing, ordinal, warn
from ._limits import MAX_CATEGORIES
from ._types import Array


class Margin:
    """An immutable distribution on ordered categories.

    Parameters
    ----------
    probabilities
        One for each category, lowest first. Zeros are kept. Percentages, and rounded figures
        that miss 1 by at most 0.01, are rescaled with a warning.
    values
        Increasing numbers, by default 1..k. Pearson's correlation is taken on them.
    labels
        Distinct texts. A labelled margin samples as an ordered Categorical.

    Examples
    --------
    >>> Margin([0.2, 0.5, 0.3], labels=["low", "mid", "high"]).mean
    2.1
    """

    __slots__ = ("_labels", "_probabilities", "_values")

    def __init__(
        self,
        probabilities: ArrayLike,
        values: ArrayLike | None = None,
        labels: Iterable[str] | None = None,
    ) -> None:
        self._probabilities = _frozen(normalised(probabilities))
        size = len(self._probabilities)
        self._values = _frozen(np.arange(1, size + 1) if values is None else _values(values, size))
        self._labels = None if labels is None else _labels(labels, size)

    @classmethod
    def from_cumulative(
        cls,
        cumulative: ArrayLike,
        values: ArrayLike | None = None,
        labels: Iterable[str] | None = None,
    ) -> "Margin":
        """From cumulative probabilities, with or without the final 1.

        A final 1 closes the last category, unless `values` or `labels` name one more, empty one.
        """
        points = _checks.vector("the cumulative probabilities", cumulative)
        steps = np.diff(points, prepend=0.0, append=1.0)
        if steps.min() < -1e-12:
            at = min(int(np.argmax(steps < -1e-12)), len(points) - 1)
            raise InputError(
                f"cumulative probabilities must rise from 0 to 1, but the {ordinal(at)} is "
                f"{points[at]:g}. Give running totals, such as 0.2, 0.7 for 0.2, 0.5, 0.3."
            )
        steps = np.maximum(steps, 0.0)
        labels = None if labels is None else _labels(labels, None)
        named = len(labels) if labels is not None else None if values is None else np.size(values)
        if steps[-1] <= 1e-14:
            steps[-1] = 0.0
            steps = steps if named == len(steps) else steps[:-1]
        return cls(steps, values, labels)

    @classmethod
    def from_counts(
        cls, counts: ArrayLike, values: ArrayLike | None = None, labels: Iterable[str] | None = None
    ) -> "Margin":
        """From counts or weights, lowest category first."""
        weights = _masses("counts", counts)
        if not weights.any():
            raise InputError("the counts are all zero. Give at least two categories a count.")
        return cls(weights / weights.sum(), values, labels)

    @classmethod
    def cub(
        cls,
        m: int,
        pi: float,
        xi: float,
        values: ArrayLike | None = None,
        labels: Iterable[str] | None = None,
    ) -> "Margin":
        """The CUB distribution (Piccolo 2003): a shifted binomial with weight `pi`, else uniform.

        A large `xi` moves the mass to the low categories.
        """
        m = _checks.whole("m", m, 2)
        _check_size(m)
        pi, xi = _checks.number("pi", pi, 0, 1), _checks.number("xi", xi, 0, 1)
        return cls(pi * shifted_binomial(m, xi) + (1 - pi) / m, values, labels)

    @classmethod
    def from_distribution(cls, distribution: Any, *, tail: float = 1e-10) -> "Margin":
        """From a discrete SciPy distribution, such as ``scipy.stats.poisson(3)``.

        A support that is infinite, or longer than the limit on categories, is cut where at most
        `tail` of the mass lies beyond, and that mass joins the end category.
        """
        tail = _checks.number("tail", tail, 1e-15, 0.1)
        values = _support(distribution, tail)
        mass = np.array(distribution.pmf(values), dtype=float)
        survival = distribution.sf if hasattr(distribution, "sf") else distribution.ccdf
        mass[0] = distribution.cdf(values[0])
        mass[-1] += survival(values[-1])
        if not abs(mass.sum() - 1) < 1e-8:
            raise InputError("the distribution is not discrete. Give one such as poisson(3).")
        return cls(mass, values)

    @property
    def probabilities(self) -> Array:
        return self._probabilities.view()

    @property
    def values(self) -> Array:
        return self._values.view()

    @property
    def labels(self) -> tuple[str, ...] | None:
        return self._labels

    @property
    def mean(self) -> float:
        return math.fsum(self._probabilities * self._values)

    @property
    def variance(self) -> float:
        return math.fsum(self._probabilities * (self._values - self.mean) ** 2)

    def __len__(self) -> int:
        return len(self._probabilities)

    def _state(self) -> tuple[Any, ...]:
        return tuple(self._probabilities.tolist()), tuple(self._values.tolist()), self._labels

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Margin) and self._state() == other._state()

    def __hash__(self) -> int:
        return hash(self._state())

    def __reduce__(self) -> tuple[Any, ...]:
        return Margin, self._state()

    def __repr__(self) -> str:
        names = map(repr, categories(self)[:8])
        cells = [f"{name}: {p:.4g}" for name, p in zip(names, self._probabilities, strict=False)]
        more = f", ... {len(self)} categories" if len(self) > 8 else ""
        return f"Margin({', '.join(cells)}{more})"


def categories(margin: Margin) -> list[Any]:
    """What a sample shows for each category: its label, or else its value."""
    return list(margin.labels or margin.values.tolist())


def shifted_binomial(m: int, xi: Any) -> Array:
    """The binomial part of CUB, with categories on a new last axis."""
    i, xi = np.arange(m), np.asarray(xi)[..., None]
    choose = gammaln(m) - gammaln(i + 1) - gammaln(m - i)
    return np.exp(choose + xlogy(m - 1 - i, xi) + xlog1py(i, -xi))


def normalised(probabilities: ArrayLike, prefix: str = "") -> Array:
    """Checked probabilities that add up to 1; `prefix` opens the warning if they are rescaled."""
    mass = _masses("probabilities", probabilities)
    total = math.fsum(mass.tolist())
    if abs(total - 1) <= 1e-15:  # Left alone, so that saving and loading changes no digit.
        return mass
    if abs(total - 1) > 0.010001 and abs(total - 100) > 0.10001:
        raise InputError(
            f"the probabilities add up to {total:.10g}, not 1. Correct them, or say what they "
            "are: Margin.from_counts takes counts, and Margin.from_cumulative running totals."
        )
    if abs(total - 1) > 1e-9:
        warn(
            f"{prefix}the probabilities add up to {total:.10g}; they were rescaled to add up to 1.",
            InputWarning,
        )
    return mass / total


def _masses(name: str, given: ArrayLike) -> Array:
    if isinstance(given, Mapping):
        raise InputError(f"{name} must be a list, lowest category first. Give labels separately.")
    mass = _checks.vector(f"the {name}", given)
    _check_size(len(mass))
    if mass.min() < 0:
        at = int(mass.argmin())
        raise InputError(f"the {ordinal(at)} of the {name} is {mass[at]:g}. Use 0 or more.")
    if isinstance(given, pd.Series) and given.name in ("count", "proportion"):
        ranked = given.index.is_monotonic_increasing
        if not ranked and given.is_monotonic_decreasing:
            raise InputError(
                f"the {name} come from value_counts(), which sorts by frequency. Put them in "
                "category order first, with sort_index() or reindex(), and pass a list."
            )
    return mass


def _check_size(size: float) -> None:
    if size < 2:
        raise InputError(
            "a variable with fewer than two categories is constant. Give each category's "
            "probability: [0.7, 0.3] for a binary variable."
        )
    if size > MAX_CATEGORIES:
        raise InputError(
            f"{size:,.0f} categories are more than the limit of {MAX_CATEGORIES:,}. Merge "
            "categories, or cut a distribution at a larger tail."
        )


def _check_length(name: str, found: int, size: int | None) -> None:
    if size is not None and found != size:
        raise InputError(f"there are {found} {name} for {size} categories. Give one for each.")


def _values(given: ArrayLike, size: int) -> Array:
    values = _checks.vector("the values", given)
    _check_length("values", len(values), size)
    if np.diff(values).min() <= 0:
        at = int(np.argmax(np.diff(values) <= 0)) + 1
        raise InputError(
            f"values must increase, but the {ordinal(at)} is {values[at]:g} after "
            f"{values[at - 1]:g}. List the categories from lowest to highest."
        )
    # Whole values stay integers only while the product of two fits in 64 bits.
    small = np.abs(values).max() < 2**31 and (values == np.round(values)).all()
    return values.astype(np.int64) if small else values


def _labels(given: Iterable[str], size: int | None) -> tuple[str, ...]:
    if isinstance(given, str | set | frozenset) or not isinstance(given, Iterable):
        raise InputError("labels must be a list of texts, one for each category, lowest first.")
    items = list(given)
    _check_length("labels", len(items), size)
    for at, item in enumerate(items):
        text = isinstance(item, str) and item.strip() and "\0" not in item
        if not (text or (isinstance(item, int | float | np.number) and item == item)):
            raise InputError(f"the {ordinal(at)} label is empty or not text. Give each a name.")
    labels = tuple(map(str, items))
    _checks.distinct(labels, "label")
    return labels


def _support(distribution: Any, tail: float) -> Array:
    missing = [name for name in ("pmf", "cdf", "support") if not hasattr(distribution, name)]
    if missing:
        raise InputError(
            f"the distribution has no {listing(missing, last='or')}. Give a discrete SciPy "
            "distribution with its parameters, such as scipy.stats.poisson(3)."
        )
    try:
        low, high = map(float, distribution.support())
    except TypeError:
        raise InputError("give the distribution one value for each of its parameters.") from None
    if math.isnan(low) or math.isnan(high):
        raise InputError("the distribution's parameters are out of range. Correct them.")
    listed = getattr(getattr(distribution, "dist", distribution), "xk", None)
    if listed is not None:
        return listed - listed[0] + low
    if high - low >= MAX_CATEGORIES:
        quantile = distribution.ppf if hasattr(distribution, "ppf") else distribution.icdf
        start = float(quantile(tail))
        # Some quantile functions walk the support, so look before going far out on a long tail.
        if distribution.cdf(start + MAX_CATEGORIES) < 1 - tail:
            raise InputError(
                f"the distribution needs more than the limit of {MAX_CATEGORIES:,} categories to "
                f"leave a tail of {tail:g}. Cut it at a larger tail, or merge categories."
            )
        low, high = start, float(quantile(1 - tail))
    _check_size(high - low + 1)
    return np.arange(low, high + 0.5)


def _frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array
