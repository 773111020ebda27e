"""The smallest size, and the names of the curves where models and tests both vary."""

import pytest
from scipy import stats

import pybridge as pb
from pybridge._study.power import power_curves

MODEL = pb.join([[0.5, 0.5]] * 2, 0.3)


def test_one_row_is_the_smallest_size():
    assert pb.study(MODEL, 1, len, replicates=2, rng=1, workers=1)["estimate"].tolist() == [1, 1]
    with pytest.raises(pb.InputError, match="each size"):
        pb.study(MODEL, 0, len, replicates=2, rng=1, workers=1)


def test_each_model_and_test_has_a_curve_of_its_own():
    def tests(rows):
        return {name: stats.ttest_1samp(rows[name], 1.5) for name in rows}

    results = pb.study({"a": MODEL, "b": MODEL}, 40, tests, replicates=3, rng=1, workers=1)
    curves = power_curves(results, None, alpha=0.05, level=0.95)["curve"]
    assert sorted(curves) == ["a: X1", "a: X2", "b: X1", "b: X2"]
