"""A survey as an SPSS or a Stata file, within what each allows."""

import re
import shutil
import string
import tempfile
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from .._base import InputError, InputWarning, listing, optional_module, warn
from .._reading.codebook import Codebook
from .delimited import as_text
from .stat_columns import Coded, coded

_LARGEST_LONG = 2_147_483_620
# The bytes that a Stata file sets aside for each name.
_NAME_BYTES = 129


def _truncated(text: str, size: int) -> str:
    return text.encode(errors="replace")[:size].decode(errors="ignore")


@dataclass(frozen=True)
class _Program:
    name: str
    forbidden: str
    reserved: str
    # The form in which two names must differ.
    folded: Callable[[str], str]
    # A name within so many bytes or characters, whichever the program counts.
    cut: Callable[[str, int], str]
    # The longest name; and the most bytes of a variable's label, a value's label and a text.
    sizes: tuple[int, int, int, int]


_SPSS = _Program(
    "SPSS",
    r"[^\w.@#$]+",
    r"(?i)all|and|by|eq|ge|gt|le|lt|ne|not|or|to|with|[\W\d_].*",
    str.casefold,
    _truncated,
    (64, 255, 120, 32_767),
)
_STATA = _Program(
    "Stata",
    r"\W+",
    r"_(all|b|coef|cons|n|N|pi|pred|rc|se|skip)|byte|double|float|if|in|int|long|str(\d.*|L)|using"
    r"|with|[\W\d].*",
    str,
    lambda name, size: name[:size],
    (32, 320, 32_000, 2_000_000_000),
)


def _legal(name: str, program: _Program) -> str:
    legal = unicodedata.normalize("NFKC", name)
    if re.search(program.forbidden, legal):
        legal = re.sub(program.forbidden, "_", legal).strip("_")
    if not legal or re.fullmatch(program.reserved, legal):
        legal = f"v{legal}"
    return program.cut(legal, program.sizes[0]).rstrip(".")


def _legal_names(names: list[str], program: _Program) -> dict[str, str]:
    """Return a distinct legal name for each column. Names that are already legal are kept."""
    legal, taken = {}, set()
    for name in sorted(names, key=lambda name: _legal(name, program) != name):
        new = stem = _legal(name, program)
        numbers = count(2)
        while program.folded(new) in taken:
            end = f"_{next(numbers)}"
            new = program.cut(stem, program.sizes[0] - len(end)) + end
        legal[name] = new
        taken.add(program.folded(new))
    if changed := [name for name in names if legal[name] != name]:
        warn(
            f"{program.name} does not allow the names {listing(changed, 3)}, so they became "
            f"{listing([legal[name] for name in changed], 3)}. The wording is kept as each "
            "variable's label.",
            InputWarning,
        )
    return {name: legal[name] for name in names}


def _cells(name: str, column: Coded, program: _Program) -> pd.Series:
    if column.kind == "time":
        times = pd.DatetimeIndex([*column.codes, None]).tz_localize(None)
        return pd.Series(times[column.places])
    if column.kind == "text":
        if any(len(text.encode()) > program.sizes[3] for text in column.codes):
            raise InputError(
                f"column {name!r} has text of more than {program.sizes[3]:,} bytes, too long for "
                f"{program.name}. Leave it out, or write .csv or .parquet.",
                variables=[name],
            )
        return column.cells(object, "")
    numbers = np.array([code for code in column.codes if not isinstance(code, str)], float)
    if np.isinf(numbers).any():
        raise InputError(
            f"column {name!r} has an infinite number, which {program.name} cannot hold. Write "
            ".csv or .parquet.",
            variables=[name],
        )
    # pyreadstat takes a column's type from its cells, and would take one without any for text.
    if (column.places < 0).all():
        return pd.Series(np.full(len(column.places), np.nan))
    if program is _STATA and len(numbers) and _fit_stata_long(numbers):
        column.recode(
            {c: int(c) for c in column.known() if isinstance(c, float) and _fit_stata_long(c)}
        )
    elif len(numbers) == len(column.codes):
        return column.cells(float, np.nan)
    # pyreadstat would take the column for text if its first rows had only missing values and
    # letters. In a Categorical it looks at the categories, so numbers come first among them.
    listed = pd.Index(sorted(set(column.codes), key=lambda c: isinstance(c, str)), dtype=object)
    places = np.append(listed.get_indexer(pd.Index(column.codes, dtype=object)), -1)
    return pd.Series(pd.Categorical.from_codes(places[column.places], listed))


def _fit_stata_long(numbers: Any) -> bool:
    return bool(np.all((numbers == np.rint(numbers)) & (np.abs(numbers) <= _LARGEST_LONG)))


def _format(name: str, column: Coded, book: Codebook, program: _Program) -> str | None:
    """Return the display format, or None for the default. A text's width follows its contents."""
    if column.kind == "text":
        return None
    stored = book.formats.get(name, "") if book.kind == program.name else ""
    if stored and not re.fullmatch(r"A\d+|%-?\d+s", stored):
        # pyreadstat writes Stata's times in milliseconds, whatever the format says.
        return None if program is _STATA and column.kind == "time" and column.codes else stored
    if program is _SPSS and column.kind == "number" and _fit_stata_long(np.array(column.codes)):
        return f"F{max([8, *(len(as_text(code)) for code in column.codes)])}.0"
    return None


def _labels_within_limits(
    columns: dict[str, Coded], names: dict[str, str], book: Codebook, program: _Program
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the variable labels and the value labels, cut to the lengths that are allowed."""
    titles, labels, shortened = {}, {}, []
    for name, column in columns.items():
        title = book.titles.get(name, "")
        if names[name] != name and title not in name:
            title = title if name in title else f"{name}: {title}"
        elif names[name] != name:
            title = name
        titles[name] = _truncated(title[: 80 if program is _STATA else None], program.sizes[1])
        labels[name] = {
            code: _truncated(text, program.sizes[2]) for code, text in column.labels.items()
        }
        if (titles[name], labels[name]) != (title, column.labels):
            shortened.append(name)
    if shortened:
        warn(
            f"labels of {listing(shortened, 3)} are longer than {program.name} allows, and were "
            "cut. To keep them whole, write .csv or .xlsx.",
            InputWarning,
        )
    return titles, labels


def _write(
    stream: BinaryIO,
    columns: dict[str, Coded],
    book: Codebook,
    program: _Program,
    by_column: dict[str, dict[str, Any]],
    **options: Any,
) -> None:
    """Write the file. `by_column` holds the pyreadstat arguments specific to this program."""
    names = _legal_names(list(columns), program)
    # pyreadstat names a set of Stata labels by its variable and a number, and fails if that is too
    # long. Such a variable is written under a short name, and is renamed afterwards.
    room = program.sizes[0] - len(str(len(names))) if program is _STATA else program.sizes[0]
    taken = set(names.values())
    spare = (f"v{at}" for at in count() if f"v{at}" not in taken)
    short = {name: next(spare) if len(new) > room else new for name, new in names.items()}
    frame = pd.DataFrame(
        {short[name]: _cells(name, item, program) for name, item in columns.items()}
    )
    titles, labels = _labels_within_limits(columns, names, book, program)
    formats = {name: _format(name, item, book, program) for name, item in columns.items()}
    shared: dict[str, dict[str, Any]] = {
        "column_labels": titles,
        "variable_value_labels": labels,
        "variable_format": formats,
    }
    for argument, given in (by_column | shared).items():
        options[argument] = {short[name]: item for name, item in given.items() if item}
    module = optional_module("pyreadstat", "files", f"Writing {program.name}")
    with tempfile.TemporaryDirectory() as folder:  # pyreadstat writes only to a path.
        draft = Path(folder, "draft")
        try:
            (module.write_sav if program is _SPSS else module.write_dta)(
                frame, str(draft), **options
            )
        except (OSError, MemoryError):
            raise
        except Exception as error:  # Older versions do not export all their kinds.
            raise InputError(
                f"these columns cannot be written for {program.name} ({error}). Write .csv or "
                ".parquet."
            ) from None
        with draft.open("r+b") as written:
            if short != names:
                written.seek(written.read(2 * len(names) + 1000).rindex(b"<varnames>"))
                fields = (new.encode().ljust(_NAME_BYTES, b"\0") for new in names.values())
                written.write(b"".join([b"<varnames>", *fields]))
                written.seek(0)
            shutil.copyfileobj(written, stream)


def _tags(column: Coded) -> list[str]:
    return sorted(c for c in column.known() if isinstance(c, str) and column.kind == "number")


def _spss_missing(name: str, column: Coded, book: Codebook) -> list[Any]:
    """Return up to three missing codes, or a range and one. Stata's letters become numbers."""
    if tags := _tags(column):
        highest = max((abs(c) for c in column.known() if not isinstance(c, str)), default=0)
        first = 10.0 ** (len(str(int(highest))) + 2) - 99
        column.labels = {tag: f".{tag}" for tag in tags} | column.labels
        column.missing += tags
        column.recode({tag: first + string.ascii_lowercase.index(tag) for tag in tags})
    ranges = book.missing_ranges.get(name)
    if ranges and all(isinstance(span["lo"], str) == (column.kind == "text") for span in ranges):
        return ranges
    codes = sorted(set(column.missing))
    if len(codes) <= 3 and all(len(c.encode()) <= 8 for c in codes if isinstance(c, str)):
        return codes
    answers = set(column.known()) - set(codes)
    for span, rest in [(codes, []), (codes[1:], codes[:1]), (codes[:-1], codes[-1:])]:
        if column.kind == "number" and not any(span[0] <= c <= span[-1] for c in answers):
            return [{"lo": span[0], "hi": span[-1]}, *rest]
    raise InputError(
        f"column {name!r} has the missing codes {listing(map(as_text, codes))}, but SPSS can "
        "declare only three short ones, or a range and one. Write another format.",
        variables=[name],
    )


def _measure(column: pd.Series, book: Codebook) -> str:
    if stored := book.measures.get(str(column.name)):
        return stored
    if book.kind == "SPSS":
        return "unknown"
    if isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered:
        # A label does not make a scale: in Stata regions are labelled too.
        return "unknown" if book.kind == "Stata" else "ordinal"
    return "scale" if column.dtype.kind in "iufM" else "nominal"


def write_spss(
    stream: BinaryIO, frame: pd.DataFrame, book: Codebook, values: dict[str, Any]
) -> None:
    columns = {name: coded(frame[name], book, values.get(name, {})) for name in frame}
    options: dict[str, dict[str, Any]] = {
        "missing_ranges": {
            name: _spss_missing(name, column, book) for name, column in columns.items()
        },
        "variable_measure": {name: _measure(frame[name], book) for name in frame},
    }
    _write(stream, columns, book, _SPSS, options, row_compress=True)
    if book.sets:
        warn(
            f"the multiple response sets {listing(book.sets)} are not written, though their "
            "columns are. Define the sets again in SPSS.",
            InputWarning,
        )


def _stata_missing(name: str, column: Coded, book: Codebook) -> list[str]:
    """Recode missing-value codes as Stata's labelled .a to .z, and return the letters used."""
    if column.kind != "number":
        return []
    spans = [s for s in book.missing_ranges.get(name, []) if not isinstance(s["lo"], str)]
    codes = sorted(
        code
        for code in column.known()
        if not isinstance(code, str)
        if code in column.missing or any(span["lo"] <= code <= span["hi"] for span in spans)
    )
    free = sorted(set(string.ascii_lowercase) - set(_tags(column)))
    if len(codes) > len(free):
        raise InputError(
            f"column {name!r} has more than Stata's 26 kinds of missing value. Write .sav.",
            variables=[name],
        )
    column.labels = {code: as_text(code) for code in codes} | column.labels
    column.recode(dict(zip(codes, free, strict=False)))
    return _tags(column)


def write_stata(
    stream: BinaryIO, frame: pd.DataFrame, book: Codebook, values: dict[str, Any]
) -> None:
    columns = {name: coded(frame[name], book, values.get(name, {})) for name in frame}
    tags = {name: _stata_missing(name, entry, book) for name, entry in columns.items()}
    unlabelled = []
    for name, column in columns.items():
        kept = {
            code: label
            for code, label in column.labels.items()
            if code in tags[name] or (not isinstance(code, str) and _fit_stata_long(code))
        }
        unlabelled += [name] * (kept != column.labels)
        column.labels = kept
    if unlabelled:
        warn(
            f"Stata labels only whole numbers, so other codes of {listing(unlabelled, 3)} lost "
            "their labels. To keep them, write .sav.",
            InputWarning,
        )
    _write(stream, columns, book, _STATA, {"missing_user_values": tags}, version=14)
