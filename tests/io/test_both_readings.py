"""What a file holds besides its respondents is treated alike for estimates and for copies."""

import re
import zipfile

import numpy as np
import pandas as pd
import pytest

import pybridge as pb
from pybridge._io.export_writing import write_export
from pybridge._reading import export_reading, workbook
from pybridge._reading.codebook import Codebook
from pybridge._reading.export_reading import read_export
from pybridge._reading.rows import FileOptions, rows_of

pyreadstat = pytest.importorskip("pyreadstat")
openpyxl = pytest.importorskip("openpyxl")

READERS = {
    "read_data": pb.read_data,
    "fit": lambda path, **options: rows_of(path, FileOptions(**options), None, None),
    "synthesize": lambda path, **options: read_export(path, **options)[0],
}


@pytest.fixture(params=READERS)
def read(request):
    return READERS[request.param]


def people(n):
    rng = np.random.default_rng(1)
    columns = {"age": (18, 80), "weight": (50, 99), "q": (1, 6)}
    return pd.DataFrame({name: rng.integers(*span, n) for name, span in columns.items()})


def csv(folder, *lines):
    (folder / "s.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder / "s.csv"


def assert_same(found, expected):
    assert list(found) == list(expected)
    np.testing.assert_array_equal(found.to_numpy(float), expected)


@pytest.mark.parametrize("n", [20, 700])
@pytest.mark.parametrize(
    "units", ["years,kg,", "(y),[kg],1-5", ",kg,", ",-,-", "Lebensjahre,Kilo,Punkte"]
)
def test_a_row_of_units_is_left_out(tmp_path, read, n, units):
    names, *rows = people(n).to_csv(index=False).splitlines()
    with pytest.warns(pb.InputWarning, match="line 2 looks like the columns' units"):
        assert_same(read(csv(tmp_path, names, units, *rows)), people(n))


@pytest.mark.parametrize("n", [20, 700])
@pytest.mark.parametrize(
    "ending", ["Total,{1},{2}", "Summe:,{1},", ",{1},{2}", "{0},{1},{2}", "N,9,9\nMean,71.5,2.9"]
)
def test_summaries_are_left_out(tmp_path, read, n, ending):
    path = csv(tmp_path, people(n).to_csv(index=False), ending.format(*people(n).sum()))
    with pytest.warns(pb.InputWarning, match="looks like a summary") as caught:
        assert_same(read(path), people(n))
    lines = [int(re.search(r"line (\d+)", str(one.message))[1]) for one in caught]
    assert lines == list(range(n + 3, n + 4 + ending.count("\n")))


@pytest.mark.parametrize(
    "rows",
    [
        ["x,refused,don't know", "y,1,2", "z,2,3", "y,3,1"],
        ["Tall,1,yes", "Short,2,no", "Tall,2,no", "Average,3,yes"],
        ["Excellent,1,1", "Poor,2,2", "Poor,2,1", "Average,3,2"],
        ["Ann,1,1", "Bob,2,2", "Eve,2,1", "Max,5,4"],
    ],
)
def test_an_odd_respondent_stays(tmp_path, rows):
    assert len(read_export(csv(tmp_path, "a,b,c", *rows))[0]) == 4


def test_a_large_file_keeps_its_lines(tmp_path, monkeypatch):
    rows = ['1,"two\nlines"', "", "2,b", ","] * 400
    path = csv(tmp_path, "Title", "", "q,text", *rows, "oops,c")
    monkeypatch.delattr(export_reading, "_carefully")
    with pytest.raises(pb.InputError, match=r"'oops' \(first in line 2004\)"):
        pb.read_data(path)


@pytest.mark.parametrize("separator", ",;")
@pytest.mark.parametrize(
    "amounts",
    [
        ["16,819.76", "837.5", "1,250", "12", "13"],
        ["$837", "$1,250", "$9.50"],
        ["1.579,02", "837,50", "1.250", "12", "13"],
        ["1 579,02", "837,50", "12,25"],
    ],
)
def test_amounts_stay_text(tmp_path, separator, amounts):
    rows = [f'"{one}"{separator}"{at},5"' for at, one in enumerate(amounts)]
    path = csv(tmp_path, f"pay{separator}x", *rows)
    for name in ("fit", "synthesize"):
        found = READERS[name](path)
        assert (found["pay"].tolist(), found["x"].iloc[1]) == (amounts, 1.5)


def book_of(folder, **sheets):
    with pd.ExcelWriter(folder / "s.xlsx", engine="openpyxl") as writer:
        for title, frame in sheets.items():
            frame.to_excel(writer, sheet_name=title, index=False)
    return folder / "s.xlsx"


@pytest.mark.parametrize(
    "others",
    [
        {"Sheet1": pd.DataFrame({"Collected in May": ["by post"] * 60})},
        {"Sheet1": pd.DataFrame({"name": ["age", "weight", "q"] * 9, "means": "something"})},
        {"Read me": pd.DataFrame({"a": range(50), "b": 1}), "x": pd.DataFrame({"a": [1], "b": 2})},
    ],
)
def test_the_sheet_with_the_data_is_read(tmp_path, read, others):
    path = book_of(tmp_path, **others, May=people(20))
    with pytest.warns(pb.InputWarning, match="'May' looks like the data.*name the sheet"):
        assert_same(read(path), people(20))
    assert_same(read(path, sheet="May"), people(20))


@pytest.mark.parametrize("other", [people(5), people(80).add_prefix("x")])
def test_two_sheets_of_data_are_refused(tmp_path, read, other):
    with pytest.raises(pb.InputError, match="sheets 'May' and 'June'"):
        read(book_of(tmp_path, May=people(100), June=other))


@pytest.fixture(params=["calamine", "openpyxl"])
def library(request, monkeypatch):
    if request.param == "calamine":
        pytest.importorskip("python_calamine")
    else:
        monkeypatch.setattr(workbook, "find_spec", lambda _: None)


@pytest.mark.usefixtures("library")
def test_escapes_in_a_workbook(tmp_path):
    texts = ["a\r\nb", "_x000D_", "_x005F_x000D_", "_x0041\r", "\x01", "x005F_", "a_x000a_b"]
    write_export(pd.DataFrame({"t": texts, "n": 1}), Codebook(), tmp_path / "o.xlsx")
    assert read_export(tmp_path / "o.xlsx")[0]["t"].tolist() == texts
    with zipfile.ZipFile(tmp_path / "o.xlsx") as archive:
        assert any(b"a_x000D_\nb" in archive.read(name) for name in archive.namelist())
    path = book_of(tmp_path, s=pd.DataFrame({"t": ["a_x000D_b", "_xD83D__xDE00_"], "n": 1}))
    assert read_export(path)[0]["t"].tolist() == ["a\rb", "\U0001f600"]


@pytest.mark.parametrize("suffix", ["sav", "dta"])
@pytest.mark.parametrize(
    ("encoding", "word"),
    [("latin-1", "café"), ("mac_roman", "café"), ("windows-1251", "кофе"), ("euc_kr", "커피")],
)
def test_the_encoding_of_a_labelled_file(tmp_path, read, suffix, encoding, word):
    path = tmp_path / f"c.{suffix}"
    getattr(pyreadstat, f"write_{suffix}")(pd.DataFrame({"a": ["zzzzzz", "b"]}), str(path))
    path.write_bytes(path.read_bytes().replace(b"zzzzzz", word.encode(encoding) + b"ss"))
    assert read(path, encoding=encoding)["a"].tolist() == [f"{word}ss", "b"]
    for given in (None, "no such"):
        with pytest.raises(pb.InputError, match="cannot be read as .*Give its encoding"):
            read(path, encoding=given)


def test_stata_counts_a_name_in_characters_and_holds_long_text(tmp_path):
    texts = ["x" * 2045, "", "é" * 3000, "x" * 2045]
    labelled = pd.Categorical(["no", "yes"] * 2, ordered=True)
    frame = pd.DataFrame({"ж" * 25: 1, "ю" * 32: labelled, "a" * 32: labelled, "t": texts})
    frame["u"] = ["y" * 2045, "b", "c", ""]
    write_export(frame, Codebook(), tmp_path / "o.dta")
    assert pd.read_stata(tmp_path / "o.dta").to_dict("list") == frame.to_dict("list")
    assert list(read_export(tmp_path / "o.dta")[0]) == list(frame)


@pytest.mark.parametrize("start", [None, ".a"])
@pytest.mark.parametrize("number", [3, 3.5])
def test_a_stata_column_that_starts_without_numbers(tmp_path, start, number):
    cells = [start] * 200 + [number, ".a", None]
    book = Codebook(missing={"q": [".a"]}, storage={"q": "double"}, kind="Stata")
    for own, kept in [(cells, book), ([None] * 200 + [number], Codebook())]:
        write_export(pd.DataFrame({"q": pd.Series(own, dtype=object)}), kept, tmp_path / "o.dta")
        back = read_export(tmp_path / "o.dta")[0]["q"]
        assert [None if pd.isna(one) else one for one in back] == own


def test_response_sets_follow_their_columns_and_are_not_lost_unsaid(tmp_path):
    book = Codebook(sets={"pets": ["cat", "dog"], "cars": ["van"]}).for_synthetic(["cat"], set())
    assert book.sets == {"pets": ["cat"]}
    with pytest.warns(pb.InputWarning, match="response sets 'pets' are not written"):
        write_export(pd.DataFrame({"cat": [0, 1]}), book, tmp_path / "o.sav")
