"""R's samplers of vectors: rmultinom, MASS's mvrnorm and mvtnorm's rmvnorm."""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import Array, InputError, checks
from . import _arguments, _eigen
from ._counts import binomial, check_binomial
from ._recycling import probabilities, truncated, twister

_DRAW_IN_R = "Draw these in R, and carry the stream across with get_state and set_state."


def rmultinom(n: float, size: float, prob: ArrayLike) -> NDArray[np.int64]:
    """Draw multinomial counts, with a row for each category and a column for each draw."""
    n, size = truncated("n", n), truncated("size", size)
    check_binomial(size, size / 4)
    shares, uniform = _conditional(tuple(probabilities(prob).tolist())), twister().next_uniform
    counts = np.empty((len(shares) + 1, n), np.int64)
    for column in counts.T:
        left, drawn = size, []
        for share in shares:
            drawn.append(binomial(left, share, uniform)())
            left -= drawn[-1]
        column[:] = [*drawn, left]
    return counts


@lru_cache(maxsize=16)
def _conditional(p: tuple[float, ...]) -> list[float]:
    """Return P(category k | category k or later) for every category but the last.

    R computes them in long doubles, and one bit above a half gives other counts than a half.
    NumPy lacks that type on Windows, so its rounding is done in fractions.
    """
    bits = 64 if _eigen.is_x86() else np.finfo(np.longdouble).nmant + 1

    def rounded(x: Fraction) -> Fraction:
        power = x.numerator.bit_length() - x.denominator.bit_length()
        unit = Fraction(2) ** (power + (abs(x) >= Fraction(2) ** power) - bits)
        return round(x / unit) * unit

    total, shares = Fraction(0), []
    for probability in map(Fraction, p):
        total = rounded(total + probability)
    for probability in map(Fraction, p[:-1]):
        shares.append(
            float(rounded(probability / total)) if probability < total else float(probability > 0)
        )
        total = rounded(total - probability)
    return shares


def _covariance(name: str, given: ArrayLike, size: int | None, tol: float) -> Array:
    matrix = _arguments.square(name, [[given]] if np.isscalar(given) else given, size)
    if not matrix.size or np.abs(matrix - matrix.T).max() > 1e-8 * np.abs(matrix).max():
        raise InputError(f"{name} must be a symmetric matrix of at least one variable.")
    values = np.linalg.eigvalsh(matrix)
    if values[0] < -tol * abs(values[-1]):
        raise InputError(
            f"{name} is not positive semidefinite: its least eigenvalue is {values[0]:.4g} and "
            "must be 0 or more. Weaken the covariances."
        )
    return matrix


def mvrnorm(
    n: float = 1,
    mu: ArrayLike | None = None,
    Sigma: ArrayLike | None = None,
    tol: float = 1e-6,
    empirical: bool = False,
    *,
    vectors: ArrayLike | Literal["reference"] | None = None,
) -> NDArray[np.float64]:
    """Draw as MASS::mvrnorm does: `n` multivariate normal rows, or one vector if `n` is 1.

    Parameters
    ----------
    n, mu, Sigma, tol
        As in R. `mu` and `Sigma` are required.
    empirical
        Must be false: R's rows would depend on the signs of a singular value decomposition.
    vectors
        Needed for three or more correlated variables, whose rows in R depend on its BLAS. Give
        "reference" if R uses the reference BLAS on x86-64, for up to 32 variables. Otherwise give
        R's ``eigen(Sigma, symmetric = TRUE)$vectors``.
    """
    if mu is None or Sigma is None:
        raise InputError("mvrnorm needs the means mu and the covariance matrix Sigma.")
    n, means = truncated("n", n), _arguments.vector("mu", mu)
    matrix = _covariance("Sigma", Sigma, len(means), checks.number("tol", tol, 0))
    if _arguments.switch("empirical", empirical):
        raise InputError(
            "with empirical=True, R's rows depend on the signs that its LAPACK gives to singular "
            f"vectors, so they cannot be matched. {_DRAW_IN_R}"
        )
    root = _eigen.scaled(matrix, _eigenvectors(matrix, vectors))
    rows = (root @ twister().normal(n * len(means)).reshape(len(means), n)).T + means
    return rows[0] if n == 1 else rows


def _eigenvectors(matrix: Array, given: ArrayLike | None) -> Array:
    from_r = "R's eigen(Sigma, symmetric = TRUE)$vectors"
    if given is None or isinstance(given, str):
        declared = given is not None and checks.one_of("vectors", given, ["reference"])
        if _eigen.is_portable(matrix) or (declared and _eigen.follows_reference(matrix)):
            return _eigen.reference_vectors(matrix)
        raise InputError(
            "R's rows for three or more correlated variables depend on the eigenvectors that its "
            f'BLAS leads to. Pass {from_r} as vectors. Or vectors="reference" follows an R with '
            f"{_eigen.REFERENCE}."
        )
    vectors = _arguments.square("vectors", given, len(matrix))
    values, slack = _eigen.eigenvalues(matrix, vectors), 1e-10 * np.abs(matrix).max()
    if (
        np.abs(vectors.T @ vectors - np.eye(len(matrix))).max() > 1e-10
        or np.abs(matrix @ vectors - vectors * values).max() > slack
        or (np.diff(values) > slack).any()
    ):
        raise InputError(
            "the columns of vectors are not Sigma's unit eigenvectors, from the largest eigenvalue "
            f"down. Pass {from_r}, with at least 12 digits."
        )
    return vectors


def rmvnorm(
    n: float,
    mean: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    method: Literal["eigen", "svd", "chol"] = "eigen",
    pre0_9_9994: bool = False,
    checkSymmetry: bool = True,
    *,
    pivot: Sequence[int] | None = None,
) -> NDArray[np.float64]:
    """Draw `n` multivariate normal rows, as mvtnorm::rmvnorm does.

    Parameters
    ----------
    n, mean, sigma, method, pre0_9_9994
        As in R. At least one of `mean` and `sigma` is required.
    checkSymmetry
        Accepted, and without effect: `sigma` is always checked.
    pivot
        R's ``attr(chol(sigma, pivot = TRUE), "pivot")``. ``method="chol"`` asks for it where
        rounding decides which variable R takes next.
    """
    if mean is None and sigma is None:
        raise InputError("rmvnorm needs mean or sigma, to know the number of variables.")
    n, means = truncated("n", n), np.zeros(1) if mean is None else _arguments.vector("mean", mean)
    given = np.eye(len(means)) if sigma is None else sigma
    matrix = _covariance("sigma", given, None if mean is None else len(means), 1.5e-8)
    by_column, size = _arguments.switch("pre0_9_9994", pre0_9_9994), len(matrix)
    if _arguments.abbreviated("method", method, ("eigen", "svd", "chol")) == "chol":
        root = _pivoted_cholesky(matrix, pivot)
    else:
        values, vectors = np.linalg.eigh(matrix)
        values = values.clip(0) if "eigen".startswith(method) else np.abs(values)
        root = (vectors * np.sqrt(values)) @ vectors.T
    normals = twister().normal(n * size).reshape((n, size), order="F" if by_column else "C")
    return normals @ root + means


def _pivoted_cholesky(matrix: Array, pivot: Sequence[int] | None) -> Array:
    """Return the Cholesky factor, pivoting on the first variable of largest residual variance."""
    size, slack = len(matrix), 1e-12 * matrix.max()
    given = None if pivot is None else checks.vector("pivot", pivot)
    if given is not None and sorted(given) != list(range(1, size + 1)):
        raise InputError(f"pivot must hold each of 1 to {size} once.")
    root, order = np.zeros((size, size)), np.arange(size)
    for step in range(size):
        rest = order[step:]
        left = matrix[rest, rest] - (root[:, rest] ** 2).sum(axis=0)
        if left.max() <= slack:
            raise InputError(
                f'sigma is singular, so R\'s rows with method="chol" are unreliable. {_DRAW_IN_R}'
            )
        best = left.argmax() if given is None else (rest == given[step] - 1).argmax()
        if left[best] < left.max() - slack:
            raise InputError('pivot is not attr(chol(sigma, pivot = TRUE), "pivot"). Pass that.')
        # A tie is exact in any BLAS only if its variables have lost the same single term, or none.
        tied = rest[left >= left.max() - slack]
        same = not np.ptp([matrix[tied, tied], *np.abs(root[:step, tied])], axis=1).any()
        terms = np.count_nonzero(root[:, tied[0]])
        if given is None and len(tied) > 1 and not (same and terms <= 1):
            raise InputError(
                'with method="chol", rounding decides the order in which R takes these variables. '
                'Pass R\'s attr(chol(sigma, pivot = TRUE), "pivot") as pivot.'
            )
        rest[[0, best]] = rest[[best, 0]]
        row = matrix[rest[0], rest] - root[:, rest[0]] @ root[:, rest]
        root[step, rest] = row / np.sqrt(left[best])
    return root
