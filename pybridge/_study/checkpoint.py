"""A folder that holds a study's description and each finished batch, as JSON.

Every later release must resume every version that was ever released: see `_document`.
"""

import hashlib
import json
import math
from pathlib import Path
from typing import Any

from .. import _atomic
from .._document import check_version
from .._errors import InputError, InputWarning, about, listing, warn
from .._types import FilePath
from .design import Batch, Design, Record
from .fingerprint import digest

FORMAT = "pybridge-study"
VERSION = 1

_CODE = ("function", "accept")


class Checkpoint:
    def __init__(self, folder: FilePath) -> None:
        self._folder = _atomic.as_path(folder)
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
        """Start the checkpoint, or make sure that it is this study's."""
        own = {
            "models": {name: digest(model) for name, model in design.models.items()},
            "sizes": design.sizes,
            "replicates": design.replicates,
            "seed": design.seed,
            "max_redraws": design.max_redraws,
            "exact": design.exact,
            "function": {name: digest(one) for name, one in design.functions.items()},
            "accept": digest(design.accept),
        }
        if not self.stored:
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise InputError(
                    f"cannot make the checkpoint folder: {error}. Choose another."
                ) from None
            self.stored = {"format": FORMAT, "version": VERSION, "batch_size": batch_size, **own}
            _atomic.write_text(self._manifest, json.dumps(self.stored, indent=1))
        changed = [key for key in own if own[key] != self.stored.get(key)]
        changed = [key for key in changed if check_function or key not in _CODE]
        if changed:
            remedy = "Choose another folder."
            if set(changed) <= set(_CODE):
                remedy += (
                    " If the change (a new Python version counts as one) cannot alter a result, "
                    "pass check_function=False."
                )
            raise InputError(
                f"the checkpoint in {str(self._folder)!r} belongs to a different study: it differs "
                f"in {listing(changed)}. {remedy}"
            )

    def _path(self, batch: Batch) -> Path:
        label = hashlib.sha256(batch.model.encode()).hexdigest()[:16]
        return self._folder / f"batch-{label}-{batch.n}-{batch.first}.json"

    def save(self, batch: Batch, records: list[Record]) -> None:
        stored = [
            one | {"rows": [list(map(_plain, row)) for row in one["rows"]]} for one in records
        ]
        _atomic.write_text(self._path(batch), json.dumps({"batch": batch, "records": stored}))

    def load(self, batch: Batch) -> list[Record] | None:
        path = self._path(batch)
        if not path.exists():
            return None
        stored = _read(path)
        if not isinstance(stored, dict) or stored.get("batch") != list(batch):
            warn(f"{path} is damaged, so its replicates are run again.", InputWarning)
            return None
        return [
            one | {"rows": [[name, *map(float, numbers)] for name, *numbers in one["rows"]]}
            for one in stored["records"]
        ]


def _plain(item: Any) -> Any:
    """JSON has no NaN or infinity, so they are written as text."""
    return str(item) if isinstance(item, float) and not math.isfinite(item) else item


def _read(path: Path) -> Any:
    content = _atomic.read_bytes(path)
    try:
        return json.loads(content)
    except ValueError:
        return None
