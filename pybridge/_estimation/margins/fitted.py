"""Each variable's margin, of the kind that its column and the options call for."""

from ..._base import Array, InputWarning, about, warn
from ..._base.progress import counted
from ..._margins.variables import Variables, as_variables
from ..._survey.answers import Answers
from ..._survey.columns import Column
from ..method import Method
from .base import FittedMargin
from .categorical import Categorical
from .continuous import LeastSquares, Ranks
from .regression import CubRegression, Cumulative


def fit_margins(answers: Answers, method: Method) -> list[FittedMargin]:
    margins = []
    for at, name in enumerate(counted(answers.names, "Fitting margin")):
        with about(f"column {name!r}", name):
            margins.append(_margin(answers, at, method))
    if method.margins == "cub":
        items = answers.items
        warn_of_scale_ends([answers.columns[at] for at in items], list(map(answers.counts, items)))
    return margins


def _margin(answers: Answers, at: int, method: Method) -> FittedMargin:
    column = answers.columns[at]
    if answers.covariates is None and column.continuous:
        return Ranks(answers, at, standardise=not method.is_t)
    if answers.covariates is None:
        return Categorical(answers, at, method.margins)
    if column.continuous:
        return LeastSquares(answers, at, method.link_of(column))
    if method.margins == "cub":
        return CubRegression(answers, at)
    return Cumulative(answers, at, method.link_of(column))


def distributions(margins: list[FittedMargin], x: Array) -> Variables:
    """Return the margins of people whose covariates have the terms `x`."""
    by_name = {}
    for margin in margins:
        with about(f"column {margin.column.name!r}", margin.column.name):
            by_name[margin.column.name] = margin.distribution(x)
    return as_variables(by_name)


def warn_of_scale_ends(columns: list[Column], counts: list[Array]) -> None:
    """Warn if a scale may have more points: few chose the highest, or the items' lengths differ."""
    inferred = [(c, totals) for c, totals in zip(columns, counts, strict=True) if not c.declared]
    if len({len(c) for c, _ in inferred}) > 1 or any(totals[-1] < 8 for _, totals in inferred):
        sizes = ", ".join(f"{len(column)} for {column.name!r}" for column, _ in inferred[:8])
        warn(
            f"CUB depends on the number of categories, which was read off the answers: {sizes}. If "
            "a scale has end points that nobody chose, say what its points are.",
            InputWarning,
        )
