"""Each rule for what a column is, on both sides of each of its limits."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from pybridge._survey.people import people_of
from pybridge._survey.profile import profile, with_neighbours
from pybridge._survey.verdict import whole_verdict

ANSWERS, COARSE, FINE = "answers", "a coarse continuous variable", "a continuous variable"
LIST, TYPED = "free text or a long list", "free text: few people share an answer"
SERIAL, NAMED = "an identifier: serial numbers", "an identifier: by header and form"
PERHAPS = "addresses or places: perhaps coordinates"
WORDS = ["".join(letters) for letters in product("qzx", "aeiou", "qzxv")]
NAMES = [f"{word.title()} {word[::-1].title()}a" for word in WORDS]


def mixed(values, each=1):
    """Each value so many times, in no order."""
    return np.random.default_rng(0).permutation(np.repeat(list(values), each))


def uneven(values):
    values = list(values)
    return mixed(values, np.resize([5, 15], len(values)))


def told(verdict):
    return ": ".join(filter(None, verdict[:2]))


def judged(cells, header="v"):
    return whole_verdict(profile(pd.Series(cells), [header]), 5)


@pytest.mark.parametrize(
    ("cells", "header", "expected"),
    [
        ([np.nan] * 3, "v", "an empty column"),
        (pd.date_range("2020", periods=3), "v", "dates or times"),
        (mixed(range(30), 9), "v", ANSWERS),
        (mixed(range(31), 9), "v", COARSE),
        (mixed(range(200), 9), "v", COARSE),
        (mixed(range(201), 9), "v", FINE),
        (mixed([*range(60), *range(40)]), "v", COARSE),
        (mixed([*range(61), *range(39)]), "v", FINE),
        (mixed(np.arange(30) / 2, 9), "v", ANSWERS),
        (mixed(np.arange(31) / 2, 9), "v", FINE),
        (mixed(range(0, 45, 3)), "v", FINE),
        (mixed(range(0, 42, 3)), "v", COARSE),
        ([1, 4, 2, 13, 7], "v", COARSE),
        ([1, 4, 2, 12, 7], "v", ANSWERS),
        ([1, 4, 2, 2.5, 7], "v", COARSE),
        ([1, 4, 2, 13], "v", ANSWERS),
        (mixed([1, 4, 2, 13, 7], 2), "v", ANSWERS),
        ([1] * 9 + [2101], "v", COARSE),
        ([1] * 9 + [2100], "v", ANSWERS),
        ([1] * 9 + [9999], "v", ANSWERS),
        ([1] * 9 + [2101] * 5, "v", ANSWERS),
        ([2101], "v", ANSWERS),
        (mixed([0.5, 1.5], 9), "weight", "a column of weights"),
        (mixed([1, 2], 9), "weight", ANSWERS),
        (["1", "2", "a", "b"], "v", ANSWERS),
        (["1", "2", "a", "b", "c"], "v", TYPED),
    ],
)
def test_categories_or_a_continuous_variable(cells, header, expected):
    assert told(judged(cells, header)) == expected


@pytest.mark.parametrize(
    ("cells", "header", "expected"),
    [
        (mixed(range(15)), "v", SERIAL),
        (mixed(range(14)), "v", COARSE),
        (mixed([*range(19), 23]), "v", SERIAL),
        (mixed([*range(19), 24]), "v", FINE),
        (mixed([*range(99), 0]), "v", SERIAL),
        (mixed([*range(98), 0, 1]), "v", FINE),
        (mixed([*range(15), 9999]), "v", SERIAL),
        (mixed(range(50001, 50041)), "v", SERIAL),
        (range(0, 45, 3), "v", "an identifier: they rise with the rows"),
        (range(0, 42, 3), "v", COARSE),
        ([*range(14), 149], "v", "an identifier: they rise with the rows"),
        ([*range(14), 150], "v", FINE),
        (range(0, 45, 3), "price", FINE),
        (uneven(range(1, 12)), "id", ANSWERS),
        (uneven(range(1, 13)), "id", NAMED),
        (uneven([10001, 10002]), "id", NAMED),
        (uneven([9001, 10002]), "id", ANSWERS),
        # From 0 to at most 100, it may be a rating of party identification.
        (uneven([*range(12), 100]), "id", ANSWERS),
        (uneven([*range(12), 101]), "id", NAMED),
        (np.sort(uneven(range(13))), "id", NAMED),
        (mixed(range(13), 2), "id", NAMED),
        (mixed(range(0, 39, 3)), "id", NAMED),
        (mixed(range(13), 2), "id of the pupil", NAMED),
        (np.sort(uneven(range(13))), "id of the pupil", NAMED),
        (uneven(range(1, 14)), "id of the pupil", ANSWERS),
        (mixed(range(0, 39, 3)), "id of the pupil", COARSE),
        (mixed(range(13), 2), "v", ANSWERS),
        ([f"${number}" for number in range(25)], "v", FINE),
    ],
)
def test_identifiers(cells, header, expected):
    assert told(judged(cells, header)) == expected


@pytest.mark.parametrize(
    ("values", "header", "expected"),
    [
        ([19930918, 19930919, 20010101, 20010102], "v", "dates or times: by their form"),
        ([5551234, 5551299], "phone", "contact details: by header and form"),
        ([555123, 555129], "phone", ANSWERS),
        ([5551234, 5551235, 4915551234], "phone", "contact details: by header and form"),
        ([5551234, 5551235, 49155551234], "phone", ANSWERS),
        ([44561, 44562], "date", "dates or times: by header and form"),
        ([4456, 4457], "date", ANSWERS),
        ([8001, 8002], "zip", "addresses or places: by header and form"),
        ([801, 802], "zip", ANSWERS),
        ([801, 8001, 8002], "zip", ANSWERS),
        ([801, 8001, 8002, 8003, 8004], "zip", "addresses or places: by header and form"),
        ([1800, 1900, 2001, 2100, 8001], "zip", ANSWERS),
        ([1799, 1900, 2001, 2100, 8001], "zip", "addresses or places: by header and form"),
        ([1800, 1900, 2001, 2101, 8001], "zip", "addresses or places: by header and form"),
        ([3100, 3200], "zip", ANSWERS),
        ([3100, 3200, 3300, 3400, 3410], "zip", "addresses or places: by header and form"),
        ([8001, 8002], "zip income", ANSWERS),
        (["01067", "20095"], "v", "addresses or places: digits with a leading 0 or +"),
        (["01712345", "01712346"], "v", "contact details: digits with a leading 0 or +"),
        (["0106", "2009", "3456"], "v", "addresses or places: digits with a leading 0 or +"),
        (["0106", "0209"], "v", ANSWERS),
        ([5551234, 5551299], "v", "contact details: long numbers of one length"),
        ([10117, 20097, 50667, 80331], "v", "addresses or places: perhaps postcodes"),
    ],
)
def test_numbers_that_are_codes(values, header, expected):
    assert told(judged(mixed(values, 9), header)) == expected


def test_long_numbers_are_an_identifier_if_nearly_all_differ():
    long = 5551234 + 1009 * np.arange(9)
    assert judged([*long, long[0]]).what == "an identifier"
    assert judged([*long, *long[:2]]).what == "contact details"


def spread(centre, sd, decimals):
    return np.random.default_rng(0).normal(centre, sd, 60).round(decimals)


@pytest.mark.parametrize(
    ("cells", "header", "expected", "is_doubt"),
    [
        (spread(50, 9, 4), "lat", "addresses or places: coordinates, by header and form", False),
        (spread(50, 9, 2), "lat", "addresses or places: coordinates, by header and form", True),
        (spread(50, 9, 1), "lat", FINE, False),
        (
            [*spread(50, 9, 2), 180],
            "lat",
            "addresses or places: coordinates, by header and form",
            True,
        ),
        ([*spread(50, 9, 2), 181], "lat", FINE, False),
        (spread(50, 9, 4), "v", FINE, False),
        (spread(50, 9, 5), "v", PERHAPS, True),
        (spread(50, 9, 7), "v", PERHAPS, True),
        (spread(50, 9, 8), "v", FINE, False),
        ([*spread(50, 9, 6), 5.5], "v", PERHAPS, True),
        ([*spread(50, 9, 6), 5], "v", FINE, False),
        (spread(50, 9, 6), "bmi", FINE, False),
        (spread(50, 9, 6), "weight", "a column of weights", False),
        (spread(50, 1, 3), "v", FINE, False),
        (spread(50, 1, 4), "v", PERHAPS, True),
        (spread(50, 1, 14), "v", FINE, False),
        (spread(50, 1, 14).repeat(2), "v", PERHAPS, True),
    ],
)
def test_coordinates(cells, header, expected, is_doubt):
    verdict = judged(cells, header)
    assert (told(verdict), bool(verdict.otherwise)) == (expected, is_doubt)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ([[90, 1.2345], [10.0001]], True),
        ([[90.0001], [100.0001]], False),
        ([[1.2345], [10, 1.2345]], False),
        ([[50.1234], [120.12345678]], True),
        ([[50.1234], [120.123]], False),
        ([[50.1234], [np.pi * 10, np.pi * 10.01]], True),
        ([[50.1234], [np.pi * 10, np.pi * 20]], False),
        ([[50.1234]] * 3, False),
    ],
)
def test_two_neighbours_may_be_a_pair_of_coordinates(columns, expected):
    profiles = with_neighbours([profile(pd.Series(cells), ["v"]) for cells in columns])
    assert {bool(column.beside_degrees) for column in profiles} == {expected}
    assert (told(whole_verdict(profiles[0], 5)) == PERHAPS) >= expected


def sentences(count, words=6):
    return [" ".join(["so"] * (words - 1) + [word]) for word in WORDS[:count]]


@pytest.mark.parametrize(
    ("cells", "header", "expected", "otherwise"),
    [
        (["Thanks"] * 9, "v", "a note that never varies", ""),
        (mixed(WORDS[:20], 5), "v", ANSWERS, ""),
        (mixed(WORDS[:21], 5), "v", LIST, ""),
        (mixed(["a" * 45, "b" * 45], 5), "v", ANSWERS, ""),
        (mixed(["a" * 45, "b" * 46], 5), "v", LIST, ""),
        (["a"] * 5 + WORDS[:5], "v", ANSWERS, ""),
        (["a"] * 5 + WORDS[:6], "v", TYPED, ""),
        (WORDS[:3], "v", TYPED, ANSWERS),
        (WORDS[:4], "v", TYPED, ""),
        (mixed(sentences(20), 5), "v", ANSWERS, ""),
        (
            mixed(sentences(21), 5),
            "v",
            "free text: more sentences than a question has options",
            LIST,
        ),
        (mixed(sentences(21, 5), 5), "v", LIST, ""),
        (["2020-01-31"] * 6 + ["a"] * 5, "v", "dates or times: by their form", ANSWERS),
        (["2020-01-31"] * 5 + ["a"] * 5, "v", ANSWERS, ""),
        ([f"2020-01-{day}" for day in range(1, 29)], "v", "dates or times: by their form", ""),
        (["a@b.org"] * 6 + ["2020-01-31"] * 5, "v", "contact details: by their form", ""),
        (mixed([f"P{at}" for at in range(12)], 5), "id", NAMED, ""),
        (mixed([f"P{at}" for at in range(11)], 5), "id", ANSWERS, ""),
        (mixed(WORDS[:12], 5), "id", ANSWERS, ""),
        (WORDS[:12], "id of the pupil", NAMED, ""),
        (
            [f"P{at}" for at in range(12)] + [None] * 12,
            "v",
            "an identifier: codes that few rows share",
            "",
        ),
        ([f"P{at}" for at in range(12)] + [None] * 13, "v", TYPED, ""),
        (mixed([f"the {at}" for at in WORDS[:12]], 5), "street", ANSWERS, ""),
        (mixed([f"w{at} x" for at in range(11)], 5), "street", ANSWERS, ""),
        (
            mixed([f"w{at} x" for at in range(12)], 5),
            "street",
            "addresses or places: by header and form",
            ANSWERS,
        ),
        (mixed(NAMES[:2], 5), "v", "names: by their form", ANSWERS),
        (mixed([*NAMES[:3], "yes", "no"], 5), "v", ANSWERS, ""),
        (mixed(["Qaq Zoz", "Xix Qaq Zoz"], 5), "v", ANSWERS, ""),
        (NAMES[:9], "v", TYPED, ""),
        (NAMES[:9], "name", "names: by header and form", ""),
        (mixed(map(str.title, WORDS[:3]), 5), "name", ANSWERS, ""),
        (mixed(map(str.title, WORDS[:4]), 5), "name", "names: by header and form", ANSWERS),
        (mixed(map(str.title, WORDS[:4]), 5), "brand name", ANSWERS, ""),
        (mixed(WORDS[:11], 5), "name", ANSWERS, ""),
        (mixed(WORDS[:12], 5), "name", "names: by header and form", ANSWERS),
        (mixed(map(str.lower, NAMES[:2]), 5), "name", "names: by header and form", ANSWERS),
        (mixed(map(str.lower, NAMES[:11]), 5), "v", ANSWERS, ""),
        (mixed(map(str.lower, NAMES[:12]), 5), "v", "names: by their form", ANSWERS),
        (mixed(map(str.lower, NAMES[:12]), 5), "brand", ANSWERS, ""),
        (["yes"] * 20 + NAMES[:9], "name", ANSWERS, ""),
    ],
)
def test_text(cells, header, expected, otherwise):
    verdict = judged(cells, header)
    assert (told(verdict), verdict.otherwise) == (expected, otherwise)


def panel(sizes, name="v", wave=True, trait=True, shuffled=False):
    """People with so many rows, a wave that counts them, and a trait that never changes."""
    person = np.arange(len(sizes)).repeat(sizes)
    frame = pd.DataFrame({name: 3 * person + 1.0, "q": mixed(np.arange(len(person)) % 2)})
    if wave:
        frame["t"] = np.concatenate(list(map(np.arange, sizes)))
    if trait:
        frame["sex"] = person % 2
    return frame.sample(frac=1, random_state=0) if shuffled else frame


UNEVEN = [2, 6] * 20


@pytest.mark.parametrize(
    ("frame", "expected"),
    [
        (panel([6] * 8, "id"), True),
        (panel([6] * 7, "id"), False),
        (panel([6] * 8, "school id"), False),
        (panel([2] * 40, trait=False), True),
        (panel([2] * 30, trait=False), False),
        (panel([2] * 31, wave=False), True),
        (panel([2] * 28, wave=False), False),
        (panel([2] * 40, wave=False, trait=False), False),
        (panel([2] * 40, "id", wave=False, trait=False), True),
        (panel([2] * 20 + [1] * 20, "id", wave=False, trait=False), True),
        (panel([2] * 19 + [1] * 21, "id", wave=False, trait=False), False),
        (panel(UNEVEN, wave=False), False),
        (panel(UNEVEN, shuffled=True), True),
        (panel([2] * 30 + [1] * 560, trait=False), True),
        (panel([2] * 30 + [1] * 580, trait=False), False),
        # With more rows than a quarter of its values' square, it may be a region or a scale.
        (panel([20] * 10, trait=False), False),
        (panel([20] * 10), True),
        (panel([20] * 10, shuffled=True), True),
        (panel([10, 30] * 5), True),
        (panel([10, 30] * 5, wave=False, shuffled=True), False),
        (panel([10, 30] * 5, "id", trait=False, shuffled=True), True),
        (panel([4] * 16, trait=False), True),
        (panel([4] * 15, trait=False), False),
    ],
)
def test_a_column_that_marks_people(frame, expected):
    people = people_of(frame)
    assert (people and people.column) == (frame.columns[0] if expected else None)


@pytest.mark.parametrize(("blank", "expected"), [(9, 47 + 1 + 9), (10, None)])
def test_a_row_without_a_person_is_a_person_of_its_own(blank, expected):
    frame = panel([4] * 50, "id")
    frame.loc[: blank - 1, "id"] = np.nan
    people = people_of(frame)
    assert (people and len(set(people.codes))) == expected
