# R runs this as it starts, because R_TESTS names it. So do the workers that a script starts, and an
# R within the Python script.
base::local({
  # In a trial, each seed is shifted by the formula of seeds.py.
  shift <- as.numeric(Sys.getenv("QMU_R_SEED_SHIFT"))
  if (!is.na(shift)) {
    original <- set.seed
    unlockBinding("set.seed", baseenv())
    assign("set.seed", envir = baseenv(), function(seed, ...) {
      original(if (!is.null(seed)) (as.integer(seed) + shift) %% .Machine$integer.max, ...)
    })
    lockBinding("set.seed", baseenv())
  }

  # The recorder watches the files of the script's own process, and takes this variable away.
  if (!nzchar(Sys.getenv("QMU_R_START"))) {
    folder <- Sys.getenv("QMU_R_JOURNAL_FOLDER")
    for (part in c("pass_over.R", "files.R", "mirror.R")) {
      sys.source(file.path(Sys.getenv("QMU_R_HOME"), part), environment())
    }
    watch_files(is_worker = TRUE)
    use_mirror()
  }
}, envir = base::new.env(parent = base::baseenv()))
