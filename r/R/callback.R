# A user's R function, as Python calls it.

# A generator's latest sample. It stays in R, so it may be any object, and Python knows it as NULL.
held <- new.env(parent = emptyenv())

# The callback answers with a value, with an error, or with NULL if it was interrupted.
encode_function <- function(f) {
  callback <- function(arguments, seed = NULL, hold = FALSE) {
    warnings <- list()
    keep <- function(w) {
      warnings[[length(warnings) + 1]] <<- conditionMessage(w)
      invokeRestart("muffleWarning")
    }
    answer <- function() {
      if (!is.null(seed)) set.seed(seed)
      sample <- held$sample
      on.exit(held$sample <- sample) # The function may run a study of its own.
      arguments <- decode(arguments)
      if (identical(arguments, list(NULL))) arguments <- list(quote(sample))
      value <- withCallingHandlers(do.call(f, arguments), warning = keep)
      if (hold) sample <- value
      value <- if (!hold) withCallingHandlers(as_estimates(value), warning = keep)
      encode(list(value = value, warnings = warnings))
    }
    tryCatch(allowInterrupts(answer()),
      interrupt = function(e) encode(NULL),
      error = function(e) {
        encode(if (!is_interruption(e)) list(error = conditionMessage(e), warnings = warnings))
      }
    )
  }
  identify <- function(version) {
    tryCatch(encode(if (version == 1) fingerprint_v1(f) else fingerprint(f)[c("digest", "doubts")]),
      interrupt = function(e) encode(NULL),
      error = function(e) encode(list(error = conditionMessage(e)))
    )
  }
  list(type = "function", call = callback, fingerprint = identify)
}

interruption <- function() structure(list(), class = c("interrupt", "condition"))

# reticulate 1.28 reports an interrupt inside Python as an error.
is_interruption <- function(error) grepl("^KeyboardInterrupt", conditionMessage(error)[1])

# What a user's function returned, in a form whose names survive the way to Python.
as_estimates <- function(value) {
  if (inherits(value, "pb_fit")) {
    return(py_core("fit_frame", request = value$request))
  }
  if (inherits(value, "pb_goodness")) {
    p <- c(value$chi2_pvalue, value$g2_pvalue)
    return(data.frame(parameter = c("chi2", "g2"), estimate = c(value$chi2, value$g2), p = p))
  }
  if (has_vcov(value)) {
    return(fit_estimates(value))
  }
  if (inherits(value, "htest")) value <- list(test = value)
  named <- is.numeric(value) || is.logical(value) || (is.list(value) && !is.data.frame(value))
  if (named && !is.null(names(value))) named_estimates(as.list(value)) else value
}

named_estimates <- function(items) {
  if (any(vapply(items, is.recursive, NA) | vapply(items, isS4, NA))) {
    return(do.call(rbind, unname(Map(test_row, names(items), items))))
  }
  items[vapply(items, function(x) is.logical(x) && length(x) == 1 && is.na(x), NA)] <- NA_real_
  items
}

# The estimate is what the test's interval is for: its one estimate, or the difference of its two.
# A test with neither gives its statistic.
test_row <- function(name, test) {
  if (!inherits(test, "htest")) test <- list(estimate = test, statistic = test)
  one <- function(x) {
    if (is.null(x)) return(NA_real_)
    if (length(x) == 1 && (is.numeric(x) || is.logical(x))) return(as.double(x))
    abort(sprintf(paste(
      "'%s' is neither one number nor one test. Return those by name, one fit that has coef() and",
      "vcov(), or a data frame such as broom::tidy() gives."
    ), name))
  }
  estimate <- test[["estimate"]]
  limits <- test[["conf.int"]]
  if (length(estimate) == 2 && length(limits) == 2) estimate <- estimate[[1]] - estimate[[2]]
  if (length(estimate) != 1) {
    estimate <- test[["statistic"]]
    limits <- test[["stderr"]] <- NULL
  }
  data.frame(
    parameter = name, estimate = one(estimate), se = one(test[["stderr"]]),
    lower = one(limits[1]), upper = one(limits[2]), p = one(test[["p.value"]])
  )
}
