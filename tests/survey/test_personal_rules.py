"""Each sign of personal data, on both sides of each of its limits."""

import numpy as np
import pytest

from pybridge._survey import personal


def both_sides(yes, no):
    cases = [*((case, True) for case in yes), *((case, False) for case in no)]
    return pytest.mark.parametrize(("case", "expected"), cases)


def numbers(values):
    return np.array(values, float)


@both_sides(
    ["Zelda Quirk", "anna", "Dr High", "Ludo van der Quirk", "Qa Qe Qi Qo", "O'Qe Qi-Qo", "王小明"],
    ["Zelda", "zelda quirk", "High School", "Qa Qe Qi Qo Qu", "Anna 2", "", "van der"],
)
def test_names(case, expected):
    assert personal.is_name(case) is expected


def test_names_of_one_word_or_in_lower_case():
    assert personal.is_name("Zelda", 1)
    assert personal.is_name("zelda quirk", 2, True)
    assert not personal.is_name("zelda", 2, True)


@both_sides(["a b c d e f", "語" * 21], ["a b c d e", "語" * 20, "a" * 30, "語" * 21 + " 語"])
def test_sentences(case, expected):
    assert personal.is_sentence(case) is expected


@both_sides([["P1", "P2", "x"]], [["P1", "P2", "P3", "x", "y"], ["P1", "P 2"], ["P1", "1|2"]])
def test_codes(case, expected):
    assert personal.are_codes(case) is expected


def test_digits():
    assert personal.digits(numbers([0, 1, 9, 10, -99, 100, 1e9])).tolist() == [1, 1, 1, 2, 2, 3, 10]


@both_sides(
    [19000101, 21001231, 100101, 991231, 31122100, 12311900, 1011993],
    [
        18991231,
        21010101,
        91231,
        1000101,
        19930001,
        19931301,
        19930100,
        19930132,
        13131993,
        31121899,
        31122101,
        32011993,
    ],
)
def test_a_number_that_is_a_date(case, expected):
    assert personal.are_dates(numbers([case] * 4)) is expected


@both_sides([[19930918] * 4 + [7]], [[19930918] * 3, [19930918] * 3 + [7]])
def test_enough_of_the_numbers_are_dates(case, expected):
    assert personal.are_dates(numbers(case)) is expected


@both_sides([[5, 199, 1, 2], [98, 6, 104]], [[5, 10, 199, 1, 2]])
def test_unrounded_numbers(case, expected):
    assert personal.are_unrounded(numbers(case)) is expected


@both_sides(
    [
        [1234567] * 98 + [1] * 2,
        [12345678] * 9 + [1],
        [123456789] * 4 + [1234567891] * 4 + [1] * 2,
        [1234500] * 39 + [1234510] * 61,
    ],
    [
        [123456] * 10,
        [1234567] * 97 + [1] * 3,
        [12345678] * 89 + [1] * 11,
        [123456789] * 4 + [1234567891] * 3 + [1] * 3,
        [1234500] * 4 + [1234567] * 6,
    ],
)
def test_long_numbers(case, expected):
    assert personal.are_long_numbers(numbers(case)) is expected


@both_sides(
    [
        # A few shared values that lie far apart, a narrow band, or the whole range.
        ([1011, 1022, 1033, 1092], 8),
        ([100011, 200022, 300033, 400044], 8),
        ([911, 1011, 1022, 1033, 1092], 10),
        ([50001, 50002, 50003, 55001], 4),
        ([11998, 30001, 50001, 90000], 4),
        ([11001, *range(30001, 30181, 10), 90001], 20),
    ],
    [
        ([1011, 1022, 1033, 1092], 7),
        ([1011, 1022, 1033, 1091], 8),
        ([1011, 1022, 1092], 8),
        ([111, 222, 333, 444], 8),
        ([1000011, 2000022, 3000033, 4000044], 8),
        ([911, 1022, 1033, 1092], 8),
        ([1010, 1020, 1030, 1192], 8),
        ([5001, 5002, 5003, 5004], 4),
        ([50001, 50002, 50003, 55002], 4),
        ([12000, 30001, 50001, 90001], 4),
        ([11001, 30001, 50001, 89998], 4),
        ([11001, *range(30001, 30191, 10), 90001], 21),
    ],
)
def test_postcodes(case, expected):
    assert personal.are_postcodes(numbers(case[0]), case[1]) is expected


@both_sides(
    [[97.1, 102.9], [-31.9, -28.1], [2.09, 2.11]], [[97, 103], [28, 32], [1.9375, 2.0625], [-2, -2]]
)
def test_narrow_numbers(case, expected):
    assert personal.are_narrow(numbers(case)) is expected


@pytest.mark.parametrize(
    ("values", "decimals"),
    [
        ([52.123, 13.1], 0),
        ([52.1234, -180], 4),
        ([52.1234, 180.5], 0),
        ([52.12345678], 8),
        ([np.pi], 9),
        (np.float32([52.1234, 13.5678]), 4),
    ],
)
def test_decimals_of_degrees(values, decimals):
    assert personal.decimals_of_degrees(numbers(values)) == decimals


@both_sides([["2020-01-31", "3.4.21"]], [["2020-01-31", "soon"], [20200131.0], ["a@b.c"]])
def test_times(case, expected):
    assert personal.are_times(case) is expected
