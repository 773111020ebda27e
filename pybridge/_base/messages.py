"""Structured messages, and the syntax in which Python, R and the command line show them.

A message is a sequence of parts. A part is either plain text, which is never changed, or something
that each language writes differently: arguments with values, the name of an argument, function or
type, or a value. Join messages with ``+`` or `say`. An f-string would keep only the Python text.
"""

import csv
import io
import json
import math
import reprlib
import shlex
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Arguments:
    values: Mapping[str, Any]
    # The words that come before the arguments, such as "pass ".
    lead: str = ""


@dataclass(frozen=True)
class Mention:
    """A reference to an argument, with the words to use where it is a command-line flag."""

    name: str
    words: str
    as_flag: str


@dataclass(frozen=True)
class Term:
    """A function or a type, by its name in Python."""

    name: str


@dataclass(frozen=True)
class Value:
    value: Any


@dataclass(frozen=True)
class Advice:
    """The part of a message that says what to do. Its arguments are remedies."""

    parts: tuple["Part", ...]


Part = str | Arguments | Mention | Term | Value | Advice


class Syntax:
    """Renders a message in Python's syntax. Subclasses render it for R and the command line."""

    equals = "="

    def render(self, message: str) -> str:
        return "".join(map(self._part, _parts(message)))

    def _part(self, part: Part) -> str:
        match part:
            case Advice(parts):
                return "".join(map(self._part, parts))
            case Arguments():
                return self.arguments(part)
            case Mention():
                return self.mention(part)
            case Term(name):
                return self.term(name)
            case Value(value):
                return self.value(value)
        return part

    def arguments(self, part: Arguments) -> str:
        pairs = part.values.items()
        written = (f"{self.name(name)}{self.equals}{self.literal(value)}" for name, value in pairs)
        return part.lead + ", ".join(written)

    def name(self, argument: str) -> str:
        return argument

    def mention(self, part: Mention) -> str:
        return self.name(part.name) if part.words == part.name else part.words

    def term(self, name: str) -> str:
        return name

    def literal(self, value: Any) -> str:
        """Return the value as code that can be pasted."""
        return str(value) if isinstance(value, bool) else json.dumps(value, ensure_ascii=False)

    def value(self, value: Any) -> str:
        """Return a short form of the value, by which the user can recognise it."""
        return reprlib.repr(value)


class RSyntax(Syntax):
    equals = " = "

    def name(self, argument: str) -> str:
        return _ARGUMENTS_IN_R.get(argument, argument)

    def term(self, name: str) -> str:
        return _TERMS_IN_R.get(name) or name.replace("pb.", "pb_")

    def literal(self, value: Any) -> str:
        if isinstance(value, Mapping):
            items = (f"{self.literal(name)} = {self.literal(item)}" for name, item in value.items())
            return f"list({', '.join(items)})"
        if isinstance(value, list):
            return f"c({', '.join(map(self.literal, value))})"
        return super().literal(value) if isinstance(value, str) else self.value(value)

    def value(self, value: Any) -> str:
        if isinstance(value, list):
            return f"c({', '.join([*map(self.value, value[:6]), *['...'] * (len(value) > 6)])})"
        if isinstance(value, float) and not math.isfinite(value):
            return "NA" if math.isnan(value) else "Inf" if value > 0 else "-Inf"
        if value is None or isinstance(value, bool):
            return "NULL" if value is None else str(value).upper()
        return super().value(value)


class CommandSyntax(Syntax):
    """Renders arguments as flags, or as keys of a spec where the command has no such flag."""

    def __init__(self, flags: Collection[str]) -> None:
        self._flags = flags

    def arguments(self, part: Arguments) -> str:
        if not all(_flag(name) in self._flags for name in part.values):
            return super().arguments(Arguments(part.values, _LEADS_IN_SPECS.get(part.lead, "")))
        flags = [
            f"{_flag(name)} {shlex.quote(text)}"
            for name, given in part.values.items()
            for text in _flag_values(given)
        ]
        return part.lead + " ".join(flags)

    def mention(self, part: Mention) -> str:
        return part.as_flag if _flag(part.name) in self._flags else part.words

    def term(self, name: str) -> str:
        return _TERMS_IN_COMMANDS.get(name, name)


_ARGUMENTS_IN_R = {"rng": "seed", "start_df": "start.df", "rel_tol": "rel.tol"}
_TERMS_IN_R = {
    "pb.Factor": "pb_factor",
    "Continuous.from_data": "pb_continuous(data = )",
    "Margin.cub": "pb_cub",
    "Margin.poisson": "pb_poisson",
    "Margin.negative_binomial": "pb_negative_binomial",
    "Margin.from_counts": "pb_margin(counts = )",
    "Margin.from_cumulative": "pb_margin(cumulative = )",
    "Margin.from_distribution": "pb_margin(distribution = )",
    "Model.chunks": "several calls",
    "Scenario.given": "pb_given",
    "SyntheticCopy.columns": "the element columns",
    "Margin": "pb_margin",
    "Model": "model",
    "DataFrame": "data frame",
    "dict": "named list",
    "True or False": "TRUE or FALSE",
    "a whole number or a NumPy Generator": "a whole number",
}
_TERMS_IN_COMMANDS = {
    **{f"pb.{name}": f"pybridge {name}" for name in ("check", "fit", "synthesize")},
    "Continuous.from_data": "the key data",
    **{f"Margin.{name}": f"the key {name}" for name in ("cub", "poisson", "negative_binomial")},
    "Margin.from_counts": "the key counts",
    "Margin.from_cumulative": "the key cumulative",
    "Margin.from_distribution": "the key distribution",
    "SyntheticCopy.columns": "--report FILE.csv",
    "DataFrame": "file",
    "dict": "table",
}
_LEADS_IN_SPECS = {"pass ": "set ", "Pass ": "Set "}

PYTHON, R = Syntax(), RSyntax()


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _flag_values(given: Any) -> list[str]:
    if not isinstance(given, Mapping):
        return [_commas(given) if isinstance(given, list) else str(given)]
    alike = defaultdict(list)
    for name, items in given.items():
        alike[_commas(items) if isinstance(items, list) else items].append(name)
    return [f"{_commas(names)}={items}" for items, names in alike.items()]


def _commas(items: Iterable[Any]) -> str:
    line = io.StringIO()
    csv.writer(line).writerow(items)
    return line.getvalue().removesuffix("\r\n")


class Message(str):
    """A structured message. As a string, it is the message in Python's syntax."""

    parts: tuple[Part, ...]

    def __new__(cls, *parts: Part) -> "Message":
        flat = tuple(piece for part in parts for piece in _parts(part))
        message = super().__new__(cls, PYTHON.render(Advice(flat)))  # type: ignore[arg-type]
        message.parts = flat
        return message

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)

    def join(self, messages: Iterable[str]) -> "Message":
        return Message(*[part for message in messages for part in (self, message)][1:])

    @property
    def cause(self) -> "Message":
        return Message(*(part for part in self.parts if not isinstance(part, Advice)))

    @property
    def remedies(self) -> list[Arguments]:
        return [
            args for part in self.parts if isinstance(part, Advice) for args in _arguments(part)
        ]

    def with_remedies(self, change: Callable[[Arguments], str | None]) -> "Message":
        """Return the message with each remedy replaced by the text, if any, that `change` gives."""

        def changed(part: Part, advised: bool = False) -> Part:
            if isinstance(part, Advice):
                return Advice(Message(*(changed(inner, True) for inner in part.parts)).parts)
            return (advised and isinstance(part, Arguments) and change(part)) or part

        return Message(*map(changed, self.parts))


def _parts(part: Part) -> tuple[Part, ...]:
    return part.parts if isinstance(part, Message) else (part,)


def _arguments(part: Part) -> Iterator[Arguments]:
    if isinstance(part, Arguments):
        yield part
    for inner in part.parts if isinstance(part, Advice) else ():
        yield from _arguments(inner)


def say(template: str, *parts: str) -> Message:
    """Return the constant `template` with the `parts` in place of its ``{}`` marks."""
    first, *rest = template.split("{}")
    return Message(first, *(piece for pair in zip(parts, rest, strict=True) for piece in pair))


def advice(template: str, *parts: str) -> Message:
    """Like `say`, for the sentences that follow the cause and tell the user what to do."""
    return Message(Advice((" ", *say(template, *parts).parts)))


def option(**values: Any) -> Message:
    return Message(Arguments(values))


def passing(**values: Any) -> Message:
    return Message(Arguments(values, "pass "))


def argument(name: str) -> Message:
    return Message(Mention(name, name, _flag(name)))


def by_flag(name: str, words: str = "") -> Message:
    """Return a part that reads `words` in Python and R, and "with --name" in the command."""
    return Message(Mention(name, words, f"{' ' * (not words)}with {_flag(name)}"))


def api(name: str) -> Message:
    return Message(Term(name))


def as_given(value: Any) -> Message:
    """Return a part that shows a user's value in the syntax of the user's language."""
    is_numpy = type(value).__module__ == "numpy" and hasattr(value, "tolist")
    plain = value.tolist() if is_numpy else value
    if isinstance(plain, list):
        return Message(Value([_picklable(one) for one in plain[:7]]))
    return Message(Value(_picklable(plain)))


class _Shown(str):
    __repr__ = str.__str__


def _picklable(value: Any) -> Any:
    is_plain = value is None or type(value) in (bool, int, float, str)
    return value if is_plain else _Shown(reprlib.repr(value))


AS_MISSING = by_flag("missing", "as missing")
WITH_EXCLUDE = by_flag("exclude", "with exclude")
