"""The benchmark's rows for cluster trials: against the same people without clusters, and peers."""

from collections.abc import Iterator
from functools import partial

from comparisons.benchmark.bench import Bench, Row, ratio


def against_none(bench: Bench) -> Iterator[Row]:
    for design in ("parallel", "unequal sizes", "stepped wedge"):
        yield f"Clusters: {design}", partial(_measure, bench, design)
    for peer in ("simstudy", "NestBin"):
        yield f"Clusters: {peer}", partial(_peer, bench, peer)


def _measure(bench: Bench, design: str) -> list[object]:
    ours, plain = (bench.python("clusters", rows=10 * bench.rows, design=d) for d in (design, ""))
    return [f"{10 * bench.rows:,}", ours, "no clusters", plain, ratio(ours, plain), "at most 2"]


def _peer(bench: Bench, peer: str) -> list[object]:
    rows = max(100, bench.rows // 10)
    ours, theirs = bench.python("clusters", rows=rows, design="parallel"), bench.r(peer, peer, rows)
    return [f"{rows:,}", ours, peer, theirs or "not installed", ratio(ours, theirs), ""]
