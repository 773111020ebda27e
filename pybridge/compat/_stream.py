"""R's default random stream: the Mersenne Twister, with normals by inversion."""

import threading
from contextlib import AbstractContextManager, nullcontext
from typing import Protocol

import numpy as np
from scipy.special import ndtri

from .._base import Array
from .._base.threads import for_each
from ._gamma import GammaSampler

_BLOCK = 1 << 16
# R never returns 0, but half a step in its place.
_LEAST = 0.5 / (2**32 - 1)


class Stream(Protocol):
    """R's runif, rnorm and rchisq."""

    def uniform(self, count: int) -> Array: ...

    def normal(self, count: int) -> Array: ...

    def chi_squared(self, count: int, df: float) -> Array: ...

    def borrowed(self) -> AbstractContextManager["Twister | None"]:
        """Lend a Twister whose draws advance this stream, or None for another generator."""


class Twister:
    def __init__(self) -> None:
        self._bits = np.random.MT19937()

    @classmethod
    def seeded(cls, seed: int) -> "Twister":
        """Return R's stream after ``set.seed(seed)``, which skips 51 steps of x -> 69069 x + 1."""
        words = []
        for _ in range(50 + 625):
            seed = (69069 * seed + 1) % 2**32
            words.append(seed)
        return cls.at(np.array([624, *words[51:]], dtype=np.uint32))

    @classmethod
    def at(cls, state: Array) -> "Twister":
        """Return the stream at ``.Random.seed[-1]``: the position, then the 624 words."""
        stream = cls()
        words = state.astype(np.uint32)
        stream._bits.state = {
            "bit_generator": "MT19937",
            "state": {"key": words[1:], "pos": int(words[0])},
        }
        return stream

    @property
    def state(self) -> Array:
        state = self._bits.state["state"]
        return np.append(np.uint32(state["pos"]), state["key"]).astype(np.uint32)

    def words(self, count: int) -> Array:
        """Draw the 32-bit words of `count` uniforms."""
        if count < 1000:  # This starts sooner, and the other runs faster.
            return self._bits.random_raw(count).astype(np.uint32)
        return np.random.Generator(self._bits).integers(2**32, size=count, dtype=np.uint32)

    def pairs(self, count: int) -> Array:
        """Draw the two words of each of `count` normals as one integer, the first word on top."""
        return np.random.Generator(self._bits).integers(2**64, size=count, dtype=np.uint64)

    def borrowed(self) -> AbstractContextManager["Twister"]:
        return nullcontext(self)

    def uniform(self, count: int) -> Array:
        return _unit(self.words(count))

    def next_uniform(self) -> float:
        """Draw one uniform, for rejection methods that cannot know how many they need."""
        return self._bits.random_raw() * 2.0**-32 or _LEAST

    def normal(self, count: int) -> Array:
        if count <= _BLOCK:
            return as_normals(self.pairs(count))
        result, lock, done = np.empty(count), threading.Lock(), 0

        def next_block(_: int) -> None:
            nonlocal done
            with lock:  # The words are drawn in order; the slower inversion runs side by side.
                part = result[done : done + _BLOCK]
                pairs, done = self.pairs(len(part)), done + len(part)
            as_normals(pairs, out=part)

        for_each(next_block, range(0, count, _BLOCK))
        return result

    def chi_squared(self, count: int, df: float) -> Array:
        sampler = GammaSampler(df / 2, self.next_uniform)
        return 2 * np.array([sampler() for _ in range(count)])


def as_normals(pairs: Array, out: Array | None = None) -> Array:
    """Convert pairs of words to normals. The first word gives the uniform's top 27 bits."""
    uniforms = _unit(pairs.astype(np.uint32))
    uniforms += (pairs >> np.uint64(37)).view(np.int64)
    uniforms *= 2.0**-27
    return ndtri(uniforms, out=out)


def _unit(words: Array) -> Array:
    uniforms = words * 2.0**-32
    return np.maximum(uniforms, _LEAST, out=uniforms)
