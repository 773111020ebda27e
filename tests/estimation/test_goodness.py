"""The p-values of goodness of fit, and the ranking of families."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import pybridge as pb
from comparisons import size
from comparisons.papers.inputs import CUB_PAIR, ISSP, MIDTOWN
from pybridge._estimation.goodness import pvalues
from pybridge._estimation.goodness import statistics as goodness
from pybridge._estimation.goodness.chi_squares import tail
from pybridge._estimation.goodness.design import Design
from pybridge._estimation.goodness.linearisation import Linearisation

ITEM = [0.1, 0.2, 0.4, 0.2, 0.1]
MILD = pb.join([ITEM] * 2, 0.5)

quiet = pytest.mark.filterwarnings("ignore::pybridge.PybridgeWarning")


@pytest.mark.parametrize("df", [1, 2, 7, 60, 400])
def test_equal_weights_give_the_chi_squared_far_into_the_tail(df):
    for p in (1 - 1e-6, 0.9, 0.5, 0.3, 0.05, 1e-8, 1e-100):
        assert tail(3 * stats.chi2.isf(p, df), np.full(df, 3.0)) == pytest.approx(p, 1e-7, 0)
    assert tail(np.inf, np.ones(df)) == 0


@pytest.mark.parametrize("x", [0.01, 1.0, 4.0, 25.0])
@pytest.mark.parametrize("small", [1e-6, 0.3])
def test_unequal_weights_give_the_convolution(x, small):
    def given(z):
        return stats.norm.pdf(z) * stats.chi2.sf(x - small * z**2, 3)

    expected = 2 * integrate.quad(given, 0, 10, points=[min(9, np.sqrt(x / small))])[0]
    assert tail(x, np.array([1, 1, 1, small])) == pytest.approx(expected, rel=1e-6)


def with_gaps(counts, **options):
    """The fit of counts whose last row and column are for missing answers."""
    a, b = np.indices(counts.shape).reshape(2, -1)[:, :-1] + 1.0
    rows = pd.DataFrame({"a": a, "b": b}).replace(float(len(counts)), np.nan)
    return pb.fit(rows, weights=counts.ravel()[:-1].round(), **options)


@quiet
@pytest.mark.parametrize(
    ("family", "parameter", "options"),
    [
        ("gaussian", 0.5, {}),
        ("gaussian", 0.5, {"estimator": "ml"}),
        ("plackett", 6, {"estimator": "two_step", "margins": "cub"}),
        ("clayton", -1.5, {"estimator": "ml", "margins": "cub"}),
        ("gumbel", 1.8, {"measure": "gamma", "margins": "cub"}),
        ("frank", 4, {"measure": "spearman"}),
        ("t", 0.4, {"measure": "kendall"}),
        ("t", 0.4, {"estimator": "two_step"}),
        ("max_entropy", 0.3, {"margins": "cub"}),
        ("binary_conversion", 0.15, {}),
    ],
)
def test_the_tangent_predicts_a_real_refit(family, parameter, options):
    build = pb.calibrate if "_" in family else pb.join
    table = build(CUB_PAIR, parameter, family=family, df=4 if family == "t" else None).table()
    counts = 1e9 * np.block([[table, 0.3 * table.sum(1)[:, None]], [0.2 * table.sum(0), 0]])
    change = counts * np.random.default_rng(1).normal(0, 2e-3, counts.shape)
    before, after = (with_gaps(c, family=family, **options) for c in (counts, counts + change))
    linear = Linearisation.of(goodness.chosen_pair(before._solution, (0, 1)).fitted, counts)
    moved = after.model.table() - before.model.table()
    predicted = linear.slopes @ np.tensordot(change, linear.influence)
    np.testing.assert_allclose(predicted, moved, atol=0.01 * np.abs(moved).max())


def test_full_likelihood_on_a_full_table_gives_the_chi_squared():
    found = pb.fit_table(MIDTOWN, estimator="ml").goodness_of_fit()
    assert (found.method, found.draws) == ("limit", 0)
    assert [found.chi2_pvalue, found.g2_pvalue] == pytest.approx(
        stats.chi2.sf([found.chi2, found.g2], 14)
    )


def test_pooling_stays_within_chernoff_and_lehmanns_bounds():
    found = pb.fit_table(MIDTOWN, estimator="ml").goodness_of_fit(min_expected=80)
    assert found.pooled_observed.size < MIDTOWN.size
    low, high = stats.chi2.sf(found.chi2, [found.df, found.pooled_observed.size - 1])
    assert low + 1e-3 < found.chi2_pvalue < high


@pytest.mark.parametrize("weighted", [False, True])
def test_the_bootstrap_meets_the_limit_in_a_large_sample(weighted, monkeypatch):
    rng = np.random.default_rng(3)
    rows = pb.join([ITEM, [0.3, 0.4, 0.3]], 0.3).sample(4000, rng=rng)
    rows = rows.mask(rng.random(rows.shape) < 0.2)
    fit = pb.fit(rows, weights=rng.lognormal(0, 0.7, 4000) if weighted else None)
    limit = fit.goodness_of_fit()
    monkeypatch.setattr(pvalues, "_FILLED", np.inf)
    monkeypatch.setattr(pvalues, "_EXCEEDANCES", np.inf)
    drawn = fit.goodness_of_fit()
    assert (limit.method, drawn.method, drawn.draws) == ("limit", "bootstrap", 10_000)
    assert drawn.chi2_pvalue == pytest.approx(limit.chi2_pvalue, abs=0.015)
    assert drawn.g2_pvalue == pytest.approx(limit.g2_pvalue, abs=0.015)


def test_design_effects_follow_the_answers_only_where_the_weights_do():
    rng = np.random.default_rng(4)
    rows, columns = rng.integers(0, 4, (2, 40_000))
    noise, factor = rng.lognormal(0, 0.5, 40_000), 1 + 2 * np.eye(4)
    found = Design.of(rows, columns, (5, 5), noise * factor[rows, columns])
    np.testing.assert_allclose(found.effects[:4, :4], factor * np.exp(1.5 * 0.25), rtol=0.05)
    few = Design.of(rows[:100], columns[:100], (5, 5), noise[:100])
    assert few.effects.std() < 0.1 * few.effects.mean()


def test_the_scale_of_sampling_weights_has_no_effect():
    rows, weights = MILD.sample(200, rng=5), np.random.default_rng(5).lognormal(0, 1, 200)
    a, b = (pb.fit(rows, weights=weights * scale).goodness_of_fit() for scale in (1, 1234.5))
    assert a.chi2_pvalue == pytest.approx(b.chi2_pvalue)


def test_a_result_is_reproducible_and_plain_data():
    fit = pb.fit_table(ISSP, family="plackett", margins="cub", estimator="ml")
    found = fit.goodness_of_fit()
    assert found.method == "bootstrap"
    for again in (fit.goodness_of_fit(), pickle.loads(pickle.dumps(found))):
        assert dataclasses.asdict(again)["g2_pvalue"] == found.g2_pvalue


def test_the_order_of_the_names_only_transposes():
    fit = pb.fit(pb.join([ITEM, [0.5, 0.5], [0.1, 0.6, 0.25, 0.05]], 0.4).sample(300, rng=6))
    ahead, back = fit.goodness_of_fit(0, 2), fit.goodness_of_fit(2, 0)
    pd.testing.assert_frame_equal(ahead.pooled_observed, back.pooled_observed.T)
    assert ahead.chi2_pvalue == pytest.approx(back.chi2_pvalue)


@quiet
@pytest.mark.parametrize("estimator", ["moments", "two_step", "ml"])
@pytest.mark.parametrize("counts", [[[30, 10], [15, 40]], [[30, 10], [0, 40]]])
def test_a_saturated_model_says_so(counts, estimator):
    found = pb.fit_table(counts, estimator=estimator).goodness_of_fit()
    assert (found.method, found.df, found.chi2_pvalue, found.g2_pvalue) == ("saturated", 0, 1, 1)
    assert "saturated" in repr(found)


def test_a_table_pooled_to_no_degree_of_freedom_is_still_tested():
    rows = pb.join([ITEM] * 2, 0.85).sample(300, rng=1)
    found = pb.fit(rows).goodness_of_fit()
    assert (found.df, found.pooled_observed.shape) == (0, (2, 2))
    assert 0 < found.chi2_pvalue < 1


@quiet
@pytest.mark.parametrize("family", ["gaussian", "t", "clayton", "gumbel", "frechet", "max_entropy"])
def test_awkward_tables_have_p_values(family):
    rng = np.random.default_rng(7)
    tables = [np.diag([9, 5, 7]), np.full((3, 4), 6), [[3, 1, 0], [0, 2, 0], [0, 4, 5]], ISSP / 782]
    tables += [rng.poisson(rng.lognormal(0.5, 1, (4, 4))) for _ in range(3)] + [ISSP * 1e12]
    tested = 0
    for at, counts in enumerate(tables):
        estimator = "moments" if at % 2 or family == "max_entropy" else "ml"
        try:
            fit = pb.fit_table(counts, family=family, estimator=estimator)
        except (pb.ConvergenceError, pb.InfeasibleError):
            continue
        for found in (fit.goodness_of_fit(), fit.goodness_of_fit(min_expected=0)):
            assert 0 <= found.chi2_pvalue <= 1
            assert 0 <= found.g2_pvalue <= 1
        tested += 1
    assert tested >= 5


@quiet
def test_a_repair_is_misfit_only_beyond_sampling_error():
    rows = pb.join([[0.8, 0.12, 0.05, 0.03]] * 30, 0.7).sample(300, rng=2)
    fit = pb.fit(rows, estimator="two_step", unreachable="nearest")
    found = [fit.goodness_of_fit(at, at + 1) for at in range(29)]
    assert {one.method for one in found} == {"bootstrap"}
    assert stats.kstest([one.g2_pvalue for one in found], "uniform").pvalue > 0.01
    # Three samples of one pair each, whose correlations no one model has.
    parts = [("ab", 0.8), ("ac", 0.8), ("bc", -0.8)]
    rows = pd.concat(
        [pb.join(dict.fromkeys(pair, ITEM), r).sample(400, rng=8) for pair, r in parts],
        ignore_index=True,
    )
    assert pb.fit(rows, unreachable="nearest").goodness_of_fit("a", "b").chi2_pvalue < 0.001


def test_a_table_too_large_for_derivatives_warns(monkeypatch):
    monkeypatch.setattr(goodness, "MAX_DERIVATIVES", 100)
    with pytest.warns(pb.ApproximationWarning, match="6 x 4 is too large"):
        found = pb.fit_table(MIDTOWN).goodness_of_fit()
    assert found.chi2_pvalue == pytest.approx(stats.chi2.sf(found.chi2, 14))


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "Plackett 10, Corduas's CUB case A, two-step",
        "Gaussian 0.85, moments",
        "Random weights, moments",
        "25% missing, ML",
    ],
)
def test_a_true_model_is_rejected_at_the_stated_rate(name):
    found = size.measure(name, size.TRUE[name], 200)[["chi2", "g2"]]
    assert found.count().tolist() == [200, 200]
    assert ((found <= 0.05).mean() < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 200)).all()
    assert stats.kstest(found["chi2"], "uniform").pvalue > 0.01


def test_a_wrong_family_is_rejected():
    name = "Clayton 1.5 as Gaussian, two-step"
    assert (size.measure(name, size.WRONG[name], 10)[["chi2", "g2"]] <= 0.05).sum().min() >= 8


def test_ranking_charges_more_for_a_parameter_under_sampling_weights():
    rows, weights = MILD.sample(400, rng=9), np.random.default_rng(9).lognormal(0, 1, 400)
    effective = weights.sum() ** 2 / (weights**2).sum()
    ranking = pb.rank_families(rows, weights=weights, families="frank").iloc[0]
    deviance = -2 * ranking["loglik"] * effective / 400
    assert ranking["aic"] * effective / 400 == pytest.approx(deviance + 2 * 9)
    assert ranking["bic"] * effective / 400 == pytest.approx(deviance + np.log(effective) * 9)
    plain, fit = (
        pb.rank_families(rows, families="frank"),
        pb.fit(rows, family="frank", estimator="ml"),
    )
    assert plain.loc["frank", ["aic", "bic"]].tolist() == pytest.approx([fit.aic, fit.bic])


def test_ranking_notes_what_makes_a_row_meaningless():
    ranking = pb.rank_families(counts=[[30, 10], [15, 40]], families=["gaussian", "frank"])
    assert ranking["note"].str.contains("saturated").all()
    ranking = pb.rank_families(counts=ISSP, families=["frank", "frechet"], estimator="moments")
    assert "no probability" in ranking.loc["frechet", "note"]


def test_a_pair_of_a_larger_fit_prints_no_missing_criteria():
    rows = pb.join([[0.05, 0.5, 0.4, 0.05]] * 3, 0.8).sample(300, rng=1)
    printed = repr(pb.fit(rows).goodness_of_fit(0, 1))
    assert "nan" not in printed
    assert "Aitchison inf (a cell is empty)" in printed
