"""Fidelity: how close the synthetic data are to the real data."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._base import Array
from .cellwise import compared, fields_by_column
from .fields import BLANK, CONTINUOUS, Field
from .parts import Moments, Parts

# Fewer rows than this say too little about a pair to compare it.
LEAST_ROWS = 30


@dataclass(frozen=True)
class Fidelity:
    # A row for each category and kind of missing value, and for each pair: real, and copy.
    shares: pd.DataFrame
    pairs: pd.DataFrame
    # By copied column, the largest difference of a share between its real and synthetic cells.
    share_differences: pd.Series
    # Synthetic rows that equal a real row; those that equal a unique one; duplicated real rows.
    equal: int
    equal_to_unique: int
    real_twins: int
    # Columns that were to be blank, and are not.
    not_blank: list[str]
    # An answer that fewer people gave is never named.
    least: int


def _shares(fields: list[Field], codes: list[Array]) -> pd.DataFrame:
    names, shares = [], []
    for field, states in zip(fields, codes, strict=True):
        both = np.array([field.counts, np.bincount(states, minlength=len(field.counts))], float)
        both /= both.sum(axis=1, keepdims=True)
        if field.copied:
            shares.append(both[:, field.size if field.kind == CONTINUOUS else 0 :].T)
            names += [field.name] * len(shares[-1])
    return pd.DataFrame(np.vstack([np.zeros((0, 2)), *shares]), names, ["real", "copy"])


def _pairs(fields: list[Field], real: Moments, copy: list[Array]) -> pd.DataFrame:
    answers = Parts(fields, copy, {}, with_missing=False)  # They lead the parts of `real`.
    names = np.array([fields[part.field].name for part in answers.all], dtype=object)
    i, j = np.triu_indices(len(names), 1)
    real, synthetic = real.among(np.arange(len(names))), answers.moments(copy)
    target, achieved, drawn = real.correlations(), synthetic.correlations(), synthetic.both
    kept = (real.both >= min(LEAST_ROWS, answers.n)) & (drawn >= min(LEAST_ROWS, len(copy[0])))
    kept &= np.isfinite(target + achieved)
    i, j = i[kept[i, j]], j[kept[i, j]]
    return pd.DataFrame(
        {"first": names[i], "second": names[j], "real": target[i, j], "copy": achieved[i, j]}
        | {"rows": drawn[i, j]}
    )


def fidelity(
    fields: list[Field],
    moments: Moments,
    real: pd.DataFrame,
    rows: pd.DataFrame,
    codes: list[Array],
    least: int,
) -> Fidelity:
    """Compare shares, correlations and whole rows. `rows` and their `codes` are synthetic."""
    hashes, differences = [np.zeros(len(one), dtype=np.uint64) for one in (real, rows)], {}
    not_blank = []
    owners = fields_by_column(list(map(str, real.columns)), fields)
    for at, (name, places) in enumerate(owners.items()):
        field = fields[places[0]]
        if not field.copied:
            if field.kind == BLANK and rows.iloc[:, at].notna().any():
                not_blank.append(name)
            continue
        cells = compared(real.iloc[:, at], rows.iloc[:, at])
        differences[name] = cells.share_difference(field)
        for hashed, states in zip(hashes, (cells.real, cells.copy), strict=True):
            hashed *= np.uint64(0x9E3779B97F4A7C15)
            hashed += states.astype(np.uint64)
    real_rows, copy_rows = map(pd.Index, hashes)
    copy_rows = copy_rows if differences else copy_rows[:0]
    twins = real_rows.duplicated(keep=False)
    return Fidelity(
        _shares(fields, codes),
        _pairs(fields, moments, codes),
        pd.Series(differences, dtype=float),
        int(copy_rows.isin(real_rows).sum()),
        int(copy_rows.isin(real_rows[~twins]).sum()),
        int(twins.sum()),
        not_blank,
        least,
    )
