"""Missing answers in a scenario: completely at random by variable, and dropout that lasts.

The dropout variables are visits in order. The first of several is always answered. Someone still
present leaves before the next visit with log odds a + b y + c z, where y is their last answer and z
the one that they would give. Each arm's intercept a is found from the share who are to have left by
the last visit.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from .._base import Array, InputError, about, checks, listing
from .._constructions.base import Streams
from .._margins.draws import draw_type
from .._margins.ordinal import Margin
from .effects import Effects

# With this many simulated people the rate is met to 0.001, at four standard errors or more.
PILOT = 1 << 19
# The intercept of an arm that nobody leaves.
_NEVER = -1e300


class Attrition:
    def __init__(self, effects: Effects, dropout: Any, missing: Any) -> None:
        self._effects, self._margins, names = effects, list(effects.drawn.values()), effects.names
        self.missing = _rates(missing, names)
        self._rates = np.array([self.missing.get(name, 0.0) for name in names])
        self.dropout = None if dropout is None else _dropout(dropout, names)
        self._visits = [names.index(name) for name in (self.dropout or {}).get("variables", ())]
        # Each visit that can be missed, after the one before it.
        self._steps = list(zip(self._visits, self._visits[1:] or self._visits, strict=False))
        rate = (self.dropout or {}).get("rate", {})
        self.arms = rate if isinstance(rate, dict) else {"": rate}
        with about("dropout"):
            self._terms = [effects.indicator(arm) for arm in self.arms] if rate is self.arms else []
        self.intercepts: list[float] = []

    @cached_property
    def can_be_missing(self) -> Array:
        """Which variables can have missing values."""
        return (self._rates > 0) | np.isin(range(len(self._rates)), [at for _, at in self._steps])

    def _log_odds(self, draws: Array, step: tuple[int, int]) -> Array:
        """Return each person's log odds of leaving at this step, without the intercept."""
        log_odds = np.zeros(draws.shape[1])
        for at, slope in zip(step, ("previous", "current"), strict=True):
            if self.dropout and self.dropout.get(slope):
                margin, answers = self._margins[at], draws[at]
                if isinstance(margin, Margin):
                    answers = margin.values[answers.astype(np.intp)]
                log_odds += self.dropout[slope] * answers
        return log_odds

    def _arm(self, covariates: Array) -> Array:
        if not self._terms:
            return np.zeros(covariates.shape[1], np.intp)
        members = self._effects.columns(self._terms, covariates)
        if len(strays := np.flatnonzero(members.sum(axis=0) != 1)):
            used = self._effects.names_in(self._terms)
            raise InputError(
                f"the dropout rates are for {listing(self.arms)}, and people with "
                f"{self._effects.covariates.described(covariates[:, strays[0]], used)} are in "
                f"{'none' if not members[:, strays[0]].any() else 'several'} of these. Give each "
                "arm one rate."
            )
        return members.argmax(axis=0)

    def calibrate(self, some: Array, pilot: Callable[[], Iterable[Array]]) -> None:
        """Find the intercepts that give the dropout rates.

        `some` holds draws of covariates, to check the arms. `pilot` yields many complete rows.
        """
        self._arm(some)
        rates = self.arms.values()
        self.intercepts = [
            float(max(_NEVER, logit(1 - (1 - rate) ** (1 / len(self._steps))))) for rate in rates
        ]
        if not self.dropout or not (self.dropout["previous"] or self.dropout.get("current")):
            return
        kind, count = draw_type(self._margins), len(self._margins)
        parts = [(self._arm(rows[:-count]), rows[-count:].astype(kind)) for rows in pilot()]
        for at, rate in enumerate(rates):
            draws = np.hstack([answers[:, arms == at] for arms, answers in parts])
            if rate and draws.size:
                self.intercepts[at] = self._intercept(draws, 1 - rate, self.intercepts[at])

    def _intercept(self, draws: Array, stays: float, even: float) -> float:
        """Return the intercept at which the share `stays` remains. `even` ignores the slopes."""
        from scipy.optimize import brentq

        steps = []
        for step in self._steps:
            codes, odds = pd.factorize(self._log_odds(draws, step))
            steps.append((codes.astype(np.min_scalar_type(len(odds))), odds))

        def surplus(a: float) -> float:
            chance = np.ones(draws.shape[1])
            for codes, odds in steps:
                chance *= expit(-a - odds).take(codes)
            return float(chance.mean()) - stays

        low, high = min(odds.min() for _, odds in steps), max(odds.max() for _, odds in steps)
        return float(brentq(surplus, even - high - 1e-6, even - low + 1e-6, xtol=1e-9, maxiter=500))

    def apply(self, draws: Array, covariates: Array, streams: Streams) -> None:
        """Replace the missing answers in `draws` by NaN."""
        count = draws.shape[1]
        if self.intercepts:
            uniforms = streams(90).random((count, len(self._steps))).T
            odds = np.array([self._log_odds(draws, step) for step in self._steps])
            leaves = uniforms < expit(np.take(self.intercepts, self._arm(covariates)) + odds)
            for (_, at), gone in zip(self._steps, np.logical_or.accumulate(leaves), strict=True):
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
    """Check the `dropout` argument, and return it in its stored form."""
    by_arm = hasattr(given, "keys") and any("=" in str(key) for key in given.keys())  # noqa: SIM118
    options = dict(given) if isinstance(given, Mapping) and not by_arm else {"rate": given}
    with about("dropout"):
        checks.known_keys(options, ("rate", "previous", "current", "variables"))
        rate: Any = options.get("rate")
        if hasattr(rate, "items") and len(rate):
            rate = {
                str(k): checks.number(f"the rate of {k!r}", x, 0, 0.999) for k, x in rate.items()
            }
        else:
            rate = checks.number("the rate", rate, 0, 0.999)
        previous, current = (
            checks.number(k, options.get(k, 0), -1e6, 1e6) for k in ("previous", "current")
        )
        visits = list(map(str, np.atleast_1d(options.get("variables", names))))
        checks.known_keys(visits, names, "variable")
        checks.distinct(visits, "variable")
        if len(visits) < 1 + bool(previous):
            raise InputError("name two or more variables, so that there is a previous answer.")
    stored = {"rate": rate, "previous": previous, "variables": visits}
    return stored | ({"current": current} if current else {}) if rate else None
