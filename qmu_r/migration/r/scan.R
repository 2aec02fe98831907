# Lists the calls in a script without running it, a line for each, with tabs between these:
# the file, the line, the function, its package if written, what it is, and its named arguments.
# The script is the first argument, and this file's folder the second.
given <- commandArgs(TRUE)
source(file.path(given[2], "code.R"))

# The arguments by which R's functions take another function.
TAKE_FUNCTIONS <- c("FUN", "f", "fn", "gr", "what", "statistic")
own <- variables <- done <- character()
calls <- list()

# The function that `code` passes by name, as in sapply(x, median), if any.
passed_functions <- function(code) {
  definition <- get0(called(code), as.environment(2), mode = "function")
  matched <- tryCatch(match.call(definition, code), error = function(e) code)
  passed <- as.list(matched)[intersect(names(matched), TAKE_FUNCTIONS)]
  Filter(function(x) is.name(x) || (is.character(x) && length(x) == 1), passed)
}

scan_file <- function(path, shown_as) {
  done <<- c(done, normalizePath(path))
  code <- readLines(path, warn = FALSE, encoding = "UTF-8")
  script <- parse(text = code, srcfile = srcfilecopy(shown_as, code), keep.source = TRUE)
  tokens <- utils::getParseData(script)
  tokens <- tokens[tokens$token %in% c("SYMBOL_FUNCTION_CALL", "SPECIAL", "PIPE"), ]
  # The lines on which each name is called, in order. Each call that is met takes the next.
  lines_of <- list2env(split(tokens$line1, gsub("`", "", tokens$text)))

  note <- function(name, line, is_plot, package = "", named = NULL, is_passed = FALSE) {
    if (!is_passed && length(lines_of[[name]])) {
      line <- lines_of[[name]][1]
      lines_of[[name]] <- lines_of[[name]][-1]
    }
    calls[[length(calls) + 1]] <<- list(
      file = shown_as, line = line, name = name, package = package, is_plot = is_plot,
      is_passed = is_passed, named = paste(named[nzchar(named)], collapse = ",")
    )
    line
  }

  walk <- function(code, line, is_plot) {
    if (is.pairlist(code)) { # A function's parameters.
      variables <<- c(variables, names(code))
      for (default in arguments(c(0, code))) walk(default, line, is_plot)
    }
    if (!is.call(code)) return()
    name <- called(code)
    parts <- arguments(code)
    if (is_assignment(code)) {
      is_function <- called(parts[[2]]) == "function"
      if (is_function) own <<- c(own, target(code))
      # After fit <- fit(x), the name is still a function that the script does not define.
      calls_itself <- target(code) %in% setdiff(all.names(parts[[2]]), all.vars(parts[[2]]))
      if (!calls_itself) variables <<- c(variables, target(code))
    }
    if (name %in% c("setGeneric", "for")) variables <<- c(variables, as.character(parts[[1]]))
    if (!nzchar(name)) walk(code[[1]], line, is_plot)
    if (grepl("^([.[:alpha:]]|%.+%$)", name) && !name %in% c(KEYWORDS, "%/%")) {
      is_plot <- is_plot || draws(name)
      package <- if (is.call(code[[1]])) as.character(code[[1]][[2]]) else ""
      line <- note(name, line, is_plot, package, names(parts))
      for (passed in passed_functions(code)) {
        note(as.character(passed), line, is_plot, is_passed = TRUE)
      }
    }
    helper <- sourced_path(code)
    if (!is.null(helper) && !normalizePath(helper) %in% done) scan_file(helper, helper)
    if (name == "source" && is.null(helper)) note("source of a file that is not there", line, FALSE)
    for (part in parts) walk(part, line, is_plot)
  }
  for (at in seq_along(script)) walk(script[[at]], attr(script, "srcref")[[at]][1], FALSE)
}

KEYWORDS <- c("function", "if", "for", "while", "repeat", "break", "next", "return")
draws <- function(name) {
  name %in% c(getNamespaceExports("graphics"), getNamespaceExports("grDevices"), PLOTS) ||
    grepl("^(geom|stat|scale|theme|facet|coord|element|guide|position)_|^plot[.]|^gg[a-z]+$", name)
}
PLOTS <- c(
  "aes", "annotate", "autoplot", "bwplot", "grid.arrange", "guides", "histogram", "labs", "qplot",
  "qqline", "qqnorm", "qqplot", "theme", "windows", "xlab", "xlim", "xyplot", "ylab", "ylim"
)

tryCatch(scan_file(given[1], ""), error = function(e) {
  cat(conditionMessage(e), "\n", file = stderr())
  quit("no", 1)
})
for (each in calls) {
  is_own <- !nzchar(each$package) && each$name %in% own
  is_variable <- !nzchar(each$package) && each$name %in% variables
  kind <- if (is_own || (is_variable && each$is_passed)) "own" else if (each$is_plot) "plot" else
    if (is_variable) "variable" else "call"
  fields <- c(each$file, each$line, each$name, each$package, kind, each$named)
  writeLines(enc2utf8(paste(fields, collapse = "\t")), useBytes = TRUE)
}
