"""Checks that always run through rpy2 in CI: R's stream, mvtnorm, polycor and psych."""

import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import pybridge as pb
from comparisons.papers.inputs import EXAMPLE_2
from pybridge import rbridge
from pybridge.compat import genord
from pybridge.compat._stream import Twister
from pybridge.rbridge import _calls, _embedded, _peers, _witness
from tests.needs import ROOT, debian_peer

pytestmark = pytest.mark.r

MARGINAL, LATENT = [[0.2, 0.7], [0.4], [0.1, 0.3, 0.9]], [[1, 0.5, -0.3], [0.5, 1, 0], [-0.3, 0, 1]]


def r(source):
    return _embedded._from_r(_embedded._interface().evalr(source))


@pytest.fixture
def peer(record_property):
    return lambda name: record_property("peer", debian_peer(name)) or name


@pytest.fixture
def bfi(peer):
    peer("psych")
    return pd.DataFrame(r("as.matrix(psych::bfi[1:25]) + 0"), columns=r("names(psych::bfi)[1:25]"))


@pytest.mark.parametrize("seed", [0, 1, -7, 2**31 - 1])
def test_rs_stream_over_consecutive_draws(seed):
    stream = Twister.seeded(seed)
    ours = [stream.uniform(700), stream.normal(150_001), stream.chi_squared(9, 3), stream.normal(3)]
    theirs = r(f"set.seed({seed}); c(runif(700), rnorm(150001), rchisq(9, 3), rnorm(3))")
    np.testing.assert_allclose(np.concatenate(ours), theirs, rtol=1e-13, atol=1e-15)


@pytest.mark.parametrize("df", [0.3, 1.9, 2, 2.3, 3, 7.4, 26, 26.1, 400])
def test_rs_chi_squared_in_every_branch(df):
    stream = Twister.seeded(1)
    ours = np.append(stream.chi_squared(60_000, df), stream.uniform(1))
    np.testing.assert_allclose(ours, r(f"set.seed(1); c(rchisq(6e4, {df}), runif(1))"), rtol=1e-11)


@pytest.mark.parametrize("df", [np.inf, 4, 2.5])
def test_mvtnorm(peer, df):
    options = {"df": df, "peer": peer("mvtnorm"), "support": [[0, 1, 9], [0, 1], [1, 2, 3, 4]]}
    for spearman in (False, True):
        assert (
            rbridge.assert_matches(
                genord.contord, MARGINAL, LATENT, Spearman=spearman, **options
            ).verdict
            == "match"
        )
    result = rbridge.assert_matches(
        "ordsample", 50_000, MARGINAL, LATENT, cormat="continuous", **options
    )
    np.testing.assert_array_equal(result.python["rows"], result.r["rows"])


@pytest.mark.parametrize("rows", [pytest.param(2800, marks=pytest.mark.install), 300])
def test_psych_on_bfi_with_its_missing_answers_and_empty_cells(bfi, rows):
    data = bfi.iloc[:rows, : 25 if rows == 2800 else 5]
    assert rbridge.assert_matches(pb.polychoric, data, peer="psych").verdict == "match"


def test_polycor(peer):
    """The Midtown and ISSP tables are among the recorded cases, which also run live."""
    found = rbridge.assert_matches(pb.fit_table, EXAMPLE_2, estimator="ml", peer=peer("polycor"))
    assert found.verdict == "match"


def test_polycor_on_bfi(peer, bfi):
    assert (
        rbridge.assert_matches(
            pb.polychoric, bfi.iloc[:, :4].dropna(), peer=peer("polycor")
        ).verdict
        == "match"
    )


def test_synthetic_data_from_bfi(bfi, run):
    bfi.to_csv("bfi.csv", na_rep="NA")
    assert (run("fit", "bfi.csv", "-o", "m.json").err, bfi.isna().sum().sum()) == ("", 508)
    run("simulate", "m.json", "-n", 100_000, "--seed", 1, "-o", "copy.csv")
    copy = pd.read_csv("copy.csv")
    assert np.abs(pb.load("m.json").association() - bfi.corr()).to_numpy().max() < 1e-9
    assert np.abs(copy.corr() - bfi.corr()).to_numpy().max() < 0.015
    assert np.abs(copy.mean() - bfi.mean()).max() < 0.02


def test_text_reaches_r_as_an_object_and_rs_stream_is_left_alone(peer):
    r("set.seed(5); NULL")
    name = '"); marker <- 1; ("'
    assert rbridge.compare("contord", {name: [0.5], "b": [0.5]}, np.eye(2), peer=peer("mvtnorm"))
    assert r("c(exists('marker'), runif(1))").tolist() == [0, Twister.seeded(5).uniform(1)[0]]


def test_the_command(peer, run, monkeypatch):
    arguments = [
        "compare",
        ROOT / "examples/kaiser.toml",
        "--peer",
        peer("mvtnorm"),
        "--json",
        "r.json",
        "--junit",
        "r.xml",
    ]
    result = run(*arguments)
    assert (result.code, "7 match" in result.out) == (0, True)
    assert json.loads(Path("r.json").read_text())["peers"] == {
        "mvtnorm": rbridge.peers()["mvtnorm"]
    }
    right = genord.contord
    monkeypatch.setitem(_calls.FUNCTIONS, "contord", lambda **given: right(**given) + 1e-6)
    assert run(*arguments).code == 1
    assert len(ElementTree.parse("r.xml").findall("testcase/failure")) == 1
    assert json.loads(Path("r.json").read_text())["ok"] is False


def test_an_absent_peer_is_never_a_pass(run, monkeypatch):
    monkeypatch.setattr(
        "pybridge.rbridge._peers.version_of", lambda name, _: "1" if name == "mvtnorm" else None
    )
    for arguments in ([], ["--peer", "GenOrd"]):
        result = run("compare", *arguments)
        assert (result.code, "GenOrd" in result.err) == (1, True)
    with pytest.raises(pb.SetupError, match="GenOrd is not installed"):
        rbridge.compare("corrcheck", MARGINAL)


def test_the_assertion_form_fails_with_the_differences(peer):
    with pytest.raises(AssertionError, match="mismatch"):
        rbridge.assert_matches(
            "contord", MARGINAL, LATENT, df=2.5, peer=peer("mvtnorm"), tolerance=1e-18
        )


def test_doctor_lists_the_peers(peer, run):
    result = run("doctor", "--strict", "--peer", peer("mvtnorm"))
    assert (result.code, rbridge.peers()["mvtnorm"] in result.out) == (0, True)


@pytest.mark.parametrize("guess", [None, np.full((2, 2), 0.123), np.full((2, 2), np.nan)])
def test_mvtnorms_evidence_does_not_rest_on_our_solver(peer, guess, monkeypatch):
    """For two fair coins the latent value is sin(pi r / 2)."""
    monkeypatch.setattr(_witness, "_guess", lambda _: guess)

    def evidence(marginal, target):
        call = _calls.Call("ordcont", {"marginal": marginal, "Sigma": target}, peer("mvtnorm"))
        return _witness.gather(call, _calls.Outcome(error="no"), lambda one: _peers._run(one, None))

    found = evidence([[0.5], [0.5]], [[1, -0.71], [-0.71, 1]])
    assert found["latent"][0, 1] == pytest.approx(np.sin(np.pi * -0.71 / 2), abs=1e-12)
    assert list(evidence([[0.5], [0.7]], [[1, 0.9], [0.9, 1]])) == ["unreachable"]
