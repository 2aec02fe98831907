"""A B10 life with bootstrap limits. The twin of gears.R, with nothing left in R."""

import math

from qmu_r import quantile, qweibull, rweibull, set_seed, survreg


def fit_weibull(hours):
    fit = survreg("Surv(hours) ~ 1")
    return 1 / fit.scale, math.exp(fit.coefficients[0])


set_seed(5)
life = rweibull(40, 2, 100) * 0.8**-3
shape, scale = fit_weibull(life)
samples = rweibull(200 * 40, shape, scale).reshape(200, 40)
b10 = [qweibull(0.1, *fit_weibull(sample)) for sample in samples]
limits = quantile(b10, [0.05, 0.95])

print(f"B10 lies between {limits[0]:.1f} and {limits[1]:.1f} h")
