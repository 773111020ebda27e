"""Independent evidence from R, because a peer's answer may be inexact, wrong or an error.

mvtnorm says which latent matrix reaches the target, or that none does, and which rows that matrix
gives. pybridge's matrix is only its starting value, which saves a search if it is right.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base import Array, Error
from .._constructions.latent.solving import solve_pairs
from .._margins import Margin
from ..compat import _arguments
from ._calls import Call, Outcome
from ._fields import Fields
from ._request import Request

_LATENT = ("ordcont", "ordsample", "rmvord", "rmvbin", "commonprob2sigma")

# A latent matrix whose least eigenvalue is this near 0 may be taken or refused.
EDGE = 1e-6


def cdf_error(df: float) -> float:
    """Return the error of R's bivariate cdf, which is a numerical integral for fractional df."""
    return 1e-14 if math.isinf(df) or df % 1 == 0 else 1e-10


def accuracy(request: Request) -> Array:
    """Return the error of mvtnorm's correlations: its cdf's error at each pair of cut points."""
    spans = np.array([steps.sum() for steps in request.steps])
    return 1e-8 + np.outer(spans, spans) * cdf_error(request.df)


def gather(call: Call, theirs: Outcome, ask: Callable[[Call], Outcome]) -> Fields:
    """Return independent evidence about a call. `ask` runs another call in R."""
    if call.function == "estcontord" and theirs.fields and "se.rho" not in theirs.fields:
        errors = ask(Call("estcontord", {"x": call.arguments["x"]}, "GenOrd")).fields
        return {name: errors[name] for name in ("se.rho", "se.df") if name in errors}
    request = call.request
    if request is None or call.function not in _LATENT:
        return {}
    shared: dict[str, Any] = {
        "marginal": request.marginal,
        "support": request.values,
        "Spearman": request.spearman,
        "df": request.df,
    }

    def by_mvtnorm(function: str, **more: Any) -> Fields:
        return ask(Call(function, shared | more, "mvtnorm", call.seed)).fields

    if request.latent is not None:
        if "shape" not in theirs.fields:  # The peer's own rows settle it, or its refusal.
            return {}
        witness = {"latent": request.latent}
    else:
        solved = by_mvtnorm(
            "ordcont", Sigma=request.target, guess=_guess(request), accuracy=accuracy(request)
        )
        if "value" not in solved:
            return {}
        witness, latent = _reported_miss(call, theirs, ask), solved["value"]
        # commonprob2sigma returns a matrix that is not valid, in both languages.
        any_matrix = call.function == "commonprob2sigma" and theirs.error is None
        if np.isnan(latent).any() or (np.linalg.eigvalsh(latent)[0] < -EDGE and not any_matrix):
            return witness | {"unreachable": np.ones(1)}
        witness["latent"] = latent
    if call.function in ("ordcont", "commonprob2sigma"):
        return witness
    drawn = by_mvtnorm(
        "ordsample", n=call.arguments.get("n", 1), Sigma=witness["latent"], cormat="continuous"
    )
    return witness | drawn


def _guess(request: Request) -> Array | None:
    assert request.target is not None
    nonconstant, guess = np.flatnonzero(request.deviations), np.eye(len(request.values))
    try:
        margins = [Margin(request.probabilities[at], request.values[at]) for at in nonconstant]
        measure, copula = _arguments.measure(request.spearman), _arguments.family(request.df).copula
        if len(nonconstant) > 1:
            block = np.ix_(nonconstant, nonconstant)
            guess[block] = np.tanh(solve_pairs(margins, request.target[block], measure, copula)[0])
    except Error:
        return None
    return guess


def _reported_miss(call: Call, theirs: Outcome, ask: Callable[[Call], Outcome]) -> Fields:
    """Return the error that GenOrd reports for itself, if that exceeds its tolerance."""
    if call.peer != "GenOrd" or theirs.error:
        return {}
    if call.function == "ordsample":
        given = {name: one for name, one in call.arguments.items() if name not in ("n", "cormat")}
        theirs = ask(Call("ordcont", given, "GenOrd"))
    miss = theirs.fields.get("maxerr", np.zeros(1))
    return {"maxerr": miss} if miss[0] > call.arguments.get("epsilon", 1e-6) else {}
