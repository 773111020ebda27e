"""The seeds of a replicate: for its sample, and for the global generators."""

import hashlib
import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

GENERATORS = (np.random.Generator, np.random.BitGenerator, np.random.RandomState, random.Random)

_GLOBAL = {"numpy.random": vars(np.random.mtrand)["_rand"], "random": vars(random)["_inst"]}


def sample_seed(
    seed: int, name: str | None, n: int, replicate: int, redraws: int
) -> np.random.SeedSequence:
    """Return a seed that depends only on these arguments. Without a name, all models share it."""
    label = 0 if name is None else int.from_bytes(hashlib.sha256(name.encode()).digest()[:4], "big")
    return np.random.SeedSequence(seed, spawn_key=(label, n, replicate, redraws))


def seed_globals(sample: np.random.SeedSequence, role: int) -> int:
    """Seed the global generators from this sample's seed, and return a seed for R's."""
    child = np.random.SeedSequence(sample.entropy, spawn_key=(*sample.spawn_key, role))
    words = child.generate_state(7)
    np.random.seed(words[:3])  # noqa: NPY002
    random.seed(words[3:6].astype("<u4").tobytes())
    return int(words[6]) >> 1


@contextmanager
def keeping_globals() -> Iterator[None]:
    """Restore the global generators' states on leaving."""
    numpys, pythons = np.random.get_state(legacy=False), random.getstate()  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(numpys)  # noqa: NPY002
        random.setstate(pythons)


def global_generator_name(value: Any) -> str | None:
    return next((name for name, generator in _GLOBAL.items() if generator is value), None)


def global_generator(name: str) -> Any:
    return _GLOBAL[name]
