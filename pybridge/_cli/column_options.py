"""Parsing of the options that name columns, which `fit` and `synthesize` share."""

import csv
import re
from collections.abc import Callable
from typing import Any

from .._base import InputError
from .._survey.columns import choose
from .._wording.spelling import key

# The columns that an option names, or None if it names none, and its items.
Listed = tuple[list[str] | None, list[str]]


def _split_at_commas(text: str) -> list[str]:
    """Split a comma-separated list, in which an item with a comma is quoted."""
    lines = csv.reader(text.splitlines(keepends=True), skipinitialspace=True)
    return [item.strip() for line in lines for item in line]


def column_names(given: tuple[str, ...], known: list[str]) -> list[str] | None:
    """Return the columns that an option names. ``A1:A5`` stands for a range of columns."""
    names = []
    for item in option_items(given, known):
        if item not in known and item.count(":") == 1:
            first, last = (known.index(choose(known, end, None)[0]) for end in item.split(":"))
            names += known[min(first, last) : max(first, last) + 1]
        else:
            names += choose(known, item, None)
    return names if given else None


def option_items(given: tuple[str, ...], known: list[str]) -> list[str]:
    """Return the items of a repeated option. A column's whole name is not split at its commas."""
    return [
        item for text in given for item in ([text] if text in known else _split_at_commas(text))
    ]


def _split_at_equals(text: str, known: list[str]) -> tuple[str, str, str]:
    """Partition the text at the "=" after the column names, which may themselves contain one."""
    signs = [at for at, letter in enumerate(text) if letter == "="]
    ends = (
        at for at in signs if text[:at] in known or set(_split_at_commas(text[:at])) <= set(known)
    )
    at = next(ends, None)
    return (text[:at], "=", text[at + 1 :]) if at else text.partition("=")


def parse_order(text: str, known: list[str]) -> Listed:
    """Return the columns that ``NAME=a,b`` refers to (None for all), and its list."""
    head, sign, rest = _split_at_equals(text, known)
    ends = [key(end) for end in (head, *head.split(":"), *_split_at_commas(head))]
    if sign and any(key(name) in ends for name in known):
        return column_names((head,), known), _split_at_commas(rest)
    if sign and not isinstance(key(head), float) and "," not in head:
        choose(known, head, None)
    return None, _split_at_commas(text)


def parse_missing(text: str, known: list[str]) -> Listed:
    """Like `parse_order`, but stricter, because a mistyped code would silently match nothing."""
    head, sign, rest = _split_at_equals(text, known)
    names = column_names((head,), known) if sign else None
    items = _split_at_commas(rest if sign else text)
    for item in items:
        parts = item.replace(";", " ").split()
        if len(parts) > 1 and all(isinstance(key(part), float) for part in parts):
            raise InputError(f"separate the codes in --missing {item!r} with commas.")
    return names, items


def _rejoin_answers(items: list[str], answers: set[float | str]) -> list[str]:
    """Rejoin the items that are parts of one answer with commas, such as "$0 - $24,999"."""
    whole = {re.sub(r"\s*,\s*", ",", text): text for text in answers if isinstance(text, str)}
    joined, start = [], 0
    while start < len(items):
        for end in range(len(items), start, -1):
            answer = whole.get(str(key(",".join(items[start:end]))))
            if end == start + 1 or (answer and not answers.issuperset(map(key, items[start:end]))):
                break
        joined.append(items[start] if end == start + 1 else str(answer))
        start = end
    return joined


def _restore_commas(items: list[str], names: list[str] | None, cells: Any) -> list[str]:
    """Return `items`, rejoined wherever they spell an answer that occurs in the named columns."""
    chosen = [at for at, name in enumerate(cells.columns) if not names or str(name) in names]
    if len(items) < 2 or not chosen:
        return items
    texts = (cells.iloc[:, at] for at in chosen if cells.dtypes.iloc[at].kind == "O")
    spelt = {
        key(text): text for column in texts for text in column.unique() if isinstance(text, str)
    }
    joined = _rejoin_answers(items, set(spelt))
    return [text if text in items else spelt[text] for text in joined]


def parse_lists(
    given: tuple[str, ...], cells: Any, parse: Callable[[str, list[str]], Listed]
) -> list[Listed]:
    """Parse each use of an option that lists answers, which may themselves contain commas."""
    parsed = [parse(text, list(map(str, cells.columns))) for text in given]
    return [(names, _restore_commas(items, names, cells)) for names, items in parsed]


def missing_by_column(
    given: tuple[str, ...], cells: Any, default: list[str]
) -> dict[str, list[str]]:
    """Return each column's --missing codes. Those that name no column go to `default`."""
    codes: dict[str, list[str]] = {}
    for names, items in parse_lists(given, cells, parse_missing):
        for name in names or default:
            codes.setdefault(name, []).extend(items)
    return codes
