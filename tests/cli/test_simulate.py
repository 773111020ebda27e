import io
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

import pybridge as pb
from comparisons.papers.inputs import KAISER_MARGINS, KAISER_TARGET
from tests.needs import ROOT

SPEC = ROOT / "examples" / "kaiser.toml"
MODEL = pb.calibrate(dict(zip(["A1", "A2", "A3"], KAISER_MARGINS, strict=True)), KAISER_TARGET)
COMMAND = [sys.executable, "-m", "pybridge", "simulate", SPEC]


@pytest.mark.parametrize("name", ["o.csv", "o.TSV", "o.parquet"])
def test_a_file_holds_the_models_rows(run, name):
    result = run("simulate", SPEC, "-n", "7e5", "--seed", 1, "-o", name, "--progress")
    frame = (
        pd.read_parquet(name)
        if "parquet" in name
        else pd.read_csv(name, sep="\t" if "TSV" in name else ",")
    )
    assert frame.equals(MODEL.sample(700_000, rng=1))
    assert f"A1 - A2 0.400000  0.400000   {frame.corr().iloc[0, 1]:.6f}" in result.out
    assert "700k/700k" in result.err


def test_standard_output_holds_only_rows_and_the_seed_is_told(run):
    result = run("simulate", SPEC, "-n", 50, "--save-model", "m.json")
    seed = int(result.err.rpartition("seed ")[2].strip(").\n"))
    assert pd.read_csv(io.StringIO(result.out)).equals(MODEL.sample(50, rng=seed))
    assert run("simulate", "m.json", "-n", 50, "--seed", seed, "-q").out == result.out


def test_exact(run):
    run("simulate", SPEC, "-n", 1000, "--seed", 1, "--exact", "-o", "o.csv", "--plot", "o.png")
    assert pd.read_csv("o.csv").equals(MODEL.sample(1000, rng=1, exact=True))
    assert Path("o.png").read_bytes().startswith(b"\x89PNG")


def test_an_exact_long_sample_of_nobody_is_a_header(run):
    result = run("simulate", SPEC, "-n", 0, "--exact", "--long")
    assert (result.code, result.out) == (0, "person,variable,value\n")


def test_labels_stay_text_and_come_back(run):
    labels = ["=1+1", "-2", "@x", "+ good", 'a, "b"', "'=c", "ü"]
    model = pb.join(
        {
            "=name": pb.Margin([1 / 7] * 7, range(0, 14, 2), labels),
            "b": pb.Margin([0.5, 0.5], [-0.5, 1]),
        },
        0.3,
    )
    model.save("m.json")
    for name in ("o.csv", "o.parquet"):
        run("simulate", "m.json", "-n", 200, "--seed", 1, "-o", name)
        found = pb.read_data(name, order={"=name": labels} if name == "o.csv" else None)
        pd.testing.assert_frame_equal(found, model.sample(200, rng=1))
    assert set(pd.read_csv("o.csv")["'=name"]) == {
        "'=1+1",
        "-2",
        "'@x",
        "'+ good",
        'a, "b"',
        "''=c",
        "ü",
    }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([SPEC], "how many rows"),
        ([SPEC, "-n", "2.5"], "whole number"),
        (["none.toml", "-n", 1], "cannot read 'none.toml'"),
        ([SPEC, "-n", 1, "-o", "o.xlsx"], "extension"),
        ([SPEC, "-n", 1, "-o", "none/o.csv"], "folder does not exist"),
        (["bad.toml", "-n", 1, "-o", "old.csv"], "Lower the target, or pass --unreachable nearest"),
        (["bad.toml", "-n", 1, "-o", "m.csv"], "is an input"),
        ([SPEC, "-n", 1, "-o", "old.csv", "--save-model", "m.txt"], "Name it 'm.json'"),
        ([SPEC, "--sed", 1], "--seed"),
    ],
)
def test_errors_are_plain_and_lose_nothing(run, arguments, message):
    Path("bad.toml").write_text('target = "m.csv"\n[variables]\na = [0.5, 0.5]\nb = [0.7, 0.3]')
    Path("m.csv").write_text("1,0.9\n0.9,1")
    Path("old.csv").write_text("earlier")
    result = run("simulate", *arguments)
    assert result.code in (1, 2)
    assert message in result.err
    assert (result.out, Path("old.csv").read_text()) == ("", "earlier")


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_the_earlier_file(tmp_path, stop):
    (tmp_path / "o.csv").write_text("earlier")
    with subprocess.Popen(
        [*COMMAND, "-n", "2e9", "-o", tmp_path / "o.csv"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        while child.poll() is None and not any(p.stat().st_size for p in tmp_path.glob(".*.part")):
            time.sleep(0.02)
        child.send_signal(stop)
        assert b"Traceback" not in child.communicate()[1]
    assert child.returncode != 0
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.slow
def test_a_closed_pipe_ends_it_quietly():
    with subprocess.Popen(
        [*COMMAND, "-n", "1e9"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        assert child.stdout.readline() == b"A1,A2,A3\n"
        child.stdout.close()
        assert child.stderr.read() == b""


def test_running_out_of_memory_is_reported(run, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr("pybridge._cli.simulate.draw_chunks", exhausted)
    result = run("simulate", SPEC, "-n", 10)
    assert (result.code, "error: out of memory." in result.err) == (1, True)
