"""A fit's options, checked."""

from dataclasses import dataclass

from .._base import InputError, checks, listing
from .._base.messages import advice, argument, option
from .._constructions import resolve
from .._constructions.base import Construction
from .._margins import measures
from .._model.api import repair_floor
from .margin_models import MARGIN_MODELS

ESTIMATORS = {"moments": "moments", "two_step": "two-step ML", "ml": "full ML"}


@dataclass(frozen=True)
class Method:
    family: object
    df: float | None
    margins: str
    estimator: str
    measure: str
    unreachable: str
    min_eigenvalue: float = 0.0

    def __post_init__(self) -> None:
        checks.one_of("margins", self.margins, MARGIN_MODELS)
        checks.one_of("estimator", self.estimator, ESTIMATORS)
        measures.as_measure(self.measure)

    @property
    def whole_scale(self) -> bool:
        """CUB needs every point of the scale, chosen or not."""
        return self.margins == "cub"

    @property
    def estimates_df(self) -> bool:
        return isinstance(self.family, str) and self.family == "t" and self.df is None

    def refuse_unless_continuous_fits(self, family: Construction, names: list[str]) -> None:
        if not family.mixes:
            raise InputError(
                f"the {family.name} family is for ordinal variables, and "
                + argument("continuous")
                + f" names {listing(names)}."
                + advice("Use {} or {}.", option(family="gaussian"), option(family="t")),
                variables=names,
            )
        if self.estimator == "ml":
            raise InputError(
                "full maximum likelihood needs parameters for every margin, and that of "
                f"{names[0]!r} is the sample's own."
                + advice("Use {}.", option(estimator="two_step"))
            )

    def resolved(self, count: int) -> tuple[Construction, float | None]:
        """For `count` variables: the family, and the least eigenvalue of a repair, if any."""
        family = resolve(self.family, 8.0 if self.estimates_df else self.df, count)
        floor = repair_floor(self.unreachable, self.min_eigenvalue, family)
        likely = family.copula is not None or (family.log_linear and count == 2)
        if self.estimator != "moments" and not likely:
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
