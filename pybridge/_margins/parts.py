"""Checks on the parts of a margin, in each form in which users give them."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import Array, InputError, InputWarning, Labels, checks, listing, ordinal, warn
from .._base.foreign import is_foreign, to_pandas
from .._base.lazy_pandas import is_pandas, pd
from .._base.limits import MAX_CATEGORIES, MAX_VALUES
from .._base.messages import advice, api, option
from .._wording import scales
from .._wording.spelling import key


def normalised(probabilities: ArrayLike, prefix: str = "", long: bool = False) -> Array:
    mass = masses("probabilities", probabilities, MAX_VALUES if long else MAX_CATEGORIES)
    total = math.fsum(mass.tolist())
    if abs(total - 1) <= 1e-15:  # Left alone, so that saving and loading changes no digit.
        return mass
    if abs(total - 1) > 0.010001 and abs(total - 100) > 0.10001:
        raise InputError(
            f"the probabilities add up to {total:.10g}, not 1."
            + advice(
                "Correct them, or say what they are: {} takes counts, and {} running totals.",
                api("Margin.from_counts"),
                api("Margin.from_cumulative"),
            )
        )
    if abs(total - 1) > 1e-9:
        warn(
            f"{prefix}the probabilities add up to {total:.10g}; they were rescaled to add up to 1.",
            InputWarning,
        )
    return mass / total


def with_index_categories(given: Any, values: Any, labels: Any) -> tuple[Any, Any, Any]:
    """Return masses, values and labels, using the index of a Series from value_counts()."""
    if isinstance(given, np.ndarray):
        return given, values, labels
    foreign, given = is_foreign(given), to_pandas(given)
    if foreign and is_pandas(given, "Series"):  # It has no index to bring.
        return given.to_numpy(), values, labels
    tallied = is_pandas(given, "DataFrame") and is_tally(given) and given.shape[1] == 2
    if tallied:
        given = given.set_index(given.columns[0]).iloc[:, 0]
    if not is_pandas(given, "Series"):
        return given, values, labels
    if isinstance(given.index, pd.MultiIndex):
        if given.index.nlevels > 1:
            raise InputError("the counts are of several variables at once. Count one of them.")
        given = given.set_axis(given.index.get_level_values(0))
    if given.index.name is None and given.name not in ("count", "proportion"):
        return given.to_numpy(), values, labels
    return _with_index_as_categories(given, values, labels, tallied)


def _with_index_as_categories(
    counts: Any, values: Any, labels: Any, tallied: bool
) -> tuple[Any, Any, Any]:
    """Return the counts in order, and their index as the values or labels if those are None."""
    if counts.index.hasnans:
        raise InputError("the counts include missing answers. Leave them out.")
    ordered = isinstance(counts.index, pd.CategoricalIndex) and counts.index.ordered
    if ordered:
        counts = counts.sort_index()
    if len(counts) == 2 and all(map(checks.is_boolean, counts.index)):
        counts = counts if ordered else counts.iloc[np.argsort(list(counts.index))]
        return counts.to_numpy(), values, list(counts.index) if labels is None else labels
    keys, texts = [key(item) for item in counts.index], list(map(str, counts.index))
    if all(isinstance(item, float) for item in keys):
        values = np.sort(keys) if values is None else values
        return counts.to_numpy()[np.argsort(keys)], values, labels
    if not ordered:
        by_frequency = counts.name in ("count", "proportion") and counts.is_monotonic_decreasing
        _check_category_order(texts, doubtful=tallied or by_frequency)
    return counts.to_numpy(), values, texts if labels is None else labels


def _check_category_order(texts: list[str], doubtful: bool) -> None:
    if scales.is_scrambled(texts):
        raise InputError(
            f"the categories {listing(texts)} are not in the order of their scale. Put them in "
            "order, or count an ordered factor."
        )
    if doubtful or scales.is_merely_alphabetical(texts):
        warn(
            f"the categories are taken in the order {listing(texts)}, which may be merely that of "
            "the alphabet or of their counts. If it is wrong, put them in order.",
            InputWarning,
        )


def is_tally(frame: Any) -> bool:
    """Return whether a frame lists categories and their counts, like value_counts() in polars."""
    last = [str(name).lower() for name in frame.columns[-1:]]
    return not {"count", "counts", "count_all", "proportion", "len", "n", "freq"}.isdisjoint(last)


def masses(name: str, given: ArrayLike, limit: int = MAX_CATEGORIES) -> Array:
    if isinstance(given, Mapping):
        raise InputError(f"{name} must be a list, lowest category first. Give labels separately.")
    mass = checks.vector(f"the {name}", given)
    check_size(len(mass), limit)
    if mass.min() < 0:
        at = int(mass.argmin())
        raise InputError(f"the {ordinal(at)} of the {name} is {mass[at]:g}. Use 0 or more.")
    return mass


def check_size(size: float, limit: int = MAX_CATEGORIES) -> None:
    if size < 2:
        raise InputError(
            "a variable with fewer than two categories is constant. Give each category's "
            "probability: [0.7, 0.3] for a binary variable."
        )
    if size > limit:
        raise InputError(
            f"{size:,.0f} categories are more than the limit of {limit:,}. Merge categories."
        )


def _check_length(name: str, count: int, size: int | None) -> None:
    if size is not None and count != size:
        raise InputError(f"there are {count} {name} for {size} categories. Give one for each.")


def as_values(given: ArrayLike, size: int) -> Array:
    values = checks.vector("the values", given)
    _check_length("values", len(values), size)
    if (values[1:] <= values[:-1]).any():
        at = int(np.argmax(np.diff(values) <= 0)) + 1
        raise InputError(
            f"values must increase, but the {ordinal(at)} is {values[at]:g} after "
            f"{values[at - 1]:g}. List the categories from lowest to highest."
        )
    # Whole values stay integers only while the product of two fits in 64 bits.
    small = max(-values[0], values[-1]) < 2**31 and (values == np.rint(values)).all()
    return values.astype(np.int64) if small else values


def as_labels(given: Iterable[str | bool], size: int | None) -> Labels:
    given = to_pandas(given)
    if isinstance(given, str | set | frozenset) or not isinstance(given, Iterable):
        raise InputError("labels must be a list of texts, one for each category, lowest first.")
    items = checks.listed("the labels", given)
    _check_length("labels", len(items), size)
    if len(items) == 2 and all(map(checks.is_boolean, items)) and items[0] != items[1]:
        return bool(items[0]), bool(items[1])
    for at, item in enumerate(items):
        text = isinstance(item, str) and item.strip() and "\0" not in item
        if not (text or (isinstance(item, int | float | np.number | np.bool_) and item == item)):
            raise InputError(f"the {ordinal(at)} label is empty or not text. Give each a name.")
    labels = tuple(f"{item:.12g}" if isinstance(item, float) else str(item) for item in items)
    checks.distinct(labels, "label")
    return labels


def _is_too_wide(distribution: Any, low: float, high: float) -> bool:
    """Return whether the support is clearly too wide, without quantiles, which may be slow."""
    if not hasattr(distribution, "std") or high - low < MAX_VALUES:
        return False
    # A bell shape takes 13 standard deviations, and its peak is then about 5 / MAX_VALUES.
    with np.errstate(all="ignore"):
        if not MAX_VALUES / 13 < distribution.std() < math.inf:
            return False
        peaks = [at for at in (low, np.rint(distribution.mean()), high) if math.isfinite(at)]
        return not (distribution.pmf(peaks) > 4 / MAX_VALUES).any()


_TAILS = [float(f"1e{power}") for power in range(-14, 0)]


def _truncated_support(
    distribution: Any, low: float, high: float, tail: float
) -> tuple[float, float] | None:
    """Return the ends that leave `tail` on either side, or None if they are too far apart."""
    quantile = distribution.ppf if hasattr(distribution, "ppf") else distribution.icdf
    start = math.nan if _is_too_wide(distribution, low, high) else float(quantile(tail))
    # Some quantile functions walk the support, so look before going far out on a long tail.
    if not math.isfinite(start) or not distribution.cdf(start + MAX_VALUES) >= 1 - tail:
        return None
    end = float(quantile(1 - tail))
    return (start, end) if end - start < MAX_VALUES else None


def support(distribution: Any, tail: float) -> Array:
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
        return listed + (low - listed[0])
    if high - low >= MAX_CATEGORIES:
        ends = _truncated_support(distribution, low, high, tail)
        if ends is None:
            remedy = advice("Group its values, or use a continuous distribution like it.")
            for size in _TAILS:
                if size > tail and _truncated_support(distribution, low, high, size):
                    maker, larger = api("Margin.from_distribution"), option(tail=size)
                    remedy = advice("Cut it at a larger tail, by {} with {}.", maker, larger)
                    break
            raise InputError(
                f"the distribution needs more than the limit of {MAX_VALUES:,} categories to "
                f"leave a tail of {tail:g}." + remedy
            )
        low, high = ends
    if not max(abs(low), abs(high)) < 2**53:
        raise InputError("the distribution's values are too large to tell apart. Move it nearer 0.")
    check_size(high - low + 1, MAX_VALUES)
    return np.arange(low, high + 0.5)


def masses_with_tails(distribution: Any, values: Array) -> Array:
    """Return the probabilities of `values`, with each tail added to its end category."""
    mass = np.array(distribution.pmf(values), dtype=float)
    survival = distribution.sf if hasattr(distribution, "sf") else distribution.ccdf
    mass[0] = distribution.cdf(values[0])
    mass[-1] += survival(values[-1])
    if not abs(mass.sum() - 1) < 1e-8:
        raise InputError("the distribution is not discrete. Give one such as poisson(3).")
    return mass / mass.sum() if len(mass) > MAX_CATEGORIES else mass
