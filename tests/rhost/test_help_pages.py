"""R leaves its defaults to Python, so its help pages must state Python's."""

import inspect
import re

import pytest

import pybridge as pb
from pybridge._base.messages import R
from tests.needs import ROOT

SOURCE = "".join(path.read_text(encoding="utf-8") for path in sorted((ROOT / "r/R").glob("*.R")))
PAGES = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "r/man").glob("*.Rd"))
FORMALS = dict(re.findall(r"^(pb_\w+) <- function\((.*?)\) ", SOURCE, re.M | re.S))
FORMALS["summary"] = re.search(r"^summary.pb_study <- function\((.*?)\) ", SOURCE, re.M | re.S)[1]
EMPTY = inspect.Parameter.empty
TWINS = {"pb_scenario": pb.Scenario, "summary": pb.summarize, "pb_pairs": pb.targets.pairs}


def twin(name):
    holders = pb, pb.Fit, pb.Model
    found = (getattr(holder, name.removeprefix("pb_"), None) for holder in holders)
    return TWINS.get(name) or next(filter(inspect.isfunction, found), None)


def defaults(name):
    """Of the arguments that are NULL in R and something else in Python."""
    own = inspect.signature(twin(name)).parameters if twin(name) else {}
    nulls = [one for one in re.findall(r"(\w+) = NULL", FORMALS[name]) if one in own]
    found = {one: own[one].default for one in nulls if own[one].default not in (None, EMPTY)}
    listed = {one: list(x) if isinstance(x, tuple) else x for one, x in found.items()}
    return [f"{one} = {R.literal(value)}" for one, value in listed.items()]


@pytest.mark.parametrize("name", [name for name in FORMALS if defaults(name)])
def test_a_help_page_states_pythons_defaults(name):
    stated = re.search(
        rf"In \\code{{{name}\(\)}}, \\code{{NULL}} stands for(.*?)}}\.\n", PAGES, re.S
    )
    assert re.findall(r"\\code{(.*?)}", f"{stated[1]}}}".replace("\n", " ")) == defaults(name)


def test_the_twins_are_found():
    assert {"pb_calibrate", "pb_fit", "pb_study", "pb_table"} <= set(filter(defaults, FORMALS))
