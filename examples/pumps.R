# How often does a pump's peak load exceed its strength? A simulation in parallel, in which each
# task has a random stream of its own. So the result is the same on any number of cores.
library(parallel)

simulate <- function(seed) {
  assign(".Random.seed", seed, envir = globalenv())
  strength <- rlnorm(2000, meanlog = log(90), sdlog = 0.1)
  surges <- 1 + rpois(2000, lambda = 12)
  peak <- qgamma(runif(2000)^(1 / surges), shape = 20, scale = 2)
  c(mean(peak >= strength), quantile(strength - peak, 0.01, names = FALSE))
}

set.seed(7, kind = "L'Ecuyer-CMRG")
tasks <- 8
seeds <- list(nextRNGStream(.Random.seed))
while (length(seeds) < tasks) seeds <- c(seeds, list(nextRNGStream(seeds[[length(seeds)]])))

workers <- makeCluster(2)
results <- do.call(rbind, parLapply(workers, seeds, simulate))
stopCluster(workers)

failure.rate <- mean(results[, 1])
standard.error <- sd(results[, 1]) / sqrt(tasks)
cat("Failure rate:", failure.rate, "with a standard error of", standard.error, "\n")
cat("Margin that 99 pumps in 100 keep:", mean(results[, 2]), "\n")
saveRDS(results, "pumps.rds")
