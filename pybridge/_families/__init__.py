"""The families, one to a file, and the look-up from a user's choice to one of them."""

import math
from typing import Any

from .. import _checks
from .._errors import InputError
from . import custom
from .base import Family
from .clayton import Clayton
from .frank import Frank
from .frechet import Frechet
from .gaussian import Gaussian
from .gumbel import Gumbel
from .plackett import Plackett
from .rotation import Rotatable
from .student import MIN_DF, Student

GAUSSIAN = Gaussian()
BINARY_CONVERSION = "binary_conversion"
MAX_ENTROPY = "max_entropy"

_PAIR_FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (Frank(), Plackett(), Rotatable(Clayton()), Rotatable(Gumbel()), Frechet())
}
NAMES = ("gaussian", "mean_mapping", "t", BINARY_CONVERSION, MAX_ENTROPY, *_PAIR_FAMILIES)

# That package's formulas overflow under strong dependence, so its own three classes are
# computed by our forms of the same copulas, on its parameter ranges.
_COPULAS_CLASSES = {
    "copulas.bivariate.frank.Frank": Frank(),
    "copulas.bivariate.clayton.Clayton": Clayton(),
    "copulas.bivariate.gumbel.Gumbel": Gumbel(),
}


def resolve(family: Any, df: Any, count: int) -> Family | str:
    """The copula for `count` variables, or the name of one of the two other constructions."""
    if isinstance(family, str):
        _checks.one_of("family", family, NAMES)
    if isinstance(family, str) and family == "t":
        if df is None:
            raise InputError("the t family needs its degrees of freedom. Give them, as in df=4.")
        df = _checks.number("df", df, MIN_DF, math.inf)
        return GAUSSIAN if math.isinf(df) else Student(df)
    if df is not None:
        raise InputError('df applies to the t family only. Leave it out, or pass family="t".')
    if isinstance(family, str):
        if family in (BINARY_CONVERSION, MAX_ENTROPY):
            return family
        found = _PAIR_FAMILIES.get(family, GAUSSIAN)
    else:
        kind = f"{type(family).__module__}.{type(family).__name__}"
        found = _COPULAS_CLASSES.get(kind) or custom.from_object(family)
    if found is not GAUSSIAN and count != 2:
        raise InputError(
            f"the {found.name} family joins two variables, not {count}. In more dimensions use "
            f"'gaussian', 't', {BINARY_CONVERSION!r} or {MAX_ENTROPY!r}."
        )
    return found
