# Where a study's batches run. A pool has `run`, which takes up to `round` tasks and returns what
# run_batch() gave for each, or NULL where the worker died, and `close`.

start_pool <- function(run, design, workers) {
  if (workers > 1 && length(run$pending) && length(run$sizes) > 1) {
    worker_pool(run, design, min(workers, length(run$pending)))
  } else if (length(run$suspects)) {
    isolating_pool(run, design)
  } else {
    session_pool(run)
  }
}

worker_pool <- function(run, design, workers) {
  if (can_fork()) {
    return(fork_pool(run, workers))
  }
  tryCatch(restarting_pool(function() socket_pool(run, design, workers)), error = function(e) {
    warn_run_here("workers could not be started", conditionMessage(e))
    session_pool(run)
  })
}

# A batch during which an earlier session was killed goes to a worker. If that dies too, there may
# be more of its kind, so the rest follow.
isolating_pool <- function(run, design) {
  apart <- worker_pool(run, design, 1)
  worker_died <- FALSE
  one <- function(tasks) {
    pool <- if (worker_died || tasks[[1]]$number %in% run$suspects) apart else session_pool(run)
    done <- pool$run(tasks)
    worker_died <<- worker_died || is.null(done[[1]])
    done
  }
  list(round = 1, run = one, close = apart$close)
}

# On macOS a fork succeeds, but NumPy's linear algebra may crash in it.
can_fork <- function() {
  wanted <- getOption("pybridge.fork", !Sys.info()[["sysname"]] %in% c("Windows", "Darwin"))
  if (!isTRUE(wanted) && !isFALSE(wanted)) abort("the option pybridge.fork must be TRUE or FALSE.")
  trial <- function() parallel::mclapply(1:2, identity, mc.cores = 2, mc.set.seed = FALSE)
  wanted && tryCatch(identical(trial(), list(1L, 2L)), error = function(e) FALSE)
}

warn_run_here <- function(what, cause) {
  text <- sprintf("%s (%s), so this session does their work, as with workers = 1.", what, cause)
  warning(condition(text, c("pybridge_warning", "warning", "condition")))
}

session_pool <- function(run) {
  here <- function(tasks) list(run_batch(run$handle, tasks[[1]], in_session = TRUE))
  list(round = 1, run = here, close = invisible)
}

fork_pool <- function(run, workers) {
  session <- Sys.getpid()
  one <- function(task) {
    if (Sys.getpid() != session) py_core("end_with_parent", parent = session)
    if (!is.null(task)) run_batch(run$handle, task)
  }
  in_forks <- function(tasks) {
    # mclapply would run a single task in this session. It warns of workers that died.
    padded <- if (length(tasks) == 1) c(tasks, list(NULL)) else tasks
    suppressWarnings(parallel::mclapply(padded, one, mc.cores = max(workers, 2)))[seq_along(tasks)]
  }
  list(round = 4 * workers, run = in_forks, close = invisible)
}

# A pool that starts again after it has lost a worker.
restarting_pool <- function(start) {
  pool <- start()
  close <- function() {
    if (!is.null(pool)) pool$close()
    pool <<- NULL
  }
  run <- function(tasks) {
    if (is.null(pool)) pool <<- start()
    done <- pool$run(tasks)
    if (any(vapply(done, is.null, NA))) close()
    done
  }
  list(round = pool$round, run = run, close = close)
}

socket_pool <- function(run, design, workers) {
  folder <- tempfile("pybridge-session-", tempdir(check = TRUE))
  cluster <- processes <- guard <- NULL
  ready <- FALSE
  idle <- FALSE
  close <- function() {
    stop_workers(cluster, processes, idle)
    if (!is.null(guard)) py_core("study_unguard", handle = guard)
    unlink(folder, recursive = TRUE)
  }
  on.exit(if (!ready) close())
  # This session has checked the function against the checkpoint already.
  design[c("rng", "claimed")] <- list(run$seed, TRUE)
  session <- describe_session(folder)
  # R has 128 connections in all.
  cluster <- parallel::makePSOCKcluster(min(workers, 100))
  processes <- parallel::clusterEvalQ(cluster, list(id = Sys.getpid(), folder = tempdir()))
  ids <- lapply(processes, function(process) process$id)
  guard <- py_core("study_guard", python = reticulate::py_config()$python, workers = ids)
  parallel::clusterCall(cluster, eval, bquote({
    Sys.setenv(RETICULATE_PYTHON = .(reticulate::py_config()$python))
    .libPaths(.(.libPaths()), include.site = FALSE)
    is.null(loadNamespace("pybridge", .(pybridge_libraries())))
  }))
  parallel::clusterCall(cluster, copy_session, session)
  parallel::clusterCall(cluster, join_study, design)
  ready <- TRUE
  retry_in_session <- session_fallback(run)
  on_workers <- function(tasks) {
    idle <<- FALSE
    done <- tryCatch(parallel::clusterApplyLB(cluster, tasks, worker_batch),
      error = function(e) NULL
    )
    if (is.null(done)) {
      return(vector("list", length(tasks)))
    }
    idle <<- TRUE
    Map(retry_in_session, done, tasks)
  }
  list(round = 4 * length(cluster), run = on_workers, close = close)
}

# A busy worker would hear the request to stop only after its batch.
stop_workers <- function(cluster, processes, idle) {
  if (idle) {
    return(try(parallel::stopCluster(cluster), silent = TRUE))
  }
  for (process in processes) {
    tools::pskill(process$id)
    unlink(process$folder, recursive = TRUE)
  }
  for (node in cluster) close(node$con)
}

# The study that this process works on, if it is a socket worker.
joined <- new.env(parent = emptyenv())

join_study <- function(design) {
  joined$handle <- suppressWarnings(start_run(design))$handle
  NULL
}

worker_batch <- function(task) run_batch(joined$handle, task, keep_failure = FALSE)

# Pointers and connections do not survive the way to a socket worker, and then every replicate
# fails there. So such a batch is run again in this session, and that result counts.
session_fallback <- function(run) {
  warned <- FALSE
  function(batch, task) {
    if (is.null(delivered(batch)$failure)) {
      return(batch)
    }
    again <- delivered(run_batch(run$handle, task, in_session = TRUE))
    if (is.null(again$failure) && !warned) {
      warned <<- TRUE
      warn_run_here("some replicates fail on the workers only", batch$failure)
    }
    again
  }
}
