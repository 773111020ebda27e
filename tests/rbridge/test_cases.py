"""Every case against each peer: live where that version is installed, else from its recording."""

from collections import Counter
from functools import cache

import pytest

from comparisons import record
from pybridge.compat import genord
from pybridge.rbridge import _peers
from pybridge.rbridge._judge import judge
from tests.needs import lacking, r_obstacle
from tests.rbridge.recorded import CASES, RECORDINGS, judged, recorded


@cache
def installed():
    return {} if r_obstacle() else record.installed()


def test_the_recordings_hold_every_case_and_no_more():
    sizes = {
        "GenOrd-2.1.0": 314,
        "GenOrd-1.4.0": 207,
        "orddata-0.1": 132,
        "bindata-0.9-24": 57,
        "CUB-1.1.5": 5,
        "polycor-0.8-1": 6,
    }
    assert {stem: len(own) for stem, own in CASES.items()} == sizes
    assert {stem: len(own.entries) for stem, own in RECORDINGS.items()} == sizes
    for stem, recording in RECORDINGS.items():
        peer, version = stem.split("-", 1)
        assert recording.versions() == {peer: [version]}


def check(result, name):
    assert result, repr(result)
    assert bool(result.python) == ("refuse" not in name), repr(result)


def live(stem, name):
    call, version, _ = recorded(stem, name)
    return judge(call, version, _peers.run(call, installed()[call.peer, version])[1])


# R takes ten seconds for each, so the usual tests use the recording.
LONG = [("polycor-0.8-1", f"fit_table-{table}") for table in ("midtown", "issp")]


@pytest.mark.parametrize(
    ("stem", "name"), [(stem, name) for stem, own in CASES.items() for name in own]
)
def test_case(stem, name, record_property):
    call, version, _ = recorded(stem, name)
    is_live = (call.peer, version) in installed() and (stem, name) not in LONG
    record_property("peer", f"{call.peer} {version}, {'live' if is_live else 'recorded'}")
    check(live(stem, name) if is_live else judged(stem, name)[0], name)


@pytest.mark.install
@pytest.mark.parametrize(("stem", "name"), LONG)
def test_a_long_case_live(stem, name, record_property):
    if tuple(stem.split("-", 1)) not in installed():
        lacking(f"{stem} is not installed")
    record_property("peer", f"{stem.replace('-', ' ', 1)}, live")
    check(live(stem, name), name)


def test_genords_own_faults_are_few_and_include_the_known_ones():
    names = CASES["GenOrd-2.1.0"]
    verdicts = {
        name: judged("GenOrd-2.1.0", name)[0].verdict
        for name in names
        if name.startswith("ordcont")
    }
    assert {verdicts[name] for name in verdicts if "wrong" in name} == {"peer_wrong"}
    assert Counter(verdicts.values())["match"] > 0.8 * len(verdicts)


@pytest.mark.parametrize("data", ["issp", "heavy"])
def test_where_estimates_differ_ours_are_the_more_likely(data):
    for method in ("two-step", "full", "full-normal"):
        case = "GenOrd-2.1.0", f"estcontord-{method}-{data}"
        (call, _, outcome), ours = recorded(*case), judged(*case)[0].python
        theirs, x = outcome.fields, call.arguments["x"]
        margins = [value for name, one in theirs.items() if "margin" in name for value in one]
        at_theirs = genord.logLfull([*theirs["rho"], *margins, *theirs.get("df", [])], x)
        assert ours["log.lik.max"][0] <= at_theirs
