"""What several commands share: options, checks on output paths, and writing a picture."""

import os
import secrets
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from .. import plots
from .._base import InputError, atomic, checks, optional_module
from .._model.model import Model

FILE = click.Path(path_type=Path)

library_option = click.option(
    "--library", "folders", type=FILE, multiple=True, help="An R library to search first."
)
plot_option = click.option("--plot", type=FILE, help="Also draw the result (.png, .pdf or .svg).")
missing_option = click.option(
    "--missing", multiple=True, metavar="[COLUMNS=]CODE,...", help="Codes for missing values."
)
order_option = click.option(
    "--order", multiple=True, metavar="[COLUMNS=]LOW,...,HIGH", help="The categories, in order."
)
header_option = click.option(
    "--header", type=click.IntRange(0), help="The line of the column names; 0 for none."
)
sheet_option = click.option("--sheet", help="The worksheet to read.")
encoding_option = click.option("--encoding", help="The file's text encoding, such as cp1251.")


def seed_or_random(seed: int | None) -> int:
    return secrets.randbelow(2**31) if seed is None else seed


def check_outputs(inputs: Sequence[Path], *outputs: Path | None) -> None:
    """Refuse, before any work is done, outputs that would destroy an input or each other."""
    taken = {os.path.realpath(path.expanduser()) for path in inputs}
    for path in filter(None, outputs):
        if os.path.realpath(path.expanduser()) in taken:
            raise InputError(f"{str(path)!r} is an input or another output. Choose another name.")
        if not path.expanduser().parent.is_dir():
            raise InputError(f"cannot write {str(path)!r}: its folder does not exist. Create it.")
        if path.expanduser().is_dir():
            raise InputError(f"cannot write {str(path)!r}: it is a folder. Add a file name.")
        taken.add(os.path.realpath(path.expanduser()))


def check_model_name(path: Path | None) -> None:
    if path is not None and path.suffix.lower() != ".json":
        raise InputError(f"a model is saved as JSON. Name it {path.stem + '.json'!r}.")


def check_plot(path: Path | None) -> None:
    if path is not None:
        checks.one_of("the picture's extension", path.suffix.lower(), (".png", ".pdf", ".svg"))
        optional_module("matplotlib", "plots", "Drawing")


def write_plot(path: Path, model: Model, last: Callable[[Any], object], title: str = "") -> None:
    """Draw the model's margins and associations, and a third panel that `last` draws.

    A single variable gets only its margin, and also the third panel if there is a `title`.
    """
    height = min(11.0, 4.4 + 0.14 * len(model.names))
    figure = new_figure(12 + 1.3 * height, height)
    panels: list[tuple[float, Callable[[Any], object]]] = [
        (7, lambda ax: plots.margins(model, ax=ax)),
        (1.2 * height, lambda ax: plots.associations(model, ax=ax)),
        (5, last),
    ]
    if len(model.names) == 1:
        panels = panels[::2] if title else panels[:1]
        figure.set_size_inches(3 + 5 * len(panels), 3.5)
    parts = figure.subfigures(
        1, len(panels), squeeze=False, width_ratios=[width for width, _ in panels]
    )
    for (_, draw), part in zip(panels, parts.flat, strict=True):
        draw(part.subplots())
    if title:
        figure.suptitle(title, x=0.01, ha="left")
    save_figure(figure, path)


def new_figure(width: float, height: float) -> Any:
    module = optional_module("matplotlib.figure", "plots", "Drawing")
    return module.Figure(figsize=(width, height), layout="constrained")


def save_figure(figure: Any, path: Path) -> None:
    with atomic.replacing(path) as stream:
        figure.savefig(stream, format=path.suffix.lower()[1:], dpi=110)
