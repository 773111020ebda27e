"""AIC counts every estimated parameter, those of a continuous variable's density too."""

import pytest
from scipy import stats

import pybridge as pb

ITEM = [0.2, 0.5, 0.3]


@pytest.mark.parametrize(
    ("second", "continuous", "count"),
    [(ITEM, None, 5), (stats.norm(), "b", 5), ([0.4, 0.6], None, 4)],
)
def test_the_number_of_parameters(second, continuous, count):
    rows = pb.join({"a": ITEM, "b": second}, 0.4).sample(300, rng=1)
    fit = pb.fit(rows, continuous=continuous, estimator="two_step")
    assert fit.aic == pytest.approx(2 * count - 2 * fit.loglik)
