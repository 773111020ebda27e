"""Every use of `min_count` withholds what one person fewer gave, and keeps what so many gave."""

import numpy as np
import pandas as pd
import pytest

import pybridge as pb
from pybridge._reading.codebook import Codebook
from pybridge._synthesis.copying import details_of
from pybridge._synthesis.picture import bars

pytestmark = pytest.mark.parametrize(
    ("people", "options", "enough"),
    [(4, {}, False), (5, {}, True), (2, {"min_count": 3}, False), (3, {"min_count": 3}, True)],
)
JOBS = ["Nurse", "Clerk", "Cook"] * 40


def synthetic(cells, **options):
    return pb.synthesize(pd.DataFrame({"v": cells}), rng=1, family="gaussian", **options)


def test_text(people, options, enough):
    copy = synthetic(JOBS + ["Bishop"] * people, **options)
    assert (copy.rows["v"] == ("Bishop" if enough else "(other)")).sum() == people
    assert (f"fewer than {people + 1} people" in copy.report) != enough


def test_text_that_people_gave_to_different_questions(people, options, enough):
    real = pd.DataFrame({"a": JOBS, "b": JOBS})
    real.loc[0, "a"] = real.loc[: people - 1, "b"] = "Bishop"
    real.loc[1, ["a", "b"]] = "Bishop", "Cook"
    rows = pb.synthesize(real, rng=1, family="gaussian", **options).rows
    assert (rows == "Bishop").to_numpy().sum() == enough * (people + 1)


def test_a_sentence_counts_once_for_each_run_of_rows(people, options, enough):
    sentence = "I left after the row about the audit"
    rows = synthetic(([sentence] * 3 + JOBS[:30]) * people, **options).rows
    assert (rows["v"] == sentence).any() == enough


@pytest.mark.parametrize(
    ("label", "treat"), [("Tovden Kelmir", None), ("52000", None), ("a@b.org", {"v": "nominal"})]
)
def test_a_value_label(label, treat, people, options, enough):
    cells = pd.Categorical(JOBS + [label] * people, [*JOBS[:3], label], ordered=True)
    assert (label in synthetic(cells, treat=treat, **options).rows["v"].cat.categories) == enough


def test_the_label_of_one_code_in_a_plain_column(people, options, enough):
    real = pd.DataFrame({"v": [1, 2, 3] * 20 + [4] * people})
    book = Codebook(labels={"v": {4: "Tovden Kelmir"}})
    defaults = dict.fromkeys(["treat", "missing", "order", "family"]) | {"min_count": 5}
    copy = pb.SyntheticCopy(real, book, None, 1, **defaults | options)
    assert bool(details_of(copy).book.labels["v"]) == enough


def test_an_extreme(people, options, enough):
    rows = synthetic([*range(18, 31)] * 10 + [40] * people, **options).rows
    assert rows["v"].max() == (40 if enough else 30)


def test_amounts_beside_a_value_that_all_others_share(people, options, enough):
    rows = synthetic([0] * 100 + [100 * (at + 1) for at in range(people)], **options).rows
    assert rows["v"].max() == enough * 100 * people


def test_a_few_people_share_the_only_common_value(people, options, enough):
    rows = synthetic([0] * people + [500, np.nan, np.nan], treat={"v": "ordinal"}, **options).rows
    assert (rows["v"].max() == 0) == enough


def test_a_number_that_may_be_a_missing_code(people, options, enough):
    columns = synthetic([*range(18, 31)] * 10 + [87] * people, **options).columns
    assert columns.loc["v", "off_scale"] == ("'87'" if enough else "")


def test_a_column_of_amounts_that_few_answered(people, options, enough):
    rows = synthetic([52_000] * people + [np.nan] * 50, **options).rows
    assert rows["v"].notna().any() == enough


def test_an_amount_is_a_category_only_if_people_share_it(people, options, enough):
    columns = synthetic([3000, 7000, 9000] * 30 + [5000] * people, **options).columns
    assert columns.loc["v", "treatment"] == ("ordinal" if enough else "continuous")


def test_a_value_of_a_continuous_variable(people, options, enough):
    cells = [*np.linspace(10, 40, 60).round(2), *[25.0] * people]
    rows = synthetic(cells, treat={"v": "continuous"}, **options).rows
    assert (rows["v"] == 25).sum() == enough * people


@pytest.mark.parametrize("words", [["Bus", "Car", "Bike", "Ferry"], ["1", "2", "3", "4"]])
def test_an_option_of_a_multi_select(words, people, options, enough):
    a, b, c, rare = words
    cells = [a, b, c, f"{a};{b}", f"{a};{c}", f"{b};{c}"] * 20 + [f"{a};{rare}"] * people
    assert synthetic(cells, **options).rows["v"].str.contains(rare).sum() == enough * people


def test_a_multi_select_needs_three_common_options(people, options, enough):
    cells = ["Bus", "Car", "Bus;Car"] * 20 + ["Ferry"] + ["Bus;Ferry"] * (people - 1)
    assert (synthetic(cells, **options).columns.loc["v", "structure"] == "multi-select") == enough


def test_a_number_in_a_picture(people, options, enough):
    copy = synthetic([1, 2, 3] * 20 + [4] * people, **options)
    (bar,), _ = bars(copy.columns, details_of(copy).fields, details_of(copy).near)
    assert bar.labels[-1] == ("4" if enough else "(rare)")


def test_a_picture_of_a_panel_counts_people_and_not_rows(people, options, enough):
    answers = [[1, 2, 3] * 2] * 60 + [[4] * 6] * people
    real = pd.DataFrame({"id": np.arange(len(answers)).repeat(6) + 1001, "v": np.ravel(answers)})
    copy = pb.synthesize(real.assign(wave=real.index % 6 + 1), rng=1, family="gaussian", **options)
    drawn, _ = bars(copy.columns, details_of(copy).fields, details_of(copy).near)
    assert drawn[0].labels[-1] == ("4" if enough else "(rare)")
