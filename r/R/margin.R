#' The distribution of one ordinal variable
#'
#' Give exactly one of `probabilities`, `cumulative`, `counts`, `distribution` and `moments`, lowest
#' category first.
#' The names of `probabilities` or `counts` become the values if they are numbers, and
#' otherwise the labels. Empty categories are kept. `pb_cub()` is the CUB distribution.
#'
#' @param probabilities Each category's probability.
#' @param values Increasing numbers; by default 1, 2, and so on.
#' @param labels Distinct texts. A labelled margin samples as an ordered factor. With
#'   `c(FALSE, TRUE)` it samples as a logical vector, and its values are by default 0 and 1.
#' @param cumulative Running totals of the probabilities, with or without the final 1.
#' @param counts Each category's count.
#' @param distribution A count as in [pb_poisson()], such as `list(name = "pois", lambda = 3)` or
#'   `list(name = "nbinom", mu = 3, size = 2)`, or any discrete distribution of SciPy with SciPy's
#'   parameters. An infinite tail is cut at a mass of 1e-10 or, with SciPy's parameters, at the
#'   list's element `tail`. For continuous ones see [pb_continuous()].
#' @param moments A mean and an SD, as `c(mean = 3.8, sd = 1.1)`, for the distribution of greatest
#'   entropy that has them. Its `values` are by default 1 to 5.
#' @param m,pi,xi The number of categories, the weight of the shifted binomial, and its parameter.
#' @return A list of class `pb_margin`, with `probabilities`, `values` and `labels`.
#' @examplesIf pb_available()
#' pb_margin(c(low = 0.2, mid = 0.5, high = 0.3))
#' pb_margin(distribution = list(name = "poisson", mu = 3))
#' pb_cub(5, pi = 0.4, xi = 0.8)
#' @export
pb_margin <- function(probabilities = NULL, values = NULL, labels = NULL, cumulative = NULL,
                      counts = NULL, distribution = NULL, moments = NULL) {
  py_core("margin",
    probabilities = probabilities, values = values, labels = labels, cumulative = cumulative,
    counts = counts, distribution = distribution, moments = moments
  )
}

#' @rdname pb_margin
#' @export
pb_cub <- function(m, pi, xi, values = NULL, labels = NULL) {
  py_core("margin", cub = list(m = m, pi = pi, xi = xi), values = values, labels = labels)
}

#' The distribution of a count
#'
#' Poisson and negative binomial margins, with extra zeros. Their values are the counts themselves.
#' Under the Gaussian and t families the mean may be in the thousands.
#'
#' @param mean The mean before the extra zeros.
#' @param size As in [stats::dnbinom()]: the variance is `mean + mean^2 / size`.
#' @param zeros The probability of an extra zero (zero inflation); by default 0.
#' @param lambda,mu,prob In place of `mean`, as in [stats::dpois()] and [stats::dnbinom()].
#' @return A [pb_margin()].
#' @examplesIf pb_available()
#' summary(pb_poisson(4))
#' visits <- pb_negative_binomial(mu = 49, size = 1, zeros = 0.2)
#' pb_sample(pb_calibrate(list(visits = visits)), 5)
#' @export
pb_poisson <- function(mean = NULL, zeros = NULL, lambda = NULL) {
  py_core("margin", poisson = given(mean = mean, zeros = zeros, lambda = lambda))
}

#' @rdname pb_poisson
#' @export
pb_negative_binomial <- function(mean = NULL, size = NULL, zeros = NULL, mu = NULL, prob = NULL) {
  parameters <- given(mean = mean, size = size, zeros = zeros, mu = mu, prob = prob)
  py_core("margin", negative_binomial = parameters)
}

#' @export
print.pb_margin <- function(x, digits = 4, ...) {
  cat("Margin with", length(x$values), "categories\n")
  if (length(x$values) > 500) {
    print(summary(x)[-1], digits = digits, row.names = FALSE)
    return(invisible(x))
  }
  print(stats::setNames(x$probabilities, category_names(x)), digits = digits, ...)
  invisible(x)
}

#' @export
summary.pb_margin <- function(object, ...) margin_summary(list(margin = object))

# A continuous margin's number of categories is NA.
margin_summary <- function(margins) {
  table <- py_core("margin_summary", margins = margins)
  table$categories <- as.integer(table$categories)
  table
}

category_names <- function(margin) if (is.null(margin$labels)) margin$values else margin$labels
