"""``pybridge fit``"""

import csv
import re
from itertools import combinations
from pathlib import Path
from typing import Any

import click

from .. import _constructions, plots
from .._base import InputError
from .._estimation.fitting import fit as fit_rows
from .._estimation.method import ESTIMATORS, LINKS, MARGINS
from .._margins import measures
from .._reading.data import as_survey
from .._reading.export_reading import read_table
from .._survey.columns import choose
from .._survey.covariates import columns_of, products
from .._survey.measurements import continuous_names
from .._survey.weights import WEIGHT_TYPES
from .._wording.spelling import key
from .shared import FILE, check_model_name, check_outputs, check_plot, plot_option, write_plot


def _items(text: str) -> list[str]:
    """A comma-separated list, in which an item with a comma is quoted."""
    lines = csv.reader(text.splitlines(keepends=True), skipinitialspace=True)
    return [item.strip() for line in lines for item in line]


def _names(given: tuple[str, ...], known: list[str]) -> list[str] | None:
    """Column names; ``A1:A5`` stands for those two and all between."""
    found = []
    for item in (item for text in given for item in ([text] if text in known else _items(text))):
        if item not in known and item.count(":") == 1:
            first, last = (known.index(choose(known, end, None)[0]) for end in item.split(":"))
            found += known[min(first, last) : max(first, last) + 1]
        else:
            found += choose(known, item, None)
    return found if given else None


def _terms(given: tuple[str, ...], known: list[str]) -> list[str] | None:
    """Covariates. A colon is a range in other options and a product in Python, so is neither."""
    found: list[str] = []
    for item in (item for text in given for item in ([text] if text in known else _items(text))):
        if item not in known and ":" in item:
            raise InputError(
                f"--covariates {item} could be a range or a product. List the columns with commas, "
                f"or write '{item.replace(':', '*')}' for the columns and their product."
            )
        parts = [item] if item in known else [part.strip() for part in item.split("*")]
        for size in range(1, len(parts) + 1):
            found += map(":".join, combinations(parts, size))
    return list(dict.fromkeys(found)) if given else None


def _partition(text: str, known: list[str]) -> tuple[str, str, str]:
    """At the sign that ends the columns' names, which may have one of their own."""
    signs = [at for at, letter in enumerate(text) if letter == "="]
    ends = (at for at in signs if text[:at] in known or set(_items(text[:at])) <= set(known))
    at = next(ends, None)
    return (text[:at], "=", text[at + 1 :]) if at else text.partition("=")


def _rejoined(items: list[str], answers: set[float | str]) -> list[str]:
    """With the answers put together again that their own commas split, as in "$0 - $24,999"."""
    whole = {re.sub(r"\s*,\s*", ",", one): one for one in answers if isinstance(one, str)}
    found, start = [], 0
    while start < len(items):
        for end in range(len(items), start, -1):
            answer = whole.get(str(key(",".join(items[start:end]))))
            if end == start + 1 or (answer and not answers.issuperset(map(key, items[start:end]))):
                break
        found.append(items[start] if end == start + 1 else str(answer))
        start = end
    return found


def _with_commas(items: list[str], names: list[str] | None, cells: Any) -> list[str]:
    """`items`, read beside the answers in the columns that they are about."""
    chosen = [at for at, name in enumerate(cells.columns) if not names or str(name) in names]
    if len(items) < 2 or not chosen:
        return items
    texts = (cells.iloc[:, at] for at in chosen if cells.dtypes.iloc[at].kind == "O")
    spelt = {key(one): one for own in texts for one in own.unique() if isinstance(one, str)}
    joined = _rejoined(items, set(spelt))
    return [one if one in items else spelt[one] for one in joined]


def _split(text: str, known: list[str]) -> tuple[list[str] | None, list[str]]:
    """The columns that ``NAME=a,b`` is about (None for all), and its list."""
    head, sign, rest = _partition(text, known)
    ends = [key(end) for end in (head, *head.split(":"), *_items(head))]
    if sign and any(key(name) in ends for name in known):
        return _names((head,), known), _items(rest)
    if sign and not isinstance(key(head), float) and "," not in head:
        choose(known, head, None)
    return None, _items(text)


def _codes(text: str, known: list[str]) -> tuple[list[str] | None, list[str]]:
    """`_split` for missing codes, where a slip would otherwise match nothing, unnoticed."""
    head, sign, rest = _partition(text, known)
    names, items = (_names((head,), known), _items(rest)) if sign else (None, _items(text))
    for item in items:
        parts = item.replace(";", " ").split()
        if len(parts) > 1 and all(isinstance(key(part), float) for part in parts):
            raise InputError(f"separate the codes in --missing {item!r} with commas.")
    return names, items


@click.command()
@click.argument("data", type=FILE)
@click.option("-o", "--output", type=FILE, help="Where to save the model or scenario, as JSON.")
@click.option("--columns", multiple=True, metavar="A,B,C:F", help="The columns to model.")
@click.option("--exclude", multiple=True, metavar="A,B,C:F", help="Columns to leave out.")
@click.option(
    "--continuous", multiple=True, metavar="A,B,C:F", help="Columns that are measurements."
)
@click.option(
    "--covariates", multiple=True, metavar="A,B,A*B", help="Columns that move the margins."
)
@click.option(
    "--link",
    type=click.Choice(list(LINKS)),
    default="logit",
    show_default=True,
    help="The scale of the covariates' effects.",
)
@click.option("--missing", multiple=True, metavar="[COLUMNS=]CODE,...", help="Codes for no answer.")
@click.option(
    "--order", multiple=True, metavar="[COLUMNS=]LOW,...,HIGH", help="A scale's categories."
)
@click.option("--weights", metavar="COLUMN", help="The column that holds the rows' weights.")
@click.option(
    "--weight-type",
    type=click.Choice(WEIGHT_TYPES),
    help="What the weights are. [default: frequency if whole, else sampling]",
)
@click.option(
    "--family", type=click.Choice(_constructions.NAMES), default="gaussian", show_default=True
)
@click.option("--df", type=float, help="The t family's degrees of freedom. [default: estimated]")
@click.option("--margins", type=click.Choice(list(MARGINS)), default="empirical", show_default=True)
@click.option(
    "--estimator", type=click.Choice(list(ESTIMATORS)), default="moments", show_default=True
)
@click.option(
    "--measure", type=click.Choice(list(measures.TITLES)), default="pearson", show_default=True
)
@click.option(
    "--unreachable", type=click.Choice(["raise", "nearest"]), default="raise", show_default=True
)
@click.option("--min-eigenvalue", type=float, default=0.0, help="Of the nearest model.")
@click.option("--header", type=click.IntRange(0), help="The line of the column names; 0 for none.")
@click.option("--sheet", help="The worksheet to read.")
@click.option("--encoding", help="The file's code page, such as cp1251.")
@click.option("--summary", is_flag=True, help="Print the estimates with their standard errors.")
@click.option("--tau", is_flag=True, help="Print the copula's Kendall's tau for each pair.")
@click.option("--residuals", is_flag=True, help="Print a pair's adjusted residuals.")
@click.option("--seed", type=click.IntRange(0), default=0, help="Of the residuals' bootstrap.")
@plot_option
def fit(
    data: Path,
    output: Path | None,
    columns: tuple[str, ...],
    exclude: tuple[str, ...],
    continuous: tuple[str, ...],
    covariates: tuple[str, ...],
    missing: tuple[str, ...],
    order: tuple[str, ...],
    weights: str | None,
    header: int | None,
    sheet: str | None,
    encoding: str | None,
    summary: bool,
    tau: bool,
    residuals: bool,
    seed: int,
    plot: Path | None,
    **options: Any,
) -> None:
    """Fit a model to the survey in DATA: CSV, TSV, xlsx, Parquet, SPSS or Stata."""
    check_model_name(output)
    check_outputs([data], output, plot)
    check_plot(plot)
    raw = read_table(data, header, sheet, encoding)
    known = list(map(str, raw.cells.columns))
    weight = _names((weights,), known) if weights else []
    terms = _terms(covariates, known)
    explaining = [] if terms is None else columns_of(products(terms, known))
    left_out = [*(_names(exclude, known) or []), *(weight or []), *explaining]
    chosen = choose(known, _names(columns, known), left_out)
    codes: dict[str, list[str]] = {name: [] for name in chosen}
    for names, items in (_codes(text, known) for text in missing):
        items = _with_commas(items, names, raw.cells)
        for name in names or [*chosen, *explaining]:
            codes.setdefault(name, []).extend(items)
    orders = [_split(text, known) for text in order]
    orders = [(names, _with_commas(items, names, raw.cells)) for names, items in orders]
    for _, items in orders:
        if len(set(map(key, items))) < len(items):
            raise InputError(
                "--order lists an answer twice. List each once, and put one with a comma in double "
                """quotes, as in --order 'income="$0 - $9,999","$10,000 or more"'."""
            )
    own = {name: items for names, items in orders for name in names or ()}
    measured = continuous_names(_names(continuous, known), known, chosen, own)
    frame = as_survey(
        raw,
        list(dict.fromkeys([*chosen, *explaining, *(weight or [])])),
        None,
        codes,
        own,
        [items for names, items in orders if not names],
        to_fit=chosen,
    )
    if residuals and terms:
        raise InputError("--residuals judges one table for everyone. Leave out --covariates.")
    found = fit_rows(
        frame,
        weights=weight[0] if weight else None,
        columns=chosen if columns else None,
        continuous=measured,
        covariates=terms,
        **options,
    )
    taus = found.copula_tau().rename_axis(None) if tau and len(found.model.names) > 1 else None
    if residuals and len(found.model.names) != 2:
        raise InputError("--residuals is for a pair. Choose two variables with --columns.")
    adjusted = found.adjusted_residuals(rng=seed) if residuals else None
    kind = "scenario" if terms else "model"
    if output:
        getattr(found, kind).save(output)
    if plot:
        has_table = len(found.model.names) == 2 and not (measured or terms)
        last = plots.fitted if has_table else plots.achieved
        subject: Any = found if has_table else found.model
        write_plot(plot, found.model, lambda ax: last(subject, ax=ax))
    click.echo(found.summary() if summary else f"{found!r}\n\n{found.model!r}")
    if taus is not None:
        click.echo(f"\nThe copula's Kendall's tau:\n{taus.to_string(float_format='{:.5f}'.format)}")
    if adjusted:
        click.echo(f"\n{adjusted!r}")
    click.echo(
        f"Saved the {kind} to {output}." if output else f"To keep the {kind}, add -o {kind}.json."
    )
