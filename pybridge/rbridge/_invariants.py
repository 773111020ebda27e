"""Criteria that follow from the arguments alone, and hold under any verdict and tolerance."""

from collections.abc import Callable, Iterator
from itertools import permutations

import numpy as np

from .._base import Array
from ..compat._arguments import elements
from ._calls import Call
from ._criteria import EXACT, Criterion, near, possible, sampling_error
from ._fields import Fields, counts
from ._request import SAMPLERS, Request, deviation

_MET = 1e-9, "pybridge meets a target to 1e-9"

_CORRELATIONS = {
    "check_ordcorr": ("value",),
    "commonprob2sigma": ("value",),
    "contord": ("value", "SigmaOrd"),
    "corrcheck": ("1", "2"),
    "estcontord": ("rho",),
    "minmax_ordcorr": ("value",),
    "ordcont": ("SigmaC",),
    "polychoric": ("value",),
}
_PROBABILITIES = {
    "condprob": ("value",),
    "contord": ("pij",),
    "fit_cub": ("params",),
    "p_rect_t": ("value",),
    "pmvt_alt": ("value",),
    "simul_commonprob": ("value",),
}


def promises(call: Call, theirs: Fields) -> Iterator[Criterion]:
    """Yield the criteria that follow from the arguments. `theirs` only supplies the field names."""
    yield from _ranges(call.function, theirs)
    if call.function == "check_commonprob":
        yield Criterion(
            "message",
            {"message": (1,), "value": (1,)},
            lambda ours: np.abs(ours["message"] + ours["value"] - 1),
            0.0,
            "it lists faults if, and only if, there are any",
        )
    request = call.request
    if request is None:
        return
    if call.function in SAMPLERS:
        yield from _of_sample(call, request)
    elif call.function == "ordcont" and request.target is not None:
        yield near("SigmaO", request.target, *_MET)
        yield near("Sigma", request.target, 1e-12, "it is the target")
        yield near("niter", np.zeros_like(request.target), 0.0, "pybridge's niter is zero")
        yield near("maxerr", 0, *_MET)
        yield possible("maxerr", lambda x: x >= 0, "an absolute error is not negative")
    elif call.function == "minmax_ordcorr":
        yield from _of_bounds(call, request)
    elif call.function == "check_ordcorr":
        yield from _of_arrangement(call, request)


def _ranges(function: str, theirs: Fields) -> Iterator[Criterion]:
    """Yield range checks. They let NaN pass, which the field's main criterion judges."""
    shares = [name for name in theirs if name.startswith("margin")]
    for name in _CORRELATIONS.get(function, ()):
        yield possible(name, lambda x: ~(np.abs(x) > 1 + 1e-9), "a correlation lies from -1 to 1")
    for name in (*_PROBABILITIES.get(function, ()), *shares):
        yield possible(
            name, lambda x: ~(np.abs(x - 0.5) > 0.5 + 1e-9), "a probability lies from 0 to 1"
        )
    for name in ("se", "se.rho", "se.df", "df"):
        if name in theirs:
            yield possible(name, lambda x: ~(x < 0), "it is not negative")
    if function == "fit_table":
        yield possible("params", lambda x: ~(np.abs(x[:1]) > 1), "a correlation lies from -1 to 1")
    if function in ("ra2ba", "check_commonprob"):
        yield possible("value", lambda x: np.isin(x, (0, 1)) | np.isnan(x), "it is 0 or 1")


def _on_support(name: str, request: Request, n: int) -> Criterion:
    occurs = np.concatenate(request.probabilities) > 0
    return Criterion(
        name,
        {name: (n, len(request.values))},
        lambda ours: ours[name].size - counts(ours[name], request)[occurs].sum(),
        0.0,
        "the number of values that are NaN or off the support",
        settles=False,
    )


def _of_sample(call: Call, request: Request) -> Iterator[Criterion]:
    n = call.rows(1)
    yield _on_support("rows", request, n)
    if call.arguments.get("colnames") is not None:
        yield near("colnames", 1, 0.0, "the columns have the names given")
    if call.function not in ("rmvord_b", "rmvord_mc") or n < 2:
        return  # The other samplers' rows are compared one by one.
    p, why = np.concatenate(request.probabilities), "five standard errors from the margins given"
    yield near("shares", p, sampling_error(np.sqrt(p * (1 - p) / n), np.ones(len(p)), n), why)

    def serial(ours: Fields) -> Array:
        z = (ours["rows"] - request.means) / request.deviations
        return np.abs(np.einsum("ij,ij->j", z[1:], z[:-1])) / (n - 1)

    largest = (request.max_deviations / request.deviations) ** 2
    allowed = sampling_error(np.array((n - 1) ** -0.5), largest, n - 1)
    why = "five standard errors from no correlation between a row and the next"
    yield Criterion("rows", {"rows": (n, len(request.values))}, serial, allowed, why, settles=False)


def _returns_probs(call: Call) -> Iterator[Criterion]:
    for at, p in enumerate(elements("probs", call.arguments["probs"]), 1):
        yield near(f"probs {at}", p, 0.0, "it is the argument")


def _rounded(request: Request, n: int) -> Array:
    """Return the category proportions of n rows, rounded by largest remainder and concatenated."""
    shares = []
    for p in request.probabilities:
        whole = np.floor(n * p + 1e-9)
        whole[np.argsort(-(n * p - whole).round(9), kind="stable")[: n - int(whole.sum())]] += 1
        shares.append(whole / n)
    return np.concatenate(shares)


def _of_bounds(call: Call, request: Request) -> Iterator[Criterion]:
    assert request.target is not None
    target, pairs = request.target, np.triu_indices(len(request.values), 1)

    def excess(ours: Fields) -> Array:
        return np.maximum(target - ours["value"], ours["value"].T - target)[pairs].max() - 1e-9

    yield _feasibility_flag("feasible", target, excess)
    if call.arguments.get("showX"):
        n = call.rows(10**6)
        shares = zip(request.values, request.by_variable(_rounded(request, n)), strict=True)
        columns = [np.repeat(x, np.rint(n * p).astype(int)) for x, p in shares]
        yield near("X", np.column_stack(columns), 0.0, "each column is its margin, sorted")
        yield _feasibility_flag("verdict", target, excess)
        yield from _returns_probs(call)


def _feasibility_flag(name: str, target: Array, excess: Callable[[Fields], Array]) -> Criterion:
    """Require a flag to be true exactly if `excess` <= 0. Within 1e-9 of 0, both pass."""

    def wrong(ours: Fields) -> bool:
        beyond = excess(ours)
        return not ((ours[name] == 1 and beyond <= 1e-9) or (ours[name] == 0 and beyond > -1e-9))

    why = "the verdict follows from the correlations"
    return Criterion(name, {name: (1,), "value": target.shape}, wrong, 0.0, why)


def _of_arrangement(call: Call, request: Request) -> Iterator[Criterion]:
    """Require check_ordcorr's rows to have the stated margins and correlations."""
    assert request.target is not None
    target, n, count = request.target, call.rows(100), len(request.values)
    flat = _rounded(request, n)
    shares = request.by_variable(flat)
    margins = list(zip(request.values, shares, strict=True))
    scores = [(x - x @ p) / (deviation(x, p) or np.inf) for x, p in margins]
    spread = np.array([deviation(x, p) or np.inf for x, p in margins])
    swap = np.maximum(1 / (n * np.outer(spread, spread)), 0.002)
    yield from _returns_probs(call)
    yield _feasibility_flag(
        "feasible", target, lambda ours: (np.abs(ours["value"] - target) - swap).max()
    )

    def of_matrix(ours: Fields) -> Array:
        """Return the errors of the correlations, whose sums of products must be integers."""
        means = np.array([x @ p for x, p in margins])
        sums = n * (ours["value"] * np.outer(spread, spread) + np.outer(means, means))
        off = np.maximum(np.abs(sums - np.rint(sums)), np.abs(sums - sums.T)) / n
        return off / np.outer(spread, spread) + np.diag(np.abs(np.diag(ours["value"]) - 1))

    why = "n rows with these margins can have these correlations"
    yield Criterion("value", {"value": target.shape}, of_matrix, EXACT[0], why, settles=False)

    def of_rows(ours: Fields) -> Array:
        misses = counts(ours["X"], request) / n - flat, np.corrcoef(ours["X"].T) - ours["value"]
        return np.abs(np.concatenate(misses, axis=None))

    def of_tables(ours: Fields) -> Array:
        rest, misses = ours["tables"].copy(), []
        for i, j in permutations(range(count), 2):
            a, b = sorted((i, j))
            block = i, j, slice(len(shares[a])), slice(len(shares[b]))
            table, rest[block] = ours["tables"][block], 0
            misses += [table.sum(1) - shares[a], table.sum(0) - shares[b], table.clip(max=0)]
            misses += [scores[a] @ table @ scores[b] - ours["value"][i, j]]
            misses += [table - np.rint(n * table) / n]
        return np.abs(np.concatenate([*misses, np.abs(rest).max()], axis=None))

    why = "they have the margins given and the correlations stated"
    if call.arguments.get("showX"):
        yield Criterion("X", {"X": (n, count), "value": target.shape}, of_rows, EXACT[0], why)
    if call.arguments.get("showcommonprob"):
        size = max(100, *map(len, shares))
        shapes = {"tables": (count, count, size, size), "value": target.shape}
        yield Criterion("tables", shapes, of_tables, EXACT[0], why)
