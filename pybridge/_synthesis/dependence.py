"""The latent correlations and the family that give synthetic data the real associations.

Missing values and skips change who is observed, so no formula gives the associations. They are
simulated instead, always from the same normal draws, and each latent correlation is moved by what
its pair still lacks (as Ruscio and Kaczetow 2008 do for complete data). Each step ends on a valid
matrix, in whose repair rare parts give way first. Pairs never observed together are unconstrained.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.special import chdtri, ndtri

from .._base import Array
from .._base.progress import status_line
from .fields import CONTINUOUS
from .links import find_links
from .parts import Moments, Parts

FAMILIES = ("gaussian", "t")

_STEPS = 4
# A longer step would overshoot for two rare parts.
_MOST_GAIN = 2.5
_DEGREES = (40, 24, 16, 11, 8, 6, 4.5, 3.3, 2.4)
_MOST_COMPARED = 30
_GRID = np.linspace(0, 1, 4001)[1:-1]
# With so many simulated rows for each real one, the simulation adds little to the sampling error.
_ROWS_PER_REAL = 16


@cache
def _spreads(df: float) -> Array:
    """Return the quantiles of sqrt(df / chi-squared) on the grid."""
    return np.sqrt(df / chdtri(df, _GRID))


@dataclass(frozen=True)
class Dependence:
    """Latent = (root @ normals + centres) * sqrt(df / chi-squared), the last for `styled` parts."""

    root: Array
    df: float | None = None
    styled: Array | None = None
    centres: Array | None = None

    @property
    def family(self) -> str:
        if self.df is None:
            return "Gaussian"
        about = "" if self.centres is None else ", spreading from each scale's midpoint"
        return f"t with {self.df:g} degrees of freedom{about}"

    def latent(self, normals: Array, uniforms: Array) -> Array:
        """Return the latent variables, from independent normals and one uniform for each row."""
        latent = self.root.astype(np.float32) @ normals
        if self.df is not None and self.styled is not None:
            spread = np.interp(uniforms, _GRID, _spreads(self.df)).astype(np.float32)
            for at in np.flatnonzero(self.styled):
                if self.centres is not None:
                    latent[at] += self.centres[at]
                latent[at] *= spread
        return latent

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        return self.latent(rng.standard_normal((len(self.root), n), np.float32), rng.random(n))


class _Search:
    """Fits the latent correlations by simulation, always from the same random draws."""

    def __init__(self, parts: Parts, real: Moments, rows: int) -> None:
        self._parts, rng = parts, np.random.default_rng(0)
        cosines, both = real.cosines(), real.both
        slopes = np.array([part.slope for part in parts.all])
        missing = np.array([part.state is not None for part in parts.all])
        # Chance alone gives rare missing values large latent correlations, which no matrix holds.
        doubtful = missing[:, None] | missing | (both < min(30, parts.n / 2))
        cosines *= np.where(doubtful, (1 - 4 / (both * cosines**2).clip(1e-9)).clip(0), 1)
        self._target = _fisher(cosines)
        owners = np.array([part.field for part in parts.all])
        self._gain = np.minimum(1 / np.outer(slopes, slopes), _MOST_GAIN) * both / (both + 3)
        self._gain[owners[:, None] == owners] = 0
        self._weights = slopes * np.sqrt([part.asked for part in parts.all]) * (1 - missing / 2)
        self._normals = _uncorrelated(rng.standard_normal((len(slopes), rows), np.float32))
        self._uniforms = (rng.permutation(rows) + 0.5) / rows
        # Of the last step: whether it was short, and each part's mean distance from its targets.
        self.settled, self.misses = False, np.zeros(len(slopes))

    def start(self) -> Dependence:
        return Dependence(_root(np.tanh(self._gain * self._target), self._weights))

    def rows(self, model: Dependence) -> list[Array]:
        latent = model.latent(self._normals, self._uniforms)
        return self._parts.allot(latent, np.random.default_rng(0))

    def steps(self, model: Dependence, most: int) -> Dependence:
        for _ in range(most):
            model = self.step(model)
            if self.settled:
                break
        return model

    def step(self, model: Dependence) -> Dependence:
        """Move each latent correlation by its pair's shortfall, on Fisher's z scale."""
        simulated = self._parts.moments(self.rows(model))
        cosines, both = simulated.cosines(), simulated.both
        shortfall = self._gain * (self._target - _fisher(cosines)) * both / (both + 3)
        counted = both * (self._gain > 0)
        squares = (np.tanh(self._target) - cosines) ** 2
        self.misses = np.sqrt((counted * squares).sum(axis=1) / counted.sum(axis=1).clip(1))
        self.settled = bool(np.abs(shortfall).max() < 0.005)
        moved = np.tanh(np.arctanh((model.root @ model.root.T).clip(-0.99999, 0.99999)) + shortfall)
        return replace(model, root=_root(moved, self._weights))


def _fisher(cosines: Array) -> Array:
    return np.arctanh(cosines.clip(-0.999, 0.999))


def _uncorrelated(normals: Array) -> Array:
    """Whiten the draws, which removes most of the simulation's noise."""
    normals -= normals.mean(axis=1, keepdims=True)
    if normals.shape[1] < 1.5 * len(normals):
        return normals
    factor = np.linalg.cholesky((normals @ normals.T).astype(float) / normals.shape[1])
    return np.linalg.inv(factor).astype(np.float32) @ normals


def _root(matrix: Array, weights: Array) -> Array:
    """Return a square root of a nearby valid correlation matrix. Low weights change most."""
    np.fill_diagonal(matrix, 1.0)
    values, vectors = np.linalg.eigh(matrix * np.outer(weights, weights))
    root = (vectors * np.sqrt(values.clip(0))) @ vectors.T
    root[np.diag_indices(len(root))] += 1e-3 * weights
    return root / np.linalg.norm(root, axis=1, keepdims=True)


def _candidates(parts: Parts, root: Array) -> list[list[Dependence]]:
    """Return t models about the medians and about the scales' midpoints, each by falling df."""
    answers = np.array([part.state is None for part in parts.all])
    centres, rated = np.zeros(len(answers)), np.zeros(len(answers), dtype=bool)
    for at, part in enumerate(parts.all):
        field = parts.fields[part.field]
        if part.state is None and field.kind != CONTINUOUS and 4 <= field.size <= 11:
            below = np.cumsum(field.counts[: field.size]) / field.counts[: field.size].sum()
            rated[at], middle = True, [field.size // 2 - 1, (field.size - 1) // 2]
            centres[at] = -ndtri(below[middle].clip(1e-9, 1 - 1e-9)).mean()
    families = [[Dependence(root, df, answers) for df in _DEGREES]]
    if rated.sum() > 1:
        families.append([Dependence(root, df, rated, centres.clip(-1.5, 1.5)) for df in _DEGREES])
    return families


def _extremes(parts: Parts, codes: list[Array]) -> Array:
    """Return how extreme answers correlate with other columns' extreme answers and scores."""
    ends, scores = [], []
    for part in parts.all:
        field, states = parts.fields[part.field], codes[part.field]
        if part.state is None:
            table = np.abs(part.scores) > 1
            if field.size <= 11:
                table = np.isin(np.arange(len(table)), [0, field.size - 1])
            share = field.counts[table].sum() / field.counts[: field.size].sum()
            table = np.where(np.arange(len(table)) < field.size, table - share, 0)
            spread = np.sqrt(max(share * (1 - share), 1e-9))
            ends.append((table / spread).astype(np.float32)[states])
            scores.append(part.scores[states])
    products = np.array(ends) @ np.array(ends + scores).T / len(codes[0])
    return products * ~np.tile(np.eye(len(ends), dtype=bool), 2)


def _choose(parts: Parts, codes: list[Array], needed: bool) -> tuple[int, int] | None:
    """Return the position of the t candidate that best matches the real extremes, or None."""
    graded = [at for at, field in enumerate(parts.fields) if field.size > 2]
    graded.sort(key=lambda at: -parts.fields[at].counts[: parts.fields[at].size].sum())
    graded = graded[:_MOST_COMPARED]
    if len(graded) < 2:
        return (0, _DEGREES.index(8)) if needed else None
    codes = [codes[at][:: max(1, parts.n // 20_000)] for at in graded]
    parts = Parts([parts.fields[at] for at in graded], codes, {}, with_missing=False)
    rows = max(5000, min(100_000 // len(graded), _ROWS_PER_REAL * parts.n))
    search, real = _Search(parts, parts.moments(codes), rows), _extremes(parts, codes)

    def tried(model: Dependence) -> tuple[float, Array]:
        model = search.step(model)
        return float(((_extremes(parts, search.rows(model)) - real) ** 2).sum()), model.root

    plain, root = tried(search.step(search.start()))
    losses = {}
    for kind, line in enumerate(_candidates(parts, root)):
        current, last = root, np.inf
        for at, model in enumerate(line):
            loss, current = tried(replace(model, root=current))
            if loss > last:
                break
            losses[kind, at] = last = loss
    best = min(losses, key=losses.__getitem__)
    noise = 1 / len(codes[0]) + 1 / rows
    return best if needed or plain - losses[best] > (20 + len(graded)) * noise else None


def fitted(parts: Parts, codes: list[Array], real: Moments, family: str | None) -> Dependence:
    """Fit the latent correlations, the family, and any links between pairs of columns."""
    if len(parts.all) < 2:
        return Dependence(np.eye(len(parts.all)))
    wanted = min(1_500_000 // len(parts.all), _ROWS_PER_REAL * parts.n)
    rows = int(np.clip(wanted, max(4000, min(parts.n, 8000)), 30_000))
    with status_line() as say:
        search = _Search(parts, real, rows)
        model = search.start()
        if family != "gaussian" and (best := _choose(parts, codes, family == "t")):
            model = _candidates(parts, model.root)[best[0]][best[1]]
        say("Fitting synthetic data: the correlations")
        unlinked = search.steps(model, _STEPS)
        say("Fitting synthetic data: tables that no correlation gives")
        parts.links = find_links(parts.fields, codes, search.rows(unlinked), parts.order)
        bearable = 1.5 * search.misses + 0.01
        # A link that costs its column's other associations much is given up.
        for _ in range(3):
            model = search.steps(unlinked, _STEPS if parts.links else _STEPS // 2)
            harmed = [
                part.field
                for part, over in zip(parts.all, search.misses > bearable, strict=True)
                if over and part.state is None and part.field in parts.links
            ]
            if not harmed:
                break
            parts.links = {at: link for at, link in parts.links.items() if at not in harmed}
        else:
            model = search.steps(unlinked, _STEPS)
    return model
