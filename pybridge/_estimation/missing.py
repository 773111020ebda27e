"""A test of whether values are missing completely at random (MCAR).

Pairwise deletion is valid only under MCAR. So, for each pair of variables, a likelihood-ratio
test asks whether missingness in one is independent of the other's value. With covariates,
what they explain of that answer is taken out first.
"""

import zlib
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc, ndtr, xlogy

from .._base import Array, InputWarning, listing, warn
from .._base.messages import advice, api, option
from .._survey.answers import Answers
from .._survey.columns import Column
from .margins.base import FittedMargin
from .margins.categorical import Categorical

# The chance of a false alarm in all the pairs together, and the least effect worth one: the
# likelihood-ratio statistic over n, which is about the square of a correlation.
_FALSE_ALARMS = 1e-3
_LEAST_EFFECT = 0.01
_BLOCK_CELLS = 1 << 16


def warn_if_not_mcar(answers: Answers, margins: list[FittedMargin]) -> None:
    incomplete = [at for at, column in enumerate(answers.columns) if column.has_missing]
    if not incomplete or len(margins) < 2:
        return
    weights = answers.row_weights / answers.design_effect
    missing_rows = [np.flatnonzero(answers.columns[at].codes < 0) for at in incomplete]
    places, which = (
        np.concatenate(missing_rows),
        np.repeat(range(len(incomplete)), list(map(len, missing_rows))),
    )
    limit = _FALSE_ALARMS / (len(incomplete) * (len(answers.columns) - 1))
    rejected = []
    columns, step = list(map(_grouped, margins)), max(1, _BLOCK_CELLS // len(incomplete))
    missing_weights = None if answers.weights is None else weights[places]
    for batch in _batches(columns, step):
        size = len(columns[batch[0]]) + 1
        starts = which * size + 1
        totals = np.empty((len(batch), 1, size - 1))
        absent = np.empty((len(batch), len(incomplete), size - 1))
        for row, column in enumerate(columns[at] for at in batch):
            totals[row] = (
                column.counts()
                if missing_weights is None
                else np.bincount(column.codes + 1, weights, size)[1:]
            )
            cells = np.bincount(
                starts + column.codes[places], missing_weights, len(incomplete) * size
            )
            absent[row] = cells.reshape(-1, size)[:, 1:]
        used, n = totals > 0, totals.sum(2)
        apart = _loglik(absent, np.where(used, totals, 1.0)).sum(2)
        statistic = 2 * (apart - _loglik(absent.sum(2), n))
        effect, df = statistic / n, used.sum(2) - 1
        for row, at in np.argwhere(effect > _LEAST_EFFECT):
            if chdtrc(df[row, 0], statistic[row, at]) < limit:
                rates = absent[row, at, used[row, 0]] / totals[row][used[row]]
                rejected.append((effect[row, at], batch[row], incomplete[at], rates))
    if not rejected:
        return
    rejected.sort(key=lambda test: (-test[0], test[1], test[2]))
    names, rates = answers.names, rejected[0][3]
    name, *more = dict.fromkeys(names[test[2]] for test in rejected)
    other = names[rejected[0][1]]
    remedy = advice(
        "For a pair, {} with {} allows for this; otherwise impute first.",
        api("pb.fit"),
        option(estimator="ml"),
    )
    if not all(isinstance(margins[at], Categorical) for at in rejected[0][1:3]):
        remedy = advice("Impute first.")
    warn(
        f"the missing values in {name!r} depend on the answer to {other!r}: from "
        f"{rates.min():.0%} to {rates.max():.0%} are missing, by that answer."
        + (f" Those in {listing(more)} depend on other answers too." if more else "")
        + " Leaving them out pair by pair biases margins and associations, and the intervals do "
        "not show it." + remedy,
        InputWarning,
        [name, *more],
    )


def _batches(columns: list[Column], cells: int) -> Iterator[list[int]]:
    """Yield the positions of columns with equally many categories, about `cells` in all."""
    by_size = defaultdict(list)
    for at, column in enumerate(columns):
        by_size[len(column)].append(at)
    for size, members in by_size.items():
        step = max(1, cells // size)
        yield from (members[first : first + step] for first in range(0, len(members), step))


def _grouped(margin: FittedMargin) -> Column:
    """Return an item's column, or the quintiles of a continuous variable or a quantile residual."""
    column = margin.column
    if isinstance(margin, Categorical):
        return column
    low, high = margin.by_row(ndtr(margin.positions[[0, -1]].T)).T
    rng = np.random.default_rng(zlib.crc32(column.name.encode(errors="replace")))
    fifths = (5 * rng.uniform(low, high)).clip(max=4).astype(np.intp)
    return Column(column.name, np.where(column.codes < 0, -1, fifths), np.arange(5.0))


def _loglik(absent: Array, totals: Array) -> Array:
    """Return the binomial log-likelihood at its maximum."""
    present = (totals - absent).clip(0)
    return xlogy(absent, absent / totals) + xlogy(present, present / totals)
