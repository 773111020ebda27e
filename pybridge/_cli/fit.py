"""``pybridge fit``"""

from collections.abc import Iterable
from itertools import combinations
from pathlib import Path
from typing import Any

import click
import pandas as pd

from .. import _constructions, plots
from .._base import InputError, listing
from .._estimation.fitting import fit as fit_rows
from .._estimation.inference.fit import Fit
from .._estimation.method import ESTIMATORS, LINKS, MARGINS
from .._margins import measures
from .._reading.data import as_survey
from .._reading.export_reading import read_table
from .._survey.columns import choose
from .._survey.continuous import continuous_names
from .._survey.covariates import columns_of, products
from .._survey.weights import WEIGHT_TYPES
from .._wording.spelling import key
from . import shared
from .column_options import column_names, missing_by_column, option_items, parse_lists, parse_order
from .shared import FILE, check_model_name, check_outputs, check_plot, write_plot


def _covariate_terms(given: tuple[str, ...], known: list[str]) -> list[str] | None:
    """Return the terms of --covariates. A colon could mean a range or a product, so is refused."""
    terms: list[str] = []
    for item in option_items(given, known):
        if item not in known and ":" in item:
            raise InputError(
                f"--covariates {item} could be a range or a product. List the columns with commas, "
                f"or write '{item.replace(':', '*')}' for the columns and their product."
            )
        parts = [item] if item in known else [part.strip() for part in item.split("*")]
        for size in range(1, len(parts) + 1):
            terms += map(":".join, combinations(parts, size))
    return list(dict.fromkeys(terms)) if given else None


def _category_orders(
    given: tuple[str, ...], cells: pd.DataFrame
) -> tuple[dict[str, list[str]], list[list[str]]]:
    """Return the --order lists that name their columns, and those that apply to any column."""
    orders = parse_lists(given, cells, parse_order)
    if any(len(set(map(key, items))) < len(items) for _, items in orders):
        raise InputError(
            "--order lists an answer twice. List each once, and put one with a comma in double "
            """quotes, as in --order 'income="$0 - $9,999","$10,000 or more"'."""
        )
    by_column = {name: items for names, items in orders for name in names or ()}
    return by_column, [items for names, items in orders if not names]


def _extra_tables(result: Fit, tau: bool, residuals: bool, seed: int) -> list[str]:
    """Return the texts that --tau and --residuals ask for."""
    tables = []
    if tau and len(result.model.names) > 1:
        taus = result.copula_tau().rename_axis(None).to_string(float_format="{:.5f}".format)
        tables.append(f"The copula's Kendall's tau:\n{taus}")
    if residuals:
        if len(result.model.names) != 2:
            raise InputError("--residuals is for a pair. Choose two variables with --columns.")
        tables.append(repr(result.adjusted_residuals(rng=seed)))
    return tables


def _plot(path: Path, result: Fit, has_tables: bool) -> None:
    if has_tables and len(result.model.names) == 2:
        write_plot(path, result.model, lambda ax: plots.fitted(result, ax=ax))
    else:
        write_plot(path, result.model, lambda ax: plots.achieved(result.model, ax=ax))


def _choice_option(flag: str, choices: Iterable[str], default: str, help: str | None = None) -> Any:
    kind = click.Choice(list(choices))
    return click.option(flag, type=kind, default=default, show_default=True, help=help)


@click.command()
@click.argument("data", type=FILE)
@click.option("-o", "--output", type=FILE, help="Where to save the model or scenario, as JSON.")
@click.option("--columns", multiple=True, metavar="A,B,C:F", help="The columns to model.")
@click.option("--exclude", multiple=True, metavar="A,B,C:F", help="Columns to leave out.")
@click.option("--continuous", multiple=True, metavar="A,B,C:F", help="The continuous variables.")
@click.option("--covariates", multiple=True, metavar="A,B,A*B", help="Predictors of the margins.")
@_choice_option("--link", LINKS, "logit", "The link function for the covariates' effects.")
@shared.missing_option
@shared.order_option
@click.option("--weights", metavar="COLUMN", help="The column that holds the rows' weights.")
@click.option(
    "--weight-type",
    type=click.Choice(WEIGHT_TYPES),
    help="The type of the weights. [default: frequency if all are integers, else sampling]",
)
@_choice_option("--family", _constructions.NAMES, "gaussian")
@click.option("--df", type=float, help="The t family's degrees of freedom. [default: estimated]")
@_choice_option("--margins", MARGINS, "empirical")
@_choice_option("--estimator", ESTIMATORS, "moments")
@_choice_option("--measure", measures.TITLES, "pearson")
@_choice_option("--unreachable", ["raise", "nearest"], "raise")
@click.option(
    "--min-eigenvalue",
    type=float,
    default=0.0,
    help="The nearest model's smallest latent eigenvalue.",
)
@shared.header_option
@shared.sheet_option
@shared.encoding_option
@click.option("--summary", is_flag=True, help="Print the estimates with their standard errors.")
@click.option("--tau", is_flag=True, help="Print the copula's Kendall's tau for each pair.")
@click.option("--residuals", is_flag=True, help="Print a pair's adjusted residuals.")
@click.option("--seed", type=click.IntRange(0), default=0, help="The residuals' bootstrap seed.")
@shared.plot_option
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
    weight = (column_names((weights,), known) if weights else None) or []
    if len(weight) > 1:
        raise InputError(f"--weights takes one column, not {listing(weight)}. Choose one.")
    terms = _covariate_terms(covariates, known)
    predictors = [] if terms is None else columns_of(products(terms, known))
    left_out = [*(column_names(exclude, known) or []), *weight, *predictors]
    chosen = choose(known, column_names(columns, known), left_out)
    codes: dict[str, list[str]] = {name: [] for name in chosen}
    codes |= missing_by_column(missing, raw.cells, [*chosen, *predictors])
    orders, scales = _category_orders(order, raw.cells)
    numeric = continuous_names(column_names(continuous, known), known, chosen, orders)
    needed = list(dict.fromkeys([*chosen, *predictors, *weight]))
    frame = as_survey(raw, needed, None, codes, orders, scales, to_fit=chosen)
    if residuals and terms:
        raise InputError("--residuals needs the same table for everyone. Leave out --covariates.")
    result = fit_rows(
        frame,
        weights=weight[0] if weight else None,
        columns=chosen if columns else None,
        continuous=numeric,
        covariates=terms,
        **options,
    )
    tables = _extra_tables(result, tau, residuals, seed)
    kind = "scenario" if terms else "model"
    if output:
        getattr(result, kind).save(output)
    if plot:
        _plot(plot, result, has_tables=not (numeric or terms))
    overview = result.summary() if summary else f"{result!r}\n\n{result.model!r}"
    click.echo("\n\n".join([str(overview), *tables]))
    click.echo(
        f"Saved the {kind} to {output}." if output else f"To keep the {kind}, add -o {kind}.json."
    )
