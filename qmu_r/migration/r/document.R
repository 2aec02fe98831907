# Has knitr go through an R Markdown or Quarto document, and hand over each piece of code that it
# would run. Nothing is rendered, and no cache or figure is written.

knit_document <- function() {
  document <- read_lines("document.Rmd")
  # Quarto's way to write inline code, which older versions of knitr do not know.
  document <- gsub("`\\{r\\}([ \t])", "`r\\1", document)
  bare <- trimws(document, whitespace = "[ \t>]")
  position <- 0L

  # Where a line of code stands: further on, or else earlier, as that of a chunk that is reused.
  line_of <- function(code) {
    found <- which(bare == trimws(code, whitespace = "[ \t>]"))
    if (!length(found)) return(max(position, 1L)) # It is from another file.
    if (any(found > position)) position <<- found[found > position][1] else found[1]
  }

  run_chunk <- function(code, ..., stop_on_error = 2L) {
    code <- unlist(strsplit(paste0(code, "\n"), "\n", fixed = TRUE))
    lines <- vapply(code, function(x) if (grepl("^\\s*(#|$)", x)) NA_integer_ else line_of(x), 0L)
    chunk <- parse_own(code, lines)
    failed_line <- NA
    for (at in seq_along(chunk)) {
      place <- attr(chunk, "srcref")[[at]]
      # From version 1.0 of knitr's package evaluate, an error also ends the rest of its line.
      if (identical(place[[1]], failed_line) && utils::packageVersion("evaluate") >= "1.0.0") {
        failed_line <- place[[3]]
        next
      }
      attempt <- function() run_statement(chunk[[at]], place)
      if (stop_on_error == 2) attempt() else tryCatch(attempt(), error = function(e) {
        note_passed_over("an error in a chunk with error=TRUE")
        failed_line <<- place[[3]]
        statement <<- NULL
      })
    }
    mark(0L)
    list()
  }

  inline <- inline_code(document)
  run_inline <- function(code, ...) {
    at <- which(trimws(inline$code) == trimws(code))
    at <- c(at[inline$line[at] > position], at[inline$line[at] == position], NA)
    at <- at[!inline$is_done[at] | is.na(at)][1]
    around <- c("", "\n")
    if (!is.na(at)) {
      inline$is_done[at] <<- TRUE
      position <<- inline$line[at]
      around <- c(inline$before[at], inline$after[at])
    }
    value <- call(".inline", as.call(c(quote(`{`), parse(text = code, keep.source = FALSE))))
    if (length(value[[2]]) == 2) value[[2]] <- value[[2]][[2]]
    run_statement(call("cat", around[1], value, around[2]), rep(max(position, 1L), 4))
    mark(0L)
    ""
  }

  engines <- setdiff(names(knitr::knit_engines$get()), c("R", "r"))
  knitr::knit_engines$set(sapply(engines, simplify = FALSE, function(engine) {
    function(options) {
      if (!isFALSE(options$eval)) note_chunk(paste("chunks in", engine), options)
      ""
    }
  }))
  note_chunk <- function(what, options) {
    first <- c(options$code[nzchar(trimws(options$code))], "")[1]
    line <- line_of(first)
    fences <- grep("^```", bare[seq_len(line)])
    passed_over[[what]] <<- union(passed_over[[what]], max(fences, 1L))
  }
  knitr::opts_hooks$set(eval = function(options) {
    if (isFALSE(options$eval)) note_chunk("chunks with eval=FALSE", options)
    options[c("cache", "fig.keep", "tidy", "dev", "dev.args")] <- list(0, "none", FALSE, "pdf", NULL)
    options
  })
  knitr::knit_hooks$set(evaluate = run_chunk, evaluate.inline = run_inline)
  knitr::opts_chunk$set(error = FALSE) # As rmarkdown and Quarto have it.
  if (file.exists(file.path(folder, "eval-false"))) knitr::opts_chunk$set(eval = FALSE)
  knitr::opts_knit$set(width = getOption("width"), unnamed.chunk.label = "qmu-r")
  setwd(dirname(settings$SCRIPT))
  knitr::knit(text = document, envir = globalenv(), quiet = TRUE)
}

# Each piece of inline code in the `document`, with its line and the words around it on that line.
inline_code <- function(document) {
  text <- paste(document, collapse = "\n")
  found <- gregexpr("(?<!`)`r[ #][^`]+`", text, perl = TRUE)
  starts <- found[[1]][found[[1]] > 0]
  between <- regmatches(text, found, invert = TRUE)[[1]]
  between <- gsub("[*`]", "", between) # Markdown's emphasis is not printed.
  before <- between[-length(between)]
  after <- between[-1]
  ends_line <- grepl("\n", after) | seq_along(after) == length(after)
  starts_line <- c(TRUE, ends_line)[seq_along(after)]
  list(
    code = gsub("^`r.|`$", "", regmatches(text, found)[[1]]),
    line = findInterval(starts, cumsum(c(1, nchar(document) + 1))),
    before = ifelse(starts_line, sub("(?s).*\n", "", before, perl = TRUE), ""),
    after = paste0(sub("(?s)\n.*", "", after, perl = TRUE), ifelse(ends_line, "\n", "")),
    is_done = logical(length(starts))
  )
}
