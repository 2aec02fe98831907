# What Python asks of R. Values arrive as values, and no text of the caller's is ever run as code.

# Evaluates `code`, and returns its value or its error, with its warnings and messages.
attempt <- function(code) {
  warnings <- messages <- character()
  outcome <- tryCatch(
    withCallingHandlers(
      list(value = code),
      warning = function(w) {
        warnings <<- c(warnings, conditionMessage(w))
        tryInvokeRestart("muffleWarning")
      },
      message = function(m) {
        if (!inherits(m, "packageStartupMessage")) messages <<- c(messages, conditionMessage(m))
        tryInvokeRestart("muffleMessage")
      }
    ),
    error = function(e) list(value = NULL, error = conditionMessage(e)),
    interrupt = function(e) list(value = NULL, is_interrupted = TRUE)
  )
  list(outcome[["value"]], as.character(outcome$error), unique(warnings), messages,
       isTRUE(outcome$is_interrupted), globalenv()$.Random.seed, released())
}

# Runs this file's function `name`, from the random state `seed`.
run <- function(name, seed, ...) {
  if (!is.null(seed)) assign(".Random.seed", seed, globalenv())
  attempt(get(name)(...))
}

# Calls `f` under its `name`. An argument with a symbol is bound to that in `scope`, so that the call
# which a fit keeps is short, and can be evaluated again. The `formulas` see the `variables` there.
call_function <- function(f, name, given, symbols, formulas, variables, scope) {
  list2env(variables, scope)
  for (at in formulas) {
    given[[at]] <- structure(str2lang(given[[at]]), class = "formula", .Environment = scope)
  }
  for (at in which(nzchar(symbols))) {
    assign(symbols[at], given[[at]], scope)
    given[[at]] <- as.name(symbols[at])
    # In brackets, a name that the caller did not choose cannot become a column's.
    if (startsWith(symbols[at], ".")) given[[at]] <- call("(", given[[at]])
  }
  # The name may be that of an argument too, so the function has an environment of its own.
  parent.env(scope) <- list2env(structure(list(f), names = name), parent = parent.env(scope))
  eval(as.call(c(as.name(name), given)), scope)
}

# update() evaluates a fit's call again, with what the caller's variables hold now.
names_in_scope <- function(scope) ls(scope)
refresh_scope <- function(scope, variables) invisible(list2env(variables, scope))

new_scope <- function(parent) new.env(parent = if (is.null(parent)) globalenv() else parent)

# The variables of a formula, or NULL if the text is none. It is parsed, and not run.
formula_variables <- function(text) {
  code <- tryCatch(str2lang(text), error = function(e) NULL)
  if (is.call(code) && identical(code[[1]], quote(`~`))) all.vars(code)
}

# The parameters of `f` and of its methods, and those of them that take a formula.
parameters_of <- function(f, name) {
  all <- list(f)
  with_formula <- character()
  if (isS4(f) && methods::is(f, "genericFunction")) {
    all <- c(all, lapply(methods::findMethods(f), methods::unRematchDefinition))
  }
  s3 <- tryCatch(error = function(e) character(), {
    rownames(attr(suppressWarnings(utils::.S3methods(name, envir = globalenv())), "info"))
  })
  for (class in substring(s3, nchar(name) + 2)) {
    all <- c(all, utils::getS3method(name, class, optional = TRUE, envir = globalenv()))
  }
  own <- lapply(all, function(each) as.list(formals(if (is.primitive(each)) args(each) else each)))
  defaults <- do.call(c, unname(own))
  is_formula <- vapply(defaults, function(x) is.call(x) && identical(x[[1]], quote(`~`)), NA)
  first <- c(names(own[[1]]), "")[1]
  if (paste0(name, ".formula") %in% s3) with_formula <- c(first, "formula")
  list(as.character(names(own[[1]])), as.character(unique(names(defaults))),
       c(with_formula, as.character(names(defaults)[is_formula])))
}

# The names of all the parameters of the functions in the package of `f`, in stats and in base.
parameters_beside <- function(f) {
  home <- if (is.primitive(f)) baseenv() else topenv(environment(f))
  lapply(list(home, asNamespace("stats"), baseenv()), function(each) {
    functions <- Filter(is.function, as.list(each))
    as.character(unique(unlist(lapply(functions, function(one) names(formals(one))))))
  })
}

is_installed <- function(package) nzchar(system.file(package = package))

attach_package <- function(package) library(package, character.only = TRUE)

# The package and those that it attaches, whose functions its users call as its own.
with_attached <- function(package) {
  needed <- names(readRDS(system.file("Meta", "package.rds", package = package))$Depends)
  unique(c(package, unlist(lapply(needed, with_attached))))
}

exports_of <- function(package) {
  data_sets <- if (package != "base") suppressWarnings(utils::data(package = package))$results
  c(getNamespaceExports(package), sub(" .*", "", data_sets[, "Item"]))
}

names_in <- function(package) {
  if (is.null(package)) ls(globalenv()) else unlist(lapply(with_attached(package), exports_of))
}

look_up <- function(package, name) {
  if (is.null(package)) return(get(name, globalenv()))
  package <- Find(function(each) name %in% exports_of(each), with_attached(package))
  tryCatch(getExportedValue(package, name), error = function(e) {
    home <- new.env() # A data set that its package does not load by itself.
    utils::data(list = name, package = package, envir = home)
    get(name, home, inherits = FALSE)
  })
}

set_global <- function(name, value) assign(name, value, globalenv())

source_file <- function(path) source(path, encoding = "UTF-8")

# The function that a script would get for the generic `name`, or stats4's for an S4 object.
generic_for <- function(name, object) {
  s4 <- if (isS4(object)) methods::getGeneric(name, mustFind = FALSE)
  if (is.null(s4)) get(name, globalenv(), mode = "function") else s4
}

# Python has a type for each of these, so they are not kept beside the converted value.
ORDINARY <- c("names", "dim", "dimnames", "levels", "row.names", "tzone", "class")

# What kind of value this is, whether it has more to it than Python's type holds, and its data.
describe <- function(value) {
  if (is.null(value)) return(list("null"))
  if (is.function(value)) return(list("function"))
  if (inherits(value, "POSIXlt")) value <- as.POSIXct(value)
  is_frame <- is.data.frame(value) && all(vapply(value, is_column, NA))
  if (!is_frame && !is.atomic(value)) {
    is_sequence <- is.list(value) && is.null(attributes(value))
    return(list(if (is_sequence) "sequence" else "object"))
  }
  if (is.double(value) && is.null(attributes(value))) return(list("doubles"))
  known <- c("data.frame", "factor", "ordered", "Date", "POSIXct", "POSIXt")
  is_special <- function(part) {
    !all(names(attributes(part)) %in% ORDINARY) || !all(oldClass(part) %in% known) ||
      !is.null(attr(part, "tzone"))
  }
  parts <- if (is_frame) c(list(value), value) else list(value)
  is_labelled <- length(dim(value)) == 1 || (is.array(value) && !is.null(dimnames(value)))
  has_more <- any(vapply(parts, is_special, NA)) || is_labelled ||
    (is.array(value) && is.logical(value) && anyNA(value))
  has_contrasts <- any(vapply(parts, function(part) !is.null(attr(part, "contrasts")), NA))
  data <- if (is_frame) lapply(value, bare) else bare(value)
  if (is_frame) {
    attributes(data) <- list(names = names(value), class = "data.frame",
                             row.names = .row_names_info(value, 0))
  }
  list("data", has_more, is.object(value), has_contrasts && (is_frame || is.factor(value)),
       serialize(data, NULL, version = 2), vapply(if (is_frame) value else list(value), zone_of, ""))
}

zone_of <- function(value) {
  if (!inherits(value, "POSIXct")) return("")
  zone <- c(attr(value, "tzone"), "")[1]
  if (!nzchar(zone)) zone <- suppressWarnings(Sys.timezone())
  if (is.na(zone)) "UTC" else zone
}

in_zone <- function(times, zone) structure(times, tzone = zone)

# Whether arithmetic cell by cell means to R what it does to numpy. Labels make no difference.
are_aligned <- function(one, other) {
  kept <- function(value) attributes(value)[c("tsp", "units")]
  identical(unname(kept(one)), unname(kept(other)))
}

as_frame <- function(columns, rows) structure(columns, class = "data.frame", row.names = rows)

# As R's own arithmetic does, this keeps a class such as that of a time series.
with_attributes_of <- function(cells, original) {
  if (!isS4(original)) attributes(cells) <- attributes(original)
  cells
}

is_column <- function(column) is.atomic(column) && is.null(dim(column))

bare <- function(value) {
  kept <- attributes(value)
  known <- intersect(oldClass(value), c("ordered", "factor", "Date", "POSIXct"))
  if (isS4(value)) value <- value@.Data
  attributes(value) <- NULL
  if (is.raw(value)) value <- as.integer(value)
  attributes(value) <- kept[intersect(names(kept), c("names", "dim", "dimnames", "levels"))]
  oldClass(value) <- if (length(known)) known
  value
}

# A list's or an environment's names, an S4 object's slots, and then any attributes.
fields_of <- function(value) {
  own <- if (is.list(value) || is.environment(value)) names(value)
  as.character(c(own[nzchar(own) & !is.na(own)], setdiff(names(attributes(value)), ORDINARY)))
}

field_of <- function(value, name) {
  if (is.numeric(name)) return(unclass(value)[[name]])
  is_own <- (is.list(value) || is.environment(value)) && name %in% names(value)
  if (is_own) .subset2(if (is.list(value)) value else as.environment(value), name) else
    if (isS4(value)) methods::slot(value, name) else attr(value, name, exact = TRUE)
}

with_field <- function(value, name, part) {
  if (isS4(value) && !is.environment(value)) methods::slot(value, name) <- part else
    value[[name]] <- part
  value
}

length_of <- function(value) length(if (is.list(value)) unclass(value) else fields_of(value))

printed <- function(value) {
  show <- if (isS4(value)) methods::show else print
  paste(utils::capture.output(do.call(show, list(value), TRUE, globalenv())), collapse = "\n")
}

serialised <- function(value, is_plain) {
  serialize(if (is_plain) plain(value) else value, NULL, version = 2)
}

# An R function for the Python function with this `number`. It has the same `parameters`, since
# some packages look at those. `call_python` gets the number and the arguments that were given.
python_function <- function(number, parameters, defaults) {
  home <- new.env(parent = baseenv())
  home$.python <- function(frame, further) {
    named <- setdiff(parameters, "...")
    is_given <- !vapply(named, function(name) eval(call("missing", as.name(name)), frame), NA)
    given <- mget(named[is_given], frame)
    outcome <- call_python(number, given, further, globalenv()$.Random.seed)
    if (!is.null(outcome[[3]])) assign(".Random.seed", outcome[[3]], globalenv())
    if (length(outcome[[2]])) stop(outcome[[2]], call. = FALSE)
    outcome[[1]]
  }
  reg.finalizer(home, function(home) unneeded <<- c(unneeded, number))
  formals <- structure(rep(list(quote(expr = )), length(parameters)), names = parameters)
  formals[names(defaults)] <- defaults
  further <- if ("..." %in% parameters) quote(list(...)) else quote(list())
  as.function(c(formals, call(".python", quote(environment()), further)), home)
}

unneeded <- integer()

# The numbers of the Python functions that R has let go of since this was last asked.
released <- function() {
  on.exit(unneeded <<- integer())
  unneeded
}
