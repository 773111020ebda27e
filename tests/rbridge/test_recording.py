"""Recording R's answers and replaying them. Replay is tested on the frozen file, without R."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import pybridge as pb
from pybridge import rbridge
from pybridge._constructions import latent
from pybridge._constructions.latent.joint import Latent
from pybridge.rbridge import _calls, _embedded, _stored
from tests.needs import ROOT, debian_peer
from tests.release.stored import SECOND

FROZEN = ROOT / "tests/data/released/v1/recording.json"
SPEC = FROZEN.with_name("recorded-spec.toml")
RELEASED_SPECS = ROOT / "tests/release/specs"
MARGINAL, TARGET = [[0.3, 0.7], [0.4]], np.array([[1, 0.4], [0.4, 1]])
DATA = np.repeat([[1, 1], [1, 2], [2, 1], [2, 2], [3, 2]], [9, 3, 4, 8, 7], axis=0)

# The frozen file holds these, and the calls that the command makes for SPEC.
CALLS = [
    ("match", "ordsample", (300, MARGINAL, TARGET), {"seed": 7}),
    ("match", "contord", ({"é": [0.3, 0.7], "b": 0.4}, TARGET), {"df": np.inf, "prob": True}),
    ("peer_wrong", "ordcont", ([[0.99], [0.99]], [[1, 0.3], [0.3, 1]]), {}),
    ("both_refuse", "ordcont", ([[0.5], [0.7]], [[1, 0.9], [0.9, 1]]), {}),
    ("match", "rmvord_b", (500, [[0.3, 0.4, 0.3], [0.4, 0.6]], [[1, 0.2], [0.2, 1]]), {}),
    ("match", "ra2ba", ([-1.5, np.nan, 2],), {"peer": "bindata"}),
    ("match", "polychoric", (DATA,), {"peer": "polycor"}),
]


@pytest.fixture
def no_r(monkeypatch):
    monkeypatch.setattr(_embedded, "call", lambda *_: pytest.fail("R was called"))


def replayed(path=FROZEN, n=300, marginal=MARGINAL, Sigma=TARGET, seed=7, **more):
    return rbridge.compare("ordsample", n, marginal, Sigma, seed=seed, replay=path, **more)


@pytest.mark.parametrize(("verdict", "function", "args", "options"), CALLS)
def test_the_released_recording_replays(verdict, function, args, options, no_r):
    result = rbridge.compare(function, *args, **options, replay=FROZEN)
    assert (result.verdict, result.replayed) == (verdict, True)
    versions = {"GenOrd": "2.1.0", "orddata": "0.1", "bindata": "0.9-24", "polycor": "0.8-1"}
    assert result.version == versions[result.peer]


def test_last_digits_and_spelling_do_not_make_another_call(no_r):
    assert replayed(Sigma=TARGET + 3e-12 * (1 - np.eye(2))).verdict == "match"
    assert replayed(n=300.0, marginal=(np.array([0.1 + 0.2, 0.7]), (0.4,))).verdict == "match"
    assert rbridge.compare(
        "ordsample", Sigma=TARGET, marginal=MARGINAL, n=300, seed=7, replay=FROZEN
    )


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"n": 301}, "'n'"),
        ({"seed": 8}, "'seed'"),
        ({"Sigma": TARGET + 1e-8 * (1 - np.eye(2))}, "'Sigma'"),
        ({"marginal": MARGINAL[::-1]}, "'marginal'"),
        ({"marginal": [[0.3], [0.7, 0.4]]}, "'marginal'"),
        ({"Spearman": True}, "'Spearman'"),
        ({"df": 4}, "'df'"),
        ({"peer": "mvtnorm", "cormat": "continuous"}, "'peer'"),
    ],
)
def test_a_recording_of_another_call_is_refused(change, named, no_r):
    with pytest.raises(pb.InputError, match=f"not a recording of this call.*differs in.*{named}"):
        replayed(**change)


def test_another_function_peer_or_data_is_refused(no_r):
    with pytest.raises(pb.InputError, match="no call of condprob"):
        rbridge.compare("condprob", np.eye(2), replay=FROZEN)
    with pytest.raises(pb.InputError, match="differs in 'peer'"):
        rbridge.compare("polychoric", DATA, peer="psych", replay=FROZEN)
    with pytest.raises(pb.InputError, match="differs in 'data'"):
        rbridge.compare("polychoric", DATA[:, ::-1], peer="polycor", replay=FROZEN)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: len(text) // 2], "not a whole pybridge recording"),
        (lambda text: "<<<<<<< HEAD\n" + text, "not a whole pybridge recording"),
        (lambda text: "[" * 10**5, "not a whole pybridge recording"),
        (lambda text: FROZEN.with_name("model-t.json").read_text("utf-8"), "not a pybridge rec"),
        (lambda text: "[]", "not a pybridge recording"),
        (lambda text: text.replace('"version":1', '"version":3'), "Upgrade pybridge"),
        (lambda text: text.replace('"calls"', '"cells"'), "no list of calls"),
        (lambda text: text.replace('"calls":[', '"calls":[3,'), "1st call is not as it was"),
        (lambda text: text.replace("0.72", "0.74"), "is not as it was written"),
        (lambda text: text.replace('"witness"', '"other"'), "is not as it was written"),
    ],
)
def test_a_damaged_or_foreign_file_is_refused_and_never_overwritten(
    damage, message, tmp_path, no_r
):
    path, text = tmp_path / "r.json", damage(FROZEN.read_text())
    path.write_text(text, "utf-8")
    for way in ("replay", "record"):
        with pytest.raises(pb.InputError, match=f"r.json.*{message}"):
            rbridge.compare("corrcheck", MARGINAL, **{way: path})
    assert path.read_text("utf-8") == text


def test_margins_that_are_no_list_are_refused(no_r):
    with pytest.raises(pb.InputError, match="marginal must be a list"):
        rbridge.compare("corrcheck", 0.5, replay=FROZEN)


def test_bad_paths(tmp_path, no_r):
    with pytest.raises(pb.InputError, match="cannot read"):
        replayed(tmp_path / "absent.json")
    with pytest.raises(pb.InputError, match="not both"):
        replayed(record=tmp_path / "r.json")
    with pytest.raises(pb.InputError, match="folder does not exist"):
        rbridge.compare("corrcheck", MARGINAL, record=tmp_path / "absent/r.json")


def test_a_formatter_may_tidy_the_file(tmp_path, no_r):
    tidy = json.dumps(json.loads(FROZEN.read_text()), indent=2, sort_keys=True)
    (tmp_path / "r.json").write_text(tidy, newline="\r\n")
    assert replayed(tmp_path / "r.json").verdict == "match"


@pytest.mark.parametrize("shape", [(), (0, 3), (7,), (400, 3)])
@pytest.mark.parametrize("levels", [2, 256, 257])
def test_arrays_come_back_bit_for_bit(shape, levels):
    rng = np.random.default_rng(levels)
    values = np.append([np.nan, -np.inf, 1e300, 3], rng.normal(size=levels))[:levels]
    array = np.resize(values, shape)
    text = json.dumps(_stored.from_array(array), allow_nan=False)
    np.testing.assert_array_equal(_stored.to_array(json.loads(text)), array, strict=True)


def test_the_command_replays(run, no_r, monkeypatch):
    arguments = ["compare", SPEC, "--replay", FROZEN]
    result = run(*arguments, "--json", "report.json")
    assert (result.code, "8 match" in result.out) == (0, True)
    report = json.loads(Path("report.json").read_text())
    assert (report["replayed"], report["peers"]["GenOrd"]) == (True, "2.1.0")
    Path("other.toml").write_text(SPEC.read_text().replace("target = 0.3", "target = 0.31"))
    for other in (["other.toml"], [SPEC, "--seed", 2], []):
        result = run("compare", *other, "--replay", FROZEN)
        assert (result.code, "not a recording of this call" in result.err) == (1, True)
    shutil.copy(FROZEN, "copy.json")
    assert "is an input" in run("compare", SPEC, "--replay", "copy.json", "--json", "copy.json").err
    assert "not both" in run(*arguments, "--record", "new.json").err
    right = _calls.FUNCTIONS["contord"]
    monkeypatch.setitem(_calls.FUNCTIONS, "contord", lambda **given: right(**given) * (1 - 1e-7))
    result = run(*arguments)
    assert (result.code, "2 mismatch" in result.out) == (1, True)


@pytest.mark.slow
def test_replay_needs_neither_r_nor_rpy2(tmp_path):
    code = "import sys; sys.modules['rpy2'] = None; from pybridge._cli import main; main()"
    command = [sys.executable, "-c", code, "compare", SPEC, "--replay", FROZEN]
    environment = os.environ | {"PATH": str(tmp_path), "R_HOME": str(tmp_path)}
    assert "8 match" in subprocess.check_output(command, env=environment, text=True)


@pytest.mark.r
def test_what_is_recorded_replays_alike(run):
    debian_peer("mvtnorm")
    live = run("compare", SPEC, "--peer", "mvtnorm", "--record", "r.json")
    again = run("compare", SPEC, "--peer", "mvtnorm", "--replay", "r.json")
    assert (live.code, again.code) == (0, 0)
    assert live.out.replace("kept in", "replayed from") == again.out
    assert "GenOrd is not recorded" in run("compare", SPEC, "--replay", "r.json").out
    assert (
        "no answers of 'GenOrd'"
        in run("compare", SPEC, "--peer", "GenOrd", "--replay", "r.json").err
    )
    for _ in range(2):  # A call is added once, and the others stay.
        first = rbridge.assert_matches("contord", MARGINAL, TARGET, peer="mvtnorm", record="r.json")
    second = rbridge.assert_matches("contord", MARGINAL, TARGET, peer="mvtnorm", replay="r.json")
    assert (first.replayed, second.replayed) == (False, True)
    assert first.differences.equals(second.differences)
    calls = json.loads(Path("r.json").read_text())["calls"]
    assert [call["peer_version"] for call in calls] == [rbridge.peers()["mvtnorm"]] * 4


WRITER = """
import sys
from pybridge import rbridge
rbridge.peers()
print(flush=True), input()
for seed in range(int(sys.argv[1]), 60, 2):
    call = "contord", [[0.5], [0.5]], [[1, 0], [0, 1]]
    rbridge.assert_matches(*call, peer="mvtnorm", seed=seed, record="r.json")
"""


@pytest.mark.install
@pytest.mark.r
def test_processes_that_record_at_once_lose_nothing(tmp_path):
    debian_peer("mvtnorm")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0, "cwd": tmp_path}
    writers = [subprocess.Popen([sys.executable, "-c", WRITER, start], **pipes) for start in "01"]
    for writer in writers:
        writer.stdout.readline()
    for writer in writers:
        writer.stdin.write(b"\n")
    for writer in writers:
        writer.communicate()
    calls = json.loads((tmp_path / "r.json").read_text())["calls"]
    assert sorted(call["seed"] for call in calls) == list(range(60))


def test_the_example_workflows_replay_job_is_green(run, no_r):
    shutil.copy(SPEC, "spec.toml"), shutil.copy(FROZEN, "r-answers.json")
    workflow = (ROOT / "examples/validate.yml").read_text()
    [command] = re.findall(r"run: pybridge (.*--replay.*)", workflow)
    result = run(*command.split())
    assert (result.code, "5 match" in result.out, Path("report.xml").exists()) == (0, True, True)


@pytest.mark.r
@pytest.mark.parametrize(("by", "code"), [(1e-7, 0), (1e-4, 1)])
def test_a_nearest_model_replays_where_its_search_ends_at_other_digits(by, code, run, monkeypatch):
    debian_peer("mvtnorm")
    arguments = "compare", RELEASED_SPECS / "nearest.toml", "--peer", "mvtnorm"
    assert run(*arguments, "--record", "r.json").code == 0
    right = latent.nearest_latent

    def elsewhere(*given):
        found = right(*given)
        return Latent(found.margins, found.copula, found.parameter + by * (1 - np.eye(3)))

    monkeypatch.setattr(latent, "nearest_latent", elsewhere)
    assert run(*arguments, "--replay", "r.json").code == code


@pytest.mark.parametrize("name", ["kendall", "nearest"])
def test_a_recording_without_the_model_replays_and_says_what_it_lacks(name, run, no_r):
    result = run("compare", RELEASED_SPECS / f"{name}.toml", "--replay", SECOND / "recording.json")
    assert (result.code, "2 match" in result.out) == (0, True)
    assert "the associations and the sample: the recording has no answers" in result.out


def test_a_missed_target_fails_with_such_a_recording_too(run, no_r):
    pb.calibrate([[0.2, 0.5, 0.3], [0.6, 0.4]], 0.3).save("m.json")
    fields = json.loads(Path("m.json").read_text()) | {"target": [[1, 0.4], [0.4, 1]]}
    Path("m.json").write_text(json.dumps(fields))
    result = run("compare", "m.json", "--replay", FROZEN, "--peer", "mvtnorm")
    assert (result.code, "misses its target" in result.out) == (1, True)


def test_the_peers_miss_is_given(no_r):
    result = rbridge.compare("ordcont", [[0.99], [0.99]], [[1, 0.3], [0.3, 1]], replay=FROZEN)
    both = stats.multivariate_normal.cdf([stats.norm.ppf(0.01)] * 2, cov=result.r["SigmaC"])
    assert result.peer_miss == pytest.approx(0.3 - (both - 1e-4) / 0.0099, abs=1e-6)
    assert "GenOrd's latent matrix gives cor(X1, X2) = 0.280 for a target of 0.3" in result.note


def test_the_stored_recording_of_an_audit_replays(run, no_r):
    result = run("compare", "--replay", FROZEN.parents[1] / "v2/recording.json")
    assert (result.code, "= 0.280 for" in result.out, "4 match" in result.out) == (0, True, True)
