"""Scenarios against MASS::polr, SimCorMultRes's rmult.clm and Hmisc::popower."""

from dataclasses import asdict, replace
from itertools import combinations

import numpy as np
import pytest
from scipy import stats

import pybridge as pb
from comparisons.trials.__main__ import popower
from comparisons.trials.cases import PEOPLE, POWERS, TRIALS, recording
from tests.needs import r_numbers, r_packages

RECORDED = recording()


@pytest.mark.parametrize("name", list(TRIALS)[:2])
def test_polr_finds_the_effects_and_the_cut_points(name, tmp_path):
    trial = TRIALS[name]
    link = {"logit": "logistic", "probit": "probit"}[trial.link]
    code = f"""sapply(rows[startsWith(names(rows), "X")], function(y) {{
      fit <- polr(factor(y) ~ treated + x, rows, method = "{link}", Hess = TRUE)
      coef(summary(fit))[, 1:2]
    }})"""
    found = r_numbers(tmp_path, "MASS", code, trial.scenario().sample(12_000, rng=1))
    estimate, se = found.reshape(len(trial.margins), 2, -1).transpose(1, 0, 2)
    quantile = (stats.logistic if trial.link == "logit" else stats.norm).ppf
    truth = np.c_[trial.treated, trial.x, quantile(np.cumsum(trial.margins, axis=1)[:, :-1])]
    assert se.max() < 0.04
    assert np.abs((estimate - truth) / se).max() < stats.norm.isf(0.005 / truth.size)


def homogeneity(ours, theirs):
    """The chi-squared test of two tables, with their sparse cells pooled."""
    both = np.array([ours.ravel(), theirs.ravel()])
    sparse = both.sum(axis=0) < 20
    both = np.c_[both[:, ~sparse], both[:, sparse].sum(axis=1)]
    return stats.chi2_contingency(both[:, both.any(axis=0)]).pvalue


def agreement(name, **changes):
    """Bonferroni's p-value: of the whole table, each visit by covariates, and each pair."""
    trial = replace(TRIALS[name], **changes)
    ours = trial.counts(trial.scenario().sample(PEOPLE, rng=1))
    theirs = np.reshape(RECORDED[name]["counts"], ours.shape)
    axes = range(ours.ndim)
    kept = [axes, *((0, 1, visit) for visit in axes[2:]), *combinations(axes[2:], 2)]
    others = [tuple(set(axes) - set(some)) for some in kept]
    return len(kept) * min(homogeneity(ours.sum(over), theirs.sum(over)) for over in others)


@pytest.mark.parametrize("name", TRIALS)
def test_rows_agree_with_rmult_clm(name, record_property):
    record_property("peer", f"SimCorMultRes {RECORDED['versions']['SimCorMultRes']}, recorded")
    assert RECORDED[name]["case"] == asdict(TRIALS[name])
    assert sum(RECORDED[name]["counts"]) == PEOPLE
    assert agreement(name) > 0.01


@pytest.mark.parametrize("name", TRIALS)
@pytest.mark.parametrize("wrong", ["treated", "x", "latent", "link"])
def test_a_slightly_wrong_trial_disagrees_with_rmult_clm(name, wrong):
    trial = TRIALS[name]
    latent = np.array(trial.latent)
    latent[[0, 1], [1, 0]] += 0.05
    value = {
        "treated": [*trial.treated[:-1], trial.treated[-1] + 0.1],
        "x": [*trial.x[:-1], trial.x[-1] + 0.1],
        "latent": latent,
        "link": "probit" if trial.link == "logit" else "logit",
    }[wrong]
    assert agreement(name, **{wrong: value}) < 1e-4


def test_the_recorded_powers_are_hmiscs():
    assert [tuple(row[:3]) for row in RECORDED["popower"]] == POWERS
    if "Hmisc" not in r_packages():
        return  # It brings dozens of packages, so it is not among those that the tests need.
    assert popower() == pytest.approx([row[3] for row in RECORDED["popower"]], abs=1e-6)


def rank_test(rows):
    """Wilcoxon's test with ties, which is the score test of proportional odds."""
    columns = dict(zip(rows.columns, rows.to_numpy().T, strict=True))
    counts = np.bincount(columns["y"])
    r = np.corrcoef((counts.cumsum() - counts / 2)[columns["y"]], columns["treated"])[0, 1]
    return r * np.sqrt(len(rows) - 1)


@pytest.mark.parametrize(
    ("margin", "odds", "n", "power"), [*RECORDED["popower"], (POWERS[0][0], 1.0, 200, 0.05)]
)
@pytest.mark.slow
def test_power_agrees_with_popower(margin, odds, n, power):
    model = pb.join({"y": margin, "other": [0.5, 0.5]}, 0.3)
    trial = pb.Scenario(model, {"treated": [0, 1]}, {"treated": np.log(odds)})
    results = pb.study(trial, n, rank_test, replicates=1500, rng=1, workers=1)
    summary = pb.summarize(results.assign(p=2 * stats.norm.sf(results["estimate"].abs()))).iloc[0]
    assert summary["tests"] == 1500
    assert summary["rejection"] == pytest.approx(power, abs=3 * summary["rejection_mcse"])
    assert odds == 1 or np.sign(summary["mean"]) == np.sign(np.log(odds))
