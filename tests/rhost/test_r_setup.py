"""Which Python the R package takes, and what it says of one that cannot serve."""

import os
import shutil
import site
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.needs import ROOT, r_packages, rscript
from tests.programs import pretend, r_libraries, sh

pytestmark = pytest.mark.install

PRELUDE = """
refusal <- function(code) tryCatch(code, pybridge_setup_error = function(e) writeLines(e$message))
works <- function() {
  set.seed(1)
  rows <- pybridge::ordsample(3, list(c(0.3, 0.7), 0.4), matrix(c(1, 0.4, 0.4, 1), 2))
  stopifnot(rows == c(1, 2, 2, 2, 2, 1))
  writeLines(reticulate::py_config()$python)
}
"""


@pytest.fixture
def r(r_library, tmp_path):
    library = r_libraries(r_library)

    def run(code, **variables):
        (tmp_path / "script.R").write_text(PRELUDE + code)
        return sh(tmp_path, "Rscript", "script.R", R_LIBS=library, **variables).splitlines()

    return run


@pytest.fixture
def environment(tmp_path):
    """Makes a virtual environment without pybridge, by default with the tests' own packages."""

    def make(name, dependencies=True):
        sh(tmp_path, sys.executable, "-m", "venv", "--without-pip", name)
        (packages,) = (tmp_path / name).glob("lib/*/site-packages")
        if dependencies:
            (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
        return str(tmp_path / name / "bin/python"), packages

    return make


def test_a_loaded_python_serves_beside_another_pybridge(r, environment):
    python, packages = environment("other")
    (packages / "pybridge.py").write_text("who = 'a stranger'")
    lines = r(
        """
        stranger <- reticulate::import("pybridge")
        works()
        writeLines(reticulate::import("pybridge")$who)
        """,
        RETICULATE_PYTHON=python,
    )
    assert lines == [python, "a stranger"]


def test_a_python_that_cannot_serve_is_named_with_its_lack_and_the_remedy(r, environment, tmp_path):
    bare, packages = environment("bare", dependencies=False)
    (packages / "scipy-1.9.0.dist-info").mkdir()
    (packages / "scipy-1.9.0.dist-info/METADATA").write_text("Name: scipy\nVersion: 1.9.0\n")
    pretend(tmp_path / "old", "3.10.13")
    pretend(tmp_path / "new", "3.13.0")
    said = "\n".join(
        r(
            """
            for (python in c("bare", "./old", "nowhere", "./script.R")) {
              Sys.setenv(PYBRIDGE_PYTHON = python)
              refusal(works())
            }
            refusal(pybridge::pb_setup(python = "bare"))
            stopifnot(!reticulate::py_available(), !file.exists(pybridge:::choice_file()))
            assignInNamespace("reticulate_version", function() package_version("1.28"), "pybridge")
            refusal(pybridge::pb_setup(python = "./new"))
            Sys.setenv(RETICULATE_PYTHON = "managed")
            refusal(works())
            Sys.setenv(RETICULATE_PYTHON = file.path(getwd(), "bare/bin/python"))
            invisible(reticulate::import("os"))
            assignInNamespace("reticulate_version", function() package_version("1.40"), "pybridge")
            refusal(works())
            """
        )
    )
    lacks = "lacks numpy>=1.26, scipy>=1.11.4 (it has 1.9.0), pandas>=2.0.3"
    for expected in (
        f"the Python at '{bare}', chosen by PYBRIDGE_PYTHON, {lacks}",
        f"""'{bare}' -m pip install "numpy>=1.26" "scipy>=1.11.4" "pandas""",
        "is version 3.10.13, and pybridge needs 3.11 or later",
        "no Python at 'nowhere', chosen by PYBRIDGE_PYTHON. Correct that",
        "does not run as a Python 3",
        f"the Python at '{bare}' {lacks}",
        "reticulate loads only from 1.40 on, and this is reticulate 1.28. Upgrade reticulate",
        "managed Python, which needs reticulate 1.41",
        f"the Python at '{bare}', which R has loaded already, {lacks}",
    ):
        assert expected in said


def test_a_required_virtualenv_outranks_our_own_choices(r, environment):
    python, _ = environment("wanted")
    code = """
    pybridge::pb_setup(python = Sys.getenv("PYBRIDGE_PYTHON"))
    reticulate::use_virtualenv("./wanted", required = TRUE)
    works()
    """
    assert r(code, PYBRIDGE_PYTHON=sys.executable) == [python]


def test_any_python_on_the_path_with_the_dependencies_serves(r, environment, tmp_path):
    python, _ = environment("second")
    environment("first", dependencies=False)
    path = os.pathsep.join([f"{tmp_path}/first/bin", f"{tmp_path}/second/bin", os.environ["PATH"]])
    code = """
    works()
    stopifnot(!reticulate::py_eval("'pandas' in __import__('sys').modules"))
    """
    assert r(code, PATH=path, RETICULATE_USE_MANAGED_VENV="no") == [python]


def test_each_python_gets_an_environment_of_its_own(r, tmp_path):
    pretend(tmp_path / "a", "3.11.7"), pretend(tmp_path / "b", "3.13.0")
    code = """
    for (name in c("./a", "./b")) writeLines(pybridge:::environment_folder(pybridge:::probe(name)))
    """
    first, second = r(code)
    assert ("3.11.7" in first, "3.13.0" in second) == (True, True)


@pytest.fixture(scope="session")
def offline_uv(tmp_path_factory):
    """The variables under which reticulate manages environments from this Python and our wheels."""
    rscript("reticulate")
    if tuple(map(int, r_packages()["reticulate"].split(".")[:2])) < (1, 41):
        pytest.skip("left out: it needs reticulate 1.41, as in make test-current")
    folder = tmp_path_factory.mktemp("uv")
    needs = ["numpy", "scipy", "pandas", "charset-normalizer", "threadpoolctl", "wheel"]
    needs += ["openpyxl", "python-calamine"]
    sh(folder, sys.executable, "-m", "pip", "download", "--quiet", "-d", "wheels", *needs)
    real = shutil.which("uv", path=Path(sys.executable).parent)
    (folder / "uv").write_text(
        f"""#!{sys.executable} -I
import os, sys
words = sys.argv[1:]
if "run" in words:
    words = [word.replace("only-managed", "system") for word in words]
    words[words.index("--python") + 1] = {sys._base_executable!r}
os.execv({real!r}, ["uv", *words])
"""
    )
    (folder / "uv").chmod(0o755)
    return {
        "RETICULATE_UV": folder / "uv",
        "UV_OFFLINE": 1,
        "UV_FIND_LINKS": folder / "wheels",
        "UV_CACHE_DIR": folder / "cache",
        "R_USER_CACHE_DIR": folder,
    }


BESIDE = """
works()
invisible(reticulate::import("wheel"))
stopifnot(isTRUE(reticulate::py_config()$ephemeral))
"""


@pytest.mark.managed
@pytest.mark.parametrize(
    "start",
    [
        'reticulate::py_require("wheel")',
        'reticulate::py_require("wheel"); invisible(reticulate::import("wheel"))',
        'library(pybridge); reticulate::py_require("wheel"); invisible(reticulate::py_config())',
        'reticulate::py_require("wheel"); Sys.setenv(RETICULATE_PYTHON = "managed")',
    ],
    ids=["declared", "loaded first", "attached first", "asked for"],
)
def test_a_managed_environment_is_shared(r, offline_uv, start):
    assert len(r(f"options(warn = 2)\n{start}{BESIDE}", **offline_uv)) == 1


@pytest.mark.managed
def test_an_earlier_choice_gives_way_only_to_needs_that_it_lacks(r, offline_uv, environment):
    python, packages = environment("chosen")
    r('pybridge::pb_setup(python = "chosen")', **offline_uv)
    assert r('reticulate::py_require("pytest"); works()', **offline_uv) == [python]
    (packages / "wheel-0.1.dist-info").mkdir()
    (packages / "wheel-0.1.dist-info/METADATA").write_text("Name: wheel\nVersion: 0.1\n")
    assert r('reticulate::py_require("wheel>=0.2")' + BESIDE, **offline_uv) != [python]


@pytest.mark.managed
def test_a_file_reader_is_added_when_it_is_needed(r, offline_uv, tmp_path):
    pd.DataFrame({"a": [1, 2, 3], "b": [2, 2, 1]}).to_excel(tmp_path / "a.xlsx", index=False)
    assert r('cat(pybridge::pb_read_data("a.xlsx")$b)', **offline_uv) == ["2 2 1"]


@pytest.mark.managed
def test_without_the_network_a_python_on_the_path_serves(r, offline_uv, environment, tmp_path):
    python, _ = environment("own")
    cut_off = dict.fromkeys(("UV_FIND_LINKS", "UV_CACHE_DIR", "R_USER_CACHE_DIR"), tmp_path)
    path = f"{tmp_path}/own/bin{os.pathsep}{os.environ['PATH']}"
    assert r("works()", PATH=path, **offline_uv | cut_off)[-1] == python


@pytest.mark.managed
def test_crans_checks_download_nothing(r, offline_uv, tmp_path):
    spy = tmp_path / "uv"
    spy.write_text(f'#!/bin/sh\ntouch {tmp_path}/called\nexec {offline_uv["RETICULATE_UV"]} "$@"\n')
    spy.chmod(0o755)
    variables = offline_uv | {"RETICULATE_UV": spy, "_R_CHECK_PACKAGE_NAME_": "pybridge"}
    for not_cran, downloads in (("", False), ("true", True)):
        r("invisible(pybridge::pb_available())", **variables, NOT_CRAN=not_cran)
        assert (tmp_path / "called").exists() == downloads


def test_the_stores_stub_is_never_run(r, tmp_path):
    stub = tmp_path / "WindowsApps/python3"
    stub.parent.mkdir()
    stub.write_text(f"#!/bin/sh\ntouch {tmp_path}/called\n")
    stub.chmod(0o755)
    variables = {"PATH": f"{stub.parent}:{os.environ['PATH']}", "PYBRIDGE_PYTHON": "python3"}
    install = "R", "CMD", "INSTALL", "--no-docs", "--no-test-load", "--no-byte-compile"
    sh(tmp_path, *install, "-l", ".", ROOT / "r", **variables)
    assert "no Python at 'python3'" in r("refusal(works())", **variables)[0]
    assert not (tmp_path / "called").exists()
