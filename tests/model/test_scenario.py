"""Scenarios, against their defining equations and the exact tables of their arms."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logit, ndtr, ndtri

import pybridge as pb
from tests.needs import ROOT
from tests.oracles import chi_squared_p, counts_of

ITEM = [0.1, 0.2, 0.4, 0.2, 0.1]
VISITS = pb.calibrate({f"v{at}": ITEM for at in range(1, 5)}, 0.5)
ARMS = {"treated": [0, 1]}
LABELLED = pb.Margin([0.2, 0, 0.5, 0.3], labels=["none", "mild", "bad", "worst"])


def test_an_odds_ratio_of_two():
    trial = pb.Scenario(VISITS, ARMS, {"treated": math.log(2)})
    expected = [0.0526316, 0.123839, 0.361991, 0.2797203, 0.1818182]
    np.testing.assert_allclose(trial.given(treated=1).table("v3"), expected, atol=5e-7)
    assert trial.given(treated=0) == VISITS
    assert trial.given(treated=1).parameter.equals(VISITS.parameter)


@pytest.mark.parametrize(
    ("link", "cdf", "quantile"), [("logit", expit, logit), ("probit", ndtr, ndtri)]
)
def test_terms_links_and_effects_by_cut_point(link, cdf, quantile):
    covariates = {"arm": ["placebo", "low", "high"], "age": stats.norm(), "male": [False, True]}
    by_cut = [0.1, 0.2, 0.3, 0.5]
    effects = {"arm=high": {"v2": by_cut}, "age": 0.3, "arm=high:age": {"v2": -0.1}, "male": 0.2}
    model = pb.Scenario(VISITS, covariates, effects, link).given(arm="high", age=1.5, male=True)
    above = cdf(quantile(1 - np.cumsum(ITEM)[:-1]) + np.add(by_cut, 0.45 - 0.15 + 0.2))
    np.testing.assert_allclose(1 - np.cumsum(model.table("v2"))[:-1], above, atol=1e-14)


def test_the_cub_link_and_a_continuous_shift():
    model = pb.calibrate({"rating": pb.Margin.cub(7, 0.6, 0.3), "cost": stats.gamma(2)}, 0.3)
    effects = {"treated": {"rating": {"pi": 1, "xi": -0.5}, "cost": 4}}
    trial = pb.Scenario(model, ARMS, effects, link="cub")
    arm, rows = trial.given(treated=1), trial.sample(100_000, 1).query("treated == 1")
    cub = pb.Margin.cub(7, expit(logit(0.6) + 1), expit(logit(0.3) - 0.5))
    np.testing.assert_allclose(arm.table("rating"), cub.probabilities, atol=1e-9)
    assert arm.margins["cost"] == pb.Continuous(stats.gamma(2, loc=4))
    assert stats.kstest(rows["cost"], stats.gamma(2, loc=4).cdf).pvalue > 1e-3
    assert chi_squared_p(np.bincount(rows["rating"])[1:], cub.probabilities) > 1e-3


@pytest.mark.parametrize(
    ("family", "keep"),
    [
        *(
            (f, k)
            for f in ("gaussian", "t", "clayton", "binary_conversion")
            for k in ("latent", "association")
        ),
        ("max_entropy", "association"),
    ],
)
def test_each_arms_rows_follow_its_exact_table(family, keep):
    model = pb.calibrate(
        {"a": ITEM, "b": LABELLED}, 0.1, family=family, df=4 if family == "t" else None
    )
    covariates = {"treated": [0, 1], "site": pb.Margin([0.4, 0.6], values=[0, 2])}
    trial = pb.Scenario(model, covariates, {"treated": {"b": 1.2}, "site": -0.4}, keep=keep)
    rows = trial.sample(120_000, rng=2)
    for (treated, site), own in rows.groupby(["treated", "site"]):
        arm = trial.given(treated=treated, site=site)
        counts = counts_of(own[["a", "b"]], arm)
        assert chi_squared_p(counts, arm.table()) > 1e-3
        if treated or site:
            assert chi_squared_p(counts, model.table()) < 1e-6
            assert (abs(arm.association().iloc[0, 1] - 0.1) < 1e-9) == (keep == "association")
    assert trial.sample(40_001, rng=2).equals(rows.head(40_001))
    assert pickle.loads(pickle.dumps(trial)).sample(999, rng=2).equals(rows.head(999))


def test_without_effects_the_answers_are_the_models_own_rows():
    rows = pb.Scenario(VISITS, {"age": stats.norm()}, {}).sample(30_000, 5)
    assert rows.drop(columns="age").equals(VISITS.sample(30_000, 5))


def test_the_three_sources_of_covariates():
    people = pb.calibrate({"age": stats.gamma(9), "smoker": [0.7, 0.3]}, 0.4)
    levels = {"arm": ["a", "b", "b"], "male": [False, True]}
    rows = pb.Scenario(VISITS, [levels, people], {"age": 0.1}).sample(60_000, 1)
    assert (
        rows.groupby(["arm", "male"], observed=True).size().tolist() == [10_000] * 2 + [20_000] * 2
    )
    assert rows["age"].corr(rows["smoker"]) == pytest.approx(0.4, abs=0.012)
    table = pd.DataFrame(
        {"dose": [0.5, 2.0, 1.0], "site": pd.Categorical(["y", "x", "y"]), "id": [7, 8, 9]}
    )
    trial = pb.Scenario(VISITS, table, {"dose": 1, "site=y": 0.3})
    pd.testing.assert_frame_equal(trial.sample(rng=1)[list(table)], table)
    assert trial.sample(5, 1)["id"].tolist() == [7, 8, 9, 7, 8]
    crossed = pb.Scenario(VISITS, [table.head(2), ARMS], {}).sample(rng=1)
    assert not crossed.duplicated(["id", "treated"]).any()


@pytest.mark.parametrize("previous", [0, 0.8, -2])
def test_dropout_lasts_and_has_the_rate_asked_for(previous):
    dropout = {"rate": 0.3, "previous": previous}
    trial = pb.Scenario(VISITS, ARMS, {"treated": 1.0}, dropout=dropout)
    rows = trial.sample(200_000, 1)
    gone = rows[list(VISITS.names)].isna().to_numpy()
    assert not gone[:, 0].any()
    assert (np.diff(gone.astype(int), axis=1) >= 0).all()
    # The rate follows exactly from the arms' tables of the first three visits.
    stay = expit(-trial._attrition.intercepts[0] - previous * np.arange(1, 6))
    tables = [trial.given(treated=arm).table("v1", "v2", "v3") for arm in (0, 1)]
    assert 1 - np.einsum("sabc,a,b,c->", tables, stay, stay, stay) / 2 == pytest.approx(
        0.3, abs=1e-3
    )
    assert gone[:, 3].mean() == pytest.approx(0.3, abs=0.004)
    left = pd.Series(gone[:, 1]).groupby(rows["v1"]).agg(["mean", "size"])
    assert (
        abs(left["mean"] - (1 - stay)) < 4 * np.sqrt(stay * (1 - stay) / left["size"]) + 1e-4
    ).all()


def test_gaps_at_random_and_long_rows():
    model = pb.join({"before": LABELLED, "after": LABELLED}, 0.5)
    trial = pb.Scenario(model, ARMS, {"treated": {"after": 1}}, missing={"after": 0.2})
    wide, long = trial.sample(50_000, 1), trial.sample(50_000, 1, long=True)
    assert wide.isna().mean().tolist() == pytest.approx([0, 0, 0.2], abs=0.006)
    assert list(long) == ["person", "treated", "variable", "value"]
    assert long["person"].tolist()[:4] == [1, 1, 2, 2]
    for name in model.names:
        assert long.loc[long["variable"] == name, "value"].array.equals(wide[name].array)
    assert trial.to_long(wide).equals(long)
    streamed = pd.concat(trial.chunks(50_000, 1, rows=7000, long=True), ignore_index=True)
    assert streamed.equals(long)
    mixed = pb.join({"a": LABELLED, "b": pb.Margin([0.5, 0.5], labels=[False, True])}, 0)
    rows = pb.Scenario(mixed, ARMS, {}, missing=0.5).sample(200, 1, long=True)
    assert set(rows["value"].dropna()) == {0, 1, 3, 4}


def test_seeds_saving_and_studies(tmp_path, monkeypatch):
    def scenario(effect):
        covariates = {"treated": [0, 1], "age": stats.norm()}
        return pb.Scenario(VISITS, covariates, {"treated": effect, "age": 0.2}, dropout=0.1)

    trial, rows = scenario(0.5), scenario(0.5).sample(70_000, 3)
    trial.save(tmp_path / "trial.json")
    monkeypatch.setenv("PYBRIDGE_THREADS", "1")
    assert pb.load(tmp_path / "trial.json") == trial
    assert pb.load(tmp_path / "trial.json").sample(70_000, 3).equals(rows)
    options = {"replicates": 3, "rng": 1, "workers": 1, "checkpoint": tmp_path / "run"}
    results = pb.study(trial, 50, lambda rows: rows["v1"].mean(), **options)
    assert results["estimate"][1] == pb.study_sample(trial, "model", 50, 2, rng=1)["v1"].mean()
    with pytest.raises(pb.InputError, match="different study"):
        pb.study(scenario(0.5001), 50, lambda rows: rows["v1"].mean(), **options)


def test_the_stored_example_opens():
    trial = pb.load(ROOT / "tests/data/released/v1/scenario.json")
    assert trial.given(arm="drug", age=0).table("v2")[0] == pytest.approx(expit(logit(0.1) - 0.7))
    assert trial.sample(20_000, 1)["v2"].isna().mean() == pytest.approx(0.2, abs=0.01)


COINS = pb.calibrate({"a": [0.5, 0.5], "b": [0.5, 0.5]}, 0.8)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pb.Scenario(VISITS, ARMS, {"treatd": 1}), "unknown covariate 'treatd'.*'treated'"),
        (lambda: pb.Scenario(VISITS, ARMS, {"treated": {"v5": 1}}), "unknown variable 'v5'"),
        (lambda: pb.Scenario(VISITS, ARMS, {"treated": {"v1": [1, 2]}}), "'v1'.*4 cut points"),
        (lambda: pb.Scenario(VISITS, ARMS, {"treated": [1, 2, 3, 4]}), "dict by variable"),
        (lambda: pb.Scenario(VISITS, ARMS, {"treated": math.nan}), "'treated' on 'v1'"),
        (
            lambda: pb.Scenario(VISITS, ARMS, {"treated": {"v2": [-2, 0, 0, 0]}}),
            "where 'treated' = 1, the effects give category 2 of 'v2' the probability -",
        ),
        (
            lambda: pb.Scenario(VISITS, {"age": stats.norm()}, {"age": {"v2": [1, 0, 0, 0]}}),
            "where 'age' = -.*category 2 of 'v2'",
        ),
        (
            lambda: pb.Scenario(VISITS, pd.DataFrame({"x": [1, None]}), {}),
            "'x' has no value in its 2nd",
        ),
        (lambda: pb.Scenario(VISITS, ARMS, {"treated": 1}).given(), "'treated' has no value"),
        (lambda: pb.Scenario(VISITS, ARMS, {}).given(age=1), "unknown covariate 'age'"),
        (lambda: pb.Scenario(VISITS, {"arm": ["a", "b"]}, {"arm": 1}), "as in 'arm=b'"),
        (lambda: pb.Scenario(VISITS, {"arm": ["a", "b"]}, {"arm=c": 1}), "no level 'c'"),
        (lambda: pb.Scenario(VISITS, {"v1": [0, 1]}, {}), "'v1' names a covariate and an outcome"),
        (lambda: pb.Scenario(VISITS, ARMS, {}, dropout=1.2), "dropout: the rate"),
        (
            lambda: pb.Scenario(VISITS, ARMS, {"treated": {"v1": {"pi": 1}}}, "cub"),
            "'v1' has another",
        ),
        (
            lambda: pb.Scenario(VISITS, {"age": stats.norm()}, {"age": 1}, keep="association"),
            "'age' can take more than the limit of 1,000",
        ),
        (
            lambda: pb.Scenario(COINS, ARMS, {"treated": {"b": 2}}, keep="association"),
            "the arm where 'treated' = 1 cannot have.*'a' and 'b'",
        ),
    ],
)
def test_refusals(make, message):
    with pytest.raises(pb.Error, match=message):
        make()


@pytest.mark.parametrize("term", ["ratio=2:1:dose", "dose:ratio=2:1"])
def test_a_product_with_a_level_that_holds_a_colon(term):
    trial = pb.Scenario(VISITS, {"ratio": ["1:1", "2:1"], "dose": [0, 2]}, {term: 0.3})
    moved = trial.given(ratio="2:1", dose=2).table("v1")
    np.testing.assert_allclose(logit(moved[-1]), logit(0.1) + 0.6)
    assert trial.given(ratio="1:1", dose=2) == VISITS


def test_arms_that_keep_the_associations_draw_independently():
    rows = pb.Scenario(VISITS, ARMS, {"treated": 0.2}, keep="association").sample(4000, rng=1)
    control, treated = (arm["v1"].to_numpy() for _, arm in rows.groupby("treated"))
    assert abs(np.corrcoef(control, treated)[0, 1]) < 4 / math.sqrt(2000)


@pytest.mark.parametrize(
    ("m", "pi", "xi", "works"),
    [(4, 0.5, 0, True), (4, 0.9, 1, True), (3, 0.5, 0.3, False), (4, 0, 0.3, False)],
)
def test_the_margins_that_the_cub_link_takes(m, pi, xi, works):
    model = pb.calibrate({"y": pb.Margin.cub(m, pi, xi)})
    if works:
        given = pb.Scenario(model, {"t": [0, 1]}, {"t": {"pi": 1, "xi": 1}}, "cub").given(t=1)
        expected = pb.Margin.cub(m, np.e * pi / (np.e * pi + 1 - pi), xi).probabilities
        np.testing.assert_allclose(given.margins["y"].probabilities, expected, atol=1e-7)
    else:
        with pytest.raises(pb.InputError, match="four or more categories with pi above 0"):
            pb.Scenario(model, {"t": [0, 1]}, {"t": {"pi": 1}}, "cub")
