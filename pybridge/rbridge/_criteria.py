"""Demands on our result. Each is drawn up, tolerance and all, before that result is seen."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base import Array
from ._fields import Fields

Limit = tuple[Any, str]

EXACT: Limit = 1e-9, "both sides are exact but for rounding"


class Finding(NamedTuple):
    field: str
    difference: float
    tolerance: float
    ok: bool
    why: str


@dataclass(frozen=True)
class Criterion:
    """`gaps` measures our fields, of which it needs those in `shapes`; `field` is the one judged.

    A criterion that only rules out impossible values does not `settle` its field.
    """

    field: str
    shapes: dict[str, tuple[int, ...]]
    gaps: Callable[[Fields], Any]
    tolerance: Any
    why: str
    settles: bool = True

    def apply(self, ours: Fields) -> Finding:
        """The entry nearest to failing. A gap that is not a number fails under any tolerance."""
        for name, shape in self.shapes.items():
            if name not in ours or ours[name].shape != shape:
                return Finding(name, np.inf, 0.0, False, "the two results differ in shape")
        with np.errstate(all="ignore"):
            gaps, allowed = map(np.ravel, np.broadcast_arrays(self.gaps(ours), self.tolerance))
            if not gaps.size:
                return Finding(self.field, 0.0, 0.0, True, self.why)
            if not np.isfinite(gaps).all():
                return Finding(self.field, np.inf, 0.0, False, "a value is NaN or infinite")
            allowed = np.where(np.isnan(allowed), 0.0, allowed)
            worst = np.argmax(gaps / np.maximum(allowed, 1e-30))
        ok = bool((gaps <= allowed).all())
        return Finding(self.field, float(gaps[worst]), float(allowed[worst]), ok, self.why)


def near(name: str, wanted: Any, tolerance: Any, why: str, undefined: bool = False) -> Criterion:
    """With `undefined`, an entry may be NaN where the wanted one is."""
    wanted = np.atleast_1d(np.asarray(wanted, float))

    def gaps(ours: Fields) -> Array:
        both = undefined & np.isnan(ours[name]) & np.isnan(wanted)
        return np.where(both, 0.0, np.abs(ours[name] - wanted))

    return Criterion(name, {name: wanted.shape}, gaps, tolerance, why)


def same_rows(wanted: Array, tolerance: float, why: str, name: str = "rows") -> Criterion:
    def share(ours: Fields) -> float:
        return np.count_nonzero(ours[name] != wanted) / max(wanted.size, 1)

    return Criterion(name, {name: wanted.shape}, share, tolerance, why)


def possible(name: str, holds: Callable[[Array], Any], why: str) -> Criterion:
    """Counts the entries for which `holds` is false."""

    def faults(ours: Fields) -> int:
        return int(np.sum(~holds(ours[name]))) if name in ours else 0

    return Criterion(name, {}, faults, 0.0, why, settles=False)


def sampling_error(se: Array, reach: Array, n: int) -> Array:
    """Five standard errors of a mean of n terms that lie within `reach` of their expectation.

    The second term, from Bernstein's inequality, keeps the false alarms of rare categories and
    small samples below 1 in 100,000 an entry.
    """
    return 5 * se + 25 / 3 * reach / n + 1e-12 * reach
