"""A type checker passes the manual's examples, and flags typical mistakes."""

import importlib
import inspect
import re
import subprocess
import sys
from pathlib import Path
from typing import Any, get_args

import pytest

from pybridge import _constructions
from pybridge._base import types
from pybridge._estimation import method
from pybridge._margins import measures
from pybridge._survey import weights
from pybridge._synthesis import column_types
from pybridge.rbridge import _calls
from tests.needs import ROOT
from tests.project.test_manual import public_names
from tests.release.interface import MADE_BY_US, MODULES
from tools.examples import PAGES, blocks, code_blocks

MISTAKES = Path(__file__).with_name("mistakes.txt").read_text(encoding="utf-8")


def as_script(page):
    return "".join(block.stored for block in code_blocks(blocks(page), "python"))


@pytest.mark.install
def test_the_manual_passes_and_each_mistake_is_flagged(tmp_path):
    pytest.importorskip("mypy")
    scripts = {f"page_{at}.py": as_script(page) for at, page in enumerate(PAGES)}
    scripts["wrong.py"] = MISTAKES
    for name, text in scripts.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    options = ["--check-untyped-defs", "--ignore-missing-imports", "--follow-imports=silent"]
    command = [
        sys.executable,
        "-m",
        "mypy",
        *options,
        "--config-file=",
        *(tmp_path / one for one in scripts),
    ]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    flagged = set(re.findall(r"(\w+\.py):(\d+): error", printed))
    lines = enumerate(MISTAKES.splitlines(), 1)
    assert flagged == {("wrong.py", str(at)) for at, line in lines if "# wrong" in line}, printed


def public_functions():
    for module, member in (one for name in MODULES for one in public_names(name)):
        value = getattr(importlib.import_module(module), member)
        if inspect.isfunction(value):
            yield value
        elif inspect.isclass(value) and not issubclass(value, Exception):
            own = inspect.getmembers(
                value, lambda one: inspect.isfunction(one) or inspect.ismethod(one)
            )
            constructs = member not in MADE_BY_US
            yield from (
                f for name, f in own if name[0] != "_" or (name == "__init__" and constructs)
            )


def test_no_public_parameter_or_result_is_any():
    vague = [
        f"{function.__qualname__}: {name}"
        for function in public_functions()
        for name, annotation in function.__annotations__.items()
        if annotation in (Any, "Any")
    ]
    assert (vague, len(list(public_functions())) > 100) == ([], True)


@pytest.mark.parametrize(
    ("literal", "choices"),
    [
        (_constructions.FamilyName, _constructions.NAMES),
        (types.Measure, measures.TITLES),
        (types.Estimator, method.ESTIMATORS),
        (types.MarginKind, method.MARGINS),
        (types.WeightType, weights.WEIGHT_TYPES),
        (types.Link, method.LINKS),
        (types.Treatment, column_types.TREATMENTS),
        (_calls.Peer, _calls.PEERS),
    ],
)
def test_a_literal_lists_the_real_choices(literal, choices):
    assert set(get_args(literal)) == set(choices)
