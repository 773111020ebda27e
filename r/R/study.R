#' Run a simulation study
#'
#' `pb_study()` applies `fun` to `replicates` samples of each model at each size. A replicate that
#' fails is recorded, not dropped. The samples do not depend on the number of workers, and
#' `pb_study_sample()` draws any one again. `summary()` gives bias, the empirical and the
#' model's standard error, MSE, expected squared distance, coverage and the rate of rejection, each
#' with its Monte Carlo error (Morris, White and Crowther 2019).
#'
#' @section Workers:
#' Workers are forks of this session. On Windows and macOS, where forking is refused (as in
#' Positron), and with `options(pybridge.fork = FALSE)`, they are new R processes. Those get this
#' session's Python, packages, global and attached variables, plain options and kind of random
#' numbers, and give the same results. What they cannot run, such as code from `Rcpp::sourceCpp()`,
#' is run in this session, with a warning.
#'
#' An interrupt stops the study and its workers. The checkpoint keeps the finished batches. A
#' replicate that kills its worker is recorded as failed. One that kills the session, with
#' `workers = 1`, is tried on a worker when the checkpoint is resumed.
#'
#' @param models A named list of models, [scenarios][pb_scenario] or generators, or one of them. A
#'   scenario's samples are wide; see [pb_to_long()]. A generator is a `function(n)` that returns
#'   any sample that `fun` takes. R's random numbers are seeded for each of its samples.
#' @param sizes The sample sizes.
#' @param fun A function of a sample that returns a number or a test (an `htest`), several of those
#'   by name, any fit that has `coef()` and `vcov()`, a data frame as from `broom::tidy()`, or one
#'   with the column `parameter` and any of `estimate`, `se`, `lower`, `upper` and `p`. A named list
#'   gives each model its own. R's generator is seeded for each replicate.
#' @param replicates How many samples; by default 1000.
#' @param seed The study's seed. By default it is the checkpoint's, or else drawn, so that
#'   `set.seed()` governs. The result keeps it in the attribute `"seed"`.
#' @param accept A function of a sample; if it is false, the sample is drawn again.
#' @param max_redraws How often at most; by default 100.
#' @param exact As in [pb_sample()]. Not for generators.
#' @param workers How many processes to use; by default one for each core that this process may
#'   use.
#' @param common_random_numbers Whether all models draw a replicate from the same random numbers;
#'   by default `FALSE`.
#' @param checkpoint A folder that keeps finished batches, from which the same call resumes.
#' @param check_function Whether a change to `fun`, `accept` or a generator, or to what they refer
#'   to, makes the checkpoint a different study's; by default `TRUE`.
#' @param progress Whether to show a bar.
#' @param model,n,replicate,redraws A row of the results.
#' @param object The results.
#' @param truth A number, numbers named by parameter, or a list by model of either. Without it, the
#'   measures that need none are given.
#' @param alpha A test rejects where its p-value is at most this; by default 0.05.
#' @param reference A parameter or a model, against which to give the others' gain in precision.
#' @param level A level for Wald intervals, in place of the function's own or 95% ones.
#' @param ... Not used.
#' @return `pb_study()`: a data frame of class `pb_study`, with one row for each replicate and
#'   parameter. `summary()`: one with a row for each model, size and parameter.
#' @examplesIf pb_available()
#' models <- list(weak = pb_calibrate(list(c(0.3, 0.7), c(0.2, 0.5, 0.3)), 0.2))
#' r <- function(sample) c(r = cor(sample)[1, 2])
#' results <- pb_study(models, c(50, 200), r, replicates = 20, seed = 1, workers = 1)
#' summary(results, truth = 0.2)
#' r(pb_study_sample(models, "weak", 50, replicate = 3, seed = 1))
#' @section Defaults:
#' In `pb_study()`, `NULL` stands for `replicates = 1000`, `max_redraws = 100`, `exact = FALSE`,
#' `check_function = TRUE`, `common_random_numbers = FALSE`.
#' @export
pb_study <- function(models, sizes, fun, replicates = NULL, seed = NULL, accept = NULL,
                     max_redraws = NULL, exact = NULL,
                     workers = getOption("mc.cores", parallel::detectCores()), checkpoint = NULL,
                     check_function = NULL, progress = interactive(),
                     common_random_numbers = NULL) {
  # detectCores() knows nothing of a container's quota.
  if (missing(workers) && is.null(getOption("mc.cores"))) workers <- py_core("thread_count")
  workers <- as_workers(workers)
  if (!is.null(checkpoint)) checkpoint <- as_path(checkpoint)
  if (!any(file.exists(file.path(checkpoint, "study.json")))) seed <- seed_or_draw(seed)
  design <- list(
    models = models, sizes = sizes, `function` = fun, replicates = replicates, rng = seed,
    accept = accept, max_redraws = max_redraws, exact = exact, checkpoint = checkpoint,
    check_function = check_function, common_random_numbers = common_random_numbers
  )
  run <- start_run(design)
  on.exit(py_core("study_drop", handle = run$handle))
  stream <- globalenv()$.Random.seed
  on.exit(restore_stream(stream), add = TRUE)
  on.exit(held$sample <- NULL, add = TRUE)
  batches <- run_batches(run, design, workers, isTRUE(progress))
  results <- py_core("study_finish", handle = run$handle, batches = batches)
  structure(results, seed = run$seed, class = c("pb_study", "data.frame"))
}

# Replicates seed R's generator, which the session gets back as it was.
restore_stream <- function(stream) {
  session <- globalenv()
  if (is.null(stream)) set.seed(NULL) else session$.Random.seed <- stream
}

start_run <- function(design) do.call(py_core, c("study_start", design), quote = TRUE)

as_workers <- function(workers) {
  if (!is.numeric(workers) || length(workers) != 1 || !isTRUE(workers >= 1 && workers %% 1 == 0)) {
    abort("workers must be a whole number, 1 or more.")
  }
  workers
}

run_batches <- function(run, design, workers, progress) {
  pool <- start_pool(run, design, workers)
  on.exit(pool$close())
  if (progress) {
    bar <- utils::txtProgressBar(max = max(length(run$pending), 1), style = 3)
    on.exit(close(bar), add = TRUE)
  }
  batches <- list()
  worked <- FALSE
  for (round in split(run$pending, (seq_along(run$pending) - 1) %/% pool$round)) {
    done <- lapply(pool$run(lapply(round, function(number) list(number = number))), delivered)
    lost <- vapply(done, is.null, NA)
    worked <- worked || !all(lost)
    for (at in which(lost)) {
      done[[at]] <- rerun_lost_batch(run, pool, round[[at]], worked)
      worked <- worked || !isFALSE(done[[at]]$worked)
    }
    batches <- c(batches, lapply(done, function(batch) batch$records))
    if (progress) utils::setTxtProgressBar(bar, length(batches))
  }
  batches
}

# A worker takes other batches with it when it dies. So a lost batch is run again alone, and if it
# is lost again, one replicate at a time.
rerun_lost_batch <- function(run, pool, number, worked) {
  alone <- function(...) delivered(pool$run(list(list(number = number, ...)))[[1]])
  size <- run$sizes[[number + 1]]
  whole <- if (size > 1) alone()
  if (!is.null(whole)) {
    return(whole)
  }
  singles <- lapply(seq_len(size) - 1, function(at) c(alone(position = at)$records, "")[[1]])
  py_core("study_assemble",
    handle = run$handle, number = number, singles = singles, any_worked = worked
  )
}

# A batch, or the condition that ended it: either can come back from another process.
run_batch <- function(handle, task, ...) {
  tryCatch(
    {
      # Only the user's function allows them again: inside reticulate 1.28 one can crash R.
      batch <- suspendInterrupts(py_core("study_batch",
        handle = handle, number = task$number, position = task$position, ...
      ))
      if (is.null(batch)) interruption() else batch
    },
    interrupt = function(e) interruption(),
    error = function(e) if (is_interruption(e)) interruption() else e
  )
}

# Returns a batch, or NULL if its worker died. An error or interrupt in it is raised here.
delivered <- function(batch) {
  if (inherits(batch, "interrupt")) {
    signalCondition(batch)
    invokeRestart("abort")
  }
  if (inherits(batch, "error")) stop(batch)
  if (is.list(batch)) batch
}

#' @rdname pb_study
#' @section Defaults:
#' In `pb_study_sample()`, `NULL` stands for `redraws = 0`, `exact = FALSE`,
#' `common_random_numbers = FALSE`.
#' @export
pb_study_sample <- function(models, model, n, replicate, seed, redraws = NULL, exact = NULL,
                            common_random_numbers = NULL) {
  stream <- globalenv()$.Random.seed
  on.exit(restore_stream(stream))
  on.exit(held$sample <- NULL, add = TRUE)
  sample <- py_core("study_sample",
    models = models, model = model, n = n, replicate = replicate, rng = seed, redraws = redraws,
    exact = exact, common_random_numbers = common_random_numbers
  )
  if (is.null(sample)) held$sample else sample
}

as_truth <- function(truth) {
  if (is.list(truth) || !is.null(names(truth))) lapply(truth, as_truth) else truth
}

#' @rdname pb_study
#' @section Defaults:
#' In `summary()`, `NULL` stands for `alpha = 0.05`.
#' @export
summary.pb_study <- function(object, truth = NULL, level = NULL, alpha = NULL, reference = NULL,
                             ...) {
  py_core("summarize",
    results = object, truth = as_truth(truth), level = level, alpha = alpha, reference = reference
  )
}

#' The sample size for a wanted power
#'
#' Estimates the size from a study, by a probit regression of the rejections on the square root of
#' the sizes near the target. The profile likelihood interval shows the Monte Carlo error.
#'
#' @param results What [pb_study()] returned, with p-values at sizes on both sides of the target.
#' @param power The wanted power.
#' @param parameter The test, if the results hold several. By default each gets a row.
#' @param alpha A test rejects where its p-value is at most this.
#' @param level The level of the interval.
#' @return A data frame with a row for each model: `model`, `parameter` if several are tested, and
#'   `n`, `lower` and `upper`, rounded up. Any of these that lies outside the sizes studied is
#'   missing, and a warning says which sizes to add.
#' @examplesIf pb_available()
#' shifted <- function(n) rnorm(n, mean = 0.5)
#' results <- pb_study(shifted, c(15, 30, 60), t.test, replicates = 100, seed = 1, workers = 1)
#' pb_sample_size(results)
#' @section Defaults:
#' In `pb_sample_size()`, `NULL` stands for `power = 0.8`, `alpha = 0.05`, `level = 0.95`.
#' @export
pb_sample_size <- function(results, power = NULL, parameter = NULL, alpha = NULL, level = NULL) {
  py_core("sample_size",
    results = results, power = power, parameter = parameter, alpha = alpha, level = level
  )
}
