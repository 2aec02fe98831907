# A B10 life with bootstrap limits, by a package that qmu-r has not ported. The data are simulated.
library(fitdistrplus)
source("rig.R")

set.seed(5)
life <- rweibull(40, 2, 100) * duty.factor(0.8)
fit <- fitdist(life, "weibull")
resampled <- bootdist(fit, niter = 200)
b10 <- qweibull(0.1, resampled$estim$shape, resampled$estim$scale)
limits <- quantile(b10, c(0.05, 0.95), names = FALSE)

print(fit)
cat(sprintf("B10 lies between %.1f and %.1f h\n", limits[1], limits[2]))
