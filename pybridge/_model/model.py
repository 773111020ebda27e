"""A joint distribution with names: the value that users inspect, sample and save."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np

from .._base import (
    ApproximationWarning,
    Array,
    ConvergenceError,
    FilePath,
    Frame,
    InputError,
    Measure,
    Seed,
    atomic,
    checks,
    listing,
    warn,
)
from .._base.lazy_pandas import pd
from .._base.limits import MAX_SAMPLE_VALUES, MAX_TABLE_CELLS
from .._base.messages import advice, api
from .._base.progress import step_on
from .._constructions.base import Joint
from .._margins import measures
from .._margins.cokurtosis import ORDINAL_ONLY, of_table
from .._margins.ordinal import Margin
from .._margins.variables import (
    Variables,
    check_measure,
    labelled,
    positions,
    refuse_continuous,
    refuse_long,
)
from . import document
from . import exact as exact_sampling
from .blocks import RowStream
from .frames import as_frame, as_long

_CHUNK_VALUES = 2_000_000


class Model:
    """An immutable joint distribution, made by `calibrate`, `join`, `fit` or `load`."""

    __slots__ = ("_associations", "_joint", "_measure", "_target", "_variables")

    def __init__(
        self, variables: Variables, joint: Joint, measure: str, target: Array | None = None
    ) -> None:
        self._variables, self._joint = variables, joint
        self._measure, self._target = measure, target
        self._associations: dict[str, Array] = {}

    # Where the type depends on the model, it is `Usual | Any`: an editor then completes the usual
    # one, and a checker asks for no test of which it is.
    @property
    def margins(self) -> dict[str, Margin | Any]:
        return dict(self._variables)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self._variables)

    @property
    def family(self) -> str:
        return self._joint.family

    @property
    def df(self) -> float | Any:
        """The t family's degrees of freedom; None in other families."""
        return self._joint.df

    @property
    def measure(self) -> Measure:
        """The measure that the model was calibrated on; "pearson" if it was joined.

        A joined model in which a variable has no variance has "spearman".
        """
        return measures.as_measure(self._measure)

    @property
    def parameter(self) -> pd.DataFrame | Any:
        """One number for a pair family; otherwise a matrix: see docs/reference/families.md."""
        value = self._joint.parameter
        return labelled(value, self.names) if isinstance(value, np.ndarray) else value

    @property
    def links(self) -> pd.DataFrame | Any:
        """In a factor family, each variable's loading and its link's parameter."""
        columns = self._joint.links()
        return None if columns is None else pd.DataFrame(columns, list(self.names), copy=True)

    @property
    def target(self) -> pd.DataFrame | Any:
        """The associations that were asked for, if any."""
        return None if self._target is None else labelled(self._target, self.names)

    @property
    def deviations(self) -> pd.DataFrame | Any:
        """Achieved minus target. Within 1e-9 of zero, unless the nearest model was asked for."""
        if self._target is None:
            return None
        return labelled(self._association(self._measure) - self._target, self.names)

    def association(self, measure: Measure | None = None) -> pd.DataFrame:
        """Return the exact association of every pair, by default in the model's measure."""
        chosen = self._measure if measure is None else measures.as_measure(measure)
        return labelled(self._association(chosen), self.names)

    def copula_tau(self) -> pd.DataFrame:
        """Return Kendall's tau of each pair's copula, that is, of the latent continuous variables.

        The margins do not affect it. For the categories' tau-b, use `association`.
        """
        taus = np.eye(len(self.names))
        for i, j in combinations(range(len(taus)), 2):
            tau = self._joint.copula_tau(i, j)
            if tau is None:
                raise InputError(
                    f"this {self.family} model holds no copula, so it has no copula's tau. Binary "
                    "conversion and maximum entropy have none, and a copula of your own is not "
                    "kept when a model is saved or returned to R. Take the categories' Kendall "
                    "association instead, or use a copula family."
                )
            if math.isnan(tau):
                raise ConvergenceError(
                    f"Kendall's tau of the {self.family} copula of {self.names[i]!r} and "
                    f"{self.names[j]!r} could not be found to 1e-5: its cdf is invalid somewhere, "
                    "or too near a bound. Take the categories' Kendall association instead."
                )
            taus[i, j] = taus[j, i] = tau
        return labelled(taus, self.names)

    def cokurtosis(self, *variables: str | int) -> pd.DataFrame:
        """Return the mean product of each pair's squared standard scores, for those named or all.

        It is 1 under independence. The diagonal holds each variable's kurtosis.
        """
        chosen = positions(variables or self.names, list(self.names))
        names, margins = [self.names[at] for at in chosen], self._joint.margins
        named = {name: self._variables[name] for name in names}
        refuse_continuous(named, ORDINAL_ONLY)
        refuse_long(named, "a co-kurtosis", "Name other variables.")
        matrix = np.empty((len(chosen), len(chosen)))
        for a, i in enumerate(chosen):
            for b, j in enumerate(chosen[: a + 1]):
                table = np.diag(margins[i].probabilities) if a == b else self.table(i, j)
                matrix[a, b] = matrix[b, a] = of_table(table, margins[i], margins[j])
        return labelled(matrix, names)

    def table(self, *variables: str | int, tolerance: float = 1e-5) -> Array:
        """Return the joint probabilities of the variables named (or at those positions), or all.

        Tables of two variables are exact, and of three accurate to 1e-10. Larger ones of the
        latent families are integrated until each cell is within `tolerance`; if that takes too
        long, a warning gives the accuracy reached.
        """
        tolerance = checks.number("tolerance", tolerance, 1e-14, 1)
        chosen = positions(variables or self.names, list(self.names))
        margins = {self.names[at]: self._joint.margins[at] for at in chosen}
        refuse_continuous(
            margins, "and a table holds ordinal variables only. Name those, or bin a sample."
        )
        if len(chosen) > 1:
            refuse_long(margins, "a joint table", "Name other variables, or bin a sample.")
        cells = math.prod(len(self._joint.margins[at]) for at in chosen)
        if cells > MAX_TABLE_CELLS:
            raise InputError(
                f"the joint table of {len(chosen)} variables would have about "
                f"10^{math.log10(cells):.1f} cells, more than the limit of {MAX_TABLE_CELLS:,}. "
                "Name fewer variables."
            )
        if len(chosen) == 1:
            return self._joint.margins[chosen[0]].probabilities.copy()
        return self._joint.table(chosen, tolerance)

    def sample(
        self, n: int, rng: Seed = None, *, exact: bool = False, long: bool = False
    ) -> pd.DataFrame:
        """Draw `n` rows.

        Parameters
        ----------
        rng
            A seed or a NumPy Generator. The same seed gives the same rows on any number of
            threads, and a longer sample begins with the shorter one.
        exact
            Make the sample's category counts equal n times the margins, and its
            associations lie within 0.002 of the model's, or warn how near they came. Such rows
            are not independent draws, so do not study sampling variation with them.
        long
            Give a row for each person and variable, as from `to_long`.
        """
        return self._frame(draw(self, n, rng, exact), 0, long)

    def chunks(
        self, n: int, rng: Seed = None, *, rows: int | None = None, long: bool = False
    ) -> Iterator[pd.DataFrame]:
        """Yield the rows of ``sample(n, rng)``, `rows` people at a time, in bounded memory."""
        size = chunk_rows(self, rows)
        chunks = enumerate(draw_chunks(self, n, rng, size))
        return (self._frame(codes, at * size, long) for at, codes in chunks)

    def _frame(self, draws: Array, start: int, long: bool) -> pd.DataFrame:
        wide = as_frame(draws, self._variables, start)
        return as_long(wide, (), self._variables, start) if checks.flag("long", long) else wide

    def to_long(self, rows: Frame) -> pd.DataFrame:
        """Reshape wide rows to the columns person (from 1), variable and value."""
        return as_long(rows, (), self._variables)

    def save(self, path: FilePath) -> None:
        """Write the model as versioned JSON, which `load` and the R package read."""
        with step_on(len(self._variables), "Saving"):
            atomic.write_text(path, model_text(self))

    def _association(self, measure: str) -> Array:
        if measure not in self._associations:
            check_measure(self._variables, measure)
            with step_on(len(self._variables), "Finding the associations of"):
                self._associations[measure] = self._joint.association(measure).clip(-1, 1)
        return self._associations[measure]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and model_text(self) == model_text(other)

    def __hash__(self) -> int:
        return hash((self.names, tuple(self._variables.values())))

    def __reduce__(self) -> tuple[Any, ...]:
        return from_text, (model_text(self),)

    def __repr__(self) -> str:
        family = self.family if self.df is None else f"t (df {self.df:.4g})"
        lines = [f"Model: {family} family, {len(self.names)} variable{'s' * (len(self.names) > 1)}"]
        width = max(map(len, self.names[:8]))
        lines += [f"  {name:<{width}}  {self._variables[name]}" for name in self.names[:8]]
        if len(self.names) > 8:
            lines.append(f"  ... and {len(self.names) - 8} more")
        if not isinstance(self._joint.parameter, np.ndarray):
            lines.append(f"Parameter: {self._joint.parameter:.7g}")
        if (links := self.links) is not None:
            lines += ["Links:", links.round(4).to_string(max_rows=8)]
        if 1 < len(self.names) <= 200:
            shown = (self.association().round(4) + 0.0).to_string(max_rows=8, max_cols=8)
            lines += [f"{measures.TITLES[self._measure]}:", shown]
            deviations = self.deviations
            worst = 0.0 if deviations is None else np.abs(deviations.to_numpy()).max()
            if worst > 1e-8:
                lines.append(f"The target is missed by up to {worst:.4g}.")
        return "\n".join(lines)


def joint_of(model: Model) -> Joint:
    return model._joint  # noqa: SLF001


def model_text(model: Model) -> str:
    """Return the JSON that `save` writes."""
    target = None if model.target is None else model.target.to_numpy()
    return document.dumps(model.margins, joint_of(model), model.measure, target)


def chunk_rows(model: Model, rows: int | None) -> int:
    if rows is None:
        return _CHUNK_VALUES // len(model.names)
    return checks.whole("rows", rows, 1)


def draw_chunks(model: Model, n: int, rng: Seed, rows: int) -> Iterator[Array]:
    n = checks.whole("n", n)
    check_sample_size(min(n, rows), len(model.names))
    return RowStream(joint_of(model), checks.generator(rng)).chunks(n, rows)


def draw(model: Model, n: int, rng: Seed, exact: bool) -> Array:
    """Return a sample as draws, with one row for each variable."""
    n, exact = checks.whole("n", n), checks.flag("exact", exact)
    check_sample_size(n, len(model.names))
    if exact:
        refuse_continuous(model.margins, "and exact samples are of categories. Leave exact out.")
        refuse_long(model.margins, "an exact sample", "Leave exact out.")
    generator = checks.generator(rng)
    codes = RowStream(joint_of(model), generator).rows(0, n)
    if not exact or n == 0:
        return codes
    goal, margins = model.association().to_numpy(), joint_of(model).margins
    arranged = exact_sampling.arrange(codes, margins, goal, model.measure, generator)
    _warn_if_inexact(model, arranged, np.abs(arranged.association - goal))
    return arranged.codes


def _warn_if_inexact(model: Model, arranged: exact_sampling.Arrangement, errors: Array) -> None:
    n, title = arranged.codes.shape[1], measures.TITLES[model.measure]
    columns = zip(model.names, arranged.codes, strict=True)
    constant = [name for name, codes in columns if codes.min() == codes.max()]
    if constant:
        warn(
            f"with n = {n} the rounded counts leave {listing(constant)} constant, and so "
            f"without a {title}. Raise n.",
            ApproximationWarning,
        )
    if np.nanmax(errors) > exact_sampling.TOLERANCE:
        i, j = np.unravel_index(np.nanargmax(errors), errors.shape)
        warn(
            f"with n = {n} the sample's {title} came within {errors[i, j]:.4f} of the model's "
            f"(furthest for {model.names[i]!r} and {model.names[j]!r}), not within "
            f"{exact_sampling.TOLERANCE}. The counts are exact. Raise n to get nearer.",
            ApproximationWarning,
        )


def check_sample_size(n: int, variables: int) -> None:
    if n * variables > MAX_SAMPLE_VALUES:
        raise InputError(
            f"{n:,} rows of {variables:,} variables are more than the {MAX_SAMPLE_VALUES:,} values "
            "that one sample may hold."
            + advice("Stream them with {} or the simulate command.", api("Model.chunks"))
        )


def from_text(text: str) -> Model:
    return Model(*document.restored(document.parsed(text)))
