"""Checks on single arguments: options, counts, numbers and seeds."""

import difflib
import math
import numbers
from collections import Counter
from collections.abc import Collection, Iterable, Sized
from itertools import islice
from typing import Any

import numpy as np

from .errors import InputError, listing, ordinal
from .limits import MAX_GENERATED, MAX_VARIABLES
from .messages import api, argument, as_given, say
from .types import Array, Seed


def suggestion(word: object, choices: Iterable[str]) -> str:
    """Return " Did you mean ...?" if some choice is close to the word, and otherwise ""."""
    by_case = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(str(word).lower(), by_case, n=1)
    return f" Did you mean {by_case[close[0]]!r}?" if close else ""


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    raise _invalid_argument(name, listing(choices, 20, "or"), value, suggestion(value, choices))


def known_keys(keys: Iterable[str], allowed: Collection[str], kind: str = "key") -> None:
    for key in keys:
        if key not in allowed:
            raise InputError(
                f"unknown {kind} {key!r}.{suggestion(key, allowed)} "
                f"Choose from {listing(allowed, 20)}."
            )


def distinct(items: Iterable[str], kind: str) -> None:
    repeated = [item for item, count in Counter(items).items() if count > 1]
    if repeated:
        raise InputError(f"the {kind} {repeated[0]!r} occurs twice. Give each a different {kind}.")


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def is_boolean(value: Any) -> bool:
    return isinstance(value, bool | np.bool_)


def flag(name: str, value: Any) -> bool:
    if is_boolean(value):
        return bool(value)
    raise _invalid_argument(name, api("True or False"), value)


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    if not is_number(value) or not low <= value <= high:
        span = "" if (low, high) == (-math.inf, math.inf) else f" from {low:g} to {high:g}"
        raise _invalid_argument(name, f"one number{span}", value)
    return float(value)


def whole(name: str, value: Any, least: int = 0) -> int:
    """Return an integer. 1e6 and 100 * 1.1 are accepted, but 2.5 is never truncated."""
    in_range = is_number(value) and least <= value < math.inf
    if not in_range or abs(value - round(value)) > 1e-14 * abs(value):
        raise _invalid_argument(name, f"a whole number, {least} or more", value)
    return round(value)


def listed(name: str, given: Iterable[Any]) -> list[Any]:
    """Return the items as a list. A huge range or an infinite iterator is refused."""
    _check_length(name, given)
    items = list(given if isinstance(given, Sized) else islice(given, MAX_GENERATED + 1))
    _check_length(name, range(0 if isinstance(given, Sized) else len(items)))
    return items


def _check_length(name: str, given: Any) -> None:
    if isinstance(given, range) and given[MAX_GENERATED:]:
        raise InputError(name + f": more than {MAX_GENERATED:,} values were given. Give fewer.")


def numeric(name: str, values: Any) -> Array:
    """Return a copy as a float array. Text is refused even where it looks like a number."""
    for part in values[:MAX_VARIABLES] if isinstance(values, list | tuple) else [values]:
        _check_length(name, part)
    try:
        array = np.asarray(values)
        if hasattr(values, "filled") and np.ma.is_masked(values):
            array = np.where(np.ma.getmaskarray(values), np.nan, array)
        if array.dtype.kind in "biuf" or (
            array.dtype.kind == "O" and not any(isinstance(x, str | bytes) for x in array.flat)
        ):
            return array.astype(float)
    except (TypeError, ValueError):
        pass
    raise InputError(
        say("{} must hold numbers only, in rows of one length, not {}.", name, as_given(values))
    )


def vector(name: str, values: Any) -> Array:
    """Return a one-dimensional array of finite numbers."""
    array = np.atleast_1d(numeric(name, values))
    if array.ndim != 1:
        raise InputError(f"{name} must be a flat list of numbers, not of shape {array.shape}.")
    if not np.isfinite(array).all():
        at = int(np.argmin(np.isfinite(array)))
        raise InputError(
            f"the {ordinal(at)} entry of {name} is "
            + as_given(array[at])
            + ". Give a finite number for each."
        )
    return array


def generator(rng: Seed) -> np.random.Generator:
    if rng is None or isinstance(rng, np.random.Generator | np.random.SeedSequence):
        return np.random.default_rng(rng)
    if not is_number(rng):
        raise _invalid_argument(argument("rng"), api("a whole number or a NumPy Generator"), rng)
    return np.random.default_rng(whole("the seed", rng))


def _invalid_argument(name: str, wanted: str, value: Any, hint: str = "") -> InputError:
    return InputError(say("{} must be {}, not {}.{}", name, wanted, as_given(value), hint))
