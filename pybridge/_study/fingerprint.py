"""Digests that tell one computation from another, in another process and in a later release.

What an installed library exports is known by its name, so that an upgrade voids no checkpoint. Any
other function or class is known by its code and by what that refers to. Any other object is known
by what pickle would rebuild it from. An object that cannot be pickled is listed in `doubts`, and
the checkpoint warns that it cannot verify it.
"""

import copyreg
import dis
import functools
import hashlib
import importlib.util
import json
import os
import pickle
import random
import re
import sys
import weakref
from collections.abc import Iterator
from contextlib import suppress
from types import CellType, CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._margins.ordinal import Margin
from .._model.document import stored_margin
from .._model.model import Model, model_text
from .._model.scenario import Scenario, scenario_text
from .seeds import GENERATORS, global_generator_name

# Python's own modules, and this package.
_LIBRARIES = (
    "<frozen",
    os.path.dirname(os.__file__) + os.sep,
    os.path.dirname(os.path.dirname(__file__)) + os.sep,
)

# What Python keeps in a class for itself: positions, annotations and caches.
_BOOKKEEPING = re.compile(
    r"__(dict|weakref|doc|module|firstlineno|static_attributes|slotnames|annot\w+|dataclass_\w+"
    r"|orig_bases|parameters)__|_abc_impl|_value2member_map_"
)

# Through these, code reaches what it does not name.
_INDIRECT = {"eval", "exec", "globals", "__import__", "import_module"}

_DEEPEST = 120
_IMMUTABLE_TYPE = 1 << 8
_STAR_ARGUMENTS = 0b1100
_VIEWS: tuple[type, ...] = (type({}.keys()), type({}.values()), type({}.items()))


class Fingerprint(NamedTuple):
    digest: str
    doubts: list[str]
    holds_generator: bool = False


def fingerprint(value: Any) -> Fingerprint:
    if hasattr(type(value), "__study_fingerprint__"):  # An R function.
        return Fingerprint(*value.__study_fingerprint__(2))
    walk = _Walk()
    parts = [walk.digest(value), walk.module_members()]
    return Fingerprint(hashed(parts), sorted(walk.doubts), walk.holds_generator)


def hashed(plain: Any) -> str:
    return hashlib.sha256(json.dumps(plain).encode()).hexdigest()[:32]


def model_digest(model: Model | Scenario) -> str:
    """Return a digest of what determines a model's samples, and of a few rows for their types."""
    if isinstance(model, Scenario):
        saved = json.loads(scenario_text(model))
        return hashed([model_digest(model.model), saved | {"model": None}])
    saved = json.loads(model_text(model))
    margins = [
        [name, margin.probabilities.tolist(), margin.values.tolist(), margin.labels]
        if isinstance(margin, Margin)
        else [name, stored_margin(margin)]
        for name, margin in model.margins.items()
    ]
    table = (np.round(saved.get("table", []), 12) + 0.0).tolist()
    rows = model.sample(4, 0).to_json(orient="values")
    dependence = [saved.get(key) for key in ("family", "df", "measure", "parameter", "fisher_z")]
    dependence += [saved["links"]] if "links" in saved else []
    return hashed([margins, dependence, table, rows])


def is_users(path: str | None) -> bool:
    return path is not None and "-packages" not in path and not path.startswith(_LIBRARIES)


def is_users_module(module: ModuleType | None) -> bool:
    if module is None or module.__name__ == "__main__":
        return True
    members = vars(module)
    if path := members.get("__file__"):
        return is_users(path)
    if members.get("__spec__") is None:  # Made by a program, or by a library's compiled code.
        top = sys.modules.get(module.__name__.partition(".")[0])
        return top is module or is_users_module(top)
    return any(map(is_users, members.get("__path__", ())))


def library_name(value: Any) -> str | None:
    """Return the name under which an installed library exports this object, if any."""
    with suppress(Exception):
        name = getattr(value, "__qualname__", None) or value.__name__
        module = sys.modules[value.__module__]
        built_in = isinstance(value, type) and value.__flags__ & _IMMUTABLE_TYPE
        patched = isinstance(value, FunctionType) and is_users(value.__code__.co_filename)
        if patched and os.path.exists(value.__code__.co_filename):
            return None
        if built_in or (
            not is_users_module(module)
            and functools.reduce(getattr, name.split("."), module) is value
        ):
            return f"{module.__name__}.{name}"
    return None


def nested(code: CodeType) -> list[CodeType]:
    inner = [part for part in code.co_consts if isinstance(part, CodeType)]
    return [code, *(deeper for part in inner for deeper in nested(part))]


class _Walk:
    def __init__(self) -> None:
        self.doubts: set[str] = set()
        self.holds_generator = False
        # Objects are kept, so that their ids stay theirs.
        self._known: dict[int, tuple[Any, str]] = {}
        self._depth = 0
        self._modules: dict[str, ModuleType] = {}
        self._names: set[str] = set()

    def digest(self, value: Any) -> str:
        kind = type(value)
        if value is None or kind in (bool, float, complex, str):
            return repr(value)
        if kind is int:
            return hex(value)
        if id(value) in self._known:
            return self._known[id(value)][1]
        self._known[id(value)] = value, f"cycle to {self._depth}"
        self._depth += 1
        try:
            if self._depth > _DEEPEST:
                raise RecursionError
            digest = hashed([kind.__name__, self._describe(value)])
        except Exception:  # An object may refuse to be pickled with any error.
            self.doubts.add(f"an object of type {kind.__name__}")
            digest = f"some {kind.__name__}"
        self._depth -= 1
        self._known[id(value)] = value, digest
        return digest

    def module_members(self) -> list[tuple[tuple[str, str], str]]:
        """Return the digests of those members of the user's modules that the user's code names."""
        digests: dict[tuple[str, str], str] = {}
        while wanted := sorted(
            (title, name)
            for title, module in self._modules.items()
            for name in self._names & vars(module).keys()
            if (title, name) not in digests and not name.startswith("__")
        ):
            digests |= {
                (at, name): self.digest(vars(self._modules[at])[name]) for at, name in wanted
            }
        if self._names & {"getattr", "vars", "__dict__", "attrgetter"}:
            self.doubts |= {f"what it looks up in the module {name}" for name in self._modules}
        return sorted(digests.items())

    def _each(self, *values: Any) -> list[str]:
        return [self.digest(value) for value in values]

    def _describe(self, value: Any) -> Any:
        kind = type(value)
        if kind in (list, tuple, *_VIEWS):
            return self._each(*value)
        if kind in (dict, MappingProxyType):
            return [self._each(*pair) for pair in list(value.items())]
        if kind in (set, frozenset):
            return sorted(map(self._apart, value))
        if kind in (bytes, bytearray, memoryview):
            return hashlib.sha256(bytes(value)).hexdigest()
        if kind is np.ndarray or isinstance(value, np.generic):
            return self._array(np.asarray(value))
        return self._describe_object(value)

    def _describe_object(self, value: Any) -> Any:
        kind = type(value)
        if isinstance(value, Model):
            return [model_digest(value), self.digest(value.target)]
        if isinstance(value, ModuleType):
            if is_users_module(value):
                self._modules[value.__name__] = value
            return value.__name__
        if name := global_generator_name(value) or library_name(value):
            return name
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            members = {k: v for k, v in vars(value).items() if not _BOOKKEEPING.fullmatch(k)}
            return self._each(value.__name__, kind, value.__bases__, members)
        if value is os.environ:
            self.doubts.add("the environment variables")
            return None
        self.holds_generator |= isinstance(value, GENERATORS) and kind is not random.SystemRandom
        parts = _interpreter_parts(value) or _pandas_parts(value) or _reduced(value)
        if is_users_module(sys.modules.get(kind.__module__)):
            parts = [*parts, kind, object.__getstate__(value)]  # Also what it keeps from pickle.
        return self._each(*parts)

    def _apart(self, member: Any) -> str:
        """Digest a set's member independently of the others, as their order differs by process."""
        if type(member) in (int, float, str):
            return self.digest(member)
        before = len(self._known)
        digest = self.digest(member)
        while len(self._known) > before:
            self._known.popitem()
        return digest

    def _array(self, array: np.ndarray) -> Any:
        if array.dtype.hasobject or array.dtype.names:
            content: Any = self._each(*array.ravel().tolist())
        elif array.dtype.char in "gG":  # Their bytes hold padding.
            content = list(map(str, array.flat))
        else:
            content = hashlib.sha256(array.tobytes()).hexdigest()
        return [str(array.dtype), array.shape, content]

    def _function(self, function: FunctionType) -> Any:
        code = function.__code__
        held = function.__closure__, function.__defaults__, function.__kwdefaults__
        attributes = {k: v for k, v in vars(function).items() if not _BOOKKEEPING.fullmatch(k)}
        if not is_users(code.co_filename):  # A library made it, as from a factory or a decorator.
            home = function.__globals__.get("__name__")
            return self._each(home, code.co_qualname, code, *held, attributes)
        names: set[str] = set()
        for part in nested(code):
            self._names.update(word for name in part.co_names for word in name.split("."))
            names.update(global_names(part))
            self._each(*imported(part, function.__globals__))
        self.doubts |= {f"what it reaches through {name}()" for name in names & _INDIRECT}
        scope = function.__globals__
        used = {name: scope[name] for name in sorted(names) if name in scope}
        return self._each(code, *held, attributes, used)


def imported(code: CodeType, scope: dict[str, Any]) -> Iterator[ModuleType]:
    """Yield the user's modules that the code imports when it runs."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME" and (level.argval or _is_users_package(step.argval)):
            with suppress(ImportError):  # The function will meet it too.
                yield __import__(step.argval, scope, None, members.argval, level.argval)


def _is_users_package(name: str) -> bool:
    top = name.partition(".")[0]
    if top in sys.modules:
        return is_users_module(sys.modules[top])
    if (spec := importlib.util.find_spec(top)) is None:
        return False
    places = [spec.origin] if spec.has_location else spec.submodule_search_locations
    return any(map(is_users, places or ()))


def global_names(code: CodeType) -> Iterator[str]:
    """Yield the global names that the code loads, or uses in model formulas and pandas queries."""
    for step in dis.get_instructions(code):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS"):
            yield step.argval
    yield from {"import_module"}.intersection(code.co_names)
    for text in code.co_consts:
        if isinstance(text, str):
            yield from re.findall(r"\w+" if "~" in text else r"(?<=@)\w+", text)


def _interpreter_parts(value: Any) -> list[Any] | None:
    """Return the parts of an interpreter object, such as code, that pickle cannot take apart."""
    if isinstance(value, CodeType):
        counts = value.co_argcount, value.co_posonlyargcount, value.co_kwonlyargcount
        arguments = value.co_varnames[: counts[0] + counts[2]], value.co_flags & _STAR_ARGUMENTS
        steps = value.co_code, value.co_exceptiontable
        return [*steps, value.co_names, value.co_consts, counts, *arguments]
    if isinstance(value, CellType):
        with suppress(ValueError):
            return [value.cell_contents]
        return ["empty", None]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, property):
        return [value.fget, value.fset, value.fdel]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if isinstance(value, type(functools.cache(len))):
        return [value.__wrapped__]
    if isinstance(value, weakref.ref):
        return [value()]
    return None


def _pandas_parts(value: Any) -> list[Any] | None:
    """Return a pandas object's contents, without the caches and layout that pickle would show."""
    if isinstance(value, pd.DataFrame):
        return [value.columns, value.index, value.attrs, *(one.array for _, one in value.items())]
    if isinstance(value, pd.Series):
        return [value.name, value.index, value.attrs, value.array]
    if isinstance(value, pd.Index):
        return [list(value.names), getattr(value, "freqstr", None), value.dtype, value.to_numpy()]
    if isinstance(value, pd.api.extensions.ExtensionArray):
        plain = hasattr(value.dtype, "numpy_dtype") and not hasattr(value, "_mask")
        dtype = value.dtype if isinstance(value, pd.Categorical) else repr(value.dtype)
        return [dtype, np.asarray(value, None if plain else object), np.asarray(value.isna())]
    return None


def _reduced(value: Any) -> list[Any]:
    kind = type(value)
    reducer = copyreg.dispatch_table.get(kind)
    recipe: Any = reducer(value) if reducer else value.__reduce_ex__(4)
    if isinstance(recipe, str):  # Its name, which pickle checks.
        pickle.dumps(value)
        home = getattr(value, "__module__", None) or kind.__module__
        if is_users_module(sys.modules.get(home)):
            return [recipe, vars(value)]
        return [home, recipe]
    build, arguments, state, items, pairs, *rest = list(recipe) + [None] * (5 - len(recipe))
    if isinstance(value, set | frozenset):
        arguments = (frozenset(value),)
    if type(state) is dict and library_name(kind):
        cached = functools.cached_property
        state = {k: v for k, v in state.items() if not isinstance(getattr(kind, str(k), 0), cached)}
    return [build, arguments, state, list(items or ()), list(pairs or ()), *rest]
