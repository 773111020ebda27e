"""Record what many calls give, so that a test sees any change that nobody meant.

    python -m tests.unchanged.record

The other tests say that a result is right, often only within its sampling error. These say that it
is the same to five digits, with the same warnings and errors.
"""

import dataclasses
import json
import math
import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

import pybridge as pb
from tests.needs import ROOT
from tests.release.record import write
from tests.unchanged import arguments, fits, models, studies, surveys, synthetic

_MODULES = arguments, fits, models, studies, surveys, synthetic
TOPICS = {module.__name__.rpartition(".")[2]: module.CASES for module in _MODULES}
FOLDER = ROOT / "tests/data/unchanged"


def condensed(array):
    """A short array itself. Of a long one, sums that change with any entry or their order."""
    flat = array.ravel()
    if len(flat) <= 12:
        return flat.tolist()
    weights = np.sin(np.arange(len(flat))[:, None] * [1, 2.3]) / math.sqrt(len(flat))
    finite = np.isfinite(flat)
    return [*array.shape, *(np.where(finite, flat, 0) @ weights), *(~finite @ weights)[:1]]


def leaves(value):
    """Any result as a flat list of numbers and texts."""
    if isinstance(value, pd.DataFrame):
        value = dict(value.items())
    elif isinstance(value, pd.Series):
        value = (
            value.to_numpy(float, na_value=np.nan)
            if value.dtype.kind in "biuf"
            else value.to_numpy()
        )
    elif dataclasses.is_dataclass(value):
        value = [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value, Mapping):
        return [" ".join(map(str, value)), *leaves(list(value.values()))]
    if isinstance(value, np.ndarray) and value.dtype.kind not in "biuf":
        codes, texts = pd.factorize(value.ravel())
        return ["; ".join(map(str, texts[:12])), *leaves(codes)]
    if isinstance(value, np.ndarray):
        value = condensed(value.astype(float))
    if isinstance(value, list | tuple):
        return [leaf for item in value for leaf in leaves(item)]
    if isinstance(value, float | int | np.number) and math.isfinite(value):
        return [float(f"{value:.8g}")]
    return [str(value)]


def outcome(case):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = case()
        except pb.Error as error:
            result = f"{type(error).__name__}: {error}"
    said = [str(one.message) for one in caught if isinstance(one.message, pb.PybridgeWarning)]
    return leaves([result, said])


def recorded(topic):
    return json.loads((FOLDER / f"{topic}.json").read_text(encoding="utf-8"))


if __name__ == "__main__":
    for topic, cases in TOPICS.items():
        write(FOLDER / f"{topic}.json", {name: outcome(case) for name, case in cases.items()})
