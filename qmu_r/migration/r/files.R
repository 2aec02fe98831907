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
watch_files <- function() {
  seen <- new.env()
  is_busy <- ran_programs <- went_outside <- FALSE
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
  for (name in c("system", "system2", "pipe")) {
    before_each_call(name, list(function() ran_programs <<- TRUE))
  }

  function() {
    is_busy <<- TRUE
    files <- lapply(names(seen), function(path) {
      file <- seen[[path]]
      is_written <- file$may_write && !identical(stamp(path), file$stamp)
      c(file[c("site", "read_at", "earlier", "spellings")], path = path, is_written = is_written)
    })
    list(files = files, ran_programs = ran_programs || isNamespaceLoaded("parallel"))
  }
}

# Has base R's function `name` begin with the call whose function and arguments are `parts`.
before_each_call <- function(name, parts) {
  watched <- baseenv()[[name]]
  body(watched) <- call("{", as.call(parts), body(watched))
  replace_function("base", name, watched)
}

# In a trial, the user's files are copied to the same paths below `mirror`. This sends a script
# that names them in full to the copies, so that it cannot touch the real ones.
use_mirror <- function(mirror, real_roots) {
  exists <- file.exists
  expand <- path.expand
  temporary <- c(mirror, folder, tempdir(), "/dev")
  mirrored <- function(paths, is_writing) {
    if (!is.character(paths)) return(paths)
    for (at in which(is_absolute(paths))) {
      path <- chartr("\\", "/", expand(paths[at]))
      copy <- paste0(mirror, sub("^([A-Za-z]):", "/\\1", path))
      is_copied <- exists(copy) || (is_within(path, real_roots) && exists(dirname(copy)))
      if (!is_within(path, temporary) && (is_writing || is_copied)) paths[at] <- copy
    }
    paths
  }
  redirect <- function(name, argument, is_writing) {
    argument <- as.name(argument)
    before_each_call(name, list(`<-`, argument, as.call(list(mirrored, argument, is_writing))))
  }
  for (name in c("file", "gzfile", "bzfile", "xzfile")) {
    redirect(name, "description", quote(grepl("^[wa]|[+]", open)))
  }
  for (name in c("file.copy", "file.rename", "file.symlink", "file.link")) {
    redirect(name, "from", name == "file.rename")
    redirect(name, "to", TRUE)
  }
  for (name in c("path.expand", "list.files", "dir")) redirect(name, "path", FALSE)
  redirect("setwd", "dir", TRUE)
  redirect("dir.create", "path", TRUE)
  redirect("unlink", "x", TRUE)
  redirect("file.append", "file1", TRUE)
  lapply(c("file.remove", "file.create", "file.exists"), function(name) {
    original <- baseenv()[[name]]
    replace_function("base", name, function(...) {
      do.call(original, lapply(list(...), mirrored, name != "file.exists"))
    })
  })
}
