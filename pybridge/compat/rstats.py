"""R's usual samplers, value for value, on the stream of the drop-ins.

They take R's arguments, recycle vectors as R does, and leave the stream where R leaves it. Each
returns an array, also for one value. Where R would give NA, or its values cannot be matched, they
raise `InputError` and draw nothing. docs/porting.md ports a whole script.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import Array, InputError, checks
from . import _arguments, _counts, _gamma
from ._counts import one_by_one, where_random
from ._multivariate import mvrnorm, rmultinom, rmvnorm
from ._recycling import MAX_INTEGER, how_many, positive, probabilities, recycled, truncated, twister
from ._sampling import Positions
from ._session import SampleKind, current
from ._stream import Twister

__all__ = [
    "get_state",
    "mvrnorm",
    "rbinom",
    "rchisq",
    "rexp",
    "rgamma",
    "rlnorm",
    "rlogis",
    "rmultinom",
    "rmvnorm",
    "rnorm",
    "rpois",
    "rt",
    "runif",
    "sample",
    "set_state",
]

# The first element of .Random.seed, for the Mersenne Twister with normals by inversion.
_KIND_CODES: dict[SampleKind, int] = {"Rejection": 10403, "Rounding": 403}
# R samples from no more items than this. Doubles hold whole numbers up to twice as many.
_MOST_ITEMS = 4.5e15


def get_state() -> NDArray[np.int32]:
    """Return the stream as R's ``.Random.seed``: the generator's code, position and 624 words."""
    code = _KIND_CODES[current().sample_kind]
    return np.append(np.int32(code), twister().state.view(np.int32))


def set_state(seed: ArrayLike) -> None:
    """Continue from R's ``.Random.seed``, with its kind of `sample`. R's NA may come as NaN."""
    state = checks.numeric("seed", seed)
    state[np.isnan(state)] = -(2**31)  # These bits are R's NA.
    kinds = {code: kind for kind, code in _KIND_CODES.items()}
    if state.ndim == 1 and len(state) and state[0] not in kinds:
        raise InputError(
            f"seed must be R's .Random.seed and start with 10403 or 403, not {state[0]:.10g}. "
            'Only R\'s default generators are followed: RNGkind("Mersenne-Twister", "Inversion").'
        )
    integers = (state == np.floor(state)) & (state >= -(2**31)) & (state <= MAX_INTEGER)
    if state.shape != (626,) or not (integers.all() and 1 <= state[1] <= 624 and state[2:].any()):
        raise InputError("seed must be all 626 integers of R's .Random.seed, unchanged.")
    current().stream = Twister.at(state[1:].astype(np.int32))
    current().sample_kind = kinds[int(state[0])]


def _shifted(count: int, location: Array, scale: Array, draw: Callable[[int], Array]) -> Array:
    values = where_random(count, scale > 0, draw)
    values *= scale
    values += location
    return values


def runif(n: ArrayLike, min: ArrayLike = 0, max: ArrayLike = 1) -> NDArray[np.float64]:
    """Draw uniform variates."""
    count = how_many(n)
    low, high = recycled("min", min, count), recycled("max", max, count)
    if (high < low).any():
        raise InputError("max is below min, for which R gives NA. Give the lower limit first.")
    return _shifted(count, low, high - low, twister().uniform)


def rnorm(n: ArrayLike, mean: ArrayLike = 0, sd: ArrayLike = 1) -> NDArray[np.float64]:
    """Draw normal variates."""
    count = how_many(n)
    parameters = recycled("mean", mean, count), recycled("sd", sd, count, 0)
    return _shifted(count, *parameters, twister().normal)


def rlnorm(n: ArrayLike, meanlog: ArrayLike = 0, sdlog: ArrayLike = 1) -> NDArray[np.float64]:
    """Draw lognormal variates."""
    count = how_many(n)
    parameters = recycled("meanlog", meanlog, count), recycled("sdlog", sdlog, count, 0)
    with np.errstate(over="ignore"):
        return np.exp(_shifted(count, *parameters, twister().normal))


def rlogis(n: ArrayLike, location: ArrayLike = 0, scale: ArrayLike = 1) -> NDArray[np.float64]:
    """Draw logistic variates."""

    def standard(count: int) -> Array:
        u = twister().uniform(count)
        return np.log(u / (1 - u))

    count = how_many(n)
    parameters = recycled("location", location, count), recycled("scale", scale, count, 0)
    return _shifted(count, *parameters, standard)


def rexp(n: ArrayLike, rate: ArrayLike = 1) -> NDArray[np.float64]:
    """Draw exponential variates."""
    count, uniform = how_many(n), twister().next_uniform
    scale = 1 / positive("rate", rate, count)
    return scale * np.array([_gamma.exponential(uniform) for _ in range(count)])


def _gamma_sampler(shape: float, uniform: _gamma.Uniform) -> Callable[[], float]:
    return _gamma.GammaSampler(shape, uniform) if shape else lambda: 0.0


def rgamma(
    n: ArrayLike, shape: ArrayLike, rate: ArrayLike | None = None, scale: ArrayLike | None = None
) -> NDArray[np.float64]:
    """Draw gamma variates. Give `rate` or `scale`, which is 1 / `rate`; by default both are 1."""
    count, uniform = how_many(n), twister().next_uniform
    if rate is not None and scale is not None:
        raise InputError("give rate or scale, not both.")
    shapes = recycled("shape", shape, count, 0)
    if scale is None:
        scales = 1 / positive("rate", 1 if rate is None else rate, count)
    else:
        scales = recycled("scale", scale, count, 0)
    return scales * one_by_one(count, lambda a: _gamma_sampler(a, uniform), shapes * (scales > 0))


def rchisq(n: ArrayLike, df: ArrayLike, ncp: ArrayLike = 0) -> NDArray[np.float64]:
    """Draw chi-squared variates, with the noncentrality `ncp`."""
    count, uniform = how_many(n), twister().next_uniform

    def sampler(df: float, ncp: float) -> Callable[[], float]:
        central, terms = _gamma_sampler(df / 2, uniform), _counts.poisson(ncp / 2, uniform)
        return lambda: _gamma_sampler(terms(), uniform)() + central()

    parameters = recycled("df", df, count, 0), recycled("ncp", ncp, count, 0, _MOST_ITEMS)
    return 2 * one_by_one(count, sampler, *parameters)


def rt(n: ArrayLike, df: ArrayLike, ncp: ArrayLike | None = None) -> NDArray[np.float64]:
    """Draw Student's t variates. As in R, giving `ncp`, even 0, changes the order of drawing."""
    count, uniform = how_many(n), twister().next_uniform
    if ncp is not None:
        shift, dfs = recycled("ncp", ncp, count), positive("df", df, count)
        if np.size(df) > max(count, 1):
            raise InputError("with ncp, R returns a value for each df. Give no more df than n.")
        with np.errstate(divide="ignore"):
            return rnorm(count, shift) / np.sqrt(rchisq(count, dfs) / dfs)

    def sampler(df: float) -> Callable[[], float]:
        if df == infinite_df:
            return lambda: _gamma.normal(uniform)
        gamma = _gamma.GammaSampler(df / 2, uniform)
        return lambda: _gamma.normal(uniform) / np.sqrt(2 * gamma() / df)

    infinite_df = np.finfo(float).max
    dfs = positive("df", np.minimum(checks.numeric("df", df), infinite_df), count)
    with np.errstate(divide="ignore"):
        return one_by_one(count, sampler, dfs)


def rbinom(n: ArrayLike, size: ArrayLike, prob: ArrayLike) -> NDArray[np.int64]:
    """Draw binomial counts, for a `size` below 2**31 - 1 and a variance up to 1e7."""
    count = how_many(n)
    sizes, chances = recycled("size", size, count, 0), recycled("prob", prob, count, 0, 1)
    if (sizes % 1).any():
        raise InputError("size must hold whole numbers: R gives NA otherwise. Round it.")
    if count and sizes.max() > 1e7:
        _counts.check_binomial(sizes, sizes * chances * (1 - chances))
    return _counts.binomials(twister(), count, sizes, chances)


def rpois(n: ArrayLike, lambda_: ArrayLike) -> NDArray[np.int64]:
    """Draw Poisson counts. `lambda_` is R's ``lambda``, the mean."""
    count = how_many(n)
    return _counts.poissons(twister(), count, recycled("lambda_", lambda_, count, 0, _MOST_ITEMS))


def sample(
    x: ArrayLike, size: float | None = None, replace: bool = False, prob: ArrayLike | None = None
) -> NDArray[Any]:
    """Draw a sample of the elements of `x`, by default a permutation.

    As in R, one number of 1 or more stands for 1, ..., x, even as a list's only element.

    Examples
    --------
    >>> from pybridge.compat import rstats, set_seed
    >>> set_seed(1)
    >>> rstats.sample(5).tolist()
    [1, 4, 3, 5, 2]
    """
    n, items = _population(x)
    size = truncated("size", n if size is None else size)
    replace = _arguments.switch("replace", replace)
    p = None if prob is None else probabilities(prob)
    if p is not None and len(p) != n:
        raise InputError(f"prob has {len(p)} values for {n} items. Give one for each.")
    available = n if p is None else np.count_nonzero(p)
    if size > available and not (replace and available):
        raise InputError(
            f"size is {size}, but only {available} items can be drawn. Lower it"
            + (", or pass replace=True." if available else ".")
        )
    if not replace and n > MAX_INTEGER and size > n / 2:
        raise InputError(
            f"from more than {MAX_INTEGER:,} items, draw at most half without replacement."
        )
    draw = Positions(twister(), rounding=current().sample_kind == "Rounding")
    if p is None:
        chosen = (draw.with_replacement if replace else draw.without_replacement)(n, size)
    elif replace:
        chosen = draw.weighted_with_replacement(p, size)
    else:
        chosen = draw.weighted_without_replacement(p, size)
    return np.add(chosen, 1, out=chosen) if items is None else items[chosen]


def _population(x: ArrayLike) -> tuple[int, Array | None]:
    """Return the number of items, and the items themselves unless they are 1, 2, and so on."""
    items = np.atleast_1d(np.arange(x.start, x.stop, x.step) if isinstance(x, range) else x)
    if items.ndim > 1 or isinstance(x, set | frozenset | dict):
        raise InputError("x must be a number or a flat list. To sample rows, sample their numbers.")
    if len(items) != 1 or not checks.is_number(n := items[0]) or not 1 <= n < math.inf:
        return len(items), items
    if n % 1 or n > _MOST_ITEMS:
        raise InputError(
            f"a single x is the number of items, and must be a whole number up to {_MOST_ITEMS:g}, "
            f"not {n}."
        )
    return int(n), None
