"""Bytes to text, in the one place that every text reader uses."""

import codecs
import re

from .._base import FilePath, InputError, InputWarning, warn
from .._base.atomic import read_bytes
from .._base.messages import advice, by_flag

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_ARCHIVES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"PAR1", b"$FL2", b"<stata_dta>")

# Western European words have few accented letters in a row; other scripts read as runs of them.
_FOREIGN = re.compile(r"[^\x00-\x7f]{3}|[^\W\d][\xa1-\xb3\xb9-\xbf\xd7\xf7][^\W\d]|Ã[^\x00-\x7f]")
# Fewer different letters than this do not tell one code page from another.
_TELLING = 20


def read_text(path: FilePath, encoding: str | None = None, guess: bool = False) -> str:
    """Decode a file. With `guess`, take the likeliest code page for an unknown one, and warn."""
    content = read_bytes(path)
    if content.startswith(_ARCHIVES):
        raise InputError(
            "this is a workbook, an archive or another binary file, not text. Give it the right "
            "extension, or save it as CSV."
        )
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    chosen = marked or encoding or _unmarked_utf16(content)
    try:
        text = content.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f"{encoding!r} is not an encoding. Try 'cp1252' or 'utf-8'.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if chosen:
            raise InputError(f"line {line} is not valid {chosen}. Check the encoding.") from None
        text = _code_page(content, line, path, guess)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\x1a")


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = content[:400:2], content[1:400:2]
    if 2 * odd.count(0) > len(odd):
        return "utf-16-le"
    return "utf-16-be" if 2 * even.count(0) > len(even) else None


def _code_page(content: bytes, line: int, path: FilePath, guess: bool) -> str:
    """Decode text that is not UTF-8. Without `guess`, accept only clearly Western text."""
    text = content.decode("cp1252", errors="replace")
    if "\ufffd" not in text and not _FOREIGN.search(text):
        return _announced(text, "Windows-1252", path)
    from charset_normalizer import from_bytes

    best = from_bytes(content).best()
    if guess and best and len(set(content) - set(range(128))) >= _TELLING:
        return _announced(str(best), best.encoding, path)
    raise InputError(
        f"line {line} is not UTF-8, and the file does not say which encoding it "
        f"has{f' (perhaps {best.encoding})' if best else ''}."
        + advice(
            "Save it as UTF-8; for a survey, you can give its encoding{} instead.",
            by_flag("encoding"),
        )
    )


def _announced(text: str, encoding: str, path: FilePath) -> str:
    words = (found[0] for found in re.finditer(r'[^\s,;"]+', text, flags=re.ASCII))
    word = next((word for word in words if not word.isascii()), "")
    warn(
        f"{path} is not UTF-8, and was read as {encoding}, which gives {word[:30]!r}. If "
        "that looks wrong, save it as UTF-8.",
        InputWarning,
    )
    return text
