# Finds the code that never ran. Before a statement runs, each of its branches, loops and functions
# gets a probe: a call that notes its own number in a file, which the script's workers share.

probes <- list() # The lines and the code of each.
probe_file <- file.path(folder, "probes")

# It has an environment of its own, since it travels to workers with the script's functions.
prober <- new.env(parent = baseenv())
prober$path <- probe_file
prober$done <- logical()
prober$ran <- eval(envir = prober, quote(function(number) {
  if (is.na(done[number])) {
    done[number] <<- TRUE
    cat(paste0(number, "\n"), file = path, append = TRUE)
  }
}))

# Any other function may show its arguments' code, as t.test does, or name a column after it. So
# probes go only into the arguments of these.
TRANSPARENT <- c(
  "{", "(", "<-", "<<-", "=", "if", "for", "while", "repeat", "function", "switch", "ifelse",
  "return",
  "invisible", "+", "-", "*", "/", "c", "cat", "message", "paste", "paste0", "print", "sprintf",
  "writeLines", "local", "suppressMessages", "suppressWarnings", "try", "tryCatch", "apply",
  "lapply", "Map", "mapply", "replicate", "sapply", "vapply"
)
# These could take a function apart or write it to a file, so a script that calls one keeps its
# functions as they are.
SHOWING_FUNCTIONS <- c(
  "body", "dput", "dump", "save", "save.image", "saveRDS", "serialize", "write_rds"
)
LEAVING <- c("return", "stop", "next", "break", "quit", "q")
follows_functions <- TRUE

lines_of <- function(reference) as.integer(reference)[c(1, 3)]

# Registers `code`, and returns its number. It counts as never run until its probe is called.
add_probe <- function(code, lines) {
  if (called(code) == "{") {
    if (length(code) == 1) return(0L)
    inner <- attr(code, "srcref")
    if (length(inner)) lines <- c(lines_of(inner[[2]])[1], lines_of(inner[[length(code)]])[2])
    code <- code[[2]]
  }
  probes[[length(probes) + 1]] <<- list(lines = lines, code = deparse(code, nlines = 1))
  length(probes)
}

# `code` with its probes. `reference` is the srcref of the statement that holds it.
probed <- function(code, reference) {
  name <- called(code)
  # A guard that holds has a branch that never ran too, which is its stop.
  if (name == "stopifnot") add_probe(code, lines_of(reference))
  if (!name %in% TRANSPARENT) return(code)
  if (name == "function" && !follows_functions) return(code)
  # The positions of the parts that may not run.
  optional <- switch(name, `if` = , ifelse = 3:4, `for` = 4, `while` = , `function` = 3,
                     switch = seq_along(code)[-(1:2)])
  if (name == "function" && !is.null(code[4][[1]])) reference <- code[[4]]
  may_have_left <- FALSE
  for (at in if (name == "function") 3 else seq_along(code)) {
    if (identical(code[[at]], quote(expr = )) || !(is.call(code[[at]]) || at %in% optional)) next
    if (name == "{" && length(attr(code, "srcref"))) reference <- attr(code, "srcref")[[at]]
    part <- code[[at]]
    is_optional <- at %in% optional || may_have_left
    number <- if (is_optional) add_probe(part, lines_of(reference)) else 0L
    may_have_left <- name == "{" && (may_have_left || any(LEAVING %in% all.names(part)))
    part <- probed(part, reference)
    if (number) {
      part <- call("{", as.call(list(call("$", prober, quote(ran)), number)), part)
      attr(part, "srcref") <- rep(list(reference), 3) # So that a call within knows its line.
    }
    code[at] <- list(part)
  }
  code
}

unrun_code <- function() {
  ran <- if (file.exists(probe_file)) as.integer(readLines(probe_file))
  unrun <- probes[setdiff(seq_along(probes), ran)]
  # A function without probes never ran if nothing names it after its definition.
  used <- unlist(lapply(sites, function(site) setdiff(site$uses, site$defines)))
  for (site in if (!follows_functions) sites) {
    if (length(site$defines) && !site$defines %in% used) {
      unrun[[length(unrun) + 1]] <- list(lines = site$lines, code = site$defines)
    }
  }
  unrun
}
