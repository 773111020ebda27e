"""Cluster trials, against the defining equations, geepack and the formulas for power."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from scipy.special import logit, ndtr, ndtri

import pybridge as pb
from comparisons.trials.cases import CLUSTERED, cluster_recording, moments_by_period
from pybridge._model.intracluster import Intracluster
from tests.needs import ROOT

ARMS, WEDGE = {"treated": [0, 1]}, {"treated": [[0, 1, 1], [0, 0, 1]]}
NORMAL = pb.join({"y": stats.norm()}, 0)


def coin(p):
    return pb.join({"y": pb.Margin([1 - p, p], [0, 1])}, 0)


def crossover(before, after, size, icc, cac):
    clusters = pb.Clusters(size, icc, {"treated": [[0, 1]]}, cac=cac)
    effect = {"treated": logit(after) - logit(before)}
    return pb.Scenario(coin(before), None, effect, keep="association", clusters=clusters)


def correlation(rows, a, b, first="y", second="y"):
    """Of two different people of a cluster, one from the rows `a` and one from `b`; its error."""
    x, y = (((own - own.mean()) / own.std(ddof=0)) for own in (rows[first][a], rows[second][b]))
    sums = [own.groupby(rows.cluster).agg(["sum", "size"]) for own in (x, y)]
    selves = (x * y).groupby(rows.cluster).agg(["sum", "count"]).fillna(0)
    products = sums[0]["sum"] * sums[1]["sum"] - selves["sum"]
    pairs = sums[0]["size"] * sums[1]["size"] - selves["count"]
    r = products.sum() / pairs.sum()
    return r, np.sqrt(((products - r * pairs) ** 2).sum()) / pairs.sum()


def assert_near(found, due):
    assert abs(found[0] - due) < 3.5 * found[1] < 0.02


@pytest.mark.parametrize(
    ("margins", "icc", "cac", "latent", "largest"),
    [
        ((0.1, 0.3), 0.05, 1, [0.131668262, 0.108761578, 0.085783867], 368),
        ((0.05, 0.5), 0.1, 1, [0.305512336, 0.270708159, 0.156434465], 15),
        ((0.15, 0.126), 0.035, 5 / 7, [0.078749301, 0.059288275, 0.085172315], 10**6),
    ],
)
def test_the_observed_icc_is_met_up_to_the_largest_size(margins, icc, cac, latent, largest):
    trial = crossover(*margins, largest, icc, cac)
    found = trial._cells.latent.__self__
    assert isinstance(found, Intracluster)
    b = found._parts(1.0)[0][0]
    assert_allclose(b[np.triu_indices(2)], latent, atol=1e-9)
    for i, j in [(0, 0), (0, 1), (1, 1)]:
        (p, q), r = (margins[i], margins[j]), b[i, j]
        both = integrate.quad(
            lambda x, q=q, r=r: stats.norm.pdf(x) * ndtr((ndtri(q) - r * x) / np.sqrt(1 - r**2)),
            *(-12, ndtri(p)),
            epsabs=1e-13,
        )[0]
        observed = (both - p * q) / np.sqrt(p * (1 - p) * q * (1 - q))
        assert observed == pytest.approx(icc * cac ** (j - i), abs=1e-9)
    if cac == 1:
        with pytest.raises(pb.InfeasibleError, match=f"largest size for this ICC is {largest}"):
            crossover(*margins, largest + 1, icc, cac)


@pytest.mark.parametrize("size", [15, [3, 15, 8], stats.randint(2, 16)])
def test_a_cluster_that_is_no_random_effect(size):
    rows = crossover(0.05, 0.5, size, 0.1, 1).sample(20_000, 1)
    first, second = rows.period == 1, rows.period == 2
    assert_allclose(rows.groupby("period").y.mean(), [0.05, 0.5], atol=0.005)
    for a, b in [(first, first), (first, second), (second, second)]:
        assert_near(correlation(rows, a, b), 0.1)


def test_the_largest_icc_that_is_named_is_attainable():
    with pytest.raises(pb.InfeasibleError, match="largest attainable ICC") as caught:
        crossover(0.05, 0.5, 100, 0.3, 1)
    limit = float(re.findall(r"attainable ICC is (0\.\d+)", str(caught.value))[0])
    crossover(0.05, 0.5, 100, limit, 1)
    with pytest.raises(pb.InfeasibleError):
        crossover(0.05, 0.5, 100, limit + 1e-4, 1)
    with pytest.raises(pb.InfeasibleError, match="lowest attainable ICC is -0.1111, .* is 6"):
        pb.Scenario(NORMAL, clusters=pb.Clusters(10, -0.2))


def test_a_negative_icc_and_decay():
    rows = pb.Scenario(NORMAL, clusters=pb.Clusters([4, 10], -0.1)).sample(10_000, 1)
    assert_near(correlation(rows, rows.y < 9, rows.y < 9), -0.1)
    assert rows.y.std() == pytest.approx(1, abs=0.01)
    clusters = pb.Clusters(6, 0.3, WEDGE, cac=0.5, decay=True)
    rows = pb.Scenario(coin(0.2), clusters=clusters).sample(20_000, 1)
    for period, due in [(1, 0.3), (2, 0.15), (3, 0.075)]:
        assert_near(correlation(rows, rows.period == 1, rows.period == period), due)


def test_every_kind_of_margin_and_arms_within_clusters():
    margins = {"item": [0.6, 0.3, 0.1], "count": pb.Margin.poisson(2), "cost": stats.gamma(3)}
    icc, links = {"item": 0.05, "count": 0.1, "cost": 0.2}, {"count": "log", "cost": "log"}
    model, clusters = pb.calibrate(margins, 0.4), pb.Clusters(8, icc, {"urban": [0, 1]})
    effects = {"treated": 0.6, "urban": {"item": 1}}
    trial = pb.Scenario(model, ARMS, effects, links, "association", clusters=clusters)
    rows = trial.sample(30_000, 1)
    assert (rows.groupby("cluster").treated.sum() == 4).all()
    for urban, own in rows.groupby("urban"):
        treated, arm = own.treated == 1, trial.given(treated=1, urban=urban)
        assert_allclose(own.loc[treated, list(icc)].corr(), arm.association(), atol=0.015)
        means = [margin.mean for margin in arm.margins.values()]
        assert_allclose(own.loc[treated, list(icc)].mean(), means, rtol=0.015)
        for name, due in icc.items():
            assert_near(correlation(own, treated, treated, name, name), due)
            assert_near(correlation(own, treated, ~treated, name, name), due)


def test_the_layout_seeds_and_saving(tmp_path, monkeypatch):
    clusters = pb.Clusters([2, 3, 4], 0.1, WEDGE | {"beds": stats.norm()}, cac=0.8)
    effects = {"treated": 1, "period": 0.1, "period=3": 0.2, "beds": 0.1, "age": 0.3}
    dropout = {"treated=0": 0.1, "treated=1": 0.3}
    trial = pb.Scenario(
        coin(0.3), {"age": stats.norm()}, effects, dropout=dropout, clusters=clusters
    )
    rows = trial.sample(12_000, 1)
    assert list(rows) == ["cluster", "period", "treated", "beds", "age", "y"]
    assert rows.groupby("cluster").size().tolist() == [6, 9, 12] * 4000
    patterns = rows.groupby(["cluster", "period"]).treated.first().unstack()
    assert patterns.value_counts().to_dict() == {(0, 0, 1): 6000, (0, 1, 1): 6000}
    assert (rows.groupby("cluster").beds.nunique() == 1).all()
    assert_allclose(rows.y.isna().groupby(rows.treated).mean(), [0.1, 0.3], atol=0.007)
    assert trial.sample(6_000, 1).equals(rows[:54_000])
    assert pd.concat(trial.chunks(12_000, 1, rows=25_000)).equals(rows)
    assert trial.sample(3, 1, long=True).cluster.tolist() == [1] * 6 + [2] * 9 + [3] * 12
    trial.save(tmp_path / "trial.json")
    monkeypatch.setenv("PYBRIDGE_THREADS", "1")
    assert pb.load(tmp_path / "trial.json").sample(12_000, 1).equals(rows)
    assert pickle.loads(pickle.dumps(trial)).clusters == clusters


def test_listed_sizes_do_not_fall_into_step_with_the_arms():
    sizes = [10, 50] * 6
    rows = pb.Scenario(NORMAL, clusters=pb.Clusters(sizes, 0.1, ARMS)).sample(12, 1)
    assert rows.groupby("cluster").size().tolist() == sizes
    assert rows.treated.mean() == 0.5


def test_the_stored_example_opens():
    trial = pb.load(ROOT / "tests/data/released/v2/scenario.json")
    assert trial.clusters == pb.Clusters([20, 30], 0.05, WEDGE, cac=0.8)
    assert trial.given(treated=1, age=50).margins["visits"].mean == pytest.approx(2.8)
    assert trial.sample(400, 1).query("treated == 1").visits.isna().mean() == pytest.approx(
        0.2, 0.1
    )


@pytest.mark.parametrize("name", CLUSTERED)
def test_geepack_finds_the_correlations(name):
    """It was run on these very rows, as their moments show."""
    trial, n, due = CLUSTERED[name]
    recorded = cluster_recording()[name]
    assert_allclose(moments_by_period(trial().sample(n, 1)), recorded["moments"], rtol=1e-9)
    assert (np.abs(np.subtract(recorded["alpha"], due)) < 3 * np.array(recorded["se"])).all()
    assert max(recorded["se"]) < 0.15 * max(due)


def test_power_follows_the_design_effect():
    size, icc, effect, n, runs = 20, 0.05, 0.35, 24, 2000
    trial = pb.Scenario(NORMAL, None, {"treated": effect}, clusters=pb.Clusters(size, icc, ARMS))
    means = trial.sample(n * runs, 1).y.to_numpy().reshape(runs, n // 2, 2, size).mean(axis=3)
    power = (stats.ttest_ind(means[..., 1], means[..., 0], axis=1).pvalue < 0.05).mean()
    shift = effect / np.sqrt(4 * (1 + (size - 1) * icc) / (n * size))
    due = stats.nct.sf(stats.t.isf(0.025, n - 2), n - 2, shift)
    assert power == pytest.approx(due, abs=3 * np.sqrt(due * (1 - due) / runs))


def test_power_is_hussey_and_hughes_s():
    x, size, icc, effect, runs = np.triu(np.ones((4, 5), int), 1), 10, 0.1, 0.4, 2000
    clusters = pb.Clusters(size, icc, {"treated": x})
    trial = pb.Scenario(NORMAL, None, {"treated": effect, "period": 0.3}, clusters=clusters)
    means = trial.sample(8 * runs, 1).y.to_numpy().reshape(runs, 40, size).mean(axis=2)
    x, s, (i, t) = np.tile(x, (2, 1)), (1 - icc) / size, (8, 5)
    u, w, v = x.sum(), (x.sum(axis=0) ** 2).sum(), (x.sum(axis=1) ** 2).sum()
    variance = i * s * (s + t * icc) / ((i * u - w) * s + (u**2 + i * t * u - t * w - i * v) * icc)
    design = np.column_stack([x.ravel(), np.tile(np.eye(t), (i, 1))])
    weighted = design.T @ np.linalg.inv(np.kron(np.eye(i), s * np.eye(t) + icc))
    estimates = means @ np.linalg.solve(weighted @ design, weighted)[0]
    due = ndtr(effect / np.sqrt(variance) - 1.959964)
    power = (np.abs(estimates) > 1.959964 * np.sqrt(variance)).mean()
    assert power == pytest.approx(due, abs=3 * np.sqrt(due * (1 - due) / runs))
    assert estimates.var() == pytest.approx(variance, rel=0.1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pb.Clusters(2.5, 0.1), "size: it must be a whole number"),
        (lambda: pb.Clusters([], 0.1), "at least one size"),
        (lambda: pb.Clusters(stats.norm(20), 0.1), "size"),
        (lambda: pb.Clusters(20, 1.2), "icc"),
        (lambda: pb.Clusters(20, 0.1, ARMS, cac=0.8), "about periods"),
        (lambda: pb.Clusters(20, 0.1, {"t": [[0, 1], [0]]}), "one entry for each period"),
        (lambda: pb.Clusters(20, 0.1, {"period": [1, 2]}), "Rename"),
        (lambda: pb.Scenario(NORMAL, clusters=20), "made by pb.Clusters"),
        (lambda: pb.Scenario(NORMAL, clusters=pb.Clusters(20, {"z": 0.1})), "unknown variable"),
        (lambda: pb.Scenario(NORMAL, ARMS, clusters=pb.Clusters(20, 0.1, ARMS)), "'treated'"),
        (lambda: pb.Scenario(NORMAL, None, {"cluster": 1}, clusters=pb.Clusters(2, 0)), "the ICC"),
        (
            lambda: pb.Scenario(
                pb.join([[0.5, 0.5]] * 2, 2, family="frank"), clusters=pb.Clusters(2, 0)
            ),
            "need the gaussian family",
        ),
    ],
)
def test_refusals(make, message):
    with pytest.raises(pb.InputError, match=message):
        make()


@pytest.mark.parametrize("size", [1, 5, [3, 5]])
@pytest.mark.parametrize(
    "design",
    [
        ARMS,
        {"treated": [[0, 1], [1, 0]]},
        pd.DataFrame({"beds": np.arange(40.0), "treated": [0, 1] * 20}),
    ],
    ids=["parallel", "crossover", "one row a cluster"],
)
def test_a_persons_covariate_is_not_confounded_with_arm_or_period(size, design):
    trial = pb.Scenario(NORMAL, {"male": [0, 1]}, clusters=pb.Clusters(size, 0.1, design))
    rows = trial.sample(160, rng=1)
    assert (rows.groupby(list(rows.filter(["treated", "period"])))["male"].mean() == 0.5).all()
    assert trial.sample(80, rng=1).equals(rows[rows["cluster"] <= 80])
    assert pd.concat(trial.chunks(160, rng=1, rows=70)).equals(rows)


def test_sizes_are_drawn_from_the_positive_values():
    assert pb.Clusters(pb.Margin([0.01, 0.99], [0, 4]), 0.1).size == 4
    assert pb.Clusters(pb.Margin([0.25, 0.75], [1, 4]), 0.1).size.mean == 3.25
    with pytest.warns(pb.InputWarning, match="20% of the clusters would have size 0"):
        size = pb.Clusters(pb.Margin([0.2, 0.2, 0, 0.6], [0, 1, 2, 4]), 0.1).size
    assert (size.values.tolist(), size.mean) == ([1, 4], pytest.approx(3.25))
    for values in ([-1, 4], [1, 4.5]):
        with pytest.raises(pb.InputError, match="whole numbers of people"):
            pb.Clusters(pb.Margin([0.5, 0.5], values), 0.1)


def test_a_persons_levels_are_balanced_in_every_kind_of_cluster():
    clusters = pb.Clusters(3, 0.1, {"t": [0, 1], "site": [0, 1, 2]})
    trial = pb.Scenario(pb.calibrate({"y": [0.5, 0.5]}), {"old": [0, 1]}, clusters=clusters)
    assert set(trial.sample(24, 1).groupby(["t", "site"])["old"].mean()) == {0.5}
