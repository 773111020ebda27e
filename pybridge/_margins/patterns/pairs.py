"""Associations for some pairs by name, and one rule for the rest."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base import Array, InputError, checks, ordinal
from ..._base.foreign import to_pandas
from ..._base.lazy_pandas import is_pandas
from .alpha import Alpha
from .base import Pattern, Setting

Entry = tuple[str | int, str | int, float]


@dataclass(frozen=True, repr=False)
class Pairs(Pattern):
    entries: tuple[Entry, ...]
    others: float | Pattern
    variables: Sequence[str] | None
    # The position of the first variable: 1 in R and in specs.
    first: int = 0

    @classmethod
    def of(cls, given: Any, others: Any) -> "Pairs":
        if isinstance(others, Alpha):
            raise InputError(
                "others cannot be an alpha, which the named pairs would change. Give a number."
            )
        if not isinstance(others, Pattern):
            others = checks.number("others", others, -1, 1)
        entries = tuple(_entry(at, row) for at, row in enumerate(_rows(given)))
        return cls(entries, others, others.variables if isinstance(others, Pattern) else None)

    def as_matrix(self, setting: Setting) -> Array:
        names = setting.names
        if isinstance(self.others, Pattern):
            matrix = self.others.as_matrix(setting)
        else:
            matrix = np.where(np.eye(len(names), dtype=bool), 1.0, self.others)
        position = {name: at for at, name in enumerate(names)}
        # Where variables are named by numbers, no number is taken for a position.
        numbered = any(name.isdecimal() for name in names)
        seen: dict[tuple[int, int], float] = {}
        for *ends, value in self.entries:
            i, j = sorted(self._find(str(end) if numbered else end, position) for end in ends)
            if i == j:
                raise InputError(f"{names[i]!r} is paired with itself. Name two variables.")
            if seen.setdefault((i, j), value) != value:
                raise InputError(
                    f"the pair {names[i]!r} and {names[j]!r} is given both {seen[i, j]:.12g} and "
                    f"{value:.12g}. Give it once."
                )
            matrix[i, j] = matrix[j, i] = value
        return matrix

    def _find(self, end: Any, position: dict[str, int]) -> int:
        if isinstance(end, str):
            checks.known_keys([end], position, "variable")
            return position[end]
        if not 0 <= end - self.first < len(position):
            raise InputError(
                f"a pair has the position {end}. Give a variable's name, or a position from "
                f"{self.first} to {len(position) - 1 + self.first}."
            )
        return int(end - self.first)

    def __repr__(self) -> str:
        return f"pairs({len(self.entries)} given, others={self.others!r})"


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _rows(given: Any) -> list[Any]:
    given = to_pandas(given)
    if is_pandas(given, "DataFrame"):
        return list(given.itertuples(index=False))
    if isinstance(given, Mapping) or is_pandas(given, "Series"):
        return [(*ends, value) if _is_list(ends) else None for ends, value in given.items()]
    return list(given) if _is_list(given) else [None]


def _entry(at: int, row: Any) -> Entry:
    items = list(row) if _is_list(row) else []
    if len(items) != 3:
        raise InputError(
            f"the {ordinal(at)} pair is not two variables and a number. Give a list of such "
            "triples, or a data frame with those three columns."
        )
    a, b = (
        str(end) if isinstance(end, str) else checks.whole("a pair's position", end)
        for end in items[:2]
    )
    return a, b, checks.number(f"the association of {a!r} and {b!r}", items[2], -1, 1)
