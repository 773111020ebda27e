need_core()

models <- list(weak = pb_calibrate(list(c(0.3, 0.7), c(0.2, 0.5, 0.3)), 0.2))
study <- function(fun, ...) pb_study(models, c(40, 80), fun, replicates = 6, seed = 1, ...)
correlation <- function(x) c(r = cor(x)[1, 2])

test_that("results do not depend on the workers, and a replicate can be drawn again", {
  results <- study(correlation, workers = 1)
  expect_identical(study(correlation, workers = 2), results)
  expect_identical(
    results$estimate[[9]], correlation(pb_study_sample(models, "weak", 80, 3, 1))[[1]]
  )
  mse <- tapply((results$estimate - 0.2)^2, results$n, mean)
  expect_equal(summary(results, c(r = 0.2))$mse, as.vector(mse))
  withr::local_pdf(NULL)
  expect_identical(plot(results, truth = 0.2)[[2]], results$estimate[7:12])
})

test_that("fits, failures, warnings and redraws are recorded", {
  fits <- study(function(x) pb_fit(x), workers = 1)
  expect_identical(summary(fits, list(rho = 0.3))$intervals, c(6L, 6L))
  fragile <- function(x) if (x[1, 1] == 1) stop("no good") else as.numeric("text")
  expect_warning(
    expect_warning(results <- study(fragile, workers = 1), "replicates failed"),
    "of 12 replicates warned: NAs introduced"
  )
  expect_setequal(results$error, c("no good", NA))
  expect_match(results$warning[is.na(results$error)], "NAs introduced")
  kept <- study(function(x) x[1, 1], accept = function(x) x[1, 1] == 1, workers = 1)
  expect_true(all(kept$estimate == 1) && any(kept$redraws > 0))
})

test_that("a checkpoint resumes, and refuses another study", {
  folder <- withr::local_tempfile()
  scaled <- function(factor) function(x) factor * mean(x[[1]])
  first <- study(scaled(2), checkpoint = folder, workers = 2)
  file.remove(list.files(folder, "batch", full.names = TRUE)[1:3])
  expect_identical(study(scaled(2), checkpoint = folder, workers = 1), first)
  expect_error(study(scaled(3), checkpoint = folder, workers = 1), "different study")
})

test_that("an interrupt stops the study, and its batch is not kept", {
  folder <- withr::local_tempfile()
  calls <- 0
  interrupted <- function(x) {
    if ((calls <<- calls + 1) == 4) signalCondition(interruption())
    correlation(x)
  }
  run <- function(fun) study(fun, checkpoint = folder, workers = 1, check_function = FALSE)
  expect_identical(tryCatch(run(interrupted), interrupt = function(e) "stopped"), "stopped")
  expect_length(list.files(folder, "batch"), 3)
  expect_identical(run(interrupted), study(correlation, workers = 1))
  expect_identical(calls, 13)
})

test_that("an interrupt that the first release stored as a failure is run again", {
  folder <- withr::local_tempfile()
  whole <- study(correlation, checkpoint = folder, workers = 1)
  file <- list.files(folder, "batch", full.names = TRUE)[[2]]
  false <- '"rows": [], "error": "RuntimeError: (Unknown exception occurred)"'
  writeLines(sub('"rows": .*"error": null', false, readLines(file, warn = FALSE)), file)
  expect_match(readLines(file), "Unknown exception")
  expect_identical(study(correlation, checkpoint = folder, workers = 1), whole)
})

test_that("the option that chooses the kind of worker is checked", {
  withr::local_options(pybridge.fork = "no")
  expect_error(study(correlation, workers = 2), "TRUE or FALSE", class = "pybridge_input_error")
})

test_that("functions are told apart by all that they refer to", {
  holding <- function(value) {
    force(value)
    function(x) value
  }
  makers <- list(
    digits = function(k) holding(1 + k * 2^-52),
    long = function(k) holding(c(seq_len(1e5) / 7, k)),
    environment = function(k) holding(list2env(list(k = k))),
    inside_list = function(k) holding(list(holding(k))),
    attribute = function(k) holding(structure(1, unit = k)),
    type = function(k) holding(list(1, 1L)[[k]]),
    from_library = function(k) holding(stats::approxfun(1:2, c(0, k))),
    vectorized = function(k) Vectorize(holding(k)),
    s4 = function(k) holding(Matrix::Diagonal(2, k)),
    formula = function(k) function(x) stats::lm(y ~ I(z^k), x),
    held_formula = function(k) holding(y ~ I(z^k)),
    by_text = function(k) function(x) get("k"),
    read_first = function(k) function(x) k <- k + 1,
    one_branch = function(k) {
      function(x) {
        if (x) k <- 0
        k
      }
    },
    dots = function(k) (function(...) function(x) sum(...))(k),
    default = function(k) function(x, by = k) x[, by],
    called_by_text = function(k) {
      helper <- holding(k)
      function(x) do.call("helper", list(x))
    }
  )
  for (name in names(makers)) {
    prints <- lapply(c(1, 1, 2), function(k) fingerprint(makers[[name]](k)))
    expect_identical(prints[[1]]$digest, prints[[2]]$digest, label = name)
    expect_false(prints[[1]]$digest == prints[[3]]$digest, label = name)
    expect_length(prints[[1]]$doubts, 0)
  }
  shadowed <- function(k) {
    function(x) {
      k <- x$k
      k
    }
  }
  expect_identical(fingerprint(shadowed(1))$digest, fingerprint(shadowed(2))$digest)
})

test_that("what has no value to compare is named on resuming", {
  folder <- withr::local_tempfile()
  pointer <- methods::new("externalptr")
  run <- function(...) study(function(x) length(pointer), checkpoint = folder, workers = 1, ...)
  expect_silent(run())
  expect_warning(run(), "cannot tell.*externalptr")
  expect_silent(run(check_function = FALSE))
})

test_that("tests give p-values, and a summary without a truth their power", {
  tests <- function(x) list(t = t.test(x[[2]], x[[1]]), w = wilcox.test(x[[2]], x[[1]]), n = 1)
  expect_warning(results <- study(tests, workers = 1), "6 of 12 replicates warned: cannot compute")
  x <- pb_study_sample(models, "weak", 40, 1, 1)
  own <- t.test(x[[2]], x[[1]])
  expect_equal(
    unlist(results[1, c("estimate", "se", "lower", "upper", "p")], use.names = FALSE),
    c(mean(x[[2]] - x[[1]]), own$stderr, own$conf.int, own$p.value)
  )
  power <- summary(results, alpha = 0.001)
  expect_equal(power$rejection[[2]], mean(results$p[seq(2, 18, 3)] <= 0.001))
  expect_identical(unique(study(function(x) t.test(x[[1]]), workers = 1)$parameter), "test")
  expect_identical(unique(study(function(x) c(big = TRUE), workers = 1)$parameter), "big")
})

test_that("models can share their random numbers", {
  twins <- list(a = models$weak, b = models$weak)
  results <- pb_study(twins, 40, correlation, 3, 1, workers = 1, common_random_numbers = TRUE)
  expect_identical(results$estimate[1:3], results$estimate[4:6])
  again <- pb_study_sample(twins, "b", 40, 2, 1, common_random_numbers = TRUE)
  expect_identical(correlation(again)[[1]], results$estimate[[5]])
})

test_that("each replicate has random numbers of its own, and the session keeps its stream", {
  withr::local_seed(1, .rng_kind = "L'Ecuyer-CMRG")
  before <- .Random.seed
  here <- study(function(x) stats::runif(1), workers = 1)
  expect_identical(.Random.seed, before)
  expect_identical(anyDuplicated(here$estimate), 0L)
  expect_identical(study(function(x) stats::runif(1), workers = 2), here)
})

test_that("the power curve has the rejection rates and Wilson's intervals", {
  results <- study(function(x) cor.test(x[, 1], x[, 2]), workers = 1)
  withr::local_pdf(NULL)
  drawn <- plot(results, which = "power", alpha = 0.2, level = 0.9, target = NULL)
  rejected <- as.vector(tapply(results$p <= 0.2, results$n, sum))
  expect_equal(drawn$power, rejected / 6)
  wilson <- suppressWarnings(prop.test(rejected[[1]], 6, conf.level = 0.9, correct = FALSE))
  expect_equal(c(drawn$lower[[1]], drawn$upper[[1]]), as.vector(wilson$conf.int))
  expect_identical(plot(results, "power"), plot(results, which = "power"))
  expect_error(plot(results, "power", target = 80), "between 0 and 1")
  expect_error(plot(study(correlation, workers = 1), "power"), "no p-values")
})

test_that("a generator's sample may be any object, and is the replicate's own", {
  own <- function(n) list(when = Sys.Date(), call = y ~ x, y = stats::rnorm(n))
  both <- list(own = own, ours = function(n) list(y = pb_sample(models$weak, n)[[2]]))
  run <- function(...) {
    pb_study(both, 30, function(x) mean(x$y), 4, 1, accept = function(x) x$y[[1]] > 0, ...)
  }
  set.seed(5)
  stream <- .Random.seed
  results <- run(workers = 1)
  expect_gt(length(unique(results$estimate)), 6)
  again <- pb_study_sample(both, "own", 30, 3, 1, results$redraws[[3]])
  expect_identical(mean(again$y), results$estimate[[3]])
  expect_s3_class(again$when, "Date")
  expect_identical(.Random.seed, stream)
  folder <- withr::local_tempfile()
  expect_identical(run(workers = 2, checkpoint = folder), results)
  expect_error(run(exact = TRUE), "exact = TRUE.*is a generator")
  both$own <- function(n) list(y = stats::runif(n))
  expect_error(run(checkpoint = folder), "differs in 'generator'")
})

test_that("fits give what their own summaries give", {
  rows <- function(n) {
    x <- stats::rnorm(n)
    y <- x + stats::rnorm(n)
    data.frame(x, twice = 2 * x, z = stats::rnorm(n), y, o = cut(y, c(-Inf, -1, 1, Inf)))
  }
  sample <- pb_study_sample(rows, "model", 40, 1, 1)
  found <- function(fun, columns) {
    results <- pb_study(rows, 40, fun, 1, 1, workers = 1)
    unname(as.matrix(stats::na.omit(results[columns])))
  }
  linear <- function(d) lm(y ~ x + twice + z, d)
  own <- cbind(coef(summary(linear(sample)))[, -3], stats::na.omit(confint(linear(sample))))
  expect_equal(found(linear, c("estimate", "se", "p", "lower", "upper")), unname(own))
  logistic <- function(d) glm(y > 0 ~ x + twice + z, binomial, d)
  own <- cbind(coef(summary(logistic(sample)))[, 4], confint.default(logistic(sample))[-3, 1])
  expect_equal(found(logistic, c("p", "lower")), unname(own))
  own <- coef(summary(MASS::polr(o ~ x + I(z^2), sample, Hess = TRUE)))[, 1:2]
  expect_equal(found(function(d) MASS::polr(o ~ x + I(z^2), d), c("estimate", "se")), unname(own))
  tidy <- function(d) data.frame(term = "x", estimate = 1, statistic = 3, p.value = 0.2)
  expect_equal(found(tidy, c("estimate", "p")), cbind(1, 0.2))
  expect_warning(found(function(d) loess(y ~ x, d), "error"), "coef\\(\\) and vcov\\(\\)")
})

test_that("a mixed model gives its fixed effects, and an S4 fit its coefficients", {
  table <- cbind(Estimate = c(a = 1, b = 4), `Std. Error` = c(1, 2))
  covariance <- matrix(c(4, 0, 0, 1), 2, dimnames = list(c("b", "a"), c("b", "a")))
  registerS3method("vcov", "pb_mock", function(object, ...) Matrix::Matrix(covariance))
  registerS3method("summary", "pb_mock", function(object, ...) list(coefficients = table))
  mixed <- structure(list(coefficients = list(site = table)), class = "pb_mock")
  expect_equal(as_estimates(mixed)$p, 2 * pnorm(-c(1, 2)))
  fit <- stats4::mle(function(mu = 0) sum((c(1, 2, 3, 6) - mu)^2) / 2)
  expect_equal(unlist(as_estimates(fit)[2:3]), c(estimate = 3, se = 0.5), tolerance = 1e-4)
})

test_that("the size for a power is power.t.test's, and missing p-values are told of", {
  shifted <- function(n) stats::rnorm(n, 0.7)
  results <- pb_study(shifted, c(10, 18, 32), function(y) t.test(y), 70, 1, workers = 1)
  found <- pb_sample_size(results)
  exact <- ceiling(power.t.test(delta = 0.7, power = 0.8, type = "one.sample")$n)
  expect_true(found$lower <= exact && exact <= found$upper)
  withr::local_pdf(NULL)
  expect_silent(plot(results, "power"))
  expect_warning(pb_sample_size(results, 0.2), "smallest size")
  results$p[1:60] <- NA
  expect_warning(summary(results), "p-value \\(at worst 60 of 70")
})
