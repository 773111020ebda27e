"""The factor copula's samples and tables, against pyvinecopulib's simulation of the same vine."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

import pybridge as pb
from comparisons.benchmark import vine
from tests.oracles import chi_squared_p, counts_of

pytest.importorskip("pyvinecopulib", reason="left out: the extra `vine` needs NumPy 2 and x86-64")

MARGINS = [[0.1, 0.2, 0.7], [0.5, 0.3, 0.2], [0.85, 0.15], [0.2, 0.5, 0.3]]
TARGET = [[1, 0.4, 0.1, -0.3], [0.4, 1, 0.3, -0.2], [0.1, 0.3, 1, -0.3], [-0.3, -0.2, -0.3, 1]]
LINKS, ROWS = ["clayton", "gumbel", "frank"], 60_000


@cache
def model_of(link):
    return pb.calibrate(MARGINS, TARGET, family=pb.Factor(link, [0.6, 0.7, 0.4, -0.6]))


@cache
def sampled_counts(link):
    return counts_of(model_of(link).sample(ROWS, 1), model_of(link))


def homogeneity_p(one, other):
    both = np.array([one.ravel(), other.ravel()])
    return stats.chi2_contingency(both[:, both.sum(axis=0) >= 10]).pvalue


@pytest.mark.parametrize("link", LINKS)
def test_the_vine_agrees_with_its_own_link_and_with_no_other(link):
    model = model_of(link)
    assert np.abs(np.triu(model.parameter, 1)).max() > 0.2
    table = model.table(tolerance=5e-5)
    theirs = np.zeros(table.shape)
    np.add.at(theirs, tuple(vine.codes(vine.vine_of(model), MARGINS, ROWS, 1)), 1)
    assert chi_squared_p(theirs, table) > 1e-3
    for other in [*LINKS, "plackett"][: 3 if link == "frank" else 4]:  # Frank's is near Plackett's.
        p = homogeneity_p(theirs, sampled_counts(other))
        assert p > 1e-3 if other == link else p < 1e-6
