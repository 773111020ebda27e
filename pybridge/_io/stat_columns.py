"""A column as SPSS and Stata store it: codes, value labels and missing-value codes."""

import datetime
import re
import string
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from .._base import Array
from .._base.checks import is_boolean, is_number
from .._reading.codebook import Codebook
from .._reading.labelled import stata_code
from .._wording.spelling import key
from .delimited import as_text, distinct_entries

_TAG = re.compile(r"\.?[a-z]")
_LETTERS = {stata_code(letter): letter for letter in string.ascii_lowercase}


@dataclass
class Coded:
    """A coded column. In a numeric one, a letter stands for a Stata missing value, .a to .z."""

    # "number", "text" or "time".
    kind: str
    # Each row's index in `codes`, or -1 for a missing value.
    places: Array
    codes: list[Any]
    labels: dict[Any, str] = field(default_factory=dict)
    missing: list[Any] = field(default_factory=list)

    def known(self) -> list[Any]:
        return list(dict.fromkeys([*self.codes, *self.labels, *self.missing]))

    def recode(self, new: dict[Any, Any]) -> None:
        self.codes = [new.get(code, code) for code in self.codes]
        self.labels = {new.get(code, code): label for code, label in self.labels.items()}
        self.missing = [new.get(code, code) for code in self.missing]

    def cells(self, dtype: Any, blank: Any) -> pd.Series:
        return pd.Series(np.array([*self.codes, blank], dtype=dtype)[self.places], dtype=dtype)


def _is_tag(entry: Any) -> bool:
    return isinstance(entry, str) and bool(_TAG.fullmatch(entry))


def _is_double(entry: Any) -> bool:
    return is_boolean(entry) or (is_number(entry) and float(entry) == entry)


def _code(entry: Any) -> Any:
    return entry[-1] if isinstance(entry, str) else _LETTERS.get(entry, float(entry))


def _category_codes(categories: list[Any], values: dict[Any, Any]) -> tuple[dict[Any, Any], bool]:
    """Return each category's code, and whether the codes are text.

    Categories keep their codes, and those without one are numbered on from the highest.
    """
    codes = {label: code for label, code in values.items() if _is_tag(code) or not pd.isna(code)}
    as_strings = any(isinstance(code, str) and not _is_tag(code) for code in codes.values())
    codes = {label: as_text(code) if as_strings else _code(code) for label, code in codes.items()}
    free = count(int(max((c for c in codes.values() if isinstance(c, float)), default=0)) + 1)
    for label in categories:
        if label not in codes:
            tagged = _is_tag(label) and label[0] == "."
            codes[label] = label if as_strings else label[1] if tagged else float(next(free))
    return codes, as_strings


def _labelled(column: pd.Series, values: dict[Any, Any], missing: list[Any]) -> Coded:
    listed = column.cat.categories.tolist()
    codes, as_strings = _category_codes(listed, values)
    return Coded(
        "text" if as_strings else "number",
        column.cat.codes.to_numpy(),
        [codes[label] for label in listed],
        {
            codes[label]: as_text(label)
            for label in listed
            if as_text(label) not in (as_text(codes[label]), f".{codes[label]}")
        },
        [codes[entry] for entry in missing if entry in codes],
    )


def coded(column: pd.Series, book: Codebook, values: dict[Any, Any]) -> Coded:
    name = str(column.name)
    labels, missing = book.labels.get(name, {}), book.missing.get(name, [])
    listed = column.cat.categories if isinstance(column.dtype, pd.CategoricalDtype) else []
    if values or not all(map(_is_double, listed)):
        result = _labelled(column, values, missing)
        if result.kind == "number":
            spare = {_code(c): label for c, label in labels.items() if _is_tag(c) or is_number(c)}
            result.labels = spare | result.labels
        return result
    places, distinct = distinct_entries(column)
    entries = distinct.tolist()
    if column.dtype.kind == "M" or (entries and all(isinstance(e, datetime.date) for e in entries)):
        return Coded("time", places, entries)

    if book.storage.get(name, "string") != "string":  # Beside .a, R holds numbers as text.
        entries = [key(e) if isinstance(e, str) and is_number(key(e)) else e for e in entries]
    if not _is_numeric(column, entries, book):
        labels = {as_text(code): label for code, label in labels.items()}
        return Coded("text", places, [*map(as_text, entries)], labels, [*map(as_text, missing)])
    return _numeric(places, entries, labels, missing)


def _is_numeric(column: pd.Series, entries: list[Any], book: Codebook) -> bool:
    """Return whether the column is stored as numbers, among which Stata's .a to .z count."""
    name = str(column.name)
    if not entries:
        return column.dtype.kind in "iufb" or book.storage.get(name, "string") != "string"

    def is_code(entry: Any) -> bool:
        tagged = _is_tag(entry) and (entry in book.missing.get(name, []) or entry[0] == ".")
        return _is_double(entry) or (tagged and book.kind == "Stata")

    return column.dtype.kind in "fb" or all(map(is_code, entries))


def _numeric(
    places: Array, entries: list[Any], labels: dict[Any, str], missing: list[Any]
) -> Coded:
    labels = {_code(c): label for c, label in labels.items() if _is_tag(c) or _is_double(c)}
    if entries and not labels and all(map(is_boolean, entries)):
        labels = {0.0: "False", 1.0: "True"}
    missing = [_code(code) for code in missing if _is_tag(code) or _is_double(code)]
    return Coded("number", places, list(map(_code, entries)), labels, missing)
