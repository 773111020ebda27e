"""How far a peer's number may lie from ours. Each limit follows that peer's own accuracy."""

import math
from typing import Any

import numpy as np

from .._calibration.latent import solve_pairs
from .._families import GAUSSIAN
from .._families.elliptical import Elliptical
from .._margins import Margin
from .._types import Array
from ..compat import _arguments, genord
from ._calls import Call

Limit = tuple[Any, str]

EXACT: Limit = 1e-9, "both sides are exact but for rounding"
_INTEGRATED = 1e-4, "GenOrd integrates a non-integer df to a relative tolerance of 1e-4"

_FIXED: dict[tuple[str, str], Limit] = {
    ("p_rect_t", "value"): _INTEGRATED,
    ("pmvt_alt", "value"): _INTEGRATED,
    ("simul_commonprob", "value"): (1e-6, "the peer integrates numerically"),
    ("polychoric", "value"): (2e-4, "R's optimise() stops within 1.2e-4 of the maximum"),
    ("fit_table", "params"): (1e-4, "polycor's simplex search, restarted, stops about this near"),
    ("fit_table", "se"): (1e-4, "polycor's simplex search, restarted, stops about this near"),
    ("fit_cub", "params"): (1e-5, "EM converges slowly, even with toler = 1e-12"),
    ("fit_cub", "se"): (1e-5, "EM converges slowly, even with toler = 1e-12"),
    ("fit_cub", "loglik"): (1e-7, "EM converges slowly, even with toler = 1e-12"),
}


def limit(call: Call, name: str, ours: dict[str, Array], theirs: dict[str, Array]) -> Limit:
    """The tolerance for one field, as a number or one for each entry, and the reason for it."""
    given = call.arguments
    if (call.function, name) in _FIXED:
        if call.function == "simul_commonprob" and not "integrate".startswith(
            given.get("method", "")
        ):
            draws = given.get("n1", 10**5) * given.get("n2", 10)
            return 2.5 / math.sqrt(draws), "five standard errors of the peer's simulation"
        return _FIXED[call.function, name]
    if name == "rows":
        return max(
            1e-4, 1 / max(ours[name].size, 1)
        ), "0.01% of the values, or one: a draw may fall between R's rounded latent value and ours"
    if name in ("means", "covariances"):
        return 5 * np.hypot(
            ours[f"{name} se"], theirs[f"{name} se"]
        ) + 1e-12, "five standard errors: the rows themselves are not promised"
    if call.function in ("contord", "ordcont"):
        return _of_calibration(call, name, ours)
    if call.function == "estcontord":
        return _of_estimate(call, name, ours)
    if call.function.startswith("logL"):
        return 1e-4 * len(given["x"]), "GenOrd integrates each cell to a relative tolerance of 1e-4"
    if call.function == "commonprob2sigma":
        return _of_table_look_up(np.asarray(given["commonprob"], float))
    if call.function in ("minmax_ordcorr", "check_ordcorr"):
        margins = _arguments.from_probs(given["probs"]).values()
        spread, sizes = np.sqrt([m.variance for m in margins]), np.array([len(m) for m in margins])
        n = given.get("n", 100 if call.function == "check_ordcorr" else 10**6)
        steps = (
            np.outer(sizes / spread, sizes / spread)
            if call.function == "minmax_ordcorr"
            else 3 / np.outer(spread, spread)
        )
        return steps / n, "orddata works on n rows, whose correlation moves in steps"
    return EXACT


def _of_calibration(call: Call, name: str, ours: dict[str, Array]) -> Limit:
    given = call.arguments
    df = given.get("df", math.inf)
    rough = call.peer == "GenOrd" and (
        not given.get("integerdf", True) or (math.isfinite(df) and df % 1)
    )
    accuracy, why = _INTEGRATED if rough else EXACT
    if name == "pij" and ours[name].ndim > 2:
        return 1e-3, "mvtnorm integrates three or more dimensions by Monte Carlo, to 1e-3"
    if call.function == "contord" or name == "Sigma":
        return accuracy, why
    accuracy += given.get("epsilon", 1e-6)
    why = "GenOrd stops within epsilon of the target" + (f", and {why}" if rough else "")
    if name != "SigmaC":
        return accuracy, why
    margins = list(_arguments.from_marginal(given["marginal"], given.get("support")).values())
    measure, copula = _arguments.measure(given.get("Spearman", False)), _arguments.copula(df)
    moved = _on_latent_scale(margins, np.asarray(given["Sigma"], float), accuracy, measure, copula)
    return moved, f"{why}; this is that on the latent scale"


def _of_estimate(call: Call, name: str, ours: dict[str, Array]) -> Limit:
    """GenOrd's search stops short of the top: by 0.002 in log-likelihood on the ISSP table.

    A shortfall of 0.005 puts an estimate within sqrt(2 * 0.005), a tenth, of its standard error.
    """
    if name == "log.lik.max":
        return 0.005, "GenOrd's search stops short, on cells that it integrates to 1e-4"
    if name in ("margin1", "margin2"):
        return EXACT
    why, n = "a tenth of a standard error: GenOrd's search stops short", len(call.arguments["x"])
    if name.startswith("margin"):
        return 0.1 * np.sqrt(ours[name] * (1 - ours[name]) / n), why
    errors = genord.estcontord(call.arguments["x"], normal=call.arguments.get("normal", False))
    return 0.1 * errors.estimates["se.rho" if name.endswith("rho") else "se.df"], why


def _on_latent_scale(
    margins: list[Margin], target: Array, slack: Any, measure: str, copula: Elliptical
) -> Array:
    """How far each latent correlation moves when its target moves by `slack`."""
    low, middle, high = (
        np.tanh(solve_pairs(margins, target + way * slack, measure, copula)[0])
        for way in (-1, 0, 1)
    )
    return np.maximum(high - middle, middle - low) + EXACT[0]


def _of_table_look_up(common: Array) -> Limit:
    """Over 600 random pairs, bindata's latent value missed the probability by at most 0.0018."""
    p = np.diag(common).clip(1e-6, 1 - 1e-6)
    spread = np.sqrt(np.outer(p * (1 - p), p * (1 - p)))
    margins, target = [Margin([1 - one, one]) for one in p], (common - np.outer(p, p)) / spread
    why = "the peer interpolates simulated probabilities, to 0.0025, here on the latent scale"
    return _on_latent_scale(margins, target, 0.0025 / spread, "pearson", GAUSSIAN), why
