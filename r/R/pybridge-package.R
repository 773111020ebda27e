#' Simulate and fit correlated ordinal data
#'
#' Replace `library(GenOrd)` or `library(orddata)` by `library(pybridge)` and a script runs
#' unchanged: see [ordsample()] and [rmvord()]. The package's own interface starts at
#' [pb_calibrate()] and [pb_fit()]. Python is loaded on first use: see [pb_setup()].
#'
#' An argument whose default is `NULL` takes the Python core's default, which its help names.
#'
#' @section Conditions:
#' Every error has the class `pybridge_error`, and usually one of `pybridge_input_error`,
#' `pybridge_infeasible_error`,
#' `pybridge_convergence_error` and `pybridge_setup_error`. Every warning has the class
#' `pybridge_warning`, and usually one of `pybridge_input_warning`,
#' `pybridge_approximation_warning` and `pybridge_boundary_warning`. Each has the fields `cause`
#' (the message without its advice about arguments), `variables` (those at fault) and `remedies` (a
#' list with each set of arguments that it advises).
#'
#' @importFrom stats coef confint logLik nobs simulate vcov
#' @importFrom mvtnorm rmvnorm
#' @keywords internal
"_PACKAGE"

# GenOrd 1.4 attached MASS, and its manual's scripts call this without a prefix.
#' @importFrom MASS mvrnorm
#' @export
MASS::mvrnorm
