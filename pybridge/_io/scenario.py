"""The keys of a spec that make it a scenario: covariates, their effects, and missing values."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._base import InputError, about, listing
from .._model.clusters import Clusters
from .._reading.data import read_data
from .._wording.spelling import trimmed
from .distributions import by_name, data_file, margin_from

KEYS = ("covariates", "effects", "link", "keep", "dropout", "missing", "reference", "clusters")

_READING = ("columns", "exclude", "missing", "order", "header", "sheet", "encoding")
_MODELS = (".json", ".toml")


class Covariates:
    """Reads the key `covariates`, and notes the files that it read.

    `model` reads a spec or a saved model, and also returns the files that it names.
    """

    def __init__(self, folder: Path, model: Callable[[Path], tuple[Any, tuple[Path, ...]]]) -> None:
        self._folder, self._model = folder, model
        self.files: list[Path] = []

    def read(self, given: Any) -> Any:
        return list(map(self._part, given)) if isinstance(given, list) else self._part(given)

    def clusters(self, given: Any) -> Clusters:
        with about("clusters"):
            options = by_name(given, ["size", "icc"], ("covariates", "cac", "decay"))
            if isinstance(options["size"], dict):
                options["size"] = margin_from(options["size"], "size: ", self._folder)
            if "covariates" in options:
                options["covariates"] = self.read(options["covariates"])
            return Clusters(**options)

    def _part(self, given: Any) -> Any:
        given = {"file": given} if isinstance(given, str) else given
        if not isinstance(given, dict):
            raise InputError(
                "covariates must be a section with lines such as treated = [0, 1], or a file."
            )
        if (path := data_file(given, self._folder)) is None:
            return {name: self._one(name, entry) for name, entry in given.items()}
        self.files.append(path)
        with about("the covariates"):
            if path.suffix.lower() in _MODELS:
                by_name(given, ["file"])
                model, files = self._model(path)
                self.files += files
                return model
            options = by_name(given, ["file"], _READING)
            del options["file"]
            return read_data(path, **options)

    def _one(self, name: str, entry: Any) -> Any:
        with about(f"covariate {name!r}", name):
            if isinstance(entry, list):
                return [trimmed(level) if isinstance(level, str) else level for level in entry]
            if not isinstance(entry, dict):
                raise InputError(
                    "give its levels, as in [0, 1], or a margin, as in "
                    '{ distribution = { name = "norm" } }.'
                )
            self.files += filter(None, [data_file(entry.get("data"), self._folder)])
            return margin_from(entry, f"covariate {name!r}: ", self._folder)


def refuse_misplaced(fields: dict[str, Any], top: tuple[str, ...]) -> None:
    """Refuse top-level keys written below a section's heading, which TOML puts in that section."""
    covariates, effects = fields.get("covariates", {}), fields.get("effects", {})
    if not isinstance(effects, dict):
        raise InputError("effects must be a section with lines such as treated = 0.5.")
    if not isinstance(covariates, dict) or isinstance(covariates.get("file"), str):
        return
    strays = [name for name, entry in covariates.items() if not isinstance(entry, list | dict)]
    strays += [name for name in effects if name not in covariates]
    if misplaced := [name for name in strays if name in top]:
        raise InputError(f"move {listing(misplaced)} above the first section.")
