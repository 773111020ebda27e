survey <- function(n = 200) {
  set.seed(1)
  pick <- function(x) sample(x, n, TRUE)
  rows <- data.frame(
    id = 5000L + seq_len(n),
    grade = factor(pick(c("c", "b", "a")), c("c", "b", "a"), ordered = TRUE),
    town = factor(c("SECRET1", pick(c("Oslo", "Rome", "Bern"))[-1])),
    pet = factor(pick(c("cat", "dog")), c("cat", "dog", "SECRET2")),
    job = factor(c("SECRET3", pick(c("vet", "cook"))[-1]), c("vet", "SECRET3", "cook")),
    email = factor(sprintf("SECRET%d@example.org", seq_len(n))),
    kids = pick(c(0:3, NA)), ill = pick(c(TRUE, FALSE, NA)), cost = stats::rexp(n),
    day = as.Date("2020-01-01") + pick(1:300),
    row.names = sprintf("SECRET%d", seq_len(n))
  )
  rows$q <- structure(pick(c(1, 2, 5, 9)),
    labels = c(low = 1, mid = 2, high = 5, Refused = 9), na_values = 9, label = "Content?",
    class = c("haven_labelled_spss", "haven_labelled", "vctrs_vctr", "double")
  )
  attr(rows$cost, "label") <- "Cost"
  rows
}

test_that("columns keep their classes, labels and shares", {
  need_core()
  real <- survey()
  copy <- pb_synthesize(real, seed = 1)
  for (rows in list(copy$rows, pb_sample(copy, seed = 2))) {
    expect_identical(lapply(rows, class), lapply(real, class))
    expect_mapequal(attributes(rows$q), attributes(real$q))
    expect_identical(attr(rows$cost, "label"), "Cost")
    expect_identical(table(rows$grade), table(real$grade))
    expect_identical(table(rows$ill, useNA = "always"), table(real$ill, useNA = "always"))
    expect_identical(sort(as.vector(unclass(rows$q))), sort(as.vector(unclass(real$q))))
    expect_identical(levels(rows$job), c("vet", "cook", "(other)"))
    expect_identical(rows$id, 1:200)
    expect_true(all(is.na(rows$day)))
  }
  expect_output(print(copy), "the element columns", fixed = TRUE)
  nominal <- pb_synthesize(real, treat = c(kids = "nominal"), exclude = "q")$columns
  expect_identical(nominal$treatment[nominal$column == "kids"], "nominal")
})

test_that("nothing withheld is anywhere in the object", {
  need_core()
  expect_length(grepRaw("SECRET", serialize(pb_synthesize(survey()), NULL)), 0)
})

test_that("a copy from another session saves and plots, and says why it gives no more rows", {
  need_core()
  copy <- unserialize(serialize(pb_synthesize(survey(), 50), NULL))
  copy$token <- "of another session"
  expect_error(pb_sample(copy, 5), "pb_synthesize again", class = "pybridge_input_error")
  path <- withr::local_tempfile(fileext = ".csv")
  pb_save(copy, path)
  expect_identical(utils::read.csv(path)$kids, copy$rows$kids)
  withr::local_pdf(NULL)
  expect_identical(plot(copy), copy$pairs)
})

test_that("a file's copy is saved in the file's own manner", {
  need_core()
  path <- withr::local_tempfile(fileext = ".csv")
  writeLines(c("a;b", rep(c("1;0,5", "2;1,5", "NA;2,5"), 20)), path)
  pb_save(pb_synthesize(path), path)
  expect_identical(readLines(path)[[1]], "a;b")
  expect_identical(sort(utils::read.csv2(path)$b), rep(c(0.5, 1.5, 2.5), each = 20))
})

test_that("a name in the report can be passed to treat", {
  need_core()
  real <- survey()[c("grade", "kids", "ill")]
  names(real)[[2]] <- "How many children, of any age, live with you: all year or in part?"
  expect_output(print(pb_synthesize(real)), 'treat = list("#2" = "nominal")', fixed = TRUE)
  copy <- pb_synthesize(real, treat = list("#2" = "blank"))
  expect_identical(copy$columns$treatment == "blank", c(FALSE, TRUE, FALSE))
})

test_that("groups of columns and panels keep their structure and classes", {
  need_core()
  set.seed(1)
  job <- sample(3, 400, TRUE)
  modes <- c("bus", "tram", "bike", "car", "taxi")
  real <- data.frame(
    job_a = as.integer(job == 1), job_b = as.integer(job == 2), job_c = as.integer(job == 3),
    modes = factor(replicate(400, paste(modes[sort(sample(5, sample(3, 1)))], collapse = ";"))),
    mood = sample(5L, 400, TRUE)
  )
  copy <- pb_synthesize(real, seed = 1)
  expect_output(print(copy), "multi-select: modes", fixed = TRUE)
  for (rows in list(copy$rows, pb_sample(copy, 100, seed = 2))) {
    expect_identical(lapply(rows, class), lapply(real, class))
    expect_true(all(rowSums(rows[1:3]) == 1))
    expect_setequal(unlist(strsplit(as.character(rows$modes), ";")), modes)
  }
  panel <- data.frame(
    id = rep(sprintf("P%03d", 1:100), each = 4), wave = 1:4,
    sex = factor(rep(sample(c("f", "m"), 100, TRUE), each = 4)), mood = real$mood
  )
  rows <- pb_synthesize(panel, seed = 1)$rows
  expect_identical(lapply(rows, class), lapply(panel, class))
  expect_identical(as.vector(table(rows$id)), rep(4L, 100))
  expect_identical(nrow(unique(rows[c("id", "sex")])), 100L)
})

test_that("a value label that one person has is withheld, and its code is kept", {
  need_core()
  labelled <- function(x, labels) {
    structure(x, labels = labels, class = c("haven_labelled", "vctrs_vctr", "double"))
  }
  real <- survey()["kids"]
  real$job <- labelled(c(3, rep(1:2, length.out = 199)), c(Nurse = 1, Cook = 2, SECRET = 3))
  real$age <- labelled(c(61, rep(20:60, length.out = 199)), c(SECRET = 61, Refused = 99))
  copy <- pb_synthesize(real, seed = 1)
  expect_identical(attr(copy$rows$job, "labels"), c(Nurse = 1, Cook = 2))
  expect_identical(attr(copy$rows$age, "labels"), c(Refused = 99))
  expect_identical(sum(unclass(copy$rows$job) == 3), 1L)
  expect_length(grepRaw("SECRET", serialize(copy, NULL)), 0)
})
