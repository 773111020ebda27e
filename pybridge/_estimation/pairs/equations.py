"""A pair's estimating equations, as the sandwich estimator takes them."""

from typing import NamedTuple

from ..._base import Array


class Equations(NamedTuple):
    """Estimating equations in the pair's coordinate and, where df is estimated, in log df."""

    # What a row adds to each, itself and through the margins. The first axis runs over the rows,
    # or over the cells of the pair's table with its last row and column for missing answers.
    scores: Array
    # Minus the derivatives of the sums: one row an equation, one column a parameter.
    slope: Array
