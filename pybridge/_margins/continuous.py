"""The distribution of one continuous variable."""

import json
import math
import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from .._base import Array, Distribution, InputError, checks
from .._base.foreign import to_pandas
from .._base.lazy_pandas import is_pandas
from .._base.messages import advice, api
from .base import Marginal
from .quantiles import Quantiles
from .tabulated import DEFAULTS, Tabulated, shapes_of

_LEAST_DISTINCT = 5
# A value is a point mass (a heap) if it has this share of a sample and this many observations.
HEAP, LEAST_IN_HEAP = 0.2, 5
# The square of this, and of its reciprocal, are still doubles.
_LARGEST = 1e150


class Continuous(Marginal):
    """An immutable continuous distribution, for the Gaussian and t families.

    Parameters
    ----------
    distribution
        A continuous SciPy distribution, frozen or of the newer classes. Among the margins it
        may also stand bare.

    Examples
    --------
    >>> from scipy import stats
    >>> cost = Continuous(stats.gamma(2, scale=3))
    >>> round(cost.mean, 9), round(cost.variance, 9)
    (6.0, 18.0)
    """

    __slots__ = ("_table",)

    def __init__(self, distribution: Distribution | Tabulated) -> None:
        if isinstance(distribution, Tabulated):
            self._table = distribution
            return
        if not is_continuous(distribution):
            raise InputError(
                "give a continuous SciPy distribution, such as scipy.stats.gamma(2)."
                + advice(
                    "For a sample use {}, and for counts {}.",
                    api("Continuous.from_data"),
                    api("Margin.from_distribution"),
                )
            )
        if shapes := getattr(distribution, "shapes", None):
            raise InputError(f"give the distribution its parameters: {shapes}.")
        if np.ndim(distribution.support()[0]):
            raise InputError("give the distribution one value for each of its parameters.")
        name, parameters = _name_of(distribution)
        quantiles = None if name else Quantiles.of_distribution(distribution)
        self._table = Tabulated.of(name, parameters, quantiles)

    @classmethod
    def from_data(cls, values: ArrayLike, weights: ArrayLike | None = None) -> "Continuous":
        """Make a margin from a sample's smoothed quantiles. Missing values are left out.

        The result has the sample's mean, a slightly smaller variance, and no value beyond the
        sample's range. `weights` has one number for each value.

        A value that holds a fifth of the sample or more is drawn exactly, with that share, if
        it occurs five times or more or its weights add up to 5 or more.
        """
        given = to_pandas(values)
        if is_pandas(given, "Series") and given.dtype.kind in "iuf":
            given = given.to_numpy(float, na_value=np.nan)
        x = checks.numeric("the sample", given)
        w = np.ones(x.shape) if weights is None else checks.vector("the weights", weights)
        if x.ndim != 1 or w.shape != x.shape or w.min(initial=0) < 0 or np.isinf(x).any():
            raise InputError("give one column of finite numbers, with weights of 0 or more if any.")
        kept = ~np.isnan(x) & (w > 0)
        distinct, which = np.unique(x[kept], return_inverse=True)
        if len(distinct) < _LEAST_DISTINCT:
            raise InputError(
                f"the sample has {len(distinct)} different values, and a continuous margin needs "
                f"{_LEAST_DISTINCT} or more."
                + advice("Treat it as ordinal, with {}.", api("Margin.from_counts"))
            )
        if np.abs(distinct).max() > _LARGEST or distinct[-1] - distinct[0] < 1 / _LARGEST:
            raise InputError(
                f"the sample runs from {distinct[0]:.3g} to {distinct[-1]:.3g}, so its variance "
                "cannot be held in a double. Rescale it, or remove a missing-value code."
            )
        # A power of two keeps the weights' digits, and their squares within a double.
        power = np.frexp(w[kept].max())[1]
        w = np.ldexp(w[kept], -power).clip(min=1e-290)
        totals, size = np.bincount(which, w), w.sum() ** 2 / (w**2).sum()
        counts = np.maximum(np.bincount(which), np.ldexp(totals, min(power, 64)))
        shares = totals / totals.sum()
        heaped = np.minimum(shares / HEAP, counts / LEAST_IN_HEAP) > 1 - 1e-9
        # Centred and scaled, so that the table keeps its digits whatever the unit. Centring
        # would round a heap's value.
        loc = 0.0 if heaped.any() else distinct[0]
        scale = 2.0 ** math.ceil(math.log2(distinct[-1] - distinct[0]))
        quantiles = Quantiles.of_sample((distinct - loc) / scale, shares, size, heaped)
        return cls(Tabulated.of(None, {"loc": float(loc), "scale": scale}, quantiles))

    @property
    def support(self) -> tuple[float, float]:
        return self._table.support

    @property
    def mean(self) -> float:
        return self._table.moments()[0]

    @property
    def variance(self) -> float:
        """The variance, or inf or NaN if it does not exist."""
        return self._table.moments()[1]

    def quantile(self, p: ArrayLike) -> Array | Any:
        """Return the quantiles at the probabilities `p`, as the model computes them."""
        shares = checks.numeric("p", p)
        if not ((shares >= 0) & (shares <= 1)).all():
            raise InputError("p must hold probabilities, from 0 to 1.")
        inside = self._table.at(np.atleast_1d(ndtri(shares))).reshape(shares.shape)
        return np.select([shares == 0, shares == 1], self.support, inside)[()]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Continuous) and self._table.stored() == tabulated(other).stored()

    def __hash__(self) -> int:
        return hash((self._table.name, *self._table.parameters.values(), self.support))

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_text, (json.dumps(self._table.stored()),)

    def __repr__(self) -> str:
        return str(self._table)


def tabulated(margin: Continuous) -> Tabulated:
    return margin._table  # noqa: SLF001


# Stored pickles name this function.
def _from_text(text: str) -> Continuous:
    return Continuous(Tabulated.restored(json.loads(text)))


def is_continuous(item: Any) -> bool:
    """Return whether this is a continuous SciPy distribution. The newer ones have a pmf too."""
    stats = sys.modules.get("scipy.stats")
    if stats is None or isinstance(item, type):
        return False
    kinds = {kind.__name__ for kind in type(item).__mro__}
    newer = hasattr(item, "icdf") and "DiscreteDistribution" not in kinds
    return newer or isinstance(getattr(item, "dist", item), stats.rv_continuous)


def _name_of(distribution: Any) -> tuple[str | None, dict[str, float]]:
    """Return SciPy's name and parameters if they define the distribution, or else None and {}."""
    from scipy import stats

    family = getattr(distribution, "dist", distribution)
    name = getattr(family, "name", None)
    is_scipys = type(getattr(stats, str(name), None)) is type(family)
    if not is_scipys or hasattr(family, "parameterization"):  # A setting beside the parameters.
        return None, {}
    order = [*shapes_of(family), "loc", "scale"]
    given = dict(DEFAULTS) | dict(zip(order, getattr(distribution, "args", ()), strict=False))
    given |= getattr(distribution, "kwds", {})
    return name, {key: float(given[key]) for key in order}
