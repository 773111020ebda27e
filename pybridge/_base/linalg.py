"""Correlation matrices: validity, square roots, and the variables that make one invalid."""

import numpy as np

from . import progress
from .types import Array

# Eigenvalues this far below zero are rounding error from calibration.
EIGENVALUE_SLACK = 1e-10


def _first_failure(matrix: Array, slack: float) -> int:
    """Return the size of the smallest leading block that is not positive semidefinite, or 0."""
    from scipy.linalg import lapack

    return int(lapack.dpotrf(matrix + slack * np.eye(len(matrix)), lower=True, clean=False)[1])


def is_valid(matrix: Array, slack: float = EIGENVALUE_SLACK) -> bool:
    try:
        np.linalg.cholesky(matrix + slack * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        return False
    return True


def symmetric_root(matrix: Array) -> Array:
    """Return the symmetric square root, which does not depend on the eigenvectors' signs."""
    if len(matrix) < progress.MANY_VARIABLES:
        values, vectors = _spectrum(matrix)
        return (vectors * np.sqrt(values)) @ vectors.T

    def large() -> Array:
        values, vectors = _spectrum(matrix)
        vectors *= values**0.25
        return vectors @ vectors.T  # A matrix times its own transpose takes half the work.

    return progress.with_clock(f"Factorising the correlations of {len(matrix):,} variables", large)


def _spectrum(matrix: Array) -> tuple[Array, Array]:
    values, vectors = np.linalg.eigh(matrix)
    values[values < 1e-14 * values[-1]] = 0.0
    return values, vectors


def invalid_submatrix(matrix: Array, slack: float = EIGENVALUE_SLACK) -> tuple[float, list[int]]:
    """Return the smallest eigenvalue, and a few variables whose submatrix is already invalid."""
    values, vectors = np.linalg.eigh(matrix)
    order = np.argsort(-np.abs(vectors[:, 0]), kind="stable")
    members = order[: _first_failure(matrix[np.ix_(order, order)], slack) or None].tolist()
    if len(members) <= 100:
        for member in members[::-1]:
            rest = [other for other in members if other != member]
            if not is_valid(matrix[np.ix_(rest, rest)], slack):
                members = rest
    return float(values[0]), sorted(members)
