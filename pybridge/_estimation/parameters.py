"""One estimate, on the scale on which it was optimised and on the scale that users see."""

import math
from collections.abc import Callable
from typing import NamedTuple

# The range in which df is estimated.
DF_RANGE = (0.5, 1000.0)


class Parameter(NamedTuple):
    name: str
    raw: float
    show: Callable[[float], float] = float
    low: float = -math.inf
    high: float = math.inf

    @property
    def on_edge(self) -> bool:
        return not self.low < self.raw < self.high

    def interval(self, width: float) -> list[float]:
        if math.isnan(width):
            return [math.nan, math.nan]
        ends = max(self.raw - width, self.low), min(self.raw + width, self.high)
        # The scales are logarithmic at worst, so an end beyond 700 would overflow.
        far = math.inf if self.show is float else 700
        return [self.show(end * math.inf if abs(end) > far else end) for end in ends]

    def slope(self, step: float = 1e-5) -> float:
        if self.show is float or self.on_edge:
            return 1.0
        step = min(step, (self.raw - self.low) / 2, (self.high - self.raw) / 2)
        return (self.show(self.raw + step) - self.show(self.raw - step)) / (2 * step)
