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
    stored, values = frame.attrs.get(label_values.VALUES, {}), {}
    for field in (field for field in fields if field.copied):
        if field.labels is not None and field.name in book.labels:
            book.labels[field.name] = field.labels
        if isinstance(field.entries.dtype, pd.CategoricalDtype):
            listed = field.entries.cat.categories.tolist()
            own = field.values or label_values.find(field.entries, field.name, stored, copied)
            values[field.name] = {label: own[label] for label in listed if label in own}
            if field.name in book.missing:
                book.missing[field.name] = [
                    one for one in book.missing[field.name] if one in listed
                ]
    return book, {name: own for name, own in values.items() if own}
