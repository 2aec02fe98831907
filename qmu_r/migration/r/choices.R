# Finds the words among which the script's data choose, such as ACCEPTED and REJECTED.

# A condition that calls one of these asks about the session, and not about the data.
OF_THE_SESSION <- c(
  "commandArgs", "dir.exists", "exists", "file.exists", "interactive", "missing", "require",
  "requireNamespace", "sys.nframe", "Sys.getenv"
)
CHOOSING <- c("if", "ifelse", "if_else", "fifelse")
ORDERING <- c("cut", "max.col", "order", "sort", "which", "which.max", "which.min")

# The texts that a branch can print. A variable that holds one text stands for that text.
branch_texts <- function(code) {
  if (called(code) %in% c("stop", "stopifnot", "warning")) return(NULL)
  if (is.name(code)) code <- current[[as.character(code)]]$value
  if (is.character(code)) return(if (length(code) == 1 && !is.na(code)) code)
  if (!is.call(code)) return(NULL)
  parts <- arguments(code)
  if (called(code) %in% c(CHOOSING, "switch")) parts <- parts[-1]
  if (is_assignment(code)) parts <- parts[2]
  if (called(code) %in% c("$", "[[", "==", "!=", "%in%")) return(NULL)
  unlist(lapply(parts, branch_texts))
}

depends_on_data <- function(condition) {
  is_flag <- function(name) isTRUE(current[[name]]$is_flag) || name %in% c("T", "F", flags)
  !any(all.names(condition) %in% OF_THE_SESSION) && !all(vapply(all.vars(condition), is_flag, NA))
}

# The branches of `code`, if it is a choice. A chain of else-ifs is one choice.
branches_of <- function(code) {
  name <- called(code)
  parts <- arguments(code)
  if (name %in% CHOOSING && length(parts) > 1) {
    if (!depends_on_data(parts[[1]])) return(NULL)
    further <- if (length(parts) > 2) branches_of(parts[[3]])
    return(c(parts[2], if (length(further)) further else parts[-(1:2)]))
  }
  if (name == "switch") return(parts[-1])
  if (name == "case_when") return(lapply(parts, function(x) if (called(x) == "~") x[[3]] else x))
  # As in grade[x < 3] <- "low".
  if (is_assignment(code) && is_computed_index(parts[[1]])) parts[2]
}

choices <- list()
flags <- character() # The parameters whose default is TRUE or FALSE, such as verbose.

# Adds each choice within `code`, as its line and the texts of each branch.
note_choices <- function(code, line, is_chained = FALSE) {
  if (!is.call(code)) return()
  if (called(code) == "function") flags <<- c(flags, names(Filter(is.logical, as.list(code[[2]]))))
  branches <- if (!is_chained) Filter(length, lapply(branches_of(code), branch_texts))
  if (length(branches)) {
    choices[[length(choices) + 1]] <<- list(line = line, branches = unname(branches))
  }
  if (!is.null(sourced_path(code))) {
    for (statement in parse(sourced_path(code), keep.source = FALSE)) note_choices(statement, line)
  }
  parts <- arguments(code)
  for (at in seq_along(parts)) {
    is_next_link <- at == 3 && called(code) %in% CHOOSING && length(branches_of(code)) > 2
    note_choices(parts[[at]], line, is_next_link)
  }
}

# Whether `code` is x[i] with an i that is worked out, and is neither fixed nor a loop's counter.
is_computed_index <- function(code, counters = character()) {
  if (!called(code) %in% c("[", "[[")) return(FALSE)
  named <- unlist(lapply(arguments(code)[-1], all.vars))
  length(setdiff(named, c(counters, "T", "F"))) > 0
}

# NULL if `code` and its functions pick nothing by a computed index. Otherwise the lists of texts
# that they spell out, such as c("low", "high"), from which they may pick.
picked_lists <- function(code) {
  picks <- FALSE
  lists <- list()
  walk <- function(code, counters) {
    if (!is.call(code)) return()
    if (called(code) == "for") counters <- c(counters, as.character(code[[2]]))
    picks <<- picks || called(code) %in% ORDERING || is_computed_index(code, counters)
    parts <- arguments(code)
    if (called(code) %in% c("c", "list")) {
      spelt <- list(names(parts), unlist(Filter(is.character, parts), use.names = FALSE))
      lists <<- c(lists, Filter(function(texts) length(texts) > 1, spelt))
    }
    for (part in parts) walk(part, counters)
  }
  for (part in with_functions(code)) walk(part, character())
  if (picks) lists
}
