"""Each family's solver."""

from .._families import BINARY_CONVERSION
from .._families.base import Family
from .._families.elliptical import Elliptical
from .._joints import Joint
from .existence import calibrate_max_entropy
from .latent import calibrate_conversion, calibrate_latent
from .pair import calibrate_pair
from .problem import Problem


def solve(problem: Problem, family: Family | str) -> Joint:
    if isinstance(family, Elliptical):
        return calibrate_latent(problem, family)
    if isinstance(family, Family):
        return calibrate_pair(problem, family)
    if family == BINARY_CONVERSION:
        return calibrate_conversion(problem)
    return calibrate_max_entropy(problem)
