"""Pairs in which a variable is continuous: which they are, and their bounds."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from .._base import Array
from . import measures
from .continuous import tabulated
from .cuts import Cuts
from .ordinal import Margin
from .piecewise import normal_density, rule


def is_mixed(margins: Sequence[Any]) -> bool:
    return not all(isinstance(margin, Margin) for margin in margins)


def pairs(margins: Sequence[Any], wanted: Array | None = None) -> Iterator[tuple[int, int]]:
    """Each such pair once, a continuous variable second; or those that the mask marks."""
    discrete = np.array([isinstance(margin, Margin) for margin in margins])
    for j in np.flatnonzero(~discrete).tolist():
        partners = discrete | (np.arange(len(margins)) < j)
        for i in np.flatnonzero(partners if wanted is None else partners & wanted[j]).tolist():
            yield i, j


def cuts_of(margin: Any, measure: str) -> tuple[Cuts, Array, Array]:
    """An ordinal margin without its empty categories, its scores, and the steps between them."""
    kept = margin.probabilities > 0
    cuts = Cuts.of(margin.probabilities[kept])
    return cuts, *measures.scores(cuts, margin.values[kept], measure)


def ties(margin: Any) -> Array:
    """The normal scores between which each category or point mass lies, one row each."""
    if not isinstance(margin, Margin):
        return np.reshape(tabulated(margin).quantiles.heaps, (-1, 2))
    edges = np.r_[-np.inf, cuts_of(margin, "kendall")[0].thresholds(), np.inf]
    return np.column_stack([edges[:-1], edges[1:]])


def _untied(margin: Any) -> float:
    """The chance that two values differ."""
    if not isinstance(margin, Margin):
        return 1 - float((np.diff(ndtr(ties(margin))) ** 2).sum())
    cuts = cuts_of(margin, "kendall")[0]
    return 2 * float(cuts.mass[1:] @ cuts.below)


def divisor(first: Any, second: Any, measure: str, tied_in_both: float) -> float:
    """What tau-a is divided by to give gamma or tau-b."""
    a, b = _untied(first), _untied(second)
    return a - (1 - b) + tied_in_both if measure == "gamma" else math.sqrt(a * b)


def bound(first: Any, second: Any, measure: str, sign: float) -> float:
    """The association when both are functions of one normal score, or of it and its negative."""
    if measure not in measures.LINEAR:
        a, b = ndtr(ties(first))[:, None], np.sort(ndtr(sign * ties(second)))
        shared = np.minimum(a[..., 1], b[:, 1]) - np.maximum(a[..., 0], b[:, 0])
        both = float((shared.clip(min=0) ** 2).sum())
        # Every pair that is not tied is concordant, or every one discordant.
        return sign * divisor(first, second, "gamma", both) / divisor(first, second, measure, both)
    other = tabulated(second).score(measure)
    if isinstance(first, Margin):
        cuts, scores, _ = cuts_of(first, measure)
        edges = np.sort(cuts.thresholds())
    else:
        edges = tabulated(first).score(measure).edges
    z, weights = rule(np.union1d(edges, sign * other.edges), 14)
    own = (
        scores[np.searchsorted(edges, z)]
        if isinstance(first, Margin)
        else tabulated(first).score(measure)(z)
    )
    root = np.sqrt(weights * normal_density(z))
    return float(((root * own) * (root * other(sign * z))).sum().clip(-1, 1))
