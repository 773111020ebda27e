"""The t family's df from a second target."""

import numpy as np
import pytest
from scipy import optimize, stats

import pybridge as pb
from pybridge._io.spec import read_spec
from tests.oracles import MEASURES, measure_of

ITEMS = [pb.Margin.cub(5, 0.4, 0.8), pb.Margin.cub(5, 0.7, 0.3)]


def cokurtosis_of(table):
    scores = []
    for mass in (table.sum(1), table.sum(0)):
        centred = np.arange(len(mass)) - mass @ np.arange(len(mass))
        scores.append(centred**2 / (mass @ centred**2))
    return (np.outer(*scores) * table).sum()


@pytest.mark.parametrize(("measure", "df"), list(zip(MEASURES, (0.3, 2, 9, 500), strict=True)))
def test_both_targets_are_met(measure, df):
    wanted = cokurtosis_of(pb.calibrate(ITEMS, 0.4, measure=measure, family="t", df=df).table())
    model = pb.calibrate(ITEMS, 0.4, measure=measure, family="t", cokurtosis=wanted)
    assert model.df == pytest.approx(df, rel=1e-6)
    assert abs(measure_of(model.table(), measure) - 0.4) < 1e-9
    assert abs(cokurtosis_of(model.table()) - wanted) < 1e-9
    assert abs(model.cokurtosis().iloc[0, 1] - wanted) < 1e-9


def test_the_gaussians_own_value_and_the_diagonal():
    gaussian = pb.calibrate(ITEMS, 0.6)
    wanted = gaussian.cokurtosis().iloc[0, 1]
    assert pb.calibrate(ITEMS, 0.6, family="t", cokurtosis=wanted) == gaussian
    binomial = stats.binom(6, 0.3)
    found = pb.join([binomial, ITEMS[0]], 0).cokurtosis().iloc[0]
    np.testing.assert_allclose(found, [binomial.stats("k") + 3, 1])


@pytest.mark.parametrize("wanted", [1.1, 9])
def test_a_refusal_gives_the_range(wanted):
    ends = (pb.calibrate(ITEMS, 0.6, family="t", df=df).table() for df in (np.inf, 0.05))
    reach = " to ".join(f"{cokurtosis_of(table):.4g}" for table in ends)
    with pytest.raises(pb.InfeasibleError, match=reach):
        pb.calibrate(ITEMS, 0.6, family="t", cokurtosis=wanted)
    verdict = pb.check(ITEMS, 0.6, family="t", cokurtosis=wanted)
    assert verdict.status == "unknown"
    assert reach in verdict.reason
    assert pb.check(ITEMS, 0.99, family="t", cokurtosis=wanted).status == "impossible"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"family": "frank"}, "df of the t family"),
        ({"df": 4}, "cannot both"),
        ({"unreachable": "nearest"}, "would not keep"),
        ({"margins": [*ITEMS, ITEMS[0]]}, "one pair"),
        ({"margins": [[0.4, 0.6], [0.7, 0.3]]}, "whatever df is"),
        ({"margins": [ITEMS[0], stats.norm()]}, "ordinal variables only"),
        ({"cokurtosis": np.nan}, "cokurtosis"),
        ({"cokurtosis": {"pair": ["X1", "X2"]}}, "cokurtosis"),
        ({"cokurtosis": {"pair": ["X1", "X1"], "value": 1.3}}, "X1"),
    ],
)
def test_bad_requests(change, words):
    request = {"margins": ITEMS, "target": 0.3, "family": "t", "cokurtosis": 1.3}
    with pytest.raises(pb.InputError, match=words):
        pb.calibrate(**request | change)


def test_a_spec_names_its_pair(tmp_path):
    (tmp_path / "spec.toml").write_text(
        'target = 0.3\nfamily = "t"\ncokurtosis = {pair = ["c", "a"], value = 1.3}\n[variables]\n'
        "a = [0.2, 0.6, 0.2]\nb = [0.5, 0.5]\nc = [0.1, 0.3, 0.4, 0.2]\n"
    )
    spec = read_spec(tmp_path / "spec.toml")
    assert abs(cokurtosis_of(spec.model().table("a", "c")) - 1.3) < 1e-9
    assert spec.check(1).status == "reachable"


@pytest.mark.parametrize(
    ("margins", "target", "sign", "dfs"),
    [
        ([[0.6, 0.1, 0.3], [0.6, 0.3, 0.1]], 0.4, 1, (0.3, 1)),
        ([[0.3, 0.2, 0.5], [0.6, 0.3, 0.1]], 0.6, -1, (5, 50)),
    ],
)
def test_a_turning_point_between_two_scanned_dfs_is_reached(margins, target, sign, dfs):
    def reached(df):
        return cokurtosis_of(pb.calibrate(margins, target, family="t", df=df).table())

    turn = optimize.minimize_scalar(lambda df: -sign * reached(df), bounds=dfs)
    model = pb.calibrate(margins, target, family="t", cokurtosis=reached(turn.x) - sign * 1e-8)
    assert model.df == pytest.approx(turn.x, rel=0.02)
    with pytest.raises(pb.InfeasibleError, match="cannot reach co-kurtosis"):
        pb.calibrate(margins, target, family="t", cokurtosis=reached(turn.x) + sign * 1e-7)
