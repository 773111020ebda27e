"""The public entry points for cross-checks against R."""

from collections.abc import Callable

from .._base import FilePath, InputError, checks
from ..compat._session import as_seed
from . import _peers, _recording
from ._calls import Call, Peer
from ._judge import Comparison, judge


def compare(
    function: Callable[..., object] | str,
    /,
    *args: object,
    peer: Peer | None = None,
    library: _peers.Library = None,
    seed: int = 1,
    tolerance: float | None = None,
    record: FilePath | None = None,
    replay: FilePath | None = None,
    **kwargs: object,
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
        Both sides start from ``set.seed(seed)``. Your random streams are not changed.
    tolerance
        One absolute tolerance, in place of those derived from the peer's accuracy. NaN, a
        value off the support and a result that mvtnorm contradicts fail under any tolerance.
    record
        A file in which to keep R's answer, beside those to other calls that it holds already.
    replay
        Such a file, from which to take R's answer. Neither R nor rpy2 is needed then. A file
        that lacks this call, with this seed and peer, raises InputError.
    """
    if tolerance is not None:
        checks.number("tolerance", tolerance, 0, float("inf"))
    call = Call.of(function, args, kwargs, peer, as_seed(seed))
    if record is not None and replay is not None:
        raise InputError("give record or replay, not both: record runs R and replay does not.")
    if replay is not None:
        call, answer = _recording.read(replay).find(call)
    elif record is not None:
        [answer] = _recording.record(record, [call], library)
    else:
        answer = _peers.run(call, library)
    return judge(call, *answer, tolerance, replayed=replay is not None)


def assert_matches(
    function: Callable[..., object] | str, /, *args: object, **kwargs: object
) -> Comparison:
    """Run `compare`, and raise AssertionError on a mismatch or if pybridge refuses the call.

    A refusal usually means a mistake in the test's own input. Where it is what you expect,
    assert on the verdict of `compare`.
    """
    __tracebackhide__ = True
    result = compare(function, *args, **kwargs)  # type: ignore[arg-type]
    if not result or not result.python:
        raise AssertionError(repr(result))
    return result
