"""Every case against each peer: live where that version is installed, else from its recording."""

from collections import Counter
from dataclasses import replace
from functools import cache

import pytest

from comparisons import record
from comparisons.cases import cases
from pybridge.compat import genord
from pybridge.rbridge import _calls, _peers
from pybridge.rbridge._judge import judge
from tests.needs import r_obstacle

RECORDINGS = {path.stem: record.load(path) for path in sorted(record.FOLDER.glob("*.jsonl"))}
cases = cache(cases)


@cache
def installed():
    return {} if r_obstacle() else record.installed()


def recorded(stem, name):
    head, outcomes = RECORDINGS[stem]
    return cases(head["peer"], head["version"])[name], head["version"], outcomes[name][1]


def test_the_recordings_are_complete_and_current():
    assert set(RECORDINGS) == {
        "GenOrd-2.1.0",
        "GenOrd-1.4.0",
        "orddata-0.1",
        "bindata-0.9-24",
        "CUB-1.1.5",
    }
    for head, outcomes in RECORDINGS.values():
        calls = cases(head["peer"], head["version"])
        assert head["cases"] == len(calls)
        assert {name: one[0] for name, one in outcomes.items()} == {
            name: record.digest(call) for name, call in calls.items()
        }
    assert RECORDINGS["GenOrd-2.1.0"][0]["cases"] >= 200


@pytest.mark.parametrize(
    ("stem", "name"), [(stem, name) for stem, (_, all_) in RECORDINGS.items() for name in all_]
)
def test_case(stem, name, record_property):
    call, version, outcome = recorded(stem, name)
    live = (call.peer, version) in installed()
    record_property(
        "peer", f"{call.peer} {version}, {'live' if live else 'not installed: recording used'}"
    )
    if live:
        outcome = _peers.run(call, installed()[call.peer, version])[1]
    result = judge(call, version, outcome)
    assert result, repr(result)
    assert bool(result.python) == ("refuse" not in name), repr(result)


def test_genords_own_faults_are_few_and_include_the_known_ones():
    names = RECORDINGS["GenOrd-2.1.0"][1]
    verdicts = {
        name: judge(*recorded("GenOrd-2.1.0", name)).verdict
        for name in names
        if name.startswith("ordcont")
    }
    assert {verdicts[name] for name in verdicts if "wrong" in name} == {"peer_wrong"}
    assert Counter(verdicts.values())["match"] > 0.8 * len(verdicts)


@pytest.mark.parametrize(
    ("stem", "name", "spoil"),
    [
        ("GenOrd-2.1.0", "contord-direct-3", lambda value: value + 1e-8),
        ("GenOrd-2.1.0", "contord-direct-3", lambda value: value[:-1]),
        (
            "GenOrd-2.1.0",
            "ordcont-inverse-3",
            lambda value: type(value)([value[0] * 0.9999, *value[1:]], value.names),
        ),
        (
            "GenOrd-2.1.0",
            "ordcont-wrong-rare-coins",
            lambda value: type(value)([value[0] * 0.9999, *value[1:]], value.names),
        ),
        ("GenOrd-2.1.0", "ordsample-sample-3", lambda value: value[[1, 0, *range(2, 200)]]),
        ("GenOrd-2.1.0", "ordsample-wrong-fair-coins-sample", lambda value: value[::-1]),
        ("orddata-0.1", "rmvord_b-conversion-4", lambda value: value + 1),
        ("bindata-0.9-24", "commonprob2sigma-sigma-2", lambda value: value * 0.95),
    ],
)
def test_a_wrong_value_makes_the_comparison_fail(stem, name, spoil, monkeypatch):
    call, version, outcome = recorded(stem, name)
    assert judge(call, version, outcome)
    right = _calls.FUNCTIONS[call.function]
    monkeypatch.setitem(_calls.FUNCTIONS, call.function, lambda **given: spoil(right(**given)))
    assert judge(call, version, outcome).verdict == "mismatch"


@pytest.mark.parametrize("data", ["issp", "heavy"])
def test_where_estimates_differ_ours_are_the_more_likely(data):
    for method in ("two-step", "full", "full-normal"):
        call, version, outcome = recorded("GenOrd-2.1.0", f"estcontord-{method}-{data}")
        theirs, x = outcome.fields, call.arguments["x"]
        margins = [value for name, one in theirs.items() if "margin" in name for value in one]
        at_theirs = genord.logLfull([*theirs["rho"], *margins, *theirs.get("df", [])], x)
        assert call.run(version).fields["log.lik.max"][0] <= at_theirs


def test_a_refusal_without_evidence_is_a_mismatch():
    call, version, outcome = recorded("GenOrd-2.1.0", "ordcont-wrong-fair-coins")
    assert judge(call, version, replace(outcome, witness={})).verdict == "mismatch"
