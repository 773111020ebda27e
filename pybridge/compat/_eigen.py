"""The eigenvectors that R's eigen() returns, with its signs.

MASS::mvrnorm multiplies its normals by them, so their signs decide its rows, and so does their
basis where an eigenvalue repeats. LAPACK reduces the matrix to a tridiagonal one, and the last bits
of that reduction settle both. They differ from one BLAS to another. Here the reduction is done in
the order of the reference BLAS (Golub and Van Loan, Matrix Computations, section 8.3.1), and the
tridiagonal problem is left to the LAPACK routine that R calls too.
"""

import math
import platform

import numpy as np

from .._base import Array

# Beyond this LAPACK reduces the matrix in blocks.
_MOST_VARIABLES = 32
REFERENCE = f"the reference BLAS on x86-64, for up to {_MOST_VARIABLES} variables"


def is_x86() -> bool:
    return platform.machine().lower() in ("x86_64", "amd64")


def is_portable(matrix: Array) -> bool:
    """Return whether R finds the same eigenvectors under every BLAS."""
    return len(matrix) <= 2 or not np.tril(matrix, -1).any()


def follows_reference(matrix: Array) -> bool:
    """Return whether the reference BLAS can be reproduced. Other processors round differently."""
    return len(matrix) <= _MOST_VARIABLES and is_x86()


def reference_vectors(matrix: Array) -> Array:
    """Return the eigenvectors as columns, in order of decreasing eigenvalue."""
    from scipy.linalg import eigh

    reduced, basis = matrix.copy(), np.eye(len(matrix))
    for at in range(len(matrix) - 2 if follows_reference(matrix) else 0):
        column, rest = reduced[at + 1 :, at], reduced[at + 1 :, at + 1 :]
        first, norm = column[0], math.sqrt(_dot(column[1:], column[1:]))
        if norm == 0:
            continue
        small, large = sorted([abs(first), norm])
        beta = -math.copysign(large * math.sqrt(1 + (small / large) * (small / large)), first)
        tau, v = (beta - first) / beta, np.append(1, column[1:] * (1 / (first - beta)))
        column[0], column[1:] = beta, 0
        w = np.zeros(len(v))
        for j in range(len(v)):
            w[j:] += tau * v[j] * rest[j:, j]
            w[j] += tau * _dot(rest[j + 1 :, j], v[j + 1 :])
        w -= tau / 2 * _dot(w, v) * v
        rest -= np.outer(v, w)
        rest -= np.outer(w, v)
        basis[:, at + 1 :] -= tau * np.outer(basis[:, at + 1 :] @ v, v)
    return basis @ eigh(reduced, lower=True, driver="evr")[1][:, ::-1]


def _dot(x: Array, y: Array) -> float:
    """Return the dot product, summed strictly from left to right."""
    return float(np.cumsum(x * y)[-1]) if len(x) else 0.0


def eigenvalues(matrix: Array, vectors: Array) -> Array:
    return (vectors * (matrix @ vectors)).sum(axis=0)


def scaled(matrix: Array, vectors: Array) -> Array:
    """Return each eigenvector multiplied by the square root of its eigenvalue."""
    return vectors * np.sqrt(eigenvalues(matrix, vectors).clip(0))
