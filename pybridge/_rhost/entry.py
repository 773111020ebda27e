"""The one entry point that the R package calls. Nothing here raises: errors are replies."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np

from .._base import Array, errors
from .._base.messages import R
from ..compat._registry import DROP_INS, SAMPLERS
from ..compat._session import Session, row_count, using
from ..compat._stream import Twister
from .wire import Node, called, decode, encode, texts

# Above this many normals it pays to carry R's state here and draw them on all cores.
_MANY = 10_000


class _SessionStream:
    """The random stream of the calling R session, whatever its RNGkind."""

    def __init__(self, hooks: dict[str, Any]) -> None:
        self._hooks = hooks

    def _draw(self, kind: str, *arguments: float) -> Array:
        return np.frombuffer(bytes(self._hooks["draw"](kind, *map(float, arguments))), "<f8")

    def uniform(self, count: int) -> Array:
        return self._draw("runif", count)

    def chi_squared(self, count: int, df: float) -> Array:
        return self._draw("rchisq", count, df)

    def normal(self, count: int) -> Array:
        with self.borrowed() if count >= _MANY else nullcontext() as twister:
            return self._draw("rnorm", count) if twister is None else twister.normal(count)

    @contextmanager
    def borrowed(self) -> Iterator[Twister | None]:
        state = self._hooks["state"]()
        if state is None:
            yield None
            return
        twister = Twister.at(np.frombuffer(bytes(state), "<u4"))
        yield twister
        self._hooks["restore"](bytearray(twister.state.astype("<u4").tobytes()))


def call(name: str, arguments: Node, hooks: dict[str, Any]) -> Node:
    """Run a function, and reply with its value or error, its warnings, and what it printed."""
    reply: dict[str, Any] = {"printed": []}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", errors.PybridgeWarning)
        try:
            with using(Session(_SessionStream(hooks), reply["printed"].append, narrow=True)):
                value = encode(called(_function(name), decode(arguments) or {}))
            value["doubles"] = name in SAMPLERS  # R widens their bytes in one step.
        except Exception as error:  # R shows a condition, never a traceback.
            value, reply["error"] = encode(None), _condition(error, "error")
    shown = [one.message for one in caught if not issubclass(one.category, DeprecationWarning)]
    reply["warnings"] = [_condition(one, "warning") for one in shown]
    return {"value": value, "report": encode(reply)}


def _recipe(sampler: str, **arguments: Any) -> dict[str, Any]:
    """Return what R needs to draw small samples itself, as `Sampler.rows` would."""
    prepared = called(SAMPLERS[sampler], arguments)
    joint = prepared.joint
    return {
        "latent": joint.parameter,
        "root": joint.root,
        "df": joint.df,
        "thresholds": [np.sort(points) for points in joint.thresholds],
        "values": [values.astype(float) for values in prepared.supports],
    }


_QUICK: dict[str, Callable[..., Any]] = DROP_INS | {"recipe": _recipe, "row_count": row_count}


def _function(name: str) -> Callable[..., Any]:
    if name in _QUICK:
        return _QUICK[name]
    from .native import NATIVE  # It loads pandas, which most drop-ins do without.

    return NATIVE[name]


def _condition(problem: Any, kind: str) -> dict[str, Any]:
    """Describe an R condition. InputError gets the classes pybridge_input_error, and so on."""
    from .._study.design import ForeignError

    ours = isinstance(problem, errors.Error | errors.PybridgeWarning)
    name = re.sub(r"(?<!^)(?=[A-Z])", "_", type(problem).__name__.removeprefix("Pybridge")).lower()
    classes = [f"pybridge_{name}"] * ours + [f"pybridge_{kind}", kind, "condition"]
    if ours:
        message = R.render(errors.message_of(problem))
    elif isinstance(problem, ForeignError | Warning | OSError):
        message = str(problem)
    else:
        message = f"{type(problem).__name__}: {problem}"
    return {
        "message": message,
        "class": texts(dict.fromkeys(classes)),
        "variables": texts(getattr(problem, "variables", ())),
        "cause": R.render(problem.cause) if ours else None,
        "remedies": [_for_r(one) for one in problem.remedies] if ours else [],
        "lacks": problem.name if isinstance(problem, ImportError) else None,
    }


def _for_r(value: Any) -> Any:
    """Convert advised arguments to R's form, in which a list of values is a vector."""
    if isinstance(value, dict):
        return {name: _for_r(item) for name, item in value.items()}
    if isinstance(value, list):
        return (
            texts(value) if any(isinstance(one, str) for one in value) else np.array(value, float)
        )
    return value
