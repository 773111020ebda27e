"""Record what the installed R peers return for every case: ``python -m comparisons.record``.

The peers are looked for in R's own libraries and in each folder of PYBRIDGE_R_LIBRARY, so two
folders can hold two versions of one package. Only a peer that is found is recorded again.
"""

import hashlib
import json
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from comparisons.cases import cases
from pybridge._atomic import write_text
from pybridge._types import Array
from pybridge.rbridge import _peers, _setup
from pybridge.rbridge._calls import Call, Outcome
from pybridge.rbridge._judge import judge

FOLDER = Path(__file__).parent / "recorded"
PEERS = ("GenOrd", "orddata", "bindata", "CUB")


def installed() -> dict[tuple[str, str], list[str]]:
    """For each peer and version that R can load, the libraries in which to look for it."""
    folders = _peers.libraries(None)
    found: dict[tuple[str, str], list[str]] = {}
    for first in [[folder] for folder in folders] + [[]]:
        libraries = first + folders if first else []
        for peer in PEERS:
            if version := _peers.version_of(peer, libraries):
                found.setdefault((peer, version), libraries)
    return found


def digest(call: Call) -> str:
    """Tells whether a recording still belongs to its case."""
    text = json.dumps([call.function, call.seed, call.arguments], default=lambda x: x.tolist())
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _written(fields: dict[str, Array]) -> dict[str, Any]:
    def number(x: float) -> Any:
        return None if np.isnan(x) else int(x) if x == int(x) else x

    return {name: np.vectorize(number, [object])(array).tolist() for name, array in fields.items()}


def load(path: Path) -> tuple[dict[str, Any], dict[str, tuple[str, Outcome]]]:
    """A recording's description, and each case's digest and outcome."""

    def arrays(fields: dict[str, Any]) -> dict[str, Array]:
        return {name: np.array(values, dtype=float) for name, values in fields.items()}

    head, *rows = map(json.loads, path.read_text(encoding="utf-8").splitlines())
    return head, {
        row["case"]: (
            row["digest"],
            Outcome(arrays(row["fields"]), row["error"], arrays(row["witness"])),
        )
        for row in rows
    }


def record(peer: str, version: str, libraries: list[str]) -> None:
    calls, verdicts = cases(peer, version), Counter[str]()
    r = ".".join(map(str, _setup.r_version() or ()))
    rows: list[dict[str, Any]] = [
        {
            "peer": peer,
            "version": version,
            "R": r,
            "mvtnorm": _peers.version_of("mvtnorm", libraries),
            "cases": len(calls),
        }
    ]
    for name, call in calls.items():
        outcome = _peers.run(call, libraries)[1]
        result = judge(call, version, outcome)
        verdicts[result.verdict] += 1
        if not result:
            print(f"{name}: {result!r}")
        written = {
            "fields": _written(outcome.fields),
            "error": outcome.error,
            "witness": _written(outcome.witness),
        }
        rows.append({"case": name, "digest": digest(call), **written})
    lines = [json.dumps(row, separators=(",", ":")) + "\n" for row in rows]
    write_text(FOLDER / f"{peer}-{version}.jsonl", "".join(lines))
    print(f"{peer} {version}: {len(calls)} cases, {dict(verdicts)}")


def main() -> None:
    found = installed()
    if not found:
        raise SystemExit(f"None of {PEERS} is installed. Set PYBRIDGE_R_LIBRARY to their folders.")
    for (peer, version), libraries in found.items():
        record(peer, version, libraries)


if __name__ == "__main__":
    main()
