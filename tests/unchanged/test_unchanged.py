"""Results are as they were recorded. After a change that is meant, run record.py."""

import math
from functools import partial
from itertools import zip_longest

import numpy as np
import pandas as pd
import pytest

from tests.unchanged.record import TOPICS, leaves, outcome, recorded

RECORDED = {topic: recorded(topic) for topic in TOPICS}
# Synthetic data are fitted in single precision, whose rounding differs by processor.
TOLERANCES = {"synthetic": {"abs_tol": 0.002}}


def changes(before, now, topic=None):
    close = partial(math.isclose, **TOLERANCES.get(topic, {"rel_tol": 1e-5, "abs_tol": 1e-6}))
    return [
        (old, new)
        for old, new in zip_longest(before, now)
        if not (close(old, new) if type(old) is type(new) is float else old == new)
    ]


@pytest.mark.parametrize(("topic", "name"), [(t, name) for t in TOPICS for name in RECORDED[t]])
def test_a_result_is_as_recorded(topic, name):
    assert changes(RECORDED[topic][name], outcome(TOPICS[topic][name]), topic) == []


def test_every_case_is_recorded():
    assert all(list(TOPICS[topic]) == list(RECORDED[topic]) for topic in TOPICS)


@pytest.mark.parametrize(("column", "cell"), [("x", 2.01), ("x", np.nan), ("t", "b"), ("t", None)])
def test_one_changed_cell_is_seen(column, cell):
    rows = pd.DataFrame({"x": np.arange(300.0) % 3, "t": list("ab") * 150})
    before = leaves(rows)
    rows.loc[200, column] = cell
    assert changes(before, leaves(rows))
