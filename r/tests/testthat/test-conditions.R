need_core()

test_that("errors are classed, and worded for R", {
  margins <- list(`pb.True=x` = c(0.5, 0.5), cough = c(0.7, 0.3))
  error <- tryCatch(pb_calibrate(margins, 0.9), error = identity)
  expect_s3_class(
    error, c("pybridge_infeasible_error", "pybridge_error", "error", "condition"), TRUE
  )
  expect_identical(error$variables, names(margins))
  expect_match(error$message, "'pb.True=x' and 'cough'.*0.6547.*unreachable = \"nearest\"\\.$")
})

test_that("positions count from 1, and NA is never a number", {
  model <- pb_join(items(), 0.2)
  refused <- function(call, message) expect_error(call, message, class = "pybridge_input_error")
  refused(pb_table(model, 0), "from 1 to 3")
  refused(pb_margin(c(0.5, NA, 0.5)), "2nd entry of the probabilities is NA")
  refused(pb_margin(c(0.5, 0.5), values = c(NA, 1L)), "1st entry of the values is NA")
  refused(pb_margin(c(0.5, 0.5), labels = c("a", NA)), "2nd label")
  refused(pb_sample(model, NA_integer_), "not NA")
  refused(pb_sample(model, 2.5), "whole number")
  refused(pb_sample(model, 5, exact = NA), "TRUE or FALSE")
  refused(pb_sample(model, NULL), "'n' cannot be NULL")
  refused(pb_calibrate(NULL, 0.2), "'margins' cannot be NULL")
  refused(pb_fit(NULL), "'data' cannot be NULL")
  refused(pb_margin(counts = table(c("Never", "Often", "Rarely"))), "order of their scale")
  refused(pb_sample(items(), 5), "class pb_model")
  refused(pb_join(list(a = c(0.5, 0.5), c(0.5, 0.5)), 0), "Name every element")
  refused(ordsample(5, list(0.5, c(0.6, 0.3)), diag(2)), "2nd element of marginal")
  refused(ordsample(5, list(0.5, 0.5), diag(2), Spearman = NA), "Spearman must be")
  refused(estcontord(cbind(1:4, 1:4), start.df = -1), "start.df")
  refused(pb_setup(source = "pybridge"), "none of them")
})

test_that("warnings are classed, and the value still arrives", {
  expect_warning(margin <- pb_margin(c(20, 80)), "add up to 100", class = "pybridge_input_warning")
  expect_equal(margin$probabilities, c(0.2, 0.8))
})

test_that("a Python without the core is explained", {
  expect_error(pb_setup(python = tempfile()), "no Python at", class = "pybridge_setup_error")
})

test_that("a condition has its parts, and the user's own names", {
  refusal <- tryCatch(pb_calibrate(list(c(0.5, 0.5), c(0.7, 0.3)), 0.9), error = identity)
  expect_match(refusal$cause, "allow -0.6547 to 0.6547[.]$")
  expect_identical(refusal$remedies, list(list(unreachable = "nearest")))
  rows <- data.frame(inf = sin(1:60), a = 1:3, b = c(1, 1, 2, 3))
  expect_warning(pb_fit(rows), 'continuous = c("inf")', fixed = TRUE)
  expect_error(pb_fit("pb.wave1.csv"), "cannot read 'pb.wave1.csv'", fixed = TRUE)
  expect_error(pb_calibrate(list(1:2 / 3, 1:2 / 3), NA), "is NA[.]|not NULL")
})

test_that("data may be a path, and a fit outlives its file", {
  model <- pb_calibrate(list(a = 1:3 / 6, b = 1:3 / 6, c = 1:2 / 3), 0.3)
  rows <- pb_sample(model, 200, seed = 1)
  path <- withr::local_tempfile(fileext = ".csv")
  utils::write.csv(rows, path, row.names = FALSE)
  expect_equal(pb_polychoric(path, exclude = "c", header = 1), pb_polychoric(rows[1:2]))
  expect_equal(pb_rank_families(path, exclude = "c"), pb_rank_families(rows[1:2]))
  expect_equal(pb_iman_conover(path, 0.2, 1, exclude = "c"), pb_iman_conover(rows[1:2], 0.2, 1))
  expect_warning(fit <- pb_fit(path, missing = list(a = 1)), "missing values in 'a'")
  unlink(path)
  expect_warning(same <- pb_fit(rows, missing = list(a = 1)), "missing values in 'a'")
  expect_equal(vcov(fit), vcov(same))
  expect_equal(pb_sample(model, 200, seed = 1, long = TRUE), pb_to_long(model, rows))
})
