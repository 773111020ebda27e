"""A study under way, whichever language drives it."""

import math
import re
import secrets
from collections import Counter
from contextlib import nullcontext
from typing import Any

import numpy as np
import pandas as pd

from .._base import FilePath, InputError, PybridgeWarning, checks, warn
from .checkpoint import Checkpoint
from .design import AND, Batch, Record, as_design, new_record, run_batch, tidy
from .seeds import keeping_globals

# A study stops when this many replicates have killed their processes and none has worked.
_HOPELESS = 5
_KILLED = "killed its process"
_MOST_WARNINGS = 5
_NUMBER = re.compile(r"(?<![\w.])[-+]?\.?\d+([.,]\d+)*(e[-+]?\d+)?")


class Run:
    """A study's batches, and the records of those that are finished."""

    def __init__(
        self,
        models: Any,
        sizes: Any,
        function: Any,
        rng: Any = None,
        checkpoint: FilePath | None = None,
        check_function: bool = True,
        claimed: bool = False,
        **options: Any,
    ) -> None:
        """`claimed` is for a worker, whose session has checked and read the checkpoint."""
        self._checkpoint = None if checkpoint is None else Checkpoint(checkpoint)
        stored = self._checkpoint.stored if self._checkpoint else {}
        seed = stored.get("seed", secrets.randbelow(2**31)) if rng is None else _seed(rng)
        self.design = as_design(models, sizes, function, seed, **options)
        total = self.design.replicates * len(self.design.models) * len(self.design.sizes)
        size = stored.get("batch_size", min(100, math.ceil(total / 64)))
        self.batches = self.design.batches(size)
        self.records: dict[Batch, list[Record]] = {}
        self._deaths = 0
        if self._checkpoint and not claimed:
            self._checkpoint.claim(self.design, size, checks.flag("check_function", check_function))
            loaded = {batch: self._checkpoint.load(batch) for batch in self.batches}
            self.records = {batch: records for batch, records in loaded.items() if records}

    @property
    def pending(self) -> list[Batch]:
        return [batch for batch in self.batches if batch not in self.records]

    @property
    def any_worked(self) -> bool:
        return any(record["rows"] for records in self.records.values() for record in records)

    def unfinished(self) -> list[tuple[Batch, Batch]]:
        """Return the batches and replicates during which earlier sessions were killed."""
        return self._checkpoint.unfinished(self.pending) if self._checkpoint else []

    def here(self, batch: Batch) -> list[Record]:
        """Run a batch in this process."""
        noting = self._checkpoint.noting(batch) if self._checkpoint else nullcontext(int)
        with noting as starting, keeping_globals():
            return run_batch(self.design, batch, starting)

    def killed(self, single: Batch, cause: str, any_worked: bool) -> Record:
        """Return the record of a replicate that killed its process, or stop if all of them do."""
        error = f"{single.describe()} {_KILLED}" + f" with {cause}" * bool(cause)
        self._deaths += 1
        if self._deaths >= _HOPELESS and not (any_worked or self.any_worked):
            raise InputError(
                f"{error}, like others before it, and none has worked. Try the function on that "
                "sample, which study_sample draws again."
            )
        return new_record(single.first, error)

    def store(self, batch: Batch, records: list[Record]) -> None:
        if self._checkpoint:
            self._checkpoint.save(batch, records)

    def results(self) -> pd.DataFrame:
        records = [record for batch in self.batches for record in self.records[batch]]
        errors = [record["error"] for record in records if record["error"]]
        self.unfinished()  # Clears the notes of batches that are now done.
        if errors:
            deaths = [error for error in errors if _KILLED in error and error != errors[0]]
            warn(
                f"{len(errors):,} of {len(records):,} replicates failed; the column 'error' says "
                f"why. The first: {errors[0]}" + "".join(f". Also, {one}" for one in deaths[:3]),
                PybridgeWarning,
            )
        _show_warnings(records)
        return tidy(self.batches, self.records, self.design.seed)


def _show_warnings(records: list[Record]) -> None:
    """Give the commonest warnings, with counts. Those that differ only in numbers count as one."""
    counts: Counter[str] = Counter()
    first: dict[str, str] = {}
    for texts in (record["warning"].split(AND) for record in records if record["warning"]):
        kinds = [first.setdefault(_NUMBER.sub("#", text), text) for text in texts]
        counts.update(dict.fromkeys(kinds, 1))
    for text, count in counts.most_common(_MOST_WARNINGS):
        warn(f"{count:,} of {len(records):,} replicates warned: {text}", PybridgeWarning)
    if (more := len(counts) - _MOST_WARNINGS) > 0:
        warn(f"the column 'warning' holds other warnings too ({more:,} more).", PybridgeWarning)


def _seed(rng: Any) -> int:
    if isinstance(rng, np.random.Generator | np.random.SeedSequence):
        return int(checks.generator(rng).integers(2**53))
    return checks.whole("the seed", rng)
