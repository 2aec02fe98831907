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
  sort_in_english()
  guard_survreg()
  registerDoSEQ() # Forked workers would ignore the seed.
  home <- new.env(parent = globalenv())
  home$detach <- function(...) invisible(NULL)
  home$ported <- function(name, ...) call_ported(home, name, list(...))
  for (path in paths) sys.source(path, envir = home, toplevel.env = globalenv())
  home
}

# The order of text, and so of a factor's levels, depends on the locale. The port follows English.
sort_in_english <- function() {
  is_english <- function() identical(order(c("B", "a")), 2:1)
  for (locale in c("en_US.UTF-8", "C.UTF-8")) {
    if (!is_english()) suppressWarnings(Sys.setlocale("LC_COLLATE", locale))
    if (capabilities("ICU")) icuSetCollate(locale = "en_US")
  }
  if (!is_english()) stop("R needs ICU or the locale en_US.UTF-8, to sort text as in English")
}

# If survreg's first guess overflows, it gets too few starting values from coxph.wtest, and then
# writes beyond them, which later crashes R. So that is made an error.
guard_survreg <- function() {
  solve_for_start <- survival::coxph.wtest
  if (isTRUE(attr(solve_for_start, "is_guarded"))) return()
  guarded <- function(var, b, ...) {
    found <- solve_for_start(var, b, ...)
    if (length(found$solve) < length(b)) stop("survreg found no start")
    found
  }
  utils::assignInNamespace("coxph.wtest", structure(guarded, is_guarded = TRUE), "survival")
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
  # evd's fits have no coef method, so the port's stands for their fitted.
  if (name == "coef" && inherits(args[[1]], "evd")) fun <- fitted
  if (name == "anova") { # evd's looks its fits up by their names.
    is_fit <- !nzchar(names(args))
    symbols <- paste0("fit", which(is_fit))
    home <- list2env(setNames(args[is_fit], symbols), parent = home)
    args[is_fit] <- lapply(symbols, as.name)
  }
  # Some of R's searches never end, such as a profile along a flat likelihood.
  setTimeLimit(elapsed = seconds_allowed, transient = TRUE)
  on.exit(setTimeLimit())
  withCallingHandlers(
    do.call(fun, c(args, as_in_r_4.2(name, args)), envir = home),
    warning = function(condition) {
      warned <<- union(warned, conditionMessage(condition))
      tryInvokeRestart("muffleWarning")
    }
  )
}

seconds_allowed <- Inf
warned <- character()

take_warnings <- function() {
  on.exit(warned <<- character())
  warned
}

seed_stream <- function(seed, kind, sample_kind) {
  suppressWarnings(set.seed(seed, kind, "Inversion", sample_kind))
}

versions <- function() {
  list(R = as.character(getRversion()), evd = utils::packageDescription("evd")$Version)
}
