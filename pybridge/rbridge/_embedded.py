"""R inside this process. Values cross as objects; no R source is ever built from them."""

import os
import sys
import warnings
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._base import InputError, SetupError
from . import _setup


@cache
def _interface() -> Any:
    if "rpycall" in sys.modules:
        raise SetupError("this Python runs inside R, where rpy2 can crash. Compare from Python.")
    if problem := _setup.obstacle():
        raise SetupError(problem)
    # rpy2 puts the system's library folders on this path. A Python started afterwards, such as a
    # study's worker, would find another libpython there.
    library_path = os.environ.get("LD_LIBRARY_PATH")
    try:
        from rpy2 import rinterface

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Environment variable .* redefined by R")
            rinterface.initr()
    except Exception as error:  # A failed link surfaces as any of several kinds.
        cause = str(error).strip()[:200]
        raise SetupError(f"rpy2 could not start R ({cause}). {_setup.rebuild_advice()}") from None
    finally:
        os.environ.pop("LD_LIBRARY_PATH", None)
        os.environ.update({"LD_LIBRARY_PATH": library_path} if library_path else {})
    return rinterface


@cache
def _helpers() -> Any:
    r = _interface()
    helpers = r.baseenv["new.env"](parent=r.baseenv)
    for name in ("peers.R", "model.R"):
        r.baseenv["sys.source"](str(Path(__file__).with_name(name)), envir=helpers)
    return helpers


def call(name: str, *arguments: Any) -> Any:
    """Call a function of peers.R or model.R, and return its value."""
    return _from_r(_helpers()[name](*map(_to_r, arguments)))


def _to_r(value: Any) -> Any:
    r = _interface()
    if value is None:
        return r.NULL
    if isinstance(value, str):
        return r.StrSexpVector([value])
    if isinstance(value, Mapping | list | tuple):
        items = list(value.values() if isinstance(value, Mapping) else value)
        result = r.baseenv["list"](*map(_to_r, items))
        if isinstance(value, Mapping) and items:
            result.do_slot_assign("names", r.StrSexpVector(list(map(str, value))))
        return result
    array = np.asarray(value)
    kind = {"b": r.BoolSexpVector, "U": r.StrSexpVector}.get(array.dtype.kind)
    if kind is None and array.dtype.kind not in "iuf":
        raise InputError(f"a {type(value).__name__} cannot be passed to R. Give numbers or text.")
    flat = array.ravel(order="F")
    result = (
        kind(flat.tolist()) if kind else r.FloatSexpVector.from_memoryview(flat.astype(float).data)
    )
    if array.ndim > 1:
        result.do_slot_assign("dim", r.IntSexpVector(list(array.shape)))
    return result


def _from_r(value: Any) -> Any:
    """Convert an R list to a list or dict, text to a list, and numbers to an array or Series."""
    r = _interface()
    if value is r.NULL or value.typeof == r.RTYPES.NILSXP:
        return None
    attributes = {
        name: value.do_slot(name) for name in ("names", "dim") if name in value.list_attrs()
    }
    if value.typeof == r.RTYPES.VECSXP:
        items = [_from_r(item) for item in value]
        return (
            dict(zip(attributes["names"], items, strict=True)) if "names" in attributes else items
        )
    if value.typeof == r.RTYPES.STRSXP:
        return list(value)
    array = np.array(value.memoryview() if len(value) else [], dtype=float)
    if "names" in attributes:
        return pd.Series(array, list(attributes["names"]))
    return array.reshape(tuple(attributes["dim"]), order="F") if "dim" in attributes else array
