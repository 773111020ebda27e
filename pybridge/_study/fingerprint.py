"""Digests that tell one study from another, in another process and in a later release."""

import functools
import hashlib
import inspect
import json
from collections.abc import Mapping
from types import CodeType, FunctionType
from typing import Any

import numpy as np
import pandas as pd

from .._margins import Margin
from .._model import Model


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(_describe(value, set())).encode()).hexdigest()[:32]


def _describe(value: Any, seen: set[int]) -> Any:
    """Plain data by value, a function by its bytecode and what it refers to, the rest by type."""
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray | np.generic):
        return _describe(value.tolist(), seen)
    if isinstance(value, pd.DataFrame | pd.Series):
        return value.to_csv(lineterminator="\n")
    if isinstance(value, Margin):
        return [value.probabilities.tolist(), value.values.tolist(), value.labels]
    if isinstance(value, Model):
        return [
            value.family,
            value.df,
            value.measure,
            _describe([value.margins, value._joint.parameter], seen),
        ]
    if id(value) in seen:
        return "itself"
    seen = seen | {id(value)}
    if isinstance(value, Mapping):
        return [[_describe(key, seen), _describe(item, seen)] for key, item in value.items()]
    if isinstance(value, list | tuple | range):
        return [_describe(item, seen) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(json.dumps(_describe(item, seen)) for item in value)
    if isinstance(value, functools.partial):
        return [_describe(part, seen) for part in (value.func, value.args, value.keywords)]
    if isinstance(value, FunctionType) and not _is_installed(value):
        return _function(value, seen)
    if inspect.ismethod(value):
        return [
            _describe(value.__func__, seen),
            _describe(getattr(value.__self__, "__dict__", None), seen),
        ]
    if hasattr(value, "__study_identity__"):
        return value.__study_identity__
    if (
        callable(value)
        and isinstance(type(value).__call__, FunctionType)
        and not _is_installed(type(value).__call__)
    ):
        return _describe(value.__call__, seen)
    return getattr(value, "__name__", type(value).__name__)


def _is_installed(function: Any) -> bool:
    """A library's function is known by name, so that upgrading it does not void a checkpoint."""
    own = (function.__module__ or "").partition(".")[0] == "pybridge"
    return own or "-packages" in function.__code__.co_filename


def _function(function: FunctionType, seen: set[int]) -> Any:
    parts = _nested(function.__code__)
    names = sorted({name for code in parts for name in code.co_names})
    used = {name: function.__globals__[name] for name in names if name in function.__globals__}
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    codes = [[code.co_code.hex(), code.co_names, code.co_consts] for code in parts]
    return _describe([codes, used, cells, function.__defaults__, function.__kwdefaults__], seen)


def _nested(code: CodeType) -> list[CodeType]:
    inner = [one for one in code.co_consts if isinstance(one, CodeType)]
    return [code, *(deeper for one in inner for deeper in _nested(one))]
