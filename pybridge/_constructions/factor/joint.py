"""Variables linked to one factor, with a Gaussian copula given it: a vine rooted at the factor."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ..._base import Array, InputError, Vector, checks, linalg
from ..._base.lazy_pandas import is_pandas
from ..._copulas.concordance import limit_of_tables
from ..._margins import Margin
from ..._margins.batches import Tile
from ..._margins.cuts import Cuts, table_from, zap_small
from ..._margins.draws import draw_type
from ..base import Joint, Streams, with_empty_categories
from ..latent import integration
from . import pairs
from .links import LINKS, FactorLink, Links, Rule, levels, rule

# Two rules with errors of opposite sign must agree this closely.
AGREEMENT = 5e-10


@dataclass(frozen=True, eq=False)
class Factor:
    """A factor copula with Gaussian residuals: a `family` with one link's tails in any dimension.

    Parameters
    ----------
    link
        "clayton" (lower tail dependence), "gumbel" (upper tail dependence), "frank" or "plackett".
    loadings
        How strongly each variable follows the factor: the SD of its mean given the factor, over
        its total SD, from -1 to 1. One number, a list, or a dict by name. A negative one reverses
        the variable's link. By default they are those of the target's first factor.

    Examples
    --------
    >>> import pybridge as pb
    >>> items = [[0.1, 0.15, 0.25, 0.25, 0.15, 0.1]] * 6
    >>> model = pb.calibrate(items, 0.5, family=Factor("clayton"))
    >>> print(model.links["parameter"].iloc[0].round(6), model.table().flat[0].round(7))
    2.044624 0.0318087
    """

    link: FactorLink
    loadings: Vector | Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        checks.one_of("link", self.link, LINKS)
        given: Any = self.loadings
        if is_pandas(given, "Series") and given.index.inferred_type == "string":
            checks.distinct(given.index, "loading's name")
            given = given.to_dict()
        if given is None:
            return
        named = hasattr(given, "keys") and not is_pandas(given, "Series")
        numbers = checks.vector("the loadings", list(given.values()) if named else given)
        if not len(numbers) or np.abs(numbers).max() >= 1:
            raise InputError("the loadings must lie between -1 and 1. Give one for each variable.")
        by_name = dict(zip(map(str, given), numbers.tolist(), strict=True)) if named else None
        object.__setattr__(self, "loadings", by_name or numbers.tolist())

    @property
    def name(self) -> str:
        return f"{self.link}_factor"


class Factored(Joint):
    """A factor copula's joint distribution. Its parameter is the residual correlation matrix."""

    parameter: Array
    version = 2

    def __init__(self, margins: Sequence[Margin], links: Links, residuals: Array) -> None:
        self.margins, self._links, self.parameter = margins, links, residuals
        self.family = Factor(links.name).name

    def association(self, measure: str) -> Array:
        integral = partial(pairs.association, self._links, self.margins, self.parameter, measure)
        return _integrated(integral, AGREEMENT)

    def table(self, chosen: Sequence[int], tolerance: float) -> Array:
        margins = [self.margins[at] for at in chosen]
        if len(chosen) == 2:
            tile = Tile.of_pair(self.margins, *chosen)
            table = _pair_table(self._links, tile, float(self.parameter[tuple(chosen)]), 1e-12)
            return with_empty_categories(zap_small(table, tile.u, tile.v)[0], margins)
        r = self.parameter[np.ix_(chosen, chosen)]

        def below(log_v: Array) -> list[Array]:
            return [self._below(at, self._cuts[at][:, None], log_v) for at in chosen]

        if np.abs(r - np.eye(len(r))).max() < min(1e-8, tolerance):
            return _integrated(lambda over: _independent(below(over.log_v), over.weights), 1e-12)
        shape = [len(margin) for margin in margins]
        return integration.mixture(
            lambda v: list(map(ndtri, below(np.log(v)))), True, shape, r, tolerance
        )

    @cached_property
    def _cuts(self) -> list[Cuts]:
        return [Cuts.of(margin.probabilities) for margin in self.margins]

    def _below(self, at: int, cuts: Cuts, log_v: Array) -> Array:
        return self._links.below(np.array(at), cuts.below, cuts.above, log_v)

    def _noise(self, streams: Streams, rows: int) -> tuple[Array, Array]:
        """Return the residual normals, one row a person, and the factor."""
        normals = streams(0).standard_normal((rows, len(self.margins)))
        return normals @ self._root, streams(1).random(rows).clip(1e-17)

    def prepare(self) -> None:
        _ = self._root

    def draw(self, streams: Streams, rows: int) -> Array:
        """Draw by comparing each normal with bounds on its cut points in its interval of V.

        The few normals that fall between the bounds are decided by evaluating the link.
        """
        z, v = self._noise(streams, rows)
        lows, highs = self._brackets
        cells, coarse = (v * lows.shape[1]).astype(np.intp), z.astype(np.float32)
        least, most = (np.zeros(z.shape, draw_type(self.margins)) for _ in range(2))
        for low, high in zip(lows, highs, strict=True):
            least += (coarse > high.take(cells, axis=0)).view(np.uint8)
            most += (coarse > low.take(cells, axis=0)).view(np.uint8)
        i, j = np.divmod(np.flatnonzero(least != most), z.shape[1])
        u, rest = (side[:, j] for side in self._padded)
        least[i, j] = (ndtr(z[i, j]) > self._links.below(j, u, rest, np.log(v[i]))).sum(axis=0)
        return least.T

    def draw_given(self, streams: Streams, rows: int, below: Sequence[Array | None]) -> Array:
        z, v = self._noise(streams, rows)
        draws = np.empty(z.T.shape)
        for at, given in enumerate(below):
            cuts = self._cuts[at][:, None] if given is None else Cuts(given, given, 1 - given)
            draws[at] = (ndtr(z[:, at]) > self._below(at, cuts, np.log(v))).sum(axis=0)
        return draws

    @cached_property
    def _root(self) -> Array:
        return linalg.symmetric_root(self.parameter)

    @cached_property
    def _padded(self) -> tuple[Array, Array]:
        """The mass below and above, by cut point and variable, padded for shorter margins."""
        shape = max(map(len, self.margins)) - 1, len(self.margins)
        below, above = np.ones(shape), np.zeros(shape)
        for at, cuts in enumerate(self._cuts):
            below[: len(cuts.below), at], above[: len(cuts.above), at] = cuts.below, cuts.above
        return below, above

    @cached_property
    def _brackets(self) -> tuple[Array, Array]:
        """Bounds by cut point, interval of V and variable. Cut points are monotone in V."""
        u, rest = (side[:, None] for side in self._padded)
        cells = int(np.clip(2_000_000 // u.size, 8, 1024))
        log_v = np.log(np.linspace(0, 1, cells + 1).clip(1e-17))[:, None].clip(max=-1e-17)
        t = ndtri(self._links.below(np.arange(len(self.margins)), u, rest, log_v))
        # The slack covers single precision.
        low, high = np.minimum(t[:, 1:], t[:, :-1]) - 1e-5, np.maximum(t[:, 1:], t[:, :-1]) + 1e-5
        return low.astype(np.float32), high.astype(np.float32)

    def copula_tau(self, i: int, j: int) -> float:
        links = Links(self._links.name, self._links.parameters[[i, j]])
        residual = float(self.parameter[i, j])
        return limit_of_tables(
            lambda mass: _pair_table(links, Tile.of_pair([Margin(mass)] * 2), residual, 1e-7)[0]
        )

    def is_valid(self, floor: float = 0.0) -> bool:
        return linalg.is_valid(self.parameter)

    def stored(self) -> dict[str, Any]:
        return {"links": self._links.parameters.tolist()}

    def links(self) -> dict[str, Array]:
        return {"loading": self._loadings, "parameter": self._links.parameters}

    @cached_property
    def _loadings(self) -> Array:
        return self._links.loadings(self.margins)

    def choice(self, members: Sequence[int]) -> Factor:
        return Factor(self._links.name, self._loadings[list(members)])


def _integrated(integral: Callable[[Rule], Array], tolerance: float) -> Array:
    for level in levels():
        plain, shifted = integral(rule(level)), integral(rule(level, True))
        if np.abs(plain - shifted).max() <= tolerance:
            break
    return (plain + shifted) / 2


def _pair_table(links: Links, tile: Tile, residual: float, tolerance: float) -> Array:
    excess = _integrated(partial(pairs.excess, links, tile, 0, residual), tolerance)
    return table_from(excess[None], tile.u, tile.v)


def _independent(below: list[Array], weights: Array) -> Array:
    """Return the table of variables that are independent given the factor."""
    masses = [np.diff(cdf, axis=0, prepend=0.0, append=1.0).clip(0) for cdf in below]
    halves = []
    for part, start in ((masses[: len(masses) // 2], weights), (masses[len(masses) // 2 :], 1.0)):
        product = np.broadcast_to(start, (1, len(weights)))
        for mass in part:
            product = (product[:, None] * mass).reshape(-1, len(weights))
        halves.append(product)
    return (halves[0] @ halves[1].T).reshape([len(mass) for mass in masses])
