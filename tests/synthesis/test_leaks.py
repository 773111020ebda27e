"""What is planted must not come out, and ordinary answers must."""

import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest

import pybridge as pb
from pybridge._reading.export_reading import read_export
from tests.synthesis.surveys import AGREE, items

pyreadstat = pytest.importorskip("pyreadstat")
from tests.synthesis.planting import DETAILS, everything_in, name  # noqa: E402

FORMATS = [".csv", ".tsv", ".parquet", ".xlsx", ".sav", ".dta"]
N = 240


def copied(frame, **options):
    return pb.synthesize(frame, rng=1, family="gaussian", **options)


def beside_items(**columns):
    n = len(next(iter(columns.values())))
    return items(n, 2, np.random.default_rng(0))[0].assign(**columns)


def outputs(copy, folder):
    found = {"report": copy.report + copy.columns.to_csv()}
    for suffix in FORMATS:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pb.InputWarning)  # Of names that a format cannot hold.
            copy.save(folder / f"copy{suffix}")
        found[suffix] = everything_in(folder / f"copy{suffix}")
    return found


def leaked(planted, texts):
    """Return, for each text that holds a planted value, the first such value."""
    planted, found = list(map(str, planted)), {}
    for where, text in texts.items():
        # A pattern of thousands of values is slow, so it has only those whose start occurs.
        starts = set(re.findall(r"(?s)(?<![\w.])(?=(.{4}))", text))
        values = "|".join(re.escape(v) for v in planted if len(v) < 4 or v[:4] in starts)
        if values and (match := re.search(rf"(?<![\w.])({values})(?!\d)", text)):
            found[where] = match[0]
    return found


def planted(headers, repeats, rng):
    """`repeats` is "once", or how one value comes to be in six rows."""
    frame = items(N, 3, rng)[0]
    owners = np.arange(N) if repeats == "once" else np.arange(N) // 6
    if repeats == "panel":
        frame = frame.assign(who=owners + 1, visit=np.arange(N) % 6 + 1)
    for kind, (long, foreign, writers) in DETAILS.items():
        for write in writers:
            at = frame.shape[1]
            header = {"neutral": f"v{at}", "long": f"{at}. {long}", "foreign": f"{foreign} {at}"}
            values = np.array([write(rng) for _ in range(owners.max() + 1)], dtype=object)
            rows = rng.permutation(owners) if repeats == "shared" and kind != "sentence" else owners
            frame[header[headers]] = values[rows]
    return frame, frame.iloc[:, 5 if repeats == "panel" else 3 :]


@pytest.mark.parametrize("repeats", ["once", "panel", "shared"])
@pytest.mark.parametrize("headers", ["neutral", "long", "foreign"])
def test_planted_details_are_in_no_output(headers, repeats, tmp_path):
    frame, details = planted(headers, repeats, np.random.default_rng([len(headers), len(repeats)]))
    frame.to_csv(tmp_path / "real.csv", index=False)
    copy = copied(tmp_path / "real.csv")
    assert not leaked(set(details.to_numpy().ravel()), outputs(copy, tmp_path))
    for column in copy.columns.index[-details.shape[1] :]:
        if copy.columns.loc[column, "treatment"] not in ("blank", "identifier"):
            # Five digits that no two people share may be a salary, and are moved as one is.
            assert repeats != "shared"
            assert details[column].astype(str).str.fullmatch(r"\d{5}").all()
    assert sorted(copy.rows["q1"]) == sorted(frame["q1"])


def test_the_search_finds_what_is_there(tmp_path):
    names = [name(np.random.default_rng(at % 4)) for at in range(N)]
    copy = copied(beside_items(v=names), treat={"v": "nominal"})
    assert set(leaked(set(names), outputs(copy, tmp_path))) == {"report", *FORMATS}


@pytest.mark.parametrize("labelled", [False, True])
def test_one_person_s_detail_among_ordinary_answers(labelled, tmp_path):
    rng = np.random.default_rng(3)
    details = [write(rng) for _, _, writers in DETAILS.values() for write in writers]
    jobs = [*map(str, details), *rng.choice(["Nurse", "Clerk", "Cook"], N - len(details)).tolist()]
    real = beside_items(job=jobs)
    if labelled:
        codes, labels = pd.factorize(real["job"])
        own = {"job": dict(enumerate(labels, 1))}
        pyreadstat.write_sav(
            real.assign(job=codes + 1), str(tmp_path / "real.sav"), variable_value_labels=own
        )
    copy = copied(tmp_path / "real.sav" if labelled else real)
    assert not leaked(details, outputs(copy, tmp_path))
    assert (copy.rows["job"] == "Nurse").sum() == jobs.count("Nurse")
    assert copy.columns.loc["job", "rare_withheld"] == len(details)


def test_labels_obey_the_rules_of_cells(tmp_path):
    rng = np.random.default_rng(0)
    names = [name(rng) for _ in range(10)]
    real = beside_items(
        visitor=rng.integers(1, 9, N),
        job=rng.integers(1, 3, N),
        age=[89, *rng.integers(20, 88, N - 1)],
        mood=[1, *rng.integers(2, 6, N - 1)],
    )
    labels = {
        "visitor": dict(enumerate(names[:8], 1)),
        "job": {1: "Nurse", 2: "Clerk", 3: names[8]},
        "age": {89: names[9], 99: "Refused"},
        "mood": dict(enumerate(AGREE, 1)),
    }
    pyreadstat.write_sav(real, str(tmp_path / "real.sav"), variable_value_labels=labels)
    copy = copied(tmp_path / "real.sav")
    assert not leaked(names, outputs(copy, tmp_path))
    assert not leaked(names, {"object": pickle.dumps(copy).decode(errors="replace")})
    kept = pyreadstat.read_sav(str(tmp_path / "copy.sav"))[1].variable_value_labels
    assert kept == {"job": {1: "Nurse", 2: "Clerk"}, "age": {99: "Refused"}, "mood": labels["mood"]}


ORDINARY = [
    ["Yes", "No"],
    ["Android", "iPhone", "Neither"],
    ["Peru", "Kenya", "Laos"],
    ["High School", "Some College", "Graduate Degree", "Trade School"],
    ["baseline_arm_1", "week_4_arm_1"],
    ["Under 10 000", "10 000 - 24 999", "25 000 - 49 999", "100000-149999"],
    ["I look at it once or twice on most days", "I only look when someone tells me to"],
    ["0-100", "101-250", "251-500", "501-1001"],
    ["5 minute drive", "10 minute drive", "20 minute drive"],
    AGREE,
    [1, 2, 3],
    [1000, 2000, 5000],
    [2018, 2019, 2021],
    list(range(11)),
    [0.5, 1.5, 2.5],
]


@pytest.mark.parametrize(
    "header",
    [
        *["Name", "id", "id1_score", "Phone type", "Email", "Home address", "ZIP", "latitude"],
        *["Date of birth", "Any comments?", "Nachname", "電話", "participant", "user_id"],
    ],
)
def test_ordinary_answers_survive_an_alarming_header(header):
    rng = np.random.default_rng(len(header))
    for answers in ORDINARY:
        real = pd.DataFrame({header: rng.choice(answers, N)})
        assert sorted(copied(real).rows[header]) == sorted(real[header]), answers


@pytest.mark.parametrize("header", ["v1", "ID_3", "party_id_thermometer", "mobile_spend", "x"])
def test_ordinary_measurements_survive(header):
    rng = np.random.default_rng(len(header))
    for numbers in [
        rng.integers(0, 101, N),
        rng.integers(1940, 2005, N),
        np.append(rng.integers(1940, 2005, N - 1), 19),
        np.rint(rng.lognormal(10.5, 0.4, N)),
        np.sort(np.rint(rng.lognormal(10.5, 0.4, N))),
        np.rint(rng.lognormal(16, 1, N)),
        100 * rng.integers(100, 900, N),
        rng.integers(20_000, 95_000, N),
        rng.normal(10.5, 0.5, N),
        rng.normal(50, 10, N),
        rng.normal(36.8, 0.4, N).round(1),
    ]:
        rows = copied(pd.DataFrame({header: numbers})).rows[header]
        assert np.percentile(rows, [25, 75]) == pytest.approx(
            np.percentile(numbers, [25, 75]), rel=0.03
        )


def test_what_is_doubtful_comes_back_with_its_option():
    rng = np.random.default_rng(0)
    real = beside_items(
        vote=rng.choice(["Kelmir Tovden", "Barlom Huxsul", "Nevpra Folgim"], N),
        depth=rng.normal(51.5, 0.1, N).round(5),
    )
    copy = copied(real)
    assert copy.rows[["vote", "depth"]].isna().all(axis=None)
    assert '"vote": "nominal"' in copy.report
    assert '"depth": "continuous"' in copy.report
    rows = copied(real, treat={"vote": "nominal", "depth": "continuous"}).rows
    assert sorted(rows["vote"]) == sorted(real["vote"])
    assert rows["depth"].mean() == pytest.approx(51.5, abs=0.02)


@pytest.mark.parametrize("exclude", [None, "case"])
def test_rarity_counts_people(exclude):
    rng = np.random.default_rng(0)
    jobs = np.array(["Bishop", *rng.choice(["Nurse", "Clerk"], 39)])
    order = rng.permutation(N)
    real = beside_items(case=order // 6 + 1, wave=order % 6, job=jobs[order // 6])
    assert set(copied(real, exclude=exclude).rows["job"]) == {"Nurse", "Clerk", "(other)"}


def test_lone_extremes_are_top_coded_and_never_printed():
    rng = np.random.default_rng(0)
    real = beside_items(
        age=[87, *rng.integers(18, 31, N - 1)],
        children=[14, *rng.integers(0, 5, N - 1)],
        income=[2_750_413, -480_113, *np.rint(rng.lognormal(10.5, 0.3, N - 2))],
        rating=[10, *rng.integers(0, 6, N - 1)],
    )
    copy = copied(real)
    assert copy.rows[["age", "children", "rating"]].max().tolist() == [30, 4, 10]
    assert (copy.rows["age"] == 30).sum() == (real["age"] >= 30).sum()
    assert copy.rows["income"].between(real["income"][2:].min(), real["income"][2:].max()).all()
    assert not leaked([87, 14, 2750413], {"report": copy.report + copy.columns.to_csv()})
    assert copied(real, min_count=1).rows["age"].max() == 87


def test_no_one_s_amount_is_copied_from_a_tiny_file():
    real = pd.DataFrame({"salary": [31250, 58900, 44120, 27800, 61340, 39990], "q": [1, 2, 3] * 2})
    assert not copied(real).sample(3000, rng=1)["salary"].isin(real["salary"]).any()


@pytest.mark.parametrize("others", [np.nan, 0])
@pytest.mark.parametrize("given", [[52_000], [52_000, 61_375], [7_700_900_125], [-5_500]])
def test_the_few_amounts_of_a_column_that_is_otherwise_empty_or_0(given, others):
    copy = copied(beside_items(v=[*given, *[others] * (N - len(given))]))
    assert (copy.rows["v"].fillna(0) == 0).all()
    assert not leaked(given, {"report": copy.report + copy.columns.to_csv()})


@pytest.mark.parametrize(
    ("suffix", "form", "day"),
    [
        ("sav", "QYR8", 13_631_846_400),
        ("sav", "MOYR8", 13_631_846_400),
        ("dta", "%tdnn/dd/CCYY", 20_001),
        ("dta", "%tcDDmonCCYY_HH:MM", 20_001 * 86_400_000),
    ],
)
def test_dates_in_any_display_format_are_dates(suffix, form, day, tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / f"in.{suffix}"
    frame = pd.DataFrame({"a": rng.integers(1, 6, 80), "b": rng.integers(1, 6, 80)})
    frame["when"] = float(day) + np.arange(80) * 7
    getattr(pyreadstat, f"write_{suffix}")(frame, str(path), variable_format={"when": form})
    assert read_export(path)[0]["when"][0] == pd.Timestamp(2014, 10, 5)
    copy = pb.synthesize(path, rng=1)
    assert copy.rows["when"].isna().all()
    copy.save(tmp_path / f"out.{suffix}")
