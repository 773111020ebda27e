"""Scenarios as r/R/scenario.R calls them."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from .._base import InputError
from .._model.clusters import Clusters
from .._model.model import Model
from .._model.scenario import Scenario, scenario_from_text, scenario_text
from .wire import WithAttributes, called, texts

# R tells NA from NaN by the low bits.
_NA = np.uint64(0x7FF80000000007A2).view(np.float64)


class _ForR(Scenario):
    """A scenario whose rows have R's NA for missing values, and unordered factors as covariates."""

    def _sample(self, *arguments: Any, **options: Any) -> pd.DataFrame:
        return self._for_r(super()._sample(*arguments, **options))

    def to_long(self, rows: Any) -> pd.DataFrame:
        return self._for_r(super().to_long(rows))

    def _for_r(self, rows: pd.DataFrame) -> pd.DataFrame:
        for name, dtype in rows.dtypes.items():
            if isinstance(dtype, pd.CategoricalDtype) and name in self.covariates:
                rows[name] = rows[name].cat.as_unordered()
            elif dtype.kind == "f" and rows[name].hasnans:
                rows[name] = np.where(rows[name].isna(), _NA, rows[name])
        return rows


@lru_cache(maxsize=16)
def from_r(text: Any) -> Scenario:
    if not isinstance(text, str):
        raise InputError("a scenario has been altered. Make it again by pb_scenario.")
    scenario = _ForR.__new__(_ForR)
    vars(scenario).update(vars(scenario_from_text(text)))
    return scenario


def to_r(scenario: Scenario) -> WithAttributes:
    effects = {
        term: {name: _effect(one) for name, one in by_outcome.items()}
        for term, by_outcome in scenario.effects.items()
    }
    fields = {
        "model": scenario.model,
        "outcomes": texts(scenario.names),
        "covariates": texts(scenario.covariates),
        "effects": effects,
        "link": scenario.link,
        "keep": scenario.keep,
        **({"reference": pd.Series(scenario.reference)} if scenario.reference else {}),
        "json": scenario_text(scenario),
    }
    return WithAttributes(fields, {"class": "pb_scenario"})


def _effect(entry: Any) -> Any:
    return pd.Series(entry, dtype=float) if isinstance(entry, dict) else np.array(entry, float)


def _are_whole(values: Any) -> bool:
    return all(isinstance(one, float) and one.is_integer() and abs(one) < 2**31 for one in values)


def _levels(given: Any) -> Any:
    if not isinstance(given, list):
        return given
    return list(map(int, given)) if _are_whole(given) else list(map(_levels, given))


def _with_integers(covariates: Any) -> Any:
    """Convert whole doubles from R to integers, so that a saved scenario has 1 and not 1.0."""
    if isinstance(covariates, pd.DataFrame):
        whole = [name for name, column in covariates.items() if _are_whole(column.unique())]
        return covariates.astype(dict.fromkeys(whole, np.int64))
    if isinstance(covariates, list):
        return list(map(_with_integers, covariates))
    if isinstance(covariates, dict):
        return {name: _levels(one) for name, one in covariates.items()}
    return covariates


def _clusters(size: Any, icc: Any, covariates: Any = None, **options: Any) -> Clusters:
    return Clusters(size, icc, _with_integers(covariates), **options)


def _scenario(
    model: Model, covariates: Any = None, effects: Any = None, clusters: Any = None, **options: Any
) -> Scenario:
    clusters = clusters and _clusters(**clusters)
    return Scenario(model, _with_integers(covariates), effects or {}, clusters=clusters, **options)


def sample(model: Model | Scenario, **options: Any) -> pd.DataFrame:
    if isinstance(model, Scenario) and options.pop("exact", False):
        raise InputError("a scenario's people differ in their margins. Leave exact out.")
    return called(model.sample, options)


SCENARIO_STEPS: dict[str, Callable[..., Any]] = {
    "scenario": _scenario,
    "clusters": lambda **given: repr(_clusters(**given)),
    "given": lambda scenario, values: scenario.given(values or {}),
    "to_long": lambda scenario, rows: scenario.to_long(rows),
}
