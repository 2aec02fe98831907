# Replaces the calls that need a screen or a network, and those that would leave a plot behind.

# What these return describes the session, so it is no result, whether it is printed or assigned.
HOUSEKEEPING <- c(
  "?", "citation", "clusterEvalQ", "dev.copy", "dev.cur", "dev.off", "dev.print", "file.create",
  "file.remove", "gc", "getwd", "help", "ls", "options", "par", "proc.time", "sessionInfo", "setwd",
  "Sys.Date", "Sys.setlocale", "Sys.time", "system.time"
)
SCREENS <- c("dev.new", "quartz", "win.graph", "windows", "x11", "X11")
HANDLING_FILES <- c(
  "file.copy", "file.exists", "file.remove", "file.rename", "system", "system2", "unlink", "zip"
)
handles_files <- FALSE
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

  # A script that deletes, checks or copies files may need its figures, and so gets them. A trial
  # cannot send a device to its copy of a file that is named in full.
  writes_figure <- function(path) {
    handles_files && is.character(path) && !(nzchar(Sys.getenv("QMU_R_MIRROR")) && is_absolute(path))
  }
  open_pdf <- grDevices::pdf
  without_file <- function(real) {
    force(real)
    function(...) {
      note("plots")
      named <- list(...)[c("filename", "file")]
      path <- c(Filter(is.character, c(named, list(...)[1])), list(NULL))[[1]]
      if (!is.null(real) && writes_figure(path)) real(...) else open_pdf(NULL)
    }
  }
  options(device = without_file(NULL))
  for (hook in c("plot.new", "grid.newpage")) setHook(hook, function() note("plots"))
  for (name in DEVICES) {
    device <- without_file(if (!name %in% SCREENS) get0(name, asNamespace("grDevices")))
    replace_function("grDevices", name, device)
    masks[[name]] <- device # Some exist on one system only.
  }

  # The plot is still drawn, since that may take random numbers, as a jitter does.
  draw_for_ggsave <- function(...) {
    ggsave <- ggplot2::ggsave
    replace_function("ggplot2", "ggsave", function(filename, plot = ggplot2::last_plot(), ...) {
      note("plots")
      if (writes_figure(file.path(c(list(...)$path, ".")[1], filename)) && writes_figure(filename)) {
        return(ggsave(filename, plot, ...))
      }
      open_pdf(NULL)
      on.exit(grDevices::dev.off())
      invisible(grid::grid.draw(plot))
    })
  }
  if (isNamespaceLoaded("ggplot2")) draw_for_ggsave()
  setHook(packageEvent("ggplot2", "onLoad"), draw_for_ggsave)

  masks$setwd <- function(dir) {
    # The argument itself fails where it asks RStudio for the script's folder.
    if (isTRUE(tryCatch(dir.exists(dir), error = function(e) FALSE))) return(setwd(dir))
    note("setwd to a folder that is not there")
    invisible(getwd())
  }
}
