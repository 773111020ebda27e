"""A copy's associations, skips and family, against surveys made with known ones."""

import numpy as np
import pandas as pd
import pytest

import pybridge as pb
from tests.synthesis.surveys import export, items

REAL = export(3000)
COPY = pb.synthesize(REAL, rng=1)
MANY = COPY.sample(30_000, rng=2)


def test_associations_are_the_real_ones():
    names = ["q1", "q2", "q4", "job", "income"]
    real, copy = (
        one[names].astype(float).replace(99, np.nan).rank().corr() for one in (REAL, MANY)
    )
    np.testing.assert_allclose(copy, real, atol=0.03)


def test_nominal_categories_are_placed_by_the_data():
    order = COPY.columns.loc["region", "order"].replace("'", "").split(" < ")
    assert ["South", "West", "East", "North"] in (order, order[::-1])
    real, copy = (one.groupby("region")["q1"].mean() for one in (REAL, MANY))
    np.testing.assert_allclose(copy, real, atol=0.1)


def test_a_scale_in_an_unknown_language_is_found():
    words = np.array(["kaa", "moo", "zed", "bim", "tol"])
    numbers = items(500, 6, np.random.default_rng(0))[0]
    orders = pb.synthesize(numbers.apply(lambda own: words[own - 1]), rng=1).columns["order"]
    assert orders.nunique() == 1
    assert orders.iloc[0] in [" < ".join(map(repr, w.tolist())) for w in (words, words[::-1])]


def test_numeric_codes_that_are_no_scale_are_noticed():
    frame = items(1500, 5, np.random.default_rng(0))[0]
    frame["q5"] = np.array([2, 5, 3, 1, 4])[frame["q5"] - 1]
    kinds = pb.synthesize(frame, rng=1, family="gaussian").columns["treatment"]
    assert kinds.tolist() == ["ordinal"] * 4 + ["nominal"]


def test_a_skipped_question_is_skipped():
    for rows in (COPY.rows, MANY, COPY.sample(1001, rng=3), COPY.sample(9, rng=3)):
        assert rows["job"].isna().equals(~rows["employed"])
    assert COPY.columns["skipped_if"].to_dict() == dict.fromkeys(REAL, "") | {
        "job": "employed is 'False'"
    }


def test_branches_thresholds_codes_and_a_condition_in_the_last_column():
    rng = np.random.default_rng(0)
    real = items(1200, 7, rng)[0].astype(float)
    real.insert(0, "age", rng.integers(12, 80, 1200))
    real["arm"] = rng.choice(["A", "B"], 1200)
    real.loc[real["arm"] == "A", "q2"] = real.loc[real["arm"] == "B", "q3"] = np.nan
    real.loc[real["age"] < 18, "q4"] = np.nan
    real.loc[real["q1"] <= 2, "q5"] = -99
    real.loc[(real["q1"] <= 2) | (real["q5"] == 5) | (rng.random(1200) < 0.05), "q6"] = np.nan
    rows = pb.synthesize(real, 12_000, rng=1).rows
    assert rows["q2"].isna().equals(rows["arm"] == "A")
    assert rows["q3"].isna().equals(rows["arm"] == "B")
    assert rows["q4"].isna().equals(rows["age"] < 18)
    assert (rows["q5"] == -99).equals(rows["q1"] <= 2)
    assert rows["q6"][(rows["q1"] <= 2) | (rows["q5"] == 5)].isna().all()
    assert rows["q6"].isna().mean() == real["q6"].isna().mean()
    for name in ("q2", "q3", "q6"):
        assert rows[name].corr(rows["q7"]) == pytest.approx(real[name].corr(real["q7"]), abs=0.05)


def test_gaps_keep_their_associations():
    rng = np.random.default_rng(0)
    real, factor = items(2000, 4, rng)
    shy = factor + rng.normal(size=2000) > 1
    for name in ("q3", "q4"):
        real[name] = real[name].mask(shy & (rng.random(2000) < 0.8))
    rows = pb.synthesize(real, 20_000, rng=1).rows
    for other in (lambda one: one["q1"], lambda one: one["q4"].isna()):
        found, due = (one["q3"].isna().corr(other(one)) for one in (rows, real))
        assert abs(due) > 0.25
        assert found == pytest.approx(due, abs=0.04)


def test_pairs_that_no_matrix_could_hold_together():
    rng = np.random.default_rng(0)
    x, third = rng.integers(1, 6, 600).astype(float), rng.integers(0, 3, 600)
    real = pd.DataFrame({"a": x, "b": x, "c": np.where(third == 0, 6 - x, x)})
    copy = pb.synthesize(real.mask(third[:, None] == np.arange(3)), rng=1)
    assert copy.rows.isna().sum().tolist() == np.bincount(third).tolist()
    assert (copy._details.near.pairs["real"] - copy._details.near.pairs["copy"]).abs().max() > 0.3
    assert "most for" in copy.report


@pytest.mark.slow
def test_true_models_show_no_false_structure_and_heavy_tails_are_found():
    heavy = 0
    for seed in range(12):
        rng = np.random.default_rng(seed)
        real = items(600, 8, rng, loading=0.1 * (seed % 8))[0]
        copy = pb.synthesize(real.mask(rng.random(real.shape) < 0.1), rng=1)
        assert set(copy.columns["treatment"]) == {"ordinal"}
        assert {*copy.columns["skipped_if"], *copy.columns["table_with"]} == {""}
        heavy += "Gaussian" not in copy.report
    assert heavy <= 1
    copy = pb.synthesize(items(3000, 8, np.random.default_rng(0), df=5)[0], rng=1)
    assert 3.3 <= copy._dependence.df <= 8


def test_rows_equal_to_real_ones_are_counted():
    real = items(300, 5, np.random.default_rng(0))[0]
    real["id"] = np.arange(300)
    copy = pb.synthesize(real, 200, rng=1)
    theirs = real.drop(columns="id")
    equal = sum(
        row in set(map(tuple, theirs.values)) for row in map(tuple, copy.rows.values[:, :5])
    )
    text = " ".join(copy.report.split())
    assert f" {equal} of the 200 synthetic rows equal" in text
    assert f" {theirs.duplicated(keep=False).sum()} of the 300 real rows" in text


def test_seeds(monkeypatch):
    assert COPY.sample(rng=1).equals(COPY.rows)
    assert not COPY.sample(rng=2).equals(COPY.rows)
    monkeypatch.setenv("PYBRIDGE_THREADS", "1")
    assert pb.synthesize(REAL, rng=1).rows.equals(COPY.rows)


def test_a_table_that_no_correlation_gives():
    rng = np.random.default_rng(0)
    real = items(2000, 3, rng)[0]
    real["age"] = rng.integers(18, 82, 2000)
    real["mood"] = np.digitize(np.abs(real["age"] - 50) / 8 + rng.normal(size=2000), [1, 2, 3])
    copy = pb.synthesize(real, rng=1, treat={"mood": "ordinal"})
    assert copy.columns["table_with"].tolist() == ["", "", "", "", "age"]
    found, due = (one.groupby((one["age"] - 18) // 16)["mood"].mean() for one in (copy.rows, real))
    assert np.ptp(due) > 1
    np.testing.assert_allclose(found, due, atol=0.1)
    assert sorted(copy.rows["mood"]) == sorted(real["mood"])


def test_an_extreme_response_style_spreads_from_the_midpoint_of_skewed_items():
    rng = np.random.default_rng(0)
    latent = 0.6 * rng.normal(size=(3000, 1)) + 0.8 * rng.normal(size=(3000, 6)) + 0.9
    latent /= np.sqrt(rng.chisquare(3, (3000, 1)) / 3)
    real = pd.DataFrame(np.digitize(latent, [-1.5, -0.4, 0.4, 1.5]) + 1).add_prefix("q")
    copy = pb.synthesize(real, 30_000, rng=1)
    assert "spreading from each scale's midpoint" in " ".join(copy.report.split())
    found, due = ((one.isin([1, 5]).sum(axis=1) >= 5).mean() for one in (copy.rows, real))
    assert found == pytest.approx(due, abs=0.02)


def test_questions_that_few_were_asked_give_way_to_those_that_all_answered():
    """Each rare question follows four unrelated ones, which no correlation matrix allows."""
    real = items(2000, 4, np.random.default_rng(0), loading=0)[0]
    common = list(real)
    for at in range(6):
        asked = np.arange(2000) // 30 == at
        for name in common[1:]:
            real.loc[asked, name] = real["q1"]
        real[f"rare{at}"] = real["q1"].where(asked)
    rows = pb.synthesize(real, 20_000, rng=1, family="gaussian").rows
    np.testing.assert_allclose(rows[common].corr(), real[common].corr(), atol=0.025)
