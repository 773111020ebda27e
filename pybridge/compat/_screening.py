"""The categories of R's normal rows, mostly without computing the normals.

Inverting the cdf is most of the cost of a sample, yet a category needs only the side of each
threshold on which a latent value lies. The first 16 bits of a normal's uniform confine it to a
short interval, which a table holds. Those give each latent value an interval, and a row is computed
in full only if one of its intervals holds a threshold: one row in a hundred, with 20 variables. So
the rows are those of the full computation.
"""

import threading
from functools import cache

import numpy as np
from scipy.special import ndtri

from .._base import Array
from .._base.threads import for_each
from .._constructions.latent.joint import Latent
from .._margins.draws import draw_type
from ._stream import Twister, as_normals

_BITS = 16
_BLOCK = 1 << 16
# NumPy compares shorter rows with a column at half the speed, through its buffer.
_FEWEST_ROWS = 4352
# No normal of R's lies further out: its least uniform is 2^-60.
_REACH = 9.0
# For fewer values, building the table costs more than it saves.
FEWEST = 1 << 17
# These bound the cost of the comparisons, and the rounding of a sum in single precision.
_MOST_THRESHOLDS = 16
_MOST_VARIABLES = 128
_ROUNDING = (_MOST_VARIABLES + 8) * 2.0**-24


@cache
def intervals() -> tuple[Array, Array]:
    """Return the centre and radius of the normals with each prefix of bits, allowing for rounding.

    A term's share of a sum's rounding is in proportion to its size. So is its share of a nearby
    threshold's rounding, since that threshold is no larger than the terms' sizes together.
    """
    edges = ndtri(np.linspace(0, 1, 2**_BITS + 1)).clip(-_REACH, _REACH)
    centre, radius = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    radius += _ROUNDING * (np.abs(centre) + 2 * radius)
    return centre.astype(np.float32), radius.astype(np.float32)


def suits(joint: Latent, n: int) -> bool:
    """Return whether screening applies. The t's chi-squareds come only after all the normals."""
    count = len(joint.margins)
    return (
        joint.df is None
        and n * count >= FEWEST
        and count <= _MOST_VARIABLES
        and max(map(len, joint.margins)) <= _MOST_THRESHOLDS + 1
    )


def screened_codes(joint: Latent, n: int, twister: Twister) -> Array:
    count, (centres, radii) = len(joint.margins), intervals()
    root = joint.root.astype(np.float32)
    weights = np.abs(root)
    levels = np.full((max(map(len, joint.thresholds)), count, 1), np.inf, dtype=np.float32)
    for at, points in enumerate(joint.thresholds):
        levels[: len(points), at, 0] = points
    codes: Array = np.empty((count, n), dtype=draw_type(joint.margins))
    step, lock, done = max(_FEWEST_ROWS, _BLOCK // count), threading.Lock(), 0

    def passed(latent: Array) -> Array:
        counts, above = np.zeros(latent.shape, np.uint8), np.empty(latent.shape, bool)
        for level in levels:
            counts += np.greater(latent, level, out=above).view(np.uint8)
        return counts

    def next_block(_: int) -> None:
        nonlocal done
        with lock:  # The words are drawn in order; the rest runs side by side.
            block = codes[:, done : done + step]
            pairs, done = twister.pairs(block.size).reshape(-1, count), done + step
        cells = (pairs >> np.uint64(64 - _BITS)).view(np.int64)
        latent = root @ centres.take(cells, mode="wrap").T
        slack = weights @ radii.take(cells, mode="wrap").T
        least = passed(latent - slack)
        latent += slack
        doubtful = np.flatnonzero((least != passed(latent)).any(axis=0))
        block[:] = least
        if len(doubtful):
            block[:, doubtful] = joint.cut(as_normals(pairs[doubtful]), None)

    for_each(next_block, range(0, n, step))
    return codes
