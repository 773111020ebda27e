#' Patterns for a target or a latent matrix
#'
#' A pattern stands wherever a target or a latent matrix does, and becomes a matrix when it meets
#' the variables. `pb_ar1()` gives `rho` between neighbours, its square two steps apart, and so on.
#' `pb_alpha()` gives the equal correlations under which the margins have this raw Cronbach's alpha;
#' anywhere but as a Pearson target it warns. `pb_factors()` gives the correlations that
#' standardised loadings imply, and `pb_pairs()` those that you name.
#'
#' @param rho The correlation of variables one unit of time apart.
#' @param times Each variable's time, in order or by name; by default 0, 1, 2 and so on.
#' @param alpha Cronbach's alpha, of the items' own values.
#' @param loadings A vector, or a matrix with a row for each variable, matched by name if it has
#'   names; a list by factor of named vectors, with 0 for the variables left out; or one number for
#'   all. After an oblique rotation, give the pattern matrix.
#' @param correlations Those of the factors, as one number or a matrix; by default 0.
#' @param pairs A data frame whose three columns are two variables and their association, or a list
#'   of such triples as `list("a", "b", 0.3)`. A variable is a name or a position.
#' @param others For every other pair: one number, by default 0, or a pattern other than
#'   `pb_alpha()`.
#' @return A list of class `pb_pattern`. A model's `target` shows the matrix that it became.
#' @seealso [pb_calibrate()]
#' @examplesIf pb_available()
#' item <- pb_margin(moments = c(mean = 3.8, sd = 1.1))
#' items <- list(a = item, b = item, c = item)
#' pb_calibrate(items, pb_alpha(0.8))$target
#' pb_calibrate(items, pb_factors(c(a = 0.8, b = 0.7, c = 0.6)))$target
#' pb_join(items, pb_ar1(0.6))$parameter
#' pb_check(items, pb_pairs(list(list("a", "c", 0.3)), others = 0.1))
#' @name pb_targets
NULL

#' @rdname pb_targets
#' @export
pb_ar1 <- function(rho, times = NULL) new_pattern(ar1 = rho, times = times)

#' @rdname pb_targets
#' @export
pb_alpha <- function(alpha) new_pattern(alpha = alpha)

#' @rdname pb_targets
#' @export
pb_factors <- function(loadings, correlations = NULL) {
  if (is.list(loadings) && !is.data.frame(loadings)) loadings <- lapply(loadings, by_name)
  new_pattern(factors = by_name(loadings), correlations = correlations)
}

#' @rdname pb_targets
#' @section Defaults:
#' In `pb_pairs()`, `NULL` stands for `others = 0`.
#' @export
pb_pairs <- function(pairs, others = NULL) {
  if (is.list(pairs) && !is.data.frame(pairs)) pairs <- lapply(unname(pairs), unname)
  new_pattern(pairs = pairs, others = others)
}

# Describing it makes Python check it, so that a mistake is reported where it was made.
new_pattern <- function(...) {
  fields <- list(...)
  x <- structure(c(fields[1], Filter(Negate(is.null), fields[-1])), class = "pb_pattern")
  py_core("describe", value = x)
  x
}

#' @export
print.pb_pattern <- function(x, ...) {
  cat("Pattern ", py_core("describe", value = x), "\n", sep = "")
  invisible(x)
}
