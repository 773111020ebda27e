"""The numbers behind the pictures, for matplotlib and for R's graphics alike."""

import math
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import pandas as pd

from .._base import Array, InputError, Measure, checks, listing
from .._base.errors import collected_warnings
from .._constructions import resolve
from .._estimation.descriptive import association
from .._margins import measures, mixed
from .._margins.batches import Tile, TileMeasure
from .._margins.continuous import Continuous
from .._margins.ordinal import Margin, categories
from .._margins.variables import Variables, as_variables
from .._model.api import bounds, join
from .._model.model import Model
from .._survey.intake import as_frame
from .._wording.spelling import key
from .paired import paired


@dataclass(frozen=True)
class Curve:
    parameter: Array
    association: Array
    lower: float
    upper: float
    label: str
    # Whether the parameter spans orders of magnitude, as an odds ratio does.
    logarithmic: bool


def association_curve(margins: Any, family: Any, df: float | None, measure: Measure) -> Curve:
    """Return a pair's association by parameter, without the outer ends where it is nearly flat."""
    variables = as_variables(margins)
    chosen = resolve(family, df, len(variables))
    copula = chosen.copula
    if len(variables) != 2 or copula is None:
        raise InputError(
            "a curve takes two margins and a one-parameter copula, such as 'frank'. For a factor "
            "family, draw the curve of its link."
        )
    label = f"{copula.symbol} of the {copula.name} copula"
    chosen.admit(variables)
    if chosen.accepts_continuous and any(mixed.pairs(list(variables.values()))):
        return _latent_curve(variables, family, df, measure, label)
    tile = Tile.of_pair(list(variables.values()))
    measured = TileMeasure(tile, measures.as_measure(measure))
    grid = np.unique(np.linspace(-8, 8, 241).clip(*copula.span))
    values = np.array([measured.read(copula.excess(tile.u, tile.v, x[None]))[0] for x in grid])
    parameter = np.array([copula.parameter(x) for x in grid])
    shown = np.isfinite(values)
    if not shown.any():
        raise InputError(f"the cdf of {copula.name!r} gives no valid table. Check its formula.")
    if np.abs(parameter).max() > 1:
        low, high = np.nanmin(values), np.nanmax(values)
        shown &= np.abs(values - (low + high) / 2) <= 0.475 * (high - low)
    lower, upper = measured.bounds()
    parameter, values = parameter[shown], values[shown]
    wide = bool(0 < 100 * parameter.min() < parameter.max() and parameter.max() > 1)
    if math.isnan(copula.coordinate(0.5)) and parameter.min() < 0 < parameter.max():
        # Gumbel's has no member between -1 and 1, so its line is broken there.
        at = int(np.argmax(parameter > 0))
        parameter, values = np.insert(parameter, at, [-1, 0]), np.insert(values, at, [0, np.nan])
    return Curve(parameter, values, float(lower[0]), float(upper[0]), label, wide)


def _latent_curve(
    pair: Variables, family: Any, df: float | None, measure: Measure, label: str
) -> Curve:
    """Return the curve of a pair without a table, on a grid that is denser near -1 and 1."""
    latent = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 41))
    with collected_warnings():  # The measure is named below, so the models' own is not used.
        models = [join(pair, rho, family=family, df=df) for rho in latent]
    values = np.array([model.association(measure).iloc[0, 1] for model in models])
    lower, upper = (float(bound.iloc[0, 1]) for bound in bounds(pair, measure=measure))
    return Curve(latent, values, lower, upper, label, False)


@dataclass(frozen=True)
class Band:
    """A continuous margin's quantile function, scaled to run from 0 to 1, and a few quantiles."""

    probability: Array
    height: Array
    marks: Array
    texts: Array


def quantile_band(margin: Continuous | Margin) -> Band:
    """Return a margin's band. The outer 1% at each end is drawn flat, as it may be unbounded."""
    probability, marks = np.linspace(0, 1, 201), np.array([0.05, 0.25, 0.5, 0.75, 0.95])
    curve, marked = (
        margin.values[np.searchsorted(margin.probabilities.cumsum(), p)]
        if isinstance(margin, Margin)
        else margin.quantile(p)
        for p in (probability.clip(0.01, 0.99), marks)
    )
    if marked[0] < 0 < marked[-1]:
        marked = np.where(np.abs(marked) < 1e-12 * (marked[3] - marked[1]), 0.0, marked)
    for digits in range(3, 18):
        texts = [f"{float(f'{value:.{digits}g}'):.{max(digits, 6)}g}" for value in marked]
        if len(set(texts)) == len(set(marked)):
            break
    height = (curve - curve[0]) / (curve[-1] - curve[0] or 1.0)
    return Band(probability, height, marks, np.array(texts, dtype=object))


def sample_association(model: Model, sample: Any) -> Array:
    """Return the sample's associations on the model's values, with NaN for a constant column."""
    frame = as_frame(sample)
    names = list(map(str, frame.columns))
    checks.known_keys(model.names, names, "column")
    columns, items, order = [], {}, {}
    for name, margin in model.margins.items():
        column = frame.iloc[:, names.index(name)]
        if isinstance(margin, Continuous):
            columns.append(_as_numbers(name, column))
            continue
        columns.append(values := _on_values(name, column, margin))
        if pd.Series(values).nunique() > 1 and not mixed.has_many_values(margin):
            items[name], order[name] = values, margin.values
    tabled = association(items, model.measure, order=order) if len(items) > 1 else pd.DataFrame()
    matrix = tabled.reindex(index=model.names, columns=model.names).to_numpy(float, copy=True)
    continuous = [
        isinstance(m, Continuous) or mixed.has_many_values(m) for m in model.margins.values()
    ]
    for i, j in combinations_with_replacement(range(len(columns)), 2):
        if continuous[i] or continuous[j]:
            matrix[i, j] = matrix[j, i] = paired(columns[i], columns[j], model.measure)
    return matrix


def _as_numbers(name: str, column: pd.Series) -> Array:
    numeric = pd.api.types.is_numeric_dtype(column)
    if not numeric or np.isinf(numbers := column.to_numpy(float, na_value=np.nan)).any():
        raise InputError(
            f"column {name!r} is continuous in the model, so it must hold finite numbers only. "
            "Give a sample of the model.",
            variables=[name],
        )
    return numbers


def _on_values(name: str, column: pd.Series, margin: Margin) -> Array:
    codes, answers = pd.factorize(column.to_numpy(object))
    exact = dict(zip(categories(margin), margin.values, strict=True))
    spelt = {key(category): value for category, value in exact.items()}
    values = [exact.get(answer, spelt.get(key(answer))) for answer in answers]
    if strays := [
        str(answer) for answer, value in zip(answers, values, strict=True) if value is None
    ]:
        raise InputError(
            f"column {name!r} has {listing(strays)}, which the model's margin lacks. Give a sample "
            "with the model's categories.",
            variables=[name],
        )
    return np.array([*values, np.nan], dtype=float)[codes]
