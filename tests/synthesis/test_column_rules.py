"""Each rule for how one column is copied, on both sides of each of its limits."""

import numpy as np
import pandas as pd
import pytest

from pybridge._reading.codebook import Codebook
from pybridge._synthesis.column_types import treated
from pybridge._synthesis.disclosure import Shared, count_outliers
from pybridge._synthesis.fields import cells

AGREE = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]


def column(counts, dtype=None):
    values = [value for value, count in counts.items() for _ in range(count)]
    return pd.Series(values, dtype=dtype).sample(frac=1, random_state=0).reset_index(drop=True)


def field_of(series, least=5, kind=None, missing=None, order=None, **book):
    series = column(series) if isinstance(series, dict) else pd.Series(series)
    book = Codebook(**{name: {"v": entry} for name, entry in book.items()})
    treat = kind and {"v": kind}
    return treated(series.to_frame("v"), book, treat, missing, order, least, None)[0][0]


def states(field):
    """The scale's entries, and those off it."""
    entries = [None if pd.isna(entry) else entry for entry in field.entries]
    return entries[: field.size], entries[field.size :]


def each(values, count=20):
    return dict.fromkeys(values, count)


@pytest.mark.parametrize(
    ("people", "expected"),
    [
        ({50: 1}, (0, 0)),
        (each(range(20, 30)) | {32: 4}, (0, 1)),
        (each(range(20, 30)) | {31: 4}, (0, 0)),
        (each(range(20, 30)) | {32: 5}, (0, 0)),
        (each(range(20, 30)) | {17: 1, 60: 2, 61: 2}, (1, 2)),
        (each(range(20, 30)) | {40: 2, 60: 3}, (0, 1)),
        # The gap must also be a quarter of the way to the median.
        (each(range(20, 61)) | {65: 1}, (0, 0)),
        (each(range(20, 61)) | {66: 1}, (0, 1)),
        # No more than a quarter of the people are outliers.
        (each(range(20, 29), 1) | {60: 3}, (0, 1)),
        (each(range(20, 28), 1) | {60: 3}, (0, 0)),
        (each(range(1, 4)) | {10: 1}, (0, 0)),
        (each(range(1, 4)) | {11: 1}, (0, 1)),
        (each(range(1, 4)) | {9.5: 1}, (0, 1)),
        (each([0, 2, 4]) | {10: 1}, (0, 1)),
        (each([0, 2, 4]) | {9: 1}, (0, 0)),
        ({0: 5, 500: 1}, (0, 1)),
        ({0: 4, 500: 1}, (0, 0)),
        ({0: 90, 500: 2, 1000: 2}, (0, 2)),
        ({0: 90, 500: 3, 1000: 2}, (0, 0)),
    ],
)
def test_outliers(people, expected):
    numbers, counts = np.array(sorted(people.items()), float).T
    assert count_outliers(numbers, counts.astype(int), 5) == expected


SHARED = Shared(5, {"qux"}, {"zot"})


@pytest.mark.parametrize(
    ("label", "people", "is_scale", "expected"),
    [
        *[("2100", 1, False, True), ("2101", 4, False, False), ("2101", 5, False, True)],
        *[("2.5", 1, False, True), ("2.25", 1, False, False), ("-2101", 1, False, False)],
        *[("Vex", 5, False, True), ("Vex", 4, False, False), ("Vex", 4, True, True)],
        *[("Qux", 1, False, True), ("Zot", 1, False, True), ("Agree", 1, False, True)],
        *[("Bus work", 0, False, True), ("Bus work", 1, False, False)],
        *[("Vex", 0, False, False), ("Zelda Quirk", 4, True, False), ("a@b.org", 9, True, False)],
    ],
)
def test_which_labels_may_be_copied(label, people, is_scale, expected):
    assert bool(SHARED.allows(label, people, is_scale)) is expected


def test_a_min_count_of_1_allows_any_label_that_is_in_use():
    anything = Shared(1, set(), set())
    assert (anything.allows("a@b.org", 1, False), anything.allows("a@b.org", 0, False)) == (1, 0)


@pytest.mark.parametrize(
    ("runs", "kept"),
    [
        *[([30], False), ([31], True), ([2, 2, 1], True), ([3, 2], False), ([2, 2, 2], False)],
        *[([2, 2, 1, 1], True), ([5] * 4, False), ([5] * 5, True)],
    ],
)
def test_a_sentence_in_a_few_runs_of_rows_is_one_persons(runs, kept):
    sentence = "it was so good to be here"
    rows = [cell for run in runs for cell in [sentence] * run + ["cat", "dog"] * 20]
    assert (sentence in field_of(rows).entries.tolist()) == kept


@pytest.mark.parametrize(
    ("counts", "options", "scale", "off"),
    [
        (each([1, 2, 3]) | {9: 1}, {}, [1, 2, 3], [9]),
        (each([1, 2, 3]) | {7: 4}, {}, [1, 2, 3, 7], []),
        (each([1, 2, 3]) | {7: 5}, {}, [1, 2, 3], [7]),
        (each([1, 2, 3]) | {7: 1, 9: 2}, {}, [1, 2, 3], [9, 7]),
        (each([1, 2, 3]) | {9: 9}, {"kind": "ordinal"}, [1, 2, 3, 9], []),
        (each([1, 2, 3]) | {9: 9}, {"order": {"v": [9, 1, 2, 3]}}, [9, 1, 2, 3], []),
        (each([1, 2, 3]), {"missing": [2]}, [1, 3], [2]),
        (each([1, 2, 3]), {"labels": {3: "Don't know"}}, [1, 2], [3]),
        (each(["1", "2", "3"]) | {"x": 59}, {}, ["1", "2", "3"], ["x"]),
        (each(["1", "2", "3"]) | {"x": 4}, {}, ["1", "2", "3"], [None]),
        (each(["1 - bad", "2", "3 - good"]), {"missing": [3]}, ["1 - bad", "2"], ["3 - good"]),
        (each(AGREE[::-1]) | {"Vex": 9}, {}, AGREE, ["Vex"]),
        (each(AGREE[:4]) | {"Vex": 4}, {}, AGREE[:4], [None]),
        (each(AGREE) | {"Don't know": 9}, {}, AGREE, ["Don't know"]),
        ({"cat": 30, "dog": 20, "vex": 4}, {}, ["cat", "dog"], ["(other)"]),
        ({"cat": 30, "dog": 20, "vex": 4}, {"least": 4}, ["cat", "dog", "vex"], []),
        ({True: 30, False: 1}, {}, [True, False], []),
    ],
)
def test_what_lies_on_the_scale(counts, options, scale, off):
    on, rest = states(field_of(counts, **options))
    assert (sorted(on) if len(on) == 2 else on, rest) == (
        sorted(scale) if len(on) == 2 else scale,
        off,
    )


def factor(counts, ordered=True):
    return column(counts, pd.CategoricalDtype(list(counts), ordered))


@pytest.mark.parametrize(
    ("series", "options", "kind", "reason"),
    [
        (each([1]), {}, "constant", ""),
        (each([1, None]), {}, "binary", ""),
        (each([1, 2]), {"kind": "nominal"}, "binary", "as asked"),
        (each([1, 2, 3]), {}, "ordinal", "in the order of their codes"),
        (each([1, 2, 3]), {"measures": "ordinal"}, "ordinal", ""),
        (each([1, 2, 3]), {"measures": "scale"}, "ordinal", ""),
        (each([1, 2, 3]), {"kind": "continuous"}, "continuous", "as asked"),
        (each([1, 2, 3]), {"kind": "identifier"}, "identifier", "as asked"),
        (each(range(31)), {}, "continuous", ""),
        (factor(each(range(31))), {}, "ordinal", ""),
        (each(["1", "2", "3"]) | {"x": 60}, {}, "nominal", "text of unknown order"),
        (each(AGREE[:4]) | {"Vex": 5}, {}, "nominal", "text of unknown order"),
        (each(["under 18", "18-29", "30-49", "50+"]), {}, "ordinal", ""),
        (factor(each(["cat", "dog", "eel"])), {}, "ordinal", ""),
        (factor(each(["cat", "dog", "eel"]), False), {}, "nominal", "text of unknown order"),
        (
            factor(each(["cat", "dog", "eel"])),
            {"measures": "nominal"},
            "nominal",
            "as the file says",
        ),
        (factor(each(AGREE)), {"measures": "nominal"}, "ordinal", ""),
        (each([None, "Don't know", "Refused"]), {}, "nominal", "no answers on a scale"),
        ({2101: 2, 2150: 2, None: 50}, {}, "blank", "numbers of too few people"),
        ({2101: 2, 2150: 3, None: 50}, {}, "continuous", ""),
        ({2100: 2, 2050: 2, None: 50}, {}, "binary", ""),
        ([[1], [2]] * 9, {}, "blank", "lists or the like"),
        (
            [f"word {at} of it" for at in range(600)],
            {},
            "blank",
            "free text: few people share an answer",
        ),
        ([f"{at}" for at in range(600)], {"kind": "continuous"}, "continuous", "as asked"),
    ],
)
def test_a_columns_kind(series, options, kind, reason):
    field = field_of(series, **options)
    assert (field.kind, field.reason) == (kind, reason)


@pytest.mark.parametrize(
    ("numbers", "step"),
    [([10, 30, 70], 10), ([0.25, 1, 7.5], 0.25), ([1e-9, 3e-9, 1], 1e-9), ([1, 2, np.pi], 0)],
)
def test_the_grid_of_a_continuous_variable(numbers, step):
    assert field_of(each(numbers), kind="continuous").step == pytest.approx(step, rel=1e-12, abs=0)


@pytest.mark.parametrize("dtype", [int, "Int64", float, str, "category"])
def test_only_rare_numbers_are_moved_and_never_past_half_way(dtype):
    series = column({100: 20, 110: 1, 114: 1, 115: 20, 116: 1, 117: 1, 121: 5}).astype(dtype)
    field = field_of(series, kind="continuous")
    drawn = cells(field, np.arange(7).repeat(300), np.random.default_rng(0))
    assert drawn.dtype.name == series.dtype.name
    assert [sorted(set(row)) for row in drawn.astype(int).to_numpy().reshape(7, -1)] == [
        *([100], [105, 106, 107, 108, 109, 111, 112], [112, 113], [115], [116], [118, 119], [121])
    ]


@pytest.mark.parametrize(
    ("dtype", "n", "expected"),
    [("int8", 127, "int8"), ("int8", 128, "int64"), ("Int16", 9, "Int16"), (float, 9, "float64")],
)
def test_an_identifier_keeps_its_type_if_the_new_numbers_fit(dtype, n, expected):
    field = field_of(pd.Series(range(20, 40), dtype=dtype))
    drawn = cells(field, np.zeros(n, int), np.random.default_rng(0))
    assert (drawn.tolist(), drawn.dtype) == (list(range(1, n + 1)), expected)


def test_outliers_join_the_nearest_answer():
    field = field_of(each(range(20, 30)) | {12: 1, 60: 2, None: 7})
    assert states(field) == (list(range(20, 30)), [None])
    assert (field.counts.tolist(), field.top_coded) == ([21, *[20] * 8, 22, 7], 3)
    assert field.rare_numbers == {12, 60}


def test_a_rare_label_gives_way_to_its_number():
    field = field_of(factor({"cat": 20, "Vex": 4, "dog": 20, "Zot": 0, "school": 0}))
    assert list(field.entries.cat.categories) == ["cat", "(label 2)", "dog", "school"]
    assert field.withheld == 4
    labels = {1: "cat", 2: "Vex", 3: "dog", 4: "school"}
    assert list(field_of({1: 20, 2: 4, 3: 20}, labels=labels).labels) == [1, 3, 4]
    assert field_of({1: 20, 2: 4, 3: 20}, labels=labels, measures="ordinal").labels == labels
    assert field_of(
        {1: 20, 2: 1, 3: 20}, labels={1: "1 - bad", 2: "2 - vex", 3: "3 - good"}
    ).labels[2]
