# The three metrics and their intervals, from sections 3 and 4 of the report.

kernel_at_zero <- function(x, width) mean(dnorm(x, sd = width))

Metrics1 <- function(M_vec, phi = 0.01) {
  spread <- min(sd(M_vec), IQR(M_vec, type = 9) / 1.34)
  width <- 1.06 * spread / length(M_vec)^0.2
  c(mean(M_vec >= 0), -quantile(M_vec, 1 - phi, type = 9), kernel_at_zero(M_vec, width))
}
