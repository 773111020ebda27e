# Finding Python installations, and checking whether one can run the core.

oldest_python <- "3.11"

# What the core needs when R calls it. The floors are those of pyproject.toml.
requirements <- c(
  "numpy>=1.26", "scipy>=1.11.4", "pandas>=2.0.3", "charset-normalizer>=3", "threadpoolctl>=3.1"
)
# Named by the module that Python reports as missing.
file_readers <- c(
  openpyxl = "openpyxl>=3.1", openpyxl = "python-calamine>=0.2.3",
  pyarrow = "pyarrow>=14", pyreadstat = "pyreadstat>=1.2.7"
)

# The first reticulate that loads each newer Python.
reticulate_for <- c("3.13" = "1.40", "3.12" = "1.33")

reticulate_version <- function() {
  if (isNamespaceLoaded("reticulate")) {
    return(package_version(getNamespaceVersion("reticulate")))
  }
  utils::packageVersion("reticulate")
}

manages_python <- function() reticulate_version() >= "1.41"

bundled_file <- function(...) system.file("python", ..., package = "pybridge")

bare_names <- function(requirements) sub("[^[:alnum:]._-].*", "", requirements)

# The program itself is not resolved: in a virtual environment it is a link out of it.
absolute <- function(path) {
  file.path(normalizePath(dirname(path), "/", mustWork = FALSE), basename(path))
}

# Windows has empty stubs on the PATH, which open the Store.
is_program <- function(paths) {
  file.exists(paths) & !dir.exists(paths) & file.size(paths) > 0 & !grepl("WindowsApps", paths)
}

find_program <- function(python, origin = "", remedy = "Correct the path.") {
  path <- as_path(python)
  inside <- file.path(path, c("bin/python", "Scripts/python.exe", "python.exe"))
  places <- c(inside, path, Sys.which(path))
  found <- places[is_program(places)]
  if (!length(found)) {
    abort(sprintf("there is no Python at '%s'%s. %s", path, origin, remedy), "setup")
  }
  absolute(found[[1]])
}

# Every Python on the PATH, in its order.
pythons_on_path <- function() {
  folders <- strsplit(Sys.getenv("PATH"), .Platform$path.sep, fixed = TRUE)[[1]]
  found <- lapply(folders[nzchar(folders)], function(folder) {
    names <- list.files(folder, "^python(3|3[.][1-9][0-9])?([.]exe)?$")
    file.path(folder, names[order(nchar(names), -xtfrm(names))])
  })
  found <- as.character(unlist(found))
  unique(absolute(found[is_program(found)]))
}

# Starts a program, and returns a function that waits for its output. That has the attribute
# "status" if the program failed.
start_program <- function(program, ...) {
  if (.Platform$OS.type == "windows") {
    output <- tryCatch(
      suppressWarnings(system2(program, shQuote(c(...)), stdout = TRUE, stderr = TRUE)),
      error = function(e) structure(conditionMessage(e), status = 1)
    )
    return(function() output)
  }
  # R puts the system's library folders on this path, where they hide a Python's own libpython.
  folders <- strsplit(Sys.getenv("LD_LIBRARY_PATH"), ":")[[1]]
  own <- paste(grep("^(/usr)?/lib", folders, value = TRUE, invert = TRUE), collapse = ":")
  words <- paste(shQuote(c(program, ...)), collapse = " ")
  child <- pipe(sprintf("LD_LIBRARY_PATH=%s %s 2>&1 </dev/null", shQuote(own), words), "r")
  function() {
    output <- readLines(child, warn = FALSE)
    if (identical(close(child), 0L)) output else structure(output, status = 1)
  }
}

run_program <- function(program, ...) start_program(program, ...)()

failed <- function(output) !is.null(attr(output, "status"))

as_description <- function(python, fields) {
  list(
    path = python, version = numeric_version(fields$version), base = fields$base,
    lacks = strsplit(fields$lacks, ";", fixed = TRUE)[[1]],
    embeddable = fields$embeddable == "True", ensurepip = fields$ensurepip == "True"
  )
}

# A Python cannot be unloaded, so it is tried in another process first.
probe <- function(python, needs = requirements, meanwhile = NULL) {
  finish <- start_program(python, bundled_file("pybridge_boot.py"), needs)
  tryCatch(meanwhile, finally = output <- finish())
  lines <- grep("^[a-z]+: ", output, value = TRUE)
  fields <- stats::setNames(as.list(sub("^[a-z]+: ", "", lines)), sub(":.*", "", lines))
  if (failed(output) || is.null(fields$version)) {
    return(list(path = python, failure = paste(utils::tail(output, 1), collapse = "")))
  }
  as_description(python, fields)
}

# Returns why a Python is unsuitable whatever is installed in it, with the remedy, or NULL.
unfit <- function(found) {
  another <- "Name another with pb_setup(python = ), or call pb_setup() to find one."
  if (is.null(found$version)) {
    return(c(sprintf("does not run as a Python 3 (%s).", found$failure), another))
  }
  if (found$version < oldest_python) {
    cause <- sprintf("is version %s, and pybridge needs %s or later.", found$version, oldest_python)
    return(c(cause, another))
  }
  needed <- reticulate_for[found$version >= names(reticulate_for)]
  if (length(needed) && reticulate_version() < needed[[1]]) {
    sprintf(
      paste(
        "is version %s, which reticulate loads only from %s on, and this is reticulate %s.",
        "Upgrade reticulate with install.packages(\"reticulate\"), or use Python %s."
      ),
      found$version, needed[[1]], reticulate_version(), oldest_python
    )
  }
}

shortfall <- function(found) {
  if (length(found$lacks)) {
    c(sprintf("lacks %s.", toString(found$lacks)), sprintf(
      "Install %s with\n  %s -m pip install %s\nor run pb_setup() for a Python of pybridge's own.",
      if (length(found$lacks) > 1) "them" else "it", shQuote(found$path),
      paste0("\"", sub(" .*", "", found$lacks), "\"", collapse = " ")
    ))
  }
}

obstacle <- function(found) if (is.null(unfit(found))) shortfall(found) else unfit(found)

refuse_python <- function(found, origin, why) {
  if (!is.null(why)) {
    reasons <- paste(why, collapse = " ")
    abort(sprintf("the Python at '%s'%s %s", found$path, origin, reasons), "setup")
  }
  found
}

# Returns the first of `pythons` for which `why` gives NULL, or else the reasons as text.
first_python <- function(pythons, why) {
  refusals <- character()
  for (python in pythons) {
    found <- probe(python)
    reason <- why(found)
    if (is.null(reason) && !found$embeddable) {
      reason <- "has no shared library, which R needs (Debian: install python3-dev)."
    }
    if (is.null(reason)) {
      return(found)
    }
    if (!is.null(found$version) && !reason[[1]] %in% names(refusals)) {
      refusals[[reason[[1]]]] <- sprintf("* '%s' %s", python, reason[[1]])
    }
  }
  paste(c("", refusals), collapse = "\n")
}
