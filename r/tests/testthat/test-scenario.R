visits <- function() {
  pain <- c(none = 0.2, mild = 0.5, severe = 0.3)
  pb_calibrate(list(week1 = pain, week2 = pain), 0.5)
}

trial <- function(...) {
  pb_scenario(visits(), list(arm = c("placebo", "drug")), c("arm=drug" = 0.8), ...)
}

# The log odds of an answer above each cut point, against those of the model.
shift <- function(model, variable) {
  above <- 1 - cumsum(model$margins[[variable]]$probabilities)[1:2]
  unname(stats::qlogis(above) - stats::qlogis(c(0.8, 0.3)))
}

test_that("each way to write an effect means what it says", {
  need_core()
  shifts <- function(effects) {
    model <- pb_given(pb_scenario(visits(), list(x = 0:1), effects), x = 1)
    c(shift(model, "week1"), shift(model, "week2"))
  }
  expect_equal(shifts(c(x = 0.5)), rep(0.5, 4))
  expect_equal(shifts(list(x = c(week2 = 0.5))), c(0, 0, 0.5, 0.5))
  expect_equal(shifts(list(x = c(week2 = 0.5, week1 = 0.1))), c(0.1, 0.1, 0.5, 0.5))
  expect_equal(shifts(list(x = list(week1 = c(0.2, 0.6), week2 = 1))), c(0.2, 0.6, 1, 1))
  expect_equal(shifts(list(x = list(week1 = c("1|2" = 0.2, "2|3" = 0.6)))), c(0.2, 0.6, 0, 0))
  expect_error(shifts(list(x = c(0.2, 0.6))), "without names", class = "pybridge_input_error")
  expect_error(shifts(0.5), "named by covariate")
  expect_error(shifts(list(x = c(week3 = 1))), "week3", class = "pybridge_input_error")
  expect_error(shifts(list(dose = 1)), "dose", class = "pybridge_input_error")
})

test_that("CUB effects are named by parameter", {
  need_core()
  model <- pb_calibrate(list(a = pb_cub(5, 0.5, 0.5), b = pb_cub(5, 0.5, 0.5)), 0.2)
  moved <- pb_cub(5, stats::plogis(1), stats::plogis(-1))$probabilities
  for (effect in list(c(xi = -1, pi = 1), list(a = c(xi = -1, pi = 1)))) {
    scenario <- pb_scenario(model, list(x = 0:1), list(x = effect), link = "cub")
    expect_equal(pb_given(scenario, x = 1)$margins$a$probabilities, moved, tolerance = 1e-6)
  }
})

test_that("text covariates are plain factors, so polr finds the effect", {
  need_core()
  rows <- pb_sample(trial(), 20000, seed = 1)
  expect_identical(class(rows$arm), "factor")
  expect_identical(levels(rows$arm), c("placebo", "drug"))
  fit <- MASS::polr(week1 ~ arm, rows, Hess = TRUE)
  expect_lt(abs(coef(fit)[["armdrug"]] - 0.8), 4 * sqrt(vcov(fit)[1, 1]))
})

test_that("covariates are levels, margins, rows, or a list of those", {
  need_core()
  people <- data.frame(site = factor(c("b", "a", "a"), c("b", "a")), age = c(1.5, 2, 3))
  drawn <- list(sex = pb_margin(c(f = 0.5, m = 0.5)), z = pb_continuous("norm"))
  scenario <- pb_scenario(visits(), list(people, drawn, list(dose = 2)), c("site=a" = 1))
  rows <- pb_sample(scenario, 6, seed = 1)
  expect_identical(rows$site, rep(people$site, 2))
  expect_identical(rows$age, rep(people$age, 2))
  expect_identical(class(rows$sex), "factor")
  expect_identical(rows$dose, rep(2L, 6))
  fixed <- pb_scenario(visits(), people, c(age = 1))
  expect_identical(nrow(pb_sample(fixed)), 3L)
  expect_equal(shift(pb_given(fixed, people[1, ]), "week1"), c(1.5, 1.5))
  expect_error(pb_scenario(visits(), list(sex = c(f = 0.4, m = 0.6)), list()), "pb_margin")
  expect_error(pb_scenario(visits(), list(dose = c(1, NA)), c(dose = 1)), "dose")
})

test_that("gaps are NA, and long rows are the wide ones", {
  need_core()
  model <- pb_calibrate(items(), 0.2)
  scenario <- pb_scenario(model, list(x = c(FALSE, TRUE)), c(x = 1), missing = c(smoker = 0.3))
  rows <- pb_sample(scenario, 4000, seed = 1)
  expect_true(is.numeric(rows$smoker) && is.logical(rows$x) && !anyNA(rows$mood))
  expect_false(any(is.nan(rows$smoker)))
  expect_equal(mean(is.na(rows$smoker)), 0.3, tolerance = 0.1)
  scenario <- trial(dropout = c(rate = 0.2, previous = 0.5))
  wide <- pb_sample(scenario, 4000, seed = 1)
  expect_equal(mean(is.na(wide$week2)), 0.2, tolerance = 0.1)
  long <- pb_sample(scenario, 4000, seed = 1, long = TRUE)
  expect_identical(class(long$variable), "factor")
  expect_identical(class(long$arm), "factor")
  expect_identical(table(long$value[long$variable == "week2"]), table(wide$week2))
  expect_equal(pb_to_long(scenario, wide), long)
  expect_identical(nrow(pb_sample(model, 5, long = TRUE)), 5L * ncol(pb_sample(model, 5)))
  expect_error(pb_table(scenario), "pb_given")
})

test_that("a scenario is saved, printed and seeded like a model", {
  need_core()
  scenario <- trial(dropout = 0.1)
  rows <- pb_sample(scenario, 50, seed = 3)
  path <- tempfile(fileext = ".json")
  pb_save(scenario, path)
  expect_identical(pb_sample(pb_load(path), 50, seed = 3), rows)
  saveRDS(scenario, path)
  expect_identical(pb_sample(readRDS(path), 50, seed = 3), rows)
  expect_identical(simulate(scenario, 9, seed = 1), simulate(scenario, 9, seed = 1))
  expect_output(print(scenario), "arm")
})

test_that("a study's function gets the samples that pb_study_sample gives", {
  need_core()
  scenarios <- list(drug = trial())
  effect <- function(rows) coef(stats::lm(as.integer(week1) ~ arm, rows))["armdrug"]
  results <- pb_study(scenarios, 60, effect, replicates = 4, seed = 1, workers = 1)
  again <- pb_study_sample(scenarios, "drug", 60, replicate = 3, seed = 1)
  expect_equal(results$estimate[[3]], effect(again)[[1]])
  expect_false(anyNA(results$estimate))
})

test_that("a covariate may be named s, and a boolean without answers stays logical", {
  need_core()
  ill <- pb_margin(c(0.5, 0.5), labels = c(FALSE, TRUE))
  model <- pb_calibrate(list(week1 = c(0.2, 0.5, 0.3), ill = ill), 0.3)
  scenario <- pb_scenario(model, list(s = 0:1), c(s = 1), missing = c(ill = 1))
  expect_equal(shift(pb_given(scenario, s = 1), "week1"), c(1, 1))
  expect_identical(pb_sample(scenario, 3)$ill, rep(NA, 3))
  expect_error(plot(scenario), "pb_given")
  expect_error(pb_association(scenario), "pb_given")
})

test_that("a cluster trial of counts has its layout, rate ratio and dropout", {
  need_core()
  sequences <- rbind(c(0, 1, 1), c(0, 0, 1))
  wedge <- pb_clusters(c(5, 15), c(visits = 0.05), list(treated = sequences), cac = 0.8)
  expect_output(print(wedge), "3 periods, ICC .*0.05.*CAC 0.8")
  scenario <- pb_scenario(pb_calibrate(list(visits = pb_poisson(4))),
    effects = c(treated = log(0.7)), link = c(visits = "log"), clusters = wedge,
    dropout = list(rate = c("treated=0" = 0, "treated=1" = 0.3))
  )
  rows <- pb_sample(unserialize(serialize(scenario, NULL)), 1000, seed = 1)
  expect_named(rows, c("cluster", "period", "treated", "visits"))
  expect_equal(as.vector(table(rows$cluster))[1:4], c(15, 45, 15, 45))
  expect_equal(as.vector(tapply(rows$treated, rows$period, mean)), c(0, 0.5, 1))
  by_arm <- function(x) as.vector(tapply(x, rows$treated, mean, na.rm = TRUE))
  expect_equal(by_arm(rows$visits), c(4, 2.8), tolerance = 0.02)
  expect_equal(by_arm(is.na(rows$visits)), c(0, 0.3), tolerance = 0.05)
  expect_error(pb_clusters(20, 0.05, cac = 0.5), "about periods", class = "pybridge_input_error")
  expect_error(pb_scenario(visits(), clusters = 20), "pb_clusters")
})

test_that("a fit with a far covariate and the log link gives its scenario", {
  need_core()
  set.seed(1)
  pilot <- data.frame(year = 2000 + 1:200 / 10)
  pilot$cost <- exp(0.2 * (pilot$year - 2000) + rnorm(200))
  fit <- pb_fit(pilot, continuous = "cost", covariates = "year", link = c(cost = "log"))
  line <- lm(log(cost) ~ year, pilot)
  expect_equal(unname(coef(fit)), unname(coef(line)))
  expect_equal(AIC(fit), AIC(line) + 2 * sum(log(pilot$cost)))
  expect_equal(fit$scenario$reference, c(year = 2010))
})
