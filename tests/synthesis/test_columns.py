"""How `synthesize` treats each kind of column, and what it withholds."""

import pickle

import numpy as np
import pandas as pd
import pytest

import pybridge as pb
from tests.synthesis.surveys import AGREE, export, items

REAL = export()
COPY = pb.synthesize(REAL, rng=1)
WITHHELD = ["StartDate", "first_name", "contact", "LocationLatitude", "zip", "why"]


def beside_items(column, **options):
    frame = items(len(column), 2, np.random.default_rng(1))[0]
    return pb.synthesize(frame.join(column), rng=1, family="gaussian", **options)


def test_every_column_gets_its_treatment_and_keeps_its_place_and_type():
    kinds = dict.fromkeys(WITHHELD, "blank") | dict.fromkeys(["q1", "q2", "q3", "q4"], "ordinal")
    kinds |= {"ResponseId": "identifier", "record": "identifier", "consent": "constant"}
    kinds |= {"region": "nominal", "employed": "binary", "job": "ordinal", "income": "continuous"}
    assert COPY.columns["treatment"].to_dict() == kinds
    assert list(COPY.rows) == list(REAL)
    assert COPY.rows.dtypes.drop("zip").equals(REAL.dtypes.drop("zip"))
    assert COPY.rows["zip"].dtype == "Int64"
    assert all(name in COPY.report for name in ("region", "income", "first_name", "guarantee"))


@pytest.mark.parametrize("name", ["consent", "q1", "q2", "q3", "q4", "region", "employed", "job"])
def test_shares_are_exact(name):
    real = REAL[name].value_counts(dropna=False).sort_index()
    assert COPY.rows[name].value_counts(dropna=False).sort_index().equals(real)
    more = COPY.sample(3 * len(REAL), rng=2)[name].value_counts(dropna=False).sort_index()
    assert more.equals(3 * real)


def test_codes_stay_off_the_scale():
    assert COPY.columns.loc[["q2", "q3"], "off_scale"].tolist() == ["'99'", '"Don\'t know"']
    assert COPY.columns.loc["q3", "order"] == " < ".join(map(repr, AGREE))
    # As the top of the scale, 99 would go with the highest answers to q1.
    assert abs(COPY.rows["q1"][COPY.rows["q2"] == 99].mean() - REAL["q1"].mean()) < 0.4


def test_nothing_personal_is_left_in_the_rows_or_the_object():
    assert COPY.rows[WITHHELD].isna().all(axis=None)
    assert COPY.rows["record"].tolist() == list(range(1, len(REAL) + 1))
    assert COPY.rows["ResponseId"].tolist() == COPY.rows["record"].astype(str).tolist()
    kept = pickle.dumps(COPY)
    assert not [t for t in (b"example.org", b"Because", b"2024-03", b"R_1") if t in kept]


def test_a_measurement_keeps_its_distribution_and_decimals_but_not_its_values():
    real, copy = (np.sort(one["income"]) for one in (REAL, COPY.rows))
    np.testing.assert_allclose(copy[10:-10], real[10:-10], rtol=0.03)
    assert real[0] <= copy[0] < copy[-1] <= real[-1]
    np.testing.assert_array_equal(copy, copy.round(2))
    assert np.isin(copy, real).mean() < 0.1


def test_a_measurement_keeps_its_heaps_and_codes():
    rng = np.random.default_rng(0)
    spent = np.where(rng.random(600) < 0.4, 0, 10 * rng.integers(1, 300, 600))
    spent[:20] = -99
    copy = beside_items(pd.Series(spent, name="spent"))
    rows = copy.rows["spent"]
    assert copy.columns.loc["spent", ["treatment", "off_scale"]].tolist() == ["continuous", "'-99'"]
    assert ((rows == 0).sum(), (rows == -99).sum()) == ((spent == 0).sum(), 20)
    assert rows.dtype == spent.dtype
    assert (rows[rows > 0] % 10 == 0).all()


@pytest.mark.parametrize("dtype", [object, "category", "string"])
def test_rare_text_is_replaced(dtype):
    jobs = (
        ["Nurse"] * 100 + ["Teacher"] * 60 + ["Clerk"] * 37 + ["Mayor of Elm", "Bishop", "Bishop"]
    )
    copy = beside_items(pd.Series(jobs, name="job", dtype=dtype))
    counts = copy.rows["job"].value_counts().to_dict()
    assert counts == {"Nurse": 100, "Teacher": 60, "Clerk": 37, "(other)": 3}
    assert b"Mayor" not in pickle.dumps(copy)
    assert copy.columns.loc["job", "rare_withheld"] == 3
    assert "Bishop" in beside_items(pd.Series(jobs, name="job"), min_count=2).rows["job"].tolist()


def test_one_person_s_text_in_many_columns_is_still_rare():
    frame = pd.DataFrame({f"q{at}": ["Jo Smith", *["a", "b", "c"] * 20] for at in range(8)})
    assert "Jo Smith" not in pb.synthesize(frame, rng=1).rows.to_numpy()


def test_a_rare_point_of_a_known_scale_is_kept():
    answers = pd.Series([AGREE[0], *AGREE[1:] * 20], name="x")
    assert (beside_items(answers).rows["x"] == AGREE[0]).sum() == 1


def test_stray_text_among_numbers_becomes_a_gap():
    ages = pd.Series(
        [*map(str, [*range(20, 80, 2), *range(20, 50)]), "ask my wife Ann", *["refused"] * 2],
        name="age",
    )
    rows = beside_items(ages).rows["age"]
    assert (rows.isna().sum(), (rows == "refused").sum()) == (1, 2)
    assert pd.to_numeric(rows, errors="coerce").dropna().between(20, 79).sum() == 60


@pytest.mark.parametrize(
    ("name", "cells", "kind"),
    [
        ("x", pd.date_range("2020", periods=3).repeat(20), "blank"),
        ("x", ["03/04/2021", "05/04/2021"] * 30, "blank"),
        ("x", ["10.0.0.1", "10.0.0.2"] * 30, "blank"),
        ("x", [[1, 2]] * 60, "blank"),
        ("x", 3_364_812_635 + 7919 * np.arange(60)[::-1], "identifier"),
        ("Nachname", ["Abel", "Beck", "Roth", "Lutz"] * 15, "blank"),
        ("Nachname", ["Abel", "Beck", "Roth"] * 20, "nominal"),
        ("Any comments?", ["Too long", "Liked it", "Dull"] * 20, "nominal"),
        ("patient_id", np.arange(20).repeat(3) + 700, "identifier"),
        ("Email", ["Yes", "No"] * 30, "binary"),
        ("Email", ["Email", None] * 30, "binary"),
        ("phone_use", [1, 2, 3] * 20, "ordinal"),
        ("How often do you read your email?", ["Daily", "Hourly", "Not now"] * 20, "nominal"),
        ("age of respondent", [*range(20, 80, 2), *range(20, 50)], "continuous"),
        ("phone minutes", [*range(20, 80, 2), *range(20, 50)], "continuous"),
        ("x", ["Never", "Rarely", "Sometimes", "Often", "Round the clock"] * 12, "nominal"),
        ("x", [*AGREE, "I have no bus"] * 10, "ordinal"),
        ("x", [None] * 60, "constant"),
    ],
)
def test_columns_are_told_by_name_and_content(name, cells, kind):
    assert beside_items(pd.Series(cells, name=name)).columns.loc[name, "treatment"] == kind


def test_options_overrule_the_guesses():
    order = {"region": ["North", "East", "South", "West"], "q2": [1, 2, 3, 4, 5, 99]}
    treat = {"first_name": "nominal", "income": "blank", "q1": "nominal"}
    copy = pb.synthesize(REAL, 90, 1, treat=treat, order=order, missing={"q4": 5}, exclude="why")
    assert copy.rows.shape == (90, REAL.shape[1] - 1)
    assert copy.columns["treatment"][list(treat)].to_dict() == treat
    assert copy.columns.loc["region", "order"] == "'North' < 'East' < 'South' < 'West'"
    assert copy.columns.loc[["q2", "q4"], "off_scale"].tolist() == ["", "'5'"]


def test_labels_and_their_values_survive():
    margin = pb.Margin([0.3, 0.4, 0.3], values=[0, 1, 5], labels=["no", "some", "a lot"])
    real = pb.calibrate({"a": margin, "b": margin}, 0.5).sample(400, rng=1)
    rows = pb.synthesize(real, rng=1).rows
    assert rows.dtypes.equals(real.dtypes)
    assert pb.fit(rows).model.margins["a"].values.tolist() == [0, 1, 5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"treat": {"region": "ordinal"}}, "'region' holds text.*order"),
        ({"treat": {"regoin": "nominal"}}, "'region'"),
        ({"treat": {"q1": "text"}}, "treatment of 'q1'"),
        ({"treat": "nominal"}, "dict by column"),
        ({"order": {"region": ["North", "East"]}}, "which its order lacks"),
        ({"order": ["lo", "hi"]}, "covers the answers of no column"),
        ({"family": "frank"}, "family"),
        ({"n": 0}, "n must"),
        ({"n": 10**9}, "limit"),
        ({"sheet": "a"}, "for a file"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(pb.InputError, match=message):
        pb.synthesize(REAL[:200], **options)


def test_too_few_rows():
    with pytest.raises(pb.InputError, match="those people themselves"):
        pb.synthesize(REAL[:3])


@pytest.mark.parametrize("names", [["q1"], ["why"], ["consent", "contact"], ["region", "income"]])
def test_hardly_anything_to_model(names):
    copy = pb.synthesize(REAL[names][:100], 7, rng=1)
    assert copy.rows.shape == (7, len(names))
    assert "7 rows" in copy.report


def test_a_code_of_most_items_is_a_code_of_all_with_the_same_answers():
    real = items(1000, 4, np.random.default_rng(0))[0]
    real.loc[:3, :] = real.loc[:150, "q4"] = 0
    assert set(pb.synthesize(real, rng=1, family="gaussian").columns["off_scale"]) == {"'0'"}


def test_unused_categories_that_people_may_have_typed_are_dropped():
    jobs = pd.Categorical(["Nurse", "Clerk", "Cook"] * 20, ["Nurse", "Clerk", "Cook", "Mayor"])
    assert b"Mayor" not in pickle.dumps(beside_items(pd.Series(jobs, name="job")))
    answers = pd.Series(pd.Categorical(AGREE[1:] * 15, AGREE), name="x")
    assert beside_items(answers).rows["x"].dtype == answers.dtype
