# The user profile under which `qmu-r compare` starts Rscript. The script then runs just as it
# does alone, and when R ends, its data and the versions in use are written to QMU_R_RECORD.
local(envir = new.env(parent = baseenv()), {
  target <- Sys.getenv("QMU_R_RECORD")
  own_profile <- Sys.getenv("QMU_R_OWN_PROFILE")
  # Any R that the script starts must not record.
  Sys.unsetenv(c("QMU_R_RECORD", "QMU_R_OWN_PROFILE", "R_PROFILE_USER"))
  if (nzchar(own_profile)) Sys.setenv(R_PROFILE_USER = own_profile)
  profiles <- if (nzchar(own_profile)) own_profile else c(".Rprofile", "~/.Rprofile")
  profiles <- profiles[file.exists(profiles)]
  if (length(profiles)) source(profiles[1])

  # The variables in the order in which the script makes them.
  in_order <- character()
  note_new <- function(expression, ...) {
    present <- ls(globalenv(), all.names = TRUE)
    in_order <<- union(in_order, c(intersect(all.names(expression), present), present))
    TRUE
  }
  addTaskCallback(note_new)

  # Only what any reader of R's files can read. An empty environment stands for all the rest.
  plain <- function(value) {
    if (inherits(value, "POSIXlt")) value <- as.POSIXct(value)
    if (is.null(value)) return(NULL)
    if (!typeof(value) %in% c("logical", "integer", "double", "complex", "character", "raw", "list")) {
      return(emptyenv())
    }
    kept <- attributes(value)
    kept <- kept[intersect(c("dim", "dimnames", "names", "levels", "class", "units"), names(kept))]
    attributes(value) <- NULL
    if (is.list(value)) value <- lapply(value, plain)
    if (is.raw(value)) value <- as.integer(value)
    attributes(value) <- kept
    value
  }

  process <- Sys.getpid()
  reg.finalizer(globalenv(), onexit = TRUE, function(workspace) {
    if (Sys.getpid() != process) return()
    note_new(NULL)
    names <- setdiff(intersect(in_order, ls(workspace, all.names = TRUE)), ".Last.value")
    packages <- sort(loadedNamespaces())
    versions <- vapply(packages, function(name) unname(getNamespaceVersion(name)), "")
    versions <- c(R = versions[["base"]], versions[versions != versions[["base"]]])
    record <- list(lapply(mget(names, workspace), plain), versions)
    saveRDS(record, paste0(target, ".part"), compress = FALSE, version = 2)
    file.rename(paste0(target, ".part"), target)
  })
  invisible()
})
