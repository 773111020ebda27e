"""The calls that can be compared, and each result as named arrays."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from .._errors import Error, InputError, PybridgeWarning
from .._estimation.cub import fit_cub
from .._estimation.descriptive import polychoric
from .._estimation.fitting import fit_table
from .._estimation.results import Estimates
from .._types import Array
from ..compat import RList, genord, orddata
from ..compat._registry import DROP_INS
from ..compat._session import Session, using
from ..compat._stream import Twister

_BINDATA = (
    "bincorr2commonprob",
    "check_commonprob",
    "commonprob2sigma",
    "condprob",
    "ra2ba",
    "rmvbin",
    "simul_commonprob",
)
_DOTTED = (
    "pmvt_alt",
    "minmax_ordcorr",
    "check_ordcorr",
    "check_commonprob",
    "simul_commonprob",
    "start_df",
    "rel_tol",
)
_LISTS = ("marginal", "support", "probs", "control")

FUNCTIONS: dict[str, Callable[..., Any]] = {
    **DROP_INS,
    "polychoric": polychoric,
    "fit_table": fit_table,
    "fit_cub": fit_cub,
}

# What each peer can be compared on. The first peer that has a function is its default.
PEERS = {
    "GenOrd": tuple(genord.__all__),
    "orddata": tuple(orddata.__all__),
    "bindata": _BINDATA,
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
    """What one language made of a call: arrays by name, or a refusal."""

    fields: dict[str, Array] = field(default_factory=dict)
    error: str | None = None
    # R only: independent evidence on our answer, gathered where the peer itself failed.
    witness: dict[str, Array] = field(default_factory=dict)


@dataclass(frozen=True)
class Call:
    function: str
    arguments: dict[str, Any]
    peer: str
    seed: int = 1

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
        _checks.one_of("the function", name, FUNCTIONS)
        able = [one for one, names in PEERS.items() if name in names]
        peer = _checks.one_of(f"the peer for {name}", able[0] if peer is None else peer, able)
        try:
            arguments = dict(inspect.signature(FUNCTIONS[name]).bind(*args, **kwargs).arguments)
        except TypeError as error:
            raise InputError(f"{name}: {error}.") from None
        allowed = _ADAPTED.get((peer, name), {})
        if allowed:
            _checks.known_keys(arguments, allowed, f"argument for {peer}")
        if (peer, name) == ("mvtnorm", "ordsample"):
            allowed = {"cormat": "continuous"}
        for key, value in allowed.items():
            if value is not ... and arguments.get(key) != value:
                raise InputError(f"{peer} can be compared on {name} only with {key}={value!r}.")
        if peer == "mvtnorm" and arguments.get("prob"):
            raise InputError("mvtnorm can be compared on contord only without prob.")
        return cls(name, arguments, peer, seed)

    def for_r(self) -> dict[str, Any]:
        """Python's sequences are R's vectors and matrices, except where R wants a list."""

        def converted(name: str, value: Any) -> Any:
            if name not in _LISTS:
                return value if isinstance(value, str) else np.asarray(value)
            if isinstance(value, Mapping):
                return {key: np.asarray(item) for key, item in value.items()}
            return [np.asarray(item) for item in value]

        given = {name: value for name, value in self.arguments.items() if value is not None}
        return {r_name(name): converted(name, value) for name, value in given.items()}

    def same_rows(self, version: str) -> bool:
        """Whether the peer's rows are promised for the same seed, or only their distribution."""
        if self.function == "ordsample":
            return self.peer == "mvtnorm" or not version.startswith("1.")
        if self.function == "rmvbin":  # The peers interpolate the latent matrix coarsely.
            return all(self.arguments.get(name) is None for name in ("commonprob", "bincorr"))
        return self.function in ("rmvord", "rmvord_naiv")

    def run(self, version: str) -> Outcome:
        """Our side, on a stream of its own and without printing."""
        session = Session(Twister.seeded(self.seed), lambda _: None)
        try:
            with using(session), warnings.catch_warnings():
                warnings.simplefilter("ignore", PybridgeWarning)
                value = FUNCTIONS[self.function](**self.arguments)
        except Error as error:
            return Outcome(error=str(error))
        return self.outcome(value, session.stream.uniform(1), version)

    def outcome(self, value: Any, following: Array, version: str) -> Outcome:
        if self.same_rows(version):
            return Outcome({"rows": np.asarray(value, float), "next uniform": following})
        if self.function.startswith(("rmv", "ordsample")):
            return Outcome(_moments(np.asarray(value, float)))
        found = _flattened(value, "")
        if self.function in ("minmax_ordcorr", "check_ordcorr"):
            name = "1" if self.function == "minmax_ordcorr" else "2"
            return Outcome({"value": found[name]})
        if self.function == "fit_table":
            found.pop("loglik", None)
        return Outcome({name: one for name, one in found.items() if name != "niter"})


def _moments(rows: Array) -> dict[str, Array]:
    """Means, and the mean products of the centred columns, each with its standard error."""
    centred, n = rows - rows.mean(axis=0), len(rows)
    products = centred.T @ centred / n
    spread = np.sqrt(np.maximum((centred**2).T @ centred**2 / n - products**2, 0) / n)
    return {
        "shape": np.array(rows.shape, float),
        "means": rows.mean(axis=0),
        "means se": rows.std(axis=0) / np.sqrt(n),
        "covariances": products,
        "covariances se": spread + np.abs(products) / n,
    }


def _flattened(value: Any, name: str) -> dict[str, Array]:
    if isinstance(value, Estimates):
        value = {
            "params": value.params.to_numpy(),
            "se": value.se.to_numpy(),
            "loglik": value.loglik,
        }
    if isinstance(value, RList) and value.names:
        value = dict(zip(value.names, value, strict=True))
    if isinstance(value, list | tuple):
        value = dict(enumerate(value, 1))
    if isinstance(value, Mapping) or (isinstance(value, pd.Series) and name in ("", "estimates")):
        parts = [_flattened(item, f"{name} {key}".strip()) for key, item in value.items()]
        return {key.removeprefix("estimates "): one for part in parts for key, one in part.items()}
    return {name or "value": np.atleast_1d(np.asarray(value, float))}
