"""Writing a sample as Parquet, and a warning about labels that text files would lose."""

import json
from collections.abc import Iterable
from typing import BinaryIO

import pandas as pd

from .._base import InputWarning, listing, optional_module, warn
from .._base.foreign import ATTRS_KEY
from .._wording.spelling import BLANKS, key


def warn_of_blank_labels(frame: pd.DataFrame) -> None:
    """Warn once of all the labels that would be read back from a sheet as missing values."""
    labels = {name: getattr(dtype, "categories", ()) for name, dtype in frame.dtypes.items()}
    affected = {
        name: blank
        for name, listed in labels.items()
        if (blank := [text for text in listed if isinstance(text, str) and key(text) in BLANKS])
    }
    if affected:
        texts = dict.fromkeys(text for blank in affected.values() for text in blank)
        warn(
            f"{listing(texts)} in {listing(affected)} will be read back from this file as missing. "
            "If that is not meant, change the label, or write Parquet.",
            InputWarning,
        )


def write_parquet(stream: BinaryIO, like: pd.DataFrame, frames: Iterable[pd.DataFrame]) -> None:
    """Write the frames as one Parquet file, with the column types of `like`."""
    arrow = optional_module("pyarrow", "files", "Writing Parquet")
    parquet = optional_module("pyarrow.parquet", "files", "Writing Parquet")
    schema = arrow.Table.from_pandas(like, preserve_index=False).schema
    if like.attrs:
        schema = schema.with_metadata(schema.metadata | {ATTRS_KEY: json.dumps(like.attrs)})
    with parquet.ParquetWriter(stream, schema) as writer:
        for frame in frames:
            writer.write_table(arrow.Table.from_pandas(frame, schema, preserve_index=False))
