"""The tables of many pairs at once."""

from collections.abc import Sequence

import numpy as np

from ..._base import Array
from ..._margins.batches import Group, Tile
from ..._survey.answers import tabulate

# With more cells or fewer pairs, counting pair by pair is faster than the product.
_MAX_CELLS = 100
_LEAST_PAIRS = 15
# Single precision counts exactly in 24 bits: two counts side by side, of up to 4,095 rows each.
_BITS = 12
_ROWS = 1024


def tables_of(tile: Tile, ranks: Sequence[Array], weights: Array | None) -> Array:
    """Return each pair's table of complete answers, from every variable's `Answers.ranks`."""
    height, width = shape = tile.left.kept.shape[1], tile.right.kept.shape[1]
    if weights is not None or height * width > _MAX_CELLS or len(tile.rows) < _LEAST_PAIRS:
        pairs = zip(*(side.tolist() for side in tile.index), strict=True)
        tables = [tabulate(ranks[i], ranks[j], shape, weights)[:-1, :-1] for i, j in pairs]
        return np.array(tables, dtype=float)
    # The product of two groups' indicators holds the table of every pair between them.
    left, right = (_stacked(group, ranks) for group in (tile.left, tile.right))
    size = len(left) * height
    half = (size + 1) // 2
    counts = np.zeros((size, len(right) * width))
    for first in range(0, left.shape[1], _ROWS):
        a = _indicators(left[:, first : first + _ROWS], height)
        b = a if tile.right is tile.left else _indicators(right[:, first : first + _ROWS], width)
        packed = a[:half].astype(np.int16)
        packed[: size - half] += a[half:].astype(np.int16) << _BITS
        both = (packed.astype(np.float32) @ b.astype(np.float32).T).astype(np.int32)
        counts[:half] += both & (1 << _BITS) - 1
        counts[half:] += both[: size - half] >> _BITS
    return counts.reshape(len(left), height, len(right), width)[tile.rows, :, tile.columns]


def _stacked(group: Group, ranks: Sequence[Array]) -> Array:
    return np.array([ranks[at] for at in group.members], dtype=np.uint8)


def _indicators(ranks: Array, size: int) -> Array:
    chosen = ranks[:, None] == np.arange(size, dtype=np.uint8)[:, None]
    return chosen.reshape(-1, ranks.shape[1]).view(np.int8)
