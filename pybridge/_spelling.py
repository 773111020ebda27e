"""When two ways of writing an answer are the same answer."""

import re
import unicodedata
from typing import Any

import numpy as np

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
_INVISIBLE = dict.fromkeys(map(ord, "\0\u200b\u00ad\ufeff"))

# "None" is absent from this list on purpose: it is the lowest answer on many scales.
BLANKS = frozenset({"", ".", "na", "n/a", "nan", "null", "<na>", "#n/a", "#null!"})

# What a spreadsheet takes for the start of a formula.
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")


def trimmed(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text.translate(_INVISIBLE)).split())


def key(answer: Any) -> float | str:
    """A number for anything that spells one; else the text without case, width or stray spaces."""
    if isinstance(answer, int | float | np.number) and not isinstance(answer, bool):
        return float(answer)
    text = unicodedata.normalize("NFKC", trimmed(str(answer))).casefold()
    text = text.replace("\u2212", "-").replace("\u2019", "'")
    return float(text) if _NUMBER.fullmatch(text) else text


def shown(answer: Any) -> str:
    return f"{answer:.12g}" if isinstance(answer, float) else trimmed(str(answer))


def guarded(text: str) -> str:
    """Text that a spreadsheet will not run. A plain signed number is harmless and left alone."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and guarded(text[1:]) == text else text
