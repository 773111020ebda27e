"""Python types for R's lists, named vectors and flags with messages."""

from collections.abc import Iterable
from typing import Any


class RList(tuple[Any, ...]):
    """An R list or named vector: ``x.SigmaC``, ``x["SigmaC"]`` and ``x[0]`` are one element.

    As with R's ``$``, an attribute may be any unambiguous beginning of a name.
    """

    names: tuple[str, ...]

    def __new__(cls, items: Iterable[Any], names: Iterable[str] = ()) -> "RList":
        result = super().__new__(cls, items)
        result.names = tuple(names)
        return result

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, str):
            if index not in self.names:
                raise KeyError(f"{index!r} is not among {self.names}")
            index = self.names.index(index)
        return super().__getitem__(index)

    def __getattr__(self, name: str) -> Any:
        names = [label.replace(".", "_") for label in self.__dict__.get("names", ())]
        matches = [name] if name in names else [label for label in names if label.startswith(name)]
        if len(matches) != 1:
            raise AttributeError(f"{name!r} is not among {names}")
        return self[names.index(matches[0])]

    def __repr__(self) -> str:
        heads = [f"${name}" for name in self.names] or [f"[{at}]" for at in range(len(self))]
        return "\n\n".join(f"{head}\n{item}" for head, item in zip(heads, self, strict=True))


class NamedVector(RList):
    """An R numeric vector with names."""


class CheckedList(RList):
    """An R list that is true if the target is feasible, which R only prints."""

    feasible: bool

    def __bool__(self) -> bool:
        return self.feasible


class Checked(int):
    """R's TRUE or FALSE with a "message" attribute."""

    message: list[str]

    def __repr__(self) -> str:
        return "\n".join([str(bool(self)), *self.message])


def named(**items: Any) -> RList:
    return RList(items.values(), items)
