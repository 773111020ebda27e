"""Fits with covariates, against R, their defining equations and the truth."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats
from scipy.special import expit, logit

import pybridge as pb
from comparisons.covariate_coverage import CASES, coverage, pilot
from pybridge._copulas import GAUSSIAN
from pybridge._estimation.pairs.rows import _logs
from tests.needs import rscript
from tests.oracles import influences

pytestmark = pytest.mark.filterwarnings("ignore::pybridge.InputWarning")
TERMS = ["treated", "age"]


def rows(n=300, seed=3, **options):
    return pilot(options, n, np.random.default_rng(seed))[0]


@pytest.mark.parametrize(("link", "method"), [("logit", "logistic"), ("probit", "probit")])
def test_margins_are_polrs(link, method, tmp_path):
    rscript("MASS")
    data = rows().assign(
        site=np.resize(["north", "east", "west"], 300), w=np.resize([1, 2, 0, 3], 300)
    )
    data.to_csv(tmp_path / "d.csv", index=False)
    code = f"""f <- MASS::polr(factor(a) ~ treated * age + site, read.csv("d.csv"), weights = w,
        method = "{method}", control = list(reltol = 1e-15, maxit = 1000))
        cat(sprintf("%.10f", c(f$zeta, coef(f))))"""
    theirs = subprocess.check_output(["Rscript", "-e", code], cwd=tmp_path, text=True).split()
    fit = pb.fit(data, covariates=[*TERMS, "site", "treated:age"], link=link, weights="w")
    assert_allclose(fit.params.iloc[1:9], np.array(theirs, float), atol=1e-5)
    assert fit.params.index[6] == "effect[a,site=north]"


def test_cub_margins_are_those_recorded_from_r():
    recorded = json.loads((Path(__file__).parents[1] / "data/cub_covariates.json").read_text())
    data = pd.DataFrame(recorded["data"])
    fit = pb.fit(data, covariates=TERMS, margins="cub")
    ours = fit.params.iloc[1:].to_numpy().reshape(4, 3).copy()
    ours[:, 0] = logit(ours[:, 0])
    x = np.column_stack([np.ones(len(data)), data[TERMS]])

    def loss(params, answers):
        pi, xi = expit(params.reshape(2, 3) @ x.T)
        return -np.log(pi * stats.binom.pmf(answers - 1, 6, 1 - xi) + (1 - pi) / 7).sum()

    # R's EM stops just short of the peak, and a climb from there ends at our estimates.
    for name, own in zip("ab", ours.reshape(2, 6), strict=True):
        theirs, answers = np.array(recorded[name]), data[name].to_numpy()
        assert 0 <= loss(theirs, answers) - loss(own, answers) < 1e-3
        assert_allclose(own, optimize.minimize(loss, theirs, (answers,)).x, atol=1e-4)


def test_the_dependence_maximises_the_likelihood_written_out():
    data = rows(60).dropna()
    fit = pb.fit(data, covariates=TERMS)
    ends = []
    for name in "ab":
        own = fit.params.filter(like=f"[{name}").to_numpy()
        cuts, codes = np.r_[-30, own[:3], 30], data[name].to_numpy(int)
        shift = data[TERMS].to_numpy() @ own[3:]
        ends.append(stats.norm.ppf(expit(np.array([cuts[codes - 1], cuts[codes]]) - shift)))
    low, high = np.transpose(ends, (1, 0, 2))

    def loglik(rho):
        def density(t):
            x = low[0] + t * (high[0] - low[0])
            below = stats.norm.cdf((np.array([low[1], high[1]]) - rho * x) / np.sqrt(1 - rho**2))
            return stats.norm.pdf(x) * (high[0] - low[0]) * (below[1] - below[0])

        return np.log(integrate.quad_vec(density, 0, 1)[0]).sum()

    rho = fit.params["rho"]
    assert fit.loglik == pytest.approx(loglik(rho), abs=1e-6)
    assert loglik(rho - 1e-3) < loglik(rho) > loglik(rho + 1e-3)


def test_a_careless_answer_keeps_its_digits():
    def density(x):
        return stats.norm.pdf(x) * stats.norm.cdf((-2 - 0.95 * x) / np.sqrt(1 - 0.95**2))

    logs = _logs(np.array([[2], [np.inf]]), np.array([[-np.inf], [-2]]), GAUSSIAN)
    expected = np.log(integrate.quad(density, 2, 4, epsabs=0)[0])
    assert logs(np.arctanh(0.95))[0] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"link": "probit", "family": "t", "df": 5},
        {"margins": "cub"},
        {"family": "frank"},
        {"family": "clayton"},
        {"family": "plackett"},
        {"family": "gumbel"},
    ],
    ids=str,
)
def test_a_rows_influence_is_the_slope_in_its_weight(options):
    data = rows(**options).dropna(how="all", subset=["a", "b"])

    def fit(step):
        weights = np.ones(len(data))
        weights[[5, 11, 40]] += step
        return pb.fit(data, covariates=TERMS, weights=weights, weight_type="frequency", **options)

    up, down = (np.array([p.raw for p in fit(step)._parameters]) for step in (0.02, -0.02))
    assert_allclose(influences(fit(0))[[5, 11, 40]].sum(axis=0), (up - down) / 0.04, 3e-3, 2e-5)


def test_so_it_is_with_an_estimated_df():
    data = pb.join(dict.fromkeys("abc", (0.2, 0.3, 0.3, 0.2)), 0.4, family="t", df=3).sample(
        500, rng=1
    )
    data = data.assign(treated=np.resize([0, 1], 500))

    def fit(step):
        weights = 1 + step * (data.a == data.b).to_numpy()
        options = {"weights": weights, "weight_type": "frequency"}
        return pb.fit(data, covariates="treated", family="t", **options)

    up, down = (np.array([p.raw for p in fit(step)._parameters]) for step in (0.01, -0.01))
    moves = influences(fit(0))[(data.a == data.b).to_numpy()].sum(axis=0)
    assert_allclose(moves, (up - down) / 0.02, 0.01, 1e-3)


def test_intervals_cover_with_a_continuous_outcome():
    held = coverage(CASES["continuous"], 100, 300)
    assert len(held) == 100
    assert held.mean().min() >= 0.88
    assert 0.92 <= held.to_numpy().mean() <= 0.98


def test_a_shift_is_least_squares():
    data = rows(continuous=["a", "b"]).dropna()
    fit = pb.fit(data, covariates=TERMS, continuous=["a", "b"])
    x = np.column_stack([np.ones(len(data)), data[TERMS]])
    inverse = np.linalg.pinv(x)
    expected = inverse @ data.b.to_numpy()
    assert_allclose(fit.params.iloc[-3:], expected)
    assert_allclose(fit.se.iloc[-3:] ** 2, inverse**2 @ (data.b - x @ expected) ** 2)
    assert fit.model.margins["b"].mean == pytest.approx(expected[0], abs=1e-3)


def test_weighted_least_squares_and_its_log_likelihood():
    data = rows(continuous=["a", "b"]).dropna()[["b", *TERMS]]
    weights = np.where(data.b > data.b.median(), 3, 1)
    fit = pb.fit(data, covariates=TERMS, continuous="b", weights=weights, weight_type="frequency")
    x, y = np.c_[np.ones(len(data)), data[TERMS]].repeat(weights, 0), data.b.repeat(weights)
    expected = np.linalg.pinv(x) @ y
    assert_allclose(fit.params, expected)
    residuals = y - x @ expected
    assert fit.loglik == pytest.approx(stats.norm.logpdf(residuals, 0, residuals.std(ddof=0)).sum())


def test_an_answer_without_its_partner_adds_its_marginal_log_likelihood():
    data = rows().dropna()
    extra = data[:40].assign(b=np.nan, w=1e-5)  # Too light to change the estimates.
    options = {"covariates": TERMS, "weights": "w", "weight_type": "frequency"}
    complete = data.assign(w=1.0)
    before, after = (pb.fit(d, **options) for d in (complete, pd.concat([complete, extra])))
    slope = (after.loglik - before.loglik) / 1e-5
    params = before.params.filter(like="[a").to_numpy()
    cuts, codes = np.r_[-np.inf, params[:3], np.inf], extra.a.to_numpy(int)
    low, high = expit(
        np.array([cuts[codes - 1], cuts[codes]]) - extra[TERMS].to_numpy() @ params[3:]
    )
    assert slope == pytest.approx(np.log(high - low).sum(), rel=0.05)


def test_weights_of_both_kinds():
    data, counts = rows(), np.resize([1, 3, 0, 2], 300)
    weighted = pb.fit(data, covariates=TERMS, weights=counts, weight_type="frequency")
    repeated = pb.fit(data.loc[data.index.repeat(counts)], covariates=TERMS)
    assert_allclose(weighted.to_frame(), repeated.to_frame(), atol=1e-6)
    sampled = pb.fit(data, covariates=TERMS, weights=np.full(300, 900), weight_type="sampling")
    assert_allclose(sampled.to_frame(), pb.fit(data, covariates=TERMS).to_frame(), atol=1e-6)


@pytest.mark.parametrize(
    ("levels", "term"),
    [
        (lambda x: x == 1, "treated"),
        (lambda x: x.map({0: "control", 1: "drug"}), "treated=drug"),
        (lambda x: pd.Categorical.from_codes(x, ["placebo", "drug", "unused"]), "treated=drug"),
        (lambda x: pd.Categorical.from_codes(x, [20, 10]), "treated=10"),
    ],
)
def test_kinds_of_covariate(levels, term):
    data = rows()
    fit = pb.fit(data.assign(treated=levels(data.treated)), covariates=TERMS)
    assert_allclose(fit.params, pb.fit(data, covariates=TERMS).params, atol=1e-6)
    assert list(fit.scenario.sample(5, rng=1).columns.sort_values()) == ["a", "age", "b", "treated"]
    assert f"effect[a,{term}]" in fit.summary()


@pytest.mark.parametrize("options", [{}, {"link": "probit"}, CASES["CUB"], CASES["continuous"]])
def test_the_scenario_gives_the_estimates_back(options):
    fit = pb.fit(rows(600, **options), covariates=TERMS, **options)
    again = pb.fit(fit.scenario.sample(6000, rng=1), covariates=TERMS, **options)
    assert ((again.params - fit.params).abs() < 4 * again.se).all()


def test_a_perfect_pair_is_on_the_edge():
    with pytest.warns(pb.BoundaryWarning, match="rho = 1"):
        fit = pb.fit(rows().assign(b=lambda d: d.a), covariates=TERMS)
    assert fit.se.isna().tolist() == [True] + [False] * 10


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"age": lambda d: d.age.mask(d.index == 4)}, {}, "'age' is missing in 1 .* row 5"),
        ({"age": lambda d: d.age.mask(d.index == 4, -99)}, {"missing": -99}, "'age' is missing"),
        ({"age": lambda d: 3 - 2 * d.treated}, {}, "'treated'.*'age' are collinear"),
        ({"age": 1.0}, {}, "'age' is the same in every row"),
        ({"a": lambda d: d.a.mask(d.treated == 1)}, {}, "'a'.*'treated' is the same"),
        ({"a": lambda d: d.a.mask(d.treated == 1, 4)}, {}, "'a'.*separated by 'treated'"),
        ({"a": lambda d: d.a.mask(d.treated == 1, 4)}, {"link": "probit"}, "separated"),
        ({"a": lambda d: 1 + (d.age > 0)}, {}, "separated by .*'age'"),
        ({"a": lambda d: d.a.mask(d.treated == 1, 4)}, {"margins": "cub"}, "runs to 0 or 1"),
        ({}, {"covariates": ["agee"]}, "agee"),
        ({}, {"covariates": [*TERMS, "a", "b"]}, "no outcome"),
        ({}, {"estimator": "ml"}, "two steps"),
        ({}, {"family": "max_entropy"}, "takes no covariates"),
        ({}, {"link": "cauchit"}, "link"),
        ({}, {"covariates": None, "link": "probit"}, "there are none"),
    ],
)
def test_refusals(changes, options, message):
    with pytest.raises((pb.InputError, pb.ConvergenceError), match=message):
        pb.fit(rows().assign(**changes), **{"covariates": TERMS, **options})


def test_the_command_saves_the_scenario(run):
    data = rows().assign(treated=lambda d: d.treated.map({0: "placebo", 1: "drug"}))
    data.to_csv("pilot.csv", index=False)
    options = "--covariates treated*age --order treated=placebo,drug --link probit --summary"
    done = run("fit", "pilot.csv", *options.split(), "-o", "trial.json")
    assert not done.code, done.err
    order, terms = {"treated": ["placebo", "drug"]}, [*TERMS, "treated:age"]
    fit = pb.fit(data, covariates=terms, link="probit", order=order)
    assert fit.summary() in done.out
    saved = pb.load("trial.json").sample(50, rng=1)
    assert saved[["a", "b"]].equals(fit.scenario.sample(50, rng=1)[["a", "b"]])


def test_a_study_takes_the_fit_as_its_estimates():
    def estimate(data):
        return pb.fit(data, covariates=TERMS)

    fit = estimate(rows())
    found = pb.study(fit.scenario, 300, estimate, replicates=2, rng=1, workers=1)
    assert found["parameter"].tolist() == list(fit.params.index) * 2
    assert (found["se"] > 0).all()
