"""Pairs that have no table, because a variable is continuous or has too many values."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from .._base import Array
from .._base.limits import MAX_CATEGORIES
from . import measures
from .continuous import tabulated
from .cuts import Cuts, between
from .ordinal import Margin
from .piecewise import normal_density, rule

# A pair's table is slow if it is larger than a square of this side.
WIDE = 500


def is_mixed(margins: Sequence[Any]) -> bool:
    return not all(isinstance(margin, Margin) for margin in margins)


def has_many_values(margin: Any) -> bool:
    return isinstance(margin, Margin) and len(margin) > MAX_CATEGORIES


def pairs(margins: Sequence[Any], wanted: Array | None = None) -> Iterator[tuple[int, int]]:
    """Yield each pair without a table, or those in `wanted`. A continuous variable is second."""
    discrete = np.array([isinstance(margin, Margin) for margin in margins])
    sizes = np.array([len(m) if isinstance(m, Margin) else 0 for m in margins])
    for j in np.flatnonzero(~discrete | (sizes > WIDE)).tolist():
        before = np.arange(len(margins)) < j
        partners = discrete | before
        if discrete[j]:
            smaller = discrete & ((sizes < sizes[j]) | (sizes == sizes[j]) & before)
            partners = smaller & (has_many_values(margins[j]) | (sizes * sizes[j] > WIDE**2))
        for i in np.flatnonzero(partners if wanted is None else partners & wanted[j]).tolist():
            yield i, j


def cuts_of(margin: Any, measure: str) -> tuple[Cuts, Array, Array]:
    """Return an ordinal margin's cuts, scores and score steps, without its empty categories."""
    kept = margin.probabilities > 0
    cuts = Cuts.of(margin.probabilities[kept])
    return cuts, *measures.scores(cuts, margin.values[kept], measure)


def ties(margin: Any) -> Array:
    """Return the interval of normal scores of each category or point mass, one row each."""
    if not isinstance(margin, Margin):
        return np.reshape(tabulated(margin).quantiles.heaps, (-1, 2))
    edges = np.r_[-np.inf, cuts_of(margin, "kendall")[0].thresholds(), np.inf]
    return np.column_stack([edges[:-1], edges[1:]])


def _untied(margin: Any) -> float:
    """Return the probability that two independent values differ."""
    if not isinstance(margin, Margin):
        return 1 - float((np.diff(ndtr(ties(margin))) ** 2).sum())
    cuts = cuts_of(margin, "kendall")[0]
    return 2 * float(cuts.mass[1:] @ cuts.below)


def divisor(first: Any, second: Any, measure: str, tied_in_both: float) -> float:
    """Return the denominator that turns tau-a into gamma or tau-b."""
    a, b = _untied(first), _untied(second)
    return a - (1 - b) + tied_in_both if measure == "gamma" else math.sqrt(a * b)


def bound(first: Any, second: Any, measure: str, sign: float) -> float:
    """Return the association of a comonotone (`sign` 1) or countermonotone (-1) pair."""
    if measure not in measures.LINEAR:
        a, b = (np.sort(ndtr(z), axis=None) for z in (ties(first), sign * ties(second)))
        edges = np.union1d(a, b)
        tied = np.searchsorted(a, edges[1:]) % 2 & np.searchsorted(b, edges[1:]) % 2
        both = float(np.diff(edges) ** 2 @ tied)
        # Every pair that is not tied is concordant, or every one discordant.
        return sign * divisor(first, second, "gamma", both) / divisor(first, second, measure, both)
    if isinstance(second, Margin):
        (u, x, _), (v, y, _) = cuts_of(first, measure), cuts_of(second, measure)
        a, b = np.sort(u.thresholds()), np.sort(sign * v.thresholds())
        z = np.r_[-np.inf, np.union1d(a, b), np.inf]
        products = x[np.searchsorted(a, z[1:])] * y[:: int(sign)][np.searchsorted(b, z[1:])]
        return float((between(z[:-1], z[1:]) @ products).clip(-1, 1))
    other = tabulated(second).score(measure)
    if isinstance(first, Margin):
        cuts, scores, _ = cuts_of(first, measure)
        edges = np.sort(cuts.thresholds())
        z, weights = rule(np.union1d(edges, sign * other.edges), 14)
        values = scores[np.searchsorted(edges, z)]
    else:
        score = tabulated(first).score(measure)
        z, weights = rule(np.union1d(score.edges, sign * other.edges), 14)
        values = score(z)
    root = np.sqrt(weights * normal_density(z))
    return float(((root * values) * (root * other(sign * z))).sum().clip(-1, 1))
