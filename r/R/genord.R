# GenOrd's own argument names are kept.
# nolint start: object_name_linter.

by_position <- function(x) unname(if (is.data.frame(x)) as.list(x) else x)

as_doubles <- function(x) {
  if (!is.double(x)) storage.mode(x) <- "double"
  x
}

# Python has one missing number, and R two.
nan_as_na <- function(x) replace(x, is.nan(x), NA)

#' Drop-ins for GenOrd: sampling and calibration
#'
#' These take GenOrd 2.1's arguments, which include those of 1.4, and give its kinds of result.
#' After `set.seed()`, `ordsample()` returns GenOrd 2.1's rows and leaves R's random stream where
#' GenOrd leaves it. Targets are met to 1e-9, also where GenOrd fails or stops short.
#'
#' After `options(pybridge.genord = "1.4")`, `ordsample()` returns GenOrd 1.4's rows, with its
#' column names, for two variables or a given latent matrix. With a target for more variables it
#' warns: 1.4's rows then depend on the last digits of its own inexact latent matrix.
#'
#' @param n The number of rows.
#' @param marginal A list with each variable's cumulative probabilities, without the final 1.
#' @param Sigma A correlation matrix: the target, or the latent one for `contord()` and with
#'   `cormat = "continuous"`.
#' @param support A list with each variable's increasing values; by default 1, 2, and so on.
#' @param Spearman Whether correlations are Spearman's and not Pearson's.
#' @param cormat `"discrete"` or `"continuous"`: which variables `Sigma` is about.
#' @param df The t copula's degrees of freedom; `Inf` gives the Gaussian copula.
#' @param epsilon,maxit,integerdf Accepted, and without effect: the result is always exact.
#' @param prob Whether to return the joint table too.
#' @return `ordsample()`: a matrix with `n` rows. `ordcont()`: a list of the latent matrix `SigmaC`,
#'   the correlations it gives `SigmaO`, `Sigma`, `niter` (zeros) and `maxerr`. `contord()`: the
#'   correlations, or a list of `pij` and `SigmaOrd`. `corrcheck()`: a list of the lower and the
#'   upper bounds.
#' @seealso [pb_calibrate()], [estcontord()]
#' @examplesIf pb_available()
#' marginal <- list(c(0.2, 0.7), 0.4)
#' target <- matrix(c(1, 0.5, 0.5, 1), 2)
#' corrcheck(marginal)
#' latent <- ordcont(marginal, target)$SigmaC
#' contord(marginal, latent, prob = TRUE)
#' set.seed(1)
#' cor(ordsample(1000, marginal, target))
#' @export
ordsample <- function(n, marginal, Sigma, support = list(), Spearman = FALSE, cormat = "discrete",
                      df = Inf) {
  draw <- if (follows_old_genord()) draw_as_old_genord else draw_rows
  draw("ordsample", n, length(marginal),
    marginal = by_position(marginal), Sigma = Sigma, support = by_position(support),
    Spearman = Spearman, cormat = cormat, df = df
  )
}

follows_old_genord <- function() {
  version <- getOption("pybridge.genord")
  if (is.null(version)) {
    return(FALSE)
  }
  if (length(version) != 1 || !grepl("^(1[.]4|2[.]1)([.]0)?$", version)) {
    abort("the option pybridge.genord must be \"2.1\" or \"1.4\".")
  }
  startsWith(as.character(version), "1")
}

# GenOrd 1.4 draws with MASS::mvrnorm, which takes the normals column by column.
draw_as_old_genord <- function(.name, n, .variables, ..., Sigma, cormat) {
  n <- py_cached("row_count", n = n, variables = .variables)
  recipe <- py_cached("recipe", sampler = .name, ..., Sigma = Sigma, cormat = cormat)
  if (!is.null(recipe$df)) {
    abort("GenOrd 1.4 has no t copula. Leave df out, or unset the option pybridge.genord.")
  }
  count <- length(recipe$values)
  if (count > 2 && startsWith("discrete", cormat)) {
    warning(condition(
      paste(
        "GenOrd 1.4's rows for a target can be followed for two variables only. These have the",
        "right distribution and leave R's stream where it would, but may be other rows."
      ),
      c("pybridge_approximation_warning", "pybridge_warning", "warning", "condition")
    ))
  }
  latent <- if (n) MASS::mvrnorm(n, numeric(count), recipe$latent) else numeric()
  rows <- cut_latent(matrix(latent, n, count), recipe)
  if (n > 1) dimnames(rows) <- list(NULL, rownames(Sigma))
  rows
}

#' @rdname ordsample
#' @export
ordcont <- function(marginal, Sigma, support = list(), Spearman = FALSE, epsilon = 1e-06,
                    maxit = 100, df = Inf) {
  result <- py_cached("ordcont",
    marginal = by_position(marginal), Sigma = Sigma, support = by_position(support),
    Spearman = Spearman, epsilon = epsilon, maxit = maxit, df = df
  )
  dimnames(result$SigmaC) <- dimnames(result$Sigma) <- dimnames(as.matrix(Sigma))
  result
}

#' @rdname ordsample
#' @export
contord <- function(marginal, Sigma, support = list(), Spearman = FALSE, df = Inf, integerdf = TRUE,
                    prob = FALSE) {
  py_cached("contord",
    marginal = by_position(marginal), Sigma = Sigma, support = by_position(support),
    Spearman = Spearman, df = df, integerdf = integerdf, prob = prob
  )
}

#' @rdname ordsample
#' @export
corrcheck <- function(marginal, support = list(), Spearman = FALSE) {
  bounds <- py_cached("corrcheck",
    marginal = by_position(marginal), support = by_position(support), Spearman = Spearman
  )
  lapply(bounds, Matrix::forceSymmetric)
}

#' Drop-ins for GenOrd: estimation and probabilities
#'
#' `estcontord()` fits a t or Gaussian copula to two columns, and the `logL` functions give that
#' model's *negative* log-likelihood, as does the result's `log.lik.max`. `p_rect_t()` and
#' `pmvt.alt()` give the probability of a box under a standard t of any degrees of freedom.
#'
#' @param x A matrix of two columns, whose distinct values are the categories.
#' @param method `"2-step"` or `"two-step"` fixes the margins at their relative frequencies, and
#'   its standard errors treat them as known. Anything else maximises the full likelihood.
#' @param start.df,control,rel.tol Accepted, and without effect.
#' @param normal Whether to fit the Gaussian copula and not the t.
#' @param arg For `logL()`, `rho` and `df`. For `logLfull()`, `rho`, each margin's probabilities and
#'   optionally `df`; `logLfullz()` takes the probabilities' logarithms, up to a constant.
#' @param rho The latent correlation.
#' @param df The degrees of freedom.
#' @param ax,bx,ay,by The box's limits on the first and the second variable.
#' @param low,upp The box's lower and upper limits.
#' @param corr The correlation matrix.
#' @return `estcontord()` in two steps: a list of `margin1`, `margin2` and `estimates`; otherwise a
#'   named vector. The others return one number.
#' @seealso [pb_fit()], whose standard errors allow for the estimated margins.
#' @examplesIf pb_available()
#' set.seed(1)
#' latent <- matrix(c(1, 0.5, 0.5, 1), 2)
#' x <- ordsample(2000, list(1:3 / 4, 1:3 / 4), latent, cormat = "continuous", df = 3)
#' estcontord(x)$estimates
#' logL(c(0.5, 3), x)
#' p_rect_t(-1, 0, -Inf, 1, rho = 0.5, df = 3.5)
#' @export
estcontord <- function(x, method = "2-step", start.df = 5, control = list(), normal = FALSE) {
  result <- py_core("estcontord", x = x, method = method, start_df = start.df, normal = normal)
  if (is.list(result)) {
    as_table <- function(p) as.table(array(p, length(p), stats::setNames(list(names(p)), "")))
    result[1:2] <- lapply(result[1:2], as_table)
    result$estimates <- nan_as_na(result$estimates)
    return(result)
  }
  nan_as_na(result)
}

#' @rdname estcontord
#' @export
logL <- function(arg, x) py_core("logL", arg = arg, x = x)

#' @rdname estcontord
#' @export
logL_mle2 <- function(rho, df, x) py_core("logL_mle2", rho = rho, df = df, x = x)

#' @rdname estcontord
#' @export
logLfull <- function(arg, x) py_core("logLfull", arg = arg, x = x)

#' @rdname estcontord
#' @export
logLfullz <- function(arg, x) py_core("logLfullz", arg = arg, x = x)

#' @rdname estcontord
#' @export
p_rect_t <- function(ax, bx, ay, by, rho, df, rel.tol = 1e-04) {
  py_core("p_rect_t", ax = ax, bx = bx, ay = ay, by = by, rho = rho, df = df, rel_tol = rel.tol)
}

#' @rdname estcontord
#' @export
pmvt.alt <- function(low, upp, corr, df) {
  py_core("pmvt_alt", low = low, upp = upp, corr = corr, df = df)
}

# nolint end
