"""When two ways of writing an answer are the same answer."""

import numbers
import re
import unicodedata
from functools import lru_cache
from typing import Any

import numpy as np

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
_INVISIBLE = dict.fromkeys(map(ord, "\0\u200b\u00ad\ufeff"))

# "None" is absent from this list on purpose: it is the lowest answer on many scales.
BLANKS = frozenset({"", ".", "na", "n/a", "nan", "null", "<na>", "#n/a", "#null!"})

# What a spreadsheet takes for the start of a formula.
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")


@lru_cache(maxsize=8192)
def trimmed(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text.translate(_INVISIBLE)).split())


def key(answer: Any) -> float | str:
    """Normalise an answer: a number if it spells one, else text without case or stray spaces."""
    if isinstance(answer, numbers.Real) and not isinstance(answer, bool | np.timedelta64):
        return float(as_doubles(answer) if isinstance(answer, np.floating) else answer)
    text = unicodedata.normalize("NFKC", shown(answer)).casefold()
    text = text.replace("\u2212", "-").replace("\u2019", "'")
    return float(text) if _NUMBER.fullmatch(text) else text


@lru_cache(maxsize=8192)
def folded(text: str) -> str:
    """Return a text's words without accents, by which it is looked up among known wordings."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("\u0131", "i"))
    bare = re.sub("['\u2019`\u0300-\u036f]", "", letters)
    return " ".join(re.findall(r"(?:[^\W_]|[+<>\u3099\u309a])+", bare))


def shown(answer: Any) -> str:
    if isinstance(answer, bytes):
        answer = answer.decode(errors="backslashreplace")
    return f"{answer:.12g}" if isinstance(answer, float) else trimmed(str(answer))


def as_doubles(numbers: Any) -> Any:
    """Convert to doubles by decimal digits, so that a single-precision 0.1 stays 0.1."""
    single = numbers.dtype.kind == "f" and numbers.dtype.itemsize < 8
    return (numbers.astype(str) if single else numbers).astype(float)


def guarded(text: str) -> str:
    """Escape text that a spreadsheet would run as a formula. A signed number is left alone."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and guarded(text[1:]) == text else text
