"""The base class of fit results: estimates, standard errors and intervals."""

import math
from abc import ABC, abstractmethod
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ..._base import Array, BoundaryWarning, checks, listing, warn
from ..._margins.variables import labelled
from ..parameters import DF_RANGE, Parameter


def normal_quantile(level: float) -> float:
    return float(ndtri((1 + checks.number("level", level, 0.01, 0.999999)) / 2))


class Estimates(ABC):
    """Named estimates with their uncertainty, which is computed when it is first asked for."""

    _parameters: list[Parameter]
    n: float
    loglik: float
    # The number of parameters in `loglik`, or NaN if that is no likelihood.
    _size: float
    # Sampling weights inflate what a spare parameter gains in log-likelihood by about this.
    design_effect = 1.0

    @abstractmethod
    def _covariance(self) -> Array:
        """Return the covariance matrix on the scale of the raw estimates."""

    def _variances(self) -> Array:
        return np.diag(self._covariance())

    @abstractmethod
    def _heading(self) -> list[str]: ...

    def _notes(self) -> list[str]:
        """Return the lines that a summary shows below its table."""
        return []

    @property
    def _names(self) -> list[str]:
        return [parameter.name for parameter in self._parameters]

    @cached_property
    def _raw_se(self) -> Array:
        variances = self._variances()
        return np.sqrt(np.where(variances >= 0, variances, np.nan))

    def _estimates(self) -> Array:
        return np.array([p.show(p.raw) for p in self._parameters], dtype=float)

    def _standard_errors(self) -> Array:
        return self._raw_se * np.abs([parameter.slope() for parameter in self._parameters])

    def _intervals(self, level: float) -> list[list[float]]:
        widths = normal_quantile(level) * self._raw_se
        return [p.interval(width) for p, width in zip(self._parameters, widths, strict=True)]

    @property
    def params(self) -> pd.Series:
        names = _index(tuple(self._names)).view()
        return pd.Series(self._estimates(), names, name="estimate", copy=False)

    @property
    def se(self) -> pd.Series:
        """Standard errors; NaN for an estimate on the edge of its range."""
        return pd.Series(self._standard_errors(), self._names, name="se")

    @property
    def cov(self) -> pd.DataFrame:
        slopes = [parameter.slope() for parameter in self._parameters]
        return labelled(self._covariance() * np.outer(slopes, slopes), self._names)

    @property
    def aic(self) -> float:
        return 2 * self.design_effect * self._size - 2 * self.loglik

    @property
    def bic(self) -> float:
        effect = self.design_effect
        return math.log(self.n / effect) * effect * self._size - 2 * self.loglik

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """Return Wald intervals, made on the scale nearest to normal (Fisher's z for rho)."""
        return pd.DataFrame(self._intervals(level), self._names, ["lower", "upper"])

    def to_frame(self) -> pd.DataFrame:
        """Return each parameter's estimate, standard error and 95% interval as a row."""
        columns = (
            self._estimates(),
            self._standard_errors(),
            np.reshape(self._intervals(0.95), (-1, 2)),
        )
        names = _index(tuple(self._names)).rename("parameter")
        return pd.DataFrame(np.column_stack(columns), names, ["estimate", "se", "lower", "upper"])

    def summary(self) -> str:
        table = (
            self.to_frame().rename_axis(None).to_string(float_format="{:.5f}".format, max_rows=60)
        )
        return _Text("\n".join([*self._heading(), "", table, *self._notes()]))

    def __repr__(self) -> str:
        return "\n".join(self._heading())


class _Text(str):
    """Text that shows as itself at a prompt."""

    __repr__ = str.__str__


def parameters_of(fit: Estimates) -> list[Parameter]:
    return fit._parameters  # noqa: SLF001


def warn_of_edges(fit: Estimates) -> None:
    edges = [f"{p.name} = {p.show(p.raw):.4g}" for p in parameters_of(fit) if p.on_edge]
    if edges:
        normal = f"df = {DF_RANGE[1]:.4g}" in edges
        warn(
            f"on the edge of the range, and so without a standard error: {listing(edges)}. The "
            "other standard errors take that as known."
            + (" The data show no heavier tails than the gaussian family's." if normal else ""),
            BoundaryWarning,
        )


@lru_cache(maxsize=4)
def _index(names: tuple[str, ...]) -> pd.Index:
    """Return a cached index, because a study asks for the same names in every replicate."""
    return pd.Index(names)
