#' The copula's Kendall's tau, and co-kurtosis
#'
#' `pb_copula_tau()` gives Kendall's tau of the continuous variables behind the categories, which
#' the margins do not affect. For the categories' own tau-b, use [pb_association()].
#' `pb_cokurtosis()` gives the mean product of two ordinal variables' squared standard scores.
#'
#' @param model A model or a fit.
#' @param level The level of a fit's intervals; by default 0.95.
#' @param variables Names or positions; by default all.
#' @return A matrix with a row and a column for each variable. For a fit, `pb_copula_tau()` has
#'   instead a row for each pair, and the columns `estimate`, `se`, `lower` and `upper`.
#' @examplesIf pb_available()
#' items <- list(a = pb_cub(5, 0.4, 0.8), b = pb_cub(5, 0.7, 0.3))
#' model <- pb_calibrate(items, 0.6, family = "t", cokurtosis = 1.5)
#' pb_cokurtosis(model)
#' pb_copula_tau(model)
#' pb_copula_tau(pb_fit(pb_sample(model, 500, seed = 1)))
#' @section Defaults:
#' In `pb_copula_tau()`, `NULL` stands for `level = 0.95`.
#' @export
pb_copula_tau <- function(model, level = NULL) {
  if (inherits(model, "pb_fit") && !is.null(model[["model"]])) {
    return(py_core("fit_tau", request = model$request, level = level))
  }
  if (!is.null(level)) abort("only a fit has intervals. Leave level out.")
  py_core("model_tau", model = as_model(model))
}

#' @rdname pb_copula_tau
#' @export
pb_cokurtosis <- function(model, variables = NULL) {
  py_core("cokurtosis", model = as_model(model), variables = variables)
}
