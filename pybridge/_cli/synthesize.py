"""``pybridge synthesize``"""

import re
import secrets
from pathlib import Path
from typing import Any

import click

from .. import plots
from .._base import InputError, atomic, checks, optional_module
from .._io.export_writing import write_export, writer_for
from .._reading.codebook import Codebook
from .._reading.export_reading import read_export
from .._survey.columns import choose
from .._synthesis.copying import SyntheticCopy, chosen_columns, details_of
from .._synthesis.dependence import FAMILIES
from .._synthesis.treatment import TREATMENTS
from .fit import _codes, _names, _split
from .running import syntax_of
from .shared import FILE, check_outputs, check_plot, plot_option, save_figure

_PANELS = [["columns", "shares"], ["columns", "correlations"]]
_PLACE = re.compile(r"(?<![^,:])#\d+(?![^,:])")


def _by_file_place(text: str, known: list[str], kept: list[str]) -> str:
    """With each "#17", the report's place among the copied columns, as a place in the file."""

    def moved(place: re.Match[str]) -> str:
        if place[0] in known:
            return place[0]
        handle = f"#{known.index(choose(kept, place[0], None)[0]) + 1}"
        while handle in known:
            handle = f"#0{handle[1:]}"
        return handle

    head, sign, rest = text.partition("=")
    if not sign or any(text.startswith(f"{name}=") for name in known):
        return text
    return _PLACE.sub(moved, head) + sign + rest


def _treatments(given: tuple[str, ...], known: list[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in given:
        head, _, kind = text.rpartition("=")
        if not head:
            raise InputError(
                f"--treat {text} needs columns and a kind, as in --treat region=nominal."
            )
        kind = checks.one_of("the kind in --treat", kind.strip().lower(), TREATMENTS)
        head = head if head in known else " ".join(head.splitlines())
        found |= dict.fromkeys(_names((head,), known) or [], kind)
    return found


def _missing(given: tuple[str, ...], known: list[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for names, items in (_codes(text, known) for text in given):
        for name in names or known:
            found.setdefault(name, []).extend(items)
    return found


def _order(given: tuple[str, ...], known: list[str], kept: list[str]) -> Any:
    orders = [
        (_codes if _PLACE.match(text.partition("=")[0]) else _split)(text, known) for text in given
    ]
    if all(names for names, _ in orders):
        own = {name: items for names, items in orders for name in names or () if name in kept}
        return own or None
    if len(orders) > 1:
        raise InputError(
            "with more than one --order, each must name its columns, as in --order Q1:Q5=low,high."
        )
    return orders[0][1]


def _draw(copy: SyntheticCopy, path: Path) -> None:
    figure = optional_module("matplotlib.figure", "plots", "Drawing").Figure(
        figsize=(14, 9), layout="constrained"
    )
    for which, ax in figure.subplot_mosaic(_PANELS, width_ratios=[7, 4]).items():
        plots.likeness(copy, which, ax=ax)
    save_figure(figure, path)


@click.command()
@click.argument("data", type=FILE)
@click.option(
    "-o", "--output", type=FILE, help="The copy: .csv, .tsv, .parquet, .xlsx, .sav or .dta."
)
@click.option(
    "-n", "--rows", "n", type=float, metavar="N", help="How many rows. [default: as in DATA]"
)
@click.option("--seed", type=click.IntRange(0), help="By default one is drawn, and printed.")
@click.option(
    "--treat", multiple=True, metavar="COLUMNS=KIND", help=f"One of: {', '.join(TREATMENTS)}."
)
@click.option("--missing", multiple=True, metavar="[COLUMNS=]CODE,...", help="Codes for no answer.")
@click.option(
    "--order", multiple=True, metavar="[COLUMNS=]LOW,...,HIGH", help="A scale's categories."
)
@click.option("--columns", multiple=True, metavar="A,B,C:F", help="The columns to copy.")
@click.option("--exclude", multiple=True, metavar="A,B,C:F", help="Columns to leave out.")
@click.option(
    "--min-count",
    type=click.IntRange(1),
    default=5,
    show_default=True,
    help="Text that fewer people gave is not copied.",
)
@click.option("--family", type=click.Choice(list(FAMILIES)), help="[default: the better fit]")
@click.option("--header", type=click.IntRange(0), help="The line of the column names; 0 for none.")
@click.option("--sheet", help="The worksheet to read.")
@click.option("--encoding", help="The file's code page, such as cp1251.")
@click.option("--report", type=FILE, help="Also write the report; as .csv, a row for each column.")
@plot_option
def synthesize(
    data: Path,
    output: Path | None,
    n: float | None,
    seed: int | None,
    treat: tuple[str, ...],
    missing: tuple[str, ...],
    order: tuple[str, ...],
    columns: tuple[str, ...],
    exclude: tuple[str, ...],
    header: int | None,
    sheet: str | None,
    encoding: str | None,
    report: Path | None,
    plot: Path | None,
    **options: Any,
) -> None:
    """Make a look-alike of the survey in DATA: CSV, TSV, xlsx, Parquet, SPSS or Stata."""
    check_outputs([data], output, report, plot)
    check_plot(plot)
    if output:
        writer_for(output)
    rows = None if n is None else checks.whole("-n", n, 1)
    seed = secrets.randbelow(2**31) if seed is None else seed
    frame, book = read_export(data, header, sheet, encoding)
    known = list(map(str, frame.columns))
    frame = chosen_columns(frame, _names(columns, known), _names(exclude, known))
    kept = list(map(str, frame.columns))
    treat, missing, order = (
        tuple(_by_file_place(text, known, kept) for text in own) for own in (treat, missing, order)
    )
    kinds, codes = _treatments(treat, known), _missing(missing, known)
    options["treat"] = {name: kinds[name] for name in kept if name in kinds}
    options["missing"] = {name: codes[name] for name in kept if name in codes}
    copy = SyntheticCopy(frame, book, rows, seed, order=_order(order, known, kept), **options)
    text = details_of(copy).report_for(syntax_of(synthesize))
    if output:
        copy.save(output)
    if report and report.suffix.lower() == ".csv":
        write_export(copy.columns.reset_index(), Codebook(), report)
    elif report:
        atomic.write_text(report, f"{text}\n")
    if plot:
        _draw(copy, plot)
    click.echo(text)
    click.echo(
        f"Wrote {len(copy.rows):,} rows to {output} (seed {seed})."
        if output
        else f"To keep this copy, add --seed {seed} -o copy.csv."
    )
