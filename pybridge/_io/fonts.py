"""Fallback fonts for labels in any script, with one warning if no font has some letter."""

import warnings
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, ParamSpec
from weakref import WeakSet

from .._base import InputWarning, listing, optional_module, warn

_Arguments = ParamSpec("_Arguments")
_WARNED_OF: WeakSet[Any] = WeakSet()


def _fonts() -> Any:
    return optional_module("matplotlib.font_manager", "plots", "Drawing")


def _missing_glyphs(letters: frozenset[str], path: str) -> frozenset[str]:
    try:
        font = _fonts().get_font(path)
    except (OSError, RuntimeError):  # Removed since matplotlib listed it, or not scalable.
        return letters
    return frozenset(letter for letter in letters if not font.get_char_index(ord(letter)))


@cache
def _fallbacks(letters: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """Return installed font families that cover the letters, and the letters that none has."""
    families = []
    for entry in sorted(_fonts().fontManager.ttflist, key=lambda entry: entry.name):
        plain = entry.style == "normal" and entry.weight == 400
        # The Last Resort font has a box for every letter.
        usable = plain and "LastResort" not in entry.name.replace(" ", "")
        if letters and usable and (left := _missing_glyphs(letters, entry.fname)) != letters:
            families.append(entry.name)
            letters = left
    return families, letters


def _add_fallback_fonts(ax: Any) -> None:
    texts = ax.findobj(
        lambda item: hasattr(item, "get_fontfamily") and not item.get_text().isascii()
    )
    if not texts:
        return
    letters = frozenset("".join(text.get_text() for text in texts)) - {"\n"}
    families, absent = _fallbacks(
        _missing_glyphs(letters, _fonts().findfont(texts[0].get_fontproperties()))
    )
    for text in texts:
        text.set_fontfamily([*text.get_fontfamily(), *families])
    if not absent:
        return
    # matplotlib would warn of each of these letters whenever the figure is drawn.
    numbers = "|".join(str(ord(letter)) for letter in sorted(absent))
    warnings.filterwarnings("ignore", f"Glyph ({numbers}) |Matplotlib currently does not support")
    figure = ax.figure.figure  # The whole figure, if the axes lie in a part of one.
    if figure not in _WARNED_OF:
        _WARNED_OF.add(figure)
        warn(
            f"no installed font has letters such as {listing(sorted(absent)[:3])}, so the picture "
            "shows boxes for them. Install a font that has them, such as one of Noto's, and "
            "delete matplotlib's font cache.",
            InputWarning,
        )


def with_fallback_fonts(draw: Callable[_Arguments, Any]) -> Callable[_Arguments, Any]:
    """Decorate a function that returns its axes, so that their labels get fallback fonts."""

    @wraps(draw)
    def drawn(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> Any:
        _add_fallback_fonts(ax := draw(*arguments, **options))
        return ax

    return drawn
