# Marks the script's output with the place that each part of it comes from.
#
# A site is a top-level statement, or a call of cat, print, message or writeLines. Before what a
# site prints, the output has a mark: \001, the site's number, and \002. For a vector or a table
# with names, those follow the number between tabs, so that they are not taken for figures.

sites <- list()
site_now <- 0L
print_calls <- new.env() # The sites of the calls that the running statement has made, by line.

# `lines` are the first and the last line of `code`. `within` is the site of its top-level
# statement, and `locals` the variables that are not the global ones of the same name.
add_site <- function(code, lines, within = length(sites) + 1, locals = character()) {
  shown <- displayed(code)
  shown[shown %in% locals] <- ""
  uses <- named_in(code, function(part) c(all.names(part), quoted_texts(part)), functions)
  sites[[length(sites) + 1]] <<- list(
    lines = lines, within = within, shown = unique(shown), uses = as.character(uses),
    mentions = all.vars(code), is_free_text = called(code) %in% c("cat", "message", "writeLines")
  )
  length(sites)
}

console <- stdout()

mark <- function(site, value = NULL) {
  site_now <<- site
  names <- if (is.atomic(value)) if (length(dim(value)) > 1) colnames(value) else names(value)
  if (length(names)) site <- paste(c(site, gsub("[[:cntrl:]]", " ", names)), collapse = "\t")
  # A mark must never reach a file or a string that the script collects its output in.
  to <- if (identical(stdout(), console)) console else if (sink.number("message") == 2) stderr()
  if (!is.null(to)) writeLines(c("\001", as.character(site), "\002"), to, sep = "")
}

# The site of `call`, which the script's own code has just made from the environment `caller`.
call_site <- function(call, caller) {
  reference <- attr(call, "srcref")
  is_ours <- identical(attr(reference, "srcfile"), attr(script, "srcfile"))
  lines <- if (is_ours) as.integer(reference)[c(1, 3)] else sites[[statement_site]]$lines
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
    do.call(baseenv()[[name]], given, quote = TRUE, envir = caller)
  }
  masks$cat <- function(...) marked("cat", list(...), sys.call(), parent.frame())
  masks$message <- function(...) marked("message", list(...), sys.call(), parent.frame())
  masks$writeLines <- function(...) marked("writeLines", list(...), sys.call(), parent.frame())
  masks$print <- function(x, ...) marked("print", list(x, ...), sys.call(), parent.frame())
}
