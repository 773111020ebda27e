# Rscript audit.R FOLDER: runs the script that FOLDER's request names, watched by watch.R. Then it
# makes each distinct call of a sampler again, to learn its latent matrix and its rows, and writes
# all that _audit.py judges.

folder <- commandArgs(TRUE)[[1]]

# The request holds a list of texts in each file.
requested <- function(name) {
  path <- file.path(folder, "request", name)
  readBin(path, "character", file.size(path))
}

source(file.path(requested("home"), "peers.R"))

# The rows that show a call's share of changed values are as many as the script drew, up to here.
most_rows <- 1e5
most_values <- 2e6

run_script <- function() {
  # pb_replace() keeps the user's own profile in a variable of its own.
  chosen <- Sys.getenv("PYBRIDGE_USER_PROFILE", Sys.getenv("R_PROFILE_USER"))
  profiles <- path.expand(if (chosen %in% c("", "none")) c(".Rprofile", "~/.Rprofile") else chosen)
  saveRDS(list(
    packages = requested("packages"), functions = requested("functions"),
    rebind = `environment<-`(rebind, baseenv())
  ), file.path(folder, "setup.rds"))
  inherited <- strsplit(Sys.getenv("R_LIBS"), .Platform$path.sep, fixed = TRUE)[[1]]
  libraries <- c(requested("libraries"), inherited)
  libraries <- Filter(function(one) !is_stand_in(file.path(one, "GenOrd")), libraries)
  profile <- file.path(folder, "profile.R")
  writeLines(deparse(bquote(local({
    sys.source(.(file.path(requested("home"), "watch.R")), new.env(parent = baseenv()))
    existing <- Filter(file.exists, .(profiles))
    if (length(existing)) source(existing[[1]])
    invisible()
  }))), profile)
  Sys.unsetenv("PYBRIDGE_USER_PROFILE")
  Sys.setenv(
    PYBRIDGE_AUDIT = folder, R_PROFILE_USER = profile,
    R_LIBS = paste(libraries, collapse = .Platform$path.sep)
  )
  suppressWarnings(system2(file.path(R.home("bin"), "Rscript"), shQuote(requested("command"))))
}

# A process that was killed may have left its last note cut short.
read_notes <- function(path) {
  stream <- file(path, "rb")
  on.exit(close(stream))
  notes <- list()
  while (!is.null(note <- tryCatch(unserialize(stream), error = as.null))) {
    notes[[length(notes) + 1]] <- note
  }
  notes
}

# By name and in the function's order, so that two spellings of one call are one call.
by_name <- function(note) {
  named <- with_peer(note$package, note$libraries, {
    action <- get(note$name, asNamespace(note$package))
    call <- as.call(c(action, note$arguments))
    tryCatch(as.list(match.call(action, call))[-1], error = as.null)
  })
  if (!is.null(note$arguments) && is.null(named$not_loaded)) named
}

distinct_calls <- function(notes) {
  lines <- unlist(lapply(dir(folder, "^counts-", full.names = TRUE), readLines, warn = FALSE))
  counts <- tapply(as.numeric(sub(".* ", "", lines)), sub(" .*", "", lines), sum)
  times <- pmax(as.numeric(counts)[match(vapply(notes, `[[`, "", "id"), names(counts))], 1)
  times[is.na(times)] <- 1
  for (at in seq_along(notes)) notes[[at]]["arguments"] <- list(by_name(notes[[at]]))
  keys <- lapply(notes, function(note) list(note$package, note$name, plain(note$arguments)))
  first <- which(!duplicated(keys))
  group <- match(seq_along(notes), first)
  for (at in which(is.na(group))) {
    group[[at]] <- Position(function(key) identical(key, keys[[at]]), keys[first])
  }
  Map(function(note, times) c(note, times = times), notes[first], tapply(times, group, sum))
}

draw_again <- function(call) {
  arguments <- call$arguments
  n <- if (is.null(arguments[["n"]])) 1 else arguments[["n"]]
  margins <- arguments[intersect(names(arguments), c("marginal", "probs", "margprob"))]
  most <- min(most_rows, most_values %/% max(1, lengths(margins), NROW(arguments$commonprob)))
  arguments$n <- min(floor(n[[1]]) * call$times, most)
  usual <- length(call$seed) == 626 && call$seed[[1]] %% 10000 == 403
  seed <- if (usual) call$seed else 1
  drawn <- run_peer(call$package, call$libraries, call$name, arguments, seed)
  c(drawn, list(n = arguments$n, seed = as.double(seed)))
}

evidence <- function(call) {
  result <- call[c("package", "name", "text", "times", "failed", "arguments")]
  # A data frame is a list of margins, or else a matrix.
  for (name in setdiff(names(call$arguments), c("marginal", "support", "probs"))) {
    given <- call$arguments[[name]]
    if (is.data.frame(given)) result$arguments[[name]] <- as.matrix(given)
  }
  result$version <- peer_version(call$package, call$libraries)
  result$libraries <- as.list(Filter(dir.exists, unique(call$libraries)))
  result$value <- plain(call$value)
  if (grepl("^(ordsample|rmv)", call$name) && !is.null(call$arguments) && !call$failed) {
    result$drawn <- draw_again(call)
  }
  result
}

quoted <- function(text) {
  escaped <- function(one) {
    codes <- as.integer(iconv(enc2utf8(one), "UTF-8", "UTF-16BE", "?", toRaw = TRUE)[[1]])
    paste(sprintf("\\u%02x%02x", codes[c(TRUE, FALSE)], codes[c(FALSE, TRUE)]), collapse = "")
  }
  unusual <- grepl("[^A-Za-z0-9 ._]", text, useBytes = TRUE)
  text[unusual] <- vapply(text[unusual], escaped, "")
  sprintf("\"%s\"", text)
}

bracketed <- function(items) paste0("[", paste(items, collapse = ","), "]")

# Numbers go to a file of their own, bit for bit, and the JSON says where they are.
as_json <- function(x) {
  if (isS4(x)) x <- plain(x)
  if (is.null(x)) {
    return("null")
  }
  content <- if (is.list(x)) {
    paste0("\"items\":", bracketed(vapply(x, as_json, "")))
  } else if (is.numeric(x) || is.logical(x)) {
    writeBin(as.double(x), numbers, endian = "little")
    written <<- written + length(x)
    shape <- if (length(dim(x)) > 1) dim(x) else length(x)
    sprintf("\"end\":%.0f,\"shape\":%s", written, bracketed(sprintf("%.0f", shape)))
  } else {
    paste0("\"text\":", bracketed(quoted(if (is.atomic(x)) as.character(x) else class(x))))
  }
  names <- bracketed(quoted(names(x)))
  sprintf("{\"type\":\"%s\",\"names\":%s,%s}", typeof(x), names, content)
}

# The functions that the script's text calls, as far as it can be parsed.
called_names <- function(path) {
  tryCatch(unique(all.names(parse(path, keep.source = FALSE))), error = function(e) character())
}

all_notes <- function() {
  unlist(lapply(dir(folder, "^notes-", full.names = TRUE), read_notes), recursive = FALSE)
}

write_evidence <- function(status) {
  notes <- all_notes()
  is_call <- vapply(notes, function(note) !is.null(note$id), NA)
  remarks <- function(kind) as.list(unique(unlist(lapply(notes[!is_call], `[[`, kind))))
  ending <- list(
    status = status, started = file.exists(file.path(folder, "started")),
    ended = file.exists(file.path(folder, "counts-script")),
    other_processes = length(dir(folder, "^counts-[0-9]")),
    remarks = remarks("remark"), loaded = remarks("loaded"), defined = remarks("defined"),
    called = as.list(called_names(requested("command")[[1]]))
  )
  calls <- if (any(is_call)) distinct_calls(notes[is_call])
  lines <- c(as_json(ending), vapply(calls, function(call) as_json(evidence(call)), ""))
  close(numbers)
  writeLines(lines, file.path(folder, "evidence"))
}

status <- run_script()
numbers <- file(file.path(folder, "numbers"), "wb")
written <- 0
write_evidence(status)
