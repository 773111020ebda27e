"""Find the R packages to compare with (the peers), and run a call in one of them."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._base import FilePath, InputError, SetupError
from . import _embedded, _witness
from ._achieved import PEERS_LATENT
from ._calls import PEERS, Call, Outcome, r_name

Library = FilePath | Iterable[FilePath] | None


class Answer(NamedTuple):
    """The peer's version, and the outcome of a call in R."""

    version: str
    outcome: Outcome


def libraries(library: Library) -> list[str]:
    """Return the folders to search before R's libraries: those given, or PYBRIDGE_R_LIBRARY."""
    if library is None:
        library = filter(None, os.environ.get("PYBRIDGE_R_LIBRARY", "").split(os.pathsep))
    folders = [library] if isinstance(library, str | os.PathLike) else list(library)
    paths = [os.path.abspath(os.path.expanduser(folder)) for folder in folders]
    for folder in paths:
        if not os.path.isdir(folder):
            raise InputError(f"the R library {folder!r} is not a folder. Correct the path.")
    return paths


def _ask(function: str, peer: str, library: Library, *arguments: Any) -> Any:
    folders = libraries(library)
    return _embedded.call(function, peer, np.array(folders) if folders else None, *arguments)


def peers(library: Library = None) -> dict[str, str | None]:
    """Return the version of each R package to compare with, or None if it is not installed.

    A stand-in made by R's ``pb_replace()`` is pybridge itself, and never counts.
    """
    return {peer: version_of(peer, library) for peer in PEERS}


def version_of(peer: str, library: Library) -> str | None:
    versions = _ask("peer_version", peer, library)
    return versions[0] if versions else None


def stand_in(peer: str, library: Library) -> str | None:
    """Return the folder of a stand-in for the peer, if one is loaded or on the search path."""
    folders = _ask("stand_ins", peer, library)
    return folders[0] if folders else None


def require(peer: str, library: Library) -> str:
    version = version_of(peer, library)
    if version is None:
        folder = stand_in(peer, library)
        instead = f": {folder!r} is a stand-in from pb_replace(), which runs pybridge itself"
        raise SetupError(
            f"the R package {peer} is not installed{instead if folder else ''}. Install it in R, "
            "or name the library folder that holds it, as an option or in PYBRIDGE_R_LIBRARY."
        )
    return version


def obstacle(peer: str, library: Library) -> str | None:
    """Return the reason why an installed peer cannot be loaded, or None if it can."""
    causes = _ask("load_failure", peer, library)
    return _not_loaded(peer, causes[0]) if causes else None


def _not_loaded(peer: str, cause: str) -> str:
    return (
        f"the R package {peer} cannot be loaded ({' '.join(cause.split())}). Install it again with "
        "its dependencies, or start a process in which no other copy of it is in use."
    )


def run(call: Call, library: Library) -> Answer:
    library = libraries(library)
    outcome = _run(call, library)
    witness = _witness.gather(call, outcome, lambda other: _run(other, library))
    return Answer(require(call.peer, library), replace(outcome, witness=witness | outcome.witness))


def _run(call: Call, library: Library) -> Outcome:
    version = require(call.peer, library)
    result = _ask("run_peer", call.peer, library, r_name(call.function), call.for_r(), call.seed)
    if "not_loaded" in result:
        raise SetupError(_not_loaded(call.peer, result["not_loaded"][0]))
    if "error" in result:
        return Outcome(error=result["error"][0] or "an error without a message")
    outcome = call.theirs(result["value"], result["following"], version)
    if np.isnan(outcome.fields.get("SigmaC", 0)).any():
        return Outcome(
            error="the latent matrix is NA, which is how GenOrd 2 says that it is invalid"
        )
    drawn_with = result.get("latent")
    return outcome if drawn_with is None else replace(outcome, witness={PEERS_LATENT: drawn_with})
