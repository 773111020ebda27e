import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pybridge as pb


def test_no_point_of_a_fine_grid_is_more_likely():
    rng = np.random.default_rng(1)
    pi, xi = np.linspace(0.001, 1, 250)[:, None, None], np.linspace(0, 1, 251)[:, None]
    for m in (4, 5, 7, 11):
        logs = np.log(pi * stats.binom.pmf(np.arange(m), m - 1, 1 - xi) + (1 - pi) / m + 1e-300)
        for _ in range(60):
            shares = rng.dirichlet(np.full(m, rng.choice([0.3, 2, 30])))
            counts = (
                rng.multinomial(rng.choice([21, 201, 20_001]), shares) + np.eye(m, dtype=int)[0]
            )
            if np.ptp(counts):
                with warnings.catch_warnings(action="ignore", category=pb.BoundaryWarning):
                    assert pb.fit_cub(counts=counts).loglik >= (logs @ counts).max() - 1e-9


@pytest.mark.parametrize(
    ("counts", "estimate", "se"),
    [
        ([0, 10, 80, 10, 0], [1, 0.5], [np.nan, 0.025]),
        ([60, 10, 10, 10, 10], [0.5, 1], [np.sqrt(0.24 / 100) / 0.8, np.nan]),
        ([14, 12, 8, 6, 60], [0.5, 0], [np.sqrt(0.24 / 100) / 0.8, np.nan]),
    ],
)
def test_on_the_boundary_it_is_a_binomial(counts, estimate, se):
    with pytest.warns(pb.BoundaryWarning):
        fit = pb.fit_cub(counts=counts)
    np.testing.assert_allclose(fit.params, estimate, atol=1e-7)
    np.testing.assert_allclose(fit.se, se, rtol=1e-6)


def test_answers_and_counts_agree_and_the_scale_starts_at_one():
    counts = [0, 29, 30, 12, 7, 18, 0]
    answers = [*np.repeat(range(1, 8), counts), np.nan]
    assert pb.fit_cub(answers, m=7).params.equals(pb.fit_cub(counts=counts).params)
    assert len(pb.fit_cub(answers).margin) == 6


def test_unchosen_ratings_stay_on_the_scale_however_the_answers_come():
    counts = [0, 0, 9, 0, 0, 0, 3, 10, 20, 12, 0, 14]
    answers = pd.Series(np.repeat(range(1, 13), counts))
    expected = pb.fit_cub(counts=counts).params
    assert pb.fit_cub(answers).params.equals(expected)
    assert pb.fit_cub(counts=answers.value_counts()).params.equals(expected)


def test_doubts_are_pointed_out():
    with pytest.warns(pb.InputWarning, match="read off the answers: 5"):
        pb.fit_cub(np.repeat(range(1, 6), [30, 40, 12, 5, 4]))
    with pytest.warns(pb.InputWarning, match="look like proportions"):
        pb.fit_cub(counts=[0.3, 0.4, 0.12, 0.1, 0.08])


def test_refusals():
    with pytest.raises(pb.InputError, match="four or more"):
        pb.fit_cub(counts=[5, 9, 3])
    with pytest.raises(pb.ConvergenceError, match="exactly uniform"):
        pb.fit_cub(counts=[5] * 4)
    with pytest.raises(pb.InputError, match="either"):
        pb.fit_cub()
