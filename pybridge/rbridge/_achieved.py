"""The exact correlations and margins that a peer's latent matrix gives, against the target."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._base import Array
from .._constructions.conversion import Binary
from .._constructions.latent import LatentVector
from .._constructions.latent.joint import Latent
from .._margins import Margin
from .._margins.cuts import Cuts
from ._request import SAMPLERS, Request, deviation

# The name, among the evidence from R, of the matrix with which a sampler drew its normals.
PEERS_LATENT = "peer's latent"


@dataclass(frozen=True)
class Miss:
    """The quantity in which a result differs most from its target."""

    what: str
    asked: float
    achieved: float

    @property
    def size(self) -> float:
        return abs(self.achieved - self.asked)

    def __str__(self) -> str:
        digits = int(np.clip(1 - np.floor(np.log10(self.size or 1)), 3, 12))
        return f"{self.what} = {self.achieved:.{digits}f} for a target of {self.asked:.{digits}g}"


@dataclass(frozen=True)
class Achieved:
    correlations: Array
    probabilities: list[Array]
    # The correlations of the latent normal or t variables.
    latent: Array


def achieved(function: str, request: Request, matrix: Array) -> Achieved:
    """Return the exact correlations and margins that a latent matrix gives.

    R's samplers set negative eigenvalues to zero, which also changes the latent variances.
    """
    if function in SAMPLERS:
        values, vectors = np.linalg.eigh(matrix)
        matrix = (vectors * values.clip(0)) @ vectors.T
    scale = np.sqrt(np.diag(matrix))
    latent = (matrix / np.outer(scale, scale)).clip(-1, 1)
    if function != "rmvord_b":
        return _discretised(request, request.margins, latent, scale)
    binaries = [Binary.of(Margin(p, x)) for x, p in request.margins]
    sides = [(np.arange(2.0), binary.margin.probabilities) for binary in binaries]
    hidden = _discretised(request, sides, latent, scale)
    probabilities, attenuation = [], []
    for binary, side, x in zip(binaries, hidden.probabilities, request.values, strict=True):
        probabilities.append(p := side @ binary.given)
        attenuation.append(np.diff(binary.given @ x)[0] * np.sqrt(side.prod()) / deviation(x, p))
    correlations = hidden.correlations * np.outer(attenuation, attenuation)
    np.fill_diagonal(correlations, 1.0)
    return Achieved(correlations, probabilities, latent)


def _discretised(
    request: Request, margins: Sequence[tuple[Array, Array]], latent: Array, scale: Array
) -> Achieved:
    copula = LatentVector.chosen("t", request.df, 2).copula
    probabilities = [
        p
        if abs(spread - 1) < 1e-12
        else np.diff(copula.cdf(copula.thresholds(Cuts.of(p)) / spread), prepend=0, append=1)
        for (_, p), spread in zip(margins, scale, strict=True)
    ]
    varying = [at for at, p in enumerate(probabilities) if p.max() < 1]
    correlations, block = np.eye(len(latent)), np.ix_(varying, varying)
    if len(varying) > 1:
        nonconstant = [Margin(probabilities[at], margins[at][0]) for at in varying]
        measure = "spearman" if request.spearman else "pearson"
        correlations[block] = Latent(nonconstant, copula, latent[block]).association(measure)
    return Achieved(correlations, probabilities, latent)


def worst_miss(request: Request, result: Achieved) -> Miss:
    """Return the largest error among the requested correlations and marginal probabilities."""
    is_latent = request.target is None
    asked = np.asarray(request.latent if is_latent else request.target)
    given = result.latent if is_latent else result.correlations
    misses = []
    if len(asked) > 1:
        rows, columns = np.triu_indices(len(asked), 1)
        at = np.abs(given - asked)[rows, columns].argmax()
        i, j = rows[at], columns[at]
        what = f"{'latent ' * is_latent}cor(X{i + 1}, X{j + 1})"
        misses.append(Miss(what, float(asked[i, j]), float(given[i, j])))
    for at, (x, p) in enumerate(request.margins):
        k = np.abs(result.probabilities[at] - p).argmax()
        what = f"P(X{at + 1} = {x[k]:g})"
        misses.append(Miss(what, float(p[k]), float(result.probabilities[at][k])))
    return max(misses, key=lambda miss: round(miss.size, 12))


def latent_of(function: str, fields: dict[str, Array], witness: dict[str, Array]) -> Array | None:
    """Return the latent matrix that the peer returned or sampled with, if it is finite."""
    if function in ("ordcont", "commonprob2sigma"):
        matrix = fields.get("SigmaC" if function == "ordcont" else "value")
    else:
        matrix = witness.get(PEERS_LATENT) if function in SAMPLERS else None
    return matrix if matrix is not None and np.isfinite(matrix).all() else None
