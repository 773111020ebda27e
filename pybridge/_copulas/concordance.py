"""Kendall's tau of a copula that has no formula for it, as the limit of ever finer tables."""

import math
from collections.abc import Callable

import numpy as np

from .._base import Array
from .._margins.measures import concordance, total

# Successive extrapolations must agree this closely.
_AGREEMENT = 1e-6
_SIZES = (8, 16, 32, 64, 128, 256, 512)
# The powers of the cells' width in the error: with a density, and with mass on a curve.
_ORDERS = ((2, 4), (1, 2, 3))


def limit_of_tables(table: Callable[[Array], Array]) -> float:
    """Extrapolate tau from `table(margin)` on ever finer margins. Return NaN without a limit."""
    taus = []
    for size in _SIZES:
        # The cells narrow toward the corners, where tail dependence matters.
        cells = table(np.diff(np.sin(np.linspace(0, np.pi / 2, size + 1)) ** 2))
        concordant, discordant = concordance(cells)
        taus.append(total(cells, concordant - discordant))
        if math.isnan(taus[-1]):
            break
        for orders in _ORDERS:
            limits = np.array(taus)
            for order in orders:
                limits = limits[1:] + np.diff(limits) / (2**order - 1)
            if len(limits) > 1 and abs(limits[-1] - limits[-2]) <= _AGREEMENT:
                return float(limits[-1].clip(-1, 1))
    return math.nan
