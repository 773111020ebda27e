"""Writing a sample, chunk by chunk, as delimited text or Parquet."""

import json
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from .._base import Array, InputWarning, listing, optional_module, warn
from .._base.foreign import ATTRS_KEY
from .._margins import Variables
from .._margins.continuous import Continuous
from .._margins.draws import draw_type
from .._margins.ordinal import Margin, categories
from .._model.frames import as_frame
from .._wording.spelling import BLANKS, guarded, key

# No UTF-8 text holds this byte, so it can pad cells to one width and be deleted afterwards.
PAD = b"\xff"
_BATCH_BYTES = 1 << 20
# The longest repr of a double, and a separator.
_NUMBER_BYTES = 25


def warn_of_blank_labels(labels: Mapping[str, Iterable[object]]) -> None:
    """One warning for all the categories that a sheet cannot tell from a gap."""
    found = {
        name: own
        for name, listed in labels.items()
        if (own := [one for one in listed if isinstance(one, str) and key(one) in BLANKS])
    }
    if found:
        texts = dict.fromkeys(one for own in found.values() for one in own)
        warn(
            f"{listing(texts)} in {listing(found)} will be read back from this file as no answer. "
            "If that is not meant, change the label, or write Parquet.",
            InputWarning,
        )


def _cell(item: object, end: str) -> bytes:
    text = guarded(item) if isinstance(item, str) else repr(item)
    if text != text.strip() or any(mark in text for mark in ',;\t"\n\r'):
        text = '"' + text.replace('"', '""') + '"'
    return (text + end).encode()


@cache
def _arrow() -> Any:
    try:
        import pyarrow.compute
    except ImportError:
        return None
    return pyarrow


def decimals(numbers: Array, end: str) -> Array:
    """Each number's repr, the shortest text that reads back as it, as a padded cell.

    Arrow, if it is there, is several times faster. It gets only the numbers that it spells as
    Python does, so a file does not depend on what is installed.
    """
    cells = np.empty(len(numbers), dtype=f"S{_NUMBER_BYTES}")
    plain = np.zeros(len(numbers), dtype=bool)
    if arrow := _arrow():
        size = np.abs(numbers)
        plain = (size >= 1e-4) & (size < 1e9) & (numbers != np.rint(numbers))
        texts = arrow.array(np.where(plain, numbers, 0.5)).cast("string")
        filled = arrow.compute.ascii_rpad(texts, _NUMBER_BYTES, "\0")
        cells[:] = np.frombuffer(filled.buffers()[2], cells.dtype, len(cells))
    cells[~plain] = list(map(repr, numbers[~plain].tolist()))
    letters = cells.view(np.uint8)
    letters |= (letters == 0) * np.uint8(ord(PAD))
    letters[_NUMBER_BYTES - 1 :: _NUMBER_BYTES] = ord(end)
    return cells


def padded(cells: list[bytes]) -> Array:
    width = max(map(len, cells))
    return np.array([cell.ljust(width, PAD) for cell in cells], dtype=f"S{width}")


def _speller(margin: Margin | Continuous, end: str) -> Callable[[Array], Array]:
    """From draws to cells of one width. Each category is formatted once."""
    if isinstance(margin, Continuous):
        return lambda draws: decimals(draws, end)
    table = padded([_cell(item, end) for item in categories(margin)])
    return lambda draws: table.take(draws.astype(np.intp))


def write_delimited(
    stream: BinaryIO, variables: Variables, chunks: Iterable[Array], separator: str
) -> None:
    ends = [separator] * (len(variables) - 1) + ["\n"]
    stream.write(b"".join(map(_cell, variables, ends)))
    spellers = list(map(_speller, variables.values(), ends))
    layout = np.dtype([(f"f{at}", spell(np.zeros(1)).dtype) for at, spell in enumerate(spellers)])
    mixed = any(isinstance(margin, Continuous) for margin in variables.values())
    step = max(1, _BATCH_BYTES * (8 if mixed else 1) // layout.itemsize)
    for codes in chunks:
        for start in range(0, codes.shape[1], step):
            part = codes[:, start : start + step]
            rows = np.empty(part.shape[1], dtype=layout)
            for at, spell in enumerate(spellers):
                rows[f"f{at}"] = spell(part[at])
            # The first is the faster where there is much padding, the second where there is little.
            joined = rows.tobytes()
            stream.write(joined.translate(None, PAD) if mixed else joined.replace(PAD, b""))


def _spelt(column: pd.Series, end: str) -> Array:
    """Cells of one width, in which a gap is empty."""
    if column.dtype.kind == "f":
        numbers = column.to_numpy(float, na_value=np.nan)
        gaps = np.isnan(numbers)
        cells = decimals(np.where(gaps, 0.5, numbers), end)
        cells[gaps] = end.encode().rjust(_NUMBER_BYTES, PAD)
        return cells
    codes, distinct = pd.factorize(column)
    return padded([*(_cell(item, end) for item in distinct.tolist()), end.encode()])[codes]


def write_delimited_frames(
    stream: BinaryIO, names: list[str], frames: Iterable[pd.DataFrame], separator: str
) -> None:
    ends = [separator] * (len(names) - 1) + ["\n"]
    stream.write(b"".join(map(_cell, names, ends)))
    step = max(1, _BATCH_BYTES // len(names))
    for frame in frames:
        for start in range(0, len(frame), step):
            part = frame.iloc[start : start + step]
            cells = [_spelt(part[name], end) for name, end in zip(names, ends, strict=True)]
            letters = np.hstack([one.view(np.uint8).reshape(len(part), -1) for one in cells])
            stream.write(letters.tobytes().translate(None, PAD))


def write_parquet(stream: BinaryIO, variables: Variables, chunks: Iterable[Array]) -> None:
    kind = draw_type(variables.values())
    like = as_frame(np.zeros((len(variables), 1), dtype=kind), variables)
    write_parquet_frames(stream, like, (as_frame(codes, variables) for codes in chunks))


def write_parquet_frames(
    stream: BinaryIO, like: pd.DataFrame, frames: Iterable[pd.DataFrame]
) -> None:
    """The file takes its columns' types from `like`."""
    arrow = optional_module("pyarrow", "files", "Writing Parquet")
    parquet = optional_module("pyarrow.parquet", "files", "Writing Parquet")
    schema = arrow.Table.from_pandas(like, preserve_index=False).schema
    if like.attrs:
        schema = schema.with_metadata(schema.metadata | {ATTRS_KEY: json.dumps(like.attrs)})
    with parquet.ParquetWriter(stream, schema) as writer:
        for frame in frames:
            writer.write_table(arrow.Table.from_pandas(frame, schema, preserve_index=False))
