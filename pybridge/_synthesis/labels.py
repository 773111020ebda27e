"""The value labels and codes that a copy may carry."""

from dataclasses import replace
from typing import Any

import pandas as pd

from .._margins import label_values
from .._reading.codebook import Codebook
from .._survey.personal import form_of
from .._survey.profile import Profile
from .._survey.thresholds import MOST_POINTS
from .._wording import scales
from .._wording.spelling import key, shown
from .disclosure import Shared, relabelled
from .fields import CONTINUOUS, ORDINAL, OTHER, Field
from .known import Known


def with_labels(field: Field, one: Profile, known: Known, shared: Shared) -> Field:
    """With those of its value labels that its cells would be allowed to hold."""
    if not (known.labels or field.entries.dtype == "category"):
        return field
    people = dict(zip(one.entries.tolist(), one.people.tolist(), strict=True))
    vouched = known.measure == ORDINAL or bool(known.order)
    if known.labels:
        kept = set(field.entries.dropna().tolist())
        vouched |= _is_scale(list(known.labels.values()))
        labels = {
            code: label
            for code, label in known.labels.items()
            if code in kept
            or not (code in people or isinstance(code, str))
            or code in known.missing
            if shared.allows(label, people.get(code, 0), vouched)
        }
        field = replace(field, labels=labels)
    if field.entries.dtype != "category" or field.kind == CONTINUOUS:
        return field
    listed, values = field.entries.cat.categories.tolist(), dict(known.values)
    doubted = [label for label in listed if people.get(label, 0) < shared.least or not known.kind]
    barred = [
        label
        for label in doubted
        if label != OTHER and label not in known.missing and label not in (known.order or ())
        if not shared.allows(label, people.get(label, 0), vouched)
    ]
    if barred and _is_scale(listed):
        barred = [label for label in barred if form_of(shown(label))]
    if not barred:
        return field
    withheld = field.withheld + int(one.series.isin(barred).sum())
    return replace(
        field, entries=relabelled(field.entries, barred, values), values=values, withheld=withheld
    )


def _is_scale(labels: list[Any]) -> bool:
    keys = [
        key(label) for label in labels if not scales.is_no_answer(label) and str(label)[0:1] != "."
    ]
    return 1 < len(keys) <= MOST_POINTS and scales.has_order(keys)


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
