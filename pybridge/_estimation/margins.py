"""The first step of a fit: each variable's margin, from its own answers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .._base import Array, InputWarning, about, warn
from .._margins.continuous import Continuous
from .._margins.variables import Variables, as_variables
from .._survey.answers import Answers
from .._survey.columns import Column
from .margin_models import MARGIN_MODELS, MarginModel, OwnQuantiles


@dataclass(frozen=True)
class FittedMargins:
    columns: list[Column]
    models: list[MarginModel]
    # Each model's own estimate, until full maximum likelihood moves them.
    params: list[Array]

    @classmethod
    def of(cls, answers: Answers, kind: str) -> "FittedMargins":
        models: list[MarginModel] = []
        for at, column in enumerate(answers.columns):
            with about(f"column {column.name!r}", column.name):
                model = OwnQuantiles if column.continuous else MARGIN_MODELS[kind]
                models.append(model(answers.counts(at)))
        if kind == "cub":
            items = answers.items
            warn_of_scale_ends(
                [answers.columns[i] for i in items], [models[i].counts for i in items]
            )
        return cls(answers.columns, models, [model.estimate for model in models])

    @cached_property
    def variables(self) -> Variables:
        parts = zip(self.columns, self.models, self.params, strict=True)
        return as_variables({c.name: _margin(c, m, p) for c, m, p in parts})


def _margin(column: Column, model: MarginModel, params: Array) -> Any:
    if not column.continuous:
        return column.margin(model.probabilities(params, len(column)))
    assert column.values is not None
    with about(f"column {column.name!r}", column.name):
        return Continuous.from_data(column.values[model.kept], model.counts)


def warn_of_scale_ends(columns: list[Column], counts: list[Array]) -> None:
    """Where few chose the highest answer seen, or items differ, the scale may well go on."""
    collected = [(c, own) for c, own in zip(columns, counts, strict=True) if not c.declared]
    if len({len(c) for c, _ in collected}) > 1 or any(own[-1] < 8 for _, own in collected):
        sizes = ", ".join(f"{len(column)} for {column.name!r}" for column, _ in collected[:8])
        warn(
            f"CUB depends on the number of categories, which was read off the answers: {sizes}. If "
            "a scale has end points that nobody chose, say what its points are.",
            InputWarning,
        )
