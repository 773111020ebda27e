"""A file as people really save it gives the clean file's result, or a message with the cause."""

import numpy as np
import pandas as pd
import pytest

import pybridge as pb

CLEAN = "état,score,dose\nTrès bien,3,1.5\nBon,4,0.5\nMauvais,,2.25\nBon,1,1\nBon,1,1\n"
ORDER = {"état": ["Mauvais", "Bon", "Très bien"]}
EXPECTED = pd.DataFrame(
    {
        "état": pd.Categorical.from_codes([2, 1, 0, 1, 1], ORDER["état"], ordered=True),
        "score": [3, 4, np.nan, 1, 1],
        "dose": [1.5, 0.5, 2.25, 1, 1],
    }
)
LINES = CLEAN.splitlines()


@pytest.fixture
def read(tmp_path):
    def from_content(content, name="survey.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return pb.read_data(tmp_path / name, **options)

    return from_content


SAME = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal comma": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal comma": CLEAN.replace("1.5", '"1,5"').replace("2.25", '"2,25"'),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Patient survey, spring\n\n" + CLEAN,
    "title from a spreadsheet": "Patient survey,,\n,,\n" + CLEAN,
    "blank rows": CLEAN.replace("\nBon", "\n\n , ,\nBon") + ",,\n",
    "spaces": CLEAN.replace(",", " , ").replace("Très bien", '"Très\xa0 bien"'),
    "case": CLEAN.replace("Bon,4", "BON,4"),
    "decomposed accents": CLEAN.replace("è", "e\u0300").replace("é", "e\u0301"),
    "3.0": CLEAN.replace(",3,", ",3.0,").replace(",4,", ",4e0,"),
    "NA": CLEAN.replace(",,", ",NA,"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator on rows": "\n".join([LINES[0], *(f"{line}," for line in LINES[1:])]),
    "qualtrics": "\n".join(
        [LINES[0], "How?,How much?,Dose?", '"{""ImportId"":1}",b,c', *LINES[1:]]
    ),
    "write.csv": "\n".join(f'"{at or ""}",{line}' for at, line in enumerate(LINES)),
    "write.table": '"état" "score" "dose"\n"1" "Très bien" 3 1.5\n"2" "Bon" 4 0.5\n'
    '"3" "Mauvais" NA 2.25\n"4" "Bon" 1 1\n"5" "Bon" 1 1\n',
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_the_same_survey(read, content):
    pd.testing.assert_frame_equal(read(content, order=ORDER), EXPECTED)


def test_code_pages(read):
    with pytest.warns(pb.InputWarning, match="Windows-1252, which gives 'état'"):
        pd.testing.assert_frame_equal(read(CLEAN.encode("cp1252"), order=ORDER), EXPECTED)
    russian = "оценка,b\nзачёт,1\nпровал,2\n".encode("cp1251")
    with pytest.raises(pb.InputError, match="line 1 is not UTF-8.*give its encoding"):
        read(russian)
    assert read(russian, encoding="cp1251")["оценка"].tolist() == ["зачёт", "провал"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (LINES[0], "no rows"),
        ("1,2\n3,4\n2,2\n", "looks like answers.*header=0"),
        (CLEAN + "Bon,1\n", "line 7 has 2 cells"),
        (CLEAN + "Bon,1,1,5\n", "line 7 has 4 cells"),
        (
            CLEAN.replace(",4,", ",#DIV/0!,"),
            "'score' holds numbers, but also '#DIV/0!' \\(first in line 3",
        ),
        (CLEAN.replace("Bon,4", '"Bon,4'), "line 3 has a quotation mark"),
        (CLEAN.replace("2.25", '"2,250"'), "decimals or thousands"),
        ("a;b\n250;1\n1.000;2\n", "decimals or thousands"),
        (CLEAN.replace("dose", "score"), "'score' occurs twice"),
        (b"PK\x03\x04 and so on", "binary file"),
    ],
)
def test_what_is_ambiguous_is_refused(read, content, message):
    with pytest.raises(pb.InputError, match=f"survey.csv: .*{message}"):
        read(content)


def test_options(read):
    assert read("1,2\n3,4\n", header=0).to_dict("list") == {"X1": [1, 3], "X2": [2, 4]}
    assert read("a,b\n1,2\n3,4\n", header=2).to_dict("list") == {"1": [3], "2": [4]}
    found = read(CLEAN, columns=["DOSE", "score"], missing={"score": [1]})
    assert found.count().to_dict() == {"dose": 5, "score": 2}
    assert read(CLEAN)["état"].tolist() == ["Très bien", "Bon", "Mauvais", "Bon", "Bon"]
    with pytest.raises(pb.InputError, match="Did you mean 'score'"):
        read(CLEAN, columns=["scor"])
    with pytest.raises(pb.InputError, match="'Très bien', which its order lacks"):
        read(CLEAN, order={"état": ["Mauvais", "Bon"]})
    with pytest.raises(pb.InputError, match="covers the answers of no column"):
        read(CLEAN, order=["low", "high"])


def test_scales_and_numbered_answers(read):
    with pytest.warns(pb.InputWarning, match="recognised"):
        found = read("pain,rating,age\nSevere,10 - best,65+\nNone,2,18-24\nMild,0 - worst,25-64\n")
    assert found["pain"].cat.categories.tolist() == ["None", "Mild", "moderate", "Severe"]
    assert found["age"].cat.codes.tolist() == [2, 0, 1]
    assert found.attrs["values"] == {"rating": {"0 - worst": 0, "2": 2, "10 - best": 10}}


def test_xlsx(tmp_path):
    path = tmp_path / "survey.XLSX"
    with pd.ExcelWriter(path, engine="openpyxl") as writer:
        EXPECTED.to_excel(writer, sheet_name="data", startrow=2, startcol=1, index=False)
        writer.sheets["data"]["A1"] = "Patient survey"
    pd.testing.assert_frame_equal(pb.read_data(path, order=ORDER), EXPECTED)
    with pd.ExcelWriter(path, engine="openpyxl", mode="a") as writer:
        pd.DataFrame({"a": [1, "=A2+1"], "b": [1, 2]}).to_excel(
            writer, sheet_name="sums", index=False
        )
    with pytest.warns(pb.InputWarning, match="'data' looks like the data"):
        pd.testing.assert_frame_equal(pb.read_data(path, order=ORDER), EXPECTED)
    with pytest.raises(pb.InputError, match="line 3 has the formula"):
        pb.read_data(path, sheet="sums")


def test_parquet(tmp_path):
    EXPECTED.to_parquet(tmp_path / "survey.parquet")
    pd.testing.assert_frame_equal(pb.read_data(tmp_path / "survey.parquet"), EXPECTED)


@pytest.mark.parametrize("suffix", ["sav", "dta"])
def test_spss_and_stata_keep_their_labels_codes_and_order(tmp_path, suffix):
    pyreadstat = pytest.importorskip("pyreadstat")
    frame = pd.DataFrame(
        {"q": [5, 0, 1, 9, 5, 0] * 3, "ends": [1, 2, 3, 3, 2, 2] * 3, "age": [20, 21, 22] * 6}
    )
    labels = {
        "q": {0: "zéro", 1: "one", 2: "two", 5: "many", 9: "Refused"},
        "ends": {1: "low", 3: "high"},
        "age": {99: "Refused"},
    }
    path, declared = (
        tmp_path / f"s.{suffix}",
        {"missing_ranges": {"q": [9]}} if suffix == "sav" else {},
    )
    getattr(pyreadstat, f"write_{suffix}")(
        frame, str(path), variable_value_labels=labels, **declared
    )
    margins = pb.fit(
        pb.read_data(path, missing=None if declared else 9),
        unreachable="nearest",
        columns=["q", "ends"],
    ).model.margins
    assert margins["q"] == pb.Margin(
        [0.4, 0.2, 0, 0.4], [0, 1, 2, 5], ["zéro", "one", "two", "many"]
    )
    assert margins["ends"].labels == ("low", "2", "high")
    assert pb.read_data(path)["age"].tolist() == frame["age"].tolist()


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "sav", "dta"])
def test_damaged_binary_files(read, suffix):
    with pytest.raises(pb.InputError, match="not a whole"):
        read("a,b\n1,2\n", f"survey.{suffix}")
