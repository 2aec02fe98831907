# The R half of the bridge: loads an implementation and calls into it.

# The report's listing calls detach() bare, which would drop whichever package is on top, and it
# redefines q(). So it gets an environment of its own, in which detach() does nothing.
load_files <- function(paths) {
  suppressPackageStartupMessages({
    library(boot)
    library(MASS)
    library(survival)
    library(evd)
    library(foreach)
    library(iterators)
  })
  options(device = function() pdf(NULL))
  registerDoSEQ() # Forked workers would ignore the seed.
  home <- new.env(parent = globalenv())
  home$detach <- function(...) invisible(NULL)
  home$ported <- function(name, ...) call_ported(home, name, list(...))
  for (path in paths) sys.source(path, envir = home, toplevel.env = globalenv())
  home
}

# Python writes R's dots as underscores, and some R names have underscores of their own.
dotted <- function(names) gsub("_", ".", sub("_$", "", names), fixed = TRUE)

find_ported <- function(home, name) {
  if (name == "nextRNGStream") return(function(seed) parallel::nextRNGStream(as.integer(seed)))
  found <- get0(name, home, mode = "function")
  if (is.null(found)) get0(dotted(name), home, mode = "function") else found
}

# The port follows R 4.2. These arguments make a later R do as that one does.
as_in_r_4.2 <- function(name, args) {
  takes <- function(argument) argument %in% names(formals(getS3method(name, "default")))
  if (name == "density" && takes("old.coords")) return(list(old.coords = TRUE))
  if (name == "quantile" && takes("fuzz") && isTRUE(args$type <= 3)) return(list(fuzz = 0))
}

call_ported <- function(home, name, args) {
  fun <- find_ported(home, name)
  if (is.null(fun)) stop("could not find function ", name)
  known <- names(args) %in% names(formals(fun))
  if (!all(known)) names(args)[!known] <- dotted(names(args)[!known])
  if (name == "anova") { # evd's looks its fits up by their names.
    is_fit <- !nzchar(names(args))
    symbols <- paste0("fit", which(is_fit))
    home <- list2env(setNames(args[is_fit], symbols), parent = home)
    args[is_fit] <- lapply(symbols, as.name)
  }
  suppressWarnings(do.call(fun, c(args, as_in_r_4.2(name, args)), envir = home))
}

seed_stream <- function(seed, kind, sample_kind) {
  suppressWarnings(set.seed(seed, kind, "Inversion", sample_kind))
}

versions <- function() {
  list(R = as.character(getRversion()), evd = utils::packageDescription("evd")$Version)
}
