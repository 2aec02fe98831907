# What the installed packages export, read from their indexes so that none of their code runs.

# For each installed package: those of the `wanted` names that it defines and exports, those that it
# only passes on from another package, and the packages that it attaches.
installed_exports <- function(wanted) {
  folders <- list.dirs(.libPaths(), recursive = FALSE)
  folders <- folders[file.exists(file.path(folders, "Meta", "package.rds"))]
  folders <- folders[!duplicated(basename(folders))]
  found <- lapply(folders, function(folder) tryCatch(exports_of(folder, wanted), error = identity))
  Filter(function(each) !inherits(each, "error"), structure(found, names = basename(folders)))
}

exports_of <- function(folder, wanted) {
  package <- basename(folder)
  attaches <- as.character(names(readRDS(file.path(folder, "Meta", "package.rds"))$Depends))
  if (package == "base") {
    defined <- as.character(intersect(wanted, names(baseenv())))
    return(list(defines = defined, passes_on = character(), attaches = attaches))
  }
  index <- file.path(folder, "R", paste0(package, ".rdx"))
  objects <- if (file.exists(index)) names(readRDS(index)$variables) else character()
  namespace <- readRDS(file.path(folder, "Meta", "nsInfo.rds"))
  by_pattern <- lapply(namespace$exportPatterns, grep, objects, value = TRUE)
  exported <- intersect(wanted, c(namespace$exports, namespace$exportMethods, unlist(by_pattern)))
  # The table of an S4 generic's methods is named after the generic, and the package that it is from.
  tables <- sub("^[.]__T__", "", grep("^[.]__T__", objects, value = TRUE))
  of_others <- sub(":[^:]*$", "", tables[!endsWith(tables, paste0(":", package))])
  is_own <- exported %in% setdiff(objects, of_others)
  list(defines = as.character(exported[is_own]), passes_on = as.character(exported[!is_own]),
       attaches = attaches)
}
