"""The report on synthetic data: warnings first, then each column's treatment, then fidelity."""

import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from .._base import Array
from .._base.messages import PYTHON, Syntax, api, argument, option
from .._base.threads import together
from .arithmetic import Broken, broken_arithmetic
from .cellwise import fields_by_column, is_grouped
from .fidelity import Fidelity, fidelity
from .fields import BINARY, BLANK, CONSTANT, CONTINUOUS, IDENTIFIER, NOMINAL, ORDINAL, OTHER, Field
from .naming import TIE, Names
from .parts import Moments, Parts
from .shapes.panels import PANEL
from .table import as_table, called, stated, untied

# Synthetic data reshuffle each column's real answers. Among fewer people, someone who knows the
# group can tell whose an unusual answer is, in whatever row it stands.
_FEW_PEOPLE = 50
# Rows of a short questionnaire recur by chance: up to 1/e, or 37%, of new people would equal a real
# row that is unique. Beyond that, the synthetic data repeat the file.
_MANY_UNIQUE = 0.4

_HEADINGS = {
    ORDINAL: "Ordinal",
    BINARY: "Binary",
    CONTINUOUS: "Continuous",
    NOMINAL: "Nominal",
    CONSTANT: "Constant",
}
_WIDTH = 100
# A routine section has so many entries, and a routine list so many letters. The table has the rest.
_MOST_ENTRIES, _MOST_LETTERS, _FEW_LETTERS = 6, 260, 160
# Those that need the user's eye are cut only where nobody would read on.
_MOST_RULES, _MOST_URGENT_LETTERS = 20, 1500


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _reason(text: str) -> str:
    """Put a reason's evidence in brackets, because a colon comes before the columns."""
    verdict, _, evidence = text.partition(": ")
    return f"{verdict} ({evidence})" if evidence else verdict or "withheld"


def _groups(entries: pd.Series) -> dict[str, list[str]]:
    """Return the columns that have each entry."""
    columns = defaultdict(list)
    for name, entry in entries.items():
        if entry:
            columns[entry].append(str(name))
    return columns


def _section(heading: str, lines: Iterable[str]) -> list[str]:
    body = [f"  {line}" for line in lines]
    return [heading, *body] if body else []


def _wrapped(line: str) -> str:
    indent = "    " if line.startswith(" ") else ""
    return textwrap.fill(
        line, _WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    ).replace(TIE, " ")


@dataclass(frozen=True)
class _Report:
    table: pd.DataFrame
    names: Names
    fields: list[Field]
    near: Fidelity
    broken: list[Broken]
    family: str
    n: int
    real_n: int
    people: int
    syntax: Syntax = PYTHON

    def text_in(self, syntax: Syntax) -> str:
        return replace(self, syntax=syntax).text()

    def _typed(self, message: str) -> str:
        return self.syntax.render(message).replace(" ", TIE)

    @property
    def _everything(self) -> str:
        return self._typed(api("SyntheticCopy.columns"))

    def text(self) -> str:
        of_people = f" of {self.people:,} people" * (self.people != self.real_n)
        opening = (
            f"Synthetic data: {_counted(self.n, 'row')} and "
            f"{_counted(len(self.table), 'column')}, from {self.real_n:,} real rows{of_people}."
        )
        closing = (
            "There is no formal guarantee of privacy: check the synthetic data before you share "
            f"them. Every column is listed in full by {self._everything}."
        )
        blocks = [self._warnings(), [opening, *self._places()], self._withheld(), self._changed()]
        blocks += [self._arithmetic(), self._routine(), self._fidelity(), [closing]]
        return "\n\n".join("\n".join(map(_wrapped, block)) for block in blocks if block)

    def _listed(self, texts: list[str], most: int = _MOST_LETTERS) -> str:
        count = max(1, int((np.cumsum([len(text) + 2 for text in texts]) <= most).sum()))
        if count >= len(texts) - 1:
            return ", ".join(texts)
        return f"{', '.join(texts[:count])}, and {len(texts) - count} more in {self._everything}"

    def _first(self, lines: list[str], most: int = _MOST_ENTRIES) -> list[str]:
        more = len(lines) - most
        return [*lines[:most], f"and {more} more in {self._everything}"] if more > 1 else lines

    def _grouped(self, entries: pd.Series, most: int = _MOST_LETTERS) -> list[str]:
        groups = _groups(entries).items()
        return [f"{entry}: {self._listed(self.names.each(own), most)}" for entry, own in groups]

    def _warnings(self) -> list[str]:
        unique, lines = self.near.equal_to_unique, []
        if self.people < _FEW_PEOPLE:
            lines.append(
                f"WARNING: {self.people} people are too few to hide anyone. With fewer than "
                f"{_FEW_PEOPLE}, someone who knows them can tell whose an answer is, in whatever "
                "row it stands. Protect the synthetic data as you would the real file."
            )
        if filled := self.names.each(self.near.not_blank):
            lines.append(f"WARNING: these were to be blank, and are not: {', '.join(filled)}")
        if unique > _MANY_UNIQUE * self.n:
            lines.append(
                f"WARNING: {unique:,} of the {self.n:,} synthetic rows equal a real row that only "
                "one person has. If those answers could tell who someone is, leave columns out "
                f"with {self._typed(argument('exclude'))}."
            )
        return lines

    def _places(self) -> list[str]:
        if not self.names.excerpts:
            return []
        handle = self.names.handles[next(iter(self.names.excerpts))]
        return [
            f'A long or awkward name is given as its position: "{handle}" is column '
            f"{int(handle[1:])}, as in {self._typed(option(treat={handle: NOMINAL}))}."
        ]

    def _withheld(self) -> list[str]:
        table, names = self.table, self.names
        gone = table[table["treatment"].isin([BLANK, IDENTIFIER])]
        doubts, sure = gone[gone["remedy"] != ""], gone[gone["remedy"] == ""]
        lines = []
        for (reason, remedy), group in doubts.groupby(["reason", "remedy"], sort=False):
            lines.append(f"{_reason(str(reason))}:")
            for name, text in zip(group.index, names.each(group.index), strict=True):
                back = self._typed(option(treat={names.handles[name]: remedy}))
                lines.append(f"  {text}  {back}")
        blank = sure.loc[sure["treatment"] == BLANK, "reason"].map(_reason)
        renumbered = names.each(sure.index[sure["treatment"] == IDENTIFIER])
        heading = "Withheld as a precaution (if a column is safe, its option restores it)"
        return [
            *_section(heading, lines),
            *_section("Left blank", self._grouped(blank, _MOST_URGENT_LETTERS)),
            *_section("Renumbered", self._urgent(renumbered)),
        ]

    def _urgent(self, texts: list[str]) -> list[str]:
        return [self._listed(texts, _MOST_URGENT_LETTERS)] if texts else []

    def _with_counts(self, title: str) -> list[str]:
        counts = self.table.loc[self.table[title] > 0, title]
        pairs = zip(self.names.each(counts.index), counts, strict=True)
        return self._urgent([f"{text}:{TIE}{count:,}" for text, count in pairs])

    def _changed(self) -> list[str]:
        rare = (
            f"Answers that fewer than {self.near.least} people gave, replaced by {OTHER!r}, "
            f"a label's code or a missing value (see {self._typed(argument('min_count'))})"
        )
        outliers = "Outliers, top-coded to the nearest other answer"
        return [
            *_section(rare, self._with_counts("rare_withheld")),
            *_section(outliers, self._with_counts("top_coded")),
        ]

    def _arithmetic(self) -> list[str]:
        lines = [
            f"{stated(rule, self.names)}: not in {rule.share:.0%} of the synthetic rows"
            for rule in self.broken
        ]
        heading = (
            "Arithmetic that the synthetic data break (compute these again if they must agree)"
        )
        return _section(heading, self._first(lines, _MOST_RULES))

    def _structures(self) -> list[str]:
        groups = dict.fromkeys((one.shape, one.sources) for one in self.fields if one.shape)
        return [
            f"{shape}{', of the people in' * (shape == PANEL)}: "
            + self._listed(self.names.each(sources), _WIDTH // 2)
            for shape, sources in groups
        ]

    def _routine(self) -> list[str]:
        table, kinds = self.table, []
        alone = table[table["structure"].isin(["", PANEL])]
        for kind, heading in _HEADINGS.items():
            reasons = alone.loc[alone["treatment"] == kind, "reason"]
            told = reasons.nunique() <= 3 and kind not in (BINARY, CONSTANT)
            kinds += self._grouped(
                reasons.map(lambda why, h=heading, t=told: f"{h} ({why})" if why and t else h)
            )
        treat = self._typed(option(treat={"COLUMN": NOMINAL}))
        order = self._typed(option(order={"COLUMN": ["LOW", "HIGH"]}))
        missing, family = (self._typed(argument(name)) for name in ("missing", "family"))
        return [
            *_section("Kept together", self._first(self._structures(), 2 * _MOST_RULES)),
            *_section(
                f"Copied (to change one: {treat}, or ordinal, continuous, identifier or blank)",
                kinds,
            ),
            *_section(
                f"Kept off the scale (to add a code: {missing}; to put one on it: {order})",
                self._first(self._grouped(table["off_scale"])),
            ),
            *_section(
                "Skipped as in the real rows, if",
                self._first(self._grouped(table["skipped_if"], _FEW_LETTERS)),
            ),
            f"Family (to choose it: {family}): {self.family}",
        ]

    def _shares(self) -> list[str]:
        """Describe how the shares differ, from the cells themselves."""
        copied = self.table[self.table["share_difference"].notna()]
        apart, rounded = copied["share_difference"], self.n % self.real_n > 0
        differs = apart > (1 / self.n if rounded else 0) + 1e-12
        measured, lines = copied["treatment"] == CONTINUOUS, []
        how = "its real share, to within one row," if rounded else "exactly its real share"
        for among, what, noun in [
            (~measured, "answer and kind of missing value", "categorical column"),
            (measured, "kind of missing value", "continuous column"),
        ]:
            if same := int((among & ~differs).sum()):
                some = f"{same:,} of " * (same < (total := int(among.sum())))
                whole = _counted(total, noun) if total > 1 else noun
                lines.append(f"Every {what} has {how} in {some}the {whole}.")
        # Replaced answers explain a difference only up to their own share.
        count = copied["rare_withheld"] + copied["top_coded"] * ~measured
        changed = (count > 0) & (apart <= count / self.real_n + rounded / self.n + 1e-12)
        grouped = ~copied["structure"].isin(["", PANEL])
        for among, where in [
            (changed & ~grouped, " where answers were replaced or top-coded"),
            (grouped, " in groups (of joined options, for each combination)"),
            (~changed & ~grouped, ""),
        ]:
            if len(largest := apart[among & differs].sort_values(ascending=False, kind="stable")):
                lines.append(
                    f"Shares differ{where}, by up to {100 * largest.iloc[0]:.3g} percentage "
                    f"points, largest first: {self._listed(self.names.each(largest.index))}"
                )
        return lines

    def _fidelity(self) -> list[str]:
        near, lines = self.near, self._shares()
        if len(pairs := near.pairs):
            miss = (pairs["real"] - pairs["copy"]).abs()
            worst, fields = pairs.iloc[miss.argmax()], {one.name: one for one in self.fields}
            chance = np.sqrt(((1 - pairs["real"] ** 2) ** 2 / pairs["rows"]).mean())
            sides = worst["first"], worst["second"]
            pair = (called(fields[name], self.fields, self.names) for name in sides)
            lines.append(
                f"Correlations of normal scores differ by {np.sqrt((miss**2).mean()):.3f} in root "
                f"mean square, where chance alone gives about {chance:.3f}; most for "
                f"{' and '.join(pair)} (real {worst['real']:.2f}, synthetic {worst['copy']:.2f})."
            )
        if len(near.share_differences):
            lines.append(
                f"{near.equal:,} of the {self.n:,} synthetic rows equal a real row in every "
                f"copied column; {near.real_twins:,} of the {self.real_n:,} real rows equal "
                "another real one."
            )
        return _section("Comparison with the real data", lines)


def account(
    real: pd.DataFrame,
    copy: pd.DataFrame,
    parts: Parts,
    moments: Moments,
    codes: list[Array],
    family: str,
    least: int,
    people: int,
) -> tuple[pd.DataFrame, Fidelity, Callable[[Syntax], str]]:
    """Return the table of columns, the fidelity, and a function that words the report.

    `real` and `copy` have the file's columns. `codes` are the synthetic states of the fields.
    """
    fields, columns = parts.fields, list(map(str, real.columns))
    heads = [fields[places[0]] for places in fields_by_column(columns, fields).values()]
    copied = {
        at: None if is_grouped(head) else head for at, head in enumerate(heads) if head.copied
    }
    near, broken = together(
        partial(fidelity, fields, moments, real, copy, codes, least),
        # pandas keeps a cache of a frame's columns, which threads must not share.
        partial(broken_arithmetic, real.copy(deep=False), copy.copy(deep=False), copied),
    )
    names = Names(columns)
    table = as_table(copy, parts, names, near.share_differences, broken)
    report = _Report(table, names, fields, near, broken, family, len(copy), len(real), people)
    return untied(table), near, report.text_in
