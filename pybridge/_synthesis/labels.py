"""The value labels and codes that a copy may carry."""

from typing import Any

import pandas as pd

from .._margins import label_values
from .._reading.codebook import Codebook
from .fields import Field


def kept_labels(
    frame: pd.DataFrame, book: Codebook, fields: list[Field]
) -> tuple[Codebook, dict[str, dict[Any, float]]]:
    """The copy's codebook, and by column the value of each label."""
    copied = {field.name for field in fields if field.copied}
    book = book.of_copy(list(map(str, frame.columns)), copied)
    for field in fields:
        if field.withheld and (labels := book.labels.get(field.name)):
            kept = set(field.entries.dropna())
            book.labels[field.name] = {
                code: text
                for code, text in labels.items()
                if code in kept or not isinstance(code, str)
            }
    stored = frame.attrs.get(label_values.VALUES, {})
    return book, {
        field.name: dict(own)
        for field in fields
        if field.copied and isinstance(field.entries.dtype, pd.CategoricalDtype)
        if (own := label_values.find(field.entries, field.name, stored, copied))
    }
