# Other packages' fits, as a study's table of estimates.

has_vcov <- function(x) {
  s3 <- function(class) !is.null(utils::getS3method("vcov", class, optional = TRUE))
  (is.object(x) && any(vapply(.class2(x), s3, NA))) ||
    (isS4(x) && methods::selectMethod(stats4::vcov, class(x))@defined[[1]] != "ANY")
}

# Intervals are Wald's at 95%, by the t distribution where the fit's summary tests by it.
fit_estimates <- function(fit) {
  if (inherits(fit, "polr") && is.null(fit$Hessian)) fit$Hessian <- polr_hessian(fit)
  covariance <- stats4::vcov(fit)
  if (is.null(dim(covariance))) abort("vcov() of the fit is not a matrix. Return a data frame.")
  covariance <- as.matrix(covariance)
  table <- summary_table(fit)
  estimate <- coefficients_of(fit, table, rownames(covariance))
  terms <- names(estimate)
  se <- standard_errors(covariance, terms)
  column <- function(pattern) {
    found <- grep(pattern, colnames(table), ignore.case = TRUE)
    rows <- if (identical(terms, rownames(table))) TRUE else match(terms, rownames(table))
    if (length(found)) table[rows, found[[1]]]
  }
  df <- column("^df$")
  by_t <- "Pr(>|t|)" %in% colnames(table) || (inherits(fit, "lm") && !inherits(fit, "glm"))
  if (is.null(df) && by_t) df <- stats::df.residual(fit)
  df <- if (length(df)) replace(df, which(df <= 0), NA) else Inf
  p <- column("^Pr\\(|^p.?val")
  if (is.null(p)) p <- 2 * stats::pt(-abs(estimate / se), df)
  half <- stats::qt(0.975, df) * se
  data.frame(
    parameter = make.unique(terms), estimate = estimate, se = se, lower = estimate - half,
    upper = estimate + half, p = p, row.names = NULL
  )
}

summary_table <- function(fit) {
  table <- tryCatch(as.matrix(coef(summary(fit))), error = function(e) NULL)
  if (is.numeric(table) && any(grepl("^(std|se\\b)", tolower(colnames(table))))) table
}

# By name: a covariance matrix may lack aliased coefficients, or hold further parameters.
standard_errors <- function(covariance, terms) {
  in_order <- length(terms) == nrow(covariance) &&
    (anyDuplicated(terms) || !any(terms %in% rownames(covariance)))
  at <- if (in_order) seq_along(terms) else match(terms, rownames(covariance))
  if (all(is.na(at))) abort("coef() and vcov() of the fit do not match. Return a data frame.")
  sqrt(diag(covariance))[at]
}

# The summary's table adds what coef() lacks: polr's thresholds, and a mixed model's fixed effects.
coefficients_of <- function(fit, table, known) {
  own <- stats4::coef(fit)
  if (!is.numeric(own)) own <- NULL
  if (is.matrix(own)) {
    # vcov() names them "outcome:term". multinom has the outcomes in rows, and lm in columns.
    if (paste0(rownames(own)[1], ":", colnames(own)[1]) %in% known) own <- t(own)
    own <- stats::setNames(c(own), paste0(colnames(own)[col(own)], ":", rownames(own)[row(own)]))
  }
  if (length(own) && is.null(names(own))) {
    names(own) <- if (length(known) == length(own)) known else seq_along(own)
  }
  further <- setdiff(intersect(rownames(table), known), names(own))
  c(unclass(own), if (length(further)) stats::setNames(table[further, 1], further))
}

# vcov() would fit again to whatever has the data's name in the global environment.
polr_hessian <- function(fit) {
  frame <- fit$model
  if (is.null(frame)) abort("the polr fit has no standard errors. Give polr Hess = TRUE.")
  x <- stats::model.matrix(fit$terms, frame, fit$contrasts)[, names(coef(fit)), drop = FALSE]
  rows <- data.frame(y = stats::model.response(frame), unname(x))
  rows$shift <- if (is.null(stats::model.offset(frame))) 0 else stats::model.offset(frame)
  start <- c(coef(fit), fit$zeta)
  again <- do.call(MASS::polr, list(y ~ . - shift + offset(shift), rows,
    weights = stats::model.weights(frame), start = start, method = fit$method, Hess = TRUE,
    control = list(maxit = 0)
  ))
  structure(again$Hessian, dimnames = list(names(start), names(start)))
}
