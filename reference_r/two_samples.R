# The three metrics from samples of performance and threshold, from section 4 of the report.

Metrics2 <- function(P_vec, T_vec, phi = 0.01) {
  margins <- rep(P_vec, length(T_vec)) - rep(T_vec, each = length(P_vec))
  at_zero <- function(width) mean(dnorm(margins / width)) / width
  densities <- c(at_zero(bw.nrd(P_vec)), at_zero(bw.nrd(T_vec)))
  sizes <- c(length(P_vec), length(T_vec))
  # The last is equation 18.
  c(mean(margins >= 0), -quantile(margins, 1 - phi, type = 8), weighted.mean(densities, sizes))
}
