"""A rare 0 is suspected of being a missing-value code only beside a short, unbroken scale."""

import numpy as np
import pytest

from pybridge._survey.codes import rare_zero


@pytest.mark.parametrize(
    ("values", "zeros", "suspect"),
    [
        (range(6), 3, True),
        (range(4), 3, False),
        (range(11), 3, False),
        ([0, 1, 2, 3, 4, 6], 3, False),
        (range(6), 60, False),
    ],
)
def test_only_a_short_scale_has_a_suspect_zero(values, zeros, suspect):
    counts = np.array([zeros] + [200] * (len(values) - 1))
    assert rare_zero(np.array(values, float), counts).any() == suspect
