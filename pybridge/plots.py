"""Pictures of models, fits, studies and synthetic data.

Each function draws on the axes `ax`, or on those of a new figure, and returns them.
They need matplotlib, which the ``plots`` extra installs.
"""

import textwrap
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from ._base import Array, ArrayConvertible, InputError, Measure, Rows, checks, optional_module
from ._base.foreign import to_pandas
from ._base.messages import api, say
from ._constructions import Family
from ._estimation.inference.fit import Fit
from ._io.bars import escaped, paired_bar, with_note
from ._io.figures import association_curve, quantile_band, sample_association
from ._io.fonts import with_fallback_fonts
from ._margins.continuous import Continuous
from ._margins.measures import TITLES
from ._margins.mixed import WIDE
from ._margins.ordinal import categories
from ._margins.types import Margins
from ._margins.variables import positions
from ._model.model import Model
from ._study.power import power_curves
from ._study.sample_size import needed_sizes
from ._study.summary import NO_ESTIMATE, check_results, true_values
from ._survey.intake import as_frame
from ._synthesis.copying import SyntheticCopy, details_of
from ._synthesis.picture import bars, points_note

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "achieved",
    "associations",
    "curve",
    "fitted",
    "likeness",
    "margins",
    "power",
    "study",
    "table",
]

_BLUE, _ORANGE, _GREY = "#1f6fb2", "#e07b1a", "#777777"
_MOST_TICKS = 50


def _axes(ax: Any, width: float, height: float) -> Any:
    if ax is not None:
        return ax
    pyplot = optional_module("matplotlib.pyplot", "plots", "Drawing")
    return pyplot.subplots(figsize=(width, height), layout="constrained")[1]


def _text(item: object, most: int = 28) -> str:
    """Return a label that is shortened in the middle if needed, and never read as mathtext."""
    text = " ".join(str(item).split())
    if len(text) > most:
        text = f"{text[: most - 9]}\N{HORIZONTAL ELLIPSIS}{text[-8:]}"
    return escaped(text)


def _ticks(axis: Any, items: Iterable[object]) -> None:
    texts = [_text(item) for item in items]
    step = -(-len(texts) // _MOST_TICKS)
    slanted = axis.axis_name == "x" and sum(map(len, texts[::step])) > 40
    style = {"rotation": 50, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
    size = 9 if len(texts) < 16 else 7
    axis.set_ticks(range(0, len(texts), step), texts[::step], fontsize=size, **style)


def _side(count: int) -> float:
    return min(10.0, 4.2 + 0.16 * count)


def _heatmap(ax: Any, values: Array, label: str, digits: int, **scale: Any) -> None:
    image = ax.imshow(values, aspect="auto", interpolation="nearest", **scale)
    ax.figure.colorbar(image, ax=ax, label=label, shrink=0.8)
    if max(values.shape) <= 10:
        for (i, j), value in np.ndenumerate(values):
            colour = "white" if sum(image.to_rgba(value)[:3]) < 1.4 else "black"
            ax.text(j, i, f"{value:.{digits}f}", ha="center", va="center", color=colour, size=8)


def _pair(names: tuple[str, ...], variables: tuple[str | int, ...]) -> list[str]:
    chosen = positions(variables or names, list(names))
    if len(names) == 1:
        raise InputError("this picture shows a pair, and there is one variable. Draw its margin.")
    if len(chosen) != 2:
        raise InputError(
            f"this picture shows a pair. Name two variables, such as {names[0]!r} and {names[1]!r}."
        )
    return [names[at] for at in chosen]


def _band(ax: Any, row: int, margin: Any, labelled: bool) -> None:
    band, floor = quantile_band(margin), row + 0.42
    ax.fill_between([0, 1], floor, floor - 0.84, color="#fdf1e3", lw=0)
    ax.fill_between(band.probability, floor, floor - 0.84 * band.height, color="#f3bd85", lw=0)
    for mark, text in zip(band.marks, band.texts, strict=True) if labelled else ():
        ax.plot([mark, mark], [floor, floor - 0.15], color="black", lw=0.6)
        ax.text(mark, row, text, ha="center", va="center", size=7)


@with_fallback_fonts
def margins(model: Model, *, ax: "Axes | None" = None) -> "Axes":
    """Draw a stacked bar for each variable, from its lowest category (light) to its highest.

    A continuous variable or a large count shows its quantile function, with five of the quantiles.
    """
    ax, by_name = _axes(ax, 8, 1.6 + 0.27 * min(len(model.names), _MOST_TICKS)), model.margins
    colours = optional_module("matplotlib", "plots", "Drawing").colormaps["Blues"]
    for row, margin in enumerate(by_name.values()):
        if isinstance(margin, Continuous) or len(margin) > WIDE:
            _band(ax, row, margin, len(by_name) <= _MOST_TICKS)
            continue
        shares, shades = margin.probabilities, np.linspace(0.15, 0.9, len(margin))
        starts = np.cumsum(shares) - shares
        spans = list(zip(starts, shares, strict=True))
        ax.broken_barh(
            spans, (row - 0.42, 0.84), facecolors=colours(shades), edgecolor="white", lw=0.4
        )
        for item, (start, share), shade in zip(categories(margin), spans, shades, strict=True):
            room = int(share * 80)
            if len(by_name) <= _MOST_TICKS and room >= min(len(str(item)) + 1, 12):
                colour = "white" if shade > 0.55 else "black"
                middle, text = start + share / 2, _text(item, room)
                ax.text(middle, row, text, ha="center", va="center", size=7, color=colour)
    _ticks(ax.yaxis, by_name)
    ax.set(xlim=(0, 1), ylim=(len(by_name) - 0.5, -0.5))
    ax.set(xlabel="Cumulative probability", title="Margins")
    return ax


@with_fallback_fonts
def associations(
    model: Model, *, measure: Measure | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Draw the model's association matrix."""
    matrix, side = model.association(measure).to_numpy(), _side(len(model.names))
    ax = _axes(ax, side + 1.2, side)
    _heatmap(ax, matrix, TITLES[measure or model.measure], 2, cmap="RdBu", vmin=-1, vmax=1)
    _ticks(ax.xaxis, model.names)
    _ticks(ax.yaxis, model.names)
    ax.set_title("Associations")
    return ax


@with_fallback_fonts
def achieved(model: Model, sample: Rows | None = None, *, ax: "Axes | None" = None) -> "Axes":
    """Plot each pair's association in the model, and in a sample of it, against the target."""
    _pair(model.names[:2], ())
    upper = np.triu_indices(len(model.names), 1)
    in_model = model.association().to_numpy()[upper]
    target = in_model if model.target is None else model.target.to_numpy()[upper]
    ax, size = _axes(ax, 5.4, 5), 40 if len(target) < 50 else 12
    if sample is not None:
        rows = as_frame(sample)
        in_sample = sample_association(model, rows)[upper]
        label = f"sample of {len(rows):,}"
        ax.scatter(target, in_sample, size, _ORANGE, marker="x", linewidths=1, label=label)
    ax.scatter(target, in_model, size, facecolors="none", edgecolors=_BLUE, label="model")
    low, high = min(*ax.get_xlim(), *ax.get_ylim()), max(*ax.get_xlim(), *ax.get_ylim())
    limits = low - 0.02, high + 0.02
    ax.plot(limits, limits, color=_GREY, lw=0.8, zorder=0)
    ax.set(xlim=limits, ylim=limits, ylabel="Achieved", title=TITLES[model.measure])
    ax.set_xlabel("Model" if model.target is None else "Target")
    ax.legend(loc="upper left")
    return ax


@with_fallback_fonts
def table(model: Model, *variables: str | int, ax: "Axes | None" = None) -> "Axes":
    """Draw the joint probabilities of a pair."""
    rows, columns = _pair(model.names, variables)
    cells, by_name = model.table(rows, columns), model.margins
    ax = _axes(ax, _side(cells.shape[1]) + 1.5, _side(cells.shape[0]))
    _heatmap(ax, cells, "Probability", 3, cmap="Blues", vmin=0)
    _ticks(ax.yaxis, categories(by_name[rows]))
    _ticks(ax.xaxis, categories(by_name[columns]))
    ax.set(ylabel=_text(rows, 45), xlabel=_text(columns, 45), title="Joint table")
    return ax


@with_fallback_fonts
def curve(
    margins: Margins,
    *,
    family: Family = "gaussian",
    df: float | None = None,
    measure: Measure = "pearson",
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot a pair's association against the copula's parameter, with the attainable bounds."""
    line, ax = association_curve(margins, family, df, measure), _axes(ax, 6, 4.2)
    ax.plot(line.parameter, line.association, color=_BLUE, label="association")
    label = f"bounds {line.lower:.3f}, {line.upper:.3f}"
    ax.axhline(line.lower, color=_ORANGE, ls="--", label=label)
    ax.axhline(line.upper, color=_ORANGE, ls="--")
    ax.axhline(0, color=_GREY, lw=0.5)
    if line.logarithmic:
        ax.set_xscale("log")
    ax.set(xlabel=_text(line.label, 60), ylabel=TITLES[measure], ylim=(-1.05, 1.05))
    ax.legend(loc="upper left", bbox_to_anchor=(0, 0.9), fontsize="small")
    return ax


@with_fallback_fonts
def fitted(fit: Fit, *variables: str | int, ax: "Axes | None" = None) -> "Axes":
    """Draw a pair's observed and fitted counts, coloured by the Pearson residual."""
    rows, columns = _pair(fit.model.names, variables)
    goodness = fit.goodness_of_fit(rows, columns)
    shape, residuals = goodness.observed.shape, goodness.residuals.to_numpy().clip(-99, 99)
    ax, reach = _axes(ax, _side(shape[1]) + 1.8, _side(shape[0])), max(4.0, np.abs(residuals).max())
    _heatmap(ax, residuals, "Pearson residual", 1, cmap="RdBu", vmin=-reach, vmax=reach)
    counts = zip(goodness.observed.to_numpy().flat, goodness.expected.to_numpy().flat, strict=True)
    for text, (seen, due) in zip(ax.texts, counts, strict=False):
        text.set_text(f"{seen:.0f}\n({due:.1f})")
    _ticks(ax.yaxis, goodness.observed.index)
    _ticks(ax.xaxis, goodness.observed.columns)
    ax.set(ylabel=_text(rows, 45), xlabel=_text(columns, 45), title="Observed (fitted) counts")
    return ax


@with_fallback_fonts
def study(
    results: pd.DataFrame,
    parameter: str | None = None,
    *,
    truth: float | Mapping[Any, object] | ArrayConvertible | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw box plots of a parameter's estimates (by default the first) for each model and size."""
    check_results(results := to_pandas(results))
    known = list(results["parameter"].dropna().unique())
    if not known:
        raise InputError(NO_ESTIMATE)
    name = known[0] if parameter is None else checks.one_of("parameter", parameter, known)
    rows = results[(results["parameter"] == name) & np.isfinite(results["estimate"])]
    cells = dict(iter(rows.groupby(["model", "n"], sort=False)["estimate"]))
    ax = _axes(ax, min(14, 4 + 0.35 * len(cells)), 4.8)
    dots = {"marker": ".", "markersize": 3, "markeredgecolor": _GREY}
    style = {"flierprops": dots, "medianprops": {"color": _BLUE}}
    ax.boxplot(list(cells.values()), positions=range(len(cells)), **style)
    if truth is not None:
        truths = true_values(truth, results)
        levels = [truths.get((str(model), str(name)), np.nan) for model, _ in cells]
        at = np.arange(len(cells))
        ax.hlines(levels, at - 0.45, at + 0.45, _ORANGE, "--", label="truth")
        ax.legend()
    _ticks(ax.xaxis, [f"{model}, n={n}" for model, n in cells])
    ax.set(ylabel=_text(name, 45), title="Estimates")
    return ax


@with_fallback_fonts
def power(
    results: pd.DataFrame,
    parameter: str | None = None,
    *,
    target: float | None = 0.8,
    alpha: float = 0.05,
    level: float = 0.95,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the share of p-values at or below `alpha` against the sample size, for each model.

    Every test in the results gets a line, unless `parameter` names one. The bars are Monte Carlo
    intervals (Wilson's) at `level`, and the dashed line is the `target` power. Where a curve
    crosses it, a dotted line and a band mark the n and the interval that `sample_size` gives.
    """
    curves = power_curves(results, parameter, alpha=alpha, level=level, target=target)
    needed = None if target is None else needed_sizes(curves, target, alpha, level)
    ax, handles, texts = _axes(ax, 8.2, 4.4), [], []
    for at, (name, line) in enumerate(curves.groupby("curve", sort=False)):
        n, share, lower, upper = line[["n", "power", "lower", "upper"]].to_numpy(float).T
        style = {"marker": "osD^v"[at // 10 % 5], "markersize": 4, "capsize": 3}
        handles.append(ax.errorbar(n, share, [share - lower, upper - share], **style))
        texts.append(_text(name, 40))
        if needed is not None and (mark := needed.iloc[at])["label"]:
            color, ends = handles[-1][0].get_color(), [mark["lower"], mark["upper"]]
            band = np.where(np.isnan(ends), n[[0, -1]], ends)
            ax.fill_between(band, -0.02, target, color=color, alpha=0.15, lw=0)
            ax.vlines(mark["n"], -0.02, target, color=color, ls=":")
            texts[-1] += mark["label"]
    if target is not None:
        handles.append(ax.axhline(target, color=_GREY, ls="--", lw=1, zorder=0))
        texts.append(f"target {target:g}")
    if curves["n"].nunique() <= 8:
        ax.set_xticks(curves["n"].unique())
    if curves["n"].max() > 20 * curves["n"].min():
        ax.set_xscale("log")
    ax.set(ylim=(-0.02, 1.02), xlabel="Sample size", ylabel=f"Power at alpha = {alpha:g}")
    ax.set_title(f"Power, with {100 * level:g}% Monte Carlo intervals")
    # Some versions of matplotlib drop an entry whose text starts with an underscore.
    stand_ins = ["-"] * len(texts)
    legend = ax.legend(
        handles, stand_ins, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False
    )
    for entry, text in zip(legend.get_texts(), texts, strict=True):
        entry.set_text(text)
    return ax


@with_fallback_fonts
def likeness(
    copy: SyntheticCopy,
    which: Literal["correlations", "shares", "columns"] = "correlations",
    *,
    ax: "Axes | None" = None,
) -> "Axes":
    """Compare synthetic data with the real data that they were made from.

    `which` is "correlations", of each pair's normal scores; "shares", of each category and each
    kind of missing value; or "columns", for the real and synthetic bars of up to twelve columns. A
    note under the picture says what it leaves out.
    """
    if not isinstance(copy, SyntheticCopy):
        kind = type(copy).__name__
        raise InputError(say("copy must come from {}, not be a {}.", api("pb.synthesize"), kind))
    if checks.one_of("which", which, ("correlations", "shares", "columns")) == "columns":
        return _paired_bars(_axes(ax, 9, 7), copy)
    points = details_of(copy).near.shares if which == "shares" else details_of(copy).near.pairs
    real, synthetic = points[["real", "copy"]].to_numpy(float).T
    ax, many = _axes(ax, 5.4, 5), len(real) > 2000
    size = 30 if len(real) < 50 else 3 if many else 10
    ax.scatter(real, synthetic, size, _BLUE, alpha=0.6, linewidths=0, rasterized=many)
    if not len(real):
        ax.text(0.5, 0.6, "Nothing to compare", ha="center", transform=ax.transAxes)
    both = np.append(real, synthetic)
    limits = both.min(initial=0) - 0.03, both.max(initial=0.1) + 0.03
    ax.plot(limits, limits, color=_GREY, lw=0.8, zorder=0)
    shares = which == "shares"
    title = "Shares of answers and missing values" if shares else "Correlations of normal scores"
    ax.set(xlim=limits, ylim=limits, ylabel="Synthetic", title=title)
    ax.set_xlabel(with_note("Real", points_note(copy.columns, which), 60), size=9)
    return ax


def _paired_bars(ax: Any, copy: SyntheticCopy) -> Any:
    chosen, note = bars(copy.columns, details_of(copy).fields, details_of(copy).near)
    for row, bar in enumerate(chosen):
        paired_bar(ax, row, (bar.real, bar.copy), bar.labels, bar.size)
    names = [escaped(textwrap.fill(bar.name, 34)) for bar in chosen]
    ax.set_yticks(np.arange(len(chosen)) - 0.1, names, fontsize=8)
    ax.set(xlim=(0, 1), ylim=(max(len(chosen), 4) - 0.5, -0.5))
    ax.set_xlabel(with_note("Cumulative share (grey: off the scale)", note, 95), size=9)
    ax.set_title("Real (blue) and synthetic (orange)")
    return ax
