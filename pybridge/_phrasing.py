"""Messages reworded for another front, leaving the names that users gave untouched."""

import re
from collections.abc import Sequence

_QUOTED = re.compile(r"""((?<![\w=])'(?:[^'\\]|\\.)*'(?!\w))""")


def reworded(message: str, rules: Sequence[tuple[str, str]]) -> str:
    """Apply each (pattern, replacement) outside single quotes."""
    parts = _QUOTED.split(message)
    for pattern, replacement in rules:
        parts[::2] = [re.sub(pattern, replacement, part) for part in parts[::2]]
    return "".join(parts)
