"""Writing a sample as Parquet, chunk by chunk, and what text files would lose of it."""

import json
from collections.abc import Iterable, Mapping
from typing import BinaryIO

import numpy as np
import pandas as pd

from .._base import Array, InputWarning, listing, optional_module, warn
from .._base.foreign import ATTRS_KEY
from .._margins import Variables
from .._margins.draws import draw_type
from .._model.frames import as_frame
from .._wording.spelling import BLANKS, key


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
            f"{listing(texts)} in {listing(found)} will be read back from this file as missing. "
            "If that is not meant, change the label, or write Parquet.",
            InputWarning,
        )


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
