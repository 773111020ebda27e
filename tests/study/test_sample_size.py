import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import pybridge as pb
from pybridge._study.power import power_curves
from pybridge._study.sample_size import read_off
from tests.needs import r_numbers

CURVES = {
    "z test": lambda n: special.ndtr(0.28 * n**0.5 - 1.96),
    "logistic": lambda n: special.expit((n - 80) / 14),
    "plateau": lambda n: 0.88 * special.ndtr(0.33 * n**0.5 - 1.96),
}


def results_with(powers, tests=200):
    rows = [
        (n, at, float(at >= power * tests)) for n, power in powers.items() for at in range(tests)
    ]
    frame = pd.DataFrame(rows, columns=["n", "replicate", "p"])
    blank = dict.fromkeys(["estimate", "se", "lower", "upper"], np.nan)
    return frame.assign(model="m", parameter="t", redraws=0, **blank)


@pytest.mark.parametrize("curve", CURVES.values(), ids=CURVES)
@pytest.mark.slow
def test_the_interval_covers_the_true_size(curve):
    truth = math.ceil(optimize.brentq(lambda n: curve(n) - 0.8, 10, 500))
    rng, found = np.random.default_rng(1), []
    for sizes in [[18, 35, 70, 140, 280], range(40, 201, 20)] * 50:
        n = np.array(sizes)
        power = rng.binomial(1000, curve(n)) / 1000
        half = 1.96 * np.sqrt(power * (1 - power) / 1000)
        line = {"n": n, "power": power, "tests": np.full(len(n), 1000)}
        line |= {"lower": power - half, "upper": power + half}
        size, problem = read_off(line, 0.8, 0.05, 0.95)
        found += [] if problem else [size]
    # Doubled sizes are too far apart for the steep curve, which must be said.
    assert len(found) == (50 if curve is CURVES["logistic"] else 100)
    n, lower, upper = np.transpose(found)
    assert np.mean((lower <= truth) & (truth <= upper)) >= 0.88
    assert np.mean(upper - lower) < 1.3 * 2 * 1.96 * np.sqrt(np.mean((n - truth) ** 2)) + 1


def two_sided(z, df=math.inf):
    return pd.DataFrame({"p": [2 * special.stdtr(min(df, 1e9), -abs(z))]})


def test_against_power_t_test(tmp_path):
    def t_test(y):
        n = y.shape[1]
        return two_sided(
            (0.8 + y[0].mean() - y[1].mean()) / (y.var(1).sum() / (n - 1)) ** 0.5, 2 * n - 2
        )

    options = {"replicates": 300, "rng": 1, "workers": 1}
    results = pb.study(lambda n, rng: rng.normal(size=(2, n)), [18, 26, 38], t_test, **options)
    _, _, lower, upper = pb.sample_size(results).iloc[0]
    code = "power.t.test(delta = 0.8, power = 0.8)$n"
    assert 21 < lower <= math.ceil(r_numbers(tmp_path, "stats", code, results[:1])) <= upper < 31


def test_against_posamsize():
    """Hmisc 4.8.0: posamsize(colMeans(arms), 2.5, power = 0.8)$n is 121."""
    control = np.array([0.35, 0.7, 0.9])
    arms = np.diff(
        [control, special.expit(special.logit(control) - math.log(2.5))], prepend=0, append=1
    )

    def wilcoxon(counts):
        total = counts.sum(0)
        n, ranks = total.sum(), total.cumsum() - total / 2
        variance = total @ (ranks - n / 2) ** 2 * n / 4 / (n - 1)
        return two_sided(counts[0] @ (ranks - n / 2) / variance**0.5)

    options = {"replicates": 300, "rng": 1, "workers": 1}
    results = pb.study(
        lambda n, rng: rng.multinomial(n // 2, arms), [84, 120, 170], wilcoxon, **options
    )
    _, _, lower, upper = pb.sample_size(results).iloc[0]
    assert 100 < lower <= 121 <= upper < 150


@pytest.mark.parametrize(
    ("powers", "known", "message"),
    [
        ({20: 0.2, 40: 0.4}, [], "largest size, 40.* such as 76 and 151"),
        ({20: 0.9, 40: 0.99}, [], "smallest size, 20.* such as 11 and 21"),
        ({20: 0.8}, [], "only size"),
        ({20: 0.04, 40: 0.06}, [], "null model"),
        ({20: 0.9, 40: 0.6}, [], "falls from 0.90 at n = 20 to 0.60"),
        ({20: 0.5, 40: 0.81}, ["n", "lower"], "reaches beyond .* such as 80"),
        ({10: 0.2, 640: 1.0}, ["n", "lower", "upper"], "too far apart.* 40 and 160"),
    ],
)
def test_it_never_extrapolates_in_silence(powers, known, message):
    with pytest.warns(pb.InputWarning, match=message):
        found = pb.sample_size(results_with(powers))
    assert found.dropna(axis=1).columns.tolist() == ["model", *known]


def test_options():
    results, weak = (
        results_with({n: CURVES["z test"](n / by) for n in (25, 50, 100, 200)}) for by in (1, 2)
    )
    both = pd.concat([results, weak.assign(parameter="u")])
    found = pb.sample_size(both, 0.6).set_index("parameter")
    exact = ((1.96 + stats.norm.ppf(0.6)) / 0.28) ** 2
    np.testing.assert_allclose(found["n"], [exact, 2 * exact], rtol=0.02)
    narrow = pb.sample_size(both, 0.6, parameter="u", level=0.5).iloc[0]
    assert found["lower"]["u"] < narrow["lower"] < narrow["upper"] < found["upper"]["u"]
    with pytest.warns(pb.InputWarning, match="null model"):
        pb.sample_size(results.assign(p=results["p"].clip(0.02)), alpha=0.01)
    with pytest.raises(pb.InputError, match="power must lie between 0 and 1"):
        pb.sample_size(results, 80)


def test_a_power_curves_interval_is_wilsons():
    curves = power_curves(results_with({10: 0.0, 20: 0.35, 40: 1.0}, 20), level=0.9)
    expected = [stats.binomtest(k, 20).proportion_ci(0.9, "wilson") for k in (0, 7, 20)]
    np.testing.assert_allclose(curves[["lower", "upper"]], expected, atol=1e-12)


@pytest.mark.parametrize(("later", "falls"), [(0.76, False), (0.75, True)])
def test_falling_power_is_a_test_on_the_arcsine_scale(later, falls):
    """For two sizes its level is 0.0025."""
    angles = 2 * np.arcsin(np.sqrt((np.array([86.5, 100 * later]) * 2 + 3 / 8) / (200 + 3 / 4)))
    assert (stats.norm.sf(-np.diff(angles)[0] / math.sqrt(2 / 200)) < 0.0025) == falls
    with pytest.warns(pb.InputWarning, match="power falls" if falls else "Add sizes"):
        pb.sample_size(results_with({20: 0.865, 40: later}))
