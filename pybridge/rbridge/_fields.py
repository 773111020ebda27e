"""Convert a result from Python or R to a dictionary of named arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._base import Array
from .._estimation.inference.results import Estimates
from ..compat import RList
from ..compat._arguments import elements
from ._request import Request

Fields = dict[str, Array]

# What `summary` derives from a sample's rows.
SUMMARY = ("shape", "shares", "means", "means se", "covariances", "covariances se")


def of_sample(value: Any, following: Array, given: Mapping[str, Any]) -> Fields:
    fields = {"rows": np.asarray(value, float), "next uniform": following}
    if given.get("colnames") is not None:
        columns, wanted = getattr(value, "columns", ()), np.atleast_1d(given["colnames"])
        fields["colnames"] = np.array([list(columns) == list(wanted)], float)
    return fields


def summary(rows: Array, request: Request | None) -> Fields:
    """Return a sample's category proportions, means and covariances, with standard errors."""
    fields = {"shape": np.array(rows.shape, float)}
    if request is None or rows.shape[1:] != (len(request.values),) or not len(rows):
        return fields
    n, columns = len(rows), np.ascontiguousarray(rows.T)
    with np.errstate(invalid="ignore", over="ignore"):
        means = columns.mean(axis=1)
        centred = columns - means[:, None]
        products, squares = centred @ centred.T / n, centred**2
        spread = np.sqrt(np.maximum(squares @ squares.T / n - products**2, 0) / n)
    return fields | {
        "shares": counts(rows, request) / n,
        "means": means,
        "means se": np.sqrt(np.diag(products) / n),
        "covariances": products,
        "covariances se": spread + np.abs(products) / n,
    }


def counts(rows: Array, request: Request) -> Array:
    """Return the frequency of each value, for one variable after another."""
    columns = zip(np.ascontiguousarray(rows.T), request.values, strict=True)
    return np.array([np.count_nonzero(column == x) for column, values in columns for x in values])


def of_value(function: str, value: Any, given: Mapping[str, Any]) -> Fields:
    if function in ("minmax_ordcorr", "check_ordcorr"):
        return _of_ordcorr(function, value, given)
    fields = _flattened(value, "")
    if function == "check_commonprob" and hasattr(value, "message"):
        fields["message"] = np.array([len(value.message) > 0], float)
    return fields


def _of_ordcorr(function: str, value: Any, given: Mapping[str, Any]) -> Fields:
    """Name the items of orddata's list, and add the feasibility that orddata only prints."""
    if function == "minmax_ordcorr":
        names = ["value", "X", "verdict", "probs"]
    else:
        names = ["probs", "value", *(["tables"] if given.get("showcommonprob") else []), "X"]
    items = {}
    for at, item in enumerate(value):
        name = names[at] if at < len(names) else str(at + 1)
        items[name] = [np.asarray(p) for p in elements(name, item)] if name == "probs" else item
    verdict = {"feasible": value.feasible} if hasattr(value, "feasible") else {}
    return _flattened(items | verdict, "")


def _flattened(value: Any, name: str) -> Fields:
    if isinstance(value, Estimates):
        value = {
            "params": value.params.to_numpy(),
            "se": value.se.to_numpy(),
            "loglik": value.loglik,
        }
    if isinstance(value, RList) and value.names:
        value = dict(zip(value.names, value, strict=True))
    if isinstance(value, list | tuple):
        value = dict(enumerate(value, 1))
    if isinstance(value, Mapping) or (isinstance(value, pd.Series) and name in ("", "estimates")):
        parts = [_flattened(item, f"{name} {key}".strip()) for key, item in value.items()]
        return {
            key.removeprefix("estimates "): array for part in parts for key, array in part.items()
        }
    return {name or "value": np.atleast_1d(np.asarray(value, float))}
