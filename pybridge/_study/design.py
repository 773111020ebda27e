"""What a study does, cut into batches that give the same records wherever they run."""

import copy
import inspect
import math
import signal
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._base import InputError, checks, listing
from .._base.messages import advice, api, option, say
from .._base.progress import showing
from .._base.threads import single_threaded_blas
from .._model.model import Model, check_sample_size
from .._model.scenario import Scenario, paired_sample
from .returns import NUMBERS, as_rows
from .seeds import sample_seed, seed_globals

Function = Callable[[Any], Any]
Source = Model | Scenario | Callable[[int, np.random.Generator], Any]
Record = dict[str, Any]

# Between a record's warnings, which may hold "; " themselves. The results show it as "; ".
AND = "; \x1f"


class ForeignError(Exception):
    """An error in a user's R function. Its message is shown without the name of a type."""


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
    models: dict[str, Source]
    sizes: list[int]
    replicates: int
    functions: dict[str, Function]
    seed: int
    accept: Function | None
    max_redraws: int
    exact: bool
    common_random_numbers: bool

    @property
    def generators(self) -> dict[str, Source]:
        return {name: model for name, model in self.models.items() if callable(model)}

    def batches(self, size: int) -> list[Batch]:
        return [
            Batch(name, n, first, min(first + size - 1, self.replicates))
            for name in self.models
            for n in self.sizes
            for first in range(1, self.replicates + 1, size)
        ]


def as_models(models: Any) -> dict[str, Source]:
    named = models if isinstance(models, Mapping) else {"model": models}
    if not (named and all(isinstance(m, Model | Scenario) or callable(m) for m in named.values())):
        raise InputError(
            say(
                "models must be a {}, a scenario or a function that generates a sample, or a {} "
                "of {}s, scenarios or such functions by name.",
                api("Model"),
                api("dict"),
                api("Model"),
            )
        )
    checks.distinct(map(str, named), "model name")
    return {str(name): model for name, model in named.items()}


def check_source(name: str, model: Source, exact: Any) -> None:
    if not callable(model):
        return
    if checks.flag("exact", exact):
        raise InputError(
            say("{} needs a model's table, but {} is a generator.", option(exact=True), repr(name))
            + advice("Leave it out, or draw exact samples inside the generator.")
        )
    try:
        with suppress(ValueError):  # Compiled code may have no signature.
            inspect.signature(model).bind(1, None)
    except TypeError:
        raise InputError(
            f"the generator {name!r} cannot be called with a size and a NumPy Generator. Write it "
            "as a function of (n, rng)."
        ) from None


def draw(model: Source, n: int, seed: np.random.SeedSequence, exact: bool, paired: bool) -> Any:
    if isinstance(model, Scenario) and paired and not exact:
        return paired_sample(model, n, seed)
    if not callable(model):
        return model.sample(n, seed, exact=exact)
    for_r = seed_globals(seed, 2)
    if hasattr(model, "__study_draw__"):  # An R function.
        return model.__study_draw__(n, for_r)
    return model(n, np.random.default_rng(seed))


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
    listed = checks.listed("sizes", sizes) if isinstance(sizes, range | Iterator) else sizes
    sizes = [checks.whole("each size", n, 1) for n in np.atleast_1d(np.asarray(listed, object))]
    if not sizes:
        raise InputError("sizes is empty. Give at least one sample size.")
    checks.distinct(map(str, sizes), "size")
    for name, model in models.items():
        check_source(name, model, exact)
        check_sample_size(max(sizes), 0 if callable(model) else len(model.names))
    given = function if isinstance(function, Mapping) else dict.fromkeys(models, function)
    checks.distinct(map(str, given), "model name")
    functions = {str(name): analysis for name, analysis in given.items()}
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


def new_record(
    at: int, error: str | None = None, redraws: int = 0, rows: Any = (), warning: str | None = None
) -> Record:
    outcome = {"rows": list(rows), "error": error, "warning": warning}
    return {"replicate": at, "redraws": redraws, **outcome}


def run_batch(
    design: Design, batch: Batch, starting: Callable[[int], object] = int
) -> list[Record]:
    """Run a batch's replicates. `starting` is called with the number of each before it runs."""
    records = []
    with single_threaded_blas():
        for replicate in range(batch.first, batch.last + 1):
            starting(replicate)
            records.append(_replicate(design, batch, replicate))
    return records


def _replicate(design: Design, batch: Batch, replicate: int) -> Record:
    record = new_record(replicate)
    name = None if design.common_random_numbers else batch.model
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            for redraws in range(design.max_redraws + 1):
                record["redraws"] = redraws
                seed = sample_seed(design.seed, name, batch.n, replicate, redraws)
                with showing(False):  # The study has its own bar.
                    model, paired = design.models[batch.model], design.common_random_numbers
                    sample = draw(model, batch.n, seed, design.exact, paired)
                if design.accept is None or checks.flag(
                    "what accept returns", _call(design.accept, copy.deepcopy(sample), seed, 0)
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
    record["warning"] = AND.join(dict.fromkeys(str(warning.message) for warning in caught)) or None
    return record


def _call(function: Any, sample: Any, seed: np.random.SeedSequence, role: int) -> Any:
    for_r = seed_globals(seed, role)
    if hasattr(type(function), "__study_fingerprint__"):
        return function(sample, seed=for_r)
    return function(sample)


def _from_signal_handler(error: BaseException) -> bool:
    """Return whether a signal handler, as for a scheduler's SIGTERM, is ending the program."""
    if not isinstance(error, SystemExit):
        return False
    handlers = [
        getattr(signal.getsignal(code), "__code__", None) for code in signal.valid_signals()
    ]
    return any(frame.f_code in handlers for frame, _ in traceback.walk_tb(error.__traceback__))


def tidy(batches: list[Batch], records: Mapping[Batch, list[Record]], seed: int) -> pd.DataFrame:
    """Return the records as the table of results."""
    failed = [[None, *[math.nan] * len(NUMBERS)]]
    rows = []
    for batch in batches:
        for record in records[batch]:
            warning = record["warning"] and record["warning"].replace(AND, "; ")
            before = batch.model, batch.n, record["replicate"]
            after = record["redraws"], record["error"], warning
            rows += [[*before, *row, *after] for row in record["rows"] or failed]
    columns = ["model", "n", "replicate", "parameter", *NUMBERS, "redraws", "error", "warning"]
    frame = pd.DataFrame(rows, columns=columns)
    p = frame.pop("p")
    if p.notna().any():
        frame["p"] = p
    frame.attrs["seed"] = seed
    return frame
