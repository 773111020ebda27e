# Scripts call the drop-ins in loops, with the same arguments and few rows. Crossing to Python would
# cost more than the work, so recent answers are cached, and small samples are drawn here.

max_cached_answers <- 64
max_cached_bytes <- 1e6

# Above this many values Python draws faster, on all cores.
max_values <- 1e5

# py_core for a call that draws no random numbers. Its warnings and printing are repeated too.
py_cached <- function(.name, ..., .dimnames = NULL) {
  # As bytes, neither the arguments nor the answer can be changed in place, as data.table does.
  key <- serialize(list(.name, ...), NULL, xdr = FALSE)
  for (kept in state$answers) {
    if (identical(kept$key, key)) {
      return(deliver(unserialize(kept$answer), .dimnames))
    }
  }
  answer <- ask(.name, given(...))
  if (is.null(answer$error) && length(key) + utils::object.size(answer) <= max_cached_bytes) {
    earlier <- utils::head(state$answers, max_cached_answers - 1)
    kept <- list(key = key, answer = serialize(answer, NULL, xdr = FALSE))
    state$answers <- c(list(kept), earlier)
  }
  deliver(answer, .dimnames)
}

is_small_sample <- function(n, variables) {
  is.numeric(n) && length(n) == 1 && isTRUE(n >= 1 && n %% 1 == 0 && n * variables <= max_values)
}

# The rows of a drop-in that cuts a latent vector. Here and in Python they are the same.
draw_rows <- function(.name, n, .variables, ..., .dimnames = NULL) {
  if (!is_small_sample(n, max(.variables, 1))) {
    return(as_doubles(py_core(.name, n = n, ..., .dimnames = .dimnames)))
  }
  recipe <- py_cached("recipe", sampler = .name, ..., .dimnames = .dimnames)
  normals <- stats::rnorm(n * length(recipe$values))
  dim(normals) <- c(length(recipe$values), n)
  latent <- crossprod(normals, recipe$root)
  if (!is.null(recipe$df)) {
    latent <- latent / sqrt(pmax(stats::rchisq(n, recipe$df) / recipe$df, 1e-300))
  }
  cut_latent(latent, recipe)
}

cut_latent <- function(latent, recipe) {
  for (j in seq_along(recipe$values)) {
    category <- .bincode(latent[, j], c(-Inf, recipe$thresholds[[j]], Inf), TRUE, TRUE)
    latent[, j] <- recipe$values[[j]][category]
  }
  latent
}
