import json
from pathlib import Path

import pandas as pd
import pytest

import pybridge as pb

COINS = "\n[variables]\na = [0.5, 0.5]\nb = [0.5, 0.5]\nc = [0.3, 0.4, 0.3]"


@pytest.mark.parametrize(
    ("head", "status", "code"),
    [
        ("target = 0.2", "reachable", 0),
        ('target = 0.7\nfamily = "binary_conversion"', "exists", 3),
        ("target = -0.6", "impossible", 4),
        ('target = -0.9\nmeasure = "gamma"', "unknown", 5),
    ],
)
def test_check(run, head, status, code):
    Path("s.toml").write_text(head + COINS)
    result = run("check", "s.toml")
    assert (result.out.partition(":")[0], result.code) == (status, code)
    assert json.loads(run("check", "s.toml", "--json").out)["status"] == status


def test_nearest_from_the_command(run):
    Path("s.toml").write_text("target = -0.6" + COINS)
    result = run("simulate", "s.toml", "-n", 5, "-o", "o.csv", "--unreachable", "nearest")
    assert result.code == 0
    assert result.err.startswith("warning: the gaussian family cannot reach")


@pytest.fixture
def survey(run):
    size = pb.Margin([0.3, 0.4, 0.3], labels=["small", "mid, or so", "big"])
    frame = pb.join({"size": size, "q1": [0.2] * 5, "q2": [0.2] * 5}, 0.5).sample(400, rng=1)
    saved = frame.assign(id=range(400), w=1 + frame.index % 3)
    saved.loc[3, "q1"] = 99
    saved.to_csv("s.csv", sep=";", index=False)
    return frame.mask(saved == 99)


ORDER = 'small,"mid, or so",big'


def test_fit_then_simulate(run, survey):
    result = run(
        "fit",
        "s.csv",
        "-o",
        "m.json",
        "--missing",
        "q1:q2=99",
        "--order",
        ORDER,
        "--weights",
        "w",
        "--plot",
        "p.pdf",
    )
    assert "'id' looks like an identifier" in result.err
    assert (
        pb.load("m.json")
        == pb.fit(survey, weights=1 + survey.index % 3, weight_type="frequency").model
    )
    run("simulate", "m.json", "-n", 100, "-o", "copy.csv")
    assert set(pd.read_csv("copy.csv")["size"]) == {"small", "mid, or so", "big"}


def test_fit_a_pair_with_its_summary(run, survey):
    options = ["--family", "frank", "--estimator", "ml", "--summary", "--plot", "p.svg"]
    result = run("fit", "s.csv", "--columns", "size,q2", "--order", f"size={ORDER}", *options)
    assert pb.fit(survey[["size", "q2"]], family="frank", estimator="ml").summary() in result.out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "Give their order with --order"),
        (["--order", ORDER], "Declare it with --missing"),
        (["--order", "sise=a,b"], "Did you mean 'size'"),
        (["--missing", "q_1,q_2=99"], "unknown column 'q_1'"),
        (["--missing", "98;99"], "with commas"),
        (["--columns", "q1:q9"], "unknown column 'q9'"),
    ],
)
def test_fit_says_which_flag_mends_it(run, survey, options, message):
    result = run("fit", "s.csv", "-o", "m.json", *options)
    assert (result.code, Path("m.json").exists()) == (1, False)
    assert message in result.err


def test_several_columns_of_weights_are_refused(run):
    Path("d.csv").write_text("a,b,w,v\n" + "1,1,1,2\n2,1,2,1\n1,2,1,1\n2,2,2,2\n" * 10)
    result = run("fit", "d.csv", "--weights", "w,v")
    assert (result.code, "--weights takes one column, not 'w' and 'v'" in result.err) == (1, True)
