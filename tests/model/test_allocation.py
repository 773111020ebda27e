"""Who gets which covariates, at any n, and the slips that a scenario points out."""

from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pybridge as pb

MODEL = pb.join({"y": [0.3, 0.4, 0.3], "z": [0.5, 0.5]}, 0.3)


def worst_miss(rows, whole, names):
    counts, shares = (one.groupby(list(names), observed=True).size() for one in (rows, whole))
    return counts.sub(shares * len(rows) / len(whole), fill_value=0).abs().max()


@pytest.mark.parametrize(
    "levels",
    [
        {"site": range(20), "t": [0, 1]},
        {"t": [0, 1], "sex": ["f", "m"], "old": [False, True]},
        {"t": [0, 0, 0, 1, 1, 1], "site": list("abcd")},
        {"t": [0, 1, 1], "site": range(6), "sex": ["f", "m"]},
    ],
)
def test_levels_are_as_balanced_as_n_allows_in_any_order(levels):
    for names in list(permutations(levels))[:: len(levels) - 1]:
        trial = pb.Scenario(MODEL, {name: levels[name] for name in names})
        whole = trial.sample(rng=1)
        for n in [*range(2, len(whole), 1 + len(whole) // 8), 3 * len(whole) // 2]:
            rows = trial.sample(n, 1)
            assert max(worst_miss(rows, whole, [name]) for name in names) < 1
            assert max(worst_miss(rows, whole, pair) for pair in combinations(names, 2)) <= 1.01


def test_a_half_of_three_factors_confounds_no_pair():
    rows = pb.Scenario(MODEL, dict.fromkeys("abc", (0, 1))).sample(4, 1)
    assert rows[list("abc")].corr().to_numpy() == pytest.approx(np.eye(3))


def test_rows_change_only_where_they_were_unbalanced():
    trial = pb.Scenario(MODEL, {"t": [0, 1], "site": list("abc")}, {"t": 1})
    whole = trial.sample(600, 1)
    assert whole["site"].tolist()[:6] == list("aabbcc")
    assert trial.sample(301, 1).equals(whole[:301])
    assert trial.sample(303, 1)[:300].equals(whole[:300])
    assert sorted(trial.sample(303, 1)["site"][300:]) == list("abc")
    assert pd.concat(trial.chunks(303, 1, rows=7)).equals(trial.sample(303, 1))
    table = pd.DataFrame({"id": range(400), "age": np.random.default_rng(0).normal(size=400)})
    assert pb.Scenario(MODEL, table).sample(150, 1)[list(table)].equals(table[:150])


@pytest.mark.parametrize("n", [12, 160, 299, 450])
def test_a_fitted_scenario_s_people_resemble_the_pilot_s(n):
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"t": [0] * 150 + [1] * 150, "age": np.sort(rng.normal(50, 10, 300))})
    table["site"] = rng.choice(list("abc"), 300)
    pilot = pb.Scenario(MODEL, table, {"t": 1}).sample(rng=1)
    rows = pb.fit(pilot, covariates=list(table)).scenario.sample(n, 2)
    assert max(worst_miss(rows, table, [name]) for name in ("t", "site")) < 1
    assert stats.ks_2samp(rows["age"], table["age"]).statistic < 0.02 + 2 / n


def test_a_large_crossing_is_balanced_too():
    trial = pb.Scenario(MODEL, {"a": range(60), "b": range(200), "t": [0, 1], "u": [0, 1]})
    rows, whole = trial.sample(2011, 1), trial.sample(rng=1)
    assert max(worst_miss(rows, whole, [name]) for name in "abtu") < 1
    assert max(worst_miss(rows, whole, pair) for pair in ("at", "bt", "tu", "bu")) < 2


@pytest.mark.parametrize(
    ("model", "covariates", "effects", "message"),
    [
        (MODEL, {"t": [0, 1] * 100, "age": np.linspace(20, 80, 200)}, {}, "200 values.*DataFrame"),
        (MODEL, {"smoker": [0.7, 0.3]}, {}, "look like probabilities.*Margin"),
        (MODEL, {"smoker": pb.Margin([0.7, 0.3], labels=["no", "yes"])}, 1, "'smoker=yes'"),
        (pb.join({"y": stats.gamma(2)}, 0), {"t": [0, 1]}, -1, "out of its range, 0 to inf.*log"),
        (pb.join({"y": stats.beta(2, 2)}, 0), {"t": [0, 1]}, 0.2, "out of its range, 0 to 1"),
        (pb.join({"y": pb.Continuous.from_data(range(50))}, 0), {"t": [0, 1]}, -9, "its range"),
    ],
)
def test_slips_are_pointed_out(model, covariates, effects, message):
    with pytest.warns(pb.InputWarning, match=message):
        pb.Scenario(model, covariates, dict.fromkeys(covariates, effects) if effects else None)


def test_a_value_between_levels_with_effects_is_refused():
    trial = pb.Scenario(MODEL, {"dose": [0, 10, 20]}, {"dose=10": 0.3, "dose=20": 0.5})
    assert trial.given(dose=0) == MODEL != trial.given(dose=10.0)
    with pytest.raises(pb.InputError, match="no level 15"):
        trial.given(dose=15)


def test_a_sorted_table_keeps_its_deciles_without_any_other_covariate():
    table = pd.DataFrame({"age": np.sort(np.random.default_rng(1).normal(50, 10, 300))})
    ages = pb.Scenario(MODEL, table).sample(100, 1)["age"]
    assert stats.ks_2samp(ages, table["age"]).statistic < 0.04


def test_the_advice_to_multiply_is_a_remedy():
    with pytest.warns(pb.InputWarning) as caught:
        pb.Scenario(pb.join({"y": stats.gamma(2)}), {"t": [0, 1]}, {"t": -1})
    assert caught[0].message.remedies == [{"link": {"y": "log"}}]
