"""Each warning about a fit's data, on both sides of each of its limits."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pybridge as pb
from pybridge._survey.answers import from_rows
from tests.warned import said

TABLE = np.array([[30, 12, 5], [14, 41, 17]])
CELLS = pd.DataFrame(product([1, 2], [1, 2, 3]), columns=["a", "b"])


def assert_says(outcome, words):
    _, text = outcome
    assert words in text if words else text == ""


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        (TABLE + 1e-12, ""),
        (TABLE + 0.5, ""),
        (TABLE / 2, ""),
        (TABLE / 119 * 1.0009, "look like proportions. They are taken as 1.0009 respondents"),
        (TABLE / 119 * 1.002, "percentages or shares"),
        (TABLE / 119 * 100.9, "percentages or shares"),
        (TABLE / 119 * 101.1, "sums of weights"),
        (TABLE / TABLE.sum(axis=0), "percentages or shares"),
        (100 * TABLE / TABLE.sum(axis=1, keepdims=True), "percentages or shares"),
        (TABLE / 119 * 60.25, "sums of weights"),
    ],
)
def test_counts_that_are_no_counts(counts, words):
    assert_says(said(pb.fit_table, counts), words)


@pytest.mark.parametrize(
    ("rows", "weights", "words"),
    [
        (CELLS, [1] * 6, ""),
        (CELLS, [1] * 5 + [2], "6 rows count as 7 respondents"),
        (CELLS, TABLE.ravel() / 7, "look like the counts of a table"),
        (CELLS.iloc[[0, 1, 2, 3, 4, 4]], TABLE.ravel() / 7, ""),
        (CELLS.iloc[[0, 1, 2, 3, 4, 4]], TABLE.ravel() / 2, "look like the counts of a table"),
        (CELLS.iloc[[0, 4, 2]], [1.1, 1.2, 1.3], "look like the counts of a table"),
        (CELLS.iloc[[0, 4, 2]].assign(c=[1, 1, 2]), [1.1, 1.2, 1.3], ""),
    ],
)
def test_weights_of_a_doubtful_type(rows, weights, words):
    assert_says(said(from_rows, rows, weights), words)


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        ([1, -0.5, 1, 1, 1, 1], "2nd weight is -0.5"),
        ([0] * 6, "1st weight is 0"),
        ([1], "1 weights"),
    ],
)
def test_impossible_weights(weights, words):
    with pytest.raises(pb.InputError, match=words):
        pb.association(CELLS, weights=weights)


@pytest.mark.parametrize(("n", "words"), [(10, "read as 10 respondents"), (11, "")])
def test_a_few_rows_that_may_be_a_table(n, words):
    rows = pd.DataFrame({"a": range(1, n + 1), "b": np.roll(range(1, n + 1), 3)})
    assert_says(said(pb.association, rows), words)
    assert said(pb.association, rows.assign(b=rows["b"].clip(2)))[1] == ""


def incomplete(n, missing):
    """Of the n people with each answer to a, so many have no answer to b."""
    b = pd.Series(np.arange(2 * n) % 2).mask(np.arange(2 * n) % n < np.repeat(missing, n))
    return pd.DataFrame({"a": np.arange(2 * n) // n, "b": b})


@pytest.mark.parametrize(
    ("n", "missing"), [(100, (10, 27)), (100, (10, 28)), (5000, (500, 830)), (5000, (500, 840))]
)
def test_missing_values_that_depend_on_an_answer(n, missing):
    """The G test must reject at 0.001, and G / n must be over 0.01."""
    table = [missing, n - np.array(missing)]
    g, p, *_ = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood")
    words = f"from 10% to {missing[1] / n:.0%} are missing" * bool(p < 0.001 and g > 0.02 * n)
    assert bool(words) == (missing[1] % 2 == 0 and missing[1] != 830)
    assert_says(said(pb.fit, incomplete(n, missing)), words)


@pytest.mark.parametrize(("n", "kurtosis"), [(300, 7.9), (300, 8.1), (2000, 9.98), (2000, 10.02)])
def test_tails_too_heavy_for_pearson(n, kurtosis):
    from scipy.optimize import brentq

    z = stats.norm.ppf((np.random.default_rng(0).permutation(n) + 0.5) / n)
    power = brentq(lambda k: stats.kurtosis(z * abs(z) ** k, fisher=False) - kurtosis, 0, 2)
    rows = pd.DataFrame({"a": np.arange(n) % 3, "y": z * abs(z) ** power})
    assert_says(said(pb.fit, rows, continuous="y"), "so heavy" * (kurtosis > max(8, n / 200)))


def test_a_ranking_of_families_warns_about_the_data_once():
    options = {"families": ["gaussian", "frank"], "estimator": "two_step"}
    assert said(pb.rank_families, incomplete(100, (10, 50)), **options)[1].count("depend on") == 1


def test_gamma_has_no_interval_at_its_limit():
    with pytest.warns(pb.BoundaryWarning):
        result = pb.gamma([[5, 3], [0, 4]])
    assert result.estimate == 1
    assert np.isnan([result.se, *result.wald, *result.fisher]).all()


@pytest.mark.parametrize(("df", "refused"), [(10, False), (30, True)])
def test_an_answer_too_improbable_for_the_t_is_refused(df, refused):
    """The t's cells are accurate down to 1e-13, and this row's is smaller with 30 df."""
    rows = pb.join([[0.2] * 5] * 3, 0.995).sample(3000, 1)
    rows.iloc[0] = [1, 5, 3]
    options = {"family": "t", "df": df, "estimator": "two_step"}
    if refused:
        with pytest.raises(pb.ConvergenceError, match="a few answers contradict"):
            pb.fit(rows, **options)
    else:
        assert pb.fit(rows, **options).params.iloc[0] == pytest.approx(0.995, abs=0.001)
