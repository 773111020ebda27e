"""A whole export, read as it stands; and the header rows that survey tools write."""

import datetime

import numpy as np
import pandas as pd
import pytest

import pybridge as pb
from pybridge._reading import export_reading, quick, workbook
from pybridge._reading.export_reading import read_export


@pytest.fixture
def write(tmp_path):
    def written(text, name="survey.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return written


def listed(series):
    return [None if pd.isna(one) else one for one in series]


def test_every_column_is_kept_in_its_type(write):
    frame, book = read_export(
        write(
            ",n,gap,x,zip,long,flag,text,n,\n"
            "1,3,NA,0.5,01234,9007199254740993,TRUE,N/A,7,\n"
            "2,4.0,2,1e3,99999,1,false,Good ,8,\n"
            "3,-5,NA,,12345,2,True,,9,\n"
        )
    )
    assert {name: listed(frame[name]) for name in frame} == {
        "Unnamed: 0": [1, 2, 3],
        "n": [3, 4, -5],
        "gap": [None, 2, None],
        "x": [0.5, 1000, None],
        "zip": ["01234", "99999", "12345"],
        "long": ["9007199254740993", "1", "2"],
        "flag": [True, False, True],
        "text": ["N/A", "Good ", None],
        "n.1": [7, 8, 9],
        "Unnamed: 9": [None] * 3,
    }
    assert list(map(str, frame.dtypes[["n", "gap", "flag"]])) == ["int64", "Int64", "bool"]
    assert (book.blanks, book.headers["n.1"], book.separator) == ({"gap": "NA"}, ["n"], ",")


def test_decimal_commas_and_what_could_be_thousands(write):
    frame, book = read_export(write("a;b\n1,5;1.250\n2;2.500\n"))
    assert (listed(frame.a), listed(frame.b), book.decimal) == ([1.5, 2], ["1.250", "2.500"], ",")
    assert listed(read_export(write('a,b\n"1,250",1\n900,2\n'))[0].a) == ["1,250", "900"]


ANSWERS = "".join(f"{100 + at},{at % 2 + 1},{at % 3 + 1},{at % 4 + 1}\n" for at in range(8))
WORDING = "Response ID,How calm?,How rested?,How well?\n"
PLAIN = "ResponseId,Q1,Q2,Q3\n"


@pytest.mark.parametrize(
    ("head", "names"),
    [
        ("Respondent ID,A?,B?,C?\n,Response,Response,Response\n", ["A?", "B?", "C?"]),
        ("Respondent ID,A?,Rate,\n,Response,bus,tram\n", ["A?", "Rate - bus", "Rate - tram"]),
        ("Respondent ID,Rate,,\n,bus,tram,car\n", ["Rate - bus", "Rate - tram", "Rate - car"]),
        (PLAIN + WORDING, ["Q1", "Q2", "Q3"]),
        ("V1,Q1,Q2,Q3\n" + WORDING, ["Q1", "Q2", "Q3"]),
        (PLAIN + WORDING + ",".join(["{'ImportId': 'x'}"] * 4) + "\n", ["Q1", "Q2", "Q3"]),
    ],
)
def test_further_header_rows(write, head, names):
    path = write(head + ANSWERS)
    frame, book = read_export(path)
    for found in (frame, pb.read_data(path)):
        assert list(found.columns[1:]) == names
        assert found.iloc[:, 0].tolist() == list(range(100, 108))
    rows = [",".join(row) for row in zip(*book.headers.values(), strict=True)]
    assert rows == head.splitlines()


@pytest.mark.parametrize("first", [",1,2,3", "7,no idea,2,3", ",,,3", "x,NA,NA,NA"])
def test_an_odd_first_respondent_is_no_header(write, first):
    assert len(read_export(write(f"{PLAIN}{first}\n{ANSWERS}"))[0]) == 9


def large(separator=",", late=None):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {
            "id": np.arange(10_000, 10_700).astype(str),
            "item": rng.choice(["1", "2", "NA"], 700),
            "x": rng.normal(size=700).round(4).astype(str),
            "text": rng.choice(["a, b; c", 'say "so"', "two\nlines", "", "N/A"], 700),
        }
    )
    if late:
        table.loc[690, late[0]] = late[1]
    return table.to_csv(index=False, sep=separator, lineterminator="\n")


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize(
    "late", [None, ("id", "00123"), ("id", "9" * 17), ("id", ""), ("x", "lots"), ("x", "inf")]
)
def test_the_quick_reader_agrees_with_the_careful_one(write, monkeypatch, separator, late):
    path = write(large(separator, late) + separator * 3 + "\n\n")
    with monkeypatch.context() as patch:
        patch.delattr(export_reading, "_carefully")
        frame, book = read_export(path)
    monkeypatch.setattr(export_reading, "read_quickly", lambda *_: None)
    expected, expected_book = read_export(path)
    pd.testing.assert_frame_equal(frame, expected, check_exact=True)
    assert (book, len(frame)) == (expected_book, 700)


@pytest.mark.parametrize(
    ("last", "cause"),
    [
        ("1,2", "has 2 cells"),
        ("1,2,3,4,5", "has 5 cells"),
        ('1,2,3,"open', "has a quotation mark"),
        ('1,2,3,"a"b', "has a quotation mark"),
    ],
)
def test_a_late_fault_gets_its_line(write, last, cause):
    text = large()
    with pytest.raises(pb.InputError, match=f"line {len(text.splitlines()) + 1} {cause}"):
        read_export(write(f"{text}{last}\n"))


def test_a_code_page_is_guessed_aloud(write):
    answers = ["Полностью согласен", "Скорее не согласен", "Затрудняюсь ответить"] * 5
    path = write(
        "\n".join(["Ваше мнение,Возраст", *(f"{a},30" for a in answers)]), "a.csv", "cp1251"
    )
    with pytest.warns(pb.InputWarning, match="was read as cp1251"):
        assert read_export(path)[0]["Ваше мнение"].tolist() == answers
    with pytest.raises(pb.InputError, match="line 2 is not UTF-8"):
        read_export(write("a,b\n同意,1\n同意,2\n", "b.csv", "gbk"))


def test_surveymonkey_with_a_respondent_who_has_no_number(write):
    head = "Respondent ID,A?,B?,C?\n,Response,Response,Response\n"
    assert listed(read_export(write(f"{head}{ANSWERS},1,2,3\n"))[0]["C?"]) == [1, 2, 3, 4] * 2 + [3]


@pytest.mark.parametrize("calamine", [True, False])
def test_a_sheet(tmp_path, monkeypatch, calamine):
    openpyxl = pytest.importorskip("openpyxl")
    if calamine:
        pytest.importorskip("python_calamine")
    else:
        monkeypatch.setattr(workbook, "find_spec", lambda _: None)
    days = [datetime.datetime(2024, 1, 2), datetime.datetime(2024, 1, 3, 4, 5, 6)]
    book, path = openpyxl.Workbook(), tmp_path / "a.xlsx"
    for row in [
        [],
        ["day", "n", "ok", "zip"],
        [days[0], 1, True, "007"],
        [days[1], None, False, 8],
    ]:
        book.active.append(row)
    book.active["XFD9000"].number_format = "0.00"
    book.save(path)
    frame = read_export(path)[0]
    assert [listed(frame[name]) for name in frame] == [days, [1, None], [True, False], ["007", "8"]]
    book.active["B4"] = "#DIV/0!"
    book.save(path)
    assert listed(read_export(path)[0].n) == ["1", "#DIV/0!"]
    book.active["B4"] = "=B3+1"
    book.save(path)
    with pytest.raises(pb.InputError, match="line 4 has the formula"):
        read_export(path)


def test_spss_keeps_its_missing_codes(tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")
    path = tmp_path / "a.sav"
    pyreadstat.write_sav(
        pd.DataFrame(
            {"q": [1, 3, 9, np.nan, 1], "age": [20, 31, 45, 89, 98], "town": [1, 2] * 2 + [1]}
        ),
        str(path),
        column_labels={"q": "Trust?"},
        variable_value_labels={
            "q": {1: "Low", 2: "Mid", 3: "High", 9: "Weiss nicht"},
            "age": {89: "89 or older", 98: "DK"},
            "town": {1: "North", 2: "East"},
        },
        missing_ranges={"q": [9], "age": [{"lo": 97, "hi": 99}]},
        variable_measure={"q": "ordinal", "age": "scale", "town": "nominal"},
    )
    frame, book = read_export(path)
    assert listed(frame.q) == ["Low", "High", "Weiss nicht", None, "Low"]
    assert frame.attrs["values"]["q"] == {"Low": 1, "Mid": 2, "High": 3, "Weiss nicht": 9}
    assert frame.age.tolist() == [20, 31, 45, 89, 98]
    assert book.missing == {"q": ["Weiss nicht"], "age": [98]}
    assert book.labels == {"age": {89: "89 or older", 98: "DK"}}
    assert (book.titles, book.measures["town"]) == ({"q": "Trust?"}, "nominal")
    left = book.for_synthetic(list(frame), {"town"})
    assert (left.labels, left.missing, left.missing_ranges) == ({}, {}, {})
    assert pb.read_data(path).attrs["nominal"] == ["town"]
    assert "nominal" not in pb.read_data(path, exclude=["town"]).attrs
    assert "nominal" not in pb.read_data(path, order={"town": ["North", "East"]}).attrs


def test_stata_keeps_its_lettered_gaps(tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")
    pyreadstat.write_dta(
        pd.DataFrame({"q": [1, 2, "d", 1], "age": [20, 31, "n", 45]}),
        str(tmp_path / "a.dta"),
        variable_value_labels={"q": {1: "No", 2: "Yes", "d": "Unsure"}},
        missing_user_values={"q": ["d"], "age": ["n"]},
    )
    frame, book = read_export(tmp_path / "a.dta")
    assert (listed(frame.q), listed(frame.age)) == (
        ["No", "Yes", "Unsure", "No"],
        [20, 31, ".n", 45],
    )
    assert book.missing == {"q": ["Unsure"], "age": [".n"]}


def test_a_long_file_keeps_leading_zeros_and_the_spelling_of_booleans(tmp_path):
    lines = [f"{at % 7:03d},{at % 5},{['TRUE', 'maybe'][at == 900]}" for at in range(1000)]
    (path := tmp_path / "long.csv").write_text("\n".join(["code,q,flag", *lines]))
    frame = read_export(path)[0]
    assert frame.iloc[-1].tolist() == ["005", 4, "TRUE"]
    assert len(frame) == len(pb.read_data(path)) == 1000


def test_a_file_that_is_parsed_in_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr("pybridge._reading.quick._PIECE", 777)
    rows = np.arange(2000)
    frame = pd.DataFrame(
        {"x": rows / 4, "q": rows // 300, "why": [f'a\n"{at % 9}"\n' for at in rows]}
    )
    frame.to_csv(path := tmp_path / "long.csv", index=False)
    text = path.read_text()
    assert quick.read_quickly(text, ",", None, strict=False)[1].index[-1] == 2 + 3 * 1999
    pd.testing.assert_frame_equal(read_export(path)[0], frame.astype({"why": object}))
