# Runs blocks of R code for tools/examples.py. A page's blocks share a folder and their variables.
# Beside each block go its pictures, and a file of output for each line on which a statement ends.

local({
  show_condition <- function(prefix, restart) {
    function(condition) {
      cat(prefix, trimws(conditionMessage(condition)), "\n", sep = "")
      if (!is.null(restart)) invokeRestart(restart)
    }
  }

  run_statement <- function(statement, may_fail) {
    run <- function() {
      result <- withCallingHandlers(withVisible(eval(statement, globalenv())),
        warning = show_condition("Warning: ", "muffleWarning"),
        packageStartupMessage = function(condition) invokeRestart("muffleMessage"),
        message = show_condition("", "muffleMessage")
      )
      if (result$visible) print(result$value)
    }
    if (may_fail) tryCatch(run(), error = show_condition("Error: ", NULL)) else run()
    invisible()
  }

  options(width = 97, useFancyQuotes = FALSE)
  for (path in commandArgs(trailingOnly = TRUE)) {
    if (normalizePath(dirname(path)) != getwd()) rm(list = ls(globalenv()), envir = globalenv())
    setwd(dirname(path))
    stem <- sub("[.]R$", "", basename(path))
    statements <- parse(path, keep.source = TRUE)
    lines <- readLines(path)
    grDevices::png(paste0(stem, "-%02d.png"), width = 700, height = 420, res = 90)
    for (i in seq_along(statements)) {
      last <- attr(statements, "srcref")[[i]][[3]]
      utils::capture.output(
        run_statement(statements[[i]], grepl("# This fails", lines[[last]], fixed = TRUE)),
        file = sprintf("%s-%d.txt", stem, last)
      )
    }
    grDevices::dev.off()
  }
})
