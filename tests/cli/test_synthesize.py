from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pybridge as pb


@pytest.fixture
def survey(run):
    rows = pb.calibrate({name: [0.2, 0.3, 0.3, 0.2] for name in "abc"}, 0.5).sample(200, rng=1)
    rows.assign(size=np.tile(["wee", "fair", "vast", "dunno"], 50)).to_csv("s.csv", index=False)
    return "s.csv"


def test_the_printed_seed_gives_pythons_copy(run, survey):
    result = run("synthesize", survey, "-o", "c.csv", "--report", "r.txt")
    seed = int(result.out.rpartition("seed ")[2].strip(").\n"))
    pb.synthesize(survey, rng=seed).save("d.csv")
    assert Path("c.csv").read_text() == Path("d.csv").read_text()
    assert result.out.startswith(Path("r.txt").read_text())
    assert "--treat COLUMN=nominal" in result.out


def test_options_reach_their_columns(run, survey):
    options = "--treat a:b=nominal --exclude c --order size=wee,fair,vast --missing dunno -n 1e2"
    result = run("synthesize", survey, *options.split(), "-o", "c.tsv", "--report", "r.csv")
    assert result.code == 0, result.err
    report = pd.read_csv("r.csv", index_col=0)
    assert report["treatment"].to_dict() == {"a": "nominal", "b": "nominal", "size": "ordinal"}
    assert report.loc["size", "off_scale"] == "'dunno'"
    assert pd.read_csv("c.tsv", sep="\t").shape == (100, 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-o c.xls", "extension"),
        ("-o absent.csv", "is an input"),
        ("-o c.csv --report c.csv", "another output"),
        ("-o no/c.csv", "folder"),
    ],
)
def test_outputs_are_checked_before_the_data_are_read(run, options, message):
    result = run("synthesize", "absent.csv", *options.split())
    assert result.code == 1
    assert message in result.err


def test_the_picture_shows_the_rows_own_shares(run, survey):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    assert run("synthesize", survey, "--plot", "p.png").code == 0
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    real = pd.read_csv(survey)[["a", "b"]]
    copy = pb.synthesize(real, 77, 1)
    points = pb.plots.likeness(copy, "shares", ax=figure.subplots()).collections[0].get_offsets()
    shares = [
        np.concatenate([np.bincount(x[c])[1:] / len(x) for c in x]) for x in (real, copy.rows)
    ]
    np.testing.assert_allclose(points, np.transpose(shares))


@pytest.mark.parametrize(("data", "output"), [("s.csv", "~/s.csv"), ("~/s.csv", "s.csv")])
def test_an_input_is_not_overwritten_through_a_tilde(run, survey, monkeypatch, data, output):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(Path.cwd()))
    before = Path(survey).read_text()
    result = run("synthesize", data, f"--output={output}")
    assert (result.code, Path(survey).read_text()) == (1, before)
    assert "is an input" in result.err


def test_answers_with_commas_need_no_quotes(run):
    answers = ["No, never", "Yes, once", "Yes, often", "Well, who knows"]
    pd.DataFrame({"a": answers * 30}).to_csv("s.csv", index=False)
    options = ["--order", f"a={','.join(answers[2::-1])}", "--missing", answers[3]]
    assert run("synthesize", "s.csv", *options, "--report", "r.csv").code == 0
    listed = pd.read_csv("r.csv").to_string()
    assert listed.index(answers[2]) < listed.index(answers[0]) < listed.index(answers[3])
