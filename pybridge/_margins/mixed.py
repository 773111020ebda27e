"""Pairs in which a variable is continuous: which they are, and their bounds."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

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


def untied(cuts: Cuts, measure: str) -> float:
    """What tau-a is divided by: the chance that two answers differ or, for tau-b, its root."""
    chance = 2 * float(cuts.mass[1:] @ cuts.below)
    return chance if measure == "gamma" else math.sqrt(chance)


def bound(first: Any, second: Any, measure: str, sign: float) -> float:
    """The association when both are functions of one normal score, or of it and its negative."""
    if measure not in measures.LINEAR:
        if measure == "gamma" or not isinstance(first, Margin):
            return sign
        return sign * untied(cuts_of(first, measure)[0], measure)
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
