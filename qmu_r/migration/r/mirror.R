# In a trial, the user's files are copied to the same paths below a mirror. This sends a script
# that names them in full to the copies, so that it cannot touch the real ones.
use_mirror <- function() {
  mirror <- Sys.getenv("QMU_R_MIRROR")
  if (!nzchar(mirror)) return(invisible())
  real_roots <- strsplit(Sys.getenv("QMU_R_REAL_ROOTS"), "\n")[[1]]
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
  redirect("file.append", "file2", FALSE)
  lapply(c("file.remove", "file.create", "file.exists"), function(name) {
    original <- baseenv()[[name]]
    replace_function("base", name, function(...) {
      do.call(original, lapply(list(...), mirrored, name != "file.exists"))
    })
  })
}
