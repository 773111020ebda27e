# Choosing a Python, and loading into it the core that this package bundles.

state <- new.env(parent = emptyenv())

.onLoad <- function(libname, pkgname) {
  if (manages_python() && !python_is_loaded()) {
    load_reticulate()
    py_require(requirements, python_version = paste0(">=", oldest_python))
  }
}

python_is_loaded <- function() isNamespaceLoaded("reticulate") && reticulate::py_available()

# reticulate loads Matrix, which grows R's heap in small steps with a full collection at each. One
# large step beforehand saves a tenth of the time to a script's first sample.
load_reticulate <- function() {
  if (!isNamespaceLoaded("Matrix")) vector("pairlist", 2e6)
  loadNamespace("reticulate")
}

# reticulate has this from 1.41 on. It is called from here, so it notes the needs as this package's.
py_require <- function(...) getExportedValue("reticulate", "py_require")(...)

core <- function() {
  if (is.null(state$core)) state$core <- load_core()
  state$core
}

load_core <- function() {
  if (!nzchar(bundled_file("pybridge", "__init__.py"))) {
    abort(paste(
      "this package was installed without its Python core, from a clone that lacks symbolic links.",
      "Run Rscript bootstrap.R in the clone's folder r, and install it again."
    ), "setup")
  }
  checked <- !python_is_loaded() && start_python()
  python <- reticulate::py_config()$python
  if (!checked) check_loaded(python)
  tryCatch(boot()$load(bundled_file("pybridge")), error = function(e) {
    abort(sprintf(
      "the Python at '%s' could not load the core: %s\nRepair that package, or %s", python,
      first_line(e), "run pb_setup() for a Python of pybridge's own and restart R."
    ), "setup")
  })
}

boot <- function() reticulate::import_from_path("pybridge_boot", bundled_file())

first_line <- function(error) trimws(strsplit(paste0(conditionMessage(error), " "), "\n")[[1]][[1]])

check_loaded <- function(python) {
  look <- function() as_description(python, do.call(boot()$describe, as.list(requirements)))
  found <- look()
  if (length(found$lacks) && add_to_managed(sub(" .*", "", found$lacks))) found <- look()
  why <- obstacle(found)
  refuse_python(found, ", which R has loaded already,", if (!is.null(why)) {
    c(why, "To change to another Python, restart R and call pybridge first.")
  })
}

# Whether the packages could be added, as they can to an environment that reticulate manages.
add_to_managed <- function(packages) {
  isTRUE(reticulate::py_config()$ephemeral) && tryCatch(
    {
      py_require(packages)
      reticulate::import("importlib")$invalidate_caches()
      TRUE
    },
    condition = function(e) FALSE
  )
}

# Starts Python, and returns whether it is known to have what the core needs.
start_python <- function() {
  chosen <- chosen_python()
  if (identical(chosen$path, "managed")) {
    failure <- start_managed()
    if (!is.null(failure)) abort(paste(failure, "Or unset RETICULATE_PYTHON."), "setup")
    return(FALSE)
  }
  if (is.null(chosen)) {
    offered <- offered_python()
    wanted <- is.null(offered)
    otherwise <- function(failure) any_python(offered, failure)
  } else {
    found <- probe(chosen$path, meanwhile = load_reticulate())
    refuse_python(found, chosen$origin, obstacle(found))
    wanted <- yields_to_managed(chosen)
    otherwise <- function(failure) found
  }
  failure <- NULL
  if (wanted && is.null(failure <- start_managed())) {
    return(FALSE)
  }
  found <- otherwise(failure)
  if (wanted) message(failure, " pybridge uses ", found$path, " instead.")
  bind(found)
  TRUE
}

any_python <- function(offered, failure) {
  found <- first_python(unique(c(offered, pythons_on_path())), obstacle)
  if (is.character(found)) {
    said <- c("no Python with what pybridge needs was found.", failure, "Run pb_setup() once.")
    abort(paste0(paste(said, collapse = " "), found), "setup")
  }
  found
}

bind <- function(found) {
  # The variable outranks a project's own environment, and unlike use_python() it can be taken back.
  with_variables(c(RETICULATE_PYTHON = found$path), tryCatch(
    reticulate::py_config(),
    error = function(e) {
      refuse_python(found, "", sprintf(
        "could not be started by reticulate %s: %s %s", reticulate_version(), first_line(e),
        if (found$embeddable) {
          "Upgrade reticulate, or name another Python with pb_setup(python = )."
        } else {
          "It needs a shared library (Debian: install python3-dev; pyenv: --enable-shared)."
        }
      ))
    }
  ))
}

# NULL, or why reticulate could not make the environment that py_require() describes.
start_managed <- function() {
  with_variables(c(RETICULATE_PYTHON = "managed"), tryCatch(
    {
      reticulate::py_config()
      NULL
    },
    error = function(e) {
      paste(
        sprintf("reticulate could not make an environment (%s).", sub("[.]$", "", first_line(e))),
        "It needs the network once, and before version 1.44 a uv older than 0.8."
      )
    }
  ))
}

with_variables <- function(values, code) {
  earlier <- Sys.getenv(names(values), NA, names = TRUE)
  on.exit({
    Sys.unsetenv(names(earlier))
    if (!all(is.na(earlier))) do.call(Sys.setenv, as.list(earlier[!is.na(earlier)]))
  })
  do.call(Sys.setenv, as.list(values))
  code
}

choice_file <- function() file.path(tools::R_user_dir("pybridge", "config"), "python")

# Returns the Python that was requested and the setting that requested it, or NULL.
chosen_python <- function() {
  environment <- Sys.getenv("RETICULATE_PYTHON_ENV")
  choices <- c(
    RETICULATE_PYTHON = Sys.getenv("RETICULATE_PYTHON"),
    RETICULATE_PYTHON_ENV = if (nzchar(environment)) named_environment(environment),
    "use_python() or the like" = required_python(),
    RETICULATE_USE_MANAGED_VENV = if (managed_setting() %in% c("yes", "true", "1")) "managed",
    PYBRIDGE_PYTHON = Sys.getenv("PYBRIDGE_PYTHON"),
    "pb_setup()" = state$python,
    "an earlier pb_setup()" = if (file.exists(choice_file())) readLines(choice_file(), 1)
  )
  choices <- choices[nzchar(choices)]
  if (!length(choices)) {
    return(NULL)
  }
  path <- choices[[1]]
  by <- names(choices)[[1]]
  if (path == "managed" && !manages_python()) {
    abort(sprintf(
      "%s asks for a managed Python, which needs reticulate 1.41, and this is %s. %s", by,
      reticulate_version(), "Upgrade reticulate, or unset it and run pb_setup()."
    ), "setup")
  }
  origin <- sprintf(", chosen by %s,", by)
  remedy <- if (grepl("pb_setup", by)) "Run pb_setup() again." else "Correct that, or unset it."
  if (path != "managed") path <- find_program(path, sub(",$", "", origin), remedy)
  list(path = path, origin = origin, remembered = by == "an earlier pb_setup()")
}

# reticulate has no public way to tell this that does not start a Python to ask.
required_python <- function() {
  if (isNamespaceLoaded("reticulate")) {
    unname(asNamespace("reticulate")$.globals$required_python_version)
  }
}

managed_setting <- function() {
  if (manages_python()) tolower(Sys.getenv("RETICULATE_USE_MANAGED_VENV")) else ""
}

# CRAN's checks must download nothing. A developer's own set NOT_CRAN.
checked_for_cran <- function() {
  nzchar(Sys.getenv("_R_CHECK_PACKAGE_NAME_")) && !isTRUE(as.logical(Sys.getenv("NOT_CRAN")))
}

may_manage <- function() {
  manages_python() && !checked_for_cran() && !managed_setting() %in% c("no", "false", "0")
}

named_environment <- function(name) {
  if (dir.exists(name)) {
    return(name)
  }
  if (reticulate::virtualenv_exists(name)) {
    return(reticulate::virtualenv_python(name))
  }
  tryCatch(reticulate::conda_python(name), error = function(e) name)
}

# A choice from an earlier session must not keep other code from what it declares in this one.
yields_to_managed <- function(chosen) {
  if (!chosen$remembered || !may_manage()) {
    return(FALSE)
  }
  declared <- gsub(" ", "", py_require()$packages)
  others <- declared[!bare_names(declared) %in% c(bare_names(requirements), "ipykernel")]
  others <- ifelse(grepl("^[[:alnum:]._-]+>=[0-9.]+$", others), others, bare_names(others))
  length(others) && length(probe(chosen$path, others)$lacks)
}

# reticulate's own choice, such as an active virtual environment; NULL if it would manage one.
offered_python <- function() {
  load_reticulate()
  found <- with_variables(
    c(
      RETICULATE_MINICONDA_ENABLED = "FALSE", RETICULATE_USE_MANAGED_VENV = if (!may_manage()) "no"
    ),
    tryCatch(reticulate::py_discover_config()$python, error = function(e) NULL)
  )
  if (is.null(found) && !may_manage()) character() else found
}
