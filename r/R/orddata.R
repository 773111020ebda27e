# orddata's own argument names are kept.
# nolint start: object_name_linter.

draw_ordinal <- function(name, n, probs, Cor, ...) {
  probs <- by_position(probs)
  as_doubles(py_core(name, n = n, probs = probs, Cor = Cor, ..., .dimnames = dimnames(Cor)))
}

draw_latent <- function(name, n, probs, Cor, ...) {
  probs <- by_position(probs)
  draw_rows(name, n, length(probs), probs = probs, Cor = Cor, ..., .dimnames = dimnames(Cor))
}

#' Drop-ins for orddata: ordinal variables
#'
#' `rmvord()` draws by mean mapping and `rmvord_b()` by binary conversion, coding a two-category
#' variable 0 and 1. `rmvord_naiv()` takes `Cor` as the latent matrix. `rmvord_mc()` draws from
#' some distribution with the target, Gaussian or not. After `set.seed()`, `rmvord()` and
#' `rmvord_naiv()` return orddata's rows.
#'
#' `minmax.ordcorr()` checks each pair against its exact bounds. `check.ordcorr()` looks for `n`
#' rows that have the margins and, to within one swap, the correlations.
#'
#' @param n The number of rows.
#' @param probs A list with each variable's probabilities.
#' @param Cor The correlation matrix of the category numbers.
#' @param showCor_norm,showCor_b,showCor Whether to print the latent, binary or given matrix.
#' @param switchmax The most swaps to make.
#' @param showcommonprob Whether to return each pair's joint table.
#' @param showX Whether to return the rows.
#' @return The `rmvord` functions return a matrix with `n` rows. `minmax.ordcorr()` returns a list
#'   that starts with a matrix of the lower bounds below the diagonal and the upper ones above.
#'   `check.ordcorr()` returns a list of `probs` and the correlations reached. Both print their
#'   verdict, and keep it in the attribute `"feasible"`.
#' @seealso [pb_calibrate()], [pb_check()], [rmvbin()]
#' @examplesIf pb_available()
#' probs <- list(c(0.2, 0.5, 0.3), c(0.4, 0.6))
#' target <- matrix(c(1, 0.3, 0.3, 1), 2)
#' cor(rmvord(1000, probs, target))
#' minmax.ordcorr(probs, target)
#' attr(check.ordcorr(probs, target), "feasible")
#' @export
rmvord <- function(n = 1, probs, Cor, showCor_norm = TRUE) {
  draw_latent("rmvord", n, probs, Cor, showCor_norm = showCor_norm)
}

#' @rdname rmvord
#' @export
rmvord_b <- function(n = 1, probs, Cor, showCor_b = FALSE) {
  rows <- draw_ordinal("rmvord_b", n, probs, Cor, showCor_b = showCor_b)
  dimnames(rows) <- list(NULL, NULL)
  rows
}

#' @rdname rmvord
#' @export
rmvord_naiv <- function(n = 1, probs, Cor, showCor = TRUE) {
  draw_latent("rmvord_naiv", n, probs, Cor, showCor = showCor)
}

#' @rdname rmvord
#' @export
rmvord_mc <- function(n = 1, probs, Cor) draw_ordinal("rmvord_mc", n, probs, Cor)

#' @rdname rmvord
#' @export
minmax.ordcorr <- function(probs, Cor = 0, n = 1e+06, showX = FALSE) {
  result <- py_core("minmax_ordcorr", probs = by_position(probs), Cor = Cor, n = n, showX = showX)
  if (showX) result[c(2, 4)] <- list(as_doubles(result[[2]]), probs)
  result
}

#' @rdname rmvord
#' @export
check.ordcorr <- function(probs, Cor, switchmax = 1e+06, n = 100, showcommonprob = FALSE,
                          showX = FALSE) {
  result <- py_core("check_ordcorr",
    probs = by_position(probs), Cor = Cor, switchmax = switchmax, n = n,
    showcommonprob = showcommonprob, showX = showX
  )
  result[] <- c(list(probs), lapply(result[-1], as_doubles))
  result
}

#' Drop-ins for orddata and bindata: binary variables
#'
#' `rmvbin()` draws zeros and ones, given at most one of `commonprob`, `bincorr` and `sigma`. The
#' others convert between those three, check them, and describe binary data. All are exact, where
#' the originals interpolate or simulate.
#'
#' @param n The number of rows.
#' @param margprob Each variable's probability of a 1.
#' @param commonprob A matrix of the probabilities that both of two variables are 1, with `margprob`
#'   on its diagonal.
#' @param bincorr The binary variables' correlation matrix.
#' @param sigma The latent covariance matrix.
#' @param colnames The result's column names.
#' @param simulvals,method,n1,n2 Accepted, and without effect.
#' @param corr Latent correlations.
#' @param x For `condprob()`, a matrix of zeros and ones; for `ra2ba()`, any numbers.
#' @return `check.commonprob()`: `TRUE` or `FALSE`, with the faults in the attribute `"message"`.
#'   `simul.commonprob()`: an array by `margprob`, `margprob` and `corr`. `condprob()`: the share of
#'   ones in column j among the rows with a one in column i. `ra2ba()`: 1 where `x` is positive,
#'   else 0. The others return a matrix.
#' @examplesIf pb_available()
#' common <- bincorr2commonprob(c(0.3, 0.6), matrix(c(1, 0.4, 0.4, 1), 2))
#' check.commonprob(common)
#' commonprob2sigma(common)
#' condprob(rmvbin(1000, commonprob = common))
#' @export
rmvbin <- function(n, margprob, commonprob = diag(margprob), bincorr = diag(length(margprob)),
                   sigma = diag(length(margprob)), colnames = NULL, simulvals = NULL) {
  variables <- 0
  if (!missing(margprob)) variables <- length(margprob)
  if (!missing(commonprob)) variables <- max(variables, NROW(commonprob))
  rows <- draw_rows("rmvbin", n, variables,
    margprob = if (!missing(margprob)) margprob,
    commonprob = if (!missing(commonprob)) commonprob,
    bincorr = if (!missing(bincorr)) bincorr,
    sigma = if (!missing(sigma)) sigma
  )
  if (!is.null(colnames) && length(colnames) != ncol(rows)) {
    abort(sprintf("colnames must hold %d names, one for each variable.", ncol(rows)))
  }
  dimnames(rows) <- list(NULL, colnames)
  rows
}

#' @rdname rmvbin
#' @export
bincorr2commonprob <- function(margprob, bincorr) {
  result <- py_cached("bincorr2commonprob", margprob = margprob, bincorr = bincorr)
  structure(result, dimnames = dimnames(bincorr))
}

#' @rdname rmvbin
#' @export
commonprob2sigma <- function(commonprob, simulvals = NULL) {
  py_cached("commonprob2sigma", commonprob = commonprob)
}

#' @rdname rmvbin
#' @export
check.commonprob <- function(commonprob) py_cached("check_commonprob", commonprob = commonprob)

#' @rdname rmvbin
#' @export
simul.commonprob <- function(margprob, corr = 0, method = "integrate", n1 = 10^5, n2 = 10) {
  result <- py_core("simul_commonprob",
    margprob = margprob, corr = corr, method = method, n1 = n1, n2 = n2
  )
  structure(result, dimnames = list(margprob, margprob, corr))
}

#' @rdname rmvbin
#' @export
condprob <- function(x) {
  result <- py_core("condprob", x = x)
  if (!is.null(colnames(x))) dimnames(result) <- list(colnames(x), colnames(x))
  result
}

#' @rdname rmvbin
#' @export
ra2ba <- function(x) nan_as_na(py_core("ra2ba", x = x))

# nolint end
