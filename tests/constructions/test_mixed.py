"""Continuous and ordinal variables together, against closed forms and plain integration."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from scipy.special import ndtr

import pybridge as pb
from tests.needs import ROOT
from tests.oracles import MEASURES

ITEM, SKEWED = [0.1, 0.2, 0.4, 0.2, 0.1], [0.6, 0.25, 0.1, 0.05]
FAMILIES = [{}, {"family": "t", "df": 4.5}]


def pair(frame):
    return frame.iloc[0, 1]


@pytest.mark.parametrize(
    ("margins", "target", "latent", "bounds"),
    [
        ([stats.expon(), SKEWED], 0.5, 0.5817194206, (-0.5735252722, 0.9309935155)),
        ([stats.lognorm(1), ITEM], -0.4, -0.5567618614, (-0.6943173479, 0.6943173479)),
        ([SKEWED, stats.norm()], 0.5, 0.5952038072, (-0.8400483900, 0.8400483900)),
        ([stats.beta(2, 5), [0.7, 0.3]], 0.6, 0.7570067787, (-0.7096580058, 0.8141606423)),
        ([stats.lognorm(1)] * 2, 0.5, math.log(1 + (math.e - 1) / 2), (-1 / math.e, 1)),
        ([stats.expon()] * 2, 0, 0, (1 - math.pi**2 / 6, 1)),
    ],
)
def test_reference_values(margins, target, latent, bounds):
    assert pair(pb.calibrate(margins, target).parameter) == pytest.approx(latent, abs=1e-10)
    assert tuple(map(pair, pb.bounds(margins))) == pytest.approx(bounds, abs=1e-10)


@pytest.mark.parametrize("rho", [-1, -0.999999, -0.95, -0.3, 0, 0.6, 0.93, 0.9999, 1])
def test_closed_forms_over_the_whole_range(rho):
    model = pb.join([stats.lognorm(0.5), stats.lognorm(2)], rho)
    pearson = math.expm1(rho) / math.sqrt(math.expm1(0.25) * math.expm1(4))
    expected = [pearson, 6 / math.pi * math.asin(rho / 2), *[2 / math.pi * math.asin(rho)] * 2]
    assert [pair(model.association(m)) for m in MEASURES] == pytest.approx(expected, abs=1e-9)
    # A t's own margins keep its latent correlation.
    model = pb.join([stats.t(4.5)] * 2, rho, family="t", df=4.5)
    assert pair(model.association()) == pytest.approx(rho, abs=1e-9)
    # E[X | Y] = rho Y, so the correlation with an item is linear in rho.
    for own, options in zip((stats.norm(), stats.t(4.5)), FAMILIES, strict=True):
        most = pair(pb.bounds([SKEWED, own])[1])
        found = pair(pb.join([SKEWED, own], rho, **options).association())
        assert found == pytest.approx(rho * most, abs=1e-9)


def test_a_corner_and_a_heavy_t_against_plain_integration():
    df, rho, own = 2.0, 0.7, stats.triang(0.3)
    latent, rest = stats.t(df), stats.t(df + 1)

    def above(u):
        x = latent.ppf(u)
        return rest.sf(
            (latent.ppf(0.7) - rho * x) / math.sqrt((1 - rho**2) * (df + x * x) / (df + 1))
        )

    product = integrate.quad(
        lambda u: (own.ppf(u) - own.mean()) * above(u), 0, 1, points=[0.3], epsabs=1e-11
    )[0]
    found = pair(pb.join([[0.7, 0.3], own], rho, family="t", df=df).association())
    assert found == pytest.approx(product / own.std() / math.sqrt(0.21), abs=1e-9)


@pytest.mark.parametrize("options", FAMILIES)
@pytest.mark.parametrize("measure", MEASURES[1:])
def test_rank_measures_are_the_limit_of_ever_finer_categories(measure, options):
    """The error of k equal categories is a series in 1 / k, which is extrapolated away."""
    sizes = np.array([125, 250, 500, 1000])
    fine = [pb.join([SKEWED, np.full(k, 1 / k)], -0.6, **options) for k in sizes]
    limit = np.polyfit(1 / sizes, [pair(model.association(measure)) for model in fine], 3)[-1]
    with pytest.warns(pb.InputWarning, match="Spearman"):
        found = pb.join([SKEWED, stats.cauchy()], -0.6, **options).association(measure)
    assert pair(found) == pytest.approx(limit, abs=2e-7)


@pytest.mark.parametrize("rho", [-0.9999, -0.5, 0.2, 0.97])
def test_kendall_with_a_fair_coin_has_a_closed_form(rho):
    found = pair(pb.join([[0.5, 0.5], stats.expon()], rho).association("kendall"))
    assert found == pytest.approx(
        2 / math.pi * math.asin(rho / math.sqrt(2)) * math.sqrt(2), abs=1e-9
    )


@pytest.mark.parametrize("options", FAMILIES)
@pytest.mark.parametrize("measure", MEASURES)
def test_any_feasible_target_is_met(measure, options):
    rng = np.random.default_rng(MEASURES.index(measure))
    kinds = [stats.gamma(0.5), stats.laplace(), stats.beta(2, 5), stats.t(5), stats.triang(0.2)]
    others = [[0.999, 0.001], [0.2, 0, 0.5, 0.3], np.full(12, 1 / 12), stats.lognorm(1)]
    for at in range(8):
        margins = [kinds[at % 5], others[at % 4]]
        low, high = map(pair, pb.bounds(margins, measure=measure))
        target = [low, high - 1e-6, *rng.uniform(low, high, 3)][rng.integers(5)]
        model = pb.calibrate(margins, target, measure=measure, **options)
        again = pb.join(margins, model.parameter, **options).association(measure)
        assert pair(again) == pytest.approx(target, abs=1e-8)


MIXED = {
    "cost": stats.gamma(2, scale=300),
    "mood": pb.Margin([0.2, 0.5, 0.3], labels=["low", "mid", "high"]),
    "share": stats.beta(2, 5),
    "smoker": pb.Margin([0.7, 0.3], labels=[False, True]),
    "visits": stats.poisson(2),
}


@pytest.mark.parametrize("options", FAMILIES)
@pytest.mark.parametrize("measure", ["pearson", "spearman", "kendall"])
def test_samples_have_the_margins_and_the_target(measure, options):
    model = pb.calibrate(MIXED, 0.3, measure=measure, **options)
    rows = model.sample(100_000, rng=1)
    assert [dtype.kind for dtype in rows.dtypes] == list("fOfbi")
    assert all(
        stats.kstest(rows[name], MIXED[name].cdf).pvalue > 1e-3 for name in ("cost", "share")
    )
    numbers = rows.assign(mood=rows["mood"].cat.codes).astype(float)
    assert np.abs(numbers.corr(measure) - model.target).to_numpy().max() < 0.012
    assert pd.concat(model.chunks(30_000, 1, rows=7000)).equals(rows.head(30_000))


def test_the_normal_scores_are_those_that_ordinal_variables_are_cut_from():
    rows = pb.join([stats.norm(), stats.uniform(), [0.3, 0.7]], 1).sample(5000, 3)
    np.testing.assert_allclose(rows["X2"], ndtr(rows["X1"]), rtol=1e-8)
    assert ((rows["X2"] > 0.3) == (rows["X3"] == 2)).all()


@pytest.mark.parametrize("options", FAMILIES)
def test_checks_and_the_nearest_model(options):
    margins = {"a": stats.expon(), "b": stats.expon(), "c": stats.expon()}
    with pytest.raises(pb.InfeasibleError, match="'a' and 'b'.*allow -0.6449 to 1"):
        pb.calibrate(margins, [[1, -0.7, 0], [-0.7, 1, 0], [0, 0, 1]], **options)
    assert [pb.check(margins, r, **options).status for r in (0.2, -0.45, -0.55)] == [
        "reachable",
        "unknown",
        "impossible",
    ]
    with pytest.warns(pb.ApproximationWarning, match="nearest model"):
        model = pb.calibrate(margins, -0.45, unreachable="nearest", **options)
    np.testing.assert_allclose(model.parameter, 1.5 * np.eye(3) - 0.5, atol=1e-5)


def test_what_cannot_be_done_is_refused():
    heavy = {"loss": stats.pareto(1.5), "mood": ITEM}
    for call in (pb.calibrate, pb.check, lambda margins, _: pb.bounds(margins)):
        with pytest.raises(pb.InputError, match="'loss'.*no variance.*spearman.*kendall"):
            call(heavy, 0.3)
    with pytest.warns(pb.InputWarning, match="'loss'.*Spearman's correlation and not Pearson's"):
        joined = pb.join(heavy, 0.3)
    assert (joined.measure, joined.margins["loss"].variance) == ("spearman", math.inf)
    with pytest.raises(pb.InputError, match="no variance"):
        joined.association("pearson")
    for family in ("frank", "binary_conversion", "max_entropy"):
        for call in (pb.calibrate, pb.join, pb.check):
            with pytest.raises(pb.InputError, match=f"'X1' is continuous, and the {family} family"):
                call([stats.expon(), ITEM], 0.3, family=family)
    model = pb.calibrate(MIXED, 0.3)
    for call in (model.table, lambda: model.sample(10, exact=True)):
        with pytest.raises(pb.InputError, match="'cost' and 'share' are continuous"):
            call()
    ordinal = pb.calibrate({name: MIXED[name] for name in ("mood", "smoker")}, 0.3)
    np.testing.assert_allclose(model.table("mood", "smoker"), ordinal.table(), atol=1e-12)


def test_a_study_and_its_checkpoint(tmp_path):
    def run(shape):
        model = pb.calibrate({"cost": stats.gamma(shape), "mood": ITEM}, 0.3)
        options = {"replicates": 40, "rng": 1, "workers": 1, "checkpoint": tmp_path / "run"}
        return pb.study(model, 500, lambda rows: pair(rows.corr()), **options)

    assert run(2)["estimate"].mean() == pytest.approx(0.3, abs=0.02)
    with pytest.raises(pb.InputError, match="different study"):
        run(3)


def test_the_stored_example_opens():
    model = pb.load(ROOT / "tests/data/released/v2/model-continuous.json")
    assert np.abs(model.deviations.to_numpy()).max() < 1e-8
    assert [round(m.mean, 6) for m in model.margins.values()] == [6, 0.5, 1.3]
