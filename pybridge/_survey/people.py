"""Whose each row is, where people have several."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._base import Array


@dataclass(frozen=True)
class People:
    # The column that tells them apart, and each row's person, numbered from 0.
    column: str
    codes: Array


def people_of(frame: pd.DataFrame) -> People | None:
    """None if each row is a person of their own."""
    for name, series in frame.items():
        if str(name) in ("id", "participant", "userid"):
            codes = pd.factorize(series)[0]
            if codes.min() >= 0 and np.bincount(codes).mean() >= 2:
                return People(str(name), codes)
    return None
