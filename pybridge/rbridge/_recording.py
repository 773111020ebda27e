"""R's answers in a file, for use without R. docs/reference/cross-checks.md has the format.

Every later release must read every version that was ever released, so a change to what is
written needs a new VERSION, a migration here and a stored example under tests/data/released.
"""

import json
import os
import sys
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from .._base import FilePath, InputError, about, atomic, listing, ordinal
from .._model.document import check_version
from . import _peers, _stored
from ._calls import Call, Outcome, r_name
from ._fields import Fields
from ._peers import Answer

FORMAT = "pybridge-recording"
# Version 2 adds the key "script". A file without it is written as version 1.
VERSION = 2

_RECORD_AGAIN = "Restore it, or delete it and record it again."

Entry = dict[str, Any]


@dataclass(frozen=True)
class Recording:
    name: str
    entries: Sequence[Entry]

    def versions(self) -> dict[str, list[str]]:
        """Return the recorded versions of each peer."""
        pairs = sorted({(entry["peer"], entry["peer_version"]) for entry in self.entries})
        return {peer: [version for name, version in pairs if name == peer] for peer, _ in pairs}

    def has_function(self, name: str) -> bool:
        return any(entry["function"] == name for entry in self.entries)

    def holds(self, call: Call) -> bool:
        wanted = _identity(call)
        return any(_is_same(one, wanted, call.slack) for one in self.entries)

    def audited(self) -> list[tuple[str, Call]]:
        """Return the calls that an audit recorded, each with the name of its script."""
        return [(one["script"], _call(one)) for one in self.entries if "script" in one]

    def find(self, call: Call) -> tuple[Call, Answer]:
        """Return the call with exactly the numbers that R was given, and R's answer."""
        wanted = _identity(call)
        entry = next((one for one in self.entries if _is_same(one, wanted, call.slack)), None)
        if entry is None:
            raise InputError(
                f"{self.name!r} is not a recording of this call: {self._nearest(call)}. If the "
                "call was meant to change, record it again where R is."
            )
        arguments = dict(call.arguments)
        for name in arguments:
            stored = entry["arguments"].get(r_name(name))
            if stored != wanted["arguments"].get(r_name(name)):
                arguments[name] = _stored.to_argument(stored)
        return replace(call, arguments=arguments), _answer(entry)

    def _nearest(self, call: Call) -> str:
        wanted, function = _identity(call), r_name(call.function)
        candidates = [entry for entry in self.entries if entry["function"] == function]
        if not candidates:
            return f"it has no call of {function}"
        least = min((_differences(entry, wanted, call.slack) for entry in candidates), key=len)
        return f"the nearest call of {function} there differs in {listing(least)}"


def read(path: FilePath) -> Recording:
    content = atomic.read_bytes(path)
    with about(repr(str(path))):
        return Recording(str(path), _entries(content))


def check_writable(path: FilePath) -> None:
    """Raise an error if the folder is missing, or the file exists and is not a recording."""
    if not atomic.as_path(path).resolve().parent.is_dir():
        raise InputError(f"cannot write {str(path)!r}: its folder does not exist. Create it.")
    _existing_entries(path)


def record(
    path: FilePath, calls: Sequence[Call], library: _peers.Library, script: str | None = None
) -> list[Answer]:
    """Run the calls in R and add the answers to the file, in place of any to the same calls.

    If they are the calls of an audited `script`, they replace all its earlier ones.
    """
    library = _peers.libraries(library)
    check_writable(path)
    fresh = answered(calls, library, script)
    with _locked(atomic.as_path(path).resolve()):
        entries = [
            one for one in _existing_entries(path) if script is None or one.get("script") != script
        ]
        for call, new in zip(calls, fresh, strict=True):
            entries = [*(one for one in entries if not _is_same(one, new, call.slack)), new]
        write(path, entries)
    return [_answer(entry) for entry in fresh]


def answered(
    calls: Sequence[Call], library: _peers.Library, script: str | None = None
) -> list[Entry]:
    entries = []
    for call in calls:
        version, outcome = _peers.run(call, library)
        source = {} if script is None else {"script": script}
        answer = {
            "peer_version": version,
            "R": _peers.version_of("base", library),
            "mvtnorm": _peers.version_of("mvtnorm", library),
            "error": outcome.error,
            "fields": _written(outcome.fields),
            "witness": _written(outcome.witness),
        }
        entries.append(_identity(call) | source | answer)
    return [entry | {"crc32": _checksum(entry)} for entry in entries]


def write(path: FilePath, entries: Sequence[Entry]) -> None:
    """Write one call on each line, sorted, so that the order of recording does not matter."""
    lines = ",\n".join(sorted(json.dumps(entry, separators=(",", ":")) for entry in entries))
    version = VERSION if any("script" in entry for entry in entries) else 1
    head = f'"format":"{FORMAT}","version":{version}'
    atomic.write_text(path, f'{{{head},"calls":[\n{lines}\n]}}\n')


def _identity(call: Call) -> Entry:
    given = sorted(call.for_r().items())
    return {
        "peer": call.peer,
        "function": r_name(call.function),
        "seed": call.seed,
        "arguments": {name: _stored.from_argument(name, value) for name, value in given},
    }


def _call(entry: Entry) -> Call:
    given = entry["arguments"].items()
    arguments = {name.replace(".", "_"): _stored.to_argument(value) for name, value in given}
    return Call(entry["function"].replace(".", "_"), arguments, entry["peer"], entry["seed"])


def _differences(first: Entry, second: Entry, slack: float) -> list[str]:
    a, b = first["arguments"], second["arguments"]
    keys = [key for key in ("peer", "seed") if first[key] != second[key]]
    return keys + [
        name for name in a | b if not _stored.alike(name, a.get(name), b.get(name), slack)
    ]


def _is_same(first: Entry, second: Entry, slack: float) -> bool:
    keys = "function", "peer", "seed"
    return all(first[key] == second[key] for key in keys) and not _differences(first, second, slack)


def _written(fields: Fields) -> list[dict[str, Any]]:
    return [{"name": name, **_stored.from_array(array)} for name, array in fields.items()]


def _answer(entry: Entry) -> Answer:
    fields, witness = (
        {one["name"]: _stored.to_array(one) for one in entry[key]} for key in ("fields", "witness")
    )
    return Answer(entry["peer_version"], Outcome(fields, entry["error"], witness))


def _checksum(entry: Entry) -> int:
    """Return a checksum of the values that ignores layout, so that the file may be reformatted."""
    rest = {key: value for key, value in entry.items() if key != "crc32"}
    return zlib.crc32(json.dumps(rest, sort_keys=True, separators=(",", ":")).encode())


@lru_cache(maxsize=8)
def _entries(content: bytes) -> tuple[Entry, ...]:
    try:
        fields = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"this is not a whole pybridge recording ({error}). {_RECORD_AGAIN}"
        ) from None
    check_version(fields, FORMAT, VERSION, "recording")
    if not isinstance(fields.get("calls"), list):
        raise InputError(f"the recording is damaged: it has no list of calls. {_RECORD_AGAIN}")
    for at, entry in enumerate(fields["calls"]):
        if not isinstance(entry, dict) or entry.get("crc32") != _checksum(entry):
            raise InputError(
                f"the recording is damaged: its {ordinal(at)} call is not as it was written. "
                + _RECORD_AGAIN
            )
    return tuple(fields["calls"])


def _existing_entries(path: FilePath) -> list[Entry]:
    target = atomic.as_path(path)
    if not target.exists() or (target.is_file() and not target.stat().st_size):
        return []
    try:
        return list(read(path).entries)
    except InputError as error:
        raise InputError(f"{error} It was left as it is; or record to another file.") from None


@contextmanager
def _locked(target: Path) -> Iterator[None]:
    """One process at a time adds to the file. The system frees the lock of one that dies.

    The file itself is replaced, so the lock is on its folder, or on Windows on a file beside it.
    """
    if sys.platform == "win32":
        import msvcrt

        handle = os.open(target.with_name(f".{target.name}.lock"), os.O_RDWR | os.O_CREAT)
    else:
        import fcntl

        handle = os.open(target.parent, os.O_RDONLY)
    try:
        try:
            if sys.platform == "win32":
                msvcrt.locking(handle, msvcrt.LK_LOCK, 1)
            else:
                fcntl.flock(handle, fcntl.LOCK_EX)
        except OSError as error:
            raise InputError(
                f"cannot lock {str(target)!r} against other writers: {error.strerror}. Record to "
                "a folder on a local disk."
            ) from None
        yield
    finally:
        os.close(handle)
