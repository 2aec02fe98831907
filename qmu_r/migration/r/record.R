# Runs a script as Rscript would, one statement at a time, and records what it delivers.
#
# The settings come in variables of the environment, which processes.py sets. QMU_R_FOLDER holds
# the script's code as code.R, and receives the file record, or error.txt.
# The block ends in a function, which is called once local() has returned. Within local(), the
# script would not find itself at top level.
base::local(envir = base::new.env(parent = base::baseenv()), {
  setting_names <- c("FOLDER", "SCRIPT", "SEED", "START", "STRICT")
  settings <- as.list(Sys.getenv(paste0("QMU_R_", setting_names)))
  Sys.unsetenv(names(settings))
  names(settings) <- setting_names
  folder <- settings$FOLDER
  for (part in c("code", "pass_over", "files", "mirror", "plain", "values", "printing",
                 "coverage", "choices", "document")) {
    sys.source(file.path(Sys.getenv("QMU_R_HOME"), paste0(part, ".R")), environment())
  }

  statement <- NULL
  statement_site <- 0L
  script <- passed_over <- own_warnings <- list()
  note_passed_over <- function(what) {
    if (is.null(statement)) return() # knitr opens a device for each chunk.
    passed_over[[what]] <<- union(passed_over[[what]], sites[[statement_site]]$lines[1])
  }

  # Unlike eval, do.call adds no frame, so sys.nframe() is 0 at top level, as scripts expect.
  evaluate <- function(code, reference, may_print, lines = lines_of(reference)) {
    site <- add_site(code, lines)
    enter <- function() {
      statement <<- code
      statement_site <<- site
      print_calls <<- new.env()
      mark(site)
    }
    enter()
    outcome <- do.call(withVisible, list(opened(code, reference)), envir = globalenv())
    enter()
    value <- masks$.Last.value <- outcome$value
    # data.table keeps quiet after := only where R itself prints.
    is_quiet <- called(code) == "[" && ":=" %in% all.names(code)
    if (may_print && outcome$visible && !is_quiet && (is.object(value) || !is.function(value))) {
      if (called(code) %in% HOUSEKEEPING) {
        note_passed_over(called(code))
      } else {
        mark(statement_site, value)
        show <- if (isS4(value)) methods::show else print
        recording(value, do.call(show, list(value), TRUE, globalenv()))
      }
    }
    take_stock(code, statement_site)
    statement <<- NULL
    if (outcome$visible) value else invisible(value)
  }

  # In tryCatch({ ... }) and its like, the block's statements are at top level too.
  opened <- function(code, reference) {
    wrappers <- c("suppressMessages", "suppressWarnings", "system.time", "try", "tryCatch")
    if (!called(code) %in% wrappers || length(code) < 2 || called(code[[2]]) != "{") {
      return(probed(code, reference))
    }
    block <- code[[2]]
    code[[2]] <- as.call(list(function() run(block, reference, FALSE)))
    probed(code, reference)
  }

  # So are those within a top-level if or {.
  run <- function(code, reference, may_print = TRUE) {
    if (called(code) == "{") {
      inner <- function(at) run(code[[at]], attr(code, "srcref")[[at]], may_print && at == last)
      last <- length(code)
      for (at in seq_len(last - 1)[-1]) inner(at)
      if (last > 1) inner(last)
    } else if (called(code) == "if") {
      branch <- if (evaluate(code[[2]], reference, FALSE, lines_of(reference)[c(1, 1)])) 3 else 4
      for (other in setdiff(3:length(code), branch)) add_probe(code[[other]], lines_of(reference))
      if (branch <= length(code)) run(code[[branch]], reference, may_print)
    } else {
      evaluate(code, reference, may_print)
    }
  }

  run_statement <- function(code, reference) {
    script[[length(script) + 1]] <<- code
    note_choices(code, lines_of(reference)[1])
    run(code, reference)
  }

  read_lines <- function(name) {
    encoding <- if (.Platform$OS.type == "windows") "UTF-8" else "unknown"
    readLines(file.path(folder, name), encoding = encoding)
  }

  # Parses the script's own code. Where `lines` are given, those are its lines in a document.
  parse_own <- function(code, lines = NULL) {
    follows <- c(FALSE, diff(lines) %in% 1)
    for (at in which(!is.na(lines) & !follows)) code[at] <- paste0("#line ", lines[at], "\n", code[at])
    source_file <- srcfilecopy(basename(settings$SCRIPT), code)
    source_file$is_the_script <- TRUE
    parse(text = code, srcfile = source_file, keep.source = TRUE)
  }

  masks <- attach(NULL, name = "qmu-r")
  mask_printing(masks)
  pass_over(masks, note_passed_over)
  own_arguments <- commandArgs()
  own_arguments[startsWith(own_arguments, "--file=")][1] <- paste0("--file=", settings$SCRIPT)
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
    lapply(knitr::knit_params(readLines(settings$SCRIPT)), `[[`, "value")
  })
  if (!grepl("[.][Rrq]md$", settings$SCRIPT)) rm("params", envir = masks)
  widen_console()
  options(OutDec = ".", show.error.messages = FALSE, error = NULL)
  options(pillar.print_max = 99999, readr.show_col_types = FALSE)

  setwd(settings$START) # A trial begins in the real folder, where the user's profile is.
  if (nzchar(settings$SEED)) set.seed(as.integer(settings$SEED))
  first_state <- globalenv()$.Random.seed
  take_stock(NULL, 0) # What a profile has defined is no result.
  used_files <- watch_files()
  use_mirror()

  # A finalizer also runs if the script ends with quit().
  process <- Sys.getpid()
  reg.finalizer(globalenv(), onexit = TRUE, function(workspace) {
    if (Sys.getpid() != process || file.exists(file.path(folder, "error.txt"))) return()
    take_stock(statement, statement_site)
    take_stock(NULL, statement_site) # For what a package has changed unseen.
    closeAllConnections()
    mark(0L)
    packages <- sort(loadedNamespaces())
    versions <- vapply(packages, function(name) unname(getNamespaceVersion(name)), "")
    state <- workspace$.Random.seed
    used <- used_files()
    sourced <- Filter(function(file) grepl("[.][Rr]$", file$path) && file$read_at, used$files)
    code <- c(script, lapply(sourced, function(file) try(parse(file$path, keep.source = FALSE))))
    record <- list(
      values = recorded_values(),
      stream = if (!identical(state, first_state)) state,
      sites = sites,
      printed = printed_values,
      warnings = own_warnings,
      choices = choices,
      texts = as.character(quoted_texts(code)),
      numbers = as.numeric(c(constants(code, is.numeric), numbers_of_data_sets())),
      unrun = c(unrun_code(), lapply(not_reached, function(reference) {
        list(lines = lines_of(reference), code = as.character(reference)[1])
      })),
      follows_functions = follows_functions || !length(functions),
      is_knitted = is_knitted,
      files = used$files,
      programs = used$programs,
      made_folders = used$made_folders,
      libraries = normalizePath(c(R.home(), .libPaths()), "/"),
      workspaces = workspaces,
      passed_over = passed_over,
      versions = c(R = versions[["base"]], versions[versions != versions[["base"]]])
    )
    saveRDS(record, file.path(folder, "record.part"), compress = FALSE, version = 2)
    file.rename(file.path(folder, "record.part"), file.path(folder, "record"))
  })

  is_knitted <- FALSE
  not_reached <- list() # The statements after a quit().
  run_script <- function() {
    has <- function(name) file.exists(file.path(folder, name))
    is_knitted <<- has("document.Rmd") && requireNamespace("knitr", quietly = TRUE)
    text <- read_lines(if (is_knitted) "document.Rmd" else "code.R")
    calls_any <- function(names) {
      any(grepl(paste0("\\b(", paste(names, collapse = "|"), ")\\s*\\("), text, useBytes = TRUE))
    }
    follows_functions <<- !calls_any(SHOWING_FUNCTIONS)
    handles_files <<- calls_any(HANDLING_FILES)
    if (is_knitted) return(knit_document())
    if (has("needs-knitr.txt")) stop(read_lines("needs-knitr.txt"), call. = FALSE)
    code <- parse_own(text)
    references <- attr(code, "srcref")
    at <- 0L
    delayedAssign("not_reached", references[seq_along(references) > at], assign.env = recorder)
    for (at in seq_along(code)) run_statement(code[[at]], references[[at]])
  }
  recorder <- environment()
  stop_at <- function(error) {
    where <- if (statement_site) paste(" at line", sites[[statement_site]]$lines[1])
    said <- paste0("Error", where, ": ", conditionMessage(error))
    writeLines(said, file.path(folder, "error.txt"))
    quit("no", 1, FALSE)
  }
  function() {
    tryCatch(error = stop_at, withCallingHandlers(
      run_script(),
      warning = function(w) {
        if (is_own_signal(warning)) {
          own_warnings[[length(own_warnings) + 1]] <<- list(
            site = statement_site, text = conditionMessage(w)
          )
        }
        if (getOption("warn") < 2) try(invokeRestart("muffleWarning"))
      },
      # A package's message is no result, though it may have numbers in it.
      message = function(m) {
        is_greeting <- inherits(m, "packageStartupMessage")
        is_foreign <- sink.number("message") == 2 && !is_own_signal(message)
        if (is_greeting || is_foreign) try(invokeRestart("muffleMessage"))
      }
    ))
    invisible(mark(0L))
  }
})()
