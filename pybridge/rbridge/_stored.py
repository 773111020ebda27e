"""Store arrays and arguments as JSON, and compare stored arguments."""

import base64
import hashlib
import math
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base import Array, InputError

# Calibration is exact to 1e-9, so no more is asked of an argument that it may have computed.
_DIGITS = 1e-9
_CORRELATIONS = ("Sigma", "Cor", "sigma", "corr", "bincorr", "rho")
ANSWERS = ("x", "data")


def from_array(array: Array) -> dict[str, Any]:
    """Store an array in row order. A large one with few distinct values is coded and compressed."""
    flat = np.asarray(array, float).ravel()
    levels, codes = np.unique(flat, return_inverse=True)
    if flat.size < 200 or len(levels) > min(256, flat.size // 4):
        return {"shape": list(array.shape), "values": _numbers(flat)}
    packed = base64.b64encode(zlib.compress(codes.astype(np.uint8).tobytes(), 9)).decode()
    return {"shape": list(array.shape), "values": _numbers(levels), "codes": packed}


def _numbers(flat: Array) -> list[Any]:
    """Return JSON values. NaN and infinity become text, because JSON has neither."""
    return [
        str(x) if not math.isfinite(x) else int(x) if x.is_integer() and abs(x) < 2**53 else x
        for x in flat.tolist()
    ]


def to_array(stored: Mapping[str, Any]) -> Array:
    values = np.array([float(x) for x in stored["values"]])
    if "codes" in stored:
        size = math.prod(stored["shape"])
        codes = zlib.decompressobj().decompress(base64.b64decode(stored["codes"]), size + 1)
        values = values[np.frombuffer(codes, np.uint8)]
    return values.reshape(stored["shape"])


def from_argument(name: str, value: Any) -> dict[str, Any]:
    """Store an argument in the form that R gets. Respondents' answers are stored only as a hash."""
    if isinstance(value, Mapping):
        return from_argument(name, list(value.values())) | {"names": list(map(str, value))}
    if isinstance(value, list):
        return {"list": [from_argument(name, item) for item in value]}
    array = np.asarray(value)
    if array.dtype.kind == "U":
        return {"text": array.ravel().tolist()}
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} cannot be passed to R. Give numbers or text.")
    array = array.astype(float)
    if name in ANSWERS and (np.isnan(array) | (array == np.rint(array))).all():
        plain = np.where(np.isnan(array), 0.5, array + 0.0).astype("<f8")
        return {"shape": list(array.shape), "sha256": hashlib.sha256(plain.tobytes()).hexdigest()}
    return from_array(array)


def to_argument(stored: Mapping[str, Any]) -> Any:
    """Restore a stored argument, which must not be a hash."""
    if "text" in stored:
        return stored["text"][0] if len(stored["text"]) == 1 else stored["text"]
    if "list" in stored:
        items = [to_argument(item) for item in stored["list"]]
        return dict(zip(stored["names"], items, strict=True)) if "names" in stored else items
    array = to_array(stored)
    return array if array.ndim else float(array)


def alike(name: str, first: Any, second: Any, slack: float) -> bool:
    """Return whether two stored arguments, which may be None, are equal up to rounding."""
    if first == second or first is None or second is None:
        return bool(first == second)
    if "list" in first and "list" in second:
        return (
            first.get("names") == second.get("names")
            and len(first["list"]) == len(second["list"])
            and all(
                alike(name, a, b, slack) for a, b in zip(first["list"], second["list"], strict=True)
            )
        )
    if "values" not in first or "values" not in second or first["shape"] != second["shape"]:
        return False
    floor = slack if name in _CORRELATIONS else 1e-15
    return np.allclose(to_array(first), to_array(second), _DIGITS, floor, equal_nan=True)
