"""Fits, their covariates and copies agree on what a column is."""

import re

import numpy as np
import pandas as pd
import pytest

import pybridge as pb
from pybridge._survey.people import people_of
from pybridge._wording.amounts import amounts
from tests import warned
from tests.synthesis.surveys import items

N = 600


def survey(**columns):
    return items(N, 2, np.random.default_rng(0))[0].assign(**columns)


def fitted(frame, **options):
    return warned.said(pb.fit, frame, **options)


RNG = np.random.default_rng(1)


@pytest.mark.parametrize(
    ("name", "cells", "kept"),
    [
        ("userid", np.arange(60).repeat(10) + 1, False),
        ("uid", RNG.permutation(np.arange(60).repeat(10)), False),
        ("id_person", np.arange(60).repeat(10) + 1, False),
        ("Teilnehmer", RNG.permutation(N) + 1, False),
        ("What is your ZIP code?", RNG.choice(RNG.integers(10_000, 99_999, 20), N), False),
        ("pain_index", RNG.integers(0, 21, N), True),
        ("id1_score", RNG.integers(0, 13, N), True),
        ("party_id", RNG.integers(1, 8, N), True),
    ],
)
def test_one_verdict(name, cells, kept):
    frame = survey(**{name: cells})
    fit, said = fitted(frame)
    assert (name in fit.model.names, name not in said) == (kept, kept)
    treatment = pb.synthesize(frame, rng=1, family="gaussian").columns.loc[name, "treatment"]
    assert (treatment == "ordinal") == kept


def battery(share, codes=(-1,), top=3):
    rng = np.random.default_rng(0)
    latent = np.sqrt(0.6) * rng.normal(size=(2000, 1)) + np.sqrt(0.4) * rng.normal(size=(2000, 9))
    answers = np.digitize(latent, np.linspace(-0.5, 1.3, top))
    absent = rng.choice(codes, answers.shape)
    return pd.DataFrame(np.where(rng.random(answers.shape) < share, absent, answers)).add_prefix(
        "q"
    )


@pytest.mark.parametrize(
    ("share", "codes", "top"),
    [(0.005, [-1], 3), (0.1, [-1], 3), (0.05, [-1], 2), (0.05, [-2, -1], 4), (0.03, [-1], 15)],
)
def test_negative_codes_below_a_scale_from_0(share, codes, top):
    frame = battery(share, codes, top)
    assert re.search(f"from 0 to {top} but also has (-2, )?-1.*'q8'", fitted(frame)[1])
    latent = np.asarray(pb.polychoric(frame, missing=codes))
    assert latent[np.triu_indices(9, 1)].mean() == pytest.approx(0.6, abs=0.03)
    copy = pb.synthesize(frame, rng=1, family="gaussian")
    assert copy.columns["off_scale"].str.contains("'-1'").all()


def test_a_scale_about_0_has_no_negative_codes():
    frame = items(N, 4, np.random.default_rng(0))[0] - 3
    frame["q1"] = np.where(np.arange(N) < 30, -1, frame["q1"].clip(0))
    assert not fitted(frame)[1]


def test_a_covariate_s_codes_and_identifiers_are_pointed_out():
    ages = np.append([999] * 6, RNG.integers(18, 80, N - 6))
    frame = survey(age=ages, patient_id=np.arange(N) + 1)
    said = fitted(frame, columns=["q1", "q2"], covariates=["age", "patient_id"])[1]
    assert "'age' runs from 18 to 79 but also has 999" in said
    assert "'patient_id' looks like an identifier" in said
    assert not fitted(frame[6:], columns=["q1", "q2"], covariates="age")[1]


STYLES = {
    "{:,.2f}": r"\d{1,3}(,\d{3})?\.\d\d",
    "${:,.0f}": r"\$\d{1,3}(,\d{3})?",
    "{:_.2f}": r"\d{1,3}(\.\d{3})?,\d\d",
    "{:_.2f} €": r"\d{1,3}( \d{3})?,\d\d €",
    "{:.1f}%": r"\d+\.\d%",
}


@pytest.mark.parametrize("style", STYLES)
def test_amounts_are_measurements_written_as_they_came(style, tmp_path):
    numbers = np.random.default_rng(0).lognormal(7.5, 0.6, N)
    cells = [style.format(one) for one in numbers]
    if "_" in style:
        cells = [one.replace(".", ",").replace("_", " " if "€" in style else ".") for one in cells]
    assert amounts(cells)[0] == pytest.approx(numbers, abs=0.5)
    survey(rent=cells).to_csv(path := tmp_path / "money.csv", index=False)
    rows = pb.synthesize(path, rng=1, family="gaussian").rows["rent"]
    assert rows.str.fullmatch(STYLES[style]).all()
    assert np.median(amounts(rows.tolist())[0]) == pytest.approx(np.median(numbers), rel=0.01)
    fit = fitted(path, continuous="rent")[0]
    assert fit.model.margins["rent"].mean == pytest.approx(numbers.mean(), rel=0.01)


@pytest.mark.parametrize("texts", [["$5", "€7", "$9"], ["a1", "b2"], ["1,2,3", "4,5,6"]])
def test_what_are_no_amounts(texts):
    assert amounts(texts) is None


@pytest.mark.parametrize(
    "rising",
    [
        ["Nicht wichtig", "Kaum wichtig", "Mäßig wichtig", "Wichtig", "Sehr wichtig"],
        ["Never", "Once in a while", "About half the time", "Usually", "Always"],
        ["Nada útil", "Poco útil", "Útil", "Muy útil"],
    ],
)
def test_graded_scales_are_ordinal(rising):
    frame = survey(v=RNG.choice(rising, N))
    assert list(fitted(frame)[0].model.margins["v"].labels) == rising
    assert pb.synthesize(frame, rng=1).columns.loc["v", "order"] == " < ".join(map(repr, rising))


def test_people_are_found_by_contents():
    rng = np.random.default_rng(0)
    sizes = rng.integers(1, 6, 200)
    who = np.arange(200).repeat(sizes)[:N]
    visit = np.concatenate(list(map(np.arange, sizes)))[:N]
    frame = items(len(who), 3, rng)[0].assign(a=who * 7 + 3, b=visit).sample(frac=1, random_state=0)
    found = people_of(frame)
    assert found.column == "a"
    assert np.array_equal(found.codes, pd.factorize(frame["a"])[0])


@pytest.mark.parametrize("seed", range(5))
def test_a_plain_survey_has_one_row_a_person(seed):
    rng = np.random.default_rng(seed)
    age = rng.integers(18, 80, N)
    frame = items(N, 20, rng)[0].assign(
        id=np.arange(N),
        age=age,
        born=2020 - age,
        band=age // 10,
        school_id=np.arange(N) // 20,
        region=np.arange(N) // 100,
        party_id_thermometer=rng.integers(0, 101, N),
    )
    assert people_of(frame) is None
    assert people_of(frame.sort_values("age")) is None
