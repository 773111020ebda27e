"""The audit, on a made-up GenOrd that takes the target for the latent matrix.

Two fair coins with the latent correlation rho correlate by 2 asin(rho) / pi.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

from pybridge.compat import genord, set_seed
from tests.needs import rscript
from tests.programs import r_libraries, sh

pytestmark = [pytest.mark.r, pytest.mark.install]

GENORD = """
ordcont <- function(marginal, Sigma) {
  if (Sigma[1, 2] < -0.5) stop("too weak")
  list(SigmaC = Sigma, SigmaO = Sigma, Sigma = Sigma, niter = 0, maxerr = 0)
}
ordsample <- function(n, marginal, Sigma, cormat = "discrete", Spearman = FALSE) {
  force(marginal)
  if (cormat == "discrete") Sigma <- lapply(1, function(i) ordcont(marginal, Sigma)$SigmaC)[[1]]
  z <- rmvnorm(n, sigma = Sigma)
  if (nzchar(Sys.getenv("UNSEEN"))) z[, 2] <- rnorm(n)
  1 + (z > rep(qnorm(unlist(marginal)), each = n))
}
"""
PACKAGES = {
    "GenOrd": (
        "Version: 2.1.0\nImports: mvtnorm",
        "import(stats)\nimportFrom(mvtnorm, rmvnorm)\nexport(ordcont, ordsample)",
        GENORD,
    ),
    "importer": (
        "Version: 1.0\nImports: GenOrd",
        "import(GenOrd)\nexport(coins)",
        "coins <- function(Sigma) ordsample(5, list(0.5, 0.5), Sigma)",
    ),
}
PRELUDE = "coins <- list(0.5, 0.5)\npair <- function(r) matrix(c(1, r, r, 1), 2)\n"


def of_coins(rho):
    return 2 * np.arcsin(rho) / np.pi


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    rscript("mvtnorm")
    folder = tmp_path_factory.mktemp("made-up")
    for name, (description, namespace, code) in PACKAGES.items():
        (folder / name / "R").mkdir(parents=True)
        (folder / name / "DESCRIPTION").write_text(f"Package: {name}\n{description}\n")
        (folder / name / "NAMESPACE").write_text(f"{namespace}\n")
        (folder / name / "R/code.R").write_text(code)
    (folder / "library").mkdir()
    install = ("R", "CMD", "INSTALL", "--no-docs", "--no-test-load", "--no-byte-compile")
    sh(folder, *install, "-l", "library", *PACKAGES, R_LIBS=r_libraries(folder / "library"))
    return folder / "library"


@pytest.fixture
def audit(run, library):
    def audited(code, *flags):
        Path("my script.R").write_text(PRELUDE + code)
        result = run("audit", "my script.R", "--library", library, "--json", "a.json", *flags)
        assert Path("a.json").exists(), result.out + result.err
        vars(result).update(json.loads(Path("a.json").read_text()))
        return result

    return audited


def test_every_route_is_watched_and_the_worst_comes_first(audit):
    found = audit(
        """
        for (i in 1:3) GenOrd::ordsample(5, coins, pair(0.1))
        library(GenOrd)
        do.call("ordsample", list(Sig = pair(0.1), n = 5L, coins))
        importer::coins(pair(0.2))
        alias <- GenOrd:::ordsample
        parallel::mclapply(1:4, function(i) alias(5, coins, pair(0.3)), mc.cores = 2)
        ordsample(5, coins, ordcont(coins, pair(0.4))$SigmaC, "continuous")
        code <- "for (i in 1:2) GenOrd::ordcont(list(0.5, 0.5), matrix(c(1, 0.5, 0.5, 1), 2))"
        system2("Rscript", c("-e", shQuote(code)))
        """
    )
    assert (found.code, found.verdict) == (1, "affected")
    assert [(call["function"], call["asked"], call["times"]) for call in found.calls] == [
        ("ordcont", 0.5, 2),
        ("ordcont", 0.4, 1),
        ("ordsample", 0.3, 4),
        ("ordsample", 0.2, 1),
        ("ordsample", 0.1, 4),
        ("ordsample", pytest.approx(0.4), 1),
    ]
    for call in found.calls[:-1]:
        assert call["achieved"] == pytest.approx(of_coins(call["asked"]), abs=1e-12)
    assert (found.calls[-1]["miss"] < 1e-12, found.calls[-1]["changed"]) == (True, 0)
    assert "'system2'" in found.not_watched[0]


def test_the_script_runs_as_it_would_unwatched(audit, library, tmp_path):
    Path(".Rprofile").write_text("from_profile <- 1\n")
    found = audit(
        """
        library(GenOrd)
        set.seed(1)
        ordsample(sample(5:9, 1), as.list(runif(2, 0.4, 0.6)), pair(0), Spearman = runif(1) > 1)
        ordsample(2, coins, pair(0), Spearman = stop("never read"))
        cat(runif(1), commandArgs(TRUE), ls(all.names = TRUE), search(), sys.nframe(), "\\n")
        """,
        *("--", "a b", "--flag", "$(touch x)"),
    )
    arguments = "my script.R", "a b", "--flag", "$(touch x)"
    plain = sh(tmp_path, "Rscript", *arguments, R_LIBS=r_libraries(library))
    assert (found.out.startswith(plain), "from_profile" in plain) == (True, True)
    assert (found.verdict, found.calls[0]["note"][:10]) == ("incomplete", "not judged")


def test_the_share_of_changed_values_is_that_of_the_scripts_own_rows(audit):
    code = 'set.seed(4); write(t(GenOrd::ordsample(500, coins, pair(0.3))), "rows", 2)'
    found = audit(code, "--tolerance", 0.11)
    set_seed(4)
    ours = genord.ordsample(500, [0.5, 0.5], [[1, 0.3], [0.3, 1]])
    assert found.calls[0]["changed"] == pytest.approx(np.mean(ours != np.loadtxt("rows")))
    assert (found.code, found.verdict, 0.3 - of_coins(0.3) > 0.1) == (0, "unaffected", True)


def test_refusals_and_a_script_that_fails(audit):
    found = audit(
        """
        library(GenOrd)
        rows <- ordsample(5, list(0.5, 0.7), pair(0.9))
        try(ordcont(coins, pair(-0.7)))
        stop("the end")
        """,
        *("--tolerance", 1),
    )
    assert (found.code, found.verdict, found.status) == (1, "incomplete", 1)
    flags = [(call["refused"], call["peer_failed"]) for call in found.calls]
    assert flags == [(True, False), (False, True)]
    assert "margins allow -0.6547 to 0.6547" in found.calls[0]["note"]


def test_a_latent_matrix_that_the_rows_contradict_is_not_believed(audit, monkeypatch):
    monkeypatch.setenv("UNSEEN", "1")
    [call] = audit("rows <- GenOrd::ordsample(20000, coins, pair(0.5))").calls
    assert (abs(call["achieved"]) < 0.03, "estimated" in call["note"]) == (True, True)


def test_a_killed_script_and_one_without_calls_do_not_pass(audit):
    found = audit("x <- GenOrd::ordcont(coins, pair(0)); tools::pskill(Sys.getpid(), 9)")
    assert (found.code, len(found.calls), "at least" in found.not_watched[0]) == (1, 1, True)
    found = audit("ordsample <- function(n) n")
    assert (found.code, found.calls, "defines itself" in found.not_watched[0]) == (1, [], True)


def test_recorded_calls_are_a_test_without_r(library, run, monkeypatch):
    code = 'x <- GenOrd::ordsample(50, c(a = 0.5, b = 0.3), pair(0.3), cormat = "continuous")'
    Path("s.R").write_text(PRELUDE + code)
    # In a process of its own, so that no other test finds the made-up package loaded.
    command = sys.executable, "-m", "pybridge", "audit", "s.R"
    sh(Path.cwd(), *command, "--library", library, "--record", "r.json")
    monkeypatch.setattr("pybridge.rbridge._embedded.call", lambda *_: pytest.fail("R was called"))
    result = run("compare", "--replay", "r.json")
    assert (result.code, "1 match" in result.out) == (0, True)
    monkeypatch.setattr("pybridge._base.linalg.symmetric_root", lambda matrix: np.eye(2))
    assert run("compare", "--replay", "r.json").code == 1


def test_from_r_even_after_pb_replace(library, r_library, tmp_path):
    (tmp_path / "s.R").write_text(
        PRELUDE + "x <- GenOrd::ordsample(5, coins, pair(as.numeric(commandArgs(TRUE))))"
    )
    code = f"""
    pybridge::pb_replace()
    set.seed(1)
    before <- .Random.seed
    found <- pybridge::pb_audit("s.R", 0.5, library = "{library}")
    stopifnot(identical(before, .Random.seed), all.equal(found$calls$achieved, 1 / 3))
    found
    """
    variables = {"R_LIBS": r_libraries(r_library), "PYBRIDGE_PYTHON": sys.executable}
    assert "Verdict: affected" in sh(tmp_path, "Rscript", "-e", code, **variables)
