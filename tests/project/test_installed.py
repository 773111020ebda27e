"""The two packages, built and installed outside the checkout, run the main job."""

import os
import platform
import re
import shutil
import sys
import tarfile

import pandas as pd
import pytest

import pybridge as pb
from tests.needs import ROOT, rscript
from tests.programs import pretend, sh

pytestmark = pytest.mark.install

R_JOB = """
library(pybridge)
stopifnot(!reticulate::py_available())
set.seed(1)
stopifnot(ordsample(3, list(c(0.3, 0.7), 0.4), matrix(c(1, 0.4, 0.4, 1), 2)) == c(1, 2, 2, 2, 2, 1))
model <- pb_load("from-python.json")
write.csv(pb_sample(model, 20, seed = 1), "rows.csv", row.names = FALSE)
pb_save(pb_calibrate(model$margins, 0.3), "from-r.json")
"""


@pytest.fixture
def checkout(tmp_path):
    """A git repository of the sources as they are now, committed or not."""
    folder = tmp_path / "checkout"
    for name in ("pybridge", "r"):
        caches = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / name, folder / name, symlinks=True, ignore=caches)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    sh(folder, "git", "init")
    sh(folder, "git", "add", ".")
    sh(
        folder,
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.invalid",
        "commit",
        "-m",
        "Sources",
    )
    return folder


def assert_r_runs_the_job(folder, **variables):
    model = pb.calibrate(
        {"größe": pb.Margin([0.3, 0.7], labels=["klein", "groß"]), "b": [0.2, 0.5, 0.3]}, 0.3
    )
    model.save(folder / "from-python.json")
    sh(folder, "Rscript", "-e", R_JOB, LC_ALL="C.UTF-8", **variables)
    copy = 'pybridge::pb_save(pybridge::pb_load("from-r.json"), "\\xc3\\xa9.json")'
    (folder / "copy.R").write_text(copy)
    sh(folder, "Rscript", "copy.R", LC_ALL="C", **variables)
    assert pb.load(folder / "é.json").margins == model.margins
    assert pb.load(folder / "from-r.json").margins == model.margins
    assert pd.read_csv(folder / "rows.csv").to_dict() == model.sample(20, rng=1).to_dict()


def test_python_from_a_wheel_and_from_a_git_url(checkout, tmp_path):
    sh(tmp_path, sys.executable, "-m", "build", "--wheel", "--outdir", ".", checkout)
    for at, source in enumerate(
        [next(tmp_path.glob("pybridge_ordinal-*.whl")), f"git+{checkout.as_uri()}"]
    ):
        site = tmp_path / f"site{at}"
        sh(tmp_path, sys.executable, "-m", "pip", "install", "--no-deps", "--target", site, source)
        where = sh(
            tmp_path,
            sys.executable,
            "-c",
            "import pybridge; print(pybridge.__file__)",
            PYTHONPATH=site,
        )
        rows = sh(
            tmp_path,
            site / "bin/pybridge",
            "simulate",
            ROOT / "examples/kaiser.toml",
            "-n",
            "3",
            PYTHONPATH=site,
        )
        assert where.startswith(str(site))
        assert len(rows.splitlines()) == 4
        assert (site / "pybridge/rbridge/peers.R").exists()


def test_r_cmd_check_and_the_installed_tarball(tmp_path):
    rscript("reticulate", "mvtnorm", "testthat", "withr", "knitr", "rmarkdown")
    # The vignette is built here without a Python, and by the check with one.
    sh(tmp_path, "R", "CMD", "build", ROOT / "r", PYBRIDGE_PYTHON=tmp_path / "absent")
    tarball = tmp_path / f"pybridge_{pb.__version__}.tar.gz"
    with tarfile.open(tarball) as archive:
        carried = {one.name.partition("inst/python/")[2] for one in archive if one.isfile()}
        vignette = archive.extractfile("pybridge/inst/doc/pybridge.html").read().decode()
    assert "pb_calibrate" in vignette
    assert "#&gt;" not in vignette
    sources = [path for path in ROOT.glob("pybridge/**/*.*") if "__pycache__" not in path.parts]
    assert {name for name in carried if name.startswith("pybridge/")} == {
        path.relative_to(ROOT).as_posix() for path in sources
    }
    # Without repositories, the check does not look on the network for the dependencies.
    (tmp_path / "profile.R").write_text("options(repos = character())\n")
    settings = {
        "R_PROFILE_USER": tmp_path / "profile.R",
        "CI": "true",
        # These two ask servers: CRAN about the package, and another for the time.
        "_R_CHECK_CRAN_INCOMING_REMOTE_": "false",
        "_R_CHECK_SYSTEM_CLOCK_": "false",
        # An example's seconds depend on what else the machine is doing.
        "_R_CHECK_EXAMPLE_TIMING_THRESHOLD_": "600",
        "_R_CHECK_CLEAN_VIGN_TEST_": "false",
    }
    sh(
        tmp_path,
        "R",
        "CMD",
        "check",
        "--as-cran",
        "--no-manual",
        tarball,
        PYBRIDGE_PYTHON=sys.executable,
        **settings,
    )
    report = (tmp_path / "pybridge.Rcheck/00check.log").read_text()
    # All that the check remarks on is the maintainer, whom older versions of R always name.
    incoming = re.search(r"CRAN incoming feasibility \.\.\. (.*)\n((?:(?!\* ).*\n)*)", report)
    assert re.fullmatch("(Maintainer: .*)?", incoming[2].strip()), report
    assert f"Status: {'1 NOTE' if incoming[1].endswith('NOTE') else 'OK'}\n" in report, report
    vignette = (tmp_path / "pybridge.Rcheck/vign_test/pybridge/vignettes/pybridge.html").read_text()
    assert "#&gt; [1] TRUE" in vignette
    assert "#&gt; Warning" not in vignette
    assert (
        "FAIL 0 | WARN 0 | SKIP 0" in (tmp_path / "pybridge.Rcheck/tests/testthat.Rout").read_text()
    )
    library = tmp_path / "pybridge.Rcheck"
    sh(
        tmp_path,
        "Rscript",
        "-e",
        "pybridge::pb_setup(python = commandArgs(TRUE))",
        sys.prefix,
        R_LIBS=library,
    )
    assert_r_runs_the_job(tmp_path, R_LIBS=library)


def test_r_from_a_git_url_sets_up_its_own_python(checkout, tmp_path):
    rscript("reticulate", "mvtnorm", "remotes")
    library = tmp_path / "library"
    library.mkdir()
    # Only the vignette needs knitr, so one that cannot load stands before the real one.
    (tmp_path / "knitr/R").mkdir(parents=True)
    (tmp_path / "knitr/DESCRIPTION").write_text("Package: knitr\nVersion: 0.1\n")
    (tmp_path / "knitr/NAMESPACE").touch()
    (tmp_path / "knitr/R/load.R").write_text('.onLoad <- function(...) stop("knitr is needed")\n')
    sh(tmp_path, "R", "CMD", "INSTALL", "--no-test-load", "-l", library, "knitr")
    install = 'remotes::install_git(commandArgs(TRUE), "r", git = "external", dependencies = FALSE)'
    sh(tmp_path, "Rscript", "-e", install, checkout.as_uri(), R_LIBS=library)
    # An old Python comes first on the PATH.
    (tmp_path / "bin").mkdir()
    pretend(tmp_path / "bin/python3", "3.10.13")
    (tmp_path / "bin/python3.99").symlink_to(sys._base_executable)
    path = f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}"
    made = sh(tmp_path, "Rscript", "-e", "cat(pybridge::pb_setup())", R_LIBS=library, PATH=path)
    assert f"venv-{platform.python_version()}-" in made
    installed = "import importlib.util as u; print(u.find_spec('pybridge') is not None)"
    assert sh(tmp_path, made, "-c", installed) == "False\n"
    assert_r_runs_the_job(tmp_path, R_LIBS=library)
    # With a source, the environment gets the Python package too.
    setup = "cat(pybridge::pb_setup(commandArgs(TRUE)[1], commandArgs(TRUE)[2]))"
    source = f"git+{checkout.as_uri()}"
    assert sh(tmp_path, "Rscript", "-e", setup, source, sys.executable, R_LIBS=library) == made
    assert sh(tmp_path, made, "-c", installed) == "True\n"


def test_a_clone_without_symbolic_links_gets_a_copy_of_the_core(checkout, tmp_path):
    rscript()
    sh(tmp_path, "git", "-c", "core.symlinks=false", "clone", checkout, "plain")
    core = tmp_path / "plain/r/inst/python/pybridge"
    assert core.is_file()
    for clone in (tmp_path / "plain", checkout):
        sh(clone / "r", "Rscript", "bootstrap.R")
    assert (core / "_rhost/entry.py").read_text() == (ROOT / "pybridge/_rhost/entry.py").read_text()
    assert not sh(checkout, "git", "status", "--porcelain")
