"""A factor copula with Gaussian residuals, which extends a pair copula to any dimension.

The loadings fix the links. Each pair's target then fixes its residual correlation.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._base import Array, ConvergenceError, InfeasibleError, InputError, checks, linalg, listing
from ..._base.messages import advice, api, option
from ..._margins import Variables
from ..base import Construction
from ..latent import LatentVector
from ..latent.joint import latent_matrix
from ..problem import Problem
from . import pairs
from .joint import AGREEMENT, Factor, Factored
from .links import LINKS, Links, levels, rule

_MAX_LOADING = 0.99
_SHRINK_FACTORS = (0.95, 0.9, 0.8, 0.7, 0.5, 0.25, 0.1)


class FactorCopula(Construction):
    names = tuple(Factor(link).name for link in LINKS)
    supports_covariates = True

    def __init__(self, factor: Factor) -> None:
        self._factor, self.name = factor, factor.name

    @classmethod
    def claims(cls, family: Any) -> bool:
        return isinstance(family, Factor) or super().claims(family)

    @classmethod
    def chosen(cls, family: Any, df: Any, count: int) -> "FactorCopula":
        link: Any = family.removesuffix("_factor") if isinstance(family, str) else None
        return cls(Factor(link) if link else family)

    def _given_loadings(self, names: list[str]) -> Array:
        given: Any = self._factor.loadings
        if isinstance(given, Mapping):
            checks.known_keys(given, names, "variable")
            if absent := [name for name in names if name not in given]:
                raise InputError(f"the loadings lack {listing(absent)}. Give one each.")
            given = [given[name] for name in names]
        elif len(given) == 1:
            given = given * len(names)
        if len(given) != len(names):
            raise InputError(
                f"there are {len(given)} loadings for {len(names)} variables. Give one each."
            )
        return np.array(given)

    def calibrate(self, problem: Problem) -> Factored:
        default = self._factor.loadings is None
        loadings = _first_factor(problem) if default else self._given_loadings(problem.names)
        joint = self._solve_residuals(problem, loadings)
        if _is_invalid(joint):
            raise self._infeasible_error(problem, joint, loadings)
        return joint

    def _solve_residuals(self, problem: Problem, loadings: Array) -> Factored:
        margins, target, measure = problem.margins, problem.target, problem.measure
        links = Links.with_loadings(self._factor.link, margins, loadings)
        for level in levels():
            residuals = pairs.solve(links, margins, target, measure, rule(level))
            joint = Factored(margins, links, residuals)
            reached = pairs.association(links, margins, residuals, measure, rule(level, True))
            errors = np.where(np.abs(residuals) < 1, np.abs(reached - target), 0)
            if errors.max() <= (1e-4 if _is_invalid(joint) else AGREEMENT):
                break
        return joint

    def _infeasible_error(
        self, problem: Problem, joint: Factored, loadings: Array
    ) -> InfeasibleError:
        problem.refuse_if_out_of_bounds(repairable=False)
        problem.refuse_if_not_a_correlation_matrix(repairable=False)
        beyond = np.argwhere(np.triu(np.abs(joint.parameter) == 1, 1))
        if len(beyond):
            members = beyond[0].tolist()
            fault = f"no residual correlation gives {problem.pair(*members)}"
        else:
            least, members = linalg.invalid_submatrix(joint.parameter)
            fault = (
                f"the residual correlations that {listing(problem.names[at] for at in members)} "
                f"need are not positive semidefinite (least eigenvalue {least:.4g})"
            )
        return InfeasibleError(
            f"the {self.name} family cannot reach this target with these loadings: {fault}."
            + self._remedy(problem, loadings),
            [problem.names[at] for at in members],
        )

    def _remedy(self, problem: Problem, loadings: Array) -> str:
        for share in _SHRINK_FACTORS:
            weaker = (share * loadings).round(3) + 0.0
            try:
                if not _is_invalid(self._solve_residuals(problem, weaker)):
                    return advice(
                        "Weaker loadings reach it, such as {} times these: give the family {}.",
                        f"{share:g}",
                        option(loadings=weaker.tolist()),
                    )
            except ConvergenceError:
                continue
        failed = f" Weaker loadings, down to {_SHRINK_FACTORS[-1]:g} times these, "
        failed += "do not reach it either."
        if LatentVector().match(problem).is_valid():
            return failed + advice("Use {}, which does.", option(family="gaussian"))
        return failed + advice(
            "Nor does the gaussian family: {} tells whether any distribution has it.",
            api("pb.check"),
        )

    def join(self, variables: Variables, parameter: Any) -> Factored:
        if self._factor.loadings is None:
            raise InputError(
                f"to join by the {self.name} family, give its loadings. The parameter is then the "
                "residual correlation, and 0 gives a one-factor model."
            )
        margins, loadings = list(variables.values()), self._given_loadings(list(variables))
        links = Links.with_loadings(self._factor.link, margins, loadings)
        return Factored(margins, links, latent_matrix(parameter, variables))

    def restore(self, variables: Variables, parameter: Any, fields: dict[str, Any]) -> Factored:
        links = checks.vector("the links", fields["links"])
        least = 1.0 if self._factor.link in ("gumbel", "plackett") else 0.0
        if len(links) != len(variables) or np.abs(links).min() < least:
            raise ValueError("its links are not one of the family's parameters for each variable")
        residuals = latent_matrix(parameter, variables)
        return Factored(list(variables.values()), Links(self._factor.link, links), residuals)


def _is_invalid(joint: Factored) -> bool:
    return bool(np.triu(np.abs(joint.parameter) == 1, 1).any()) or not joint.is_valid()


def _first_factor(problem: Problem) -> Array:
    """Return the least-squares loadings of a one-factor model, with a positive sum.

    A target in another measure is first converted to the Pearson correlations of a Gaussian model.
    """
    target = problem.target.clip(-1, 1)
    if problem.measure != "pearson":
        target = LatentVector().match(problem).association("pearson")
    off = target - np.eye(len(target))
    values, vectors = np.linalg.eigh(off)
    size = len(off)
    loadings = vectors[:, -1] * np.sqrt(max(values[-1], 0) * size / (size - 1))
    loadings = loadings.clip(-_MAX_LOADING, _MAX_LOADING)
    for _ in range(2000):  # Each moves halfway to its best value, given the others.
        others = np.maximum(loadings @ loadings - loadings**2, 1e-300)
        step = ((off @ loadings / others).clip(-_MAX_LOADING, _MAX_LOADING) - loadings) / 2
        loadings = loadings + step
        if np.abs(step).max() < 1e-14:
            break
    total, first = loadings.sum(), loadings[np.argmax(np.abs(loadings) > 1e-9)]
    return loadings * np.sign(total if abs(total) > 1e-9 else first or 1)
