"""A survey file's metadata, which a file of synthetic data must carry too."""

from dataclasses import dataclass, field, replace
from typing import Any

_OF_COLUMNS = ("titles", "measures", "headers", "formats", "storage")
_OF_ANSWERS = ("labels", "missing", "blanks", "missing_ranges")


@dataclass(frozen=True)
class Codebook:
    """Labels, missing codes and formats, each by the name of its column."""

    # The questions' wording: variable labels, or a second header row.
    titles: dict[str, str] = field(default_factory=dict)
    # Value labels by code, of columns that stay plain, such as an age whose 98 is "Don't know".
    labels: dict[str, dict[Any, str]] = field(default_factory=dict)
    # Entries, as the frame has them, that the file declares missing.
    missing: dict[str, list[Any]] = field(default_factory=dict)
    # "nominal", "ordinal" or "scale", where the file says so.
    measures: dict[str, str] = field(default_factory=dict)
    # A column's cells in the file's one to three header rows, as they were. Empty without a header.
    headers: dict[str, list[str]] = field(default_factory=dict)
    # Of a text file: what stands between cells, and the decimal sign.
    separator: str | None = None
    decimal: str = "."
    # How a column of numbers or booleans spells a missing value, such as "NA", if not by "".
    blanks: dict[str, str] = field(default_factory=dict)
    # Of SPSS and Stata: display formats ("F8.2", "%9.0g") and storage types ("int8", "double").
    formats: dict[str, str] = field(default_factory=dict)
    storage: dict[str, str] = field(default_factory=dict)
    # SPSS's declared missing codes, as pyreadstat has them: [{"lo": 98.0, "hi": 99.0}].
    missing_ranges: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    # The source: "text", "xlsx", "Parquet", "SPSS" or "Stata". None for data in memory.
    kind: str | None = None
    # SPSS's multiple response sets: the columns of each, by the set's name.
    sets: dict[str, list[str]] = field(default_factory=dict)

    def for_synthetic(self, names: list[str], copied: set[str]) -> "Codebook":
        """Return the codebook for these columns, with no values or labels of those not `copied`."""
        present = set(names)
        kept: dict[str, Any] = {
            part: {name: own for name, own in getattr(self, part).items() if name in wanted}
            for parts, wanted in [(_OF_COLUMNS, present), (_OF_ANSWERS, present & copied)]
            for part in parts
        }
        sets = {name: [one for one in own if one in present] for name, own in self.sets.items()}
        return replace(self, sets={name: own for name, own in sets.items() if own}, **kept)
