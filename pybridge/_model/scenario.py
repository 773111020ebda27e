"""A model whose margins move with covariates: arms, visits and the people in them."""

import copy
import json
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from .._base import (
    Array,
    ConvergenceError,
    FilePath,
    Frame,
    InfeasibleError,
    InputError,
    Link,
    Seed,
    about,
    atomic,
    checks,
    listing,
    message_of,
)
from .._base.limits import MAX_ARMS
from .._base.messages import advice, api, option, say
from .._constructions import resolve
from .._constructions.problem import REPAIR, Problem
from .._margins.variables import as_variables
from . import document
from .attrition import PILOT, Attrition
from .covariates import Covariates
from .effects import Effects
from .layouts import as_long, as_wide
from .model import Model, check_sample_size, chunk_rows, joint_of, model_text
from .people import Arms, People, arm_key, describer

FORMAT = "pybridge-scenario"
VERSION = 2

# By name, levels or a distribution; a model to draw from; or a table of people.
CovariateSource: TypeAlias = Mapping[str, object] | Model | Frame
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
        ``{"pi": b, "xi": g}``, on their logits. "log" multiplies a positive continuous outcome,
        which the others shift. A dict gives links by variable, and "logit" to any that it omits.
    keep
        "latent" gives everyone the model's parameter. "association" calibrates again for each
        distinct row of covariates, so that the observed associations are the model's in every arm.
    dropout
        The share who have left by the last variable; or a dict of that ``"rate"``, ``"previous"``
        (the log odds of leaving, for each unit of the last answer) and the ``"variables"`` that are
        the visits.
    missing
        The share of answers that are missing completely at random, or a dict of them by variable.
    reference
        By covariate, a value at which `model` holds in place of 0, such as a typical age.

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
        covariates: CovariateSource | Sequence[CovariateSource | object],
        effects: Mapping[str, object],
        link: _Link | Mapping[str, _Link] = "logit",
        keep: Literal["latent", "association"] = "latent",
        dropout: float | Mapping[str, object] | None = None,
        *,
        missing: float | Mapping[str, float] | None = None,
        reference: Mapping[str, float] | None = None,
    ) -> None:
        self._set(model, covariates, effects, link, keep, dropout, missing, reference=reference)
        self._check()
        self._attrition.calibrate(self._pilot)

    def _set(
        self,
        model: Any,
        covariates: Any,
        effects: Any,
        link: Any,
        keep: Any,
        *gaps: Any,
        reference: Any,
    ) -> None:
        if not isinstance(model, Model):
            raise InputError(
                say(
                    "model must be a {}, from {}, {} or a fit.",
                    api("Model"),
                    api("pb.calibrate"),
                    api("pb.join"),
                )
            )
        self._model, self._keep = model, checks.one_of("keep", keep, ("latent", "association"))
        self._covariates = Covariates.of(covariates)
        if shared := [name for name in self.covariates if name in model.names]:
            raise InputError(f"{listing(shared)} names a covariate and an outcome. Rename one.")
        self._effects = Effects(effects, link, model.margins, self._covariates, reference)
        self._attrition = Attrition(model.margins, *gaps)
        joint, tabled = joint_of(model), "table" in joint_of(model).stored()
        if tabled and joint.family != "max_entropy":
            raise InputError(
                "a saved scenario can hold no code, so it takes no copula of your own. Use a "
                "built-in family."
            )
        self._family = resolve(joint.choice(range(len(model.names))), joint.df, len(model.names))
        if tabled and keep == "latent":
            raise InputError(
                f"the {joint.family} family has no parameter to keep."
                + advice("Pass {}.", option(keep="association"))
            )

    def _check(self) -> None:
        """Refuse now what would go wrong in a sample, as far as that can be foreseen."""
        if self._arms is None and self._effects.can_cross:
            every = self._covariates.every(self._effects.used, 1_000_000)
            if every is None:
                rng = np.random.default_rng(0)
                every = self._covariates.draw(
                    lambda _: rng, 0, max(50_000, self._covariates.fixed or 0)
                )
            describe = describer(self._covariates, self._effects, every)
            self._effects.refuse_if_negative(self._effects.design(every), describe)

    @cached_property
    def _arms(self) -> Arms | None:
        """None if each person is drawn with margins of their own."""
        if self._keep == "latent" and self._family.moves:
            return None
        every = self._covariates.every(self._effects.used, MAX_ARMS)
        if every is None:
            why = (
                option(keep="association")
                if self._keep != "latent"
                else f"the {self._family.name} family"
            )
            raise InputError(
                why + " needs a model for each distinct row of covariates, and "
                f"{listing(sorted(self._effects.used))} can take more than the limit of "
                f"{MAX_ARMS:,}."
                + advice(
                    "Group them, or use {} with the gaussian or t family.",
                    option(keep="latent"),
                )
            )
        arms: Arms = {}
        for draws, x in zip(every.T, self._effects.design(every).T, strict=True):
            if arm_key(x) not in arms:
                where = self._covariates.described(draws, self._effects.used)
                arms[arm_key(x)] = len(arms), joint_of(self._arm(x, where))
        return arms

    def _arm(self, x: Array, where: str) -> Model:
        model, effects = self._model, self._effects
        effects.refuse_if_negative(x[:, None], lambda _: where)
        margins = effects.margins(x)
        if all(margins[name] is own for name, own in model.margins.items()):
            return model
        try:
            with about(f"where {where}"):
                variables, joint = as_variables(margins), joint_of(model)
                if self._keep == "latent":
                    joint = self._family.restore(variables, joint.parameter, joint.stored())
                    return Model(variables, joint, model.measure)
                target = model.association().to_numpy()
                joint = self._family.calibrate(Problem(variables, target, model.measure))
                return Model(variables, joint, model.measure, target)
        except (InfeasibleError, ConvergenceError) as error:
            keep = "use " + option(keep="latent")
            cause = message_of(error).with_remedies(
                lambda one: keep if one.values == REPAIR else None
            )
            raise InfeasibleError(
                f"the arm where {where} cannot have the model's associations: " + cause,
                error.variables,
            ) from None

    def _people(self, rng: Seed, attrition: Attrition | None) -> People:
        model, parts = self._model, (self._covariates, self._effects, self._arms, attrition)
        return People(joint_of(model), checks.generator(rng), model.margins, *parts)

    def _pilot(self) -> Array:
        fixed = self._covariates.fixed or 1
        size = min(PILOT, 50_000_000 // (len(self.names) + len(self.covariates)))
        return self._people(0, None).rows(0, -(-size // fixed) * fixed)[len(self.covariates) :]

    @property
    def model(self) -> Model:
        """The outcomes' distribution where every covariate is 0, or at its `reference`."""
        return self._model

    @property
    def names(self) -> tuple[str, ...]:
        """Of the outcomes."""
        return self._model.names

    @property
    def covariates(self) -> tuple[str, ...]:
        """Their names."""
        return tuple(self._covariates.names)

    @property
    def effects(self) -> dict[str, dict[str, Any]]:
        """By covariate, then by variable."""
        return copy.deepcopy(self._effects.by_term)

    @property
    def link(self) -> str | Any:
        """A dict by variable, if they differ."""
        return copy.copy(self._effects.link)

    @property
    def reference(self) -> dict[str, float]:
        """The covariates' values at which `model` holds, where these are not 0."""
        return dict(self._effects.reference)

    @property
    def keep(self) -> str:
        return self._keep

    def given(
        self, values: Mapping[str, str | float] | None = None, /, **named: str | float
    ) -> Model:
        """The model of people with these covariates, before any answer goes missing.

        Every covariate that has an effect needs a value. A number need not be one of its levels.
        """
        if not isinstance(values, Mapping | pd.Series | None):
            example = option(**{self.covariates[0]: values if checks.is_number(values) else 1})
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
        where = ", ".join(f"{name!r} = {value!r}" for name, value in chosen.items())
        return self._arm(self._effects.design(draws, numbers)[:, 0], where)

    def sample(
        self, n: int | None = None, rng: Seed = None, long: bool = False, *, exact: bool = False
    ) -> pd.DataFrame:
        """Draw `n` people: by default one for each row of a table, or each cell of the levels.

        A wide row holds a person's covariates and answers. With `long` there is one for each person
        and variable, as from `to_long`. Seeds work as in `Model.sample`.
        """
        if checks.flag("exact", exact):
            raise InputError(
                "a scenario has no exact samples."
                + advice("Draw each arm's from {}.", api("Scenario.given"))
            )
        n = self._size(n)
        check_sample_size(n, len(self.names) + len(self.covariates))
        return self._frame(self._people(rng, self._attrition).rows(0, n), 0, long)

    def chunks(
        self, n: int | None = None, rng: Seed = None, *, rows: int | None = None, long: bool = False
    ) -> Iterator[pd.DataFrame]:
        """The rows of ``sample(n, rng, long)``, `rows` people at a time, in bounded memory."""
        n, size = self._size(n), chunk_rows(self._model, rows)
        check_sample_size(min(n, size), len(self.names) + len(self.covariates))
        chunks = enumerate(self._people(rng, self._attrition).chunks(n, size))
        return (self._frame(draws, at * size, long) for at, draws in chunks)

    def _size(self, n: int | None) -> int:
        n = checks.whole("n", self._covariates.fixed if n is None else n)
        self._covariates.warn_if_lopsided(n)
        return n

    def _frame(self, draws: Array, start: int, long: bool) -> pd.DataFrame:
        margins = self._model.margins
        wide = as_wide(draws, self._covariates, margins, self._attrition.gappy, start)
        return as_long(wide, self.covariates, margins, start) if checks.flag("long", long) else wide

    def to_long(self, rows: Frame) -> pd.DataFrame:
        """Wide rows as person (from 1), covariates, variable and value. Gaps keep their rows."""
        return as_long(rows, self.covariates, self._model.margins)

    def save(self, path: FilePath) -> None:
        """Write the scenario as versioned JSON, which `load` and the R package read."""
        atomic.write_text(path, scenario_text(self))

    def __getstate__(self) -> dict[str, Any]:
        later = {"reference": self.reference} if self.reference else {}
        plain = not later and self.link in ("logit", "probit", "cub") and len(self.names) > 1
        return {
            "format": FORMAT,
            "version": 1 if plain else VERSION,
            "model": json.loads(model_text(self._model)),
            "covariates": [source.stored() for source in self._covariates.sources],
            "effects": self._effects.by_term,
            "link": self.link,
            "keep": self._keep,
            "dropout": self._attrition.dropout,
            "dropout_intercept": self._attrition.intercept,
            "missing": self._attrition.missing,
            **later,
        }

    def __setstate__(self, fields: dict[str, Any]) -> None:
        options = (fields[key] for key in ("effects", "link", "keep", "dropout", "missing"))
        model = Model(*document.restored(fields["model"]))
        covariates = Covariates.restored(fields["covariates"])
        self._set(model, covariates, *options, reference=fields.get("reference"))
        if self._attrition.dropout:
            self._attrition.intercept = checks.number("the intercept", fields["dropout_intercept"])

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
            f"  covariates: {listing(self.covariates)}",
        ]
        if reference := self.reference.items():
            lines.append(
                "  the model holds at " + ", ".join(f"{k} = {x:.10g}" for k, x in reference)
            )
        for term, own in list(self._effects.by_term.items())[:8]:
            shown = [f"{name} {_rounded(entry)}" for name, entry in list(own.items())[:6]]
            lines.append(f"  effect of {term}: {', '.join(shown)}{', ...' if len(own) > 6 else ''}")
        if dropout := self._attrition.dropout:
            lines.append(f"  dropout: {dropout['rate']:.4g} by {dropout['variables'][-1]}")
        if missing := self._attrition.missing:
            lines.append(f"  missing completely at random: up to {max(missing.values()):.4g}")
        return "\n".join(lines)


def _rounded(entry: Any) -> Any:
    if isinstance(entry, dict):
        return {name: round(number, 4) for name, number in entry.items()}
    return np.round(entry, 4).tolist()


def scenario_text(scenario: Scenario) -> str:
    """The JSON that `save` writes."""
    return document.laid_out(scenario.__getstate__())


def restored(fields: Any) -> Scenario:
    document.check_version(fields, FORMAT, VERSION, "scenario")
    with document.reading("scenario"):
        found = Scenario.__new__(Scenario)
        found.__setstate__(fields)
        return found


def scenario_from_text(text: str) -> Scenario:
    return restored(document.parsed(text))
