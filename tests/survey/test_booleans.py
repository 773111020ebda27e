import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import pybridge as pb

RELEASED = Path(__file__).parent.parent / "data" / "released"
FLAGS = [True] * 48 + [False] * 52
SCORES = [3, 2, 3, 1] * 12 + [1, 2, 1, 3] * 13
MODEL = pb.calibrate({"b": pb.Margin([0.52, 0.48], labels=[False, True]), "x": [0.3, 0.7]}, 0.4)

COLUMNS = {
    "numpy": np.array,
    "nullable": lambda flags: pd.array(flags, dtype="boolean"),
    "object": lambda flags: np.array(flags, dtype=object),
    "categorical": pd.Categorical,
    "ordered": lambda flags: pd.Categorical(flags, ordered=True),
    "arrow-backed": lambda flags: pd.array(flags, dtype="bool[pyarrow]"),
    "polars": pl.Series,
    "arrow": pa.array,
}


@pytest.mark.parametrize("gaps", [0, 3])
@pytest.mark.parametrize("kind", COLUMNS)
def test_booleans_come_back_as_booleans(kind, gaps, tmp_path):
    data = {"b": COLUMNS[kind](FLAGS + [None] * gaps), "x": SCORES + [1, 2, 3][:gaps]}
    assert pb.association(data).iloc[0, 1] == pytest.approx(np.corrcoef(FLAGS, SCORES)[0, 1])
    model = pb.fit(data).model
    assert model.margins["b"].mean == pytest.approx(0.48)
    model.save(tmp_path / "m.json")
    for copy in (model, pb.load(tmp_path / "m.json"), pickle.loads(pickle.dumps(model))):
        assert copy.sample(1000, 1, exact=True)["b"].sum() == 480
        assert next(copy.chunks(10, 1))["b"].dtype == bool


def test_counts_of_booleans():
    frame = pd.DataFrame({"b": FLAGS[::-1], "c": np.array(SCORES[::-1]) > 1})
    expected = pb.fit(frame).model
    table = pd.crosstab(frame["b"], frame["c"])
    for counts in (table, table.iloc[::-1, ::-1]):
        assert pb.fit_table(counts).model.margins == expected.margins
        assert pb.fit_table(counts).params.iloc[0] == pytest.approx(expected.parameter.iloc[0, 1])
    for counts in (
        frame["c"].value_counts(),
        frame[["c"]].value_counts(),
        pl.Series(frame["c"].tolist()).value_counts(),
        pa.array(frame["c"]).value_counts(),
    ):
        assert pb.Margin.from_counts(counts) == expected.margins["c"]


def test_true_may_be_the_lower_category():
    data = {"b": FLAGS, "x": SCORES}
    model = pb.fit(data, order={"b": [True, False]}).model
    rows = model.sample(1000, 1, exact=True)
    assert rows["b"].eq(True).sum() == 480
    turned = -np.corrcoef(FLAGS, SCORES)[0, 1]
    assert pb.association(rows).iloc[0, 1] == pytest.approx(turned, abs=0.002)


def test_only_a_boolean_model_needs_format_2(tmp_path):
    texts = pb.join([pb.Margin([0.5, 0.5], labels=["False", "True"])] * 2, 0.3)
    for model, version, label in ((texts, 1, "True"), (MODEL, 2, True)):
        model.save(tmp_path / "m.json")
        assert json.loads((tmp_path / "m.json").read_text())["version"] == version
        assert label in pb.load(tmp_path / "m.json").sample(50, 1).iloc[:, 0].tolist()
    assert pb.fit(texts.sample(200, 1)).model.margins["X1"].labels == ("False", "True")
    assert pb.load(RELEASED / "v2" / "model-boolean.json").sample(5, 1)["smoker"].dtype == bool


def test_a_study_sees_booleans():
    sent = pickle.loads(pickle.dumps(MODEL))  # As a worker gets it.
    results = pb.study(
        sent, 20, lambda rows: rows["b"].dtype == bool, replicates=2, rng=1, workers=1
    )
    assert results["estimate"].tolist() == [1, 1]


@pytest.mark.parametrize("name", ["rows.csv", "rows.parquet"])
def test_the_command_keeps_booleans(name, tmp_path, run):
    rows, model = str(tmp_path / name), str(tmp_path / "m.json")
    for words in (
        ["simulate", str(RELEASED / "v2" / "spec.toml"), "-n", "1000", "--exact", "-o", rows],
        ["fit", rows, "-o", model],
    ):
        result = run(*words)
        assert not result.code, result.err
    assert pb.read_data(rows)["smoker"].dtype == bool
    assert pb.load(model).margins["smoker"] == pb.Margin([0.7, 0.3], labels=[False, True])


def test_a_file_with_gaps_among_its_booleans(tmp_path):
    (tmp_path / "d.csv").write_text("b,x\nTRUE,1\nNA,2\nFALSE,3\n9,1\n")
    column = pb.read_data(tmp_path / "d.csv", missing=[9])["b"]
    pd.testing.assert_extension_array_equal(column.array, pd.array([True, None, False, None]))
