"""The factor copula, against its defining equations."""

import re

import numpy as np
import pytest
from scipy import integrate

import pybridge as pb
from pybridge._constructions.factor.links import LINKS, Links
from tests.needs import ROOT
from tests.oracles import MEASURES, chi_squared_p, counts_of, measure_of

SIX = [[0.1, 0.15, 0.25, 0.25, 0.15, 0.1]] * 6
MARGINS = [[0.1, 0.2, 0.7], [0.5, 0, 0.3, 0.2], [0.98, 0.02], [0.25] * 4]
TARGET = [[1, 0.4, 0.03, -0.3], [0.4, 1, 0.1, -0.3], [0.03, 0.1, 1, -0.05], [-0.3, -0.3, -0.05, 1]]


@pytest.mark.parametrize(
    ("link", "theta", "lowest"), [("clayton", 2.044624, 0.0318087), ("gumbel", 2.085712, 0.0010526)]
)
def test_reference_values(link, theta, lowest):
    model = pb.calibrate(SIX, 0.5, family=pb.Factor(link))
    np.testing.assert_allclose(model.links, [[0.5**0.5, theta]] * 6, atol=5e-7)
    assert model.table().flat[0] == pytest.approx(lowest, abs=5e-8)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_link_is_the_derivative_of_its_copula(link, sign):
    links = Links(link, np.array([sign * 3.0]))
    area = integrate.quad(
        lambda v: links.below(0, np.array(0.3), np.array(0.7), np.log(v)), 0, 0.6
    )[0]
    parameter = 1 / 3 if (link, sign) == ("plackett", -1) else sign * 3
    pair = pb.join([[0.3, 0.7], [0.6, 0.4]], parameter, family=link)
    assert area == pytest.approx(pair.table()[0, 0], abs=1e-9)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("measure", MEASURES)
def test_every_pairs_table_has_its_target(link, measure):
    model = pb.calibrate(MARGINS, TARGET, measure=measure, family=pb.Factor(link))
    assert np.sign(model.links["loading"]).tolist() == [1, 1, 1, -1]
    for i, j in zip(*np.triu_indices(4, 1), strict=True):
        assert measure_of(model.table(i, j), measure) == pytest.approx(TARGET[i][j], abs=1e-9)


@pytest.fixture(scope="module")
def gaussian_table():
    return pb.calibrate(MARGINS, TARGET).table(tolerance=3e-5)


@pytest.mark.parametrize("link", LINKS)
def test_samples_follow_the_whole_table(link, gaussian_table):
    model = pb.calibrate(MARGINS, TARGET, family=pb.Factor(link))
    table, counts = model.table(tolerance=3e-5), counts_of(model.sample(400_000, 1), model)
    np.testing.assert_allclose(table.sum(axis=(1, 2)), model.table(0, 3), atol=3e-5)
    assert chi_squared_p(counts, table) > 1e-3
    assert chi_squared_p(counts, gaussian_table) < 1e-6
    # A scenario draws by the links alone, without the table of cut points.
    trial = pb.Scenario(model, {"x": [0]}, {"x": 1})
    assert trial.sample(50_000, 1).drop(columns="x").equals(model.sample(50_000, 1))


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize(("loadings", "target"), [(0.97, 0.95), (0.3, 0.93), (0, 0.4)])
def test_strong_links_and_strong_residuals(link, loadings, target):
    model = pb.calibrate(SIX[:3], target, family=pb.Factor(link, loadings))
    assert measure_of(model.table(0, 2), "pearson") == pytest.approx(target, abs=1e-9)
    np.testing.assert_allclose(model.links["loading"], loadings, atol=1e-9)
    if not loadings:
        np.testing.assert_allclose(
            model.parameter, pb.calibrate(SIX[:3], target).parameter, atol=1e-9
        )


def test_a_loading_is_the_share_of_the_sd_that_the_factor_explains():
    """Two copies of one item that are independent given the factor correlate by its square."""
    for link in LINKS:
        for loading in (0.6, -0.8):
            model = pb.join([MARGINS[1]] * 2, 0, family=pb.Factor(link, loading))
            assert measure_of(model.table(), "pearson") == pytest.approx(loading**2, abs=1e-9)


def test_a_refusal_says_whether_weaker_loadings_reach_the_target():
    with pytest.raises(pb.InfeasibleError, match="residual.*Weaker loadings reach it") as caught:
        pb.calibrate(SIX, 0.3, family=pb.Factor("clayton", 0.8))
    weaker = [float(one) for one in re.findall(r"[\d.]+", str(caught.value).split("[")[1])[:6]]
    assert pb.check(SIX, 0.3, family=pb.Factor("clayton", weaker))
    chain = [[1, 0.5, 0, 0], [0.5, 1, 0.5, 0], [0, 0.5, 1, 0.5], [0, 0, 0.5, 1]]
    with pytest.raises(pb.InfeasibleError, match="do not reach it either"):
        pb.calibrate([[0.5, 0.5]] * 4, chain, family="frank_factor")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pb.calibrate(SIX, 0.3, family="clayton"), r'pb.Factor\("clayton"\)'),
        (lambda: pb.Factor("joe"), "link must be"),
        (lambda: pb.Factor("frank", [0.5, 1]), "between -1 and 1"),
        (lambda: pb.calibrate(SIX, 0.3, family=pb.Factor("frank", [0.5, 0.4])), "2 loadings for 6"),
        (lambda: pb.calibrate(SIX, 0.3, family=pb.Factor("frank", {"x": 0.5})), "unknown variable"),
        (lambda: pb.join(SIX, 0.3, family=pb.Factor("frank")), "give its loadings"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pb.InputError, match=message):
        call()


def test_a_fit_by_moments_prefers_the_true_link():
    rows = pb.calibrate(SIX, 0.45, family=pb.Factor("clayton")).sample(1500, 1)
    fits = {link: pb.fit(rows, family=pb.Factor(link)) for link in LINKS}
    assert max(fits, key=lambda link: fits[link].loglik) == "clayton"
    np.testing.assert_allclose(fits["gumbel"].model.association(), rows.corr(), atol=1e-9)
    assert (
        fits["gumbel"].goodness_of_fit(0, 1).g2_pvalue
        < 1e-3
        < fits["clayton"].goodness_of_fit(0, 1).g2_pvalue
    )


def test_the_stored_example_opens():
    model = pb.load(ROOT / "tests/data/released/v2/model-factor.json")
    np.testing.assert_allclose(model.association(), TARGET, atol=1e-9)
