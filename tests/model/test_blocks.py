import numpy as np
import pandas as pd
import pytest

import pybridge as pb
from pybridge._model import blocks
from tests.oracles import chi_squared_p, counts_of

MIXED = pb.join(
    {
        "count": pb.Margin([0.5, 0.3, 0.2], values=[0, 100, 2_000_000_000]),
        "dose": pb.Margin([0.5, 0.5], values=[0.5, 1.5]),
        "mood": pb.Margin([0.3, 0, 0.7, 0], labels=["z", "m", "a", "b"]),
        "wide": np.full(300, 1 / 300),
    },
    0.3,
    family="t",
    df=5,
)


def test_columns_have_their_own_types():
    frame = MIXED.sample(1000, rng=1)
    assert (frame["count"] * frame["count"]).max() == 4 * 10**18
    assert set(frame["dose"]) == {0.5, 1.5}
    assert frame["mood"].dtype == pd.CategoricalDtype(["z", "m", "a", "b"], ordered=True)
    assert set(frame["mood"]) == {"z", "a"}
    assert MIXED.sample(0).dtypes.equals(frame.dtypes)


def test_many_categories_are_drawn_correctly():
    model = pb.join([np.full(300, 1 / 300), [0.4, 0.6]], 0.5)
    assert chi_squared_p(counts_of(model.sample(300_000, rng=1), model), model.table()) > 0.001


@pytest.mark.parametrize("rows", [777, 16_384, 50_000, None])
def test_chunks_are_the_same_rows(rows, monkeypatch):
    monkeypatch.setattr("pybridge._model.blocks._STRETCH_VALUES", 1)
    chunks = list(MIXED.chunks(40_001, rng=5, rows=rows))
    assert {len(chunk) for chunk in chunks[:-1]} <= {rows}
    pd.testing.assert_frame_equal(pd.concat(chunks), MIXED.sample(40_001, rng=5))


def test_the_thread_count_changes_nothing(monkeypatch):
    model, samples = pb.join([pb.Margin([0.2, 0.8], values=[1, 5]), [0.2] * 5] * 5, 0.3), []
    for threads in "17":
        monkeypatch.setenv("PYBRIDGE_THREADS", threads)
        samples.append(model.sample(100_000, rng=5))
    assert samples[0].equals(samples[1])
    assert samples[0].head(10).equals(model.sample(10, rng=5))


def test_blocks_and_seeds_are_independent():
    model, rng = pb.join([[0.5, 0.5]] * 2, 0), np.random.default_rng(1)
    blocks = model.sample(4 * 32_768, rng)["X1"].to_numpy().reshape(4, -1)
    columns = np.vstack([blocks, model.sample(32_768, rng)["X1"]])
    assert np.abs(np.corrcoef(columns) - np.eye(5)).max() < 4 / np.sqrt(32_768)


def test_chunks_that_straddle_two_stretches(monkeypatch):
    monkeypatch.setattr(blocks, "_STRETCH_VALUES", 10)
    model = pb.calibrate([[0.3, 0.7]] * 3, 0.3)
    chunks = list(model.chunks(100_000, 1, rows=30_001))
    assert list(map(len, chunks)) == [30_001] * 3 + [9_997]
    assert pd.concat(chunks).equals(model.sample(100_000, 1))
