"""``pybridge synthesize``"""

import re
from pathlib import Path
from typing import Any

import click

from .. import plots
from .._base import InputError, atomic, checks
from .._io.export_writing import write_export, writer_for
from .._reading.codebook import Codebook
from .._reading.export_reading import read_export
from .._survey.columns import choose
from .._synthesis.column_types import TREATMENTS
from .._synthesis.copying import SyntheticCopy, chosen_columns, details_of
from .._synthesis.dependence import FAMILIES
from . import shared
from .column_options import column_names, missing_by_column, parse_lists, parse_missing, parse_order
from .running import syntax_of
from .shared import FILE, check_outputs, check_plot, save_figure

_PANELS = [["columns", "shares"], ["columns", "correlations"]]
_POSITION = re.compile(r"(?<![^,:])#\d+(?![^,:])")


def _with_file_positions(text: str, known: list[str], kept: list[str]) -> str:
    """Convert each "#17" from a position among the chosen columns to a position in the file."""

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
    return _POSITION.sub(moved, head) + sign + rest


def _column_types(given: tuple[str, ...], known: list[str]) -> dict[str, str]:
    types: dict[str, str] = {}
    for text in given:
        head, _, kind = text.rpartition("=")
        if not head:
            raise InputError(
                f"--treat {text} needs columns and a kind, as in --treat region=nominal."
            )
        kind = checks.one_of("the kind in --treat", kind.strip().lower(), TREATMENTS)
        head = head if head in known else " ".join(head.splitlines())
        types |= dict.fromkeys(column_names((head,), known) or [], kind)
    return types


def _category_orders(given: tuple[str, ...], cells: Any, kept: list[str]) -> Any:
    def parse(text: str, known: list[str]) -> Any:
        return (parse_missing if _POSITION.match(text.partition("=")[0]) else parse_order)(
            text, known
        )

    orders = parse_lists(given, cells, parse)
    if all(names for names, _ in orders):
        named = {name: items for names, items in orders for name in names or () if name in kept}
        return named or None
    if len(orders) > 1:
        raise InputError(
            "with more than one --order, each must name its columns, as in --order Q1:Q5=low,high."
        )
    return orders[0][1]


def _draw(copy: SyntheticCopy, path: Path) -> None:
    figure = shared.new_figure(14, 9)
    for which, ax in figure.subplot_mosaic(_PANELS, width_ratios=[7, 4]).items():
        plots.likeness(copy, which, ax=ax)
    save_figure(figure, path)


@click.command()
@click.argument("data", type=FILE)
@click.option(
    "-o",
    "--output",
    type=FILE,
    help="The file to write: .csv, .tsv, .parquet, .xlsx, .sav or .dta.",
)
@click.option(
    "-n", "--rows", "n", type=float, metavar="N", help="How many rows. [default: as in DATA]"
)
@click.option("--seed", type=click.IntRange(0), help="By default one is drawn, and printed.")
@click.option(
    "--treat",
    multiple=True,
    metavar="COLUMNS=KIND",
    help=f"KIND is one of: {', '.join(TREATMENTS)}.",
)
@shared.missing_option
@shared.order_option
@click.option("--columns", multiple=True, metavar="A,B,C:F", help="The columns to synthesize.")
@click.option("--exclude", multiple=True, metavar="A,B,C:F", help="Columns to leave out.")
@click.option(
    "--min-count",
    type=click.IntRange(1),
    default=5,
    show_default=True,
    help="A text answer that fewer people gave is withheld.",
)
@click.option("--family", type=click.Choice(list(FAMILIES)), help="[default: the better fit]")
@shared.header_option
@shared.sheet_option
@shared.encoding_option
@click.option("--report", type=FILE, help="Also write the report; as .csv, a row for each column.")
@shared.plot_option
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
    """Make synthetic data from the survey in DATA: CSV, TSV, xlsx, Parquet, SPSS or Stata."""
    check_outputs([data], output, report, plot)
    check_plot(plot)
    if output:
        writer_for(output)
    rows = None if n is None else checks.whole("-n", n, 1)
    seed = shared.seed_or_random(seed)
    whole, book = read_export(data, header, sheet, encoding)
    known = list(map(str, whole.columns))
    frame = chosen_columns(whole, column_names(columns, known), column_names(exclude, known))
    kept = list(map(str, frame.columns))
    treat, missing, order = (
        tuple(_with_file_positions(text, known, kept) for text in texts)
        for texts in (treat, missing, order)
    )
    kinds, codes = _column_types(treat, known), missing_by_column(missing, whole, known)
    options["treat"] = {name: kinds[name] for name in kept if name in kinds}
    options["missing"] = {name: codes[name] for name in kept if name in codes}
    copy = SyntheticCopy(
        frame, book, rows, seed, order=_category_orders(order, whole, kept), **options
    )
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
        else f"To keep these rows, add --seed {seed} -o synthetic.csv."
    )
