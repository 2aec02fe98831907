# Will a batch of bearings last through its warranty? All the data is simulated.
set.seed(2024)
n <- 60
warranty <- 400 # Hours.

# Lives on the test rig, and the median-rank regression of a Weibull plot.
life <- sort(rweibull(n, shape = 2.2, scale = 1500))
fit.weibull <- function(hours) {
  x <- log(sort(hours))
  y <- log(-log(1 - (seq_along(x) - 0.3) / (length(x) + 0.4)))
  shape <- var(x, y) / var(x)
  c(shape = shape, scale = exp(mean(x) - mean(y) / shape))
}
fit <- fit.weibull(life)
life.sd <- sd(life)
b10.observed <- life[n / 10]
b10 <- qweibull(0.1, fit[["shape"]], fit[["scale"]])

# A bootstrap of the fit, with a row for each resample.
B <- 500
boot <- matrix(NA, B, 2)
for (b in 1:B) boot[b, ] <- fit.weibull(sample(life, replace = TRUE))
b10.interval <- quantile(qweibull(0.1, boot[, 1], boot[, 2]), c(0.05, 0.95))

# In the field, duty varies between sites, and a seal can fail too: 2 did, of 150 tested.
duty <- rgamma(B, shape = 25, rate = 25)
seal <- rbeta(B, 2 + 0.5, 148 + 0.5)
survival <- pweibull(warranty * duty, boot[, 1], boot[, 2], lower.tail = FALSE) * (1 - seal)
claims <- rbinom(B, size = 2000, prob = 1 - survival)

forecast <- data.frame(level = c(0.5, 0.9, 0.99))
forecast$claims <- quantile(claims, forecast$level, names = FALSE)

cat(sprintf("Weibull shape %.3f and scale %.1f h\n", fit[["shape"]], fit[["scale"]]))
cat("Standard deviation:", life.sd, "h\n")
cat("B10:", b10, "h; observed:", b10.observed, "h\n")
cat("90% interval:", round(b10.interval, 1), "\n")
cat("Mean claims:", mean(claims), "\n")
cat(sprintf("Chance of over 250 claims: %.1f%%\n", 100 * (1 - ecdf(claims)(250))))
print(forecast)
write.csv(forecast, "forecast.csv", row.names = FALSE)
