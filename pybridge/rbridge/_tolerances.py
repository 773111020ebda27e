"""Tolerances for the differences between pybridge and R, derived from each peer's accuracy.

A limit is computed from the arguments and from R's side. Our result, solvers and estimators play
no part, so a fault in them cannot widen it.
"""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from .._base import Array
from ._calls import Call, Outcome
from ._criteria import EXACT, Criterion, Limit, near, same_rows, sampling_error
from ._fields import Fields
from ._request import Request
from ._witness import accuracy

_INTEGRATED = 1e-4, "GenOrd integrates a non-integer df to a relative tolerance of 1e-4"
_SIMPLEX = "polycor's simplex search, restarted, stops about this near"

_FIXED: dict[tuple[str, str], Limit] = {
    ("p_rect_t", "value"): _INTEGRATED,
    ("pmvt_alt", "value"): _INTEGRATED,
    ("simul_commonprob", "value"): (1e-6, "the peer integrates numerically"),
    ("polychoric", "value"): (2e-4, "R's optimise() stops within 1.2e-4 of the maximum"),
    ("fit_table", "params"): (1e-4, _SIMPLEX),
    ("fit_table", "se"): (1e-4, _SIMPLEX),
    ("fit_cub", "params"): (1e-5, "EM converges slowly, even with toler = 1e-12"),
    ("fit_cub", "se"): (1e-5, "EM converges slowly, even with toler = 1e-12"),
    ("fit_cub", "loglik"): (1e-7, "EM converges slowly, even with toler = 1e-12"),
}

# Where NaN is an answer, if it is the peer's too: a missing input, a condition that never holds,
# the df of a Gaussian fit, or the standard error of an estimate on the edge of its range.
_UNDEFINED = {
    "ra2ba": ("value",),
    "condprob": ("value",),
    "estcontord": ("df.NA", "se.rho", "se.df"),
    "fit_cub": ("se",),
    "fit_table": ("se",),
}


def against_peer(call: Call, theirs: Outcome, tolerance: float | None) -> Iterator[Criterion]:
    """Yield a criterion for each of R's fields. `tolerance` spares the shape and the stream."""
    for name, wanted in theirs.fields.items():
        if name == "niter" or name.endswith(" se"):  # pybridge has no iterations to count.
            continue
        if tolerance is None or name in ("shape", "next uniform"):
            allowed, why = _limit(call, name, theirs)
        else:
            allowed, why = tolerance, "given"
        if name == "rows":
            yield same_rows(wanted, allowed, why)
        else:
            yield near(name, wanted, allowed, why, name in _UNDEFINED.get(call.function, ()))


def against_witness(call: Call, witness: Fields) -> Iterator[Criterion]:
    request = call.request
    if request is None or "latent" not in witness:
        return
    if call.function in ("ordcont", "commonprob2sigma"):
        yield near(
            "SigmaC" if call.function == "ordcont" else "value",
            witness["latent"],
            _on_latent_scale(request, witness["latent"], 2 * accuracy(request)),
            "the latent matrix with which mvtnorm reaches the target",
        )
    if "rows" in witness:
        allowed = given_latent(witness["latent"])[0]
        yield same_rows(witness["rows"], allowed, "mvtnorm's rows for that latent matrix and seed")
        yield near("next uniform", witness["next uniform"], EXACT[0], "the stream after mvtnorm")


def _limit(call: Call, name: str, theirs: Outcome) -> Limit:
    given, request, fields = call.arguments, call.request, theirs.fields
    if call.function == "simul_commonprob" and not "integrate".startswith(given.get("method", "")):
        draws = given.get("n1", 10**5) * given.get("n2", 10)
        return 2.5 / math.sqrt(draws), "five standard errors of the peer's simulation"
    if (call.function, name) in _FIXED:
        return _FIXED[call.function, name]
    if call.function == "fit_table":
        return 1e-8 * np.sum(np.asarray(given["counts"], float)), _SIMPLEX
    if call.function == "estcontord":
        return _of_estimate(call, name, theirs)
    if call.function.startswith("logL"):
        return 1e-4 * len(given["x"]), "GenOrd integrates each cell to a relative tolerance of 1e-4"
    if request is None:
        return EXACT
    if name == "rows" and request.latent is not None:
        return given_latent(request.latent)
    if name == "rows":
        why = (
            "0.01% of the values, or one: a draw may fall between R's rounded latent value and ours"
        )
        return max(1e-4, 1 / max(fields[name].size, 1)), why
    if name in ("shares", "means", "covariances"):
        return _of_summary(request, name, fields)
    if call.function in ("contord", "ordcont"):
        return _of_calibration(call, request, name, fields)
    spread = np.outer(request.deviations, request.deviations).clip(1e-300)
    if call.function == "commonprob2sigma":
        # Over 600 random pairs, bindata's latent value missed the probability by at most 0.0018.
        why = "the peer interpolates simulated probabilities, to 0.0025, here on the latent scale"
        return _on_latent_scale(request, fields[name], 0.0025 / spread), why
    if call.function in ("minmax_ordcorr", "check_ordcorr"):
        sizes, bounds = [len(x) for x in request.values], call.function == "minmax_ordcorr"
        steps = np.outer(sizes, sizes) / call.rows(10**6) if bounds else 3 / call.rows(100)
        why = "orddata works on n rows, whose correlation moves in steps"
        return np.where(np.eye(len(sizes)), EXACT[0], steps / spread), why
    return EXACT


def given_latent(latent: Array) -> Limit:
    if np.linalg.eigvalsh(latent)[0] > 1e-8:
        return 0.0, "one latent matrix and one seed give the same rows"
    return 1e-4, "0.01% of the values: the root of a singular matrix has only half its digits"


def _of_summary(request: Request, name: str, theirs: Fields) -> Limit:
    """Return the Monte Carlo tolerance for two samples from the same distribution."""
    n, p = int(theirs["shape"][0]), np.concatenate(request.probabilities)
    largest = request.max_deviations
    se, farthest = {
        "shares": (np.sqrt(p * (1 - p) / n), np.ones(len(p))),
        "means": (request.deviations / math.sqrt(n), largest),
        "covariances": (theirs["covariances se"], 1.5 * np.outer(largest, largest)),
    }[name]
    why = "five standard errors: the peer's rows are not promised"
    return sampling_error(math.sqrt(2) * se, farthest, n) + 1e-12, why


def _of_calibration(call: Call, request: Request, name: str, theirs: Fields) -> Limit:
    given, df = call.arguments, request.df
    rough = call.peer == "GenOrd" and (
        not given.get("integerdf", True) or (math.isfinite(df) and df % 1)
    )
    allowed, why = _INTEGRATED if rough else EXACT
    if name == "pij" and theirs[name].ndim > 2:
        return 1e-3, "mvtnorm integrates three or more dimensions by Monte Carlo, to 1e-3"
    if call.function == "contord" or name == "Sigma":
        return allowed, why
    allowed += given.get("epsilon", 1e-6)
    why = "GenOrd stops within epsilon of the target" + (f", and {why}" if rough else "")
    if name != "SigmaC":
        return allowed, why
    moved = _on_latent_scale(request, theirs[name], allowed)
    return moved, f"{why}; this is that on the latent scale"


def _of_estimate(call: Call, name: str, theirs: Outcome) -> Limit:
    """Return the tolerance for an estimate from estcontord.

    GenOrd's optimiser stops below the maximum: by 0.002 in log-likelihood on the ISSP table.
    A shortfall of 0.005 puts an estimate within sqrt(2 * 0.005), a tenth, of its standard error.
    """
    if name == "log.lik.max":
        return 0.005, "GenOrd's search stops short, on cells that it integrates to 1e-4"
    if name in ("margin1", "margin2"):
        return EXACT
    why, n = "a tenth of GenOrd's standard error: its search stops short", len(call.arguments["x"])
    if name.startswith("margin"):
        return 0.1 * np.sqrt(np.abs(theirs.fields[name] * (1 - theirs.fields[name])) / n), why
    errors = theirs.witness | theirs.fields
    return 0.1 * errors.get("se.rho" if name.endswith("rho") else "se.df", np.zeros(1)), why


def _on_latent_scale(request: Request, latent: Array, slack: Any) -> Array:
    """Return the change in each latent correlation that changes the observed one by `slack`.

    In the angle a = arcsin(rho), the cdf at (h, k) has the slope exp(-Q / 2) / 2 pi, with
    Q = (h^2 - 2 h k sin a + k^2) / cos^2 a; for the t, (1 + Q / df)^(-df / 2) / 2 pi. The
    correlation's slope is the sum of those over the cut points, weighted by the steps of the
    scores. It is integrated outwards by the trapezoid rule, whose error 1% covers.
    """
    count, df = len(request.values), request.df
    result = np.full((count, count), EXACT[0])
    if latent.shape != result.shape or not np.isfinite(latent).all():
        return np.array(EXACT[0])
    inner = [(below > 0) & (below < 1) for below in request.marginal]
    steps = [rises[kept] for rises, kept in zip(request.steps, inner, strict=True)]
    cuts = [
        ndtri(below[kept]) if math.isinf(df) else stdtrit(df, below[kept])
        for below, kept in zip(request.marginal, inner, strict=True)
    ]
    slack = 1.01 * np.broadcast_to(slack, result.shape)
    offsets = np.outer([-1, 1], np.append(0, np.geomspace(1e-7, np.pi, 100)))
    for i, j in combinations(range(count), 2):
        if not len(cuts[i]) or not len(cuts[j]):  # A constant is uncorrelated with everything.
            continue
        start = np.arcsin(np.clip(latent[i, j], -1, 1))
        angles = (start + offsets).clip(-np.pi / 2, np.pi / 2)
        sine, cosine = np.sin(angles)[..., None], np.cos(angles)[..., None]
        slope = np.zeros(angles.shape)
        for h, step in zip(cuts[i], steps[i], strict=True):
            q = ((cuts[j] - h * sine) / cosine) ** 2 + h**2
            density = np.exp(-q / 2 if math.isinf(df) else -df / 2 * np.log1p(q / df))
            slope += step * density @ steps[j] / (2 * np.pi)
        moved = np.cumsum((slope[:, 1:] + slope[:, :-1]) / 2 * np.abs(np.diff(angles)), axis=1)
        ends = [np.interp(slack[i, j], [0, *moved[way]], angles[way]) for way in (0, 1)]
        result[i, j] = result[j, i] = np.abs(np.sin(ends) - np.sin(start)).max() + EXACT[0]
    return result
