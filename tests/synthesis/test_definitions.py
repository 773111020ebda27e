"""The sums and figures behind synthetic data, against their definitions."""

import re
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pybridge as pb
from pybridge._synthesis import optimal_scaling
from pybridge._synthesis.arithmetic import _selected
from pybridge._synthesis.copying import details_of
from pybridge._synthesis.dependence import _extremes
from pybridge._synthesis.links import find_links
from pybridge._synthesis.parts import Parts
from pybridge._synthesis.skips import Skip
from pybridge._synthesis.soft_skips import find_soft_skips
from tests.synthesis.surveys import items
from tests.synthesis.test_report import accounted, mixed
from tests.synthesis.test_shape_rules import fields_of


def normal_scores(column):
    """The mean of a standard normal within each answer's share."""
    shares = column.value_counts(normalize=True).sort_index()
    density = stats.norm.pdf(stats.norm.ppf(np.r_[0, shares.cumsum().clip(0, 1)]))
    return column.map(-np.diff(density) / shares)


@pytest.mark.parametrize(("n", "count"), [(50, 3), (20_000, 3), (60, 210)])
def test_moments_are_sums_over_the_rows_that_answered_both(n, count):
    rng = np.random.default_rng(0)
    real = items(n, count, rng)[0].mask(rng.random((n, count)) < 0.2)
    fields, codes = fields_of(real)
    moments = Parts(fields, codes, {}, with_missing=False).moments(codes)
    answered = real.notna().to_numpy(float)
    assert (moments.both == answered.T @ answered).all()
    np.testing.assert_allclose(moments.correlations(), real.apply(normal_scores).corr(), atol=1e-4)


@pytest.mark.parametrize("n", [200, 150])
def test_the_reports_correlations(n):
    real = items(200, 5, np.random.default_rng(0))[0].astype(float)
    real.loc[30:, "q4"] = real.loc[29:, "q5"] = np.nan
    copy = pb.synthesize(real, n, rng=1, family="gaussian")
    theirs, ours = (rows.apply(normal_scores).corr() for rows in (real, copy.rows))
    both = (answered := copy.rows.notna() * 1).T @ answered
    pairs = [pair for pair in combinations(real, 2) if both.loc[pair] >= 30]
    assert len(pairs) == (6 if n == 200 else 3)
    assert list(zip(*details_of(copy).near.pairs.values.T[:2], strict=True)) == pairs
    r, s, rows = (np.array([table.loc[pair] for pair in pairs]) for table in (theirs, ours, both))
    worst = np.abs(r - s).argmax()
    text = " ".join(copy.report.split())
    said = re.search(
        r"differ by (\S+) in .* about (\S+); most for (.*) \(real (\S+), \w+ (\S+)\)", text
    )
    assert said[3] == " and ".join(pairs[worst])
    figures = np.sqrt([np.mean((r - s) ** 2), np.mean((1 - r**2) ** 2 / rows)])
    assert [float(said[1]), float(said[2])] == pytest.approx(figures, abs=0.001)
    assert [float(said[4]), float(said[5])] == pytest.approx([r[worst], s[worst]], abs=0.006)


def test_replaced_answers_explain_only_their_own_share(monkeypatch):
    def spoilt(real, copy, *rest):
        return real, copy.assign(pet=copy["pet"].replace("cat", "dog")), *rest

    assert "differ where answers were replaced" in pb.synthesize(mixed(), rng=1).report
    assert "Shares differ, by up to" in accounted(monkeypatch, mixed(), spoilt).report


@pytest.mark.parametrize("seed", range(4))
def test_a_nominal_order_is_that_of_correspondence_analysis(seed):
    """With one other nominal column, the first round's scores are the table's first axis."""
    rng = np.random.default_rng(seed)
    counts = rng.integers(1, 30, (6, 4))
    a, b = np.unravel_index(np.arange(24).repeat(counts.ravel()), counts.shape)
    real = pd.DataFrame({"a": np.array(list("pqrstu"))[a], "b": np.array(list("wxyz"))[b]})
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    axis = np.linalg.svd((counts - expected) / np.sqrt(expected))[0][:, 0]
    order = "".join(np.array(list("pqrstu"))[np.argsort(axis / np.sqrt(counts.sum(axis=1)))])
    battery = optimal_scaling._batteries(*(columns := fields_of(real)), first=True)[0]
    ((_, states),) = optimal_scaling._orders(battery)
    assert "".join(columns[0][0].entries[states]) in (order, order[::-1])


@pytest.mark.parametrize(("n", "kind"), [(60, "ordinal"), (240, "nominal")])
def test_codes_lose_their_order_only_on_strong_evidence(n, kind):
    real = pd.DataFrame({"a": np.arange(n) % 3 + 1})
    real["b"] = (real["a"] == 2) ^ (np.arange(n) % 15 < 3)
    assert optimal_scaling.placed(*fields_of(real))[0][0].kind == kind


def test_an_answer_may_settle_the_gate_of_a_later_question():
    rng = np.random.default_rng(0)
    age = np.arange(600) % 3
    works = np.where(age == 1, rng.random(600) < 0.5, age == 2)
    real = pd.DataFrame({"age": age, "works": works * 1, "q": np.where(works, age, np.nan)})
    real["q"] = real["q"].where(real["q"].isna(), rng.integers(1, 4, 600))
    fields, codes = fields_of(real)
    skips = {2: [Skip(3, 1, np.array([True, False]))]}
    soft, _ = find_soft_skips(fields, codes, skips, np.arange(3), np.arange(3))
    assert [rule.push.tolist() for rule in soft[1, None]] == [[0, 0, 20], [-20, 0, 0]]


@pytest.mark.parametrize("seed", range(3))
def test_forward_selection_finds_terms_of_any_scale(seed):
    rng = np.random.default_rng(seed)
    lines = rng.normal(5, 1, (12, 80)) * 10.0 ** rng.integers(-2, 3, (12, 1))
    lines[0] = lines[3] / lines[3].std() - 2 * lines[7] / lines[7].std()
    rows = rng.random(80) < 0.8
    assert _selected(lines, lines**2, 0, rows, []) == [3, 7]
    assert _selected(lines, lines**2, 0, rows, [7]) == []
    assert _selected(lines, lines**2, 1, rows, []) == []


def test_extreme_answers_are_compared_by_their_correlations():
    real = items(400, 3, np.random.default_rng(0), df=3)[0]
    real["y"] = np.random.default_rng(1).normal(size=400) * real["q1"]
    fields, codes = fields_of(real)
    scores = real.apply(normal_scores)
    ends = real.isin([1, 5]).assign(y=scores["y"].abs() > scores["y"].std(ddof=0))
    expected = np.corrcoef(ends.T, scores.T)[:4] * (1 - np.tile(np.eye(4), 2))
    found = _extremes(Parts(fields, codes, {}), codes)
    np.testing.assert_allclose(found, expected, atol=0.01)
    np.testing.assert_allclose(found[:3, :3], expected[:3, :3], atol=1e-5)


@pytest.mark.parametrize("n", [600, 12_000])
def test_a_soft_skip_is_found_among_many_gates(n):
    rng = np.random.default_rng(0)
    real = pd.DataFrame(rng.integers(1, 5, (n, 45))).add_prefix("g")
    real["q"] = real["g0"].sample(frac=1, random_state=0).to_numpy()
    real["q"] = real["q"].mask(real["g44"].isin([2, 3]) & (rng.random(n) < 0.9))
    soft, _ = find_soft_skips(*fields_of(real), {}, np.arange(46), np.arange(46))
    pushes = [(rule.gate, np.sign(rule.push).tolist()) for rule in soft[45, 4]]
    assert pushes == [(44, [-1, 0, 0, -1])] * 2


def test_each_kind_of_missing_value_is_asked_of_the_rows_that_are_left():
    real = pd.DataFrame({"q": np.repeat([1, 2, 3, 99, np.nan], [30, 30, 30, 20, 10])})
    parts = Parts(*fields_of(real), {})
    counts, by_state = parts.fields[0].counts, {part.state: part for part in parts.all}
    for state, asked in [(None, [0, 1, 2]), (3, [0, 1, 2, 3, 4]), (4, [0, 1, 2, 4])]:
        scores, share = by_state[state].scores, counts[asked] / counts[asked].sum()
        assert by_state[state].asked == counts[asked].sum() / 120
        assert (share @ scores[asked], share @ scores[asked] ** 2) == pytest.approx(
            (0, 1), abs=1e-6
        )
        assert not np.delete(scores, asked).any()


@pytest.mark.parametrize(("n", "excess"), [(20, 12), (20, 13), (400, 148), (400, 151)])
def test_a_link_needs_a_significant_and_sizeable_misfit(n, excess):
    """The level is 0.02 over the number of columns squared, and the least misfit 0.03 a row."""
    shape = np.array([[1, -1, 0], [-1, 1, 0], [0, 0, 0]])
    tables = n + excess * shape, np.full((3, 3), n)
    real, copy = (list(np.divmod(np.arange(9).repeat(table.ravel()), 3)) for table in tables)
    fields = fields_of(pd.DataFrame({"a": real[0], "b": real[1]}))[0]
    chi2 = ((tables[0] - n) ** 2).sum() / (n + 1) / 2
    linked = stats.chi2.sf(chi2, 4) < 0.005 and chi2 - 4 >= 0.03 * 9 * n
    assert bool(find_links(fields, real, copy, [0, 1])) == linked == (excess % 2 == 1)
