#' Build a joint distribution from margins
#'
#' `pb_calibrate()` finds the member of a family that has the target associations, to 1e-9.
#' `pb_join()` takes the member with a given parameter. `pb_bounds()` gives the associations that
#' each pair's margins allow, and `pb_check()` says whether a whole target is feasible.
#'
#' @param margins A list, named or not, of [pb_margin()]s, [pb_continuous()] margins or vectors of
#'   probabilities. Only the Gaussian and t families take continuous ones, and counts of more than
#'   1,000 values.
#' @param target,parameter One number for all pairs, a matrix, or a [pattern][pb_targets]. A matrix
#'   with dimnames is matched to the margins by name. The parameter is the latent correlation, or a
#'   pair copula's own. One variable needs neither.
#' @param measure `"pearson"` (the default), `"spearman"`, `"gamma"` or `"kendall"`.
#' @param family `"gaussian"` (the default), `"t"`, `"binary_conversion"`, `"max_entropy"` or a
#'   [pb_factor()]. For a pair also `"frank"`, `"plackett"`, `"clayton"`, `"gumbel"`, `"frechet"`,
#'   `"nelsen"`, or your own copula as
#'   `list(cdf = function(u, v, theta) ..., parameter_range = c(low, high))`.
#' @param df The t family's degrees of freedom.
#' @param unreachable `"raise"` an error (the default), or warn and return the `"nearest"` model.
#' @param min_eigenvalue With `"nearest"`, the least eigenvalue that the latent matrix may have. At
#'   0, the default, a repaired matrix is singular; 0.01, say, keeps it invertible.
#' @param cokurtosis In place of `df`, a second target that sets it: a pair's
#'   [co-kurtosis][pb_cokurtosis]. With more variables, `list(pair = c("a", "b"), value = 1.5)`.
#' @param seconds How long to search the subsets of a large problem; by default 10.
#' @return `pb_calibrate()` and `pb_join()` return a list of class `pb_model`, with `family`, `df`,
#'   `measure`, `margins`, `parameter` and `target` for you to read. It holds nothing of Python's,
#'   so it survives `saveRDS()` and parallel workers. `pb_bounds()` returns the matrices `lower` and
#'   `upper`. `pb_check()` returns `status` (`"reachable"`, `"exists"`, `"impossible"` or
#'   `"unknown"`), `reason` and `variables`.
#' @seealso [pb_sample()]
#' @examplesIf pb_available()
#' margins <- list(mood = c(low = 0.2, mid = 0.5, high = 0.3), smoker = c(0.7, 0.3))
#' pb_bounds(margins)
#' model <- pb_calibrate(margins, 0.4)
#' summary(model)
#' pb_join(margins, 3, family = "frank")
#' pb_check(margins, 0.95)
#' @section Defaults:
#' In `pb_calibrate()`, `NULL` stands for `measure = "pearson"`, `family = "gaussian"`,
#' `unreachable = "raise"`, `min_eigenvalue = 0.0`.
#' @export
pb_calibrate <- function(margins, target = NULL, measure = NULL, family = NULL, df = NULL,
                         unreachable = NULL, min_eigenvalue = NULL, cokurtosis = NULL) {
  py_core("calibrate",
    margins = margins, target = target, measure = measure, family = family, df = df,
    unreachable = unreachable, min_eigenvalue = min_eigenvalue, cokurtosis = cokurtosis
  )
}

#' @rdname pb_calibrate
#' @section Defaults:
#' In `pb_join()`, `NULL` stands for `family = "gaussian"`.
#' @export
pb_join <- function(margins, parameter = NULL, family = NULL, df = NULL) {
  py_core("join", margins = margins, parameter = parameter, family = family, df = df)
}

#' @rdname pb_calibrate
#' @section Defaults:
#' In `pb_bounds()`, `NULL` stands for `measure = "pearson"`.
#' @export
pb_bounds <- function(margins, measure = NULL) {
  py_core("bounds", margins = margins, measure = measure)
}

#' @rdname pb_calibrate
#' @section Defaults:
#' In `pb_check()`, `NULL` stands for `measure = "pearson"`, `family = "gaussian"`,
#' `seconds = 10.0`.
#' @export
pb_check <- function(margins, target = NULL, measure = NULL, family = NULL, df = NULL,
                     seconds = NULL, cokurtosis = NULL) {
  py_core("check",
    margins = margins, target = target, measure = measure, family = family, df = df,
    seconds = seconds, cokurtosis = cokurtosis
  )
}

as_model <- function(x) {
  if (inherits(x, "pb_scenario")) {
    abort("a scenario has a model for each value of its covariates. Choose one with pb_given().")
  }
  check_class(if (inherits(x, "pb_fit")) x$model else x, "pb_model", "model")
}

model_or_scenario <- function(x) {
  if (inherits(x, "pb_fit") && !is.null(x[["scenario"]])) x <- x[["scenario"]]
  if (inherits(x, "pb_scenario")) x else as_model(x)
}

#' Sample, inspect, save and load a model
#'
#' @param model,object A model, or a fit. All but `pb_table()` take a [scenario][pb_scenario] too.
#' @param n,nsim The number of rows, or of a scenario's people: by default one for each row of
#'   its covariates.
#' @param seed For `pb_sample()`, a seed that gives the rows of Python's `model.sample(n, seed)`; by
#'   default one is drawn, so `set.seed()` governs. For `simulate()`, as in [stats::simulate()].
#' @param exact Whether the sample's own margins and associations must match the model's.
#' @param long Whether to give one row for each person and variable; by default `FALSE`.
#' @param variables Names or positions; by default all.
#' @param tolerance The accuracy of each cell in a table of four or more variables; by default 1e-5.
#' @param path A JSON file, which Python and the `pybridge` command read and write too.
#' @param ... Passed to `pb_sample()`.
#' @return A sample is a data frame with an ordered factor for each labelled margin, and the values
#'   of the others. `pb_table()` returns an array of joint probabilities, of ordinal variables only.
#' @seealso [pb_association()], [plot.pb_model()]
#' @examplesIf pb_available()
#' model <- pb_calibrate(list(a = pb_cub(5, 0.4, 0.8), b = c(no = 0.4, yes = 0.6)), 0.3)
#' set.seed(1)
#' pb_sample(model, 5)
#' pb_table(model)
#' path <- tempfile(fileext = ".json")
#' pb_save(model, path)
#' simulate(pb_load(path), 3, seed = 1)
#' @section Defaults:
#' In `pb_sample()`, `NULL` stands for `exact = FALSE`, `long = FALSE`.
#' @export
pb_sample <- function(model, n, seed = NULL, exact = NULL, long = NULL) {
  if (inherits(model, "pb_copy")) {
    if (length(c(exact, long))) abort("exact and long do not apply to synthetic data. Omit them.")
    return(sample_synthetic(model, if (!missing(n)) n, seed))
  }
  model <- model_or_scenario(model)
  # A scenario with fixed rows has a size of its own.
  if (missing(n) && inherits(model, "pb_scenario")) n <- NULL
  py_core("sample", model = model, n = n, rng = seed_or_draw(seed), exact = exact, long = long)
}

#' @rdname pb_sample
#' @export
simulate.pb_model <- function(object, nsim = 1, seed = NULL, ...) {
  session <- globalenv()
  if (is.null(session$.Random.seed)) stats::runif(1)
  start <- earlier <- session$.Random.seed
  if (!is.null(seed)) {
    on.exit(session$.Random.seed <- earlier)
    set.seed(seed)
    start <- structure(seed, kind = as.list(RNGkind()))
  }
  structure(pb_sample(object, nsim, ...), seed = start)
}

#' @export
simulate.pb_fit <- simulate.pb_model

#' @rdname pb_sample
#' @section Defaults:
#' In `pb_table()`, `NULL` stands for `tolerance = 1e-05`.
#' @export
pb_table <- function(model, variables = NULL, tolerance = NULL) {
  py_core("table", model = as_model(model), variables = variables, tolerance = tolerance)
}

#' @rdname pb_sample
#' @export
pb_save <- function(model, path) {
  if (inherits(model, "pb_copy")) {
    return(save_synthetic(model, path))
  }
  py_core("save", model = model_or_scenario(model), path = as_path(path))
  invisible(model)
}

#' @rdname pb_sample
#' @export
pb_load <- function(path) py_core("load", path = as_path(path))

#' @export
print.pb_model <- function(x, ...) {
  writeLines(py_core("describe", value = x))
  invisible(x)
}

#' @export
summary.pb_model <- function(object, ...) {
  achieved <- pb_association(object)
  structure(
    list(
      family = object$family, df = object$df, measure = object$measure,
      margins = margin_summary(object$margins), parameter = object$parameter,
      links = object[["links"]], association = achieved,
      deviations = if (!is.null(object$target)) achieved - object$target
    ),
    class = "summary.pb_model"
  )
}

#' @export
print.summary.pb_model <- function(x, digits = 4, ...) {
  cat("Family: ", x$family, if (!is.null(x$df)) sprintf(" (df %.4g)", x$df), "\n\n", sep = "")
  print(x$margins, digits = digits)
  if (nrow(x$margins) == 1) {
    return(invisible(x))
  }
  if (is.null(x$links)) {
    cat("\nParameter:\n")
  } else {
    cat("\nLinks:\n")
    print(round(x$links, digits))
    cat("\nParameter (residual correlations):\n")
  }
  print(round(x$parameter, digits))
  cat("\nAssociation (", x$measure, "):\n", sep = "")
  print(round(x$association, digits))
  if (!is.null(x$deviations)) {
    cat(sprintf("\nLargest difference from the target: %.2g\n", max(abs(x$deviations))))
  }
  invisible(x)
}

#' @export
print.pb_verdict <- function(x, ...) {
  writeLines(strwrap(paste0(x$status, ": ", x$reason)))
  invisible(x)
}
