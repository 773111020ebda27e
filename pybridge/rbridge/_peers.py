"""Running a call in one of R's packages."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import Error, InputError, SetupError
from .._types import Array, FilePath
from ..compat import genord
from . import _embedded
from ._calls import PEERS, Call, Outcome, r_name

Library = FilePath | Iterable[FilePath] | None


def libraries(library: Library) -> list[str]:
    """The folders to search before R's own: those given, or else PYBRIDGE_R_LIBRARY's."""
    if library is None:
        library = [
            part for part in os.environ.get("PYBRIDGE_R_LIBRARY", "").split(os.pathsep) if part
        ]
    folders = [library] if isinstance(library, str | os.PathLike) else list(library)
    found = [os.path.abspath(os.path.expanduser(folder)) for folder in folders]
    for folder in found:
        if not os.path.isdir(folder):
            raise InputError(f"the R library {folder!r} is not a folder. Correct the path.")
    return found


def _search_path(library: Library) -> Array | None:
    folders = libraries(library)
    return np.array(folders) if folders else None


def peers(library: Library = None) -> dict[str, str | None]:
    """The version of each R package that can be compared with, or None if it is not installed."""
    return {peer: version_of(peer, library) for peer in PEERS}


def version_of(peer: str, library: Library) -> str | None:
    found = _embedded.call("peer_version", peer, _search_path(library))
    return found[0] if found else None


def require(peer: str, library: Library) -> str:
    version = version_of(peer, library)
    if version is None:
        raise SetupError(
            f"the R package {peer} is not installed. Install it in R, or name the library folder "
            "that holds it, as an option or in PYBRIDGE_R_LIBRARY."
        )
    return version


def run(call: Call, library: Library) -> tuple[str, Outcome]:
    """The peer's version, and what it made of the call."""
    version = require(call.peer, library)
    outcome = _run(call, library, version)
    return version, replace(outcome, witness=_witness(call, outcome, library, version))


def _run(call: Call, library: Library, version: str) -> Outcome:
    result = _embedded.call(
        "run_peer", call.peer, _search_path(library), r_name(call.function), call.for_r(), call.seed
    )
    if "error" in result:
        return Outcome(error=result["error"][0])
    outcome = call.outcome(result["value"], result["following"], version)
    if np.isnan(outcome.fields.get("SigmaC", 0)).any():
        return Outcome(
            error="the latent matrix is NA, which is how GenOrd 2 says that it is invalid"
        )
    return outcome


def calibration(call: Call) -> dict[str, Any] | None:
    """The `ordcont` arguments of the calibration that a call makes, if it makes one."""
    given = call.arguments
    if call.function == "rmvord":
        probs = given["probs"].values() if hasattr(given["probs"], "values") else given["probs"]
        return {"marginal": [np.cumsum(own)[:-1] for own in probs], "Sigma": given["Cor"]}
    if call.function == "ordcont" or (
        call.function == "ordsample" and "discrete".startswith(given.get("cormat", ""))
    ):
        return {name: value for name, value in given.items() if name not in ("n", "cormat")}
    return None


def _witness(call: Call, outcome: Outcome, library: Library, version: str) -> dict[str, Array]:
    """Evidence from mvtnorm, for when a peer refuses a target or misses it.

    It holds the peer's own account of its miss, and what ours gives if we have one.
    """
    arguments = calibration(call)
    if arguments is None or version_of("mvtnorm", library) is None:
        return {}

    def by_mvtnorm(function: str, latent: Array, **more: Any) -> dict[str, Array]:
        given = arguments | {"Sigma": latent, **more}
        return _run(Call(function, given, "mvtnorm", call.seed), library, "").fields

    witness = {}
    if outcome.error is None:
        own = outcome
        if call.function == "ordsample":
            own = _run(Call("ordcont", arguments, "GenOrd"), library, version)
        if own.fields.get("maxerr", [0])[0] <= arguments.get("epsilon", 1e-6):
            return {}
        witness["maxerr"] = own.fields["maxerr"]
    try:
        latent = genord.ordcont(**arguments).SigmaC
    except Error:
        return witness
    witness |= {"latent": latent, **by_mvtnorm("contord", latent)}
    if call.same_rows(version):
        witness |= by_mvtnorm("ordsample", latent, n=call.arguments.get("n", 1))
    return witness
