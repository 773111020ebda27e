"""What takes whole R processes to see: pb_replace(), socket workers and interrupts."""

import shutil
import sys

import pytest

from tests.needs import ROOT, rscript
from tests.processes import has_ended
from tests.programs import r_libraries, sh

pytestmark = pytest.mark.install

# Name: the rest of its description, its NAMESPACE and its code.
PEERS = {
    "GenOrd": ("Version: 1.4.0", "export(ordsample)", "ordsample <- function(...) 'original'"),
    "bindata": ("Version: 7.0", "export(rmvbin)", "rmvbin <- function(...) 'original'"),
}
USERS = {
    "importer": (
        "Version: 1.0\nImports: GenOrd (>= 1.4.0), bindata (>= 0.9-19)",
        "import(bindata)\nimportFrom(GenOrd, ordsample)\nexport(imported)",
        "imported <- function() list(ordsample, rmvbin, GenOrd::ordsample)",
    ),
    "depender": (
        "Version: 1.0\nDepends: GenOrd (>= 1.4.0)",
        "export(depended)",
        "depended <- function() list(ordsample)",
    ),
}

PRELUDE = """
home <- function(...) unique(vapply(c(...), function(f) environmentName(environment(f)), ""))
said <- function(code) tryCatch({ code; "" }, condition = conditionMessage)
rscript <- function(...) system2(file.path(R.home("bin"), "Rscript"), shQuote(c(...)), TRUE)
ask <- "cat(environmentName(environment(GenOrd::ordsample)))"
models <- function() list(a = pybridge::pb_join(list(c(0.3, 0.7), c(0.5, 0.5)), 0.4))
"""


@pytest.fixture(scope="module")
def libraries(tmp_path_factory):
    """Holds the libraries `peers` (made-up originals) and `users` (which need those)."""
    rscript()
    folder = tmp_path_factory.mktemp("libraries")
    for name, (description, namespace, code) in (PEERS | USERS).items():
        (folder / name / "R").mkdir(parents=True)
        (folder / name / "DESCRIPTION").write_text(f"Package: {name}\n{description}\n")
        (folder / name / "NAMESPACE").write_text(f"{namespace}\n")
        (folder / name / "R/code.R").write_text(f"{code}\n")
    for library, sources in {"peers": PEERS, "users": USERS}.items():
        (folder / library).mkdir()
        install = ("R", "CMD", "INSTALL", "--no-docs", "--no-test-load", "--no-byte-compile")
        sh(folder, *install, "-l", library, *sources, R_LIBS=r_libraries(folder / "peers"))
    return folder


@pytest.fixture
def r(r_library, libraries, tmp_path):
    def run(code, first="users"):
        (tmp_path / "script.R").write_text(PRELUDE + code)
        paths = r_libraries(f"{libraries / first}:{r_library}:{libraries / 'users'}")
        variables = {"R_LIBS": paths, "PYBRIDGE_PYTHON": sys.executable, "LIBRARIES": libraries}
        return sh(tmp_path, "Rscript", "script.R", **variables)

    return run


@pytest.mark.parametrize("first", ["peers", "users"], ids=["installed", "not installed"])
def test_scripts_packages_and_workers_reach_us(r, libraries, first):
    def files():
        return {path: path.read_bytes() for path in libraries.glob("peers/**/*") if path.is_file()}

    before = files()
    r(
        """
        first <- .libPaths()[[1]]
        attach(list(select = identity), name = "mine")
        pybridge::pb_replace()
        library(depender)
        library(orddata)
        stopifnot(
          home(importer::imported(), depended(), rmvord, bindata::rmvbin) == "pybridge",
          home(mvrnorm, nearPD, rmvnorm) == c("MASS", "Matrix", "mvtnorm"),
          identical(select, identity),
          !reticulate::py_available(),
          if (basename(first) == "peers") packageVersion("bindata") == "7.0" else
            .libPaths()[[1]] == first,
          rscript("--vanilla", "-e", ask) == "pybridge",
          parallel::mclapply(1:2, function(i) home(importer::imported()), mc.cores = 2) ==
            "pybridge"
        )
        cluster <- parallel::makePSOCKcluster(1)
        rows <- parallel::clusterEvalQ(cluster, {
          library(GenOrd)
          set.seed(1)
          ordsample(3, list(c(0.3, 0.7), 0.4), matrix(c(1, 0.4, 0.4, 1), 2))
        })
        parallel::stopCluster(cluster)
        stopifnot(identical(c(rows[[1]]), c(1, 2, 2, 2, 2, 1)))
        """,
        first,
    )
    assert files() == before


def test_replacing_an_old_genord_names_the_option(r):
    code = """
    stopifnot(grepl("1.4.0 is installed.*pybridge.genord", said(pybridge::pb_replace())))
    options(pybridge.genord = "1.4")
    stopifnot(said(pybridge::pb_replace()) == "")
    """
    r(code, "peers")


def test_too_late_and_undoing(r):
    r(
        """
        library(pybridge)
        stopifnot(grepl("original GenOrd is loaded.*pb_replace", said(loadNamespace("GenOrd"))))
        library(depender)
        invisible(loadNamespace("importer"))
        paths <- .libPaths()
        late <- tryCatch(pb_replace(), pybridge_setup_error = conditionMessage)
        stopifnot(grepl("too late.*importer, depender, GenOrd", late))
        stopifnot(identical(paths, .libPaths()))
        eval(parse(text = sub(".* run (.*) and call.*", "\\\\1", late)))
        pb_replace()
        library(depender)
        stopifnot(home(importer::imported(), depended()) == "pybridge")
        pb_replace(undo = TRUE)
        library(depender)
        stopifnot(
          home(importer::imported(), depended()) == c("GenOrd", "bindata"),
          rscript("-e", ask) == "GenOrd"
        )
        """,
        "peers",
    )


def test_changes_to_the_library_paths(r):
    r(
        """
        peers <- file.path(Sys.getenv("LIBRARIES"), "peers")
        pybridge::pb_replace()
        .libPaths(peers)
        stopifnot(dirname(find.package("GenOrd", .libPaths())) != peers)

        writeLines(paste0("R_LIBS=", peers), ".Renviron")
        writeLines(c("cat('mine ')", deparse(call(".libPaths", peers))), ".Rprofile")
        stopifnot(
          rscript("-e", ask) == "mine pybridge",
          rscript("-e", "peers <- .libPaths()[[2]]; .libPaths(peers)", "-e", ask) == "mine pybridge"
        )

        stopifnot(grepl("in spite of", said(library(GenOrd, lib.loc = peers))))
        """
    )


def test_pb_replace_in_a_profile(r, tmp_path):
    (tmp_path / ".Rprofile").write_text("pybridge::pb_replace()\n")
    r(
        """
        undo <- "pybridge::pb_replace(undo = TRUE)"
        stopifnot(rscript("-e", ask) == "pybridge", rscript("-e", undo, "-e", ask) == "GenOrd")
        """,
        "peers",
    )


def test_socket_workers_where_forking_is_refused(r):
    r(
        """
        library(pybridge)
        pb_replace()
        library(depender)
        library(splines)
        reticulate::use_python(Sys.getenv("PYBRIDGE_PYTHON"), required = TRUE)
        Sys.setenv(PYBRIDGE_PYTHON = "absent")
        assignInNamespace("mcfork", function(...) stop("no forks here"), "parallel")
        options(pybridge.own = list(7), contrasts = c("contr.sum", "contr.poly"))
        RNGkind("L'Ecuyer-CMRG")
        attach(list(shift = 3), name = "settings")
        group <- gl(2, 10)
        hidden <- 5
        mean.odd <- function(x) 11
        setClass("Box", representation(x = "numeric"))
        setGeneric("open_box", function(box) standardGeneric("open_box"))
        setMethod("open_box", "Box", function(box) box@x)
        estimate <- function(x) {
          set.seed(sum(x))
          if (sum(x) %% 3 == 0) stop("no good")
          c(
            slope = coef(lm(x[[1]] ~ group))[[2]], got = get("hidden") + shift, random = runif(1),
            s3 = mean(structure(1, class = "odd")), s4 = open_box(new("Box", x = 2)),
            spline = sum(bs(1:5)), option = getOption("pybridge.own")[[1]],
            ours = home(depended()) == "pybridge", rho = coef(pb_fit(x))[["rho"]],
            process = Sys.getpid()
          )
        }
        own <- function(n) data.frame(a = sample(shift, n, TRUE), b = rbinom(n, 1, 0.5))
        study <- function(...) {
          both <- c(models(), own = own)
          suppressWarnings(pb_study(both, 20, estimate, replicates = 12, seed = 1, ...))
        }
        here <- study(workers = 1)
        there <- study(workers = 2, checkpoint = "run")
        process <- here$parameter %in% "process"
        stopifnot(
          setequal(here$error, c(NA, "no good")),
          identical(here[!process, ], there[!process, ]),
          length(setdiff(there$estimate[process], Sys.getpid())) == 2,
          !Sys.getpid() %in% there$estimate[process],
          identical(study(workers = 1, checkpoint = "run"), there)
        )
        """
    )


def test_a_study_reads_a_lavaan_fit(r):
    rscript("lavaan")
    r(
        """
        fit <- lavaan::sem("mpg ~ a * wt + a * qsec", mtcars)
        own <- lavaan::parameterEstimates(fit)
        own <- own[1:3, c("est", "se", "ci.lower", "ci.upper", "pvalue")]
        stopifnot(all.equal(unname(unlist(pybridge:::as_estimates(fit)[-1])), unname(unlist(own))))
        """
    )


def test_what_socket_workers_cannot_do_is_done_in_the_session(r):
    r(
        """
        options(pybridge.fork = FALSE)
        study <- function(fun, ...) {
          pybridge::pb_study(models(), 20, fun, replicates = 4, seed = 1, ...)
        }
        expect <- function(warning, ...) {
          seen <- NULL
          results <- withCallingHandlers(study(pointing, workers = 2, ...), warning = function(w) {
            seen <<- c(seen, conditionMessage(w))
          })
          stopifnot(length(seen) == 1, grepl(warning, seen), identical(results, plain))
        }
        plain <- study(function(x) sqrt(sum(x)), workers = 1)
        math <- reticulate::import("math")
        pointing <- function(x) math$sqrt(sum(x))
        expect("fail on the workers only", checkpoint = "run")
        stopifnot(identical(study(pointing, workers = 1, checkpoint = "run"), plain))

        library(depender)
        setNamespaceInfo("depender", "path", "gone/depender")
        .libPaths(grep("users$", .libPaths(), value = TRUE, invert = TRUE))
        expect("could not be started.*depender")
        """,
        "peers",
    )


@pytest.mark.parametrize(("workers", "fork"), [(1, "TRUE"), (2, "TRUE"), (2, "FALSE")])
def test_an_interrupt_stops_a_study_and_stores_nothing_false(r, workers, fork):
    r(
        f"workers <- {workers}; options(pybridge.fork = {fork})"
        """
        session <- Sys.getpid()
        in_r <- function(who) { tools::pskill(who, tools::SIGINT); Sys.sleep(60) }
        in_python <- function(who) reticulate::py_run_string(sprintf(
          "import os, time; os.kill(%d, 2); [time.sleep(0.01) for _ in range(6000)]", who
        ))
        study <- function(fun, ...) {
          pybridge::pb_study(models(), 20, fun, 12, seed = 1, check_function = FALSE, ...)
        }
        whole <- study(sum, workers = 1)
        fatal <- pybridge::pb_study_sample(models(), "a", 20, replicate = 10, seed = 1)
        # Ctrl-C reaches the session, and on a terminal the workers too.
        ways <- list(function() in_r(session), function() in_python(Sys.getpid()))
        for (way in ways) {
          folder <- tempfile()
          guarded <- function(x) tryCatch(
            { if (identical(x, fatal)) way(); sum(x) }, error = function(e) -1
          )
          stopifnot(identical("stopped", tryCatch(
            study(guarded, workers = workers, checkpoint = folder),
            interrupt = function(e) "stopped"
          )))
          stopifnot(length(list.files(folder, "batch")) %in% 8:11)
          stopifnot(identical(study(sum, workers = 1, checkpoint = folder), whole))
        }
        """
    )


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_a_released_checkpoint_resumes(r, tmp_path, version):
    shutil.copytree(ROOT / f"tests/data/released/{version}/checkpoint-r", tmp_path / "run")
    (stored,) = (tmp_path / "run").glob("batch*")
    written = stored.stat().st_mtime_ns
    printed = r(
        """
        options(warn = 2)
        weight <- 2
        score <- function(x) c(mean = weight * mean(x[[1]]))
        cat(pybridge::pb_study(models(), 20, score, 3, workers = 2, checkpoint = "run")$estimate)
        """
    )
    assert printed == "3.3 3.2 3.4"
    assert stored.stat().st_mtime_ns == written


DEADLY = """
study <- function(fun, ...) pybridge::pb_study(models(), 20, fun, 66, seed = 1, ...)
fatal <- pybridge::pb_study_sample(models(), "a", 20, replicate = 4, seed = 1)
deadly <- function(x) {
  if (identical(x, fatal)) tools::pskill(Sys.getpid(), tools::SIGKILL)
  sum(x)
}
check <- function(...) {
  results <- suppressWarnings(study(deadly, ...))
  stopifnot(
    identical(results$estimate[-4], study(sum, workers = 1)$estimate[-4]),
    grepl("replicate 4 of model 'a' at n = 20 killed", results$error[[4]])
  )
}
"""


@pytest.mark.parametrize("fork", ["TRUE", "FALSE"])
def test_a_replicate_that_kills_its_worker_is_recorded(r, fork):
    r(f"options(pybridge.fork = {fork}){DEADLY}check(workers = 2)")


def test_a_replicate_that_killed_the_session_does_not_kill_the_next(r, tmp_path):
    (tmp_path / "first.R").write_text(f"{PRELUDE}{DEADLY}check(workers = 1, checkpoint = 'run')")
    r(
        f"""{DEADLY}
        rscript("first.R")
        stopifnot(length(list.files("run", "batch")) == 1)
        check(workers = 1, checkpoint = "run")
        """
    )


@pytest.mark.parametrize("fork", ["TRUE", "FALSE"])
def test_workers_end_with_a_killed_session(r, tmp_path, fork):
    (tmp_path / "killed.R").write_text(
        f"{PRELUDE}options(pybridge.fork = {fork})"
        """
        session <- Sys.getpid()
        stay <- function(x) {
          file.create(paste0("worker-", Sys.getpid()))
          if (length(list.files(pattern = "^worker-")) == 2) tools::pskill(session, tools::SIGKILL)
          Sys.sleep(100)
        }
        pybridge::pb_study(models(), 20, stay, 4, workers = 2)
        """
    )
    r('system2(file.path(R.home("bin"), "Rscript"), "killed.R", stdout = FALSE, stderr = FALSE)')
    ended = [has_ended(int(path.name.split("-")[1])) for path in tmp_path.glob("worker-*")]
    assert ended == [True, True]


def test_a_checkpoint_sees_global_and_attached_variables_and_methods(r, tmp_path):
    shutil.copytree(ROOT / "tests/data/released/v1/checkpoint-r", tmp_path / "old")
    r(
        """
        study <- function(fun, at) {
          pybridge::pb_study(models(), 20, fun, 3, seed = 1, workers = 1, checkpoint = at)
        }
        sees <- function(fun, change) {
          at <- tempfile()
          study(fun, at)
          stopifnot(said(study(fun, at)) == "")
          change
          stopifnot(grepl("differs in 'function'", said(study(fun, at))))
        }
        attach(list(shift = 1), name = "settings")
        sees(function(x) shift, assign("shift", 2, "settings"))
        mean.odd <- function(x) 1
        sees(function(x) mean(structure(1, class = "odd")), mean.odd <- function(x) 2)
        setClass("Box", representation(x = "numeric"))
        setGeneric("peek", function(box) standardGeneric("peek"))
        setMethod("peek", "Box", function(box) 1)
        sees(function(x) peek(new("Box")), setMethod("peek", "Box", function(box) 2))

        weight <- 2 + 2^-51
        score <- function(x) c(mean = weight * mean(x[[1]]))
        stopifnot(grepl("format 1.*weight", said(study(score, "old"))))
        """
    )
