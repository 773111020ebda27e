#' Goodness of fit of a pair
#'
#' `pb_goodness_of_fit()` compares a pair's observed and fitted counts. `pb_rank_families()` fits
#' several families to one pair, given as `data` or as `counts`, and puts the best AIC first. More
#' than two columns are fitted by moments, and ranked by the pairs' summed log-likelihood; `behind`
#' is then each family's difference from the best.
#'
#' The p-values come from the statistics' limiting distribution or, in a sparse table, from a
#' parametric bootstrap, which the data seed. They allow for pooling, the estimator, sampling
#' weights and answers missing completely at random, and so are not `pchisq()` of `chi2` and `df`.
#' A saturated model has p-values of 1.
#'
#' @param fit A fit.
#' @param variables Two names or positions, if the fit has more variables.
#' @param min_expected Categories are pooled until every cell expects this many; by default 5.
#' @param counts A two-way table.
#' @param families Their names, or a list of names and [pb_factor()]s. By default the Gaussian, t,
#'   Frank, Plackett, Clayton and Gumbel, the last four as factor copulas for more than a pair.
#' @param estimator `"ml"` (the default), `"two_step"` or `"moments"`. Where there is no `"ml"`,
#'   moments take its place.
#' @inheritParams pb_fit
#' @return `pb_goodness_of_fit()`: a list with the matrices `observed`, `expected`, `residuals`,
#'   `pooled_observed` and `pooled_expected`, and `chi2`, `g2`, `df`, `chi2_pvalue`, `g2_pvalue`,
#'   `aic`, `bic`, `dissimilarity`, `aitchison` and `kullback_leibler`; `method` and `draws` say
#'   how the p-values were found. `pb_rank_families()`: a data frame with one row a family.
#' @examplesIf pb_available()
#' counts <- matrix(c(60, 25, 10, 25, 70, 35, 9, 40, 75), 3)
#' pb_goodness_of_fit(pb_fit_table(counts, estimator = "ml"))
#' pb_rank_families(counts = counts)[c("family", "aic")]
#' @section Defaults:
#' In `pb_goodness_of_fit()`, `NULL` stands for `min_expected = 5.0`.
#' @export
pb_goodness_of_fit <- function(fit, variables = NULL, min_expected = NULL) {
  as_model(check_class(fit, "pb_fit", "fit"))
  result <- py_core("goodness_of_fit",
    request = fit$request, variables = variables, min_expected = min_expected
  )
  structure(result, class = "pb_goodness")
}

#' @export
print.pb_goodness <- function(x, ...) {
  writeLines(x$text)
  invisible(x)
}

#' @rdname pb_goodness_of_fit
#' @section Defaults:
#' In `pb_rank_families()`, `NULL` stands for
#' `families = c("gaussian", "t", "frank", "plackett", "clayton", "gumbel")`,
#' `margins = "empirical"`, `estimator = "ml"`, `measure = "pearson"`.
#' @export
pb_rank_families <- function(data = NULL, counts = NULL, families = NULL, margins = NULL,
                             estimator = NULL, measure = NULL, weights = NULL, columns = NULL,
                             missing = NULL, order = NULL, weight_type = NULL, exclude = NULL,
                             continuous = NULL, header = NULL, sheet = NULL, encoding = NULL) {
  py_core("rank_families",
    data = data, counts = counts, families = families, margins = margins, estimator = estimator,
    measure = measure, weights = weights, columns = columns, missing = missing, order = order,
    weight_type = weight_type, exclude = exclude, continuous = continuous, header = header,
    sheet = sheet, encoding = encoding
  )
}

#' Adjusted residuals, and the uniform association model
#'
#' `pb_adjusted_residuals()` gives Haberman's residuals of a pair: each count less its fitted value,
#' over the standard error of that difference. Their bootstrap draws tables from the model, and
#' refits each by one linear step. `pb_local_log_odds_ratio()` gives the parameter of the uniform
#' association model, which is a pair fitted with `family = "max_entropy"`.
#'
#' @inheritParams pb_goodness_of_fit
#' @param against `"fit"` (the default), or `"independence"` for the `stdres` of [chisq.test()].
#' @param draws The number of bootstrap tables; by default 10,000.
#' @param seed Gives the draws of Python's `rng`; by default one is drawn, so `set.seed()` governs.
#' @param level The confidence level of the interval.
#' @return `pb_adjusted_residuals()`: a list with the matrices `observed`, `expected` and
#'   `residuals`, which are missing where the model fixes a cell; the array `replicates` (draws by
#'   rows by columns) with its `mean`, `sd` and middle 95% (`lower`, `upper`); `pvalues`; and
#'   `familywise_pvalues`, which allow for having looked at every cell.
#'   `pb_local_log_odds_ratio()`: `estimate`, `se`, `lower` and `upper`.
#' @examplesIf pb_available()
#' counts <- matrix(c(60, 25, 10, 25, 70, 35, 9, 40, 75), 3)
#' fit <- pb_fit_table(counts, family = "max_entropy", estimator = "ml")
#' pb_local_log_odds_ratio(fit)
#' pb_adjusted_residuals(fit, seed = 1)
#' @section Defaults:
#' In `pb_adjusted_residuals()`, `NULL` stands for `against = "fit"`, `draws = 10000`.
#' @export
pb_adjusted_residuals <- function(fit, variables = NULL, against = NULL, draws = NULL,
                                  seed = NULL) {
  check_class(fit, "pb_fit", "fit")
  result <- py_core("adjusted_residuals",
    request = fit$request, variables = variables, against = against, draws = draws,
    rng = seed_or_draw(seed)
  )
  structure(result, class = "pb_residuals")
}

#' @export
print.pb_residuals <- print.pb_goodness

#' @rdname pb_adjusted_residuals
#' @export
pb_local_log_odds_ratio <- function(fit, level = 0.95) {
  check_class(fit, "pb_fit", "fit")
  py_core("local_log_odds_ratio", request = fit$request, level = level)
}
