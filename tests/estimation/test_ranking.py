"""Families ranked on more than two variables."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import pybridge as pb

ITEMS = [[0.15, 0.2, 0.3, 0.2, 0.15]] * 4


def answers(link):
    """With a reverse-keyed item and missing answers."""
    rows = pb.join(ITEMS, 0.05, family=pb.Factor(link, [0.8, 0.7, 0.75, -0.7])).sample(2000, 1)
    return rows.mask(np.random.default_rng(1).random(rows.shape) < 0.03)


@pytest.mark.parametrize("link", ["clayton", "gumbel"])
def test_the_true_link_comes_first_by_the_pairs_summed_log_likelihood(link):
    rows = answers(link)
    ranking = pb.rank_families(rows)
    assert len(ranking) == 6
    assert ranking.index[0] == f"{link}_factor"
    model = pb.fit(rows, family=pb.Factor(link)).model
    total = sum(
        (pd.crosstab(rows[a], rows[b]).to_numpy() * np.log(model.table(a, b))).sum()
        for a, b in combinations(rows, 2)
    )
    np.testing.assert_allclose(ranking["loglik"] + ranking["behind"], total, rtol=1e-10)
    assert ranking["behind"].is_monotonic_increasing


def test_a_family_that_cannot_be_fitted_comes_last_with_its_reason():
    ranking = pb.rank_families(answers("frank"), families=[pb.Factor("frank", 0.95), "gaussian"])
    assert ranking.index.tolist() == ["gaussian", "frank_factor"]
    assert "cannot reach" in ranking["note"].iloc[1]


def test_a_pair_takes_factor_families_too():
    ranking = pb.rank_families(answers("clayton").iloc[:, :2], families=["frank", "clayton_factor"])
    assert ranking.index[0] == "clayton_factor"
    assert ["by moments" in note for note in ranking["note"]] == [True, False]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"families": ["clayton"]}, "Factor"), ({"estimator": "two_step"}, "moments")],
)
def test_a_choice_that_cannot_be_fitted_is_refused(options, message):
    with pytest.raises(pb.InputError, match=message):
        pb.rank_families(answers("frank"), **options)


def test_only_a_fit_by_moments_is_noted_as_such():
    options = {"counts": [[30, 10, 5], [15, 40, 20], [4, 20, 30]], "families": "max_entropy"}
    assert "by moments" in pb.rank_families(**options)["note"].iloc[0]
    assert pb.rank_families(**options, estimator="two_step")["note"].iloc[0] == ""


def test_no_families_are_refused():
    with pytest.raises(pb.InputError, match="families is empty"):
        pb.rank_families(counts=[[30, 10], [15, 40]], families=[])
