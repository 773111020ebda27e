"""Which of a workbook's sheets holds the data."""

import re
from collections.abc import Mapping
from itertools import islice

from .._base import InputError, InputWarning, listing, warn
from .._base.messages import advice, by_flag
from .._wording.spelling import folded, key

# A sheet's cells, by line.
Rows = dict[int, list[str]]

_ABOUT_DATA = re.compile(
    r"\b(notes?|read ?me|about|info|information|instructions?|cover|contents|code ?book|codes"
    r"|dictionary|legend|key|variables?|labels|meta ?data|summary|charts?|pivot|choices|hinweise"
    r"|codebuch|legende|notas|diccionario|dictionnaire)\b"
)
_DATA = re.compile(r"\b(data|dataset|responses|answers|daten|antworten|datos|donnees|reponses)\b")
# A sheet with so many times the cells of any other is the data, and those are its appendages.
_DWARFING = 5


def data_sheet(sheets: Mapping[str, Rows]) -> str:
    """Return the title of the sheet that clearly holds the data, or refuse to choose."""
    names = {title: _names(rows) for title, rows in sheets.items()}
    sizes = {title: sum(map(len, rows.values())) for title, rows in sheets.items()}
    left = _candidates(sheets, names)
    largest = max(left or sheets, key=sizes.__getitem__)
    rivals = [title for title in left if title != largest]
    called_data = [title for title in left if _DATA.search(folded(title))]
    # Sheets with the same columns are waves or groups, of which none is the data.
    alike = any(2 * len(names[title] & names[largest]) > len(names[largest]) for title in rivals)
    dwarfs = all(sizes[largest] >= _DWARFING * sizes[title] for title in rivals)
    if alike or not (called_data == [largest] or (dwarfs and called_data in ([], left))):
        raise InputError(
            f"the workbook has the sheets {listing(sheets)}."
            + advice("Say which sheet to read{}.", by_flag("sheet"))
        )
    warn(
        f"of the workbook's sheets, {largest!r} looks like the data and was read, and not "
        f"{listing([title for title in sheets if title != largest], last='or')}."
        + advice("To read another, name the sheet{}.", by_flag("sheet")),
        InputWarning,
    )
    return largest


def _candidates(sheets: Mapping[str, Rows], names: dict[str, set[float | str]]) -> list[str]:
    """Return the titles of the sheets that are not codebooks, notes, or a single row or column."""
    left = [
        title
        for title, rows in sheets.items()
        if not any(_lists(rows, names[other]) for other in sheets if other != title)
    ]
    left = [title for title in left if not _ABOUT_DATA.search(folded(title))] or left
    return [title for title in left if len(sheets[title]) > 1 and len(names[title]) > 1] or left


def _names(rows: Rows) -> set[float | str]:
    """Return the likely column names: the cells of the first among the fullest rows at the top."""
    return set(map(key, max(islice(rows.values(), 20), key=lambda r: sum(map(bool, r))))) - {""}


def _lists(rows: Rows, names: set[float | str]) -> bool:
    """Whether one of the first columns lists most of another sheet's names, as a codebook does."""
    top = list(islice(rows.values(), 20 * len(names)))
    columns = ({key(row[at]) for row in top if at < len(row)} for at in range(3))
    words = {name for name in names if isinstance(name, str)}
    return any(len(words & column) > max(1, len(names) / 2) for column in columns)
