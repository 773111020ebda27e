"""Synthetic data for R.

R's object holds only what may be shared. The model from which more rows are drawn contains real
values, so it stays in this process, under a token.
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

_CACHE_SIZE = 32
# By token: the synthetic data, and its columns that R holds as labelled codes.
_CACHE: dict[str, tuple[SyntheticCopy, list[str]]] = {}


def _listed(given: Any) -> list[Any]:
    return [] if given is None else np.atleast_1d(np.asarray(given, dtype=object)).tolist()


def _with_times(frame: pd.DataFrame, times: Any) -> pd.DataFrame:
    for name in _listed(times):
        frame[name] = pd.to_datetime(frame[name], unit="s")
    return frame


def _codebook(frame: pd.DataFrame, notes: dict[str, Any]) -> Codebook:
    """Build a codebook from the attributes that haven gives to columns."""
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
    """Make categorical each column whose values all have distinct labels; return their names."""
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


def _for_r(synthetic: SyntheticCopy, rows: pd.DataFrame, as_codes: list[str]) -> dict[str, Any]:
    columns, times = {}, []
    plain = {field.name: field for field in details_of(synthetic).fields if not field.shape}
    for name, (_, column) in zip(map(str, rows.columns), rows.items(), strict=True):
        if name in as_codes:
            codes = details_of(synthetic).values.get(name)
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
            column = column.astype(object).map(_as_text, na_action="ignore").astype(object)
        columns[name] = column
    frame = pd.DataFrame(columns)
    all_values = details_of(synthetic).values
    if values := {name: codes for name, codes in all_values.items() if name not in as_codes}:
        frame.attrs[label_values.VALUES] = values
    return {"rows": frame, "times": texts(times)}


def _as_text(entry: Any) -> Any:
    return entry if isinstance(entry, str | bool | np.bool_) else shown(entry)


def _labels(synthetic: SyntheticCopy) -> dict[str, Any]:
    """Return, by column, the value labels that the synthetic data may keep."""
    details = details_of(synthetic)
    labels = {name: list(entries.values()) for name, entries in details.book.labels.items()}
    labels |= {name: list(entries) for name, entries in details.values.items()}
    return {name: texts(map(str, entries)) for name, entries in labels.items()}


def _synthesize(
    data: Any, rng: Any, n: Any = None, notes: Any = None, times: Any = None, **options: Any
) -> dict[str, Any]:
    if isinstance(data, str):
        synthetic, as_codes = synthesize(data, n, rng, **options), []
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
        synthetic = SyntheticCopy(frame, book, n, rng, **(defaults | options))
    _CACHE[token := secrets.token_hex(16)] = synthetic, as_codes
    if len(_CACHE) > _CACHE_SIZE:
        del _CACHE[next(iter(_CACHE))]
    details = details_of(synthetic)
    stored = dataclasses.asdict(details.book)
    stored["labels"] = {name: list(labels.items()) for name, labels in details.book.labels.items()}
    return _for_r(synthetic, synthetic.rows, as_codes) | {
        "report": details.report_for(R),
        "columns": synthetic.columns.reset_index(),
        "shares": details.near.shares.rename_axis("column").reset_index(),
        "pairs": details.near.pairs,
        "codebook": json.dumps(stored, default=lambda one: getattr(one, "item", one.__str__)()),
        "labels": _labels(synthetic),
        "token": token,
    }


def _more_rows(token: str, rng: Any, n: Any = None) -> dict[str, Any]:
    if token not in _CACHE:
        raise InputError(
            "the saved object holds no real rows, so it gives more synthetic rows only in the "
            f"session that made it, and while it is among the last {_CACHE_SIZE}. "
            "Call pb_synthesize again."
        )
    synthetic, as_codes = _CACHE[token]
    return _for_r(synthetic, synthetic.sample(n, rng), as_codes)


def _save(
    data: pd.DataFrame,
    codebook: str,
    path: str,
    notes: Any = None,
    times: Any = None,
    integers: Any = None,
) -> None:
    stored = json.loads(codebook)
    stored["labels"] = {name: dict(pairs) for name, pairs in stored["labels"].items()}
    frame = _with_times(data, times)
    for name in _listed(integers):
        frame[name] = frame[name].astype("Int64")
    book = Codebook(**stored) if stored["kind"] else _codebook(frame, notes or {})
    _as_categories(frame, book)
    write_export(frame, book, path)


SYNTHESIS_STEPS: dict[str, Callable[..., Any]] = {
    "synthesize": _synthesize,
    "synthetic_sample": _more_rows,
    "synthetic_save": _save,
}
