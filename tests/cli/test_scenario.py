import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logit

import pybridge as pb
from pybridge._io.spec import read_spec
from tests.needs import ROOT

SPEC = ROOT / "examples" / "trial.toml"
VARIABLES = "[variables]\na = [0.2, 0.5, 0.3]\nb = [0.4, 0.6]\n"


def spec(sections="", top="", name="s.toml"):
    Path(name).write_text(f"target = 0.3\n{top}\n{VARIABLES}{sections}")
    return name


def refusal(result):
    assert result.code == 1
    return result.err


@pytest.fixture(scope="module")
def trial():
    shares = [[0.1, 0.3, 0.4, 0.2], [0.15, 0.35, 0.35, 0.15], [0.2, 0.35, 0.3, 0.15]]
    labels = ["none", "mild", "moderate", "severe"]
    margins = {f"week{4 * at}": pb.Margin(one, labels=labels) for at, one in enumerate(shares)}
    return pb.Scenario(
        pb.calibrate(margins, [[1, 0.5, 0.3], [0.5, 1, 0.5], [0.3, 0.5, 1]], measure="spearman"),
        {"arm": ["placebo", "drug"], "age": stats.norm(scale=10)},
        {"arm=drug": {"week4": -0.4, "week8": -0.7}, "age": 0.02},
        dropout={"rate": 0.15, "previous": 0.4},
    )


@pytest.mark.parametrize("long", [False, True])
@pytest.mark.parametrize("name", ["o.csv", "o.tsv", "o.parquet"])
def test_a_file_holds_the_scenarios_rows(run, trial, name, long):
    run("simulate", SPEC, "-o", name, *["--long"] * long)
    rows = trial.sample(400, rng=1, long=long)
    if name == "o.parquet":
        pd.testing.assert_frame_equal(pd.read_parquet(name), rows)
    else:
        separator = "," if name == "o.csv" else "\t"
        assert Path(name).read_text() == rows.to_csv(index=False, sep=separator)


def test_people_are_numbered_and_tallied_across_chunks(run, monkeypatch):
    name = spec("[covariates]\nx = [0, 1]\n[effects]\nx = 1", "missing = { a = 0.1 }")
    chunks = pb.Scenario.chunks
    monkeypatch.setattr(pb.Scenario, "chunks", lambda self, n, rng: chunks(self, n, rng, rows=300))
    result = run("simulate", name, "-n", 1000, "--seed", 2, "--long", "--save-model", "m.json")
    saved = pb.load("m.json")
    long = saved.sample(1000, rng=2, long=True)
    assert result.out == long.astype({"value": "Int64"}).to_csv(index=False)
    assert run("simulate", "m.json", "-n", 1000, "--seed", 2, "--long").out == result.out
    rows = saved.sample(1000, rng=2)
    report = [line.split() for line in result.err.splitlines()]
    assert ["x=1", "500", *(f"{rows[rows.x == 1][one].mean():.3f}" for one in "ab")] in report
    assert ["missing", f"{rows.a.isna().mean():.1%}", "0.0%"] in report


def test_covariates_from_files(run):
    Path("people.csv").write_text("id,site,age\n1,north,31.5\n2,south,40\n")
    Path("drawn.toml").write_text("target = 0.5\n[variables]\nu = [0.5, 0.5]\nv = [0.5, 0.5]")
    parts = '[{ file = "people.csv", exclude = ["id"] }, "drawn.toml", { t = ["=x", "y"] }]'
    name = spec('[effects]\n"site=south" = { a = [0.2, 0.6] }', f"covariates = {parts}")
    rows = pd.read_csv(io.StringIO(run("simulate", name, "-n", 4000, "--seed", 1).out))
    assert set(rows) == {"site", "age", "u", "v", "t", "a", "b"}
    assert set(rows.t) == {"'=x", "y"}
    assert rows.value_counts(["site", "age", "t"]).tolist() == [1000] * 4
    assert rows.u.corr(rows.v) == pytest.approx(0.5, abs=0.05)
    south = read_spec(name).built().given(site="south", age=0, u=1, v=1, t="y")
    above = 1 - np.cumsum(south.margins["a"].probabilities)[:2]
    assert logit(above) - logit([0.8, 0.3]) == pytest.approx([0.2, 0.6])
    for path in ("people.csv", "drawn.toml"):
        assert "is an input" in refusal(
            run("simulate", name, "-n", 4, "-o", path, "--format", "csv")
        )


@pytest.mark.parametrize(
    ("sections", "top", "words"),
    [
        ("[covariates]\nx = [0, 1]\ndropout = 0.1", "", "move 'dropout' above"),
        ("[covariates]\nx = [0, 1]\n[effects]\nlink = 'probit'", "", "move 'link' above"),
        ("[covariates]\nx = 1", "", "covariate 'x': give its levels"),
        ("[covariates]\nx = [0, 1]\n[effects]\ndose = 1", "", "dose"),
        ("[covariates]\nx = [0, 1]\n[effects]\nx = { c = 1 }", "", "'c'"),
        ("", "covariates = 's.toml'", "a spec of covariates cannot have"),
        ("[effects]\nx = 1", "", "needs covariates"),
        ("[clusters]\nsize = 20", "", "clusters: give 'size' and 'icc'"),
        ("", "effects = 1", "effects must be a section"),
    ],
)
def test_mistakes_are_named(run, sections, top, words):
    name = spec(sections, top)
    assert words in refusal(run("simulate", name, "-n", 5))
    assert words in refusal(run("check", name))


def test_the_other_commands_and_flags(run):
    assert "reachable" in run("check", SPEC).out
    assert "is a scenario" in refusal(run("compare", SPEC))
    assert "Leave --exact out" in refusal(run("simulate", SPEC, "--exact"))
    assert run("simulate", SPEC, "-n", 0).out.count("\n") == 1
    run("simulate", SPEC, "-o", "o.csv", "--plot", "o.svg")
    assert "arm=drug" in Path("o.svg").read_text()


def test_a_cluster_trial_of_counts(run):
    lines = [
        'link = "log"',
        'dropout = { rate = { "treated=0" = 0.1, "treated=1" = 0.2 } }',
        "[variables]",
        'visits = { distribution = { name = "poisson", mu = 4 } }',
        "[clusters]",
        "size = { probabilities = [0.5, 0.5], values = [10, 20] }",
        "icc = 0.05",
        "cac = 0.8",
        "covariates = { treated = [[0, 1], [1, 0]] }",
        "[effects]",
        "treated = -0.3",
    ]
    Path("wedge.toml").write_text("\n".join(lines))
    done = run("simulate", "wedge.toml", "-n", "30", "--seed", "1", "-o", "rows.csv")
    assert "the rows of 30 clusters" in done.out
    assert "treated=1" in done.out
    size, arms = pb.Margin([0.5, 0.5], [10, 20]), {"treated": [[0, 1], [1, 0]]}
    trial = pb.Scenario(
        pb.calibrate({"visits": pb.Margin.poisson(4)}),
        effects={"treated": -0.3},
        link="log",
        dropout={"treated=0": 0.1, "treated=1": 0.2},
        clusters=pb.Clusters(size, 0.05, arms, cac=0.8),
    )
    pd.testing.assert_frame_equal(pd.read_csv("rows.csv"), trial.sample(30, 1))
    assert not run("check", "wedge.toml").code
