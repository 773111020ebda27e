# Packages that bear the peers' names and export our functions.
#
# They are written in installed form, which takes milliseconds where R CMD INSTALL takes seconds: R
# asks only for a description, a NAMESPACE, and a file of code that it sources on loading.

binary_exports <- c(
  "bincorr2commonprob", "check.commonprob", "commonprob2sigma", "condprob", "ra2ba", "rmvbin",
  "simul.commonprob", "SimulVals"
)

# `attaches` is what any release of the peer attached, since scripts call those without a prefix.
stand_ins <- list(
  GenOrd = list(
    version = "2.1.0", attaches = c("mvtnorm", "Matrix", "MASS"),
    exports = c(
      "contord", "corrcheck", "estcontord", "logL", "logL_mle2", "logLfull", "logLfullz", "ordcont",
      "ordsample", "p_rect_t", "pmvt.alt"
    )
  ),
  orddata = list(
    version = "0.1", attaches = c("e1071", "mvtnorm"),
    exports = c(
      "check.ordcorr", "minmax.ordcorr", "rmvord", "rmvord_b", "rmvord_mc", "rmvord_naiv",
      binary_exports
    )
  ),
  bindata = list(version = "0.9-24", attaches = c("e1071", "mvtnorm"), exports = binary_exports)
)

stand_in_field <- "Config/pybridge/stand-in"

description_field <- function(folder, field) {
  file <- file.path(folder, "DESCRIPTION")
  value <- if (file.exists(file)) tryCatch(read.dcf(file, field)[[1]], error = function(e) NULL)
  if (is.null(value)) NA_character_ else value
}

is_stand_in <- function(folders) {
  vapply(folders, description_field, "", stand_in_field, USE.NAMES = FALSE) %in% "true"
}

# Where another process finds this very pybridge, and what it imports.
pybridge_libraries <- function() {
  unique(c(dirname(getNamespaceInfo("pybridge", "path")), .libPaths()))
}

write_stand_in <- function(name, lib) {
  folder <- file.path(lib, name)
  unlink(folder, recursive = TRUE)
  put <- function(content, ..., writer = writeLines) {
    path <- file.path(folder, ...)
    dir.create(dirname(path), recursive = TRUE, showWarnings = FALSE)
    writer(content, path)
  }
  exports <- stand_ins[[name]]$exports
  put(sprintf("export(%s)", exports), "NAMESPACE")
  put(deparse(bquote(
    loadNamespace("pybridge", .(pybridge_libraries()))$fill_stand_in(.(name), environment())
  )), "R", name)
  if ("SimulVals" %in% exports) {
    put(sprintf("SimulVals <- %s::SimulVals", name), "data", "SimulVals.R")
  }
  metadata <- stand_in_metadata(name)
  put(metadata, "Meta", "package.rds", writer = saveRDS)
  # Last, since a folder counts as a package once it has this file.
  put(t(metadata$DESCRIPTION), "DESCRIPTION", writer = write.dcf)
}

stand_in_metadata <- function(name) {
  # A package that asks for the installed peer's version must be content with the stand-in's.
  folders <- file.path(.libPaths(), name)
  installed <- vapply(folders, description_field, "", "Version", USE.NAMES = FALSE)
  versions <- c(stand_ins[[name]]$version, installed[!is.na(installed)])
  built <- list(
    R = getRversion(), Platform = "", Date = format(Sys.time(), tz = "UTC", usetz = TRUE),
    OStype = .Platform$OS.type
  )
  fields <- c(
    Package = name,
    Version = versions[[order(numeric_version(versions), decreasing = TRUE)[[1]]]],
    Title = paste("The 'pybridge' Stand-in for", name),
    Description = "Made by pybridge::pb_replace(). It holds none of the original's code.",
    Author = "The pybridge authors",
    License = "MIT",
    NeedsCompilation = "no",
    Built = paste("R", paste(vapply(built, as.character, ""), collapse = "; "))
  )
  fields[[stand_in_field]] <- "true"
  structure(
    list(DESCRIPTION = fields, Built = built, Depends = list(), Imports = list()),
    class = "packageDescription2"
  )
}

# Runs as a stand-in's namespace loads, here or in a worker.
fill_stand_in <- function(name, namespace) {
  peer <- stand_ins[[name]]
  list2env(mget(setdiff(peer$exports, "SimulVals"), topenv()), namespace)
  if ("SimulVals" %in% peer$exports) {
    delayedAssign(
      "SimulVals", simul.commonprob(seq(0, 1, 0.05), seq(-1, 1, 0.05)),
      assign.env = namespace
    )
  }
  namespace$.stand_in <- TRUE
  namespace$.onAttach <- function(...) {
    for (package in peer$attaches) attach_behind(package)
    packageStartupMessage(name, " is replaced by pybridge: see ?pybridge::pb_replace.")
  }
}

# Behind the user's packages, so that MASS's select() does not hide dplyr's from a script written
# for a release that attached nothing.
attach_behind <- function(package) {
  if (!package %in% .packages() && requireNamespace(package, quietly = TRUE)) {
    attachNamespace(package, pos = which(search() %in% standard_places)[[1]])
  }
}
