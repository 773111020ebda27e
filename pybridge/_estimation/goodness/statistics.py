"""How well a fitted pair's table matches the observed one."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc, rel_entr

from ..._base import ApproximationWarning, Array, InputError, checks, listing, warn
from ..._margins.ordinal import categories
from ..._margins.variables import positions
from ..._survey.answers import Answers, tabulate
from ..margins.models import Empirical
from ..pairs.dependence import Solution
from ..pairs.likelihood import MAX_DERIVATIVES
from .design import Design
from .linearisation import FittedPair, Linearisation
from .pvalues import Pools, PValues, p_values, pooled


@dataclass(frozen=True, eq=False, repr=False)
class GoodnessOfFit:
    """The result of `Fit.goodness_of_fit`.

    Attributes
    ----------
    observed, expected, residuals
        Counts, and Pearson residuals, before pooling.
    pooled_observed, pooled_expected
        The counts on which the tests are made.
    chi2, g2, df
        Pearson's and the likelihood-ratio statistic, and the pooled cells less one and less the
        parameters, or 0 if that is negative.
    chi2_pvalue, g2_pvalue
        From the statistics' null distribution, which is seldom the chi-squared on `df`.
    method, draws
        "limit" for their limiting distribution; "bootstrap", with `draws` tables, for a sparse
        table; "saturated" if the model can fit any table, so that the p-values are 1;
        "chi-squared", with a warning, for a table too large for the others.
    aic, bic
        Of the whole fit; NaN for more than two variables.
    dissimilarity
        The share of the answers that would have to move (Corduas 2011, equation 9).
    aitchison
        The sum of squared, centred log ratios (Barbiero 2021, section 7); inf if a cell is empty.
    kullback_leibler
        The sum of observed log(observed / fitted), over proportions.
    """

    observed: pd.DataFrame
    expected: pd.DataFrame
    residuals: pd.DataFrame
    pooled_observed: pd.DataFrame
    pooled_expected: pd.DataFrame
    chi2: float
    g2: float
    df: int
    chi2_pvalue: float
    g2_pvalue: float
    aic: float
    bic: float
    dissimilarity: float
    aitchison: float
    kullback_leibler: float
    method: str = "chi-squared"
    draws: int = 0

    def __repr__(self) -> str:
        rows, columns = self.pooled_observed.shape
        merged = (rows, columns) != self.observed.shape
        source = {
            "limit": "p-values from the statistics' limiting distribution",
            "bootstrap": f"p-values from {self.draws:,} bootstrap draws",
            "saturated": "the model is saturated: it can fit any table, so nothing is tested",
            "chi-squared": "approximate p-values from the chi-squared distribution",
        }
        criteria = "" if math.isnan(self.aic) else f"  AIC {self.aic:.2f}, BIC {self.bic:.2f}\n"
        aitchison = f"{self.aitchison:.4g}" + " (a cell is empty)" * math.isinf(self.aitchison)
        return (
            f"Goodness of fit{f' (pooled to {rows} x {columns})' if merged else ''}\n"
            f"  chi-squared {self.chi2:.4g} on {self.df} df, p = {self.chi2_pvalue:.3g}\n"
            f"  G-squared   {self.g2:.4g} on {self.df} df, p = {self.g2_pvalue:.3g}\n"
            f"  {source[self.method]}\n{criteria}"
            f"  dissimilarity {self.dissimilarity:.4f}, Aitchison {aitchison}, "
            f"Kullback-Leibler {self.kullback_leibler:.4g}"
        )


class ChosenPair(NamedTuple):
    """Two variables of a fit, whose table is to be judged."""

    # Their positions, in the order asked for, as in the two tables.
    chosen: list[int]
    observed: pd.DataFrame
    probabilities: Array
    fitted: FittedPair
    answers: Answers


def chosen_pair(solution: Solution, variables: tuple[str | int, ...]) -> ChosenPair:
    answers, model, names = solution.pairs.answers, solution.model, solution.pairs.answers.names
    if answers.covariates:
        raise InputError(
            "with covariates every row has a table of its own, so there is none to test or draw. "
            "Fit one group without covariates, or compare fits of a pair by AIC."
        )
    chosen = positions(variables or names, names)
    if len(chosen) != 2:
        example = f"Name two variables, such as {listing(names[:2])}." if names[1:] else "Fit two."
        raise InputError(f"goodness of fit is judged pair by pair. {example}")
    if continuous := [names[at] for at in chosen if at not in answers.items]:
        raise InputError(
            f"goodness of fit is judged on a table, and {continuous[0]!r} is continuous. Name two "
            "ordinal variables, or group its values and fit again."
        )
    axes = [pd.Index(categories(model.margins[names[at]]), name=names[at]) for at in chosen]
    rows, columns = (answers.ranks(at, np.arange(len(answers.columns[at]))) for at in chosen)
    counts = tabulate(rows, columns, (len(axes[0]), len(axes[1])), answers.weights)
    observed, pair = pd.DataFrame(counts[:-1, :-1], *axes), FittedPair.of(solution, *sorted(chosen))
    return ChosenPair(chosen, observed, model.table(*chosen), pair, answers)


def assess(selected: ChosenPair, aic: float, bic: float, min_expected: float) -> GoodnessOfFit:
    """Return the goodness-of-fit statistics and tests of a pair."""
    chosen, observed, table, pair, answers = selected
    least = checks.number("min_expected", min_expected, 0, math.inf)
    first, second = (0, 1) if chosen[0] < chosen[1] else (1, 0)
    kept = pair.models[first].kept, pair.models[second].kept
    counts = observed.to_numpy()
    n = counts.sum()
    kept_counts, expected = counts[np.ix_(*kept)], n * table[np.ix_(*kept)]
    pools = _pools(expected, least)
    both = pooled(kept_counts, pools), pooled(expected, pools)
    axes = [_pool_names(observed.axes[at][kept[at]], pools[at]) for at in (0, 1)]
    # Empirical margins have one parameter for each cut point that is left.
    used = sum(both[0].shape) - 2 if isinstance(pair.models[0], Empirical) else pair.place
    df = max(0, both[0].size - 1 - used - len(pair.dependence))
    chi2, g2 = float((_residuals(*both) ** 2).sum()), 2 * _divergence(*both)
    ordered_pools = pools[first], pools[second]
    test = _test(answers, sorted(chosen), pair, ordered_pools, np.array([chi2, g2]), df)
    ratios = np.log(kept_counts / expected) if kept_counts.all() and expected.all() else None
    return GoodnessOfFit(
        observed,
        pd.DataFrame(n * table, observed.index, observed.columns),
        pd.DataFrame(_residuals(counts, n * table), observed.index, observed.columns),
        pd.DataFrame(both[0], *axes),
        pd.DataFrame(both[1], *axes),
        chi2,
        g2,
        df,
        test.chi2,
        test.g2,
        aic,
        bic,
        float(np.abs(kept_counts - expected).sum() / (2 * n)),
        math.inf if ratios is None else float(((ratios - ratios.mean()) ** 2).sum()),
        _divergence(kept_counts, expected) / n,
        test.method,
        test.draws,
    )


def _test(
    answers: Answers, chosen: list[int], pair: FittedPair, pools: Pools, statistics: Array, df: int
) -> PValues:
    # A family that has reached a Fréchet bound has used its parameter, not run out of range.
    spent = pair.free.sum() + math.isinf(pair.dependence[0])
    if spent >= pair.table.size - 1 and not pair.repaired:
        return PValues(1.0, 1.0, "saturated")
    if pair.table.size * len(pair.free) > MAX_DERIVATIVES:
        warn(
            f"a table of {' x '.join(map(str, pair.table.shape))} is too large for the statistics' "
            "null distribution, so the p-values are the chi-squared's, and rough. Merge "
            "categories.",
            ApproximationWarning,
        )
        chi2, g2 = chdtrc(max(df, 1), statistics).tolist()
        return PValues(chi2, g2, "chi-squared")
    counts, design = sampled(answers, chosen, pair)
    return p_values(statistics, counts, Linearisation.of(pair, counts), design, pools)


def sampled(answers: Answers, chosen: list[int], pair: FittedPair) -> tuple[Array, Design]:
    """Return the pair's counts, with a last row and column for missing answers, and a Design."""
    rows, columns = (answers.ranks(chosen[at], pair.models[at].kept) for at in (0, 1))
    counts = tabulate(rows, columns, pair.table.shape, answers.weights).astype(float)
    if answers.sampled and answers.weights is not None:
        return counts, Design.of(rows, columns, counts.shape, answers.weights)
    return counts, Design.plain(counts.shape)


def _residuals(observed: Array, expected: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(observed == expected, 0.0, (observed - expected) / np.sqrt(expected))


def _divergence(observed: Array, expected: Array) -> float:
    return max(0.0, float(rel_entr(observed, expected).sum()))


def _pools(expected: Array, least: float) -> Pools:
    """Return where each pooled row and column starts.

    While some cell expects too few, its row or its column, whichever is emptier, joins its
    emptier neighbour. Pooling stops at two rows and two columns.
    """
    starts = [np.arange(size) for size in expected.shape]
    while True:
        table = pooled(expected, (starts[0], starts[1]))
        axes = [axis for axis in (0, 1) if table.shape[axis] > 2]
        if table.min() >= least or not axes:
            return starts[0], starts[1]
        cell = np.unravel_index(table.argmin(), table.shape)
        axis = min(axes, key=lambda k: table.sum(axis=1 - k)[cell[k]])
        at, totals = cell[axis], np.pad(table.sum(axis=1 - axis), 1, constant_values=np.inf)
        starts[axis] = np.delete(starts[axis], at if totals[at] < totals[at + 2] else at + 1)


def _pool_names(axis: pd.Index, starts: Array) -> pd.Index:
    ends = np.append(starts[1:], len(axis)) - 1
    spans = zip(axis[starts], axis[ends], strict=True)
    return pd.Index([str(a) if a == b else f"{a} to {b}" for a, b in spans], name=axis.name)
