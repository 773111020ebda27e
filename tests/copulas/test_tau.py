"""The copula's own Kendall's tau, and Nelsen's mixture."""

import json
import pickle
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import integrate, stats

import pybridge as pb
from comparisons.papers.inputs import MIDTOWN
from pybridge._cli.fit import fit as fit_command
from pybridge._copulas import FOR_PAIRS, Copula

ITEMS = [[0.2, 0.3, 0.5], [0.35, 0.3, 0.35]]
FGM = SimpleNamespace(
    parameter_range=(-1, 1), cdf=lambda u, v, theta: u * v * (1 + theta * (1 - u) * (1 - v))
)


def tau_of(parameter, family, **options):
    return pb.join(ITEMS, parameter, family=family, **options).copula_tau().iloc[0, 1]


@pytest.mark.parametrize("name", FOR_PAIRS)
def test_each_formula_is_the_limit_of_the_familys_tables(name):
    copula = FOR_PAIRS[name]
    for x in (-1.0, 0.0, 0.1, 1.5):
        assert copula.tau(x) == pytest.approx(Copula.tau(copula, x), abs=1e-6)
    assert [copula.tau(x) for x in (-np.inf, np.inf)] == [-1, 1]


def test_known_values():
    assert tau_of(0.5, "gaussian") == tau_of(0.5, "t", df=3) == pytest.approx(1 / 3)
    assert tau_of(-2, "clayton") == pytest.approx(-0.5)
    assert tau_of(4, "gumbel") == pytest.approx(0.75)
    assert tau_of(0.9, FGM) == pytest.approx(0.2, abs=1e-6)
    for theta in (0.19, 0.21, 30):
        debye = integrate.quad(lambda t: t / np.expm1(t), 0, theta)[0] / theta
        assert tau_of(theta, "frank") == pytest.approx(1 - 4 * (1 - debye) / theta, abs=1e-11)


def test_a_factor_family():
    assert tau_of(0.5, pb.Factor("frank", 0)) == pytest.approx(1 / 3, abs=1e-5)
    model = pb.join(ITEMS, 0, family=pb.Factor("clayton", [0.6, -0.4]))
    v, *draws = np.random.default_rng(0).random((3, 200_000))
    u = [
        ((w ** (-t / (1 + t)) - 1) * v**-t + 1) ** (-1 / t)
        for w, t in zip(draws, model.links["parameter"].abs(), strict=True)
    ]
    assert model.copula_tau().iloc[0, 1] == pytest.approx(-stats.kendalltau(*u)[0], abs=0.004)


def test_no_copula_no_tau():
    models = [pb.calibrate(ITEMS, 0.1, family=f) for f in ("max_entropy", "binary_conversion")]
    for model in [*models, pickle.loads(pickle.dumps(pb.join(ITEMS, 0.5, family=FGM)))]:
        with pytest.raises(pb.InputError, match="holds no copula"):
            model.copula_tau()
    too_wide = SimpleNamespace(parameter_range=(-2, 2), cdf=FGM.cdf)
    with pytest.raises(pb.ConvergenceError, match="invalid somewhere"):
        tau_of(1.2, too_wide)


def test_midtown():
    found = pb.fit_table(MIDTOWN, estimator="ml").copula_tau().loc["tau"]
    assert found[["estimate", "se"]].round(5).tolist() == [0.10762, 0.01718]
    two_step = pb.fit_table(MIDTOWN, estimator="two_step").copula_tau()
    assert round(two_step.loc["tau", "estimate"], 5) == 0.10760


def test_a_users_copula_has_the_parameters_interval():
    fit = pb.fit_table(MIDTOWN, family=FGM, estimator="ml")
    np.testing.assert_allclose(fit.copula_tau(), fit.to_frame()[:1] * 2 / 9, atol=1e-6)


@pytest.mark.parametrize("covariates", [None, ["X4"]])
def test_each_pair_of_a_larger_fit(covariates):
    truth = pb.join([*ITEMS, *ITEMS], pb.targets.ar1(0.6))
    fit = pb.fit(truth.sample(300, 1), covariates=covariates)
    rho, tau = fit.to_frame().loc["rho[X2,X3]"], fit.copula_tau().loc["tau[X2,X3]"]
    np.testing.assert_allclose(tau.drop("se"), 2 * np.arcsin(rho.drop("se")) / np.pi)
    assert tau["se"] == pytest.approx(2 * rho["se"] / np.pi / np.sqrt(1 - rho["estimate"] ** 2))


@pytest.mark.parametrize("estimator", ["moments", "two_step"])
@pytest.mark.slow
def test_intervals_cover_under_nelsens_mixture(estimator):
    table = pb.join(ITEMS, -0.4, family="nelsen").table()
    samples = np.random.default_rng(0).multinomial(500, table.ravel(), 200).reshape(-1, 3, 3)
    fits = (pb.fit_table(one, family="nelsen", estimator=estimator) for one in samples)
    _, _, lower, upper = np.transpose([fit.copula_tau().loc["tau"] for fit in fits])
    assert 0.91 <= np.mean((lower < -0.32) & (upper > -0.32)) <= 0.99


@pytest.mark.parametrize("target", [-0.5, 0.3])
def test_nelsens_weight_is_the_targets_share_of_its_bound(target, tmp_path):
    model = pb.calibrate(ITEMS, target, family="nelsen")
    weight = target / pb.bounds(ITEMS)[target > 0].iloc[0, 1]
    assert model.parameter == pytest.approx(np.sign(target) * weight)
    u, v = np.cumsum(ITEMS[0])[:, None], np.cumsum(ITEMS[1])
    bound = np.minimum(u, v) if target > 0 else np.maximum(u + v - 1, 0)
    expected = weight * bound + (1 - weight) * u * v
    np.testing.assert_allclose(model.table().cumsum(0).cumsum(1), expected)
    fit = pb.fit_table((model.table() * 1e5).round(), family="nelsen", estimator="ml")
    assert fit.params["weight"] == pytest.approx(model.parameter, abs=1e-4)
    model.save(tmp_path / "model.json")
    assert json.loads((tmp_path / "model.json").read_text())["version"] == 2


def test_the_command_prints_tau(tmp_path):
    rows = pb.join(ITEMS, 0.5).sample(200, 1)
    rows.to_csv(tmp_path / "rows.csv", index=False)
    said = CliRunner().invoke(fit_command, [str(tmp_path / "rows.csv"), "--tau"]).output
    assert all(f"{one:.5f}" in said for one in pb.fit(rows).copula_tau().loc["tau"])


def test_a_stored_nelsen_model_opens():
    stored = Path(__file__).parents[1] / "data/released/v2/model-nelsen.json"
    assert pb.load(stored) == pb.join(ITEMS, -0.4, family="nelsen")
