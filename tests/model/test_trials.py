"""The log link, and dropout by arm and by the missed answer."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit

import pybridge as pb
from tests.oracles import chi_squared_p

ITEM, ARMS, RATIO = [0.2, 0.5, 0.3], {"treated": [0, 1]}, np.log(0.7)
VISITS = pb.calibrate({"v1": ITEM, "v2": ITEM, "v3": ITEM}, 0.5)


@pytest.mark.parametrize(
    ("family", "keep"), [("gaussian", "latent"), ("gaussian", "association"), ("frank", "latent")]
)
@pytest.mark.parametrize(
    ("margin", "treated", "zeros"),
    [
        (stats.poisson(4), stats.poisson(12), 0),
        (stats.nbinom(2, 2 / 6), stats.nbinom(2, 2 / 14), 0),
        (pb.Margin.negative_binomial(4, 2, zeros=0.3), stats.nbinom(2, 2 / 14), 0.3),
    ],
)
def test_the_log_link_multiplies_a_count_s_mean(margin, treated, zeros, family, keep):
    model = pb.calibrate({"visits": margin, "mood": ITEM}, 0.3, family=family)
    trial = pb.Scenario(model, ARMS, {"treated": np.log(3)}, {"visits": "log"}, keep)
    rows, arm = trial.sample(30_000, 1).query("treated == 1"), trial.given(treated=1)
    due = (1 - zeros) * np.append(treated.pmf(np.arange(22)), treated.sf(21))
    due[0] += zeros
    assert rows.visits.dtype == np.int64
    assert chi_squared_p(np.bincount(rows.visits.clip(upper=22), minlength=23), due) > 1e-3
    assert arm.margins["visits"].mean == pytest.approx(12 * (1 - zeros), abs=1e-7)
    assert rows.visits.corr(rows.mood) == pytest.approx(arm.association().iloc[0, 1], abs=0.03)


def test_a_rate_ratio_with_a_continuous_covariate():
    model = pb.join({"y": stats.poisson(4)}, 0)
    covariates, effects = ARMS | {"x": stats.norm()}, {"treated": RATIO, "x": 0.5}
    trial = pb.Scenario(model, covariates, effects, "log")
    rows = trial.sample(50_000, 1)
    assert trial.given(treated=1, x=0).margins["y"].mean == pytest.approx(2.8)
    mean = 4 * np.exp(RATIO * rows.treated + 0.5 * rows.x)
    residuals = (rows.y - mean) / np.sqrt(mean)
    assert_allclose([residuals.mean(), residuals.var() - 1, residuals.corr(rows.x)], 0, atol=0.02)
    assert trial.sample(3, 1, long=True).value.equals(rows.y[:3].rename("value"))


@pytest.mark.parametrize(
    ("model", "effects", "message"),
    [
        (VISITS, 1, "'v1' does not qualify.*by variable"),
        (pb.join({"y": stats.norm()}, 0), 1, "'y' does not qualify"),
        (pb.join({"y": stats.poisson(4)}, 0), 70, "logs of ratios"),
    ],
)
def test_what_the_log_link_refuses(model, effects, message):
    with pytest.raises(pb.InputError, match=message):
        pb.Scenario(model, ARMS, {"treated": effects}, "log")


def test_dropout_by_arm_and_by_both_answers():
    rates = {"treated=0": 0.1, "treated=1": 0.4}
    dropout = {"rate": rates, "previous": -0.5, "current": 0.8}
    trial = pb.Scenario(VISITS, ARMS, {"treated": 1}, dropout=dropout)
    rows, values = trial.sample(100_000, 1), np.arange(1, 4)
    for arm, (rate, a) in enumerate(zip(rates.values(), trial._attrition.intercepts, strict=True)):
        stay, table = (
            expit(-a + 0.5 * values[:, None] - 0.8 * values),
            trial.given(treated=arm).table(),
        )
        seen = np.einsum("abc,ab,bc->c", table, stay, stay)
        assert 1 - seen.sum() == pytest.approx(rate, abs=1e-3)
        last = rows.v3[rows.treated == arm].fillna(4).astype(int)
        assert chi_squared_p(np.bincount(last)[1:], np.append(seen, 1 - seen.sum())) > 1e-3


def test_dropout_needs_no_covariate_and_no_second_visit():
    rows = pb.Scenario(VISITS, dropout={"rate": 0.3, "current": 1}).sample(50_000, 1)
    assert list(rows) == ["v1", "v2", "v3"]
    assert rows.isna().mean()[["v1", "v3"]].tolist() == pytest.approx([0, 0.3], abs=0.007)
    alone = pb.Scenario(pb.join([ITEM], 0), ARMS, dropout={"treated=0": 0, "treated=1": 0.2})
    rows = alone.sample(50_000, 1)
    assert rows.X1.isna().groupby(rows.treated).mean().tolist() == pytest.approx([0, 0.2], abs=0.01)


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        ({"treated=1": 0.2}, "'treated' = 0 are in none"),
        ({"treated=0": 0.1, "treated=1": 0.2, "old=True": 0.3}, "in several"),
        ({"treated": 0.2}, "does not name an arm"),
        ({"treated=0": 0.1, "treated=2": 0.2}, "no level '2'"),
    ],
)
def test_each_person_needs_one_rate(rates, message):
    with pytest.raises(pb.InputError, match=message):
        pb.Scenario(VISITS, ARMS | {"old": [False, True]}, dropout={"rate": rates})


@pytest.mark.parametrize(
    ("options", "version"),
    [
        (
            {
                "dropout": {"rate": 0.1, "previous": 1},
                "link": dict.fromkeys(VISITS.names, "probit"),
            },
            1,
        ),
        ({"dropout": {"rate": 0.1, "current": 1}}, 2),
        ({"dropout": {"treated=0": 0, "treated=1": 0.1}}, 2),
        ({"link": {"v1": "probit"}}, 2),
        ({"reference": {"treated": 1}}, 2),
        ({"covariates": None, "effects": None}, 2),
    ],
)
def test_only_what_is_new_is_saved_in_the_new_format(options, version, tmp_path):
    trial = pb.Scenario(VISITS, **{"covariates": ARMS, "effects": {"treated": 1}} | options)
    trial.save(path := tmp_path / "trial.json")
    assert json.loads(path.read_text())["version"] == version
    assert pb.load(path).sample(500, 1).equals(trial.sample(500, 1))


@pytest.mark.parametrize(("link", "latent"), [("logit", stats.logistic), ("probit", stats.norm)])
def test_a_cumulative_link_moves_a_count_with_thousands_of_values(link, latent):
    count = stats.nbinom(2, 2 / 3002)
    rows = pb.Scenario(pb.join({"y": count}), ARMS, {"treated": 0.5}, link).sample(40_000, 1)
    edges = np.arange(500, 9000, 500)
    due = np.diff(latent.cdf(latent.ppf(count.cdf(edges)) - 0.5), prepend=0, append=1)
    found = np.bincount(np.searchsorted(edges, rows.y[rows.treated == 1]))
    assert chi_squared_p(found, due) > 1e-3


def test_common_random_numbers_pair_scenarios_that_calibrate_each_arm():
    effects = {"null": {}, "effect": {"treated": 0.2}}
    trials = {k: pb.Scenario(VISITS, ARMS, own, keep="association") for k, own in effects.items()}
    options = {"rng": 1, "common_random_numbers": True}
    null, effect = (pb.study_sample(trials, name, 2000, 3, **options) for name in trials)
    assert (null == effect)[null.treated == 0].all(axis=None)
    assert (null.v3 == effect.v3)[null.treated == 1].mean() > 0.85
    results = pb.study(trials, 2000, lambda rows: rows.v3.sum(), replicates=3, workers=1, **options)
    assert results.estimate.tolist()[2::3] == [null.v3.sum(), effect.v3.sum()]
