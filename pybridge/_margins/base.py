"""What every kind of margin provides."""

from abc import ABC, abstractmethod


class Marginal(ABC):
    """One variable's distribution."""

    __slots__ = ()

    @property
    @abstractmethod
    def mean(self) -> float: ...

    @property
    @abstractmethod
    def variance(self) -> float: ...
