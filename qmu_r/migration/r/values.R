# Keeps the values that the script assigns at top level, and learns which of them it reads later.

# A value reduced to what any reader of R's files can read. The empty environment stands for
# whatever is not data.
plain <- function(value, is_part = FALSE) {
  if (inherits(value, "POSIXlt")) value <- as.POSIXct(value)
  if (is.null(value)) return(NULL)
  if (inherits(value, c("gg", "trellis", "grob", "connection", "cluster"))) return(emptyenv())
  if (is.environment(value)) {
    value <- as.environment(value)
    # One that has a name is a package's, and one within another value may hold that value.
    if (is_part || nzchar(environmentName(value))) return(emptyenv())
    return(lapply(as.list.environment(value, sorted = TRUE), plain, TRUE))
  }
  if (isS4(value)) {
    slots <- attributes(value)
    slots$class <- NULL
    if (typeof(value) != "S4") slots$.Data <- value@.Data
    return(structure(lapply(slots, plain, TRUE), class = "S4"))
  }
  if (!typeof(value) %in% c("logical", "integer", "double", "complex", "character", "raw", "list")) {
    return(emptyenv())
  }
  kept <- attributes(value)
  wanted <- c("dim", "dimnames", "names", "row.names", "levels", "class", "units")
  kept <- kept[intersect(wanted, names(kept))]
  attributes(value) <- NULL
  if (is.list(value)) value <- lapply(value, plain, TRUE)
  if (is.raw(value)) value <- as.integer(value)
  attributes(value) <- kept
  value
}

history <- list() # An environment for each value that has been assigned, in order.
current <- new.env() # The same, by name, for the variables that exist now.
functions <- list() # The script's own functions, by name.
is_watching <- TRUE

# A promise stands in for a value that has not been read, and reports when R forces it.
watch_reading <- function(entry) {
  delayedAssign(entry$name, assign.env = globalenv(), {
    if (is_watching) entry$was_forced <- TRUE
    entry$value
  })
}

unwatched <- function(code) {
  is_watching <<- FALSE
  on.exit(is_watching <<- TRUE)
  code
}

# Takes stock after `statement`, which ran at the site numbered `site`.
take_stock <- function(statement, site) {
  flow <- follow(statement, functions)
  present <- ls(globalenv(), all.names = TRUE, sorted = TRUE)
  present <- present[!grepl("^\\.(__|Last|First|Random\\.seed$)", present)]
  present <- union(intersect(c(flow$assigned, all.names(statement)), present), present)
  values <- unwatched(mget(present, globalenv()))
  functions <<- Filter(function(value) typeof(value) == "closure", values)

  for (entry in as.list(current, all.names = TRUE)) {
    # R also forces a variable called sd when it looks for the function sd.
    if (entry$was_forced && !entry$is_read) {
      is_shadow <- exists(entry$name, parent.env(globalenv()), mode = "function")
      entry$is_read <- !is_shadow || entry$name %in% flow$read
    }
    entry$was_forced <- FALSE
    if (!entry$name %in% present || !identical(values[[entry$name]], entry$value)) {
      # Keeping every stage of x <- x + 1 or x[i] <- 0 would take much memory, and serve nothing.
      if (entry$is_read && entry$name %in% flow$read) entry$value <- emptyenv()
      entry$is_final <- FALSE
      rm(list = entry$name, envir = current)
    }
  }

  is_housekeeping <- is_assignment(statement) && called(statement[[3]]) %in% HOUSEKEEPING
  for (name in present) {
    entry <- current[[name]]
    if (is.null(entry)) {
      entry <- list2env(list(name = name, site = site, is_final = TRUE, was_forced = FALSE))
      entry$value <- values[[name]]
      entry$is_read <- site == 0 || name %in% setdiff(flow$assigned, flow$unread)
      entry$is_counter <- name %in% flow$counters
      history[[length(history) + 1]] <<- current[[name]] <- entry
    } else if (name %in% flow$unread) {
      entry$is_read <- FALSE # It was assigned again, and happens to be the same.
    }
    if (is_housekeeping && name == target(statement)) entry$is_read <- TRUE
    is_fixed <- bindingIsLocked(name, globalenv()) || bindingIsActive(name, globalenv())
    if (!entry$is_read && !is_fixed && !is.function(entry$value)) watch_reading(entry)
  }
}

recorded_values <- function() {
  lapply(history, function(entry) {
    facts <- mget(c("name", "site", "is_read", "is_final", "is_counter"), entry)
    c(facts, list(value = plain(entry$value)))
  })
}
