# A fit keeps its request, and is made again for standard errors, so that it survives saveRDS.
new_fit <- function(.method, ...) {
  request <- list(method = .method, options = given(...))
  fit <- py_core("fit", method = .method, options = request$options)
  structure(c(fit, list(request = request)), class = "pb_fit")
}

#' Fit a model to data
#'
#' `pb_fit()` takes rows of answers and `pb_fit_table()` a contingency table. `pb_fit_cub()` fits
#' CUB to one item. Missing answers are left out pair by pair, which assumes that they are missing
#' completely at random. Unless `columns` is given, identifiers and free text are left out, with a
#' warning. A column named in `continuous` gets its own smoothed quantiles as its margin, under the
#' gaussian and t families.
#'
#' @inheritParams pb_association
#' @inheritParams pb_calibrate
#' @inheritParams pb_read_data
#' @param counts A table with one axis for each variable; for `pb_fit_cub()`, each category's count.
#' @param df The t family's degrees of freedom; by default they are estimated.
#' @param margins `"empirical"` (the default) or `"cub"`.
#' @param estimator `"moments"` (the default) matches the sample's `measure`. `"two_step"` and, for
#'   a pair, `"ml"` maximise the likelihood.
#' @param measure `"pearson"` (the default), `"spearman"`, `"gamma"` or `"kendall"`.
#' @param covariates Names of the columns that move the margins, or products such as
#'   `"treated:age"`. Text and factors are compared with their first level. The dependence is then
#'   estimated by `"two_step"`, and the fit has the element `scenario`, ready to simulate.
#' @param link `"logit"` (the default) or `"probit"`. Effects have the sign of `MASS::polr()`. CUB's
#'   covariates act on logit pi and logit xi, and those of a continuous column shift it or, with
#'   `"log"`, multiply it. A named vector gives links by outcome.
#' @param answers Ratings from 1, or an ordered factor.
#' @param m The number of categories, if nobody chose the highest rating.
#' @return A list of class `pb_fit`, with the fitted `model` (from `pb_fit_cub()`, `margin`). It has
#'   the methods `coef()`, `vcov()`, `confint()`, `nobs()`, `summary()`, `simulate()` and `plot()`;
#'   for one or two variables also `logLik()`, and so `AIC()` and `BIC()`. It holds a copy of the
#'   data, so share the model, not the fit.
#' @seealso [pb_goodness_of_fit()]
#' @examplesIf pb_available()
#' truth <- pb_join(list(a = pb_cub(5, 0.6, 0.7), b = pb_cub(5, 0.7, 0.3)), 4, family = "frank")
#' answers <- pb_sample(truth, 800, seed = 1)
#' fit <- pb_fit(answers, family = "frank", margins = "cub", estimator = "ml")
#' summary(fit)
#' AIC(fit)
#' coef(pb_fit_cub(answers$a))
#' @section Defaults:
#' In `pb_fit()`, `NULL` stands for `family = "gaussian"`, `margins = "empirical"`,
#' `estimator = "moments"`, `measure = "pearson"`, `unreachable = "raise"`, `min_eigenvalue = 0.0`,
#' `link = "logit"`.
#' @export
pb_fit <- function(data, family = NULL, df = NULL, margins = NULL, estimator = NULL, measure = NULL,
                   unreachable = NULL, weights = NULL, columns = NULL, exclude = NULL,
                   missing = NULL, order = NULL, weight_type = NULL, min_eigenvalue = NULL,
                   continuous = NULL, covariates = NULL, link = NULL, header = NULL, sheet = NULL,
                   encoding = NULL) {
  if (is.table(data)) abort("data must be rows of answers. For a table, use pb_fit_table.")
  # A fit keeps the rows, since the file may change.
  if (is_path(data)) {
    data <- py_core("rows",
      data = as_path(data), columns = columns, exclude = exclude, weights = weights,
      covariates = covariates, header = header, sheet = sheet, encoding = encoding
    )
    header <- sheet <- encoding <- NULL
  }
  new_fit("fit",
    data = data, family = family, df = df, margins = margins, estimator = estimator,
    measure = measure, unreachable = unreachable, weights = weights, columns = columns,
    exclude = exclude, missing = missing, order = order, weight_type = weight_type,
    min_eigenvalue = min_eigenvalue, continuous = continuous, covariates = covariates,
    link = by_name(link), header = header, sheet = sheet, encoding = encoding
  )
}

#' @rdname pb_fit
#' @section Defaults:
#' In `pb_fit_table()`, `NULL` stands for `family = "gaussian"`, `margins = "empirical"`,
#' `estimator = "moments"`, `measure = "pearson"`, `unreachable = "raise"`, `min_eigenvalue = 0.0`.
#' @export
pb_fit_table <- function(counts, family = NULL, df = NULL, margins = NULL, estimator = NULL,
                         measure = NULL, unreachable = NULL, min_eigenvalue = NULL) {
  new_fit("fit_table",
    counts = counts, family = family, df = df, margins = margins, estimator = estimator,
    measure = measure, unreachable = unreachable, min_eigenvalue = min_eigenvalue
  )
}

#' @rdname pb_fit
#' @export
pb_fit_cub <- function(answers = NULL, counts = NULL, m = NULL) {
  new_fit("fit_cub", answers = answers, counts = counts, m = m)
}

#' @export
coef.pb_fit <- function(object, ...) object$coefficients

#' @export
vcov.pb_fit <- function(object, ...) py_core("fit_cov", request = object$request)

#' @export
confint.pb_fit <- function(object, parm = TRUE, level = 0.95, ...) {
  py_core("fit_confint", request = object$request, level = level)[parm, , drop = FALSE]
}

#' @export
nobs.pb_fit <- function(object, ...) object$n

#' @export
logLik.pb_fit <- function(object, ...) {
  if (is.na(object$aic)) {
    abort(paste(
      "a fit of more than two variables has only a sum of its pairs' log-likelihoods, which AIC",
      "and BIC must not use. It is the element loglik."
    ))
  }
  effect <- if (is.null(object$design_effect)) 1L else object$design_effect
  # A continuous variable's own density has parameters that are not among the coefficients.
  count <- (object$aic / 2 + object$loglik) / effect
  count <- if (is.finite(count)) as.integer(round(count)) else length(coef(object))
  df <- if (effect == 1) count else effect * count
  structure(object$loglik, df = df, nobs = object$n / effect, class = "logLik")
}

#' @export
print.pb_fit <- function(x, digits = 4, ...) {
  writeLines(c(x$heading, ""))
  print(coef(x), digits = digits, max = 40)
  invisible(x)
}

#' @export
summary.pb_fit <- function(object, ...) {
  table <- py_core("fit_frame", request = object$request)
  estimates <- structure(as.matrix(table[-1]), dimnames = list(table$parameter, names(table)[-1]))
  structure(list(heading = object$heading, coefficients = estimates), class = "summary.pb_fit")
}

#' @export
print.summary.pb_fit <- function(x, digits = 4, ...) {
  writeLines(c(x$heading, ""))
  print(x$coefficients, digits = digits)
  invisible(x)
}
