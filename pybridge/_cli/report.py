"""The report of target, achieved and sample associations, accumulated chunk by chunk."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from .._base import Array
from .._io.paired import Comoments, paired
from .._margins import Margin, measures
from .._margins.mixed import has_many_values
from .._model.model import Model

_MOST_PAIRS = 15
_KEPT_VALUES = 2_000_000


class Tally:
    """Accumulates the tables of the pairs furthest from their targets, and the first rows.

    A pair with a continuous or long margin has no table. Its Pearson correlation comes from
    running sums, and a measure of ranks from the first rows.
    """

    def __init__(self, model: Model) -> None:
        self._model, margins = model, enumerate(model.margins.values())
        self._items = {at: margin for at, margin in margins if isinstance(margin, Margin)}
        i, j = np.triu_indices(len(model.names), 1)
        deviations = model.deviations
        self._deviations = (
            np.zeros(len(i)) if deviations is None else np.abs(deviations.to_numpy()[i, j])
        )
        shown = np.sort(np.argsort(-self._deviations.round(8), kind="stable")[:_MOST_PAIRS])
        self._pairs = list(zip(i[shown], j[shown], strict=True))
        self._tables = {
            (a, b): np.zeros(len(self._items[a]) * len(self._items[b]))
            for a, b in self._pairs
            if all(at in self._items and not has_many_values(self._items[at]) for at in (a, b))
        }
        self._sums = {
            pair: Comoments()
            for pair in self._pairs
            if pair not in self._tables and model.measure == "pearson"
        }
        self._rows = 0
        self.first_rows: Array = np.zeros((len(model.names), 0), dtype=int)

    def watch(self, chunks: Iterable[Array]) -> Iterator[Array]:
        for codes in chunks:
            if not self.first_rows.size:
                self.first_rows = codes[:, : _KEPT_VALUES // len(codes)]
            for (a, b), table in self._tables.items():
                cells = codes[a].astype(np.intp) * len(self._items[b]) + codes[b].astype(np.intp)
                table += np.bincount(cells, minlength=len(table))
            for (a, b), sums in self._sums.items() if codes.size else ():
                sums.add(self._values(codes, a), self._values(codes, b))
            self._rows += codes.shape[1]
            yield codes

    def _values(self, codes: Array, at: int) -> Array:
        return self._items[at].values[codes[at].astype(np.intp)] if at in self._items else codes[at]

    def _in_sample(self, a: int, b: int) -> float:
        if (a, b) in self._sums:
            return self._sums[a, b].correlation
        if (a, b) not in self._tables:
            return paired(self.first_rows[a], self.first_rows[b], self._model.measure)
        table = self._tables[a, b].reshape(len(self._items[a]), -1)
        if min(table.any(axis=0).sum(), table.any(axis=1).sum()) < 2:
            return np.nan
        x, y = self._items[a].values, self._items[b].values
        return float(measures.evaluate(table / table.sum(), self._model.measure, x, y)[0])

    def __str__(self) -> str:
        model, names = self._model, self._model.names
        if not self._pairs:
            return f"{names[0]}: {model.margins[names[0]]!r}"
        i, j = np.transpose(self._pairs)
        columns = {} if model.target is None else {"target": model.target.to_numpy()[i, j]}
        columns["achieved"] = model.association().to_numpy()[i, j]
        columns["in sample"] = np.array([self._in_sample(a, b) for a, b in self._pairs])
        table = pd.DataFrame(columns, [f"{names[a]} - {names[b]}" for a, b in self._pairs])
        lines = [f"{measures.TITLES[model.measure]}, {model.family} family"]
        lines.append((table.round(6) + 0.0).to_string(float_format="{:.6f}".format, na_rep="-"))
        if len(self._deviations) > len(table):
            lines.append(f"... and {len(self._deviations) - len(table):,} more pairs")
        kept = self.first_rows.shape[1]
        if len(self._tables) + len(self._sums) < len(self._pairs) and kept < self._rows:
            lines.append(f"In sample, pairs without a table are ranked in the first {kept:,} rows.")
        if model.target is not None:
            lines.append(
                f"Largest difference between target and achieved: {self._deviations.max():.1e}"
            )
        return "\n".join(lines)
