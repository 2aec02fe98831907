# Lists the calls in some scripts, and what the installed packages export. It runs none of the
# scripts' code, and loads none of their packages.
#
# The first argument is a folder. It holds each script's code as 1.R, 2.R and so on, their real
# folders in folders.txt, and the ported names in ported.txt. It receives found.rds. The second
# argument is this file's folder.
given <- commandArgs(TRUE)
source(file.path(given[2], "code.R"))
source(file.path(given[2], "exports.R"))
read_text <- function(path) readLines(path, warn = FALSE, encoding = "UTF-8")
PORTED <- read_text(file.path(given[1], "ported.txt"))

KEYWORDS <- c("function", "if", "for", "while", "repeat", "break", "next", "return", "%/%")
MAKING_FUNCTIONS <- c(
  "function", "approxfun", "ecdf", "match.fun", "splinefun", "stepfun", "Vectorize"
)
ATTACHING <- c("library", "require", "p_load")
# The position at which each of these takes a function. Any other takes one only by these names.
FUNCTION_AT <- c(
  aggregate = 3, apply = 3, by = 3, do.call = 1, Filter = 1, Find = 1, integrate = 1, lapply = 2,
  Map = 1, mapply = 1, nlm = 1, optim = 2, optimHess = 2, optimise = 1, optimize = 1, outer = 3,
  Position = 1, Reduce = 1, sapply = 2, sweep = 4, tapply = 3, uniroot = 1, vapply = 2,
  Vectorize = 1, boot = 2, mclapply = 2, map = 2, map_dbl = 2
)
FUNCTION_NAMES <- c("FUN", "fn", "gr", "statistic", ".f")

is_function_name <- function(name) {
  grepl("^([.[:alpha:]]|%.+%$)", name) && !name %in% KEYWORDS
}

# The functions that a call passes by name, as in sapply(x, median).
passed_functions <- function(name, parts) {
  labels <- if (is.null(names(parts))) character(length(parts)) else names(parts)
  at <- which(labels %in% c(FUNCTION_NAMES, if (name %in% names(FUNCTION_AT)) c("f", "what")))
  if (!length(at) && name %in% names(FUNCTION_AT)) {
    before <- FUNCTION_AT[[name]] - sum(labels %in% c("X", "MARGIN", "INDEX", "by", "par", "data"))
    at <- which(!nzchar(labels))[before]
  }
  passed <- Filter(function(x) is.name(x) || is.character(x), parts[at[!is.na(at)]])
  Filter(is_function_name, vapply(passed, as.character, ""))
}

# An argument as a literal of Python's, or "..." if it is none.
as_literal <- function(code) {
  if (called(code) == "~") { # A formula's terms, and then its variables.
    return(sprintf("(%s, %s)", as_list(terms_of(code[[length(code)]])), as_list(all.vars(code))))
  }
  if (called(code) %in% c("c", "list")) {
    parts <- vapply(arguments(code), as_literal, "")
    if (is.null(names(parts))) return(sprintf("[%s]", toString(parts)))
    return(sprintf("{%s}", toString(paste0(encodeString(names(parts), quote = '"'), ": ", parts))))
  }
  if (is.character(code) && !is.na(code)) return(encodeString(code, quote = '"'))
  if (is.numeric(code) && is.finite(code)) return(as.character(code))
  if (isTRUE(code)) "True" else if (isFALSE(code)) "False" else "..."
}

as_list <- function(texts) sprintf("[%s]", toString(encodeString(texts, quote = '"')))

terms_of <- function(code) {
  is_operator <- called(code) %in% c("+", "-", "*", ":", "(")
  if (is_operator) as.character(unlist(lapply(arguments(code), terms_of))) else deparse1(code)
}

scan_script <- function(path, folder) {
  calls <- list()
  own <- new.env()
  variables <- new.env()
  spelt <- new.env() # The texts that each variable lists, which may be packages.
  attached <- done <- loaders <- character()

  scan_file <- function(path, shown_as) {
    done <<- c(done, normalizePath(path))
    code <- read_text(path)
    script <- parse(text = code, srcfile = srcfilecopy(shown_as, code), keep.source = TRUE)
    tokens <- utils::getParseData(script)
    is_call <- tokens$token %in% c("SYMBOL_FUNCTION_CALL", "SPECIAL")
    # The lines on which each name is called, in order. Each call that is met takes the next.
    lines_of <- list2env(split(tokens$line1[is_call], gsub("`", "", tokens$text[is_call])))
    met <- new.env()

    # `within` is the number of the call among whose arguments this one stands, or 0.
    note <- function(name, line, within, package = "", role = "call", literals = "") {
      if (role != "passed" && !is.null(lines_of[[name]])) {
        met[[name]] <- min(sum(met[[name]], 1), length(lines_of[[name]]))
        line <- lines_of[[name]][met[[name]]]
      }
      calls[[length(calls) + 1]] <<-
        c(shown_as, line, name, package, role, within, length(attached), literals)
      line
    }

    walk <- function(code, line, within, is_used) {
      if (is.pairlist(code)) { # A function's parameters.
        for (name in names(code)) variables[[name]] <- TRUE
        for (default in arguments(c(0, code))) walk(default, line, within, TRUE)
      }
      if (!is.call(code)) return()
      name <- called(code)
      parts <- arguments(code)
      note_definitions(code, name, parts)
      if (!nzchar(name)) walk(code[[1]], line, within, TRUE)
      if (is_function_name(name)) {
        package <- if (is.call(code[[1]])) as.character(code[[1]][[2]]) else ""
        literals <- if (name %in% PORTED) literals_of(parts) else ""
        line <- note(name, line, within, package, if (is_used) "used" else "call", literals)
        within <- length(calls)
        for (passed in passed_functions(name, parts)) note(passed, line, within, role = "passed")
        if (name %in% ATTACHING) attached <<- union(attached, packages_named(name, parts))
        if (name == "%>%" && is.name(parts[[2]])) note(as.character(parts[[2]]), line, within)
        if (name == "source") follow_source(parts, line)
      }
      has_statements <- name %in% c("{", "if", "for", "while", "function", "print", "invisible")
      for (part in parts) walk(part, line, within, !has_statements)
    }

    follow_source <- function(parts, line) {
      named <- if (length(parts) && is.character(parts[[1]])) parts[[1]]
      helper <- Find(file.exists, c(named, file.path(folder, named)))
      if (is.null(helper)) return(note("source of a file that is not there", line, 0))
      if (!normalizePath(helper) %in% done) scan_file(helper, named)
    }

    references <- attr(script, "srcref")
    for (at in seq_along(script)) {
      statement <- script[[at]]
      # As in lapply(packages, require, character.only = TRUE).
      is_loading <- attaches_by_variable(statement) || any(loaders %in% all.names(statement))
      if (is_loading && !(is_assignment(statement) && called(statement[[3]]) == "function")) {
        named <- mget(all.vars(statement), spelt, ifnotfound = list(NULL))
        attached <<- union(attached, c(unlist(named), listed_texts(statement)))
      }
      walk(statement, references[[at]][1], 0, FALSE)
    }
  }

  note_definitions <- function(code, name, parts) {
    if (is_assignment(code) && nzchar(assigned <- target(code)[1])) {
      if (called(parts[[2]]) %in% MAKING_FUNCTIONS) own[[assigned]] <- TRUE
      spelt[[assigned]] <- listed_texts(parts[[2]])
      if (attaches_by_variable(parts[[2]])) loaders <<- c(loaders, assigned)
      # After fit <- fit(x), the name is still a function that the script does not define.
      calls_itself <- assigned %in% setdiff(all.names(parts[[2]]), all.vars(parts[[2]]))
      if (!calls_itself) variables[[assigned]] <- TRUE
    }
    if (name %in% c("setGeneric", "for")) variables[[as.character(parts[[1]])[1]]] <- TRUE
  }

  scan_file(path, "")
  list(calls = as.character(unlist(calls)), own = names(own), variables = names(variables),
       attached = attached)
}

attaches_by_variable <- function(code) {
  if (!is.call(code) || !any(ATTACHING %in% all.names(code))) return(FALSE)
  "character.only" %in% names(code) || any(vapply(arguments(code), attaches_by_variable, NA))
}

# The texts that `code` lists as it would the names of packages.
listed_texts <- function(code) {
  texts <- if (is.character(code) || called(code) %in% c("c", "list")) quoted_texts(code) else
    if (is.call(code)) unlist(lapply(Filter(is.call, arguments(code)), listed_texts))
  grep("^[[:alpha:]][[:alnum:].]+$", texts, value = TRUE)
}

literals_of <- function(parts) {
  labels <- if (is.null(names(parts))) character(length(parts)) else names(parts)
  literals <- vapply(parts, as_literal, "")
  sprintf("[%s]", toString(sprintf("(%s, %s)", encodeString(labels, quote = '"'), literals)))
}

packages_named <- function(name, parts) {
  if (isTRUE(parts$character.only)) parts <- Filter(is.character, parts)
  if (!is.null(names(parts))) parts <- parts[names(parts) %in% c("", "package")]
  if (name != "p_load") parts <- parts[seq_along(parts) == 1]
  vapply(Filter(function(x) is.name(x) || is.character(x), parts), as.character, "")
}

folders <- read_text(file.path(given[1], "folders.txt"))
scripts <- lapply(seq_along(folders), function(at) {
  path <- file.path(given[1], paste0(at, ".R"))
  tryCatch(scan_script(path, folders[at]), error = function(e) list(error = conditionMessage(e)))
})
called_names <- unique(unlist(lapply(scripts, function(x) x$calls[seq_along(x$calls) %% 8 == 3])))
found <- list(scripts = scripts, packages = installed_exports(called_names))
saveRDS(found, file.path(given[1], "found.rds"), compress = FALSE, version = 2)
