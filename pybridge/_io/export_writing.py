"""Writing a whole survey with its codebook, in the format that the extension names."""

from collections.abc import Callable
from functools import partial
from typing import Any, BinaryIO

import pandas as pd

from .._base import FilePath, atomic, checks, optional_module
from .._margins import label_values
from .._reading.codebook import Codebook
from .rows import write_parquet
from .sheet_writing import write_csv, write_workbook
from .stat_writing import write_spss, write_stata

_Writer = Callable[[BinaryIO, pd.DataFrame, Codebook, dict[str, Any]], None]


def _write_parquet(
    stream: BinaryIO, frame: pd.DataFrame, book: Codebook, values: dict[str, Any]
) -> None:
    """Write Parquet. A column has one type, so a mixture of numbers and text becomes text."""
    for name in frame:
        column = frame[name]
        listed = isinstance(column.dtype, pd.CategoricalDtype)
        entries = column.cat.categories if listed else column
        if pd.api.types.infer_dtype(entries) in ("mixed", "mixed-integer"):
            frame[name] = column.map(str, na_action="ignore")
    if values:
        frame.attrs[label_values.VALUES] = {
            name: {str(label): code for label, code in codes.items()}
            for name, codes in values.items()
        }
    write_parquet(stream, frame, [frame])


# By extension: the writer, and the package that it needs.
_FORMATS: dict[str, tuple[_Writer, str | None]] = {
    ".csv": (partial(write_csv, tabs=False), None),
    ".tsv": (partial(write_csv, tabs=True), None),
    ".parquet": (_write_parquet, "pyarrow"),
    ".xlsx": (write_workbook, "openpyxl"),
    ".sav": (write_spss, "pyreadstat"),
    ".dta": (write_stata, "pyreadstat"),
}


def writer_for(path: FilePath) -> _Writer:
    """Return the writer for a path. Raise if its format is unknown or needs a missing package."""
    suffix = checks.one_of("the output's extension", atomic.as_path(path).suffix.lower(), _FORMATS)
    writer, package = _FORMATS[suffix]
    if package:
        optional_module(package, "files", f"Writing {suffix}")
    return writer


def write_export(frame: pd.DataFrame, codebook: Codebook, path: FilePath) -> None:
    """Write the file whole or not at all."""
    write, names = writer_for(path), list(map(str, frame.columns))
    checks.distinct(names, "column name")
    stored = frame.attrs.get(label_values.VALUES, {})
    bare = label_values.without_attrs(frame).set_axis(names, axis=1)
    values = {
        name: dict(codes)
        for name in names
        if isinstance(bare[name].dtype, pd.CategoricalDtype)
        if (codes := label_values.find(bare[name], name, stored, names))
    }
    with atomic.replacing(path) as stream:
        write(stream, bare, codebook, values)
