# A function's fingerprint in checkpoints of format 1, which must never change, and what it omits.

fingerprint_v1 <- function(f) {
  log <- new.env(parent = emptyenv())
  text <- function_text(f, character(), log)
  now <- fingerprint(f)
  vouched <- function(one) any(vapply(log$exact, identical, NA, one))
  overlooked <- vapply(Filter(Negate(vouched), now$read), function(one) one[[1]], "")
  list(digest = text, doubts = c(now$doubts, as.list(unique(overlooked))))
}

function_text <- function(f, seen, log) {
  text <- deparse(f, control = c("keepNA", "digits17"))
  home <- environment(f)
  if (!is.null(home) && !isNamespace(home)) {
    own <- setdiff(codetools::findGlobals(f), seen)
    text <- c(text, unlist(lapply(own, object_text, home, c(seen, own), log)))
  }
  paste(text, collapse = "\n")
}

object_text <- function(name, home, seen, log) {
  home <- defining_environment(name, home)
  if (is.null(home)) {
    return(NULL)
  }
  value <- tryCatch(get(name, home), error = function(e) NULL)
  text <- if (is.function(value)) function_text(value, seen, log) else deparse(value, nlines = 1000)
  if (is.function(value) || (length(text) < 1000 && is_written_exactly(value))) {
    log$exact <- c(log$exact, list(list(name, value)))
  }
  text
}

defining_environment <- function(name, home) {
  while (!exists(name, home, inherits = FALSE)) {
    if (identical(home, globalenv()) || isNamespace(home) || identical(home, emptyenv())) {
      return(NULL)
    }
    home <- parent.env(home)
  }
  home
}

# Whether deparse(), with its 15 digits, writes all of a value.
is_written_exactly <- function(x) {
  whole <- if (is.list(x)) {
    all(vapply(unclass(x), is_written_exactly, NA))
  } else if (is.double(x)) {
    numbers <- unclass(x)[is.finite(x)]
    all(as.double(sprintf("%.15g", numbers)) == numbers)
  } else {
    is.null(x) || (is.atomic(x) && !is.complex(x))
  }
  whole && all(vapply(attributes(x), is_written_exactly, NA))
}
