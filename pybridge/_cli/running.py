"""Running a command: errors and warnings in command-line syntax, and a clean exit."""

import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from .._base import Error, message_of
from .._base.messages import CommandSyntax


def syntax_of(command: click.Command) -> CommandSyntax:
    return CommandSyntax({flag for parameter in command.params for flag in parameter.opts})


@contextmanager
def reporting(command: click.Command) -> Iterator[None]:
    syntax = syntax_of(command)

    def say(kind: str, problem: BaseException | str) -> None:
        message = problem if isinstance(problem, str) else message_of(problem)
        click.echo(f"{kind}: {syntax.render(message)}", err=True)

    def stop(number: int, _: Any) -> None:  # Unwinds, so that a half-written file is removed.
        sys.exit(128 + number)

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    earlier = signal.signal(signal.SIGTERM, stop)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say("warning", message)
            warnings.simplefilter("always", UserWarning)
            yield
    except Error as error:
        say("error", error)
        sys.exit(1)
    except (OSError, MemoryError) as error:
        say("error", f"{str(error) or 'out of memory'}. Any earlier output file is unchanged.")
        sys.exit(1)
    finally:
        signal.signal(signal.SIGTERM, earlier)
