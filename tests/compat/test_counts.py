"""The shortcuts of the binomial sampler against the probabilities that they stand for."""

import math

import numpy as np
import pytest
from scipy import stats

from pybridge.compat._counts import _btpe_accepts


@pytest.mark.parametrize("n", [180, 240, 400, 1000, 2500, 10_000])
@pytest.mark.parametrize("p", [0.5, 0.3, 0.1, 0.02])
def test_a_candidate_is_accepted_by_its_probability(n, p):
    mode, sd = int(n * p + p), math.sqrt(n * p * (1 - p))
    counts = np.arange(max(0, mode - int(8 * sd)), mode + int(8 * sd))
    ratios = stats.binom.logpmf(counts, n, p) - stats.binom.logpmf(mode, n, p)
    for y, ratio in zip(counts.tolist(), ratios.tolist(), strict=True):
        # BTPE adds two of Stirling's corrections that it should subtract.
        slack = 1e-9 + (1 / (y + 1) + 1 / (n - y + 1)) / 6
        assert _btpe_accepts(y, math.exp(ratio - slack), n, p, mode)
        assert not _btpe_accepts(y, math.exp(ratio + slack), n, p, mode)
