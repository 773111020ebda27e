"""Multi-select answers, one-hot groups, rankings and panels keep their structure."""

import numpy as np
import pandas as pd
import pytest

import pybridge as pb
from pybridge._synthesis.copying import details_of

from .surveys import items

MODES = ["Bus", "Tram", "Bike", "Car", "Taxi"]


def shapes(copy):
    assert "real rows" in copy.report
    return {field.name: field.shape for field in details_of(copy).fields if field.shape}


def ticked(n=500, seed=0):
    """Two items, and five options of which everyone ticks one at least. The first goes with q1."""
    rng = np.random.default_rng(seed)
    frame, factor = items(2 * n, 2, rng)
    latent = rng.normal(size=(2 * n, 5)) + np.outer(factor, [1.5, 0, -1, 0, 0])
    ticks = latent > [0.3, 0.5, 0.8, 0.4, 1.2]
    rows = np.flatnonzero(ticks.any(axis=1))[:n]
    return frame.iloc[rows].reset_index(drop=True), ticks[rows]


def joined(ticks, options, separator):
    return [separator.join(np.array(options)[row]) for row in ticks]


@pytest.mark.parametrize(
    ("separator", "options"),
    [
        *[(one, MODES) for one in (";", "; ", ", ", ",", " ", "|")],
        (
            ", ",
            ["Yes, by bus", "Yes, by tram", "Bike (own, or hired)", "Car, van or lorry", "Taxi"],
        ),
        (";", ["Bus, mostly", "The tram", "My bike", "A car", "Taxi"]),
        (" ", list("12345")),
    ],
)
def test_joined_options_keep_their_shares_and_their_spelling(separator, options):
    frame, ticks = ticked()
    frame["modes"] = joined(ticks, options, separator)
    copy = pb.synthesize(frame, rng=1)
    found = np.array([[one in cell for one in options] for cell in copy.rows["modes"]])
    assert shapes(copy) == {"modes": "multi-select"}
    assert found.sum(axis=0).tolist() == ticks.sum(axis=0).tolist()
    assert copy.rows["modes"].tolist() == joined(found, options, separator)
    real = np.corrcoef(ticks[:, 0], frame["q1"])[0, 1]
    assert np.corrcoef(found[:, 0], copy.rows["q1"])[0, 1] == pytest.approx(real, abs=0.12)


def test_an_option_that_few_people_chose_is_not_copied():
    frame, ticks = ticked()
    frame["modes"] = joined(ticks, MODES, ";")
    frame.loc[:3, "modes"] += ";Zeppelin"
    frame.loc[4:8, "modes"] += ";Ferry"
    copy = pb.synthesize(frame, rng=1)
    counts = copy.rows["modes"].str.split(";").explode().value_counts()
    assert (counts["(other)"], counts["Ferry"]) == (4, 5)
    assert "Zeppelin" not in copy.rows.to_csv() + copy.report + copy.columns.to_csv()


@pytest.mark.parametrize("separator", [";", ", "])
def test_a_list_of_names_is_left_blank(separator):
    frame, ticks = ticked()
    names = ["Anna Smith", "John Miller", "Maria Garcia", "Peter Brown", "Sarah Jones"]
    frame["q9"] = joined(ticks, names, separator)
    copy = pb.synthesize(frame, rng=1)
    assert copy.rows["q9"].isna().all()
    assert not any(name in copy.report + copy.columns.to_csv() for name in names)


@pytest.mark.parametrize("separator", [" ", ", "])
def test_names_and_sentences_are_not_taken_apart(separator):
    rng = np.random.default_rng(0)
    frame = items(400, 2, rng)[0]
    words = [["Alva", "Bram", "Cleo", "Dov", "Edda"], ["Ash", "Birch", "Cole", "Dunn", "Eyre"]]
    frame["a"] = [separator.join(map(rng.choice, words)) for _ in range(400)]
    talk = [
        "i",
        "the",
        "was",
        "my",
        "it",
        "very",
        "boss",
        "left",
        "rude",
        "after",
        "late",
        "pay",
        "and",
        "never",
        "work",
    ]
    frame["b"] = [" ".join(rng.choice(talk, rng.integers(3, 9), False)) for _ in range(400)]
    frame["c"] = [f"{rng.integers(1, 6)},{rng.integers(1, 9)}" for _ in range(400)]
    frame["d"] = rng.choice(["Yes, always", "Yes, at times", "No, never", "No, not now", "No"], 400)
    assert shapes(pb.synthesize(frame, rng=1)) == {}


@pytest.mark.parametrize("spelling", [(0, 1), (False, True), ("No", "Yes"), (None, None)])
@pytest.mark.parametrize("with_joined", [False, True])
def test_tick_boxes_are_asked_as_a_whole_and_agree_with_their_joined_column(spelling, with_joined):
    frame, ticks = ticked()
    frame["travels"] = np.where(np.arange(len(frame)) % 4, "yes", "no")
    asked = frame["travels"] == "yes"
    if with_joined:
        frame["modes"] = pd.Series(joined(ticks, MODES, " ")).where(asked)
    yes = [spelling[1] or one for one in MODES]
    for one, word, own in zip(MODES, yes, ticks.T, strict=True):
        frame[f"modes/{one}"] = pd.Series([word if t else spelling[0] for t in own]).where(asked)
    frame["fare"] = frame["q2"].sample(frac=1, random_state=0).to_numpy()
    frame["fare"] = frame["fare"].where(asked & ticks[:, 0])
    copy = pb.synthesize(frame, rng=1)
    for rows in (copy.rows, copy.sample(1234, rng=2)):
        boxes, asked = rows.filter(like="modes/"), (rows["travels"] == "yes").to_numpy()
        found = (boxes == yes).to_numpy()
        assert rows.dtypes.equals(frame.dtypes)
        assert (found.any(axis=1) == asked).all()
        assert boxes[~asked].isna().all(axis=None)
        assert spelling[0] is None or boxes[asked].notna().all(axis=None)
        assert (rows["fare"].notna() == found[:, 0]).all()
        real = (frame.filter(like="modes/") == yes).mean().to_numpy()
        assert found.mean(axis=0) == pytest.approx(real, abs=0.003)
        if with_joined:
            assert rows["modes"].fillna("").tolist() == joined(found, MODES, " ")


def test_a_limit_on_ticks_and_an_option_that_excludes_the_others_are_kept():
    rng = np.random.default_rng(0)
    frame = items(600, 2, rng)[0]
    none = rng.random(600) < 0.15
    ticks = rng.random((600, 6)).argsort(axis=1) < rng.integers(1, 4, (600, 1))
    frame[[f"Q5_{at}" for at in range(1, 8)]] = np.c_[ticks & ~none[:, None], none].astype(int)
    boxes = pb.synthesize(frame, rng=1).rows.filter(like="Q5")
    assert boxes.sum().equals(frame.filter(like="Q5").sum())
    assert boxes.sum(axis=1).between(1, 3).all()
    assert (boxes.sum(axis=1)[boxes["Q5_7"] == 1] == 1).all()


@pytest.mark.parametrize(
    "names", [[f"job_{at}" for at in range(4)], ["red", "green", "blue", "grey"]]
)
def test_a_one_hot_group_has_one_tick_in_every_row(names):
    rng = np.random.default_rng(0)
    frame, factor = items(500, 2, rng)
    frame[names] = np.eye(4, dtype=int)[np.digitize(factor, [-1, 0, 0.7])][:, [2, 0, 3, 1]]
    frame[["north", "south", "west"]] = np.eye(3, dtype=bool)[rng.integers(3, size=500)]
    rows = pb.synthesize(frame, rng=1).rows
    assert (rows[names].sum(axis=1) == 1).all()
    assert (rows[["north", "south", "west"]].sum(axis=1) == 1).all()
    assert rows.sum().equals(frame.sum())
    assert rows.corr()["q1"].to_numpy() == pytest.approx(frame.corr()["q1"].to_numpy(), abs=0.17)


@pytest.mark.parametrize("form", ["ranks", "options", "joined"])
@pytest.mark.parametrize("partial", [False, True])
def test_a_ranking_repeats_nothing(form, partial):
    rng = np.random.default_rng(0)
    frame, factor = items(500, 2, rng)
    liking = rng.normal(size=(500, 5)) + np.outer(factor, [1, 0, 0, 0, -1]) + [1, 0.5, 0, 0, -1]
    order = np.argsort(-liking, axis=1)
    depth = rng.choice([0, 2, 3, 5] if form != "joined" else [0, 5], (500, 1)) if partial else 5
    ranks = pd.DataFrame(order.argsort(axis=1) + 1, columns=MODES).where(lambda r: r <= depth)
    options = pd.DataFrame(np.array(MODES)[order]).where(np.tile(np.arange(5), (500, 1)) < depth)
    lists = pd.DataFrame({"all": options.apply(lambda r: ";".join(r.dropna()) or None, axis=1)})
    real = {"ranks": ranks, "options": options.add_prefix("place"), "joined": lists}[form]
    copy = pb.synthesize(pd.concat([frame, real], axis=1), rng=1)
    assert set(shapes(copy).values()) == {"ranking"}
    for rows in (copy.rows, copy.sample(77, rng=2)):
        found = rows.iloc[:, 2:]
        if form == "joined":
            found = found["all"].str.split(";", expand=True)
        given = found.notna().sum(axis=1)
        assert found.nunique(axis=1).equals(given)
        assert set(given) == set(ranks.notna().sum(axis=1))
        if form == "ranks":
            assert (found.max(axis=1).fillna(0) == given).all()
        else:
            assert (found.notna().to_numpy() == (np.arange(5) < given.to_numpy()[:, None])).all()
    for name in real if form != "joined" else ():
        miss = copy.rows[name].value_counts().sub(real[name].value_counts(), fill_value=0)
        assert miss.abs().max() <= 5
    if form == "ranks":
        wanted = ranks["Bus"].corr(frame["q1"])
        assert copy.rows["Bus"].corr(copy.rows["q1"]) == pytest.approx(wanted, abs=0.15)


@pytest.mark.parametrize("n", [30, 200, 2000])
def test_a_plain_questionnaire_has_no_structure(n):
    rng = np.random.default_rng(n)
    frame = items(n, 20, rng)[0]
    frame["reversed"] = 6 - frame["q20"]
    frame[[f"item_{at}" for at in range(12)]] = (items(n, 12, rng)[0] > 3).astype(int)
    frame["region"] = rng.choice(["North East", "North West", "South East", "North", "South"], n)
    frame[["smokes", "drinks", "drives"]] = rng.choice(["Yes", "No"], (n, 3))
    assert shapes(pb.synthesize(frame.mask(rng.random(frame.shape) < 0.02), rng=1)) == {}


def test_a_treated_column_is_left_out_of_its_group():
    frame, ticks = ticked()
    frame["modes"] = joined(ticks, MODES, ";")
    assert shapes(pb.synthesize(frame, rng=1, treat={"modes": "nominal"})) == {}


def test_a_skip_rule_that_a_few_rows_break_is_kept_with_its_exceptions():
    rng = np.random.default_rng(0)
    frame = items(600, 6, rng)[0]
    frame.insert(0, "well", rng.random(600) < 0.15)
    frame["q1"] = frame["q1"].where(frame["well"] | (np.arange(600) < 6))
    rows = pb.synthesize(frame, rng=1).rows
    assert pd.crosstab(rows["well"], rows["q1"].isna()).equals(
        pd.crosstab(frame["well"], frame["q1"].isna())
    )


def panel(people=100, waves=4, seed=0):
    rng = np.random.default_rng(seed)
    person, wave = np.repeat(np.arange(people), waves), np.tile(np.arange(waves), people)
    sex, noise = rng.random(people) < 0.4, rng.normal(size=(people, waves))
    for at in range(1, waves):
        noise[:, at] = 0.6 * noise[:, at - 1] + 0.8 * noise[:, at]
    mood = (0.7 * rng.normal(size=people) + sex)[person] + noise.ravel() + wave / waves
    return pd.DataFrame(
        {
            "id": person + 1001,
            "wave": wave + 1,
            "year": 2010 + 2 * wave,
            "sex": np.where(sex, "F", "M")[person],
            "height": rng.normal(175 - 10 * sex, 6).round(1)[person],
            "mood": np.digitize(mood, [-0.5, 0.4, 1.2, 2]) + 1,
            "sleep": rng.integers(1, 6, len(person)),
        }
    )


def test_a_panel_keeps_its_people_their_waves_and_their_constants():
    real = panel()
    copy = pb.synthesize(real, rng=1)
    rows = copy.rows
    assert rows["id"].tolist() == np.repeat(np.arange(1, 101), 4).tolist()
    assert rows[["wave", "year"]].equals(real[["wave", "year"]])
    assert (rows.groupby("id")[["sex", "height"]].nunique() == 1).all(axis=None)
    for name in ("sex", "mood"):
        assert rows[name].value_counts().equals(real[name].value_counts())
    assert copy.sample(10, rng=1)["id"].tolist() == [1] * 4 + [2] * 4 + [3] * 2


def test_a_panel_keeps_the_correlations_within_a_person():
    real = panel(600, 5)
    rows = pb.synthesize(real, n=20_000, rng=1).rows

    def figures(frame):
        by = frame.groupby("id")
        lagged = [frame["mood"].corr(by["mood"].shift(lag)) for lag in (1, 2, 4)]
        others = [frame["wave"], frame["sex"] == "F", frame["height"]]
        steady = frame["sleep"].corr(by["sleep"].shift())
        return [*lagged, steady, *(frame["mood"].corr(one) for one in others)]

    assert figures(rows) == pytest.approx(figures(real), abs=0.06)


def test_an_unbalanced_panel_keeps_its_dropout_gaps_and_groups():
    real, rng = panel(300), np.random.default_rng(1)
    real["modes"] = joined(ticked(1200)[1], MODES, ";")
    real["speaks"] = np.repeat(joined(ticked(300, 1)[1], list("abcde"), ";"), 4)
    real["height"] = real["height"].mask(rng.random(1200) < 0.1)
    real["sleep"] = real["sleep"].where(real["wave"] > 1)
    last = np.where(real["sex"][::4] == "F", rng.integers(1, 4, 300), rng.integers(3, 5, 300))
    real = real[real["wave"] <= last.repeat(4)].sample(frac=1, random_state=0)
    rows = pb.synthesize(real, rng=1).rows
    waves = [one.groupby("id")["wave"].agg(lambda w: str(sorted(w))) for one in (real, rows)]
    assert sorted(waves[0]) == sorted(waves[1])
    assert (rows.groupby("id")[["sex", "height", "speaks"]].nunique() <= 1).all(axis=None)
    assert rows["sleep"].isna().equals(rows["wave"] == 1)
    assert rows[["modes", "speaks"]].notna().all(axis=None)
    stay = rows.groupby("sex")["id"].agg(lambda own: len(own) / own.nunique())
    assert stay["M"] - stay["F"] > 0.7


def test_a_panel_is_kept_without_its_identifier_and_given_up_if_that_is_treated():
    real = panel()
    rows = pb.synthesize(real, rng=1, exclude=["id"]).rows
    assert (rows.groupby(np.arange(400) // 4)["sex"].nunique() == 1).all()
    assert shapes(pb.synthesize(real, rng=1, treat={"id": "identifier"})) == {"id": "panel"}
    assert shapes(pb.synthesize(real, rng=1, treat={"id": "blank"})) == {}


@pytest.mark.parametrize("columns", [["id"], ["id", "sex"], ["id", "mood"], ["id", "sex", "mood"]])
def test_groups_of_unequal_size_without_waves_keep_their_sizes(columns):
    real = panel(40, 60)[columns]
    real = real[np.random.default_rng(0).random(len(real)) < (real["id"] - 995) / 45]
    rows = pb.synthesize(real, rng=1).rows
    assert sorted(rows["id"].value_counts()) == sorted(real["id"].value_counts())
