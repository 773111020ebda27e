"""The ``pybridge`` command. Its help and version need none of the numerical libraries."""

import sys
from collections import UserDict
from contextlib import nullcontext
from importlib import import_module
from typing import Any

import click

from .._version import VERSION

# Each command is defined by a function of the same name, in a module of the same name.
_COMMANDS = {
    "simulate": "Draw rows from a spec, or from a saved model or scenario.",
    "check": "Say whether a spec's target is attainable, and if not, why.",
    "fit": "Fit a model to a survey file.",
    "synthesize": "Make synthetic data from a whole survey file.",
    "compare": "Check a spec, a saved model or the built-in cases against R.",
    "audit": "Run an R script, and say whether GenOrd or orddata gave it wrong numbers.",
    "doctor": "Show what is installed, and how to fix what is missing.",
}


class _LazyCommands(UserDict[str, Any]):
    """A mapping that imports each command when it is looked up."""

    def __getitem__(self, name: str) -> click.Command:
        super().__getitem__(name)
        return getattr(import_module(f".{name}", __name__), name)


class _LazyGroup(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))


@click.group(cls=_LazyGroup, commands=_LazyCommands(_COMMANDS))
@click.version_option(VERSION, message="pybridge %(version)s")
def command() -> None:
    """Simulate and fit correlated ordinal data."""


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    name = next((word for word in arguments if word != "--"), "")
    if name in _COMMANDS:
        from .running import reporting
    with reporting(command.commands[name]) if name in _COMMANDS else nullcontext():
        command(arguments, prog_name="pybridge", help_option_names=["-h", "--help"])
