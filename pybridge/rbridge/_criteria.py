"""Criteria for pybridge's result. Each, with its tolerance, is fixed before the result is seen."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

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


def as_table(findings: list[Finding]) -> pd.DataFrame:
    return pd.DataFrame(findings, columns=list(Finding._fields))


@dataclass(frozen=True)
class Criterion:
    """A bound on the errors in one field of pybridge's result.

    `errors` computes them from the fields named in `shapes`. `settles` is false for a criterion
    that only excludes impossible values, so that the field needs another criterion too.
    """

    field: str
    shapes: dict[str, tuple[int, ...]]
    errors: Callable[[Fields], Any]
    tolerance: Any
    why: str
    settles: bool = True

    def apply(self, ours: Fields) -> Finding:
        """Return the entry nearest to failing. NaN or infinity fails under any tolerance."""
        for name, shape in self.shapes.items():
            if name not in ours or ours[name].shape != shape:
                return Finding(name, np.inf, 0.0, False, "the two results differ in shape")
        with np.errstate(all="ignore"):
            errors = np.asarray(self.errors(ours))
            if not np.isfinite(errors).all():
                return Finding(self.field, np.inf, 0.0, False, "a value is NaN or infinite")
            allowed = np.where(np.isnan(self.tolerance), 0.0, self.tolerance)
            ratios = errors / np.maximum(allowed, 1e-30)
        if not ratios.size:
            return Finding(self.field, 0.0, 0.0, True, self.why)
        worst, ok = ratios.argmax(), bool((errors <= allowed).all())
        error, limit = (np.full(ratios.shape, x, float).item(worst) for x in (errors, allowed))
        return Finding(self.field, error, limit, ok, self.why)


def near(name: str, wanted: Any, tolerance: Any, why: str, undefined: bool = False) -> Criterion:
    """Require a field to be close to `wanted`. With `undefined`, NaN matches NaN."""
    wanted = np.atleast_1d(np.asarray(wanted, float))

    def errors(ours: Fields) -> Array:
        distance = np.abs(ours[name] - wanted)
        if undefined:
            distance[np.isnan(wanted) & np.isnan(ours[name])] = 0
        return distance

    return Criterion(name, {name: wanted.shape}, errors, tolerance, why)


def same_rows(wanted: Array, tolerance: float, why: str, name: str = "rows") -> Criterion:
    def share(ours: Fields) -> float:
        return np.count_nonzero(ours[name] != wanted) / max(wanted.size, 1)

    return Criterion(name, {name: wanted.shape}, share, tolerance, why)


def possible(name: str, holds: Callable[[Array], Any], why: str) -> Criterion:
    """Require `holds` to be true of every entry of a field."""

    def faults(ours: Fields) -> int:
        return int(np.sum(~holds(ours[name]))) if name in ours else 0

    return Criterion(name, {}, faults, 0.0, why, settles=False)


def sampling_error(se: Array, max_deviation: Array, n: int) -> Array:
    """Return five standard errors of a mean of n terms within `max_deviation` of their expectation.

    The second term, from Bernstein's inequality, keeps the false alarms of rare categories and
    small samples below 1 in 100,000 an entry.
    """
    return 5 * se + 25 / 3 * max_deviation / n + 1e-12 * max_deviation
