"""Each rule for suspected missing codes, on both sides of each of its limits."""

import numpy as np
import pytest

from pybridge._survey import codes


def tally(counts):
    """The rising values of a dict and their counts. A list has 100 of each."""
    counts = counts if isinstance(counts, dict) else dict.fromkeys(counts, 100)
    return np.array(sorted(counts), float), np.array([counts[value] for value in sorted(counts)])


def scale(low, high, count=100):
    return dict.fromkeys(range(low, high + 1), count)


def flagged(rule, counts):
    values, counts = tally(counts)
    flags = rule(values, counts)
    assert (flags.dtype, flags.shape) == (bool, values.shape)
    return values[flags].tolist()


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ([1, 99], []),
        ([1, 2, 99], [99]),
        ([-9, 1, 2, 3, 4, 5, 9], [-9, 9]),
        ([-99, 1, 2, 3, 8, 99], [-99, 8, 99]),
        ([1, 2, 8, 99], [8, 99]),
        ([1, 8, 99], [99]),
        ([-99, 99, 999], [999]),
        ({0: 3} | scale(1, 5), [0]),
        ({0: 3} | scale(1, 5) | {99: 10}, [0, 99]),
        ({-1: 10} | scale(0, 4) | {99: 10}, [-1, 99]),
        ([*range(1, 30), 70], [70]),
        ([*range(1, 31), 70], []),
        ([*range(1, 31), 999], [999]),
        (range(1, 13), []),
    ],
)
def test_values_off_the_scale(counts, expected):
    assert flagged(codes.off_scale, counts) == expected


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ({-1: 100} | scale(0, 3, 75), [-1]),
        ({-1: 101} | scale(0, 3, 75), []),
        ({-1: 41} | scale(0, 2), []),
        ({-1: 36, 0: 88, 1: 88, 2: 88}, [-1]),
        ({-1: 5} | scale(0, 1), []),
        ({-2: 5, -1: 5} | scale(0, 3), []),
        ({-2: 5, -1: 33} | scale(0, 4), [-2, -1]),
        ({-2: 5, -1: 33, 0: 99} | scale(1, 4), []),
        ({-2: 5, -1: 60} | scale(0, 8), []),
        ({-2: 5, -1: 60} | scale(0, 9), [-2, -1]),
        (scale(-3, -1, 5) | scale(0, 6), [-3, -2, -1]),
        (scale(-4, -1, 5) | scale(0, 6), []),
        ({-2: 5} | scale(0, 5), []),
        ({-1: 5, 0: 100} | scale(2, 5), []),
        ({-1: 5, 0: 100, 1: 100} | scale(3, 5), [-1]),
        ({-1: 5, 4.5: 100} | scale(0, 4), []),
    ],
)
def test_negative_codes(counts, expected):
    assert flagged(codes.negative_codes, counts) == expected


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ({0: 3} | scale(1, 3), []),
        ({0: 3} | scale(1, 4), [0]),
        ({0: 3} | scale(1, 7), [0]),
        ({0: 3} | scale(1, 8), []),
        ({1: 3} | scale(2, 5), []),
        ({0: 3, 6: 100} | scale(1, 4), []),
        # At most 5% of the rows, a quarter of the predicted number, and too few for chance.
        ({0: 100, 1: 1000, 2: 300, 3: 300, 4: 300}, [0]),
        ({0: 101, 1: 1000, 2: 300, 3: 300, 4: 300}, []),
        ({0: 249} | scale(1, 7, 1000), [0]),
        ({0: 250} | scale(1, 7, 1000), []),
        ({0: 124, 1: 1000} | scale(2, 5, 2000), [0]),
        ({0: 125, 1: 1000} | scale(2, 5, 2000), []),
        ({0: 1} | scale(1, 4, 22), [0]),
        ({0: 1} | scale(1, 4, 21), []),
    ],
)
def test_a_rare_zero(counts, expected):
    assert flagged(codes.rare_zero, counts) == expected


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ({-4: 3} | scale(0, 40), [-4]),
        ({-3: 3} | scale(0, 40), []),
        ({-4: 2} | scale(0, 40), []),
        ({-4.5: 3} | scale(0, 40), []),
        ({-1: 3} | scale(18, 60), [-1]),
        (scale(-9, -7, 1) | scale(0, 40), [-9, -8, -7]),
        (scale(-10, -7) | scale(0, 40), []),
        ({-9: 5, -2: 5} | scale(0, 40), []),
        ([-9, 0, 1], []),
        ([-9, 0, 1, 2], [-9]),
        ([-1, 10, 11, 17], [-1]),
        ([-1, 10, 11, 18], []),
    ],
)
def test_a_continuous_variables_codes(counts, expected):
    assert flagged(codes.extremes, counts) == expected


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([], []),
        ([1, 2, 66, 77, 88, 96, 97, 98, 99, 999], [66, 77, 88, 96, 97, 98, 99, 999]),
        ([1, 2, 95], []),
        ([87, 88.5, 99], [99]),
        ([87, 89, 99], []),
        ([-99, -88.5, -87], [-99]),
        ([-99, -89, -87], []),
        ([0, 49, 99], [99]),
        ([1, 50, 99], []),
        ([-99, 99], []),
        ([*range(40), 996, 997, 998, 999, 9998, 9999], [996, 997, 998, 999, 9998, 9999]),
        (
            [-9999, -9998, -999, -998, -997, -996, *range(40)],
            [-9999, -9998, -999, -998, -997, -996],
        ),
    ],
)
def test_far_codes(values, expected):
    assert flagged(lambda values, _: codes.far_codes(values), values) == expected


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ({2.5: 3} | scale(1, 5), [2.5]),
        ({2.5: 4} | scale(1, 5), []),
        ({2.5: 1, 1: 4} | scale(2, 4, 5), [2.5]),
        ({2.5: 1, 1: 3} | scale(2, 4, 5), []),
        ([-9, -8, 8, 9], []),
        ([-9, 1, 2, 3], [-9]),
        ([-1, 1, 2], [-1]),
        ({-1: 500} | scale(1, 3), [-1]),
        ({-1: 500} | scale(1, 2), []),
        ([-1, 0, 1, 2, 3], []),
        ([-2, 0, 1, 2, 3], [-2]),
        ([1, 2, 3, 4, 5, 10], [10]),
        ([2, 3, 4, 5, 6, 10], []),
        ([1, 2, 5], [5]),
        ([1, 2, 4], []),
        ([1, 7, 8, 9, 10], [1]),
        ([1, 2, 3, 4, 5, 7], [7]),
        ([1, 2, 3, 4, 5, 6, 8], [8]),
        ([1, 2, 3, 4, 5, 6, 9], [9]),
        ([1, 2, 3, 4, 5, 6, 7, 9], []),
        ([1, 2, 3, 4, 6], []),
        (scale(1, 5) | scale(7, 9, 10), [7, 8, 9]),
        (scale(1, 5) | scale(20, 23, 10), []),
        (scale(1, 4) | {9: 200}, [9]),
        (scale(1, 4) | {9: 201}, []),
        # A count that thins out from 0 may skip a number.
        (scale(0, 3, 240) | {4: 30, 7: 10}, [7]),
        (scale(0, 3, 240) | {4: 29, 7: 11}, []),
        (scale(1, 4, 240) | {5: 29, 7: 11}, [7]),
    ],
)
def test_values_set_apart(counts, expected):
    assert flagged(codes.set_apart, counts) == expected


@pytest.mark.parametrize(
    ("value", "highest", "expected"),
    [
        *[(9, 10, True), (9, 11, False), (10, 5, False), (8.5, 5, False), (97, 5, True)],
        *[(97, 80, False), (99, 80, True), (100, 80, False), (999, 80, True), (1, 80, False)],
        *[(0, 80, True), (-98.5, 80, True), (-99, 80, True), (-99.5, 80, False), (-999, 80, True)],
    ],
)
def test_which_rare_numbers_are_still_codes(value, highest, expected):
    assert codes.is_code(float(value), highest) is expected


CODED, UNCLEAR = {-1: 10} | scale(0, 3), scale(-1, 3, 100) | {-1: 300}
LOPSIDED = {-1: 10} | scale(0, 2)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ([CODED, CODED, UNCLEAR], [[-1], [-1], [-1]]),
        ([CODED, UNCLEAR], [[-1], []]),
        ([{1: 9, 2: 9, 9: 1}] * 2 + [{1: 9, 2: 9, 9: 90}], [[9], [9], [9]]),
        ([LOPSIDED, scale(-2, 2)], [[], []]),
        ([LOPSIDED, scale(-1, 1)], [[-1], []]),
        ([LOPSIDED, scale(-3, 3)], [[-1], []]),
        ([LOPSIDED, [-2, -1, 1, 2]], [[-1], []]),
        ([[], CODED], [[], [-1]]),
    ],
)
def test_the_other_columns_are_evidence(columns, expected):
    tallies = list(map(tally, columns))
    flags = codes.codes_by_column(tallies)
    assert [
        values[odd].tolist() for (values, _), odd in zip(tallies, flags, strict=True)
    ] == expected
