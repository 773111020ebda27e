"""A stand-in from R's pb_replace() is pybridge itself, so it must never be taken for the peer."""

import subprocess
from pathlib import Path

import pytest

import pybridge as pb
from pybridge import rbridge
from pybridge.rbridge import _embedded

pytestmark = [pytest.mark.r, pytest.mark.install]

DESCRIPTION = """Package: {}
Version: {}
Title: Made for a Test
Description: Made for a test.
Author: Nobody
Maintainer: Nobody <nobody@example.org>
License: MIT
{}
"""


def r(source, **values):
    interface = _embedded._interface()
    for name, value in values.items():
        interface.globalenv[name] = _embedded._to_r(str(value))
    return _embedded._from_r(interface.evalr(source))


@pytest.fixture(scope="module")
def libraries(tmp_path_factory):
    """Two tiny packages named bindata, of which the marked one answers wrongly; and an importer."""
    root = tmp_path_factory.mktemp("libraries")
    packages = [
        ("real", "bindata", "7.0", "", "export(ra2ba)", "ra2ba <- function(x) (x > 0) + 0"),
        (
            "false",
            "bindata",
            "9.0",
            "Config/pybridge/stand-in: true",
            "export(ra2ba)",
            "ra2ba <- c",
        ),
        ("false", "importer", "1.0", "Imports: bindata", "import(bindata)", "unused <- 1"),
    ]
    for library, name, version, field, namespace, code in packages:
        source = root / f"{library}-{name}"
        (source / "R").mkdir(parents=True)
        (root / library).mkdir(exist_ok=True)
        (source / "DESCRIPTION").write_text(DESCRIPTION.format(name, version, field))
        (source / "NAMESPACE").write_text(namespace + "\n")
        (source / "R/code.R").write_text(code + "\n")
        options = ["--no-test-load", "--no-byte-compile", f"--library={root / library}"]
        subprocess.run(["R", "CMD", "INSTALL", *options, source], check=True, capture_output=True)
    return root / "false", root / "real"


@pytest.fixture(autouse=True)
def tidy(monkeypatch):
    monkeypatch.delenv("PYBRIDGE_R_LIBRARY", raising=False)
    unload = (
        'for (one in c("importer", "bindata")) if (isNamespaceLoaded(one)) unloadNamespace(one)'
    )
    r(f"{unload}; paths <- .libPaths()")
    yield
    r(f"{unload}; .libPaths(paths)")


def compared(library, **options):
    return rbridge.compare("ra2ba", [-2, 3], peer="bindata", library=library, **options)


def test_the_real_peer_further_along_is_used(libraries):
    assert rbridge.peers(libraries)["bindata"] == "7.0"
    result = compared(libraries)
    assert (result.verdict, result.version) == ("match", "7.0")


@pytest.mark.parametrize("start", ["NULL", "loadNamespace('bindata')", "library(bindata)"])
def test_a_stand_in_that_is_in_force_gives_way_and_comes_back(libraries, start):
    r(f".libPaths(c(false, .libPaths())); {start}; NULL", false=libraries[0])
    result = compared(libraries[1])
    assert (result.verdict, result.version) == ("match", "7.0")
    assert r("bindata::ra2ba(5)").tolist() == [5]
    assert ("package:bindata" in r("search()")) == start.startswith("library")


def test_a_stand_in_that_cannot_give_way_is_an_error(libraries):
    r("loadNamespace('importer', lib.loc = false); NULL", false=libraries[0])
    with pytest.raises(pb.SetupError, match="bindata cannot be loaded.*importer"):
        compared(libraries[1])


def test_a_stand_in_alone_is_no_peer(libraries, run):
    false = libraries[0]
    if rbridge.peers()["bindata"]:
        assert rbridge.peers(false) == rbridge.peers()
        return
    assert rbridge.peers(false)["bindata"] is None
    for options in ({}, {"record": "r.json"}):
        with pytest.raises(pb.SetupError, match="is a stand-in"):
            compared(false, **options)
    result = run("compare", "--peer", "bindata", "--library", false, "--record", "r.json")
    assert (result.code, "is a stand-in" in result.err, Path("r.json").exists()) == (1, True, False)
    result = run("doctor", "--peer", "bindata", "--library", false)
    assert (result.code, "bindata      9.0" in result.out, "is a stand-in" in result.out) == (
        1,
        False,
        True,
    )
