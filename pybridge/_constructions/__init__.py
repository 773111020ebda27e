"""The ways of joining margins. A new one is a file or folder here, and a line in `_KINDS`."""

from typing import Any, Literal, TypeAlias

from .._base import InputError, checks
from .._base.messages import advice, passing
from .._copulas.custom import OwnCopula, PackageCopula
from .base import Construction
from .conversion import BinaryConversion
from .factor import FactorCopula
from .factor.joint import Factor as Factor
from .latent import LatentVector
from .latent.kurtosis import df_for
from .max_entropy import MaxEntropy
from .pair import PairCopula
from .problem import Problem

# The first kind that claims a user's `family` is used. The last takes any object as a copula.
_KINDS: tuple[type[Construction], ...] = (
    LatentVector,
    BinaryConversion,
    MaxEntropy,
    FactorCopula,
    PairCopula,
)
NAMES = tuple(name for kind in _KINDS for name in kind.names)

FamilyName: TypeAlias = Literal[
    "gaussian",
    "mean_mapping",
    "t",
    "binary_conversion",
    "max_entropy",
    "clayton_factor",
    "gumbel_factor",
    "frank_factor",
    "plackett_factor",
    "frank",
    "plackett",
    "clayton",
    "gumbel",
    "frechet",
    "nelsen",
]
Family: TypeAlias = FamilyName | Factor | OwnCopula | PackageCopula


def resolve(family: Any, df: Any, count: int) -> Construction:
    """Return the construction that a user's `family` and `df` name, for `count` variables."""
    if isinstance(family, str):
        checks.one_of("family", family, NAMES)
    if df is not None and not (isinstance(family, str) and family == "t"):
        raise InputError(
            "df applies to the t family only." + advice("Leave it out, or {}.", passing(family="t"))
        )
    kind = next(kind for kind in _KINDS if kind.claims(family))
    chosen = kind.chosen(family, df, 2 if count == 1 else count)
    # One variable has no dependence, so every family is the Gaussian.
    return chosen if count > 1 or chosen.accepts_continuous else LatentVector()


def with_cokurtosis(family: Any, df: Any, problem: Problem, cokurtosis: Any) -> Construction:
    """Like `resolve`, but with `df` solved from a target for the co-kurtosis."""
    if not (isinstance(family, str) and family == "t"):
        raise InputError(
            "cokurtosis sets the df of the t family."
            + advice("Leave it out, or {}.", passing(family="t"))
        )
    if df is not None:
        raise InputError("cokurtosis sets df, so they cannot both be given. Leave one out.")
    return resolve(family, df_for(problem, cokurtosis), len(problem.variables))
