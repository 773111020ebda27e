# The R side's jobs: Rscript peers.R PACKAGE JOB [NUMBERS OR A FILE].
# Prints the median seconds and the peak megabytes, as jobs.py does, on the same inputs.

margins <- function(variables, categories = 5) {
  steps <- seq(0, 4, length.out = categories)
  lapply(seq_len(variables), function(i) proportions(2 + sin(i + steps)))
}

cumulative <- function(variables) lapply(margins(variables), function(p) cumsum(p)[-5])

target <- function(variables, centre = 0.3) {
  loadings <- sqrt(centre) * (1 + 0.05 * cos(seq_len(variables)))
  `diag<-`(outer(loadings, loadings), 1)
}

# pybridge keeps its answers to recent calls, so each run gets a target that no earlier run had.
runs <- new.env()
runs$count <- 0
new_target <- function(variables, centre = 0.3) {
  runs$count <- runs$count + 1
  target(variables, centre + 1e-9 * runs$count)
}

# Of the continuous margins in jobs.py: the mean, the SD, and the standardised cumulants 3 to 6.
cumulants <- function() {
  theory <- SimMultiCorrData::calc_theory
  rbind(
    theory("Gamma", c(2, 1)), theory("Beta", c(2, 5)), theory("Lognormal", c(0, 0.5)),
    c(50, 10, 0, 0, 0, 0)
  )
}

# A first run leaves its rows in the file, to be judged as ours are.
mixed <- function(rows, package, method, path) {
  known <- unname(cumulants())
  arguments <- list(
    n = rows, k_cat = 4, k_cont = 4, method = method, means = known[, 1], vars = known[, 2]^2,
    skews = known[, 3], skurts = known[, 4], fifths = known[, 5], sixths = known[, 6],
    marginal = cumulative(4), rho = target(8)
  )
  job <- function() do.call(if (package == "SimCorrMix") "corrvar" else "rcorrvar", arguments)
  parts <- job()[c("Y_cat", "Y_cont", "ordinal_variables", "continuous_variables")]
  writeBin(as.double(unlist(parts, use.names = FALSE)), path)
  job
}

# What a job leaves to be done once it has been timed.
after <- new.env()

# The last run's lower triangle goes to the file, row by row, to be compared with ours.
polychoric_job <- function(package, survey, path) {
  data <- read.csv(survey)
  codes <- as.matrix(data)
  by_pair <- function(i, j) if (i < j) polychor(data[[i]], data[[j]]) else 0
  estimate <- switch(package,
    Turbofuns = function() PolychoricRM(codes)$correlation,
    lavaan = function() lavCor(data, ordered = names(data), missing = "pairwise"),
    psych = function() polychoric(data, progress = FALSE)$rho,
    polycor = function() outer(seq_along(data), seq_along(data), Vectorize(by_pair))
  )
  after$finish <- function() writeBin(after$rho[upper.tri(after$rho)], path)
  function() after$rho <- estimate()
}

# Probit regressions whose residuals all correlate, with lavaan's default standard errors.
covariate_fit <- function(patients, path) {
  data <- read.csv(patients)
  items <- setdiff(names(data), c("treated", "age"))
  after$finish <- function() {
    rho <- lavInspect(after$fit, "est")$psi[items, items]
    writeBin(rho[upper.tri(rho)], path)
  }
  function() after$fit <- sem(paste(items, "~ treated + age"), data, ordered = items)
}

jobs <- list(
  covariate_fit = covariate_fit,
  mixed = mixed,
  simstudy = function(rows) {
    sites <- defData(varname = "u", formula = 0, variance = iccRE(0.05, "binary"), id = "site")
    sites <- defData(sites, varname = "treated", formula = "1;1", dist = "trtAssign")
    y <- defDataAdd(
      varname = "y", formula = "-1.73 - 0.4 * treated + u", dist = "binary", link = "logit"
    )
    function() addColumns(y, genCluster(genData(rows / 25, sites), "site", 25, "id"))
  },
  NestBin = function(rows) {
    # It needs two periods, and a lower correlation between them.
    arms <- list(c(0.15, 0.15), c(0.106, 0.106))
    function() lapply(arms, rNestBin, rhoC = 0.04, rhoCT = 0.05, n = 25, C = rows / 100)
  },
  calibrate = function(variables, df = Inf) {
    if (is.finite(df)) {
      return(function() ordcont(cumulative(variables), new_target(variables), df = df))
    }
    function() ordcont(cumulative(variables), new_target(variables))
  },
  sample = function(rows, variables) {
    function() ordsample(rows, cumulative(variables), new_target(variables), cormat = "continuous")
  },
  trial = function(rows) {
    intercepts <- qlogis(do.call(rbind, cumulative(4)))
    function() {
      people <- data.frame(x = rep(rnorm(rows), each = 4))
      rmult.clm(4, intercepts, -0.5, ~x, people, "logit", target(4))
    }
  },
  mean_mapping = function(rows, variables) {
    function() rmvord(rows, margins(variables), target(variables), FALSE)
  },
  convert = function(rows, variables) {
    function() rmvord_b(rows, margins(variables), target(variables, 0.15))
  },
  binary = function(rows, variables) {
    ones <- sapply(margins(variables, 2), `[`, 2)
    function() rmvbin(rows, ones, bincorr = target(variables, 0.15))
  },
  loop_binary = function(rows, variables) {
    ones <- sapply(margins(variables, 2), `[`, 2)
    function() {
      wanted <- new_target(variables, 0.15)
      for (call in 1:100) rmvbin(rows, ones, bincorr = wanted)
    }
  },
  loop = function(rows, variables, cormat) {
    marginal <- cumulative(variables)
    function() {
      wanted <- new_target(variables)
      for (call in 1:100) ordsample(rows, marginal, wanted, cormat = cormat)
    }
  },
  r_sampler = function(name, n) {
    chances <- seq(0.01, 0.99, length.out = n)
    switch(name,
      runif = function() runif(n),
      rnorm = function() rnorm(n),
      resample = function() sample(n, replace = TRUE),
      weighted = function() sample(3, n, TRUE, c(0.2, 0.5, 0.3)),
      many_weights = function() sample(1000, n, TRUE, 1:1000),
      permute = function() sample(n),
      coins = function() rbinom(n, 1, 0.3),
      unequal_coins = function() rbinom(n, 1, chances)
    )
  },
  polychoric = polychoric_job
)

arguments <- commandArgs(TRUE)
suppressMessages(library(arguments[[1]], character.only = TRUE))
if (arguments[[1]] == "pybridge") stopifnot(pb_available())
job <- do.call(jobs[[arguments[[2]]]], lapply(arguments[-(1:2)], type.convert, as.is = TRUE))
set.seed(1)
times <- numeric()
deadline <- Sys.time() + 5
while (Sys.time() < deadline) {
  gc()
  start <- Sys.time()
  suppressWarnings(job())
  times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
}
if (!is.null(after$finish)) after$finish()
status <- if (file.exists("/proc/self/status")) readLines("/proc/self/status")
peak <- as.numeric(gsub("\\D", "", grep("VmHWM", status, value = TRUE))) * 1024 / 1e6
cat("\n", median(times), if (length(peak)) peak else "nan", "\n")
