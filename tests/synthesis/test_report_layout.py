"""How the report shortens names, lists and rules."""

import re

import numpy as np
import pandas as pd
import pytest

import pybridge as pb
from pybridge._synthesis.naming import TIE, Names, cut

STEM = "How much do you agree with the statement that your"


def printed(*columns):
    return [name.replace(TIE, " ") for name in Names(list(columns)).each(columns)]


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        (["a" * 48, "b" * 49], ["a" * 48, f'"#2" ({"b" * 45}...)']),
        (["two words", "a,b", "", "#2"], ['"two words"', '"#02" (a,b)', '"#3" ()', '"#4" (#2)']),
        (
            [f"{STEM} pay is fair", f"{STEM} work is safe"],
            ['"#1" (How much do you agree with...pay is fair)', '"#2" (...work is safe)'],
        ),
        (
            [f"{STEM} [job is fair]", f"{STEM} [job is safe]"],
            ['"#1" (How much do you agree with...[job is fair])', '"#2" (...[job is safe])'],
        ),
        (
            [f"{STEM} [{'very ' * 6}fair]", f"{STEM} [{'very ' * 6}safe]"],
            [
                '"#1" (How much do you agree with...[very very ver...ery fair])',
                '"#2" (...[very very ver...ery safe])',
            ],
        ),
        (
            ["q" * 50 + "a", "q" * 50 + "b"],
            [f'"#1" ({"q" * 30}...qqqqqqqqa)', '"#2" (...qqqqqqqqb)'],
        ),
        (["q" * 26 + "a" * 23, "q" * 26], [f'"#1" ({"q" * 26}{"a" * 19}...)', "q" * 26]),
        (["q" * 27 + "a" * 22, "q" * 27], [f'"#1" ({"q" * 19}...{"q" * 8}{"a" * 22})', "q" * 27]),
    ],
)
def test_a_long_name_is_shown_by_the_part_that_differs(columns, expected):
    assert printed(*columns) == expected


def test_cutting():
    assert [cut("one two three", most) for most in (13, 12, 11)] == [
        *("one two three", "one two t...", "one two...")
    ]


@pytest.mark.parametrize(
    ("gate", "skipped", "words"),
    [
        (np.arange(8), [0, 1, 2, 3], "g is '0' or '1' or '2' or '3'"),
        (np.arange(8), [0, 1, 2, 3, 4], "g is '0' or '1' or '2' or one of 2 other answers"),
        (np.r_[0.5:40, np.nan], np.r_[0.5:40], "g is answered"),
        (np.r_[0.5:40, -99], [-99, 0.5, 1.5, 2.5], "g is '-99' or near an end of its range"),
    ],
)
def test_a_skip_rule_in_words(gate, skipped, words):
    real = pd.DataFrame(
        {"g": np.resize(gate, 328), "q": np.random.default_rng(0).integers(2, size=328)}
    )
    real["q"] = real["q"].mask(real["g"].isin(skipped))
    assert pb.synthesize(real, rng=1, family="gaussian").columns.loc["q", "skipped_if"] == words


@pytest.mark.parametrize(("count", "more"), [(27, None), (28, 2)])
def test_a_list_is_cut_only_if_that_saves_two_names(count, more):
    real = pd.DataFrame({f"column{at + 10}": [1] * 50 for at in range(count)})
    listed = re.search(
        r"Constant: (.*?) Family", " ".join(pb.synthesize(real, rng=1).report.split())
    )
    names = ", ".join(real.columns[: count - (more or 0)])
    assert listed[1] == names + (f", and {more} more in SyntheticCopy.columns" if more else "")


@pytest.mark.parametrize(("count", "shown"), [(7, 7), (8, 6)])
def test_a_section_is_cut_only_if_that_saves_two_lines(count, shown):
    rng = np.random.default_rng(0)
    real = pd.DataFrame({f"q{at}": rng.choice([1, 2, -10 - at], 60) for at in range(count)})
    report = pb.synthesize(real, rng=1, missing=range(-9 - count, -9), family="gaussian").report
    assert len(re.findall(r"'-1\d': q\d", report)) == shown
    assert ("and 2 more" in report) == (shown < count)
