"""Every combination of a fit's features gives a right fit, or a refusal that the manual lists."""

import re
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import pybridge as pb

MANUAL = (Path(__file__).parents[2] / "docs/reference/fitting.md").read_text()
LISTED = re.findall(r'\| "(.+)" \|$', MANUAL.split("## What cannot be combined")[1], re.MULTILINE)
FAMILIES = {
    "gaussian": {},
    "t, df given": {"family": "t", "df": 4},
    "t": {"family": "t"},
    "frank": {"family": "frank"},
    "frank_factor": {"family": "frank_factor"},
    "max_entropy": {"family": "max_entropy"},
    "binary_conversion": {"family": "binary_conversion"},
}
N = 500


def refusals(kind, covariate, family, estimator, count):
    """The manual's words for each rule that this combination breaks."""
    latent = family in ("gaussian", "t", "t, df given")
    copula = latent or family == "frank"
    likely = copula or (family == "max_entropy" and count == 2)
    rules = {
        "is made in two steps": estimator == "ml" and (covariate or kind == "continuous"),
        "is for pairs": estimator == "ml" and count > 2,
        "has no likelihood": estimator != "moments" and not likely,
        "takes no covariates": covariate and not copula,
        "is for ordinal variables": kind == "continuous" and not latent,
        "joins two variables": family == "frank" and count > 2,
    }
    return [words for words, broken in rules.items() if broken]


@cache
def truth(kind, family, count):
    options = {"df": 4} | FAMILIES[family] if family == "t" else FAMILIES[family]
    margins = [pb.Margin.cub(4, 0.7, 0.4 + 0.05 * at) for at in range(count)]
    if refusals(kind, False, family, "moments", count):
        options = {}
    if kind == "continuous":
        margins[0] = stats.gamma(9)
    return pb.calibrate(margins, 0.15 if family == "binary_conversion" else 0.3, **options)


def check(kind, covariate, weights, gaps, family, estimator, count):
    model, rng = truth(kind, family, count), np.random.default_rng(7)
    data = model.sample(N, rng).astype(float)
    data = data.mask(rng.random(data.shape) < 0.15 * gaps)
    options = {"estimator": estimator, **FAMILIES[family]}
    options |= {"continuous": ["X1"], "measure": "kendall"} if kind == "continuous" else {}
    options |= {"margins": "cub"} if kind == "cub" else {}
    if weights == "frequency":  # The same people, as distinct rows with their counts.
        data = data.assign(x=np.arange(N) % 2 * 30.0 + 150) if covariate else data
        data = data.groupby(list(data), dropna=False).size().reset_index(name="w")
    elif covariate:
        data["x"] = rng.choice([160.0, 170, 185], N)
    if weights == "sampling":
        data["w"] = rng.uniform(100, 300, N)
    options |= {"weights": "w", "weight_type": weights} if weights else {}
    options |= {"covariates": "x"} if covariate else {}
    if broken := refusals(kind, covariate, family, estimator, count):
        with pytest.raises(pb.InputError, match="|".join(broken)):
            pb.fit(data, **options)
        return
    fit = pb.fit(data, **options)
    if family in ("frank_factor", "binary_conversion") or (family == "max_entropy" and count > 2):
        miss = fit.model.association().to_numpy() - model.association().to_numpy()
        assert np.abs(miss).max() < 3.5 / np.sqrt(0.7 * N)
    else:
        true = np.ravel(model.parameter)[min(1, np.size(model.parameter) - 1)]
        estimate, se = fit.params.iloc[0], fit.se.iloc[0]
        assert abs(estimate - true) < 3.5 * se < 0.9 * true
    effects = fit.params.filter(regex=",x]")
    assert len(effects) == covariate * count * (1 + (kind == "cub"))
    assert (effects.abs() < 3.5 * fit.se[effects.index]).all()
    if family == "t" and fit.params["df"] < 999:
        assert abs(np.log(fit.params["df"] / 4)) < 3.5 * fit.se["df"] / fit.params["df"]
    assert np.diag(fit.cov) == pytest.approx(fit.se.to_numpy() ** 2, nan_ok=True)
    assert isinstance(fit, pb.CovariateFit) == covariate == hasattr(fit, "scenario")


@pytest.mark.filterwarnings("ignore::pybridge.InputWarning", "ignore::pybridge.BoundaryWarning")
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("kind", ["empirical", "cub", "continuous"])
def test_a_right_fit_or_a_listed_refusal(kind, family):
    estimators = ["moments", "two_step", "ml"]
    for covariate, estimator in product([False, True], estimators):
        # With covariates both estimators are the same fit, so one is tried in full.
        same = covariate and estimator == "moments"
        for weights, gaps in product([None, "frequency", "sampling"], [False, True]):
            if not same or (weights == "frequency" and gaps):
                check(kind, covariate, weights, gaps, family, estimator, 2)
        if not same:
            check(kind, covariate, "sampling", True, family, estimator, 3)


def test_the_manual_lists_just_these_refusals():
    cases = product(["cub", "continuous"], [False, True], FAMILIES, ["moments", "ml"], [2, 3])
    here = {words for case in cases for words in refusals(*case)}
    data = truth("continuous", "gaussian", 2).sample(200, 1).assign(x=[0, 1] * 100)
    options = {"covariates": "x", "columns": ["X2", "x"]}
    others = {
        "for continuous outcomes only": options | {"link": "log"},
        "takes its covariates on": options | {"link": "probit", "margins": "cub"},
        "cannot determine both": options | {"family": "t"},
        "there are none": {"link": "probit", "columns": ["X2"]},
    }
    for words, own in others.items():
        with pytest.raises(pb.Error, match=words):
            pb.fit(data, **own)
    with pytest.raises(pb.InputError, match=(no_table := "a table of its own")):
        pb.fit(data, **options).adjusted_residuals()
    assert sorted(LISTED) == sorted({*here, *others, no_table})
