"""A TOML spec: margins and a target in a file. docs/reference/formats.md describes it.

Every key that was ever released must keep its meaning.
"""

import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._base import FilePath, InputError, about, checks, listing
from .._base.atomic import as_path
from .._constructions import Factor
from .._constructions.verdict import Verdict
from .._margins.continuous import Continuous
from .._margins.ordinal import Margin
from .._model.api import calibrate, check, join
from .._model.loading import load
from .._model.model import Model
from .._model.scenario import Scenario
from .._reading.decoding import read_text
from .._wording.spelling import key, trimmed
from . import scenario
from .distributions import data_file, margin_from
from .matrix import read_matrix
from .summaries import pattern_from

VERSION = 1

_OPTIONS = ("measure", "family", "df", "cokurtosis")
_REPAIR = ("unreachable", "min_eigenvalue")
_KEYS = ("version", "target", "parameter", *_OPTIONS, "loadings", *_REPAIR, "n", "seed")
_ALL_KEYS = (*_KEYS, "variables", *scenario.KEYS)


@dataclass(frozen=True)
class Spec:
    margins: dict[str, Margin | Continuous]
    # Exactly one of these two is set.
    target: Any
    parameter: Any
    options: dict[str, Any]
    unreachable: str
    n: int | None
    seed: int | None
    # The files of a matrix or of data that were read.
    files: tuple[Path, ...]
    min_eigenvalue: float = 0.0
    # Scenario's arguments after the model, if the spec has any of them.
    scenario: dict[str, Any] = field(default_factory=dict)
    # Each variable's keys, as they were written.
    sections: list[dict[str, Any]] = field(default_factory=list)

    def built(self) -> Model | Scenario:
        return Scenario(self.model(), **self.scenario) if self.scenario else self.model()

    def model(self) -> Model:
        if self.target is None:
            return join(self.margins, self.parameter, **self.options)
        repair = {name: getattr(self, name) for name in _REPAIR}
        return calibrate(self.margins, self.target, **repair, **self.options)

    def check(self, seconds: float) -> Verdict:
        if self.target is None:
            raise InputError("the spec gives a parameter, so it has no target to check.")
        verdict = check(self.margins, self.target, seconds=seconds, **self.options)
        if self.scenario and verdict.status == "reachable":
            self.built()  # Raises if an effect or an arm is infeasible.
        return verdict


def read_source(path: FilePath) -> Spec | Model | Scenario:
    """Read a saved model or scenario if the extension is .json, and otherwise a spec."""
    return load(path) if as_path(path).suffix.lower() == ".json" else read_spec(path)


def _check_depth(given: Any, room: int = 16) -> None:
    if isinstance(given, dict | list):
        if not room:
            raise RecursionError
        for item in given.values() if isinstance(given, dict) else given:
            _check_depth(item, room - 1)


def read_spec(path: FilePath, of_covariates: bool = False) -> Spec:
    with about(str(path)):
        try:
            fields = tomllib.loads(read_text(path).replace("\xa0", " "))
            _check_depth(fields)
        except RecursionError:
            raise InputError(
                "its lists or tables are nested too deeply. A matrix needs only [[...], [...]]."
            ) from None
        except InputError:
            raise
        except ValueError as error:  # A number of thousands of digits gives no TOMLDecodeError.
            raise InputError(
                f"this is not valid TOML: {error}. Write decimals as 0.3, and put text in straight "
                "quotes. A saved model needs the extension .json."
            ) from None
        if of_covariates and (extra := [name for name in scenario.KEYS if name in fields]):
            raise InputError(f"a spec of covariates cannot have {listing(extra)}. Remove that.")
        return spec_from(fields, as_path(path).parent)


def _covariate_model(path: Path) -> tuple[Model, tuple[Path, ...]]:
    if path.suffix.lower() == ".toml":
        spec = read_spec(path, of_covariates=True)
        return spec.model(), spec.files
    if not isinstance(model := load(path), Model):
        raise InputError(f"{path.name!r} holds a scenario. Name a model of the covariates.")
    return model, ()


def _scenario(fields: dict[str, Any], folder: Path) -> tuple[dict[str, Any], list[Path]]:
    given = {name: _lowercased(fields[name]) for name in scenario.KEYS if name in fields}
    if not given:
        return {}, []
    scenario.refuse_misplaced(fields, _ALL_KEYS)
    if "effects" in fields and "covariates" not in fields and "clusters" not in fields:
        raise InputError(
            "a spec with 'effects' needs covariates. Add a section [covariates] with a line such "
            "as treated = [0, 1]."
        )
    reader = scenario.Covariates(folder, _covariate_model)
    for name, read in (("covariates", reader.read), ("clusters", reader.clusters)):
        given |= {name: read(fields[name])} if name in fields else {}
    return given, reader.files


def spec_from(fields: dict[str, Any], folder: Path = Path()) -> Spec:
    checks.known_keys(fields, _ALL_KEYS)
    if checks.whole("version", fields.get("version", VERSION), 1) > VERSION:
        raise InputError(f"this release reads specs of version {VERSION} only. Upgrade pybridge.")
    variables = fields.get("variables")
    if not isinstance(variables, dict):
        raise InputError("there are no variables. Give each a section such as [variables.age].")
    checks.distinct(map(trimmed, variables), "variable name")
    sections = {
        name: entry if isinstance(entry, dict) else {"probabilities": entry}
        for name, entry in variables.items()
    }
    margins = {trimmed(name): _margin(name, entry, folder) for name, entry in sections.items()}
    arguments, covariate_files = _scenario(fields, folder)
    if len(margins) == 1 and "parameter" not in fields:
        fields = {"target": 1} | fields
    matrix, files = _target_or_parameter(fields, folder, list(margins))
    files += tuple(filter(None, (data_file(one.get("data"), folder) for one in sections.values())))
    n, seed = (
        checks.whole(name, fields[name]) if name in fields else None for name in ("n", "seed")
    )
    return Spec(
        margins,
        matrix if "target" in fields else None,
        matrix if "parameter" in fields else None,
        _options(fields),
        checks.one_of(
            "unreachable", _lowercased(fields.get("unreachable", "raise")), ("raise", "nearest")
        ),
        n,
        seed,
        (*files, *covariate_files),
        fields.get("min_eigenvalue", 0.0),
        arguments,
        list(sections.values()),
    )


def _target_or_parameter(
    fields: dict[str, Any], folder: Path, names: list[str]
) -> tuple[Any, tuple[Path, ...]]:
    """Return the number, matrix or pattern that the spec gives, and the file that held it."""
    if ("target" in fields) == ("parameter" in fields):
        raise InputError(
            "give either a target or a parameter, above the first [variables] section."
        )
    if "parameter" in fields and {"measure", *_REPAIR} & set(fields):
        raise InputError(
            "measure, unreachable and min_eigenvalue go with a target, not a parameter. "
            "Remove them."
        )
    if "parameter" in fields and "cokurtosis" in fields:
        raise InputError("cokurtosis goes with a target, not a parameter. Give df instead.")
    given = fields.get("target", fields.get("parameter"))
    files: tuple[Path, ...] = (folder / given.strip(),) if isinstance(given, str) else ()
    if files and isinstance(key(given), float):
        raise InputError(f"write the number {given!r} without quotes.")
    matrix = read_matrix(files[0], names) if files else given
    if isinstance(given, dict):
        with about("the target" if "target" in fields else "the parameter"):
            matrix = pattern_from(given)
    return matrix, files


def _options(fields: dict[str, Any]) -> dict[str, Any]:
    options = {name: _lowercased(fields[name]) for name in _OPTIONS if name in fields}
    family, loadings = options.get("family"), fields.get("loadings")
    if isinstance(family, dict) and "link" in family:
        with about("the family"):
            checks.known_keys(family, ("link", "loadings"))
        if "loadings" in family and loadings is not None:
            raise InputError("the loadings are given twice. Keep those in the family's table.")
        link, loadings = _lowercased(family["link"]), family.get("loadings", loadings)
    elif isinstance(family, dict):
        raise InputError('a family is a name, or a table such as { link = "clayton" }.')
    elif loadings is None:
        return options
    elif isinstance(family, str) and family.endswith("_factor"):
        link = family.removesuffix("_factor")
    else:
        raise InputError(
            'loadings go with a factor family, such as family = "clayton_factor". Set one, or '
            "remove them."
        )
    if isinstance(loadings, dict):
        checks.distinct(map(trimmed, loadings), "loading's name")
        loadings = {trimmed(name): value for name, value in loadings.items()}
    return options | {"family": Factor(link, loadings)}


def _lowercased(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _margin(name: str, entry: dict[str, Any], folder: Path) -> Margin | Continuous:
    with about(f"variable {name!r}", name):
        if misplaced := [one for one in entry if one in _ALL_KEYS]:
            raise InputError(f"move {listing(misplaced)} above the first [variables] section.")
        if isinstance(entry.get("labels"), list):
            entry["labels"] = [trimmed(x) if isinstance(x, str) else x for x in entry["labels"]]
        return margin_from(entry, f"variable {name!r}: ", folder)
