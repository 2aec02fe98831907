# Writes recorded.json: made-up samples, with what survival and cmstatr give for them.
# Run it from this folder, with Rscript. The tests need only what it wrote.
suppressMessages({
  library(cmstatr)
  library(survival)
})
set.seed(16)

fit <- function(family, lower, upper, x, counts) {
  dist <- c(normal = "gaussian", lognormal = "lognormal", weibull = "weibull", gumbel = "extreme")
  y <- Surv(lower, upper, type = "interval2")
  found <- survreg(
    if (is.null(x)) y ~ 1 else y ~ x, weights = counts, dist = dist[[family]],
    control = survreg.control(rel.tolerance = 1e-13, maxiter = 200)
  )
  list(location = coef(found)[[1]], slope = if (is.null(x)) 0 else coef(found)[[2]], scale = found$scale)
}
case <- function(lower, upper, x = NULL, counts = rep(1, length(lower))) {
  families <- c("normal", "lognormal", "weibull", "gumbel")
  fits <- sapply(families, fit, lower, upper, x, counts, simplify = FALSE)
  list(lower = lower, upper = upper, x = x, counts = counts, fits = fits)
}
v <- round(rweibull(24, 6, 100), 2)
age <- round(runif(24, 0, 10), 1)
aged <- round(v * exp(-0.04 * age), 2)
fits <- list(
  complete = case(v, v),
  right = case(pmin(v, 95), ifelse(v > 95, NA, v)),
  left = case(ifelse(v < 85, NA, v), pmax(v, 85)),
  both = case(ifelse(v < 80, NA, pmin(v, 105)), ifelse(v > 105, NA, pmax(v, 80))),
  interval = case(floor(v / 10) * 10, floor(v / 10) * 10 + 10),
  counts = case(pmin(v, 100), ifelse(v > 100, NA, v), counts = rpois(24, 3) + 1),
  covariate = case(aged, aged, age),
  `censored covariate` = case(pmin(aged, 85), ifelse(aged > 85, NA, aged), age)
)

basis <- function(x, lot) {
  at <- function(p) {
    of <- function(f, ...) f(x = x, p = p, conf = 0.95, override = "all", ...)$basis
    list(
      content = p, normal = of(basis_normal), lognormal = of(basis_lognormal),
      weibull = of(basis_weibull), anova = of(basis_anova, groups = lot),
      hanson_koopmans = of(basis_hk_ext, method = "woodward-frawley")
    )
  }
  adk <- ad_ksample(x = x, groups = lot)
  list(
    x = x, lot = lot, bases = list(at(0.99), at(0.9)),
    adk = adk$ad, adk_sd = adk$sigma, differ = adk$reject_same_dist,
    osl = list(
      normal = anderson_darling_normal(x = x)$osl, lognormal = anderson_darling_lognormal(x = x)$osl,
      weibull = anderson_darling_weibull(x = x)$osl
    )
  )
}
lots <- function(sizes, between) {
  lot <- rep(seq_along(sizes), sizes)
  basis(round(100 + rnorm(length(sizes), 0, between)[lot] + rnorm(length(lot), 0, 4), 1), lot)
}
bases <- list(alike = lots(rep(6, 3), 0), unequal = lots(c(3, 7, 4, 6, 5), 8), few = lots(c(3, 4), 3))

versions <- sapply(c("base", "survival", "cmstatr"), function(x) format(packageVersion(x)), simplify = FALSE)
text <- jsonlite::toJSON(
  list(versions = versions, fits = fits, bases = bases),
  auto_unbox = TRUE, digits = NA, na = "null", null = "null", pretty = TRUE
)
writeLines(text, "recorded.json")
