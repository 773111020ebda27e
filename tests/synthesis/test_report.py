import re
import shlex
from functools import cache

import numpy as np
import pandas as pd
import pytest

import pybridge as pb
from pybridge._base.messages import PYTHON, R
from pybridge._synthesis import copying, report
from pybridge._synthesis.arithmetic import broken_arithmetic
from pybridge._synthesis.dependence import Dependence


def questionnaire(n, p, seed=0, loading=0.7):
    rng = np.random.default_rng(seed)
    latent = loading * rng.normal(size=(n, 1)) + np.sqrt(1 - loading**2) * rng.normal(size=(n, p))
    answers = 1 + np.digitize(latent + rng.normal(0, 0.5, p), [-1.2, -0.4, 0.4, 1.2])
    return pd.DataFrame(answers, columns=[f"q{at + 1}" for at in range(p)])


def mixed(n=300):
    rng = np.random.default_rng(1)
    real = questionnaire(n, 4)
    real["q2"] = real["q2"].mask(rng.random(n) < 0.1)
    real["pet"] = ["axolotl", "gecko", *rng.choice(["cat", "dog", "fish"], n - 2)]
    real["cost"] = np.where(rng.random(n) < 0.1, np.nan, rng.normal(50, 9, n).round(2))
    real["email"] = [f"person{at}@example.org" for at in range(n)]
    return real


@cache
def mixed_synthetic():
    return pb.synthesize(mixed(), rng=1)


def flat(text):
    return " ".join(text.split())


def accounted(monkeypatch, real, change):
    """The copy whose rows or fields were changed before the report saw them."""
    account = report.account
    monkeypatch.setattr(report, "account", lambda *given: account(*change(*given)))
    return pb.synthesize(real, rng=1)


@pytest.mark.parametrize("suffix", ["csv", "tsv", "parquet", "xlsx", "sav", "dta"])
def test_each_claim_holds_in_the_file_that_was_written(tmp_path, suffix):
    needs = {"parquet": "pyarrow", "xlsx": "openpyxl", "sav": "pyreadstat", "dta": "pyreadstat"}
    module = pytest.importorskip(needs.get(suffix, "pandas"))
    real, path = mixed(), str(tmp_path / f"copy.{suffix}")
    copy = mixed_synthetic()
    copy.save(path)
    if suffix in ("sav", "dta"):
        rows = getattr(module, f"read_{suffix}")(path, apply_value_formats=True)[0]
    elif suffix in ("csv", "tsv"):
        rows = pd.read_csv(path, sep="," if suffix == "csv" else "\t")
    else:
        rows = (pd.read_excel if suffix == "xlsx" else pd.read_parquet)(path)
    assert not any(isinstance(cell, str) and cell for cell in rows.pop("email"))
    theirs, ours = (
        one[rows.columns].astype({c: float for c in rows if c != "pet"}).astype(object)
        for one in (real, rows)
    )
    theirs, ours = (one.where(one.notna(), "gap") for one in (theirs, ours))
    apart = {
        name: theirs[name].value_counts().sub(ours[name].value_counts(), fill_value=0).abs() / 300
        for name in theirs
    }
    apart = {name: own["gap"] if name == "cost" else own.max() for name, own in apart.items()}
    assert copy.columns["share_difference"].dropna().to_dict() == pytest.approx(apart)
    text, same = flat(copy.report), sum(not apart[name] for name in apart if name != "cost")
    assert f"exactly its real share in {same} of the 5 categorical columns" in text
    assert f"by up to {100 * apart['pet']:.3g} percentage points, largest first: pet" in text
    assert f" pet: {(ours['pet'] == '(other)').sum()} " in text
    equal = sum(row in set(map(tuple, theirs.values)) for row in map(tuple, ours.values))
    assert f" {equal} of the 300 synthetic rows equal" in text


def test_a_wrong_copy_is_called_wrong(monkeypatch):
    def spoilt(real, copy, *rest):
        return real, copy.assign(q3=1, cost=copy["cost"].fillna(50), email=real["email"]), *rest

    real = mixed()
    text = flat(accounted(monkeypatch, real, spoilt).report)
    assert text.startswith("WARNING: these were to be blank, and are not: email")
    most = 100 * (real["q3"] != 1).mean()
    assert f"Shares differ, by up to {most:.3g} percentage points, largest first: q3, cost" in text
    assert "continuous column" not in text


def test_shares_of_another_size_are_not_called_exact():
    text = flat(pb.synthesize(questionnaire(300, 6), 77, rng=1).report)
    assert "to within one row, in the 6 categorical" in text
    assert "exactly" not in text


def test_warnings_come_first(monkeypatch):
    assert pb.synthesize(questionnaire(49, 9), rng=1).report.startswith("WARNING: 49 people")
    assert "WARNING" not in pb.synthesize(questionnaire(50, 9), rng=1).report
    real = questionnaire(200, 12)
    same = accounted(monkeypatch, real, lambda real, _, *rest: (real, real, *rest))
    unique = (~real.duplicated(keep=False)).sum()
    assert same.report.startswith(f"WARNING: {unique} of the 200 synthetic rows equal")


def test_few_people_with_many_rows_are_few():
    real = questionnaire(200, 9).assign(participant=np.repeat(np.arange(101, 121), 10))
    assert pb.synthesize(real, rng=1).report.startswith("WARNING: 20 people")


def test_doubts_lead_and_come_with_their_option(monkeypatch):
    def doubted(real, copy, parts, *rest):
        fields = {field.name: field for field in parts.fields}
        object.__setattr__(fields["email"], "remedy", "nominal")
        object.__setattr__(fields["cost"], "top_coded", 2)
        return real, copy, parts, *rest

    real = mixed().assign(day=pd.date_range("2020-01-01", periods=300))
    real["total"] = real["q1"] + real["q3"] + real["q4"]
    report_for = accounted(monkeypatch, real, doubted)._details.report_for
    marks = ['treat={"email": "nominal"}', "Left blank", "pet: 2", "cost: 2", "total is", "Copied"]
    places = list(map(report_for(PYTHON).index, marks))
    assert places == sorted(places)
    assert 'treat = list("email" = "nominal")' in report_for(R)


def shuffled(real):
    rng = np.random.default_rng(5)
    return real.apply(lambda column: rng.permutation(column.to_numpy()))


def found_in(real, copy):
    rules = broken_arithmetic(real, copy, dict.fromkeys(range(real.shape[1])))
    return [one.words.format(one.columns[0], " ".join(one.columns[1:])) for one in rules]


DERIVED = {
    "x is the sum of q1 q2 q3 q4 q5": lambda d: d.iloc[:, :5].sum(axis=1, skipna=False),
    "x is the sum of q2 q5 q9": lambda d: d[["q2", "q5", "q9"]].sum(axis=1),
    "x is the mean of q1 q2 q3": lambda d: d.iloc[:, :3].mean(axis=1).round(2),
    "x is computed from q1 q2 q3": lambda d: d["q1"] + 6 - d["q2"] + d["q3"],
    "x is the difference of a b": lambda d: d["a"] - d["b"],
    "x is the product of a b": lambda d: (d["a"] * d["b"]).round(1),
    "x is the ratio of a b": lambda d: (d["a"] / d["b"]).round(3),
    "x is computed from a b": lambda d: (1e4 * d["a"] / d["b"] ** 2).round(1),
    "a, b x add up to a constant": lambda d: 200 - d["a"] - d["b"],
    "q4, x add up to a constant": lambda d: 6 - d["q4"],
    "x follows from q4": lambda d: d["q4"].map({1: "lo", 2: "lo", 3: "mid", 4: "hi", 5: "hi"}),
    "a is never above x": lambda d: d["a"] + np.random.default_rng(2).exponential(9, len(d)),
}


@pytest.mark.parametrize("n", [200, 3000])
@pytest.mark.parametrize("words", DERIVED)
def test_arithmetic_is_named_if_the_copy_breaks_it(words, n):
    rng = np.random.default_rng(3)
    real = questionnaire(n, 12).mask(rng.random((n, 12)) < 0.03)
    real["a"], real["b"] = rng.normal(60, 9, (2, n)).round(1)
    real["x"] = DERIVED[words](real)
    assert found_in(real, shuffled(real)) == [words]
    assert found_in(real, real.iloc[::-1]) == []


def test_totals_of_totals_and_a_few_slips():
    real = questionnaire(500, 40)
    real["s"], real["t"] = real.iloc[:, :30].sum(axis=1), real.iloc[:, 30:40].sum(axis=1)
    real["all"] = real["s"] + real["t"]
    real.loc[:2, "all"] += 1
    found = found_in(real, shuffled(real))
    assert sorted(one.split(" of ")[0] for one in found) == [
        f"{name} is the sum" for name in ("all", "s", "t")
    ]


@pytest.mark.parametrize(("n", "p"), [(20, 60), (60, 120), (300, 30), (2000, 10)])
@pytest.mark.parametrize("loading", [0, 0.7, 0.95])
def test_plain_questionnaires_have_no_arithmetic(n, p, loading):
    rng = np.random.default_rng(n)
    real = questionnaire(n, p, n, loading).mask(rng.random((n, p)) < 0.05).copy()
    real["age"], real["income"] = rng.integers(18, 80, n), rng.lognormal(10, 1, n).round()
    real[["r1", "r2", "r3"]] = (rng.random((n, 3)) < 0.03).astype(int)
    assert found_in(real, shuffled(real)) == []


def test_the_share_of_rows_that_break_a_total():
    real = questionnaire(400, 5)
    copy = pb.synthesize(real.assign(total=real.sum(axis=1)), rng=1)
    share = (copy.rows.iloc[:, :5].sum(axis=1) != copy.rows["total"]).mean()
    rule = "total is the sum of q1, q2, q3, q4, q5"
    assert f"{rule}: not in {share:.0%} of" in copy.report
    assert copy.columns.loc["total", "broken_arithmetic"] == rule


STEM = (
    "How much do you agree with each of the following statements about [{}] at your place of work?"
)
AWKWARD = [
    *map(STEM.format, ("pay", "hours", "safety")),
    *("a,b", "q1:q2", "x=y", "two\nlines", "#1", 'say "no"', "cost in $", "two words", "q1", "q2"),
]


def awkward():
    return questionnaire(120, len(AWKWARD) + 1).set_axis(["first", *AWKWARD], axis=1)


@cache
def left_blank(handle, without_first):
    exclude = ["first"] if without_first else None
    rows = pb.synthesize(awkward(), rng=1, treat={handle: "blank"}, exclude=exclude).rows
    return rows.columns[rows.isna().all()].tolist()


@pytest.mark.parametrize("chosen", [[], ["--exclude", "first"], ["--columns", "#2:q2"]])
@pytest.mark.slow
def test_every_printed_name_can_be_passed_back(run, chosen, monkeypatch):
    # The associations take most of the time, and have no bearing on the names.
    monkeypatch.setattr(copying, "fitted", lambda parts, *_: Dependence(np.eye(len(parts.all))))
    awkward().to_csv("s.csv", index=False)
    printed = {}
    for part in (AWKWARD[:3], AWKWARD[3:8], AWKWARD[8:]):  # Each is few enough to be listed whole.
        options = [word for name in part for word in ("--treat", f"{name}=blank")]
        result = run("synthesize", "s.csv", *chosen, *options)
        assert result.code == 0, result.err
        listed = result.out.partition("as asked: ")[2].partition("\n\n")[0]
        if part[0] == AWKWARD[0]:
            assert all(word in listed for word in ("[pay]", "[hours]", "[safety]"))
        printed |= zip(part, re.split(r",\s+", re.sub(r" \(.*?\)", "", listed)), strict=True)
    for name, text in printed.items():
        typed = shlex.split(f"--treat {text}=nominal --report r.csv")
        assert run("synthesize", "s.csv", *chosen, *typed).code == 0
        table = pd.read_csv("r.csv")
        at = AWKWARD.index(name) + (not chosen)
        assert np.flatnonzero(table["reason"] == "as asked").tolist() == [at]
        assert left_blank(shlex.split(text)[0], bool(chosen)) == [name]


def test_places_serve_the_other_options_too(run):
    questionnaire(120, 4).to_csv("s.csv", index=False)
    options = "--exclude q1 --missing #1=3 --order #3=5,4,3,2,1 --report r.csv"
    assert run("synthesize", "s.csv", *options.split()).code == 0
    table = pd.read_csv("r.csv", index_col=0)
    assert table["off_scale"].dropna().to_dict() == {"q2": "'3'"}
    assert table.loc["q4", "order"].startswith("'5' < '4'")
    assert run("synthesize", "s.csv", "--exclude", "q1", "--treat", "#4=blank").code == 1


def test_a_long_list_says_where_the_rest_is():
    text = flat(pb.synthesize(questionnaire(100, 90), rng=1).report)
    more = re.search(r"q(\d+), and (\d+) more in SyntheticCopy.columns", text)
    assert int(more[1]) + int(more[2]) == 90


def test_the_picture_names_its_categories_and_no_one_person():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    real = pd.concat([mixed(), questionnaire(300, 11).add_prefix("r")], axis=1)
    real.insert(0, "kids", [7, *np.arange(299) % 7])
    real = real[["pet", *real.columns.drop("pet")]]
    ax = pb.plots.likeness(pb.synthesize(real, rng=1), "columns", ax=figure.subplots())
    words = {word for text in ax.texts for word in text.get_text().split(" | ")}
    assert {"cat", "dog", "fish", "(other)", "1", "5"} <= words
    assert not words & {"axolotl", "gecko", "7"}
    assert [text.get_text() for text in ax.get_yticklabels()][:2] == ["pet", "kids"]
    assert "left out: 1 continuous, 1 blank, 5 for lack of room" in flat(ax.get_xlabel())


def test_groups_are_named_and_drawn_around():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    rng, real = np.random.default_rng(0), questionnaire(400, 3)
    real[["job_a", "job_b", "job_c"]] = np.eye(3, dtype=int)[rng.integers(0, 3, 400)]
    options = np.array(["bus", "tram", "bike", "car", "taxi"])
    real["modes"] = [";".join(options[own]) or "bus" for own in rng.random((400, 5)) < 0.4]
    copy = pb.synthesize(real, rng=1)
    assert "one-hot group: job_a, job_b, job_c\n  multi-select: modes\n" in copy.report
    assert "Arithmetic" not in copy.report
    assert copy.columns["treatment"].tolist()[3:] == ["binary"] * 3 + ["nominal"]
    real_share, share = (one["modes"].value_counts(normalize=True) for one in (real, copy.rows))
    apart = real_share.sub(share, fill_value=0).abs().max()
    assert copy.columns.loc["modes", "share_difference"] == pytest.approx(apart)
    assert "4 in groups" in pb.plots.likeness(copy, "columns", ax=figure.subplots()).get_xlabel()
