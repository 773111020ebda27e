"""The uniform association model and adjusted residuals, against the papers, R and simulation."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

import pybridge as pb
from comparisons.papers.inputs import CUB_PAIR, ISSP, MIDTOWN
from pybridge._cli.fit import fit as command

TABLE_13 = [
    [65.3, 104.4, 50.1, 42.1],
    [54.2, 94.9, 49.9, 45.9],
    [55.9, 107.2, 61.7, 62.2],
    [65.3, 137.0, 86.4, 95.3],
    [39.0, 89.6, 61.8, 74.7],
    [27.3, 68.8, 52.0, 68.8],
]
TRUTH = pb.calibrate({"a": [0.2, 0.5, 0.3], "b": [0.3, 0.3, 0.4]}, 0.4, family="max_entropy")


def uniform(counts, **options):
    return pb.fit_table(counts, family="max_entropy", **{"estimator": "ml"} | options)


@pytest.mark.parametrize("estimator", ["moments", "two_step", "ml"])
def test_table_13(estimator):
    table = uniform(MIDTOWN, estimator=estimator).model.table(0, 1)
    assert_allclose(1660 * table, TABLE_13, atol=0.051)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_against_r():
    code = f"""m <- matrix(c({",".join(map(str, ISSP.flat))}), 5, byrow = TRUE)
    x <- c(row(m)); y <- c(col(m))
    g <- glm(c(m) ~ factor(x) + factor(y) + x:y, poisson, epsilon = 1e-13)
    cat(format(digits = 15, c(coef(summary(g))["x:y", 1:2], rstandard(g, type = "pearson"),
      suppressWarnings(chisq.test(m))$stdres)))"""
    theirs = np.array(subprocess.check_output(["Rscript", "-e", code], text=True).split(), float)
    fit = uniform(ISSP)
    assert_allclose(fit.local_log_odds_ratio().iloc[:2], theirs[:2], rtol=1e-6)
    for against, due in (("fit", theirs[2:27]), ("independence", theirs[27:])):
        found = fit.adjusted_residuals(against=against, draws=2)
        assert_allclose(found.residuals.to_numpy().T.ravel(), due, atol=1e-6)


def test_a_two_by_two_has_woolfs_standard_error_and_no_residuals():
    counts = np.array([[30, 10], [15, 45]])
    fit = uniform(counts, estimator="moments")
    assert_allclose(fit.local_log_odds_ratio().iloc[:2], [np.log(9), (1 / counts).sum() ** 0.5])
    assert "nothing is tested" in repr(fit.adjusted_residuals(draws=10))


@pytest.mark.parametrize("estimator", ["moments", "ml"])
def test_a_bound_has_no_standard_error(estimator):
    with pytest.warns(pb.BoundaryWarning):
        fit = uniform([[30, 0], [15, 45]], estimator=estimator)
    assert np.isnan(fit.local_log_odds_ratio()["se"])
    assert fit.se.isna().tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("estimator", "measure", "margins"),
    [
        ("moments", "spearman", "empirical"),
        ("two_step", "pearson", "cub"),
        ("ml", "spearman", "empirical"),
        ("ml", "pearson", "cub"),
    ],
)
@pytest.mark.filterwarnings("ignore:CUB depends")
@pytest.mark.slow
def test_sandwiches_are_the_infinitesimal_jackknife(estimator, measure, margins):
    """With sampling weights and missing answers, by moving the weight of each kind of row."""
    model = pb.calibrate(CUB_PAIR, 0.4) if margins == "cub" else TRUTH
    rows = model.sample(600, rng=1).astype(float)
    rows.iloc[:60, 0] = rows.iloc[60:150, 1] = np.nan
    kinds = rows.fillna(0).groupby(list(rows)).ngroup().to_numpy()
    weights = np.random.default_rng(2).uniform(0.5, 2, 600)
    options = {"estimator": estimator, "measure": measure, "margins": margins}

    def fitted(w):
        return pb.fit(rows, family="max_entropy", weights=w, weight_type="sampling", **options)

    fit = fitted(weights)
    moved = [fitted(weights + 0.02 * (kinds == k) / (kinds == k).sum()) for k in np.unique(kinds)]
    slopes = np.array([one.params.iloc[0] - fit.params.iloc[0] for one in moved]) / 0.02
    assert fit.se.iloc[0] == pytest.approx(np.linalg.norm(slopes[kinds] * weights), rel=0.005)


@pytest.mark.slow
def test_coverage_and_the_residuals_variance_with_weights_and_gaps():
    rng, table = np.random.default_rng(3), TRUTH.table(0, 1)
    truth = np.log(table[0, 0] * table[1, 1] / (table[0, 1] * table[1, 0]))
    covered, residuals, rejected = [], [], []
    for _ in range(300):
        rows = TRUTH.sample(500, rng=rng).mask(rng.random((500, 2)) < 0.15)
        fit = pb.fit(rows, family="max_entropy", weights=rng.lognormal(0, 0.5, 500))
        _, _, lower, upper = fit.local_log_odds_ratio()
        found = fit.adjusted_residuals(draws=199, rng=rng)
        covered.append(lower < truth < upper)
        residuals.append(found.residuals.to_numpy())
        rejected.append(found.familywise_pvalues.to_numpy().min() <= 0.05)
    # Three Monte Carlo errors.
    assert np.mean(covered) == pytest.approx(0.95, abs=0.038)
    assert np.mean(rejected) == pytest.approx(0.05, abs=0.038)
    assert_allclose(np.std(residuals, axis=0), 1, atol=0.125)


def test_midtowns_bootstrap_is_standard_normal_and_finds_a_planted_cell():
    fit = pb.fit_table(MIDTOWN, measure="gamma")
    found = fit.adjusted_residuals(rng=1)
    assert_allclose(found.expected.iloc[-1], [25.78, 69.53, 51.58, 70.11], atol=0.006)
    assert_allclose(found.mean, 0, atol=0.04)
    assert_allclose(found.sd, 1, atol=0.03)
    turned = fit.adjusted_residuals(1, 0, rng=1)
    assert np.array_equal(turned.replicates, found.replicates.swapaxes(1, 2))
    planted = MIDTOWN.copy()
    planted[2, 2] += 70
    outlying = pb.fit_table(planted).adjusted_residuals(rng=1).familywise_pvalues < 0.01
    assert np.argwhere(outlying.to_numpy()).tolist() == [[2, 2]]


def test_a_perfect_order_with_gaps_has_no_full_maximum():
    rows = pd.DataFrame({"a": [1, 2, 3, 1, None] * 9, "b": [1, 2, 3, None, 2] * 9})
    with pytest.warns(pb.PybridgeWarning) as said:
        fit = pb.fit(rows, family="max_entropy", estimator="ml")
    assert "perfectly ordered" in str(said[0].message)
    assert fit.n == 27
    assert np.isnan(fit.se["parameter"])


def test_the_command(tmp_path):
    cells = np.repeat(np.argwhere(MIDTOWN) + 1, MIDTOWN.ravel(), axis=0)
    pd.DataFrame(cells, columns=["a", "b"]).to_csv(tmp_path / "d.csv", index=False)
    flags = ["--family", "max_entropy", "--estimator", "ml", "--summary", "--residuals"]
    output = CliRunner().invoke(command, [str(tmp_path / "d.csv"), *flags]).output
    assert "Local log odds ratio 0.09069 (standard error 0.01501)" in output
    assert repr(uniform(MIDTOWN).adjusted_residuals(rng=0)).splitlines()[-1] in output


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pb.fit_table(ISSP).local_log_odds_ratio(), "max_entropy"),
        (lambda: uniform(ISSP, measure="spearman").local_log_odds_ratio(), "differ"),
        (lambda: uniform(ISSP, measure="gamma"), "Pearson or Spearman"),
        (lambda: uniform(np.ones((2, 2, 2)), estimator="two_step"), "beyond a pair"),
        (lambda: uniform(ISSP).adjusted_residuals(draws=1), "draws"),
        (lambda: uniform(ISSP).adjusted_residuals(draws=10**9), "fewer draws"),
        (lambda: uniform(ISSP).adjusted_residuals(against="none"), "against"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pb.InputError, match=message):
        call()
