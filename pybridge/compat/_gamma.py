"""Gamma variates by the published algorithms that R uses, one uniform after another.

Ahrens and Dieter: SA (1972) for the exponential, GS (1974) for a shape below 1, and GD (1982)
otherwise. The constants are the papers'. Only the order of the draws matters here: NumPy's own
generator is faster, but gives other rows.
"""

import math
from collections.abc import Callable, Sequence
from itertools import accumulate
from statistics import NormalDist

Uniform = Callable[[], float]

_QUANTILE = NormalDist().inv_cdf
_LOG2_SERIES = list(accumulate(math.log(2) ** k / math.factorial(k) for k in range(1, 17)))
_Q = (0.04166669, 0.02083148, 0.00801191, 0.00144121, -7.388e-5, 2.4511e-4, 2.424e-4)
_A = (0.3333333, -0.250003, 0.2000062, -0.1662921, 0.1423657, -0.1367177, 0.1233795)


def series(coefficients: Sequence[float], x: float) -> float:
    return sum(c * x**power for power, c in enumerate(coefficients, 1))


def normal(uniform: Uniform) -> float:
    return _QUANTILE((int(2**27 * uniform()) + uniform()) / 2**27)


def exponential(uniform: Uniform) -> float:
    doublings, u = 0, 2 * uniform()
    while u <= 1:
        doublings, u = doublings + 1, 2 * u
    u, whole = u - 1, doublings * _LOG2_SERIES[0]
    if u <= _LOG2_SERIES[0]:
        return whole + u
    draws = 1 + next((k for k, bound in enumerate(_LOG2_SERIES) if u <= bound), 15)
    return whole + min(uniform() for _ in range(draws)) * _LOG2_SERIES[0]


class GammaSampler:
    def __init__(self, shape: float, uniform: Uniform) -> None:
        self._shape, self._uniform = shape, uniform
        self._s = s = math.sqrt(max(shape, 1) - 0.5)
        self._q0 = series(_Q, 1 / max(shape, 1))
        # The double exponential hat: its centre, its scale and its height.
        if shape <= 3.686:
            self._hat = 0.463 + s + 0.178 * s * s, 1.235, 0.195 / s - 0.079 + 0.16 * s
        elif shape <= 13.022:
            self._hat = 1.654 + 0.0076 * s * s, 1.68 / s + 0.275, 0.062 / s + 0.024
        else:
            self._hat = 1.77, 0.75, 0.1515 / s

    def __call__(self) -> float:
        return self._small_shape() if self._shape < 1 else (self._s + self._deviate() / 2) ** 2

    def _small_shape(self) -> float:
        shape = self._shape
        total = 1 + shape / math.e
        while True:
            p = total * self._uniform()
            x = -math.log((total - p) / shape) if p >= 1 else p ** (1 / shape)
            if exponential(self._uniform) >= ((1 - shape) * math.log(x) if p >= 1 else x):
                return x

    def _log_quotient(self, t: float) -> float:
        s, v = self._s, t / (2 * self._s)
        if abs(v) <= 0.25:
            return self._q0 + t * t / 2 * series(_A, v)
        return self._q0 - s * t + t * t / 4 + 2 * s * s * math.log1p(v)

    def _deviate(self) -> float:
        """Draw the nearly normal t for which (s + t / 2) ** 2 is gamma distributed."""
        t = normal(self._uniform)
        if t >= 0:
            return t
        u = self._uniform()
        if (5.656854 - 12 * self._s) * u <= t**3:
            return t
        if self._s + t / 2 > 0 and math.log(1 - u) <= self._log_quotient(t):
            return t
        centre, scale, height = self._hat
        while True:
            e, u = exponential(self._uniform), 2 * self._uniform() - 1
            t = centre + math.copysign(scale * e, u)
            q = self._log_quotient(t) if t >= -0.71874483771719 else 0.0
            if q > 0 and height * abs(u) <= math.expm1(q) * math.exp(e - t * t / 2):
                return t
