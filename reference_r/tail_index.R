# The tail index and the size of the tail, from section 3.1 of the report.

need <- function(holds, what) if (!isTRUE(all(holds))) stop(what, call. = FALSE)

# Keep the order of operations in these three: in tied data, their rounding decides Q1 and Q2.
xiHat <- function(ux) mean(log(tail(ux, -1))) - log(ux[1]) # Equation 14

miHat <- function(ux, i) {
  logs <- log(ux)
  mean((logs[-1] - logs[1])^i)
}

mHat <- function(ux) miHat(ux, 2) - 2 * xiHat(ux)^2

# A Pareto tail through the k-th largest value, read at rank j.
q <- function(ux, T, j, k, xik) {
  index <- if (is.null(xik)) xiHat(tail(ux, k + 1)) else xik
  exp(log(rev(ux)[k]) + index * (log(k) - log(j)))
}

ks <- function(ux, T, k, xik) max(abs(rev(ux)[-1] - q(ux, T, seq_len(T), k, xik)))

last_minimum <- function(values) {
  need(!is.na(values), "the criterion is not a number")
  length(values) + 1L - which.min(rev(values))
}

Q1 <- function(ux, T, xik = NULL) last_minimum(sapply(seq_len(T - 1), ks, ux = ux, T = T, xik = xik))

xihat_ks <- function(uy, T) xiHat(tail(uy, Q1(uy, T) + 1))

resampled_tail <- function(x, n, m, k) tail(x[sort(sample.int(n, m, replace = TRUE))], k + 1)

rc <- function(x) list(x = x)

bmHat <- function(n, m, k, rc) mHat(resampled_tail(rc$x, n, m, k))^2

Q2 <- function(x, eps, B) {
  n <- length(x)
  best_size <- function(m) {
    last_minimum(sapply(seq_len(m - 1), function(k) mean(replicate(B, bmHat(n, m, k, rc(x))))))
  }
  m1 <- floor(n^(1 - eps))
  m2 <- m1^2 %/% n
  need(m2 >= 1, "the sample is too small")
  r1 <- best_size(m1)
  if (m2 == 1) {
    sample.int(n, 2 * B, replace = TRUE) # The listing draws these before it gives up.
    return(list(khat = 0, xihat = NaN))
  }
  r2 <- best_size(m2)
  rho <- log(r1) / (2 * log(r1 / m1))
  khat <- floor(r1^2 / r2 * (1 - 1 / rho)^(1 / (2 * rho - 1)))
  if (khat >= n - 1) return(list(khat = NA, xihat = NA))
  list(khat = khat, xihat = xiHat(tail(x, khat + 1)))
}

mlgev <- function(y) fitted(evd::fgev(y, std.err = FALSE))

Q3 <- function(x, eps, B, coef_mr, gev = FALSE, coef_rf = NULL) {
  n <- length(x)
  m <- floor(n^eps)
  small <- floor(0.15 * m)
  large <- floor(0.15 * n)
  need(small >= 2, "the resamples are too small")
  estimates <- replicate(B, xihat_ks(resampled_tail(x, n, m, small), small))
  corrected <- function(line, centre, suffix) {
    index <- line[1] + line[2] * centre
    setNames(list(Q1(tail(x, large + 1), large, index), index), paste0(c("khat_", "xihat_"), suffix))
  }
  c(
    corrected(coef_mr, mean(estimates), "mr"),
    if (gev) corrected(coef_rf, mlgev(estimates)[["loc"]], "rf")
  )
}

Q4 <- function(x, k) {
  logs <- log(tail(x, k))
  need(is.finite(logs), "the tail must be positive")
  list(khat = k, xihat = -var(logs) / cov(logs, log(k:1 - 0.5)))
}
