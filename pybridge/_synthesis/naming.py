"""What the report calls a column: something short that `treat` takes as it is printed.

A plain name stands for itself. One that is long, or has a sign that a shell or an option would
take for its own, is called by its place, as "#17", beside the part that tells it from the others.
"""

import re
from collections.abc import Iterable
from itertools import pairwise
from os.path import commonprefix

from .._wording.spelling import key, trimmed

# In place of a space at which no line may end.
TIE = "\0"

_LONGEST_NAME = 48
_HEAD, _TAIL = 30, 32
_BARE = re.compile(r"\w[\w.-]*")
_AWKWARD = re.compile(r"""[,:="$`!\\]|^[#'-]""")


def cut(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 3].rstrip()}..."


def _is_plain(name: str) -> bool:
    tidy = name.isprintable() and name == trimmed(name)
    return 0 < len(name) <= _LONGEST_NAME and tidy and not _AWKWARD.search(name)


def _shared_starts(texts: Iterable[str]) -> dict[str, int]:
    """Return the length of each text's longest common prefix with another."""
    lengths = dict.fromkeys(sorted(texts), 0)
    for pair in pairwise(list(lengths)):
        shared = len(commonprefix(pair))  # noqa: RUF071
        for text in pair:
            lengths[text] = max(lengths[text], shared)
    return lengths


def _excerpt(text: str, shared: int) -> tuple[str, str]:
    """Return a header's start, and the words at which it differs from the most similar header."""
    if len(text) <= _LONGEST_NAME or shared < _HEAD - 3:
        return cut(text, _LONGEST_NAME), ""
    # A grid's row is in brackets. Else the last word will do, or the last part of a long one.
    starts = [text.rfind("[", max(0, shared - 2 * _TAIL), shared + 1)]
    starts += [text.rfind(sign, max(0, shared - _TAIL + 4), shared) + 1 for sign in " /._"]
    start = next((at for at in starts if at > 0), shared - 8)
    tail = text[start:].lstrip(".")
    if len(tail) > _TAIL and shared - start > _TAIL - 8:
        tail = f"{tail[:14]}...{text[shared - 4 :]}"
    head = text[: min(_HEAD, start)]
    return f"{head.rpartition(' ')[0] or head}...", cut(tail, _TAIL)


class Names:
    def __init__(self, columns: list[str]) -> None:
        taken = set(map(key, columns))
        texts = ["".join(filter(str.isprintable, trimmed(name))) for name in columns]
        shared = _shared_starts(texts)
        # By column: the key for `treat`, and if that is its place, an excerpt of its name.
        self.handles: dict[str, str] = {}
        self.excerpts: dict[str, tuple[str, str]] = {}
        for place, (name, text) in enumerate(zip(columns, texts, strict=True), 1):
            handle = name
            if not _is_plain(name):
                handle, self.excerpts[name] = f"#{place}", _excerpt(text, shared[text])
                while handle in taken and handle != name:
                    handle = f"#0{handle[1:]}"
            self.handles[name] = handle

    def one(self, name: str, after: str = "") -> str:
        """Return a column's printed name, without a prefix that the column `after` just showed."""
        handle = self.handles[name]
        text = handle if _BARE.fullmatch(handle) else f'"{handle}"'
        if name in self.excerpts:
            head, tail = self.excerpts[name]
            same = tail and head == self.excerpts.get(after, ("",))[0]
            text += f" ({'...' if same else head}{tail})"
        return text.replace(" ", TIE)

    def each(self, names: Iterable[str]) -> list[str]:
        return [self.one(name, after) for after, name in pairwise(["", *names])]
