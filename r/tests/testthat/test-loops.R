need_core()

marginal <- list(c(0.3, 0.3, 0.7), 0.4, 1:5 / 6)
target <- 0.7 * diag(3) + 0.3

test_that("rows drawn in R are those that Python draws, and leave the stream alike", {
  calls <- list(
    ordsample = list(marginal = marginal, Sigma = target),
    ordsample = list(marginal = marginal, Sigma = target, cormat = "continuous", df = 0.7),
    ordsample = list(marginal = marginal, Sigma = matrix(1, 3, 3), cormat = "continuous"),
    ordsample = list(marginal = list(0.2, 0.6), Sigma = pair(-0.3), support = list(0:1, 1:2 / 4)),
    rmvord = list(probs = list(c(0.2, 0, 0.8), 1:2 / 3), Cor = pair(0.2), showCor_norm = FALSE),
    rmvord_naiv = list(probs = list(c(0, 0.2, 0.8), 1:2 / 3), Cor = pair(0.2), showCor = FALSE),
    rmvbin = list(margprob = c(0, 0.3, 0.6, 1), bincorr = 0.8 * diag(4) + 0.2),
    rmvbin = list(margprob = 0.3)
  )
  for (at in seq_along(calls)) {
    for (n in c(1, 2000)) {
      name <- names(calls)[[at]]
      set.seed(at)
      here <- list(unname(do.call(name, c(n = n, calls[[at]]))), runif(1))
      set.seed(at)
      expect_equal(here, list(do.call(py_core, c(.name = name, n = n, calls[[at]])), runif(1)))
    }
  }
})

test_that("a repeated call repeats its warnings and printing, and sees any change", {
  probs <- list(c(30, 70), c(0.5, 0.5))
  for (again in 1:2) {
    expect_warning(expect_output(rmvord(2, probs, pair(0.3)), "0.4"), "add up to 100")
    expect_error(ordsample(2.5, marginal, target), "whole number")
  }
  near <- c(0.3, 0.3 + 1e-12, seq(0, 0.5, length.out = 80), 0.3)
  reached <- sapply(near, function(r) ordcont(list(0.5, 0.5), pair(r))$SigmaC[1, 2])
  expect_equal(reached, sin(pi * near / 2), tolerance = 1e-12)
  expect_gt(reached[[2]], reached[[1]])
  expect_lte(length(state$answers), max_cached_answers)
})

test_that("on request the rows are those that GenOrd 1.4 gave", {
  withr::local_options(pybridge.genord = "1.4")
  named <- structure(pair(-0.4), dimnames = list(c("x", "y"), c("x", "y")))
  set.seed(1)
  rows <- ordsample(6, list(c(0.3, 0.7), 0.4), named)
  expect_identical(rows, cbind(x = c(2, 2, 2, 1, 1, 3), y = c(1, 2, 1, 2, 1, 1)))
  expect_equal(runif(1), 0.267220668727532)
  expect_warning(ordsample(5, marginal, target), "two variables only")
  expect_error(ordsample(5, marginal, target, df = 3), "no t copula")
  withr::local_options(pybridge.genord = "1.3")
  expect_error(ordsample(5, marginal, target), "must be \"2.1\" or \"1.4\"")
})

test_that("a result that is changed in place does not come back", {
  skip_if_not_installed("rlang")
  latent <- pair(0.123)
  for (again in 1:3) {
    result <- contord(list(0.5, 0.5), latent, prob = TRUE)
    expect_null(attr(result$SigmaOrd, "changed"))
    asNamespace("rlang")$poke_attributes(result$SigmaOrd, pairlist(changed = TRUE))
    expect_true(attr(result$SigmaOrd, "changed"))
  }
})
