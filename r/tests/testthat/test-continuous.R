probs <- c(1e-6, 0.001, 0.1, 0.37, 0.5, 0.9, 0.999, 1 - 1e-6)

mixed <- function() {
  list(
    cost = pb_continuous("gamma", shape = 2, rate = 3),
    wait = pb_continuous(data = faithful$waiting),
    mood = c(low = 0.2, mid = 0.5, high = 0.3)
  )
}

expect_quantiles <- function(margin, right, tolerance = 1e-8) {
  testthat::expect_lt(max(abs(quantile(margin, probs) - right) / (abs(right) + 1e-6)), tolerance)
}

test_that("R's names and parameters give R's quantiles", {
  need_core()
  cases <- list(
    norm = list(), norm = list(mean = -3, sd = 2), norm = list(sd = 2, 5),
    lnorm = list(), lnorm = list(meanlog = 1, sdlog = 0.4),
    gamma = list(shape = 2), gamma = list(shape = 2, rate = 3), gamma = list(0.5, 3),
    gamma = list(shape = 2, scale = 3), beta = list(shape1 = 2, shape2 = 5), beta = list(5, 2, 0),
    exp = list(), exp = list(rate = 4), unif = list(), unif = list(min = 2, max = 5),
    t = list(df = 5), t = list(df = Inf), t = list(df = Inf, ncp = 1), chisq = list(df = 3),
    chisq = list(df = 3, ncp = 2), f = list(df1 = 4, df2 = 9), f = list(4, Inf), f = list(Inf, 9),
    weibull = list(shape = 1.5), weibull = list(shape = 0.8, scale = 3), logis = list(),
    logis = list(location = 2, scale = 3), cauchy = list(), cauchy = list(-1, 2)
  )
  for (at in seq_along(cases)) {
    name <- names(cases)[[at]]
    right <- do.call(paste0("q", name), c(list(p = probs), cases[[at]]))
    expect_quantiles(do.call(pb_continuous, c(name, cases[[at]])), right)
  }
  # R's own series for these two stop at errors of 1e-12 and 1e-9 in the probability.
  expect_quantiles(pb_continuous("t", df = 7, ncp = 1.5), qt(probs, 7, 1.5), 1e-6)
  found <- quantile(pb_continuous("f", 4, 9, ncp = 2), probs)
  expect_lt(max(abs(pf(found, 4, 9, 2) - probs)), 1e-8)
})

test_that("long names, and SciPy's, serve too", {
  need_core()
  expect_identical(pb_continuous("Log-normal", 1, 2), pb_continuous("lnorm", 1, 2))
  expect_identical(pb_continuous("chi-squared", 3), pb_continuous("chi2", df = 3))
  expect_identical(pb_continuous("gamma", a = 2, scale = 4), pb_continuous("gamma", 2, 0.25))
  expect_quantiles(pb_continuous("uniform", 2, 5), qunif(probs, 2, 5))
  expect_quantiles(pb_continuous("uniform", loc = 2, scale = 5), qunif(probs, 2, 7))
  expect_quantiles(pb_continuous("t", df = 5, loc = 100, scale = 15), 100 + 15 * qt(probs, 5))
  # Neither d nor n is taken for an argument of pb_continuous.
  expect_quantiles(pb_continuous("burr12", c = 2, d = 3), sqrt((1 - probs)^(-1 / 3) - 1))
  expect_error(pb_continuous("norm", n = 3), "unknown parameter 'n'")
})

test_that("a wrong request is refused", {
  need_core()
  refused <- function(why, ...) {
    expect_error(pb_continuous(...), why, class = "pybridge_input_error")
  }
  refused("not both", "gamma", shape = 2, rate = 3, scale = 3)
  refused("give 'shape'", "gamma", rate = 3)
  refused("unknown parameter", "gamma", a = 2, rate = 3)
  refused("Did you mean 'meanlog'", "lnorm", mean = 1)
  refused("sd must be above 0", "norm", sd = 0)
  refused("one number", "norm", mean = 1:2)
  refused("one number", "norm", mean = NA)
  refused("less than max", "unif", 3, 1)
  refused("too many", "exp", 1, 2)
  refused("repeated", "exp", rate = 1, rate = 2)
  refused("non-central beta", "beta", 1, 2, ncp = 1)
  refused("name each", "skewnorm", 4)
  refused("discrete", "pois", 3)
  refused("Did you mean 'gamma'", "gama", 3)
  refused("either a name")
  refused("either a name", faithful$waiting)
  refused("either a name", "norm", data = 1:9)
  refused("numeric vector", data = factor(1:9))
})

test_that("a sample gives its own mean and range", {
  need_core()
  ozone <- pb_continuous(data = airquality$Ozone)
  expect_equal(ozone$mean, mean(airquality$Ozone, na.rm = TRUE))
  expect_equal(ozone$support, range(airquality$Ozone, na.rm = TRUE))
  expect_equal(pb_continuous(data = precip, weights = 1:70)$mean, weighted.mean(precip, 1:70))
})

test_that("mixed models are calibrated, sampled and kept", {
  need_core()
  known <- list(pb_continuous("exp"), c(0.6, 0.25, 0.1, 0.05))
  expect_equal(pb_calibrate(known, 0.5)$parameter[1, 2], 0.5817194206, tolerance = 1e-8)
  expect_equal(pb_bounds(known)$lower[1, 2], -0.5735252722, tolerance = 1e-8)
  expect_equal(pb_association(pb_join(known, 0.5817194206))[1, 2], 0.5, tolerance = 1e-8)
  expect_equal(pb_check(known, -0.6)$status, "impossible")

  model <- pb_calibrate(mixed(), 0.4)
  rows <- pb_sample(model, 20000, seed = 1)
  expect_s3_class(rows$mood, "ordered")
  expect_lt(max(abs(cor(data.matrix(rows))[upper.tri(diag(3))] - 0.4)), 0.025)
  expect_gt(ks.test(rows$cost, "pgamma", shape = 2, rate = 3)$p.value, 0.001)
  path <- tempfile(fileext = ".json")
  pb_save(model, path)
  expect_identical(pb_sample(pb_load(path), 20000, seed = 1), rows)
  saveRDS(mixed(), path)
  expect_identical(pb_calibrate(readRDS(path), 0.4), model)
  expect_identical(model$margins[1:2], mixed()[1:2])
  expect_error(pb_table(model), "continuous", class = "pybridge_input_error")

  average <- function(sample) c(mean = mean(sample$cost))
  results <- pb_study(list(m = model), 50, average, replicates = 3, seed = 1, workers = 1)
  again <- pb_study_sample(list(m = model), "m", 50, replicate = 2, seed = 1)
  expect_equal(results$estimate[results$replicate == 2], mean(again$cost))
})

test_that("mixed models are printed and drawn", {
  need_core()
  model <- pb_calibrate(mixed(), 0.4, measure = "kendall")
  expect_output(print(model$margins$cost), "gamma.*0.6667")
  expect_output(print(model), "cost +Continuous")
  expect_equal(summary(model)$margins["cost", "sd"], sqrt(2) / 3)
  expect_identical(summary(model)$margins$categories, c(NA, NA, 3L))
  expect_equal(summary(model$margins$cost)$mean, 2 / 3)
  expect_warning(
    heavy <- pb_join(list(a = pb_continuous("cauchy"), b = c(0.5, 0.5)), 0.3), "Spearman"
  )
  expect_output(print(summary(heavy)), "Association")

  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  rows <- pb_sample(model, 300, seed = 1)
  expect_equal(plot(model, "margins")$cost[["50%"]], qgamma(0.5, 2, 3))
  expect_equal(plot(model)[1, 2], 0.4)
  right <- cor(data.matrix(rows), method = "kendall")
  expect_equal(plot(model, "achieved", sample = rows)$sample, right[upper.tri(right)])
  curve <- plot(model, "curve", 1:2)
  expect_equal(curve$association, 2 / pi * asin(curve$parameter), tolerance = 1e-7)
  expect_error(plot(model, "table", c(1, 3)), "continuous")
})
