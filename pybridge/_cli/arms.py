"""A scenario's mean answers by arm and its shares of missing values, tallied by chunk."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._base import Array
from .._io.bars import escaped
from .._margins import Margin
from .._model.scenario import Scenario

_MOST_LEVELS = 6
_MOST_ARMS = 12
_MOST_OUTCOMES = 8


class ArmTally:
    """Running totals by arm. An arm is a combination of the first covariates with few values."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._shown = scenario, list(scenario.names[:_MOST_OUTCOMES])
        self._by: list[str] = []
        # For each arm: the number of people, each outcome's number of answers, and their sums.
        self._totals: dict[str, Array] = {}

    def watch(self, chunks: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
        for rows in chunks:
            if not self._totals:
                self._by = self._grouping_covariates(rows)
            values = np.column_stack([self._values(rows[name]) for name in self._shown])
            terms = np.column_stack([np.ones(len(rows)), ~np.isnan(values), np.nan_to_num(values)])
            keys = [rows[name] for name in self._by] or np.zeros(len(rows))
            sums = pd.DataFrame(terms, rows.index).groupby(keys, observed=True).sum()
            for levels, totals in zip(sums.index, sums.to_numpy(), strict=True):
                arm = self._label(levels if isinstance(levels, tuple) else (levels,))
                self._totals[arm] = self._totals.get(arm, 0) + totals
            yield rows

    def _label(self, levels: tuple[Any, ...]) -> str:
        pairs = zip(self._by, levels, strict=False)
        return ", ".join(f"{name}={level}" for name, level in pairs) or "all"

    def _grouping_covariates(self, rows: pd.DataFrame) -> list[str]:
        chosen, arms = [], 1
        names, clusters = self._scenario.covariates, self._scenario.clusters
        for name in names[1 + (clusters.periods > 1) :] if clusters else names:
            count = rows[name].nunique()
            if 1 < count <= min(_MOST_LEVELS, _MOST_ARMS // arms, len(rows) // 2):
                chosen.append(name)
                arms *= count
        return chosen

    def _values(self, column: pd.Series) -> Array:
        margin = self._scenario.model.margins[str(column.name)]
        if not isinstance(margin, Margin) or margin.labels is None:
            return column.to_numpy(float, na_value=np.nan)
        codes = pd.Categorical(column, categories=margin.labels).codes
        return np.append(margin.values, np.nan)[codes]

    def _split_totals(self) -> list[Array]:
        totals = np.reshape(list(self._totals.values()), (-1, 1 + 2 * len(self._shown)))
        return np.split(totals, [1, 1 + len(self._shown)], axis=1)

    def _means(self) -> pd.DataFrame:
        _, answers, sums = self._split_totals()
        means = sums / np.where(answers, answers, np.nan)
        return pd.DataFrame(means, list(self._totals), self._shown)

    def draw(self, ax: Any) -> None:
        for arm, means in self._means().iterrows():
            ax.plot(means.to_numpy(), marker="o", label=escaped(str(arm)))
        ax.set_xticks(range(len(self._shown)), list(map(escaped, self._shown)))
        ax.set(title="Mean answer in the sample")
        if self._by:
            ax.legend(frameon=False)

    def __str__(self) -> str:
        scenario, (people, answers, _) = self._scenario, self._split_totals()
        link = f"{scenario.link} link" if isinstance(scenario.link, str) else "links by variable"
        lines = [f"Mean answer in the sample ({link}, keep {scenario.keep})"]
        if not self._totals:
            return "There are no people to report on."
        table = self._means().apply(lambda means: means.map("{:.3f}".format)).replace("nan", "-")
        counts = [f"{count:,.0f}" for count in people[:, 0]]
        if (missing := 1 - answers.sum(axis=0) / people.sum()).any():
            table.loc["missing"] = [f"{share:.1%}" for share in missing]
            counts.append("")
        table.insert(0, "people", counts, allow_duplicates=True)
        lines.append(table.to_string())
        if hidden := len(scenario.names) - len(self._shown):
            lines.append(f"... and {hidden:,} more outcomes")
        return "\n".join(lines)
