"""Estimators against their definitions."""

import warnings
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, special, stats

import pybridge as pb
from comparisons.coverage import ESTIMATORS, TRUTHS, truth
from comparisons.papers.inputs import ISSP
from tests.constructions.test_every_family import FarlieGumbelMorgenstern
from tests.oracles import MEASURES, counts_of, measure_of, rows_of


def drawn(family, n, seed):
    model = truth(family)
    return counts_of(model.sample(n, rng=seed), model)


@pytest.mark.parametrize("family", TRUTHS)
@pytest.mark.parametrize("margins", ["empirical", "cub"])
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_models_own_table_gives_back_the_model(family, margins, estimator):
    fit = pb.fit_table(
        1000 * truth(family).table(), family=family, margins=margins, estimator=estimator
    )
    assert fit.params.iloc[0] == pytest.approx(TRUTHS[family], abs=1e-5)
    assert fit.model.df == (pytest.approx(4, rel=1e-4) if family == "t" else None)
    np.testing.assert_allclose(fit.model.table(), truth(family).table(), rtol=0, atol=1e-6)


@pytest.mark.parametrize("family", TRUTHS)
def test_ml_is_the_maximum_and_its_errors_are_the_observed_information(family):
    counts = drawn(family, 3000, 1)
    fit = pb.fit_table(counts, family=family, margins="cub", estimator="ml")

    def loglik(p):
        margins = [pb.Margin.cub(5, *p[-4:-2]), pb.Margin.cub(5, *p[-2:])]
        table = pb.join(margins, p[0], family=family, df=p[1] if family == "t" else None).table()
        return special.xlogy(counts, table).sum()

    top, steps = fit.params.to_numpy(), np.diag(fit.se.to_numpy() / 100)
    assert loglik(top) == pytest.approx(fit.loglik, abs=1e-8)
    assert max(abs(loglik(top + a) - loglik(top - a)) for a in steps) < 1e-6
    curvature = [
        [
            (loglik(top + a + b) - loglik(top + a - b) - loglik(top - a + b) + loglik(top - a - b))
            / 4
            for a in steps
        ]
        for b in steps
    ]
    scaled = fit.cov.to_numpy() / np.outer(fit.se, fit.se)
    np.testing.assert_allclose(np.linalg.inv(-np.array(curvature) * 1e4), scaled, atol=2e-3)


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("family", ["gaussian", "gumbel", "frechet", FarlieGumbelMorgenstern()])
def test_moments_match_the_samples_measure(measure, family):
    counts = np.array([[29, 77], [89, 108], [387, 351]])
    fit = pb.fit_table(counts, family=family, measure=measure)
    assert measure_of(fit.model.table(), measure) == pytest.approx(
        measure_of(counts, measure), abs=1e-9
    )
    np.testing.assert_allclose(fit.model.table().sum(1), counts.sum(1) / counts.sum())


@pytest.mark.parametrize(
    ("family", "margins", "estimator", "measure"),
    [
        ("frank", margins, "moments", measure)
        for margins in ("empirical", "cub")
        for measure in MEASURES
    ]
    + [
        (family, margins, "two_step", "pearson")
        for family in ("t", "clayton")
        for margins in ("empirical", "cub")
    ]
    + [("gaussian", "cub", "ml", "pearson"), ("t", "empirical", "moments", "spearman")],
)
@pytest.mark.slow
def test_standard_errors_are_the_delta_method_on_the_whole_estimator(
    family, margins, estimator, measure
):
    """Moving one count shows its influence on every step, the margins' included."""
    counts = 2000 * truth(family).table()
    options = {"family": family, "margins": margins, "estimator": estimator, "measure": measure}
    base = pb.fit_table(counts, **options)
    moves = 0.5 * np.eye(25).reshape(25, 5, 5)
    slopes = np.array(
        [
            pb.fit_table(counts + move, **options).params
            - pb.fit_table(counts - move, **options).params
            for move in moves
        ]
    )
    np.testing.assert_allclose(base.se, np.sqrt(counts.ravel() @ slopes**2), rtol=5e-3)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_weights(estimator):
    cells = rows_of(np.ones_like(ISSP))
    plain = pb.fit(rows_of(ISSP), estimator=estimator)
    weighted = pb.fit(
        cells.assign(w=ISSP.ravel()), weights="w", weight_type="frequency", estimator=estimator
    )
    pd.testing.assert_frame_equal(weighted.to_frame(), plain.to_frame(), atol=1e-7)
    weights = np.random.default_rng(1).uniform(0.2, 3, 782)
    one, other = (
        pb.fit(rows_of(ISSP), weights=w, estimator=estimator) for w in (weights, 1000 * weights)
    )
    pd.testing.assert_frame_equal(one.to_frame(), other.to_frame(), atol=1e-7)
    assert 1.03 < one.se.iloc[0] / plain.se.iloc[0] < 1.3


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_those_who_answered_one_item_count_for_its_margin(estimator):
    extra = pd.DataFrame({"x": [5] * 200 + [np.nan], "y": np.nan})
    with (
        nullcontext()
        if estimator == "ml"
        else pytest.warns(pb.InputWarning, match="missing values in 'y'")
    ):
        fit = pb.fit(pd.concat([rows_of(ISSP), extra]), estimator=estimator)
    table = fit.model.table()
    assert fit.n == 982
    assert table[4].sum() == pytest.approx(208 / 982, abs=0.002)
    assert fit.loglik == pytest.approx((ISSP * np.log(table)).sum() + 200 * np.log(table[4].sum()))


@pytest.mark.parametrize("family", ["gaussian", "frank", "gumbel"])
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_perfect_table_gives_the_bound_and_a_warning(family, estimator):
    counts = np.array([[0, 0, 12], [0, 9, 3], [7, 2, 0]])
    with pytest.warns(pb.BoundaryWarning, match="without a standard error"):
        fit = pb.fit_table(counts, family=family, estimator=estimator)
    np.testing.assert_allclose(fit.model.table(), counts / 33, atol=1e-14)
    assert fit.se.isna().tolist() == [True, False, False, False, False]


def test_one_careless_answer_against_a_strong_association():
    """The stray cell's probability is near 1e-30, far below what differences of a cdf resolve."""
    counts = np.diag([3000, 3000, 3000, 3000]) + 150 * (np.eye(4, k=1) + np.eye(4, k=-1)).astype(
        int
    )
    counts[0, 3] = 1
    h, k = (
        np.concatenate([[-9], stats.norm.ppf(counts.sum(a).cumsum()[:-1] / counts.sum()), [9]])
        for a in (1, 0)
    )

    def cell(i, j, rho):
        def given(x):
            a, b = np.sort(np.sign(j - i + 0.5) * (rho * x - k[j : j + 2]) / np.sqrt(1 - rho**2))
            return stats.norm._pdf(x) * (special.ndtr(b) - special.ndtr(a))

        return integrate.quad(given, h[i], h[i + 1], epsabs=0, epsrel=1e-11)[0]

    def loss(rho):
        return -sum(counts[i, j] * np.log(cell(i, j, rho)) for i, j in np.argwhere(counts))

    best = optimize.minimize_scalar(loss, bounds=(0.98, 0.998), options={"xatol": 1e-9})
    assert cell(0, 3, best.x) < 1e-25
    assert pb.polychoric(rows_of(counts)).iloc[0, 1] == pytest.approx(best.x, abs=1e-7)
    fit = pb.fit_table(counts, estimator="two_step")
    assert (fit.params["rho"], fit.loglik) == pytest.approx((best.x, -best.fun), rel=1e-7)
    with pytest.raises(pb.ConvergenceError, match="'X1' and 'X2'"):
        pb.fit_table(counts, family="frank", estimator="ml")


def test_a_maximum_where_a_family_meets_its_rotation_is_an_edge():
    counts = [[0, 0, 6, 0], [1, 0, 5, 1], [1, 0, 4, 1], [0, 0, 1, 0]]
    with pytest.warns(pb.BoundaryWarning, match="'theta = 1'"):
        pb.fit_table(counts, family="gumbel", margins="cub", estimator="two_step")


def test_an_interval_that_the_data_do_not_bound_is_infinite():
    counts = [[0, 3, 3, 11], [1, 0, 0, 0], [1, 0, 0, 0], [1, 0, 0, 0]]
    with warnings.catch_warnings(action="ignore", category=pb.BoundaryWarning):
        fit = pb.fit_table(counts, family="gumbel", margins="cub")
    assert fit.confint().loc["theta"].tolist() == [-np.inf, np.inf]


def test_a_model_that_rules_out_the_answers_is_pointed_out():
    with pytest.warns(pb.InputWarning, match="no probability to some cells"):
        assert pb.fit_table(ISSP, family="frechet").loglik == -np.inf


def test_a_failed_optimisation_is_reported(monkeypatch):
    monkeypatch.setattr("pybridge._estimation.newton._MAX_STEPS", 1)
    with pytest.raises(pb.ConvergenceError, match="no maximum"):
        pb.fit_table(ISSP, estimator="ml")


def test_light_tails_put_df_on_its_edge():
    with pytest.warns(pb.BoundaryWarning, match="no heavier tails"):
        fit = pb.fit_table(1000 * truth("gaussian").table(), family="t", estimator="ml")
    assert np.isnan(fit.se["df"])


def test_distances_follow_their_definitions():
    fit = pb.fit_table(ISSP)
    found, seen, due = fit.goodness_of_fit(min_expected=0), ISSP / 782, fit.model.table()
    assert found.dissimilarity == pytest.approx(np.abs(seen - due).sum() / 2)
    assert found.kullback_leibler == pytest.approx(stats.entropy(seen.ravel(), due.ravel()))
    assert found.chi2 == pytest.approx(stats.chisquare(ISSP.ravel(), 782 * due.ravel()).statistic)
    assert (found.residuals.to_numpy() ** 2).sum() == pytest.approx(found.chi2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pb.fit_table(ISSP[:3], margins="cub"), "'X1': CUB needs four"),
        (lambda: pb.fit_table(ISSP, estimator="mle"), "Did you mean 'ml'"),
        (lambda: pb.fit_table(-ISSP), "negative"),
        (lambda: pb.fit_table([1, 2, 3]), "two or more variables"),
        (lambda: pb.fit_table([[3, 4], [0, 0]]), "'X1' is constant"),
        (lambda: pb.fit_table(np.ones((2, 2, 2)), estimator="ml"), "is for pairs"),
        (lambda: pb.fit_table(ISSP, family="binary_conversion", estimator="ml"), "moments"),
        (lambda: pb.fit_table(pd.crosstab(*rows_of(ISSP).T.values, margins=True)), "totals"),
        (lambda: pb.fit(rows_of(ISSP), weights=[1, 2]), "2 weights for 782"),
        (lambda: pb.fit(rows_of(ISSP)[:0], weights=[]), "no rows"),
        (lambda: pb.fit_table(pd.DataFrame(columns=["a", "b"], index=[])), "has no answers"),
        (lambda: pb.fit("survey.csv"), "cannot read"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pb.InputError, match=message):
        call()


def test_a_table_is_never_guessed_from_its_shape():
    counts = [[29, 77], [89, 108], [387, 251]]
    assert pb.fit_table(counts).n == 941
    with pytest.warns(pb.PybridgeWarning) as caught:
        assert pb.fit(counts).n == 3
    assert any("use pb.fit_table" in str(one.message) for one in caught)


def test_a_threshold_keeps_its_name_when_the_lowest_category_is_absent():
    rows = rows_of(ISSP)
    whole, part = (pb.fit(data).params.index for data in (rows, rows[rows["x"] > 1]))
    assert set(whole) - set(part) == {"threshold[x<=1]"}


def test_alphabetical_axes_are_pointed_out():
    for labels in (["H", "L", "M"], ["older", "younger"]):
        with pytest.warns(pb.InputWarning, match="alphabetical"):
            pb.gamma(pd.DataFrame(ISSP[: len(labels)], labels))
    assert pb.gamma(pd.DataFrame(ISSP, list("ABCDE"))) == pb.gamma(ISSP)


@pytest.mark.parametrize("family", ["gaussian", "t", "frank"])
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_the_log_likelihood_is_that_of_the_fitted_table(family, estimator):
    fit = pb.fit_table(ISSP, family=family, margins="cub", estimator=estimator)
    assert fit.loglik == pytest.approx((ISSP * np.log(fit.model.table())).sum(), abs=1e-8)
