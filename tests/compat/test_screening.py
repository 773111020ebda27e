"""Large samples, drawn mostly from a table, equal those computed in full."""

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from pybridge.compat import _screening, genord
from pybridge.compat._session import Session, using
from pybridge.compat._stream import Twister, as_normals


def test_the_table_holds_both_ends_of_every_cell():
    centre, radius = _screening.intervals()
    first = np.arange(2**16, dtype=np.uint64) << np.uint64(48)
    last = first + np.uint64(2**48 - 2**8)
    for pairs in (first, last):
        assert (np.abs(as_normals(pairs) - centre) < radius).all()


def in_full(stream, n, marginal, sigma):
    uniforms = stream.uniform(2 * n * len(sigma))
    normals = ndtri((np.floor(2**27 * uniforms[::2]) + uniforms[1::2]) / 2**27).reshape(n, -1)
    values, vectors = np.linalg.eigh(sigma)
    latent = normals @ (vectors * np.sqrt(values.clip(0))) @ vectors.T
    return np.transpose(
        [1 + np.searchsorted(m, ndtr(latent[:, j])) for j, m in enumerate(marginal)]
    )


@pytest.mark.parametrize(("count", "rank"), [(2, 9), (3, 1), (20, 40), (20, 3), (128, 200)])
@pytest.mark.parametrize("threads", ["1", "3"])
def test_rows_and_state_are_those_of_the_full_computation(count, rank, threads, monkeypatch):
    monkeypatch.setenv("PYBRIDGE_THREADS", threads)
    rng, n = np.random.default_rng(count), 600_001 // count
    loadings = rng.normal(size=(count, rank))
    loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
    sigma = loadings @ loadings.T
    marginal = [np.sort(rng.random(rng.integers(1, 17))) for _ in range(count)]
    marginal[0] = np.array([2e-5, 0.5, 1 - 2e-5])
    assert _screening.suits(genord.ordinal_sampler(marginal, sigma, cormat="continuous").joint, n)
    ours, theirs = Twister.seeded(count), Twister.seeded(count)
    assert ours.uniform(1) == theirs.uniform(1)  # So that pairs of words straddle the refills.
    with using(Session(ours, print)):
        rows = genord.ordsample(n, marginal, sigma, cormat="continuous")
    assert rows.dtype == np.int64
    assert np.array_equal(rows, in_full(theirs, n, marginal, sigma))
    assert np.array_equal(ours.state, theirs.state)
