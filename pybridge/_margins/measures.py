"""The four measures of association, as functions of joint probability tables.

Leading axes are batches throughout.
"""

from typing import Any, cast

import numpy as np

from .._base import Array, InputError, Measure, checks
from .._base.messages import advice, api
from .cuts import Cuts, outer

TITLES: dict[Any, str] = {
    "pearson": "Pearson correlation",
    "spearman": "Spearman correlation",
    "gamma": "Goodman-Kruskal gamma",
    "kendall": "Kendall tau-b",
}

# The correlations of fixed scores, which are linear in the table once its margins are given.
LINEAR = ("pearson", "spearman")


def as_measure(measure: Any) -> Measure:
    if isinstance(measure, str) and measure in ("polychoric", "tetrachoric"):
        remedy = "To simulate from such correlations use {}, and to estimate them {}."
        raise InputError(
            f"a {measure} correlation is the latent one, and no measure of the answers."
            + advice(remedy, api("pb.join"), api("pb.polychoric"))
        )
    return cast(Measure, checks.one_of("measure", measure, TITLES))


def scores(cuts: Cuts, values: Array, measure: str) -> tuple[Array, Array]:
    """Return the standardised category scores, and the steps between them.

    The scores are centred through the steps and both tails, not by subtracting a mean, so a
    category that holds nearly all the mass keeps its digits.
    """
    if measure == "pearson":
        steps = (values[..., 1:] - values[..., :-1]).astype(float)
        steps = steps / steps.max(axis=-1, keepdims=True).clip(min=np.finfo(float).tiny)
    else:
        steps = _rank_steps(cuts.mass)
    centred = np.zeros(cuts.mass.shape)
    centred[..., 1:] = np.cumsum(steps * cuts.below, axis=-1)
    centred[..., :-1] -= np.cumsum((steps * cuts.above)[..., ::-1], axis=-1)[..., ::-1]
    deviation = np.sqrt((cuts.mass * centred**2).sum(axis=-1, keepdims=True))
    return centred / deviation, steps / deviation


def concordance(table: Array) -> tuple[Array, Array]:
    """Return, for each cell, the mass concordant with it and the mass discordant with it."""
    earlier = np.tri(table.shape[-2], k=-1)
    left = np.tri(table.shape[-1], k=-1).T
    up, down = earlier @ table, earlier.T @ table
    return up @ left + down @ left.T, up @ left.T + down @ left


def total(table: Array, weights: Array) -> Array:
    return np.einsum("...ab,...ab->...", table, weights)


def evaluate(table: Array, measure: str, x: Any = None, y: Any = None) -> tuple[Array, Array]:
    """Return the measure of a table on values `x` and `y`, and its gradient in the cells.

    The gradient allows for the margins' moving too, and has mean zero under the table: it is
    the influence function of the sample measure. Only Pearson's correlation needs the values.
    """
    u, v = Cuts.of(table.sum(axis=-1)), Cuts.of(table.sum(axis=-2))
    if measure in LINEAR:
        value, gradient = _correlation(table, measure, u, v, x, y)
    else:
        value, gradient = _concordance_measure(table, measure, u, v)
    return value, gradient - total(table, gradient)[..., None, None]


def _correlation(
    table: Array, measure: str, u: Cuts, v: Cuts, x: Array, y: Array
) -> tuple[Array, Array]:
    (a, a_steps), (b, b_steps) = scores(u, x, measure), scores(v, y, measure)
    products = outer(a, b)
    value = total(table, products)
    r = value[..., None]
    rows, columns = -r * a**2 / 2, -r * b**2 / 2
    if measure == "spearman":
        by_row, by_column = (table * b[..., None, :]).sum(-1), (table * a[..., None]).sum(-2)
        rows = rows + _through_ranks(by_row - r * u.mass * a, a_steps, u)
        columns = columns + _through_ranks(by_column - r * v.mass * b, b_steps, v)
    return value, products + rows[..., :, None] + columns[..., None, :]


def _rank_steps(mass: Array) -> Array:
    return (mass[..., 1:] + mass[..., :-1]) / 2


def _through_ranks(gradient: Array, steps: Array, cuts: Cuts) -> Array:
    """Convert a gradient in the mid-rank scores to a gradient in the category masses."""
    scale = steps.sum(-1, keepdims=True) / _rank_steps(cuts.mass).sum(-1, keepdims=True)
    return scale * (np.cumsum(gradient[..., ::-1], axis=-1)[..., ::-1] - gradient / 2)


def _concordance_measure(table: Array, measure: str, u: Cuts, v: Cuts) -> tuple[Array, Array]:
    concordant, discordant = concordance(table)
    c, d = total(table, concordant)[..., None, None], total(table, discordant)[..., None, None]
    if measure == "gamma":  # Agresti 2010, section 7.1
        value, gradient = (c - d) / (c + d), 4 * (d * concordant - c * discordant) / (c + d) ** 2
    else:
        untied_x, untied_y = (
            2 * (cuts.mass[..., 1:] * cuts.below).sum(-1)[..., None, None] for cuts in (u, v)
        )
        scale = np.sqrt(untied_x * untied_y)
        value = (c - d) / scale
        ties = u.mass[..., :, None] / untied_x + v.mass[..., None, :] / untied_y
        gradient = 2 * (concordant - discordant) / scale + value * ties
    return value[..., 0, 0], gradient
