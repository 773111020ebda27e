"""A model as versioned JSON. docs/reference/formats.md describes the format.

Every later release must read every version that was ever released, so a change to what is
written needs a new VERSION, a migration here and a stored example under tests/data/released.
A model is written in the oldest version that can hold it, so that older releases read it too.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from .._base import Array, Error, InputError, about, checks
from .._constructions import resolve
from .._constructions.base import Joint
from .._constructions.tabulated import from_stored_table
from .._margins import Margin, measures
from .._margins.continuous import Continuous, tabulated
from .._margins.mixed import has_many_values
from .._margins.tabulated import Tabulated, for_json
from .._margins.variables import Variables, as_matrix, as_variables

FORMAT = "pybridge-model"
VERSION = 3


def dumps(variables: Variables, joint: Joint, measure: str, target: Array | None) -> str:
    parameter, stored = joint.parameter, {name: stored_margin(m) for name, m in variables.items()}
    fields: dict[str, Any] = {
        "format": FORMAT,
        "version": max(
            joint.version, 3 * (len(variables) == 1), *(version for version, _ in stored.values())
        ),
        "family": joint.family,
        "df": joint.df,
        "measure": measure,
        "variables": [{"name": name, **entry} for name, (_, entry) in stored.items()],
        "target": None if target is None else target.tolist(),
        "parameter": parameter.tolist()
        if isinstance(parameter, np.ndarray)
        else for_json(parameter),
        **joint.stored(),
    }
    return laid_out(fields)


def laid_out(fields: dict[str, Any]) -> str:
    lines = [f" {json.dumps(key)}: {_rows(value)}" for key, value in fields.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def parsed(content: str | bytes) -> Any:
    try:
        return json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"this is not a whole JSON file ({error}). Give a model that pybridge saved."
        ) from None


@contextmanager
def reading(kind: str) -> Iterator[None]:
    try:
        yield
    except Error:
        raise
    except (KeyError, TypeError, ValueError, IndexError, AttributeError) as error:
        fault = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(f"the {kind} is damaged: {fault}. Save it again.") from None


def restored(fields: Any) -> tuple[Variables, Joint, str, Array | None]:
    check_version(fields, FORMAT, VERSION, "model")
    with reading("model"):
        return _read(fields)


def stored_margin(margin: Margin | Continuous) -> tuple[int, dict[str, Any]]:
    """Return the oldest model format that can hold a margin, and the margin's fields."""
    if isinstance(margin, Continuous):
        return 3 if tabulated(margin).quantiles.heaps else 2, tabulated(margin).stored()
    fields = {"probabilities": margin.probabilities.tolist(), "values": margin.values.tolist()}
    is_boolean = margin.labels and isinstance(margin.labels[0], bool)
    version = 3 if has_many_values(margin) else 2 if is_boolean else 1
    return version, fields | {"labels": margin.labels}


def margin_of(entry: dict[str, Any]) -> Any:
    if {"distribution", "quantiles"} & set(entry):
        return Continuous(Tabulated.restored(entry))
    return Margin(entry["probabilities"], entry["values"], entry["labels"])


def check_version(fields: Any, name: str, newest: int, kind: str) -> None:
    if not isinstance(fields, dict) or fields.get("format") != name:
        raise InputError(f'this is not a pybridge {kind}: it lacks "format": "{name}".')
    if fields.get("version") not in range(1, newest + 1):
        raise InputError(
            f"the {kind} has format version {fields.get('version')!r}, and this release reads up "
            f"to {newest}. Upgrade pybridge."
        )


def _rows(value: Any) -> str:
    """Return compact JSON, with one line for each row of a matrix or each variable."""
    flat = partial(json.dumps, ensure_ascii=False, allow_nan=False)
    if isinstance(value, list) and value and isinstance(value[0], list | dict):
        return "[\n  " + ",\n  ".join(map(flat, value)) + "\n ]"
    return flat(value)


def _read(fields: dict[str, Any]) -> tuple[Variables, Joint, str, Array | None]:
    checks.distinct([entry["name"] for entry in fields["variables"]], "variable name")
    margins = {}
    for entry in fields["variables"]:
        with about(f"variable {entry['name']!r}", entry["name"]):
            margins[entry["name"]] = margin_of(entry)
    variables = as_variables(margins)
    target, parameter = fields["target"], fields["parameter"]
    if target is not None:
        target = as_matrix(target, list(variables), "the target")
    if parameter in ("inf", "-inf"):
        parameter = float(parameter)
    if "table" in fields:
        name = str(fields["family"])
        joint: Joint = from_stored_table(variables, name, parameter, fields["table"])
    else:
        family = resolve(fields["family"], fields["df"], len(variables))
        family.admit(variables)
        joint = family.restore(variables, parameter, fields)
    return variables, joint, measures.as_measure(fields["measure"]), target
