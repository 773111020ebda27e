"""The Gaussian and t families: a latent vector with any correlation matrix, cut into categories."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._base import Array, InputError, checks
from ..._base.messages import advice, api, option
from ..._copulas import GAUSSIAN
from ..._copulas.elliptical import Elliptical
from ..._copulas.student import MIN_DF, Student
from ..._margins import Margin, Variables
from ..base import Construction, Joint
from ..problem import NEAREST, Problem
from .joint import Latent, latent_matrix, stored_z
from .nearest import nearest_latent, warn_of_deviations
from .solving import pairwise_latent, refuse_if_invalid, solve_pairs


class LatentVector(Construction):
    names = ("gaussian", "mean_mapping", "t")
    copula: Elliptical
    accepts_continuous = supports_covariates = repairs = full_support = True

    def __init__(self, copula: Elliptical = GAUSSIAN) -> None:
        self.copula, self.name = copula, copula.name

    @classmethod
    def chosen(cls, family: Any, df: Any, count: int) -> "LatentVector":
        if family == "t" and df is None:
            raise InputError(
                "the t family needs its degrees of freedom."
                + advice("Give them, as in {}.", option(df=4))
            )
        df = checks.number("df", math.inf if df is None else df, MIN_DF, math.inf)
        return cls(GAUSSIAN if math.isinf(df) else Student(df))

    def calibrate(self, problem: Problem) -> Latent:
        joint = pairwise_latent(problem, self.copula)
        remedy = advice(
            "{} tells whether another distribution has it, which {} would then give. Or {}.",
            api("pb.check"),
            option(family="max_entropy"),
            NEAREST,
        )
        refuse_if_invalid(problem, joint, remedy)
        return joint

    def match(self, problem: Problem) -> Latent:
        z = solve_pairs(problem.margins, problem.target, problem.measure, self.copula)[0]
        return self.at(problem.margins, z)

    def join(self, variables: Variables, parameter: Any, z: Array | None = None) -> Latent:
        rho = latent_matrix(parameter, variables)
        return Latent(list(variables.values()), self.copula, rho, z)

    def restore(self, variables: Variables, parameter: Any, fields: dict[str, Any]) -> Latent:
        return self.join(variables, parameter, stored_z(fields.get("fisher_z"), parameter))

    def at(self, margins: Sequence[Margin], coordinates: Array) -> Latent:
        return Latent(margins, self.copula, np.tanh(coordinates), coordinates)

    def nearest(self, problem: Problem, floor: float, start: Joint | None = None) -> Latent:
        rho = None if start is None else np.asarray(start.parameter)
        joint = nearest_latent(problem, self.copula, rho, floor)
        warn_of_deviations(problem, joint, floor)
        return joint
