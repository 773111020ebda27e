"""A sample's own quantiles: its moments, and its heaps."""

import json
import pickle

import numpy as np
import pytest
from scipy import stats

import pybridge as pb
from pybridge._margins.continuous import tabulated
from pybridge._margins.tabulated import Tabulated

from_data = pb.Continuous.from_data
NORMAL = np.random.default_rng(0).normal(size=500)
HEAPED = {
    "zeros": (np.where(np.arange(500) < 200, 0, np.exp(NORMAL)), [0]),
    "both ends": (NORMAL.clip(-0.6, 0.7), [-0.6, 0.7]),
    "middle": (np.where(abs(NORMAL) < 0.4, 0.1, NORMAL), [0.1]),
}
FAMILIES = [{}, {"family": "t", "df": 4}]
MEASURES = ["pearson", "spearman", "kendall", "gamma"]


def pair(matrix):
    return matrix.iloc[0, 1]


@pytest.mark.parametrize("seed", range(48))
def test_any_sample_has_its_mean_and_range(seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=rng.choice([5, 40, 2000, 20_000]))
    kinds = [x, np.exp(x), np.tan(x), x.round(2), x + 1e8 * (x > 0), np.append(x, -1e9)]
    x = kinds[seed % 6] * rng.choice([1e-120, 1, 1e120])
    w = rng.lognormal(0, rng.choice([0, 1, 8]), len(x)) * rng.choice([1e-250, 1, 1e250])
    margin = from_data(x, w)
    slack = 1e-8 * np.sqrt(margin.variance) + 1e-14 * np.ptp(x)
    assert abs(margin.mean - np.average(x, weights=w / w.max())) < slack
    values = margin.quantile(np.linspace(0, 1, 999))
    assert np.diff(values).min() > -slack
    assert values[[0, -1]] == pytest.approx([x.min(), x.max()], rel=0, abs=1e-15 * np.ptp(x))
    target = pair(pb.bounds([margin, [0.3, 0.7]])[1]) / 2
    assert pair(pb.calibrate([margin, [0.3, 0.7]], target).association()) == pytest.approx(target)


def test_ripples_are_not_taken_for_noise():
    x = np.random.default_rng(35).lognormal(0, 1, 2000)
    margin = from_data(x)
    assert margin.mean == pytest.approx(x.mean(), rel=1e-11)
    assert tabulated(margin).quantiles.table.errors.max() < 1e-11
    assert pb.join([margin, margin], 0.5).measure == "pearson"


def test_a_stored_sample_has_moments_however_rough_its_table():
    fields = tabulated(from_data(NORMAL)).stored()
    rows = fields["quantiles"]["values"]
    rows[len(rows) // 2][5] += 1e-6
    assert Tabulated.restored(fields).moments()[0] == pytest.approx(NORMAL.mean(), abs=1e-6)


@pytest.mark.parametrize("name", HEAPED)
@pytest.mark.parametrize("options", FAMILIES)
def test_a_heap_is_drawn_exactly(name, options, tmp_path):
    x, heaps = HEAPED[name]
    margin = from_data(x)
    assert margin.mean == pytest.approx(x.mean(), abs=1e-12)
    shifted = pb.Continuous(tabulated(margin).shifted(0.3))
    model = pb.join([margin, shifted], 0.5, **options)
    model.save(tmp_path / "m.json")
    assert json.loads((tmp_path / "m.json").read_text())["version"] == 3
    rows = model.sample(100_000, 1)
    for value in heaps:
        shares = (rows == [value, value + 0.3]).mean().tolist()
        assert shares == pytest.approx([(x == value).mean()] * 2, abs=0.006)
    for again in (pb.load(tmp_path / "m.json"), pickle.loads(pickle.dumps(model))):
        assert again.sample(100_000, 1).equals(rows)
        assert again.association("spearman").equals(model.association("spearman"))


@pytest.mark.parametrize(
    ("zeros", "others", "weights", "heaped"),
    [
        (5, 20, None, True),
        (5, 21, None, False),
        (4, 6, None, False),
        (5, 5, [0.1] * 10, True),
        (1, 5, [5, 1, 1, 1, 1, 1], True),
        (1, 5, [4, 1, 1, 1, 1, 1], False),
    ],
)
def test_a_heap_is_a_fifth_and_five_observations(zeros, others, weights, heaped):
    margin = from_data([0] * zeros + list(range(1, others + 1)), weights)
    assert (margin.quantile(0.1) == 0) == heaped


@pytest.mark.parametrize("options", FAMILIES)
@pytest.mark.parametrize("measure", MEASURES)
def test_nothing_but_heaps_is_an_ordinal_variable(measure, options):
    values, counts = [0, 1, 3, 4, 9], np.array([30, 5, 25, 30, 10])
    heaps, item = from_data(values, counts), pb.Margin(counts / 100, values)
    for rho in (0.6, -0.98, -1) if not options else (0.6,):
        right = pair(pb.join([item, item], rho, **options).association(measure))
        for first in (item,) if options and measure == "gamma" else (item, heaps):
            found = pair(pb.join([first, heaps], rho, **options).association(measure))
            assert found == pytest.approx(right, abs=1e-8)
    for found, right in zip(
        *(pb.bounds([one, heaps], measure=measure) for one in (item, heaps)), strict=True
    ):
        assert pair(found) == pytest.approx(pair(right), abs=1e-9)


@pytest.mark.parametrize("other", [[0.2, 0.5, 0.3], stats.gamma(2), from_data(HEAPED["middle"][0])])
@pytest.mark.parametrize("measure", MEASURES)
def test_calibrated_rows_have_their_target(other, measure):
    model = pb.calibrate([from_data(HEAPED["zeros"][0]), other], 0.55, measure=measure)
    a, b = model.sample(200_000, 2).to_numpy(float).T
    found = getattr(stats, measure + "r", stats.kendalltau)(a, b)[0]
    if measure == "gamma":
        s, t, both = (
            ((np.unique(v, return_counts=True)[1] / len(v)) ** 2).sum() for v in (a, b, a + 1j * b)
        )
        found *= np.sqrt((1 - s) * (1 - t)) / (1 - s - t + both)
    assert found == pytest.approx(0.55, abs=0.006)


def test_a_weight_that_underflows_beside_the_largest():
    values = np.arange(12.0)
    tiny = pb.Continuous.from_data(values, [1e-300] + [1e100] * 11)
    assert tiny.mean == pytest.approx(6, abs=1e-6)
    assert np.isfinite(tiny.quantile([1e-9, 0.5])).all()


@pytest.mark.parametrize("outlier", [1e3, 1e7, -1e7])
def test_an_outlier_leaves_the_quartiles_alone(outlier):
    values = np.append(np.random.default_rng(0).normal(size=200), outlier)
    quartiles = pb.Continuous.from_data(values).quantile([0.25, 0.75])
    np.testing.assert_allclose(quartiles, np.quantile(values, [0.25, 0.75]), atol=0.05)
