"""Correlations that decay with the time between two variables."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base import Array, InputError, checks
from ..._base.lazy_pandas import is_pandas
from ..variables import axis_names
from .base import Pattern, Setting, matched


@dataclass(frozen=True, repr=False)
class Autoregressive(Pattern):
    rho: float
    times: tuple[float, ...] | None
    variables: tuple[str, ...] | None

    @classmethod
    def of(cls, rho: Any, times: Any) -> "Autoregressive":
        rho, names = checks.number("rho", rho, -1, 1), None
        if times is None:
            return cls(rho, None, None)
        if isinstance(times, Mapping):
            names, times = list(map(str, times)), list(times.values())
        elif is_pandas(times, "Series"):
            names = axis_names(times.index)
        points = checks.vector("the times", times)
        if len(set(points)) < len(points):
            raise InputError("two variables have the same time. Give each a different time.")
        if rho < 0 and ((points - points[:1]) % 1).any():
            raise InputError(
                f"rho is {rho:g}, and a negative number has no fractional powers. Give times that "
                "are whole steps apart."
            )
        return cls(rho, tuple(points.tolist()), tuple(names) if names else None)

    def as_matrix(self, setting: Setting) -> Array:
        times = np.arange(len(setting.names), dtype=float)
        if self.times is not None:
            order = matched(self.variables, len(self.times), setting.names, "the times")
            times = np.array(self.times)[order]
        lags = np.abs(times[:, None] - times)
        return self.rho ** (lags.round() if self.rho < 0 else lags)

    def __repr__(self) -> str:
        return f"ar1({self.rho:.12g}{'' if self.times is None else f', {len(self.times)} times'})"
