"""Reordering existing columns toward a rank correlation (Iman and Conover 1982)."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._base import Array, Columns, Data, InputError, MissingCodes, Order, Seed, checks, linalg
from .._constructions import resolve
from .._constructions.problem import Problem
from .._margins import Margin
from .._margins.patterns.base import Pattern, Setting
from .._margins.types import Target
from .._margins.variables import as_matrix, check_count
from .._reading.rows import FileOptions, tidied
from .._survey.columns import Column, tidy

# Finer columns are grouped to this many quantiles, only to work out the effect of their ties.
_GROUPS = 200


def iman_conover(
    data: Data,
    target: Target,
    *,
    rng: Seed = None,
    adjust: bool = True,
    columns: Columns | None = None,
    exclude: Columns | None = None,
    missing: MissingCodes | None = None,
    order: Order | None = None,
    header: int | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Shuffle each column separately so that Spearman's correlations come near the target.

    Each column takes the order of one column of correlated normal scores, and keeps exactly its
    values. The columns may be continuous, whole numbers or ordered Categoricals.

    Parameters
    ----------
    target
        One number for all pairs, a matrix, a DataFrame, which is matched by name, or a pattern
        from `pybridge.targets`.
    adjust
        Raise the scores' correlations to make up for ties, which weaken the result. False gives
        the scores the target itself, as in Corduas (2011, section 2.1).
    columns, exclude, missing, order, header, sheet, encoding
        As in `read_data`. `data` may be the path of a file.
    """
    frame = tidied(data, FileOptions(header, sheet, encoding), columns, exclude, missing, order)
    result = frame.copy()
    for at, rows in enumerate(source_rows(frame, target, rng, adjust)):
        result.isetitem(at, frame.iloc[:, at].array.take(rows))
    return result


def source_rows(frame: pd.DataFrame, target: Any, rng: Seed, adjust: bool = True) -> Array:
    """Return, for each column, the row that each of its new entries comes from."""
    check_count(frame.shape[1])
    columns, generator = tidy(frame), checks.generator(rng)
    for column in columns:
        _refuse_if_unranked(column)
    n, names = len(frame), [column.name for column in columns]
    if n <= len(names):
        raise InputError(
            f"{n} rows are too few for {len(names)} columns. Give more rows than columns."
        )
    variables = {column.name: _ties(column) for column in columns}
    if isinstance(target, Pattern):
        target = target.as_matrix(Setting(names, map(_variance, columns), "spearman"))
    problem = Problem(variables, as_matrix(target, names, "the target"), "spearman")
    if checks.flag("adjust", adjust):
        latent = np.asarray(resolve("gaussian", None, len(names)).nearest(problem, 0.0).parameter)
    else:
        problem.refuse_if_not_a_correlation_matrix(repairable=False)
        latent = problem.target
    scores = _uncorrelated_scores(n, len(names), generator) @ linalg.symmetric_root(latent)
    sources = np.empty((len(columns), n), dtype=np.intp)
    for source, score, column in zip(sources, scores.T, columns, strict=True):
        source[np.argsort(score, kind="stable")] = np.argsort(column.codes, kind="stable")
    return sources


def _refuse_if_unranked(column: Column) -> None:
    if column.values is None:
        fault = "is text of unknown order. Make it an ordered factor."
    elif (column.codes < 0).any():
        fault = "has missing values. Drop or fill those rows."
    elif np.count_nonzero(column.counts()) < 2:
        fault = "is constant. Leave it out."
    else:
        return
    raise InputError(f"column {column.name!r} {fault}", variables=[column.name])


def _variance(column: Column) -> float:
    return float(np.asarray(column.values, float)[column.codes].var())


def _ties(column: Column) -> Margin:
    counts = column.counts()
    if len(counts) > _GROUPS:
        middles = (np.cumsum(counts) - counts / 2) / counts.sum()
        counts = np.bincount((middles * _GROUPS).astype(int), counts)
    return Margin.from_counts(counts)


def _uncorrelated_scores(n: int, count: int, rng: np.random.Generator) -> Array:
    """Return shuffled van der Waerden scores, with their chance correlation removed."""
    base = ndtri(np.arange(1, n + 1) / (n + 1))
    while True:
        scores = np.column_stack([rng.permutation(base) for _ in range(count)])
        values, vectors = np.linalg.eigh(scores.T @ scores)
        if values[0] > 1e-10 * values[-1]:
            return scores @ (vectors / np.sqrt(values)) @ vectors.T
