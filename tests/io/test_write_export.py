from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pybridge as pb
from pybridge._io.export_writing import write_export
from pybridge._reading.codebook import Codebook
from pybridge._reading.export_reading import read_export

pyreadstat = pytest.importorskip("pyreadstat")
openpyxl = pytest.importorskip("openpyxl")
pytest.importorskip("pyarrow")


@pytest.fixture(autouse=True)
def _in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def spss_file():
    pyreadstat.write_sav(
        pd.DataFrame({"q": [1, 5, 9, np.nan], "age": [20, 31.5, 98, 99], "s": list("abab")}),
        "in.sav",
        column_labels={"q": "Content?"},
        variable_value_labels={"q": {1: "low", 5: "high", 9: "Refused"}, "age": {98: "Unsure"}},
        missing_ranges={"q": [9], "age": [{"lo": 98, "hi": 99}]},
        variable_measure={"q": "ordinal", "age": "scale", "s": "nominal"},
    )
    return "in.sav"


def stata_file():
    pyreadstat.write_dta(
        pd.DataFrame({"q": [1, 2, "a", "b"], "age": [20.5, 31.0, "z", np.nan]}),
        "in.dta",
        column_labels={"q": "Content?"},
        variable_value_labels={"q": {1: "low", 2: "high", "a": "Refused"}},
        missing_user_values={"q": ["a", "b"], "age": ["z"]},
    )
    return "in.dta"


@pytest.mark.parametrize(
    "text",
    [
        'a;b;c\n1;2,5;"x;y"\nNA;3;z\n3;0,25;\n',
        'a,b\n1,"say ""hi"""\n,\'=1+1\n2,007\n',
        "1,2\n3,4\n2,1\n",
    ],
)
def test_text_comes_back_as_it_was(text):
    Path("in.csv").write_text(text)
    write_export(*read_export("in.csv", 0 if text[0] == "1" else None), "out.csv")
    assert Path("out.csv").read_text() == text


def test_header_rows_come_back():
    book = Codebook(headers={"a": ["Q1", "Why, then?"], "b": ["", "=x"]}, kind="text")
    write_export(pd.DataFrame({"a": [1.0], "b": [np.float32(0.1)]}), book, "o.csv")
    assert Path("o.csv").read_text() == 'Q1,\n"Why, then?",\'=x\n1,0.1\n'


@pytest.mark.parametrize("decimal", ".,")
def test_many_numbers_keep_every_digit(decimal):
    rng = np.random.default_rng(1)
    numbers = rng.normal(size=60_000) * 10.0 ** rng.integers(-20, 20, 60_000)
    numbers[::7], numbers[::11] = np.rint(numbers[::7]), np.nan
    write_export(pd.DataFrame({"x": numbers}), Codebook(separator=";", decimal=decimal), "o.csv")
    back = pd.read_csv("o.csv", sep=";", decimal=decimal, float_precision="round_trip")
    np.testing.assert_array_equal(back["x"], numbers)
    assert f"{decimal}0\n" not in Path("o.csv").read_text()


@pytest.mark.parametrize(("make", "read"), [(spss_file, "read_sav"), (stata_file, "read_dta")])
def test_a_labelled_file_comes_back_whole(make, read):
    source = make()
    write_export(*read_export(source), f"o{source}")
    (real, said), (back, says) = (
        getattr(pyreadstat, read)(path, user_missing=True) for path in (source, f"o{source}")
    )
    pd.testing.assert_frame_equal(back, real)
    parts = "column_labels variable_value_labels missing_ranges missing_user_values"
    for part in [*parts.split(), "variable_measure"]:
        assert getattr(says, part) == getattr(said, part)


def test_missing_codes_stay_missing_between_programs():
    write_export(*read_export(spss_file()), "o.dta")
    back = pd.read_stata("o.dta", convert_categoricals=False)
    np.testing.assert_array_equal(back["q"], [1, 5, np.nan, np.nan])
    np.testing.assert_array_equal(back["age"], [20, 31.5, np.nan, np.nan])
    labels = pyreadstat.read_dta("o.dta", user_missing=True)[1].variable_value_labels
    assert labels["q"] == {1: "low", 5: "high", "a": "Refused"}
    write_export(*read_export(stata_file()), "o.sav")
    back, says = pyreadstat.read_sav("o.sav")
    np.testing.assert_array_equal(back["q"], [1, 2, np.nan, np.nan])
    np.testing.assert_array_equal(back["age"], [20.5, 31, np.nan, np.nan])
    assert "Refused" in says.variable_value_labels["q"].values()


@pytest.mark.parametrize(("name", "read"), [("o.sav", "read_sav"), ("o.dta", "read_dta")])
def test_forbidden_names_are_made_legal(name, read):
    names = ["How old?", "How_old", "1st", "with", "满意" * 17, "满意" * 18, "?"]
    with pytest.warns(pb.InputWarning, match="does not allow the names") as caught:
        write_export(pd.DataFrame([range(7)], columns=names), Codebook(), name)
    back, says = getattr(pyreadstat, read)(name)
    assert len(caught) == 1
    assert list(back)[:4] == ["How_old_2", "How_old", "v1st", "vwith"]
    assert says.column_labels == [None if one == "How_old" else one for one in names]
    assert back.iloc[0].tolist() == list(range(7))


@pytest.mark.parametrize("suffix", ["csv", "tsv", "parquet", "xlsx", "sav", "dta"])
def test_every_type_goes_to_every_format(suffix):
    frame = pd.DataFrame(
        {
            "whole": pd.array([1, None, 2**40], "Int64"),
            "flag": pd.array([True, None, False], "boolean"),
            "grade": pd.Categorical(["low", "high", None], ["low", "high"], ordered=True),
            "mixed": [1, "some", None],
            "never": pd.Series([None] * 3, dtype="datetime64[ns]"),
            "day": pd.to_datetime(["2020-01-02", None, "2021-03-04"]),
            "none": pd.Categorical([None] * 3),
            "text": ["é", "b", "c"],
        }
    )
    before = frame.copy()
    write_export(frame, Codebook(), f"o.{suffix}")
    back = read_export(f"o.{suffix}")[0]
    pd.testing.assert_frame_equal(frame, before)
    assert list(back) == list(frame)
    assert back["whole"].dropna().tolist() == [1, 2**40]
    assert back["grade"].dropna().tolist() == ["low", "high"]
    assert str(back["day"][2]).startswith("2021-03-04")
    assert back["text"].tolist() == ["é", "b", "c"]


def test_text_stays_text_in_a_workbook():
    write_export(pd.DataFrame({"=a": ["=1+1", "#REF!", 2**60]}), Codebook(), "o.xlsx")
    cells = [(row[0].value, row[0].data_type) for row in openpyxl.load_workbook("o.xlsx").active]
    assert cells == [(text, "s") for text in ("=a", "=1+1", "#REF!", str(2**60))]


@pytest.mark.parametrize(
    ("name", "cells", "message"),
    [
        ("o.xlsx", np.zeros(2**20), "a worksheet holds"),
        ("o.xlsx", ["x" * 40_000], "more than 32,767"),
        ("o.sav", ["x" * 40_000], "too long for SPSS"),
        ("o.dta", [np.inf], "infinite"),
        ("o.csv", [[1], [2]], "lists"),
        ("o.xls", [1], "extension"),
    ],
)
def test_a_refusal_leaves_the_earlier_file(name, cells, message):
    Path(name).write_text("earlier")
    with pytest.raises(pb.InputError, match=message):
        write_export(pd.DataFrame({"a": cells}), Codebook(), name)
    assert [path.read_text() for path in Path().iterdir()] == ["earlier"]


def test_a_labelled_column_that_nobody_answered_stays_numeric():
    frame, book = read_export(stata_file())
    frame["q"] = frame["q"].where([False] * 4)
    write_export(frame, book, "o.dta")
    back, says = pyreadstat.read_dta("o.dta", user_missing=True)
    assert back["q"].isna().all()
    assert says.variable_value_labels["q"] == {1: "low", 2: "high", "a": "Refused"}
