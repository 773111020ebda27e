"""Patterns of association, which can be given wherever a target or a latent matrix is expected.

A pattern becomes a matrix once the variables are known. `Model.target` shows that matrix.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from ._base import Frame, Matrix, Numbers, Vector
from ._margins.patterns.alpha import Alpha
from ._margins.patterns.ar1 import Autoregressive
from ._margins.patterns.base import Pattern
from ._margins.patterns.factors import Factors
from ._margins.patterns.pairs import Pairs

__all__ = ["alpha", "ar1", "factors", "pairs"]


def ar1(rho: float, *, times: Numbers | Mapping[str, float] | None = None) -> Pattern:
    """`rho` between neighbours, its square two steps apart, and so on.

    Parameters
    ----------
    times
        Each variable's time, in order or as a dict by name; by default 0, 1, 2...
        A pair gets `rho` to the power of the time between them.

    Examples
    --------
    >>> from pybridge import calibrate
    >>> calibrate([[0.3, 0.4, 0.3]] * 3, ar1(0.5)).target.iloc[0].tolist()
    [1.0, 0.5, 0.25]
    """
    return Autoregressive.of(rho, times)


def alpha(alpha: float) -> Pattern:
    """Equal correlations that give this raw Cronbach's alpha, for the margins' SDs.

    The total score has that alpha when they are Pearson targets. As another measure or as latent
    correlations they are taken with a warning.

    Examples
    --------
    >>> from pybridge import calibrate
    >>> float(calibrate([[0.3, 0.4, 0.3]] * 4, alpha(0.8)).target.iloc[0, 1].round(9))
    0.5
    """
    return Alpha.of(alpha)


def factors(
    loadings: Vector | Matrix | Frame | Mapping[Any, object],
    correlations: float | Matrix | Frame | None = None,
) -> Pattern:
    """The correlations that standardised factor loadings imply.

    Parameters
    ----------
    loadings
        A number or a row of numbers for each variable, in order or by name (a dict, a Series or a
        DataFrame); a dict by factor of dicts by variable, with 0 for those left out; or one number
        for all. After an oblique rotation, give the pattern matrix.
    correlations
        Those of the factors: one number, a matrix, or a DataFrame, which is matched by name.
        By default 0.

    Examples
    --------
    >>> from pybridge import calibrate
    >>> pattern = factors({"verbal": {"a": 0.8, "b": 0.5}, "speed": {"c": 0.5}}, 0.25)
    >>> calibrate([[0.3, 0.4, 0.3]] * 3, pattern).target.loc["a"].tolist()
    [1.0, 0.4, 0.1]
    """
    return Factors.of(loadings, correlations)


def pairs(
    pairs: Mapping[Any, float] | Sequence[Sequence[object]] | Frame, others: float | Pattern = 0
) -> Pattern:
    """Associations for the pairs that are named.

    Parameters
    ----------
    pairs
        A dict such as ``{("a", "b"): 0.3}``, or a list or DataFrame of rows such as
        ``("a", "b", 0.3)``. A variable is a name or a position.
    others
        For every other pair: one number, or a pattern other than `alpha`.

    Examples
    --------
    >>> from pybridge import calibrate
    >>> margins = dict.fromkeys("abc", [0.3, 0.4, 0.3])
    >>> calibrate(margins, pairs({("c", "a"): 0.3}, others=0.1)).target.loc["a"].tolist()
    [1.0, 0.1, 0.3]
    """
    return Pairs.of(pairs, others)
