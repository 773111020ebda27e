# A function's fingerprint for a checkpoint: a hash of its code and of all values that it refers to.
#
# An object from a package is identified by the package's name. Anything else is reduced to vectors
# and their attributes. An object without a comparable value, such as a pointer, is listed among
# the `doubts`, about which the checkpoint warns.

fingerprint <- function(f) {
  walk <- list2env(list(places = list(), read = list(), doubts = NULL, words = NULL))
  parts <- list(by_value(f, walk), user_methods(walk))
  # The header names R's version.
  bytes <- serialize(parts, NULL, version = 2)[-(1:14)]
  file <- tempfile(tmpdir = tempdir(check = TRUE))
  on.exit(unlink(file))
  writeBin(bytes, file)
  list(digest = unname(tools::md5sum(file)), doubts = as.list(walk$doubts), read = walk$read)
}

doubt <- function(walk, what) {
  walk$doubts <- union(walk$doubts, what)
  what
}

# Where code was read from, and data.table's pointer to itself.
incidental <- c("srcref", "srcfile", "wholeSrcref", ".internal.selfref")

by_value <- function(x, walk) {
  if (is.symbol(x)) {
    return(list("symbol", as.character(x)))
  }
  if (inherits(x, "srcref")) {
    return(by_value(NULL, walk))
  }
  if (isS4(x) && !is.null(definition <- s4_definition(x, walk))) {
    return(definition)
  }
  extras <- as.list(attributes(x))
  extras <- extras[sort(setdiff(as.character(names(extras)), incidental), method = "radix")]
  walk$words <- union(walk$words, extras[["class"]])
  if (is.language(x) && is.environment(extras[[".Environment"]])) {
    extras[[".Environment"]] <- NULL
    return(list(code_value(`attributes<-`(x, NULL), environment(x), walk), each(extras, walk)))
  }
  list(typeof(x), content(x, walk), each(extras, walk))
}

each <- function(items, walk) {
  list(enc2utf8(as.character(names(items))), lapply(unname(items), by_value, walk))
}

content <- function(x, walk) {
  switch(typeof(x),
    "NULL" = , S4 = , object = NULL,
    builtin = , special = deparse(x),
    closure = function_value(x, walk),
    environment = environment_value(x, walk),
    list = , expression = , language = , pairlist = each(as.list(unclass(x)), walk),
    logical = , integer = , double = , complex = , raw = , character = {
      attributes(x) <- NULL
      if (is.character(x)) x <- enc2utf8(x)
      x[seq_along(x)] # A fresh copy has none of the flags that serialize() would write.
    },
    doubt(walk, sprintf("an object of type %s", typeof(x)))
  )
}

# The methods package keeps caches in generics and classes.
s4_definition <- function(x, walk) {
  if (methods::is(x, "genericFunction")) {
    walk$words <- union(walk$words, x@generic)
    list(as.vector(x@generic), by_value(body(x), walk))
  } else if (methods::is(x, "refClassRepresentation")) {
    doubt(walk, sprintf("the methods of the class %s", x@className))
  } else if (methods::is(x, "classRepresentation")) {
    walk$words <- union(walk$words, names(x@contains))
    each(list(as.vector(x@className), x@slots, x@prototype, x@validity), walk)
  }
}

# Returns the position of `x` among the objects visited. A new one is added, and gives 0.
visit <- function(x, walk) {
  at <- Position(function(one) identical(one, x), walk$places, nomatch = 0L)
  if (!at) walk$places <- c(walk$places, list(x))
  at
}

function_value <- function(f, walk) {
  code <- call("function", formals(f), body(f))
  if (at <- visit(f, walk)) at else code_value(code, environment(f), walk)
}

is_package <- function(place) {
  isNamespace(place) || identical(place, baseenv()) || identical(place, emptyenv()) ||
    grepl("^(package|imports):|^Autoloads$", environmentName(place)[1])
}

code_value <- function(code, home, walk) {
  if (is_package(home)) {
    return(list(unname(environmentName(home)), by_value(code, walk)))
  }
  free <- free_names(code)
  walk$words <- union(walk$words, c(free$variables, free$texts))
  doubt(walk, sprintf("what it reaches through %s()", free$indirect))
  # Text may name a function, as for do.call() and sapply().
  texts <- free$texts[!is.na(free$texts) & nchar(free$texts, "bytes") %in% 1:200]
  called <- Filter(function(name) !is.null(find_function(name, home)), texts)
  names <- unique(c(sub("^\\.\\.[0-9]+$", "...", free$variables), called))
  values <- lapply(names, variable_value, home, walk)
  list(by_value(code, walk), values, each(lapply(free$options, getOption), walk))
}

variable_value <- function(name, home, walk) {
  while (!identical(home, emptyenv()) && !exists(name, home, inherits = FALSE)) {
    home <- parent.env(home)
  }
  if (is_package(home)) {
    if (name == ".GlobalEnv") doubt(walk, "what it reaches through .GlobalEnv")
    return(unname(environmentName(home)))
  }
  value <- bound_value(name, home)
  walk$read <- c(walk$read, list(list(name, value)))
  # A call passes over variables that are not functions.
  hidden <- if (!is.function(value)) find_function(name, parent.env(home))
  own <- typeof(hidden) == "closure" && !is_package(environment(hidden))
  list(by_value(value, walk), if (own) by_value(hidden, walk))
}

find_function <- function(name, home) {
  tryCatch(get0(name, home, mode = "function"), error = function(e) NULL)
}

# An argument that was left out has no value.
bound_value <- function(name, home) {
  if (bindingIsActive(name, home)) {
    return(activeBindingFunction(name, home))
  }
  code <- if (name == "...") as.call(list(list, quote(...))) else as.name(name)
  tryCatch(eval(code, home), error = function(e) NULL)
}

environment_value <- function(place, walk) {
  if (inherits(place, "python.builtin.object")) {
    doubt(walk, "a Python object")
  } else if (identical(place, globalenv())) {
    doubt(walk, "what it reaches through the global environment")
  } else if (is_package(place)) {
    unname(environmentName(place))
  } else if (at <- visit(place, walk)) {
    at
  } else {
    names <- sort(ls(place, all.names = TRUE, sorted = FALSE), method = "radix")
    each(sapply(names, bound_value, place, simplify = FALSE), walk)
  }
}

# Dispatch reaches methods that no code names: the user's own, for the generics and classes met.
user_methods <- function(walk) {
  places <- Filter(Negate(is_package), lapply(seq_along(search()), as.environment))
  names <- sort(unique(as.character(unlist(lapply(places, names)))), method = "radix")
  names <- names[grepl(".", names, fixed = TRUE)]
  found <- list()
  repeat {
    fresh <- Filter(function(name) is_method(name, walk$words), setdiff(names, names(found)))
    if (!length(fresh)) return(found)
    found[fresh] <- lapply(fresh, variable_value, globalenv(), walk)
  }
}

is_method <- function(name, words) {
  if (grepl("^\\.__[CT]__", name)) {
    return(sub("^\\.__[CT]__([^:]*).*", "\\1", name) %in% c(words, "initialize", "Ops", "Arith"))
  }
  dots <- gregexpr(".", name, fixed = TRUE)[[1]]
  generics <- substring(name, 1, dots - 1)
  real <- vapply(generics, function(x) nzchar(x) && exists(x, globalenv(), mode = "function"), NA)
  any(real & (generics %in% words | substring(name, dots + 1) %in% words)) &&
    exists(name, globalenv(), mode = "function")
}
