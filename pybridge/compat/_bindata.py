"""The binary functions that orddata shares with bindata (Leisch, Weingessel and Hornik 1998).

A `commonprob` matrix has P(A_i = 1) on its diagonal and P(A_i = 1, A_j = 1) off it. Everything is
computed exactly, so the look-up table `simulvals` is never read.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base import (
    Array,
    ArrayConvertible,
    InfeasibleError,
    InputError,
    InputWarning,
    Matrix,
    Vector,
    checks,
    linalg,
    warn,
)
from .._base.lazy_pandas import pd
from .._constructions.latent.joint import Latent, latent_matrix
from .._constructions.latent.solving import solve_pairs
from .._constructions.problem import Problem
from .._copulas import GAUSSIAN
from .._margins import Margin
from .._margins.cuts import Cuts
from .._margins.variables import default_names
from . import _arguments
from ._results import Checked
from ._session import Sampler, drop_in
from ._targets import calibrated

_ROUNDING = 1e-12


def _probabilities(given: Any) -> Array:
    p = _arguments.vector("margprob", given)
    if not len(p) or p.min() < 0 or p.max() > 1:
        raise InputError("margprob must hold one probability, from 0 to 1, for each variable.")
    return p


def _commonprob(given: Any) -> Array:
    matrix = _arguments.square("commonprob", given)
    if np.abs(matrix - matrix.T).max() > 1e-8:
        raise InputError("commonprob is not symmetric. Give each pair one probability.")
    return (matrix + matrix.T) / 2


def bincorr2commonprob(margprob: Vector, bincorr: Matrix) -> Array:
    """Return the joint probabilities of binary variables with these correlations."""
    p = _probabilities(margprob)
    spread = np.sqrt(p * (1 - p))
    rho = _arguments.correlations("bincorr", bincorr, default_names(len(p)))
    return rho * np.outer(spread, spread) + np.outer(p, p)


def check_commonprob(commonprob: Matrix) -> Checked:
    """Check the necessary conditions on pairs and triples. `.message` lists those that fail."""
    common = _commonprob(commonprob)
    p, faults = np.diag(common), []
    if common.min() < -_ROUNDING or common.max() > 1 + _ROUNDING:
        faults.append("Some entries lie outside 0 to 1.")
    low, high = np.maximum(p[:, None] + p - 1, 0), np.minimum.outer(p, p)
    for i, j in np.argwhere(np.triu((common < low - _ROUNDING) | (common > high + _ROUNDING), 1)):
        faults.append(f"Entry ({i + 1}, {j + 1}) must lie from {low[i, j]:g} to {high[i, j]:g}.")
    for i in range(len(p)):
        needed = p[i] + p[:, None] + p - 1
        short = np.triu(common[i, :, None] + common[i] + common < needed - _ROUNDING, 1)
        short[: i + 1] = False
        for j, k in np.argwhere(short):
            faults.append(
                f"The three entries among variables {i + 1}, {j + 1} and {k + 1} must add up to "
                f"{needed[j, k]:g} or more."
            )
    result = Checked(not faults)
    result.message = faults
    return result


def _latent(common: Array, must_be_valid: bool = False) -> Array:
    if not (checked := check_commonprob(common)):
        raise InfeasibleError(
            f"no binary variables have these common probabilities. {' '.join(checked.message[:5])}"
        )
    p = np.diag(common)
    varying = np.flatnonzero((p > 0) & (p < 1))  # A constant is uncorrelated with everything.
    sigma, block = np.eye(len(p)), np.ix_(varying, varying)
    if len(varying) > 1:
        spread = np.sqrt(p[varying] * (1 - p[varying]))
        target = (common - np.outer(p, p))[block] / np.outer(spread, spread)
        margins = [Margin([1 - one, one]) for one in p[varying]]
        sigma[block] = np.tanh(solve_pairs(margins, target, "pearson", GAUSSIAN)[0])
        if must_be_valid and not linalg.is_valid(sigma):
            np.fill_diagonal(target, 1.0)
            variables = {f"X{at + 1}": one for at, one in zip(varying, margins, strict=True)}
            sigma[block] = calibrated(Problem(variables, target, "pearson")).parameter
    return sigma


@drop_in
def commonprob2sigma(commonprob: Matrix, simulvals: ArrayConvertible | None = None) -> Array:
    """Return the latent correlation matrix. As in R, an invalid one comes with a warning."""
    sigma = _latent(_commonprob(commonprob))
    if not linalg.is_valid(sigma):
        warn(
            f"the latent matrix has eigenvalue {np.linalg.eigvalsh(sigma)[0]:.4g}, so no normal "
            "distribution has it. Weaken the associations.",
            InputWarning,
        )
    return sigma


@drop_in
def binary_sampler(
    margprob: Any = None, commonprob: Any = None, bincorr: Any = None, sigma: Any = None
) -> Sampler:
    if sum(given is not None for given in (commonprob, bincorr, sigma)) > 1:
        raise InputError("give only one of commonprob, bincorr and sigma.")
    if margprob is None and commonprob is None:
        raise InputError("give margprob, or commonprob with those probabilities on its diagonal.")
    common = None if commonprob is None else _commonprob(commonprob)
    p = _probabilities(np.diag(common) if margprob is None and common is not None else margprob)
    if common is not None and (len(common) != len(p) or np.abs(np.diag(common) - p).max() > 1e-8):
        raise InputError("margprob differs from the diagonal of commonprob. Leave margprob out.")
    names = default_names(len(p))
    if bincorr is not None:
        common = bincorr2commonprob(p, bincorr)
    rho = np.eye(len(p)) if common is None else _latent(common, must_be_valid=True)
    if sigma is not None:
        covariance = _arguments.square("sigma", sigma, len(p))
        if np.diag(covariance).min() <= 0:
            raise InputError("sigma must have positive variances on its diagonal.")
        spread = np.sqrt(np.diag(covariance))
        rho = _arguments.correlations("sigma", covariance / np.outer(spread, spread), names)
    joint = Latent([Margin([1 - one, one]) for one in p], GAUSSIAN, latent_matrix(rho, names))
    return Sampler(joint, [np.arange(2)] * len(p))


def rmvbin(
    n: int,
    margprob: Vector | None = None,
    commonprob: Matrix | None = None,
    bincorr: Matrix | None = None,
    sigma: Matrix | None = None,
    colnames: Sequence[str] | None = None,
    simulvals: ArrayConvertible | None = None,
) -> Array | Any:
    """Draw n rows of zeros and ones, given at most one of `commonprob`, `bincorr` and `sigma`.

    With `colnames` the result is a DataFrame.
    """
    sampler = binary_sampler(margprob, commonprob, bincorr, sigma)
    count = len(sampler.supports)
    if colnames is not None and np.size(colnames) != count:
        raise InputError(f"colnames must hold {count} names, one for each variable.")
    rows = sampler.rows(n)
    return rows if colnames is None else pd.DataFrame(rows, columns=np.atleast_1d(colnames))


def simul_commonprob(
    margprob: Vector, corr: Vector = 0, method: str = "integrate", n1: int = 10**5, n2: int = 10
) -> Array:
    """Return P(both are 1) for each pair from `margprob` and each latent correlation in `corr`.

    Either method gives the exact value, so `n1` and `n2` change nothing.
    """
    _arguments.abbreviated("method", method, ("integrate", "monte carlo"))
    checks.whole("n1", n1, 1), checks.whole("n2", n2, 1)
    p, rho = _probabilities(margprob), _arguments.vector("corr", corr)
    if np.abs(rho).max(initial=0) > 1 + _ROUNDING:
        raise InputError("corr must hold correlations, from -1 to 1.")
    result = np.repeat(np.outer(p, p)[:, :, None], len(rho), axis=2)
    varying = np.flatnonzero((p > 0) & (p < 1))
    if len(varying) and len(rho):
        # Only the two tails at each cut point enter the excess, so the points need no order.
        below = np.tile(p[varying], (len(rho), 1))
        cuts, z = Cuts(below, below, 1 - below), map(GAUSSIAN.coordinate, rho.clip(-1, 1))
        excess = GAUSSIAN.excess(cuts, cuts, np.array(list(z)))
        result[np.ix_(varying, varying)] += excess.transpose(1, 2, 0)
    return result.clip(0)


def condprob(x: Matrix) -> Array:
    """Return P(x_j = 1 | x_i = 1) at ``[i, j]``, as R does, or NaN where x_i is never 1."""
    data = checks.numeric("x", x)
    if data.ndim != 2 or not np.isin(data, (0, 1)).all():
        raise InputError("x must be a matrix of zeros and ones, with no missing value.")
    both = data.T @ data
    with np.errstate(invalid="ignore"):
        return both / np.diag(both)[:, None]


def ra2ba(x: Vector | Matrix) -> Array:
    """Return 1 where x is positive and 0 elsewhere. Missing values stay missing."""
    values = checks.numeric("x", x)
    return np.where(np.isnan(values), np.nan, values > 0)
