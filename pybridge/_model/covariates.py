"""Where a scenario's covariates come from: fixed rows taken in turn, or a distribution.

Each source gives *draws*, one row a covariate: the value of a number, or the place of a category.
"""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._base import Array, Frame, InputError, InputWarning, about, checks, listing, ordinal, warn
from .._base.foreign import to_pandas
from .._base.limits import MAX_TABLE_CELLS
from .._base.messages import advice, api, say
from .._constructions import resolve
from .._constructions.base import Streams
from .._margins.base import Marginal
from .._margins.ordinal import Margin, categories
from .._margins.variables import as_margin
from . import document
from .allocation import Allocation
from .blocks import streams_from
from .model import Model, joint_of, model_text

# By name, levels or a distribution; a model to draw from; or a table of people.
CovariateSource: TypeAlias = Mapping[str, object] | Model | Frame


@dataclass(frozen=True)
class Covariate:
    name: str
    # None if the draws are the numbers themselves.
    categories: list[Any] | None = None
    # The number that each category stands for, if it has one.
    values: Array | None = None
    ordered: bool = False
    # Whether numbers without categories are shown as integers.
    whole: bool = False

    def numbers(self, draws: Array) -> Array:
        if self.categories is None:
            return draws
        if self.values is None:
            raise InputError(
                f"covariate {self.name!r} is text, so an effect belongs to one of its levels, as "
                f"in {f'{self.name}={self.categories[-1]}'!r}.",
                variables=[self.name],
            )
        return self.values[draws.astype(np.intp)]

    def place(self, level: Any) -> float:
        """Return the index of a level, which may be written as text."""
        for at, category in enumerate(self.categories or ()):
            spelt = f"{category:.12g}" if isinstance(category, float) else str(category)
            if level in (category, spelt) or (
                isinstance(category, bool) and level == spelt.upper()
            ):
                return at
        known = f" Choose from {listing(self.categories, 12)}." if self.categories else ""
        raise InputError(
            f"covariate {self.name!r} has no level {level!r}.{known}", variables=[self.name]
        )

    def entries(self, draws: Array) -> Any:
        if self.categories is None:
            return draws.astype(np.int64) if self.whole else draws
        codes = draws.astype(np.min_scalar_type(-len(self.categories)))
        if isinstance(self.categories[0], str) or (self.ordered and self.categories[0] is True):
            return pd.Categorical.from_codes(codes, self.categories, self.ordered)
        return np.array(self.categories)[codes]


class Rows:
    """Fixed rows that people take in turn. An incomplete last round gets a balanced subset."""

    def __init__(self, covariates: list[Covariate], draws: Array) -> None:
        self.covariates, self.every = covariates, draws
        self._allocation = Allocation(draws, [covariate.values for covariate in covariates])

    @classmethod
    def of(cls, columns: Mapping[str, Any], crossed: bool = False) -> "Rows":
        covariates, draws = zip(*(_column(*item) for item in columns.items()), strict=True)
        if crossed and math.prod(map(len, draws)) > MAX_TABLE_CELLS:
            raise InputError(
                f"the covariates' levels cross to more than {MAX_TABLE_CELLS:,} cells."
                + advice("For one row a person, give a {}.", api("DataFrame"))
            )
        table = _crossed([line[None] for line in draws]) if crossed else np.array(draws, float)
        return cls(list(covariates), table)

    def draw(self, people: Array, n: int | None) -> Array:
        """Return the rows of these among `n` people. Without `n`, any run of them is balanced."""
        if n is None:
            return self.every[:, self._allocation.spread[people % self.every.shape[1]]]
        return self.every[:, self._allocation.rows(people, n)]

    def stored(self) -> dict[str, Any]:
        columns = zip(self.covariates, self.every.astype(int).tolist(), strict=True)
        rows = [
            {"name": c.name, "levels": c.categories, "ordered": c.ordered, "codes": codes}
            for c, codes in columns
        ]
        return {"rows": rows}


def _crossed(tables: list[Array]) -> Array:
    """Return every combination of the tables' columns, with the first table's varying fastest."""
    rest = np.arange(math.prod(table.shape[1] for table in tables))
    lines = [np.empty((0, len(rest)))]
    for table in tables:
        rest, index = np.divmod(rest, table.shape[1])
        lines.append(table[:, index])
    return np.vstack(lines)


def _column(name: str, given: Any) -> tuple[Covariate, Array]:
    series = pd.Series(given)
    gaps = np.flatnonzero(series.isna())
    if len(gaps) or not len(series):
        where = f"in its {ordinal(gaps[0])} row" if len(gaps) else "at all"
        raise InputError(
            f"covariate {name!r} has no value {where}. Fill it in, or drop that row.",
            variables=[name],
        )
    declared = isinstance(series.dtype, pd.CategoricalDtype)
    if declared:
        codes, levels = series.cat.codes.to_numpy(), series.cat.categories.tolist()
    else:
        try:
            codes, distinct = pd.factorize(series)
        except TypeError:
            raise InputError(
                f"covariate {name!r} must be a flat list of levels.", variables=[name]
            ) from None
        levels = [x.item() if isinstance(x, np.generic) else x for x in distinct.tolist()]
    return _with_levels(name, levels, declared and bool(series.cat.ordered)), codes


def _with_levels(name: str, levels: list[Any], ordered: bool) -> Covariate:
    if all(isinstance(level, str) for level in levels):
        return Covariate(name, levels, None, ordered)
    if not all(isinstance(level, int | float) and math.isfinite(level) for level in levels):
        raise InputError(
            f"covariate {name!r} must hold finite numbers, booleans or text, not a mix.",
            variables=[name],
        )
    return Covariate(name, levels, np.array(levels, float))


class Drawn:
    """Covariates that are drawn from a Model, or from one margin."""

    def __init__(self, source: Model | dict[str, Any]) -> None:
        self._source = source
        if isinstance(source, Model):
            self.margins, self._joint = source.margins, joint_of(source)
        else:
            self.margins, alone = source, np.full((1, 1), np.inf)
            self._joint = resolve("gaussian", None, 1).at(list(source.values()), alone)
        self.covariates = [
            Covariate(name, categories(m), m.values, True)
            if isinstance(m, Margin)
            else Covariate(name)
            for name, m in self.margins.items()
        ]

    def draw(self, streams: Streams, count: int) -> Array:
        return self._joint.draw(streams, count)

    def stored(self) -> dict[str, Any]:
        if isinstance(self._source, Model):
            return {"model": json.loads(model_text(self._source))}
        ((name, margin),) = self._source.items()
        return {"name": name, **document.stored_margin(margin)[1]}


class Covariates:
    def __init__(self, sources: list[Rows | Drawn]) -> None:
        self.sources = sources
        self.columns = [covariate for source in sources for covariate in source.covariates]
        self.names = [covariate.name for covariate in self.columns]
        checks.distinct(self.names, "covariate name")
        if not all(name.strip() for name in self.names):
            raise InputError("a covariate's name is empty. Give each a name.")

    @classmethod
    def of(cls, given: Any) -> "Covariates":
        if isinstance(given, cls):
            return given
        levels: list[tuple[str, Any]] = []
        sources: list[Rows | Drawn] = []
        given = [] if given is None else given
        for part in map(to_pandas, given if isinstance(given, list | tuple) else [given]):
            if isinstance(part, Model):
                sources.append(Drawn(part))
            elif isinstance(part, pd.DataFrame) and part.shape[1]:
                checks.distinct(map(str, part.columns), "covariate name")
                sources.append(Rows.of({str(k): v for k, v in part.items()}))
            elif isinstance(part, Mapping):
                for name, entry in part.items():
                    if isinstance(entry, Marginal) or hasattr(entry, "support"):
                        sources.append(Drawn({str(name): as_margin(str(name), entry)}))
                    else:
                        listed = isinstance(entry, Iterable) and not isinstance(entry, str)
                        if isinstance(entry, set | frozenset | Mapping):
                            raise InputError(f"give the levels of {name!r} as a list, in order.")
                        if isinstance(entry, range | Iterator):
                            entry = checks.listed(f"the levels of {name!r}", entry)
                        levels.append((str(name), to_pandas(entry) if listed else [entry]))
            else:
                raise InputError(
                    say(
                        "covariates must be a {} of levels or distributions, a {}, a table of "
                        "rows, or a list of these.",
                        api("dict"),
                        api("Model"),
                    )
                )
        checks.distinct([name for name, _ in levels], "covariate name")
        sources[:0] = [Rows.of(dict(levels), crossed=True)] if levels else []
        _warn_if_not_levels({name: list(values) for name, values in levels})
        return cls.joined(sources)

    @classmethod
    def joined(cls, sources: list[Rows | Drawn]) -> "Covariates":
        """Combine sources. Sets of fixed rows are crossed, so that they cannot be confounded."""
        tables = [source for source in sources if isinstance(source, Rows)]
        if len(tables) < 2:
            return cls(sources)
        if math.prod(table.every.shape[1] for table in tables) > MAX_TABLE_CELLS:
            raise InputError(
                f"the covariates cross to over {MAX_TABLE_CELLS:,} rows. Give one table."
            )
        draws = _crossed([table.every for table in tables])
        crossed = Rows([covariate for table in tables for covariate in table.covariates], draws)
        return cls([crossed, *(source for source in sources if isinstance(source, Drawn))])

    @property
    def fixed(self) -> int | None:
        """How many fixed rows there are, if any."""
        sizes = [source.every.shape[1] for source in self.sources if isinstance(source, Rows)]
        return math.prod(sizes) if sizes else None

    def draw(self, streams: Streams, people: Array, n: int | None) -> Array:
        """Draw these people's covariates, with `n` as in `Rows.draw`. Fixed tables are crossed."""
        draws = [np.empty((0, len(people)))]
        for at, source in enumerate(self.sources):
            if isinstance(source, Rows):
                draws.append(source.draw(people, n))
                people = people // source.every.shape[1] if self.sources[at + 1 :] else people
            else:
                draws.append(source.draw(streams_from(streams, 100 + 10 * at), len(people)))
        return np.vstack(draws)

    def stored(self) -> list[dict[str, Any]]:
        return [source.stored() for source in self.sources]

    def every(self, used: set[str], most: int) -> Array | None:
        """Return each combination of the `used` covariates, with the others at their first level.

        It is None if there are more than `most`.
        """
        parts = []
        for source in self.sources:
            kept = np.array([covariate.name in used for covariate in source.covariates])
            if isinstance(source, Rows):
                parts.append(np.unique(source.every * kept[:, None], axis=1))
                continue
            for keep, margin in zip(kept, source.margins.values(), strict=True):
                if keep and not isinstance(margin, Margin):
                    return None
                parts.append((np.flatnonzero(margin.probabilities) if keep else np.zeros(1))[None])
        return _crossed(parts) if math.prod(part.shape[1] for part in parts) <= most else None

    def described(self, draws: Array, used: set[str]) -> str:
        """Describe one column of draws, as in ``'treated' = 1, 'sex' = 'f'``."""
        shown = [
            f"{c.name!r} = " + (f"{x:.6g}" if c.categories is None else repr(c.categories[int(x)]))
            for c, x in zip(self.columns, draws, strict=True)
            if c.name in used
        ]
        return ", ".join(shown)

    @classmethod
    def restored(cls, entries: list[dict[str, Any]]) -> "Covariates":
        sources: list[Rows | Drawn] = []
        for entry in entries:
            if "rows" in entry:
                covariates = [
                    _with_levels(c["name"], c["levels"], checks.flag("ordered", c["ordered"]))
                    for c in entry["rows"]
                ]
                draws = np.array([c["codes"] for c in entry["rows"]], float)
                sizes = np.array([[len(c["levels"])] for c in entry["rows"]])
                if not draws.size or not ((draws >= 0) & (draws < sizes)).all():
                    raise ValueError("a covariate has a code without a level")
                sources.append(Rows(covariates, draws))
            elif "model" in entry:
                with about("the covariates"):
                    sources.append(Drawn(Model(*document.restored(entry["model"]))))
            else:
                sources.append(Drawn({entry["name"]: document.margin_of(entry)}))
        return cls(sources)


def _warn_if_not_levels(levels: dict[str, list[Any]]) -> None:
    for name, values in levels.items():
        if all(isinstance(x, float) and 0 < x < 1 for x in values) and abs(sum(values) - 1) < 1e-6:
            warn(
                f"covariate {name!r} has levels that look like probabilities: {listing(values)}."
                + advice("To draw from them, give a {}.", api("Margin")),
                InputWarning,
                [name],
            )
        alike = [other for other, theirs in levels.items() if len(theirs) == len(values)]
        if alike[1:] and len(values) >= (20 if len(set(values)) == len(values) else 8):
            warn(
                f"{listing(alike)} have {len(values):,} values each, which are crossed as levels."
                + advice("If they are one value for each person, give a {}.", api("DataFrame")),
                InputWarning,
                alike,
            )
            return
