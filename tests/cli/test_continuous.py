"""Continuous variables in specs and through the command."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pybridge as pb
from pybridge._io import delimited as writing
from pybridge._io.paired import Comoments, paired
from pybridge._io.spec import read_spec

COST = 'distribution = { name = "gamma", a = 2, scale = 3 }'
MARGINS = {
    "cost": stats.gamma(2, scale=3),
    "mood": pb.Margin([0.2, 0.5, 0.3], [0, 1, 5]),
    "ill": pb.Margin([0.7, 0.3], labels=["no", "yes, very"]),
}


def spec(cost=COST, top="target = 0.3"):
    Path("s.toml").write_text(
        f"{top}\n[variables.cost]\n{cost}\n"
        "[variables.mood]\nprobabilities = [0.2, 0.5, 0.3]\nvalues = [0, 1, 5]\n"
        '[variables.ill]\nprobabilities = [0.7, 0.3]\nlabels = ["no", "yes, very"]\n'
    )
    return "s.toml"


@pytest.mark.parametrize("name", ["o.csv", "o.tsv", "o.parquet"])
def test_a_file_holds_every_digit_of_the_models_rows(run, monkeypatch, name):
    monkeypatch.setattr("pybridge._model.model._CHUNK_VALUES", 9000)
    result = run("simulate", spec(), "-n", 10_000, "--seed", 1, "-o", name)
    right = pb.calibrate(MARGINS, 0.3).sample(10_000, rng=1)
    if "parquet" in name:
        assert pd.read_parquet(name).equals(right)
    else:
        found = pd.read_csv(name, sep="\t" if "tsv" in name else ",", float_precision="round_trip")
        assert found.to_dict("list") == right.to_dict("list")
    assert f"0.300000   {right['cost'].corr(right['mood']):.6f}" in result.out


def test_ranks_are_reported_from_the_first_rows(run, monkeypatch):
    monkeypatch.setattr("pybridge._cli.report._KEPT_VALUES", 1500)
    path = spec(top='target = 0.3\nmeasure = "kendall"')
    result = run("simulate", path, "-n", 900, "--seed", 1, "-o", "o.csv", "--plot", "p.png")
    first = pd.read_csv("o.csv")[:500]
    assert f"{stats.kendalltau(first['cost'], first['mood']).statistic:.6f}" in result.out
    assert "first 500 rows" in result.out
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("n", [0, 1])
@pytest.mark.parametrize("top", ["target = 0.3", 'target = 0.3\nmeasure = "spearman"'])
def test_too_few_rows_for_an_association(run, n, top):
    assert f"Wrote {n} rows" in run("simulate", spec(top=top), "-n", n, "-o", "o.csv").out


def test_a_margin_without_a_variance_is_simulated(run):
    path = spec('distribution = { name = "cauchy" }', "parameter = 0.3")
    assert "Wrote 50 rows" in run("simulate", path, "-n", 50, "-o", "o.csv", "--plot", "p.svg").out


@pytest.mark.parametrize("with_arrow", [True, False])
def test_numbers_are_spelt_as_python_does(monkeypatch, with_arrow):
    if not with_arrow:
        monkeypatch.setattr(writing, "_arrow", lambda: None)
    rng = np.random.default_rng(1)
    edges = [0.0, -0.0, 3.0, 1e-4, 1e9, 1e16, 5e-324, -1.2345678901234567e-300, 0.1, 1.5e-5]
    numbers = np.r_[edges, rng.normal(size=20_000) * 10 ** rng.uniform(-12, 20, 20_000)]
    stream = io.BytesIO()
    writing.write_delimited(stream, [["x"]], [numbers[None]], writing.Style(","))
    assert stream.getvalue().decode().split("\n") == ["x", *map(repr, numbers.tolist()), ""]


def test_check_and_compare(run):
    assert run("check", spec()).out.startswith("reachable")
    assert run("check", spec(top="target = 0.95")).code == 4
    result = run("compare", spec())
    assert result.code == 1
    assert "cannot check 'cost'" in result.err


def test_a_samples_own_quantiles(run):
    values = np.random.default_rng(1).gamma(2, size=3000).round(6)
    pilot = pd.DataFrame({"paid": [*values, -9, None], "w": np.arange(3002) % 7 + 1, "t": "a"})
    pilot.to_csv("pilot.csv", index=False)
    source = 'data = { file = "pilot.csv", column = "paid", missing = [-9]%s }'
    for entry, weights in [
        (f"data = {values.tolist()}", None),
        (source % ', weights = "w"', pilot["w"][:3000]),
        (source % "", None),
    ]:
        assert read_spec(spec(entry)).margins["cost"] == pb.Continuous.from_data(values, weights)
    assert "is an input" in run("simulate", "s.toml", "-n", 5, "-o", "pilot.csv").err
    with pytest.raises(pb.InputError, match="needs numbers"):
        read_spec(spec('data = { file = "pilot.csv", column = "t" }'))


@pytest.mark.parametrize(
    ("entry", "why"),
    [
        ('distribution = { name = "gamma", shape = 2 }', "unknown key 'shape'"),
        ('distribution = { name = "gamma" }', "'a'"),
        ('distribution = { name = "gamma", a = -1 }', "parameters"),
        ('distribution = { name = "gama", a = 1 }', "Did you mean 'gamma'"),
        ('distribution = { name = "norm", tail = 0.1 }', "unknown key 'tail'"),
        (COST + "\nvalues = [1, 2]", "no values or labels"),
        ('data = "pilot.csv"', "column"),
        ('data = { file = "absent.csv", column = "x" }', "absent.csv"),
    ],
)
def test_a_wrong_entry_is_refused(run, entry, why):
    result = run("check", spec(entry))
    assert result.code == 1
    assert "variable 'cost'" in result.err
    assert why in result.err


def test_sample_gamma_counts_pairs_of_rows():
    rng = np.random.default_rng(2)
    x = rng.normal(size=200).round(1)
    y = (x + rng.normal(size=200)).round()
    signs = np.sign(x[:, None] - x) * np.sign(y[:, None] - y)
    assert paired(x, y, "gamma") == pytest.approx(signs.sum() / np.abs(signs).sum(), abs=1e-13)


@pytest.mark.parametrize(("origin", "unit"), [(0, 1), (2.0**40, 1), (0, 1e200), (0, 1e-200)])
def test_running_correlations_keep_their_digits(origin, unit):
    x, y = np.random.default_rng(3).integers(0, 99, (2, 1000)).astype(float)
    sums = Comoments()
    for part in np.split(np.arange(1000), [3, 400]):
        sums.add(origin + unit * x[part], y[part])
    assert sums.correlation == pytest.approx(np.corrcoef(x, y)[0, 1], abs=1e-13)
