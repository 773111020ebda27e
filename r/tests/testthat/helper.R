# Without Python the tests are skipped, except in CI, where that must not go unnoticed.
need_core <- function() {
  if (!pb_available()) {
    if (nzchar(Sys.getenv("CI"))) stop("CI must run these tests, but the Python core did not load")
    testthat::skip("the Python core is not set up")
  }
}

pair <- function(r) matrix(c(1, r, r, 1), 2)

items <- function() {
  list(
    mood = pb_margin(c(0.2, 0, 0.5, 0.3), labels = c("tr\u00e8s bas", "\u4e2d", "NA", "=haut")),
    smoker = pb_margin(c(0.7, 0.3), values = 0:1),
    dose = pb_margin(c(0.3, 0.4, 0.3), values = c(-0.5, 1, 2.5))
  )
}

issp <- matrix(
  c(115, 42, 19, 5, 3, 105, 149, 35, 17, 4, 43, 78, 60, 20, 7, 17, 26, 21, 7, 1, 1, 2, 2, 2, 1),
  5,
  byrow = TRUE
)
