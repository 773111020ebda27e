# Rscript keep.R FILE: keeps margins, models and fits as a user would, by saveRDS.
library(pybridge)

items <- list(
  mood = pb_margin(c(0.2, 0.5, 0.3), labels = c("tr\u00e8s bas", "\u4e2d", "haut")),
  rating = pb_cub(5, 0.7, 0.3),
  dose = pb_margin(c(0.3, 0.4, 0.3), values = c(-0.5, 1, 2.5))
)
models <- list(
  gaussian = pb_calibrate(items, 0.3),
  t = pb_calibrate(items, 0.3, family = "t", df = 4),
  binary_conversion = pb_calibrate(items, 0.3, family = "binary_conversion"),
  max_entropy = pb_calibrate(items, 0.3, family = "max_entropy"),
  frank = pb_join(items[1:2], 3, family = "frank"),
  factor = pb_calibrate(items, 0.3, family = pb_factor("gumbel")),
  mixed = pb_calibrate(c(items, list(cost = pb_continuous("gamma", shape = 2))), 0.3)
)
rows <- pb_sample(models$gaussian, 400, seed = 1)
fits <- list(
  moments = pb_fit(rows),
  pair = pb_fit(rows[1:2], family = "frank", estimator = "two_step"),
  table = pb_fit_table(table(rows[1:2]), family = "plackett"),
  weighted = pb_fit(rows[1:2], weights = rep(1:2, 200)),
  cub = pb_fit_cub(rows$rating)
)
trial <- pb_scenario(models$gaussian, list(treated = 0:1), list(treated = 0.5), dropout = 0.1)
fits$covariates <- pb_fit(pb_sample(trial, 400, seed = 1), covariates = "treated")
kept <- list(margins = items, models = models, fits = fits, scenarios = list(trial = trial))
saveRDS(kept, commandArgs(TRUE))
