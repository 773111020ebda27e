"""The digests in checkpoints of format 1, which must never change, and what they overlook."""

import functools
import inspect
import json
import sys
from collections.abc import Mapping
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from .._margins import Margin
from .._model.model import Model, joint_of
from .fingerprint import (
    Fingerprint,
    fingerprint,
    global_names,
    hashed,
    imported,
    is_users,
    library_name,
    nested,
)

_EXACT = (bool, int, float, str, list, tuple, range, dict, set, frozenset, type(None))


def fingerprint_v1(value: Any) -> Fingerprint:
    if hasattr(type(value), "__study_fingerprint__"):
        text, doubts = value.__study_fingerprint__(1)
        return Fingerprint(hashed(text), doubts)
    met: list[Any] = []
    digest = hashed(_describe(value, set(), met))
    overlooked = {what for one in met if (what := _overlooked(one))}
    return Fingerprint(digest, sorted(overlooked.union(fingerprint(value).doubts)))


def _overlooked(value: Any) -> str | None:
    """Name `value` if a different value could have the same description, or else return None."""
    kind = type(value)
    if kind in (*_EXACT, CodeType, functools.partial, SimpleNamespace, Margin):
        return None
    if isinstance(value, Model):
        return "a custom copula" if value.family == "custom" else None
    if kind is np.ndarray or isinstance(value, np.generic):
        exact = value.dtype in (np.float64, np.int64, np.bool_)
    elif isinstance(value, FunctionType) and is_users(value.__code__.co_filename):
        return "a function's attributes or imports" if _hides(value) else None
    elif isinstance(value, ModuleType):
        return f"the module {value.__name__}" if is_users(vars(value).get("__file__")) else None
    else:
        name = library_name(value)
        if name and not name.startswith(("builtins.", __name__.partition(".")[0] + ".")):
            return name  # Only its last part was kept, which other libraries use too.
        exact = inspect.ismethod(value) or bool(name)
    return None if exact else f"an object of type {kind.__name__}"


def _hides(function: FunctionType) -> bool:
    """Return whether a function has attributes, imports user modules or names variables in text."""
    for code in nested(function.__code__):
        names = set(global_names(code)).difference(code.co_names)
        if names & function.__globals__.keys() or any(imported(code, function.__globals__)):
            return True
    return bool(vars(function))


def _describe(value: Any, seen: set[int], met: list[Any]) -> Any:
    """Describe data by value, user code by its bytecode and references, and the rest by name."""
    met.append(value)
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray | np.generic):
        return _describe(value.tolist(), seen, met)
    if isinstance(value, pd.DataFrame | pd.Series):
        return value.to_csv(lineterminator="\n")
    if isinstance(value, Margin):
        return [value.probabilities.tolist(), value.values.tolist(), value.labels]
    if isinstance(value, Model):
        held = _describe([value.margins, joint_of(value).parameter], seen, met)
        return [value.family, value.df, value.measure, held]
    if id(value) in seen:
        return "itself"
    seen = seen | {id(value)}
    if isinstance(value, Mapping):
        return [[_describe(part, seen, met) for part in pair] for pair in value.items()]
    if isinstance(value, list | tuple | range):
        return [_describe(item, seen, met) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(json.dumps(_describe(item, seen, met)) for item in value)
    return _describe_object(value, seen, met)


def _describe_object(value: Any, seen: set[int], met: list[Any]) -> Any:
    if isinstance(value, functools.partial):
        return [_describe(part, seen, met) for part in (value.func, value.args, value.keywords)]
    if isinstance(value, FunctionType) and is_users(value.__code__.co_filename):
        return _function(value, seen, met)
    if inspect.ismethod(value):
        return _describe([value.__func__, value.__self__], seen, met)
    if isinstance(value, staticmethod | classmethod) or (
        callable(value) and hasattr(value, "__wrapped__")
    ):
        return _describe(value.__wrapped__, seen, met)
    if isinstance(value, type) and _in_users_module(value):
        members = {
            name: member
            for name, member in vars(value).items()
            if name == "__call__" or not name.startswith("__")
        }
        return _describe([value.__name__, value.__bases__, members], seen, met)
    if isinstance(value, SimpleNamespace) or _in_users_module(type(value)):
        slots = {name: getattr(value, name, None) for name in getattr(value, "__slots__", ())}
        return _describe([type(value), getattr(value, "__dict__", None), slots], seen, met)
    return getattr(value, "__name__", type(value).__name__)


def _in_users_module(kind: type) -> bool:
    module = sys.modules.get(kind.__module__)
    path = getattr(module, "__file__", None)
    return kind.__module__ == "__main__" or module is None or is_users(path)


def _function(function: FunctionType, seen: set[int], met: list[Any]) -> Any:
    parts = nested(function.__code__)
    names = sorted({name for code in parts for name in code.co_names})

    def used(scope: Mapping[str, Any]) -> dict[str, Any]:
        return {name: scope[name] for name in names if name in scope}

    reached = [
        *used(function.__globals__).values(),
        *(cell.cell_contents for cell in function.__closure__ or ()),
    ]
    modules = [
        one for one in reached if inspect.ismodule(one) and is_users(getattr(one, "__file__", None))
    ]
    codes = [[code.co_code.hex(), code.co_names, code.co_consts] for code in parts]
    defaults = function.__defaults__, function.__kwdefaults__
    return _describe([codes, reached, [used(vars(one)) for one in modules], defaults], seen, met)
