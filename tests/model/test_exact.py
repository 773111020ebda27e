from itertools import combinations

import numpy as np
import pytest

import pybridge as pb
from tests.oracles import MEASURES, measure_of


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("seed", range(3))
def test_ten_items_and_a_thousand_rows(measure, seed):
    rng = np.random.default_rng(seed)
    margins, loadings = (
        [rng.dirichlet(np.full(5, 4)) for _ in range(10)],
        rng.uniform(-0.9, 0.9, 10),
    )
    truth = pb.join(margins, np.where(np.eye(10), 1, np.outer(loadings, loadings)))
    model = pb.calibrate(margins, truth.association(measure), measure=measure)
    frame = model.sample(1000, rng=seed, exact=True)
    for name, margin in zip(frame, margins, strict=True):
        assert np.abs(np.bincount(frame[name], minlength=6)[1:] - 1000 * margin).max() < 1
    wanted, values = model.association(), np.arange(1, 6)
    for a, b in combinations(frame, 2):
        table = np.histogram2d(frame[a], frame[b], np.arange(1, 7))[0]
        assert abs(measure_of(table, measure, values, values) - wanted.loc[a, b]) <= 0.002
    assert frame.equals(model.sample(1000, rng=seed, exact=True))
    assert abs(np.corrcoef(frame["X1"], frame.index)[0, 1]) < 0.13


def test_counts_are_rounded_by_largest_remainder():
    model = pb.join([[0.1234, 0, 0.3333, 0.5433], [0.29, 0.71]], 0.3)
    frame = model.sample(1000, rng=1, exact=True)
    assert np.bincount(frame["X1"])[1:].tolist() == [124, 0, 333, 543]
    assert np.bincount(frame["X2"])[1:].tolist() == [290, 710]


def test_a_small_sample_says_how_near_it_came():
    model = pb.calibrate([[0.5, 0.5]] * 2, 0.3)
    with pytest.warns(pb.ApproximationWarning, match="within 0.1000 of the model's"):
        frame = model.sample(10, rng=1, exact=True)
    assert frame.corr().iloc[0, 1] == pytest.approx(0.2)


def test_a_column_that_rounds_to_a_constant_is_pointed_out():
    with pytest.warns(pb.ApproximationWarning, match="'X1' constant"):
        pb.join([[0.999, 0.001], [0.5, 0.5]], 0.2).sample(20, rng=1, exact=True)
