"""The three estimators, for a pair and for many variables."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from .. import _checks, _families, _linalg, _measures
from .._api import wants_nearest
from .._calibration.dispatch import solve
from .._calibration.latent import solve_pairs
from .._calibration.nearest import nearest_latent, warn_of_deviations
from .._calibration.problem import NEAREST, Problem, verify
from .._errors import (
    BoundaryWarning,
    ConvergenceError,
    InfeasibleError,
    InputError,
    InputWarning,
    about,
    listing,
    warn,
)
from .._families.base import Family
from .._families.elliptical import Elliptical
from .._families.student import Student
from .._joints import Joint, Latent, Pair
from .._model import Model
from .._survey.answers import Answers, tabulate
from .._survey.columns import Column
from .._types import Array
from .._variables import Variables, as_variables
from .fitted import ESTIMATORS, Fit, Solution
from .likelihood import DF_RANGE, Likelihood
from .margin_models import MARGIN_MODELS, MarginModel
from .maximum import maximum
from .pairwise import Crossings
from .results import Estimates
from .surface import member


@dataclass(frozen=True)
class Method:
    """A checked choice of options."""

    family: object
    df: float | None
    margins: str
    estimator: str
    measure: str
    unreachable: str

    def __post_init__(self) -> None:
        _checks.one_of("margins", self.margins, MARGIN_MODELS)
        _checks.one_of("estimator", self.estimator, ESTIMATORS)
        _measures.as_measure(self.measure)

    @property
    def whole_scale(self) -> bool:
        """CUB needs every point of the scale, chosen or not."""
        return self.margins == "cub"

    @property
    def estimates_df(self) -> bool:
        return isinstance(self.family, str) and self.family == "t" and self.df is None


def estimate(answers: Answers, method: Method) -> Fit:
    count = len(answers.names)
    family = _families.resolve(method.family, 8.0 if method.estimates_df else method.df, count)
    nearest = wants_nearest(method.unreachable, family)
    if method.estimator != "moments" and isinstance(family, str):
        raise InputError(f'the {family} family is fitted by estimator="moments" only.')
    if method.estimator == "ml" and count > 2:
        raise InputError(
            f"full maximum likelihood is for pairs, not {count} variables. Use "
            'estimator="two_step", or choose two columns.'
        )
    models = _margin_models(answers, method.margins)
    if method.estimates_df and all(len(model.kept) == 2 for model in models) and count == 2:
        raise ConvergenceError("a 2 x 2 table cannot determine both rho and df. Give df.")
    variables = _variables(answers, models, [model.estimate for model in models])
    crossings = Crossings.of(answers, list(variables.values()))
    if count == 2 and method.estimator != "moments" and isinstance(family, Family):
        model, solution = _by_likelihood(answers, models, family, method)
    else:
        model, solution = _pair_by_pair(crossings, variables, models, family, method, nearest)
    fit = Fit(model, answers, solution, method.estimator)
    warn_of_edges(fit)
    if count == 2 and method.estimator == "moments" and not isinstance(family, Elliptical):
        _warn_if_answers_are_impossible(fit)
    return fit


def _warn_if_answers_are_impossible(fit: Fit) -> None:
    if math.isinf(fit.loglik):
        warn(
            f"the fitted {fit.model.family} model gives no probability to some cells that hold "
            "answers, so it matches the association but not the data. Try another family.",
            InputWarning,
        )


def _margin_models(answers: Answers, kind: str) -> list[MarginModel]:
    models: list[MarginModel] = []
    for at, column in enumerate(answers.columns):
        with about(f"column {column.name!r}"):
            models.append(MARGIN_MODELS[kind](answers.counts(at)))
    if kind == "cub":
        warn_of_scale_ends(answers.columns, [model.counts for model in models])
    return models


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


def _variables(answers: Answers, models: list[MarginModel], params: list[Array]) -> Variables:
    parts = enumerate(zip(answers.columns, models, params, strict=True))
    return as_variables(
        {
            c.name: answers.margin(at, model.probabilities(own, len(c)))
            for at, (c, model, own) in parts
        }
    )


def _by_likelihood(
    answers: Answers, models: list[MarginModel], family: Family, method: Method
) -> tuple[Model, Solution]:
    first, second = models
    ranks = answers.ranks(0, first.kept), answers.ranks(1, second.kept)
    counts = tabulate(*ranks, (len(first.kept), len(second.kept)), answers.weights).astype(float)
    likelihood = Likelihood(first, second, None if method.estimates_df else family, counts)
    with about(listing(answers.names)):
        likelihood, params = maximum(likelihood, full=method.estimator == "ml")
    a, b, c = likelihood.parts
    variables, x = _variables(answers, models, [params[a], params[b]]), float(params[c][0])
    margins, copula = (
        list(variables.values()),
        member(None, params[c]) if method.estimates_df else family,
    )
    if isinstance(copula, Elliptical):
        z = np.array([[np.inf, x], [x, np.inf]])
        joint: Joint = Latent(margins, copula, np.tanh(z), z)
    else:
        joint = Pair(margins, copula, copula.parameter(x), copula.coordinate(copula.parameter(x)))
    solution = Solution(models, [params[a], params[b]], np.array([x]), copula, method.estimates_df)
    return Model(variables, joint, method.measure), solution


def _pair_by_pair(
    crossings: Crossings,
    variables: Variables,
    models: list[MarginModel],
    family: Family | str,
    method: Method,
    nearest: bool,
) -> tuple[Model, Solution]:
    margins, upper = list(variables.values()), np.triu_indices(len(variables), 1)
    estimates = [model.estimate for model in models]
    moments = method.estimator == "moments"
    problem = Problem(variables, crossings.association(method.measure), method.measure)
    if not isinstance(family, Elliptical):
        with _said_of_the_data():
            joint = solve(problem, family)
        copula = None if isinstance(family, str) else family
        value = np.asarray(joint.parameter)
        x = np.array([copula.coordinate(float(value))]) if copula else value[upper]
        return Model(variables, joint, method.measure, problem.target), Solution(
            models, estimates, x, copula
        )

    def latent(copula: Elliptical) -> Array:
        if moments:
            return solve_pairs(margins, problem.target, method.measure, copula)[0]
        return crossings.most_likely(copula)

    if method.estimates_df:
        family = _profile(lambda copula: crossings.loglik(copula, latent(copula)))
    z = latent(family)
    found = Latent(margins, family, np.tanh(z), z)
    achieved = found.association(method.measure).clip(-1, 1)
    wanted = problem if moments else Problem(variables, achieved, method.measure)
    valid = _linalg.is_valid(found.parameter) and np.abs(achieved - wanted.target).max() <= 1e-9
    if not valid and not nearest:
        _refuse(wanted, found)
    if not valid:
        found = nearest_latent(wanted, family, found.parameter)
        warn_of_deviations(wanted, found.association(method.measure), family.name)
    target = wanted.target if moments or not valid else None
    solution = Solution(models, estimates, found.z[upper], family, method.estimates_df, valid)
    return Model(variables, found, method.measure, target), solution


def _refuse(wanted: Problem, found: Latent) -> None:
    with _said_of_the_data():
        wanted.refuse_if_out_of_bounds(repairable=True)
    if _linalg.is_valid(found.parameter):
        verify(wanted, found.association(wanted.measure), found.family)
    least, members = _linalg.fault(found.parameter)
    at_fault = [wanted.names[at] for at in members]
    raise InfeasibleError(
        "the pairwise estimates do not form a valid matrix: the latent correlations among "
        f"{listing(at_fault)} are not positive semidefinite (least eigenvalue {least:.4g}). That "
        f"is common with few rows or missing answers. For the nearest valid model, {NEAREST}.",
        at_fault,
    )


@contextmanager
def _said_of_the_data() -> Iterator[None]:
    try:
        yield
    except InfeasibleError as error:
        raise InfeasibleError(
            f"the sample's associations, taken as the target, cannot be matched: {error}",
            error.variables,
        ) from None


def _profile(loglik: Callable[[Student], float]) -> Student:
    """The t copula with the most likely df, when the other parameters follow it."""
    from scipy.optimize import minimize_scalar

    def loss(log_df: float) -> float:
        return min(-loglik(Student(math.exp(log_df))), 1e100)

    low, high = map(math.log, DF_RANGE)
    result = minimize_scalar(loss, bounds=(low, high), method="bounded", options={"xatol": 1e-6})
    if not result.success or result.fun >= 1e100:
        raise ConvergenceError("the likelihood has no maximum in df that could be found. Give df.")
    for df in DF_RANGE[::-1]:
        if loss(math.log(df)) <= result.fun + 1e-9:
            return Student(df)
    return Student(math.exp(result.x))


def warn_of_edges(fit: Estimates) -> None:
    edges = [f"{p.name} = {p.show(p.raw):.4g}" for p in fit._parameters if p.on_edge]
    if edges:
        normal = f"df = {DF_RANGE[1]:.4g}" in edges
        warn(
            f"on the edge of the range, and so without a standard error: {listing(edges)}. The "
            "other standard errors take that as known."
            + (" The data show no heavier tails than the gaussian family's." if normal else ""),
            BoundaryWarning,
        )
