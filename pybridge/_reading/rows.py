"""Whatever is given as `data`: rows in memory, or the path of a file."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._base import InputError, about
from .._survey.columns import choose
from .._survey.intake import as_frame
from .._wording.spelling import key
from .codebook import Codebook
from .data import as_survey
from .export_reading import Table, read_table


class FileOptions(NamedTuple):
    header: int | None = None
    sheet: str | None = None
    encoding: str | None = None


def is_path(data: object, options: FileOptions) -> bool:
    names_file = isinstance(data, str) or hasattr(data, "__fspath__")
    if not names_file and options != FileOptions():
        raise InputError("header, sheet and encoding are for a file. Leave them out.")
    return names_file


def rows_of(
    data: Any, options: FileOptions, columns: Any, exclude: Any, also: Iterable[Any] = ()
) -> pd.DataFrame:
    """Return all the columns, before any missing code or order is applied.

    Of a text file, only the chosen columns and those that the arguments `also` name are read as
    numbers. A name there may be a product, such as "a:b".
    """
    if not is_path(data, options):
        return as_frame(data)
    table = read_table(data, *options)
    if not table.is_text:
        return table.cells
    names = list(table.cells.columns)
    others = set()
    for argument in also:
        for name in argument if isinstance(argument, list | tuple | np.ndarray) else [argument]:
            if isinstance(name, str):
                others |= {key(name), *map(key, name.split(":"))}
    with about(str(data)):
        chosen = choose(names, columns, exclude) + [name for name in names if key(name) in others]
        return table.typed(set(chosen))[0]


def tidied(
    data: Any, options: FileOptions, columns: Any, exclude: Any, missing: Any, order: Any
) -> pd.DataFrame:
    """Return the data as `read_data` would. Rows in memory are unchanged if no option is given."""
    chosen = columns, exclude, missing, order
    if is_path(data, options):
        return as_survey(read_table(data, *options), *chosen)
    frame = as_frame(data)
    if all(one is None for one in chosen):
        return frame
    return as_survey(Table("data", frame, Codebook()), *chosen).set_axis(frame.index)
