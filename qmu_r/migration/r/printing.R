# Marks the script's output with the place that each part of it comes from.
#
# A site is a top-level statement, or a call of cat, print, message or writeLines. Before what a
# site prints, the output has a mark: \001, the site's number, and \002. For a vector or a table
# with names, those follow the number between tabs, so that they are not taken for figures.
# The text of a value that is also recorded stands between \003, its number and \004, and \003\004.

sites <- list()
site_now <- 0L
print_calls <- new.env() # The sites of the calls that the running statement has made, by line.

# `lines` are the first and the last line of `code`. `within` is the site of its top-level
# statement, and `locals` the variables that are not the global ones of the same name.
add_site <- function(code, lines, within = length(sites) + 1, locals = character()) {
  shown <- displayed(code)
  shown[shown %in% locals] <- ""
  is_statement <- within > length(sites)
  is_definition <- is_assignment(code) && called(code[[3]]) == "function"
  sites[[length(sites) + 1]] <<- list(
    lines = lines, within = within, shown = unique(shown), mentions = all.vars(code),
    uses = as.character(named_in(code, names_and_texts)), calls = called(code),
    defines = if (is_definition) target(code), picks = if (is_statement) picked_lists(code)
  )
  length(sites)
}

console <- stdout()

mark <- function(site, value = NULL) {
  site_now <<- site
  names <- if (is.atomic(value)) if (length(dim(value)) > 1) colnames(value) else names(value)
  if (length(names)) site <- paste(c(site, gsub("[[:cntrl:]]", " ", names)), collapse = "\t")
  write_mark("\001", site, "\002")
}

write_mark <- function(...) {
  # A mark must never reach a file or a string that the script collects its output in.
  to <- if (identical(stdout(), console)) console else if (sink.number("message") == 2) stderr()
  if (!is.null(to)) writeLines(as.character(c(...)), to, sep = "")
}

printed_values <- list()

# Evaluates `printing`, and records the `value` that it prints: an object such as a fit, or for
# --strict any value. What the script's own method prints is the script's wording, and no object.
recording <- function(value, printing) {
  is_object <- isS4(value) || (is.list(value) && !identical(class(value), "data.frame"))
  is_wanted <- (is_object || nzchar(settings$STRICT)) && identical(stdout(), console)
  if (!is_wanted || has_own_method(value)) return(printing)
  printed_values[[length(printed_values) + 1]] <<- list(site = site_now, value = plain(value))
  write_mark("\003", length(printed_values), "\004")
  on.exit(write_mark("\003\004"))
  printing
}

has_own_method <- function(value) {
  if (isS4(value)) {
    return(identical(topenv(environment(methods::selectMethod("show", class(value)))), globalenv()))
  }
  names <- outer(c("print", "format", "toString"), class(value), paste, sep = ".")
  any(vapply(names, function(name) !is.null(functions[[name]]), NA))
}

# Whether the script's own code, and not a package's, made the call of `signal` that is running.
is_own_signal <- function(signal) {
  frames <- Filter(function(at) identical(sys.function(at), signal), seq_len(sys.nframe()))
  if (!length(frames)) return(FALSE)
  at <- frames[length(frames)]
  # warning(condition) may pass on a package's warning, but the script has then made it its own.
  identical(topenv(sys.frame(sys.parents()[at])), globalenv())
}

# The site of `call`, which the script's own code has just made from the environment `caller`.
call_site <- function(call, caller) {
  reference <- attr(call, "srcref")
  lines <- if (isTRUE(attr(reference, "srcfile")$is_the_script)) lines_of(reference) else sites[[statement_site]]$lines
  key <- as.character(lines[1])
  for (known in print_calls[[key]]) if (identical(known$call, call)) return(known$site)
  # A call that do.call has built holds values. There could be any number of such calls.
  if (!is.name(call[[1]]) || length(print_calls[[key]]) > 20) return(statement_site)
  locals <- character()
  while (!nzchar(environmentName(caller))) {
    locals <- c(locals, ls(caller, all.names = TRUE))
    caller <- parent.env(caller)
  }
  site <- add_site(call, lines, statement_site, locals)
  print_calls[[key]] <- c(print_calls[[key]], list(list(call = call, site = site)))
  site
}

mask_printing <- function(masks) {
  marked <- function(name, given, call, caller) {
    force(given) # Working out the arguments may print too.
    before <- site_now
    mark(call_site(call, caller), if (name == "print") given[[1]])
    on.exit(mark(before))
    printing <- function() do.call(baseenv()[[name]], given, quote = TRUE, envir = caller)
    if (name == "print") recording(given[[1]], printing()) else printing()
  }
  masks$cat <- function(...) marked("cat", list(...), sys.call(), parent.frame())
  masks$message <- function(...) marked("message", list(...), sys.call(), parent.frame())
  masks$writeLines <- function(...) marked("writeLines", list(...), sys.call(), parent.frame())
  masks$print <- function(x, ...) marked("print", list(x, ...), sys.call(), parent.frame())
  # A document shows a date or a factor by its text, where cat would show its number.
  masks$.inline <- function(value) if (is.object(value)) as.character(value) else value
  # "Read 4 items" is R's own message, but no condition that could be muffled.
  quiet_scan <- scan
  formals(quiet_scan)$quiet <- TRUE
  replace_function("base", "scan", quiet_scan)
}

# A wide page keeps each row of a table on one line. What the script diverts to a file or a string
# keeps the width that it would have had.
widen_console <- function() {
  widest <- 10000L # R allows no wider.
  own <- options(width = widest)$width
  divert <- sink
  replace_function("base", "sink", function(...) {
    divert(...)
    if (getOption("width") != widest) own <<- getOption("width")
    options(width = if (sink.number()) own else widest)
    invisible()
  })
}
