# The R half of the bridge: loads an implementation and calls into it.

# The report's listing calls detach() bare, which would drop whichever package is on top, and it
# redefines q(). So it gets an environment of its own, in which detach() does nothing.
load_files <- function(paths) {
  suppressPackageStartupMessages({
    library(evd)
    library(foreach)
    library(iterators)
  })
  registerDoSEQ() # Forked workers would ignore the seed.
  home <- new.env(parent = globalenv())
  home$detach <- function(...) invisible(NULL)
  for (path in paths) sys.source(path, envir = home, toplevel.env = globalenv())
  home
}

# Python writes R's dots as underscores, and some R names have underscores of their own.
call_ported <- function(home, name, args) {
  dotted <- function(names) gsub("_", ".", names, fixed = TRUE)
  fun <- get(if (exists(name, home)) name else dotted(name), home, mode = "function")
  known <- names(args) %in% names(formals(fun))
  if (!all(known)) names(args)[!known] <- dotted(names(args)[!known])
  suppressWarnings(do.call(fun, args, envir = home))
}

seed_stream <- function(seed, sample_kind) {
  suppressWarnings(set.seed(seed, "Mersenne-Twister", "Inversion", sample_kind))
}

versions <- function() {
  list(R = as.character(getRversion()), evd = utils::packageDescription("evd")$Version)
}
