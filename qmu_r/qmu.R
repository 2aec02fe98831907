# Calls qmu-r from R, through a reticulate that is new enough for numpy 2:
#
#   source(file.path(reticulate::import("qmu_r")$`__path__`[[1]], "qmu.R"))
#   result <- qmu$analyze(data = seals, performance = "burst", threshold = 40, fail_when = "below")
#
# Left to itself, reticulate passes a logical NA as TRUE and a missing text as "NA", which Python
# cannot tell from data. Here each missing value arrives as missing.

qmu <- local({
  package <- reticulate::import("qmu_r", convert = FALSE)
  errors <- reticulate::import("qmu_r.errors", convert = FALSE)
  builtins <- reticulate::import_builtins(convert = FALSE)

  to_python <- function(x) {
    if (inherits(x, "qmu_result")) return(unclass(x)$object)
    if (inherits(x, "python.builtin.object") || is.null(x)) return(x)
    if (inherits(x, c("difftime", "Surv"))) {
      stop("give a ", class(x)[1], " as plain numbers, so that its meaning is not lost")
    }
    if (is.data.frame(x)) {
      wide <- names(x)[vapply(x, NCOL, 1L) > 1]
      if (length(wide)) stop("the column '", wide[1], "' holds several columns; split it or drop it")
      columns <- lapply(x, to_python_column)
      return(reticulate::import("pandas", convert = FALSE)$DataFrame(columns))
    }
    if (is.list(x)) return(lapply(x, to_python))
    if (length(x) == 1 && !is.na(x)) return(if (is.factor(x)) as.character(x) else x)
    to_python_column(x)
  }

  to_python_column <- function(x) {
    if (inherits(x, c("difftime", "Surv"))) return(to_python(x))
    if (is.matrix(x) && ncol(x) == 1) x <- x[, 1]  # As scale() returns it.
    if (is.numeric(x) || is.logical(x)) return(as.array(x + 0))  # As doubles, NA is NaN.
    lapply(as.character(x), function(text) if (is.na(text)) NULL else text)
  }

  # A result stays in Python, and all that it holds comes back through this.
  from_python <- function(object) {
    if (reticulate::py_has_attr(object, "__dataclass_fields__")) {
      return(structure(list(object = object), class = "qmu_result"))
    }
    if (inherits(object, c("python.builtin.method", "python.builtin.function"))) {
      return(wrapped(object))
    }
    if (inherits(object, c("python.builtin.tuple", "python.builtin.list"))) {
      return(lapply(seq_along(object) - 1L, function(at) from_python(object$`__getitem__`(at))))
    }
    reticulate::py_to_r(object)
  }

  wrapped <- function(fun) function(...) {
    collecting <- errors$collect()
    messages <- collecting$`__enter__`()
    on.exit({
      collecting$`__exit__`(NULL, NULL, NULL)
      for (text in reticulate::py_to_r(messages)) warning(text, call. = FALSE)
    })
    from_python(do.call(fun, lapply(list(...), to_python)))
  }

  method <- function(generic, fun) .S3method(generic, "qmu_result", fun)
  field <- function(x, name) {
    if (!is.character(name) || length(name) != 1) stop("a result's fields are chosen by one name")
    from_python(reticulate::py_get_attr(to_python(x), name))
  }
  method("$", field)
  method("[[", function(x, i, ...) field(x, i))
  method("[", function(x, i, ...) sapply(i, field, x = x, simplify = FALSE))
  method("print", function(x, ...) {
    cat(reticulate::py_to_r(builtins$str(to_python(x))), "\n", sep = "")
    invisible(x)
  })
  method("as.data.frame", function(x, ...) {
    table <- reticulate::py_to_r(to_python(x)$to_frame()$to_dict("split"))
    columns <- lapply(seq_along(table$columns), function(j) sapply(table$data, `[[`, j))
    data.frame(setNames(columns, table$columns), row.names = table$index, check.names = FALSE)
  })
  method("plot", function(x, ...) {
    figure <- reticulate::import("matplotlib.figure", convert = FALSE)$Figure(layout = "constrained")
    to_python(x)$plot(figure$subplots(), ...)
    file <- tempfile(fileext = ".png")
    on.exit(unlink(file))
    figure$savefig(file, dpi = 150L)
    grid::grid.newpage()
    grid::grid.raster(png::readPNG(file))  # reticulate itself needs the package png.
    invisible(x)
  })

  names <- c("analyze", "analyze_system", "pass_fail", "tolerance_bound", "units_needed",
             "quantile_bound", "predict_failures")
  sapply(names, function(name) wrapped(reticulate::py_get_attr(package, name)), simplify = FALSE)
})
