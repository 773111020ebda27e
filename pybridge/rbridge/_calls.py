"""The calls that can be compared, and their outcomes in Python and in R."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from .._base import Array, Error, InputError, checks, collected_warnings
from .._estimation.cub import fit_cub
from .._estimation.descriptive import polychoric
from .._estimation.fitting import fit_table
from ..compat import genord, orddata
from ..compat._arguments import elements
from ..compat._registry import DROP_INS
from ..compat._session import Session, using
from ..compat._stream import Twister
from . import _fields
from ._fields import Fields
from ._request import SAMPLERS, Request, request_of

_DOTTED = (
    "pmvt_alt",
    "minmax_ordcorr",
    "check_ordcorr",
    "check_commonprob",
    "simul_commonprob",
    "start_df",
    "rel_tol",
)
_LISTS = ("marginal", "support", "probs", "control", "numbers")

FUNCTIONS: dict[str, Callable[..., Any]] = {
    **DROP_INS,
    "polychoric": polychoric,
    "fit_table": fit_table,
    "fit_cub": fit_cub,
}

Peer = Literal["GenOrd", "orddata", "bindata", "mvtnorm", "psych", "polycor", "CUB"]

# What each peer can be compared on. The first peer that has a function is its default.
PEERS = {
    "GenOrd": tuple(genord.__all__),
    "orddata": tuple(orddata.__all__),
    "bindata": tuple(name for name in orddata.__all__ if "ord" not in name),
    "mvtnorm": ("contord", "ordsample"),
    "psych": ("polychoric",),
    "polycor": ("polychoric", "fit_table"),
    "CUB": ("fit_cub",),
}

# Peers reached through an adapter take only some arguments, and some at one value only.
_ADAPTED: dict[tuple[str, str], dict[str, Any]] = {
    ("psych", "polychoric"): {"data": ...},
    ("polycor", "polychoric"): {"data": ...},
    ("polycor", "fit_table"): {"counts": ..., "estimator": "ml"},
    ("CUB", "fit_cub"): {"counts": ...},
}


def r_name(name: str) -> str:
    return name.replace("_", ".") if name in _DOTTED else name


@dataclass(frozen=True)
class Outcome:
    """The result of a call in one language: named arrays, or an error message."""

    fields: Fields = field(default_factory=dict)
    error: str | None = None
    # R only: independent evidence, mostly from mvtnorm (see _witness.py).
    witness: Fields = field(default_factory=dict)
    # pybridge only: whether the error is about malformed arguments, and not an infeasible target.
    malformed: bool = False


@dataclass(frozen=True)
class Call:
    function: str
    arguments: dict[str, Any]
    peer: str
    seed: int = 1
    # How far a correlation in the arguments may lie from a recorded one, in the same call.
    slack: float = 1e-9

    @classmethod
    def of(
        cls,
        function: Any,
        args: tuple[Any, ...],
        kwargs: Mapping[str, Any],
        peer: str | None,
        seed: int,
    ) -> "Call":
        name = str(getattr(function, "__name__", function)).replace(".", "_")
        checks.one_of("the function", name, FUNCTIONS)
        candidates = [package for package, names in PEERS.items() if name in names]
        peer = checks.one_of(
            f"the peer for {name}", candidates[0] if peer is None else peer, candidates
        )
        try:
            arguments = dict(inspect.signature(FUNCTIONS[name]).bind(*args, **kwargs).arguments)
        except TypeError as error:
            raise InputError(f"{name}: {error}.") from None
        allowed = _ADAPTED.get((peer, name), {})
        if allowed:
            checks.known_keys(arguments, allowed, f"argument for {peer}")
        if (peer, name) == ("mvtnorm", "ordsample"):
            allowed = {"cormat": "continuous"}
        for key, value in allowed.items():
            if value is not ... and arguments.get(key) != value:
                raise InputError(f"{peer} can be compared on {name} only with {key}={value!r}.")
        if peer == "mvtnorm" and arguments.get("prob"):
            raise InputError("mvtnorm can be compared on contord only without prob.")
        return cls(name, arguments, peer, seed)

    @cached_property
    def request(self) -> Request | None:
        return request_of(self.function, self.arguments)

    @property
    def is_sampler(self) -> bool:
        return self.function in SAMPLERS

    def rows(self, default: int) -> int:
        return round(self.arguments.get("n", default))

    def for_r(self) -> dict[str, Any]:
        """Return the arguments for R: sequences become arrays, except where R expects a list."""

        def converted(name: str, value: Any) -> Any:
            if name not in _LISTS:
                return value if isinstance(value, str) else np.asarray(value)
            if isinstance(value, Mapping):
                return {key: np.asarray(item) for key, item in value.items()}
            return [np.asarray(item) for item in elements(name, value)]

        given = {name: value for name, value in self.arguments.items() if value is not None}
        return {r_name(name): converted(name, value) for name, value in given.items()}

    def same_rows(self, version: str) -> bool:
        """Return whether one seed must give the peer's rows, and not only their distribution."""
        if self.function == "ordsample":
            return self.peer == "mvtnorm" or not version.startswith("1.")
        if self.function == "rmvbin":  # The peers interpolate the latent matrix coarsely.
            return all(self.arguments.get(name) is None for name in ("commonprob", "bincorr"))
        return self.function in ("rmvord", "rmvord_naiv")

    def run(self, version: str, session: Session | None = None) -> Outcome:
        """Run the call in pybridge, by default on a separate random stream and silently."""
        session = session or Session(Twister.seeded(self.seed), lambda _: None)
        try:
            with using(session), collected_warnings():
                value = FUNCTIONS[self.function](**self.arguments)
        except Error as error:
            return Outcome(error=str(error), malformed=isinstance(error, InputError))
        return self.ours(value, session.stream.uniform(1), version)

    def ours(self, value: Any, following: Array, version: str) -> Outcome:
        """Return pybridge's value as an outcome. `following` is the stream's next uniform."""
        if not self.is_sampler:
            return Outcome(_fields.of_value(self.function, value, self.arguments))
        fields = _fields.of_sample(value, following, self.arguments)
        if self.same_rows(version):
            return Outcome(fields)
        return Outcome(_fields.summary(fields["rows"], self.request) | fields)

    def theirs(self, value: Any, following: Array, version: str) -> Outcome:
        """Return R's value as an outcome, without the fields that depend on its algorithm."""
        fields = self.ours(value, following, version).fields
        if self.is_sampler:
            kept = ("rows", "next uniform") if self.same_rows(version) else _fields.SUMMARY
            return Outcome({name: fields[name] for name in kept if name in fields})
        if self.function in ("minmax_ordcorr", "check_ordcorr"):
            return Outcome({"value": fields["value"]})
        return Outcome(fields)
