"""Midtown, ISSP and the gamma paper's Example 2, as docs/papers.md corrects them."""

import numpy as np
import pytest

import pybridge as pb
from comparisons.papers.inputs import EXAMPLE_2, ISSP, MIDTOWN
from tests.oracles import rows_of


def tau(fit):
    rho = fit.params["rho"]
    return 2 / np.pi * np.arcsin(rho), 2 / np.pi * fit.se["rho"] / np.sqrt(1 - rho**2)


@pytest.mark.parametrize(
    ("counts", "taus", "se"),
    [
        (MIDTOWN, [0.10762, 0.10760, 0.10665], 0.01718),
        (EXAMPLE_2, [0.27967, 0.27927, 0.28162], 0.1418),
    ],
)
def test_kendalls_tau_by_each_estimator(counts, taus, se):
    fits = [
        pb.fit_table(counts, estimator=one, measure="gamma")
        for one in ("ml", "two_step", "moments")
    ]
    assert [round(tau(fit)[0], 5) for fit in fits] == taus
    assert float(f"{tau(fits[0])[1]:.4g}") == se


def test_midtown():
    fit = pb.fit(rows_of(MIDTOWN), estimator="ml")
    thresholds = [-1.00344, -0.51024, -0.05579, 0.55185, 1.12411, -0.89627, 0.11931, 0.72393]
    assert fit.params.iloc[1:].round(5).tolist() == thresholds
    goodness = fit.goodness_of_fit()
    assert (round(fit.loglik, 3), round(goodness.chi2, 2), round(goodness.g2, 3)) == (
        -5171.345,
        8.84,
        8.952,
    )
    assert (goodness.df, round(goodness.chi2_pvalue, 3), round(goodness.g2_pvalue, 3)) == (
        14,
        0.841,
        0.834,
    )
    assert goodness.expected.iloc[0].round(1).tolist() == [67.8, 102.0, 50.1, 42.1]
    assert (fit.aic, fit.bic) == pytest.approx(
        (18 - 2 * fit.loglik, 9 * np.log(1660) - 2 * fit.loglik)
    )
    assert "-5171.345" in fit.summary()


def test_sample_gamma():
    found = pb.gamma(MIDTOWN)
    assert (round(found.estimate, 6), round(found.se, 5)) == (0.154289, 0.02482)
    width = 1.959964 * found.se
    assert found.wald == pytest.approx((found.estimate - width, found.estimate + width))
    assert np.diff(np.arctanh(found.fisher))[0] == pytest.approx(
        2 * width / (1 - found.estimate**2)
    )
    assert round(pb.gamma(EXAMPLE_2).estimate, 4) == 0.4632


@pytest.mark.parametrize(
    ("family", "ml", "two_step", "moments", "loglik", "aitchison"),
    [
        ("gaussian", 0.36065, 0.35771, 0.34330, -2013.163, 5.621),
        ("frank", 2.3800, 2.37816, 2.23911, -2008.555, 4.429),
        ("plackett", 3.3204, 3.31805, 2.95850, -2006.317, 4.104),
    ],
)
def test_issp(family, ml, two_step, moments, loglik, aitchison):
    full, *others = (
        pb.fit_table(ISSP, family=family, margins="cub", estimator=one)
        for one in ("ml", "two_step", "moments")
    )
    assert float(f"{full.params.iloc[0]:.5g}") == ml
    assert (round(full.loglik, 3), round(full.goodness_of_fit().aitchison, 3)) == (
        loglik,
        aitchison,
    )
    for fit, expected in zip(others, (two_step, moments), strict=True):
        assert fit.params.round(5).tolist() == [expected, 0.98867, 0.69070, 0.88178, 0.78001]


def test_issp_pooling_and_ranking():
    goodness = pb.fit_table(
        ISSP, family="plackett", margins="cub", estimator="ml"
    ).goodness_of_fit()
    assert (round(goodness.chi2, 2), goodness.df) == (21.69, 10)
    assert goodness.pooled_observed.loc["4 to 5"].tolist() == [18, 28, 23, 11]
    # Table 9 comes from the paper's theta of 3.3188, a little short of the maximum.
    np.testing.assert_allclose(goodness.pooled_expected.iloc[0], [102.3, 56.4, 15.1, 5.3], atol=0.1)
    ranking = pb.rank_families(
        counts=ISSP, margins="cub", families=["frechet", "gaussian", "frank", "plackett"]
    )
    assert list(ranking.index) == ["plackett", "frank", "gaussian", "frechet"]
    assert "no probability" in ranking.loc["frechet", "note"]
