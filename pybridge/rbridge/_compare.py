"""The public door to cross-checks."""

from typing import Any

from .. import _checks
from ..compat._session import as_seed
from . import _peers
from ._calls import Call
from ._judge import Comparison, judge


def compare(
    function: Any,
    /,
    *args: Any,
    peer: str | None = None,
    library: _peers.Library = None,
    seed: int = 1,
    tolerance: float | None = None,
    **kwargs: Any,
) -> Comparison:
    """Run one call in pybridge and in R, and return their differences and a verdict.

    Parameters
    ----------
    function, *args, **kwargs
        A drop-in, or `polychoric`, `fit_table` or `fit_cub`, or its name; then its arguments.
    peer
        The R package. By default it is the one that the drop-in comes from.
    library
        One or more R library folders to search first. By default, PYBRIDGE_R_LIBRARY.
    seed
        Both sides start from ``set.seed(seed)``. Your own streams are left where they were.
    tolerance
        One absolute tolerance, in place of those that follow the peer's own accuracy.
    """
    if tolerance is not None:
        _checks.number("tolerance", tolerance, 0, float("inf"))
    call = Call.of(function, args, kwargs, peer, as_seed(seed))
    return judge(call, *_peers.run(call, library), tolerance)


def assert_matches(function: Any, /, *args: Any, **kwargs: Any) -> Comparison:
    """`compare`, for a test suite. It fails on a mismatch, and if pybridge refuses the call.

    A refusal usually means a mistake in the test's own input. Where it is what you expect,
    assert on the verdict of `compare`.
    """
    __tracebackhide__ = True
    result = compare(function, *args, **kwargs)
    if not result or not result.python:
        raise AssertionError(repr(result))
    return result
