"""The Plackett copula (Barbiero 2021, section 3.2.3), whose parameter is a global odds ratio."""

import math

import numpy as np
from scipy.special import ndtr

from .._base import Array
from .base import Symmetric


class Plackett(Symmetric):
    name = "plackett"
    domain = "0 or more; 1 is independence"
    span = (-120.0, 120.0)

    def parameter(self, x: float) -> float:
        return math.exp(x)

    def coordinate(self, parameter: float) -> float:
        return math.log(parameter) if parameter > 0 else -math.inf if parameter == 0 else math.nan

    def _cdf(self, u: Array, v: Array, x: Array) -> Array:
        # The printed root, multiplied through by its conjugate; every sum has terms of one sign.
        x = x.clip(-300, 300)
        theta, eta = np.exp(x), np.expm1(x)
        linear = np.maximum(1 - u - v, 0) + theta * (u + v)
        square = np.where(
            x > 0,
            1 + 2 * eta * (u + v - 2 * u * v) + (eta * (u - v)) ** 2,
            linear**2 - 4 * theta * eta * u * v,
        )
        return 2 * theta * u * v / (linear + np.sqrt(square))

    def conditional(self, u: Array, rest: Array, log_v: Array, theta: Array) -> Array:
        v, eta = np.exp(log_v), theta - 1
        square = 1 + 2 * eta * (u * (1 - v) + v * rest) + (eta * (u - v)) ** 2
        return 0.5 - (rest - u + eta * (v - u)) / (2 * np.sqrt(square))

    def tau(self, x: float) -> float:
        """Return 4 E[C(U, V)] - 1, by the trapezoid rule in normal scores of U and V given U."""
        if x == 0 or abs(x) > 70:
            return float(np.sign(x))
        z = np.linspace(-8, 8, 161)
        weights = np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum()
        theta, eta, u, t = math.exp(abs(x)), math.expm1(abs(x)), ndtr(z)[:, None], ndtr(z)
        a = t * ndtr(-z)
        centre = 2 * a * (u * theta**2 + 1 - u) + theta * (1 - 2 * a)
        spread = np.sqrt(theta * (theta + 4 * a * u * (1 - u) * eta**2))
        v = ((centre - (1 - 2 * t) * spread) / (2 * (theta + a * eta**2))).clip(0, 1)
        square = 1 + 2 * eta * (u * (1 - v) + v * (1 - u)) + (eta * (u - v)) ** 2
        cdf = 2 * theta * u * v / (1 + eta * (u + v) + np.sqrt(square))
        return math.copysign(4 * (weights @ cdf @ weights) - 1, x)
