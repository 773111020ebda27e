"""One variable is a model, and a large count is written like any other variable."""

import json
from pathlib import Path

import pandas as pd
import pytest

import pybridge as pb
from pybridge import plots
from pybridge.compat import genord, orddata

MOOD = pb.Margin([0.2, 0.5, 0.3], labels=["low", "mid", "high"])


@pytest.mark.parametrize("family", ["gaussian", "max_entropy", "frank", "clayton_factor"])
def test_every_family_needs_no_target(family):
    assert pb.check(MOOD, family=family)
    for make in (pb.calibrate, pb.join):
        rows = make({"mood": MOOD}, family=family).sample(10, 1, exact=True)
        assert rows["mood"].value_counts(sort=False).tolist() == [2, 5, 3]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pb.calibrate([MOOD] * 2), "the target is missing"),
        (lambda: pb.calibrate([0.2, 0.8]), "give them to Margin"),
        (lambda: pb.calibrate(MOOD, pb.targets.alpha(0.8)), "two or more"),
        (lambda: plots.table(pb.join(MOOD)), "there is one variable"),
        (lambda: genord.ordsample(5, [[0.3]], [[1]]), "takes 2 to"),
        (lambda: orddata.rmvord(5, [[0.3, 0.7]], [[1]]), "takes 2 to"),
    ],
)
def test_what_needs_a_pair_says_so(make, message):
    with pytest.raises(pb.InputError, match=message):
        make()


def test_the_commands(run):
    Path("s.toml").write_text("[variables]\nfalls = { poisson = { mean = 4, zeros = 0.1 } }\n")
    run("simulate", "s.toml", "-n", 50, "--seed", 1, "-o", "rows.csv", "--save-model", "m.json")
    assert pd.read_csv("rows.csv").equals(pb.load("m.json").sample(50, 1))
    assert json.loads(Path("m.json").read_text())["version"] == 3
    assert "reachable" in run("check", "s.toml").out


def test_a_large_count_is_written_and_reported(run):
    Path("s.toml").write_text(
        "target = 0.3\n[variables]\na.negative_binomial = { mean = 3000, size = 1 }\n"
        'b.distribution = { name = "pois", lambda = 5000 }\n'
    )
    said = run("simulate", "s.toml", "-n", 500, "--seed", 1, "-o", "rows.csv").out
    rows = pd.read_csv("rows.csv")
    assert f"{rows.corr().iloc[0, 1]:.6f}" in said
    assert rows.mean().tolist() == pytest.approx([3000, 5000], rel=0.1)
