# A Weibull likelihood with suspensions, written out and minimised.
set.seed(11)
life <- rweibull(45, 1.7, 1200)
failed <- life < 1500
hours <- pmin(life, 1500)
nll <- function(p) {
  -sum(dweibull(hours[failed], p[1], p[2], log = TRUE)) -
    sum(pweibull(hours[!failed], p[1], p[2], lower.tail = FALSE, log.p = TRUE))
}
simplex <- optim(c(0.2, 300), nll, hessian = TRUE)
scaled <- optim(c(1, 1000), nll, method = "BFGS", control = list(parscale = c(1, 1000)))
se <- sqrt(diag(solve(simplex$hessian)))
surviving <- function(t) pweibull(t, simplex$par[1], simplex$par[2], lower.tail = FALSE)
b10 <- uniroot(function(t) surviving(t) - 0.9, c(1, 5000))$root
cost <- function(t) (1 + 9 * (1 - surviving(t))) / integrate(surviving, 0, t)$value
replace.at <- optimize(cost, c(50, 3000))$minimum
cat(sprintf("Shape %.3f (se %.3f), scale %.0f h (se %.0f)\n", simplex$par[1], se[1], simplex$par[2], se[2]))
cat("B10:", b10, "h\n")
cat("Cheapest age to replace at, if a failure costs ten times as much:", replace.at, "h\n")
