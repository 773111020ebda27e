"""The effects of covariates on the margins.

With the logit link, logit P(Y > k | x) = logit P(Y > k | 0) + x'b, which is the sign of R's polr.
The probit link has the normal quantile in its place. Under "cub", x'b is added to the logits of pi
and xi (Piccolo 2006). A continuous variable is shifted by x'b. The log link multiplies it, or a
count's mean, by exp(x'b). With a reference, x is the difference from the terms there.
"""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from .._base import Array, InputError, InputWarning, about, checks, warn
from .._base.messages import api, option, say
from .._margins import Margin, Variables
from .._margins.continuous import Continuous, tabulated
from .._margins.counts import Count
from .._margins.cuts import Cuts
from .._margins.mixed import has_many_values
from .._margins.ordinal import categories, shifted_binomial
from .._margins.variables import refuse_long
from .covariates import Covariates
from .links import (
    as_links,
    as_mapping,
    as_reference,
    cub_parameters,
    under_log_link,
    warn_if_outside,
)

_DISTRIBUTIONS = {"logit": (expit, logit), "probit": (ndtr, ndtri)}
_LARGEST_LOG = 25

# A term is a product of factors: a covariate's place, and one of its levels or None for its number.
Term = list[tuple[int, float | None]]


class Effects:
    def __init__(
        self, given: Any, link: Any, variables: Variables, covariates: Covariates, reference: Any
    ) -> None:
        self._variables, self.covariates, self.names = variables, covariates, list(variables)
        self.link, self._links = as_links(link, variables)
        if not isinstance(given := as_mapping({} if given is None else given), Mapping):
            example = option(effects={"treated": 0.5})
            raise InputError(
                say("effects must be a {} by covariate, as in {}.", api("dict"), example)
            )
        self._terms = [self._term(str(name)) for name in given]
        self.by_term = {
            str(name): self._by_variable(str(name), entry) for name, entry in given.items()
        }
        self.used = self.names_in(self._terms)
        # The covariates that have an effect for a single level, as in "arm=drug".
        self.by_level = {
            covariates.names[at] for term in self._terms for at, level in term if level is not None
        }
        if any(column.whole for column in covariates.columns if column.name in self.used):
            raise InputError("the cluster effects follow from the ICC. Leave 'cluster' out.")
        self._slopes = {name: self._matrix(name) for name in variables}
        self._bases = {n: self._base(n) for n, b in self._slopes.items() if b.any()}
        # The places of the counts under the log link. Their draws are their values.
        self.counts = [
            at for at, n in enumerate(variables) if isinstance(self._bases.get(n), Count)
        ]
        self.drawn: Variables = variables | {self.names[at]: None for at in self.counts}
        self.reference = as_reference(reference, covariates)
        self._origin = np.zeros((len(given), 1))
        for origin, term in zip(self._origin, self._terms, strict=True):
            values = (self.reference.get(covariates.names[at], 0) * (of is None) for at, of in term)
            origin[0] = math.prod(values)

    def names_in(self, terms: list[Term]) -> set[str]:
        return {self.covariates.names[at] for term in terms for at, _ in term}

    def indicator(self, text: str) -> Term:
        term = self._term(text)
        if any(level is None for _, level in term):
            raise InputError(f"{text!r} does not name an arm. Name a level, as in 'treated=1'.")
        return term

    def _term(self, text: str) -> Term:
        """Parse a term such as "age", "arm=drug" or "treated:age"."""
        names, columns = self.covariates.names, self.covariates.columns
        if text in names:
            columns[names.index(text)].numbers(np.zeros(0))
            return [(names.index(text), None)]
        for at, name in enumerate(names):  # A level may hold any character, a colon too.
            levels = map(str, columns[at].categories or ())
            match = re.fullmatch(rf"{re.escape(name)} *= *(.*)", text, re.DOTALL)
            if match and (match[1] in levels or ":" not in text):
                return [(at, columns[at].place(match[1]))]
        if ":" not in text:
            checks.known_keys([text.partition("=")[0].strip()], names, "covariate")
        parts = text.split(":")
        for cut in range(len(parts) - 1, 1, -1):  # A first factor that holds a colon itself.
            with suppress(InputError):
                first, rest = ":".join(parts[:cut]), ":".join(parts[cut:])
                return self._term(first.strip()) + self._term(rest.strip())
        return self._term(parts[0].strip()) + self._term(":".join(parts[1:]).strip())

    def _by_variable(self, term: str, given: Any) -> dict[str, Any]:
        given = as_mapping(given)
        parameters = {"pi", "xi"}.difference(self._variables)
        of_cub = isinstance(given, Mapping) and set(given) <= parameters
        if checks.is_number(given) or (of_cub and "cub" in self._links.values()):
            given = dict.fromkeys(self._variables, given)
        if not isinstance(given, Mapping):
            raise InputError(
                say(
                    "the effect of {} must be one number for all variables, or a {} by variable. "
                    "Numbers for each cut point go inside it.",
                    f"{term!r}",
                    api("dict"),
                )
            )
        checks.known_keys(map(str, given), self._variables, "variable")
        effects = {}
        for name, entry in given.items():
            with about(f"the effect of {term!r} on {str(name)!r}"):
                effects[str(name)] = self._entry(str(name), as_mapping(entry))
        return effects

    def _entry(self, name: str, entry: Any) -> Any:
        margin = self._variables[name]
        if self._links[name] == "cub" and isinstance(margin, Margin):
            if not isinstance(entry, Mapping):
                raise InputError(
                    say("with the cub link, give a {} with 'pi', 'xi' or both.", api("dict"))
                )
            checks.known_keys(entry, ("pi", "xi"))
            return {k: float(checks.vector(k, [entry.get(k, 0)])[0]) for k in ("pi", "xi")}
        numbers = checks.vector("it", entry)
        if len(numbers) == 1:
            return float(numbers[0])
        cuts = len(margin) - 1 if isinstance(margin, Margin) else None
        if len(numbers) != cuts:
            each = f", or one for each of its {cuts} cut points" if cuts else ""
            raise InputError(f"it has {len(numbers)} numbers. Give one{each}.")
        return numbers.tolist()

    def _matrix(self, name: str) -> Array:
        """Return a variable's slopes: a column a term, and a row a cut point or parameter."""
        entries = [effects.get(name, 0.0) for effects in self.by_term.values()]
        columns = [np.atleast_1d(list(e.values()) if isinstance(e, dict) else e) for e in entries]
        return np.column_stack(np.broadcast_arrays(*columns)) if columns else np.zeros((1, 0))

    def _base(self, name: str) -> Any:
        """Return the baseline on the link's scale, a count's parameters, or None if continuous."""
        margin = self._variables[name]
        if self._links[name] == "log":
            return under_log_link(name, margin, len(self._slopes[name]))
        if not isinstance(margin, Margin):
            return None
        if len(self._slopes[name]) > 1:
            refuse_long({name: margin}, "such effects", "Give one number for each term.")
        if self._links[name] == "cub":
            return logit(cub_parameters(name, margin))[:, None]
        cuts = Cuts.of(margin.probabilities)
        return (cuts.side * _DISTRIBUTIONS[self._links[name]][1](cuts.tail))[:, None]

    def design(self, draws: Array, numbers: Mapping[int, float] | None = None) -> Array:
        """Return the design matrix, terms by people. `numbers` overrides some covariates."""
        x = self.columns(self._terms, draws, numbers)
        return x - self._origin if self.reference else x

    def columns(self, terms: list[Term], draws: Array, numbers: Any = None) -> Array:
        x = np.ones((len(terms), draws.shape[1]))
        for row, term in zip(x, terms, strict=True):
            for at, level in term:
                if level is not None:
                    row *= draws[at] == level
                elif numbers and at in numbers:
                    row *= numbers[at]
                else:
                    row *= self.covariates.columns[at].numbers(draws[at])
        return x

    def shift(self, name: str, x: Array) -> Array:
        return np.einsum("ct,tp->cp", self._slopes[name], x)

    def individual_margins(self, x: Array) -> list[Any]:
        """Return these people's margins, in the form that `Joint.draw_given` takes as `below`."""
        margins: dict[str, Any] = dict.fromkeys(self.names)
        for name, base in self._bases.items():
            if isinstance(base, Count):
                margins[name] = partial(base.quantile, ratio=self._ratio(name, x))
            elif base is not None and self._links[name] == "cub":
                margins[name] = np.cumsum(self._cub(name, x), axis=1)[:, :-1].T
            elif has_many_values(self._variables[name]):
                margins[name] = partial(_category, self._links[name], base, self.shift(name, x)[0])
        for link, names, bases, slopes in self._alike:
            margins.update(zip(names, _below(link, bases, slopes, x), strict=True))
        return list(margins.values())

    @cached_property
    def _alike(self) -> list[Any]:
        """The cumulative links' variables in groups of one shape, which are computed together."""
        groups = defaultdict(list)
        for name, base in self._bases.items():
            short = not has_many_values(self._variables[name])
            if self._links[name] in _DISTRIBUTIONS and base is not None and short:
                groups[self._links[name], len(base), len(self._slopes[name])].append(name)
        bases, slopes = self._bases, self._slopes
        return [
            (link, names, np.array([bases[n] for n in names]), np.array([slopes[n] for n in names]))
            for (link, *_), names in groups.items()
        ]

    def _ratio(self, name: str, x: Array) -> Array:
        if np.abs(shift := self.shift(name, x)[0]).max(initial=0) > _LARGEST_LOG:
            raise InputError(
                f"the effects multiply {name!r} by exp({shift[np.abs(shift).argmax()]:.4g}) for "
                "some people. Give them as logs of ratios, and a covariate far from 0 a reference.",
                variables=[name],
            )
        return np.exp(shift)

    def apply_to_continuous(self, draws: Array, x: Array) -> Array:
        """Shift or multiply the continuous variables' draws by these people's effects, in place."""
        draws = draws.astype(float, copy=False)
        for values, name in zip(draws, self.names, strict=True):
            if name in self._bases and self._bases[name] is None:
                if self._links[name] == "log":
                    values *= self._ratio(name, x)
                else:
                    values += self.shift(name, x)[0]
        return draws

    def _cub(self, name: str, x: Array) -> Array:
        (pi, xi), m = expit(self._bases[name] + self.shift(name, x)), len(self._variables[name])
        return pi[:, None] * shifted_binomial(m, xi) + (1 - pi[:, None]) / m

    @property
    def can_cross(self) -> bool:
        """Whether some effect differs by cut point."""
        return any(len(b) > 1 and self._links[name] != "cub" for name, b in self._slopes.items())

    def refuse_if_negative(self, x: Array, where: Array | str) -> None:
        """Refuse effects that make cut points cross. `where` has the covariates, or their text."""
        for name, base in self._bases.items():
            if base is None or self._links[name] == "cub" or len(self._slopes[name]) == 1:
                continue
            mass = np.diff(_below(self._links[name], base, self._slopes[name], x), axis=0)
            if mass.min(initial=0) < -1e-15:
                k, person = np.unravel_index(mass.argmin(), mass.shape)
                if not isinstance(where, str):
                    where = self.covariates.described(where[:, person], self.used)
                raise InputError(
                    f"where {where}, the effects give category "
                    f"{categories(self._variables[name])[k + 1]!r} of {name!r} the probability "
                    f"{mass.min():.3g}. Make the effects at its two cut points more alike, or "
                    "narrow the covariate's range."
                )

    def warn_if_unintended(self, draws: Array) -> None:
        """Warn of effects that are probably not intended, for people with these covariates."""
        x = self.design(draws)
        for at in {at for term in self._terms for at, level in term if level is None}:
            column = self.covariates.columns[at]
            if isinstance((column.categories or [0])[0], str) and column.values[0] == 1:  # type: ignore[index]
                first, *_, last = list(column.categories or ())
                warn(
                    f"the effect of {column.name!r} multiplies its values, and {first!r} is 1, so "
                    f"those people move too. For one level's effect, write "
                    f"{f'{column.name}={last}'!r}.",
                    InputWarning,
                    [column.name],
                )
        for name, base in self._bases.items():
            if self._links[name] == "log":
                self._ratio(name, x)
            elif base is None:
                warn_if_outside(name, self._variables[name], self.shift(name, x)[0])

    def margins(self, x: Array) -> Variables:
        """Return the margins of one person, whose design column is `x`."""
        return {name: self._margin(name, x[:, None]) for name in self._variables}

    def _margin(self, name: str, x: Array) -> Any:
        margin = self._variables[name]
        if name not in self._bases or not (shift := self.shift(name, x)).any():
            return margin
        base: Any = self._bases[name]
        if isinstance(base, Count):
            return base._replace(mean=base.mean * float(self._ratio(name, x)[0])).margin()
        if not isinstance(margin, Margin):
            table, by = tabulated(margin), float(shift[0, 0])
            if self._links[name] != "log":
                return Continuous(table.shifted(by))
            scaled = {"loc": table.loc * np.exp(by), "scale": table.scale * np.exp(by)}
            return Continuous(table.of(table.name, table.parameters | scaled, table.quantiles))
        if self._links[name] == "cub":
            mass = self._cub(name, x)[0]
        else:
            mass = Cuts.at((base - shift)[:, 0], _DISTRIBUTIONS[self._links[name]][0]).mass
        return Margin(mass.clip(0), margin.values, margin.labels)


def _category(link: str, base: Array, shift: Array, u: Array) -> Array:
    """Return the categories at the uniforms `u`, without a table by cut point and person."""
    return np.searchsorted(base[:, 0], _DISTRIBUTIONS[link][1](u) + shift)


def _below(link: str, bases: Array, slopes: Array, x: Array) -> Array:
    """Return the cumulative probabilities, by cut point and person."""
    shift = np.einsum("...ct,tp->...cp", slopes, x)
    if link == "logit" and np.abs(shift).max(initial=0) < 600:
        with np.errstate(over="ignore"):  # One exponential a person, not one a cut point.
            odds = np.exp(-bases) * np.exp(shift)
        return np.reciprocal(np.add(odds, 1, out=odds), out=odds)
    return _DISTRIBUTIONS[link][0](bases - shift)
