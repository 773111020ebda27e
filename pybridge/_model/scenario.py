"""A model whose margins depend on covariates, with dropout and clusters."""

import copy
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from .._base import Array, FilePath, Frame, InputError, Link, Seed, atomic, checks, listing
from .._base.messages import advice, api, option, say
from . import document
from .arms import Arms
from .attrition import PILOT, Attrition
from .clusters import ClusterLayout, Clusters
from .covariates import Covariates, CovariateSource
from .effects import Effects
from .frames import as_long, as_wide
from .model import Model, check_sample_size, chunk_rows, joint_of, model_text
from .people import Cells, ClusteredPeople, People, Recipe

FORMAT = "pybridge-scenario"
VERSION = 2

_Link: TypeAlias = Literal[Link, "cub"]


class Scenario:
    """An immutable recipe for a study's data.

    Parameters
    ----------
    model
        The outcomes' joint distribution where every covariate is 0.
    covariates
        A dict whose entries are levels, which are crossed and balanced, or distributions to draw
        from; a Model to draw from; a DataFrame, whose rows are taken in turn; or a list of these.
    effects
        By covariate: one number for all variables, or a dict by variable. A variable's entry is one
        number, or one for each cut point. ``"arm=drug"`` stands for the indicator of a level, and
        ``"treated:age"`` for a product. A positive effect raises the outcome, as in R's polr.
    link
        "logit" or "probit", of the cumulative probabilities. With "cub" an entry is
        ``{"pi": b, "xi": g}``, on their logits. "log" multiplies a count's mean, or a positive
        continuous outcome, which the others shift. A dict gives links by variable.
    keep
        "latent" gives everyone the model's parameter. "association" calibrates again for each
        distinct row of covariates, so that the observed associations are the model's in every arm.
    dropout
        The share who have left by the last variable; or a dict of that ``"rate"``, which may be a
        dict by arm such as ``"treated=1"``, ``"previous"`` and ``"current"`` (the log odds of
        leaving, for each unit of the last answer and of the missed one), and the ``"variables"``
        that are the visits.
    missing
        The share of answers that are missing completely at random, or a dict of them by variable.
    reference
        By covariate, a value at which `model` holds in place of 0, such as a typical age.
    clusters
        The `Clusters` in which the people are, under the Gaussian family. `n` then counts clusters.

    Examples
    --------
    >>> import numpy as np, pybridge as pb
    >>> visits = pb.calibrate([[0.1, 0.2, 0.4, 0.2, 0.1]] * 2, 0.5)
    >>> trial = Scenario(visits, {"treated": [0, 1]}, {"treated": {"X2": np.log(2)}})
    >>> trial.given(treated=1).margins["X2"].probabilities.round(4).tolist()
    [0.0526, 0.1238, 0.362, 0.2797, 0.1818]
    """

    def __init__(
        self,
        model: Model,
        covariates: CovariateSource | Sequence[CovariateSource | object] | None = None,
        effects: Mapping[str, object] | None = None,
        link: _Link | Mapping[str, _Link] = "logit",
        keep: Literal["latent", "association"] = "latent",
        dropout: float | Mapping[str, object] | None = None,
        *,
        missing: float | Mapping[str, float] | None = None,
        reference: Mapping[str, float] | None = None,
        clusters: Clusters | None = None,
    ) -> None:
        self._set(model, covariates, effects, link, keep, dropout, missing, reference, clusters)
        self._check()

    def _set(
        self, model: Any, covariates: Any, effects: Any, link: Any, keep: Any, *more: Any
    ) -> None:
        dropout, missing, reference, self._clusters = more
        if not isinstance(model, Model):
            names = map(api, ("Model", "pb.calibrate", "pb.join"))
            raise InputError(say("model must be a {}, from {}, {} or a fit.", *names))
        self._model, self._keep = model, checks.one_of("keep", keep, ("latent", "association"))
        self._personal = self._covariates = Covariates.of(covariates)
        if self._clusters is not None:
            if not isinstance(self._clusters, Clusters):
                raise InputError(say("clusters must be made by {}.", api("pb.Clusters")))
            if model.family != "gaussian":
                raise InputError(
                    f"clusters need the gaussian family, not {model.family}. Use that."
                )
            self._layout = ClusterLayout(self._clusters)
            self._covariates = Covariates([*self._layout.sources, *self._personal.sources])
        if shared := [name for name in self.covariates if name in model.names]:
            raise InputError(f"{listing(shared)} names a covariate and an outcome. Rename one.")
        self._effects = Effects(effects, link, model.margins, self._covariates, reference)
        self._attrition = Attrition(self._effects, dropout, missing)
        self._arms = Arms(model, self._covariates, self._effects, keep)
        parts = self._covariates, self._effects, self._arms, self._attrition
        self._recipe = Recipe(joint_of(model), *parts)

    def _check(self) -> None:
        """Refuse now what would go wrong in a sample, as far as that can be foreseen."""
        self._arms.prepare()
        covariates, used, rng = self._covariates, self._effects.used, np.random.default_rng(0)
        count = min(max(50_000 if self._effects.can_cross else 2_000, covariates.fixed or 0), 10**6)
        some = covariates.draw(lambda _: rng, np.arange(count), 0)
        every = covariates.every(used, 1_000_000) if self._effects.can_cross else None
        every = some if every is None else every
        self._effects.refuse_if_negative(self._effects.design(every), every)
        self._effects.warn_if_unintended(some)
        if self._clusters:
            _ = self._cells
        self._attrition.calibrate(some, self._pilot)

    @cached_property
    def _cells(self) -> Cells:
        return Cells(self._clusters, self._layout, self._personal, self._recipe)

    def _people(self, n: int | None, rng: Seed, paired: bool = False) -> tuple[People, int]:
        fixed = self._layout.fixed if self._clusters else self._covariates.fixed
        n = checks.whole("n", fixed if n is None else n)
        recipe = replace(self._recipe, paired=paired)
        if not self._clusters:
            return People(recipe, checks.generator(rng), n), n
        check_sample_size(n, 10)
        return ClusteredPeople(recipe, checks.generator(rng), n, self._cells), n

    def _pilot(self) -> Iterator[Array]:
        """Yield complete rows of independent people, from which dropout is calibrated."""
        fixed = self._covariates.fixed or 1
        size = min(PILOT, 50_000_000 // (len(self.names) + len(self.covariates)))
        people = People(replace(self._recipe, attrition=None), checks.generator(0), 0)
        return people.chunks(-(-size // fixed) * fixed, chunk_rows(self._model, None))

    @property
    def model(self) -> Model:
        """The outcomes' distribution where every covariate is 0, or at its `reference`."""
        return self._model

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the outcomes."""
        return self._model.names

    @property
    def covariates(self) -> tuple[str, ...]:
        """The covariates' names, which with clusters begin with "cluster" and any "period"."""
        return tuple(self._covariates.names)

    @property
    def effects(self) -> dict[str, dict[str, Any]]:
        """The effects by covariate, and then by variable."""
        return copy.deepcopy(self._effects.by_term)

    @property
    def link(self) -> str | Any:
        """The link's name, or a dict by variable if they differ."""
        return copy.copy(self._effects.link)

    @property
    def reference(self) -> dict[str, float]:
        """The covariates' values at which `model` holds, where these are not 0."""
        return dict(self._effects.reference)

    @property
    def clusters(self) -> Clusters | None:
        return self._clusters

    @property
    def keep(self) -> str:
        return self._keep

    def given(
        self, values: Mapping[str, str | float] | None = None, /, **named: str | float
    ) -> Model:
        """Return the model of people with these covariates, before any answer goes missing.

        Every covariate that has an effect needs a value. A number need not be one of its levels,
        unless the effects are those of levels.
        """
        if not isinstance(values, Mapping | pd.Series | None):
            name = self.covariates[0] if self.covariates else "x"
            example = option(**{name: values if checks.is_number(values) else 1})
            raise InputError(say("give each covariate's value by name, as in {}.", example))
        chosen = {**(values if values is not None else {}), **named}
        checks.known_keys(chosen, self.covariates, "covariate")
        draws, numbers = np.full((len(self.covariates), 1), np.nan), {}
        for at, column in enumerate(self._covariates.columns):
            value = chosen.get(column.name)
            if value is None or (np.ndim(value) == 0 and pd.isna(value)):
                if column.name in self._effects.used:
                    raise InputError(
                        f"covariate {column.name!r} has no value. Give it one.",
                        variables=[column.name],
                    )
            elif isinstance(value, str) or (column.categories and column.values is None):
                draws[at] = column.place(value)
            else:
                number = float(value) if checks.is_boolean(value) else value
                numbers[at] = checks.number(f"covariate {column.name!r}", number, -1e300, 1e300)
                if column.values is not None and numbers[at] in column.values:
                    draws[at] = column.values.tolist().index(numbers[at])
                elif column.name in self._effects.by_level:
                    draws[at] = column.place(value)
        where = ", ".join(f"{name!r} = {value!r}" for name, value in chosen.items())
        return self._arms.model_at(self._effects.design(draws, numbers)[:, 0], where)

    def sample(
        self, n: int | None = None, rng: Seed = None, long: bool = False, *, exact: bool = False
    ) -> pd.DataFrame:
        """Draw `n` people or clusters: by default one for each row of a table, or cell of levels.

        A wide row holds a person's covariates and answers. With `long` there is one for each person
        and variable, as from `to_long`. Seeds work as in `Model.sample`, but for the people after
        the last whole round of fixed rows, whose covariates depend on `n`.
        """
        if checks.flag("exact", exact):
            raise InputError(
                "a scenario has no exact samples."
                + advice("Draw each arm's from {}.", api("Scenario.given"))
            )
        return self._sample(n, rng, long, False)

    def _sample(self, n: int | None, rng: Seed, long: bool, paired: bool) -> pd.DataFrame:
        people, n = self._people(n, rng, paired)
        check_sample_size(people.position(n), len(self.names) + len(self.covariates))
        return self._frame(people.rows(0, n), 0, long)

    def chunks(
        self, n: int | None = None, rng: Seed = None, *, rows: int | None = None, long: bool = False
    ) -> Iterator[pd.DataFrame]:
        """Yield ``sample(n, rng, long)``, `rows` people at a time, in bounded memory."""
        (people, n), size = self._people(n, rng), chunk_rows(self._model, rows)
        check_sample_size(min(people.position(n), size), len(self.names) + len(self.covariates))
        chunks = enumerate(people.chunks(n, size))
        return (self._frame(draws, at * size, long) for at, draws in chunks)

    def _frame(self, draws: Array, start: int, long: bool) -> pd.DataFrame:
        margins, nullable = self._model.margins, self._attrition.can_be_missing
        wide = as_wide(draws, self._covariates, self._effects.drawn, nullable, start)
        return as_long(wide, self.covariates, margins, start) if checks.flag("long", long) else wide

    def to_long(self, rows: Frame) -> pd.DataFrame:
        """Reshape wide rows to person (from 1), covariates, variable and value, missing or not."""
        return as_long(rows, self.covariates, self._model.margins)

    def save(self, path: FilePath) -> None:
        """Write the scenario as versioned JSON, which `load` and the R package read."""
        atomic.write_text(path, scenario_text(self))

    def __getstate__(self) -> dict[str, Any]:
        dropout, intercepts = self._attrition.dropout, self._attrition.intercepts
        by_arm = isinstance(dropout and dropout["rate"], dict)
        later: dict[str, Any] = {"reference": self.reference} if self.reference else {}
        later |= {"clusters": self._clusters.__getstate__()} if self._clusters else {}
        plain = self.link in ("logit", "probit", "cub") and self.covariates and self.names[1:]
        new = by_arm or (dropout and ("current" in dropout or not dropout["variables"][1:]))
        return {
            "format": FORMAT,
            "version": VERSION if later or new or not plain else 1,
            "model": json.loads(model_text(self._model)),
            "covariates": self._personal.stored(),
            "effects": self._effects.by_term,
            "link": self.link,
            "keep": self._keep,
            "dropout": dropout,
            "dropout_intercept": intercepts if by_arm else next(iter(intercepts), None),
            "missing": self._attrition.missing,
            **later,
        }

    def __setstate__(self, fields: dict[str, Any]) -> None:
        options = [fields[key] for key in ("effects", "link", "keep", "dropout", "missing")]
        model, clusters = Model(*document.restored(fields["model"])), None
        if "clusters" in fields:
            (clusters := Clusters.__new__(Clusters)).__setstate__(fields["clusters"])
        covariates = Covariates.restored(fields["covariates"])
        self._set(model, covariates, *options, fields.get("reference"), clusters)
        if self._attrition.dropout:
            intercepts = checks.vector("the intercept", fields["dropout_intercept"])
            self._attrition.intercepts = intercepts.reshape(len(self._attrition.arms)).tolist()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and scenario_text(self) == scenario_text(other)

    def __hash__(self) -> int:
        return hash((self._model, self.covariates))

    def __reduce__(self) -> tuple[Any, ...]:
        return scenario_from_text, (scenario_text(self),)

    def __repr__(self) -> str:
        links = [self.link] if isinstance(self.link, str) else dict.fromkeys(self.link.values())
        lines = [
            f"Scenario: {len(self.names)} outcome{'s' * (len(self.names) > 1)} "
            f"({self._model.family} family), {' and '.join(links)} link, keeping the "
            f"{'latent parameter' if self._keep == 'latent' else 'associations'}",
        ]
        lines += [f"  {self._clusters}"] if self._clusters else []
        lines += [f"  covariates: {listing(self._personal.names)}"] if self._personal.names else []
        if reference := [f"{k} = {x:.10g}" for k, x in self.reference.items()]:
            lines.append(f"  the model holds at {', '.join(reference)}")
        for term, entries in list(self._effects.by_term.items())[:8]:
            shown = [f"{name} {_rounded(entry)}" for name, entry in list(entries.items())[:6]]
            more = ", ..." if len(entries) > 6 else ""
            lines.append(f"  effect of {term}: {', '.join(shown)}{more}")
        if dropout := self._attrition.dropout:
            rates = (f"{x:.4g}{f' for {k}' * bool(k)}" for k, x in self._attrition.arms.items())
            lines.append(f"  dropout: {', '.join(rates)} by {dropout['variables'][-1]}")
        if missing := self._attrition.missing:
            lines.append(f"  missing completely at random: up to {max(missing.values()):.4g}")
        return "\n".join(lines)


def _rounded(entry: Any) -> Any:
    if isinstance(entry, dict):
        return {name: round(number, 4) for name, number in entry.items()}
    return np.round(entry, 4).tolist()


def paired_sample(scenario: Scenario, n: int, rng: Seed) -> pd.DataFrame:
    """Draw a sample with common random numbers: a person has the same in any similar scenario."""
    return scenario._sample(n, rng, False, True)  # noqa: SLF001


def people_in(scenario: Scenario, n: int, seed: int) -> int:
    """Return the number of rows of ``sample(n, seed)``."""
    return scenario._people(n, seed)[0].position(n)  # noqa: SLF001


def scenario_text(scenario: Scenario) -> str:
    """Return the JSON that `save` writes."""
    return document.laid_out(scenario.__getstate__())


def restored(fields: Any) -> Scenario:
    document.check_version(fields, FORMAT, VERSION, "scenario")
    with document.reading("scenario"):
        scenario = Scenario.__new__(Scenario)
        scenario.__setstate__(fields)
        return scenario


def scenario_from_text(text: str) -> Scenario:
    return restored(document.parsed(text))
