"""A continuous distribution as a table of quantiles, which is what the package computes with.

`Continuous` is the public wrapper, and `continuous.tabulated` returns the table inside one.
"""

import math
import warnings
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import ndtri

from .._base import Array, InputError, checks
from .._base.messages import advice, option
from .piecewise import NODES, Piecewise
from .quantiles import Quantiles, mid_ranks

DEFAULTS = (("loc", 0), ("scale", 1))


@dataclass(frozen=True, eq=False)
class Tabulated:
    # SciPy's name, if that and the parameters alone make this distribution.
    name: str | None
    parameters: dict[str, float]
    # Without the location and scale, which would cost digits.
    quantiles: Quantiles

    @classmethod
    def of(
        cls, name: str | None, parameters: dict[str, float], quantiles: Quantiles | None = None
    ) -> "Tabulated":
        shapes = dict(parameters)
        loc, scale = shapes.pop("loc", 0.0), shapes.pop("scale", 1.0)
        if not (math.isfinite(loc) and 0 < scale < math.inf):
            raise InputError("the distribution's parameters are out of range. Correct them.")
        return cls(name, parameters, quantiles or _standard(name, tuple(shapes.items())))

    @classmethod
    def named(cls, name: Any, parameters: dict[str, Any]) -> "Tabulated":
        """Tabulate a distribution given by SciPy's names for it and for its parameters."""
        from scipy import stats

        known = [key for key in dir(stats) if isinstance(getattr(stats, key), stats.rv_continuous)]
        shapes = shapes_of(getattr(stats, checks.one_of("the distribution's name", name, known)))
        checks.known_keys(parameters, [*shapes, "loc", "scale"], "parameter")
        if absent := [shape for shape in shapes if shape not in parameters]:
            raise InputError(f"the {name} distribution needs {' and '.join(map(repr, absent))}.")
        given = dict(DEFAULTS) | parameters
        return cls.of(name, {k: checks.number(k, given[k]) for k in [*shapes, "loc", "scale"]})

    @property
    def loc(self) -> float:
        return self.parameters.get("loc", 0.0)

    @property
    def scale(self) -> float:
        return self.parameters.get("scale", 1.0)

    @property
    def support(self) -> tuple[float, float]:
        low, high = (self.loc + self.scale * end for end in self.quantiles.support)
        return low, high

    def shifted(self, by: float) -> "Tabulated":
        return self.of(self.name, self.parameters | {"loc": self.loc + by}, self.quantiles)

    def moments(self) -> tuple[float, float]:
        """Return the mean and the variance, which are inf or NaN if they do not exist."""
        mean, variance = self.quantiles.moments or (math.nan, math.nan)
        if self.name and not self.quantiles.moments:
            from scipy import stats

            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                standard = self.parameters | {"loc": 0, "scale": 1}
                mean, variance = map(float, getattr(stats, self.name).stats(**standard))
        return self.loc + self.scale * mean, self.scale**2 * variance

    def at(self, z: Array) -> Array:
        """Return the values at these normal scores. Only a point mass can lie on an end."""
        low, high = self.support
        inside = np.nextafter([low, high], [high, low]) + np.array([1e-307, -1e-307])
        values = self.loc + self.scale * self.quantiles.table(z)
        return values.clip(*(self.support if self.quantiles.heaps else inside))

    def score(self, measure: str) -> Piecewise:
        """Return the standardised value or mid-rank, as a function of the normal score."""
        if measure != "pearson":
            return mid_ranks(self.quantiles.heaps)
        if self.quantiles.moments is None:
            fault = "no variance"
            if not self.name or math.isfinite(self.moments()[1]):
                fault += " that its quantiles give to nine digits"
            raise InputError(
                f"{self} has {fault}, and so no Pearson correlation."
                + advice("Use {} or {}.", option(measure="spearman"), option(measure="kendall"))
            )
        return self.quantiles.score

    def stored(self) -> dict[str, Any]:
        """Return the JSON form: SciPy's name if any, or else the table."""
        given = {k: for_json(v) for k, v in self.parameters.items()}
        if self.name:
            return {"distribution": {"name": self.name, **given}}
        table = self.quantiles.table
        ends = list(map(for_json, self.quantiles.support))
        fields = {"support": ends, "edges": table.edges.tolist(), "values": table.values.tolist()}
        heaps = {"heaps": list(map(list, self.quantiles.heaps))} if self.quantiles.heaps else {}
        return {"quantiles": given | fields | heaps}

    @classmethod
    def restored(cls, fields: dict[str, Any]) -> "Tabulated":
        given = dict(fields.get("distribution") or fields["quantiles"])
        if "distribution" in fields:
            return cls.named(given.pop("name"), {k: float(v) for k, v in given.items()})
        low, high = map(float, given.pop("support"))
        edges = checks.vector("the edges", given.pop("edges"))
        values = checks.numeric("the quantiles", given.pop("values"))
        fits = values.shape == (len(edges) - 1, len(NODES)) and np.isfinite(values).all()
        heaps = tuple((float(start), float(end)) for start, end in given.pop("heaps", ()))
        fits = fits and np.isin(heaps, edges).all() and (np.diff(np.ravel(heaps)) >= 0).all()
        fits = fits and low < high and (np.diff(edges) > 0).all() and values[0, 0] < values[-1, -1]
        if not fits:
            raise InputError("the table of quantiles is damaged. Save the model again.")
        checks.known_keys(given, ("loc", "scale"))
        # Only a sample's table has a scale.
        quantiles = Quantiles(Piecewise(edges, values), (low, high), "scale" in given, heaps)
        return cls.of(None, {k: float(v) for k, v in given.items()}, quantiles)

    def __str__(self) -> str:
        if self.name:
            given = [(k, v) for k, v in self.parameters.items() if (k, v) not in DEFAULTS]
            return f"Continuous({self.name}({', '.join(f'{k}={v:g}' for k, v in given)}))"
        quartiles = ", ".join(f"{q:.4g}" for q in self.at(ndtri([0.25, 0.5, 0.75])))
        return f"Continuous(quartiles {quartiles})"


def for_json(number: float) -> float | str:
    """Write NaN and infinity as text, because JSON lacks them."""
    return number if math.isfinite(number) else str(number)


def shapes_of(family: Any) -> list[str]:
    """Return the names of a SciPy family's shape parameters."""
    return (family.shapes or "").replace(",", " ").split()


@lru_cache(maxsize=256)
def _standard(name: str, shapes: tuple[tuple[str, float], ...]) -> Quantiles:
    from scipy import stats

    return Quantiles.of_distribution(_FixedShapes(getattr(stats, name), dict(shapes)))


class _FixedShapes:
    """A SciPy family with its shape parameters. This is much cheaper than freezing it."""

    def __init__(self, family: Any, shapes: dict[str, float]) -> None:
        self._family, self._shapes = family, shapes

    def __getattr__(self, name: str) -> Any:
        method = getattr(self._family, name)
        return lambda *points: method(*points, **self._shapes)
