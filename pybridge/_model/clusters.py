"""A cluster trial's design: its clusters' sizes, covariates and periods."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._base import Array, Distribution, InputError, InputWarning, about, checks, listing, warn
from .._base.foreign import to_pandas
from .._constructions.base import Streams
from .._margins.ordinal import Margin
from . import document
from .blocks import streams_from
from .covariates import Covariate, Covariates, CovariateSource, Rows

CLUSTER, PERIOD = "cluster", "period"
# Hidden covariates, which are balanced with the others. No user's name holds this character.
_SIZE, SEQUENCE = "\0size", "\0sequence"


class Clusters:
    """People in clusters, for a `Scenario`, whose `n` then counts clusters.

    Parameters
    ----------
    size
        The people in a cluster, in each period if there are periods: a number, a list that the
        clusters take in turn, or a discrete distribution or Margin from which each size is drawn.
    icc
        The observed correlation of two people's answers in one cluster and period: one number, or
        a dict by variable.
    covariates
        Cluster-level covariates, in any form that a Scenario takes. In a dict, a matrix has a row
        for each sequence of a crossover or stepped-wedge trial, and a column for each period.
    cac, decay
        Between periods the correlation is ``icc * cac``; with `decay`, ``icc * cac ** distance``.

    Examples
    --------
    >>> Clusters(25, 0.05, {"treated": [[0, 1, 1], [0, 0, 1]]}, cac=0.8)
    Clusters of 25 in each of 3 periods, ICC 0.05, CAC 0.8, with 'treated'
    """

    def __init__(
        self,
        size: int | Sequence[int] | Margin | Distribution,
        icc: float | Mapping[str, float],
        covariates: CovariateSource | Sequence[CovariateSource] | None = None,
        *,
        cac: float = 1.0,
        decay: bool = False,
    ) -> None:
        parts = list(covariates) if isinstance(covariates, list | tuple) else [covariates]
        matrices: dict[str, Any] = {}
        for at, part in enumerate(parts):
            if isinstance(part, Mapping):
                matrices |= {str(k): entry for k, entry in part.items() if _is_matrix(entry)}
                parts[at] = {k: entry for k, entry in part.items() if str(k) not in matrices}
        self._constant = Covariates.of([part for part in parts if part is not None])
        self._size: Any = _as_size(size)
        self._sequences, self._periods = _sequences(matrices)
        self._finish(icc, cac, decay)

    def _finish(self, icc: Any, cac: Any, decay: Any) -> None:
        """Set the correlations, and check the design as a whole."""
        if hasattr(icc, "items"):
            self._icc: Any = {str(k): _as_icc(f"the icc of {k!r}", x) for k, x in icc.items()}
        else:
            self._icc = _as_icc("icc", icc)
        self._cac, self._decay = checks.number("cac", cac, -1, 1), checks.flag("decay", decay)
        if self._periods < 2 and (self._cac != 1 or self._decay):
            raise InputError(
                "cac and decay are about periods, and there is only one. Give a covariate as a "
                "matrix, with a row for each sequence and a column for each period."
            )
        if taken := [name for name in self.covariates if name in (CLUSTER, PERIOD)]:
            raise InputError(f"the sample already has a column {listing(taken)}. Rename yours.")

    @property
    def size(self) -> int | list[int] | Margin:
        return list(self._size) if isinstance(self._size, list) else self._size

    @property
    def icc(self) -> float | dict[str, float]:
        return dict(self._icc) if isinstance(self._icc, dict) else self._icc

    @property
    def cac(self) -> float:
        return self._cac

    @property
    def decay(self) -> bool:
        return self._decay

    @property
    def periods(self) -> int:
        """The number of periods, which is 1 in a parallel trial."""
        return self._periods

    @property
    def covariates(self) -> tuple[str, ...]:
        """The names of the cluster-level covariates."""
        by_period = self._sequences.covariates if self._sequences else []
        return (*(covariate.name for covariate in by_period), *self._constant.names)

    def __getstate__(self) -> dict[str, Any]:
        drawn = isinstance(self._size, Margin)
        return {
            "size": document.stored_margin(self._size)[1] if drawn else self._size,
            "icc": self._icc,
            "cac": self._cac,
            "decay": self._decay,
            "covariates": self._constant.stored(),
            "periods": self._periods,
            "sequences": self._sequences and self._sequences.stored(),
        }

    def __setstate__(self, fields: dict[str, Any]) -> None:
        size, stored = fields["size"], fields["sequences"]
        size = document.margin_of({"name": "size", **size}) if isinstance(size, dict) else size
        rows: Any = stored and Covariates.restored([stored]).sources[0]
        periods = checks.whole("periods", fields["periods"], 1)
        if rows.every.shape[1] % periods if rows else periods > 1:
            raise ValueError("the sequences do not fill the periods")
        self._size, self._sequences, self._periods = _as_size(size), rows, periods
        self._constant = Covariates.restored(fields["covariates"])
        self._finish(fields["icc"], fields["cac"], fields["decay"])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Clusters) and self.__getstate__() == other.__getstate__()

    def __hash__(self) -> int:
        return hash(json.dumps(self.__getstate__(), sort_keys=True))

    def __repr__(self) -> str:
        size = self._size
        if not isinstance(size, int):
            size = f"{size.mean if isinstance(size, Margin) else np.mean(size):.4g} on average"
        text = f"Clusters of {size}" + f" in each of {self._periods} periods" * (self._periods > 1)
        text += f", ICC {self._icc}" + f", CAC {self._cac:.4g}" * (self._periods > 1)
        text += " a period" * self._decay
        return text + f", with {listing(self.covariates)}" * bool(self.covariates)


class ClusterLayout:
    """A design's clusters as draws, and the covariates that these give to their people."""

    def __init__(self, clusters: Clusters) -> None:
        constant, rows = clusters._constant, clusters._sequences  # noqa: SLF001
        self.periods, self._size, self._by_period = clusters.periods, clusters.size, rows
        sized = self._size.values if isinstance(self._size, Margin) else self._size
        self.largest, self.mean = int(np.max(sized)), getattr(self._size, "mean", np.mean(sized))
        count = rows.every.shape[1] // self.periods if rows else 1
        sequence = Covariate(SEQUENCE, list(map(str, range(count))))
        sequences = Rows([sequence], np.arange(count * 1.0)[None])
        # One line of a cluster's draws is its sequence, and the others are its constant covariates.
        self.kinds = Covariates.joined([sequences, *constant.sources])
        self._listed = self._size if isinstance(self._size, list) else [self.largest]
        sizes = Rows.of({_SIZE: self._listed})
        self._with_sizes = Covariates.joined([sizes, *self.kinds.sources])
        table, *drawn = self.kinds.sources
        assert isinstance(table, Rows)
        numbered = list(range(1, self.periods + 1))
        columns = [Covariate(CLUSTER, whole=True)]
        columns += [Covariate(PERIOD, numbered, np.array(numbered, float))] * (self.periods > 1)
        columns += [*(rows.covariates if rows else ()), *table.covariates[1:]]
        self.sources = [Rows(columns, self.by_period(table.every)), *drawn]
        self.fixed, self._fixed_kinds = self._with_sizes.fixed, table.every

    def by_period(self, kinds: Array, first: int | None = None) -> Array:
        """Return the covariates of each cluster and period. Cluster numbers follow `first`."""
        count, periods = kinds.shape[1], self.periods
        period = np.tile(np.arange(periods), count)
        numbers = np.zeros(count) if first is None else np.arange(first + 1.0, first + count + 1)
        lines = [numbers.repeat(periods), *[period] * (periods > 1)]
        if self._by_period:
            places = kinds[0].astype(np.intp).repeat(periods) * periods + period
            lines += list(self._by_period.every[:, places])
        return np.vstack([*lines, kinds[1:].repeat(periods, axis=1)])

    def draw(self, streams: Streams, n: int) -> tuple[Array, Array]:
        """Draw the sizes of `n` clusters, and their sequences and covariates."""
        draws = self._with_sizes.draw(streams_from(streams, 10_000), np.arange(n), n)
        sizes, rest = self._with_sizes.columns[0].entries(draws[0]), n % (self.fixed or 1)
        if isinstance(self._size, Margin):
            cuts = np.cumsum(self._size.probabilities)[:-1]
            sizes = self._size.values[np.searchsorted(cuts, streams(92).random(n), "right")]
        elif rest:  # The sizes come in turn in the last round too.
            ranks = np.argsort(np.argsort(np.resize(self._listed, rest), kind="stable"))
            order = n - rest + np.argsort(sizes[-rest:], kind="stable")[ranks]
            sizes[-rest:], draws[:, -rest:] = sizes[order], draws[:, order]
        return sizes.astype(np.intp), draws[1:]

    def first_turns(self, sizes: Array, kinds: Array) -> Array:
        """Return where each cluster and period starts in the cycle of the people's fixed rows.

        Each period of each kind of cluster goes through the cycle separately. One common cycle
        would confound a person's covariate with the arm or the period, as in clusters of odd size.
        """
        table, ranks = self._fixed_kinds, np.zeros(self._fixed_kinds.shape[1] + len(sizes))
        for at in np.argsort(table.max(axis=1), kind="stable"):
            keys = ranks * (table[at].max() + 1) + np.append(table[at], kinds[at])
            ranks = np.unique(keys, return_inverse=True)[1]
        kind = ranks[table.shape[1] :]
        before = pd.Series(sizes).groupby(kind).cumsum().to_numpy() - sizes
        # The cycles are staggered, for designs in which each kind of cluster occurs only once.
        stagger = kind[:, None] + np.arange(self.periods) * (ranks.max() + 1)
        return (before[:, None] + stagger * self.largest).ravel()


def _is_matrix(given: Any) -> bool:
    given = to_pandas(given)
    nested = isinstance(given, list | tuple) and any(np.ndim(row) for row in given)
    return nested or getattr(given, "ndim", 0) == 2


def _sequences(matrices: dict[str, Any]) -> tuple[Rows | None, int]:
    """Return a row of covariates for each sequence and period, and the number of periods."""
    tables = {name: np.array(to_pandas(matrix), dtype=object) for name, matrix in matrices.items()}
    shapes = {matrix.shape for matrix in tables.values()}
    if len(shapes) > 1 or any(len(shape) != 2 or not min(shape) for shape in shapes):
        raise InputError(
            f"{listing(tables)} must have one row for each sequence, and in every row one entry "
            "for each period."
        )
    if not tables:
        return None, 1
    columns = {name: table.ravel().tolist() for name, table in tables.items()}
    return Rows.of(columns), shapes.pop()[1]


def _as_icc(name: str, given: Any) -> float:
    return checks.number(name, given, -0.999, 0.999)


def _as_size(given: Any) -> int | list[int] | Margin:
    with about("the clusters' size"):
        if not (isinstance(given, Margin) or hasattr(given, "pmf")):
            sizes = np.atleast_1d(np.array(to_pandas(given), object))
            listed = [checks.whole("it", size, 1) for size in sizes]
            if not listed:
                raise InputError("the list is empty. Give at least one size.")
            return listed if len(set(listed)) > 1 else listed[0]
        margin = given if isinstance(given, Margin) else Margin.from_distribution(given)
        kept = (margin.values > 0) & (margin.probabilities > 0)
        if (margin.values % 1).any() or margin.values[0] < 0 or not kept.any():
            raise InputError("its values must be whole numbers of people. Give those.")
        if (empty := margin.probabilities[~kept].sum()) > 0.01:
            warn(
                f"{empty:.0%} of the clusters would have size 0. Sizes are drawn from the others, "
                "so their mean is larger than the distribution's.",
                InputWarning,
            )
        if kept.sum() == 1:
            return int(margin.values[kept][0])
        if kept.all():
            return margin
        return Margin.from_counts(margin.probabilities[kept], margin.values[kept])
