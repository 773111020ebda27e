"""What holds for one kind of fit holds for the others, and regressions of any shape."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit

import pybridge as pb
from pybridge._base.progress import showing
from pybridge._estimation.pairs import series
from tests.oracles import influences

ITEM = (0.2, 0.3, 0.3, 0.2)


def people(n=600, seed=0, **family):
    rng = np.random.default_rng(seed)
    rows = pb.join(dict.fromkeys("abc", ITEM), 0.5, **family).sample(n, rng)
    return rows.assign(x=rng.normal(size=n), t=np.arange(n) % 2)


def costs(n=400, seed=0, ratio=0.4):
    rng, t = np.random.default_rng(seed), np.arange(n) % 2
    rows = pb.join({"cost": stats.lognorm(1, scale=100), "a": ITEM}, 0.4).sample(n, rng)
    return rows.assign(cost=rows.cost * ratio**t, t=t)


def test_an_idle_covariate_changes_nothing_but_noise():
    data, options = people(1500, family="t", df=3), {"family": "t", "estimator": "two_step"}
    plain = pb.fit(data, columns=list("abc"), **options)
    adjusted = pb.fit(data, exclude="x", covariates="t", link="probit", **options)
    assert (np.abs(adjusted.params[:4] - plain.params[:4]) < 0.1 * plain.se[:4]).all()
    assert_allclose(adjusted.se[:4], plain.se[:4], rtol=0.03)


@pytest.mark.parametrize(
    "options",
    [
        {"estimator": "two_step"},
        {"estimator": "moments"},
        {"estimator": "two_step", "continuous": ["y"]},
        {"measure": "kendall", "continuous": ["y"]},
    ],
    ids=str,
)
@pytest.mark.slow
def test_the_influence_on_df_is_its_slope_in_the_weights(options):
    margins = {"a": ITEM, "b": ITEM, "y": stats.norm() if "continuous" in options else ITEM}
    data = pb.join(margins, 0.5, family="t", df=3).sample(1200, rng=2)
    chosen = (data.a == data.b).to_numpy()

    def fit(step):
        weights = {"weights": 1 + step * chosen, "weight_type": "frequency"}
        return pb.fit(data, family="t", **weights, **options)

    up, down = (np.array([p.raw for p in fit(step)._parameters[:4]]) for step in (0.01, -0.01))
    # The moment estimator's equation leaves out a term whose mean is 0.
    slack = 0.003 if options.get("estimator") == "two_step" else 0.03
    assert_allclose(influences(fit(0))[chosen, :4].sum(axis=0), (up - down) / 0.02, slack)


def test_contradictory_pairs_are_repaired_with_a_covariate_too():
    rng, parts = np.random.default_rng(1), [people(60)[list("abc")]]
    for pair, rho in [("ab", 0.9), ("bc", 0.9), ("ac", -0.9)]:
        parts.append(pb.join(dict.fromkeys(pair, ITEM), rho).sample(500, rng))
    data, found = pd.concat(parts, ignore_index=True), []
    x = rng.normal(size=len(data))
    for origin in (None, 0, 200):
        rows = data if origin is None else data.assign(x=x + origin)
        with pytest.warns(pb.ApproximationWarning) as caught:
            fit = pb.fit(rows, estimator="two_step", covariates=None if origin is None else "x")
        assert any("repaired" in str(one.message) for one in caught)
        assert fit.se[:3].isna().all()
        assert fit.se[3:].notna().all()
        found.append(fit.params[:3])
    assert_allclose(found[1:], [found[0]] * 2, atol=0.01)


@pytest.mark.parametrize(
    "options", [{}, {"link": "probit"}, {"margins": "cub"}, {"continuous": "y", "link": "log"}]
)
def test_a_covariate_need_not_be_centred(options, tmp_path):
    link = "cub" if "margins" in options else "logit"
    model = pb.join({"a": pb.Margin.cub(6, 0.7, 0.5), "y": pb.Margin.cub(6, 0.7, 0.5)}, 0.4)
    effect = {"pi": 0.1, "xi": 0.5} if link == "cub" else 0.5
    data = pb.Scenario(model, {"x": stats.norm(), "t": [0, 1]}, {"x": effect}, link).sample(900, 1)
    data["y"] = np.exp(data.y / 3 + np.sin(data.index)) if "continuous" in options else data.y
    near, far = (
        pb.fit(data.assign(x=data.x + origin), covariates=["x", "t"], **options)
        for origin in (0, 2000)
    )
    same = near.params.index[near.params.index.str.contains("rho|,")]
    assert_allclose(far.to_frame().loc[same], near.to_frame().loc[same], atol=1e-6)
    assert near.scenario.reference == {}
    assert far.scenario.reference["x"] == pytest.approx(2000, abs=0.2)
    assert "holds at x = " in repr(far)
    far.scenario.save(tmp_path / "far.json")
    ours, theirs = near.scenario.sample(900, 3), pb.load(tmp_path / "far.json").sample(900, 3)
    assert_allclose(theirs.assign(x=theirs.x - 2000), ours, rtol=1e-6, atol=1e-9)
    assert pickle.loads(pickle.dumps(far)).params.equals(far.params)


def test_one_binary_outcome_is_a_logistic_regression():
    rng = np.random.default_rng(0)
    x = np.column_stack([np.ones(400), rng.normal(size=400)])
    y = rng.random(400) < expit(x @ [-0.3, 0.8])
    fit = pb.fit({"y": y, "x": x[:, 1]}, covariates="x")
    p = expit(x @ (fit.params * [-1, 1]))
    assert_allclose(x.T @ (y - p), 0, atol=1e-6)
    bread = np.linalg.inv((x.T * p * (1 - p)) @ x)
    assert_allclose(fit.se**2, np.diag(bread @ (x.T * (y - p) ** 2) @ x @ bread))
    assert fit.aic == pytest.approx(4 - 2 * stats.bernoulli.logpmf(y, p).sum())
    assert fit.scenario.sample(20_000, 1).y.mean() == pytest.approx(y.mean(), abs=0.012)


def test_one_outcome_alone_has_its_shares():
    fit = pb.fit({"y": [1] * 30 + [2] * 70})
    assert fit.params.tolist() == pytest.approx([stats.norm.ppf(0.3)])
    assert fit.se.iloc[0] == pytest.approx(np.sqrt(0.21 / 100) / stats.norm.pdf(fit.params.iloc[0]))
    assert fit.loglik == pytest.approx(30 * np.log(0.3) + 70 * np.log(0.7))


def test_a_pair_s_likelihood_counts_those_who_answered_one():
    data = people()[["a", "b", "x"]].astype(float)
    data.loc[:199, "a"] = data.loc[200:299, "b"] = np.nan
    fit = pb.fit(data, covariates="x", family="frank")
    apart = sum(pb.fit(data[[name, "x"]], covariates="x").loglik for name in "ab")
    z = fit.params["theta"] / fit.se["theta"]
    assert 2 * (fit.loglik - apart) == pytest.approx(z**2, rel=0.3)


@pytest.mark.parametrize("link", ["logit", "log"])
def test_a_continuous_outcome_s_likelihood_is_the_linear_model_s(link):
    data = costs()[["cost", "t"]].assign(cost=lambda d: 20 + np.log(d.cost))
    weights = np.resize([1, 2, 4], 400)
    options = {"continuous": "cost", "weights": weights, "weight_type": "frequency"}
    fit = pb.fit(data, covariates="t", link=link, **options)
    rows = data.loc[data.index.repeat(weights)]
    y = np.log(rows.cost) if link == "log" else rows.cost
    line = stats.linregress(rows.t, y)
    residuals = y - line.intercept - line.slope * rows.t
    logs = stats.norm.logpdf(residuals, scale=residuals.std(ddof=0)) - (link == "log") * y
    assert fit.params.tolist() == pytest.approx([line.intercept, line.slope])
    assert fit.aic == pytest.approx(6 - 2 * logs.sum())


def test_aic_prefers_a_real_effect_on_a_continuous_outcome():
    data = costs(800, ratio=0.6).assign(cost=lambda d: np.log(d.cost) - 5)
    options = {"continuous": "cost", "estimator": "two_step"}
    without, fit = pb.fit(data, exclude="t", **options), pb.fit(data, covariates="t", **options)
    z = (fit.params / fit.se)["effect[cost,t]"]
    assert z < -6
    assert without.aic - fit.aic == pytest.approx(z**2, rel=0.35)


def test_costs_are_multiplied_under_the_log_link():
    data, options = costs(2000), {"covariates": "t", "continuous": "cost"}
    with pytest.warns(pb.InputWarning, match='never negative.*"log"'):
        pb.fit(data, **options)
    fit = pb.fit(data, link="log", **options)
    assert abs(fit.params["effect[cost,t]"] - np.log(0.4)) < 3 * fit.se["effect[cost,t]"]
    assert fit.scenario.link == {"cost": "log", "a": "logit"}
    drawn, treated = fit.scenario.sample(100_000, 1), fit.scenario.given(t=1).margins["cost"]
    assert drawn.cost.min() > 0
    assert drawn.cost[drawn.t == 1].mean() == pytest.approx(treated.mean, rel=0.025)
    ratio = np.exp(fit.params["effect[cost,t]"])
    assert treated.mean == pytest.approx(ratio * fit.model.margins["cost"].mean)
    assert fit.params.equals(pb.fit(data, link={"cost": "log"}, **options).params)
    with pytest.raises(pb.InputError, match="'cost'.*needs positive values"):
        pb.fit(data.assign(cost=data.cost - 5), link="log", **options)


def test_heavy_tails_point_to_two_steps():
    data = pb.join([stats.lognorm(1)] * 2, 0.5).sample(500, rng=1)
    with pytest.warns(pb.ApproximationWarning, match="'X1' and 'X2'.*two_step"):
        pb.fit(data, continuous=["X1", "X2"])
    pb.fit(data, continuous=["X1", "X2"], estimator="two_step")
    pb.fit(np.log(data), continuous=["X1", "X2"])


@pytest.mark.parametrize("continuous", [[], ["b"]])
def test_missing_answers_may_depend_on_a_covariate_but_not_on_an_answer(continuous):
    model = pb.join({"a": ITEM, "b": stats.norm() if continuous else ITEM}, 0.4)
    data = pb.Scenario(model, {"x": stats.norm()}, {"x": 1.5}).sample(4000, 1).astype(float)
    chance = np.random.default_rng(0).random(4000)
    options = {"covariates": "x", "continuous": continuous}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        pb.fit(data.assign(a=data.a.mask(chance < expit(2 * data.x - 1))), **options)
    with pytest.warns(pb.InputWarning, match="'a' depend on the answer to 'b'"):
        pb.fit(data.assign(a=data.a.mask(chance < expit(data.b - data.b.mean() - 1))), **options)


@pytest.mark.parametrize("rho", [-0.6, 0.05, 0.8])
def test_the_series_for_rows_agrees_with_the_integral(rho, monkeypatch):
    scenario = pb.Scenario(pb.join([ITEM, ITEM], rho), {"x": stats.norm()}, {"x": 2})
    data = scenario.sample(3000, 1)
    data.loc[0] = [3, 1, 4]  # A careless answer.
    fast = pb.fit(data, covariates="x")
    monkeypatch.setattr(series, "_MAX_VALUES", 0)
    assert_allclose(fast.to_frame(), pb.fit(data, covariates="x").to_frame(), atol=1e-9)


def test_a_fit_shows_its_progress(capsys):
    with showing(True):
        _ = pb.fit(people(300, family="t", df=3), covariates=["x", "t"], family="t").se
        pb.fit(people(300, family="t", df=3)[list("abc")], family="t")
    shown = capsys.readouterr().err
    for step in ("Fitting margin 1 of 3", "Fitting pair 1", "Standard errors of", "two_step is"):
        assert step in shown
