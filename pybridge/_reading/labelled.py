"""Files that carry their own types and labels: Parquet, SPSS and Stata."""

import codecs
import io
import re
from collections import Counter
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._base import Array, FilePath, InputError, optional_module
from .._base.atomic import as_path, read_bytes
from .._base.checks import is_number
from .._base.foreign import attrs_in
from .._base.messages import advice, by_flag
from .._margins.label_values import attach
from .._survey.thresholds import LONGEST_SCALE
from .._wording.scales import is_no_answer
from .._wording.spelling import shown
from .codebook import Codebook
from .header import distinct_names

FORMATS = {
    ".parquet": "Parquet",
    ".pq": "Parquet",
    ".sav": "SPSS",
    ".zsav": "SPSS",
    ".dta": "Stata",
}
_ICONV = {
    "utf-8-sig": "utf-8",
    "shift_jis": "shift_jis",
    "mac-roman": "macintosh",
    "mac-cyrillic": "maccyrillic",
    "mac-latin2": "maccentraleurope",
    "iso2022_jp": "iso-2022-jp",
}
# pyreadstat leaves dates in these formats as numbers. With each, its 1 January 1960 and its unit.
_DATE_FORMATS = [("(Q|MO|WK)YR", 11_903_760_000, "s"), ("%-?t?d", 0, "D"), ("%-?t[cC]", 0, "ms")]


def _load(path: FilePath, encoding: str | None, user_missing: bool) -> tuple[pd.DataFrame, Any]:
    """Return the columns and pyreadstat's metadata, which is None for Parquet."""
    kind = FORMATS[as_path(path).suffix.lower()]
    module = optional_module(
        "pyarrow.parquet" if kind == "Parquet" else "pyreadstat", "files", f"Reading {kind}"
    )
    content = read_bytes(path)
    try:
        if kind == "Parquet":
            # Nullable types keep the digits of long integers in a column with missing values.
            frame = pd.read_parquet(io.BytesIO(content), dtype_backend="numpy_nullable")
            frame.attrs = attrs_in(module.read_schema(io.BytesIO(content)))  # For pandas 2.0.
            return frame.reset_index(drop=True), None
        reader = module.read_sav if kind == "SPSS" else module.read_dta
        read = partial(reader, str(as_path(path)), encoding=_for_iconv(encoding))
        frame, meta = read(user_missing=user_missing)
        if not user_missing:
            meta.missing_ranges = read(metadataonly=True, user_missing=True)[1].missing_ranges
        elif kind == "Stata" and meta.missing_user_values:
            # Among integers, pyreadstat puts stray memory in plain missing values after a letter.
            for name, plain in read(usecols=list(meta.missing_user_values))[0].items():
                lettered = frame[name].isin(meta.missing_user_values[name])
                frame.loc[plain.isna() & ~lettered, name] = np.nan
        for name, form in meta.original_variable_types.items():
            for pattern, origin, unit in _DATE_FORMATS if frame[name].dtype.kind in "iuf" else ():
                if re.match(pattern, form or ""):
                    steps = pd.to_timedelta(frame[name] - origin, unit, errors="coerce")
                    frame[name] = steps + pd.Timestamp(1960, 1, 1)
        return frame, meta
    except Exception as error:  # The libraries raise many kinds for a damaged file.
        undecoded = re.search("encoding|character set", str(error))
        if (undecoded or isinstance(error, UnicodeError)) and kind != "Parquet":
            meant = repr(encoding) if encoding else "the encoding that it declares"
            raise InputError(
                f"the text of this {kind} file cannot be read as {meant}."
                + advice("Give its encoding{}, such as 'cp1252' or 'cp1251'.", by_flag("encoding"))
            ) from None
        raise InputError(f"this is not a whole {kind} file ({error}). Save it again.") from None


def _for_iconv(encoding: str | None) -> str | None:
    """Translate Python's name of an encoding to iconv's, which pyreadstat uses."""
    try:
        name = encoding and codecs.lookup(encoding).name
    except LookupError:
        return encoding
    return name and _ICONV.get(name, name.replace("_", "-").replace("iso8859", "iso-8859")).upper()


def read_labelled(
    path: FilePath, encoding: str | None, strict: bool
) -> tuple[pd.DataFrame, Codebook]:
    """Read a file. Its missing codes become missing values if `strict`, and are else listed."""
    kind = FORMATS[as_path(path).suffix.lower()]
    frame, meta = _load(path, encoding, user_missing=not strict)
    if meta is None:
        if not strict:
            frame.columns = distinct_names(list(map(str, frame.columns)))
        return frame, Codebook(kind=kind)
    book = Codebook(
        titles={name: title for name, title in meta.column_names_to_labels.items() if title},
        measures={name: how for name, how in meta.variable_measure.items() if how != "unknown"},
        formats={name: form for name, form in meta.original_variable_types.items() if form},
        storage=dict(meta.readstat_variable_types),
        missing_ranges=dict(meta.missing_ranges),
        kind=kind,
        sets=_response_sets(meta),
    )
    columns, values = {}, {}
    for name, series in frame.items():
        labels = meta.variable_value_labels.get(name, {})
        columns[name], entry = (_for_fit if strict else _as_stored)(name, series, labels, book)
        if entry:
            values[name] = entry
    frame = attach(pd.DataFrame(columns, copy=False), values)
    if strict:
        frame.attrs["nominal"] = [name for name, how in book.measures.items() if how == "nominal"]
    return frame, book


def _response_sets(meta: Any) -> dict[str, list[str]]:
    """Return the columns of each multiple response set, which SPSS lists in lower case."""
    names = {name.casefold(): name for name in meta.column_names}
    sets = {}
    for name, members in (getattr(meta, "mr_sets", None) or {}).items():
        listed = map(str.casefold, members["variable_list"])
        sets[name] = [names[lower] for lower in listed if lower in names]
    return sets


def _for_fit(
    name: str, series: pd.Series, labels: dict[Any, str], book: Codebook
) -> tuple[Any, dict[str, float]]:
    """Return a column for estimation, as categories if its labels form a scale, and their codes."""
    places, distinct = pd.factorize(series)
    answers = distinct.tolist()
    if book.storage.get(name) == "string" or not (labels and all(map(is_number, answers))):
        return series, {}
    # A code for no answer is a category only if it is undeclared, and was given.
    unused = {code for code in labels if code not in answers and is_no_answer(labels[code])}
    codes = {code for code in [*answers, *labels] if is_number(code)} - unused
    codes.difference_update(_declared_missing(codes, book.missing_ranges.get(name, [])))
    if all(is_no_answer(labels[code]) for code in codes if code in labels):
        return series, {}
    return _categories(places, answers, sorted(map(float, codes)), labels)


def _as_stored(
    name: str, series: pd.Series, labels: dict[Any, str], book: Codebook
) -> tuple[Any, dict[str, float]]:
    """Return a column and its labels' codes. Put its missing codes and other labels in `book`."""
    places, distinct = pd.factorize(series)
    answers, storage, letters = distinct.tolist(), book.storage.get(name, ""), []
    if storage != "string":
        if not all(is_number(answer) or isinstance(answer, str) for answer in answers):
            return (series if series.dtype.kind == "m" else _as_dates(series)), {}
        answers = list(map(_dotted, answers))
        labels = {_dotted(code): label for code, label in labels.items()}
        letters = sorted(code for code in {*answers, *labels} if isinstance(code, str))
    textual = storage == "string"
    codes = [c for c in dict.fromkeys([*answers, *labels]) if textual == isinstance(c, str)]
    absent = _declared_missing(codes, book.missing_ranges.get(name, [])) + letters
    values: dict[str, float] = {}
    if textual or not _is_code_list(answers, labels, absent):
        column = _plain(places, answers, storage)
        if labels:
            book.labels[name] = dict(labels)
    else:
        codes = [*sorted(codes), *letters]
        column, values = _categories(places, answers, codes, labels)
        absent = [column.categories[codes.index(code)] for code in absent]
    if absent:
        book.missing[name] = absent
    return column, values


def _dotted(code: Any) -> Any:
    """Write Stata's extended missing values, which come as bare letters, as ".a" to ".z"."""
    return f".{code}" if isinstance(code, str) else code


def _declared_missing(codes: Iterable[Any], ranges: list[dict[str, Any]]) -> list[Any]:
    return [code for code in codes if any(span["lo"] <= code <= span["hi"] for span in ranges)]


def _plain(places: Array, answers: list[Any], storage: str) -> Any:
    """Return the `answers` at `places` as text or numbers, in the file's storage type."""
    if storage == "string" or any(isinstance(answer, str) for answer in answers):
        cells = np.array([*(None if a == "" else a for a in answers), None], dtype=object)
        return pd.Series(cells[places], dtype=object)
    numbers = np.array([*answers, np.nan], dtype=float)[places]
    if storage.startswith("int") and answers:
        return pd.Series(numbers).astype("Int64" if (places < 0).any() else "int64")
    return numbers.astype(np.float32) if storage == "float" else numbers


def _categories(
    places: Array, answers: list[Any], codes: list[Any], labels: dict[Any, str]
) -> tuple[pd.Categorical, dict[str, float]]:
    """Return the `answers` at `places` as a category for each code, and each category's number."""
    texts, position = _texts(codes, labels), {code: at for at, code in enumerate(codes)}
    places = np.array([*map(position.get, answers), -1])[places]
    numbers = [stata_code(code) if isinstance(code, str) else float(code) for code in codes]
    column = pd.Categorical.from_codes(places, texts, ordered=True)
    return column, dict(zip(texts, numbers, strict=True))


def stata_code(letter: str) -> float:
    """The number that Stata itself stores for ".a" to ".z" among long integers."""
    return float(2_147_483_622 + ord(letter[-1]) - ord("a"))


def _as_dates(series: pd.Series) -> pd.Series:
    try:
        return pd.to_datetime(series)
    except (TypeError, ValueError):  # Times of day, or dates out of pandas' range.
        return series


def _is_code_list(answers: list[Any], labels: dict[Any, str], absent: list[Any]) -> bool:
    points = {c for c, label in labels.items() if c not in absent and not is_no_answer(label)}
    bare = [one for one in answers if one not in labels and one not in absent]
    if not bare:
        return bool(labels)
    if any(one % 1 for one in bare) or len(points) < 2:
        return False
    within = all(min(points) < one < max(points) for one in bare)
    return len(bare) <= len(points) or (within and len(bare) <= LONGEST_SCALE)


def _texts(codes: list[Any], labels: dict[Any, str]) -> list[str]:
    """Return each code's label, or the code itself. Codes that share a label are told apart."""
    texts = [shown(labels.get(code, "")) or shown(code) for code in codes]
    counts = Counter(texts)
    return [f"{t} ({shown(c)})" if counts[t] > 1 else t for t, c in zip(texts, codes, strict=True)]
