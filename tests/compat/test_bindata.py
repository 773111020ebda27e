"""bindata's helpers against their definitions."""

from itertools import combinations, product

import numpy as np
import pytest

import pybridge as pb
from pybridge.compat import orddata

PATTERNS = np.array(list(product([0, 1], repeat=4)))


@pytest.mark.parametrize("seed", range(20))
def test_the_conditions_on_pairs_and_triples(seed):
    rng = np.random.default_rng(seed)
    common = PATTERNS.T * rng.dirichlet([0.3] * 16) @ PATTERNS
    assert orddata.check_commonprob(common)
    noise = np.triu(rng.normal(0, 0.1, (4, 4)), 1)
    common += noise + noise.T
    p, expected = np.diag(common), ["Some entries lie outside 0 to 1."] * int(common.min() < 0)
    for i, j in combinations(range(4), 2):
        low, high = max(p[i] + p[j] - 1, 0), min(p[i], p[j])
        if not low <= common[i, j] <= high:
            expected.append(f"Entry ({i + 1}, {j + 1}) must lie from {low:g} to {high:g}.")
    for i, j, k in combinations(range(4), 3):
        if common[i, j] + common[i, k] + common[j, k] < (least := p[i] + p[j] + p[k] - 1):
            among = f"The three entries among variables {i + 1}, {j + 1} and {k + 1}"
            expected.append(f"{among} must add up to {least:g} or more.")
    checked = orddata.check_commonprob(common)
    assert (bool(checked), checked.message) == (not expected, expected)


def test_shares_of_0_and_1_are_allowed():
    common = [[1, 0, 0.4], [0, 0, 0], [0.4, 0, 0.4]]
    assert orddata.check_commonprob(common)
    assert orddata.commonprob2sigma(common).tolist() == np.eye(3).tolist()
    assert orddata.rmvbin(9, commonprob=common)[:, :2].tolist() == [[1, 0]] * 9
    assert not orddata.check_commonprob([[1.01]])


def test_conditional_shares():
    shares = orddata.condprob([[1, 1, 0], [1, 0, 0], [0, 1, 0], [0, 1, 0]])
    np.testing.assert_allclose(shares, [[1, 1 / 2, 0], [1 / 3, 1, 0], [np.nan] * 3])
    np.testing.assert_array_equal(orddata.ra2ba([-1, 0, 0.5, np.nan]), [0, 0, 1, np.nan])


@pytest.mark.parametrize(
    ("function", "arguments", "words"),
    [
        ("condprob", {"x": [[0, 2]]}, "zeros and ones"),
        ("condprob", {"x": [0, 1]}, "zeros and ones"),
        ("rmvbin", {"n": 1}, "give margprob"),
        ("rmvbin", {"n": 1, "margprob": [0.5, 1.1]}, "from 0 to 1"),
        ("rmvbin", {"n": 1, "margprob": [-0.1]}, "from 0 to 1"),
        ("rmvbin", {"n": 1, "margprob": [0.4], "commonprob": [[0.5]]}, "differs from the diagonal"),
        ("rmvbin", {"n": 1, "margprob": [0.4], "bincorr": [[1]], "sigma": [[1]]}, "only one"),
        ("rmvbin", {"n": 1, "margprob": [0.4], "sigma": [[0]]}, "positive variances"),
        ("rmvbin", {"n": 1, "margprob": [0.4], "colnames": ["a", "b"]}, "must hold 1 names"),
        ("check_commonprob", {"commonprob": [[0.5, 0.2], [0.3, 0.5]]}, "not symmetric"),
        ("simul_commonprob", {"margprob": [0.5], "corr": [1.01]}, "from -1 to 1"),
    ],
)
def test_refusals(function, arguments, words):
    with pytest.raises(pb.InputError, match=words):
        getattr(orddata, function)(**arguments)


def test_common_shares_that_no_normal_distribution_gives():
    """A table with three rare ones has these, but their tetrachoric matrix is invalid."""
    common = [[0.2, 0.15, 0.05], [0.15, 0.2, 0.001], [0.05, 0.001, 0.2]]
    with pytest.warns(pb.InputWarning, match="no normal distribution"):
        assert np.linalg.eigvalsh(orddata.commonprob2sigma(common))[0] < 0
    with pytest.raises(pb.InfeasibleError, match="'X1', 'X2' and 'X3'"):
        orddata.rmvbin(5, commonprob=common)
