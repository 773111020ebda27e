"""A folder that holds a study's description and each finished batch, as JSON.

Every later release must resume every version that was ever released: see `_model/document.py`.
"""

import hashlib
import json
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from .._base import FilePath, InputError, InputWarning, about, atomic, listing, scratch, warn
from .._base.messages import advice, passing
from .._margins.tabulated import for_json
from .._model.document import check_version
from .design import Batch, Design, Record, new_record
from .fingerprint import Fingerprint, fingerprint, hashed, model_digest
from .fingerprint_v1 import fingerprint_v1
from .returns import NUMBERS

FORMAT = "pybridge-study"
VERSION = 2

_CODE = ("function", "accept", "generator")


class Checkpoint:
    def __init__(self, folder: FilePath) -> None:
        self._folder = atomic.as_path(folder)
        self._manifest = self._folder / "study.json"
        self.stored: dict[str, Any] = {}
        if self._manifest.exists():
            with about(str(self._manifest)):
                self.stored = _read(self._manifest) or {}
                check_version(self.stored, FORMAT, VERSION, "study checkpoint")
        elif self._folder.is_file() or any(
            not p.name.startswith(".") for p in self._folder.glob("*")
        ):
            raise InputError(
                f"{str(folder)!r} holds other things than a study's checkpoint. Choose a new or "
                "empty folder."
            )

    def claim(self, design: Design, batch_size: int, check_function: bool) -> None:
        """Start the checkpoint, or check that it belongs to this study."""
        description, doubts = _description(design, self.stored.get("version") == 1)
        if not self.stored:
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise InputError(
                    f"cannot make the checkpoint folder: {error}. Choose another."
                ) from None
            self.stored = {"format": FORMAT, "version": VERSION, "batch_size": batch_size}
            self.stored |= description
            atomic.write_text(self._manifest, json.dumps(self.stored, indent=1))
            return
        stored = {"common_random_numbers": False} | self.stored
        differing = [key for key, value in description.items() if value != stored.get(key)]
        changed = [key for key in differing if check_function or key not in _CODE]
        if changed:
            remedy = "Choose another folder."
            if set(changed) <= set(_CODE):
                remedy += advice(
                    "If the change (a new Python version counts as one) cannot alter a result, {}.",
                    passing(check_function=False),
                )
            raise InputError(
                f"the checkpoint in {str(self._folder)!r} belongs to a different study: it differs "
                f"in {listing(changed)}. " + remedy
            )
        if differing and not self.stored.get("unchecked"):
            self.stored["unchecked"] = True
            atomic.write_text(self._manifest, json.dumps(self.stored, indent=1))
        if check_function and any(self._folder.glob("batch-*")):
            self._warn_if_unverified(doubts)

    def _warn_if_unverified(self, doubts: set[str]) -> None:
        """Warn if the function may have changed although the digests agree."""
        if self.stored.get("unchecked"):
            problem = "was once resumed with another function, whose results it may hold"
        elif doubts:
            age = "is of format 1, which " if self.stored["version"] == 1 else ""
            problem = f"{age}cannot tell whether this has changed: {'; '.join(sorted(doubts))}"
        else:
            return
        warn(
            f"the checkpoint in {str(self._folder)!r} {problem}. Its results are used."
            + advice(
                "If they may be another computation's, choose another folder; if not, {}.",
                passing(check_function=False),
            ),
            InputWarning,
        )

    @property
    def _stamp(self) -> str | None:
        """A digest that ties a batch to its study, in case two studies' files are mixed."""
        if self.stored["version"] == 1:
            return None
        return hashed({key: value for key, value in self.stored.items() if key != "unchecked"})

    def _path(self, batch: Batch) -> Path:
        label = hashlib.sha256(batch.model.encode()).hexdigest()[:16]
        return self._folder / f"batch-{label}-{batch.n}-{batch.first}.json"

    def save(self, batch: Batch, records: list[Record]) -> None:
        stored = [record | {"rows": list(map(_stored, record["rows"]))} for record in records]
        content = {"study": self._stamp, "batch": batch, "records": stored}
        atomic.write_text(self._path(batch), json.dumps(content))

    def load(self, batch: Batch) -> list[Record] | None:
        path = self._path(batch)
        if not path.exists():
            return None
        stored = _read(path)
        with suppress(AttributeError, KeyError, TypeError, ValueError):
            records = [_loaded(**one) for one in stored["records"]]
            whole = [one["replicate"] for one in records] == [one.first for one in batch.singles()]
            if whole and stored["batch"] == list(batch) and stored.get("study") == self._stamp:
                return records
        warn(
            f"{path} is damaged or another study's, so its replicates are run again.", InputWarning
        )
        return None

    @contextmanager
    def noting(self, batch: Batch) -> Iterator[Callable[[int], object]]:
        """Keep a note of the replicate under way, which stays only if the process is killed."""
        path, stream = scratch.create(self._folder / ".running", ".json")

        def note(replicate: int) -> None:
            stream.seek(0)
            stream.write(json.dumps([batch.model, batch.n, replicate, replicate]).encode())
            stream.flush()

        try:
            with stream:
                yield note
        finally:
            path.unlink(missing_ok=True)

    def unfinished(self, pending: list[Batch]) -> list[tuple[Batch, Batch]]:
        """Return the batch and the replicate at which each earlier run was killed."""
        interrupted = []
        for path in scratch.abandoned(self._folder / ".running", ".json"):
            at = _read(path)
            singles = ((batch, single) for batch in pending for single in batch.singles())
            matches = [(batch, single) for batch, single in singles if list(single) == at]
            interrupted += matches
            if not matches:
                path.unlink(missing_ok=True)
        return interrupted


def _description(design: Design, is_format_1: bool) -> tuple[dict[str, Any], set[str]]:
    """Return the fields that identify a study, and what their digests cannot verify."""
    doubts: set[str] = set()
    known: dict[int, Fingerprint] = {}

    def digest(value: Any) -> str:
        if id(value) not in known:
            known[id(value)] = (fingerprint_v1 if is_format_1 else fingerprint)(value)
        doubts.update(known[id(value)].doubts)
        return known[id(value)].digest

    of_model = digest if is_format_1 else model_digest
    functions = {name: digest(function) for name, function in design.functions.items()}
    accept = digest(design.accept)
    generators = {name: digest(generator) for name, generator in design.generators.items()}
    fields = {
        "models": {k: None if callable(m) else of_model(m) for k, m in design.models.items()},
        "sizes": design.sizes,
        "replicates": design.replicates,
        "seed": design.seed,
        "max_redraws": design.max_redraws,
        "exact": design.exact,
        "common_random_numbers": design.common_random_numbers,
        "function": functions,
        "accept": accept,
    }
    return fields | ({"generator": generators} if generators else {}), doubts


def _stored(row: list[Any]) -> list[Any]:
    """Return a row as it is stored. Without a p-value it is as in format 1."""
    name, *numbers = row[:-1] if math.isnan(row[-1]) else row
    return [name, *map(for_json, numbers)]


def _loaded(
    replicate: int, redraws: int, rows: list[list[Any]], error: str | None, warning: str | None
) -> Record:
    if not (rows or error) or any(len(row) - len(NUMBERS) not in (0, 1) for row in rows):
        raise ValueError
    rows = [[name, *map(float, [*numbers, math.nan][: len(NUMBERS)])] for name, *numbers in rows]
    return new_record(replicate, error, redraws, rows, warning)


def _read(path: Path) -> Any:
    content = atomic.read_bytes(path)
    try:
        return json.loads(content)
    except ValueError:
        return None
