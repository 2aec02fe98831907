# What can be told from R code without running it.

# The name of the function that `code` calls, without its package. It is "" for anything else.
called <- function(code) {
  if (!is.call(code)) return("")
  head <- code[[1]]
  if (is.call(head) && called(head) %in% c("::", ":::")) head <- head[[3]]
  if (is.name(head)) as.character(head) else ""
}

# A call's arguments, without the empty ones of x[, 1].
arguments <- function(code) {
  given <- as.list(code)[-1]
  given[!vapply(given, identical, NA, quote(expr = ))]
}

is_assignment <- function(code) called(code) %in% c("<-", "=", "<<-")

# The variable that an assignment sets: x, for names(x)[2] <- "b".
target <- function(code) {
  while (is.call(code)) code <- code[[2]]
  as.character(code)
}

# The path in source("helpers.R"), if `code` is such a call and the file is there.
sourced_path <- function(code) {
  path <- if (called(code) == "source" && length(code) > 1) code[[2]]
  if (is.character(path) && file.exists(path)) path
}

# All the constants in `code` that pass the test `is_wanted`.
constants <- function(code, is_wanted) {
  if (is_wanted(code)) return(code)
  if (is.call(code) || is.expression(code) || is.pairlist(code) || is.list(code)) {
    unlist(lapply(code, constants, is_wanted), use.names = FALSE)
  }
}

quoted_texts <- function(code) constants(code, is.character)

functions <- new.env() # The script's own global functions, by name.

# `code`, and the bodies of the script's functions that it names, or that those name in turn.
with_functions <- function(code) {
  reached <- character()
  parts <- fresh <- list(code)
  repeat {
    names <- setdiff(unlist(lapply(fresh, all.names)), reached)
    reached <- c(reached, names)
    found <- mget(as.character(names), functions, ifnotfound = list(NULL))
    fresh <- lapply(Filter(Negate(is.null), found), body)
    if (!length(fresh)) return(parts)
    parts <- c(parts, fresh)
  }
}

# The names that `list_names` finds in those. It is all.vars to leave out what is only called.
named_in <- function(code, list_names) unique(unlist(lapply(with_functions(code), list_names)))

names_and_texts <- function(code) c(all.names(code), quoted_texts(code))

POSITIONS <- c("match", "order", "which", "which.max", "which.min")

# Follows one statement, such as a loop, in the order in which R evaluates it. The result has the
# variables that it reads, those that it assigns, those of them that it leaves unread, the
# counters of its loops, and the variables that it sets straight to positions, as of which().
follow <- function(statement) {
  assigned <- unread <- counters <- positions <- all_read <- character()
  read <- function(code) {
    variables <- named_in(code, all.vars)
    all_read <<- union(all_read, variables)
    unread <<- setdiff(unread, variables)
  }
  walk_all <- function(parts) for (part in parts) walk(part)
  walk <- function(code) {
    if (is.atomic(code)) return()
    if (!is.call(code) || called(code) == "function") return(read(code))
    parts <- arguments(code)
    if (is_assignment(code)) {
      walk_all(c(parts[2], if (is.call(parts[[1]])) parts[1]))
      assigned <<- union(assigned, target(code))
      unread <<- union(unread, target(code))
      is_position <- is.name(parts[[1]]) && called(parts[[2]]) %in% POSITIONS
      positions <<- (if (is_position) union else setdiff)(positions, target(code))
    } else if (called(code) == "if") {
      walk(parts[[1]])
      before <- unread
      walk(parts[[2]])
      after_first <- unread
      unread <<- before
      walk_all(parts[-(1:2)])
      # A value counts as read if either branch reads it.
      unread <<- union(intersect(after_first, unread), setdiff(c(after_first, unread), before))
    } else if (called(code) == "for") {
      counters <<- c(counters, as.character(parts[[1]]))
      walk_all(parts[-1])
    } else if (called(code) == "while") {
      counters <<- c(counters, while_counter(parts[[1]], parts[[2]]))
      walk_all(parts[c(1, 2, 1)])
    } else if (called(code) %in% c("$", "@")) {
      walk(parts[[1]])
    } else if (!is.null(sourced_path(code))) {
      walk_all(parse(sourced_path(code), keep.source = FALSE))
    } else {
      walk_all(parts)
      read(code[1])
    }
  }
  walk(statement)
  list(read = all_read, assigned = assigned, unread = unread, counters = counters,
       positions = positions)
}

# The i of while (i <= n) { ...; i <- i + 1 }.
while_counter <- function(condition, body) {
  if (!called(condition) %in% c("<", "<=") || !is.name(condition[[2]])) return(NULL)
  is_step <- function(code) {
    is_assignment(code) && identical(code[[2]], condition[[2]]) &&
      identical(deparse(code[[3]]), paste(condition[[2]], "+ 1"))
  }
  if (any(vapply(as.list(body), is_step, NA))) as.character(condition[[2]])
}

# These functions lay out their arguments, and compute nothing that the arguments do not hold.
LAYOUT <- c(
  "(", "c", "cat", "cbind", "data.frame", "dim", "format", "formatC", "head", "kable", "length",
  "list", "message", "names", "ncol", "nrow", "paste", "paste0", "print", "rbind", "round", "signif",
  "sprintf", "str", "t", "tail", "unlist", "unname", "writeLines", ":", ".inline"
)

# The variables that `code` shows as they are. An "" among them stands for anything it computes.
displayed <- function(code) {
  if (is.name(code)) return(as.character(code))
  if (!is.call(code)) return(character())
  parts <- arguments(code)
  inner <- as.character(unlist(lapply(parts, displayed)))
  is_percentage <- called(code) == "*" && any(vapply(parts, identical, NA, 100))
  is_plain_subscript <- called(code) %in% c("[", "[[") && !"" %in% inner
  if (called(code) %in% c("$", "@")) return(displayed(parts[[1]]))
  if (called(code) %in% LAYOUT || is_percentage || is_plain_subscript) inner else ""
}
