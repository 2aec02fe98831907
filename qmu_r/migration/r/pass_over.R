# Replaces the calls that need a screen or a network, and those that would leave a plot behind.

# What these return describes the session, so it is no result, whether it is printed or assigned.
HOUSEKEEPING <- c(
  "?", "citation", "clusterEvalQ", "dev.copy", "dev.cur", "dev.off", "dev.print", "file.create",
  "file.remove", "gc", "getwd", "help", "ls", "options", "par", "proc.time", "sessionInfo", "setwd",
  "Sys.Date", "Sys.setlocale", "Sys.time", "system.time"
)
DEVICES <- c(
  "bmp", "cairo_pdf", "cairo_ps", "dev.new", "jpeg", "pdf", "png", "postscript", "quartz", "svg",
  "tiff", "win.graph", "win.metafile", "windows", "x11", "X11"
)

# Has every caller of `package`'s function get `replacement`, also one that writes package::name.
replace_function <- function(package, name, replacement) {
  homes <- list(asNamespace(package))
  attached <- paste0("package:", package)
  if (attached %in% search()) homes <- c(homes, as.environment(attached))
  for (home in homes) {
    if (exists(name, home, inherits = FALSE)) {
      unlockBinding(name, home)
      assign(name, replacement, home)
      lockBinding(name, home)
    }
  }
}

# `masks` is an environment on the search path. `note` is told of each call that is passed over.
pass_over <- function(masks, note) {
  skip <- function(package, name) {
    force(name)
    replace_function(package, name, function(...) invisible(note(name)))
  }
  for (name in c("View", "fix", "install.packages", "update.packages")) skip("utils", name)
  if (isNamespaceLoaded("ggplot2")) skip("ggplot2", "ggsave")
  setHook(packageEvent("ggplot2", "onLoad"), function(...) skip("ggplot2", "ggsave"))

  open_pdf <- grDevices::pdf
  no_device <- function(...) {
    note("plots")
    open_pdf(NULL)
  }
  for (hook in c("plot.new", "grid.newpage")) setHook(hook, function() note("plots"))
  options(device = no_device)
  for (name in DEVICES) {
    replace_function("grDevices", name, no_device)
    masks[[name]] <- no_device # Some exist on one system only.
  }

  masks$setwd <- function(dir) {
    # The argument itself fails where it asks RStudio for the script's folder.
    if (isTRUE(tryCatch(dir.exists(dir), error = function(e) FALSE))) return(setwd(dir))
    note("setwd to a folder that is not there")
    invisible(getwd())
  }
}
