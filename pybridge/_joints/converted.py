"""Variables drawn by binary conversion: correlated coins, then each variable given its coin."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._cuts import outer
from .._families import BINARY_CONVERSION
from .._families.binary_conversion import Coin
from .._margins import Margin
from .._pairs import Gauge, Tile, pairwise
from .._types import Array
from .base import Cutter, Joint, Streams
from .latent import Latent


class Converted(Joint):
    family = BINARY_CONVERSION
    parameter: Array

    def __init__(self, margins: Sequence[Margin], coins: Sequence[Coin], tosses: Latent) -> None:
        self.margins, self._coins, self.tosses = margins, coins, tosses
        self.parameter = tosses.parameter

    def association(self, measure: str) -> Array:
        between_coins = self.tosses.association("pearson")

        def read(tile: Tile) -> Array:
            # A pair's excess is its coins' covariance times each cdf's shift from heads to tails.
            left, right = (
                np.array([self._shift(*one) for one in zip(group.members, group.kept, strict=True)])
                for group in (tile.left, tile.right)
            )
            excess = outer(left[tile.rows], right[tile.columns])
            return Gauge(tile, measure).read(excess * between_coins[tile.index][:, None, None])

        return pairwise(self.margins, read)

    def _shift(self, at: int, kept: Array) -> Array:
        coin = self._coins[at]
        change = (coin.given[0] - coin.given[1])[kept]
        below = np.cumsum(self.margins[at].probabilities[kept])[:-1]
        shift = np.where(below < 0.5, np.cumsum(change)[:-1], -np.cumsum(change[:0:-1])[::-1])
        return shift * np.sqrt(coin.margin.variance)

    def table(self, chosen: Sequence[int], tolerance: float) -> Array:
        table = self.tosses.table(chosen, tolerance)
        for at in chosen:
            table = np.tensordot(table, self._coins[at].given, axes=(0, 0))
        return table

    def draw(self, streams: Streams, rows: int) -> Array:
        heads = self.tosses.draw(streams, rows)
        return self.convert(heads, streams(1).random((rows, len(self.margins))).T)

    def convert(self, heads: Array, uniforms: Array) -> Array:
        """Categories from the coins and one uniform draw for each, one row a variable."""
        uniforms = np.ascontiguousarray(uniforms)
        given_tails, given_heads = (cutter(uniforms) for cutter in self._cutters)
        return given_tails + (given_heads - given_tails) * heads

    @cached_property
    def _cutters(self) -> list[Cutter]:
        running = [np.cumsum(coin.given, axis=1) for coin in self._coins]
        return [Cutter([both[side, :-1] / both[side, -1] for both in running]) for side in (0, 1)]
