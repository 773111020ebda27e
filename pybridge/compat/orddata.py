"""orddata 0.1 (Kaiser and Leisch), which includes the functions of bindata.

`probs` is a list with each variable's probabilities, and `Cor` the Pearson correlation matrix of
the category numbers.
"""

from itertools import permutations
from typing import Any, Literal

import numpy as np

from .._base import Array, InputError, Matrix, Vectors, checks
from .._constructions.conversion import BinaryConversion
from .._constructions.latent.joint import Latent, latent_matrix
from .._constructions.latent.nearest import nearest_latent
from .._constructions.latent.solving import pairwise_latent
from .._constructions.max_entropy import MaxEntropy
from .._constructions.problem import BOUND_SLACK, Problem
from .._copulas import GAUSSIAN
from .._margins import batches
from .._model import exact
from . import _arguments
from ._bindata import (
    bincorr2commonprob,
    check_commonprob,
    commonprob2sigma,
    condprob,
    ra2ba,
    rmvbin,
    simul_commonprob,
)
from ._results import CheckedList
from ._session import Sampler, as_rows, current, drop_in, latent_codes, row_count
from ._targets import calibrated

__all__ = [
    "bincorr2commonprob",
    "check_commonprob",
    "check_ordcorr",
    "commonprob2sigma",
    "condprob",
    "minmax_ordcorr",
    "ra2ba",
    "rmvbin",
    "rmvord",
    "rmvord_b",
    "rmvord_mc",
    "rmvord_naiv",
    "simul_commonprob",
]


def _problem(probs: Any, cor: Any, any_diagonal: bool = False) -> Problem:
    variables = _arguments.from_probs(probs)
    target = _arguments.correlations("Cor", cor, variables, any_diagonal)
    return Problem(variables, target, "pearson")


def _rows(codes: Array, problem: Problem) -> Array:
    return as_rows(codes, [margin.values for margin in problem.margins])


def _shown(joint: Latent, show: bool) -> Sampler:
    if show:
        current().show(joint.parameter)
    return Sampler.of(joint)


@drop_in
def mean_mapping_sampler(probs: Any = None, Cor: Any = None, showCor_norm: bool = True) -> Sampler:
    joint = calibrated(_problem(probs, Cor))
    return _shown(joint, _arguments.switch("showCor_norm", showCor_norm))


@drop_in
def naive_sampler(probs: Any = None, Cor: Any = None, showCor: bool = True) -> Sampler:
    problem = _problem(probs, Cor)
    joint = Latent(problem.margins, GAUSSIAN, latent_matrix(problem.target, problem.names))
    return _shown(joint, _arguments.switch("showCor", showCor))


def rmvord(
    n: int = 1, probs: Vectors | None = None, Cor: Matrix | None = None, showCor_norm: bool = True
) -> Array:
    """Draw n rows by mean mapping. `showCor_norm` prints the latent matrix."""
    return mean_mapping_sampler(probs, Cor, showCor_norm).rows(n)


def rmvord_naiv(
    n: int = 1, probs: Vectors | None = None, Cor: Matrix | None = None, showCor: bool = True
) -> Array:
    """Draw n rows with `Cor` as the latent matrix, so the observed correlations are weaker."""
    return naive_sampler(probs, Cor, showCor).rows(n)


@drop_in
def rmvord_b(
    n: int = 1, probs: Vectors | None = None, Cor: Matrix | None = None, showCor_b: bool = False
) -> Array:
    """Draw n rows by binary conversion. As in R, a two-category variable is coded 0 and 1."""
    problem = _problem(probs, Cor)
    n, joint = row_count(n, len(problem.names)), BinaryConversion().calibrate(problem)
    if _arguments.switch("showCor_b", showCor_b):
        current().show(joint.hidden.association("pearson"))
    ones = latent_codes(joint.hidden, n)
    uniforms, several = np.full(ones.shape, 0.5), [len(m) > 2 for m in problem.margins]
    uniforms[several] = current().stream.uniform(n * sum(several)).reshape(sum(several), n)
    supports = [margin.values - (len(margin) == 2) for margin in problem.margins]
    return as_rows(joint.convert(ones, uniforms), supports)


def _any_codes(problem: Problem, n: int) -> Array:
    """Draw from the Gaussian copula if it attains the target, and else by maximum entropy."""
    # If the problem is too large for maximum entropy, an invalid latent matrix is refused.
    joint = (
        pairwise_latent(problem, GAUSSIAN)
        if MaxEntropy().is_tractable(problem)
        else calibrated(problem)
    )
    if joint.is_valid():
        return latent_codes(joint, n)
    return MaxEntropy().calibrate(problem).invert(current().stream.uniform(n))


@drop_in
def rmvord_mc(n: int = 1, probs: Vectors | None = None, Cor: Matrix | None = None) -> Array:
    """Draw n rows from some distribution with these margins and correlations, Gaussian or not."""
    problem = _problem(probs, Cor)
    return _rows(_any_codes(problem, row_count(n, len(problem.names))), problem)


def _report(problem: Problem, too_high: Array, too_low: Array) -> bool:
    """Print each pair whose target is infeasible, and return whether there is none."""
    for i, j in np.argwhere(np.triu(too_high | too_low, 1)):
        advice = "lower" if too_high[i, j] else "raise"
        current().show(
            f"Pair ({i + 1}, {j + 1}) cannot have {problem.target[i, j]:g}: {advice} it."
        )
    return not np.triu(too_high | too_low, 1).any()


def _verdict(items: list[Any], feasible: bool) -> CheckedList:
    result = CheckedList(items)
    result.feasible = feasible
    return result


@drop_in
def minmax_ordcorr(
    probs: Vectors, Cor: Matrix | Literal[0] = 0, n: int = 1_000_000, showX: bool = False
) -> CheckedList:
    """Return a list of one matrix, with lower bounds below the diagonal and upper bounds above.

    The result is true if every pair of `Cor` lies within its bounds. `showX` adds n rows in which
    every column is sorted, that verdict, and `probs`.
    """
    variables = _arguments.from_probs(probs)
    given = np.eye(len(variables)) if checks.is_number(Cor) and Cor == 0 else Cor
    target = _arguments.correlations("Cor", given, variables, any_diagonal=True)
    problem = Problem(variables, target, "pearson")
    n, (lower, upper) = checks.whole("n", n, 1), batches.bounds(problem.margins, "pearson")
    feasible = _report(problem, target > upper + BOUND_SLACK, target < lower - BOUND_SLACK)
    if feasible:
        current().show("Every pair is within its bounds; the whole matrix may still be impossible.")
    items: list[Any] = [np.tril(lower) + np.triu(upper, 1)]
    if _arguments.switch("showX", showX):
        n = row_count(n, len(variables))
        columns = [
            np.repeat(m.values, exact.largest_remainder(m.probabilities, n))
            for m in problem.margins
        ]
        items += [np.column_stack(columns), feasible, probs]
    return _verdict(items, feasible)


@drop_in
def check_ordcorr(
    probs: Vectors,
    Cor: Matrix,
    switchmax: int = 1_000_000,
    n: int = 100,
    showcommonprob: bool = False,
    showX: bool = False,
) -> CheckedList:
    """Look for n rows with these margins and correlations, in at most `switchmax` swaps.

    The list holds `probs` and the correlations reached; then, if asked for, each pair's table
    (at ``[i, j]``, padded to 100 x 100) and the rows. It is true if every correlation came within
    one swap of its target.
    """
    problem = _problem(probs, Cor, any_diagonal=True)
    n = row_count(checks.whole("n", n, 2), len(problem.names))
    most, start = checks.whole("switchmax", switchmax), nearest_latent(problem, GAUSSIAN)
    codes = latent_codes(start, n)
    rng = np.random.default_rng((current().stream.uniform(2) * 2**32).astype(np.uint32))
    arranged = exact.arrange(codes, problem.margins, problem.target, "pearson", rng, most)
    if np.isnan(arranged.association).any():
        raise InputError(f"with n = {n} the rounded counts leave a variable constant. Raise n.")
    spread = arranged.codes.std(axis=1)
    slack = np.maximum(1 / (n * np.outer(spread, spread)), exact.TOLERANCE)
    miss = problem.target - arranged.association
    feasible = _report(problem, miss > slack, miss < -slack)
    outcome = "have" if feasible else "were not found with"
    current().show(
        f"After {arranged.swaps} swaps, {n} rows {outcome} these margins and correlations."
    )
    items = [probs, arranged.association]
    if _arguments.switch("showcommonprob", showcommonprob):
        size = max(100, *map(len, problem.margins))
        tables = np.zeros((len(codes), len(codes), size, size))
        for i, j in permutations(range(len(codes)), 2):
            np.add.at(tables[i, j], (arranged.codes[min(i, j)], arranged.codes[max(i, j)]), 1 / n)
        items.append(tables)
    if _arguments.switch("showX", showX):
        items.append(_rows(arranged.codes, problem))
    return _verdict(items, feasible)
