"""The value labels and codes that synthetic data may carry."""

from collections import Counter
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
from .declared import Declared
from .disclosure import Shared, relabelled
from .fields import CONTINUOUS, ORDINAL, OTHER, Field


def with_labels(field: Field, column: Profile, known: Declared, shared: Shared) -> Field:
    """Return the field with only those value labels that are safe to copy."""
    if not (known.labels or field.entries.dtype == "category"):
        return field
    people = Counter(dict(zip(column.entries.tolist(), column.people.tolist(), strict=True)))
    is_scale = known.measure == ORDINAL or bool(known.order)
    if known.labels:
        is_scale |= _is_scale(list(known.labels.values()))
        kept = {*field.entries.dropna().tolist(), *known.missing}
        labels = {
            code: label
            for code, label in known.labels.items()
            if code in kept or not (code in people or isinstance(code, str))
            if shared.allows(label, people[code], is_scale)
        }
        field = replace(field, labels=labels)
    if field.entries.dtype != "category" or field.kind == CONTINUOUS:
        return field
    barred = _barred(field.entries.cat.categories.tolist(), people, known, shared, is_scale)
    if not barred:
        return field
    values, withheld = dict(known.values), field.withheld + int(column.series.isin(barred).sum())
    entries = relabelled(field.entries, barred, values)
    return replace(field, entries=entries, values=values, withheld=withheld)


def _barred(
    categories: list[Any], people: Counter[Any], known: Declared, shared: Shared, is_scale: bool
) -> list[Any]:
    """Return the categories whose labels must not be copied."""
    exempt = [OTHER, *known.missing, *(known.order or ())]
    barred = [
        label
        for label in categories
        if label not in exempt and (people[label] < shared.least or not known.kind)
        if not shared.allows(label, people[label], is_scale)
    ]
    if barred and _is_scale(categories):
        return [label for label in barred if form_of(shown(label))]
    return barred


def _is_scale(labels: list[Any]) -> bool:
    keys = [
        key(label) for label in labels if not scales.is_no_answer(label) and str(label)[0:1] != "."
    ]
    return 1 < len(keys) <= MOST_POINTS and scales.has_order(keys)


def kept_labels(
    frame: pd.DataFrame, book: Codebook, fields: list[Field]
) -> tuple[Codebook, dict[str, dict[Any, float]]]:
    """Return the codebook of the synthetic data, and by column the value of each label."""
    copied = {field.name for field in fields if field.copied}
    book = book.for_synthetic(list(map(str, frame.columns)), copied)
    stored, values = frame.attrs.get(label_values.VALUES, {}), {}
    for field in (field for field in fields if field.copied):
        if field.labels is not None and field.name in book.labels:
            book.labels[field.name] = field.labels
        if isinstance(field.entries.dtype, pd.CategoricalDtype):
            listed = field.entries.cat.categories.tolist()
            codes = field.values or label_values.find(field.entries, field.name, stored, copied)
            values[field.name] = {label: codes[label] for label in listed if label in codes}
            if field.name in book.missing:
                book.missing[field.name] = [
                    code for code in book.missing[field.name] if code in listed
                ]
    return book, {name: codes for name, codes in values.items() if codes}
