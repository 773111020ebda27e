"""One continuous margin: its quantiles, moments and stored form."""

import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy
from scipy import stats
from scipy.special import ndtr

import pybridge as pb
from pybridge._constructions.latent.axis import axis_for
from pybridge._constructions.latent.lookup import Lookup

SAMPLE = np.random.default_rng(0).lognormal(size=500)


class Parabola(stats.rv_continuous):
    """A user's own distribution, which has only a cdf."""

    def _cdf(self, x):
        return x * x * (3 - 2 * x)


DISTRIBUTIONS = {
    "gamma": stats.gamma(2, scale=3),
    "spiked gamma": stats.gamma(0.05),
    "beta": stats.beta(2, 5),
    "U-shaped beta": stats.beta(0.3, 0.4, loc=-1, scale=2),
    "lognormal": stats.lognorm(2),
    "t": stats.t(3),
    "pareto": stats.pareto(2.5),
    "laplace": stats.laplace(),
    "triangle": stats.triang(0.3),
    "uniform": stats.uniform(18, 47),
    "far normal": stats.norm(1e6, 2),
    "weibull": stats.weibull_min(0.7),
    "truncated": stats.truncnorm(-1, np.inf),
}


@pytest.mark.parametrize("name", DISTRIBUTIONS)
@pytest.mark.parametrize("df", [None, 3.5])
def test_drawn_values_are_scipys_quantiles(name, df):
    """To 1e-9 of the distance from the nearer end of the support or, if less, from the middle."""
    own, axis = DISTRIBUTIONS[name], axis_for(df)
    z = np.random.default_rng(1).uniform(-7, 7, 4000)
    drawn = Lookup([pb.Continuous(own)], axis)(axis.latent(axis.of_score(z))[None])[0]
    right, (low, high) = np.where(z < 0, own.ppf(ndtr(z)), own.isf(ndtr(-z))), own.support()
    scipys = right.copy()
    if name in ("lognormal", "t", "pareto"):  # SciPy 1.11's far quantiles of these lack digits.
        for _ in range(3):
            excess = np.where(z < 0, own.cdf(right) - ndtr(z), ndtr(-z) - own.sf(right))
            right -= excess / own.pdf(right)
    size = np.ptp(own.ppf(ndtr([-1, 1]))) + np.abs(right - own.median())
    size = np.minimum(size, np.minimum(right - low, high - right))
    # A margin is no more exact than the ppf it is made from, and the t's is rough in SciPy 1.11.
    inherited = 2 * (np.abs(scipys - right) / size).max() if name == "t" else 0
    assert inherited < (1e-7 if scipy.__version__.startswith("1.11.") else 1e-10)
    size *= 1 + inherited / 1e-9
    # Within 1e-6 of an end, SciPy's own triangle and truncated normal lose digits.
    judged = np.abs(z) < (4.5 if name in ("triangle", "truncated") else 7)
    assert (
        np.abs(drawn - right) <= 1e-9 * size + 1e-14 * (np.abs(right) + abs(own.kwds.get("loc", 0)))
    )[judged].all()


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_moments_and_far_tails(name):
    own = DISTRIBUTIONS[name]
    margin, (low, high) = pb.Continuous(own), own.support()
    assert (margin.mean, margin.variance) == pytest.approx(own.stats(), rel=1e-9, abs=1e-11)
    far = Lookup([margin], axis_for(None))(np.array([[-1e9, -40, -8.4, -6, 6, 8.4, 40, 1e9]]))[0]
    assert ((low < far) & (far < high)).all()
    assert (np.diff(far) >= 0).all()
    assert margin.quantile([0, 1]).tolist() == [low, high]


def test_distributions_without_a_name_are_kept_as_their_tables(tmp_path):
    histogram = stats.rv_histogram(np.histogram(SAMPLE, 12), density=False)
    margins = {"own": Parabola(a=0, b=1)(), "gaps": histogram, "named": stats.gamma(2, scale=3)}
    model = pb.calibrate(margins | {"sample": pb.Continuous.from_data(SAMPLE)}, 0.3)
    assert model.margins["own"].variance == pytest.approx(0.05, rel=1e-9)
    assert model.margins["gaps"].variance == pytest.approx(histogram.var(), rel=1e-9)
    model.save(tmp_path / "m.json")
    stored = json.loads((tmp_path / "m.json").read_text())
    assert stored["version"] == 2
    assert stored["variables"][2]["distribution"] == {"name": "gamma", "a": 2, "loc": 0, "scale": 3}
    for again in (pb.load(tmp_path / "m.json"), pickle.loads(pickle.dumps(model))):
        assert again == model
        assert again.sample(2000, 1).equals(model.sample(2000, 1))
    assert pickle.loads(pickle.dumps(model.margins)) == model.margins
    assert (histogram.pdf(model.sample(50_000, 1)["gaps"]) > 0).all()


@pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="this SciPy lacks the newer classes")
def test_scipys_newer_classes():
    normal = stats.Normal(mu=1, sigma=2)
    for own in (normal, stats.exp(normal / 4), stats.make_distribution(stats.gamma)(a=2.0)):
        margin = pb.calibrate([own, [0.5, 0.5]], 0.3).margins["X1"]
        assert margin.quantile([0.001, 0.6]) == pytest.approx(own.icdf([0.001, 0.6]), rel=1e-9)
    if hasattr(stats, "Binomial"):
        assert len(pb.join([stats.Binomial(n=4, p=0.3), normal], 0.3).margins["X1"]) == 5


def test_a_samples_own_quantiles():
    margin = pb.Continuous.from_data(pd.Series([*SAMPLE, None], dtype="Float64"))
    assert margin.mean == pytest.approx(SAMPLE.mean(), rel=1e-9)
    assert 0.99 < math.sqrt(margin.variance) / SAMPLE.std() < 1
    assert margin.support == pytest.approx((SAMPLE.min(), SAMPLE.max()))
    values = margin.quantile(np.linspace(0.005, 0.995, 199))
    assert (np.diff(values) > 0).all()
    assert stats.ks_2samp(values, SAMPLE).statistic < 0.02
    assert (
        pb.join([pb.Continuous.from_data([1, 2, 3, 9, 11])] * 2, 0).sample(9999, 1)["X1"].is_unique
    )
    weighted = pb.Continuous.from_data(SAMPLE, SAMPLE)
    assert weighted.mean == pytest.approx(np.average(SAMPLE, weights=SAMPLE), rel=1e-9)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pb.Continuous(stats.poisson(3)), "continuous SciPy distribution"),
        (lambda: pb.Continuous(stats.gamma), "its parameters: a"),
        (lambda: pb.Continuous(stats.gamma(-1)), "out of range"),
        (lambda: pb.Continuous(stats.norm(0, 0)), "out of range"),
        (lambda: pb.Continuous(stats.norm([0, 1])), "one value for each"),
        (lambda: pb.Continuous.from_data([1, 2, 2, 3]), "3 different values"),
        (lambda: pb.Continuous.from_data([1, 2, 3, 4, 5, np.inf]), "finite numbers"),
        (lambda: pb.Continuous.from_data(list("abcdef")), "numbers only"),
        (lambda: pb.Continuous(stats.norm()).quantile(1.5), "from 0 to 1"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(pb.InputError, match=message):
        make()


class Lomax(stats.rv_continuous):
    """It has no `isf` of its own, and its `ppf` fails far out."""

    def _sf(self, x):
        return (1 + x / 3) ** -7

    def _cdf(self, x):
        return -np.expm1(-7 * np.log1p(x / 3))

    def _ppf(self, q):
        if (q < 1e-16).any():
            raise ValueError("too far out")
        return 3 * np.expm1(-np.log1p(-q) / 7)


def test_an_upper_tail_is_found_from_the_survival_function():
    margin, known = pb.Continuous(Lomax(a=0)()), stats.lomax(7, scale=3)
    shares = np.array([1e-9, 0.5, 0.9995, 1 - 2**-40])
    np.testing.assert_allclose(margin.quantile(shares), known.ppf(shares), rtol=1e-8)
    assert (margin.mean, margin.variance) == pytest.approx((known.mean(), known.var()), rel=1e-8)


class Mirrored(stats.rv_continuous):
    """Minus a lognormal with sigma 1.8, so that only its lower tail is heavy."""

    def _ppf(self, q):
        return -np.exp(-1.8 * stats.norm.ppf(q))

    def _isf(self, q):
        return -np.exp(1.8 * stats.norm.ppf(q))


def test_either_tail_may_hold_the_variance():
    known = stats.lognorm(1.8)
    for distribution, sign in [(known, 1), (Mirrored(b=0)(), -1)]:
        margin = pb.Continuous(distribution)
        expected = sign * known.mean(), known.var()
        assert (margin.mean, margin.variance) == pytest.approx(expected, rel=1e-9)
