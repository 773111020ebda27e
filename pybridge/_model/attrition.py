"""Missing answers in a scenario: completely at random by variable, and dropout that lasts.

The dropout variables are visits in order, and the first is always answered. Someone still present
leaves before the next visit with log odds a + b y, where y is their last answer. The intercept a is
found from the share who are to have left by the last visit.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.special import expit, logit

from .._base import Array, InputError, about, checks
from .._constructions.base import Streams
from .._margins import Variables
from .._margins.ordinal import Margin

# With so many simulated people the rate is met to 0.001, at four standard errors or more.
PILOT = 1 << 19


class Attrition:
    def __init__(self, variables: Variables, dropout: Any, missing: Any) -> None:
        self._margins, names = list(variables.values()), list(variables)
        self.missing = _rates(missing, names)
        self._rates = np.array([self.missing.get(name, 0.0) for name in names])
        self.dropout = None if dropout is None else _dropout(dropout, names)
        self._visits = [names.index(name) for name in (self.dropout or {}).get("variables", ())]
        self.intercept: float | None = None

    @property
    def gappy(self) -> Array:
        """Which variables can be missing."""
        return (self._rates > 0) | np.isin(range(len(self._rates)), self._visits[1:])

    def _log_odds(self, draws: Array) -> Array:
        """Of leaving after each visit but the last, without the intercept."""
        assert self.dropout is not None
        margins = [(self._margins[at], draws[at]) for at in self._visits[:-1]]
        answers = [
            m.values[own.astype(np.intp)] if isinstance(m, Margin) else own for m, own in margins
        ]
        return self.dropout["previous"] * np.array(answers, float)

    def calibrate(self, pilot: Callable[[], Array]) -> None:
        """`pilot` gives the draws of many people, without gaps."""
        from scipy.optimize import brentq

        if self.dropout is None:
            return
        stays = 1 - self.dropout["rate"]
        self.intercept = even = float(logit(1 - stays ** (1 / (len(self._visits) - 1))))
        if self.dropout["previous"]:
            odds = self._log_odds(pilot())

            def surplus(a: float) -> float:
                return float(expit(-a - odds).prod(axis=0).mean()) - stays

            ends = even - odds.max() - 1e-6, even - odds.min() + 1e-6
            self.intercept = float(brentq(surplus, *ends, xtol=1e-9, maxiter=500))

    def apply(self, draws: Array, streams: Streams) -> None:
        """Put NaN in the draws."""
        count = draws.shape[1]
        if self.intercept is not None:
            uniforms = streams(90).random((count, len(self._visits) - 1)).T
            leaves = uniforms < expit(self.intercept + self._log_odds(draws))
            for at, gone in zip(self._visits[1:], np.logical_or.accumulate(leaves), strict=True):
                draws[at, gone] = np.nan
        if self._rates.any():
            draws[self._rates[:, None] > streams(91).random((count, len(draws))).T] = np.nan


def _rates(given: Any, names: list[str]) -> dict[str, float]:
    if given is None:
        return {}
    rates = given if hasattr(given, "items") else dict.fromkeys(names, given)
    checks.known_keys(map(str, rates.keys()), names, "variable")
    return {str(k): checks.number(f"the missing rate of {k!r}", v, 0, 1) for k, v in rates.items()}


def _dropout(given: Any, names: list[str]) -> dict[str, Any] | None:
    options = dict(given) if isinstance(given, Mapping) else {"rate": given}
    with about("dropout"):
        checks.known_keys(options, ("rate", "previous", "variables"))
        rate = checks.number("the rate", options.get("rate"), 0, 0.999)
        previous = checks.number("previous", options.get("previous", 0), -1e6, 1e6)
        visits = list(map(str, np.atleast_1d(options.get("variables", names))))
        checks.known_keys(visits, names, "variable")
        checks.distinct(visits, "variable")
        if len(visits) < 2:
            raise InputError("name two or more variables, as the first is always answered.")
    return {"rate": rate, "previous": previous, "variables": visits} if rate else None
