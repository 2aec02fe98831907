# In a trial, adds QMU_R_SEED_SHIFT to each seed. R runs this as it starts, because R_TESTS names
# it, and so do the workers that the script starts. The formula is that of shifted() in seeds.py.
base::local({
  shift <- as.numeric(Sys.getenv("QMU_R_SEED_SHIFT"))
  original <- set.seed
  unlockBinding("set.seed", baseenv())
  assign("set.seed", envir = baseenv(), function(seed, ...) {
    original(if (!is.null(seed)) (as.integer(seed) + shift) %% .Machine$integer.max, ...)
  })
  lockBinding("set.seed", baseenv())
})
