# Computes a whole model in R: its margins, tables, associations, and the inputs of its sampler.
# Of pybridge's results it is given only the latent matrix. It uses the functions of peers.R.

# Newton's method on the two multipliers. At the edge of the possible SDs they grow without limit.
max_entropy_margin <- function(mean, sd, values) {
  z <- (values - mean) / sd
  terms <- cbind(z, z^2 - 1)
  dual <- function(at) sum(exp(terms %*% at))
  at <- c(0, -0.5)
  for (iteration in 1:200) {
    weights <- drop(exp(terms %*% at))
    curvature <- crossprod(terms, terms * weights)
    step <- tryCatch(solve(curvature, colSums(terms * weights), tol = 0), error = function(e) 0)
    while (!isTRUE(dual(at - step) <= dual(at) * (1 + 1e-15))) step <- step / 2
    at <- at - step
  }
  proportions(drop(exp(terms %*% at)))
}

# SciPy's names and parameters, of which the last is `loc`. The tails join the end categories.
count_margin <- function(name, given, values) {
  x <- utils::head(values, -1) - given[[length(given)]]
  below <- switch(name,
    poisson = stats::ppois(x, given[[1]]),
    bernoulli = stats::pbinom(x, 1, given[[1]]),
    binom = stats::pbinom(x, given[[1]], given[[2]]),
    nbinom = stats::pnbinom(x, given[[1]], given[[2]]),
    geom = stats::pgeom(x - 1, given[[1]]),
    hypergeom = stats::phyper(x, given[[2]], given[[1]] - given[[2]], given[[3]])
  )
  diff(c(0, below, 1))
}

stated_margin <- function(shape, given, values) {
  size <- length(values)
  switch(shape,
    probabilities = ,
    counts = given / sum(given),
    cumulative = diff(c(0, given, 1))[seq_len(size)],
    cub = given[[2]] * stats::dbinom(size - seq_len(size), given[[1]] - 1, given[[3]]) +
      (1 - given[[2]]) / given[[1]],
    moments = max_entropy_margin(given[[1]], given[[2]], values),
    count_margin(shape, given, values)
  )
}

# Each threshold is computed from the nearer tail, for accuracy.
thresholds_of <- function(p, df) {
  below <- cumsum(p)[-length(p)]
  above <- rev(cumsum(rev(p)))[-1]
  sign(above - below) * stats::qt(pmin(below, above), df)
}

# A variable as thresholds on a latent one, and its distribution in each of their intervals.
as_cut <- function(p, values, family, df) {
  if (family != "binary_conversion") {
    return(list(thresholds = thresholds_of(p, df), given = diag(length(p))))
  }
  rescaled <- (values - min(values)) / diff(range(values))
  joint <- rbind((1 - rescaled) * p, rescaled * p)
  list(thresholds = thresholds_of(rowSums(joint), df), given = joint / rowSums(joint))
}

standardised <- function(x, p) (x - sum(x * p)) / sqrt(sum((x - sum(x * p))^2 * p))

table_measures <- function(cells, x, y) {
  p <- rowSums(cells)
  q <- colSums(cells)
  moment <- function(a, b, power = 1) {
    sum(outer(standardised(a, p), standardised(b, q))^power * cells)
  }
  signs <- function(size) sign(outer(seq_len(size), seq_len(size), "-"))
  rows <- signs(length(p))
  columns <- signs(length(q))
  excess <- sum(cells * (rows %*% cells %*% t(columns)))
  untied <- sum(cells * (abs(rows) %*% cells %*% abs(columns)))
  c(
    pearson = moment(x, y), spearman = moment(cumsum(p) - p / 2, cumsum(q) - q / 2),
    gamma = excess / untied,
    kendall = excess / sqrt(sum(outer(p, p) * abs(rows)) * sum(outer(q, q) * abs(columns))),
    cokurtosis = moment(x, y, 2)
  )
}

trivariate_cdf <- function(upper, latent, df) {
  kept <- which(upper < Inf)
  if (length(kept) < 2 || any(upper == -Inf)) {
    return(stats::pt(min(upper), df))
  }
  mvtnorm::pmvt(
    upper = upper[kept], corr = latent[kept, kept], df = if (is.finite(df)) df else 0,
    algorithm = mvtnorm::TVPACK(1e-13)
  )[[1]]
}

# The joint table of the first three variables, if it is small and mvtnorm has an exact method.
three_way_table <- function(cuts, latent, df) {
  if (length(cuts) < 3 || isTRUE(df %% 1 > 0)) {
    return(NULL)
  }
  ends <- lapply(cuts[1:3], function(variable) c(variable$thresholds, Inf))
  latent <- latent[1:3, 1:3]
  if (prod(lengths(ends)) > 1000 || min(eigen(latent)$values) < 1e-3) {
    return(NULL)
  }
  cells <- array(apply(as.matrix(expand.grid(ends)), 1, trivariate_cdf, latent, df), lengths(ends))
  for (variable in cuts[1:3]) {
    steps <- diff(rbind(0, matrix(cells, nrow(cells))))
    cells <- array(crossprod(steps, variable$given), c(dim(cells)[-1], ncol(variable$given)))
  }
  cells
}

symmetric_root <- function(x) {
  spectrum <- eigen(x, symmetric = TRUE)
  spectrum$vectors %*% (sqrt(pmax(spectrum$values, 0)) * t(spectrum$vectors))
}

# The least eigenvalue of the latent matrix that meets every pair's target; -1 if a pair has none.
needed_eigenvalue <- function(miss, latent) {
  needed <- each_pair(nrow(latent), function(i, j) {
    latent_root(function(rho) miss(i, j, rho), latent[i, j], 1e-11)
  })
  if (anyNA(needed)) -1 else min(eigen(needed, symmetric = TRUE)$values)
}

# The least root mean square miss that a search from `latent` finds, with no eigenvalue below
# `floor`. It takes a Gauss-Newton step over all valid matrices, and tries the way there exactly.
least_miss <- function(miss, latent, floor) {
  count <- nrow(latent)
  off <- 1 - diag(count)
  misses <- function(rho) off * each_pair(count, function(i, j) miss(i, j, rho[i, j]))
  here <- misses(latent)
  step <- ifelse(latent > 0, -1e-6, 1e-6)
  slopes <- (misses(latent + step) - here) / step
  rows_of <- function(x) matrix(x, count) / sqrt(rowSums(matrix(x, count)^2))
  matrix_of <- function(x) (1 - floor) * tcrossprod(rows_of(x)) + floor * diag(count)
  linear <- function(x) here + slopes * (matrix_of(x) - latent)
  gradient <- function(x) {
    rows <- rows_of(x)
    by_row <- 4 * (1 - floor) * (slopes * linear(x)) %*% rows
    (by_row - rows * rowSums(by_row * rows)) / sqrt(rowSums(matrix(x, count)^2))
  }
  optimum <- stats::optim(
    symmetric_root(latent + (1e-4 - floor) * diag(count)), function(x) sum(linear(x)^2), gradient,
    method = "L-BFGS-B", control = list(fnscale = 1e-6 * sum(here^2), factr = 100, maxit = 2000)
  )
  goal <- pmin(pmax(matrix_of(optimum$par), -1), 1)
  tried <- sapply(4^(0:-3), function(share) sum(misses(latent + share * (goal - latent))^2))
  sqrt(min(tried, sum(here^2)) / sum(off))
}

# nolint start: object_name_linter.
mvtnorm_model <- function(shapes, numbers, support, Sigma, family, df, measure, target = NULL,
                          floor = NULL) {
  margins <- unname(Map(stated_margin, shapes, numbers, support))
  cuts <- Map(as_cut, margins, support, family, df)
  table_at <- function(i, j, rho) {
    hidden <- pair_table(cuts[[i]]$thresholds, cuts[[j]]$thresholds, rho, df)
    crossprod(cuts[[i]]$given, hidden %*% cuts[[j]]$given)
  }
  pairs <- utils::combn(length(cuts), 2, simplify = FALSE)
  tables <- lapply(pairs, function(at) table_at(at[[1]], at[[2]], Sigma[at[[1]], at[[2]]]))
  measures <- mapply(
    function(cells, at) table_measures(cells, support[[at[[1]]]], support[[at[[2]]]]), tables, pairs
  )
  result <- c(
    lapply(asplit(measures, 1), as.vector),
    list(
      margins = unlist(margins), tables = unlist(lapply(tables, t)), root = symmetric_root(Sigma),
      thresholds = lapply(cuts, `[[`, "thresholds")
    )
  )
  result$three <- three_way_table(cuts, Sigma, df)
  if (family == "binary_conversion") result$given <- lapply(cuts, `[[`, "given")
  if (!is.null(floor) && max(abs(result[[measure]] - target[lower.tri(target)])) > 1e-8) {
    miss <- function(i, j, rho) {
      table_measures(table_at(i, j, rho), support[[i]], support[[j]])[[measure]] - target[i, j]
    }
    result$needed <- needed_eigenvalue(miss, Sigma)
    result$least <- least_miss(miss, Sigma, floor)
  }
  result
}
# nolint end

adapters$mvtnorm$model <- mvtnorm_model
