#' Make synthetic data from a whole survey
#'
#' The synthetic data have the same columns, proportions, skip patterns and associations. Nothing
#' need be declared: the report says what was inferred. Identifiers are renumbered, and free text,
#' names, addresses and dates are left blank, but privacy is not guaranteed.
#'
#' `pb_save(x, path)` writes the rows as `.csv`, `.tsv`, `.parquet`, `.xlsx`, `.sav` or `.dta`.
#' `pb_sample(x, n)` draws more rows. The object holds no real row, so after `saveRDS()` it
#' prints, plots and saves, but gives more rows only in the session that made it.
#'
#' @param data A data frame, or the path of a file that [pb_read_data()] could open.
#' @param n The number of rows; by default as many as there are real ones.
#' @param seed A seed. By default one is drawn, so `set.seed()` governs.
#' @param treat By column: `"ordinal"`, `"nominal"`, `"continuous"`, `"identifier"` or `"blank"`.
#' @param min_count A text answer is copied only if at least this many people gave it; by default 5.
#' @param family `"gaussian"` or `"t"`; by default the one that fits better.
#' @param x The result of `pb_synthesize()`.
#' @param which What to draw, real against synthetic.
#' @param ... Not used.
#' @inheritParams pb_read_data
#' @return A list of class `pb_copy`: `rows`, whose columns keep their classes and labels;
#'   `report`; and `columns`, with a row for each column's treatment. `plot()` returns the numbers
#'   drawn, invisibly.
#' @examplesIf pb_available()
#' synthetic <- pb_synthesize(MASS::survey, seed = 1)
#' synthetic
#' head(synthetic$rows)
#' plot(synthetic)
#' pb_save(synthetic, tempfile(fileext = ".csv"))
#' @section Defaults:
#' In `pb_synthesize()`, `NULL` stands for `min_count = 5`.
#' @export
pb_synthesize <- function(data, n = NULL, seed = NULL, treat = NULL, missing = NULL, order = NULL,
                          exclude = NULL, min_count = NULL, family = NULL, header = NULL,
                          sheet = NULL, encoding = NULL, columns = NULL) {
  if (is.matrix(data)) data <- as.data.frame(data)
  if (!is.data.frame(data) && !is.character(data)) abort("data must be a data frame or a path.")
  if (length(treat) && is.null(names(treat))) {
    abort('treat must be named by column, as in c(region = "nominal").')
  }
  source <- if (is.data.frame(data)) plain_columns(data) else list(data = as_path(data))
  if (is.data.frame(data)) {
    source$data[] <- lapply(source$data, sort_levels_if_rare, if (is.numeric(min_count)) min_count)
  }
  result <- py_core("synthesize",
    data = source$data, notes = source$notes, times = source$times, n = n,
    rng = seed_or_draw(seed), treat = if (length(treat)) as.list(treat), missing = missing,
    order = order, exclude = exclude, min_count = min_count, family = family, header = header,
    sheet = sheet, encoding = encoding, columns = columns
  )
  copy <- result[c("rows", "report", "columns", "shares", "pairs", "codebook", "token")]
  if (is.data.frame(data)) {
    copied <- !result$columns$treatment %in% c("identifier", "blank")
    labels <- lapply(names(result$rows), function(name) result$labels[[name]])
    real <- as.list(data)[names(result$rows)]
    copy$moulds <- Map(column_template, real, result$rows, copied, labels)
    copy$tibble <- inherits(data, "tbl_df")
  }
  copy$rows <- with_classes(result, copy)
  structure(copy, class = "pb_copy")
}

is_time <- function(x) inherits(x, c("Date", "POSIXt"))

is_plain_factor <- function(x) is.factor(x) && !is.ordered(x)

# Levels that are not in alphabetical order are taken as a questionnaire's options, and all are
# copied. A plain factor with a rare level may hold typed answers, so its levels are sorted.
sort_levels_if_rare <- function(x, least) {
  rare <- is_plain_factor(x) && any(table(droplevels(x)) < c(least, 5)[[1]])
  if (rare) factor(x, sort(levels(x))) else x
}

# A data frame as the core takes it: codes and seconds, and apart from them what they stand for.
plain_columns <- function(data) {
  if (anyDuplicated(names(data)) || !all(nzchar(names(data)))) {
    abort("the data frame has empty or repeated column names. Give each column its own.")
  }
  plain <- function(x) {
    if (is_time(x)) {
      as.numeric(as.POSIXct(x))
    } else if (inherits(x, c("haven_labelled", "difftime"))) {
      as.vector(unclass(x))
    } else {
      x
    }
  }
  note <- function(x) {
    own <- attributes(x)
    Filter(length, list(
      label = if (is.character(own[["label"]])) unname(own[["label"]][1]),
      codes = if (!is.factor(x)) unname(own[["labels"]]),
      texts = names(own[["labels"]]), na_values = own[["na_values"]], na_range = own[["na_range"]]
    ))
  }
  columns <- as.list(data)
  list(
    data = structure(list2DF(lapply(columns, plain)),
      pybridge_values = attr(data, "pybridge_values")
    ),
    notes = Filter(length, lapply(columns, note)),
    times = names(Filter(is_time, columns)),
    integers = names(Filter(function(x) is.integer(x) && !is.object(x), columns))
  )
}

# A column's type, and those of its attributes that cannot hold an answer that is withheld.
column_template <- function(x, drawn, copied, labels) {
  if (inherits(x, "POSIXlt")) x <- as.POSIXct(x)
  known <- is_time(x) || inherits(x, c("factor", "haven_labelled", "difftime"))
  kept <- c(
    "label", "format.spss", "format.stata", "display_width",
    if (known) c("class", "tzone", "units"),
    if (copied && !is.factor(x)) c("labels", "na_values", "na_range")
  )
  own <- attributes(x)
  # The label of a missing value, such as haven's for Stata's .a, reveals no answer.
  own[["labels"]] <- own[["labels"]][names(own[["labels"]]) %in% labels | is.na(own[["labels"]])]
  list(
    type = typeof(x), attributes = own[intersect(kept, names(own))],
    levels = if (is_plain_factor(x)) intersect(levels(droplevels(x)), levels(drawn))
  )
}

apply_template <- function(x, template) {
  own <- template$attributes
  if ("factor" %in% own[["class"]]) {
    x <- as.factor(x)
    if (!is.null(template$levels)) x <- factor(x, union(template$levels, levels(droplevels(x))))
  } else {
    if ("Date" %in% own[["class"]]) x <- x / 86400
    x <- as.vector(x, template$type)
  }
  for (name in names(own)) attr(x, name) <- own[[name]]
  x
}

with_classes <- function(result, copy) {
  rows <- result$rows
  columns <- as.list(rows)
  if (is.null(copy$moulds)) {
    columns[result$times] <- lapply(columns[result$times], .POSIXct, tz = "UTC")
  } else {
    columns <- Map(apply_template, columns, copy$moulds)
  }
  attributes(columns) <- attributes(rows)
  if (isTRUE(copy$tibble)) class(columns) <- c("tbl_df", "tbl", "data.frame")
  columns
}

sample_synthetic <- function(copy, n, seed) {
  drawn <- py_core("synthetic_sample", token = copy$token, n = n, rng = seed_or_draw(seed))
  with_classes(drawn, copy)
}

save_synthetic <- function(copy, path) {
  arguments <- list("synthetic_save", codebook = copy$codebook, path = as_path(path))
  do.call(py_core, c(arguments, plain_columns(copy$rows)))
  invisible(copy)
}

#' @export
print.pb_copy <- function(x, ...) {
  writeLines(x$report)
  invisible(x)
}

#' @export
as.data.frame.pb_copy <- function(x, ...) as.data.frame(x$rows, ...)

#' @rdname pb_synthesize
#' @export
plot.pb_copy <- function(x, which = c("correlations", "shares"), ...) {
  shares <- match.arg(which) == "shares"
  points <- if (shares) x$shares else x$pairs
  if (!nrow(points)) abort("too few columns or rows were copied for this picture.")
  limits <- range(0, points$real, points$copy)
  graphics::plot(points$real, points$copy,
    xlim = limits, ylim = limits, xlab = "Real", ylab = "Synthetic", pch = 16, cex = 0.7,
    main = if (shares) "Shares of answers and missing values" else "Correlations of normal scores",
    col = blue, font.main = 1, cex.main = 1, las = 1
  )
  gone <- sum(x$columns$treatment %in% c("identifier", "blank"))
  left <- c(
    if (gone) sprintf("%d blank or renumbered column%s", gone, if (gone > 1) "s" else ""),
    if (shares && "continuous" %in% x$columns$treatment) "continuous values"
  )
  if (length(left)) graphics::title(sub = paste("Left out:", toString(left)), cex.sub = 0.8)
  graphics::abline(0, 1, col = "grey50")
  invisible(points)
}
