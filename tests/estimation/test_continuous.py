"""Fits with continuous columns: against R, their defining equations, and their error rates."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import pybridge as pb
from pybridge._estimation.pairs import rows as row_pairs
from tests.needs import r_numbers
from tests.oracles import influences

MEASURED = ["cost", "age"]
LATENT = np.array(
    [[1, 0.5, -0.4, 0.3], [0.5, 1, -0.2, 0.4], [-0.4, -0.2, 1, 0.1], [0.3, 0.4, 0.1, 1]]
)
PAIRS = np.triu_indices(4, 1)


def survey(n, seed=1, gaps=0.0, df=None):
    rng = np.random.default_rng(seed)
    z = rng.multivariate_normal(np.zeros(4), LATENT, n)
    if df:
        z = stats.norm.ppf(stats.t.cdf(z / np.sqrt(rng.chisquare(df, (n, 1)) / df), df))
    rows = pd.DataFrame(
        {
            "mood": np.digitize(z[:, 0], [-0.8, 0.1, 0.9]) + 1,
            "cost": np.exp(z[:, 1] / 2),
            "ill": np.digitize(z[:, 2], [0.4]),
            "age": 50 + 10 * z[:, 3],
        }
    )
    return rows.mask(rng.random(rows.shape) < gaps)


def fit(rows, **options):
    return pb.fit(rows, continuous=[name for name in MEASURED if name in rows], **options)


def with_scores(rows):
    scores = stats.norm.ppf((rows[MEASURED].rank() - 0.5) / rows[MEASURED].count())
    return rows.assign(**dict(zip(MEASURED, scores.T, strict=True)))


def test_lavaan_has_the_same_correlations_on_normal_scores(tmp_path):
    rows = survey(600)
    code = """
    fit <- lavCor(rows, ordered = c("mood", "ill"), output = "fit")
    cov2cor(lavInspect(fit, "sampstat")$cov)[names(rows), names(rows)]
    """
    theirs = r_numbers(tmp_path, "lavaan", code, with_scores(rows)).reshape(4, 4)
    assert pb.polychoric(rows, continuous=MEASURED).to_numpy() == pytest.approx(theirs, abs=1e-6)
    assert fit(rows, estimator="two_step").model.parameter.to_numpy() == pytest.approx(
        theirs, abs=1e-6
    )


def test_polycor_and_lavaan_agree_on_a_normal_variable(tmp_path):
    """They take the values as normal and we take ranks, so all agree as the sample grows."""
    rows = survey(4000)[["mood", "age"]]
    code = """
    own <- polyserial(rows$age, rows$mood, ML = TRUE, std.err = TRUE)
    rows$age <- rows$age / 10
    model <- "mood ~~ c * age; age ~~ v * age; rho := c / sqrt(v)"
    fit <- lavaan::sem(model, rows, ordered = "mood")
    other <- subset(lavaan::parameterEstimates(fit), op == ":=")
    c(own$rho, sqrt(own$var[1, 1]), other$est, other$se)
    """
    found = fit(rows, estimator="two_step")
    for rho, se in r_numbers(tmp_path, "polycor", code, rows).reshape(2, 2):
        assert found.params["rho"] == pytest.approx(rho, abs=0.1 * se)
        assert found.se["rho"] == pytest.approx(se, rel=0.03)


@pytest.mark.parametrize("df", [None, 4])
def test_two_steps_maximise_the_likelihood(df):
    rows = survey(300, gaps=0.1, df=df)
    own, given = (stats.t(df), stats.t(df + 1)) if df else (stats.norm, stats.norm)
    x = own.ppf((rows[MEASURED].rank() - 0.5) / rows[MEASURED].count())
    x = x if df else x / np.nanstd(x, axis=0)
    cuts = own.ppf([0, *rows["mood"].value_counts().sort_index().cumsum() / rows["mood"].count()])
    both = rows[["mood", "cost"]].notna().all(axis=1).to_numpy()
    y, score = rows["mood"][both].to_numpy(int), x[both, 0]

    def polyserial(rho):
        sd = np.sqrt((1 - rho**2) * ((df + score**2) / (df + 1) if df else 1))
        high, low = (given.cdf((cuts[at] - rho * score) / sd) for at in (y, y - 1))
        return np.log(high - low).sum()

    def density(rho):
        pair, shape = x[~np.isnan(x).any(axis=1)], [[1, rho], [rho, 1]]
        joint = stats.multivariate_t(shape=shape, df=df or np.inf)
        return joint.logpdf(pair).sum() - own.logpdf(pair).sum()

    options = {"estimator": "two_step"} | ({"family": "t", "df": df} if df else {})
    first, second = fit(rows[["mood", "cost"]], **options), fit(rows[MEASURED], **options)
    for found, loglik in [(first, polyserial), (second, density)][: 2 if df else 1]:
        best = optimize.fminbound(lambda r, f=loglik: -f(r), -0.9, 0.9, xtol=1e-9)
        assert found.params["rho"] == pytest.approx(best, abs=1e-6)
    alone = rows["mood"][rows["cost"].isna()].map(rows["mood"].value_counts(normalize=True))
    own_logs = rows[MEASURED].apply(lambda x: stats.norm(x.mean(), x.std(ddof=0)).logpdf(x)).sum()
    of_margins = np.log(alone).sum() + own_logs["cost"]
    assert first.loglik == pytest.approx(polyserial(first.params["rho"]) + of_margins)
    assert second.loglik == pytest.approx(density(second.params["rho"]) + own_logs.sum())


@pytest.mark.parametrize("measure", ["pearson", "spearman", "kendall", "gamma"])
@pytest.mark.parametrize("gaps", [0, 0.15])
def test_sample_measures_are_those_of_the_table(measure, gaps):
    rows = survey(150, gaps=gaps).round({"cost": 2, "age": 0})
    weights = np.random.default_rng(2).uniform(0.2, 3, len(rows))
    found = pb.association(rows, measure, continuous=MEASURED, weights=weights)
    tabled = pb.association(rows, measure, columns=list(rows), weights=weights)
    assert found.to_numpy() == pytest.approx(tabled.to_numpy(), abs=1e-12)
    if measure != "gamma":
        plain = pb.association(rows, measure, continuous=MEASURED)
        assert plain.to_numpy() == pytest.approx(rows.corr(measure).to_numpy(), abs=1e-12)


@pytest.mark.parametrize("measure", ["pearson", "spearman", "kendall", "gamma"])
@pytest.mark.parametrize("names", [["mood", "cost", "ill", "age"], MEASURED, ["cost", "ill"]])
def test_the_model_has_the_samples_measure(measure, names, tmp_path):
    rows = survey(300, gaps=0.05)[names]
    model = fit(rows, measure=measure).model
    wanted = pb.association(rows, measure, continuous=[n for n in names if n in MEASURED])
    assert model.association().to_numpy() == pytest.approx(wanted.to_numpy(), abs=1e-8)
    model.save(tmp_path / "model.json")
    copy = pb.load(tmp_path / "model.json").sample(2000, rng=1)
    assert copy.equals(model.sample(2000, rng=1))
    assert copy["cost"].between(rows["cost"].min(), rows["cost"].max()).all()
    assert model.margins["cost"].mean == pytest.approx(rows["cost"].mean())


@pytest.mark.parametrize(
    ("options", "tolerance"),
    [
        ({"estimator": "two_step"}, 1e-5),
        ({"estimator": "two_step", "margins": "cub", "order": {"mood": [1, 2, 3, 4]}}, 1e-4),
        ({"estimator": "two_step", "family": "t", "df": 5}, 1e-5),
        ({"measure": "spearman"}, 1e-4),
        ({"measure": "kendall"}, 1e-4),
        ({"measure": "gamma"}, 1e-4),
        # The influence is that of the sample's quantiles, and the model has them smoothed.
        ({"measure": "pearson"}, 0.03),
    ],
)
def test_influences_are_derivatives_in_the_weights(options, tolerance):
    rows = survey(400, gaps=0.1).drop(columns="ill").dropna(how="all").round({"age": 1})
    weights = np.random.default_rng(3).uniform(0.5, 2, len(rows))
    found = fit(rows, weights=weights, weight_type="frequency", **options)
    moves = influences(found)
    for row in range(4):
        step = 1e-2 * (np.arange(len(rows)) == row)
        ahead, behind = (
            fit(rows, weights=weights + own, weight_type="frequency", **options)._parameters
            for own in (step, -step)
        )
        slopes = [(a.raw - b.raw) / 2e-2 for a, b in zip(ahead, behind, strict=True)]
        assert (np.abs(moves[row] - slopes) <= tolerance * moves.std(axis=0)).all()
    assert np.diag(found.cov) == pytest.approx(found.se.to_numpy() ** 2)


@pytest.mark.filterwarnings("ignore:the tails of")
@pytest.mark.parametrize("estimator", ["moments", "two_step"])
def test_both_kinds_of_weights(estimator):
    rows = survey(200)
    rows.loc[::20, "cost"] = rows.loc[1::20, "mood"] = np.nan
    weights = np.random.default_rng(4).integers(0, 4, len(rows))
    counted = fit(rows, estimator=estimator, weights=weights, weight_type="frequency")
    expanded = fit(rows.loc[rows.index.repeat(weights)], estimator=estimator)
    assert counted.to_frame().to_numpy() == pytest.approx(expanded.to_frame().to_numpy())
    plain = fit(rows, estimator=estimator)
    sampled = fit(rows, estimator=estimator, weights=[900] * 200, weight_type="sampling")
    assert sampled.to_frame().to_numpy() == pytest.approx(plain.to_frame().to_numpy())


@pytest.mark.filterwarnings("ignore:the missing values in")  # One sample has a false alarm.
@pytest.mark.slow
def test_intervals_hold_the_truth_under_gaps_and_informative_weights():
    held = []
    for seed in range(100):
        rows, rng = survey(600, seed, gaps=0.1), np.random.default_rng([seed, 1])
        chance = np.where(rows["mood"] > 2, 0.9, 0.4)
        taken = rng.random(len(rows)) < chance
        found = fit(rows[taken], estimator="two_step", weights=1 / chance[taken])
        low, high = found.confint().to_numpy()[:6].T
        held.append((low < LATENT[PAIRS]) & (LATENT[PAIRS] < high))
    assert np.mean(held) == pytest.approx(0.95, abs=0.027)  # Three Monte Carlo errors.


@pytest.mark.parametrize("options", [{}, {"family": "t", "df": 4}])
def test_long_columns_lose_nothing_in_bins(options, monkeypatch):
    rows = survey(5000, gaps=0.05)
    noise = np.random.default_rng(5).normal(size=(2, len(rows)))
    rows["old"] = np.digitize(rows["age"].fillna(50) + 3 * noise[0], [35, 50, 60])
    rows["older"] = np.digitize(rows["age"] + noise[1] / 3, [45, 70])
    rows.loc[rows["age"].isna(), ["old", "older"]] = np.nan
    results = []
    for length in (3000, 10**6):
        monkeypatch.setattr(row_pairs, "_LONG", length)
        results += [
            fit(rows[["age", item]], estimator="two_step", **options).params
            for item in ("mood", "old", "older")
        ]
    assert np.concatenate(results[:3]) == pytest.approx(np.concatenate(results[3:]), abs=1e-6)
    long = pb.association(rows[MEASURED], "kendall", continuous=MEASURED)
    weighted = pb.association(rows[MEASURED], "kendall", continuous=MEASURED, weights=[1] * 5000)
    assert weighted.to_numpy() == pytest.approx(long.to_numpy())


def test_df_is_estimated():
    found = fit(survey(2000, df=4), family="t", estimator="two_step")
    assert 3 < found.params["df"] < 5.5
    assert 0.1 < found.se["df"] < 0.8
    assert found.params[:6].to_numpy() == pytest.approx(LATENT[PAIRS], abs=0.07)


@pytest.mark.parametrize("estimator", ["moments", "two_step"])
def test_contradicting_pairs_are_refused_or_repaired(estimator):
    rng = np.random.default_rng(6)
    z, e = rng.normal(size=(2, 3, 100))
    near = z + e / 2
    rows = pd.concat(
        [
            pd.DataFrame({"cost": z[0], "age": near[0]}),
            pd.DataFrame({"cost": z[1], "mood": np.digitize(near[1], [-0.5, 0.5])}),
            pd.DataFrame({"age": z[2], "mood": np.digitize(-near[2], [-0.5, 0.5])}),
        ]
    )
    with pytest.raises(pb.InfeasibleError, match='unreachable="nearest"'):
        fit(rows, estimator=estimator)
    with pytest.warns(pb.ApproximationWarning):
        found = fit(rows, estimator=estimator, unreachable="nearest", min_eigenvalue=0.01)
    assert np.linalg.eigvalsh(found.model.parameter)[0] >= 0.01 - 1e-9
    assert found.se[:3].isna().all()
    assert found.se[3:].notna().all()


@pytest.mark.parametrize("options", [{"estimator": "two_step"}, {"measure": "kendall"}])
def test_an_item_cut_from_the_measurement_is_on_the_bound(options):
    rows = survey(200)[["cost"]]
    rows["cheap"] = rows["cost"] < 1.2
    with pytest.warns(pb.BoundaryWarning):
        found = fit(rows, **options)
    assert found.params["rho"] == -1
    assert np.isnan(found.se["rho"])
    with pytest.warns(pb.BoundaryWarning, match="the order of one gives the other"):
        assert pb.polychoric(rows, continuous="cost").iloc[0, 1] == -1


def test_a_column_in_two_units_has_no_likelihood():
    rows = survey(50)[["cost"]]
    with pytest.warns(pb.BoundaryWarning):
        found = fit(rows.assign(age=3 * rows["cost"]), estimator="two_step")
    assert found.params["rho"] == 1
    assert np.isnan(found.loglik)


def test_the_unit_and_an_outlier_elsewhere_cost_no_digits():
    rows = survey(100)
    wanted = rows.iloc[1:].corr().loc["cost", "age"]
    rows.loc[0, MEASURED] = 1e12 + 0.5, np.nan
    for scale in (1, 1e200, 1e-100):
        found = pb.association(rows.assign(age=rows["age"] * scale), continuous=MEASURED)
        assert found.loc["cost", "age"] == pytest.approx(wanted, abs=1e-12)


@pytest.mark.parametrize(
    ("cost", "message"),
    [
        ([np.inf, *range(59)], "infinite"),
        (["n.d.", *range(59)], "holds numbers, but also 'n.d.'"),
        (["red", "green", "blue"] * 20, "and not numbers"),
        (pd.Categorical(list("abcdef") * 10, ordered=True), "and not numbers"),
        (pd.Categorical([5, 4, 3, 2, 1] * 12, [5, 4, 3, 2, 1], True), "rising numbers"),
        ([True, False] * 30, "and not numbers"),
        (pd.date_range("2020-01-01", periods=60), "dates or times"),
        ([0.5, 1.5, 4] * 20, "only 3 different values"),
        ([2.5] * 60, "is constant"),
        ([np.nan] * 60, "has no answers"),
    ],
)
def test_what_is_no_measurement_is_refused(cost, message):
    with pytest.raises(pb.InputError, match=message):
        fit(survey(60).assign(cost=cost))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": "frank"}, "gaussian"),
        ({"family": "max_entropy"}, "gaussian"),
        ({"family": "binary_conversion"}, "gaussian"),
        ({"estimator": "ml"}, 'estimator="two_step"'),
        ({"columns": ["mood", "ill"]}, "not among the columns"),
        ({"order": {"cost": [1, 2]}}, "Keep one"),
    ],
)
def test_what_cannot_be_done_is_refused(options, message):
    rows = survey(60).drop(columns=["age"] if "columns" in options else ["age", "ill"])
    with pytest.raises(pb.InputError, match=message):
        fit(rows, **options)


def test_pairs_need_rows_in_common():
    rows = survey(100)
    rows.loc[:49, "cost"] = rows.loc[50:, "ill"] = np.nan
    for function in (pb.fit, pb.polychoric, pb.association):
        with pytest.raises(pb.InputError, match="nobody answered both 'cost' and 'ill'"):
            function(rows, continuous=MEASURED)


def test_only_items_have_a_goodness_of_fit():
    rows = survey(400)
    found, items = fit(rows), pb.fit(rows[["mood", "ill"]])
    with pytest.raises(pb.InputError, match="'cost' is continuous"):
        found.goodness_of_fit("mood", "cost")
    assert found.goodness_of_fit("mood", "ill").chi2 == pytest.approx(items.goodness_of_fit().chi2)
    assert found.se["rho[mood,ill]"] == pytest.approx(items.se["rho"])
    assert "4 variables (2 continuous)" in found.summary()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows["cost"].where(rows["cost"] > 1, 0), "% of 'cost' is 0"),
        (lambda rows: rows["cost"].clip(0, 3).mul(2).round(), "'cost' has only 7 values"),
        (lambda rows: rows["cost"].where(rows.index > 1, 999), "also has 999"),
        (lambda rows: rows["cost"].where(rows.index > 5, -1), "also has -1"),
        (lambda rows: rows["cost"].where(rows["age"] < 55), "depend on the answer to 'age'"),
    ],
)
def test_doubtful_measurements_are_pointed_out(change, message):
    rows = survey(500)
    with pytest.warns(pb.InputWarning, match=message):
        fit(rows.assign(cost=change(rows)), estimator="two_step")


def test_missing_codes_and_the_way_to_keep_a_measurement():
    rows = survey(200, gaps=0.05)
    assert fit(rows.fillna(-99), missing=[-99]).params.equals(fit(rows).params)
    with pytest.warns(pb.InputWarning, match=r'pass continuous=\["cost", "age"\]'):
        pb.fit(rows, continuous="cost")
    with pytest.raises(pb.InputError, match=r'pass continuous=\["cost", "age"\]'):
        pb.polychoric(rows[MEASURED])


def test_the_command(run):
    rows = survey(200, gaps=0.05)
    rows.to_csv("s.csv", index=False)
    assert "--continuous cost,age." in run("fit", "s.csv").err
    result = run("fit", "s.csv", "--continuous", "cost,age", "--summary", "-o", "m.json")
    assert (result.code, result.err) == (0, "")
    assert pb.load("m.json").association().to_numpy() == pytest.approx(rows.corr().to_numpy())
    result = run("fit", "s.csv", "--continuous", "cost", "--exclude", "cost")
    assert "--continuous names 'cost', which is not among" in result.err
