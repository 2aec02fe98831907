# Keeps the values that the script assigns at top level, and learns which of them it reads later.

history <- list() # An environment for each value that has been assigned, in order.
current <- new.env() # The same, by name, for the variables that exist now.
forced <- list() # Those that R has looked up since the last statement.
is_watching <- TRUE

# A promise stands in for a value that has not been read, and reports when R forces it.
watch_reading <- function(entry) {
  force(entry)
  delayedAssign(entry$name, assign.env = globalenv(), {
    if (is_watching) forced[[length(forced) + 1]] <<- entry
    entry$value
  })
}

unwatched <- function(code) {
  is_watching <<- FALSE
  on.exit(is_watching <<- TRUE)
  code
}

# These can set a variable that the code does not name.
SETTING_ANY <- c("assign", "data", "eval", "list2env", "load", "rm", "source", "sys.source")
global_count <- 0L

# The variables that `statement` may have changed or read. Looking at only these keeps the time
# linear in the script's length. Without a statement, they are all.
variables_at_stake <- function(statement, flow) {
  named <- c(flow$assigned, named_in(statement, all.names), vapply(forced, `[[`, "", "name"))
  named <- unique(as.character(named))
  is_global <- vapply(named, exists, NA, globalenv(), inherits = FALSE)
  is_known <- vapply(named, exists, NA, current, inherits = FALSE)
  expected <- global_count + sum(is_global & !is_known) - sum(is_known & !is_global)
  global_count <<- length(globalenv())
  if (is.null(statement) || any(SETTING_ANY %in% named) || global_count != expected) {
    named <- union(named, c(ls(globalenv(), all.names = TRUE), names(current)))
  }
  named[!grepl("^\\.(__|Last|First|Random\\.seed$)", named)]
}

# Takes stock after `statement`, which ran at the site numbered `site`.
take_stock <- function(statement, site) {
  flow <- follow(statement)
  at_stake <- variables_at_stake(statement, flow)
  for (entry in forced) {
    # R also forces a variable called sd when it looks for the function sd.
    is_shadow <- exists(entry$name, parent.env(globalenv()), mode = "function")
    entry$is_read <- entry$is_read || !is_shadow || entry$name %in% flow$read
  }
  forced <<- list()
  is_housekeeping <- is_assignment(statement) && called(statement[[3]]) %in% HOUSEKEEPING
  for (name in at_stake) {
    is_present <- exists(name, globalenv(), inherits = FALSE)
    value <- if (is_present) unwatched(globalenv()[[name]])
    entry <- current[[name]]
    if (!is.null(entry) && !(is_present && identical(value, entry$value))) {
      retire(entry, flow)
      entry <- NULL
    }
    if (!is_present) next
    if (is.null(entry)) {
      entry <- add_entry(name, value, statement, site, flow)
    } else if (name %in% flow$unread) {
      entry$is_read <- FALSE # It was assigned again, and happens to be the same.
    }
    if (is_housekeeping && name == target(statement)) entry$is_read <- TRUE
    is_fixed <- bindingIsLocked(name, globalenv()) || bindingIsActive(name, globalenv())
    if (!entry$is_read && !is_fixed && !is.function(value)) watch_reading(entry)
  }
}

add_entry <- function(name, value, statement, site, flow) {
  entry <- list2env(list(
    name = name, site = site, value = value, is_final = TRUE,
    is_read = site == 0 || name %in% setdiff(flow$assigned, flow$unread),
    is_counter = name %in% flow$counters, is_position = name %in% flow$positions,
    is_flag = is_assignment(statement) && is.logical(statement[[3]])
  ))
  if (typeof(value) == "closure") functions[[name]] <- value
  history[[length(history) + 1]] <<- current[[name]] <- entry
}

retire <- function(entry, flow) {
  # Keeping every stage of x <- x + 1 or x[i] <- 0 would take much memory, and serve nothing.
  if (entry$is_read && entry$name %in% flow$read) entry$value <- emptyenv()
  entry$is_final <- FALSE
  rm(list = entry$name, envir = current)
  functions[[entry$name]] <- NULL
}

recorded_values <- function() {
  lapply(history, function(entry) {
    facts <- mget(c("name", "site", "is_read", "is_final", "is_counter", "is_position"), entry)
    c(facts, list(value = plain(entry$value)))
  })
}

# The numbers in the data sets of R and its packages that the script names.
numbers_of_data_sets <- function() {
  numbers <- lapply(unique(unlist(lapply(sites, `[[`, "uses"))), function(name) {
    if (!nzchar(name) || is.na(name) || nchar(name, "bytes") > 100 || name == "params") return()
    value <- get0(name, parent.env(globalenv()))
    if (!is.function(value)) constants(plain(value), is.numeric)
  })
  loaded <- Filter(function(entry) entry$site && "data" %in% sites[[entry$site]]$calls, history)
  unlist(c(numbers, lapply(loaded, function(entry) constants(plain(entry$value), is.numeric))))
}
