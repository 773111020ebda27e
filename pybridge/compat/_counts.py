"""Binomial and Poisson variates by the published algorithms that R uses.

Kachitvichyanukul and Schmeiser (1988): BINV for a binomial mean below 30, and BTPE otherwise.
Ahrens and Dieter (1982): inversion for a Poisson mean below 10, and PD otherwise. The constants and
the short names are the papers'. Inversion takes one uniform a value, so it also has a form for
arrays.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from .._base import Array, InputError
from ._gamma import Uniform, exponential, normal, series
from ._stream import Twister

_BTPE_FROM, _PD_FROM = 30, 10
# With more trials, rounding can leave the probabilities' sum below a uniform, which is drawn again.
_MOST_TRIALS_AT_ONCE = 100_000
# Fewer values are drawn faster one by one.
_FEWEST_AT_ONCE = 50
_A = (0.3333333, -0.2500068, 0.2000118, -0.1661269, 0.1421878, -0.1384794, 0.125006)


def one_by_one(count: int, sampler: Callable[..., Callable[[], float]], *given: Array) -> Array:
    """Draw values singly. Each parameter has 1 or `count` values; a change rebuilds the sampler."""
    if not any(array.ndim for array in given):
        draw = sampler(*(array.item() for array in given))
        return np.array([draw() for _ in range(count)], float)
    values, last = [], None
    for parameters in zip(*(array.tolist() for array in np.broadcast_arrays(*given)), strict=True):
        if parameters != last:
            draw, last = sampler(*parameters), parameters
        values.append(draw())
    return np.array(values, float)


def where_random(count: int, random: Array, draw: Callable[[int], Array]) -> Array:
    """Draw only where `random` is true, because R draws nothing for a constant. The rest are 0."""
    if random.all():
        return draw(count)
    values, random = np.zeros(count), np.broadcast_to(random, count)
    values[random] = draw(int(random.sum()))
    return values


def check_binomial(size: Array | int, variance: Array | float) -> None:
    """Refuse the binomial distributions for which R's draws cannot be reproduced.

    Larger sizes go through R's qbinom. With a larger variance, R 4.2 accepts any candidate whose
    squared distance from the mode overflows an integer.
    """
    if np.any((size >= 2**31 - 1) | (variance > 1e7)):
        raise InputError(
            "R's binomial counts cannot be matched from a size of 2**31 - 1, or with a variance "
            "above 1e7. Draw these in R, and carry the stream across with get_state and set_state."
        )


def binomials(twister: Twister, count: int, size: Array, prob: Array) -> Array:
    if count >= _FEWEST_AT_ONCE and size.max() <= _MOST_TRIALS_AT_ONCE:
        p, most = np.minimum(prob, 1 - prob), size.max()
        if most < 2 * _BTPE_FROM or (size * p).max() < _BTPE_FROM:
            u = where_random(count, (size > 0) & (p > 0), twister.uniform)
            if not size.ndim and size == 1:
                return ((u >= 1 - p) ^ (prob > 0.5)).astype(np.int64)
            odds = p / (1 - p)
            counts = _inverted(u, (1 - p) ** size, odds * (size + 1), odds)
            return np.where(prob > 0.5, size - counts, counts).astype(np.int64)
    uniform = twister.next_uniform
    return one_by_one(count, lambda n, p: binomial(int(n), p, uniform), size, prob).astype(np.int64)


def poissons(twister: Twister, count: int, mean: Array) -> Array:
    if count >= _FEWEST_AT_ONCE and mean.max() < _PD_FROM:
        u = where_random(count, mean > 0, twister.uniform)
        return _inverted(u, np.exp(-mean), mean, np.zeros(()))
    return one_by_one(count, lambda mu: poisson(mu, twister.next_uniform), mean).astype(np.int64)


def _inverted(u: Array, mass: Array, a: Array, b: Array) -> Array:
    """Return the quantiles at u of a count with P(0) = mass and P(k) = P(k - 1) (a / k - b)."""
    counts, at, k = np.zeros(len(u), np.int64), np.arange(len(u)), 0
    while len(unfinished := np.flatnonzero(u >= mass)):
        k += 1
        at, u, mass, a, b = (x[unfinished] if x.ndim else x for x in (at, u, mass, a, b))
        counts[at], u, mass = k, u - mass, mass * (a / k - b)
    return counts


def _search(uniform: Uniform, first: float, a: float, b: float) -> int:
    """Draw one value by the inversion of `_inverted`."""
    while True:
        u, mass = uniform(), first
        for k in range(1, 113):
            if u < mass:
                return k - 1
            u, mass = u - mass, mass * (a / k - b)


def binomial(n: int, prob: float, uniform: Uniform) -> Callable[[], int]:
    p = min(prob, 1 - prob)
    if n == 0 or p == 0:
        return lambda: n * int(prob)
    if n * p >= _BTPE_FROM:
        draw = _btpe(n, p, uniform)
    else:
        odds = p / (1 - p)
        draw = partial(_search, uniform, (1 - p) ** n, odds * (n + 1), odds)
    return draw if prob <= 0.5 else lambda: n - draw()


def poisson(mean: float, uniform: Uniform) -> Callable[[], int]:
    if mean >= _PD_FROM:
        return partial(_pd, mean, uniform)
    first = math.exp(-mean)
    return lambda: _search(uniform, first, mean, 0.0) if mean else 0


def _stirling(x: float) -> float:
    x2 = x * x
    return (13860 - (462 - (132 - (99 - 140 / x2) / x2) / x2) / x2) / x / 166320


def _btpe(n: int, p: float, uniform: Uniform) -> Callable[[], int]:
    """Rejection from a triangle, two parallelograms and two exponential tails."""
    q, peak = 1 - p, n * p + p
    mode, variance = int(peak), n * p * q
    p1, middle = int(2.195 * math.sqrt(variance) - 4.6 * q) + 0.5, mode + 0.5
    left, right, c = middle - p1, middle + p1, 0.134 + 20.5 / (15.3 + mode)
    a, b = (peak - left) / (peak - left * p), (right - peak) / (right * q)
    left_rate, right_rate = a * (1 + a / 2), b * (1 + b / 2)
    p2 = p1 * (1 + c + c)
    p3 = p2 + c / left_rate
    p4 = p3 + c / right_rate

    def draw() -> int:
        while True:
            u, v = uniform() * p4, uniform()
            if u <= p1:
                return int(middle - p1 * v + u)
            if u <= p2:
                x = left + (u - p1) / c
                y, v = int(x), v * c + 1 - abs(middle - x) / p1
            elif u <= p3:
                y, v = int(left + math.log(v) / left_rate), v * (u - p2) * left_rate
            else:
                y, v = int(right - math.log(v) / right_rate), v * (u - p3) * right_rate
            if 0 <= y <= n and 0 < v <= 1 and _btpe_accepts(y, v, n, p, mode):
                return y

    return draw


def _btpe_accepts(y: int, v: float, n: int, p: float, m: int) -> bool:
    """Return whether v is at most P(y) / P(m), where m is the mode."""
    k, odds, variance = abs(y - m), p / (1 - p), n * p * (1 - p)
    if k <= 20 or k >= variance / 2 - 1:
        between = range(min(m, y) + 1, max(m, y) + 1)
        product = math.prod(odds * (n + 1) / i - odds for i in between)
        return v <= product if y > m else v * product <= 1
    margin = k / variance * ((k * (k / 3 + 0.625) + 1 / 6) / variance + 0.5)
    log_v, nearly = math.log(v), -k * k / (2 * variance)
    if abs(log_v - nearly) > margin:
        return log_v < nearly
    x, f, z, w = y + 1, m + 1, n + 1 - m, n - y + 1
    return log_v <= (
        (m + 0.5) * math.log(f / x)
        + (n - m + 0.5) * math.log(z / w)
        + (y - m) * math.log(w * odds / x)
        + sum(map(_stirling, (f, z, x, w)))
    )


def _pd(mean: float, uniform: Uniform) -> int:
    """Draw a rounded normal, corrected by rejection from a double exponential."""
    s = math.sqrt(mean)
    k = math.floor(mean + s * normal(uniform))
    if k >= math.floor(mean - 1.1484):
        return k
    if k >= 0:
        u = uniform()
        if 6 * mean * mean * u >= (mean - k) ** 3:
            return k
        px, py, fx, fy = _pd_masses(k, mean)
        if fy - u * fy <= py * math.exp(px - fx):
            return k
    while True:
        e, u = exponential(uniform), 2 * uniform() - 1
        t = 1.8 + math.copysign(e, u)
        if t > -0.6744:
            k = math.floor(mean + s * t)
            px, py, fx, fy = _pd_masses(k, mean)
            if 0.1069 / mean * abs(u) <= py * math.exp(px + e) - fy * math.exp(fx + e):
                return k


def _pd_masses(k: int, mean: float) -> tuple[float, float, float, float]:
    """Procedure F: k's Poisson probability is py exp(px), and the normal's is fy exp(fx)."""
    difference = mean - k
    if k < 10:
        px, py = -mean, mean**k / math.factorial(k)
    else:
        delta, v = 1 / (12 * k), difference / k
        px = k * v * v * (series(_A, v) - 0.5) if abs(v) <= 0.25 else k * math.log1p(v) - difference
        px, py = px - (delta - 4.8 * delta**3), 1 / math.sqrt(math.tau * k)
    b1 = 1 / (24 * mean)
    b2 = 0.3 * b1 * b1
    c3 = b1 * b2 / 7
    c2, c1, c0 = b2 - 15 * c3, b1 - 6 * b2 + 45 * c3, 1 - b1 + 3 * b2 - 15 * c3
    x = ((0.5 - difference) / math.sqrt(mean)) ** 2
    return px, py, -x / 2, (c0 + series((c1, c2, c3), x)) / math.sqrt(math.tau * mean)
