"""Prepare to run an R script with its calls traced, and read what audit.R wrote about it."""

import json
import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._base import Array, FilePath, SetupError, atomic
from ..compat._registry import DROP_INS
from . import _peers
from ._calls import r_name

_HOME = Path(__file__).parent


def prepare(
    folder: Path, script: FilePath, arguments: Sequence[str], library: _peers.Library
) -> list[str]:
    """Return the arguments with which Rscript runs the script and writes evidence to `folder`."""
    atomic.read_bytes(script)
    path = os.fspath(atomic.as_path(script))
    request: dict[str, Iterable[str]] = {
        "home": [str(_HOME)],
        "command": [os.path.join(".", path) if path.startswith("-") else path, *arguments],
        "libraries": _peers.libraries(library),
        "packages": ["GenOrd", "orddata", "bindata"],
        # ra2ba only compares with 0, and its data differ in every call.
        "functions": [r_name(name) for name in DROP_INS if name != "ra2ba"],
    }
    (folder / "request").mkdir()
    for name, texts in request.items():
        content = b"".join(text.encode(errors="surrogateescape") + b"\0" for text in texts)
        (folder / "request" / name).write_bytes(content)
    return ["--no-init-file", str(_HOME / "audit.R"), str(folder)]


def read(folder: Path) -> tuple[dict[str, Any], Iterable[dict[str, Any]]]:
    """Return how the script ended, and the evidence on each distinct call."""
    if not (folder / "evidence").exists():
        raise SetupError("R stopped before the audit was complete. Its message is above.")
    lines = (folder / "evidence").read_text().splitlines()
    values = (_value(json.loads(line), folder / "numbers") for line in lines)
    return next(values), values


def _value(node: Any, numbers: Path) -> Any:
    """Decode an R value: a list to a list or dict, a named vector to a Series, or a scalar."""
    if node is None:
        return None
    names = node["names"]
    if "items" in node:
        items = [_value(item, numbers) for item in node["items"]]
        distinct = all(names) and len(set(names)) == len(items) > 0
        return dict(zip(names, items, strict=True)) if distinct else items
    if "text" in node:
        return node["text"][0] if len(node["text"]) == 1 else node["text"]
    size = math.prod(node["shape"])
    array: Array = np.fromfile(numbers, "<f8", size, offset=8 * (node["end"] - size))
    missing = np.isnan(array)
    array[missing] = np.nan  # R's NA is a signalling NaN.
    if node["type"] == "logical" and not missing.any():
        array = array.astype(bool)
    if node["shape"] == [1]:
        return array.item()
    return pd.Series(array, names) if names else array.reshape(node["shape"], order="F")
