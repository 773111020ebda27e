"""GenOrd 2.1 (Barbiero and Ferrari), which includes the interface of 1.4.

`marginal` is a list with each variable's cumulative probabilities, without the final 1.
`support` lists each variable's values, by default 1..k. ``df=inf`` is the Gaussian copula.
"""

import math
from typing import Any

import numpy as np

from .._base import ApproximationWarning, Array, InputError, Matrix, Vectors, checks, warn
from .._constructions.base import Discretiser
from .._constructions.latent.joint import Latent
from .._constructions.problem import Problem
from .._margins import Variables, batches
from .._model.model import Model
from . import _arguments, _eigen
from ._genord_fitting import estcontord, logL, logL_mle2, logLfull, logLfullz, p_rect_t, pmvt_alt
from ._results import RList, named
from ._session import Sampler, as_rows, current, drop_in, row_count
from ._targets import calibrated

__all__ = [
    "contord",
    "corrcheck",
    "estcontord",
    "logL",
    "logL_mle2",
    "logLfull",
    "logLfullz",
    "ordcont",
    "ordsample",
    "p_rect_t",
    "pmvt_alt",
]


def _joined(variables: Variables, sigma: Any, df: float) -> Latent:
    return _arguments.family(df).join(variables, _arguments.correlations("Sigma", sigma, variables))


def _problem(variables: Variables, sigma: Any, spearman: bool) -> Problem:
    target = _arguments.correlations("Sigma", sigma, variables)
    return Problem(variables, target, _arguments.measure(spearman))


@drop_in
def ordinal_sampler(
    marginal: Any,
    Sigma: Any,
    support: Any = (),
    Spearman: bool = False,
    cormat: str = "discrete",
    df: float = math.inf,
) -> Sampler:
    latent = _arguments.abbreviated("cormat", cormat, ("discrete", "continuous")) == "continuous"
    variables = _arguments.from_marginal(marginal, support, spare_values=latent)
    if latent:
        return Sampler.of(_joined(variables, Sigma, df))
    return Sampler.of(calibrated(_problem(variables, Sigma, Spearman), _arguments.family(df)))


def ordsample(
    n: int,
    marginal: Vectors,
    Sigma: Matrix,
    support: Vectors = (),
    Spearman: bool = False,
    cormat: str = "discrete",
    df: float = math.inf,
) -> Array:
    """Draw n rows. `Sigma` is the target, or with ``cormat="continuous"`` the latent matrix.

    After ``set_seed(seed, genord="1.4")`` they are drawn in the order of GenOrd 1.4.
    """
    sampler = ordinal_sampler(marginal, Sigma, support, Spearman, cormat, df)
    if current().genord == "1.4":
        return _old_rows(sampler, n, for_target="discrete".startswith(cormat))
    return sampler.rows(n)


def _old_rows(sampler: Sampler, n: int, for_target: bool) -> Array:
    """Draw as GenOrd 1.4 does, by MASS::mvrnorm, which takes the normals column by column."""
    joint, count = sampler.joint, len(sampler.supports)
    n = row_count(n, count)
    if joint.df is not None:
        raise InputError(
            'GenOrd 1.4 has no t copula. Leave df out, or call set_seed with genord="2.1".'
        )
    if count > 2 and for_target:
        warn(
            "GenOrd 1.4's rows for a target can be followed for two variables only. These have the "
            "right distribution and leave R's stream where it would, but may be other rows.",
            ApproximationWarning,
        )
    elif not _eigen.is_portable(joint.parameter):
        warn(
            "GenOrd 1.4's rows for three or more variables depend on R's BLAS. These are its rows "
            f"with {_eigen.REFERENCE}. Elsewhere they have the right distribution and leave R's "
            "stream where it would, but may be other rows.",
            ApproximationWarning,
        )
    root = _eigen.scaled(joint.parameter, _eigen.reference_vectors(joint.parameter))
    latent = root @ current().stream.normal(n * count).reshape(count, n)
    return as_rows(Discretiser(joint.thresholds)(latent), sampler.supports)


@drop_in
def ordcont(
    marginal: Vectors,
    Sigma: Matrix,
    support: Vectors = (),
    Spearman: bool = False,
    epsilon: float = 1e-06,
    maxit: int = 100,
    df: float = math.inf,
) -> RList:
    """Return the latent matrix for the target `Sigma`: SigmaC, SigmaO, Sigma, niter and maxerr.

    The target is always met to 1e-9, so `epsilon` and `maxit` change nothing and niter is zero.
    """
    checks.number("epsilon", epsilon, 0, math.inf)
    checks.number("maxit", maxit, 0, math.inf)
    problem = _problem(_arguments.from_marginal(marginal, support), Sigma, Spearman)
    joint = calibrated(problem, _arguments.family(df))
    achieved = joint.association(problem.measure)
    return named(
        SigmaC=joint.parameter,
        SigmaO=achieved,
        Sigma=problem.target,
        niter=np.zeros(achieved.shape),
        maxerr=float(np.abs(achieved - problem.target).max()),
    )


@drop_in
def contord(
    marginal: Vectors,
    Sigma: Matrix,
    support: Vectors = (),
    Spearman: bool = False,
    df: float = math.inf,
    integerdf: bool = True,
    prob: bool = False,
) -> Array | Any:
    """Return the correlations that the latent matrix `Sigma` gives; with `prob`, pij and SigmaOrd.

    Every df is computed in the same exact way, so `integerdf` changes nothing.
    """
    _arguments.switch("integerdf", integerdf)
    variables = _arguments.from_marginal(marginal, support)
    model = Model(variables, _joined(variables, Sigma, df), _arguments.measure(Spearman))
    achieved = model.association().to_numpy(copy=True)
    return (
        named(pij=model.table(), SigmaOrd=achieved) if _arguments.switch("prob", prob) else achieved
    )


@drop_in
def corrcheck(marginal: Vectors, support: Vectors = (), Spearman: bool = False) -> RList:
    """Return the matrices of the lower and upper bounds on each pair's correlation."""
    variables = _arguments.from_marginal(marginal, support)
    return RList(batches.bounds(list(variables.values()), _arguments.measure(Spearman)))
