"""Copies of surveys for R.

R's object holds only what may be shared. What more rows are drawn from has real values in it, so
it stays here, for this session, under a token.
"""

import dataclasses
import json
import secrets
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._base import InputError
from .._base.messages import R
from .._io.export_writing import write_export
from .._margins import label_values
from .._reading.codebook import Codebook
from .._survey.intake import as_frame
from .._synthesis.copying import SyntheticCopy, chosen_columns, details_of, synthesize
from .._wording.spelling import shown
from .wire import texts

_MOST_KEPT = 32
# By token: a copy, and its columns that R holds as labelled codes.
_KEPT: dict[str, tuple[SyntheticCopy, list[str]]] = {}


def _listed(given: Any) -> list[Any]:
    return [] if given is None else np.atleast_1d(np.asarray(given, dtype=object)).tolist()


def _with_times(frame: pd.DataFrame, times: Any) -> pd.DataFrame:
    for name in _listed(times):
        frame[name] = pd.to_datetime(frame[name], unit="s")
    return frame


def _codebook(frame: pd.DataFrame, notes: dict[str, Any]) -> Codebook:
    """From the attributes that haven gives columns."""
    book = Codebook()
    for name, note in notes.items():
        if "label" in note:
            book.titles[name] = note["label"]
        if "codes" in note:
            pairs = zip(_listed(note["codes"]), _listed(note["texts"]), strict=True)
            book.labels[name] = {code: text for code, text in pairs if not pd.isna(code)}
        missing = _listed(note.get("na_values"))
        spans = [{"lo": code, "hi": code} for code in missing]
        if "na_range" in note:
            low, high = _listed(note["na_range"])
            spans.append({"lo": low, "hi": high})
            missing += frame[name][frame[name].between(low, high)].unique().tolist()
        if spans:
            book.missing[name], book.missing_ranges[name] = missing, spans
    return book


def _as_categories(frame: pd.DataFrame, book: Codebook) -> list[str]:
    """Columns whose every answer has a label of its own become categories, as from a file."""
    values = {}
    for name, labels in list(book.labels.items()):
        whole = frame[name].dtype.kind == "f" and frame[name].dropna().isin(list(labels)).all()
        if whole and len(set(labels.values())) == len(labels):
            values[name] = {labels[code]: code for code in sorted(labels)}
            frame[name] = pd.Categorical(frame[name].map(labels), list(values[name]), ordered=True)
            book.missing[name] = [labels[c] for c in book.missing.get(name, []) if c in labels]
            del book.labels[name]
    label_values.attach(frame, frame.attrs.get(label_values.VALUES, {}) | values)
    return list(values)


def _for_r(copy: SyntheticCopy, rows: pd.DataFrame, as_codes: list[str]) -> dict[str, Any]:
    columns, times = {}, []
    plain = {field.name: field for field in details_of(copy).fields if not field.shape}
    for name, (_, column) in zip(map(str, rows.columns), rows.items(), strict=True):
        if name in as_codes:
            codes = details_of(copy).values.get(name)
            column = (column.astype(object).map(codes) if codes else column).astype(float)
        elif isinstance(column.dtype, pd.CategoricalDtype):
            field = plain.get(name)
            if not column.dtype.ordered and (not field or (field.copied and field.numbers is None)):
                unused = set(column.cat.categories) - set(field.entries if field else column)
                column = column.cat.remove_categories(list(unused))
        elif column.dtype.kind == "M":
            times.append(name)
            column = (column - pd.Timestamp(0, tz=column.dt.tz)).dt.total_seconds()
        elif column.dtype.kind in "iuf" and column.hasnans:
            column = column.astype(float)
        elif column.dtype.kind in "iuf":
            column = pd.Series(column.tolist())
        elif column.dtype.kind != "b":
            column = column.astype(object).map(_spelt, na_action="ignore").astype(object)
        columns[name] = column
    frame = pd.DataFrame(columns)
    if values := {
        name: own for name, own in details_of(copy).values.items() if name not in as_codes
    }:
        frame.attrs[label_values.VALUES] = values
    return {"rows": frame, "times": texts(times)}


def _spelt(entry: Any) -> Any:
    return entry if isinstance(entry, str | bool | np.bool_) else shown(entry)


def _labels(copy: SyntheticCopy) -> dict[str, Any]:
    """By column, the value labels that it may keep."""
    found = {name: list(own.values()) for name, own in details_of(copy).book.labels.items()}
    found |= {name: list(own) for name, own in details_of(copy).values.items()}
    return {name: texts(map(str, own)) for name, own in found.items()}


def _synthesize(
    data: Any, rng: Any, n: Any = None, notes: Any = None, times: Any = None, **options: Any
) -> dict[str, Any]:
    if isinstance(data, str):
        copy, as_codes = synthesize(data, n, rng, **options), []
    else:
        if {"header", "sheet", "encoding"} & set(options):
            raise InputError("header, sheet and encoding are for a file. Leave them out.")
        frame = _with_times(as_frame(data), times)
        book = _codebook(frame, notes or {})
        as_codes = _as_categories(frame, book)
        frame = chosen_columns(frame, options.pop("columns", None), options.pop("exclude", None))
        defaults = {
            name: (synthesize.__kwdefaults__ or {})[name]
            for name in ("treat", "missing", "order", "min_count", "family")
        }
        copy = SyntheticCopy(frame, book, n, rng, **(defaults | options))
    _KEPT[token := secrets.token_hex(16)] = copy, as_codes
    if len(_KEPT) > _MOST_KEPT:
        del _KEPT[next(iter(_KEPT))]
    stored = dataclasses.asdict(details_of(copy).book)
    stored["labels"] = {
        name: list(own.items()) for name, own in details_of(copy).book.labels.items()
    }
    return _for_r(copy, copy.rows, as_codes) | {
        "report": details_of(copy).report_for(R),
        "columns": copy.columns.reset_index(),
        "shares": details_of(copy).near.shares.rename_axis("column").reset_index(),
        "pairs": details_of(copy).near.pairs,
        "codebook": json.dumps(stored, default=lambda one: getattr(one, "item", one.__str__)()),
        "labels": _labels(copy),
        "token": token,
    }


def _more(token: str, rng: Any, n: Any = None) -> dict[str, Any]:
    if token not in _KEPT:
        raise InputError(
            "a copy keeps nothing of the real rows, so it gives more rows only in the session that "
            f"made it, and while it is among the last {_MOST_KEPT}. Call pb_synthesize again."
        )
    copy, as_codes = _KEPT[token]
    return _for_r(copy, copy.sample(n, rng), as_codes)


def _save(
    data: pd.DataFrame,
    codebook: str,
    path: str,
    notes: Any = None,
    times: Any = None,
    integers: Any = None,
) -> None:
    stored = json.loads(codebook)
    stored["labels"] = {name: dict(own) for name, own in stored["labels"].items()}
    frame = _with_times(data, times)
    for name in _listed(integers):
        frame[name] = frame[name].astype("Int64")
    book = Codebook(**stored) if stored["kind"] else _codebook(frame, notes or {})
    _as_categories(frame, book)
    write_export(frame, book, path)


COPY_STEPS: dict[str, Callable[..., Any]] = {
    "synthesize": _synthesize,
    "copy_sample": _more,
    "copy_save": _save,
}
