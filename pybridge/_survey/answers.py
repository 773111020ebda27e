"""Observations in the one form that every estimator reads."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._base import Array, InputError, InputWarning, checks, warn
from .._base.limits import MAX_TABLE_CELLS
from .._base.messages import advice, api
from .._margins.variables import check_count, default_names
from .columns import (
    LINES,
    Column,
    choose,
    still_nominal,
    tidy,
    warn_of_unmatched,
    with_unused_categories,
)
from .continuous import continuous_names, warn_of_ties
from .covariates import Covariates, read
from .intake import as_frame, as_table, axis_categories
from .refusal import pairs_without_overlap, refuse
from .screening import Screening, screened, screening
from .weights import as_weights, warn_if_modelled, warn_if_not_counts, warn_of_guess


@dataclass(frozen=True)
class Answers:
    columns: list[Column]
    # None if every row counts once.
    weights: Array | None = None
    # Whether the weights are sampling weights, which carry no extra information, or frequencies.
    sampled: bool = False
    covariates: Covariates | None = None

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def items(self) -> list[int]:
        """Where the ordinal columns stand."""
        return [at for at, column in enumerate(self.columns) if not column.continuous]

    @property
    def n(self) -> float:
        return float(len(self.columns[0].codes) if self.weights is None else self.weights.sum())

    @property
    def row_weights(self) -> Array:
        return np.ones(len(self.columns[0].codes)) if self.weights is None else self.weights

    @property
    def variance_weights(self) -> Array | None:
        """How much each row adds to a sum's variance."""
        return self.weights**2 if self.sampled and self.weights is not None else self.weights

    @property
    def design_effect(self) -> float:
        """Kish's design effect: the factor by which sampling weights inflate variances."""
        weights = self.variance_weights
        return 1.0 if weights is None else float(weights.sum() / self.n)

    def complete_cases(self) -> "Answers":
        kept = np.all([column.codes >= 0 for column in self.columns], axis=0)
        weights = None if self.weights is None else self.weights[kept]
        if self.sampled and weights is not None and len(weights):
            weights = weights / weights.mean()
        columns = [replace(column, codes=column.codes[kept]) for column in self.columns]
        return Answers(columns, weights, self.sampled, self.covariates and self.covariates[kept])

    def counts(self, at: int) -> Array:
        column = self.columns[at]
        if self.weights is None:
            return column.counts().astype(float)
        return np.bincount(column.codes + 1, self.weights, len(column) + 1)[1:].astype(float)

    def ranks(self, at: int, kept: Array) -> Array:
        """Return each row's rank among the `kept` categories; one past the last if missing."""
        column = self.columns[at]
        if len(kept) == len(column) and not column.has_missing:
            return column.codes
        places = np.full(len(column) + 1, len(kept))
        places[kept] = np.arange(len(kept))
        return places.take(column.codes)


def tabulate(rows: Array, columns: Array, shape: tuple[int, int], weights: Array | None) -> Array:
    """Cross-tabulate two variables' ranks, with a last row and column for missing values."""
    height, width = shape[0] + 1, shape[1] + 1
    return np.bincount(rows * width + columns, weights, height * width).reshape(height, width)


def from_rows(
    data: Any,
    weights: Any = None,
    weight_type: Any = None,
    columns: Any = None,
    exclude: Any = None,
    missing: Any = None,
    order: Any = None,
    continuous: Any = None,
    whole_scale: bool = False,
    covariates: list[list[str]] | None = None,
) -> Answers:
    """Check and code a user's rows. `covariates` come from `covariates.products`."""
    frame = whole = as_frame(data)
    names = [str(name) for name in frame.columns]
    chosen = choose(names, columns, exclude)
    if isinstance(weights, str):
        (name,) = choose(names, weights, None)
        weights, chosen = frame.iloc[:, names.index(name)], [c for c in chosen if c != name]
    check_count(len(chosen))
    continuous_columns = continuous_names(continuous, names, chosen, order)
    weights, sampled = as_weights(weights, weight_type, frame.index)
    used = np.arange(len(frame)) if weights is None else np.flatnonzero(weights)
    if weights is not None and not weights.all():
        frame, weights = frame[weights > 0], weights[weights > 0]
    lines = frame.index if frame.index.name == LINES else None

    def screen(missing: Any, order: Any) -> Screening:
        coded = tidy(frame, chosen, missing, order)
        return screening(coded, columns is not None, continuous_columns, lines)

    first = screen(missing, order)
    if first.faults or pairs_without_overlap(first.kept):
        refuse(first, screen, names, exclude, missing, order)
    warn_of_unmatched(frame, missing, order)
    modelled = first.accepted(still_nominal(frame, first.kept, order), 1 if covariates else 2)
    warn_of_ties(modelled, weights, sampled)
    if weights is not None:
        warn_if_modelled(weights, modelled)
        if weight_type is None:
            warn_of_guess(weights, modelled)
    if not continuous_columns:
        _warn_if_table(modelled, len(frame))
    weights = _without_empty_rows(modelled, weights, sampled)
    terms = read(whole, covariates, used, missing, order) if covariates else None
    filled = [with_unused_categories(column, whole_scale) for column in modelled]
    return Answers(filled, weights, sampled, terms)


def _warn_if_table(columns: list[Column], rows: int) -> None:
    """Warn of a few rows of numbers that all differ, which may be a table of counts."""
    if rows <= 10 and all(len(column) == rows and column.labels is None for column in columns):
        warn(
            f"these {rows} rows are read as {rows} respondents."
            + advice("If they are a table of counts, use {}.", api("pb.fit_table")),
            InputWarning,
        )


def _without_empty_rows(
    columns: list[Column], weights: Array | None, sampled: bool
) -> Array | None:
    """Give weight 0 to rows with no answer. Sampling weights then sum to the number of others."""
    answered = np.ones(len(columns[0].codes), dtype=bool)
    if all(column.has_missing for column in columns):
        answered = np.any([column.codes >= 0 for column in columns], axis=0)
    if not answered.all():
        weights = answered * (1.0 if weights is None else weights)
    if sampled and weights is not None:
        weights = weights * (answered.sum() / weights.sum())
    return weights


def as_counts(given: Any) -> Array:
    counts = checks.numeric("the counts", given)
    if counts.ndim < 2 or counts.size > MAX_TABLE_CELLS:
        raise InputError(
            f"the counts must be a table with an axis for each of two or more variables, and at "
            f"most {MAX_TABLE_CELLS:,} cells, not of shape {counts.shape}."
        )
    if not (np.isfinite(counts) & (counts >= 0)).all():
        raise InputError("the counts include a negative or missing one. Put 0 in an empty cell.")
    warn_if_not_counts(counts)
    return counts


def _from_array(given: Array) -> Answers | None:
    """Code a small table of integer counts directly, which saves time in every replicate."""
    if given.dtype.kind not in "iu" or given.ndim != 2 or max(given.shape) > 100:
        return None
    cells = np.nonzero(given)
    if (given < 0).any() or not len(cells[0]) or not all(map(np.ptp, cells)):
        return None
    columns = [
        Column(name, codes, np.arange(1.0, size + 1), None, True)
        for name, codes, size in zip(default_names(2), cells, given.shape, strict=True)
    ]
    return Answers(columns, as_counts(given)[cells])


def from_table(given: Any, whole_scale: bool = False) -> Answers:
    """Return a contingency table as one weighted row for each cell. A DataFrame names its axes."""
    if isinstance(given, np.ndarray) and (answers := _from_array(given)):
        return answers
    given = as_table(given)
    counts = as_counts(given)
    axes = getattr(given, "axes", None) or [pd.RangeIndex(size) for size in counts.shape]
    cells = np.nonzero(counts)
    defaults = zip(axes, default_names(len(axes)), strict=True)
    names = [default if axis.name is None else str(axis.name) for axis, default in defaults]
    checks.distinct(names, "variable name")
    labelled = zip(names, axes, cells, strict=True)
    frame = pd.DataFrame({name: axis_categories(name, axis)[at] for name, axis, at in labelled})
    filled = [with_unused_categories(column, whole_scale) for column in screened(tidy(frame))]
    return Answers(filled, counts[cells])
