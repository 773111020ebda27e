"""Whatever is given as `data`: rows in memory, or the path of a file."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._base import InputError, about
from .._survey.columns import LINES, choose
from .._survey.intake import as_frame
from .._wording.spelling import BLANKS, key
from .data import Raw, as_survey, read_raw, respelt


class FileOptions(NamedTuple):
    header: int | None = None
    sheet: str | None = None
    encoding: str | None = None


def is_path(data: object, options: FileOptions) -> bool:
    found = isinstance(data, str) or hasattr(data, "__fspath__")
    if not found and options != FileOptions():
        raise InputError("header, sheet and encoding are for a file. Leave them out.")
    return found


def rows_of(
    data: Any, options: FileOptions, columns: Any, exclude: Any, also: Iterable[Any] = ()
) -> pd.DataFrame:
    """All the columns, before any missing code or order is applied.

    Of a text file, only the chosen columns and those that the arguments `also` name are read as
    numbers. A name there may be a product, such as "a:b".
    """
    if not is_path(data, options):
        return as_frame(data)
    raw = read_raw(data, *options)
    if raw.grid is None:
        return raw.cells
    names = list(map(str, raw.cells.columns))
    with about(str(data)):
        listed = (own if isinstance(own, list | tuple | np.ndarray) else [own] for own in also)
        named = [one for own in listed for one in own if isinstance(one, str)]
        others = {key(part) for one in named for part in (one, *one.split(":"))}
        chosen = {*choose(names, columns, exclude), *(one for one in names if key(one) in others)}
        cells = respelt(raw.cells, raw.grid, chosen)
    for at, name in enumerate(names):
        if name in chosen:
            cells.isetitem(at, _typed(cells.iloc[:, at]))
    return cells.rename_axis(LINES)


def _typed(cells: pd.Series) -> Any:
    """Numbers if all are, unless one is too long for a double; and true and false as booleans."""
    codes, texts = pd.factorize(cells.to_numpy(object))
    keys = [np.nan if own in BLANKS else own for own in map(key, texts)]
    if all(isinstance(own, float) and not abs(own) >= 2**53 for own in keys):
        return np.array([*keys, np.nan])[codes]
    if {"true", "false"} <= set(keys):
        flags = {"true": True, "false": False}
        entries = [flags.get(str(own), text) for own, text in zip(keys, texts, strict=True)]
        return np.array([*entries, None], object)[codes]
    return cells


def tidied(
    data: Any, options: FileOptions, columns: Any, exclude: Any, missing: Any, order: Any
) -> pd.DataFrame:
    """As `read_data` gives them. Rows in memory stay as they are if no option is given."""
    chosen = columns, exclude, missing, order
    if is_path(data, options):
        return as_survey(read_raw(data, *options), *chosen)
    frame = as_frame(data)
    if all(one is None for one in chosen):
        return frame
    return as_survey(Raw("data", frame, None), *chosen).set_axis(frame.index)
