# Rscript observe.R KEPT FILE: writes as JSON the package's interface, in the form that interface.py
# compares, and what it answers about the objects that keep.R kept.
library(pybridge)
options(warn = 2)

described <- function(f) {
  home <- environmentName(topenv(environment(f)))
  if (home != "pybridge") {
    return(list(from = home))
  }
  names <- as.character(names(formals(f)))
  dots <- match("...", names, length(names) + 1)
  kinds <- c("positional or keyword", "dots", "keyword only")[sign(seq_along(names) - dots) + 2]
  defaults <- lapply(formals(f), function(x) if (nzchar(text <- deparse1(x))) text)
  list(arguments = unname(Map(list, names, kinds, defaults)))
}

functions <- function() {
  exports <- sort(getNamespaceExports("pybridge"), method = "radix")
  methods <- getNamespaceInfo("pybridge", "S3methods")
  found <- c(
    lapply(exports, getExportedValue, ns = "pybridge"),
    Map(utils::getS3method, methods[, 1], methods[, 2])
  )
  names(found) <- c(exports, sprintf("%s(<%s>)", methods[, 1], methods[, 2]))
  lapply(found, described)
}

results <- function() {
  fit <- pb_fit_table(matrix(c(30, 14, 4, 12, 25, 15, 5, 13, 32), 3))
  made <- list(
    fit, summary(fit), pb_goodness_of_fit(fit), fit$model, summary(fit$model),
    fit$model$margins[[1]], pb_check(fit$model$margins, 0.3)
  )
  names(made) <- sprintf("<%s>", vapply(made, function(x) class(x)[[1]], ""))
  lapply(made, function(x) list(elements = I(names(x))))
}

plain <- function(x) {
  list(names = I(as.character(c(names(x), unlist(dimnames(x))))), numbers = I(as.double(x)))
}
rows <- function(x) {
  vapply(x, function(own) paste(if (is.double(own)) signif(own, 5) else own, collapse = " "), "")
}
prints <- function(x) length(c(capture.output(print(x)), capture.output(print(summary(x))))) > 2

of_margin <- function(margin) {
  list(prints = prints(margin), table = plain(pb_table(pb_join(list(margin, margin), 0.3))))
}

of_model <- function(model) {
  path <- tempfile(fileext = ".json")
  pb_save(model, path)
  list(
    prints = prints(model), summary = plain(summary(model)$association),
    table = plain(pb_table(model, 1:2)), simulate = rows(simulate(model, 30, seed = 1)),
    sample = rows(pb_sample(model, 30, seed = 2)),
    saved = rows(pb_sample(pb_load(path), 30, seed = 2))
  )
}

of_fit <- function(fit) {
  answers <- list(
    prints = prints(fit), coef = plain(coef(fit)), vcov = plain(vcov(fit)),
    confint = plain(confint(fit)), summary = plain(summary(fit)$coefficients[, 1:2]),
    nobs = plain(nobs(fit))
  )
  if (is.null(fit$model) || !is.null(fit$scenario)) {
    return(answers)
  }
  # Not the p-values: the release took them from a distribution that the statistics do not have.
  goodness <- pb_goodness_of_fit(fit, 1:2)[c("observed", "expected", "chi2", "g2")]
  c(answers, lapply(goodness, plain), list(simulate = rows(simulate(fit, 30, seed = 1))))
}

of_scenario <- function(scenario) {
  list(
    sample = rows(pb_sample(scenario, 30, seed = 2)),
    given = plain(pb_table(pb_given(scenario, treated = 1), 1:2))
  )
}

kept <- readRDS(commandArgs(TRUE)[[1]])
answers <- c(
  margin = lapply(kept$margins, of_margin), model = lapply(kept$models, of_model),
  fit = lapply(kept$fits, of_fit), scenario = lapply(kept$scenarios, of_scenario)
)
jsonlite::write_json(
  list(interface = c(functions(), results()), answers = answers), commandArgs(TRUE)[[2]],
  auto_unbox = TRUE, digits = NA, null = "null"
)
