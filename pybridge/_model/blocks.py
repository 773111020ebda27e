"""Sampling in fixed blocks of rows, each with a separate child seed.

A block's rows depend only on the seed and the block's number. So threads can draw blocks in any
order, chunks can have any size, and a longer sample begins with the shorter one.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from .._base import Array
from .._base.threads import for_each
from .._constructions.base import Joint, Streams
from .._margins.draws import draw_type

# Changing these, or the bit generator, changes the rows that every seed gives.
_BLOCK_VALUES = 1 << 16
_LEAST_ROWS = 256

_STRETCH_VALUES = 1 << 22


def streams_from(streams: Streams, first: int) -> Streams:
    """Return the streams from number `first` on, numbered from 0."""
    return lambda number: streams(first + number)


class RowStream:
    """The infinite sequence of rows that one seed gives, as draws by variable."""

    def __init__(self, joint: Joint, rng: np.random.Generator) -> None:
        self._joint, self._entropy = joint, rng.integers(2**32, size=4).tolist()
        self._block = max(_LEAST_ROWS, _BLOCK_VALUES // len(joint.margins))
        # About how many rows a unit of the stream has.
        self._unit = 1

    def position(self, unit: int) -> int:
        """Return the number of rows before a unit, which is a person or a cluster."""
        return unit

    def _streams(self, block: int) -> Streams:
        def stream(number: int) -> np.random.Generator:
            seed = np.random.SeedSequence(self._entropy, spawn_key=(block, number))
            return np.random.Generator(np.random.SFC64(seed))

        return stream

    def _empty(self, count: int) -> Array:
        return np.empty((len(self._joint.margins), count), dtype=draw_type(self._joint.margins))

    def _draw(self, streams: Streams, first: int, count: int) -> Iterable[Array]:
        return self._joint.draw(streams, count)

    def rows(self, start: int, stop: int) -> Array:
        """Return the rows of units `start` to `stop`, where `start` is the first of a block."""
        offset = self.position(start)
        codes = self._empty(self.position(stop) - offset)

        def fill(first: int) -> None:
            last = min(first + self._block, stop)
            span = slice(self.position(first) - offset, self.position(last) - offset)
            drawn = self._draw(self._streams(first // self._block), first, last - first)
            for column, values in zip(codes[:, span], drawn, strict=True):
                column[:] = values

        if stop > start:
            self._joint.prepare()
        for_each(fill, range(start, stop, self._block))
        return codes

    def chunks(self, n: int, rows: int) -> Iterator[Array]:
        """Yield the rows of the first `n` units, `rows` at a time."""
        ahead = max(rows, _STRETCH_VALUES // len(self._joint.margins))
        stretch = -(-ahead // (self._block * self._unit)) * self._block
        held = self.rows(0, 0)
        for start in range(0, n, stretch):
            fresh = self.rows(start, min(start + stretch, n))
            held = np.concatenate([held, fresh], axis=1) if held.size else fresh
            while held.shape[1] >= rows:
                yield held[:, :rows]
                held = held[:, rows:]
        if held.size:
            yield held
