#' The distribution of one continuous variable
#'
#' Give a distribution's name and its parameters, or a sample whose smoothed quantiles the variable
#' is to have. The result goes among the margins of [pb_calibrate()] or [pb_join()], under the
#' Gaussian and t families.
#'
#' @section Distributions:
#' These have the parameters of R's quantile functions, in the same order and with the same
#' defaults. A parameter's name must be written in full.
#'
#' | Name | Parameters |
#' | --- | --- |
#' | `"norm"`, `"normal"`, `"gaussian"` | `mean`, `sd` |
#' | `"lnorm"`, `"lognormal"` | `meanlog`, `sdlog` |
#' | `"gamma"` | `shape`, and `rate` or `scale` |
#' | `"beta"` | `shape1`, `shape2` |
#' | `"exp"`, `"exponential"` | `rate` |
#' | `"unif"`, `"uniform"` | `min`, `max` |
#' | `"t"`, `"student"` | `df`, `ncp` |
#' | `"chisq"`, `"chi-squared"` | `df`, `ncp` |
#' | `"f"` | `df1`, `df2`, `ncp` |
#' | `"weibull"` | `shape`, `scale` |
#' | `"logis"`, `"logistic"`, `"cauchy"` | `location`, `scale` |
#'
#' Any continuous distribution of `scipy.stats` serves too, with SciPy's parameters by name:
#' `pb_continuous("skewnorm", a = 4)`, or `pb_continuous("t", df = 5, loc = 100, scale = 15)`. One
#' call cannot mix R's names with SciPy's. A margin prints in SciPy's terms.
#'
#' @param .name The distribution's name.
#' @param ... Its parameters. The methods do not use them.
#' @param data A numeric vector.
#' @param weights A weight for each element of `data`.
#' @param x A continuous margin.
#' @param probs Probabilities.
#' @return A list of class `pb_continuous`, with `mean`, `variance` and `support` for you to read.
#'   It holds nothing of Python's, so it survives `saveRDS()`.
#' @examplesIf pb_available()
#' cost <- pb_continuous("gamma", shape = 2, rate = 3)
#' quantile(cost, c(0.5, 0.99))
#' margins <- list(cost = cost, wait = pb_continuous(data = faithful$waiting), ill = c(0.7, 0.3))
#' pb_sample(pb_calibrate(margins, 0.3), 5)
#' @export
pb_continuous <- function(.name = NULL, ..., data = NULL, weights = NULL) {
  # The dot, and the place of `data` after the dots, keep R from taking SciPy's n or d for them.
  parameters <- Filter(Negate(is.null), list(...))
  named <- nzchar(c(names(parameters), character(length(parameters)))[seq_along(parameters)])
  if (!is.null(data) && (!is.numeric(data) || NCOL(data) != 1)) {
    abort(sprintf("data must be a numeric vector, not of class %s.", class(data)[[1]]))
  }
  py_core("continuous",
    name = .name, given = parameters[named], unnamed = unname(parameters[!named]),
    data = unname(drop(data)), weights = unname(drop(weights))
  )
}

#' @rdname pb_continuous
#' @importFrom stats quantile
#' @export
quantile.pb_continuous <- function(x, probs = seq(0, 1, 0.25), ...) {
  found <- py_core("quantiles", margin = x, probs = as.vector(probs))
  stats::setNames(found, sprintf("%.7g%%", 100 * probs))
}

#' @export
print.pb_continuous <- function(x, digits = 4, ...) {
  writeLines(py_core("describe", value = x))
  print(c(mean = x$mean, sd = sqrt(x$variance), quantile(x)), digits = digits, ...)
  invisible(x)
}

#' @export
summary.pb_continuous <- function(object, ...) summary.pb_margin(object)

is_continuous <- function(margin) inherits(margin, "pb_continuous")
