#' Make GenOrd, orddata and bindata reach pybridge
#'
#' After `pb_replace()`, `library(GenOrd)`, `GenOrd::ordsample()`, packages that import GenOrd and
#' R processes started from this one all get pybridge's functions, and so for orddata and bindata.
#' The originals need not be installed, and are never altered.
#'
#' It writes three stand-in packages to a temporary library, which it keeps ahead of the originals
#' in [.libPaths()]. New processes learn of it through `R_LIBS` and `R_PROFILE_USER`; your own
#' profile still runs. Workers that are running already are not reached. Calling it again is
#' harmless, and it does not start Python.
#'
#' Call it before anything loads an original. If it comes too late, it changes nothing and raises a
#' `pybridge_setup_error` that names the packages to unload.
#'
#' Seeded rows are GenOrd 2.1's. If an older GenOrd is installed, a message names the option that
#' follows it: see [ordsample()].
#'
#' If your first library holds an original, the temporary one comes first, so give
#' [install.packages()] its `lib`.
#'
#' @param undo Whether to end the replacement. That unloads the stand-ins and the packages that
#'   use them, so that the next `library()` call gets the originals.
#' @return Whether the replacement was in force before the call, invisibly.
#' @seealso [ordsample()], [rmvord()], [rmvbin()]
#' @examples
#' pb_replace()
#' identical(getExportedValue("GenOrd", "ordsample"), ordsample)
#' pb_replace(undo = TRUE)
#' @export
pb_replace <- function(undo = FALSE) {
  if (!isTRUE(undo) && !isFALSE(undo)) abort("undo must be TRUE or FALSE.")
  before <- replacing()
  if (undo) end_replacement() else start_replacement()
  invisible(before)
}

replacement <- new.env(parent = emptyenv())

# The name of the task callback, and the variable that keeps the user's own R_PROFILE_USER.
guard_name <- "pybridge::pb_replace"
profile_variable <- "PYBRIDGE_USER_PROFILE"

replacing <- function() !is.null(replacement$lib) || any(holds_stand_ins(.libPaths()))

holds_stand_ins <- function(libs) is_stand_in(file.path(libs, "GenOrd"))

# Asked of the namespace, since the files that it came from may have changed.
loaded_stand_in <- function(name) isTRUE(asNamespace(name)$.stand_in)

loaded_peers <- function(stand_in) {
  loaded <- intersect(names(stand_ins), loadedNamespaces())
  loaded[vapply(loaded, loaded_stand_in, NA) == stand_in]
}

start_replacement <- function() {
  originals <- loaded_peers(stand_in = FALSE)
  if (length(originals)) {
    late <- with_users(originals)
    abort(sprintf(
      paste(
        "pb_replace() comes too late and changed nothing: R has already loaded %s. Restart R and",
        "call it first, or run %s and call it again."
      ),
      toString(late), paste0("unloadNamespace(\"", late, "\")", collapse = "; ")
    ), "setup")
  }
  if (!replacing()) announce_old_genord()
  lib <- file.path(normalizePath(tempdir(check = TRUE), "/"), "pybridge-stand-ins")
  guard <- function(...) {
    # Installing an original may have overwritten its stand-in.
    lacking <- names(stand_ins)[!is_stand_in(file.path(lib, names(stand_ins)))]
    for (name in lacking) write_stand_in(name, lib)
    keep_ahead(lib, names(stand_ins))
  }
  guard()
  remove_guards()
  addTaskCallback(guard, name = guard_name)
  replacement$lib <- lib
  configure_child_processes(lib)
  watch_peers()
  # A loaded namespace answers `::` and imports, whatever becomes of the library paths.
  for (name in names(stand_ins)) loadNamespace(name, lib)
}

announce_old_genord <- function() {
  folders <- file.path(.libPaths(), "GenOrd")
  versions <- vapply(folders[!is_stand_in(folders)], description_field, "", "Version")
  version <- versions[!is.na(versions)][1]
  if (isTRUE(startsWith(version, "1.")) && is.null(getOption("pybridge.genord"))) {
    message(
      "GenOrd ", version, " is installed, but pybridge draws in the order of GenOrd 2.1, so most ",
      "seeded rows will change. To follow 1.4, set options(pybridge.genord = \"1.4\")."
    )
  }
}

end_replacement <- function() {
  loaded <- loaded_peers(stand_in = TRUE)
  users <- setdiff(with_users(loaded), loaded)
  for (name in c(users, loaded)) {
    tryCatch(unloadNamespace(name), error = function(e) {
      abort(sprintf(
        "the replacement is still in force, as %s cannot be unloaded (%s). Restart R.",
        name, conditionMessage(e)
      ), "setup")
    })
  }
  if (length(users)) message("Unloaded with the stand-ins: ", toString(users), ".")
  remove_guards()
  replacement$lib <- NULL
  .libPaths(.libPaths()[!holds_stand_ins(.libPaths())], include.site = FALSE)
  set_child_libraries()
  own <- Sys.getenv(profile_variable)
  if (nzchar(own)) set_variable("R_PROFILE_USER", setdiff(own, "none"))
  Sys.unsetenv(profile_variable)
}

remove_guards <- function() {
  while (guard_name %in% getTaskCallbackNames()) removeTaskCallback(guard_name)
}

# These packages and the loaded ones that need them, in an order in which they can be unloaded.
with_users <- function(packages) {
  depends_on <- function(user, name) name %in% as.environment(paste0("package:", user))$.Depends
  chain <- function(name) {
    users <- c(getNamespaceUsers(name), Filter(function(user) depends_on(user, name), .packages()))
    c(unlist(lapply(unique(users), chain)), name)
  }
  unique(unlist(lapply(packages, chain)))
}

# install.packages() writes to the first library, so ours takes that place only if it must.
# New processes run this before any package is loaded, so it uses base R alone.
keep_ahead <- function(lib, peers) {
  others <- setdiff(.libPaths(), lib)
  must <- any(dir.exists(file.path(others[[1]], peers)))
  wanted <- append(others, lib, after = if (must) 0 else 1)
  if (!identical(wanted, .libPaths())) .libPaths(wanted, include.site = FALSE)
  TRUE
}

# R_LIBS reaches a process that reads no profile. The profile reaches one whose .Renviron, .Rprofile
# or script sets the libraries anew.
configure_child_processes <- function(lib) {
  set_child_libraries(lib)
  if (!nzchar(Sys.getenv(profile_variable))) {
    own <- Sys.getenv("R_PROFILE_USER")
    set_variable(profile_variable, if (nzchar(own)) own else "none")
  }
  profile <- file.path(lib, "profile.R")
  writeLines(deparse(bquote(local({
    own <- Sys.getenv(.(profile_variable), "none")
    own <- path.expand(if (own == "none") c(".Rprofile", "~/.Rprofile") else own)
    if (any(file.exists(own))) source(own[file.exists(own)][[1]])
    .libPaths(c(.libPaths(), .(pybridge_libraries())), include.site = FALSE)
    guard <- function(...) .(keep_ahead)(.(lib), .(names(stand_ins)))
    guard()
    invisible(addTaskCallback(guard, name = .(guard_name)))
  }))), profile)
  Sys.setenv(R_PROFILE_USER = profile)
}

set_child_libraries <- function(lib = NULL) {
  libs <- strsplit(Sys.getenv("R_LIBS"), .Platform$path.sep, fixed = TRUE)[[1]]
  set_variable("R_LIBS", c(lib, libs[!holds_stand_ins(libs)]))
}

set_variable <- function(name, paths) {
  value <- stats::setNames(list(paste(paths, collapse = .Platform$path.sep)), name)
  if (length(paths)) do.call(Sys.setenv, value) else Sys.unsetenv(name)
}

# An original that loads beside pybridge would otherwise answer calls unnoticed.
watch_peers <- function() {
  for (event in lapply(names(stand_ins), packageEvent, "onLoad")) {
    if (!any(vapply(getHook(event), identical, NA, notice_peer))) setHook(event, notice_peer)
  }
}

notice_peer <- function(name, ...) {
  if (loaded_stand_in(name)) {
    return()
  }
  if (replacing()) {
    warning(condition(
      sprintf(
        paste(
          "the original %s was loaded in spite of pb_replace(), so calls to it do not reach",
          "pybridge. Load it without lib.loc, and call pb_replace() after changing .libPaths()."
        ),
        name
      ),
      c("pybridge_warning", "warning", "condition")
    ))
  } else if ("pybridge" %in% .packages()) {
    packageStartupMessage(
      "The original ", name, " is loaded, and calls to it do not reach pybridge. ",
      "To replace it, call pb_replace() before it loads."
    )
  }
}

.onAttach <- function(...) {
  watch_peers()
  for (name in loaded_peers(stand_in = FALSE)) notice_peer(name)
}
