#' Read a survey
#'
#' Reads CSV, TSV, xlsx, Parquet, SPSS and Stata files as people save them. Text whose order is
#' known, from the file, a common scale or `order`, becomes an ordered factor; other text is left as
#' it is, and never ordered alphabetically.
#'
#' @param path The file.
#' @param columns,exclude Names of the columns to keep, and to leave out.
#' @param missing Codes for no answer: a vector for all columns, or a list of vectors by column.
#' @param order Categories, lowest first: a list of vectors by column, or one vector for every
#'   column whose answers it covers.
#' @param header The line that holds the names, or 0 if none does; by default it is found.
#' @param sheet The worksheet, if there are several.
#' @param encoding The code page of a file that is neither UTF-8 nor UTF-16.
#' @return A data frame.
#' @examplesIf pb_available()
#' path <- tempfile(fileext = ".csv")
#' writeLines(c("pain;sleep", "none;3", "Bad ;99", "some;1"), path)
#' str(pb_read_data(path, missing = 99, order = list(pain = c("none", "some", "bad"))))
#' @export
pb_read_data <- function(path, columns = NULL, exclude = NULL, missing = NULL, order = NULL,
                         header = NULL, sheet = NULL, encoding = NULL) {
  py_core("read_data",
    path = as_path(path), columns = columns, exclude = exclude, missing = missing, order = order,
    header = header, sheet = sheet, encoding = encoding
  )
}

#' Associations of a model or a sample
#'
#' `pb_association()` gives a model's exact associations, or those of data, pair by pair among the
#' rows that answer both. `pb_polychoric()` gives two-step polychoric correlations. `pb_gamma()`
#' gives Goodman and Kruskal's gamma of a table, with its standard error.
#'
#' @param x A model, a fit, or data.
#' @param data A data frame, a matrix or the path of a file, one row a respondent. A plain factor's
#'   levels are taken as its order only if they are not alphabetical.
#' @param measure `"pearson"`, `"spearman"`, `"gamma"` or `"kendall"`. By default a model's own, and
#'   Pearson's for data.
#' @param weights One for each row, or a column's name.
#' @param weight_type `"frequency"`: a weight counts respondents. `"sampling"`: a row is
#'   one respondent, the weights' scale has no effect, and standard errors are design-based. By
#'   default whole numbers are frequencies, with a warning where that matters, and any others are
#'   sampling weights.
#' @param continuous Names of the continuous columns. Their latent correlations are
#'   polyserial with items, and those of normal scores with each other.
#' @param correction What to put in a table's empty cells; by default 0.
#' @param counts A two-way table.
#' @param level The intervals' confidence level; by default 0.95.
#' @inheritParams pb_read_data
#' @return A matrix; from `pb_gamma()`, a list of `estimate`, `se`, `wald`, `fisher` and `level`.
#' @examplesIf pb_available()
#' model <- pb_join(list(a = c(0.3, 0.4, 0.3), b = c(0.5, 0.5)), 0.6)
#' answers <- pb_sample(model, 500, seed = 1)
#' pb_association(model, "gamma")
#' pb_gamma(table(answers))
#' pb_polychoric(answers)
#' @section Defaults:
#' In `pb_association()`, `NULL` stands for `measure = "pearson"`.
#' @export
pb_association <- function(x, measure = NULL, weights = NULL, columns = NULL, exclude = NULL,
                           missing = NULL, order = NULL, weight_type = NULL, continuous = NULL,
                           header = NULL, sheet = NULL, encoding = NULL) {
  options <- given(
    weights = weights, columns = columns, exclude = exclude, missing = missing, order = order,
    weight_type = weight_type, continuous = continuous, header = header, sheet = sheet,
    encoding = encoding
  )
  if (!inherits(x, c("pb_model", "pb_fit", "pb_scenario"))) {
    return(do.call(py_core, c(list("association", data = x, measure = measure), options)))
  }
  if (length(options)) abort(sprintf("%s applies to data, not to a model.", names(options)[[1]]))
  py_core("model_association", model = as_model(x), measure = measure)
}

#' @rdname pb_association
#' @section Defaults:
#' In `pb_polychoric()`, `NULL` stands for `correction = 0.0`.
#' @export
pb_polychoric <- function(data, weights = NULL, columns = NULL, exclude = NULL, missing = NULL,
                          order = NULL, correction = NULL, weight_type = NULL, continuous = NULL,
                          header = NULL, sheet = NULL, encoding = NULL) {
  py_core("polychoric",
    data = data, weights = weights, columns = columns, exclude = exclude, missing = missing,
    order = order, correction = correction, weight_type = weight_type, continuous = continuous,
    header = header, sheet = sheet, encoding = encoding
  )
}

#' @rdname pb_association
#' @section Defaults:
#' In `pb_gamma()`, `NULL` stands for `level = 0.95`.
#' @export
pb_gamma <- function(counts, level = NULL) py_core("gamma", counts = counts, level = level)

#' Reorder columns toward a rank correlation
#'
#' Iman and Conover's method: each column is permuted separately, and keeps exactly its values.
#'
#' @param data A data frame or a matrix of numbers or ordered factors, or the path of a file.
#' @inheritParams pb_read_data
#' @param target Spearman's correlation: one number for all pairs, a matrix, or a
#'   [pattern][pb_targets].
#' @param seed A seed. By default one is drawn, so `set.seed()` governs.
#' @param adjust Whether to make up for ties, which weaken the result; by default `TRUE`.
#' @return `data`, reordered.
#' @examplesIf pb_available()
#' columns <- data.frame(a = rpois(500, 2), b = rexp(500))
#' cor(pb_iman_conover(columns, 0.6), method = "spearman")
#' @section Defaults:
#' In `pb_iman_conover()`, `NULL` stands for `adjust = TRUE`.
#' @export
pb_iman_conover <- function(data, target, seed = NULL, adjust = NULL, columns = NULL,
                            exclude = NULL, missing = NULL, order = NULL, header = NULL,
                            sheet = NULL, encoding = NULL) {
  reading <- given(
    columns = columns, exclude = exclude, missing = missing, order = order, header = header,
    sheet = sheet, encoding = encoding
  )
  if (is_path(data) || length(reading)) {
    data <- do.call(py_core, c(list("tidied", data = data), reading))
  }
  rows <- py_core("iman_conover",
    data = data, target = target, rng = seed_or_draw(seed), adjust = adjust
  )
  for (j in seq_len(ncol(rows))) {
    if (is.data.frame(data)) {
      data[[j]] <- shuffled(data[[j]], rows[, j])
    } else {
      data[, j] <- data[rows[, j], j]
    }
  }
  data
}

# A column in another order, with its class and attributes even if its package is not loaded.
shuffled <- function(column, rows) {
  result <- unclass(column)[rows]
  attributes(result) <- attributes(column)
  result
}
