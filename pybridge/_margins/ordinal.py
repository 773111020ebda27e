"""The distribution of one ordinal variable."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, xlog1py, xlogy

from .._base import Array, Distribution, InputError, Labels, checks, ordinal
from .._wording.spelling import key
from . import moments, parts
from .base import Marginal


class Margin(Marginal):
    """An immutable distribution on ordered categories.

    Parameters
    ----------
    probabilities
        One for each category, lowest first. Zeros are kept. Percentages, and rounded figures
        that miss 1 by at most 0.01, are rescaled with a warning.
    values
        Increasing numbers, by default 1..k. Pearson's correlation is taken on them.
    labels
        Distinct texts. A labelled margin samples as an ordered Categorical. The labels
        ``[False, True]`` make a boolean variable, whose values are by default 0 and 1.

    Examples
    --------
    >>> Margin([0.2, 0.5, 0.3], labels=["low", "mid", "high"]).mean
    2.1
    """

    __slots__ = ("_labels", "_probabilities", "_values")

    def __init__(
        self,
        probabilities: ArrayLike,
        values: ArrayLike | None = None,
        labels: Iterable[str | bool] | None = None,
    ) -> None:
        if values is None and labels is None and _is_plainly_valid(probabilities):
            self._probabilities, self._labels = _frozen(np.array(probabilities)), None
            self._values = _frozen(np.arange(1, len(self._probabilities) + 1))
            return
        probabilities, values, labels = parts.with_index_categories(probabilities, values, labels)
        long = values is not None and labels is None
        self._probabilities = _frozen(parts.normalised(probabilities, long=long))
        size = len(self._probabilities)
        self._labels = None if labels is None else parts.as_labels(labels, size)
        plain = np.arange(size) if self._labels == (False, True) else np.arange(1, size + 1)
        self._values = _frozen(plain if values is None else parts.as_values(values, size))

    @classmethod
    def from_cumulative(
        cls,
        cumulative: ArrayLike,
        values: ArrayLike | None = None,
        labels: Iterable[str | bool] | None = None,
    ) -> "Margin":
        """Make a margin from cumulative probabilities, with or without the final 1.

        A final 1 closes the last category, unless `values` or `labels` name one more, empty one.
        """
        points = checks.vector("the cumulative probabilities", cumulative)
        steps = np.diff(points, prepend=0.0, append=1.0)
        if steps.min() < -1e-12:
            at = min(int(np.argmax(steps < -1e-12)), len(points) - 1)
            raise InputError(
                f"cumulative probabilities must rise from 0 to 1, but the {ordinal(at)} is "
                f"{points[at]:g}. Give running totals, such as 0.2, 0.7 for 0.2, 0.5, 0.3."
            )
        steps = np.maximum(steps, 0.0)
        labels = None if labels is None else parts.as_labels(labels, None)
        named = len(labels) if labels is not None else None if values is None else np.size(values)
        if steps[-1] <= 1e-14:
            steps[-1] = 0.0
            steps = steps if named == len(steps) else steps[:-1]
        return cls(steps, values, labels)

    @classmethod
    def from_counts(
        cls,
        counts: ArrayLike,
        values: ArrayLike | None = None,
        labels: Iterable[str | bool] | None = None,
    ) -> "Margin":
        """Make a margin from counts or weights, lowest category first."""
        counts, values, labels = parts.with_index_categories(counts, values, labels)
        weights = parts.masses("counts", counts)
        if not weights.any():
            raise InputError("the counts are all zero. Give at least two categories a count.")
        return cls(weights / weights.sum(), values, labels)

    @classmethod
    def from_moments(
        cls,
        mean: float,
        sd: float,
        values: ArrayLike = range(1, 6),
        labels: Iterable[str | bool] | None = None,
    ) -> "Margin":
        """The distribution of greatest entropy on `values` that has this mean and SD.

        If there is none, an InfeasibleError gives the SDs that the scale allows at that mean.

        Examples
        --------
        >>> Margin.from_moments(3.8, 1.1)
        Margin(1: 0.03296, 2: 0.1026, 3: 0.2193, 4: 0.3216, 5: 0.3235)
        """
        mean, sd = checks.number("the mean", mean), checks.number("the SD", sd, 0)
        scale = checks.vector("the values", values)
        if len(scale) < 2:
            raise InputError("values must list every point of the scale, such as 1, 2, 3, 4, 5.")
        parts.check_size(len(scale))
        scale = parts.as_values(scale, len(scale))
        return cls(moments.max_entropy(mean, sd, scale), scale, labels)

    @classmethod
    def cub(
        cls,
        m: int,
        pi: float,
        xi: float,
        values: ArrayLike | None = None,
        labels: Iterable[str | bool] | None = None,
    ) -> "Margin":
        """The CUB distribution (Piccolo 2003): a shifted binomial with weight `pi`, else uniform.

        A large `xi` moves the mass to the low categories.
        """
        m = checks.whole("m", m, 2)
        parts.check_size(m)
        pi, xi = checks.number("pi", pi, 0, 1), checks.number("xi", xi, 0, 1)
        return cls(pi * shifted_binomial(m, xi) + (1 - pi) / m, values, labels)

    @classmethod
    def from_distribution(cls, distribution: Distribution, *, tail: float = 1e-10) -> "Margin":
        """Make a margin from a discrete SciPy distribution, such as ``scipy.stats.poisson(3)``.

        A support that is infinite, or longer than 1,000 values, is cut where at most
        `tail` of the mass lies beyond, and that mass joins the end category.
        """
        tail = checks.number("tail", tail, 1e-15, 0.1)
        values = parts.support(distribution, tail)
        return cls(parts.masses_with_tails(distribution, values), values)

    @classmethod
    def poisson(cls, mean: float, zeros: float = 0) -> "Margin":
        """A Poisson count. A share `zeros` is 0 instead, and `mean` is that of the rest.

        Examples
        --------
        >>> round(Margin.poisson(4, zeros=0.25).mean, 6)
        3.0
        """
        return cls.negative_binomial(mean, math.inf, zeros)

    @classmethod
    def negative_binomial(cls, mean: float, size: float, zeros: float = 0) -> "Margin":
        """A count with variance ``mean + mean**2 / size``, as R's ``dnbinom(mu=, size=)``.

        A share `zeros` is 0 instead, and `mean` and `size` are those of the rest.
        """
        from scipy import stats

        mean = checks.number("the mean", mean, 0, 1e6)
        size = checks.number("size", size, 0, math.inf)
        zeros = checks.number("zeros", zeros, 0, 1)
        if not (mean and size and zeros < 1):
            raise InputError(
                "this count is always 0. Give a mean and size above 0, and zeros below 1."
            )
        # Beyond this, SciPy's probability of success has too few digits to hold the mean.
        plain = size > 1e8 * mean
        count = cls.from_distribution(
            stats.poisson(mean) if plain else stats.nbinom(size, size / (size + mean))
        )
        mass, values = (1 - zeros) * count.probabilities, count.values
        if zeros and values[0]:
            mass, values = np.r_[0.0, mass], np.r_[0, values]
        mass[0] += zeros
        return cls(mass, values)

    @property
    def probabilities(self) -> Array:
        return self._probabilities.view()

    @property
    def values(self) -> Array:
        return self._values.view()

    @property
    def labels(self) -> Labels | None:
        return self._labels

    @property
    def mean(self) -> float:
        return math.fsum(self._probabilities * self._values)

    @property
    def variance(self) -> float:
        return math.fsum(self._probabilities * (self._values - self.mean) ** 2)

    def __len__(self) -> int:
        return len(self._probabilities)

    def _state(self) -> tuple[Any, ...]:
        return tuple(self._probabilities.tolist()), tuple(self._values.tolist()), self._labels

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Margin) and self._state() == other._state()

    def __hash__(self) -> int:
        return hash(self._state())

    def __reduce__(self) -> tuple[Any, ...]:
        return Margin, self._state()

    def __repr__(self) -> str:
        names = map(repr, categories(self)[:8])
        cells = [f"{name}: {p:.4g}" for name, p in zip(names, self._probabilities, strict=False)]
        more = f", ... {len(self)} categories" if len(self) > 8 else ""
        return f"Margin({', '.join(cells)}{more})"


def categories(margin: Margin) -> list[Any]:
    """Return what a sample shows for each category: its label, or else its value."""
    return list(margin.labels or margin.values.tolist())


def shifted_binomial(m: int, xi: Any) -> Array:
    """Return the binomial part of CUB, with categories on a new last axis."""
    i, xi = np.arange(m), np.asarray(xi)[..., None]
    choose = gammaln(m) - gammaln(i + 1) - gammaln(m - i)
    return np.exp(choose + xlogy(m - 1 - i, xi) + xlog1py(i, -xi))


def rescaled(probabilities: Any, prefix: str, values: Any = None, labels: Any = None) -> Margin:
    """Make a Margin. If its probabilities are rescaled, the warning starts with `prefix`."""
    probabilities, values, labels = parts.with_index_categories(probabilities, values, labels)
    return Margin(parts.normalised(probabilities, prefix, long=True), values, labels)


def stored_values(margins: Mapping[str, Margin]) -> dict[str, dict[Any, float]]:
    """Return the category values that cannot be recovered from a sample's labels alone."""
    return {
        name: dict(zip(margin.labels, margin.values.tolist(), strict=True))
        for name, margin in margins.items()
        if isinstance(margin, Margin)
        and margin.labels
        and isinstance(margin.labels[0], str)
        and (
            margin.values.tolist() != list(range(1, len(margin) + 1))
            or isinstance(key(margin.labels[0]), float)
        )
    }


def _is_plainly_valid(probabilities: Any) -> bool:
    """Return whether this is a valid float array, for which the slower checks can be skipped."""
    if type(probabilities) is not np.ndarray or probabilities.dtype != float:
        return False
    listed = probabilities.tolist() if probabilities.ndim == 1 else ()
    return 2 <= len(listed) <= 100 and min(listed) >= 0 and abs(math.fsum(listed) - 1) <= 1e-15


def _frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array
