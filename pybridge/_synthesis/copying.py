"""`synthesize`, and the synthetic data that it returns."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, Literal, NamedTuple, cast

import numpy as np
import pandas as pd

from .._base import (
    Array,
    Columns,
    Data,
    FilePath,
    InputError,
    MissingCodes,
    Order,
    Seed,
    Treatment,
    checks,
)
from .._base.limits import MAX_SAMPLE_VALUES, MAX_VARIABLES
from .._base.messages import PYTHON, WITH_EXCLUDE, Syntax, advice
from .._base.threads import single_threaded_blas
from .._margins import label_values
from .._reading.codebook import Codebook
from .._reading.export_reading import read_export
from .._reading.rows import FileOptions, is_path
from .._survey.columns import by_column, choose, warn_of_unmatched
from .._survey.intake import as_frame
from .._survey.people import people_of
from . import report as reporting
from .column_types import treated
from .dependence import FAMILIES, fitted
from .disclosure import kept_labels
from .fidelity import Fidelity
from .fields import IDENTIFIER, Field
from .optimal_scaling import placed
from .parts import Parts
from .shapes.panels import Panel
from .shapes.reshaping import Reshaped, find_groups
from .skips import find_skips

_LEAST_ROWS = 5
# Ranks among fewer rows would weaken the associations, so a smaller sample is part of a larger.
_LEAST_RANKED, _LEAST_PANEL = 50, 500
# The key in `attrs` of each row's person, in case the column that identifies people is excluded.
_PEOPLE = "pybridge.people"


class Details(NamedTuple):
    """What the plots, the command and R need to know about synthetic data."""

    fields: list[Field]
    near: Fidelity
    book: Codebook
    # By column, the value of each label.
    values: dict[str, dict[Any, float]]
    report_for: Callable[[Syntax], str]


class SyntheticCopy:
    """Synthetic data that resemble a table of answers, made by `synthesize`.

    Attributes
    ----------
    rows
        The synthetic data, with the real columns in their order.
    columns
        A row for each column: its treatment and the reason, the order of its categories, the codes
        kept off its scale, when it is skipped, the column with which its table is kept, how many
        rare answers were withheld and extremes top-coded, the treatment that brings it back, its
        group, how far its shares differ, the arithmetic that it breaks, and its name in the report.
    """

    def __init__(
        self, frame: pd.DataFrame, book: Codebook, n: Any, rng: Seed, **options: Any
    ) -> None:
        family, least = options.pop("family"), checks.whole("min_count", options.pop("min_count"))
        if family is not None:
            checks.one_of("family", family, FAMILIES)
        _check_size(frame)
        self._names, self._real_n = frame.columns, len(frame)
        n, generator = self._rows_wanted(n), checks.generator(rng)
        bare = label_values.without_attrs(frame)
        people = frame.attrs[_PEOPLE] if _PEOPLE in frame.attrs else people_of(bare)
        count = len(np.unique(people.codes)) if people else len(frame)
        with single_threaded_blas():
            columns = treated(frame, book, least=least, people=people, **options)
            declared = by_column(options["treat"], list(map(str, frame.columns)), "treat")
            groups = list(find_groups(bare, book, columns, declared, least, people))
            if people and declared.get(people.column, [IDENTIFIER]) != [IDENTIFIER]:
                people = None
            self._shapes = shapes = Reshaped(bare, *columns, groups, people)
            modelled, real = placed(shapes.fields, shapes.codes)
            shapes.codes = []
            skips, ties = find_skips(modelled, real, shapes.skips()), shapes.ties()
            self._parts = Parts(modelled, real, skips, ties=ties)
            moments = self._parts.drop_mcar_parts(self._parts.moments(real))
            self._dependence = fitted(self._parts, real, moments, family)
            self._panel = people and Panel(people, self._parts, real, ties, self._dependence)
        warn_of_unmatched(frame, options["missing"], options["order"], book.labels)
        fields = [
            modelled[shapes.plain[at]] if at in shapes.plain else field
            for at, field in enumerate(shapes.columns)
        ]
        self._book, self._values = kept_labels(frame, book, fields)
        self.rows, codes = self._drawn(n, generator)
        synthetic = label_values.without_attrs(self.rows)
        family = self._dependence.family
        self.columns, near, report_for = reporting.account(
            bare, synthetic, self._parts, moments, codes, family, least, count
        )
        self._details = Details(fields, near, self._book, self._values, report_for)

    @cached_property
    def report(self) -> str:
        """How each column was treated, and how close the synthetic data are to the real data."""
        return self._details.report_for(PYTHON)

    def _rows_wanted(self, n: Any) -> int:
        n = self._real_n if n is None else checks.whole("n", n, 1)
        if n * len(self._names) > MAX_SAMPLE_VALUES:
            raise InputError(
                f"{n:,} rows of {len(self._names):,} columns are more than the limit of "
                f"{MAX_SAMPLE_VALUES:,} values. Ask for fewer rows at a time."
            )
        return int(n)

    def _drawn(self, n: int, rng: np.random.Generator) -> tuple[pd.DataFrame, list[Array]]:
        ranked, person = max(n, min(_LEAST_RANKED, self._real_n)), None
        with single_threaded_blas():
            if self._panel:
                codes, layout = self._panel.drawn(max(n, min(self._real_n, _LEAST_PANEL)), rng)
                person = layout.person[:n]
            else:
                codes = self._parts.allot(self._dependence.draw(ranked, rng), rng)
        codes = [states[:n] for states in codes]
        cells = self._shapes.cells(self._parts.fields, codes, person, rng)
        columns = {str(name): cells[at] for at, name in enumerate(self._names)}
        rows = pd.DataFrame(columns, copy=False)
        label_values.attach(rows, self._values)
        rows.columns = self._names
        return rows, codes

    def sample(self, n: int | None = None, rng: Seed = None) -> pd.DataFrame:
        """Draw `n` new synthetic rows, by default as many as there were real ones."""
        return self._drawn(self._rows_wanted(n), checks.generator(rng))[0]

    def save(self, path: FilePath) -> None:
        """Write `rows`, whole or not at all, as .csv, .tsv, .parquet, .xlsx, .sav or .dta."""
        from .._io.export_writing import write_export

        write_export(self.rows, self._book, path)

    def __repr__(self) -> str:
        return self.report


def details_of(copy: SyntheticCopy) -> Details:
    return copy._details  # noqa: SLF001


def _check_size(frame: pd.DataFrame) -> None:
    checks.distinct(map(str, frame.columns), "column name")
    if len(frame) < _LEAST_ROWS or not frame.shape[1]:
        raise InputError(
            f"there are {len(frame)} rows of {frame.shape[1]} columns, and synthetic data from "
            f"fewer than {_LEAST_ROWS} rows would be those people themselves. Give more rows."
        )
    if frame.shape[1] > MAX_VARIABLES:
        raise InputError(
            f"there are {frame.shape[1]:,} columns, more than the limit of {MAX_VARIABLES:,}."
            + advice("Leave some out {}.", WITH_EXCLUDE)
        )


def chosen_columns(frame: pd.DataFrame, columns: Any, exclude: Any) -> pd.DataFrame:
    if columns is None and exclude is None:
        return frame
    names = list(map(str, frame.columns))
    kept = set(choose(names, columns, exclude))
    chosen = frame.loc[:, [name in kept for name in names]]
    chosen.attrs = {**frame.attrs, _PEOPLE: people_of(label_values.without_attrs(frame))}
    return chosen


def synthesize(
    data: Data,
    n: int | None = None,
    rng: Seed = None,
    *,
    treat: Mapping[str, Treatment] | None = None,
    missing: MissingCodes | None = None,
    order: Order | None = None,
    exclude: Columns | None = None,
    min_count: int = 5,
    family: Literal["gaussian", "t"] | None = None,
    header: int | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    columns: Columns | None = None,
) -> SyntheticCopy:
    """Make synthetic data for a survey, with the same columns, shares, skips and associations.

    Nothing need be declared. The result's `report` says what was guessed. Only continuous
    variables and answers that many people share are copied. Identifiers are renumbered, outliers
    are top-coded, and free text, names, addresses and dates are left blank, but privacy is not
    guaranteed.

    Parameters
    ----------
    data
        A table of answers, or the path of a file that `read_data` could open.
    n
        The number of rows; by default as many as there are real ones.
    rng
        A seed or a NumPy Generator.
    treat
        By column: "ordinal", "nominal", "continuous", "identifier" or "blank".
    columns, exclude, missing, order, header, sheet, encoding
        As for `read_data`. Missing codes keep their shares.
    min_count
        A text, a value label or an extreme is copied only if at least so many people gave it.
    family
        "gaussian" or "t"; by default the one that fits better.
    """
    if is_path(data, FileOptions(header, sheet, encoding)):
        frame, book = read_export(cast(FilePath, data), header, sheet, encoding)
    else:
        frame, book = as_frame(data), Codebook()
    options = {"treat": treat, "missing": missing, "order": order, "min_count": min_count}
    frame = chosen_columns(frame, columns, exclude)
    return SyntheticCopy(frame, book, n, rng, family=family, **options)
