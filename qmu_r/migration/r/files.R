# Finds the files that the script writes.

# Starts to watch, and returns a function that lists the files that have changed since, each with
# the site that last opened it for writing.
# Where the script overwrites a file that it has read, or appends to one, the earlier content is
# copied into `folder`, since the Python script must start from that content too.
watch_files <- function(folder) {
  seen <- new.env()
  is_busy <- FALSE
  stamp <- function(path) unlist(file.info(path, extra_cols = FALSE)[c("size", "mtime")])

  note <- function(paths, mode = NULL) {
    if (is_busy || !is.character(paths)) return()
    is_busy <<- TRUE
    on.exit(is_busy <<- FALSE)
    for (path in paths[!is.na(paths) & nzchar(paths) & nchar(paths, "bytes") < 4096]) {
      path <- file.path(normalizePath(dirname(path), "/", FALSE), basename(path))
      file <- seen[[path]]
      if (is.null(file)) file <- list(stamp = stamp(path), is_input = FALSE, earlier = "")
      if (identical(stamp(path), file$stamp) || isTRUE(grepl("^[wa]", mode))) {
        file$site <- statement_site
      }
      if (!is.null(mode) && identical(stamp(path), file$stamp) && file.exists(path)) {
        is_writing <- grepl("^[wa]", mode)
        if (is_writing && !nzchar(file$earlier) && (file$is_input || grepl("^a", mode))) {
          file$earlier <- tempfile("earlier", folder)
          file.copy(path, file$earlier)
        }
        file$is_input <- file$is_input || !is_writing
      }
      seen[[path]] <- file
    }
  }

  watch <- function(name, ...) {
    watched <- baseenv()[[name]]
    body(watched) <- call("{", as.call(list(note, ...)), body(watched))
    replace_function("base", name, watched)
  }
  for (name in c("file", "gzfile", "bzfile", "xzfile")) watch(name, quote(description), quote(open))
  # Packages that write from C, such as readr and data.table, expand the path first.
  watch("path.expand", quote(path))

  function() {
    is_busy <<- TRUE
    paths <- Filter(function(path) !identical(stamp(path), seen[[path]]$stamp), names(seen))
    scratch <- paste0(normalizePath(c(tempdir(), folder), "/"), "/")
    paths <- paths[!startsWith(paths, scratch[1]) & !startsWith(paths, scratch[2])]
    lapply(mget(paths, seen), `[`, c("earlier", "site"))
  }
}
