# The three metrics and their intervals, from equations 6 to 11 of the report.

Metrics1 <- function(M_vec, phi = 0.01) {
  spread <- min(sd(M_vec), IQR(M_vec, type = 9) / 1.34)
  width <- 1.06 * spread / length(M_vec)^0.2
  c(mean(M_vec >= 0), -quantile(M_vec, 1 - phi, type = 9), mean(kernels(M_vec, width)))
}

kernels <- function(x, width) dnorm(x / width) / width

both_tails <- function(conf.level) (1 + c(-conf.level, conf.level)) / 2

CI.proportion <- function(x, conf.level = 0.90, Jeffreys = TRUE) {
  added <- rep(if (Jeffreys) c(0.5, 0.5) else c(0, 1), each = length(conf.level))
  qbeta(both_tails(conf.level), sum(x >= 0) + added, sum(x < 0) + rev(added))
}

CI.quantile <- function(x, p, conf.level = 0.95, interpolate = TRUE, fix_interval = TRUE) {
  x <- sort(x)
  n <- length(x)
  levels <- both_tails(conf.level)
  below <- function(rank) pbinom(rank, n, p)
  ranks <- qbinom(levels, n, p)
  ranks <- ranks + c(isTRUE(all.equal(below(ranks[1]), levels[1])), 1)
  ranks <- c(max(1, ranks[1]), min(n, ranks[2]))
  if (interpolate) {
    r <- ranks - 0:1
    odds <- r * (1 - p) * (below(r) - levels) / ((n - r) * p * (levels - below(r - 1)))
    return(x[r] + (x[pmin(r + 1, n)] - x[r]) / (1 + odds))
  }
  short <- p > 0 && p < 1 && diff(below(ranks - 1:0)) <= conf.level
  x[pmin(ranks + c(0, fix_interval && short), n)]
}

CI.kde0 <- function(x, conf.level = 0.90, adjust = FALSE) {
  width <- if (adjust) dnorm(0) / mean(kernels(x, bw.SJ(x))) else bw.nrd(x)
  heights <- kernels(x, width)
  error <- sqrt(sum((heights - mean(heights))^2)) / length(x)
  mean(heights) + qnorm(both_tails(conf.level)) * error
}
