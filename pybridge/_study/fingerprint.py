"""Digests that tell one study from another, in another process and in a later release."""

import functools
import hashlib
import inspect
import json
import os
import sys
from collections.abc import Mapping
from types import CodeType, FunctionType, SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from .._margins import Margin
from .._model import Model

# Python's own modules, and this package.
_LIBRARIES = (
    "<frozen",
    os.path.dirname(os.__file__) + os.sep,
    os.path.dirname(os.path.dirname(__file__)) + os.sep,
)


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(_describe(value, set())).encode()).hexdigest()[:32]


def _describe(value: Any, seen: set[int]) -> Any:
    """Data by value, the user's code by its bytecode and what it refers to, the rest by name."""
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
    if isinstance(value, FunctionType) and _is_users(value.__code__.co_filename):
        return _function(value, seen)
    if inspect.ismethod(value):
        return _describe([value.__func__, value.__self__], seen)
    if hasattr(value, "__study_identity__"):
        return value.__study_identity__
    if isinstance(value, staticmethod | classmethod) or (
        callable(value) and hasattr(value, "__wrapped__")
    ):
        return _describe(value.__wrapped__, seen)
    if isinstance(value, type) and _in_users_module(value):
        members = {
            name: one
            for name, one in vars(value).items()
            if name == "__call__" or not name.startswith("__")
        }
        return _describe([value.__name__, value.__bases__, members], seen)
    if isinstance(value, SimpleNamespace) or _in_users_module(type(value)):
        slots = {name: getattr(value, name, None) for name in getattr(value, "__slots__", ())}
        return _describe([type(value), getattr(value, "__dict__", None), slots], seen)
    return getattr(value, "__name__", type(value).__name__)


def _is_users(path: str | None) -> bool:
    """A library is known by name only, so that upgrading it does not void a checkpoint."""
    return path is not None and "-packages" not in path and not path.startswith(_LIBRARIES)


def _in_users_module(kind: type) -> bool:
    module = sys.modules.get(kind.__module__)
    return (
        kind.__module__ == "__main__"
        or module is None
        or _is_users(getattr(module, "__file__", None))
    )


def _function(function: FunctionType, seen: set[int]) -> Any:
    parts = _nested(function.__code__)
    names = sorted({name for code in parts for name in code.co_names})

    def used(scope: Mapping[str, Any]) -> dict[str, Any]:
        return {name: scope[name] for name in names if name in scope}

    reached = [
        *used(function.__globals__).values(),
        *(cell.cell_contents for cell in function.__closure__ or ()),
    ]
    modules = [
        one
        for one in reached
        if inspect.ismodule(one) and _is_users(getattr(one, "__file__", None))
    ]
    codes = [[code.co_code.hex(), code.co_names, code.co_consts] for code in parts]
    defaults = function.__defaults__, function.__kwdefaults__
    return _describe([codes, reached, [used(vars(one)) for one in modules], defaults], seen)


def _nested(code: CodeType) -> list[CodeType]:
    inner = [one for one in code.co_consts if isinstance(one, CodeType)]
    return [code, *(deeper for one in inner for deeper in _nested(one))]
