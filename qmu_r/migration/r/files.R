# Finds the files that the script reads and writes.

is_absolute <- function(path) grepl("^([/\\\\~]|[A-Za-z]:)", path)

is_within <- function(path, folders) any(startsWith(paste0(path, "/"), sub("/*$", "/", folders)))

# R's own files and the run's temporary ones are not the user's data.
is_the_users <- function(path) {
  !is_within(path, normalizePath(c(tempdir(), folder, R.home(), .libPaths(), "/dev"), "/", FALSE))
}

# Another comparison may be writing the same file, so this waits until the parent has the lock. A
# parent that is waiting keeps the request fresh, so a stale one means that it has been killed.
await_turn_outside <- function() {
  request <- file.path(folder, "outside")
  file.create(request)
  while (isTRUE(difftime(Sys.time(), file.mtime(request), units = "secs") < 10)) Sys.sleep(0.01)
}

# Starts to watch, and returns a function that lists what the script has done to files since.
# Where the script overwrites a file that it has read, or appends to one, the earlier content is
# copied into `folder`, since the Python script must start from that content too.
# A worker, or a fork, has no record of its own, and adds a line to a journal for each file.
watch_files <- function(is_worker = FALSE) {
  seen <- new.env()
  is_busy <- went_outside <- FALSE
  programs <- made_folders <- character()
  process <- Sys.getpid()
  roots <- strsplit(Sys.getenv("QMU_R_ROOTS"), "\n")[[1]]
  journal <- file.path(folder, "workers")
  stamp <- function(path) unlist(file.info(path, extra_cols = FALSE)[c("size", "mtime")])

  # `mode` is that of file(). It is "" where a connection or a package may read or write.
  note <- function(paths, mode = "") {
    if (is_busy || !is.character(paths)) return()
    is_busy <<- TRUE
    on.exit(is_busy <<- FALSE)
    for (given in paths[!is.na(paths) & nzchar(paths) & nchar(paths, "bytes") < 4096]) {
      path <- file.path(normalizePath(dirname(given), "/", FALSE), basename(given))
      if (is_the_users(path) && !dir.exists(path)) note_one(path, given, mode)
    }
  }

  note_one <- function(path, given, mode) {
    is_writing <- grepl("^[wa]|[+]", mode)
    may_write <- is_writing || !nzchar(mode)
    if (may_write && !went_outside && !is_within(path, roots) && dir.exists(dirname(path))) {
      went_outside <<- TRUE
      await_turn_outside()
    }
    if (is_worker || Sys.getpid() != process) {
      if (!is.null(seen[[key <- paste(may_write, path)]]) || !dir.exists(folder)) return()
      seen[[key]] <- TRUE
      changed_at <- if (file.exists(path)) sprintf("%.6f", file.mtime(path)) else "-1"
      return(cat(paste0(may_write, "\t", changed_at, "\t", path, "\n"), file = journal, append = TRUE))
    }
    file <- seen[[path]]
    if (is.null(file)) {
      file <- list(stamp = stamp(path), site = 0L, read_at = 0L, earlier = "", may_write = FALSE)
    }
    is_as_found <- identical(stamp(path), file$stamp)
    if (is_writing || (may_write && is_as_found)) file$site <- statement_site
    if (is_as_found && file.exists(path)) {
      builds_on_it <- file$read_at > 0 || !startsWith(mode, "w")
      if (is_writing && builds_on_it && !nzchar(file$earlier)) {
        file$earlier <- tempfile("earlier", folder)
        file.copy(path, file$earlier)
      }
      if (!is_writing && !file$read_at) file$read_at <- statement_site
    }
    file$may_write <- file$may_write || may_write
    file$spellings <- union(file$spellings, if (is_absolute(given)) path.expand(given) else
      file.path(getwd(), given))
    seen[[path]] <- file
  }

  for (name in c("file", "gzfile", "bzfile", "xzfile")) {
    before_each_call(name, list(note, quote(description), quote(open)))
  }
  before_each_call("unz", list(note, quote(description), "r"))
  # Packages that read or write from C, such as readr and data.table, expand the path first.
  before_each_call("path.expand", list(note, quote(path)))
  for (name in c("file.copy", "file.rename")) {
    before_each_call(name, list(function(from, to) {
      note(from, "r")
      note(if (all(dir.exists(to))) file.path(to, basename(from)) else to, "w")
    }, quote(from), quote(to)))
  }
  before_each_call("file.append", list(note, quote(file1), "a"))
  before_each_call("dir.create", list(function(path) {
    made_folders <<- c(made_folders, if (is_absolute(path)) path else file.path(getwd(), path))
  }, quote(path)))
  for (name in c("system", "system2", "pipe")) {
    before_each_call(name, list(function(caller) {
      is_own <- identical(topenv(caller), globalenv())
      programs <<- union(programs, if (is_own) "own" else environmentName(topenv(caller)))
    }, quote(parent.frame())))
  }

  function() {
    is_busy <<- TRUE
    files <- lapply(names(seen), function(path) {
      file <- seen[[path]]
      is_written <- file$may_write && !identical(stamp(path), file$stamp)
      c(file[c("site", "read_at", "earlier", "spellings")], path = path, is_written = is_written)
    })
    # R's own packages start programs only to ask about the machine, or as workers that are watched.
    programs <- setdiff(programs, c("base", "parallel", "utils"))
    list(files = files, programs = programs, made_folders = made_folders)
  }
}

# Has base R's function `name` begin with the call whose function and arguments are `parts`.
before_each_call <- function(name, parts) {
  watched <- baseenv()[[name]]
  body(watched) <- call("{", as.call(parts), body(watched))
  replace_function("base", name, watched)
}
