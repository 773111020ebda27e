"""Rows' weights and tables' counts: what they are, and a warning where that is a guess.

A frequency says how many respondents a row stands for. A sampling weight says how much one
respondent counts: its scale has no effect, and it adds no information.
"""

import math
from typing import Any

import numpy as np
import pandas as pd

from .._base import Array, InputError, InputWarning, checks, ordinal, warn
from .._base.messages import advice, option, passing
from .columns import Column

WEIGHT_TYPES = ("frequency", "sampling")


def as_weights(given: Any, weight_type: Any, index: pd.Index) -> tuple[Array | None, bool]:
    """Return the checked weights, and whether they are sampling weights."""
    if weight_type is not None:
        checks.one_of("weight_type", weight_type, WEIGHT_TYPES)
    if given is None:
        if weight_type is not None:
            raise InputError("there are no weights for weight_type to describe. Give them too.")
        return None, False
    weights = checks.vector("the weights", given)
    if len(weights) != len(index):
        raise InputError(f"there are {len(weights)} weights for {len(index)} rows. Give one each.")
    if isinstance(given, pd.Series) and not given.index.equals(index):
        _check_alignment(given.index, index)
    if not len(weights):
        raise InputError("the data have no rows. Give a row for each respondent.")
    if weights.min() < 0 or not weights.any():
        at = int(weights.argmin())
        raise InputError(
            f"the {ordinal(at)} weight is {weights[at]:g}. Give weights of 0 or more, not all 0."
        )
    return weights, not _whole(weights) if weight_type is None else weight_type == "sampling"


def _check_alignment(of_weights: pd.Index, index: pd.Index) -> None:
    if set(of_weights) == set(index):
        raise InputError("the weights' index is in another order than the data's. Align them.")
    if not any(one.equals(pd.RangeIndex(len(index))) for one in (of_weights, index)):
        warn(
            "the weights' index names other rows than the data's, so they are matched by "
            "position. Check that they belong to these rows.",
            InputWarning,
        )


def _whole(numbers: Array) -> bool:
    return bool((numbers == np.round(numbers)).all())


def warn_of_guess(weights: Array, columns: list[Column]) -> None:
    """Warn if the guess between frequency and sampling weights matters and may be wrong."""
    if _whole(weights) and weights.max() > 1:
        warn(
            f"the weights are whole numbers, so they are taken as frequencies: {len(weights):,} "
            f"rows count as {weights.sum():,.0f} respondents."
            + advice(
                "If they are survey weights, that makes standard errors far too small: {}. If "
                "they are frequencies, {}.",
                passing(weight_type="sampling"),
                passing(weight_type="frequency"),
            ),
            InputWarning,
        )
    elif not _whole(weights) and (_whole(2 * weights) or _one_row_a_cell(columns)):
        warn(
            "the weights are not whole, so they are taken as the sampling weights of "
            f"{len(weights):,} respondents, but they look like the counts of a table."
            + advice(
                "Pass {} if they are, and else {}.",
                option(weight_type="frequency"),
                option(weight_type="sampling"),
            ),
            InputWarning,
        )


def _one_row_a_cell(columns: list[Column]) -> bool:
    rows, sizes = len(columns[0].codes), list(map(len, columns))
    if rows > math.prod(size + 1 for size in sizes) or math.prod(sizes) > 2 * rows:
        return False
    return np.unique([column.codes for column in columns], axis=1).shape[1] == rows


def warn_if_modelled(weights: Array, columns: list[Column]) -> None:
    """Warn if a column that is modelled equals the weights."""
    for column in columns:
        if column.values is not None and np.array_equal(column.values[column.codes], weights):
            warn(
                f"column {column.name!r} equals the weights, and is modelled as an item too. To "
                "leave it out, give its name as the weights.",
                InputWarning,
                variables=[column.name],
            )


def warn_if_not_counts(counts: Array) -> None:
    """Warn of counts that look like shares or sums of weights. Corrections of a half pass."""
    total = counts.sum()
    sums = [total, *(counts.sum(axis) for axis in range(counts.ndim))]
    if 0 < total <= 1.001:
        fault = "add up to 1 or less, so they look like proportions"
    elif np.abs(counts - np.round(counts)).max(initial=0) < 1e-9:
        return
    elif any(np.allclose(margin, whole, rtol=0.01) for margin in sums for whole in (1, 100)):
        fault = "are not whole, and look like percentages or shares of the table, a row or a column"
    elif abs(2 * total - round(2 * total)) > 1e-6:
        fault = "are not whole, and look like sums of weights"
    else:
        return
    warn(
        f"the counts {fault}. They are taken as {total:.6g} respondents. The estimates hold, but "
        "standard errors and tests need the real counts, or rows with their sampling weights.",
        InputWarning,
    )
