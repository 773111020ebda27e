"""The sample size for a wanted power, read off a study's power curves.

The probit of power is nearly linear in the root of n. So a binomial regression gives the n at which
power meets the target, and its profile likelihood an interval. A penalised quadratic term allows
for other shapes: the data decide it where they can, and elsewhere it widens the interval. The curve
is fitted to the four sizes around the target and any within a factor of 2, less the farthest for as
long as it fits badly.
"""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, log_ndtr, ndtri, xlogy

from .._base import Array, InputError, InputWarning, checks, warn
from .._base.messages import argument, say
from .._estimation.inference.results import normal_quantile
from .power import power_curves

_UNKNOWN = (math.nan,) * 3
_MOST_PROBLEMS = 5
# The prior SD of the quadratic term, which is about -3 where power levels off at 0.88.
_CURVATURE = 3.0


def sample_size(
    results: pd.DataFrame,
    power: float = 0.8,
    *,
    parameter: str | None = None,
    alpha: float = 0.05,
    level: float = 0.95,
) -> pd.DataFrame:
    """Return the sample size at which each model's test has the wanted power.

    Parameters
    ----------
    results
        What `study` returned, with p-values at sizes on both sides of the wanted power.
    parameter
        The test, if the results hold several. By default each gets a row.
    alpha
        A test rejects where its p-value is at most this.
    level
        The level of the interval, which is for the Monte Carlo error.

    Returns
    -------
    One row for each model: model, parameter if several are tested, and n, lower and upper, rounded
    up. Any of these that lies outside the sizes studied is NaN, and a warning says which to add.
    """
    if not 0 < checks.number("power", power) < 1:
        raise InputError(
            say("{} must lie between 0 and 1, such as 0.8, not {}.", argument("power"), repr(power))
        )
    curves = power_curves(results, parameter, alpha=alpha, level=level)
    sizes = needed_sizes(curves, power, alpha, level)
    if problems := [f"For {r.curve!r}, {r.problem}" for r in sizes.itertuples() if r.problem]:
        if (more := len(problems) - _MOST_PROBLEMS) > 0:
            problems[_MOST_PROBLEMS:] = [f"There is a problem with {more} more."]
        warn(f"the size for power {power:g} is in doubt. " + " ".join(problems), InputWarning)
    keys = ["model", "parameter"] if sizes["parameter"].nunique() > 1 else ["model"]
    return sizes[[*keys, "n", "lower", "upper"]]


def needed_sizes(curves: pd.DataFrame, target: float, alpha: float, level: float) -> pd.DataFrame:
    """Return, for each line of `power_curves`, the size, any problem with it, and a plot label."""
    rows = []
    for curve, line in curves.groupby("curve", sort=False):
        sizes, problem = read_off(line, target, alpha, level)
        n, lower, upper = ("?" if math.isnan(size) else f"{size:.0f}" for size in sizes)
        label = "" if n == "?" else f": n = {n} ({lower} to {upper})" + ", in doubt" * bool(problem)
        rows.append([*line[["model", "parameter"]].iloc[0], curve, *sizes, problem, label])
    columns = ["model", "parameter", "curve", "n", "lower", "upper", "problem", "label"]
    return pd.DataFrame(rows, columns=columns)


def read_off(line: Any, target: float, alpha: float, level: float) -> tuple[tuple[float, ...], str]:
    """Return one curve's n, lower and upper, and what is wrong with them, if anything."""
    n, power, tests, low, high = (
        np.asarray(line[key], float) for key in ("n", "power", "tests", "lower", "upper")
    )
    # The first size at which the isotonic regression of power reaches the target.
    at = int(np.argmin(np.append(0, np.cumsum(tests * (power - target + 1e-12)))))
    problem = _falling(n, power, tests)
    if at in (0, len(n)):
        return _UNKNOWN, problem or _outside(n, power, low, target, alpha, above=at > 0)
    distance = abs(np.log(n / math.sqrt(n[at - 1] * n[at])))
    distance[at - 1 : at + 1] = 0
    near = (distance <= math.log(2)) | (abs(np.arange(len(n)) - at + 0.5) < 2)
    while True:
        grid, deviance = _profile(n[near], power[near], tests[near], target, n[[0, -1]], level)
        if near.sum() == 2 or chdtrc(near.sum() - 2, max(deviance.min(), 0)) > 0.1:
            break
        near &= distance < distance[near].max()
    inside = grid[deviance <= deviance.min() + normal_quantile(level) ** 2]
    # Power rises with n, so a size that was not fitted bounds the answer if it is clearly off.
    floor = n[:at][(~near & (high < target))[:at]].max(initial=0)
    ceiling = n[at:][(~near & (low > target))[at:]].min(initial=math.inf)
    best, lower, upper = np.clip([grid[deviance.argmin()], inside[0], inside[-1]], floor, ceiling)
    additions = []
    if lower <= n[0] and lower > floor:
        lower, additions = math.nan, [f"{math.ceil(n[0] / 2)}"]
    if upper >= n[-1] and upper < ceiling:
        upper, additions = math.nan, [*additions, f"{2 * n[-1]:.0f}"]
    sparse = ndtri(power[at]) > ndtri(power[at - 1]) + 2 or n[at] > 3 * n[at - 1]
    if sparse and n[at] - n[at - 1] > 2 and not problem:
        between = np.geomspace(n[at - 1], n[at], 4)[1:3]
        problem = (
            f"the sizes {n[at - 1]:.0f} and {n[at]:.0f} are too far apart to show the curve's "
            f"shape. Add sizes between them, such as {between[0]:.0f} and {between[1]:.0f}."
        )
    if additions and not problem:
        problem = (
            "the interval reaches beyond the sizes studied. Add replicates, or sizes such as "
            f"{' and '.join(additions)}."
        )
    return tuple(np.ceil(np.round([best, lower, upper], 6)).tolist()), problem


def _profile(
    n: Array, power: Array, tests: Array, target: float, span: Array, level: float
) -> tuple[Array, Array]:
    """Return a grid of sizes, and the profile deviance of the power reaching the target at each.

    Newton's method finds each curve's slope and curvature, in which the likelihood is concave.
    """
    hits, misses = tests * power, tests * (1 - power)
    saturated = (xlogy(hits, power) + xlogy(misses, 1 - power)).sum()
    penalty = np.array([1e-6, _CURVATURE**-2])
    for points in (41, 41, 201):
        grid = np.geomspace(span[0], span[1], points)
        x = (np.sqrt(n / grid[:, None]) - 1)[..., None] ** [1, 2]
        terms = np.zeros((points, 2))
        for _ in range(12):
            probit = ndtri(target) + np.einsum("gsi,gi->gs", x, terms)
            yes, no = log_ndtr(probit), log_ndtr(-probit)
            deviance = 2 * (saturated - yes @ hits - no @ misses) + terms**2 @ penalty
            up, down = np.exp(-(probit**2) / 2 - [yes, no]) / math.sqrt(2 * math.pi)
            score = np.einsum("gs,gsi->gi", hits * up - misses * down, x) - penalty * terms
            weight = abs(hits * up * (up + probit) + misses * down * (down - probit))
            information = (x.transpose(0, 2, 1) * weight[:, None]) @ x + np.diag(penalty)
            terms += np.linalg.solve(information, score[..., None])[..., 0]
            # Where the slope would be negative, the best step with a slope of 0.
            excess = np.minimum(terms[:, :1], 0)
            terms[:, 1:] += excess * information[:, 1, :1] / information[:, 1, 1:]
            terms[:, :1] -= excess
        inside = np.flatnonzero(deviance <= deviance.min() + normal_quantile(level) ** 2)
        span = grid[np.clip([inside[0] - 1, inside[-1] + 1], 0, points - 1)]
    return grid, deviance


def _falling(n: Array, power: Array, tests: Array) -> str:
    """Return a message if power falls between two sizes (arcsine scale, Bonferroni level 0.005)."""
    angle = 2 * np.arcsin(np.sqrt((tests * power + 3 / 8) / (tests + 3 / 4)))
    fall = np.triu((angle[:, None] - angle) / np.sqrt(1 / tests[:, None] + 1 / tests))
    early, late = np.unravel_index(fall.argmax(), fall.shape)
    if fall.max() < -ndtri(0.01 / len(n) ** 2) or power[early] <= power[late]:
        return ""
    return (
        f"power falls from {power[early]:.2f} at n = {n[early]:.0f} to {power[late]:.2f} at "
        f"n = {n[late]:.0f}. Check the test's level and its direction before adding sizes."
    )


def _outside(n: Array, power: Array, low: Array, target: float, alpha: float, above: bool) -> str:
    """Return advice for a target beyond the sizes, from the power of a two-sided z test."""
    end = -1 if above else 0
    which = "only" if len(n) == 1 else "largest" if above else "smallest"
    seen = f"power is {power[end]:.2f} at the {which} size, {n[end]:.0f}"
    if above and low[end] <= alpha:
        return (
            f"{seen}, as under a null model, for which no size is enough. If there is an effect, "
            f"add sizes of {10 * n[end]:.0f} and more."
        )
    wanted, has = ndtri(np.clip([target, power[end]], alpha, 0.999)) - ndtri(alpha / 2)
    guess = n[end] * (wanted / has) ** 2
    first, second = math.ceil(0.7 * guess), math.ceil(1.4 * guess)
    return f"{seen}. Add sizes on both sides of the target, such as {first} and {second}."
