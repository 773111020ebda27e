import random

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pybridge as pb

ITEM = [0.1, 0.2, 0.4, 0.2, 0.1]
MODELS = {name: pb.join([ITEM] * 2, rho) for name, rho in {"null": 0.0, "near": 0.1}.items()}


def study(function, **options):
    return pb.study(MODELS, 50, function, **{"replicates": 10, "rng": 1, "workers": 1} | options)


def results_of(samples):
    """Estimates of the mean from all of each sample and from half. The first axis is the model."""
    models, replicates, n = samples.shape
    parts = []
    for name, x in {"all": samples, "half": samples[..., : n // 2]}.items():
        mean, se = x.mean(-1).ravel(), stats.sem(x, -1).ravel()
        columns = {"model": np.repeat(range(models), replicates), "n": n, "parameter": name}
        columns |= {"replicate": np.tile(range(replicates), models), "estimate": mean, "se": se}
        parts.append(pd.DataFrame(columns | {"p": 2 * stats.norm.sf(abs(mean - 0.6) / se)}))
    return pd.concat(parts).assign(lower=np.nan, upper=np.nan, redraws=0)


def test_the_measures_are_those_of_table_6():
    count = 20_000
    results = results_of(np.random.default_rng(1).normal(1.1, 1, (1, count, 12)))
    row = pb.summarize(results, 1, alpha=0.1, reference="half").iloc[0]
    x, se, p = results[:count][["estimate", "se", "p"]].to_numpy().T
    other = results["estimate"][count:].to_numpy()
    sd, model, gain = x.std(ddof=1), np.sqrt(np.mean(se**2)), other.var() / x.var()
    spread, r = np.var(se**2) / (4 * count * model**4), np.corrcoef(x, other)[0, 1]

    def share(hits):
        return hits.mean(), np.sqrt(hits.var() / count)

    table = {
        "sd": (sd, sd / np.sqrt(2 * (count - 1))),
        "model_se": (model, model * np.sqrt(spread)),
        "model_se_error": (
            100 * (model / sd - 1),
            100 * model / sd * np.sqrt(spread + 1 / (2 * (count - 1))),
        ),
        "precision_gain": (100 * (gain - 1), 200 * gain * np.sqrt((1 - r**2) / (count - 1))),
        "bias_eliminated_coverage": share(abs(x - x.mean()) <= stats.norm.ppf(0.975) * se),
        "rejection": share(p <= 0.1),
    }
    for name, (value, error) in table.items():
        assert row[name] == pytest.approx(value, rel=1e-9)
        assert row[f"{name}_mcse"] == pytest.approx(error, rel=0.03)


def test_monte_carlo_errors_match_the_spread_of_repeated_skewed_studies():
    """The spread of 200 studies is itself uncertain by 5%."""
    results = results_of(np.random.default_rng(2).exponential(1, (200, 500, 4)))
    rows = pb.summarize(results, 1, reference="half").query("parameter == 'all'")
    errors = rows.filter(like="_mcse")
    assert errors.shape == (200, 12)
    for name, error in errors.items():
        spread = rows[name.removesuffix("_mcse")].std()
        assert np.sqrt((error**2).mean()) == pytest.approx(spread, rel=0.15), name


def test_power_needs_no_truth():
    def kendall(x):
        return stats.kendalltau(x.iloc[:, 0], x.iloc[:, 1])

    results = study(kendall)
    assert results["p"][0] == kendall(pb.study_sample(MODELS, "null", 50, 1, rng=1)).pvalue
    bare = study(lambda x: pd.DataFrame({"p": [kendall(x).pvalue]}))
    for summary in pb.summarize(results, alpha=0.5), pb.summarize(bare, alpha=0.5):
        assert summary["rejection"].tolist() == [
            np.mean(results["p"][k : k + 10] <= 0.5) for k in (0, 10)
        ]
        assert summary[["bias", "coverage", "esd"]].isna().all(axis=None)
        assert summary["failed"].sum() == 0
    mixed = pb.summarize(study(lambda x: {"a": 1, "b": 2, "tau": kendall(x)}), {"a": 0})
    assert mixed["parameter"].tolist() == ["a", "tau"] * 2
    assert mixed["esd"][0] == 1


@pytest.mark.parametrize("wrong", [{"p": 1.5}, {"se": -1}, {"lower": 2, "upper": 1}])
def test_impossible_numbers_fail_their_replicate(wrong):
    with pytest.warns(pb.PybridgeWarning, match="20 of 20 replicates failed"):
        study(lambda x: pd.DataFrame([{"estimate": 1} | wrong]))


def test_own_intervals_are_not_filled_up_with_walds():
    results = study(lambda x: pd.DataFrame([{"estimate": 1, "se": 9, "lower": 1, "upper": 2}]))
    results.loc[:4, ["lower", "upper"]] = np.nan
    with pytest.warns(pb.InputWarning, match="without an interval"):
        assert pb.summarize(results, 0).loc[0, ["coverage", "intervals"]].tolist() == [0, 5]


def test_a_misspelt_model_is_pointed_out():
    with pytest.warns(pb.InputWarning, match="'naer'.*'near'"):
        pb.summarize(study(len), {"null": 0, "naer": 0.1})


def test_common_random_numbers_pair_the_models(tmp_path):
    def r(x):
        return x.corr().iloc[0, 1]

    apart = study(r, replicates=40)
    paired = study(r, replicates=40, common_random_numbers=True, checkpoint=tmp_path)
    spreads = [
        np.diff(x["estimate"].to_numpy().reshape(2, -1), axis=0).std() for x in (apart, paired)
    ]
    assert spreads[1] < spreads[0] / 2
    again = pb.study_sample(MODELS, "near", 50, 40, rng=1, common_random_numbers=True)
    assert r(again) == paired["estimate"].iloc[-1]
    assert pb.summarize(paired, reference="null")["precision_gain"][0] == 0
    with pytest.raises(pb.InputError, match="differs in 'common_random_numbers'"):
        study(r, replicates=40, checkpoint=tmp_path)


def test_accept_cannot_change_the_sample():
    def spoiling(x):
        x.iloc[:, 0] = 0
        return True

    assert study(pd.DataFrame.mean, accept=spoiling).equals(study(pd.DataFrame.mean))


@pytest.mark.slow
def test_replicates_never_share_the_numbers_that_they_draw():
    frozen, own = stats.norm(), np.random.default_rng(1)

    def noise(x):
        return {"scipy": frozen.rvs(), "python": random.random()}

    before = random.getstate()
    here = study(noise)
    assert random.getstate() == before
    assert here["estimate"].is_unique
    assert study(noise, workers=2).equals(here)
    with pytest.warns(pb.InputWarning, match="holds a random generator"):
        study(lambda x: own.normal(), workers=2)
