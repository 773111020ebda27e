"""Errors and warnings, which keep their parts for each language to show (messages.py).

Messages quote users' names with ``repr`` and count positions in words ("the 2nd value"), so
that they read the same from Python, R and the command line.
"""

import importlib
import inspect
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType
from typing import Any

from .messages import Message


class _Explained(Exception):
    """The attributes that errors and warnings share."""

    def __init__(self, *args: object, variables: Iterable[str] = (), **named: Any) -> None:
        super().__init__(*args, **named)
        self.variables = tuple(variables)

    @property
    def cause(self) -> str:
        """The message, without any advice about arguments."""
        return message_of(self).cause

    @property
    def remedies(self) -> list[dict[str, Any]]:
        """Each set of keyword arguments that the message advises."""
        return [dict(remedy.values) for remedy in message_of(self).remedies]


def message_of(problem: BaseException) -> Message:
    first = problem.args[0] if len(problem.args) == 1 else None
    return first if isinstance(first, Message) else Message(str(problem))


class Error(_Explained):
    """Base of every error that pybridge raises on purpose.

    ``variables`` names the variables at fault, where there are any.
    """


class InputError(Error, ValueError):
    """An argument or a file is malformed."""


class InfeasibleError(Error, ValueError):
    """The request is well formed, but the family has no such distribution."""

    def __init__(self, message: str, variables: Iterable[str] = ()) -> None:
        super().__init__(message, variables=variables)


class ConvergenceError(Error, RuntimeError):
    """A numerical method did not reach its stated accuracy, so there is no result."""


class SetupError(Error, ImportError):
    """Something optional (R, rpy2, a file format's package) is missing or mismatched."""


class PybridgeWarning(_Explained, UserWarning):
    """Base of every warning that pybridge gives. It has the attributes of `Error`."""


class InputWarning(PybridgeWarning):
    """Input was accepted after an adjustment or an assumption that you should check."""


class ApproximationWarning(PybridgeWarning):
    """A result only approximates what was asked for. The message says how closely."""


class BoundaryWarning(PybridgeWarning):
    """An estimate lies on the edge of its range, where it has no standard error."""


_COLLECTED: ContextVar[list[PybridgeWarning] | None] = ContextVar("warnings", default=None)


@contextmanager
def collected_warnings() -> Iterator[list[PybridgeWarning]]:
    """Collect the block's warnings in a list instead of issuing them. `give` issues one later."""
    collected: list[PybridgeWarning] = []
    token = _COLLECTED.set(collected)
    try:
        yield collected
    finally:
        _COLLECTED.reset(token)


def warn(message: str, category: type[PybridgeWarning], variables: Iterable[str] = ()) -> None:
    give(category(message, variables=variables))


def give(warning: PybridgeWarning) -> None:
    """Issue a warning, attributed to the first caller outside this package."""
    if (collected := _COLLECTED.get()) is not None:
        collected.append(warning)
        return
    package = os.path.dirname(os.path.dirname(__file__)) + os.sep
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


@contextmanager
def about(subject: str, *variables: str) -> Iterator[None]:
    """Put `subject` in front of any InputError or ConvergenceError raised in the block."""
    try:
        yield
    except (InputError, ConvergenceError) as error:
        named = dict.fromkeys((*variables, *error.variables))
        raise type(error)(subject + ": " + message_of(error), variables=named) from None


def optional_module(name: str, extra: str, purpose: str) -> ModuleType:
    """Import a module that one of the extras provides."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        package = name.partition(".")[0]
        raise SetupError(
            f"{purpose} needs the package {package}, which the Python at {sys.executable!r} lacks "
            f"({error}). Install it there with pip install {package}, or with pip install "
            f'".[{extra}]" in a pybridge checkout.',
            name=package,
        ) from None


def ordinal(index: int) -> str:
    """Return the ordinal number of an index counted from 0, so that 0 gives "1st"."""
    number = int(index) + 1
    suffix = "th" if 11 <= number % 100 <= 13 else {1: "st", 2: "nd", 3: "rd"}.get(number % 10)
    return f"{number}{suffix or 'th'}"


def listing(items: Iterable[object], most: int = 8, last: str = "and") -> str:
    """Return the quoted items as a phrase: ``'a', 'b' and 'c'``."""
    words = [repr(str(item)) for item in items]
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most} more"
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def span(low: float, high: float, target: float) -> str:
    """Format a range as ``-0.6547 to 0.6547``, with enough digits to exclude the target."""
    for digits in range(4, 13):
        shown = [f"{bound + 0.0:.{digits}g}" for bound in (low, high)]
        if not float(shown[0]) <= target <= float(shown[1]):
            break
    return " to ".join(shown)
