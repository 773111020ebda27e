"""What record.py wrote of each release."""

import json

from tests.needs import ROOT

FIRST, SECOND = RELEASES = [
    ROOT / "tests/data/released" / name for name in ("0.1.0", "0.1.0-d740d1b")
]


def stored(name, release=FIRST):
    return json.loads((release / f"{name}.json").read_text(encoding="utf-8"))
