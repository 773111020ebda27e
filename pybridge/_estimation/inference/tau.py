"""Kendall's tau of the fitted copula, with its standard error by the delta method."""

import math
from itertools import combinations

import numpy as np
import pandas as pd

from ..._base import Array
from ..._copulas.base import Copula
from ..._model.model import Model
from ..parameters import Parameter
from .results import normal_quantile

# Wide enough that a tau found by extrapolation keeps the digits of its slope.
_STEP = 1e-3


def tau_frame(
    parameters: list[Parameter], raw_se: Array, model: Model, copula: Copula | None, level: float
) -> pd.DataFrame:
    """Return a row for each pair. `parameters` begins with the pairs' coordinates, in order."""
    quantile, taus, names = normal_quantile(level), model.copula_tau().to_numpy(), model.names
    rows, labels = [], []
    for number, (i, j) in enumerate(combinations(range(len(names)), 2)):
        labels.append(f"tau[{names[i]},{names[j]}]" if len(names) > 2 else "tau")
        coordinate = parameters[number]
        if copula is None or coordinate.on_edge or math.isnan(se := float(raw_se[number])):
            rows.append([taus[i, j], math.nan, math.nan, math.nan])
            continue
        slope = coordinate._replace(show=copula.tau).slope(_STEP)
        ends = np.clip(coordinate.raw + quantile * se * np.array([-1, 1]), *copula.span)
        limits = [copula.tau(end) for end in ends.tolist()]
        rows.append([taus[i, j], abs(slope) * se, *(limits[::-1] if slope < 0 else limits)])
    index = pd.Index(labels, name="parameter")
    return pd.DataFrame(rows, index, ["estimate", "se", "lower", "upper"])
