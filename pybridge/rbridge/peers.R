# The R side of the cross-checks. Every value arrives here as an object.

description_field <- function(folder, field) {
  file <- file.path(folder, "DESCRIPTION")
  if (file.exists(file)) read.dcf(file, field)[[1]] else NA_character_
}

# pb_replace() makes packages with the peers' names that run pybridge, and marks them so.
is_stand_in <- function(folder) {
  identical(tolower(description_field(folder, "Config/pybridge/stand-in")), "true")
}

# Every installed package of this name, in the order in which R would find them.
copies <- function(package, libraries) {
  folders <- file.path(unique(c(libraries, .libPaths())), package)
  folders[file.exists(file.path(folders, "Meta", "package.rds"))]
}

loaded_copy <- function(package) {
  if (isNamespaceLoaded(package)) getNamespaceInfo(package, "path")
}

stand_ins <- function(package, libraries) {
  Filter(is_stand_in, c(loaded_copy(package), copies(package, libraries)))
}

real_copy <- function(package, libraries) Find(Negate(is_stand_in), copies(package, libraries))

peer_version <- function(package, libraries) {
  folder <- real_copy(package, libraries)
  if (!is.null(folder)) description_field(folder, "Version")
}

# Two copies of a package cannot be loaded at once, so the other one is unloaded.
load_copy <- function(folder, libraries, attach) {
  package <- basename(folder)
  paths <- normalizePath(c(folder, loaded_copy(package)), mustWork = FALSE)
  if (any(paths != paths[[1]])) unloadNamespace(package)
  libraries <- c(dirname(folder), libraries, .libPaths())
  if (attach) library(package, lib.loc = libraries, character.only = TRUE, warn.conflicts = FALSE)
  loadNamespace(package, lib.loc = libraries)
}

# The value of `code` with the real peer loaded. A stand-in gets its place back afterwards.
with_peer <- function(package, libraries, code) {
  earlier <- loaded_copy(package)
  attached <- paste0("package:", package) %in% search()
  if (is_stand_in(c(earlier, copies(package, NULL), "")[[1]])) {
    on.exit(try(silent = TRUE, {
      if (is.null(earlier)) unloadNamespace(package) else load_copy(earlier, NULL, attached)
    }))
  }
  failure <- tryCatch(
    {
      # orddata predates namespaces, and expects its dependencies on the search path.
      suppressMessages(load_copy(real_copy(package, libraries), libraries, package == "orddata"))
      if (is_stand_in(loaded_copy(package))) "a stand-in from pb_replace() holds its place"
    },
    error = conditionMessage
  )
  if (is.null(failure)) code else list(not_loaded = failure)
}

load_failure <- function(package, libraries) with_peer(package, libraries, NULL)$not_loaded

plain <- function(x) {
  if (isS4(x)) x <- methods::as(x, "matrix")
  if (is.list(x)) {
    return(lapply(x, plain))
  }
  if (is.numeric(x) || is.logical(x)) storage.mode(x) <- "double"
  x
}

# The value or the error message of one call, and the next uniform in the stream after it.
run_peer <- function(package, libraries, name, arguments, seed) {
  earlier <- globalenv()$.Random.seed
  on.exit(if (!is.null(earlier)) assign(".Random.seed", earlier, globalenv()))
  with_peer(package, libraries, run_loaded(package, name, arguments, seed))
}

# `seed` is a number, or a whole .Random.seed.
run_loaded <- function(package, name, arguments, seed) {
  action <- adapters[[package]][[name]]
  if (is.null(action)) action <- getExportedValue(package, name)
  set.seed(seed[[1]], "Mersenne-Twister", "Inversion", "Rejection")
  if (length(seed) > 1) assign(".Random.seed", seed, globalenv())
  drawn <- new.env()
  if (package != "mvtnorm" && grepl("^(ordsample|rmv)", name)) {
    restore <- note_latent_matrix(package, drawn)
    on.exit(restore())
  }
  utils::capture.output(
    result <- tryCatch(
      list(value = plain(suppressMessages(suppressWarnings(do.call(action, arguments))))),
      error = function(e) list(error = conditionMessage(e))
    )
  )
  c(result, list(following = stats::runif(1)), as.list(drawn))
}

rebind <- function(name, value, place) {
  locked <- bindingIsLocked(name, place)
  unlockBinding(name, place)
  assign(name, value, place)
  if (locked) lockBinding(name, place)
}

# Until the function returned is called, the matrix with which a peer draws its normals is kept as
# `drawn$latent`. The peer finds the sampler in its imports, on the search path, or by `::`.
note_latent_matrix <- function(package, drawn) {
  changed <- list()
  for (sampler in list(c("mvtnorm", "rmvnorm", "sigma"), c("MASS", "mvrnorm", "Sigma"))) {
    if (!isNamespaceLoaded(sampler[[1]])) next
    name <- sampler[[2]]
    original <- noting <- getExportedValue(sampler[[1]], name)
    body(noting) <- bquote({
      assign("latent", unname(as.matrix(.(as.name(sampler[[3]])))) + 0, .(drawn))
      .(body(original))
    })
    places <- c(asNamespace(sampler[[1]]), asNamespace(package))
    while (!identical(last <- places[[length(places)]], emptyenv())) {
      places <- c(places, parent.env(last))
    }
    for (place in places) {
      if (identical(place[[name]], original)) {
        rebind(name, noting, place)
        changed <- c(changed, list(list(name, original, place)))
      }
    }
  }
  function() for (one in changed) do.call(rebind, one)
}

each_pair <- function(count, f) {
  result <- diag(count)
  for (j in seq_len(count)) {
    for (i in seq_len(j - 1)) result[i, j] <- result[j, i] <- f(i, j)
  }
  result
}

latent_cuts <- function(marginal, df) lapply(marginal, function(p) stats::qt(pmin(p, 1), df))

supports <- function(marginal, support) {
  if (length(support)) support else lapply(marginal, function(p) seq_len(length(p) + 1))
}

latent_cdf <- function(h, k, rho, df) {
  if (is.infinite(h) || is.infinite(k) || abs(rho) == 1) {
    u <- stats::pt(c(h, k), df)
    return(if (rho < 0) max(sum(u) - 1, 0) else min(u))
  }
  corr <- matrix(c(1, rho, rho, 1), 2)
  if (is.infinite(df)) {
    return(mvtnorm::pmvnorm(upper = c(h, k), corr = corr)[[1]])
  }
  if (df == round(df)) {
    return(mvtnorm::pmvt(upper = c(h, k), corr = corr, df = df)[[1]])
  }
  # mvtnorm takes whole df only; given one variable, the other is a t with one more.
  given <- function(u) {
    x <- stats::qt(u, df)
    stats::pt((k - rho * x) / sqrt((df + x^2) * (1 - rho^2) / (df + 1)), df + 1)
  }
  stats::integrate(given, 0, stats::pt(h, df), rel.tol = 1e-11, subdivisions = 1000)$value
}

pair_table <- function(h, k, rho, df) {
  cdf <- outer(c(-Inf, h, Inf), c(-Inf, k, Inf), Vectorize(latent_cdf), rho, df)
  pmax(t(diff(t(diff(cdf)))), 0)
}

pair_correlation <- function(h, k, x, y, rho, df, spearman) {
  cells <- pair_table(h, k, rho, df)
  if (spearman) {
    x <- cumsum(rowSums(cells)) - rowSums(cells) / 2
    y <- cumsum(colSums(cells)) - colSums(cells) / 2
  }
  stats::cov.wt(expand.grid(x, y), as.vector(cells), cor = TRUE)$cor[1, 2]
}

# A guess is taken only if it reaches the target.
latent_root <- function(miss, guess, accuracy) {
  for (rho in c(guess[which(abs(as.numeric(guess)) <= 1)], -1, 1)) {
    if (abs(miss(rho)) <= accuracy) {
      return(rho)
    }
  }
  if (miss(-1) < 0 && miss(1) > 0) stats::uniroot(miss, c(-1, 1), tol = 1e-14)$root else NA
}

# GenOrd's argument names, so that one call serves both.
# nolint start: object_name_linter.
mvtnorm_contord <- function(marginal, Sigma, support = list(), Spearman = FALSE, df = Inf, ...) {
  cuts <- latent_cuts(marginal, df)
  values <- supports(marginal, support)
  each_pair(length(cuts), function(i, j) {
    pair_correlation(cuts[[i]], cuts[[j]], values[[i]], values[[j]], Sigma[i, j], df, Spearman)
  })
}

# Returns each pair's latent correlation, and NA from the first infeasible pair on.
mvtnorm_ordcont <- function(marginal, Sigma, support, Spearman, df, accuracy, guess = NULL) {
  cuts <- latent_cuts(marginal, df)
  varies <- vapply(cuts, function(h) any(is.finite(h)), NA)
  root <- 0
  each_pair(length(cuts), function(i, j) {
    if (!all(varies[c(i, j)])) {
      return(0)
    }
    miss <- function(rho) {
      pair_correlation(cuts[[i]], cuts[[j]], support[[i]], support[[j]], rho, df, Spearman) -
        Sigma[i, j]
    }
    if (!is.na(root)) root <<- latent_root(miss, guess[i, j], accuracy[i, j])
    root
  })
}

mvtnorm_ordsample <- function(n, marginal, Sigma, support = list(), df = Inf, ...) {
  latent <- if (is.finite(df)) mvtnorm::rmvt(n, Sigma, df) else mvtnorm::rmvnorm(n, sigma = Sigma)
  cuts <- latent_cuts(marginal, df)
  values <- supports(marginal, support)
  for (j in seq_along(cuts)) latent[, j] <- values[[j]][1 + findInterval(latent[, j], cuts[[j]])]
  latent
}
# nolint end

polycor_polychoric <- function(data) {
  each_pair(ncol(data), function(i, j) polycor::polychor(data[, i], data[, j]))
}

polycor_fit_table <- function(counts, ...) {
  maximise <- function(...) {
    polycor::polychor(counts, ML = TRUE, thresholds = TRUE, control = list(reltol = 1e-14), ...)
  }
  # Its simplex search stalls, so it is restarted. Only the last fit needs the costly Hessian.
  fit <- maximise()
  for (restart in 1:4) {
    start <- list(rho = fit$rho, row.thresholds = fit$row.cuts, col.thresholds = fit$col.cuts)
    fit <- maximise(start = start, std.err = restart == 4)
  }
  cells <- pair_table(fit$row.cuts, fit$col.cuts, fit$rho, Inf)
  list(
    params = unname(c(fit$rho, fit$row.cuts, fit$col.cuts)),
    se = unname(sqrt(diag(fit$var))),
    loglik = sum((counts * log(cells))[counts > 0])
  )
}

psych_polychoric <- function(data) {
  data[is.nan(data)] <- NA
  earlier <- options(mc.cores = 1) # No forks from inside Python.
  on.exit(options(earlier))
  psych::polychoric(data, smooth = FALSE, correct = 0, progress = FALSE, max.cat = 20)$rho
}

cub_fit <- function(counts) {
  data <- data.frame(answer = rep(seq_along(counts), counts))
  fit <- CUB::GEM(
    Formula::Formula(answer ~ 0 | 0 | 0),
    family = "cub", data = data, m = length(counts), toler = 1e-12, maxiter = 1e5
  )
  list(params = as.vector(fit$estimates), se = unname(sqrt(diag(fit$varmat))), loglik = fit$loglik)
}

# Peers that do the job under another name or in several calls.
adapters <- list(
  mvtnorm = list(
    contord = mvtnorm_contord, ordcont = mvtnorm_ordcont, ordsample = mvtnorm_ordsample
  ),
  polycor = list(polychoric = polycor_polychoric, fit_table = polycor_fit_table),
  psych = list(polychoric = psych_polychoric),
  CUB = list(fit_cub = cub_fit)
)
