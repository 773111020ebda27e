"""The state that R keeps globally and the drop-ins need: the random stream and the console."""

import functools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Literal, ParamSpec, TypeVar

import numpy as np

from .._base import Array, InfeasibleError, InputError, checks, message_of
from .._base.messages import Arguments, api, option, say
from .._base.threads import for_each
from .._constructions.latent.joint import Latent
from .._margins.draws import draw_type
from .._model.frames import as_values
from .._model.model import check_sample_size
from . import _screening
from ._stream import Stream, Twister

P = ParamSpec("P")
T = TypeVar("T")
SampleKind = Literal["Rejection", "Rounding"]
GenOrdVersion = Literal["2.1", "1.4"]


@dataclass
class Session:
    stream: Stream
    show: Callable[[Any], None]
    # Whether rows that fit in bytes come as bytes, in which form they cross to R.
    narrow: bool = False
    sample_kind: SampleKind = "Rejection"
    # The version whose order of drawing ordsample follows.
    genord: GenOrdVersion = "2.1"


_DEFAULT = Session(Twister(), print)
_CURRENT = ContextVar("session", default=_DEFAULT)


def current() -> Session:
    return _CURRENT.get()


@contextmanager
def using(session: Session) -> Iterator[None]:
    token = _CURRENT.set(session)
    try:
        yield
    finally:
        _CURRENT.reset(token)


def as_seed(seed: int) -> int:
    if not checks.is_number(seed) or not abs(seed) < 2**31 or seed != int(seed):
        raise InputError(f"the seed must be a whole number within R's integers, not {seed!r}.")
    return int(seed)


def set_seed(
    seed: int, *, sample_kind: SampleKind | None = None, genord: GenOrdVersion | None = None
) -> None:
    """Put the stream of the drop-ins and `rstats` where R's is after ``set.seed(seed)``.

    As in R, each option stays in force until it is given again.

    Parameters
    ----------
    seed
        A whole number within R's integers.
    sample_kind
        How `rstats.sample` draws: "Rejection" at first, or "Rounding", as before R 3.6.
    genord
        The version of GenOrd whose rows `ordsample` gives: "2.1" at first, or "1.4".
    """
    session = current()
    sample_kind = session.sample_kind if sample_kind is None else sample_kind
    genord = session.genord if genord is None else genord
    checks.one_of("sample_kind", sample_kind, ("Rejection", "Rounding"))
    checks.one_of("genord", genord, ("2.1", "1.4"))
    session.stream = Twister.seeded(as_seed(seed))
    session.sample_kind, session.genord = sample_kind, genord


def _for_drop_in(name: str, remedy: Arguments) -> str:
    if name == "rmvord_b" and remedy.values == {"family": "gaussian"}:
        return "rmvord"
    return say(
        "use {} with {}" if remedy.lead else "{} with {}",
        api("pb.calibrate"),
        option(**remedy.values),
    )


def drop_in(function: Callable[P, T]) -> Callable[P, T]:
    """Reword advice about options that R's function lacks, so that it names `pb.calibrate`."""

    @functools.wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            return function(*args, **kwargs)
        except InfeasibleError as error:
            message = message_of(error).with_remedies(
                functools.partial(_for_drop_in, function.__name__)
            )
            raise InfeasibleError(message, error.variables) from None

    return wrapper


def row_count(n: Any, variables: int) -> int:
    n = checks.whole("n", n)
    check_sample_size(n, variables)
    return n


def latent_codes(joint: Latent, n: int) -> Array:
    """Draw category codes in mvtnorm's order: all normals by row, then each row's chi-squared."""
    stream, count = current().stream, len(joint.margins)
    if _screening.suits(joint, n):
        with stream.borrowed() as twister:
            if twister is not None:
                return _screening.screened_codes(joint, n, twister)
    normals = stream.normal(n * count).reshape(n, count)
    chi_squared = None if joint.df is None else stream.chi_squared(n, joint.df)
    codes: Array = np.empty((count, n), dtype=draw_type(joint.margins))
    step = max(256, 65_536 // count)

    def cut(start: int) -> None:
        rows = slice(start, start + step)
        codes[:, rows] = joint.cut(
            normals[rows], None if chi_squared is None else chi_squared[rows]
        )

    joint.prepare()
    for_each(cut, range(0, n, step))
    return codes


def as_rows(codes: Array, supports: Sequence[Array]) -> Array:
    dtype = np.result_type(*supports)
    small = dtype.kind in "iu" and all(x.min() >= 0 and x.max() < 256 for x in supports)
    return as_values(codes, supports, np.uint8 if small and current().narrow else dtype.type).T


@dataclass(frozen=True)
class Sampler:
    """The latent distribution and the supports that a drop-in's arguments define."""

    joint: Latent
    supports: Sequence[Array]

    @classmethod
    def of(cls, joint: Latent) -> "Sampler":
        return cls(joint, [margin.values for margin in joint.margins])

    def rows(self, n: Any) -> Array:
        return as_rows(latent_codes(self.joint, row_count(n, len(self.supports))), self.supports)
