"""The copulas, one to a file: mathematics only."""

from typing import Any

from . import custom
from .base import Copula
from .clayton import Clayton
from .frank import Frank
from .frechet import Frechet
from .gaussian import Gaussian
from .gumbel import Gumbel
from .nelsen import Nelsen
from .plackett import Plackett
from .rotation import Rotatable

GAUSSIAN = Gaussian()

FOR_PAIRS: dict[str, Copula] = {
    copula.name: copula
    for copula in (
        Frank(),
        Plackett(),
        Rotatable(Clayton()),
        Rotatable(Gumbel()),
        Frechet(),
        Rotatable(Nelsen()),
    )
}

# The formulas of the package `copulas` overflow under strong dependence, so its three classes
# are replaced by our versions of the same copulas, with its parameter ranges.
_COPULAS_CLASSES = {
    "copulas.bivariate.frank.Frank": Frank(),
    "copulas.bivariate.clayton.Clayton": Clayton(),
    "copulas.bivariate.gumbel.Gumbel": Gumbel(),
}


def from_object(given: Any) -> Copula:
    kind = f"{type(given).__module__}.{type(given).__name__}"
    return _COPULAS_CLASSES.get(kind) or custom.from_object(given)
