need_core()

model <- pb_calibrate(items(), 0.3)

test_that("calibration gives the paper's figures", {
  cubs <- list(pb_cub(5, 0.4, 0.8), pb_cub(5L, 0.7, 0.3))
  expect_equal(pb_calibrate(cubs, 0.6)$parameter["X1", "X2"], 0.6898959, tolerance = 1e-7)
  expect_equal(pb_calibrate(cubs, 0.6, family = "frank")$parameter, 5.453455, tolerance = 1e-7)
  expect_equal(pb_bounds(cubs)$upper[1, 2], 0.8640543, tolerance = 1e-7)
  expect_equal(pb_association(pb_join(cubs, 11.301059, "plackett"))[1, 2], 0.6, tolerance = 1e-7)
})

test_that("margins come from R's own forms", {
  expect_equal(pb_margin(cumulative = 0.4)$probabilities, c(0.4, 0.6))
  expect_identical(pb_margin(counts = table(c(0, 0, 5)))$values, c(0L, 5L))
  expect_identical(pb_margin(c(no = 0.4, yes = 0.6))$labels, c("no", "yes"))
  expect_identical(pb_margin(c(0.5, 0.5), labels = 1:2)$labels, c("1", "2"))
  poisson <- pb_margin(distribution = list(name = "poisson", mu = 3))
  expect_equal(poisson$probabilities[1:9], dpois(0:8, 3))
  expect_equal(summary(poisson)$mean, 3)
})

test_that("samples are data frames with ordered factors, at any size", {
  for (n in list(0, 1L, 1e3)) {
    rows <- pb_sample(model, n)
    expect_identical(dim(rows), c(as.integer(n), 3L))
    expect_identical(levels(rows$mood), items()$mood$labels)
    expect_identical(
      unname(sapply(rows, function(x) class(x)[[1]])), c("ordered", "integer", "numeric")
    )
  }
  expect_false(anyNA(rows))
  expect_setequal(rows$dose, c(-0.5, 1, 2.5))
  exact <- pb_sample(model, 1000, exact = TRUE)
  expect_identical(as.vector(table(exact$mood)), c(200L, 0L, 500L, 300L))
})

test_that("set.seed governs, and simulate follows its convention", {
  set.seed(1)
  first <- pb_sample(model, 50)
  expect_false(identical(pb_sample(model, 50), first))
  before <- .Random.seed
  expect_equal(simulate(model, 50, seed = 1), first, ignore_attr = "seed")
  expect_identical(.Random.seed, before)
})

test_that("tables are not transposed, and targets are matched by name", {
  table <- pb_table(model, c(3, 1))
  expect_identical(names(dimnames(table)), c("dose", "mood"))
  expect_equal(unname(colSums(table)), items()$mood$probabilities)
  expect_equal(apply(pb_table(model), c(3, 1), sum), table)
  expect_equal(as.vector(pb_table(model, "smoker")), c(0.7, 0.3))
  target <- matrix(
    c(1, 0.1, 0.2, 0.1, 1, 0.3, 0.2, 0.3, 1), 3, dimnames = rep(list(names(items())), 2)
  )
  expect_equal(pb_association(pb_calibrate(items(), target[3:1, c(2, 1, 3)])), target)
})

test_that("a model survives files and other processes", {
  path <- withr::local_tempfile(fileext = "-\"); q(\".json")
  pb_save(model, path)
  expect_identical(pb_load(path), model)
  saveRDS(model, path)
  cluster <- parallel::makeCluster(1, master = "127.0.0.1")
  withr::defer(parallel::stopCluster(cluster))
  draw <- function(path, libraries) {
    .libPaths(libraries)
    pybridge::pb_sample(readRDS(path), 5, seed = 1)
  }
  environment(draw) <- baseenv()
  expect_identical(
    parallel::clusterCall(cluster, draw, path, .libPaths())[[1]], pb_sample(model, 5, 1)
  )
  skip_on_os("windows")
  forked <- parallel::mclapply(1:2, function(seed) pb_sample(model, 1e5, seed), mc.cores = 2)
  expect_identical(forked[[2]], pb_sample(model, 1e5, 2))
})

test_that("hard targets", {
  coins <- rep(list(c(0.5, 0.5)), 3)
  target <- matrix(c(1, 0.4, 0.4, 0.4, 1, -0.4, 0.4, -0.4, 1), 3)
  verdict <- pb_check(coins, target)
  expect_identical(verdict$variables, c("X1", "X2", "X3"))
  expect_output(print(verdict), "impossible")
  expect_warning(
    nearest <- pb_calibrate(coins, target, unreachable = "nearest"),
    class = "pybridge_approximation_warning"
  )
  expect_equal(summary(nearest)$deviations[1, 2], 1 / 3 - 0.4, tolerance = 1e-5)
  expect_equal(pb_association(pb_calibrate(items(), 0.3, family = "max_entropy"))[1, 3], 0.3)
})

test_that("a copula can be written in R", {
  cdf <- function(u, v, theta) u * v * (1 + theta * (1 - u) * (1 - v))
  fgm <- list(cdf = cdf, parameter_range = c(-1, 1))
  expect_equal(pb_calibrate(rep(list(c(0.5, 0.5)), 2), 0.2, family = fgm)$parameter, 0.8)
})

test_that("Iman-Conover keeps each column as it is but for its order", {
  set.seed(1)
  data <- data.frame(a = rexp(2000), b = ordered(sample(c("z", "a"), 2000, TRUE), c("z", "a")))
  result <- pb_iman_conover(data, 0.6)
  expect_identical(lapply(result, sort), lapply(data, sort))
  expect_equal(cor(result$a, as.integer(result$b), method = "spearman"), 0.6, tolerance = 0.05)
})

test_that("printing and pictures show the model's numbers", {
  expect_output(print(model), "smoker +0.3 +1.0 +0.3")
  expect_output(print(summary(model)), "Largest difference")
  expect_output(print(items()$smoker), "0.7 0.3")
  withr::local_pdf(NULL)
  plain <- pb_calibrate(list(a = c(0.3, 0.7), b = c(0.2, 0.5, 0.3)), 0.4, family = "plackett")
  rows <- pb_sample(plain, 100, 1)
  expect_identical(plot(plain), pb_association(plain))
  expect_identical(plot(plain, "table"), pb_table(plain))
  expect_identical(plot(plain, "margins")$a, c(0.3, 0.7))
  expect_equal(plot(plain, "achieved", sample = rows)$sample, cor(rows)[1, 2])
  expect_equal(plot(plain, "curve")$upper, pb_bounds(plain$margins)$upper[1, 2])
})

test_that("counts take R's names, and one variable is a model", {
  need_core()
  expect_equal(pb_poisson(lambda = 4)$probabilities[1:9], dpois(0:8, 4))
  days <- pb_negative_binomial(size = 1, prob = 0.02, zeros = 0.1)
  expect_equal(days$probabilities[1:9], 0.9 * dnbinom(0:8, 1, 0.02) + 0.1 * (0:8 == 0))
  named <- pb_margin(distribution = list(name = "nbinom", mu = 3, size = 2))
  expect_equal(named$probabilities[1:9], dnbinom(0:8, mu = 3, size = 2))
  expect_warning(pb_margin(dpois(0:30, 4)), "mean is 5 and not 4. Use pb_poisson")
  model <- pb_calibrate(list(days = days))
  expect_equal(mean(pb_sample(model, 1e4, seed = 1)$days), 44.1, tolerance = 0.05)
  expect_output(print(summary(model)), "days")
  expect_error(plot(model, "achieved"), "one variable")
  expect_error(pb_calibrate(list(days, days)), "target is missing")
})
