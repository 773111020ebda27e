"""Each variable's link to the common factor V, and the rule that integrates over V.

A link is a copula's conditional distribution. Given V, a variable is ordinal again, with cumulative
probabilities C(F | v). Its *loading* is the SD of its mean given V, over its total SD. A link's
parameter is negated where the loading is negative, and the variable is then reversed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from scipy.special import log_ndtr

from ... import _copulas
from ..._base import Array, ConvergenceError
from ..._base.roots import find_roots
from ..._copulas.base import Copula
from ..._margins import Margin
from ..._margins.batches import Group, groups

FactorLink: TypeAlias = Literal["clayton", "gumbel", "frank", "plackett"]
LINKS = get_args(FactorLink)
_LEVELS = 8


@dataclass(frozen=True, eq=False)
class Rule:
    """The trapezoid rule in V's normal score, which converges geometrically on smooth functions."""

    log_v: Array
    weights: Array


@cache
def rule(level: int, shifted: bool = False) -> Rule:
    """Return a quadrature rule. The shifted rule uses the midpoints, and errs the other way."""
    half = 38 * 2**level
    z = (np.arange(-half, half + 1 - shifted) + shifted / 2) * (8.2 / half)
    weights = np.exp(-(z**2) / 2)
    return Rule(log_ndtr(z), weights / weights.sum())


def levels() -> Iterator[int]:
    """Yield the levels of ever finer rules, and raise an error if none was fine enough."""
    yield from range(_LEVELS)
    raise ConvergenceError(
        "the integral over the factor did not reach 1e-9, as a link or a residual correlation is "
        "too near its bound. Weaken the loadings or the target."
    )


@dataclass(frozen=True, eq=False)
class Links:
    name: Any
    # For each variable, the copula's parameter for positive dependence, with the loading's sign.
    parameters: Array

    def below(self, members: Array, u: Array, rest: Array, log_v: Array) -> Array:
        """Return P(U <= u | V) under the links of `members`. All four arguments broadcast."""
        theta = self.parameters[members]
        negative = theta < 0
        u, rest = np.where(negative, rest, u), np.where(negative, u, rest)
        with np.errstate(all="ignore"):
            cdf = _positive_branch(self.name).conditional(u, rest, log_v, np.abs(theta))
        cdf = np.where((u <= 0) | (rest <= 0), u > 0, cdf.clip(0, 1))
        return np.where(negative, 1 - cdf, cdf)

    def of_group(self, group: Group, log_v: Array) -> Array:
        """Return the conditional cdfs by member, cut point and node."""
        cuts = group.cuts
        members = group.members[:, None, None]
        return self.below(members, cuts.below[..., None], cuts.above[..., None], log_v)

    def loadings(self, margins: Sequence[Margin]) -> Array:
        sizes = np.zeros(len(margins))
        for group in groups(margins):
            for level in levels():
                sizes[group.members], resolved = _loading_sizes(self, group, rule(level))
                if resolved:
                    break
        return np.copysign(sizes, self.parameters) + 0.0

    @classmethod
    def with_loadings(cls, name: str, margins: Sequence[Margin], loadings: Array) -> "Links":
        links = cls(name, np.zeros(len(margins)))
        for group in groups(margins):
            x = 1.5 * np.arctanh(np.abs(loadings[group.members]))
            for level in levels():
                x, resolved = _solve_links(links, group, rule(level), loadings[group.members], x)
                if resolved:
                    break
        return links


def _positive_branch(name: str) -> Copula:
    return _copulas.FOR_PAIRS[name].branches[0]


def _loading_sizes(links: Links, group: Group, over: Rule) -> tuple[Array, bool]:
    """Return the absolute loadings, and whether the rule reproduces the margins accurately."""
    shift = links.of_group(group, over.log_v) - group.cuts.below[..., None]
    means = np.einsum("mk,mkn->mn", group.steps("pearson"), shift)
    resolved = np.abs(shift @ over.weights / np.sqrt(group.cuts.tail)).max() < 1e-11
    return np.sqrt(means**2 @ over.weights), bool(resolved)


def _solve_links(
    links: Links, group: Group, over: Rule, loadings: Array, start: Array
) -> tuple[Array, bool]:
    """Set the group's parameters in `links`, and return their coordinates."""
    copula, signs, x = _positive_branch(links.name), np.where(loadings < 0, -1.0, 1.0), start.copy()

    def spread(at: Array) -> tuple[Array, bool]:
        links.parameters[group.members] = signs * [copula.parameter(point) for point in np.abs(at)]
        sizes, resolved = _loading_sizes(links, group, over)
        return np.copysign(sizes, at), resolved

    def equations(at: Array, which: Array) -> tuple[Array, Array]:
        x[which] = at
        value = spread(x)[0]
        return (value - np.abs(loadings))[which], (spread(x + 1e-7)[0] - value)[which] / 1e-7

    x, residuals = find_roots(equations, start, 25.0, 1e-12)
    return np.abs(x), spread(x)[1] and np.abs(residuals).max() < 1e-9
