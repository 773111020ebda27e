"""Drawing paired bars of real and synthetic shares with their labels, and a note under a plot."""

import textwrap
from typing import Any

import numpy as np

from .._base import Array, optional_module

# About this many small letters fit across a bar.
_LETTERS = 105


def escaped(text: str) -> str:
    """Return the text in a form that matplotlib does not read as mathtext."""
    return text.replace("$", r"\$")


def paired_bar(
    ax: Any, row: int, shares: tuple[Array, Array], labels: list[str], size: int
) -> None:
    """Draw two bars. The first `size` categories are shaded in order, and the rest are grey.

    If some label does not fit in its segment, all labels are listed below the bars.
    """
    maps = optional_module("matplotlib", "plots", "Drawing").colormaps
    shades, small = np.linspace(0.2, 0.85, size), {"size": 7, "va": "center", "clip_on": True}
    for top, side, name in zip((row - 0.42, row - 0.1), shares, ("Blues", "Oranges"), strict=True):
        spans = list(zip(np.cumsum(side) - side, side, strict=True))
        colours = [*maps[name](shades), *["#cccccc"] * (len(side) - size)]
        ax.broken_barh(spans, (top, 0.3), facecolors=colours, edgecolor="white", lw=0.4)
    real = shares[0]
    fits = real * _LETTERS >= [len(label) + 1 for label in labels]
    for at in np.flatnonzero(fits):
        colour = "white" if at < size and shades[at] > 0.55 else "black"
        middle = real[:at].sum() + real[at] / 2
        ax.text(middle, row - 0.26, escaped(labels[at]), ha="center", color=colour, **small)
    if not fits.all():
        # The longest labels are shortened first.
        for most in range(max(map(len, labels)), 0, -1):
            cut = (
                one if len(one) <= most else f"{one[:most]}\N{HORIZONTAL ELLIPSIS}"
                for one in labels
            )
            if len(line := " | ".join(cut)) <= 1.15 * _LETTERS:
                break
        ax.text(0.003, row + 0.34, escaped(line), color="#444444", **small)


def with_note(label: str, note: str, width: int) -> str:
    """Return an axis label with a note under it."""
    return "\n".join([label, *textwrap.wrap(note, width)])
