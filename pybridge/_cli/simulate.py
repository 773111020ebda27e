"""``pybridge simulate``"""

import sys
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import click
import pandas as pd

from .. import plots
from .._base import InputError, atomic, checks, optional_module
from .._base.progress import progress_bar, showing
from .._io.delimited import Style, write_delimited
from .._io.rows import warn_of_blank_labels, write_parquet
from .._io.spec import Spec, read_source
from .._margins import Margin
from .._margins.ordinal import categories
from .._model.frames import as_frame
from .._model.model import Model, chunk_rows, draw, draw_chunks
from .._model.scenario import Scenario, people_in
from . import shared
from .arms import ArmTally
from .report import Tally
from .shared import FILE, check_model_name, check_outputs, check_plot, plot_option, write_plot

_FORMATS = dict.fromkeys([".csv", ".txt", ""], "csv")
_FORMATS |= {".tsv": "tsv", ".parquet": "parquet", ".pq": "parquet"}
_STYLES = {"csv": Style(","), "tsv": Style("\t")}


@click.command()
@click.argument("source", type=FILE)
@click.option(
    "-n", "--rows", "n", type=float, metavar="N", help="How many rows, people or clusters."
)
@click.option("--seed", type=click.IntRange(0), help="By default one is drawn, and printed.")
@click.option(
    "-o", "--output", type=FILE, help="A .csv, .tsv or .parquet file. [default: standard output]"
)
@click.option(
    "--format",
    "kind",
    type=click.Choice(["csv", "tsv", "parquet"]),
    help="Overrides the extension.",
)
@click.option(
    "--exact", is_flag=True, help="Match the sample's margins and associations to the model's."
)
@click.option("--long", is_flag=True, help="Long format: a row for each person and variable.")
@click.option("--unreachable", type=click.Choice(["raise", "nearest"]), help="Overrides the spec.")
@click.option(
    "--min-eigenvalue",
    type=float,
    help="The nearest model's smallest latent eigenvalue. Overrides the spec.",
)
@click.option("--save-model", type=FILE, help="Also write the model or scenario, as JSON.")
@plot_option
@click.option(
    "--progress/--no-progress", default=None, help="[default: on a terminal, for long runs]"
)
@click.option("-q", "--quiet", is_flag=True, help="Print only warnings and errors.")
def simulate(
    source: Path,
    n: float | None,
    seed: int | None,
    output: Path | None,
    kind: str | None,
    exact: bool,
    long: bool,
    unreachable: str | None,
    min_eigenvalue: float | None,
    save_model: Path | None,
    plot: Path | None,
    progress: bool | None,
    quiet: bool,
) -> None:
    """Draw rows from SOURCE: a TOML spec, or a model or scenario saved as JSON."""
    output = None if output == Path("-") else output
    show = False if quiet else progress
    click.get_current_context().with_resource(showing(show))
    kind = _output_format(output, kind)
    check_plot(plot)
    check_model_name(save_model)
    loaded = read_source(source)
    inputs = [source]
    if isinstance(loaded, Spec):
        inputs += loaded.files
        n, seed = loaded.n if n is None else n, loaded.seed if seed is None else seed
    check_outputs(inputs, output, save_model, plot)
    loaded = _with_overrides(loaded, unreachable=unreachable, min_eigenvalue=min_eigenvalue)
    if exact and (loaded.scenario if isinstance(loaded, Spec) else isinstance(loaded, Scenario)):
        raise InputError("a scenario's people differ in their margins. Leave --exact out.")
    if n is None:
        raise InputError("say how many rows to draw, as in -n 1000.")
    n, seed = checks.whole("-n", n), shared.seed_or_random(seed)
    built = loaded.built() if isinstance(loaded, Spec) else loaded
    tally = _new_tally(built) if plot or not quiet else None
    with atomic.replacing(output) if output else nullcontext(sys.stdout.buffer) as stream:
        chunks, people = _drawn(built, n, seed, exact)
        shown = _with_progress(tally.watch(chunks) if tally else chunks, people, show)
        _write(stream, kind, built, shown, seed, long)
        stream.flush()
    if save_model:
        built.save(save_model)
    if plot:
        _plot(plot, built, tally)
    if not quiet:
        _print_summary(built, tally, n, seed, long, output)


def _output_format(output: Path | None, kind: str | None) -> str:
    """Return the format that --format or the extension names, if it can be written."""
    suffix = output.suffix.lower() if output else ""
    kind = kind or _FORMATS[checks.one_of("the output's extension", suffix, _FORMATS)]
    if kind == "parquet":
        optional_module("pyarrow", "files", "Writing Parquet")
    return kind


def _with_overrides(loaded: Spec | Model | Scenario, **flags: Any) -> Spec | Model | Scenario:
    """Return the spec with the flags that were given. A saved model takes none of them."""
    given = {name: value for name, value in flags.items() if value is not None}
    if isinstance(loaded, Spec):
        return replace(loaded, **given)
    if given:
        flag = next(iter(given)).replace("_", "-")
        raise InputError(f"a saved model is calibrated already. Leave --{flag} out.")
    return loaded


def _plot(path: Path, built: Model | Scenario, tally: Tally | ArmTally | None) -> None:
    model = built.model if isinstance(built, Scenario) else built
    if isinstance(tally, ArmTally):
        write_plot(path, model, tally.draw, "Margins and associations where every covariate is 0")
    elif tally:
        sample = as_frame(tally.first_rows, model.margins)
        write_plot(path, model, lambda ax: plots.achieved(model, sample, ax=ax))


def _print_summary(
    built: Model | Scenario, tally: object, n: int, seed: int, long: bool, output: Path | None
) -> None:
    """Print the summary, on standard error if the rows may be going to standard output."""
    what = f"the long rows of {n:,} people" if long else f"{n:,} rows"
    if isinstance(built, Scenario) and built.clusters:
        what = f"the {'long ' * long}rows of {n:,} clusters"
    where = output or "standard output"
    to_file = output and output.expanduser().is_file() and output.parts[:2] != ("/", "dev")
    click.echo(f"{tally}\nWrote {what} to {where} (seed {seed}).", err=not to_file)


def _new_tally(built: Model | Scenario) -> Tally | ArmTally:
    return ArmTally(built) if isinstance(built, Scenario) else Tally(built)


def _drawn(built: Model | Scenario, n: int, seed: int, exact: bool) -> tuple[Iterable[Any], int]:
    """Return a scenario's frames or a model's arrays of draws, and the number of people in them."""
    if isinstance(built, Scenario):
        return built.chunks(n, seed), people_in(built, n, seed)
    if exact:
        return [draw(built, n, seed, True)], n
    return draw_chunks(built, n, seed, chunk_rows(built, None)), n


def _as_frames(model: Model, chunks: Iterable[Any]) -> Iterator[pd.DataFrame]:
    start = 0
    for draws in chunks:
        yield as_frame(draws, model.margins, start)
        start += draws.shape[1]


def _write(
    stream: BinaryIO, kind: str, built: Model | Scenario, chunks: Any, seed: int, long: bool
) -> None:
    model = built.model if isinstance(built, Scenario) else built
    wide = chunks if isinstance(built, Scenario) else _as_frames(model, chunks)
    frames = (_in_long_format(built, rows) if long else rows for rows in wide)
    like = built.sample(1, seed, long=long)
    if kind == "parquet":
        write_parquet(stream, like, frames)
        return
    warn_of_blank_labels(like)
    if long or isinstance(built, Scenario):
        whole = dict.fromkeys(_integer_columns(model, like, long), "Int64")
        typed = (rows.astype(whole) for rows in frames)
        write_delimited(stream, [list(like)], typed, _STYLES[kind])
    else:  # Draws are written faster than frames.
        margins = enumerate(model.margins.values())
        listed = {at: categories(margin) for at, margin in margins if isinstance(margin, Margin)}
        write_delimited(stream, [model.names], chunks, _STYLES[kind], listed)


def _in_long_format(source: Model | Scenario, rows: pd.DataFrame) -> pd.DataFrame:
    long = source.to_long(rows)
    long["person"] += rows.index[0] if len(rows) else 0
    return long


def _integer_columns(model: Model, like: pd.DataFrame, long: bool) -> list[str]:
    """Return the columns that are floats only to hold NaN, and so are written as 3, not 3.0."""
    whole = [
        name
        for name, margin in model.margins.items()
        if isinstance(margin, Margin) and margin.values.dtype.kind == "i"
    ]
    if long:
        whole = ["value"] if len(whole) == len(model.names) else []
    return [name for name in whole if like[name].dtype.kind == "f"]


def _with_progress(chunks: Iterable[Any], n: int, show: bool | None) -> Iterator[Any]:
    with progress_bar(n, show, unit=" rows", unit_scale=True) as bar:
        for chunk in chunks:
            yield chunk
            bar.update(len(chunk) if isinstance(chunk, pd.DataFrame) else chunk.shape[1])
