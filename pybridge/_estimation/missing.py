"""Whether missing answers plainly depend on other answers.

Leaving gaps out pair by pair is right only if they are missing completely at random. So, for each
pair, being missing on one is tested for independence of the answer to the other. With covariates,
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
    gappy = [at for at, column in enumerate(answers.columns) if column.has_gaps]
    if not gappy or len(margins) < 2:
        return
    weights = answers.row_weights / answers.design_effect
    holes = [np.flatnonzero(answers.columns[at].codes < 0) for at in gappy]
    places, which = np.concatenate(holes), np.repeat(range(len(gappy)), list(map(len, holes)))
    limit = _FALSE_ALARMS / (len(gappy) * (len(answers.columns) - 1))
    found = []
    columns, step = list(map(_grouped, margins)), max(1, _BLOCK_CELLS // len(gappy))
    of_holes = None if answers.weights is None else weights[places]
    for batch in _batches(columns, step):
        size = len(columns[batch[0]]) + 1
        starts = which * size + 1
        totals = np.empty((len(batch), 1, size - 1))
        absent = np.empty((len(batch), len(gappy), size - 1))
        for row, column in enumerate(columns[at] for at in batch):
            totals[row] = (
                column.counts()
                if of_holes is None
                else np.bincount(column.codes + 1, weights, size)[1:]
            )
            cells = np.bincount(starts + column.codes[places], of_holes, len(gappy) * size)
            absent[row] = cells.reshape(-1, size)[:, 1:]
        used, n = totals > 0, totals.sum(2)
        apart = _loglik(absent, np.where(used, totals, 1.0)).sum(2)
        statistic = 2 * (apart - _loglik(absent.sum(2), n))
        effect, df = statistic / n, used.sum(2) - 1
        for row, at in np.argwhere(effect > _LEAST_EFFECT):
            if chdtrc(df[row, 0], statistic[row, at]) < limit:
                rates = absent[row, at, used[row, 0]] / totals[row][used[row]]
                found.append((effect[row, at], batch[row], gappy[at], rates))
    if not found:
        return
    found.sort(key=lambda one: (-one[0], one[1], one[2]))
    names, rates = answers.names, found[0][3]
    name, *more = dict.fromkeys(names[one[2]] for one in found)
    other = names[found[0][1]]
    remedy = advice(
        "For a pair, {} with {} allows for such gaps; otherwise impute first.",
        api("pb.fit"),
        option(estimator="ml"),
    )
    if not all(isinstance(margins[at], Categorical) for at in found[0][1:3]):
        remedy = advice("Impute first.")
    warn(
        f"the gaps in {name!r} depend on the answer to {other!r}: from {rates.min():.0%} to "
        f"{rates.max():.0%} are missing, by that answer."
        + (f" The gaps in {listing(more)} depend on other answers too." if more else "")
        + " Leaving them out pair by pair biases margins and associations, and the intervals do "
        "not show it." + remedy,
        InputWarning,
        [name, *more],
    )


def _batches(columns: list[Column], cells: int) -> Iterator[list[int]]:
    """The positions of columns with equally many categories, and about `cells` of them in all."""
    by_size = defaultdict(list)
    for at, column in enumerate(columns):
        by_size[len(column)].append(at)
    for size, members in by_size.items():
        step = max(1, cells // size)
        yield from (members[first : first + step] for first in range(0, len(members), step))


def _grouped(margin: FittedMargin) -> Column:
    """In fifths: a continuous variable, or with covariates a randomised quantile residual."""
    column = margin.column
    if isinstance(margin, Categorical):
        return column
    low, high = margin.by_row(ndtr(margin.positions[[0, -1]].T)).T
    rng = np.random.default_rng(zlib.crc32(column.name.encode(errors="replace")))
    fifths = (5 * rng.uniform(low, high)).clip(max=4).astype(np.intp)
    return Column(column.name, np.where(column.codes < 0, -1, fifths), np.arange(5.0))


def _loglik(absent: Array, totals: Array) -> Array:
    """Of the binomial, at its own estimate."""
    present = (totals - absent).clip(0)
    return xlogy(absent, absent / totals) + xlogy(present, present / totals)
