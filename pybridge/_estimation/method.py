"""A fit's options, and the combinations of them that are refused."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import ConvergenceError, InputError, checks, listing
from .._base.messages import advice, argument, option
from .._constructions import resolve
from .._constructions.base import Construction
from .._margins import measures
from .._model.api import repair_floor
from .._survey.answers import Answers
from .._survey.coding import Column

MARGINS = ("empirical", "cub")
LINKS = ("logit", "probit", "log")
ESTIMATORS = {"moments": "moments", "two_step": "two-step ML", "ml": "full ML"}


@dataclass(frozen=True)
class Method:
    family: object = "gaussian"
    df: float | None = None
    margins: str = "empirical"
    estimator: str = "moments"
    measure: str = "pearson"
    unreachable: str = "raise"
    min_eigenvalue: float = 0.0
    link: Any = "logit"

    def __post_init__(self) -> None:
        checks.one_of("margins", self.margins, MARGINS)
        checks.one_of("estimator", self.estimator, ESTIMATORS)
        measures.as_measure(self.measure)

    @property
    def whole_scale(self) -> bool:
        """Whether unused points of a scale are kept, as CUB needs."""
        return self.margins == "cub"

    @property
    def is_t(self) -> bool:
        return isinstance(self.family, str) and self.family == "t"

    @property
    def estimates_df(self) -> bool:
        return self.is_t and self.df is None

    def link_of(self, column: Column) -> str:
        """Return a column's link. A log link for all applies to the continuous columns only."""
        if isinstance(self.link, Mapping):
            return checks.one_of("link", self.link.get(column.name, "logit"), LINKS)
        link = checks.one_of("link", self.link, LINKS)
        return "logit" if link == "log" and not column.continuous else link

    def checked(self, answers: Answers) -> tuple[Construction, float | None]:
        """Check that these options suit the columns, and return the result of `resolved`."""
        if answers.covariates is not None:
            self._check_links(answers)
        elif self.link != "logit":
            raise InputError(
                "link says how covariates act, and there are none. Give covariates too."
            )
        continuous = [column.name for column in answers.columns if column.continuous]
        if self.estimator == "ml" and (continuous or answers.covariates):
            what = "covariates" if answers.covariates else f"the continuous {continuous[0]!r}"
            raise InputError(
                f"a fit with {what} is made in two steps, not by full maximum likelihood."
                + advice("Use {}.", option(estimator="two_step"))
            )
        family, floor = self.resolved(len(answers.names))
        remedy = advice("Use {} or {}.", option(family="gaussian"), option(family="t"))
        if answers.covariates and family.copula is None:
            raise InputError(f"the {family.name} family takes no covariates." + remedy)
        if continuous and not family.accepts_continuous:
            raise InputError(
                f"the {family.name} family is for ordinal variables, and "
                + argument("continuous")
                + f" names {listing(continuous)}."
                + remedy,
                variables=continuous,
            )
        if self.estimates_df and len(answers.names) < 3:
            sizes = [np.count_nonzero(column.counts()) for column in answers.columns]
            if len(sizes) == 1 or (sizes == [2, 2] and not self.whole_scale):
                what = "a 2 x 2 table" if sizes[1:] else "one variable"
                raise ConvergenceError(f"{what} cannot determine both rho and df. Give df.")
        return family, floor

    def _check_links(self, answers: Answers) -> None:
        if isinstance(self.link, Mapping):
            checks.known_keys(self.link, answers.names, "outcome")
        links = {self.link_of(answers.columns[at]) for at in answers.items}
        if "log" in links or (self.link == "log" and len(answers.items) == len(answers.names)):
            raise InputError(
                "a fit has the log link for continuous outcomes only."
                + advice("Name them in {}, or use another link.", argument("continuous"))
            )
        if self.margins == "cub" and "probit" in links:
            raise InputError("CUB takes its covariates on logit pi and logit xi. Leave out link.")

    def resolved(self, count: int) -> tuple[Construction, float | None]:
        """Return the family for `count` variables, and the least eigenvalue of a repair, if any."""
        family = resolve(self.family, 8.0 if self.estimates_df else self.df, count)
        floor = repair_floor(self.unreachable, self.min_eigenvalue, family)
        has_likelihood = family.copula is not None or (family.log_linear and count == 2)
        if self.estimator != "moments" and not has_likelihood:
            beyond = ", beyond a pair" if family.log_linear else ""
            raise InputError(
                f"the {family.name} family has no likelihood{beyond}."
                + advice("Use {}.", option(estimator="moments"))
            )
        if self.estimator == "ml" and count > 2:
            raise InputError(
                f"full maximum likelihood is for pairs, not {count} variables."
                + advice("Use {}, or choose two columns.", option(estimator="two_step"))
            )
        return family, floor
