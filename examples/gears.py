"""A B10 life with bootstrap limits. The twin of gears.R, which still calls R for three steps."""

from qmu_r import quantile, qweibull, r_package, r_source, rweibull, set_seed

fitdistrplus = r_package("fitdistrplus")
rig = r_source("rig.R")

set_seed(5)
life = rweibull(40, 2, 100) * rig.duty_factor(0.8)
fit = fitdistrplus.fitdist(life, "weibull")
resampled = fitdistrplus.bootdist(fit, niter=200)
b10 = qweibull(0.1, resampled.estim["shape"], resampled.estim["scale"])
limits = quantile(b10, [0.05, 0.95])

print(fit)
print(f"B10 lies between {limits[0]:.1f} and {limits[1]:.1f} h")
