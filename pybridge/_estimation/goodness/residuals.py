"""Haberman's (1973) adjusted residuals, and their bootstrap (Barbiero 2020, section 5)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..._base import Array, InputError, Seed, checks
from ..._constructions import resolve
from ..pairs.likelihood import MAX_DERIVATIVES
from .design import Design
from .linearisation import ROUND_OFF, FittedPair, Linearisation
from .pvalues import refitted
from .statistics import ChosenPair, sampled

_MAX_KEPT = 50_000_000  # draws times cells
# A residual with less than this share of its count's variance is fixed by the fit.
_FIXED = 1e-7


@dataclass(frozen=True, eq=False, repr=False)
class AdjustedResiduals:
    """The result of `Fit.adjusted_residuals`. Each table has one entry a cell.

    Attributes
    ----------
    observed, expected
        Counts.
    residuals
        Their difference over its standard error. NaN where the model leaves it no room to vary:
        in an empty category, a cell without probability, or a saturated model.
    replicates
        The residuals of tables drawn from the model: draws by rows by columns.
    mean, sd, lower, upper
        Of the replicates; `lower` and `upper` enclose the middle 95%.
    pvalues
        The share of the replicates that are as far from 0 as the residual.
    familywise_pvalues
        The share in which any cell is, which allows for having looked at them all.
    """

    observed: pd.DataFrame
    expected: pd.DataFrame
    residuals: pd.DataFrame
    replicates: Array
    mean: pd.DataFrame
    sd: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    pvalues: pd.DataFrame
    familywise_pvalues: pd.DataFrame

    def __repr__(self) -> str:
        lines = ["Adjusted residuals", self.residuals.to_string(float_format="{:.2f}".format)]
        sizes = np.abs(self.residuals.to_numpy())
        if np.isnan(sizes).all():
            return "\n".join([*lines, "The model fixes every cell, so nothing is tested."])
        at = np.unravel_index(np.nanargmax(sizes), sizes.shape)
        lines.append(
            f"The largest has p = {self.pvalues.iloc[at]:.3g}, or "
            f"{self.familywise_pvalues.iloc[at]:.3g} allowing for all cells "
            f"({len(self.replicates):,} bootstrap draws)."
        )
        return "\n".join(lines)


def adjust(selected: ChosenPair, against: str, draws: int, rng: Seed) -> AdjustedResiduals:
    """Return the adjusted residuals of a pair, with their bootstrap distribution."""
    (chosen, shown, _, pair, answers), generator = selected, checks.generator(rng)
    checks.one_of("against", against, ("fit", "independence"))
    draws = checks.whole("draws", draws, 2)
    i, j = sorted(chosen)
    observed = shown if chosen[0] == i else shown.T
    pair = pair if against == "fit" else _independent(pair)
    if pair.table.size * len(pair.free) > MAX_DERIVATIVES or observed.size * draws > _MAX_KEPT:
        raise InputError(
            f"a table of {' x '.join(map(str, observed.shape))} is too large for adjusted "
            f"residuals with {draws:,} draws. Merge categories, or ask for fewer draws."
        )
    counts, design = sampled(answers, [i, j], pair)
    linear = Linearisation.of(pair, counts)
    expected, errors = linear.means[:-1, :-1], _standard_errors(linear, design)
    residuals = (counts[:-1, :-1] - expected) / errors
    replicates = _bootstrap(linear, design, errors, draws, generator)
    sizes, least = np.abs(replicates), np.abs(residuals) * (1 - 1e-9)
    largest = np.fmax.reduce(sizes, axis=(1, 2), keepdims=True)
    shares = [
        np.where(np.isnan(least), np.nan, ((drawn >= least).sum(axis=0) + 1) / (draws + 1))
        for drawn in (sizes, largest)
    ]

    def widen(cells: Array, empty: float = np.nan) -> Array:
        """Restore the empty categories, and the order of the variables that was asked for."""
        full = np.full((*cells.shape[:-2], *observed.shape), empty)
        full[..., pair.models[0].kept[:, None], pair.models[1].kept] = cells
        return full if chosen[0] == i else full.swapaxes(-1, -2)

    summaries = (
        replicates.mean(axis=0),
        replicates.std(axis=0, ddof=1),
        *np.quantile(replicates, [0.025, 0.975], axis=0),
        *shares,
    )
    return AdjustedResiduals(
        shown,
        pd.DataFrame(widen(expected, 0.0), shown.index, shown.columns),
        pd.DataFrame(widen(residuals), shown.index, shown.columns),
        widen(replicates),
        *(pd.DataFrame(widen(summary), shown.index, shown.columns) for summary in summaries),
    )


def _independent(pair: FittedPair) -> FittedPair:
    first, second = pair.models
    return replace(
        pair,
        margins=(first.estimate, second.estimate),
        table=np.outer(first.masses(first.estimate)[0], second.masses(second.estimate)[0]),
        family=resolve("gaussian", None, 2),
        dependence=np.zeros(1),
        estimator="two_step",
        repaired=False,
        held=True,
    )


def _standard_errors(linear: Linearisation, design: Design) -> Array:
    """Return the standard error of each count minus its fitted value, with their covariance."""
    n, noise = linear.means[:-1, :-1].sum(), linear.means * design.effects
    table, of_cells = linear.means[:-1, :-1] / n, noise[:-1, :-1]
    weighted, slopes = linear.influence * noise[..., None], n * linear.slopes
    covariance = np.tensordot(weighted, linear.influence, axes=([0, 1], [0, 1]))
    shared = weighted[:-1, :-1] - table[..., None] * weighted[:-1, :-1].sum(axis=(0, 1))
    of_count = of_cells * (1 - 2 * table) + table**2 * of_cells.sum()
    variance = of_count + ((slopes @ covariance - 2 * shared) * slopes).sum(axis=-1)
    return np.sqrt(np.where((table > ROUND_OFF) & (variance > _FIXED * of_cells), variance, np.nan))


def _bootstrap(
    linear: Linearisation, design: Design, errors: Array, draws: int, rng: np.random.Generator
) -> Array:
    """Return the residuals of drawn tables, each against a new fit and with its variances."""
    means = linear.means[:-1, :-1]
    unpooled = np.arange(means.shape[0]), np.arange(means.shape[1])
    replicates, batch = np.full((draws, *means.shape), np.nan), max(1, 1_000_000 // means.size)
    for block in np.split(replicates, range(batch, draws, batch)):
        drawn = design.draw(linear.means, len(block), rng)
        possible, observed, fitted = refitted(drawn, linear, unpooled)
        scale = errors[possible] * np.sqrt(fitted.T / means[possible])
        block[:, possible] = (observed - fitted).T / scale
    return replicates
