"""Values on their way between R and Python; r/R/wire.R is the other end.

reticulate's own conversions differ between its versions and lose things: NA, a factor's order, a
vector of length one, any NumPy 2 array. So a value crosses as a *node*, a dict whose "type" says
what it is and whose contents are bytes or other nodes. Arrays are in column-major order.
"""

from __future__ import annotations

import inspect
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from .._base import Array, InputError, listing
from .._base.checks import is_boolean
from .._base.lazy_pandas import is_pandas, pd
from .._margins import Margin
from .._margins.continuous import Continuous, tabulated
from .._margins.label_values import VALUES
from .._margins.tabulated import Tabulated
from .._model.model import Model, from_text, model_text
from ..compat._results import Checked, CheckedList, NamedVector, RList

Node = dict[str, Any]


@dataclass(frozen=True)
class WithAttributes:
    """A value that R gives these attributes, such as a class or dimnames."""

    value: Any
    attributes: Mapping[str, Any]


class NamedArray(np.ndarray):
    """An R array other than a matrix, with its dimnames."""

    axes: list[pd.Index] | None = None


def decode(node: Node) -> Any:
    kind = node["type"]
    if kind in ("double", "logical", "character"):
        return _shaped(_vector(node), node)
    if kind == "list":
        items = [decode(item) for item in node["items"]]
        return dict(zip(_names(node), items, strict=True)) if node.get("names") else items
    if kind == "factor":
        codes = np.nan_to_num(_vector(node["codes"]), nan=0).astype(int) - 1
        return pd.Categorical.from_codes(codes, _vector(node["levels"]), ordered=node["ordered"])
    if kind == "frame":
        return _frame(node)
    if kind == "margin":
        return Margin(**decode(node["fields"]))
    if kind == "pattern":
        from .._io.summaries import pattern_from

        return pattern_from(decode(node["fields"]))
    if kind == "continuous":
        return _continuous(decode(node["json"]))
    if kind == "model":
        return _model(decode(node["json"]))
    if kind == "scenario":
        from .scenario import from_r

        return from_r(decode(node["json"]))
    if kind == "function":
        from .study import RFunction

        return RFunction(node)
    return None


_model = lru_cache(maxsize=16)(from_text)


@lru_cache(maxsize=64)
def _continuous(text: Any) -> Continuous:
    if not isinstance(text, str):
        raise InputError("a continuous margin has been altered. Make it again by pb_continuous.")
    return Continuous(Tabulated.restored(json.loads(text)))


def _vector(node: Node) -> Array:
    data = bytes(node["data"])
    if node["type"] == "character":
        texts = np.array(data.decode(errors="replace").split("\0")[:-1], dtype=object)
        texts[np.frombuffer(bytes(node["missing"]), bool)] = None
        return texts
    if node.get("integer64"):
        return _long_integers(np.frombuffer(data, "<i8"))
    numbers = np.frombuffer(data, "<f8")
    numbers = np.where(np.isnan(numbers), np.nan, numbers)  # R's NA is a signalling NaN.
    if node["type"] == "double":
        return numbers
    flags = (numbers == 1).astype(object)
    flags[np.isnan(numbers)] = None
    return flags if np.isnan(numbers).any() else flags.astype(bool)


def _long_integers(integers: Array) -> Array:
    """Convert bit64's integers, whose minimum is NA, to doubles if those hold them exactly."""
    missing = integers == np.iinfo(np.int64).min
    if np.abs(integers[~missing]).max(initial=0) < 2**53:
        return np.where(missing, np.nan, integers)
    exact = integers.astype(object)
    exact[missing] = None
    return exact


def _axis(names: Array) -> Any:
    """Return an axis's labels. R's table() turns logical values into "FALSE" and "TRUE"."""
    return [False, True] if names.tolist() == ["FALSE", "TRUE"] else names


def _names(node: Node) -> list[str]:
    names = _vector(node["names"]).tolist()
    if not all(names) or len(set(names)) < len(names):
        raise InputError("a list has empty or repeated names. Name every element once, or none.")
    return names


def _shaped(values: Array, node: Node) -> Any:
    if not node.get("dim"):
        if len(values) == 1:
            return values.item()
        return pd.Series(values, _vector(node["names"])) if node.get("names") else values
    array = values.reshape(_vector(node["dim"]).astype(int), order="F")
    if not node.get("dimnames"):
        return array
    titles = _vector(node["titles"]) if node.get("titles") else [""] * array.ndim
    axes = [
        pd.Index(
            _axis(_vector(labels)) if labels["type"] != "null" else range(size), name=title or None
        )
        for labels, size, title in zip(node["dimnames"], array.shape, titles, strict=True)
    ]
    if array.ndim == 2:
        return pd.DataFrame(array, *axes)
    named = array.view(NamedArray)
    named.axes = axes
    return named


def _frame(node: Node) -> pd.DataFrame:
    columns = [
        decode(item) if item["type"] == "factor" else _vector(item) for item in node["items"]
    ]
    frame = pd.DataFrame(dict(enumerate(columns)))
    frame.columns = _vector(node["names"]).tolist()
    if node.get("rows"):
        frame.index = pd.Index(_vector(node["rows"]))
    if values := decode(node["values"]):
        frame.attrs[VALUES] = values
    return frame


def encode(value: Any) -> Node:
    if value is None:
        return {"type": "null"}
    if isinstance(value, WithAttributes):
        return encode(value.value) | {"attributes": encode(value.attributes)}
    if is_pandas(value, "DataFrame"):
        return _encode_frame(value)
    if is_pandas(value, "Categorical"):
        classes = ["ordered", "factor"] if value.ordered else ["factor"]
        attributes = {"levels": texts(value.categories), "class": texts(classes)}
        codes = value.codes + np.int16(1)
        return encode(
            WithAttributes(codes if codes.all() else np.where(codes, codes, _NA), attributes)
        )
    if isinstance(value, Mapping):
        return {
            "type": "list",
            "items": [encode(item) for item in value.values()],
            "names": encode(texts(value)),
        }
    translated = _translated(value)
    if translated is not value:
        return encode(translated)
    if isinstance(value, list | tuple):
        return {"type": "list", "items": [encode(item) for item in value]}
    return _encode_array(np.asarray(value, object if isinstance(value, str) else None))


_NA = np.int32(-(2**31))


def texts(items: Any) -> Array:
    words = [str(item).upper() if is_boolean(item) else str(item) for item in items]
    return np.array(words, dtype=object)


def matrix(frame: pd.DataFrame | None) -> WithAttributes | None:
    """Return a data frame as a labelled R matrix."""
    if frame is None:
        return None
    axes: Any = [texts(axis) for axis in frame.axes]
    if frame.index.name and frame.columns.name:
        axes = dict(zip((frame.index.name, frame.columns.name), axes, strict=True))
    return WithAttributes(frame.to_numpy(float), {"dimnames": axes})


def _translated(value: Any) -> Any:
    """Convert pybridge's types to lists and arrays with attributes; return others unchanged."""
    if isinstance(value, Margin):
        labels = value.labels and np.array(value.labels, dtype=object)
        fields: dict[str, Any] = {"probabilities": value.probabilities, "values": value.values}
        fields["labels"] = labels
        return WithAttributes(fields, {"class": "pb_margin"})
    if isinstance(value, Continuous):
        fields = {
            "mean": value.mean,
            "variance": value.variance,
            "support": np.array(value.support, dtype=float),
            "json": json.dumps(tabulated(value).stored()),
        }
        return WithAttributes(fields, {"class": "pb_continuous"})
    if isinstance(value, Model):
        parameter = value.parameter
        fields = {name: getattr(value, name) for name in ("family", "df", "measure", "margins")}
        fields["parameter"] = matrix(parameter) if is_pandas(parameter, "DataFrame") else parameter
        if (links := value.links) is not None:
            fields["links"] = links
        return WithAttributes(
            fields | {"target": matrix(value.target), "json": model_text(value)},
            {"class": "pb_model"},
        )
    if hasattr(type(value), "to_long"):  # A scenario, whose module would load pandas.
        from .scenario import to_r

        return to_r(value)
    if is_pandas(value, "Series"):
        return WithAttributes(value.to_numpy(), {"names": texts(value.index)})
    if isinstance(value, NamedVector):
        return pd.Series(list(value), value.names)
    if isinstance(value, CheckedList):
        return WithAttributes(list(value), {"feasible": value.feasible})
    if isinstance(value, RList) and value.names:
        return dict(zip(value.names, value, strict=True))
    if isinstance(value, Checked):
        return WithAttributes(bool(value), {"message": texts(value.message)})
    return value


def _encode_array(array: Array) -> Node:
    flat = array.ravel(order="F")
    node: Node = {"length": float(len(flat))}
    if array.ndim > 1:
        node["dim"] = [float(size) for size in array.shape]
    if flat.dtype.kind in "OU":
        plain = all(isinstance(item, str) for item in flat)
        missing = np.zeros(len(flat), dtype=bool) if plain else pd.isna(flat)
        node["missing"] = bytearray(missing.tobytes())
        if not missing.all() and all(map(is_boolean, flat[~missing])):
            flags = np.where(missing, False, flat).astype("u1")
            return node | {"type": "logical", "data": bytearray(flags.data)}
        words = (str(item).replace("\0", "") for item in np.where(missing, "", flat.astype(object)))
        data = "".join(f"{word}\0" for word in words).encode(errors="replace")
        return node | {"type": "character", "data": bytearray(data)}
    kind, storage = _storage(flat)
    return node | {"type": kind, "data": bytearray(flat.astype(storage, copy=False).data)}


def _storage(numbers: Array) -> tuple[str, str]:
    """Return the smallest R type that holds the numbers, and its NumPy type."""
    if numbers.dtype.kind in "bf":
        return ("logical", "u1") if numbers.dtype.kind == "b" else ("double", "<f8")
    low, high = int(numbers.min(initial=0)), int(numbers.max(initial=0))
    if low >= 0 and high < 256:
        return "byte", "u1"
    # The least 32-bit integer is R's NA, which only a factor's codes mean to send.
    fits = numbers.dtype == np.int32 or max(-low, high) < 2**31
    return ("integer", "<i4") if fits else ("double", "<f8")


def _encode_column(column: pd.Series) -> Node:
    if isinstance(column.dtype, pd.BooleanDtype):
        missing = bytearray(column.isna().to_numpy().tobytes())
        return encode(column.to_numpy(bool, na_value=False)) | {"missing": missing}
    return encode(
        column.array if isinstance(column.dtype, pd.CategoricalDtype) else column.to_numpy()
    )


def _encode_frame(frame: pd.DataFrame) -> Node:
    stored = frame.attrs.get(VALUES, {})
    items: Sequence[Node] = [_encode_column(column) for _, column in frame.items()]
    rows = None if isinstance(frame.index, pd.RangeIndex) else texts(frame.index)
    extras = {"names": texts(frame.columns), "rows": rows, "values": stored or None}
    return {"type": "frame", "items": items, "length": float(len(frame))} | {
        name: encode(extra) for name, extra in extras.items()
    }


def called(function: Callable[..., Any], arguments: dict[str, Any]) -> Any:
    try:
        return function(**arguments)
    except TypeError:  # The R side leaves out every argument that is NULL.
        parameters = inspect.signature(function).parameters.values()
        named = [p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
        if absent := [p.name for p in named if p.default is p.empty and p.name not in arguments]:
            raise InputError(f"{listing(absent)} cannot be NULL. Give a value.") from None
        raise
