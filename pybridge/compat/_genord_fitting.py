"""GenOrd's estimation, likelihood and rectangle functions.

`x` is a matrix of two columns, and each column's categories are its distinct values. As in
GenOrd, every likelihood here, ``log.lik.max`` too, is the *negative* log-likelihood.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import softmax

from .._base import Array, InputError, Matrix, Numbers, Vector, about, checks
from .._base.lazy_pandas import pd
from .._base.messages import argument
from .._constructions.latent.joint import Latent, latent_matrix
from .._copulas import GAUSSIAN
from .._copulas.student import MIN_DF
from .._estimation.pairs.likelihood import Likelihood, log_likelihood
from .._margins import Margin
from .._margins.cuts import Cuts
from .._margins.variables import default_names
from .._model.model import Model
from .._wording.spelling import shown
from . import _arguments
from ._results import NamedVector, RList, named
from ._session import drop_in

# What GenOrd returns, for each row, outside the parameter space; scripts give it to optim.
_PENALTY = 1e6


def _crosstab(x: Any) -> tuple[Array, list[list[str]]]:
    data = checks.numeric("x", x)
    if data.ndim != 2 or data.shape[1] != 2 or not np.isfinite(data).all():
        raise InputError("x must be a matrix of two columns, with no missing value.")
    (rows, i), (columns, j) = (np.unique(column, return_inverse=True) for column in data.T)
    with about("x"):
        Margin.from_counts(np.bincount(i)), Margin.from_counts(np.bincount(j))
    counts = np.bincount(i * len(columns) + j, minlength=len(rows) * len(columns))
    names = [list(map(shown, values.tolist())) for values in (rows, columns)]
    return counts.reshape(len(rows), -1).astype(float), names


@drop_in
def estcontord(
    x: Matrix,
    method: str = "2-step",
    start_df: float = 5,
    control: Mapping[str, object] | tuple[()] = (),
    normal: bool = False,
) -> RList:
    """Fit the t copula, or with `normal` the Gaussian, in two steps or by full likelihood.

    The two-step standard errors treat the margins as known, as GenOrd's do; those of `pybridge.fit`
    allow for them. The maximum is found without `start_df` and `control`.
    """
    from .._estimation.inference.results import parameters_of
    from .._estimation.margins.models import Empirical
    from .._estimation.method import Method
    from .._estimation.steps import estimate  # These load pandas.
    from .._survey.answers import from_table

    checks.number(argument("start_df"), start_df, 0, math.inf)
    if not isinstance(method, str):
        raise InputError('method must be "2-step", or other text such as "full".')
    estimator = "two_step" if method in ("2-step", "two-step") else "ml"
    family = "gaussian" if _arguments.switch("normal", normal) else "t"
    counts, names = _crosstab(x)
    answers = from_table(counts)
    fit = estimate(answers, Method(family, None, "empirical", estimator, "pearson", "raise"))
    rho, df = fit.params.iloc[0], fit.model.df or math.nan
    shares = [margin.probabilities for margin in fit.model.margins.values()]
    if estimator == "ml":
        labels = [f"margin{at}.{name}" for at, levels in enumerate(names, 1) for name in levels]
        return NamedVector(
            [rho, df, *np.concatenate(shares), -fit.loglik],
            ["rho", "df" if family == "t" else "df.NA", *labels, "log.lik.max"],
        )
    first, second = Empirical(answers.counts(0)), Empirical(answers.counts(1))
    likelihood = Likelihood(
        first, second, None if family == "t" else GAUSSIAN, np.pad(counts, (0, 1))
    )
    dependence = parameters_of(fit)[: 1 + (family == "t")]
    errors, free = np.full(2, np.nan), np.flatnonzero([not p.on_edge for p in dependence])
    if not dependence[0].on_edge:
        raw = np.array([p.raw for p in dependence])
        hessian = likelihood.of_dependence(first.estimate, second.estimate, raw)[2]
        errors[free] = np.sqrt(np.diag(np.linalg.inv(-hessian[np.ix_(free, free)])))
    return named(
        margin1=pd.Series(shares[0], names[0]),
        margin2=pd.Series(shares[1], names[1]),
        estimates=NamedVector(
            [rho, df, errors[0] * (1 - rho**2), errors[1] * df, -fit.loglik],
            ["rho", "df", "se.rho", "se.df", "log.lik.max"],
        ),
    )


def _negative_loglik(counts: Array, first: Array, second: Array, rho: float, df: float) -> float:
    if not (abs(rho) < 1 and df >= MIN_DF and min(first.min(), second.min()) > 0):
        return _PENALTY * counts.sum()
    table = _arguments.family(df).copula.table(
        Cuts.of(first[None]), Cuts.of(second[None]), np.arctanh([rho])
    )
    return -float(log_likelihood(counts, table[0]))


def logL_mle2(rho: float, df: float, x: Matrix) -> float:
    """Return the negative log-likelihood with the margins at their relative frequencies."""
    counts = _crosstab(x)[0]
    first, second = (counts.sum(axis) / counts.sum() for axis in (1, 0))
    return _negative_loglik(
        counts, first, second, checks.number("rho", rho), checks.number("df", df)
    )


def logL(arg: Numbers, x: Matrix) -> float:
    """Return `logL_mle2` at ``arg = (rho, df)``."""
    values = checks.numeric("arg", arg).ravel()
    if values.shape != (2,):
        raise InputError("arg must hold two numbers: rho and df.")
    return logL_mle2(values[0], values[1], x)


def _unpack(arg: Any, counts: Array) -> tuple[Array, Array, float, float]:
    values, (rows, columns) = checks.numeric("arg", arg).ravel(), counts.shape
    if values.shape not in [(rows + columns + 1,), (rows + columns + 2,)] or np.isnan(values).any():
        raise InputError(
            f"arg must hold rho, then {rows} and {columns} numbers for the margins, then df if any."
        )
    first, second, rest = np.split(values[1:], [rows, rows + columns])
    return first, second, values[0], rest[0] if len(rest) else math.inf


def logLfull(arg: Numbers, x: Matrix) -> float:
    """Return the negative log-likelihood at ``arg = (rho, *margin1, *margin2[, df])``."""
    counts = _crosstab(x)[0]
    first, second, rho, df = _unpack(arg, counts)
    for margin in (first, second):
        if abs(margin.sum() - 1) > 1e-6:
            raise InputError(
                f"a margin in arg adds up to {margin.sum():.8g}, not 1. To optimise freely, use "
                "logLfullz."
            )
    return _negative_loglik(counts, first / first.sum(), second / second.sum(), rho, df)


def logLfullz(arg: Numbers, x: Matrix) -> float:
    """Return `logLfull` for margins given as log probabilities, up to a constant."""
    counts = _crosstab(x)[0]
    first, second, rho, df = _unpack(arg, counts)
    return _negative_loglik(counts, softmax(first), softmax(second), rho, df)


def pmvt_alt(low: Vector, upp: Vector, corr: Matrix, df: float) -> float:
    """Return the probability that a standard multivariate t, of any df, lies in (low, upp]."""
    limits = [np.atleast_1d(checks.numeric(name, x)) for name, x in (("low", low), ("upp", upp))]
    if limits[0].shape != limits[1].shape or limits[0].ndim != 1 or np.isnan(limits).any():
        raise InputError("low and upp must each hold one number for every variable.")
    names, copula = default_names(len(limits[0])), _arguments.family(df).copula
    rho = latent_matrix(_arguments.correlations("corr", corr, names), names)
    if (limits[0] >= limits[1]).any():
        return 0.0
    margins = [Margin(copula.cuts_at(points).mass) for points in np.transpose(limits)]
    bounded = [at for at, margin in enumerate(margins) if margin.probabilities[1] < 1]
    if len(bounded) < 2 or any(np.count_nonzero(margins[at].probabilities) < 2 for at in bounded):
        return float(min(margin.probabilities[1] for margin in margins))
    model = Model(dict(zip(names, margins, strict=True)), Latent(margins, copula, rho), "pearson")
    return float(model.table(*bounded)[(1,) * len(bounded)])


def p_rect_t(
    ax: float, bx: float, ay: float, by: float, rho: float, df: float, rel_tol: float = 1e-4
) -> float:
    """Return P(ax < X <= bx, ay < Y <= by) for a bivariate t, exactly. `rel_tol` is ignored."""
    checks.number(argument("rel_tol"), rel_tol, 0, math.inf)
    ax, bx, ay, by = map(checks.number, ("ax", "bx", "ay", "by"), (ax, bx, ay, by))
    rho = checks.number("rho", rho, -1, 1)
    return pmvt_alt([ax, ay], [bx, by], [[1, rho], [rho, 1]], df)
