"""The margins and correlations that a call's arguments request. Nothing here is estimated."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import Array, Error
from ..compat import _arguments

SAMPLERS = ("ordsample", "rmvbin", "rmvord", "rmvord_b", "rmvord_mc", "rmvord_naiv")


@dataclass(frozen=True)
class Request:
    """Each variable's values and probabilities, and either a target or a latent matrix."""

    values: list[Array]
    probabilities: list[Array]
    target: Array | None = None
    latent: Array | None = None
    spearman: bool = False
    df: float = math.inf

    @property
    def margins(self) -> list[tuple[Array, Array]]:
        return list(zip(self.values, self.probabilities, strict=True))

    @property
    def means(self) -> Array:
        return np.array([x @ p for x, p in self.margins])

    @property
    def deviations(self) -> Array:
        return np.array([deviation(x, p) for x, p in self.margins])

    @property
    def max_deviations(self) -> Array:
        """Return each variable's largest possible distance from its mean."""
        return np.array([np.abs(x[p > 0] - x @ p).max() for x, p in self.margins])

    @property
    def steps(self) -> list[Array]:
        """Return the increments of each variable's standardised score at its cut points."""
        scores = [(np.cumsum(p) - p / 2 if self.spearman else x, p) for x, p in self.margins]
        return [np.diff(x) / (deviation(x, p) or math.inf) for x, p in scores]

    @property
    def marginal(self) -> list[Array]:
        """Return GenOrd's cumulative probabilities, exactly 1 where no mass lies above."""
        return [
            np.where(np.cumsum(p[::-1])[-2::-1] > 0, np.cumsum(p)[:-1].clip(max=1), 1.0)
            for p in self.probabilities
        ]

    def by_variable(self, flat: Array) -> list[Array]:
        """Split a vector with one entry for each category into one vector for each variable."""
        return np.split(flat, np.cumsum([len(x) for x in self.values])[:-1])


def deviation(values: Array, probabilities: Array) -> float:
    return math.sqrt((values - values @ probabilities) ** 2 @ probabilities)


def request_of(function: str, given: Mapping[str, Any]) -> Request | None:
    """Return a call's request, or None if it has no margins or they are malformed."""
    try:
        if function in ("rmvbin", "commonprob2sigma"):
            return _binary(given)
        if "marginal" in given or "probs" in given:
            return _ordinal(function, given)
    except (Error, TypeError, ValueError):
        pass
    return None


def _ordinal(function: str, given: Mapping[str, Any]) -> Request:
    if "marginal" in given:
        variables = _arguments.from_marginal(given["marginal"], given.get("support"))
    else:
        variables = _arguments.from_probs(given["probs"])
    matrix = given.get("Sigma", given.get("Cor"))
    if np.ndim(matrix) or function not in ("corrcheck", "minmax_ordcorr"):
        matrix = _arguments.correlations("Sigma", matrix, variables, function.endswith("ordcorr"))
    else:
        matrix = np.eye(len(variables))
    is_latent = function in ("contord", "rmvord_naiv") or not "discrete".startswith(
        given.get("cormat", "")
    )
    margins = variables.values()
    return Request(
        [m.values.astype(float) - (function == "rmvord_b" and len(m) == 2) for m in margins],
        [m.probabilities for m in margins],
        None if is_latent else matrix,
        matrix if is_latent else None,
        bool(given.get("Spearman", False)),
        math.inf if given.get("df") is None else float(given["df"]),
    )


def _binary(given: Mapping[str, Any]) -> Request | None:
    common, bincorr, sigma = (
        None if given.get(name) is None else _arguments.square(name, given[name])
        for name in ("commonprob", "bincorr", "sigma")
    )
    p = np.ravel(given.get("margprob", ()) if common is None else np.diag(common)).astype(float)
    if not len(p) or not ((p >= 0) & (p <= 1)).all():
        return None
    values, probabilities = [np.arange(2.0)] * len(p), [np.array([1 - one, one]) for one in p]
    spread = np.sqrt(np.outer(p * (1 - p), p * (1 - p)))
    if common is not None:
        bincorr = (common - np.outer(p, p)) / np.where(spread > 0, spread, np.inf)
    if bincorr is not None:
        target = np.where(np.eye(len(p)), 1.0, bincorr * (spread > 0))
        return Request(values, probabilities, target) if np.allclose(target, target.T) else None
    sigma = np.eye(len(p)) if sigma is None else sigma
    if np.diag(sigma).min() <= 0:
        return None
    scale = np.sqrt(np.diag(sigma))
    return Request(values, probabilities, latent=sigma / np.outer(scale, scale))
