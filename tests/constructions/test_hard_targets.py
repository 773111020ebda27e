"""Targets from random joint tables, so that the truth is known, and impossible ones."""

from functools import cache

import numpy as np
import pytest
from scipy import optimize

import pybridge as pb
from pybridge._constructions.max_entropy.cells import Cells
from pybridge._constructions.max_entropy.existence import least_distance
from pybridge._constructions.problem import Problem
from tests.oracles import MEASURES, margins_of, matrix_of, random_table

COINS = [[0.5, 0.5]] * 3
LIKERT = [0.1, 0.2, 0.4, 0.2, 0.1]


def triangle(r):
    """Three fair coins have this matrix exactly when r is at most 1/3."""
    return np.array([[1, r, r], [r, 1, -r], [r, -r, 1]])


@cache
def beyond_gaussian(shape=(3, 3, 2, 3, 2), measure="pearson"):
    rng = np.random.default_rng(0)
    while True:
        table = random_table(rng, shape, 4 / np.prod(shape))
        problem = margins_of(table), matrix_of(table, measure)
        if not pb.check(*problem, measure=measure):
            return problem


@pytest.mark.parametrize("measure", ["pearson", "spearman"])
def test_the_targets_of_sparse_tables_exist_and_max_entropy_reaches_them(measure):
    rng, statuses = np.random.default_rng(1), []
    for _ in range(60):
        shape = rng.integers(2, 5, size=5)
        table = random_table(rng, shape, rng.choice([3, 10]) / shape.prod())
        margins, target = margins_of(table), matrix_of(table, measure)
        statuses.append(pb.check(margins, target, measure=measure).status)
        inside = 0.999 * target + 0.001 * np.eye(5)
        found = pb.calibrate(margins, inside, measure=measure, family="max_entropy").table()
        assert np.abs(matrix_of(found, measure) - inside).max() < 1e-8
        assert np.abs(np.concatenate(margins_of(found)) - np.concatenate(margins)).max() < 1e-9
    assert set(statuses) == {"reachable", "exists"}


@pytest.mark.parametrize(
    ("r", "status"),
    [(0.3, "reachable"), (1 / 3, "reachable"), (1 / 3 + 1e-6, "impossible"), (0.4, "impossible")],
)
def test_the_verdict_turns_at_the_edge(r, status):
    assert pb.check(COINS, triangle(r)).status == status
    assert pb.check(COINS, triangle(r), family="max_entropy").status == status
    assert pb.check(COINS, triangle(r), measure="kendall").status == status


def test_verdicts_agree_with_a_plain_linear_programme_on_both_sides_of_the_edge():
    rng = np.random.default_rng(2)
    for _ in range(25):
        shape = rng.integers(2, 4, size=4)
        margins = [rng.dirichlet(np.full(size, 3)) for size in shape]
        codes, upper = np.indices(shape).reshape(4, -1), np.triu_indices(4, 1)
        scores = [c - p @ np.arange(len(p)) for c, p in zip(codes, margins, strict=True)]
        scores = [
            s / np.sqrt(np.prod([p[c] for c, p in zip(codes, margins, strict=True)], 0) @ s**2)
            for s in scores
        ]
        direction = rng.normal(size=6)
        rows = [[*(c == k), 0] for c, size in zip(codes, shape, strict=True) for k in range(size)]
        rows += [[*(scores[i] * scores[j]), -d] for i, j, d in zip(*upper, direction, strict=True)]
        cost = np.append(np.zeros(codes.shape[1]), -1)
        edge = optimize.linprog(
            cost, A_eq=rows, b_eq=np.append(np.concatenate(margins), [0] * 6)
        ).x[-1]
        for factor, possible in [(1 - 1e-5, True), (1, True), (1 + 1e-4, False)]:
            target = np.zeros((4, 4))
            target[upper] = factor * edge * direction
            target += target.T + np.eye(4)
            assert (pb.check(margins, target).status in ("reachable", "exists")) == possible
            cells = Cells(Problem.of(margins, target, "pearson"))
            assert (least_distance(cells, cells.log_independent) < 1e-7) == possible
        target = np.eye(4) + (target - np.eye(4)) * (1 - 1e-6) / (1 + 1e-4)
        found = pb.calibrate(margins, target, family="max_entropy").table()
        assert np.abs(matrix_of(found) - target).max() < 1e-8


def test_the_variables_at_fault_are_singled_out():
    target = np.eye(6)
    target[np.ix_([1, 3, 4], [1, 3, 4])] = triangle(0.4)
    verdict = pb.check([[0.5, 0.5]] * 6, target)
    assert (verdict.status, verdict.variables) == ("impossible", ("X2", "X4", "X5"))
    assert "by 0.066 or more" in verdict.reason
    assert not verdict


def test_reference_impossibilities():
    assert "eigenvalue -1," in pb.check([LIKERT] * 5, -0.5).reason
    verdict = pb.check({"smoker": [0.5, 0.5], "cough": [0.7, 0.3]}, 0.9)
    assert (verdict.status, verdict.variables) == ("impossible", ("smoker", "cough"))
    with pytest.raises(pb.InfeasibleError, match="misses one of the targets"):
        pb.calibrate(COINS, triangle(0.4), family="max_entropy")


def test_a_large_problem_is_impossible_if_a_subset_is_and_otherwise_unknown():
    target = np.eye(40)
    target[np.ix_([5, 17, 30], [5, 17, 30])] = triangle(0.4)
    assert pb.check([[0.5, 0.5]] * 40, target).variables == ("X6", "X18", "X31")
    assert pb.check([[0.5, 0.5]] * 40, target, seconds=0).status == "unknown"
    margins, block = beyond_gaussian()
    target = np.eye(15)
    target[:5, :5] = block
    assert pb.check(margins + [LIKERT] * 10, target, seconds=1).status == "unknown"
    assert pb.check([LIKERT] * 15, 0.2, family="max_entropy").status == "exists"


def test_gamma_is_not_guessed_at():
    margins, target = beyond_gaussian(measure="gamma")
    assert pb.check(margins, target, measure="gamma").status == "unknown"


def test_a_narrower_family_points_to_the_gaussian():
    verdict = pb.check([LIKERT] * 2, 0.8, family="binary_conversion")
    assert verdict.status == "exists"
    assert 'family="gaussian"' in verdict.reason


def test_the_refusal_points_to_the_ways_out():
    with pytest.raises(pb.InfeasibleError, match='pb.check.*max_entropy.*unreachable="nearest"'):
        pb.calibrate(*beyond_gaussian())


def test_max_entropy_has_the_log_linear_form_that_defines_it():
    margins, target = beyond_gaussian()
    model = pb.calibrate(margins, 0.9 * target + 0.1 * np.eye(5), family="max_entropy")
    odds = np.diff(np.diff(np.log(model.table()), axis=0), axis=1)
    spread = np.sqrt(model.margins["X1"].variance * model.margins["X2"].variance)
    np.testing.assert_allclose(odds, model.parameter.iloc[0, 1] / spread, rtol=1e-9)


@pytest.mark.parametrize("shape", [(10,) * 5, (2,) * 16, (316, 316)])
def test_max_entropy_at_its_limit(shape):
    table = random_table(np.random.default_rng(3), shape, 0.02 if len(shape) > 2 else 1)
    target = matrix_of(table)
    found = pb.calibrate(margins_of(table), target, family="max_entropy").table()
    assert np.abs(matrix_of(found) - target).max() < 1e-8


def test_max_entropy_with_rare_categories():
    margins = [[1e-6, 0.5, 0.5 - 1e-6], [1 - 1e-5, 1e-5], [1 - 1e-6, 1e-6], LIKERT]
    target = pb.join(margins, 0.9).association()
    found = pb.calibrate(margins, target, family="max_entropy").table()
    assert np.abs(matrix_of(found) - target.to_numpy()).max() < 1e-8


def test_max_entropy_refuses_what_it_cannot_hold():
    with pytest.raises(pb.InputError, match="100,000 cells"):
        pb.calibrate([LIKERT] * 8, 0.2, family="max_entropy")
    with pytest.raises(pb.InputError, match="Pearson or Spearman"):
        pb.calibrate(COINS, 0.2, family="max_entropy", measure="gamma")


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("df", [None, 4])
def test_nearest_is_the_minimum_that_a_general_optimiser_finds(measure, df):
    margins, target = [[0.9, 0.1], LIKERT, [0.3, 0.3, 0.4]], triangle(0.75)
    options = {"family": "t" if df else "gaussian", "df": df}
    with pytest.warns(pb.ApproximationWarning, match="nearest model"):
        model = pb.calibrate(margins, target, measure=measure, unreachable="nearest", **options)

    def distance(angles):  # The nearest matrix is singular: three directions in a plane.
        every = np.append(angles, 0)
        other = pb.join(margins, np.cos(every[:, None] - every), **options)
        return ((other.association(measure).to_numpy() - target) ** 2).sum()

    best = optimize.minimize(distance, [1, 2], method="Nelder-Mead", options={"fatol": 1e-12})
    assert (model.deviations.to_numpy() ** 2).sum() <= best.fun + 1e-9
    np.testing.assert_allclose(model.table(0, 2).sum(1), margins[0], rtol=1e-12)
    assert "missed by" in repr(model)


def test_nearest_on_symmetric_cases_and_on_reachable_ones():
    with pytest.warns(pb.ApproximationWarning, match="0.0667"):
        model = pb.calibrate(COINS, triangle(0.4), unreachable="nearest")
    np.testing.assert_allclose(model.association(), triangle(1 / 3), atol=1e-6)
    with pytest.warns(pb.ApproximationWarning, match="0.6547"):
        assert (
            pb.calibrate([[0.5, 0.5], [0.7, 0.3]], 0.9, unreachable="nearest").parameter.iloc[0, 1]
            == 1
        )
    assert pb.calibrate(COINS, 0.2, unreachable="nearest") == pb.calibrate(COINS, 0.2)
    with pytest.raises(pb.InputError, match="gaussian and t"):
        pb.calibrate(COINS[:2], 0.2, family="frank", unreachable="nearest")
