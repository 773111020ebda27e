"""Whole scripts give in Python what they give in R."""

import warnings

import numpy as np
import pytest

import pybridge as pb
from pybridge.compat import genord, rstats, set_seed
from tests.compat.in_r import IS_REFERENCE, as_r, evaluated, skip_unless

MARGINAL = [[0.3, 0.7], [0.4], [0.1, 0.5, 0.9], [0.5]]
EQUAL = np.where(np.eye(4), 1, 0.3)


OLD_GENORD = [
    (2, "discrete", None),
    (2, "continuous", None),
    (4, "cont", "depend on R's BLAS"),
    (4, "discrete", "for two variables only"),
]


@pytest.fixture(scope="module")
def mvrnorm_cut(tmp_path_factory):
    """Whether R has the reference BLAS, and its rows and next uniform for each case."""
    codes = {}
    for count, cormat, _ in OLD_GENORD:
        marginal, sigma = MARGINAL[:count], EQUAL[:count, :count]
        latent = genord.ordcont(marginal, sigma).SigmaC if cormat == "discrete" else sigma
        codes[count, cormat] = f"""
        set.seed(5); z <- mvrnorm(200, numeric({count}), {as_r(latent)})
        cuts <- lapply(list({", ".join(map(as_r, marginal))}), qnorm)
        c(sapply(1:{count}, function(j) findInterval(z[, j], cuts[[j]]) + 1), runif(1))
        """
    reference, *rows = evaluated(tmp_path_factory.mktemp("r"), [IS_REFERENCE, *codes.values()])
    return reference, dict(zip(codes, rows, strict=True))


@pytest.mark.slow
@pytest.mark.parametrize(("count", "cormat", "warning"), OLD_GENORD)
def test_old_genords_rows_are_those_of_mvrnorm_cut(mvrnorm_cut, count, cormat, warning):
    marginal, sigma = MARGINAL[:count], EQUAL[:count, :count]
    reference, theirs = mvrnorm_cut[0], mvrnorm_cut[1][count, cormat]
    set_seed(5, genord="1.4")
    with (
        pytest.warns(pb.ApproximationWarning, match=warning)
        if warning
        else warnings.catch_warnings()
    ):
        rows = genord.ordsample(200, marginal, sigma, cormat=cormat)
    assert rstats.runif(1)[0] == theirs[-1]
    if warning:
        skip_unless(reference[0])
    np.testing.assert_array_equal(rows.ravel("F"), theirs[:-1])


def test_the_version_of_genord_lasts_until_it_is_given_again():
    def rows(**options):
        set_seed(1, **options)
        return genord.ordsample(20, MARGINAL[:2], EQUAL[:2, :2]).tolist()

    new, old = rows(), rows(genord="1.4")
    assert rows() == old != new == rows(genord="2.1")


def test_old_genord_has_no_t_copula():
    set_seed(1, genord="1.4")
    before = rstats.get_state()
    with pytest.raises(pb.InputError, match="1.4 has no t copula"):
        genord.ordsample(5, MARGINAL[:2], EQUAL[:2, :2], df=4)
    np.testing.assert_array_equal(rstats.get_state(), before)
    assert genord.ordsample(0, MARGINAL[:2], EQUAL[:2, :2]).shape == (0, 2)
