# One call into the Python core, with its conditions and its printing.

condition <- function(message, class, cause = message, variables = character(), remedies = list()) {
  parts <- list(cause = cause, variables = variables, remedies = remedies)
  structure(c(list(message = message, call = NULL), parts), class = class)
}

abort <- function(message, kind = "input") {
  classes <- c(sprintf("pybridge_%s_error", kind), "pybridge_error", "error", "condition")
  stop(condition(message, classes))
}

# Arguments that are NULL are left out, so that Python's defaults apply.
py_core <- function(.name, ..., .dimnames = NULL) deliver(ask(.name, given(...)), .dimnames)

ask <- function(name, arguments) {
  encoded <- encode(arguments)
  reply <- core()$call(name, encoded, stream_hooks)
  report <- decode(reply[["report"]])
  # A managed environment gets the reader of a kind of file when one is first read.
  reader <- file_readers[names(file_readers) %in% report$error$lacks]
  if (length(reader) && add_to_managed(unname(reader))) {
    reply <- core()$call(name, encoded, stream_hooks)
    report <- decode(reply[["report"]])
  }
  c(report, list(value = decode(reply[["value"]])))
}

deliver <- function(answer, dimnames = NULL) {
  for (item in answer$printed) {
    if (is.character(item)) writeLines(item) else print(structure(item, dimnames = dimnames))
  }
  signal <- function(x) condition(x$message, x$class, x$cause, x$variables, x$remedies)
  for (item in answer$warnings) warning(signal(item))
  if (!is.null(answer$error)) stop(signal(answer$error))
  answer$value
}

given <- function(...) {
  arguments <- Filter(Negate(is.null), list(...))
  # Named missing codes are by column, as a list of them is.
  codes <- arguments[["missing"]]
  if (is.atomic(codes) && !is.null(names(codes))) {
    arguments[["missing"]] <- split(unname(codes), names(codes))
  }
  arguments
}

# How the drop-ins reach R's random stream.
stream_hooks <- list(
  draw = function(kind, ...) {
    draw <- switch(kind, runif = stats::runif, rnorm = stats::rnorm, rchisq = stats::rchisq)
    writeBin(draw(...), raw(), endian = "little")
  },
  # The state of the default generators, which Python can continue; NULL for any other.
  state = function() {
    seed <- globalenv()$.Random.seed
    default <- length(seed) == 626 && seed[[1]] %% 10000 == 403
    if (default) writeBin(seed[-1], raw(), endian = "little")
  },
  restore = function(state) {
    session <- globalenv()
    session$.Random.seed[-1] <- readBin(state, "integer", 625, endian = "little")
    # Drawing nothing makes R load that state. Otherwise reticulate would, on returning, write the
    # earlier one back.
    sample.int(1, 0)
    NULL
  }
)

# R draws the seed, so that set.seed governs the native functions too.
seed_or_draw <- function(seed) if (is.null(seed)) sample.int(.Machine$integer.max, 1) else seed

check_class <- function(x, class, name) {
  if (!inherits(x, class)) {
    abort(sprintf("%s must be of class %s, not %s.", name, class, class(x)[[1]]))
  }
  x
}

is_path <- function(data) is.character(data) && length(data) == 1

as_path <- function(path) {
  if (!is.character(path) || length(path) != 1 || is.na(path)) {
    abort("a path must be one string.")
  }
  path.expand(path)
}
