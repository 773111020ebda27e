"""A joint distribution from a family and a parameter that may be anything a user wrote."""

import math
from typing import Any

import numpy as np

from .. import _checks, _linalg
from .._errors import InfeasibleError, InputError, listing
from .._families import BINARY_CONVERSION, GAUSSIAN
from .._families.base import Family
from .._families.binary_conversion import Coin
from .._families.elliptical import Elliptical
from .._types import Array
from .._variables import Variables, as_matrix
from . import Converted, Joint, Latent, Pair


def build(
    variables: Variables, family: Family | str, parameter: Any, z: Array | None = None
) -> Joint:
    margins = list(variables.values())
    if isinstance(family, Elliptical):
        return Latent(margins, family, latent_matrix(parameter, list(variables)), z)
    if isinstance(family, Family):
        return _pair(variables, family, parameter)
    if family != BINARY_CONVERSION:
        raise InputError(f"the {family} family is defined by its target. Use pb.calibrate.")
    coins = [Coin.of(margin) for margin in margins]
    rho = latent_matrix(parameter, list(variables))
    return Converted(margins, coins, Latent([coin.margin for coin in coins], GAUSSIAN, rho, z))


def latent_matrix(given: Any, names: list[str]) -> Array:
    rho = as_matrix(given, names, "the latent correlation matrix")
    if np.abs(rho).max() > 1 + 1e-12:
        i, j = np.unravel_index(np.abs(rho).argmax(), rho.shape)
        raise InputError(
            f"the latent correlation of {names[i]!r} and {names[j]!r} is {rho[i, j]:.10g}. Give "
            "one from -1 to 1."
        )
    rho = rho.clip(-1, 1)
    if not _linalg.is_valid(rho):
        least, members = _linalg.fault(rho)
        at_fault = [names[at] for at in members]
        raise InfeasibleError(
            f"the latent correlation matrix is not positive semidefinite: its least eigenvalue is "
            f"{least:.4g} and must be 0 or more. Weaken the correlations among "
            f"{listing(at_fault)}, which contradict each other.",
            at_fault,
        )
    return rho


def _pair(variables: Variables, family: Family, given: Any) -> Pair:
    parameter = _checks.number(f"the {family.name} parameter", given)
    x = family.coordinate(parameter)
    if math.isnan(x):
        raise InputError(
            f"the {family.name} parameter cannot be {parameter:g}: it must be {family.domain}."
        )
    joint = Pair(list(variables.values()), family, parameter, x)
    if not joint.is_valid:
        raise InputError(
            f"at parameter {parameter:g} the cdf of {family.name!r} is not a copula's: its margins "
            f"are not uniform, or it gives {listing(variables)} a negative or non-finite "
            "probability. Check its formula for overflow, or use a built-in family."
        )
    return joint
