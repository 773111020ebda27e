"""What every pattern provides."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..._base import Array, InputError, checks, listing


@dataclass(frozen=True)
class Setting:
    """The variables that a pattern is applied to."""

    names: list[str]
    # Read once at most, and only by a pattern that needs them.
    variances: Iterable[float]
    # None for a latent matrix.
    measure: str | None


class Pattern(ABC):
    """A rule for a target or a latent matrix."""

    # The names of all variables, if the pattern gives them.
    variables: Sequence[str] | None = None

    @abstractmethod
    def as_matrix(self, setting: Setting) -> Array:
        """Return a symmetric matrix with unit diagonal. The caller checks that it is feasible."""


def matched(given: Sequence[str] | None, count: int, names: list[str], what: str) -> list[int]:
    """Return each variable's index among `count` entries, matched by name if they have names."""
    if given is None:
        if count != len(names):
            raise InputError(
                f"{what} are for {count} variables, but there are {len(names)}. Give them for "
                "each variable, in order or by name."
            )
        return list(range(count))
    checks.distinct(given, "variable name")
    position = {name: at for at, name in enumerate(given)}
    absent, extra = [name for name in names if name not in position], set(given) - set(names)
    if absent or extra:
        faults = [f"lack {listing(absent)}"] if absent else []
        faults += [f"have {listing(sorted(extra))}, which the variables lack"] if extra else []
        raise InputError(f"{what} {' and '.join(faults)}. Use the same names in both.")
    return [position[name] for name in names]
