# Runs a script as Rscript would, one statement at a time, and records what it delivers.
#
# QMU_R_FOLDER holds the script's code as code.R, and receives the file record, or error.txt.
# QMU_R_SCRIPT is the script's own path, QMU_R_SEED any seed, and QMU_R_HOME this file's folder.
# The block ends in a function, which is called once local() has returned. Within local(), the
# script would not find itself at top level.
base::local(envir = base::new.env(parent = base::baseenv()), {
  settings <- as.list(Sys.getenv(paste0("QMU_R_", c("FOLDER", "SCRIPT", "SEED", "HOME"))))
  Sys.unsetenv(names(settings))
  folder <- settings$QMU_R_FOLDER
  for (part in c("code.R", "pass_over.R", "files.R", "values.R", "printing.R")) {
    sys.source(file.path(settings$QMU_R_HOME, part), environment())
  }

  script <- statement <- NULL
  statement_site <- 0L
  passed_over <- list()
  note_passed_over <- function(what) {
    passed_over[[what]] <<- union(passed_over[[what]], sites[[statement_site]]$lines[1])
  }

  # Unlike eval, do.call adds no frame, so sys.nframe() is 0 at top level, as scripts expect.
  evaluate <- function(code, lines, may_print) {
    site <- add_site(code, lines)
    enter <- function() {
      statement <<- code
      statement_site <<- site
      print_calls <<- new.env()
      mark(site)
    }
    enter()
    outcome <- do.call(withVisible, list(opened(code)), envir = globalenv())
    enter()
    value <- masks$.Last.value <- outcome$value
    # data.table keeps quiet after := only where R itself prints.
    is_quiet <- called(code) == "[" && ":=" %in% all.names(code)
    if (may_print && outcome$visible && !is_quiet && (is.object(value) || !is.function(value))) {
      if (called(code) %in% HOUSEKEEPING) {
        note_passed_over(called(code))
      } else {
        mark(statement_site, value)
        do.call(if (isS4(value)) methods::show else print, list(value), TRUE, globalenv())
      }
    }
    take_stock(code, statement_site)
    statement <<- NULL
    if (outcome$visible) value else invisible(value)
  }

  # In tryCatch({ ... }) and its like, the block's statements are at top level too.
  opened <- function(code) {
    wrappers <- c("suppressMessages", "suppressWarnings", "system.time", "try", "tryCatch")
    if (called(code) %in% wrappers && length(code) > 1 && called(code[[2]]) == "{") {
      block <- code[[2]]
      code[[2]] <- as.call(list(function() run(block, NULL, FALSE)))
    }
    code
  }

  # So are those within a top-level if or {.
  run <- function(code, reference, may_print = TRUE) {
    lines <- as.integer(reference)[c(1, 3)]
    if (called(code) == "{") {
      inner <- function(at) run(code[[at]], attr(code, "srcref")[[at]], may_print && at == last)
      last <- length(code)
      for (at in seq_len(last - 1)[-1]) inner(at)
      if (last > 1) inner(last)
    } else if (called(code) == "if") {
      branch <- if (evaluate(code[[2]], lines[c(1, 1)], FALSE)) 3 else 4
      if (branch <= length(code)) run(code[[branch]], reference, may_print)
    } else {
      evaluate(code, lines, may_print)
    }
  }

  masks <- attach(NULL, name = "qmu-r")
  mask_printing(masks)
  pass_over(masks, note_passed_over)
  own_arguments <- commandArgs()
  own_arguments[startsWith(own_arguments, "--file=")][1] <- paste0("--file=", settings$QMU_R_SCRIPT)
  trailing <- commandArgs(TRUE)
  replace_function("base", "commandArgs", function(trailingOnly = FALSE) {
    if (trailingOnly) trailing else own_arguments
  })
  # A saved workspace holds the same variables, and saving one must not count as reading it.
  workspaces <- character()
  masks$save.image <- function(file = ".RData", ...) {
    unwatched(save.image(file, ...))
    workspaces <<- c(workspaces, normalizePath(file, "/"))
  }
  delayedAssign("params", assign.env = masks, {
    lapply(knitr::knit_params(readLines(settings$QMU_R_SCRIPT)), `[[`, "value")
  })
  if (!grepl("[.][Rrq]md$", settings$QMU_R_SCRIPT)) rm("params", envir = masks)
  # A wide page keeps each row of a table on one line. R allows no wider.
  options(width = 10000, OutDec = ".", show.error.messages = FALSE, error = NULL)
  options(pillar.print_max = 99999, readr.show_col_types = FALSE)

  if (nzchar(settings$QMU_R_SEED)) set.seed(as.integer(settings$QMU_R_SEED))
  first_state <- globalenv()$.Random.seed
  take_stock(NULL, 0) # What a profile has defined is no result.
  written_files <- watch_files(folder)

  # A finalizer also runs if the script ends with quit().
  process <- Sys.getpid()
  reg.finalizer(globalenv(), onexit = TRUE, function(workspace) {
    if (Sys.getpid() != process || file.exists(file.path(folder, "error.txt"))) return()
    take_stock(statement, statement_site)
    closeAllConnections()
    mark(0L)
    packages <- sort(loadedNamespaces())
    versions <- vapply(packages, function(name) unname(getNamespaceVersion(name)), "")
    state <- workspace$.Random.seed
    record <- list(
      values = recorded_values(),
      stream = if (!identical(state, first_state)) state,
      sites = sites,
      texts = as.character(quoted_texts(script)),
      files = written_files(),
      workspaces = workspaces,
      passed_over = passed_over,
      versions = c(R = versions[["base"]], versions[versions != versions[["base"]]])
    )
    saveRDS(record, file.path(folder, "record.part"), compress = FALSE, version = 2)
    file.rename(file.path(folder, "record.part"), file.path(folder, "record"))
  })

  run_script <- function() {
    encoding <- if (.Platform$OS.type == "windows") "UTF-8" else "unknown"
    code <- readLines(file.path(folder, "code.R"), encoding = encoding)
    source_file <- srcfilecopy(basename(settings$QMU_R_SCRIPT), code)
    script <<- parse(text = code, srcfile = source_file, keep.source = TRUE)
    for (at in seq_along(script)) run(script[[at]], attr(script, "srcref")[[at]])
  }
  stop_at <- function(error) {
    where <- if (statement_site) paste(" at line", sites[[statement_site]]$lines[1])
    said <- paste0("Error", where, ": ", conditionMessage(error))
    writeLines(said, file.path(folder, "error.txt"))
    quit("no", 1, FALSE)
  }
  function() {
    tryCatch(error = stop_at, withCallingHandlers(
      run_script(),
      # Neither is a result, though both may have numbers in them.
      warning = function(w) if (getOption("warn") < 2) try(invokeRestart("muffleWarning")),
      packageStartupMessage = function(m) try(invokeRestart("muffleMessage"))
    ))
    invisible(mark(0L))
  }
})()
