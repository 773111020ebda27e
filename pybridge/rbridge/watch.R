# Runs, in an environment of its own, as an audited script starts, and in the R processes it starts.
#
# As a peer loads, each of its functions is replaced by one that calls it and then notes the call.
# Nothing is noted beforehand: reading an argument before the peer does would change the order in
# which the script draws its random numbers. audit.R reads the notes.

folder <- Sys.getenv("PYBRIDGE_AUDIT")
setup <- tryCatch(suppressWarnings(readRDS(file.path(folder, "setup.rds"))), error = as.null)
is_script <- !is.null(setup) && !file.exists(file.path(folder, "started"))
script_process <- if (is_script && file.create(file.path(folder, "started"))) Sys.getpid() else 0

# Beyond so many bytes of arguments and results, a process only counts its new calls.
room <- 2e8
known <- new.env()
latest <- new.env()
unfinished <- new.env()
# The frame of the innermost watched call that is running.
running <- 0

own_file <- function(kind) file.path(folder, paste0(kind, "-", Sys.getpid()))

# A function may travel to where the folder is not, and must work there all the same.
write_note <- function(note) {
  bytes <- serialize(note, NULL)
  room <<- room - length(bytes)
  tryCatch(suppressWarnings({
    out <- file(own_file("notes"), "ab")
    writeBin(bytes, out)
    close(out)
  }), error = as.null)
}

# Only the script's own process is sure to end in order, so the others write down each call.
count <- function(call) {
  if (Sys.getpid() == script_process) {
    call$times <- call$times + 1
  } else {
    line <- paste0(call$id, " 1\n")
    try(suppressWarnings(cat(line, file = own_file("counts"), append = TRUE)), silent = TRUE)
  }
}

# This evaluates the arguments that the peer left alone, so the stream is put back.
arguments_of <- function(...) {
  seed <- globalenv()$.Random.seed
  arguments <- tryCatch(suppressWarnings(list(...)), error = as.null)
  if (!identical(seed, globalenv()$.Random.seed)) {
    rm(".Random.seed", envir = globalenv())
    if (!is.null(seed)) assign(".Random.seed", seed, globalenv())
  }
  arguments
}

look_up <- function(label, arguments, describe) {
  bytes <- as.integer(serialize(arguments, NULL))
  key <- sprintf("%s %.17g", label, sum(bytes * sqrt(seq_along(bytes))))
  for (call in known[[key]]) {
    if (identical(call$arguments, arguments)) {
      return(call)
    }
  }
  if (room < 0 && !is.null(arguments)) {
    return(look_up(label, NULL, describe))
  }
  call <- list2env(list(id = basename(tempfile("")), arguments = arguments, times = 0))
  write_note(c(describe(), list(id = call$id, arguments = arguments)))
  known[[key]] <- c(known[[key]], call)
  call
}

# A peer's calls of its own functions lead back to the watched call; the script's do not, even if
# they are evaluated late, as its arguments.
is_internal <- function(frame) {
  parents <- sys.parents()
  while (frame > running && parents[[frame]] < frame) frame <- parents[[frame]]
  frame == running
}

watched <- function(original, name, package) {
  label <- paste(package, name)
  about <- list(
    package = package, name = name,
    libraries = c(dirname(getNamespaceInfo(package, "path")), .libPaths())
  )
  finish <- function(arguments, seed, written, value) {
    call <- latest[[label]]
    if (is.null(call) || !identical(call$arguments, arguments)) {
      call <- latest[[label]] <- look_up(label, arguments, function() {
        written[[1]] <- as.name(name)
        failed <- identical(value, unfinished)
        c(about, list(
          text = deparse(written, 100, nlines = 1), seed = seed, failed = failed,
          value = if (!failed && !grepl("^(ordsample|rmv)", name)) value
        ))
      })
    }
    count(call)
  }
  # Under its own name, so that its errors and warnings name it.
  assign(name, original)
  eval(bquote(function(...) {
    outer <- running
    if (!outer || !is_internal(sys.nframe())) {
      seed <- globalenv()$.Random.seed
      written <- sys.call()
      on.exit({
        running <<- outer
        finish(arguments_of(...), seed, written, returnValue(unfinished))
      })
      running <<- sys.nframe()
    }
    .(as.name(name))(...)
  }))
}

watch <- function(package, ...) {
  namespace <- asNamespace(package)
  if (isTRUE(namespace$.stand_in)) {
    return(write_note(list(remark = "stand-in")))
  }
  importers <- lapply(getNamespaceUsers(package), function(user) parent.env(asNamespace(user)))
  places <- c(namespace, importers, lapply(search()[-1], as.environment))
  for (name in intersect(setup$functions, names(namespace))) {
    original <- namespace[[name]]
    replacement <- watched(original, name, package)
    for (place in places) {
      if (identical(place[[name]], original)) setup$rebind(name, replacement, place)
    }
  }
}

at_exit <- function(...) {
  calls <- unlist(as.list(known), use.names = FALSE)
  lines <- vapply(calls, function(call) sprintf("%s %.0f", call$id, call$times), "")
  writeLines(lines, file.path(folder, "counts-script"))
  is_own <- function(name) {
    found <- get0(name, globalenv(), "function", inherits = FALSE)
    !is.null(found) && !identical(names(formals(found)), "...")
  }
  write_note(list(loaded = loadedNamespaces(), defined = Filter(is_own, setup$functions)))
}

if (is_script) reg.finalizer(globalenv(), at_exit, onexit = TRUE)
for (package in setup$packages) {
  setHook(packageEvent(package, "onLoad"), watch)
  if (isNamespaceLoaded(package)) watch(package)
}
