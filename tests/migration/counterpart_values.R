# Evaluates each case on each of its draws, and writes the values as JSON, one case a line.
# Usage: Rscript counterpart_values.R CASES.rds VALUES.jsonl

quoted <- function(text) paste0('"', gsub('(["\\\\])', "\\\\\\1", gsub("\n", " ", text)), '"')
joined <- function(parts, ends = c("[", "]")) paste0(ends[1], paste(parts, collapse = ","), ends[2])

json <- function(value) {
  if (is.null(value)) return("null")
  if (inherits(value, c("Date", "POSIXt"))) value <- as.numeric(as.POSIXct(value, tz = "UTC"))
  if (is.data.frame(value)) {
    return(joined(paste0(quoted(names(value)), ":", vapply(value, json, "")), c("{", "}")))
  }
  if (length(dim(value)) > 1) return(joined(vapply(asplit(unclass(value), 1), json, "")))
  if (is.list(value)) return(joined(vapply(value, json, "")))
  if (is.complex(value)) return(json(list(Re(value), Im(value))))
  if (is.factor(value)) value <- as.character(value)
  if (length(value) == 0) return("[]")
  cells <- if (is.character(value)) quoted(value) else sprintf("%.17g", as.numeric(value))
  if (!is.character(value)) cells <- sub("Inf", "Infinity", cells, fixed = TRUE)
  joined(replace(cells, is.na(value), "null"))
}

# The functions that the cases may use, as in counterpart_running.py.
f <- function(v) v * 2 + 1
g <- function(v, w) v - 2 * w
saved <- function(lines) {
  writeLines(lines, path <- tempfile())
  path
}
fitted_model <- function(frame, family) {
  if (family == "lm") return(lm(y ~ x, frame))
  # R's iterations are made to go on, since the row of glm has its own cases for where they stop.
  model <- glm(y ~ x, family, frame, epsilon = 1e-14)
  glm(y ~ x, family, frame, start = coef(model))
}

paths <- commandArgs(trailingOnly = TRUE)
job <- readRDS(paths[1])
options(warn = -1, dplyr.summarise.inform = FALSE, readr.num_threads = 1, readr.show_progress = FALSE)
lines <- vapply(job$cases, function(case) {
  code <- parse(text = case$code)
  joined(vapply(job$draws[[case$draws]], function(draw) {
    tryCatch(
      json(suppressMessages(eval(code, draw, globalenv()))),
      error = function(error) paste0('{"R stopped":', quoted(conditionMessage(error)), "}")
    )
  }, ""))
}, "")
writeLines(enc2utf8(lines), paths[2], useBytes = TRUE)
