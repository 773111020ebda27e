#' Set up or select the Python that pybridge uses
#'
#' This package carries pybridge's Python core, and runs it on any Python 3.11 or later that has
#' NumPy, SciPy, pandas, charset-normalizer and threadpoolctl. With reticulate 1.41 or later there
#' is nothing to set up: those needs are declared by `py_require()`, and reticulate downloads them
#' on first use. With an older reticulate, call `pb_setup()` once. It finds a suitable Python on the
#' `PATH`, makes a virtual environment from it under [tools::R_user_dir()], and remembers that.
#'
#' On first use, pybridge takes the first of these.
#'
#' 1. The Python that reticulate has loaded.
#' 2. `RETICULATE_PYTHON` (`"managed"` too), `RETICULATE_PYTHON_ENV`, `use_python()` and the like,
#'    and `RETICULATE_USE_MANAGED_VENV`.
#' 3. The environment variable `PYBRIDGE_PYTHON`.
#' 4. The choice of `pb_setup()`. One from an earlier session gives way to a managed environment if
#'    it lacks a package that other code has declared by `py_require()`.
#' 5. reticulate's own choice, such as an active virtual environment or the one that it manages.
#'    Under `R CMD check` nothing is downloaded, unless `NOT_CRAN` is true.
#' 6. Any Python on the `PATH` that has the dependencies.
#'
#' @param source The folder of a pybridge checkout, a wheel file, or a URL such as
#'   `"git+file:///srv/pybridge"`, to install in the environment too, for use from Python. R still
#'   runs the core that it carries. A bare name is refused: the package of that name on the Python
#'   package index is unrelated.
#' @param python A Python, or the folder of a virtual environment: the one to use, or with `install`
#'   the one from which the environment is made.
#' @param remember Whether to keep the choice for later sessions.
#' @param install Whether to make an environment. By default it is made unless only `python` is
#'   given.
#' @return `pb_setup()` returns the path of the Python, invisibly. `pb_available()` returns whether
#'   the core can be loaded.
#' @examples
#' \dontrun{
#' pb_setup()
#' }
#' pb_available()
#' @export
pb_setup <- function(source = NULL, python = NULL, remember = TRUE,
                     install = is.null(python) || !is.null(source)) {
  if (!isTRUE(install) && (is.null(python) || !is.null(source))) {
    abort("without install, give python and no source.")
  }
  if (isTRUE(install)) python <- make_environment(as_source(source), python)
  python <- find_program(python)
  found <- probe(python)
  refuse_python(found, "", obstacle(found))
  if (isTRUE(remember)) {
    dir.create(dirname(choice_file()), recursive = TRUE, showWarnings = FALSE)
    draft <- tempfile(tmpdir = dirname(choice_file()))
    writeLines(python, draft)
    file.rename(draft, choice_file())
  }
  state$python <- python
  if (python_is_loaded()) {
    loaded <- reticulate::py_config()$python
    if (absolute(loaded) != python) {
      message("R has loaded ", loaded, " already. To use ", python, ", restart R.")
    }
  } else if ((chosen <- chosen_python())$path != python) {
    message("The Python '", chosen$path, "'", chosen$origin, " comes before ", python, ".")
  }
  invisible(python)
}

#' @rdname pb_setup
#' @export
pb_available <- function() {
  tryCatch(!is.null(core()), pybridge_setup_error = function(e) FALSE)
}

as_source <- function(source) {
  if (is.null(source) || grepl("^(git\\+[a-z]+|https|file)://", as_path(source))) {
    return(source)
  }
  if (!file.exists(source)) {
    abort(sprintf("source must be a folder, a wheel or a URL, and '%s' is none of them.", source))
  }
  normalizePath(source)
}

base_python <- function(python) {
  why <- function(found) {
    no_venv <- "cannot make a virtual environment (Debian: install python3-venv)."
    if (!is.null(unfit(found))) unfit(found) else if (isFALSE(found$ensurepip)) no_venv
  }
  if (!is.null(python)) {
    found <- probe(find_program(python))
    return(refuse_python(found, "", why(found)))
  }
  found <- first_python(pythons_on_path(), why)
  if (is.character(found)) {
    abort(paste0(
      "there is no suitable Python on the PATH. Install Python ", oldest_python, " or later, or ",
      "name one with pb_setup(python = , install = TRUE).", found
    ), "setup")
  }
  found
}

# Each Python has a folder of its own, so a failure or a change harms no environment in use.
environment_folder <- function(base) {
  mark <- Reduce(function(sum, byte) (31 * sum + byte) %% 1e6, as.integer(charToRaw(base$base)))
  file.path(tools::R_user_dir("pybridge", "data"), sprintf("venv-%s-%06d", base$version, mark))
}

make_environment <- function(source, python) {
  force(source)
  base <- base_python(python)
  home <- environment_folder(base)
  step <- function(what, program, ...) {
    output <- run_program(program, ...)
    if (failed(output)) {
      lines <- c(sprintf("the Python at '%s' %s", program, what), utils::tail(output, 8))
      abort(paste(lines, collapse = "\n"), "setup")
    }
  }
  message("Setting up Python ", base$version, " in ", home)
  step("could not make an environment. Check that folder.", base$path, "-m", "venv", home)
  python <- find_program(home)
  pip <- function(...) {
    what <- "could not install pybridge's needs. Check the network and pip's settings."
    step(what, python, "-m", "pip", "install", "--quiet", ...)
  }
  pip(requirements, file_readers, source)
  # pip keeps a package whose version number is unchanged, so an earlier one is replaced by force.
  if (!is.null(source)) pip("--force-reinstall", "--no-deps", source)
  python
}
