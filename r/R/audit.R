#' Audit a script that uses GenOrd, orddata or bindata
#'
#' Runs the script once, in a new R process with the real packages, and watches its calls of them.
#' For each distinct call it finds what the package's answer truly achieves, the share of sampled
#' values that pybridge would change, and whether pybridge would refuse the call. The script's
#' results and random numbers are as under `Rscript`, and this session's are left alone.
#'
#' @param script The path of an R script. It runs in the working directory.
#' @param args Its command-line arguments.
#' @param library Folders in which to look for the packages before this session's libraries.
#' @param tolerance The largest miss of a correlation or a probability that passes.
#' @return A list of class `pb_audit`, which prints as a short report. `verdict` is `"affected"` if
#'   a call missed by more than `tolerance`; `"incomplete"` if the script failed, made no such call,
#'   or made one that could not be judged; and otherwise `"unaffected"`. `calls` is a data frame of
#'   the distinct calls, worst first. `not_watched` says what may have escaped, and `status` is the
#'   script's exit status.
#' @seealso [pb_replace()]
#' @examples
#' \dontrun{
#' audit <- pb_audit("simulation.R")
#' audit
#' audit$calls
#' }
#' @export
pb_audit <- function(script, args = character(), library = NULL, tolerance = 0.005) {
  script <- as_path(script)
  if (!is.atomic(args) || anyNA(args)) abort("args must be a vector without NA.")
  folder <- tempfile("audit")
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  words <- py_core("prepare_audit",
    folder = folder, script = script, tolerance = tolerance, args = as.list(as.character(args)),
    libraries = as.list(c(vapply(library, as_path, "", USE.NAMES = FALSE), .libPaths()))
  )
  system2(file.path(R.home("bin"), "Rscript"), shQuote(words))
  found <- py_core("finish_audit", folder = folder, script = script, tolerance = tolerance)
  structure(found, class = "pb_audit")
}

#' @export
print.pb_audit <- function(x, ...) {
  writeLines(x$report)
  invisible(x)
}
