"""The benchmark's rows for the audit: what watching adds to a script's loop, and the rest."""

import sys
import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from comparisons.benchmark.bench import Bench, Row

_CALLS = {
    "GenOrd": 'ordsample(200, marginal, Sigma, cormat = "continuous")',
    "bindata": "rmvbin(200, c(0.3, 0.4, 0.5), sigma = Sigma)",
}
# Watched and unwatched calls take turns in one process, as the machine's speed varies.
_SCRIPT = """
library({peer})
marginal <- list(c(0.2, 0.7), 0.4, c(0.1, 0.5, 0.9))
Sigma <- 0.7 * diag(3) + 0.3
loop <- function({name}) system.time(for (i in 1:100) {call}, gcFirst = FALSE)[[3]]
original <- environment({name})${name}
cat(rowSums(replicate({turns}, c(loop(original), loop({name})))), proc.time()[[3]], "\\n")
"""


def overhead(bench: Bench) -> Iterator[Row]:
    def measure(peer: str) -> list[object]:
        if not bench.version(peer):
            return ["not installed", "", "", "", ""]
        call, path = _CALLS[peer], bench.folder / "audited.R"
        turns = 100 // bench.scale
        path.write_text(_SCRIPT.format(peer=peer, call=call, name=call.split("(")[0], turns=turns))
        start = time.perf_counter()
        printed = bench.run(sys.executable, "-m", "pybridge", "audit", path)
        plain, watched, script = np.array(printed.split()[:3], float)
        rest = time.perf_counter() - start - script
        added = f"{watched / plain - 1:.1%}"
        return [f"{plain:.3g} s", f"{watched:.3g} s", added, "10%", f"{rest:.2g} s"]

    for peer, call in _CALLS.items():
        yield f"{10_000 // bench.scale:,} of `{call}`", partial(measure, peer)
