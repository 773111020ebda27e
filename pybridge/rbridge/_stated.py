"""What a spec or a saved model states, beside the model that pybridge made of it.

R is given the file's own numbers, so that a fault in reading them cannot reach both sides.
"""

import json
import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .._base import Array, InputError, Measure, atomic, listing
from .._io.distributions import count_keys
from .._io.spec import Spec, read_source
from .._margins import Margin
from .._margins.variables import refuse_long
from .._model.model import Model
from .._model.scenario import Scenario
from ._calls import Call

# The parameters of each distribution that R has too, in SciPy's order.
_COUNTS = {
    "poisson": ("mu",),
    "bernoulli": ("p",),
    "binom": ("n", "p"),
    "nbinom": ("n", "p"),
    "geom": ("p",),
    "hypergeom": ("M", "n", "N"),
}
_PARAMETERS = {"cub": ("m", "pi", "xi"), "moments": ("mean", "sd")}

# A saved model does not say whether it is a nearest one, or with which min_eigenvalue. That is
# read from its latent matrix up to here. Any wrong matrix is the nearest under some larger limit.
_LARGEST_INFERRED_FLOOR = 0.05
# The search for a nearest model leaves an eigenvalue of 0 below this.
_SINGULAR = 1e-4


@dataclass(frozen=True)
class Stated:
    label: str
    model: Model
    # Each variable's section of the file.
    sections: list[dict[str, Any]]
    family: str
    df: float
    measure: Measure
    # As the file has them: None, a number, a matrix or a pattern.
    given_target: Any
    given_latent: Any
    # The least latent eigenvalue, if a nearest model may stand in for the target.
    floor: float | None
    # Whether `floor` was inferred from the latent matrix, because the file does not state it.
    floor_is_inferred: bool = False
    cokurtosis: Any = None
    seed: int | None = None

    @property
    def margins(self) -> list[Margin]:
        return list(self.model.margins.values())

    @cached_property
    def values(self) -> list[Array]:
        def stated(section: dict[str, Any], margin: Margin) -> Any:
            if section.get("values") is not None:
                return section["values"]
            if "distribution" in section or count_keys(section):
                return margin.values
            return np.arange(len(margin)) + (margin.labels != (False, True))

        return [np.array(stated(*one), float) for one in self._variables]

    @property
    def _variables(self) -> list[tuple[dict[str, Any], Margin]]:
        return list(zip(self.sections, self.margins, strict=True))

    @cached_property
    def target(self) -> Array | None:
        return self._matrix(self.given_target, self.model.target)

    @cached_property
    def latent(self) -> Array:
        stated = self._matrix(self.given_latent, self.model.parameter)
        return self.model.parameter.to_numpy() if stated is None else stated

    def _matrix(self, given: Any, ours: Any) -> Array | None:
        if given is None:
            return None
        count = len(self.sections)
        matrix = np.broadcast_to(np.array(given if _is_plain(given) else ours, float), (count,) * 2)
        return np.where(np.eye(count), 1.0, (matrix + matrix.T) / 2)

    @cached_property
    def target_error(self) -> float:
        """Return the model's largest distance from the target, as pybridge computes it."""
        if self.target is None:
            return 0.0
        return float(np.abs(self.model.association(self.measure).to_numpy() - self.target).max())

    @property
    def claims_to_be_nearest(self) -> bool:
        return self.floor is not None and self.target_error > 1e-8

    def call(self) -> Call:
        """Return the single R call that all checks of the model use."""
        shapes = [
            _shape(section, margin) or ("probabilities", margin.probabilities)
            for section, margin in self._variables
        ]
        arguments = {
            "shapes": [shape for shape, _ in shapes],
            "numbers": [numbers for _, numbers in shapes],
            "support": self.values,
            "Sigma": self.latent,
            **{key: getattr(self, key) for key in ("family", "df", "measure", "target", "floor")},
        }
        # A latent matrix that pybridge solved for is an answer, to be judged. Whatever it is, the
        # recording of this spec is found.
        return Call("model", arguments, "mvtnorm", slack=2 if self.given_latent is None else 1e-9)

    def unverified_inputs(self) -> list[tuple[str, str]]:
        """Return the inputs that R could not compute independently, each with the reason."""
        unverified = [
            (f"the margin of {name!r}", "R does not compute it, and was given pybridge's")
            for name, one in zip(self.model.names, self._variables, strict=True)
            if _shape(*one) is None
        ]
        for name, given in (("target", self.given_target), ("parameter", self.given_latent)):
            if given is not None and not _is_plain(given):
                why = "R was given the matrix that pybridge made of the pattern or file"
                unverified.append((f"the {name}'s own entries", why))
        return unverified


def _is_plain(given: Any) -> bool:
    return isinstance(given, int | float | list)


def _shape(section: dict[str, Any], margin: Margin) -> tuple[str, Any] | None:
    """Return the name and parameters from which R computes a margin, or None if it cannot."""
    for shape in ("probabilities", "counts", "cumulative"):
        if shape in section:
            return shape, np.atleast_1d(section[shape])
    for shape, names in _PARAMETERS.items():
        if shape in section:
            return shape, [section[shape][name] for name in names]
    if count_keys(section):
        return None
    given = section["distribution"]
    name = given["name"].strip().lower()
    if name not in _COUNTS or "values" in section:
        return None
    return name, [*(given[one] for one in _COUNTS[name]), given.get("loc", 0)]


def read(path: Path, min_eigenvalue: float | None = None) -> Stated:
    source = read_source(path)
    if isinstance(source, Scenario) or (isinstance(source, Spec) and source.scenario):
        raise InputError(
            f"{path.name!r} is a scenario, which the R peers cannot compute. Compare the model of "
            'one arm, saved in Python by scenario.given(...).save("arm.json").'
        )
    if others := [name for name, one in source.margins.items() if not isinstance(one, Margin)]:
        raise InputError(
            f"the R peers have no continuous variables, so they cannot check {listing(others)}. "
            "Compare a model of the ordinal variables alone."
        )
    if len(source.margins) == 1:
        raise InputError(f"{path.name!r} has one variable, and the R peers check pairs. Add one.")
    refuse_long(source.margins, "the R peers", "Compare a model of the other variables.")
    if isinstance(source, Model):
        return _of_saved(path.name, source, json.loads(atomic.read_bytes(path)), min_eigenvalue)
    if min_eigenvalue is not None:
        raise InputError("--min-eigenvalue is for a saved model. A spec has a key of that name.")
    return of_spec(path.name, source)


def _family(model: Model, name: str, df: float | None) -> tuple[str, float]:
    if model.family not in ("gaussian", "t", "binary_conversion"):
        raise InputError(f"no R peer has the {model.family} family. Compare a gaussian or t model.")
    df = math.inf if df is None else float(df)
    return name if name == "binary_conversion" else "gaussian" if math.isinf(df) else "t", df


def of_spec(label: str, spec: Spec) -> Stated:
    model, options = spec.model(), spec.options
    df = model.df if "cokurtosis" in options else options.get("df")
    return Stated(
        label,
        model,
        spec.sections,
        *_family(model, options.get("family", "gaussian"), df),
        options.get("measure", "pearson"),
        spec.target,
        spec.parameter,
        spec.min_eigenvalue if spec.unreachable == "nearest" else None,
        cokurtosis=options.get("cokurtosis"),
        seed=spec.seed,
    )


def _of_saved(label: str, model: Model, fields: dict[str, Any], floor: float | None) -> Stated:
    family, df = _family(model, fields["family"], fields["df"])
    is_read = floor is None
    if fields["target"] is None or family == "binary_conversion":
        floor = None
    elif floor is None:
        least = float(np.linalg.eigvalsh(model.parameter)[0])
        if least <= _LARGEST_INFERRED_FLOOR + _SINGULAR:
            floor = round(least, 8) if least > _SINGULAR else 0.0
    given = fields["measure"], fields["target"], fields["parameter"]
    return Stated(label, model, fields["variables"], family, df, *given, floor, is_read)
