need_core()

flags <- rep(c(TRUE, FALSE), c(48, 52))
scores <- c(rep(c(3, 2, 3, 1), 12), rep(c(1, 2, 1, 3), 13))
pearson <- function(data, ...) pb_association(data, ...)[1, 2]

test_that("logicals come back as logicals", {
  data <- data.frame(b = c(flags, NA), x = c(scores, 1))
  path <- tempfile(fileext = ".json")
  model <- pb_save(pb_fit(data)$model, path)
  tabled <- pb_fit_table(table(b = flags, x = scores))
  by_hand <- list(pb_margin(c(0.52, 0.48), labels = c(FALSE, TRUE)), c(0.5, 0.5))
  counted <- list(pb_margin(counts = table(flags)), c(0.5, 0.5))
  copies <- list(
    model, pb_load(path), unserialize(serialize(model, NULL)), pb_join(model$margins, 0.2),
    tabled, pb_join(by_hand, 0.2), pb_join(counted, 0.2)
  )
  for (copy in copies) {
    column <- pb_sample(copy, 1000, seed = 1, exact = TRUE)[[1]]
    expect_type(column, "logical")
    expect_equal(sum(column), 480)
  }
  expect_equal(dimnames(pb_table(model))$b, c("FALSE", "TRUE"))
  utils::write.csv(data, path <- tempfile(fileext = ".csv"), row.names = FALSE)
  expect_identical(pb_read_data(path)$b, data$b)
})

test_that("a factor's values survive work on the frame, or come back from the margins", {
  item <- pb_margin(c(0.5, 0.3, 0.2), c(0, 1, 10), c("ore", "bar", "coin"))
  model <- pb_calibrate(list(a = item, b = c(0.3, 0.4, 0.3)), 0.5)
  rows <- pb_sample(model, 400, seed = 1)
  expected <- cor(c(0, 1, 10)[rows$a], rows$b)
  rows$id <- seq_len(400)
  changed <- list(
    merge(rows, data.frame(id = 400:1, z = 1)), rbind(rows, rows), droplevels(rows),
    do.call(rbind, split(rows, rows$b)), cbind(z = 1, rows), transform(rows, z = 1)
  )
  for (one in changed) expect_equal(pearson(one, columns = c("a", "b")), expected)
  bare <- data.frame(a = as.character(rows$a), b = rows$b)
  expect_equal(pearson(bare, order = model$margins), expected)
  levels(rows$a) <- c("p", "q", "r")
  expect_warning(pearson(rows, columns = c("a", "b")), "no longer match")
})

test_that("classed columns are read by their meaning", {
  with_column <- function(a) {
    structure(list(a = a, b = flags), class = "data.frame", row.names = seq_along(flags))
  }
  gaps <- seq_along(scores) %% 9 == 0
  expected <- cor(scores[!gaps], flags[!gaps])
  # The bits of an integer64; its NA has only the highest set.
  words <- rbind(ifelse(gaps, 0L, as.integer(scores)), ifelse(gaps, NA, 0L))
  bits <- readBin(writeBin(c(words), raw(), endian = "little"), "double", 100, endian = "little")
  long <- with_column(structure(bits, class = "integer64"))
  expect_equal(pb_fit(long)$model$margins$a$values, 1:3)
  expect_equal(pearson(long), expected)
  spss <- c("haven_labelled_spss", "haven_labelled", "vctrs_vctr", "double")
  coded <- replace(scores, gaps, 4)
  expect_equal(pearson(with_column(structure(coded, na_values = 4, class = spss))), expected)
  expect_equal(pearson(with_column(structure(coded, na_range = c(4, 9), class = spss))), expected)
  expect_equal(pearson(with_column(addNA(ordered(replace(scores, gaps, NA))))), expected)
  expect_error(pearson(with_column(as.Date("2001-01-01") + 400 * scores)), "dates or times")
})

test_that("whole numbers below R's least integer arrive unchanged", {
  need_core()
  path <- withr::local_tempfile(fileext = ".csv")
  for (low in c(-3e9, -2^31)) {
    writeLines(c("debt,item", sprintf("%.0f,1", low), "5,2", "7,1"), path)
    expect_equal(pb_read_data(path)$debt, c(low, 5, 7))
  }
})
