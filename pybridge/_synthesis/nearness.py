"""How near a copy came to the real rows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._base import Array
from .cellwise import compared, fields_by_column
from .fields import BLANK, CONTINUOUS, Field
from .moments import Moments
from .parts import Parts

# Fewer rows than this say too little about a pair to judge a copy by.
LEAST_ROWS = 30


@dataclass(frozen=True)
class Nearness:
    # A row for each category and kind of gap, and for each pair: real, and copy.
    shares: pd.DataFrame
    pairs: pd.DataFrame
    # By copied column, the largest difference of a share between its real cells and the copy's.
    share_differences: pd.Series
    # Rows of the copy that equal a real row; those that equal a unique one; real rows with a twin.
    equal: int
    equal_to_unique: int
    real_twins: int
    # Columns that were to be blank, and are not.
    not_blank: list[str]
    # An answer that fewer people gave is never named.
    least: int


def _shares(fields: list[Field], codes: list[Array]) -> pd.DataFrame:
    names, found = [], []
    for field, own in zip(fields, codes, strict=True):
        both = np.array([field.counts, np.bincount(own, minlength=len(field.counts))], float)
        both /= both.sum(axis=1, keepdims=True)
        if field.copied:
            found.append(both[:, field.size if field.kind == CONTINUOUS else 0 :].T)
            names += [field.name] * len(found[-1])
    return pd.DataFrame(np.vstack([np.zeros((0, 2)), *found]), names, ["real", "copy"])


def _pairs(fields: list[Field], real: Moments, copy: list[Array]) -> pd.DataFrame:
    answers = Parts(fields, copy, {}, with_gaps=False)  # They lead the parts of `real`.
    names = np.array([fields[part.field].name for part in answers.all], dtype=object)
    i, j = np.triu_indices(len(names), 1)
    real, ours = real.among(np.arange(len(names))), answers.moments(copy)
    target, found, drawn = real.correlations(), ours.correlations(), ours.both
    kept = (real.both >= min(LEAST_ROWS, answers.n)) & (drawn >= min(LEAST_ROWS, len(copy[0])))
    kept &= np.isfinite(target + found)
    i, j = i[kept[i, j]], j[kept[i, j]]
    return pd.DataFrame(
        {"first": names[i], "second": names[j], "real": target[i, j], "copy": found[i, j]}
        | {"rows": drawn[i, j]}
    )


def nearness(
    fields: list[Field],
    moments: Moments,
    real: pd.DataFrame,
    copy: tuple[pd.DataFrame, list[Array]],
    least: int,
) -> Nearness:
    """`moments` are the real rows'. `copy` is its rows, and the states of `fields` in it."""
    rows, codes = copy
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
        for found, own in zip(hashes, (cells.real, cells.copy), strict=True):
            found *= np.uint64(0x9E3779B97F4A7C15)
            found += own.astype(np.uint64)
    theirs, ours = map(pd.Index, hashes)
    ours = ours if differences else ours[:0]
    twins = theirs.duplicated(keep=False)
    return Nearness(
        _shares(fields, codes),
        _pairs(fields, moments, codes),
        pd.Series(differences, dtype=float),
        int(ours.isin(theirs).sum()),
        int(ours.isin(theirs[~twins]).sum()),
        int(twins.sum()),
        not_blank,
        least,
    )
