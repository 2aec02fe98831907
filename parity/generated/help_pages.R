# Runs the examples of an installed help page, and records each call of a ported function that the
# examples themselves make. Calls from inside those calls are R's own business.

example_calls <- function(package, topic, ported) {
  script <- tempfile(fileext = ".R")
  page <- utils::help(topic, (package))
  tools::Rd2ex(utils:::.getHelpFile(page), script, commentDonttest = TRUE)
  if (!file.exists(script)) return(list())

  calls <- list()
  is_inside <- FALSE
  recording <- function(name) {
    original <- get(name, mode = "function")
    function(...) {
      call <- sys.call()
      call[[1]] <- original
      if (is_inside) return(eval.parent(call))
      is_inside <<- TRUE
      on.exit(is_inside <<- FALSE)
      arguments <- tryCatch(evaluated_arguments(name, call, parent.frame()), error = function(e) NULL)
      value <- eval.parent(call)
      calls[[length(calls) + 1]] <<- list(name = name, arguments = arguments, value = value)
      value
    }
  }
  scope <- new.env(parent = list2env(sapply(ported, recording), parent = globalenv()))
  set.seed(1)
  for (expression in parse(script)) try(suppressWarnings(eval(expression, scope)), silent = TRUE)
  graphics.off()
  Filter(function(call) !is.null(call$arguments), calls)
}

# survreg looks for its weights and its subset among the columns of its data.
evaluated_arguments <- function(name, call, caller) {
  if (name != "survreg") return(lapply(as.list(call)[-1], eval, caller))
  given <- as.list(match.call(survival::survreg, call))[-1]
  data <- eval(given$data, caller)
  Map(function(argument, key) eval(argument, if (key %in% c("weights", "subset")) data, caller),
      given, names(given))
}

# The variables that a formula takes from outside its data.
formula_variables <- function(formula, data) {
  outside <- setdiff(all.vars(formula), c(names(data), "."))
  mget(outside, environment(formula), inherits = TRUE)
}
