# The three metrics under a fitted tail, from section 3.1 of the report.

# The logs of pi, of the quantile's excess over the threshold, and of MS. R differentiates them.
tail_logs <- expression(
  log(rate) - log1p(shape * reach / scale) / shape,
  log(scale * expm1(shape * log(rate / phi)) / shape),
  log(rate / scale) - (1 + 1 / shape) * log1p(shape * reach / scale)
)

tail_metrics <- function(phat, phi, reach, scale, shape, std.err, covariance) {
  if (scale <= 0) stop("the scale must be positive")
  at <- list(rate = 1 - phat, phi = phi, reach = reach, scale = scale, shape = shape)
  if (shape == 0) at$shape <- 1e-30
  logs <- errors <- rep(NA_real_, 3)
  for (i in which(c(reach >= 0, phi > 0 && phat + phi <= 1, reach >= 0))) {
    value <- eval(deriv(tail_logs[i], c("scale", "shape")), at)
    logs[i] <- value
    slope <- attr(value, "gradient")
    if (std.err) errors[i] <- sqrt(slope %*% covariance %*% t(slope))
  }
  if (reach >= 0 && shape * reach / scale <= -1) logs[-2] <- -Inf
  sizes <- exp(logs)
  metrics <- c(sizes[1], reach - sizes[2], sizes[3])
  if (!std.err) return(metrics)
  list(
    qmu = metrics, t_qmu = c(qlogis(sizes[1]), logs[-1]),
    se_qmu = errors * sizes, se_t_qmu = errors / c(1 - sizes[1], 1, 1)
  )
}

Q5 <- function(phat, phi, c, loc, scale, shape, std.err = FALSE, sigma = NULL) {
  tail_metrics(phat, phi, c - loc, scale, shape, std.err, sigma)
}

Q6 <- function(phat, phi, c, loc, shape, std.err = FALSE, sigma = NULL) {
  covariance <- if (std.err) sigma * tcrossprod(base::c(loc, 1))
  tail_metrics(phat, phi, c - loc, loc * shape, shape, std.err, covariance)
}
