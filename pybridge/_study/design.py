"""What a study does, cut into batches that give the same records wherever they run."""

import math
import signal
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._base import InputError, checks, listing
from .._base.messages import api, say
from .._base.progress import showing
from .._base.threads import single_threaded_blas
from .._model.model import Model, check_sample_size
from .._model.scenario import Scenario
from .chance import sample_seed, seed_globals
from .returns import NUMBERS, as_rows

Function = Callable[[pd.DataFrame], Any]
Record = dict[str, Any]


class ForeignError(Exception):
    """An error of a user's function in another language, whose message stands alone."""


class Batch(NamedTuple):
    """Replicates `first` to `last`, counted from 1, of one model at one sample size."""

    model: str
    n: int
    first: int
    last: int

    def singles(self) -> list["Batch"]:
        return [self._replace(first=at, last=at) for at in range(self.first, self.last + 1)]

    def describe(self) -> str:
        return f"replicate {self.first} of model {self.model!r} at n = {self.n}"


@dataclass(frozen=True)
class Design:
    models: dict[str, Model | Scenario]
    sizes: list[int]
    replicates: int
    functions: dict[str, Function]
    seed: int
    accept: Function | None
    max_redraws: int
    exact: bool
    common_random_numbers: bool

    def batches(self, size: int) -> list[Batch]:
        return [
            Batch(name, n, first, min(first + size - 1, self.replicates))
            for name in self.models
            for n in self.sizes
            for first in range(1, self.replicates + 1, size)
        ]

    def only(self, name: str) -> "Design":
        """The part that a worker needs for one model."""
        return replace(
            self, models={name: self.models[name]}, functions={name: self.functions[name]}
        )


def as_models(models: Any) -> dict[str, Model | Scenario]:
    named = {"model": models} if isinstance(models, Model | Scenario) else models
    if not (
        isinstance(named, Mapping)
        and named
        and all(isinstance(m, Model | Scenario) for m in named.values())
    ):
        raise InputError(
            say(
                "models must be a {} or a scenario, or a {} of {}s by name.",
                api("Model"),
                api("dict"),
                api("Model"),
            )
        )
    checks.distinct(map(str, named), "model name")
    return {str(name): model for name, model in named.items()}


def _as_sizes(sizes: Any) -> Iterable[Any]:
    listed = checks.listed("sizes", sizes) if isinstance(sizes, range | Iterator) else sizes
    return np.atleast_1d(np.asarray(listed, object))


def as_design(
    models: Any,
    sizes: Any,
    function: Any,
    seed: int,
    replicates: Any = 1000,
    accept: Any = None,
    max_redraws: Any = 100,
    exact: Any = False,
    common_random_numbers: Any = False,
) -> Design:
    models = as_models(models)
    sizes = [checks.whole("each size", n, 1) for n in _as_sizes(sizes)]
    if not sizes:
        raise InputError("sizes is empty. Give at least one sample size.")
    checks.distinct(map(str, sizes), "size")
    check_sample_size(max(sizes), max(len(model.names) for model in models.values()))
    given = function if isinstance(function, Mapping) else dict.fromkeys(models, function)
    checks.distinct(map(str, given), "model name")
    functions = {str(name): one for name, one in given.items()}
    if set(functions) != set(models) or not all(map(callable, functions.values())):
        raise InputError(f"give one function of a sample, or one for each of {listing(models)}.")
    if accept is not None and not callable(accept):
        raise InputError("accept must be a function of a sample that says whether to keep it.")
    return Design(
        models,
        sizes,
        checks.whole("replicates", replicates, 1),
        functions,
        seed,
        accept,
        checks.whole("max_redraws", max_redraws),
        checks.flag("exact", exact),
        checks.flag("common_random_numbers", common_random_numbers),
    )


def run_batch(
    design: Design, batch: Batch, starting: Callable[[int], object] = int
) -> list[Record]:
    """`starting` is told of each replicate before it runs."""
    records = []
    with single_threaded_blas():
        for replicate in range(batch.first, batch.last + 1):
            starting(replicate)
            records.append(_replicate(design, batch, replicate))
    return records


def _replicate(design: Design, batch: Batch, replicate: int) -> Record:
    record: Record = {"replicate": replicate, "redraws": 0, "rows": [], "error": None}
    name = None if design.common_random_numbers else batch.model
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            for redraws in range(design.max_redraws + 1):
                record["redraws"] = redraws
                seed = sample_seed(design.seed, name, batch.n, replicate, redraws)
                with showing(False):  # The study has its own bar.
                    sample = design.models[batch.model].sample(batch.n, seed, exact=design.exact)
                if design.accept is None or checks.flag(
                    "what accept returns", _call(design.accept, sample.copy(), seed, 0)
                ):
                    record["rows"] = as_rows(_call(design.functions[batch.model], sample, seed, 1))
                    break
            else:
                record["error"] = f"no sample was accepted in {design.max_redraws} redraws"
        except (Exception, SystemExit) as error:  # It is this replicate's result.
            if _from_signal_handler(error):
                raise
            kind = "" if isinstance(error, ForeignError) else f"{type(error).__name__}: "
            record["error"] = f"{kind}{error}"
    record["warning"] = "; ".join(dict.fromkeys(str(one.message) for one in caught)) or None
    return record


def _call(function: Any, sample: pd.DataFrame, seed: np.random.SeedSequence, role: int) -> Any:
    for_r = seed_globals(seed, role)
    if hasattr(type(function), "__study_fingerprint__"):
        return function(sample, seed=for_r)
    return function(sample)


def _from_signal_handler(error: BaseException) -> bool:
    """A handler that exits, as on a scheduler's SIGTERM, means to end the program."""
    if not isinstance(error, SystemExit):
        return False
    handlers = [getattr(signal.getsignal(one), "__code__", None) for one in signal.valid_signals()]
    return any(frame.f_code in handlers for frame, _ in traceback.walk_tb(error.__traceback__))


def tidy(batches: list[Batch], records: Mapping[Batch, list[Record]], seed: int) -> pd.DataFrame:
    failed = [[None, *[math.nan] * len(NUMBERS)]]
    rows = [
        [batch.model, batch.n, one["replicate"], *row, one["redraws"], one["error"], one["warning"]]
        for batch in batches
        for one in records[batch]
        for row in one["rows"] or failed
    ]
    columns = ["model", "n", "replicate", "parameter", *NUMBERS, "redraws", "error", "warning"]
    frame = pd.DataFrame(rows, columns=columns)
    p = frame.pop("p")
    if p.notna().any():
        frame["p"] = p
    frame.attrs["seed"] = seed
    return frame
