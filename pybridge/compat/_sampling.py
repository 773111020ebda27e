"""The positions that R's sample() picks, counted from 0.

An equally likely position comes by rejection from enough random bits, 16 from each uniform, or
before R 3.6 by rounding a uniform down. Arrays of candidates are never longer than the number of
positions still wanted, so no uniform is drawn that R would not draw. Unequal probabilities are
sorted and inverted, or go through Walker's alias table (Ripley 1987, Stochastic Simulation).
"""

import numpy as np

from .._base import Array
from ._stream import Twister

# Above this R rejects repeats instead of keeping a list of what is left.
_HASH_ABOVE = 10**7
# Fewer positions are drawn faster one by one.
_FEWEST_AT_ONCE = 64
# Arrays of this length stay in the processor's cache.
_BLOCK = 1 << 15


class Positions:
    def __init__(self, twister: Twister, rounding: bool) -> None:
        self._twister, self._rounding = twister, rounding

    def with_replacement(self, n: int, size: int) -> Array:
        if self._rounding:
            if n < 2**31:
                return (n * self._twister.uniform(size)).astype(np.int64)
            first, second = self._twister.uniform(2 * size).reshape(size, 2).T
            return (n * ((np.floor(2**25 * first) + second) / 2**25)).astype(np.int64)
        chosen, done = np.empty(size, np.int64), 0
        while size - done >= _FEWEST_AT_ONCE:
            candidates = self._candidates(n, min(size - done, _BLOCK))
            kept = candidates.compress(candidates < n)
            chosen[done : done + len(kept)] = kept
            done += len(kept)
        chosen[done:] = [self._one(n) for _ in range(size - done)]
        return chosen

    def without_replacement(self, n: int, size: int) -> Array:
        if n > _HASH_ABOVE and size <= n / 2:
            chosen = np.empty(0, np.int64)
            while len(chosen) < size:
                chosen = np.append(chosen, self.with_replacement(n, size - len(chosen)))
                chosen = chosen[np.sort(np.unique(chosen, return_index=True)[1])]
            return chosen
        if self._rounding and n < 2**31:
            places = (np.arange(n, n - size, -1) * self._twister.uniform(size)).astype(np.int64)
        else:
            places = self._shrinking(n, size)
        return _taken(n, places)

    def _one(self, n: int) -> int:
        bits, uniform = (n - 1).bit_length(), self._twister.next_uniform
        while True:
            value = 0
            for _ in range(bits // 16 + 1):
                value = value << 16 | int(65536 * uniform())
            if (value := value % (1 << bits)) < n:
                return value

    def _candidates(self, n: int, count: int) -> Array:
        bits = (n - 1).bit_length()
        parts = (self._twister.words(count * (bits // 16 + 1)) >> 16).reshape(count, -1).T
        values = parts[0].astype(np.int64)
        for part in parts[1:]:
            values <<= 16
            values |= part
        return values & (1 << bits) - 1

    def _shrinking(self, n: int, size: int) -> Array:
        """Draw a position below n, then one below n - 1, and so on."""
        chosen, done = np.empty(size, np.int64), 0
        while done < size:
            left = n - done
            # This many can be accepted before the number of bits changes.
            count = min(size - done, left - (1 << (left - 1).bit_length()) // 2, left // 8, _BLOCK)
            if count < _FEWEST_AT_ONCE:
                chosen[done], done = self._one(left), done + 1
                continue
            candidates = self._candidates(left, count)
            accepted = candidates <= left - count
            # The few near the limit depend on how many were accepted before them. Each pass
            # settles at least one more, and usually nearly all.
            near = np.flatnonzero((candidates < left) & ~accepted)
            room, guess = left - np.cumsum(accepted)[near] - candidates[near], accepted[near]
            while ((better := np.cumsum(guess) - guess < room) != guess).any():
                guess = better
            accepted[near] = guess
            kept = candidates.compress(accepted)
            chosen[done : done + len(kept)] = kept
            done += len(kept)
        return chosen

    def weighted_with_replacement(self, p: Array, size: int) -> Array:
        if (len(p) * p > 0.1).sum() <= 200:
            order = _descending(p)
            limits, u = np.cumsum(p[order])[:-1], self._twister.uniform(size)
            if size < 1000 or len(limits) > 50:
                return order[np.searchsorted(limits, u)]
            passed = np.zeros(size, np.uint16)  # Long comparisons are faster than bisection.
            for block in (slice(at, at + _BLOCK) for at in range(0, size, _BLOCK)):
                for limit in limits:
                    passed[block] += u[block] > limit
            return order.take(passed)
        limits, aliases = _alias_table(p)
        if self._rounding:
            u = len(p) * self._twister.uniform(size)
            cells = u.astype(np.int64)
            return np.where(u < limits[cells] + cells, cells, aliases[cells])
        cells, u = self._with_uniforms(len(p), size)
        return np.where(u < limits[cells], cells, aliases[cells])

    def _with_uniforms(self, n: int, size: int) -> tuple[Array, Array]:
        """Draw positions below n, each followed in the stream by a uniform."""
        cells, u, done = np.empty(size, np.int64), np.empty(size), 0
        while n <= 1 << 15 and size - done >= _FEWEST_AT_ONCE:
            drawn = self._twister.uniform(2 * min(size - done, _BLOCK // 2))
            values = (65536 * drawn).astype(np.int32) & (1 << (n - 1).bit_length()) - 1
            # Whatever follows a value of n or more is a candidate. From there the roles alternate.
            at = np.arange(1, len(drawn) + 1, dtype=np.int32)
            kept = np.flatnonzero((at - np.maximum.accumulate(at * (values >= n))) & 1 == 1)
            drawn = np.append(drawn, self._twister.uniform(int(len(drawn) - 1 in kept[-1:])))
            part = slice(done, done := done + len(kept))
            cells[part], u[part] = values[kept], drawn[kept + 1]
        for step in range(done, size):
            cells[step], u[step] = self._one(n), self._twister.next_uniform()
        return cells, u

    def weighted_without_replacement(self, p: Array, size: int) -> Array:
        order = _descending(p)
        p, left, chosen, total = p[order], order.tolist(), [], 1.0
        for u in self._twister.uniform(size).tolist():
            at = int(p[: len(left) - 1].cumsum().searchsorted(total * u))
            chosen.append(left.pop(at))
            total -= p[at]
            p[at:-1] = p[at + 1 :]
        return np.array(chosen, np.int64)


def _taken(n: int, places: Array) -> Array:
    """Step i takes the item at places[i] from 0, ..., n - 1, and moves the last item there.

    Returns the items taken, and may overwrite `places` with them.
    """
    size = len(places)
    if size < 4 * _FEWEST_AT_ONCE:
        moved: dict[int, int] = {}
        items = []
        for last, place in zip(range(n - 1, -1, -1), places.tolist(), strict=False):
            items.append(moved.get(place, place))
            moved[place] = moved.get(last, last)
        return np.array(items, np.int64)
    # Step i moves item n - 1 - i, unless an earlier step wrote to that place: then what it moved.
    blocks = [slice(at, min(at + _BLOCK, size)) for at in range(0, size, _BLOCK)]
    writer = np.full(size + 1, -1, np.int32)  # The last entry takes the places that never move.
    keys = places << 32
    for block in blocks:
        steps = np.arange(block.start, block.stop, dtype=np.int32)
        np.maximum.at(writer, np.minimum(n - 1 - places[block], size), steps)
        keys[block] |= steps
    for block in blocks:
        source = writer[block]
        np.maximum(source, (source < 0) * np.arange(block.start, block.stop), out=source)
        while ((further := writer.take(source)) != source).any():
            source[:] = further
    # Sorted by place, each step takes what the one before it at that place moved there.
    keys.sort()
    for block in blocks:
        block_keys = keys[block.start : block.stop + 1]
        again, step = np.flatnonzero(np.diff(block_keys >> 32) == 0), block_keys & 0xFFFFFFFF
        places[step[again + 1]] = n - 1 - writer.take(step[again])
    return places


def _descending(p: Array) -> Array:
    """Return the descending order by heapsort (Williams 1964), which breaks ties as R does."""
    order = np.argsort(-p)
    if np.diff(p[order]).all():
        return order
    keys, heap = p.tolist(), list(range(len(p)))

    def sift(item: int, at: int, end: int) -> None:
        while (child := 2 * at + 1) < end:
            child += child + 1 < end and keys[heap[child]] > keys[heap[child + 1]]
            if keys[item] <= keys[heap[child]]:
                break
            heap[at], at = heap[child], child
        heap[at] = item

    for at in reversed(range(len(p) // 2)):
        sift(heap[at], at, len(p))
    for end in reversed(range(1, len(p))):
        item, heap[end] = heap[end], heap[0]
        sift(item, 0, end)
    return np.array(heap)


def _alias_table(p: Array) -> tuple[Array, Array]:
    """Return each cell's probability of keeping a draw, and the cell that gets it otherwise."""
    n, scaled = len(p), len(p) * p
    small = np.flatnonzero(scaled < 1).tolist()
    cells, donor = small + np.flatnonzero(scaled >= 1)[::-1].tolist(), len(small)
    limits, aliases = scaled.tolist(), list(range(n))
    for cell in cells[: n - 1 if small else 0]:
        if donor == n:
            break
        aliases[cell] = large = cells[donor]
        limits[large] += limits[cell] - 1
        donor += limits[large] < 1
    return np.array(limits), np.array(aliases)
