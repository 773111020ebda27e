"""The R package's own tests, and its agreement with the project on what Python needs."""

import re
import shutil
import sys
import tomllib

import pytest

from tests.needs import ROOT, rscript
from tests.programs import r_libraries, sh

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
SOURCE = (ROOT / "r/R/python.R").read_text()
ASKED = set(re.findall(r'"([\w-]+>=[\d.]+)"', SOURCE))


@pytest.mark.slow
def test_the_testthat_suite(r_library, tmp_path):
    """It runs without the modules that an environment made by the R package lacks."""
    rscript("testthat", "withr")
    folder = shutil.copytree(ROOT / "r/tests", tmp_path / "tests")
    for requirement in set(PROJECT["dependencies"]) - ASKED:
        name = requirement.partition(">")[0]
        (tmp_path / f"{name}.py").write_text(f"raise ModuleNotFoundError(name={name!r})")
    variables = {"R_LIBS": r_libraries(r_library), "PYBRIDGE_PYTHON": sys.executable, "CI": "true"}
    variables["PYTHONPATH"] = tmp_path
    report = sh(folder, "Rscript", "testthat.R", **variables)
    assert re.search(r"FAIL 0 \| WARN 0 \| SKIP 0 \| PASS [1-9]", report), report


def test_the_r_package_asks_for_the_projects_own_floors():
    assert len(ASKED) >= 8
    assert {*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["files"]} >= ASKED
    assert f'oldest_python <- "{PROJECT["requires-python"][2:]}"' in SOURCE
