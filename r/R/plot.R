#' Pictures of models, fits and studies
#'
#' A model shows its `"associations"`, its `"margins"`, what it `"achieved"` against its target, a
#' pair's joint `"table"`, or the `"curve"` of a pair's association against the parameter, with its
#' bounds. A fit shows a pair's observed and fitted counts, coloured by the Pearson residual, and a
#' study one parameter's `"estimates"`, or the `"power"` of its tests against the size, with
#' Wilson's Monte Carlo intervals. A continuous margin is drawn as its quantile function, and has
#' no table.
#'
#' @param x A model, a fit, or the results of [pb_study()].
#' @param which The picture.
#' @param variables Two names or positions, for the pictures of a pair.
#' @param sample A sample of the model, whose associations are added to `"achieved"`.
#' @param parameter The parameter's name; by default the first, or for `"power"` every test.
#' @param truth As in [summary.pb_study()].
#' @param target The power at which to draw a line, or `NULL` for none. Where a curve crosses it,
#'   a dotted line and a band mark the size and the interval that [pb_sample_size()] gives.
#' @param alpha A test rejects where its p-value is at most this.
#' @param level The level of the Monte Carlo intervals.
#' @param ... Not used.
#' @return The numbers drawn, invisibly.
#' @examplesIf pb_available()
#' model <- pb_calibrate(list(a = pb_cub(5, 0.4, 0.8), b = pb_cub(5, 0.7, 0.3)), 0.6)
#' plot(model, "table")
#' plot(model, "curve")
#' plot(pb_fit(pb_sample(model, 500)))
#' @export
plot.pb_model <- function(x, which = c("associations", "margins", "achieved", "table", "curve"),
                          variables = NULL, sample = NULL, ...) {
  alone <- length(x$margins) == 1
  which <- if (alone && missing(which)) "margins" else match.arg(which)
  if (alone && !which %in% c("margins", "associations")) {
    abort('this picture shows a pair, and there is one variable. Draw its "margins".')
  }
  invisible(switch(which,
    associations = draw_associations(x),
    margins = draw_margins(x$margins),
    achieved = draw_achieved(x, sample),
    table = draw_table(x, variables),
    curve = draw_curve(x, variables)
  ))
}

#' @rdname plot.pb_model
#' @export
plot.pb_fit <- function(x, variables = NULL, ...) {
  if (is.null(x$model)) {
    return(invisible(draw_margins(list(fitted = x$margin))))
  }
  if (length(x$model$margins) == 1) {
    return(plot(x$model))
  }
  fit <- pb_goodness_of_fit(x, variables)
  text <- sprintf("%.0f\n(%.1f)", fit$observed, fit$expected)
  residuals <- pmin(pmax(fit$residuals, -4), 4)
  draw_cells(residuals, text, c(-4, 4), "Observed (fitted) counts")
  invisible(fit)
}

#' @rdname plot.pb_model
#' @export
plot.pb_study <- function(x, parameter = NULL, truth = NULL, ..., which = c("estimates", "power"),
                          target = 0.8, alpha = 0.05, level = 0.95) {
  known <- unique(stats::na.omit(x$parameter))
  # plot(results, "power") reads as plot(model, "margins") does, unless a parameter has that name.
  if (missing(which) && identical(parameter, "power") && !"power" %in% known) {
    which <- "power"
    parameter <- NULL
  }
  if (match.arg(which) == "power") {
    return(invisible(draw_power(x, parameter, target, alpha, level)))
  }
  if (is.null(parameter)) parameter <- known[1]
  if (!isTRUE(parameter %in% known)) {
    abort(sprintf("parameter must be one of the study's: %s.", toString(known)))
  }
  rows <- x[x$parameter %in% parameter & is.finite(x$estimate), ]
  cell <- paste0(rows$model, ", n=", rows$n)
  estimates <- split(rows$estimate, factor(cell, unique(cell)))
  earlier <- make_room(below = names(estimates))
  on.exit(graphics::par(earlier))
  graphics::boxplot(
    estimates, xaxt = "n", ylab = parameter, main = "Estimates", pch = ".", col = "white"
  )
  draw_axis(1, names(estimates))
  if (!is.null(truth)) {
    truths <- py_core("truths", results = x, truth = as_truth(truth))
    truths <- truths[truths$parameter == parameter, ]
    level <- truths$truth[match(rows$model[!duplicated(cell)], truths$model)]
    at <- seq_along(estimates)
    graphics::segments(at - 0.45, level, at + 0.45, col = orange, lty = 2, lwd = 2)
  }
  invisible(estimates)
}

blue <- "#1f6fb2"
orange <- "#e07b1a"

# Long names are cut in the middle, where they differ least.
shorten <- function(text, most = 28) {
  size <- nchar(text)
  ifelse(size > most, paste0(substr(text, 1, most - 11), "...", substring(text, size - 7)), text)
}

# Widens the margins for axis labels, and returns the settings to restore.
make_room <- function(below = "00", left = "0000") {
  lines <- function(text) 2.5 + 0.3 * max(nchar(shorten(text)))
  graphics::par(mar = c(lines(below), lines(left), 3, 1))
}

draw_axis <- function(side, text, title = NULL) {
  graphics::axis(
    side, seq_along(text), shorten(text),
    las = if (all(nchar(text) <= 2)) 1 else 2, cex.axis = 0.7, tick = FALSE, line = -0.5
  )
  line <- graphics::par("mar")[[side]] - 1.3
  if (!is.null(title)) graphics::mtext(shorten(title), side, line, cex = 0.85)
}

draw_cells <- function(values, text, limits, title) {
  earlier <- make_room(colnames(values), rownames(values))
  on.exit(graphics::par(earlier))
  signed <- limits[[1]] < 0
  colours <- grDevices::hcl.colors(101, if (signed) "RdBu" else "Blues 3", rev = !signed)
  graphics::image(
    seq_len(ncol(values)), seq_len(nrow(values)), t(values),
    zlim = limits, ylim = c(nrow(values) + 0.5, 0.5), col = colours, axes = FALSE, ann = FALSE
  )
  graphics::title(title, font.main = 1, cex.main = 1)
  key <- sprintf("%s %.2g, blue %.2g", if (signed) "red" else "white", limits[[1]], limits[[2]])
  graphics::mtext(key, cex = 0.7)
  draw_axis(1, colnames(values), names(dimnames(values))[2])
  draw_axis(2, rownames(values), names(dimnames(values))[1])
  if (max(dim(values)) <= 10) {
    ink <- ifelse(abs(values) > 0.55 * limits[[2]], "white", "black")
    graphics::text(col(values), row(values), text, col = ink, cex = 0.75)
  }
  values
}

draw_associations <- function(model) {
  values <- pb_association(model)
  draw_cells(values, sprintf("%.2f", values), c(-1, 1), sprintf("Associations (%s)", model$measure))
}

draw_table <- function(model, variables) {
  if (length(if (is.null(variables)) model$margins else variables) != 2) {
    abort("this picture shows a pair. Name two variables.")
  }
  values <- pb_table(model, variables)
  draw_cells(values, sprintf("%.3f", values), c(0, max(values)), "Joint table")
}

draw_margins <- function(margins) {
  earlier <- make_room("00000000", names(margins))
  on.exit(graphics::par(earlier))
  graphics::plot(NULL,
    xlim = 0:1, ylim = c(length(margins) + 0.5, 0.5), xaxs = "i", yaxt = "n", bty = "n",
    xlab = "Cumulative probability", ylab = "", main = "Margins"
  )
  for (at in seq_along(margins)) {
    if (is_continuous(margins[[at]]) || length(margins[[at]]$values) > 500) {
      draw_band(margins[[at]], at)
      next
    }
    shares <- margins[[at]]$probabilities
    ends <- cumsum(shares)
    shades <- grDevices::colorRampPalette(c("#dbe9f6", "#5b9fd0"))(length(shares))
    graphics::rect(ends - shares, at - 0.42, ends, at + 0.42, col = shades, border = "white")
    text <- shorten(as.character(category_names(margins[[at]])), 20)
    text[graphics::strwidth(text, cex = 0.6) > shares] <- ""
    graphics::text(ends - shares / 2, at, text, cex = 0.6)
  }
  draw_axis(2, names(margins))
  lapply(margins, function(margin) {
    if (is_continuous(margin)) quantile(margin, c(1, 5, 10, 15, 19) / 20) else margin$probabilities
  })
}

draw_band <- function(margin, at) {
  band <- py_core("quantile_band", margin = margin)
  base <- at + 0.42
  graphics::rect(0, base, 1, base - 0.84, col = "#fdf1e3", border = NA)
  graphics::polygon(
    c(0, band$probability, 1), base - 0.84 * c(0, band$height, 0), col = "#f3bd85", border = NA
  )
  graphics::segments(band$marks, base, band$marks, base - 0.15)
  graphics::text(band$marks, at, band$texts, cex = 0.6, xpd = TRUE)
}

draw_achieved <- function(model, sample) {
  own <- pb_association(model)
  pairs <- upper.tri(own)
  target <- if (is.null(model$target)) own else model$target
  values <- data.frame(target = target[pairs], model = own[pairs])
  if (!is.null(sample)) {
    values$sample <- py_core("sample_association", model = model, sample = sample)[pairs]
  }
  limits <- range(values, na.rm = TRUE) + c(-0.02, 0.02)
  graphics::matplot(values$target, values[-1],
    pch = c(1, 4), col = c(blue, orange), xlim = limits, ylim = limits, ylab = "Achieved",
    xlab = if (is.null(model$target)) "Model" else "Target",
    main = sprintf("Association (%s)", model$measure)
  )
  graphics::abline(0, 1, col = "grey")
  graphics::legend("topleft", names(values)[-1], pch = c(1, 4), col = c(blue, orange), bty = "n")
  values
}

draw_curve <- function(model, variables) {
  curve <- py_core("curve", model = model, variables = variables)
  graphics::plot(curve$parameter, curve$association,
    type = "l", col = blue, lwd = 2, ylim = c(-1, 1), log = if (curve$logarithmic) "x" else "",
    xlab = curve$label, ylab = sprintf("Association (%s)", model$measure),
    main = sprintf("Bounds %.3f and %.3f", curve$lower, curve$upper)
  )
  graphics::abline(h = c(curve$lower, curve$upper), col = orange, lty = 2)
  curve
}

draw_power <- function(results, parameter, target, alpha, level) {
  found <- py_core("power_curves",
    results = results, parameter = parameter, target = target, alpha = alpha, level = level
  )
  curves <- split(found, factor(found$curve, unique(found$curve)))
  at <- seq_along(curves)
  palette <- c(blue, orange, "#2c9c4b", "#c93434", "#8a5fb5", "#8c564b", "#d868b4", "#17a5b8")
  colours <- rep_len(palette, length(at))
  marks <- c(16, 15, 18, 17)[(at - 1) %/% length(palette) %% 4 + 1]
  needed <- if (!is.null(target)) {
    py_core("needed_sizes", curves = found, target = target, alpha = alpha, level = level)
  }
  text <- c(paste0(shorten(names(curves), 40), needed$label), sprintf("target %g", target))
  earlier <- graphics::par(mar = c(4.5, 4.5, 3, 3.5 + 0.4 * max(nchar(text))))
  on.exit(graphics::par(earlier))
  graphics::plot(range(found$n), 0:1,
    type = "n", las = 1, log = if (max(found$n) > 20 * min(found$n)) "x" else "",
    xlab = "Sample size", ylab = sprintf("Power at alpha = %g", alpha),
    main = sprintf("Power, with %g%% Monte Carlo intervals", 100 * level), cex.main = 1
  )
  graphics::abline(h = target, col = "grey45", lty = 2)
  for (i in at) {
    line <- curves[[i]]
    if (isTRUE(needed$n[i] > 0)) {
      ends <- c(needed$lower[[i]], needed$upper[[i]])
      band <- ifelse(is.na(ends), range(line$n), ends)
      shade <- grDevices::adjustcolor(colours[[i]], 0.15)
      graphics::rect(band[[1]], -1, band[[2]], target, col = shade, border = NA)
      graphics::segments(needed$n[[i]], -1, y1 = target, col = colours[[i]], lty = 3, lwd = 2)
    }
    graphics::segments(line$n, line$lower, line$n, line$upper, col = colours[[i]])
    graphics::lines(line$n, line$power, type = "o", col = colours[[i]], pch = marks[[i]], lwd = 2)
  }
  graphics::legend("left", text,
    col = c(colours, "grey45"), pch = c(marks, NA), lty = c(rep(1, length(at)), 2),
    inset = c(1, 0), xpd = TRUE, bty = "n", cex = 0.8
  )
  found
}
