"""The R package keeps its interface, and its answers about objects that the release kept."""

import json
import sys
from pathlib import Path

import pytest

from tests.programs import r_libraries, sh
from tests.release.interface import breaks
from tests.release.stored import RELEASES, stored

OBSERVE = Path(__file__).with_name("observe.R")


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
@pytest.mark.install
def test_the_interface_and_the_kept_objects(release, r_library, tmp_path):
    variables = {"R_LIBS": r_libraries(r_library), "PYBRIDGE_PYTHON": sys.executable}
    sh(tmp_path, "Rscript", OBSERVE, release / "kept.rds", "out", LC_ALL="C.UTF-8", **variables)
    seen = json.loads((tmp_path / "out").read_text(encoding="utf-8"))
    assert breaks(stored("interface-r", release), seen["interface"]) == []
    for name, released in stored("answers-r", release).items():
        for question, answer in released.items():
            if isinstance(answer, dict):
                answer["numbers"] = pytest.approx(answer["numbers"], rel=1e-6, abs=1e-9)
            assert seen["answers"][name][question] == answer, f"{question} of {name}"


def test_a_spoilt_listing_is_caught():
    spoilt = stored("interface-r")
    del spoilt["pb_cub"], spoilt["vcov(<pb_fit>)"]
    spoilt["pb_save"]["arguments"].reverse()
    spoilt["simulate(<pb_model>)"]["arguments"][1][2] = "2"
    spoilt["<pb_model>"]["elements"].remove("family")
    spoilt["coef(<pb_fit>)"]["arguments"].insert(1, ["new", "positional or keyword", "NULL"])
    assert set(breaks(stored("interface-r"), spoilt)) == {
        "pb_cub: is gone",
        "vcov(<pb_fit>): is gone",
        "pb_save: model has moved",
        "pb_save: path has moved",
        "pb_save: the arguments are in another order",
        "simulate(<pb_model>): nsim had the default 1, has 2",
        "<pb_model>: elements lost family",
    }
