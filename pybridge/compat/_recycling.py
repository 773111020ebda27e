"""Check and recycle the arguments of R's samplers, before anything is drawn."""

import math
import reprlib

import numpy as np
from numpy.typing import ArrayLike

from .._base import Array, InputError, checks
from ._session import current
from ._stream import Twister

MAX_INTEGER = 2**31 - 1


def twister() -> Twister:
    stream = current().stream
    assert isinstance(stream, Twister)  # Only R's own session has another, and its own samplers.
    return stream


def truncated(name: str, value: object) -> int:
    """Return a count without its fractional part, as R does."""
    return int(checks.number(name, value, 0, MAX_INTEGER))


def how_many(n: ArrayLike) -> int:
    """Return the number of draws. As in R, a vector stands for its length."""
    if isinstance(n, int | float):
        return truncated("n", n)
    given = np.asarray(n)
    return truncated("n", given.item()) if given.size == 1 else given.size


def recycled(
    name: str, given: ArrayLike, count: int, low: float = -math.inf, high: float = math.inf
) -> Array:
    """Return one finite scalar, or `count` recycled values. A matrix is read by columns."""
    if isinstance(given, float | int) and low <= given <= high and math.isfinite(given):
        return np.array(given, float)
    values = checks.numeric(name, given).ravel(order="F")[:count]
    if count and not len(values):
        raise InputError(f"{name} is empty, for which R gives NA. Give at least one value.")
    ends = (values.min(), values.max()) if count else ()
    for value in ends:
        if not (low <= value <= high and math.isfinite(value)):
            span = f"from {low:.10g} to {high:.10g}" if high < math.inf else f"{low:g} or more"
            wanted = "finite" if low == -math.inf else f"finite and {span}"
            raise InputError(f"{name} must be {wanted}, not {value:.10g}.")
    if len(values) == 1:
        return values.reshape(())
    return values if len(values) == count else np.resize(values, count)


def positive(name: str, given: ArrayLike, count: int) -> Array:
    values = recycled(name, given, count, 0)
    if count and values.min() < 1e-300:
        raise InputError(f"{name} must be above 0, not {values.min():g}.")
    return values


def probabilities(prob: ArrayLike) -> Array:
    """Normalise weights by their left-to-right sum, whose last bit can decide a draw."""
    p = checks.vector("prob", prob)
    if not len(p) or p.min() < 0 or not 0 < (total := p.cumsum()[-1]) < math.inf:
        raise InputError(
            f"prob must hold weights of 0 or more, not all 0, not {reprlib.repr(p.tolist())}."
        )
    return p / total
