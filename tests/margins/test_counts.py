"""Poisson and negative binomial margins, and margins too long for a table."""

import json
import math
import pickle

import numpy as np
import pytest
from scipy import stats

import pybridge as pb
from pybridge._io.distributions import margin_from
from pybridge._margins import mixed
from pybridge._margins.counts import Count, count_of
from tests.oracles import MEASURES, measure_of

DAYS = pb.Margin.negative_binomial(49, 1, zeros=0.1)
STEPS = pb.Margin.negative_binomial(3000, 1)
COUNTS = [(0.01, math.inf, 0), (4, 2, 0.3), (0.01, 1e4, 0), (5000, math.inf, 0.2), (900, 0.5, 0)]


def in_scipy(mean, size):
    return stats.poisson(mean) if math.isinf(size) else stats.nbinom(size, size / (size + mean))


@pytest.mark.parametrize(("mean", "size", "zeros"), COUNTS)
def test_moments_parameters_and_quantiles(mean, size, zeros):
    count, rng = Count(mean, size, zeros), np.random.default_rng(1)
    margin = count.margin()
    assert margin.mean == pytest.approx((1 - zeros) * mean, rel=1e-7)
    variance = (1 - zeros) * mean * (1 + mean / size + zeros * mean)
    assert margin.variance == pytest.approx(variance, rel=1e-6)
    assert count_of(margin) == pytest.approx(count, rel=1e-7)
    u = np.r_[1e-12, 1 - 1e-9, rng.random(498)]
    for ratio in (rng.choice([1, 0.7], 500), rng.lognormal(size=500)):
        expected = in_scipy(mean * ratio, size).ppf(((u - zeros) / (1 - zeros)).clip(0)).clip(0)
        np.testing.assert_array_equal(count.quantile(u, ratio), expected)


def test_other_shapes_are_not_counts():
    others = stats.binom(30, 0.2), stats.poisson(300, loc=1), stats.geom(0.2), stats.randint(0, 9)
    assert not any(count_of(pb.Margin.from_distribution(one)) for one in others)
    assert count_of(pb.Margin.from_distribution(stats.poisson(4), tail=0.1)) is None


@pytest.mark.parametrize(
    "keys",
    [
        {"negative_binomial": {"mean": 6, "size": 2}},
        {"distribution": {"name": "nbinom", "mu": 6, "size": 2}},
        {"distribution": {"name": "nbinom", "prob": 0.25, "size": 2}},
        {"distribution": {"name": "nbinom", "p": 0.25, "n": 2}},
    ],
)
def test_each_spelling_in_a_spec(keys):
    assert count_of(margin_from(keys)) == (6, 2, 0)


def test_a_count_without_its_values_is_pointed_out():
    with pytest.warns(pb.InputWarning, match="Poisson.*mean is 5 and not 4"):
        pb.calibrate([stats.poisson.pmf(range(31), 4)])
    with pytest.warns(pb.InputWarning, match="Margin.negative_binomial"):
        pb.calibrate([stats.nbinom.pmf(range(99), 2, 0.3)])
    pb.calibrate([stats.binom.pmf(range(11), 10, 0.2)])


@pytest.mark.parametrize(("df", "rho"), [(None, -0.95), (3, 0.6)])
def test_nodes_agree_with_the_whole_table(monkeypatch, df, rho):
    pair = [pb.Margin.negative_binomial(20, 2, 0.2), pb.Margin.poisson(600, 0.1)]
    cost = pb.Continuous.from_data(np.r_[np.zeros(40), np.random.default_rng(1).gamma(2, size=99)])
    family = {"family": "t", "df": df} if df else {}
    tables = [pb.join(pair, one, **family).table() for one in (rho, -1, 1)]
    beside = {
        measure: pb.join([pair[0], cost], 0.5).association(measure).iloc[0, 1]
        for measure in (() if df else ("gamma",))
    }
    monkeypatch.setattr(mixed, "WIDE", 50)
    for measure in MEASURES:
        found = pb.join(pair, rho, **family).association(measure), *pb.bounds(pair, measure=measure)
        expected = [measure_of(one, measure, pair[0].values, pair[1].values) for one in tables]
        assert [one.iloc[0, 1] for one in found] == pytest.approx(expected, abs=1e-10)
    for measure, expected in beside.items():
        found = pb.join([pair[0], cost], 0.5).association(measure).iloc[0, 1]
        assert found == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("measure", "family", "statistic"),
    [("pearson", {}, stats.pearsonr), ("kendall", {"family": "t", "df": 4}, stats.kendalltau)],
)
def test_large_counts_have_their_target_in_a_sample(measure, family, statistic):
    model = pb.calibrate([STEPS, stats.nbinom(1, 0.02), [0.3, 0.7]], 0.3, measure=measure, **family)
    assert np.abs(model.deviations.to_numpy()).max() < 1e-9
    rows = model.sample(100_000, 1).to_numpy().T
    assert [statistic(rows[0], other)[0] for other in rows[1:]] == pytest.approx(
        [0.3] * 2, abs=0.01
    )


def test_values_beyond_two_bytes_are_drawn():
    rows = pb.calibrate(stats.randint(0, 100_000)).sample(5000, 1)
    assert stats.kstest(rows["X1"] / 100_000, "uniform").pvalue > 0.01


def test_a_long_margin_is_saved_in_version_3(tmp_path):
    model = pb.calibrate([DAYS, [0.3, 0.7]], 0.3)
    model.save(tmp_path / "m.json")
    assert json.loads((tmp_path / "m.json").read_text())["version"] == 3
    assert pickle.loads(pickle.dumps(model)).sample(50, 1).equals(model.sample(50, 1))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pb.Margin.poisson(4, zeros=1), "always 0"),
        (lambda: pb.Margin.negative_binomial(1e6, 1), "limit of 500,000"),
        (lambda: margin_from({"poisson": {"mean": 4, "lambda": 4}}), "each set the mean"),
        (lambda: pb.calibrate([DAYS] * 2, 0.3, family="frank"), "frank family is 1,000"),
        (lambda: pb.join([DAYS] * 2, 0.3).table(), "joint table is 1,000"),
        (lambda: pb.join(DAYS).sample(9, exact=True), "exact sample is 1,000"),
        (lambda: pb.join(DAYS).cokurtosis(), "co-kurtosis is 1,000"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(pb.InputError, match=message):
        make()
