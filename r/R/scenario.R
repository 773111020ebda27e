#' Simulate arms, covariates and visits
#'
#' `pb_scenario()` lets covariates move the margins of a model. With the logit link,
#' logit P(Y > k | x) = logit P(Y > k | 0) + x'b, which is the sign of [MASS::polr()]. A continuous
#' outcome is shifted by x'b. A scenario serves as a model in [pb_sample()], `simulate()`,
#' [pb_save()] and [pb_study()].
#'
#' `pb_given()` returns the model of people with the given covariates. `pb_to_long()` turns wide
#' rows, such as a study's function gets, into one row for each person and outcome.
#'
#' @param model The outcomes' model where every covariate is 0, or a fit.
#' @param covariates A named list, each of whose elements is a vector of levels, or a [pb_margin()]
#'   or [pb_continuous()] to draw from. Levels are crossed and balanced, and one that is repeated
#'   gets more people. Or a model to draw from; or a data frame, whose rows are used in turn; or an
#'   unnamed list of any of these, in which levels and data frames are crossed.
#' @param effects A list or vector named by term: a covariate, a level such as `"arm=drug"`, or a
#'   product such as `"treated:age"`. Each is one number for all outcomes, or a vector or list named
#'   by outcome. In a list, an outcome may have one number for each cut point, as in
#'   `list(treated = list(pain = c(0.2, 0.6)))`. With the CUB link, an effect is
#'   `c(pi = , xi = )`.
#' @param link `"logit"` (the default), `"probit"`, `"cub"`, or `"log"`, which multiplies a count's
#'   mean or a positive continuous outcome. A named vector gives links by outcome.
#' @param reference Values, named by covariate, at which `model` holds in place of 0.
#' @param keep What everyone shares: the `"latent"` correlations (the default), or the observed
#'   `"association"`.
#' @param dropout The share of people who leave before the end. Or a list of that `rate`, which may
#'   be named by arm as in `c("treated=0" = 0.1, "treated=1" = 0.2)`, and optionally `previous` and
#'   `current`, the log odds of leaving for each unit of the last answer and of the missed one, and
#'   `variables`, the visits in order.
#' @param clusters From [pb_clusters()], for a cluster trial.
#' @param missing The share of answers missing completely at random: one number, or several named
#'   by outcome.
#' @param scenario,.scenario,x A scenario; for `pb_to_long()` a model too. The dot keeps a
#'   covariate's name from abbreviating it.
#' @param ... For `pb_given()`, each covariate's value by name, or one list or data frame row of
#'   them.
#' @param rows Wide rows of the scenario.
#' @return `pb_scenario()` returns a list of class `pb_scenario`, with `model`, `outcomes`,
#'   `covariates` (their names), `effects`, `link` and `keep` for you to read. It holds nothing of
#'   Python's, so it survives `saveRDS()`. In its rows, a text covariate is an unordered factor
#'   with its levels in the order given, and a missing value is `NA`. Long rows have the columns
#'   `person`, `variable` and `value`, and the covariates.
#' @examplesIf pb_available()
#' pain <- c(none = 0.2, mild = 0.5, severe = 0.3)
#' model <- pb_calibrate(list(week1 = pain, week2 = pain), 0.5)
#' trial <- pb_scenario(model,
#'   covariates = list(arm = c("placebo", "drug"), age = pb_continuous("norm", sd = 10)),
#'   effects = list("arm=drug" = c(week1 = -0.4, week2 = -0.8), age = 0.02),
#'   dropout = 0.1
#' )
#' pb_table(pb_given(trial, arm = "drug", age = 0))
#' pb_sample(trial, 4, seed = 1)
#' pb_sample(trial, 4, seed = 1, long = TRUE)
#' @section Defaults:
#' In `pb_scenario()`, `NULL` stands for `link = "logit"`, `keep = "latent"`.
#' @export
pb_scenario <- function(model, covariates = NULL, effects = NULL, link = NULL, keep = NULL,
                        dropout = NULL, missing = NULL, reference = NULL, clusters = NULL) {
  if (!is.null(clusters)) clusters <- unclass(check_class(clusters, "pb_clusters", "clusters"))
  py_core("scenario",
    model = as_model(model), covariates = as_covariates(covariates), effects = as_effects(effects),
    link = by_name(link), keep = keep, dropout = as_dropout(dropout), missing = by_name(missing),
    reference = by_name(reference), clusters = clusters
  )
}

#' Put a scenario's people in clusters
#'
#' Describes a parallel, crossover or stepped-wedge cluster trial, for the argument `clusters` of
#' [pb_scenario()]. A sample's `n` then counts clusters, and its rows gain the columns `cluster`
#' and, if there are periods, `period`, which effects may name. Each period has new people.
#'
#' @param size The people in a cluster, in each period if there are periods: a number, a vector that
#'   the clusters take in turn, or a [pb_margin()] from which each draws its own.
#' @param icc The observed correlation of two people's answers in one cluster and period: one
#'   number, or several named by outcome.
#' @param covariates Cluster-level covariates, as in [pb_scenario()]. A matrix in the list has a row
#'   for each sequence and a column for each period.
#' @param cac,decay Between periods the correlation is `icc * cac`, or with `decay = TRUE`,
#'   `icc * cac^distance`.
#' @param x Clusters.
#' @param ... Unused.
#' @return A list of class `pb_clusters`.
#' @examplesIf pb_available()
#' wedge <- pb_clusters(25, 0.05, list(treated = rbind(c(0, 1, 1), c(0, 0, 1))), cac = 0.8)
#' control <- pb_join(list(infected = c(no = 0.85, yes = 0.15)), 0)
#' trial <- pb_scenario(control, effects = list(treated = -0.4), clusters = wedge)
#' table(pb_sample(trial, 4, seed = 1)[c("cluster", "treated")])
#' @section Defaults:
#' In `pb_clusters()`, `NULL` stands for `cac = 1.0`, `decay = FALSE`.
#' @export
pb_clusters <- function(size, icc, covariates = NULL, cac = NULL, decay = NULL) {
  if (is.atomic(size)) size <- as.list(unname(size))
  clusters <- given(
    size = size, icc = by_name(icc), covariates = as_covariates(covariates), cac = cac,
    decay = decay
  )
  do.call(py_core, c("clusters", clusters))
  structure(clusters, class = "pb_clusters")
}

#' @rdname pb_clusters
#' @export
print.pb_clusters <- function(x, ...) {
  writeLines(suppressWarnings(do.call(py_core, c("clusters", unclass(x)))))
  invisible(x)
}

# Python cannot tell a vector of length one from a number, nor see its name. It can with a list.
by_name <- function(x) if (is.atomic(x) && !is.null(names(x))) as.list(x) else x

as_covariates <- function(x) {
  if (inherits(x, c("pb_model", "pb_fit"))) {
    as_model(x)
  } else if (is.null(x) || is.data.frame(x)) {
    x
  } else if (!is.list(x) || is.object(x)) {
    abort("covariates must be a named list, as in list(treated = 0:1), a model or a data frame.")
  } else if (is.null(names(x))) {
    lapply(x, as_covariates)
  } else {
    Map(as_levels, x, names(x))
  }
}

as_levels <- function(x, name) {
  if (!is.atomic(x)) {
    return(x)
  }
  if (is.matrix(x)) {
    return(lapply(seq_len(nrow(x)), function(row) as.list(unname(x[row, ]))))
  }
  if (is.numeric(x) && !is.null(names(x))) {
    abort(sprintf(paste(
      "covariate '%s' is a named vector, which may be probabilities or levels.",
      "Wrap it in pb_margin() to draw from it, or in unname() for levels."
    ), name))
  }
  if (is.factor(x)) x <- as.character(sort(x, na.last = TRUE))
  as.list(unname(x))
}

as_effects <- function(effects) {
  if (length(effects) && is.null(names(effects))) {
    abort("effects must be named by covariate, as in list(treated = 0.5).")
  }
  Map(as_effect, as.list(effects), names(effects))
}

as_effect <- function(x, term) {
  if (is.null(names(x)) && length(x) > 1) {
    abort(sprintf(paste(
      "the effect of '%s' has several numbers without names. Name them by outcome, as in",
      "c(week1 = 0.2, week2 = 0.6), or give an outcome one for each cut point, as in",
      "list(week1 = c(0.2, 0.6))."
    ), term))
  }
  if (is.null(names(x))) x else lapply(x, as_outcome_effect)
}

# Other names than CUB's are those of cut points, which count by position.
as_outcome_effect <- function(x) {
  if (any(names(x) %in% c("pi", "xi"))) {
    as.list(x)
  } else if (length(x) == 1) {
    x[[1]]
  } else {
    as.list(unname(x))
  }
}

as_dropout <- function(dropout) {
  dropout <- by_name(dropout)
  if (is.list(dropout)) dropout <- lapply(dropout, by_name)
  if (is.list(dropout) && !is.null(dropout[["variables"]])) {
    dropout[["variables"]] <- as.list(unname(dropout[["variables"]]))
  }
  dropout
}

#' @rdname pb_scenario
#' @export
pb_given <- function(.scenario, ...) {
  values <- list(...)
  if (length(values) == 1 && is.null(names(values))) values <- as.list(values[[1]])
  if (length(values) && (is.null(names(values)) || any(lengths(values) != 1))) {
    abort("give one value for each covariate by name, as in pb_given(trial, treated = 1).")
  }
  py_core("given",
    scenario = check_class(.scenario, "pb_scenario", "scenario"),
    values = lapply(values, function(x) if (is.factor(x)) as.character(x) else x)
  )
}

#' @rdname pb_scenario
#' @export
pb_to_long <- function(scenario, rows) {
  py_core("to_long",
    scenario = model_or_scenario(scenario), rows = check_class(rows, "data.frame", "rows")
  )
}

#' @rdname pb_scenario
#' @export
print.pb_scenario <- function(x, ...) {
  writeLines(py_core("describe", value = x))
  invisible(x)
}

#' @export
plot.pb_scenario <- function(x, ...) plot(as_model(x), ...)

#' @export
simulate.pb_scenario <- simulate.pb_model
