"""Each rule that finds a group of columns, a skip or arithmetic, on both sides of its limits."""

from itertools import combinations, permutations, product

import numpy as np
import pandas as pd
import pytest

from pybridge._reading.codebook import Codebook
from pybridge._synthesis.column_types import treated
from pybridge._synthesis.shapes.repair import repaired_ranks, repaired_ticks
from pybridge._synthesis.shapes.reshaping import find_groups
from pybridge._synthesis.skips import find_skips
from pybridge._synthesis.soft_skips import find_soft_skips
from tests.synthesis.test_report import found_in, shuffled


def fields_of(frame):
    return treated(frame, Codebook(), None, None, None, 5, None)


def groups(frame, **sets):
    return list(find_groups(frame, Codebook(sets=sets), fields_of(frame), (), 5, None))


def table(rows, names, times=1):
    """Rows such as "10-", in which - is a missing value."""
    cells = [[np.nan if sign == "-" else int(sign) for sign in row] for row in rows.split()]
    return pd.DataFrame(cells * times, columns=names.split())


FREE, SOME = "000 001 010 011 100 101 110 111", "001 010 011 100 101 110 111"


@pytest.mark.parametrize(
    ("frame", "expected"),
    [
        (table(FREE, "q[a] q[b] q[c]", 20), []),
        (table(FREE + " ---", "q[a] q[b] q[c]"), [[0, 1, 2]]),
        (table(FREE + " ---", "q_1 q_2 q_3", 20), []),
        (table(SOME, "q/a q/b q/c"), [[0, 1, 2]]),
        (table(SOME + " ---", "q_1 q_2 q_3"), [[0, 1, 2]]),
        # By chance 0.55 of these 7 rows would have no tick, and 4 are needed.
        (table(SOME, "q_1 q_2 q_3", 7), []),
        (table(SOME, "q_1 q_2 q_3", 8), [[0, 1, 2]]),
        (table(SOME, "q1a q1b q1c", 8), [[0, 1, 2]]),
        (table(SOME, "cat dog eel", 8), [[0, 1, 2]]),
        (table(SOME.replace("0", "-"), "q_1 q_2 q_3", 7), []),
        (table(SOME.replace("0", "-"), "q_1 q_2 q_3", 8), [[0, 1, 2]]),
        (table(FREE.replace("0", "-"), "q_1 q_2 q_3", 20), []),
        (table(FREE.replace("0", "-"), "q[a] q[b] q[c]"), [[0, 1, 2]]),
        # And 0.625 of these 4 would have two ticks, of which 12 are needed.
        (table("000 001 010 100", "q_1 q_2 q_3", 19), []),
        (table("000 001 010 100", "q_1 q_2 q_3", 20), [[0, 1, 2]]),
        (table("01 10", "cat dog", 11), []),
        (table("01 10", "cat dog", 12), [[0, 1]]),
        (table("0101 0110 1001 1010", "q_1 q_2 q_3 q_4", 6), [[0, 1], [2, 3]]),
        (table("001 010 101 110 --0 --1", "cat dog eel", 9), []),
        (table("001 010 101 110", "eel cat dog", 6), [[1, 2]]),
        (table("100 000 ---", "q[a] q[b] q[c]", 9), []),
        (table("110 011 101 111 11- 1-1 -11 100 010 001", "q[a] q[b] q[c]"), [[0, 1, 2]]),
        (table("110 011 101 11- 1-1 -11 100 010 001", "q[a] q[b] q[c]"), []),
    ],
)
def test_tick_boxes(frame, expected):
    assert [group.columns for group in groups(frame)] == expected


def test_a_declared_response_set_needs_no_evidence_and_no_word_for_no():
    frame = table("112 121 211 111", "cat dog eel", 5)
    (group,) = groups(frame, pets=["cat", "eel"])
    assert (group.name, group.columns) == ("pets", [0, 2])
    assert (group.values == (frame[["cat", "eel"]] == 2)).all(axis=None)
    assert groups(frame, pets=["cat"]) == []


@pytest.mark.parametrize(
    ("names", "name", "options"),
    [
        ("pet[a] pet[b] pet[c]", "pet", ["a", "b", "c"]),
        ("pet.cat pet.cow pet.cod", "pet.c", ["cat", "cow", "cod"]),
        ("q1/a q1/b q1/c", "q1/a to q1/c", ["a", "b", "c"]),
    ],
)
def test_a_groups_name_and_its_options(names, name, options):
    (group,) = groups(table(SOME, names))
    assert (group.name, group.options) == (name, options)


def listing(cells, separator=";", times=5, more=()):
    cells = [separator.join(map(WORDS.get, cell)) for cell in cells.split()]
    return pd.DataFrame({"v": cells * times + list(more)})


WORDS = dict(zip("abcde123", ["bus", "car", "tram", "taxi", "bike", "1", "2", "3"], strict=True))
RARE = ["".join(letters) for letters in product("qz", "aeiou", "qzxv")]


@pytest.mark.parametrize(
    ("frame", "expected"),
    [
        (listing("a b c ab"), True),
        (listing("a b ab"), False),
        (listing("a b ab ba"), False),
        (listing("a b ac ab", times=4), False),
        (listing("a b c ab", more=RARE[:8]), True),
        (listing("a b c ab", more=RARE[:9]), False),
        (listing("a b c ab aa"), False),
        (listing("a b ac ad bc"), True),
        (listing("a ac ad bc bd"), False),
        (listing("ab bc cd ac ad"), True),
        (listing("ab bc ad ac bd"), False),
        (listing("a b c ab ad", " "), True),
        (listing("a b ab ad cd", " "), False),
        (listing("a b ab ac ad bc bd cd abc abd acd bcd", " "), True),
        (listing("a b ab ac ad bc bd cd abc abd acd", " "), False),
        (listing("a b ab ac ad bc bd cd ba ca da cb", " "), False),
        (listing("a ab ac ad bc bd cd abc abd acd bcd abcd", " "), False),
        (listing("1 2 3", more=["Don't know", "No answer", "n/a"] * 5), False),
        (listing("1 2 3 12 23"), True),
        (listing("1 2 3 12 23", ", "), False),
        (listing("1 2 3 12 123", ", "), True),
    ],
)
def test_joined_options(frame, expected):
    assert bool(groups(frame)) == expected


def test_joined_options_are_written_as_they_came():
    frame = listing("a b c cb ba ca cba", more=[None]) + ";"
    (group,) = groups(frame)
    assert group.write(group.values)[0].fillna("").tolist() == frame["v"].fillna("").tolist()
    assert (group.asked == frame["v"].notna()).all()


@pytest.mark.parametrize(
    ("names", "wrong", "expected"),
    [
        ("v/bus v/car v/tram", 0, [0, 1, 2, 3]),
        ("v/bus v/car v/tram", 6, [0, 1, 2, 3]),
        ("v/bus v/car v/tram", 7, [3]),
        ("x y z", 0, [0, 1, 2, 3]),
        ("x y z", 1, [3]),
    ],
)
def test_boxes_that_repeat_a_joined_column(names, wrong, expected):
    frame = table(SOME, names, 10).join(listing("c b bc a ac ab abc", times=10))
    frame.iloc[:wrong, 0] = 1 - frame.iloc[:wrong, 0]
    assert groups(frame)[0].columns == expected


def orders(options, depth, times):
    return " ".join(map("".join, permutations(options, depth))), "a b c"[: 2 * depth], times


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (table(*orders("123", 3, 2)), ["a", "b", "c"]),
        (table(*orders("123", 3, 1)), None),
        (table(*orders("123", 2, 6)), ["1", "2", "3"]),
        (table(*orders("123", 2, 5)), None),
        (table(orders("123", 3, 2)[0], "rank1 rank2 rank3", 2), ["1", "2", "3"]),
        (table(orders("123", 3, 2)[0] + " 113", "a b c", 2), None),
        (table("14 23 32 41", "a b", 50), None),
        (table("12 21", "a b", 50), None),
    ],
)
def test_rankings(frame, options):
    found = [group for group in groups(frame) if group.ranked]
    assert [sorted(group.options) for group in found] == ([options] if options else [])
    for group in found:
        assert (
            pd.concat(group.write(group.values), axis=1).to_numpy().tolist()
            == frame.values.tolist()
        )


@pytest.mark.parametrize(("low", "high"), [(1, 3), (2, 2), (0, 2), (4, 5)])
def test_repaired_ticks_obey_the_limits_and_keep_the_counts_where_they_can(low, high):
    rng = np.random.default_rng(0)
    drawn = np.column_stack([rng.permutation(200) < k for k in (150, 100, 80, 50, 20)]).astype(int)
    free = np.array([True] * 4 + [False])
    values = repaired_ticks(drawn.copy(), free, low, high, rng)
    ticks = values.sum(axis=1)
    assert (ticks.min() >= low, ticks.max() <= high, values.min(), values.max()) == (1, 1, 0, 1)
    assert (values[:, 4] == drawn[:, 4]).all()
    assert values.sum() == max(400, 200 * low)
    assert low == 4 or (values.sum(axis=0) == drawn.sum(axis=0)).all()


def test_ranks_that_need_no_repair_stay():
    ranks = np.array([*permutations([1, 2, 0])] * 5)
    counts = np.array([[(option == rank).sum() for rank in (1, 2)] for option in ranks.T])
    repaired = repaired_ranks(ranks, np.ones((30, 2), bool), counts, np.random.default_rng(0))
    assert repaired.tolist() == ranks.tolist()


def skipped(gate, missing, gate_first=True):
    answers = pd.Series(np.arange(len(gate)) % 2).mask(missing)
    frame = pd.DataFrame({"gate": gate, "q": answers})
    return fields_of(frame if gate_first else frame[["q", "gate"]])


def rules(*arguments):
    fields, codes = skipped(*arguments)
    found = [rule for rules in find_skips(fields, codes, {}).values() for rule in rules]
    return [fields[rule.gate].entries[rule.after].fillna(-1).tolist() for rule in found]


@pytest.mark.parametrize("gate_first", [True, False])
@pytest.mark.parametrize(("n", "k", "found"), [(18, 3, True), (14, 3, False), (900, 2, False)])
def test_a_skip_rule_must_be_beyond_chance(n, k, found, gate_first):
    """Chance gives it once in choose(n, k) times, for each of the 8 or so rules that are tried."""
    gate = np.arange(n) < k
    assert rules(gate, gate, gate_first) == ([[True]] if found else [])


def test_a_continuous_gate_skips_at_its_ends_or_where_it_is_missing():
    age = pd.Series(np.random.default_rng(0).permutation(200) // 2 + 0.5)
    assert rules(age, age < 4) == [[0.5, 1.5, 2.5, 3.5]]
    assert rules(age, age < 3) == []
    assert rules(age, age > 96) == [[96.5, 97.5, 98.5, 99.5]]
    assert rules(age, (age < 4) | (age > 99)) == [[0.5, 1.5, 2.5, 3.5, 99.5]]
    assert rules(age, age.between(40, 60)) == []
    assert rules(age.mask(age < 20), age < 20) == [[-1]]
    assert rules(age.mask(age < 20), age > 20) == [np.arange(20.5, 100).tolist()]


@pytest.mark.parametrize(
    ("missing", "pushes"),
    [
        # Of 100 people for each answer to the gate, so many have a missing value.
        ((0, 0, 81), [[-1000, -1000, 0], [-20, -20, 0]]),
        ((0, 0, 80), [[-20, -20, 0]]),
        ((0, 0, 32), [[-20, -20, 0]]),
        ((0, 0, 19), []),
        ((0, 21, 21), []),
        ((0, 40, 40), [[-20, 0, 0]]),
        ((1, 1, 95), []),
        ((30, 30, 100), [[0, 0, 20]]),
    ],
)
def test_soft_skips(missing, pushes):
    gate = np.arange(300) // 100
    fields, codes = skipped(gate, np.arange(300) % 100 < np.repeat(missing, 100))
    soft, _ = find_soft_skips(fields, codes, {}, np.arange(2), np.arange(2))
    assert [rule.push.tolist() for rule in soft.get((1, 2), ())] == pushes


def amounts(n, levels=500):
    values = np.random.default_rng(0).integers(1, levels + 1, (n, 2))
    return pd.DataFrame(values, columns=["a", "b"])


@pytest.mark.parametrize(
    ("n", "wrong", "found"), [(18, 0, True), (17, 0, False), (200, 9, True), (200, 11, False)]
)
def test_a_total_needs_enough_rows_and_few_slips(n, wrong, found):
    real = amounts(n).eval("x = a + b")
    real.loc[: wrong - 1, "x"] += 3
    assert any(" of " in rule for rule in found_in(real, shuffled(real))) == found


@pytest.mark.parametrize(("broken", "found"), [(5, ["x is the sum of a b"]), (3, [])])
def test_a_total_that_few_synthetic_rows_break_is_kept(broken, found):
    real = amounts(200).eval("x = a + b")
    copy = real.assign(x=real["x"] + 3 * (np.arange(200) < broken))
    assert found_in(real, copy) == found


@pytest.mark.parametrize(("levels", "found"), [(12, ["a is never above b"]), (11, [])])
def test_ratings_lie_in_order_by_being_correlated(levels, found):
    real = pd.DataFrame([*combinations(range(levels + 1), 2)] * 9, columns=["a", "b"]) - [0, 1]
    assert found_in(real, shuffled(real)) == found


@pytest.mark.parametrize(("each", "found"), [(9, ["x follows from a"]), (8, [])])
def test_a_recode_needs_enough_rows_that_could_have_broken_it(each, found):
    real = pd.DataFrame({"a": list("pqrs") * each, "x": list("uuvv") * each})
    assert found_in(real, shuffled(real)) == found
